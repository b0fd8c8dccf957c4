"""The user's own model of expected power, put on the record's time step, clock and unit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.core.dataset import Codes, Floats, Mask, has, site_of, values, variable_attrs
from plr_notebook.core.errors import PLRError
from plr_notebook.core.site import Site
from plr_notebook.core.timeline import DAY, HOUR, MINUTE, Timeline, nominal_step, timeline_of
from plr_notebook.core.validation import checked, in_watts
from plr_notebook.readers.assembly.align import grid_of
from plr_notebook.readers.time.cadence import in_words
from plr_notebook.readers.time.grid import Grid, resampled

NAME = "power_expected"

_LONGEST_STEP = 3 * HOUR  # a longer mean says too little about a sample within it
_LARGEST_OFFSET = 14 * HOUR  # of any time zone
_FINEST_OFFSET = 15 * MINUTE
_LOOKED_AT = 20_000  # samples
_FEWEST = 200
_CLEAR_GAIN = 0.7  # a shift must leave at most this share of the mismatch
_LEAST_CORRELATION = 0.5
_LABELS = {"start": 0.0, "middle": 0.5, "end": 1.0}
_PREFIXES = {-1: "mW", 1: "kW", 2: "MW"}
_ADVICE = "Add it with ds.plr.assign_expected(series, timezone=...), which aligns it."


def with_expected(
    ds: xr.Dataset, expected: object, units: str | None = None, timezone: str | None = None, label: str = "start"
) -> xr.Dataset:
    """`ds` with a model's output as `power_expected`, whatever its unit, zone and time step."""
    ds, series = checked(ds.drop_vars(NAME, errors="ignore")), _as_series(expected)
    if label not in _LABELS:
        raise PLRError(f"label must be 'start', 'middle' or 'end', not {label!r}.")
    units = units or series.attrs.get("units") or "W"
    series = _in_utc(series, timezone)
    series.index -= _LABELS[label] * nominal_step(pd.DatetimeIndex(series.index))
    model = checked(xr.Dataset({NAME: ("time", series.to_numpy(float))}, {"time": series.index.to_numpy()}), needs=None)
    given = in_watts(xr.Variable("time", model[NAME].values, {"units": units}), model)
    source, target = grid_of(model), grid_of(ds)
    column, notes = _on_intervals(given.values, source, target)
    if not np.isfinite(column).any():
        raise PLRError(
            f"The expected power runs from {series.index[0]:%Y-%m-%d} to {series.index[-1]:%Y-%m-%d}, and has no "
            "value within the record. Run the model on the measured weather, and not on a typical year."
        )
    attrs = variable_attrs(NAME, "modelled") | given.attrs
    return with_aligned_expected(_noted(ds.assign({NAME: ("time", column, attrs)}), column, notes))


def with_aligned_expected(ds: xr.Dataset) -> xr.Dataset:
    """Expected power that fits the record, with a note on each change; or a refusal. A second call changes nothing."""
    if NAME not in ds.variables:
        return ds
    if not has(ds, NAME):
        raise PLRError(f"{NAME} has no values: its timestamps may match none of the record's. {_ADVICE}")
    for align in (_on_the_step, _on_the_clock, _on_the_scale):
        ds = _noted(ds, *align(ds))
    _check_follows_power(ds)
    return ds


def expected_note(ds: xr.Dataset) -> str:
    return str(ds[NAME].attrs.get("note", "")) if NAME in ds.variables else ""


def _as_series(expected: object) -> pd.Series:
    if hasattr(expected, "results"):  # a pvlib ModelChain
        expected = getattr(expected.results, "ac", None)
        if expected is None:
            raise PLRError("The ModelChain has no results yet. Call its run_model on the measured weather first.")
    if isinstance(expected, xr.DataArray) and expected.ndim == 1:
        converted = expected.to_series()
        converted.attrs, expected = dict(expected.attrs), converted
    is_series = isinstance(expected, pd.Series) and isinstance(expected.index, pd.DatetimeIndex)
    if not (is_series and pd.api.types.is_numeric_dtype(expected)):
        raise PLRError(
            "Expected power must be a pvlib ModelChain that has run, or a Series or DataArray of numbers over "
            f"timestamps, and this {type(expected).__name__} is neither. From a table, select one column."
        )
    return expected


def _in_utc(series: pd.Series, timezone: str | None) -> pd.Series:
    stamps = pd.DatetimeIndex(series.index)
    if stamps.tz is None:
        stamps = stamps.tz_localize(Site(timezone=timezone or "UTC").timezone, ambiguous="NaT", nonexistent="NaT")
    series = series.set_axis(stamps.tz_convert(None))[stamps.notna()].sort_index()
    if len(series) < 2 or not series.index.is_unique:
        raise PLRError("The expected power has repeated timestamps, or under two. Give one value for each time.")
    return series


def _noted(ds: xr.Dataset, column: Floats, notes: list[str]) -> xr.Dataset:
    if not notes:
        return ds
    said = expected_note(ds)
    note = " ".join([said, *(text for text in notes if text not in said)]).strip()
    return ds.assign({NAME: ("time", column, {**ds[NAME].attrs, "note": note})})


def _on_intervals(column: Floats, source: Grid, target: Grid) -> tuple[Floats, list[str]]:
    means = resampled(column, source, target, solar=True)
    steps = f"a step of {in_words(source.step)} to the record's {in_words(target.step)}"
    if source.step <= target.step:
        return means, [f"Expected power is averaged from {steps}."] * (source.step < target.step)
    if source.step > _LONGEST_STEP.value:
        raise PLRError(
            f"The expected power has a step of {in_words(source.step)}, too long for a record at "
            f"{in_words(target.step)}. Run the model at a finer step, or average the record to the model's."
        )
    at, to = (grid.edges[:-1] - source.edges[0] + grid.step / 2 for grid in (source, target))
    smooth = np.interp(to, at, column)
    is_held = np.isnan(smooth) | ~(means > 0)  # no line across a gap or into the night
    return np.where(is_held, means, smooth), [f"Expected power is interpolated from {steps}."]


def _on_the_step(ds: xr.Dataset) -> tuple[Floats, list[str]]:
    """When a coarser series is assigned, xarray leaves the rows between its timestamps empty."""
    column, target = values(ds, NAME), grid_of(ds)
    rows, logged = (np.flatnonzero(np.isfinite(values(ds, name))) for name in (NAME, "power"))
    stride = int(np.median(np.diff(rows))) if len(rows) > 1 else 1
    if stride <= np.median(np.diff(logged[:_LOOKED_AT]) if len(logged) > 1 else 1):
        return column, []
    own, step = np.arange(np.bincount(rows % stride).argmax(), len(column), stride), stride * target.step
    return _on_intervals(column[own], Grid(np.append(target.edges[own], target.edges[own[-1]] + step), step), target)


def _on_the_clock(ds: xr.Dataset) -> tuple[Floats, list[str]]:
    """A model that agrees with either irradiance or power is left alone: the fault is then in the other's clock."""
    column, timeline = values(ds, NAME), timeline_of(ds)
    if timeline.step > _LONGEST_STEP:
        return column, []
    references = [values(ds, name) for name in ("poa_global", "power") if has(ds, name)]
    seasons = list(_clock_seasons(timeline, site_of(ds).timezone or "UTC"))
    lags = []
    for season in seasons:
        found = [_lag(column, reference, season, timeline.step) for reference in references]
        lags.append(found[0] if all(found) else 0)
    if not any(lags):
        return column, []
    moved = np.select(seasons, [_at(column, np.arange(len(column)) + lag) for lag in lags], np.nan)
    amounts = (
        f"{abs(lag) * timeline.step / HOUR:g} h {'late' if lag >= 0 else 'early'}" for lag in dict.fromkeys(lags)
    )
    return moved, [
        f"Expected power ran {' in winter and '.join(amounts)}{' in summer' * (len(set(lags)) > 1)}, as with another "
        "time zone or timestamps at the interval's end, and is moved to the record's clock."
    ]


def _clock_seasons(timeline: Timeline, zone: str) -> Iterator[Mask]:
    """The samples in standard time, then those in daylight saving time."""
    ahead = timeline.utc.tz_localize("UTC").tz_convert(zone).tz_localize(None).asi8 - timeline.utc.asi8
    return (ahead == offset for offset in np.unique(ahead))


def _lag(column: Floats, reference: Floats, season: Mask, step: pd.Timedelta) -> int:
    """By how many samples `column` is late. Changes within an hour are compared, since clouds fix their time."""
    rows = np.flatnonzero(season & np.isfinite(reference))
    rows = np.random.default_rng(0).choice(rows, _LOOKED_AT, replace=False) if len(rows) > _LOOKED_AT else rows
    hour, unit = max(HOUR // step, 1), max(_FINEST_OFFSET // step, 1)
    change = _at(reference, rows + hour) - reference[rows]
    reach = _LARGEST_OFFSET // step // unit * unit
    match = {
        lag: _correlation(_at(column, rows + lag + hour) - _at(column, rows + lag), change)
        for lag in range(-reach, reach + 1, unit)
    }
    best = max(match, key=lambda lag: match[lag])
    return best if 1 - match[best] < _CLEAR_GAIN * (1 - match[0]) and match[best] > _LEAST_CORRELATION else 0


def _on_the_scale(ds: xr.Dataset) -> tuple[Floats, list[str]]:
    column, power = values(ds, NAME), values(ds, "power")
    both = (column > 0) & (power > 0)
    if not both.any():
        return column, []
    factor = float(np.median(power[both]) / np.median(column[both]))
    thousands = round(np.log10(factor) / 3)
    if 0.5 < factor < 2:
        return column, []
    if thousands in _PREFIXES and 0.5 < factor / 1000.0**thousands < 2:
        unit = _PREFIXES[thousands]
        return column * 1000.0**thousands, [f"Expected power has the size of {unit}, and is converted to W."]
    return column, [
        f"Measured power is {factor:.3g} times the expected power. A constant factor does not move the rate, but "
        "check the model's unit and size."
    ]


def _check_follows_power(ds: xr.Dataset) -> None:
    column, power = values(ds, NAME), values(ds, "power")
    if not (column > 0).any():
        raise PLRError(f"{NAME} is never above zero. Check the model's output and its sign.")
    timeline = timeline_of(ds)
    running = (np.bincount(timeline.day, power > 0) > 0)[timeline.day]  # an outage is no fault of the model
    references = [values(ds, name)[running] for name in ("power", "poa_global") if has(ds, name)]
    is_judged = (np.isfinite(column) & running).sum() >= _FEWEST and timeline.step <= DAY
    if is_judged and (best := max(_correlation(column[running], each) for each in references)) < _LEAST_CORRELATION:
        raise PLRError(
            f"The expected power does not follow the measured power: their correlation is {best:.2f}. Check that the "
            f"model ran on this site's measured weather, with the right dates, or drop {NAME}."
        )


def _at(column: Floats, rows: Codes) -> Floats:
    return np.where((rows >= 0) & (rows < len(column)), column.take(rows, mode="clip"), np.nan)


def _correlation(first: Floats, second: Floats) -> float:
    """Of the samples that both have, with a logger's error codes clipped; 0 if they are too few or do not vary."""
    both = np.isfinite(first) & np.isfinite(second)
    if both.sum() < _FEWEST:
        return 0.0
    one, other = (np.clip(x, *np.quantile(x[:: 1 + len(x) // 2000], [0.01, 0.99])) for x in (first[both], second[both]))
    return float(np.corrcoef(one, other)[0, 1]) if np.ptp(one) and np.ptp(other) else 0.0
