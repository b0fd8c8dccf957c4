"""The sensor checks and tiers of NREL's PV Fleet method: Deline et al. (2020), NREL/TP-5K00-76687, 3.2."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.core.dataset import Floats, Mask, site_of
from plr_notebook.core.display import Reportable
from plr_notebook.core.errors import PLRError
from plr_notebook.core.labelled import labelled, merged
from plr_notebook.core.timeline import DAY, HOUR, Timeline, timeline_of
from plr_notebook.quality.check import CheckResult, judged, skipped
from plr_notebook.quality.grade import PASSING_DAYS
from plr_notebook.quality.ranges import SOLAR, accepted_range
from plr_notebook.quality.solar_checks import solar_checks
from plr_notebook.quality.stuck import stuck
from plr_notebook.quality.sunny_days import SolarChannel

_IRRADIANCE = ("poa_global", "ghi")
_TEMPERATURE_MEANS = {"temp_air": (-5, 30), "temp_module": (5, 40)}  # °C
_LEAST_VALID = 25  # % of all samples; nights leave about 50
_MOST_ERRONEOUS = 15  # % of temperature readings
_LEAST_CORRELATION = 0.7
_NEARLY_AS_COMPLETE = 0.9


@dataclass(frozen=True, eq=False)
class CheckedChannel:
    """One checked channel."""

    name: str  # the variable
    label: str | None  # on the `sensor` dimension, if it is one of several
    checks: list[CheckResult]
    readings: Floats  # NaN where erroneous
    unsteadiness: float = np.inf

    @property
    def channel(self) -> str:
        return self.name if self.label is None else f"{self.name}[{self.label}]"

    @property
    def failures(self) -> int:
        return sum(check.outcome == "failed" for check in self.checks)

    def passes(self, name: str) -> bool:
        return any(check.check == name and check.outcome == "passed" for check in self.checks)


@dataclass(frozen=True, eq=False)
class SensorChecks(Reportable):
    """What the checks found. A channel is valid if it fails none; a skipped check counts for nothing.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each check: `channel`, `check`, `value`, `unit`, `limit`, `outcome` and `reason`.
    tier : {1, 2} or None
        NREL's tier: 1 for the sensor workflow, 2 for the clear-sky workflow only, or None.
    valid : tuple[str, ...]
        The channels that fail no check.
    best : Mapping[str, str]
        Variable → its best sensor, where there are several.
    health : xarray.DataArray
        Each channel by day: "sound", "suspect", "failed" or "missing".
    """

    table: pd.DataFrame
    tier: Literal[1, 2] | None
    valid: tuple[str, ...]
    best: Mapping[str, str]
    health: xr.DataArray

    def to_xarray(self) -> xr.Dataset:
        """Each check's value over `sensor`, the `outcome` over `check` too, and `health` over `time` and `channel`."""
        rows = self.table.rename(columns={"channel": "sensor"}).set_index(["sensor", "check"])
        units = {check: unit or "1" for (_, check), unit in rows["unit"].sort_values().items()}
        values = rows["value"].unstack().dropna(axis=1, how="all")
        health = self.health.to_dataset(name="health")
        return merged(labelled(values, units, "check_"), labelled(rows[["outcome"]], {}), health, tier=self.tier)

    def __str__(self) -> str:
        failed = self.table[self.table["outcome"] == "failed"]
        lines = (
            f"  {row.channel}, {row.check} = {row.value:.3g} {row.unit}: {row.reason}" for row in failed.itertuples()
        )
        return "\n".join((self._headline(), *lines))

    __repr__ = __str__

    def _headline(self) -> str:
        verdict = {
            1: "Tier 1: fit for the sensor and the clear-sky workflow.",
            2: "Tier 2: fit for the clear-sky workflow only.",
            None: "No tier: that needs valid power and two years of measured irradiance.",
        }[self.tier]
        best = "".join(f" The best {name} sensor is {label}." for name, label in self.best.items())
        return f"{verdict} Valid channels: {', '.join(self.valid) or 'none'}.{best}"


def summary_of(sensors: list[CheckedChannel], best: Mapping[str, str], health: xr.DataArray) -> SensorChecks:
    rows = [{"channel": sensor.channel, **asdict(check)} for sensor in sensors for check in sensor.checks]
    table = pd.DataFrame(rows, columns=["channel", *(item.name for item in fields(CheckResult))]).astype(
        {"value": float}
    )
    valid = [sensor for sensor in sensors if sensor.passes("length") and not sensor.failures]
    return SensorChecks(table, _tier(sensors, valid), tuple(sensor.channel for sensor in valid), best, health)


def checked_sensors(ds: xr.Dataset, names: Iterable[str]) -> list[CheckedChannel]:
    """Irradiance must come before module temperature in `names`, which is checked against it."""
    sensors: list[CheckedChannel] = []
    for name in names:
        for label, column, origin in _channels(ds, name):
            if origin == "modelled":
                sensors.append(CheckedChannel(name, label, [skipped("all", "It is modelled, not measured.")], column))
            else:
                sensors.append(_check(ds, name, label, column, sensors))
    return sensors


def best_sensors(sensors: list[CheckedChannel]) -> dict[str, str]:
    """The fewest failures; then, among the nearly complete, the steadiest against the clear sky; then the fullest."""
    best = {}
    for name in dict.fromkeys(sensor.name for sensor in sensors if sensor.label is not None):
        rivals = [sensor for sensor in sensors if sensor.name == name and sensor.label is not None]
        fewest = min(sensor.failures for sensor in rivals)
        counts = {sensor: np.count_nonzero(sensor.readings > 0) for sensor in rivals if sensor.failures == fewest}
        full = [sensor for sensor, count in counts.items() if count >= _NEARLY_AS_COMPLETE * max(counts.values())]
        best[name] = str(min(full, key=lambda sensor: (sensor.unsteadiness, -counts[sensor])).label)
    return best


def _channels(ds: xr.Dataset, name: str) -> Iterator[tuple[str | None, Floats, str]]:
    """Each sensor of a variable with its origin: those on the `sensor` dimension, or else the variable itself."""
    if f"sensor_{name}" in ds.data_vars:
        several = ds[f"sensor_{name}"]
        if set(several.dims) != {"time", "sensor"}:
            raise PLRError(f"sensor_{name} must have the dimensions time and sensor, not {several.dims}. Rename them.")
        columns = np.asarray(several.transpose("sensor", "time").values, float)
        for label, column in zip(several["sensor"].values, columns, strict=True):
            if np.isfinite(column).any():
                yield str(label), column, several.attrs.get("origin", "measured")
    elif name in ds.data_vars and np.isfinite(column := ds[name].values).any():
        if f"{name}_imputed" in ds.data_vars:
            column = np.where(ds[f"{name}_imputed"].values, np.nan, column)
        yield None, column, ds[name].attrs["origin"]


def _check(
    ds: xr.Dataset, name: str, label: str | None, column: Floats, earlier: list[CheckedChannel]
) -> CheckedChannel:
    timeline, solar = timeline_of(ds), name in SOLAR
    low, high = accepted_range(column, name)
    frozen, beyond = stuck(column, timeline.step / HOUR, solar=solar), (column > high) | (not solar and column < low)
    readings = np.where(frozen | beyond, np.nan, np.maximum(column, low))
    valid = readings > 0 if solar else ~np.isnan(readings)
    count, most = max(1, np.count_nonzero(~np.isnan(column))), 100 - _LEAST_VALID if solar else _MOST_ERRONEOUS
    checks = [
        judged("stuck", 100 * frozen.sum() / count, "% of readings", "The channel is often frozen.", high=most),
        judged("range", 100 * beyond.sum() / count, "% of readings", "Many are impossible. Check the unit.", high=most),
        judged("length", _days_spanned(valid, timeline), "days", "It covers under two years.", low=PASSING_DAYS),
    ]
    if not solar:
        erroneous = 100 * (frozen | beyond).sum() / count
        checks.append(judged("erroneous", erroneous, "% of readings", "Too many are stuck or impossible.", high=most))
        return CheckedChannel(name, label, checks + _temperature_checks(name, readings, timeline, earlier), readings)
    checks.append(judged("valid_share", 100 * valid.mean(), "% of samples", "Too few are left.", low=_LEAST_VALID))
    channel = SolarChannel(ds, name, readings)
    comparable = label is not None and timeline.is_subdaily and site_of(ds).is_located
    return CheckedChannel(
        name, label, checks + solar_checks(channel), readings, channel.unsteadiness if comparable else np.inf
    )


def _days_spanned(valid: Mask, timeline: Timeline) -> int:
    at = np.flatnonzero(valid)
    if not at.size:
        return 0
    return int(timeline.day[at[-1]] - timeline.day[at[0]] + max(1, round(timeline.hours[at[-1]] * HOUR / DAY)))


def _temperature_checks(
    name: str, readings: Floats, timeline: Timeline, earlier: list[CheckedChannel]
) -> list[CheckResult]:
    read = ~np.isnan(readings)
    if not read.any():
        return [skipped("mean", "No valid reading is left.")]
    low, high = _TEMPERATURE_MEANS[name]
    mean = judged("mean", readings[read].mean(), "°C", "The mean is implausible. Check the unit.", low=low, high=high)
    if name == "temp_air":
        return [mean]
    if not timeline.is_subdaily:
        return [mean, skipped("correlation", "Daily means follow the season more than the sun.")]
    for sensor in earlier:
        both = read & ~np.isnan(sensor.readings)
        if sensor.name in _IRRADIANCE and sensor.passes("length") and not sensor.failures and both.sum() > 2:
            with np.errstate(invalid="ignore", divide="ignore"):  # a constant reading correlates with nothing
                correlation = np.nan_to_num(np.corrcoef(readings[both], sensor.readings[both])[0, 1])
            reason = f"It does not follow {sensor.channel}. The sensor may have come off the module."
            return [mean, judged("correlation", correlation, "r", reason, low=_LEAST_CORRELATION)]
    return [mean, skipped("correlation", "There is no valid irradiance sensor to compare with.")]


def _tier(sensors: list[CheckedChannel], valid: list[CheckedChannel]) -> Literal[1, 2] | None:
    names = {sensor.name for sensor in valid}
    if "power" not in names:
        return None
    if names & set(_IRRADIANCE) and names & set(_TEMPERATURE_MEANS):
        return 1
    return 2 if any(sensor.name in _IRRADIANCE and sensor.passes("length") for sensor in sensors) else None
