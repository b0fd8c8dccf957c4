"""Output that has passed through a battery, and so no longer follows the light."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from plr_notebook.audit.checks.base import Check
from plr_notebook.audit.periods import evidence, finding, periods
from plr_notebook.audit.polar_night import polar_night
from plr_notebook.audit.record import IRRADIANCE, Record
from plr_notebook.core.dataset import Floats, Mask, site_of
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import group_sum, ratio, rolling_quantile
from plr_notebook.core.jumps import best_split
from plr_notebook.core.settings import setting
from plr_notebook.core.timeline import DAY, HOUR
from plr_notebook.metrics.clear_sky_detection import day_slots

_HALF_YEAR = 183
_STANDBY = 0.015  # of the peak; a meter may show this much at night


class BatteryCheck(Check):
    kinds = ("battery",)

    in_the_dark: float = setting(0.03, "Twilight and standby give less.", unit="of the day's energy")
    carried_over: float = setting(0.3, "Weather alone leaves days unrelated, and storage gives −0.5.", unit="−r")
    least_scatter: float = setting(0.03, "A late reading of the meter carries less over.", unit="of a usual day")
    fewest_days: int = setting(60, "A battery stays for longer.", unit="days")

    def detect(self, record: Record) -> list[Finding]:
        step = record.timeline.step
        if step > DAY or DAY > step > 2 * HOUR:
            return []
        shown, days = self._carried_to_the_next_day(record) if step == DAY else self._beyond_daylight(record)
        if days.sum() < self.fewest_days:
            return []
        # It may be idle for a season, when the load takes everything or the days are long.
        first, stop = periods(days, most=1)[0]
        stop = record.size if record.size - stop < 1.5 * _HALF_YEAR else stop
        sign = "A part of each day's energy is counted on the next day" if step == DAY else "Output goes on after dark"
        message = f"{sign} {{when}}, as when it passes through a battery. It then no longer shows the array's state."
        label = "Energy that the light does not explain [% of a day's]"
        return [
            finding(
                "battery",
                record.timeline,
                (first, stop),
                stop - first,
                message,
                evidence(record.timeline, label, 100 * shown),
            )
        ]

    def _beyond_daylight(self, record: Record) -> tuple[Floats, Mask]:
        """The energy outside each day's best stretch of daylight hours. A wrong clock only moves that stretch."""
        timeline, latitude = record.timeline, site_of(record.ds).latitude
        slot, slots = day_slots(timeline)
        hourly = group_sum(
            24 * record.codes + slot * 24 // slots, record.channels["power"].values.clip(0), 24 * record.size
        )
        hourly = np.maximum(hourly.reshape(-1, 24) - _STANDBY * np.quantile(hourly, 0.99), 0)
        if latitude is None:
            daylight = np.full(record.size, 24 if polar_night(record).any() else 18)
        else:
            declination = np.radians(23.45) * np.sin(2 * np.pi * (timeline.days.day_of_year.to_numpy() - 81) / 365)
            daylight = 24 / np.pi * np.arccos(np.clip(-np.tan(np.radians(latitude)) * np.tan(declination), -1, 1))
        hours = np.minimum(np.ceil(daylight + 1), 24).astype(np.intp)[:, None]
        summed = np.cumsum(np.tile(hourly, 2), axis=1)
        best = (np.take_along_axis(summed, np.arange(24) + hours, axis=1) - summed[:, :24]).max(axis=1)
        share = np.where(daylight > 4, 1 - ratio(best, summed[:, 23]), np.nan)
        lit = summed[:, 23] > 0.05 * np.quantile(summed[:, 23], 0.9)
        usual = np.where(lit, rolling_quantile(np.where(lit, share, np.nan), 21), 0)
        # Where there is a battery, a trace of it is enough to date it.
        is_found = np.sum(usual > self.in_the_dark) >= self.fewest_days
        return share, is_found & (usual > self.in_the_dark / 10)

    def _carried_to_the_next_day(self, record: Record) -> tuple[Floats, Mask]:
        """What one day lacks against its irradiation, the next has too much."""
        sensors, energy = record.of_variable(*IRRADIANCE), record.channels["power"].values
        if not sensors or record.size < 2 * _HALF_YEAR:
            return energy, np.zeros(record.size, bool)
        light = sensors[0].values
        excess = ratio(energy - light * rolling_quantile(ratio(energy, light), 31), rolling_quantile(energy, 31))
        seen = np.clip(np.nan_to_num(np.where(energy > 0, excess, 0)), -0.3, 0.3)
        together, square = (uniform_filter1d(seen * np.roll(seen, lag), _HALF_YEAR) for lag in (1, 0))
        days = (-together > self.carried_over * square) & (square > self.least_scatter**2)
        if days.sum() < _HALF_YEAR:
            return excess, np.zeros(record.size, bool)
        usual, first = np.abs(seen[days]).mean(), int(days.argmax())
        begins = best_split(uniform_filter1d(np.abs(seen), 5)[: first + _HALF_YEAR], np.ones(1), usual)
        days[:begins], days[begins] = False, True
        return excess, days
