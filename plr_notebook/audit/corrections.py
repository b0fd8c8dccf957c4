"""Gains that the audit divides out of power or of an irradiance sensor, day by day."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from plr_notebook.audit.combine import with_channel_values
from plr_notebook.audit.periods import mask_of, rows_of
from plr_notebook.audit.record import Record
from plr_notebook.core.dataset import Floats, has, values, with_values
from plr_notebook.core.finding import Finding
from plr_notebook.core.series import period_codes
from plr_notebook.core.timeline import YEAR, timeline_of
from plr_notebook.metrics.daily_performance import DailyPerformance, row_years


@dataclass(frozen=True, eq=False)
class Correction:
    kind: str
    log_gain: Floats  # for each row
    sensor: int | None = None  # its position among the references; None for power
    finding: Finding | None = None


def correction_for(record: Record, finding: Finding) -> Correction:
    """The gain that a step or a drift stands for."""
    timeline = record.timeline
    if finding.kind == "sensor_drift":
        first, last = (max((edge - timeline.start) / YEAR, 0) for edge in (finding.start, finding.end))
        gain = np.log(np.maximum(1 + finding.size / 100 * np.clip(row_years(timeline) - first, 0, last - first), 0.05))
    else:
        gain = np.log1p(finding.size / 100) * mask_of([rows_of(timeline, finding)], record.size)
    return Correction(
        finding.kind, gain, None if finding.kind == "power_step" else sensor_number(record, finding), finding
    )


def sensor_number(record: Record, finding: Finding) -> int:
    """The position of a finding's channel among the references; the main sensor's if it has none of its own."""
    names = [sensor.name for sensor in record.references.sensors] if record.references else []
    channel = record.named(finding.channel)
    return names.index(channel.name) if channel and channel.name in names else 0


def total(corrections: Iterable[Correction], size: int) -> Floats:
    return np.asarray(sum((each.log_gain for each in corrections), np.zeros(size)))


def in_use(record: Record, correction: Correction) -> Floats:
    """A sensor's log gain on the rows on which that sensor is the source."""
    source = record.references.source if record.references else None
    return np.asarray(correction.log_gain * (source == correction.sensor))


def on_index(record: Record, index: DailyPerformance, correction: Correction) -> Floats:
    """What a correction takes out of the log index."""
    return correction.log_gain if correction.sensor is None else index.elasticity * in_use(record, correction)


def corrected_index(record: Record, index: DailyPerformance, corrections: Iterable[Correction]) -> DailyPerformance:
    return index.less(np.asarray(sum((on_index(record, index, each) for each in corrections), np.zeros(record.size))))


def sensor_gains(record: Record, corrections: list[Correction]) -> Floats:
    """(sensor, row), as logarithms."""
    count = len(record.references.sensors) if record.references else 0
    return np.array([total((each for each in corrections if each.sensor == k), record.size) for k in range(count)])


def corrected(record: Record, ds: xr.Dataset, corrections: list[Correction]) -> xr.Dataset:
    """`ds` with every gain divided out, each sensor's own column included."""
    if not any(each.log_gain.any() for each in corrections):
        return ds
    starts, timeline = period_codes(record.timeline, "day")[1], timeline_of(ds)
    is_same = len(timeline.utc) == len(record.codes)
    codes = record.codes if is_same else np.maximum(starts.searchsorted(timeline.local, side="right") - 1, 0)
    gains = {"power": total((each for each in corrections if each.sensor is None), record.size)}
    if record.references:
        sensors, own = record.references.sensors, sensor_gains(record, corrections)
        if is_same:
            pairs = zip(sensors, own, strict=True)
            ds = with_channel_values(
                ds, [replace(each, values=each.values / np.exp(gain)[codes]) for each, gain in pairs]
            )
        gains |= {sensor.variable: gain for sensor, gain in zip(sensors[::-1], own[::-1], strict=True)}
        combined = sum((in_use(record, each) for each in corrections if each.sensor is not None), np.zeros(record.size))
        gains |= dict.fromkeys((sensors[0].variable, "poa_global"), combined)
    changed = {name: gain for name, gain in gains.items() if gain.any() and has(ds, name)}
    return with_values(ds, **{name: values(ds, name) / np.exp(gain)[codes] for name, gain in changed.items()})
