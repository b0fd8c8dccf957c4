"""The data as they pass through the audit: every channel by itself, and what has been decided so far."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import xarray as xr

from plr_notebook.audit.periods import days_of
from plr_notebook.core.dataset import VARIABLES, Codes, Floats, Mask, has, site_of, values, with_values, with_variable
from plr_notebook.core.finding import Finding
from plr_notebook.core.series import period_codes
from plr_notebook.core.timeline import Timeline, timeline_of
from plr_notebook.metrics.clear_sky_detection import ClearPeriods
from plr_notebook.metrics.daily_performance import DailyPerformance
from plr_notebook.quality.inverters import InverterStates, without_inverter_outages
from plr_notebook.quality.operation import curtailed, standing_still
from plr_notebook.weather.expectation import STC_IRRADIANCE, capacity_w
from plr_notebook.weather.timing import DayTiming, day_timings

SKY = -1  # in `source`: the clear sky stands in for the sensors
IRRADIANCE = ("poa_global", "ghi")
EXPECTED = "power_expected"  # from the user's own model; it is checked and weighed like an irradiance sensor
THERMOMETERS = ("temp_module", "temp_air")


@dataclass(frozen=True, eq=False)
class Channel:
    """One column of readings: the meter, an inverter or a sensor."""

    name: str  # the variable's, or the column's if the variable has several
    variable: str
    values: Floats
    is_measured: bool = True

    @property
    def spoken(self) -> str:
        """Its name within a sentence."""
        if self.name == EXPECTED:
            return VARIABLES[EXPECTED][1]
        words = VARIABLES[self.variable][1]
        if self.variable == "inverter_power":
            return f"power ({self.name})"
        return words if self.name == self.variable else f"{words} ({self.name})"

    @property
    def title(self) -> str:
        """Its name at the start of a sentence."""
        return self.spoken[0].upper() + self.spoken[1:]

    @property
    def unit(self) -> str:
        return VARIABLES[self.variable][0].replace("m2", "m²").replace("degC", "°C")


@dataclass(frozen=True, eq=False)
class References:
    """Each sensor's daily log ratio to its own usual clear sky, all on the same samples, so that haze is common."""

    sensors: tuple[Channel, ...]
    levels: tuple[DailyPerformance, ...]
    source: Codes  # for each row, the position of the sensor in use, or SKY

    @property
    def in_use(self) -> DailyPerformance:
        """The level of whichever source is in use."""
        rows, main = np.arange(len(self.source)), self.levels[0]
        log, sigma = (
            np.array([getattr(level, part) for level in self.levels])[self.source, rows] for part in ("log", "sigma")
        )
        return replace(main, log=np.where(self.source == SKY, np.nan, log), sigma=sigma)

    def less(self, log_gains: Floats) -> "References":
        """With a gain (sensor, row) taken out of each sensor."""
        return replace(
            self, levels=tuple(level.less(gain) for level, gain in zip(self.levels, log_gains, strict=False))
        )


@dataclass(frozen=True, eq=False)
class Days:
    """Arrays over the rows of the daily index."""

    length: float  # of a row [days]
    blank: Mask  # nothing was logged
    dead: Mask  # no output
    counted: Mask  # blank or dead, but the energy counter kept rising
    low: Mask  # dead, or in a dip
    remaining: Floats  # the share of output left in a dip; 1 outside
    relative: Floats  # output against the nearby days
    irradiance: Floats  # irradiation against a clear day's; NaN if unknown

    def rows(self, days: float) -> int:
        return int(days / self.length)


@dataclass(frozen=True, eq=False)
class Record:
    """Each stage of the audit returns a new one. `ds` gets the channels' values once they are combined."""

    ds: xr.Dataset
    channels: Mapping[str, Channel]  # of each variable, the one that the dataset uses comes first
    is_summed: bool = False  # power is the sum of the inverters, not a meter
    findings: tuple[Finding, ...] = ()
    notes: tuple[str, ...] = ()
    left_out: Mapping[str, Mask] = field(default_factory=dict)  # samples, by kind
    clear: ClearPeriods | None = None  # of the irradiance in use, or else of power
    source: Codes | None = None  # for each row, the irradiance channel in use; see `references.py`
    references: References | None = None
    index: DailyPerformance | None = None  # daily performance, with steps, soiling and the sensor's gain still in
    days: Days | None = None

    @classmethod
    def of(cls, ds: xr.Dataset) -> "Record":
        channels: dict[str, Channel] = {}
        for channel in _channels(ds):
            name = channel.name if channel.name not in channels else f"{channel.name} ({channel.variable})"
            channels[name] = replace(channel, name=name)
        return cls(ds, channels, _is_summed(ds))

    @cached_property
    def timeline(self) -> Timeline:
        return timeline_of(self.ds)

    @cached_property
    def codes(self) -> Codes:
        """Each sample's row in a daily series; coarser data have a row for each sample."""
        return period_codes(self.timeline, "day")[0]

    @cached_property
    def size(self) -> int:
        return len(period_codes(self.timeline, "day")[1])

    @cached_property
    def whole_plant(self) -> tuple[xr.Dataset, InverterStates]:
        return without_inverter_outages(self.ds)

    @cached_property
    def under_set_point(self) -> Mask:
        """The rows on which the grid operator limits power."""
        return np.asarray(np.bincount(self.codes, curtailed(self.ds), self.size) > 0)

    @property
    def arrays(self) -> list[Channel]:
        """The channels of power that were logged: the inverters, or else the meter."""
        return self.of_variable("inverter_power" if self.is_summed else "power")

    @cached_property
    def timings(self) -> dict[str, DayTiming]:
        """The days of the arrays and of the irradiance sensors against the sun."""
        columns = {each.name: each.values for each in (*self.arrays, *self.of_variable(*IRRADIANCE))}
        timings = day_timings(columns, self.timeline, site_of(self.ds).longitude)
        # A battery, or a tracker that stays east or west, moves the middle of the day.
        still = standing_still(self.ds) | self.days_with("battery")
        return {name: replace(each, late=np.where(still, np.nan, each.late)) for name, each in timings.items()}

    def of_variable(self, *variables: str) -> list[Channel]:
        return [channel for name in variables for channel in self.channels.values() if channel.variable == name]

    def named(self, name: str) -> Channel | None:
        """The channel of this name, or the first of this variable."""
        return self.channels.get(name) or next(iter(self.of_variable(name)), None)

    def acted_on(self, *kinds: str) -> list[Finding]:
        return [item for item in self.findings if item.kind in kinds and item.status != "overruled"]

    def days_with(self, *kinds: str, channel: str | None = None) -> Mask:
        """The rows that such findings affect, of any channel or of one."""
        return days_of(self.timeline, (item for item in self.acted_on(*kinds) if channel in (None, *item.channels)))

    def overruled_days(self, *kinds: str) -> Mask:
        """The rows for which the user has rejected such a finding. They must not come back as another kind."""
        return days_of(
            self.timeline, (item for item in self.findings if item.kind in kinds and item.status == "overruled")
        )

    def with_channels(self, columns: Mapping[str, Floats]) -> "Record":
        changed = {name: replace(self.channels[name], values=column) for name, column in columns.items()}
        return replace(self, channels={**self.channels, **changed})

    def with_power(self, power: Floats) -> "Record":
        return replace(self.with_channels({"power": power}), ds=with_values(self.ds, power=power))

    def noting(self, *notes: str) -> "Record":
        return replace(self, notes=(*self.notes, *notes))


def with_expected_power(ds: xr.Dataset) -> xr.Dataset:
    """Where the data have no irradiance in the array's plane, the user's expected power stands in for it."""
    if not has(ds, EXPECTED) or has(ds, "poa_global"):
        return ds
    return with_variable(ds, "poa_global", _as_irradiance(ds), "modelled", sensor=EXPECTED)


def _as_irradiance(ds: xr.Dataset) -> Floats:
    """Expected power on the scale of the measured irradiance, or else of the light that would give it."""
    expected = values(ds, EXPECTED)
    if has(ds, "poa_global"):
        return expected * np.nanquantile(values(ds, "poa_global"), 0.95) / (np.nanquantile(expected, 0.95) or 1)
    return expected * STC_IRRADIANCE / (0.9 * capacity_w(with_values(ds, power=expected)))


def _channels(ds: xr.Dataset) -> Iterator[Channel]:
    yield Channel("power", "power", values(ds, "power"))
    for variable in (name for name in (*IRRADIANCE, *THERMOMETERS) if has(ds, name)):
        is_measured = ds.variables[variable].attrs.get("origin") != "modelled"
        for name, column in _sensors(ds, variable).items():
            yield Channel(name, variable, column, is_measured or name == EXPECTED)
    if "inverter_power" in ds.variables and ds["inverter_power"].ndim == 2:
        for name, column in labelled_columns(ds["inverter_power"]).items():
            yield Channel(name, "inverter_power", column)


def labelled_columns(several: xr.DataArray) -> dict[str, Floats]:
    """The columns that hold any value."""
    several = several.transpose(..., "time")
    pairs = zip(several[several.dims[0]].values, np.ascontiguousarray(several.values, float), strict=True)
    return {str(label): column for label, column in pairs if not np.isnan(column).all()}


def _sensors(ds: xr.Dataset, variable: str) -> dict[str, Floats]:
    """Every sensor of a variable, the one in use first."""
    main = values(ds, variable)
    others = labelled_columns(ds[f"sensor_{variable}"]) if f"sensor_{variable}" in ds.data_vars else {}
    numbered = (str(name) for name in ds.data_vars if re.fullmatch(rf"{variable}_\d+", str(name)))
    others |= {name: values(ds, name) for name in numbered if ds[name].dims == ("time",) and has(ds, name)}
    label = ds.variables[variable].attrs.get("sensor")
    if variable == "poa_global" and has(ds, EXPECTED):
        others[EXPECTED] = main if label == EXPECTED else _as_irradiance(ds)
    if label not in others:
        label = next((name for name, column in others.items() if np.array_equal(column, main, True)), variable)
    return {label: main} | {name: column for name, column in others.items() if name != label}


def _is_summed(ds: xr.Dataset) -> bool:
    """The reader's word is checked, since power may have been edited since."""
    if ds.variables["power"].attrs.get("summed") != "inverters" or "inverter_power" not in ds.variables:
        return False
    apart = np.abs(ds["inverter_power"].sum("inverter", skipna=False).to_numpy() - values(ds, "power"))
    return bool(np.mean(apart > 1e-4 * np.nanmax(values(ds, "power"))) < 0.01)
