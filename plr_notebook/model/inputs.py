"""What the model is fitted to."""

from dataclasses import dataclass

import numpy as np

from plr_notebook.core.dataset import Floats, Mask

ARRAY = 0  # the number of the array among the channels; sensor k is channel k + 1, and the sky comes last
LEVEL_ONLY = ("change of slope",)


@dataclass(frozen=True, eq=False)
class Series:
    """Logarithms for each row, with NaN where there is no value. A row is a day, or a longer period of coarse data."""

    log: Floats
    sigma: Floats  # the scatter to expect of each value

    @property
    def valid(self) -> Mask:
        return np.isfinite(self.log)


@dataclass(frozen=True, eq=False)
class Sensor:
    """A source of irradiance, or anything else that has a gain of its own."""

    clear_sky: Series  # its readings under a clear sky, against their usual yearly pattern
    in_use: Mask  # the rows on which performance is measured against it
    on_site: bool = True  # or else a satellite or a reanalysis
    may_drift: bool = True  # or else the user has given its drift


@dataclass(frozen=True)
class KnownEvent:
    """A step or a drift that the user knows of, without its size."""

    channel: int
    first: int  # row
    stop: int
    is_drift: bool = False
    is_certain: bool = True  # or else it merely stands in a log
    leeway: int = 0  # rows by which its dates may be off


@dataclass(frozen=True, eq=False)
class Inputs:
    days: Floats  # each row's start in days of the calendar, then the last row's end
    performance: Series
    sensors: tuple[Sensor, ...] = ()
    elasticity: float = -1.0  # the change in log performance for a unit change in a sensor's log gain
    haze: float = 0.0  # times the usual haze, on the rows without a sensor; 0 if the weather has cancelled
    harmonics: int = 4
    events: tuple[str, ...] | None = None  # the types to look for; None for all
    is_relative: bool = False  # the reference is made of neighbouring inverters or plants
    known: tuple[KnownEvent, ...] = ()
    cleanings: tuple[tuple[int, int], ...] = ()  # logged: the channel, and the first clean row

    @property
    def edges(self) -> Floats:
        """The same as `days`, in years from the first row."""
        return np.asarray((self.days - self.days[0]) / 365.25)

    @property
    def years(self) -> Floats:
        """The middle of each row."""
        return (self.edges[1:] + self.edges[:-1]) / 2

    def loading(self, channel: int) -> Floats:
        """For each row, the change in log performance for a unit change in a channel."""
        if channel == ARRAY:
            return np.ones(len(self.days) - 1)
        if channel <= len(self.sensors):
            return np.where(self.sensors[channel - 1].in_use, self.elasticity, 0.0)
        return np.asarray(1.0 - sum((sensor.in_use for sensor in self.sensors), np.zeros(len(self.days) - 1)))

    @property
    def span(self) -> slice:
        """The rows from the first value to the last."""
        rows = np.flatnonzero(self.performance.valid)
        return slice(int(rows[0]), int(rows[-1]) + 1)
