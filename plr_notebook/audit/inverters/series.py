"""The plant as one system: the power that it would give with every inverter running, and none with a fault of its own.

Only the rate rests on this series. Energy is always counted as it was metered.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import xarray as xr

from plr_notebook.audit.event import Event
from plr_notebook.audit.inverters.columns import columns_of
from plr_notebook.audit.inverters.comparison import InverterComparison, compare, for_inverter
from plr_notebook.audit.inverters.hourly import SILENT
from plr_notebook.audit.inverters.readings import names_in, with_sound_inverters
from plr_notebook.audit.outcome import LossFactors
from plr_notebook.audit.periods import dates, period_text, rows_of
from plr_notebook.audit.record import Record
from plr_notebook.audit.review import OVERRULED, Instructions, as_finding, stated_findings
from plr_notebook.core.dataset import Floats, Mask, values
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import group_sum, ratio
from plr_notebook.core.timeline import DAY, timeline_of
from plr_notebook.quality.inverters import has_inverters

_LEAST_SHARE = 0.45  # of the plant, that a lone inverter must be to stand for it; its own faults pass for the plant's
_AT_LIMIT = 0.985
_LEAST_STEP = 0.1  # % of the plant; a smaller step is taken out without a word
_STOPPED = 30  # days on which the others go on without an inverter; its step then ends with it
_DEEP_DIP, _SHORTEST_DIP = -10.0, 7  # % and days; any other dip is left out without a word
_ACTION = "It is taken out of the rate, but counts in the rate as measured."


@dataclass(frozen=True, eq=False)
class ComparedRecord(Record):
    """The record of a plant, once its inverters have been compared."""

    comparison: InverterComparison = field(kw_only=True)


@dataclass(frozen=True, eq=False)
class PlantLossFactors(LossFactors):
    """They carry the comparison on to the plant's table, which would otherwise have to make it again."""

    comparison: InverterComparison = field(repr=False)


def without_own_faults(record: Record, told: Instructions) -> Record:
    """The record without the steps, dips and derating of single inverters. The others stand in, each by its level."""
    is_overruled = any(event.kind == "inverter_outage" for event in told.overruled)
    if is_overruled or "inverter" not in record.ds.dims or not has_inverters(record.ds):
        return record
    ds = with_sound_inverters(record.ds)[0]
    own = {name: for_inverter(told, name) for name in names_in(ds)}
    found = compare(ds, ds["inverter_power"], list(own.values()))
    record = ComparedRecord(**_fields_of(record), comparison=found)
    if not found.has_slope.any():  # a meter may have the years that the inverters lack
        return record
    series = _series(ds["inverter_power"], found)
    power = series if record.is_summed else values(ds, "power") * _against_their_sum(series, ds, record)
    steps = (item for number, name in enumerate(own) for item in _steps(found, number, name, own[name]))
    return replace(record.with_power(power), findings=(*record.findings, *steps))


def with_inverter_steps(
    losses: LossFactors, findings: tuple[Finding, ...], record: Record | None = None
) -> LossFactors:
    """The loss factors with the steps of single inverters, which the power that they were fitted to lacks."""
    starts, factor = losses.index.starts, np.ones(len(losses.steps))
    for item in (item for item in findings if item.kind == "inverter_step" and item.status != "overruled"):
        factor[(starts >= item.start) & (starts < item.end)] *= 1 + item.size / 100
    losses = replace(losses, steps=losses.steps * factor, index=losses.index.less(-np.log(factor)))
    if isinstance(record, ComparedRecord):
        return PlantLossFactors(**_fields_of(losses), comparison=record.comparison)
    return losses


def _fields_of(value: Record | LossFactors) -> dict[str, Any]:
    return {each.name: getattr(value, each.name) for each in fields(value)}


def renewals(ds: xr.Dataset) -> list[Event]:
    """The days from which all inverters are other ones. Nothing carries the level across, so each is a step."""
    if "inverter" not in ds.dims or not has_inverters(ds):
        return []
    timeline = timeline_of(ds)
    ran = (timeline.day[column > 0] for column in columns_of(ds["inverter_power"]))
    spans = sorted((days[0], days[-1]) for days in ran if len(days))
    ends = np.maximum.accumulate([last for _, last in spans])
    firsts = [timeline.days[first] for (first, _), end in zip(spans[1:], ends, strict=False) if first >= end]
    return [Event(kind="power_step", start=day, note="all inverters are new from this day") for day in firsts]


def _series(power: xr.DataArray, found: InverterComparison) -> Floats:
    """With every inverter running freely this is their sum."""
    hours, row = found.data.hours, found.index(0).codes
    output, free, clipped, held, whole, running = np.zeros((6, len(row)))
    for number, logged in enumerate(columns_of(power)):
        if not found.has_slope[number]:
            continue
        level, own = hours.spread(found.hourly_level(number)), logged / _gain(found, number)[row]
        at_limit = np.isfinite(own) & (logged >= _AT_LIMIT * found.data.limits[number])
        is_free = (
            np.isfinite(own) & ~at_limit & ~hours.spread(found.ratios.is_low[number] | found.data.is_derated[number])
        )
        output += np.where(is_free, own, 0)
        free += level * is_free
        if at_limit.any():
            held += np.where(at_limit, own, 0)
            clipped += level * at_limit
        whole += level
        running += np.isfinite(own)
    series = _under_one_limit(ratio(output, free) * whole, ratio(output + held, free + clipped) * whole, clipped > free)
    is_short = (free + clipped < _LEAST_SHARE * whole) & (running < 2)
    # Under a limit on the whole plant, the others make up for an inverter that is down.
    series[is_short | (found.data.is_limited & (running < found.has_slope.sum()))] = np.nan
    return series


def _gain(found: InverterComparison, number: int) -> Floats:
    """By day, what the inverter's steps have made of its level; NaN where it cannot stand for the plant."""
    hours, others = found.data.hours, found.typical.neighbours
    energy = group_sum(hours.row, np.fmax(found.data.output[number], 0), hours.rows)
    is_silent = (energy <= SILENT * energy.max()) & (others > 0)
    has_value = np.isfinite(found.ratios.log[number])
    is_stuck = ~has_value & (others > len(found.changes) / 2) & np.isnan(found.data.limits[number])
    return np.where(is_silent | is_stuck, np.nan, np.exp(found.steps[number]))


def _under_one_limit(unclipped: Floats, as_logged: Floats, mostly_clipped: Mask) -> Floats:
    """Inverters that clip at different levels would bend the sum. It gets one flat top, which the audit knows."""
    if not mostly_clipped.any():
        return unclipped
    limit = np.quantile(as_logged[mostly_clipped], 0.1)
    return np.where(mostly_clipped, limit, np.minimum(unclipped, limit))


def _against_their_sum(series: Floats, ds: xr.Dataset, record: Record) -> Floats:
    """The factor by which a meter is corrected. Where an inverter is silent, that of the days around holds."""
    total, is_complete = np.zeros(len(series)), series > 0
    for column in (column for column in columns_of(ds["inverter_power"]) if (column > 0).any()):
        total += np.nan_to_num(column)
        is_complete &= column > 0
    daily = ratio(*(group_sum(record.codes, np.where(is_complete, part, 0), record.size) for part in (series, total)))
    known = np.flatnonzero(np.isfinite(daily))
    around = np.interp(record.codes, known, daily[known]) if len(known) else 1.0
    return np.where(is_complete, ratio(series, total), around)


def _steps(found: InverterComparison, number: int, name: str, told: Instructions) -> Iterator[Finding]:
    """The steps and deep dips of one inverter, each with its size as a share of the plant."""
    timeline, log = found.timeline, found.ratios.log
    stated = [rows_of(timeline, item)[0] for item in stated_findings(("power_step",), told, timeline)]
    for event in told.overruled:
        bare = as_finding(event, timeline)
        yield replace(
            bare, kind="inverter_step", channel=name, status="overruled", action=OVERRULED, message=f"A step of {name}."
        )
    for change in found.changes[number]:
        own, last = 100 * np.expm1(change.size), int(np.flatnonzero(np.isfinite(log[number]))[-1]) + 1
        has_stopped = np.isfinite(log[:, last:]).any(axis=0).sum() > _STOPPED
        rows = change.first, min(change.stop, last) if has_stopped else change.stop
        is_minor = change.is_dip and (
            own > _DEEP_DIP or (rows[1] - rows[0]) * max(timeline.step / DAY, 1) < _SHORTEST_DIP
        )
        if is_minor or rows[0] >= rows[1] or found.is_shared(change):  # what two share shows in the plant's power
            continue
        day = max(change.first - 1, 0)
        before = (
            found.has_slope * found.data.peaks * np.exp(found.typical.line[:, day] + np.nan_to_num(found.steps[:, day]))
        )
        size = float(own * before[number] / before.sum())
        message = (
            f"{name} is {abs(own):.1f} % {'higher' if own > 0 else 'lower'} against the other inverters "
            f"{period_text(timeline, rows)}, which is {abs(size):.1f} % of the plant."
        )
        item = Finding("inverter_step", *dates(timeline, rows), size, "%", message, _ACTION, name)
        if change.first in stated or abs(size) >= _LEAST_STEP:
            yield replace(item, status="stated") if change.first in stated else item
