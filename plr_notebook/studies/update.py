"""A run brought up to date: new data behind the old, under the same site and the same decisions."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.analysis.recipe import Recipe
from plr_notebook.analysis.result import Result
from plr_notebook.analysis.runner import analyze
from plr_notebook.audit.event import Event
from plr_notebook.audit.step import Audit
from plr_notebook.core.dataset import VARIABLES, has, site_of, values
from plr_notebook.core.dates import date_in_words
from plr_notebook.core.errors import PLRError
from plr_notebook.core.finding import findings_of, with_findings
from plr_notebook.core.timeline import DAY, MINUTE, timeline_of
from plr_notebook.core.validation import checked
from plr_notebook.plant.analysis import analyze_plant
from plr_notebook.plant.result import PlantResult
from plr_notebook.quality.daylight import usual_level
from plr_notebook.readers.read import read
from plr_notebook.readers.reading import Reading, ReadingLog, UnreadableError, reading_of, with_log
from plr_notebook.studies.run_comparison import Run, as_result, opened, settings_of

_FARTHEST = 30.0  # between the peaks of old and new power: more than between any summer and winter
_TOTALS = {"rain": "sum", "energy_counter": "last"}


def update(run: Run, source: Any, *, weather: Any = None, timezone: str | None = None) -> Result | Any:
    """Add new data to a run, and analyse the whole with the run's site, recipe, and stated and overruled findings.

    Parameters
    ----------
    run : Result or path
        The earlier result or saved run, of a system or a plant. It is left as it is.
    source : path, pattern, DataFrame or Dataset, or a list of them
        The new data, as for `plr.read`. Files of the earlier layout are read as the earlier ones were. Where they
        overlap the run's data, their values win; `plr.reading_of(result.data).notes` says what changed.
    weather : path or Dataset, optional
        A second source for the new period's weather.
    timezone : str, optional
        The zone of the new stamps, if it is not that of the earlier ones.

    Returns
    -------
    Result
        Or a plant's result, for a plant. Pass it to `plr.compare_runs` to see why the rate moved.

    Examples
    --------
    >>> ds = plr.example("healthy")
    >>> earlier = plr.analyze(ds.sel(time=slice(None, "2018")))
    >>> later = plr.update(earlier, ds.sel(time="2019"))  # or plr.update("2018.nc", "exports/2019-*.csv")
    >>> path = later.save("2019.nc")
    """
    earlier = opened(run)
    recipe = _carried_on(replace(as_result(earlier), recipe=earlier.recipe))
    ds = extended(earlier.data, _read_alike(earlier.data, source, weather=weather, timezone=timezone))
    return (analyze_plant if isinstance(earlier, PlantResult) else analyze)(ds, recipe, earlier.level)


def _carried_on(earlier: Result) -> Recipe:
    """The run's recipe. What was overruled for the whole record, such as a drift, stays so in the new data."""
    recipe, timeline = settings_of(earlier), timeline_of(earlier.data)

    def open_ended(event: Event) -> Event:
        start, end = event.bounds(timeline.start, timeline.end)
        return event.replace(end=None) if start <= timeline.start and end >= timeline.end else event

    steps = [
        step.replace(overruled=tuple(map(open_ended, step.overruled))) if isinstance(step, Audit) else step
        for step in recipe
    ]
    return Recipe(steps, recipe.name, recipe.description, recipe.level)


def _read_alike(old: xr.Dataset, source: Any, **options: Any) -> xr.Dataset:
    """A short file gives the reader less to go by, so what it worked out from the long one is stated."""
    site = site_of(old)
    try:
        new = read(source, site, **options)
        now: Reading | None = reading_of(new)
        columns = reading_of(new).columns
    except UnreadableError as refusal:
        now, columns = None, refusal.columns
    was = reading_of(old) if "reading" in old.attrs else None
    is_alike = was is not None and not isinstance(source, xr.Dataset) and set(was.columns) == set(columns)
    stated = _decisions(was, now) if was and is_alike else {}
    return new if now and not stated else read(source, site, **options, **stated)


def _decisions(was: Reading, now: Reading | None) -> dict[str, Any]:
    """The arguments of `read` that make the decisions of `was`, where `now` differs."""
    made = {row[:3] for row in now.decisions} if now else set()
    channels = {*VARIABLES, "energy"}
    redone = [row for row in was.decisions if row[0] in channels and row[1] in was.columns and row[:3] not in made]
    named = {"energy" if "energy per interval" in how else what: (column, unit) for what, column, unit, how in redone}
    stated: dict[str, Any] = {
        "columns": {what: column for what, (column, _) in named.items()},
        "units": {what: unit for what, (_, unit) in named.items()},
        "label": was.label if now is None or now.label != was.label else None,
    }
    order = _date_order(was)
    stated["reading"] = order and (now is None or _date_order(now) != order) and {"date_order": order}
    return {name: value for name, value in stated.items() if value}


def _date_order(reading: Reading) -> str | None:
    how = " ".join(how for what, _, _, how in reading.decisions if what == "time")
    return next((f"{first}_first" for first in ("day", "month") if f"{first} first" in how), None)


def extended(old: xr.Dataset, new: xr.Dataset) -> xr.Dataset:
    """`old` with the values of `new`, on the grid of `old` and with its site."""
    told, added = ReadingLog.of(new), findings_of(new)
    new = _on_grid_of(old, checked(new))
    _check_size(old, new)
    joined = new.combine_first(old)
    for name in old.data_vars:
        joined[name].attrs = dict(old[name].attrs)
    joined = joined.reindex({dim: _in_order(old, new, dim) for dim in old.dims if dim != "time" and dim in new.indexes})
    joined = checked(joined.drop_attrs(deep=False).assign_attrs(old.attrs))
    if joined.equals(old):
        raise PLRError(f"{told.source} adds nothing: the run has all of its values already. Check the files' period.")
    log = ReadingLog.of(old)
    log.source, log.rows = f"{log.source} and {told.source}", log.rows + told.rows
    log.absorb(ReadingLog(dropped=told.dropped, notes=[*told.notes, *_notes(old, new, told.source)]))
    return with_findings(with_log(joined, log), added)


def _in_order(old: xr.Dataset, new: xr.Dataset, dim: Any) -> list[Any]:
    return list(dict.fromkeys([*old[dim].to_numpy(), *new[dim].to_numpy()]))


def _on_grid_of(old: xr.Dataset, new: xr.Dataset) -> xr.Dataset:
    """Finer data are averaged."""
    theirs, timeline = timeline_of(new), timeline_of(old)
    if timeline.is_subdaily:
        starts = timeline.utc[0] + (theirs.utc - timeline.utc[0]) // timeline.step * timeline.step
    else:
        local = theirs.utc.tz_localize("UTC").tz_convert(timeline.zone).tz_localize(None)
        local = local if theirs.is_subdaily else local.round("D")
        days = local.to_period("D" if timeline.step == DAY else "M")
        midnights = days.to_timestamp().tz_localize(timeline.zone, np.ones(len(days), bool), "shift_forward")
        starts = midnights.tz_convert(None).as_unit("ns")
    if theirs.step > timeline.step or (
        theirs.step == timeline.step and timeline.is_subdaily and not starts.equals(theirs.utc)
    ):
        raise PLRError(
            f"The new data, at a step of {_in_words(theirs.step)} from {theirs.start:%Y-%m-%d %H:%M}, do not fit the "
            f"run's intervals of {_in_words(timeline.step)}. Export them as before, or analyse all the files anew."
        )
    if theirs.step == timeline.step:
        return new.assign_coords(time=starts.to_numpy())
    return _averaged(new, starts)


def _averaged(ds: xr.Dataset, starts: pd.DatetimeIndex) -> xr.Dataset:
    """Means over the intervals that `starts` names. An interval that lacks a part of its daylight is left empty."""
    timeline, variables = timeline_of(ds), {}
    daylight = usual_level(values(ds, "power"), timeline)[1]
    counts = pd.Series(1, starts).groupby(level=0).sum()
    is_whole = (counts >= 0.9 * counts.median()) | ~counts.index.isin(starts[[0, -1]])
    for name, variable in ds.transpose("time", ...).data_vars.items():
        table = pd.DataFrame(variable.to_numpy().reshape(len(starts), -1), starts)
        follows_sun = variable.attrs.get("units") in ("W", "W/m2")
        table = table.mask(table.isna() & ~daylight[:, None] & follows_sun & table.notna().any().to_numpy(), 0)
        is_complete = table.notna().groupby(level=0).mean().mul(is_whole, axis=0) > 0.95
        means = table.groupby(level=0).agg(_TOTALS.get(str(name), "mean")).where(is_complete)
        variables[name] = (variable.dims, means.to_numpy().reshape(len(means), *variable.shape[1:]), variable.attrs)
    others = {name: labels for name, labels in ds.coords.items() if "time" not in labels.dims}
    return xr.Dataset(variables, {**others, "time": counts.index.to_numpy()}, ds.attrs)


def _in_words(step: pd.Timedelta) -> str:
    return f"{step / MINUTE:g} minutes" if step < DAY else "a day" if step == DAY else f"{step / DAY:.0f} days"


def _check_size(old: xr.Dataset, new: xr.Dataset) -> None:
    powers = [power[power > 0] for power in (values(ds, "power") for ds in (old, new))]
    factor = np.quantile(powers[1], 0.99) / np.quantile(powers[0], 0.99) if powers[1].size else 1.0
    if not 1 / _FARTHEST / 10 < factor < _FARTHEST:
        raise PLRError(
            f"The new power peaks at {factor:.3g} times the run's. Check that the files are of this plant and in the "
            "same unit; to state a unit, pass plr.read(files, site, units=...) to plr.update."
        )


def _notes(old: xr.Dataset, new: xr.Dataset, source: str) -> Iterator[str]:
    timeline, theirs = timeline_of(old), timeline_of(new)
    first, last = (date_in_words(day.normalize()) for day in (theirs.local[0], theirs.local[-1]))
    yield f"Update from {source}: {first} to {last}."
    if (gap := (theirs.start - timeline.end) / DAY) >= 2:
        yield f"Update from {source}: the {gap:.0f} days before {first} have no data."
    was, now = xr.align(old["power"], new["power"], join="inner")
    if revised := int((np.abs(now - was) > 1e-3 * float(old["power"].max())).sum()):
        yield f"Update from {source}: {revised:,} earlier readings of power are replaced by different ones."
    lacking = [
        str(name) for name in old.data_vars if name in VARIABLES and has(old, str(name)) and not has(new, str(name))
    ]
    if "inverter" in old.indexes and "inverter" in new.indexes:
        lacking += [repr(str(name)) for name in old.indexes["inverter"].difference(new.indexes["inverter"])]
    if lacking:
        yield f"Update from {source}: the new data lack {', '.join(lacking)}."
