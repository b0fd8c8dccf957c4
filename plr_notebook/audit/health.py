"""The health of every channel, day by day."""

from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from plr_notebook.audit.corrections import Correction, total
from plr_notebook.audit.kinds import DESCRIPTIONS
from plr_notebook.audit.periods import days_of
from plr_notebook.audit.record import Record
from plr_notebook.audit.repairs import affected
from plr_notebook.core.dataset import Floats, Mask
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import group_sum
from plr_notebook.core.series import period_codes

STATES = ("sound", "suspect", "failed", "missing")
_SUSPECT_GAIN = 0.03  # a sensor that has moved further is outside the tolerance of its class


def health_of(
    raw: Record,
    findings: Iterable[Finding],
    suspect: Mapping[str, Mask] | None = None,
    failed: Mapping[str, Mask] | None = None,
) -> xr.DataArray:
    """One of STATES over (time, channel), for the channels as they were read."""
    states = {name: np.zeros(raw.size, np.int8) for name in raw.channels}
    for item in findings:
        state = state_of(item, raw)
        for channel in affected(raw, item) if state else ():
            states[channel.name] = np.maximum(states[channel.name], state * days_of(raw.timeline, [item]))
    for state, marked in ((1, suspect or {}), (2, failed or {})):
        states |= {name: np.maximum(states[name], state * days) for name, days in marked.items() if name in states}
    for name, channel in raw.channels.items():
        states[name][group_sum(raw.codes, np.isfinite(channel.values), raw.size) == 0] = STATES.index("missing")
    return as_health(
        np.column_stack(list(states.values())), period_codes(raw.timeline, "day")[1].to_numpy(), list(states)
    )


def as_health(codes: np.ndarray, days: np.ndarray, channels: list[str]) -> xr.DataArray:
    coords = {"time": days, "channel": np.array(channels, str)}
    return xr.DataArray(
        np.array(STATES).take(codes), coords, ("time", "channel"), "health", {"long_name": "health of each channel"}
    )


def off_gain(record: Record, corrections: list[Correction]) -> dict[str, Mask]:
    """For each irradiance sensor, the days on which its findings put it well off its first calibration."""
    sensors = record.references.sensors if record.references else ()
    gains: list[Floats] = [
        total((each for each in corrections if each.finding and each.sensor == k), record.size)
        for k in range(len(sensors))
    ]
    return {sensor.name: np.abs(gain) > _SUSPECT_GAIN for sensor, gain in zip(sensors, gains, strict=True)}


def inverters_down(record: Record) -> dict[str, Mask]:
    """For each inverter, the days within an outage on which it gave nothing while others ran."""
    if not record.acted_on("inverter_outage"):
        return {}
    days, size = record.days_with("inverter_outage"), record.size
    ran = {each.name: np.bincount(record.codes, each.values > 0, size) for each in record.of_variable("inverter_power")}
    most = np.max(list(ran.values()), axis=0)
    return {name: days & (samples < most / 2) for name, samples in ran.items()}


def state_of(finding: Finding, raw: Record) -> int:
    """The position in STATES that a finding gives its channels."""
    if finding.status == "overruled" or finding.kind not in DESCRIPTIONS:
        return 0
    if finding.kind == "clock_shift" and finding.start <= raw.timeline.start and finding.end >= raw.timeline.end:
        return 0  # a wrong time zone is no fault of a channel
    return STATES.index("suspect" if finding.repair.offset_k else DESCRIPTIONS[finding.kind].health)
