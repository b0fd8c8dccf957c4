"""Irradiance sensors and thermometers that fail, foul or sit in the wrong place."""

from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from plr_notebook.core.settings import setting
from plr_notebook.core.timeline import DAY, YEAR
from plr_notebook.simulation.array import irradiance_on
from plr_notebook.simulation.clock import Clock
from plr_notebook.simulation.fault import DatedFault, Fault, random_periods
from plr_notebook.simulation.randomness import red_noise
from plr_notebook.simulation.shade import ShadeFault
from plr_notebook.simulation.state import Log
from plr_notebook.simulation.truth import TimeRange, TrueFault

_DEEPEST_SOILING = 0.4  # new dust lands on old, so the loss levels off


class DeadSensor(DatedFault):
    """An irradiance sensor stops responding to light, and reads zeros, a small floor or noise."""

    usual_start = 0.7

    floor: float = setting(0.0, "The mean reading.", unit="W/m²", low=-100, high=2000)
    noise: float = setting(0.0, "The readings' standard deviation.", unit="W/m²", low=0, high=1000)
    channel: str = setting("poa_global", "The sensor.")

    def on_instruments(self, log: Log, rng: np.random.Generator) -> TrueFault:
        spell = self.spell(log.clock)
        when = log.clock.between(*spell)
        log.channel(self.channel)[when] = self.floor + self.noise * red_noise(rng, len(when), 4)[when]
        return TrueFault("sensor_failure", self.channel, (spell,), -100.0, "%")


class FadingSensor(Fault):
    """An irradiance sensor fades in and out for months, as with moisture or a corroded contact."""

    count: int = setting(3, "How often.", low=1, high=100)
    days: float = setting(120.0, "Mean length.", unit="days", low=2, high=3650)
    depth: float = setting(0.6, "The share of the reading that is lost at the worst.", low=0.01, high=1)
    channel: str = setting("poa_global", "The sensor.")

    def on_instruments(self, log: Log, rng: np.random.Generator) -> TrueFault:
        clock = log.clock
        spells, lost = random_periods(clock, rng, self.count, self.days), np.zeros(len(clock.days))
        for start, end in spells:
            days = np.flatnonzero((clock.days >= start) & (clock.days < end))
            swell = np.sqrt(np.sin(np.pi * (np.arange(len(days)) + 0.5) / len(days)))
            lost[days] = self.depth * swell * ndtr(0.5 + red_noise(rng, len(days), 12))
        log.channel(self.channel)[:] *= 1 - lost[clock.day]
        return TrueFault("sensor_failure", self.channel, spells, -100 * float(lost.max()), "%")


class SensorSoiling(Fault):
    """Dirt gathers on an irradiance sensor until someone wipes it off. The array stays clean."""

    rate: float = setting(0.04, "Typical loss for each day.", unit="%/day", low=0.001, high=3)
    wipe_every: float = setting(240.0, "Mean time between cleanings.", unit="days", low=4, high=36500)
    channel: str = setting("poa_global", "The sensor.")

    def on_instruments(self, log: Log, rng: np.random.Generator) -> TrueFault:
        clock = log.clock
        spells, soiling_loss = _between_visits(clock, rng, self.wipe_every, spread=0.5), np.zeros(len(clock.days))
        for start, end in spells:
            days = (clock.days >= start) & (clock.days < end)
            fallen = self.rate / 100 * rng.lognormal(-0.045, 0.3) * np.cumsum(rng.exponential(size=days.sum()))
            soiling_loss[days] = -_DEEPEST_SOILING * np.expm1(-fallen / _DEEPEST_SOILING)
        log.channel(self.channel)[:] *= 1 - soiling_loss[clock.day]
        return TrueFault("sensor_soiling", self.channel, spells, -self.rate, "%/day")


class RecalibratedSensor(Fault):
    """An irradiance sensor drifts all the time, and is recalibrated every few years."""

    rate: float = setting(-1.5, "Change of the reading.", unit="%/year", low=-10, high=10)
    every: float = setting(2.5, "Mean time between calibrations.", unit="years", low=0.1, high=50)
    calibration_error: float = setting(0.4, "Standard deviation of each new calibration.", unit="%", low=0, high=10)
    channel: str = setting("poa_global", "The sensor.")

    def on_instruments(self, log: Log, rng: np.random.Generator) -> TrueFault:
        clock = log.clock
        spells = _between_visits(clock, rng, self.every * (YEAR / DAY), spread=0.2)
        errors = [0, *rng.normal(0, self.calibration_error, len(spells) - 1)]
        for (start, end), error in zip(spells, errors, strict=True):
            when = clock.between(start, end)
            years = clock.years[when] - (start - clock.start) / YEAR
            log.channel(self.channel)[when] *= np.maximum(1 + (error + self.rate * years) / 100, 0)
        return TrueFault("sensor_drift", self.channel, spells, self.rate, "%/year")


class NightOffset(DatedFault):
    """An irradiance sensor reads a constant too much, which shows as a floor at night."""

    usual_start = 0.0

    offset: float = setting(12.0, "The reading in the dark.", unit="W/m²", low=-100, high=200)
    channel: str = setting("poa_global", "The sensor.")

    def on_instruments(self, log: Log, rng: np.random.Generator) -> TrueFault:
        spell = self.spell(log.clock)
        column, when = log.channel(self.channel), log.clock.between(*spell)
        column[when] = np.where(log.weather.sun.up > 0, column, 0)[when] + self.offset
        return TrueFault("sensor_offset", self.channel, (spell,), self.offset, "W/m²")


class ShadedSensor(ShadeFault):
    """A mast, wall or tree shades an irradiance sensor for part of the day, but not the array."""

    channel: str = setting("poa_global", "The sensor.")

    def on_instruments(self, log: Log, rng: np.random.Generator) -> TrueFault:
        column = log.channel(self.channel)
        left, truth = self.shade(log.clock, log.weather.sun, log.irradiance_on(self.channel), self.channel)
        column *= left
        return truth


class SensorPlane(DatedFault):
    """An irradiance sensor lies in another plane than the array: by default, horizontal."""

    usual_start = 0.0

    tilt: float = setting(0.0, "The sensor's tilt.", unit="°", low=0, high=90)
    azimuth: float | None = setting(None, "East of north; None for the array's.", unit="°", low=0, high=360)
    channel: str = setting("poa_global", "The sensor.")

    def on_instruments(self, log: Log, rng: np.random.Generator) -> TrueFault:
        site, spell, column = log.site, self.spell(log.clock), log.channel(self.channel)
        azimuth = next(one for one in (self.azimuth, site.azimuth, site.axis_azimuth) if one is not None)
        seen = irradiance_on(site.replace(mount="fixed", tilt=self.tilt, azimuth=azimuth), log.weather).total
        meant = log.irradiance_on(self.channel).total
        when = log.clock.between(*spell) & (meant > 0)
        column[when] *= seen[when] / meant[when]
        return TrueFault("orientation", self.channel, (spell,), self.tilt - (site.tilt or 0), "°")


class RailedThermometer(DatedFault):
    """A broken lead pins a thermometer at the end of its range."""

    reading: float = setting(110.0, "What it shows.", unit="°C", low=-1000, high=1000)
    noise: float = setting(0.0, "The readings' standard deviation.", unit="K", low=0, high=20)
    channel: str = setting("temp_module", "The thermometer.")

    def on_instruments(self, log: Log, rng: np.random.Generator) -> TrueFault:
        spell = self.spell(log.clock)
        when = log.clock.between(*spell)
        log.channel(self.channel)[when] = rng.normal(self.reading, self.noise, when.sum())
        return TrueFault("temperature_sensor", self.channel, (spell,), self.reading, "°C")


class ThermometerOffset(DatedFault):
    """A thermometer reads too high or too low, by day and by night."""

    offset: float = setting(6.0, "Reading minus truth.", unit="K", low=-50, high=50)
    channel: str = setting("temp_module", "The thermometer.")

    def on_instruments(self, log: Log, rng: np.random.Generator) -> TrueFault:
        spell = self.spell(log.clock)
        log.channel(self.channel)[log.clock.between(*spell)] += self.offset
        return TrueFault("temperature_sensor", self.channel, (spell,), self.offset, "K")


class DetachingModuleSensor(DatedFault):
    """The temperature probe slowly comes off the module. After `days`, it is stuck back on."""

    usual_start = 0.3

    contact: float = setting(0.3, "The share of the module's warming that it sees in the end.", low=0, high=0.99)

    def on_instruments(self, log: Log, rng: np.random.Generator) -> TrueFault:
        spell = self.spell(log.clock)
        module, when = log.channel("temp_module"), log.clock.between(*spell)
        module[when] -= np.linspace(0, 1 - self.contact, when.sum()) * (module - log.channel("temp_air"))[when]
        return TrueFault("temperature_sensor", "temp_module", (spell,), -100 * (1 - self.contact), "%")


def _between_visits(clock: Clock, rng: np.random.Generator, mean_days: float, spread: float) -> tuple[TimeRange, ...]:
    """The record, cut at visits whose intervals stray from their mean by up to the share `spread`."""
    count = int(len(clock.days) / (mean_days * (1 - spread))) + 1
    visits = np.cumsum(mean_days * rng.uniform(1 - spread, 1 + spread, count)).astype(int)
    return tuple(pairwise([clock.start, *clock.days[visits[visits < len(clock.days)]], clock.end]))
