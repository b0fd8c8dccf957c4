"""What a worker hands on for the comparison with neighbours: a system's energy on each of its sound days."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from plr_notebook.analysis.recipe import Recipe
from plr_notebook.analysis.runner import Runner
from plr_notebook.analysis.verdict import Caution
from plr_notebook.audit.record import IRRADIANCE
from plr_notebook.audit.step import Audit
from plr_notebook.core.dataset import Floats, Mask, has, values
from plr_notebook.core.errors import PLRError
from plr_notebook.core.grouping import group_mean, group_sum, ratio
from plr_notebook.core.timeline import DAY, HOUR, Timeline, timeline_of

# Of a system's stored row
COLUMNS: tuple[str, ...] = ("daily_about", "daily_kwh", "daily_limited", "daily_irradiation")
CLEAR_SKY, MODELLED, SENSOR = "clear sky", "modelled weather", "sensor"
FEWEST_DAYS = 90  # that two systems must share

_LIMITS = ("clipping", "curtailment")
_AT_LIMIT = 0.98
_MOST_MISSING = 0.04  # of a usual day's energy

Days = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Member:
    """A system as its neighbours see it. It is small, and travels to the worker of its region."""

    name: str
    first_day: int  # days since 1970, in local time
    kwh: Days  # NaN on a day with a gap or a fault
    limited: Days  # the share of the energy that was clipped; NaN on a day with curtailment, whose limit moves
    irradiation: Days  # empty without a sensor; it only tells which systems share one
    reference: str  # what its own rate rests on: CLEAR_SKY, MODELLED or SENSOR
    cautions: tuple[Caution, ...]  # about its data, which no neighbour can lift
    alone: Mapping[str, Any]  # its row from the analysis alone
    place: tuple[float, float] | None

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "Member":
        """From a stored row. A system that cannot be compared raises the reason."""
        about = json.loads(row["daily_about"]) if isinstance(row["daily_about"], str) else {"reason": row["reason"]}
        if "reason" in about:
            raise PLRError(about["reason"])
        kwh, limited, irradiation = (np.asarray(row[name], np.float32) for name in COLUMNS[1:])
        place = (row["latitude"], row["longitude"])
        alone = {name: row[name] for name in ("key", "plr", "low", "high", "findings", "attention")}
        cautions = tuple(map(Caution, about["cautions"]))
        known = place if np.isfinite(place).all() else None
        return cls(
            row["name"], about["first_day"], kwh, limited, irradiation, about["reference"], cautions, alone, known
        )

    @property
    def stop_day(self) -> int:
        return self.first_day + len(self.kwh)


def on_one_calendar(members: list[Member], series: list[Days]) -> tuple[pd.DatetimeIndex, Days]:
    """The days from the first of any member to the last, and a series of each as (member, day)."""
    first, stop = min(each.first_day for each in members), max(each.stop_day for each in members)
    table = np.full((len(members), stop - first), np.nan, np.float32)
    for row, member, own in zip(table, members, series, strict=True):
        row[member.first_day - first :][: len(own)] = own
    return pd.to_datetime(np.arange(first, stop), unit="D").as_unit("ns"), table


def without_series(reason: str) -> dict[str, Any]:
    return {"daily_about": json.dumps({"reason": reason})}


def daily_series(runner: Runner, recipe: Recipe) -> dict[str, Any]:
    """The stored columns. The samples are screened by the recipe's audit, or by the usual one if it has none."""
    if timeline_of(runner.ds).step > DAY:
        raise PLRError("Its readings are more than a day apart, and neighbours are compared day by day.")
    recipe = Recipe(recipe.active("audit") or [Audit()])
    screening = runner.screening(recipe)
    assert screening is not None
    ds, timeline = screening.ds, timeline_of(screening.ds)
    cautions = runner.about_the_data(recipe, ds, (*screening.record.findings, *screening.of_reader))
    if fatal := [each.text for each in cautions if each.is_fatal]:
        raise PLRError(fatal[0])
    # Shade comes back every year, so it is part of the yearly pattern.
    unsound = np.any([mask for kind, mask in screening.left_out.items() if kind not in (*_LIMITS, "shading")], axis=0)
    power = values(ds, "power")
    limited = _limited_share(timeline, power, *(screening.left_out[kind] for kind in _LIMITS))
    reference, light = _reference(ds)
    about = {
        "first_day": int(timeline.days[0].value // DAY.value),
        "reference": reference,
        "cautions": [each.text for each in cautions],
    }
    kwh = _daily_totals(timeline, power, unsound) / 1000
    if (count := int(np.isfinite(kwh).sum())) < FEWEST_DAYS:
        raise PLRError(f"It has {count} whole days without a fault, and needs {FEWEST_DAYS}.")
    irradiation = _daily_totals(timeline, values(ds, light), np.zeros_like(unsound)) if reference == SENSOR else kwh[:0]
    series = (np.asarray(each, np.float32) for each in (kwh, limited, irradiation))
    return dict(zip(COLUMNS, (json.dumps(about), *series), strict=True))


def _reference(ds: xr.Dataset) -> tuple[str, str]:
    """What the system's own rate rests on, and the variable that has it."""
    names = [name for name in IRRADIANCE if has(ds, name)]
    measured = [name for name in names if ds[name].attrs.get("origin") != "modelled"]
    return (SENSOR, measured[0]) if measured else (MODELLED if names else CLEAR_SKY, "")


def _limited_share(timeline: Timeline, power: Floats, clipped: Mask, curtailed: Mask) -> Floats:
    """The audit's masks have a margin below the limit, where power still follows the array."""
    output = np.fmax(power, 0)
    at_limit = clipped & (output >= _AT_LIMIT * np.quantile(output[clipped], 0.8)) if clipped.any() else clipped
    whole, *parts = (group_sum(timeline.day, output * mask, len(timeline.days)) for mask in (1, at_limit, curtailed))
    return np.where(parts[1] > _MOST_MISSING * whole, np.nan, np.nan_to_num(ratio(parts[0], whole)))


def _daily_totals(timeline: Timeline, column: Floats, unsound: Mask) -> Floats:
    """The integral over each day that is nearly whole. The little that is missing counts by its usual share."""
    days, is_sound = len(timeline.days), np.isfinite(column) & ~unsound
    amounts = np.fmax(column, 0) * timeline.hours
    hour = timeline.utc.asi8 // HOUR.value % 24 * timeline.is_subdaily
    cell = 24 * (np.asarray(timeline.days.month, np.intp) - 1)[timeline.day] + hour
    # A blank counts as zero here, since many loggers write nothing at night.
    usual = group_mean(cell, amounts, 12 * 24)[cell]
    share = ratio(group_sum(timeline.day, usual * is_sound, days), group_sum(timeline.day, usual, days))
    totals = ratio(group_sum(timeline.day, amounts * is_sound, days), share)
    is_whole = (share > 1 - _MOST_MISSING) & (totals > 0)
    is_whole[[0, -1]] &= group_sum(timeline.day, timeline.hours, days)[[0, -1]] > 22
    return np.where(is_whole, totals, np.nan)
