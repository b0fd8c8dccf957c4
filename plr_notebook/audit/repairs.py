"""Repairs. Each needs only its findings, so a saved decision acts the same whatever a check would find today."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from plr_notebook.audit.kinds import CLOCK_KINDS, DESCRIPTIONS, Remedy
from plr_notebook.audit.near_limit import held_flat, near_limit
from plr_notebook.audit.periods import days_of, samples_of
from plr_notebook.audit.record import THERMOMETERS, Channel, Record
from plr_notebook.core.dataset import Floats, Mask, site_of, values, with_site, with_values
from plr_notebook.core.errors import PLRError
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import group_max
from plr_notebook.core.timeline import HOUR, Timeline
from plr_notebook.core.units import to_celsius
from plr_notebook.quality.operation import BY_SET_POINT, curtailed, off_track
from plr_notebook.quality.ranges import impossible
from plr_notebook.weather.planes import in_plane, site_with_plane
from plr_notebook.weather.timing import read_later

KELVIN, FAHRENHEIT = 1.0, 5 / 9  # the sizes of such findings: each unit's degree in kelvin
_TWO_YEARS = 700  # days, less a dark month
_LEAST_RUNNING = 0.45  # of the plant's capacity; less cannot stand for the whole
# Variables that share a channel's clock.
_FOLLOWS = {"dni": "ghi", "dhi": "ghi", "poa_rear": "poa_global", "power_expected": "power_expected"}
_FOLLOWS |= dict.fromkeys(("energy_counter", "power_setpoint", "tracker_angle"), "power")


def repaired(record: Record, findings: Sequence[Finding]) -> Record:
    """The record with reviewed findings noted, and all but the overruled ones acted on."""
    for kind in dict.fromkeys(item.kind for item in findings):
        active = [item for item in findings if item.kind == kind and item.status != "overruled"]
        record = _REPAIRS[DESCRIPTIONS[kind].remedy](record, active) if active else record
    if not (record.channels["power"].values > 0).any():
        raise PLRError(
            "No power above zero is left once stuck and impossible readings are discarded. Check the column."
        )
    return replace(record, findings=(*record.findings, *findings)) if findings else record


def affected(record: Record, finding: Finding) -> list[Channel]:
    """The channels that a finding is about. The inverters go with the power."""
    if finding.channel == "all":
        return list(record.channels.values())
    channels = list(filter(None, map(record.named, finding.channels)))
    follow = finding.channel == "power" and (record.is_summed or finding.kind in CLOCK_KINDS)
    return channels + (record.of_variable("inverter_power") if follow else [])


def _each_channel(change: Callable[[Channel, Finding], Floats]) -> Callable[[Record, list[Finding]], Record]:
    """A repair that puts `change` in place of a channel's values during each finding."""

    def repair(record: Record, findings: list[Finding]) -> Record:
        for item in findings:
            inside = samples_of(record.timeline, [item])
            changed = {each.name: np.where(inside, change(each, item), each.values) for each in affected(record, item)}
            record = record.with_channels(changed)
        return record

    return repair


def converted(column: Floats, variable: str, size: float) -> Floats:
    """Readings in their proper unit, given the size of the finding about it."""
    return to_celsius(column, "K" if size == KELVIN else "degF") if variable in THERMOMETERS else column * size


def _converted(channel: Channel, finding: Finding) -> Floats:
    return converted(channel.values, channel.variable, finding.size)


def _discarded(channel: Channel, finding: Finding) -> Floats:
    """Nothing, or the readings without a known offset."""
    repair = finding.repair
    return channel.values - (np.nan if repair.offset_k is None else repair.probability * repair.offset_k)


def _without_spikes(channel: Channel, finding: Finding) -> Floats:
    return np.where(impossible(channel.values, channel.variable) | (finding.status == "stated"), np.nan, channel.values)


def _discard_if_enough_is_left(record: Record, findings: list[Finding]) -> Record:
    running = np.bincount(record.codes, record.channels["power"].values > 0, record.size) > 0
    left = np.flatnonzero(running & ~days_of(record.timeline, findings))
    is_enough = len(left) > 365 and np.ptp(left) >= _TWO_YEARS
    return _each_channel(_discarded)(record, findings) if is_enough else record


def _shift_clocks(record: Record, findings: list[Finding]) -> Record:
    timeline, ds = record.timeline, record.ds
    moves = {
        name: [item for item in findings if channel in affected(record, item)]
        for name, channel in record.channels.items()
    }
    record = record.with_channels(
        {name: moved(record.channels[name].values, timeline, own) for name, own in moves.items() if own}
    )
    has_channel = {channel.variable for channel in record.channels.values()}
    for name, variable in ds.data_vars.items():
        if variable.dims == ("time",) and variable.dtype.kind == "f" and name not in has_channel:
            leader = record.named(_FOLLOWS.get(str(name), ""))
            own = moves[leader.name] if leader else [item for item in findings if item.channel in ("all", name)]
            ds = with_values(ds, **{str(name): moved(variable.to_numpy(), timeline, own)}) if own else ds
    return replace(record, ds=ds)


def moved(column: Floats, timeline: Timeline, shifts: list[Finding]) -> Floats:
    """The readings on the right clock. The findings are all shifts or all drifts."""
    if corners := [corner for item in shifts for corner in item.repair.hours_late]:
        days, hours = zip(*corners, strict=True)
        by_day = np.interp(timeline.days.asi8, [pd.Timestamp(day).value for day in days], hours)
        return read_later(column, by_day[timeline.day] * (HOUR / timeline.step))
    late = sum(np.where(samples_of(timeline, [item]), round(item.size * HOUR / timeline.step), 0) for item in shifts)
    target = np.arange(len(column)) - late
    inside = (target >= 0) & (target < len(column))
    result = np.full(len(column), np.nan)
    result[target[inside]] = column[inside]
    return result


def _scale_up(record: Record, findings: list[Finding]) -> Record:
    if len(record.of_variable("inverter_power")) < 2:
        return record
    ds, states = record.whole_plant
    whole = np.where((states.down | states.unknown) @ states.sizes > 1 - _LEAST_RUNNING, np.nan, values(ds, "power"))
    return record.with_power(np.where(samples_of(record.timeline, findings), whole, values(record.ds, "power")))


def _use_plane(record: Record, findings: list[Finding]) -> Record:
    ds = record.ds
    for repair in (item.repair for item in findings):
        ds = ds if repair.plane is None else with_site(ds, site_with_plane(site_of(ds), repair.plane))
        if repair.sensor_plane is not None:
            ds = with_values(ds, poa_global=in_plane(ds, values(ds, "poa_global"), repair.sensor_plane))
    return replace(record, ds=ds)


def _leaving_out(samples: Callable[[Record, Finding], Mask]) -> Callable[[Record, list[Finding]], Record]:
    """A repair that sets samples aside: all that a stated finding spans, and otherwise those that `samples` marks."""

    def repair(record: Record, findings: list[Finding]) -> Record:
        masks = (
            samples_of(record.timeline, [item]) if item.status == "stated" else samples(record, item)
            for item in findings
        )
        kind = findings[0].kind
        mask = np.logical_or.reduce(list(masks)) | record.left_out.get(kind, False)
        return replace(record, left_out={**record.left_out, kind: mask})

    return repair


def _whole_periods(record: Record, finding: Finding) -> Mask:
    return samples_of(record.timeline, [finding])


def _limited(record: Record, finding: Finding) -> Mask:
    """Without a fixed limit, each day's peak is its limit."""
    if not record.timeline.is_subdaily:
        return np.zeros(len(record.codes), bool)
    if finding.channels == BY_SET_POINT:
        return curtailed(record.ds) & samples_of(record.timeline, [finding])
    fixed = finding.repair.limit_kw
    limit = group_max(record.codes, values(record.ds, "power"), record.size) if fixed is None else 1000 * fixed
    days = days_of(record.timeline, [finding])
    near = near_limit(record.ds, np.where(days, limit, np.nan), is_fixed=fixed is not None)
    if fixed is None:
        # Beside a notch, some samples are held for a part of their time or under a passing cloud: the whole day goes.
        near |= (days & (np.bincount(record.codes, held_flat(record.ds), record.size) > 0))[record.codes]
    return near


def _off_course(record: Record, finding: Finding) -> Mask:
    return off_track(record.ds) & samples_of(record.timeline, [finding])


def month_and_hour(timeline: Timeline) -> np.ndarray:
    """For each sample, 24 × (month − 1) + its hour on the clock that the record starts with."""
    hour = (timeline.utc.asi8 + (timeline.start - timeline.utc[0]).value) // HOUR.value % 24
    return np.asarray(24 * (timeline.days.month.to_numpy()[timeline.day] - 1) + hour, np.intp)


def _shaded(record: Record, finding: Finding) -> Mask:
    cells = [24 * (month - 1) + hour for month, hour in finding.repair.hours]
    return np.asarray(np.isin(month_and_hour(record.timeline), cells))


_REPAIRS: dict[Remedy, Callable[[Record, list[Finding]], Record]] = {
    "convert": _each_channel(_converted),
    "discard": _each_channel(_discarded),
    "discard_spikes": _each_channel(_without_spikes),
    "discard_if_enough_is_left": _discard_if_enough_is_left,
    "shift": _shift_clocks,
    "scale_up": _scale_up,
    "use_plane": _use_plane,
    "leave_out": _leaving_out(_whole_periods),
    "leave_out_limited": _leaving_out(_limited),
    "leave_out_off_course": _leaving_out(_off_course),
    "leave_out_shaded": _leaving_out(_shaded),
}
