"""Meters that see a building's load, so that `power` is not the array's free output."""

import numpy as np
from scipy.special import expit

from plr_notebook.core.dataset import Floats
from plr_notebook.core.settings import setting
from plr_notebook.core.timeline import HOUR, YEAR
from plr_notebook.simulation.fault import Fault
from plr_notebook.simulation.randomness import red_noise, slow_noise
from plr_notebook.simulation.state import Log, Plant
from plr_notebook.simulation.truth import TrueFault

_ROUND_TRIP = 0.88  # of a battery


class _Office(Fault):
    load: float = setting(0.4, "The load in working hours, as a share of the DC nameplate.", low=0.01, high=20)
    growth: float = setting(3.0, "Change of the load.", unit="%/year", low=-20, high=50)

    def watts(self, state: Plant | Log, rng: np.random.Generator) -> Floats:
        """A base load, working hours from Monday to Friday, and cooling in the heat."""
        clock = state.clock
        hour = np.asarray(clock.local.hour + clock.local.minute / 60)
        working = expit(2 * (hour - 7.5)) * expit(1.5 * (18 - hour)) * np.asarray(clock.local.day_of_week < 5)
        cooling = 1 + 0.025 * np.maximum(state.weather.temp_air - 20, 0)
        noise = 0.06 * slow_noise(rng, clock.years * 365.25, 10) + 0.08 * red_noise(rng, len(hour), HOUR / clock.step)
        size = 1000 * (state.site.capacity_kw or 0) * self.load * (1 + self.growth / 100) ** clock.years
        return np.asarray(size * (0.3 + 0.7 * working) * cooling * np.exp(noise))

    def truth(self, kind: str, state: Plant | Log) -> TrueFault:
        whole = ((state.clock.start, state.clock.end),)
        return TrueFault(kind, "power", whole, self.load * (state.site.capacity_kw or 0), "kW")


class ZeroExport(_Office):
    """The inverters follow an office's load, because the plant may not export."""

    def on_plant(self, plant: Plant, rng: np.random.Generator) -> TrueFault:
        plant.limit("curtailment", self.watts(plant, rng))
        return self.truth("curtailment", plant)


class NetMeter(_Office):
    """The meter sits at the grid connection, and sees production less an office's load."""

    export_only: bool = setting(False, "Whether import is logged as 0 rather than as negative power.")

    def on_instruments(self, log: Log, rng: np.random.Generator) -> TrueFault:
        power = log.channel("power")
        power[:] = np.maximum(power - self.watts(log, rng), 0 if self.export_only else -np.inf)
        return self.truth("net_meter", log)


class Battery(_Office):
    """A hybrid inverter logs what leaves it: the surplus over an office's load is stored, and given out after dark."""

    start: float = setting(2.0, "When the battery is added.", unit="years", low=0, high=100)
    hours: float = setting(1.5, "Its size, in hours at the DC nameplate.", unit="h", low=0.1, high=24)

    def on_instruments(self, log: Log, rng: np.random.Generator) -> TrueFault:
        power, clock, load = log.channel("power"), log.clock, self.watts(log, rng)
        size, stored = self.hours * 1000 * (log.site.capacity_kw or 0) / (clock.step / HOUR), 0.0
        inside = np.flatnonzero((clock.years >= self.start) & np.isfinite(power))
        for at in inside:
            flow = min(max(power[at] - load[at], -stored), size - stored)
            stored += flow
            power[at] -= flow if flow > 0 else _ROUND_TRIP * flow
        begins = clock.start + self.start * YEAR
        return TrueFault("battery", "power", ((begins.normalize(), clock.end),), self.hours, "h")


class OfficeLoad(_Office):
    """The wrong meter: `power` is an office's load, with no PV in it."""

    def on_instruments(self, log: Log, rng: np.random.Generator) -> TrueFault:
        log.channel("power")[:] = self.watts(log, rng)
        return self.truth("load", log)
