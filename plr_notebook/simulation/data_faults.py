"""Faults of instruments, clocks, loggers and records. They cost no energy."""

import numpy as np
import pandas as pd

from plr_notebook.core.dataset import Mask
from plr_notebook.core.errors import PLRError
from plr_notebook.core.settings import setting
from plr_notebook.core.timeline import DAY, HOUR, YEAR
from plr_notebook.simulation.fault import DatedFault, Fault, periods_of, random_periods, within
from plr_notebook.simulation.state import Log, Plant
from plr_notebook.simulation.truth import TrueFault
from plr_notebook.weather.timing import read_later


class SensorDrift(DatedFault):
    """A sensor's gain changes steadily. After `days`, it is recalibrated."""

    usual_start = 0.0

    rate: float = setting(-1.0, "Change of the reading.", unit="%/year", low=-10, high=10)
    channel: str = setting("poa_global", "The sensor.")

    def on_instruments(self, log: Log, rng: np.random.Generator) -> TrueFault:
        spell = self.spell(log.clock)
        when = log.clock.between(*spell)
        years = log.clock.years[when] - (spell[0] - log.clock.start) / YEAR
        log.channel(self.channel)[..., when] *= np.maximum(1 + self.rate / 100 * years, 0)
        return TrueFault("sensor_drift", self.channel, (spell,), self.rate, "%/year")


class SensorStep(DatedFault):
    """A sensor is replaced or recalibrated."""

    size: float = setting(5.0, "Change of the reading.", unit="%", low=-90, high=200)
    channel: str = setting("poa_global", "The sensor.")

    def on_instruments(self, log: Log, rng: np.random.Generator) -> TrueFault:
        spell = self.spell(log.clock)
        log.channel(self.channel)[..., log.clock.between(*spell)] *= 1 + self.size / 100
        return TrueFault("sensor_step", self.channel, (spell,), self.size, "%")


class MeterStep(DatedFault):
    """The meter is replaced or rescaled. The inverters' own readings stay."""

    usual_start = 0.6

    size: float = setting(-5.0, "Change of the reading.", unit="%", low=-90, high=200)

    def on_instruments(self, log: Log, rng: np.random.Generator) -> TrueFault:
        spell = self.spell(log.clock)
        log.channel("power")[log.clock.between(*spell)] *= 1 + self.size / 100
        return TrueFault("power_step", "power", (spell,), self.size, "%")


class LooseModuleSensor(DatedFault):
    """The temperature probe comes off the module and reads nearer to the air."""

    contact: float = setting(0.3, "The share of the module's warming that it still sees.", low=0, high=0.99)

    def on_instruments(self, log: Log, rng: np.random.Generator) -> TrueFault:
        spell = self.spell(log.clock)
        module, when = log.channel("temp_module"), log.clock.between(*spell)
        module[when] -= (1 - self.contact) * (module - log.channel("temp_air"))[when]
        return TrueFault("loose_sensor", "temp_module", (spell,), -100 * (1 - self.contact), "%")


class ClockShift(DatedFault):
    """A wrong clock, for the whole logger or one channel. With `start=0` it is wrong throughout."""

    hours: float = setting(1.0, "How far the stamps run ahead.", unit="h", low=-14, high=14)
    channel: str | None = setting(None, "The channel; None for all.")

    def on_instruments(self, log: Log, rng: np.random.Generator) -> TrueFault:
        spell = self.spell(log.clock)
        hours = _shift(log, self.channel, log.clock.between(*spell), self.hours)
        return TrueFault("clock_shift", self.channel or "all", (spell,), hours, "h")


class ClockDrift(Fault):
    """A logger's clock that runs fast or slow, and is set right at intervals."""

    rate: float = setting(-12.0, "How far the stamps run ahead.", unit="min/year", low=-120, high=120)
    every: float = setting(3.5, "The time between two settings.", unit="years", low=0.1)
    channel: str | None = setting(None, "The channel; None for all.")

    def on_instruments(self, log: Log, rng: np.random.Generator) -> TrueFault:
        clock = log.clock
        ahead = self.rate / 60 * (clock.years % self.every) * (HOUR / clock.step)
        for column in log.select(self.channel):
            column[...] = np.apply_along_axis(read_later, -1, column, -ahead)
        return TrueFault("clock_drift", self.channel or "all", ((clock.start, clock.end),), self.rate, "min/year")


class DaylightSaving(Fault):
    """A clock that follows summer time, read as if it did not."""

    channel: str | None = setting(None, "The channel; None for all.")

    def on_instruments(self, log: Log, rng: np.random.Generator) -> TrueFault | None:
        clock = log.clock
        for zone in (clock.zone, "Europe/Rome" if (log.site.latitude or 0) >= 0 else "Australia/Sydney"):
            noons = clock.days + 12 * HOUR
            offset = noons - noons.tz_localize(zone, nonexistent="shift_forward").tz_convert(None)
            summer = np.asarray(offset > offset.min())
            if summer.any():
                hours = _shift(log, self.channel, summer[clock.day], 1.0)
                return TrueFault("clock_shift", self.channel or "all", periods_of(clock, summer), hours, "h")
        return None


class Gaps(Fault):
    """The logger records nothing, for days at a time and for single samples."""

    count: int = setting(5, "How many long gaps.", low=1, high=1000)
    days: float = setting(15.0, "Their mean length.", unit="days", low=0.5, high=3650)
    dropouts: float = setting(0.005, "The share of single samples that are missing too.", low=0, high=0.9)
    channel: str | None = setting(None, "The channel; None for all.")

    def on_log(self, log: Log, rng: np.random.Generator) -> TrueFault:
        spells = random_periods(log.clock, rng, self.count, self.days)
        missing = within(log.clock, spells) | (rng.uniform(size=len(log.clock.utc)) < self.dropouts)
        for column in log.select(self.channel):
            column[..., missing] = np.nan
        return TrueFault("gap", self.channel or "all", spells, 100 * float(missing.mean()), "%")


class Stuck(Fault):
    """A channel freezes in the daytime and repeats its last value."""

    count: int = setting(3, "How often.", low=1, high=1000)
    days: float = setting(8.0, "Mean length.", unit="days", low=0.5, high=3650)
    channel: str = setting("poa_global", "The channel.")

    def on_log(self, log: Log, rng: np.random.Generator) -> TrueFault:
        column, clock = log.channel(self.channel), log.clock
        spells = tuple(
            (start + int(rng.integers(9, 16)) * HOUR, end)
            for start, end in random_periods(clock, rng, self.count, self.days)
        )
        for spell in spells:
            rows = np.flatnonzero(clock.between(*spell))
            column[..., rows] = column[..., rows[:1]]
        return TrueFault("stuck", self.channel, spells, sum((end - start) / DAY for start, end in spells), "days")


class Spikes(Fault):
    """Single samples far above anything possible."""

    count: int = setting(30, "How many.", low=1, high=100_000)
    channel: str = setting("power", "The channel.")

    def on_log(self, log: Log, rng: np.random.Generator) -> TrueFault:
        column, clock = log.channel(self.channel), log.clock
        rows = np.unique(rng.integers(len(clock.utc), size=self.count))
        column[..., rows] = np.nan_to_num(column).max() * rng.uniform(1.5, 8, len(rows))
        spells = tuple((start, start + clock.step) for start in clock.local[rows])
        return TrueFault("spike", self.channel, spells, len(rows), "samples")


class CommunicationOutage(DatedFault):
    """The plant runs, but an inverter or the whole logger does not report. The meter's counter catches up."""

    usual_start = 0.7

    days: float | None = setting(10, "How long it lasts; None for the rest of the record.", unit="days", low=0.01)
    inverter: int | None = setting(None, "Which inverter, counted from 1; None for the whole logger.", low=1)
    zeros: bool = setting(False, "Whether the silent power is logged as 0 rather than left empty.")

    def on_plant(self, plant: Plant, rng: np.random.Generator) -> None:
        plant.rows(self.inverter)
        plant.extras.add("energy_counter")

    def on_log(self, log: Log, rng: np.random.Generator) -> TrueFault:
        spell = self.spell(log.clock)
        when, silence = log.clock.between(*spell), 0.0 if self.zeros else np.nan
        if self.inverter is None:
            for name, column in log.channels.items():
                column[..., when] = silence if name.endswith("power") else np.nan
        else:
            log.channel("inverter_power")[self.inverter - 1, when] = silence
        channel = "all" if self.inverter is None else f"inverter {self.inverter}"
        return TrueFault("communication_outage", channel, (spell,), (spell[1] - spell[0]) / DAY, "days")


class WrongOrientation(Fault):
    """The site states another orientation than the array has. A tracker is stated as a fixed rack."""

    azimuth: float = setting(35.0, "Stated minus true azimuth.", unit="°", low=-180, high=180)
    tilt: float = setting(0.0, "Stated minus true tilt.", unit="°", low=-90, high=90)

    def on_log(self, log: Log, rng: np.random.Generator) -> TrueFault:
        site = log.site
        tilt, azimuth = (site.tilt or 0, site.azimuth or 0) if site.mount == "fixed" else (20, site.axis_azimuth)
        stated_tilt = float(np.clip(tilt + self.tilt, 0, 90))
        log.site = site.replace(mount="fixed", tilt=stated_tilt, azimuth=(azimuth + self.azimuth) % 360)
        size = max(self.azimuth, stated_tilt - tilt, key=abs)
        return TrueFault("orientation", "site", ((log.clock.start, log.clock.end),), size, "°")


class WrongUnits(DatedFault):
    """A channel is logged in another unit than it says: by default, kW for W."""

    usual_start = 0.0

    factor: float = setting(0.001, "What the values are multiplied by; 1.8 for °F.", low=1e-9, high=1e9)
    offset: float = setting(0.0, "What is then added; 32 for °F.")
    channel: str = setting("power", "The channel.")

    def on_log(self, log: Log, rng: np.random.Generator) -> TrueFault:
        spell = self.spell(log.clock)
        column, when = log.channel(self.channel), log.clock.between(*spell)
        column[..., when] = column[..., when] * self.factor + self.offset
        return TrueFault("units", self.channel, (spell,), self.factor, "×")


def _shift(log: Log, channel: str | None, when: Mask, hours: float) -> float:
    """Stamp readings late by the whole number of samples nearest to `hours`, and return that shift [h]."""
    samples = round(pd.Timedelta(hours=hours) / log.clock.step)
    if samples == 0:
        raise PLRError(f"A clock shift of {hours:g} h is too small for this step. Use a larger one or a finer step.")
    for column in log.select(channel):
        column[..., when] = np.roll(column, samples, axis=-1)[..., when]
    return float(samples * log.clock.step / HOUR)
