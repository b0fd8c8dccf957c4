"""Soiling: the cleanings, the soiling rate of each dry period, and the soiling ratio.

The audit fits soiling together with trend, season and steps. This module weighs it and states its uncertainty.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri, stdtrit

from plr_notebook.analysis.inputs import DatasetOrResult, data_and_recipe, level_of
from plr_notebook.analysis.recipe import Recipe
from plr_notebook.analysis.result import Result
from plr_notebook.analysis.runner import Runner
from plr_notebook.audit.model_inputs import inputs_of
from plr_notebook.audit.outcome import LossFactors
from plr_notebook.audit.soiling import CLEANING_RAIN
from plr_notebook.core.dataset import Floats, has, values
from plr_notebook.core.display import Reportable
from plr_notebook.core.errors import PLRError
from plr_notebook.core.grouping import group_sum, robust_sigma
from plr_notebook.core.labelled import labelled, merged, with_interval
from plr_notebook.core.span import Span
from plr_notebook.core.timeline import DAY, timeline_of
from plr_notebook.metrics.daily_performance import DailyPerformance
from plr_notebook.model.fit import fit_level
from plr_notebook.model.inputs import LEVEL_ONLY
from plr_notebook.quality.daylight import usual_level

_SPELL = {"start": "M8[ns]", "end": "M8[ns]", "days": int, "rate": float, "low": float, "high": float, "deepest": float}
_TOO_SHORT = (
    "Too few days have a value to tell soiling from the seasons and the trend: it takes 15 months of data, and {days} "
    "days are usable here. Add more data."
)
_FEWEST_DAYS = 5  # with a value, for a spell's rate
_SHAPE_ERROR = 0.13  # of the loss: real spells are less regular than the model's
_HIDDEN = 0.5  # of the index's scatter: the loss that light soiling can hide in it


@dataclass(frozen=True, eq=False, repr=False)
class SoilingAnalysis(Reportable):
    """A soiling ratio is output over that of the array when clean: 1 is clean.

    Attributes
    ----------
    ratio : float
        The soiling ratio, weighted by insolation [-].
    interval : tuple[float, float]
        The ratio's confidence interval [-].
    level : float
        Confidence level of the intervals [-].
    cleanings : pandas.DataFrame
        By the first clean day: `recovery` [% of clean output] and `cause`.
    spells : pandas.DataFrame
        The periods between cleanings: `start`, `end`, `days`, `rate` between `low` and `high` [%/day], and the
        `deepest` loss [%].
    daily : pandas.DataFrame
        By day: the fitted `ratio`, and that `observed` once trend, season and steps are out.
    notes : tuple[str, ...]
        What was assumed, modelled or left out.
    """

    ratio: float
    interval: tuple[float, float]
    level: float
    cleanings: pd.DataFrame
    spells: pd.DataFrame
    daily: pd.DataFrame
    notes: tuple[str, ...] = ()

    @property
    def rate(self) -> float:
        """The mean rate of the dry spells, weighted by their length [%/day]; a loss is negative."""
        return float(np.average(self.spells["rate"], weights=self.spells["days"])) if len(self.spells) else 0.0

    def to_xarray(self) -> xr.Dataset:
        """The soiling ratio, `daily` over `time`, and the tables over `cleaning` and `spell`."""
        units = dict.fromkeys(("rate", "low", "high"), "%/day") | {"days": "days", "deepest": "%", "recovery": "%"}
        return merged(
            with_interval("ratio", self.ratio, self.interval, self.level, "1"),
            labelled(self.daily, "1", "daily_"),
            labelled(self.cleanings.rename_axis("cleaning"), units, "cleaning_"),
            labelled(self.spells.rename_axis("spell"), units, "spell_"),
            level=self.level,
        )

    def __repr__(self) -> str:
        low, high = self.interval
        lines = [f"Soiling ratio: {self.ratio:.3f} ({100 * self.level:g} % interval {low:.3f} to {high:.3f})"]
        if len(self.cleanings):
            lines.append(f"{len(self.cleanings)} cleanings; between them output changes by {self.rate:+.2f} %/day.")
        return "\n".join(lines + [f"Note: {note}" for note in self.notes])


Soiling = SoilingAnalysis  # its released name


def soiling(source: DatasetOrResult, *, cleanings: Iterable[Any] = (), level: float | None = None) -> SoilingAnalysis:
    """The soiling loss, the cleanings, and the soiling rate between them.

    Parameters
    ----------
    source : xarray.Dataset or Result
        From `plr.read`, or a result of `plr.analyze` with the findings that you stated or overruled. It needs 15 months
        of daily or finer data.
    cleanings : list of dates, optional
        When the array was washed. After these, and after the dataset's `rain`, a smaller recovery counts as a cleaning.
    level : float, optional
        Confidence level of the intervals: the result's own, or 0.95. [-]

    Returns
    -------
    SoilingAnalysis
        With the insolation-weighted soiling `ratio` [-], its `interval`, and the mean `rate` [%/day].

    Examples
    --------
    >>> result = plr.analyze(plr.example("dusty"))
    >>> soiling = plr.soiling(result)
    >>> soiling.ratio < 1
    True
    """
    (ds, recipe), level = data_and_recipe(source), level_of(source, level)
    if timeline_of(ds).step > DAY:
        raise PLRError("Soiling shows in the days after a cleaning, so it needs daily or finer data. Export those.")
    if timeline_of(ds).years[-1] < 1.25:
        raise PLRError(_TOO_SHORT.format(days=len(timeline_of(ds).days)))
    washed, wet = _washed_days(ds, cleanings), _rainy_days(ds)
    if isinstance(source, Result) and source.losses is not None and not washed.any():
        used, found = source.selection.ds, source.losses
    else:
        audited = Runner(ds).audited(_with_washes(recipe, timeline_of(ds).days[washed]))
        assert audited.losses is not None  # the recipe has an audit
        used, found = audited.ds, audited.losses
    washed = washed | _logged_washes(recipe, timeline_of(ds).days)
    index = _without_other_causes(found)
    observed = _observed(index, found.soiling)
    weights = _insolation(used, index)
    ratio = float(np.average(found.soiling, weights=weights))
    daily = pd.DataFrame({"ratio": found.soiling, "observed": observed}, index.starts.rename("time"))
    # A record's first or last day is lost when its samples are averaged.
    causes = pd.Series(np.select([washed, wet], ["logged", "rain"], "unknown"), timeline_of(ds).days).reindex(
        daily.index
    )
    return SoilingAnalysis(
        ratio=ratio,
        interval=_interval(ratio, robust_sigma(observed - found.soiling), level),
        level=level,
        cleanings=_cleanings(found, daily, causes.to_numpy()),
        spells=_spells(found, index, observed, level),
        daily=daily,
        notes=tuple(_notes(found, used)),
    )


def _washed_days(ds: xr.Dataset, cleanings: Iterable[Any]) -> np.ndarray:
    days = timeline_of(ds).days
    listed = [cleanings] if isinstance(cleanings, str) or not isinstance(cleanings, Iterable) else list(cleanings)
    dates = pd.DatetimeIndex([Span().replace(start=date).start for date in listed if date is not None]).normalize()
    if len(dates) and not dates.isin(days).any():
        raise PLRError(f"No cleaning lies in the record, {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}. Check their dates.")
    return np.asarray(days.isin(dates))


def _rainy_days(ds: xr.Dataset) -> np.ndarray:
    timeline = timeline_of(ds)
    return (
        group_sum(timeline.day, values(ds, "rain") if has(ds, "rain") else 0.0 * timeline.day, len(timeline.days))
        >= CLEANING_RAIN
    )


def _with_washes(recipe: Recipe, days: pd.DatetimeIndex) -> Recipe:
    for day in days:
        recipe = recipe.state("cleaning", day, day + DAY)
    return recipe


def _logged_washes(recipe: Recipe, days: pd.DatetimeIndex) -> np.ndarray:
    audit = recipe.active("audit")[0]
    washed = np.zeros(len(days), bool)
    for event in (event for event in getattr(audit, "stated", ()) if event.kind == "cleaning" and event.start):
        washed |= (days >= pd.Timestamp(event.start).normalize()) & (days < (event.end or event.start + DAY))
    return washed


def _without_other_causes(found: LossFactors) -> DailyPerformance:
    index = found.index
    away = np.logical_or.reduce([found.left_out[kind] for kind in ("outage", "snow", "gap", "commissioning")])
    return index.without(group_sum(index.codes, ~away, len(index.log)) == 0).less(np.log(found.steps))


def _observed(index: DailyPerformance, factor: Floats) -> Floats:
    """The index without trend and season."""
    if index.valid.sum() < 18 or np.ptp(index.years[index.valid]) < 1.25:
        raise PLRError(_TOO_SHORT.format(days=index.valid.sum()))
    when_clean = fit_level(inputs_of(index.less(np.log(factor)), LEVEL_ONLY))
    return np.asarray(np.exp(index.log - when_clean.level - when_clean.pattern))


def _insolation(ds: xr.Dataset, index: DailyPerformance) -> Floats:
    """Each day's weight: its irradiation, or the season's usual one where it was not logged."""
    timeline, irradiance = timeline_of(ds), values(ds, "poa_global" if has(ds, "poa_global") else "power")
    usual, daylight = usual_level(irradiance, timeline)
    known = (
        np.where(np.isnan(irradiance), usual * daylight, np.maximum(irradiance, 0)) if has(ds, "poa_global") else usual
    )
    return group_sum(index.codes, known * daylight, len(index.log))


def _interval(ratio: float, scatter: float, level: float) -> tuple[float, float]:
    """Soiling cycles too shallow to see can only add to the loss, so the interval reaches further down."""
    loss, hidden = 1 - ratio, _HIDDEN * scatter
    seen, reach = loss * _SHAPE_ERROR, float(ndtri((1 + level) / 2))
    return float(max(ratio - reach * np.hypot(seen, hidden), 0)), float(
        min(ratio + reach * np.hypot(seen, hidden / 3), 1)
    )


def _cleanings(found: LossFactors, daily: pd.DataFrame, causes: np.ndarray) -> pd.DataFrame:
    """The fit smears a cleaning whose day is in doubt, so its recovery is taken over the days around it."""
    rows = found.cleanings
    # The first clean day with a value may come some days after the cleaning.
    seen = np.flatnonzero(daily["observed"].notna())
    last_dirty = seen[np.maximum(seen.searchsorted(rows) - 1, 0)]
    between = [set(causes[max(first - 1, 0) : row + 2]) for first, row in zip(last_dirty, rows, strict=True)]
    columns = {
        "recovery": 100 * np.array([np.ptp(found.soiling[max(row - 3, 0) : row + 3]) for row in rows]),
        "cause": [next((cause for cause in ("logged", "rain") if cause in near), "unknown") for near in between],
    }
    return pd.DataFrame(columns, daily.index[rows].rename("date"))


def _spells(found: LossFactors, index: DailyPerformance, observed: Floats, level: float) -> pd.DataFrame:
    """A weighted line through each spell's own days."""
    rows, starts = [], index.starts
    for first, stop in pairwise([0, *found.cleanings, len(observed)] if len(found.cleanings) else []):
        day = first + np.flatnonzero(index.valid[first:stop])
        if len(day) < _FEWEST_DAYS:
            continue
        weights = index.weights[day]
        apart, above = (column - np.average(column, weights=weights) for column in (day, observed[day]))
        slope = (weights * apart) @ above / (weights @ apart**2)
        residual = (above - slope * apart) * np.sqrt(weights)
        # Neighbouring days err alike, which leaves fewer independent ones.
        alike = np.clip(residual[1:] @ residual[:-1] / (residual @ residual + 1e-300) + 4 / len(day), 0, 0.9)
        variance = residual @ residual / (len(day) - 2) / (weights @ apart**2) * (1 + alike) / (1 - alike)
        reach = stdtrit(len(day) - 2, (1 + level) / 2) * np.sqrt(variance)
        rates = 100 * slope, 100 * (slope - reach), 100 * (slope + reach)
        deepest = 100 * (1 - found.soiling[first:stop].min())
        rows.append((starts[first], starts[stop - 1] + DAY, stop - first, *rates, deepest))
    return pd.DataFrame(rows, columns=list(_SPELL)).astype(_SPELL)


def _notes(found: LossFactors, ds: xr.Dataset) -> list[str]:
    if not (found.soiling < 1).any():
        return [
            "No pattern of slow decline and sudden recovery shows. Soiling that is never removed passes for ageing."
        ]
    notes = ["Clean means as clean as the best cleanings leave the array. Soiling that stays passes for ageing."]
    if has(ds, "poa_global") and ds["poa_global"].attrs.get("origin") != "modelled":
        notes.append("The loss is measured against the irradiance sensor: if that gets dirty too, the loss is larger.")
    return notes
