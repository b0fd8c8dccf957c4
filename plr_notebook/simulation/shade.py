"""Obstacles that hide the sun."""

import numpy as np
from scipy.special import expit

from plr_notebook.core.dataset import Floats
from plr_notebook.core.settings import setting
from plr_notebook.core.timeline import YEAR
from plr_notebook.simulation.array import PlaneIrradiance, irradiance_on
from plr_notebook.simulation.clock import Clock
from plr_notebook.simulation.fault import DatedFault
from plr_notebook.simulation.state import Plant
from plr_notebook.simulation.truth import TrueFault
from plr_notebook.weather.sun import Sun

_EDGE = 1.5  # °: a shadow takes some minutes to cross the array


class ShadeFault(DatedFault):
    """Something that blocks the beam from part of the sky. Diffuse light passes."""

    usual_start = 0.0

    elevation: float = setting(25.0, "How high it reaches at first.", unit="°", low=0, high=90)
    growth: float = setting(0.0, "How fast it grows.", unit="°/year", low=0, high=45)
    azimuth: float = setting(90.0, "Where its middle stands, east of north.", unit="°", low=0, high=360)
    width: float = setting(100.0, "How wide it is; 360 for the whole horizon.", unit="°", low=1, high=360)
    depth: float = setting(0.9, "The share of the beam that its shadow takes.", low=0.01, high=1)

    def shade(self, clock: Clock, sun: Sun, light: PlaneIrradiance, channel: str) -> tuple[Floats, TrueFault]:
        """The share of the light that is left, and the truth, whose size is the change in insolation."""
        spell = self.spell(clock)
        top = self.elevation + self.growth * (clock.years - (spell[0] - clock.start) / YEAR)
        aside = np.abs((sun.azimuth - self.azimuth + 180) % 360 - 180)
        within = 1.0 if self.width == 360 else expit((self.width / 2 - aside) / _EDGE)
        hidden = expit((top - 90 + sun.zenith) / _EDGE) * within * clock.between(*spell)
        lost = self.depth * hidden * light.beam
        size = -100 * float(lost.sum() / max(light.total.sum(), 1))
        return 1 - lost / np.maximum(light.total, 1), TrueFault("shading", channel, (spell,), size, "%")


class GrowingShade(ShadeFault):
    """Trees grow and shade the array, but not its sensors. The true rate leaves this loss out."""

    elevation: float = setting(10.0, "How high it reaches at first.", unit="°", low=0, high=90)
    growth: float = setting(3.0, "How fast it grows.", unit="°/year", low=0, high=45)
    depth: float = setting(0.7, "The share of the beam that its shadow takes.", low=0.01, high=1)

    def on_plant(self, plant: Plant, rng: np.random.Generator) -> TrueFault:
        left, truth = self.shade(plant.clock, plant.weather.sun, irradiance_on(plant.site, plant.weather), "power")
        plant.lose("shading", left)
        return truth
