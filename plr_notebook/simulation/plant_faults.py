"""Faults that cost energy."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from plr_notebook.core.dataset import Floats
from plr_notebook.core.grouping import group_mean, group_sum
from plr_notebook.core.settings import setting
from plr_notebook.core.timeline import DAY
from plr_notebook.simulation.fault import DatedFault, Fault, channel_of, periods_of
from plr_notebook.simulation.state import Plant
from plr_notebook.simulation.truth import TrueFault

_DEEPEST_SOILING = 0.35  # new dust lands on old, so the loss levels off


class UndersizedInverter(Fault):
    """Inverters smaller than the array, which clip its power. The site does not state their limit."""

    dc_ac_ratio: float = setting(1.45, "DC nameplate over the AC limit.", low=1, high=5)

    def on_plant(self, plant: Plant, rng: np.random.Generator) -> TrueFault:
        limit_kw = (plant.site.capacity_kw or 0) / self.dc_ac_ratio
        plant.limit("clipping", np.array(1000 * limit_kw))
        return TrueFault("clipping", "power", ((plant.clock.start, plant.clock.end),), limit_kw, "kW")


Clipping = UndersizedInverter  # its released name, which a filter has too


class Curtailment(DatedFault):
    """An export limit that changes."""

    limits: tuple[float, ...] = setting((0.6, 0.45), "Shares of the DC nameplate, each for an equal time.")
    share_of_days: float = setting(1.0, "The share of days on which the limit applies.", low=0.01, high=1)
    log_setpoint: bool = setting(False, "Whether the dataset has the limit, as `power_setpoint`.")

    def model_post_init(self, context: object) -> None:
        if not self.limits or min(self.limits) < 0:
            raise ValueError("limits must be shares of the DC nameplate, such as (0.6, 0.45).")

    def on_plant(self, plant: Plant, rng: np.random.Generator) -> TrueFault:
        clock, capacity_kw = plant.clock, plant.site.capacity_kw or 0
        plant.extras |= {"power_setpoint"} if self.log_setpoint else set()
        start, end = self.spell(clock)
        days = np.flatnonzero((clock.days >= start) & (clock.days < end))
        limit = np.full(len(clock.days), np.inf)
        limit[days] = np.array(self.limits)[np.arange(len(days)) * len(self.limits) // len(days)]
        limit[days[1:][rng.uniform(size=len(days) - 1) > self.share_of_days]] = np.inf
        plant.limit("curtailment", 1000 * capacity_kw * limit[clock.day])
        spells = periods_of(clock, np.isfinite(limit))
        return TrueFault("curtailment", "power", spells, capacity_kw * min(self.limits), "kW")


class RisingCurtailment(DatedFault):
    """The grid operator caps the plant around midday, on more days each year and at a new level each time."""

    usual_start = 0.2

    share_of_days: float = setting(0.5, "The share of days with a cap in the end; it starts at 0.", low=0.01, high=1)
    lowest: float = setting(0.3, "The lowest cap, as a share of the DC nameplate.", low=0, high=1)
    highest: float = setting(0.65, "The highest cap, as a share of the DC nameplate.", low=0, high=1)
    log_setpoint: bool = setting(False, "Whether the dataset has the cap, as `power_setpoint`.")

    def on_plant(self, plant: Plant, rng: np.random.Generator) -> TrueFault:
        clock, capacity_kw, count = plant.clock, plant.site.capacity_kw or 0, len(plant.clock.days)
        plant.extras |= {"power_setpoint"} if self.log_setpoint else set()
        start, end = self.spell(clock)
        days = np.flatnonzero((clock.days >= start) & (clock.days < end))
        capped = np.zeros(count, bool)
        capped[days] = rng.uniform(size=len(days)) < np.linspace(0, self.share_of_days, len(days))
        capped[days[-1]] = True  # so that there is one
        first, last = rng.uniform(8, 11.5, count), rng.uniform(13, 17, count)
        hour, day = plant.weather.sun.solar_time, clock.day
        watts = 1000 * capacity_kw * (self.lowest + (self.highest - self.lowest) * rng.uniform(size=count))
        plant.limit("curtailment", np.where(capped[day] & (hour > first[day]) & (hour < last[day]), watts[day], np.inf))
        return TrueFault("curtailment", "power", periods_of(clock, capped), float(watts[capped].min()) / 1000, "kW")


class Extension(DatedFault):
    """More modules are connected. They age at the same rate, and the site still states the first nameplate."""

    size: float = setting(45.0, "The added capacity.", unit="%", low=0.1, high=1000)
    inverter: int | None = setting(None, "Which inverter, counted from 1; None for all.", low=1)

    def on_plant(self, plant: Plant, rng: np.random.Generator) -> TrueFault:
        spell = self.spell(plant.clock)
        plant.lose("steps", 1 + self.size / 100 * plant.clock.between(*spell), self.inverter)
        return TrueFault("power_step", channel_of(self.inverter), (spell,), self.size, "%")


class Commissioning(Fault):
    """The logger runs before the plant does, so the record begins with zeros."""

    days: int = setting(45, "How long until the first output.", unit="days", low=1)

    def on_plant(self, plant: Plant, rng: np.random.Generator) -> TrueFault:
        clock, days = plant.clock, min(self.days, len(plant.clock.days))
        plant.lose("outage", (clock.day >= days).astype(float))
        return TrueFault("commissioning", "power", ((clock.start, clock.start + days * DAY),), days, "days")


class StringsDown(DatedFault):
    """Part of the array is disconnected: from `start=0` for some `days`, in the middle, or to the end."""

    share: float = setting(0.1, "The share of the array that is lost.", low=0.001, high=0.99)
    inverter: int | None = setting(None, "Which inverter, counted from 1; None for all.", low=1)

    def on_plant(self, plant: Plant, rng: np.random.Generator) -> TrueFault:
        spell = self.spell(plant.clock)
        plant.lose("steps", 1 - self.share * plant.clock.between(*spell), self.inverter)
        return TrueFault("power_step", channel_of(self.inverter), (spell,), -100 * self.share, "%")


class Outage(DatedFault):
    """One inverter, or the whole plant, produces nothing."""

    usual_start = 0.3

    days: float | None = setting(14, "How long it lasts; None for the rest of the record.", unit="days", low=0.01)
    inverter: int | None = setting(None, "Which inverter, counted from 1; None for all.", low=1)

    def on_plant(self, plant: Plant, rng: np.random.Generator) -> TrueFault:
        spell = self.spell(plant.clock)
        running = np.ones((plant.inverters, len(plant.clock.utc)))
        running[plant.rows(self.inverter), plant.clock.between(*spell)] = 0
        plant.lose("outage", running)
        return TrueFault("outage", channel_of(self.inverter), (spell,), (spell[1] - spell[0]) / DAY, "days")


class Soiling(Fault):
    """Dust that builds up at a different pace in each dry spell, and that rain mostly washes off."""

    rate: float = setting(0.15, "Typical loss for each dry day.", unit="%/day", low=0.001, high=3)
    cleaning_rain: float = setting(6.0, "The least daily rain that cleans.", unit="mm", low=0.1)
    wash_every: int | None = setting(None, "The longest time without a cleaning.", unit="days", low=2)
    log_rain: bool = setting(False, "Whether the dataset has the rain.")
    residue: tuple[float, float] = setting((0.0, 0.25), "The least and greatest share of dust that a cleaning leaves.")

    def model_post_init(self, context: object) -> None:
        if not 0 <= self.residue[0] <= self.residue[1] <= 1:
            raise ValueError("residue must be two rising shares from 0 to 1, such as (0.3, 0.8).")

    def on_plant(self, plant: Plant, rng: np.random.Generator) -> TrueFault:
        clock = plant.clock
        rainy = group_sum(clock.day, plant.weather.rain, len(clock.days)) >= self.cleaning_rain
        dust, cleanings = np.zeros(len(rainy)), [0]
        soiling_rate = self.rate / 100
        for day in range(1, len(rainy)):
            if rainy[day - 1] or day - cleanings[-1] == self.wash_every:
                dust[day] = dust[day - 1] * rng.uniform(*self.residue)
                soiling_rate = self.rate / 100 * rng.lognormal(-0.045, 0.3)
                cleanings.append(day)
            else:
                dust[day] = dust[day - 1] + soiling_rate * (1 - dust[day - 1] / _DEEPEST_SOILING)
        plant.lose("soiling", 1 - dust[clock.day])
        if self.log_rain:
            plant.extras.add("rain")
        edges = [*clock.days[cleanings], clock.end]
        return TrueFault("soiling", "power", tuple(pairwise(edges)), -self.rate, "%/day")


class Snow(Fault):
    """Snow covers the modules after cold, dull days and slides off. The irradiance sensor stays clear."""

    falls: float = setting(5.0, "Snowfalls in an average winter; winters differ.", low=1, high=40)
    days: float = setting(4.0, "How long snow lies on average.", unit="days", low=1, high=60)

    def on_plant(self, plant: Plant, rng: np.random.Generator) -> TrueFault:
        clock, weather = plant.clock, plant.weather
        cover = np.zeros(len(clock.days))
        for first in self._falls(plant, rng):
            lying = cover[first : first + 1 + int(rng.exponential(self.days - 0.5))]
            melt = np.linspace(0, 1, len(lying), endpoint=False) ** 3
            np.maximum(lying, rng.uniform(0.8, 1.0) * (1 - melt), out=lying)
        plant.lose("snow", 1 - cover[clock.day])
        # Snow lies only in the cold, so a mild climate gets a cold snap.
        daily_temp = group_mean(clock.day, weather.temp_air, len(cover))
        chill = np.where(cover > 0, np.maximum(daily_temp + 1, 0), 0)
        plant.weather = replace(weather, temp_air=weather.temp_air - chill[clock.day])
        return TrueFault("snow", "power", periods_of(clock, cover > 0), float((cover > 0).sum()), "days")

    def _falls(self, plant: Plant, rng: np.random.Generator) -> list[int]:
        clock, count = plant.clock, len(plant.clock.days)
        temp, cloud = (group_mean(clock.day, x, count) for x in (plant.weather.temp_air, plant.weather.cloud))
        odds: Floats = np.exp((temp.min() - temp) / (0.4 * temp.std() + 0.1)) * (cloud + 0.02) ** 2
        winter = clock.days.year + (clock.days.month > 6) * ((plant.site.latitude or 0) >= 0)
        odds *= rng.lognormal(0, 0.5, winter[-1] - winter[0] + 1)[winter - winter[0]]
        falls = max(1, round(self.falls * count / 365.25))
        return list(rng.choice(count, falls, replace=False, p=odds / odds.sum()))
