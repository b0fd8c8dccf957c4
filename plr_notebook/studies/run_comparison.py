"""Why the rate moved between two runs, found by changing one thing at a time and analysing again."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.analysis.recipe import Recipe
from plr_notebook.analysis.replay import TOLERANCE, runnable_recipe
from plr_notebook.analysis.result import Result
from plr_notebook.analysis.runner import analyze
from plr_notebook.audit.step import METHOD, Audit
from plr_notebook.core.dataset import data_hash, values, with_site
from plr_notebook.core.dates import date_in_words
from plr_notebook.core.display import Reportable
from plr_notebook.core.errors import PLRError
from plr_notebook.core.files import PathLike
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import group_sum
from plr_notebook.core.labelled import labelled
from plr_notebook.core.timeline import DAY, MINUTE, timeline_of
from plr_notebook.plant.loading import load
from plr_notebook.plant.result import PlantResult

Run = Result | PlantResult | PathLike
Row = tuple[str, str, float]  # cause, detail, effect

_LEAST_EFFECT = 0.005  # %/year: less does not show in a rate's two decimals
_SAME_STEP = 21 * DAY
_FARTHEST = 0.05  # degrees between two statements of one site's position
_SAME_ENERGY = 0.01  # by which a day's energy may differ between two exports of one plant
_NOT_THE_PLANT = {"name", "columns", "units", "label", "reading"}


@dataclass(frozen=True, eq=False, repr=False)
class RunComparison(Reportable):
    """Two runs, and the parts of the change in their rate: `earlier.plr + table["effect"].sum() == later.plr`.

    Attributes
    ----------
    earlier : Result
        The first run.
    later : Result
        The second run.
    table : pandas.DataFrame
        `cause` (method, settings, revised data, new data, new finding or finding gone), `detail`, `effect` [%/year].
    came : tuple[Finding, ...]
        Findings acted on in the later run only.
    went : tuple[Finding, ...]
        Findings acted on in the earlier run only.
    notes : tuple[str, ...]
        What was assumed, modelled or left out.
    """

    earlier: Result
    later: Result
    table: pd.DataFrame
    came: tuple[Finding, ...]
    went: tuple[Finding, ...]
    notes: tuple[str, ...] = ()

    @property
    def change(self) -> float:
        """The later rate less the earlier one [%/year]."""
        return self.later.plr - self.earlier.plr

    @property
    def effects(self) -> pd.Series:
        """The change by cause [%/year]."""
        return self.table.groupby("cause", sort=False)["effect"].sum()

    @property
    def headline(self) -> str:
        """The answer in one sentence."""
        low, high = self.earlier.interval
        place = "within" if low <= self.later.plr <= high else "outside"
        return (
            f"The rate moved by {self.change:+z.2f} %/year, from {self.earlier.plr:+.2f} to {self.later.plr:+.2f}, "
            f"which is {place} the earlier {100 * self.earlier.level:g} % interval of {low:+.2f} to {high:+.2f}."
        )

    def to_xarray(self) -> xr.Dataset:
        """`table` over `part`, with both rates."""
        rates = {name: ((), run.plr, {"units": "%/year"}) for name, run in self._runs.items()}
        return labelled(self.table.rename_axis("part"), {"effect": "%/year"}).assign(rates)

    def to_dict(self) -> dict[str, Any]:
        """Both runs' headline facts and the parts of the change, as values that JSON can hold."""
        runs = {name: run.to_dict() for name, run in self._runs.items()}
        parts = self.table.to_dict("records")
        return {"change": self.change, "unit": "%/year", "parts": parts, "notes": list(self.notes), **runs}

    @property
    def _runs(self) -> dict[str, Result]:
        return {"earlier": self.earlier, "later": self.later}

    def __repr__(self) -> str:
        parts = [f"  {effect:+z.2f} %/year  {cause}: {detail}" for cause, detail, effect in self.table.to_numpy()]
        return "\n".join([self.headline, *parts, *(f"Note: {note}" for note in self.notes)])


def compare_runs(earlier: Run, later: Run) -> RunComparison:
    """Why the rate moved between two analyses of one plant.

    The earlier run is analysed again with today's method, then with the later settings, then with the later
    values for its own period, and last with all the later data. Findings that came or went with the new data get
    their own rows. The parts add up exactly; where causes interact, their sizes depend on this order.

    Parameters
    ----------
    earlier, later : Result or path
        Results of `plr.analyze` or `plr.analyze_plant`, or saved runs of any version.

    Returns
    -------
    RunComparison
        With `change` and `table`. [%/year]

    Examples
    --------
    >>> ds = plr.example("healthy")
    >>> earlier = plr.analyze(ds.sel(time=slice(None, "2018")))
    >>> later = plr.update(earlier, ds.sel(time="2019"))  # or plr.update("2018.nc", "exports/2019-*.csv")
    >>> comparison = plr.compare_runs(earlier, later)
    >>> causes = comparison.effects
    """
    before, after = as_result(earlier), as_result(later)
    notes = list(_cautions(before, after))
    try:
        rows = list(_parts(before, after))
    except PLRError as refusal:
        rows = [("not separated", "Data, settings and method together.", after.plr - before.plr)]
        notes.append(f"The causes cannot be told apart, because a run in between fails. {refusal}")
    table = pd.DataFrame(rows, columns=["cause", "detail", "effect"])
    return RunComparison(before, after, table, _only_in(after, before), _only_in(before, after), tuple(notes))


def opened(run: Run) -> Result | PlantResult:
    if not isinstance(run, Result | PlantResult | str | os.PathLike):
        raise PLRError(f"Expected a result of plr.analyze or the path of a saved run, not {type(run).__name__}.")
    return run if isinstance(run, Result | PlantResult) else load(run)


def as_result(run: Run) -> Result:
    found = opened(run)
    return found.whole if isinstance(found, PlantResult) else found


def check_same_plant(earlier: Result, later: Result) -> None:
    if reason := _sign_of_another_plant(earlier, later):
        raise PLRError(
            f"The earlier run is of another plant: {reason}. Choose the run behind this plant's last report."
        )


def _sign_of_another_plant(earlier: Result, later: Result) -> str:
    """The days that both runs have decide. Only without enough of them do the sites' names and positions."""
    quotients = (_daily_energy(later) / _daily_energy(earlier)).dropna()
    if len(quotients) >= 12:
        # A corrected unit or meter factor moves all days alike, and a revision moves only some.
        factor, strays = quotients.median(), (quotients / quotients.median() - 1).abs().quantile(0.4)
        if strays > _SAME_ENERGY or not 0.8 < factor / 1000 ** round(np.log10(factor) / 3) < 1.25:
            return f"its energy differs on the {len(quotients):,} dates that both runs have"
        if strays < 1e-6 and abs(factor - 1) < 1e-6:
            return ""
    places = np.array([[run.site.latitude, run.site.longitude] for run in (earlier, later)], float)
    if (np.abs(places[0] - places[1]) > _FARTHEST).any():
        return "its site lies elsewhere"
    names = [run.site.name for run in (earlier, later)]
    return f"it is named {names[0]!r}, not {names[1]!r}" if all(names) and names[0] != names[1] else ""


def _daily_energy(run: Result) -> pd.Series:
    timeline = timeline_of(run.data)
    energy = pd.Series(group_sum(timeline.day, values(run.data, "power") * timeline.hours, len(timeline.days)))
    return energy.set_axis(timeline.days).where(lambda days: days > 0)


def settings_of(run: Result) -> Recipe:
    """A run's recipe with what the user stated and overruled, and without what the audit decided."""
    return undecided(runnable_recipe(run))


def undecided(recipe: Recipe) -> Recipe:
    nothing = {"decided": (), "decided_for": None, "decided_by": METHOD}
    steps = [step.replace(**nothing) if isinstance(step, Audit) else step for step in recipe]
    return Recipe(steps, recipe.name, recipe.description, recipe.level)


def _parts(before: Result, after: Result) -> Iterator[Row]:
    done: dict[tuple[str, str], Result] = {}

    def run(ds: xr.Dataset, recipe: Recipe) -> Result:
        key = data_hash(ds), repr([step.to_dict() for step in recipe])
        return done[key] if key in done else done.setdefault(key, analyze(ds, recipe))

    old, new = settings_of(before), settings_of(after)
    is_built_in = old.name == new.name and old.name in Recipe.names() and before.site == after.site
    if is_built_in and abs(run(before.data, old).plr - before.plr) > TOLERANCE:
        old = new  # what a new release changes in a built-in recipe is part of its method
    today, resited = run(before.data, old), with_site(before.data, after.site)
    changed, final = run(resited, new), run(after.data, new)
    shared = after.data.sel(time=slice(*before.data["time"].to_numpy()[[0, -1]]))
    is_revised = _differs(resited, shared)
    revised = run(shared, new) if is_revised else changed

    method = today.plr - before.plr + after.plr - final.plr
    yield "method", "The same data and settings, analysed today." if abs(method) > TOLERANCE else "Unchanged.", method
    yield "settings", " ".join(_changed_settings(before, after, old, new)) or "Unchanged.", changed.plr - today.plr
    if is_revised:
        yield "revised data", "The values or channels of the earlier period differ.", revised.plr - changed.plr
    findings = [("new finding", item.message, item.effect) for item in _only_in(final, revised)]
    findings += [("finding gone", item.message, -item.effect) for item in _only_in(revised, final)]
    findings = [row for row in findings if abs(row[2]) >= _LEAST_EFFECT]
    yield (
        "new data",
        _added_time(before, after, bool(findings)),
        final.plr - revised.plr - sum(row[2] for row in findings),
    )
    yield from sorted(findings, key=lambda row: -abs(row[2]))


def _differs(earlier: xr.Dataset, later: xr.Dataset) -> bool:
    """Whether the later data say something else of the earlier period. Channels that are empty there say nothing."""
    if later.sizes["time"] < 2:
        return False
    told = [
        ds.drop_vars([name for name, part in ds.data_vars.items() if part.isnull().all()]) for ds in (earlier, later)
    ]
    return data_hash(told[0]) != data_hash(told[1])


def _only_in(run: Result, other: Result) -> tuple[Finding, ...]:
    ours, theirs = ([item for item in each.findings if item.status != "overruled"] for each in (run, other))
    return tuple(item for item in ours if not any(_is_same(item, known) for known in theirs))


def _is_same(one: Finding, other: Finding) -> bool:
    """A finding's dates move a little from run to run, and one that lasts grows with the record."""
    if one.kind != other.kind or not set(one.channels) & set(other.channels):
        return False
    if one.kind.endswith("_step"):
        return bool(abs(one.start - other.start) <= _SAME_STEP)
    return bool(one.start < other.end and other.start < one.end)


def _changed_settings(before: Result, after: Result, old: Recipe, new: Recipe) -> Iterator[str]:
    sites = [run.site.model_dump(mode="json", exclude=_NOT_THE_PLANT) for run in (before, after)]
    yield from _changes("The site's", *sites)
    earlier, later = ({step.name: step for step in recipe} for recipe in (old, new))
    yield from (f"The step {name} is gone." for name in earlier if name not in later)
    for name, step in later.items():
        if name not in earlier:
            yield f"The step {name} is new."
        else:
            yield from _changes(f"In {name},", dict(earlier[name]), dict(step))


def _changes(owner: str, old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    for name in (name for name in new if old.get(name) != new[name]):
        if name in ("stated", "overruled"):
            for words, events, others in (("Now", new[name], old[name]), ("No longer", old[name], new[name])):
                known = {(event.kind, event.channel, event.start, event.size) for event in others}
                fresh = [event for event in events if (event.kind, event.channel, event.start, event.size) not in known]
                listed = [f"{event.kind.replace('_', ' ')}, {event.in_words()}" for event in fresh]
                yield from [f"{words} {name}: {'; '.join(listed)}."] if listed else []
        else:
            was, now = ("unset" if value in (None, ()) else value for value in (old.get(name), new[name]))
            yield f"{owner} {name} was {was} and is {now}."


def _added_time(before: Result, after: Result, has_findings: bool) -> str:
    old, new = timeline_of(before.data), timeline_of(after.data)
    edges = {"starts": (old.start, new.start), "ends": (old.end - MINUTE, new.end - MINUTE)}
    moves = [
        f"{verb} on {date_in_words(now.normalize())} instead of {date_in_words(was.normalize())}"
        for verb, (was, now) in edges.items()
        if was.normalize() != now.normalize()
    ]
    caveat = " This is before the findings below are acted on." * has_findings
    return (f"The record {' and '.join(moves)}." if moves else "The record covers the same days.") + caveat


def _cautions(before: Result, after: Result) -> Iterator[str]:
    old, new = timeline_of(before.data), timeline_of(after.data)
    if reason := _sign_of_another_plant(before, after):
        yield f"Check that both runs are of one plant. The earlier one may not be: {reason}."
    if new.end < old.end:
        yield "The later run ends before the earlier one. Check their order."
    if new.start >= old.end:
        yield "The runs cover different periods, so each rate is a percentage of a different starting performance."
    verdicts = before.verdict, after.verdict
    if set(verdicts) != {"reliable"}:
        yield f"The earlier rate is {verdicts[0]}, and the later one is {verdicts[1]}."
