"""The published sensor checks together with the audit's health of each channel."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import xarray as xr

from plr_notebook.audit.health import STATES, as_health, state_of
from plr_notebook.audit.outcome import Audited
from plr_notebook.audit.record import IRRADIANCE, THERMOMETERS, Channel, Record
from plr_notebook.audit.repairs import affected
from plr_notebook.audit.step import Audit
from plr_notebook.core.dataset import has
from plr_notebook.core.errors import PLRError
from plr_notebook.core.finding import Finding
from plr_notebook.core.series import period_codes
from plr_notebook.core.timeline import DAY, timeline_of
from plr_notebook.core.validation import Analysed, checked
from plr_notebook.quality.check import CheckResult, judged, skipped
from plr_notebook.quality.ranges import CHANNELS
from plr_notebook.quality.sensor_checks import CheckedChannel, SensorChecks, best_sensors, checked_sensors, summary_of

# In % of days. Deline et al. (2020) allow power as many low days, and temperatures as many erroneous readings.
_MOST_FAILED = {"power": 33, **dict.fromkeys(THERMOMETERS, 15), **dict.fromkeys(IRRADIANCE, 10)}
_SHORTEST_RECORD = 30 * DAY
_MOST_NAMED = 4  # findings in a reason
_GAIN_KINDS = ("sensor_drift", "sensor_step", "sensor_soiling")


def check_sensors(ds: xr.Dataset | Analysed) -> SensorChecks:
    """Check every power, irradiance and temperature channel, and give the system its tier.

    Parameters
    ----------
    ds : xarray.Dataset or Result
        From `plr.read`. The audit's part needs power and 30 days, and is skipped without them.

    Returns
    -------
    SensorChecks
        `.table` of the checks, `.tier`, the `.valid` channels, the `.best` of several sensors, and `.health` by day.

    Examples
    --------
    >>> ds = plr.example("healthy")
    >>> plr.check_sensors(ds).tier
    1

    References
    ----------
    Deline et al. (2020), NREL/TP-5K00-76687, 3.2.
    """
    ds = checked(ds, needs=None)
    return checks_beside(ds, lambda: Audit().apply(ds))


def checks_beside(ds: xr.Dataset, audit: Callable[[], Audited]) -> SensorChecks:
    """The same for a caller that may have audited `ds` already."""
    sensors = checked_sensors(ds, CHANNELS)
    if not sensors:
        raise PLRError("The data have no power, irradiance or temperature to check. Name the columns in plr.read(...).")
    audited = _audited(ds, audit)
    if isinstance(audited, str):
        sensors = [_adding(sensor, skipped("health", audited)) for sensor in sensors]
        return summary_of(sensors, best_sensors(sensors), _health_alone(ds, sensors))
    assert audited.health is not None
    raw = Record.of(ds)
    faults = {sensor.channel: _faults(raw, _channel(raw, sensor), audited) for sensor in sensors}
    sensors = [
        _adding(sensor, _health_check(audited.health, _channel(raw, sensor), faults[sensor.channel]))
        for sensor in sensors
    ]
    return summary_of(sensors, _best(raw, sensors, faults, audited), audited.health)


def _audited(ds: xr.Dataset, audit: Callable[[], Audited]) -> Audited | str:
    """The audit's output, or why there is none."""
    timeline = timeline_of(ds)
    if not has(ds, "power"):
        return "The audit compares each channel with power, and the data have none."
    if timeline.end - timeline.start < _SHORTEST_RECORD:
        return f"The audit needs {_SHORTEST_RECORD.days} days."
    try:
        return audit()
    except PLRError as refusal:
        return f"The audit cannot run. {refusal}"


def _adding(sensor: CheckedChannel, check: CheckResult) -> CheckedChannel:
    is_modelled = sensor.checks[0].check == "all"
    return sensor if is_modelled else replace(sensor, checks=[*sensor.checks, check])


def _channel(raw: Record, sensor: CheckedChannel) -> Channel | None:
    names = (sensor.label, f"{sensor.label} ({sensor.name})")
    return next((each for each in raw.of_variable(sensor.name) if sensor.label is None or each.name in names), None)


def _faults(raw: Record, channel: Channel | None, audited: Audited) -> list[Finding]:
    """The findings that make a channel fail or correct its readings, the longest first."""
    grave = (
        item
        for item in audited.findings
        if state_of(item, raw) == STATES.index("failed") or item.kind in (*_GAIN_KINDS, "temperature_sensor")
    )
    own = (item for item in grave if channel in affected(raw, item))
    return sorted(own, key=lambda item: sum((end - start) / DAY for start, end in item.periods), reverse=True)


def _health_check(health: xr.DataArray, channel: Channel | None, faults: list[Finding]) -> CheckResult:
    states = health.sel(channel=channel.name).to_numpy() if channel and channel.name in health["channel"] else None
    if channel is None or states is None or (states == "missing").all():
        return skipped("health", "It has too few readings for the audit.")
    share = 100 * np.mean(states[states != "missing"] == "failed")
    named = [item.message for item in sorted(faults[:_MOST_NAMED], key=lambda item: item.start)]
    more = [f"plr.analyze lists {len(faults) - _MOST_NAMED} more."] * (len(faults) > _MOST_NAMED)
    check = judged("health", share, "% of days failed", "", high=_MOST_FAILED[channel.variable])
    return replace(check, reason=" ".join(named + more))


def _best(
    raw: Record, sensors: list[CheckedChannel], faults: dict[str, list[Finding]], audited: Audited
) -> dict[str, str]:
    """The irradiance sensor that the audit rests on, unless its gain had to be corrected and another is faultless."""
    best = best_sensors(sensors)
    for name in (name for name in IRRADIANCE if name in best and has(audited.ds, name)):
        rivals = [sensor for sensor in sensors if sensor.name == name]
        in_use = raw.named(audited.ds[name].attrs.get("sensor", "")) or raw.of_variable(name)[0]
        faultless = [sensor for sensor in rivals if not sensor.failures and not faults[sensor.channel]]
        for sensor in (sensor for sensor in rivals if _channel(raw, sensor) is in_use):
            is_corrected = any(item.kind in _GAIN_KINDS for item in faults[sensor.channel])
            best |= best_sensors(faultless if faultless and is_corrected else [sensor])
    return best


def _health_alone(ds: xr.Dataset, sensors: list[CheckedChannel]) -> xr.DataArray:
    """Without the audit, a day has failed if most of its readings are stuck or impossible."""
    codes, days = period_codes(timeline_of(ds), "day")[:2]
    states = {}
    for sensor in sensors:
        column = ds[sensor.name] if sensor.label is None else _labelled(ds[f"sensor_{sensor.name}"], sensor.label)
        logged, valid = (np.bincount(codes, np.isfinite(each), len(days)) for each in (column.values, sensor.readings))
        name = sensor.label or sensor.name
        states[f"{name} ({sensor.name})" if name in states else name] = np.select(
            [logged == 0, valid < logged / 2], [STATES.index("missing"), STATES.index("failed")]
        )
    return as_health(np.column_stack(list(states.values())), days.to_numpy(), list(states))


def _labelled(several: xr.DataArray, label: str) -> xr.DataArray:
    return several.isel(sensor=list(map(str, several["sensor"].values)).index(label))
