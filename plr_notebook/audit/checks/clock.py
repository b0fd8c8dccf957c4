"""Clocks that are off: for the whole file, in summer, or in some channels for a while."""

from dataclasses import dataclass, replace

import numpy as np

from plr_notebook.audit.checks.base import Check
from plr_notebook.audit.periods import RowRange, evidence, finding, periods
from plr_notebook.audit.record import IRRADIANCE, Channel, Record
from plr_notebook.core.dataset import Floats, Mask, site_of
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import robust_sigma
from plr_notebook.core.settings import setting
from plr_notebook.core.timeline import DAY, HOUR, Timeline
from plr_notebook.weather.timing import REACH, DayTiming, clock_settings, wrapped


@dataclass(frozen=True, eq=False)
class _Clock:
    channel: Channel
    timing: DayTiming
    shift: Floats  # h late, for each day


class ClockCheck(Check):
    """Power is timed against the sun, and irradiance against the corrected power."""

    kinds = ("clock_shift",)

    smallest_jump: float = setting(0.4, "Cloud moves the middle of a few days by less.", unit="h")
    smallest_offset: float = setting(
        0.7, "An east or west roof moves the day's middle by up to half an hour.", unit="h"
    )
    most_scatter: float = setting(1.0, "Days as patchy as this cannot time a clock.", unit="h from day to day")
    longest_step: float = setting(2, "Coarser data show no dawn and dusk.", unit="h")
    least_gain: float = setting(0.05, "By which a shift must raise the correlation of power and irradiance.", unit="r")
    same_dates: float = setting(14, "Shifts of channels whose dates are this close are one logger's.", unit="days")

    def detect(self, record: Record) -> list[Finding]:
        timeline = record.timeline
        if not timeline.is_subdaily or timeline.step > self.longest_step * HOUR:
            return []
        arrays, timings, is_located = record.arrays, record.timings, site_of(record.ds).longitude is not None
        clocks = [
            _Clock(each, timings[each.name], self._shifts(timings[each.name], timeline, is_located)) for each in arrays
        ]
        for sensor in record.of_variable(*IRRADIANCE):
            clocks = self._with_sensor(clocks, len(arrays), sensor, timings[sensor.name], timeline)
        return self._merged([item for clock in clocks for item in self._findings(timeline, clock)], clocks, record)

    def _shifts(self, timing: DayTiming, timeline: Timeline, anchored: bool) -> Floats:
        """The clock's error [h] on each day. Unless `anchored`, the commonest setting counts as right."""
        days = np.flatnonzero(np.isfinite(timing.late))
        if len(days) < 4 * REACH or robust_sigma(np.diff(timing.late[days])) > self.most_scatter:
            return np.zeros(len(timing.late))
        level = clock_settings(timing.late, timing.length, self.smallest_jump)
        usual = float(np.quantile(level[days], 0.5, method="nearest"))
        whole_file = round(usual) if anchored and abs(usual) >= self.smallest_offset else 0
        apart = level - usual
        quantum = np.where((np.abs(apart - np.rint(apart)) < 0.35) | (timeline.step > HOUR / 2), 1.0, 0.5)
        shift = np.rint(apart / quantum) * quantum * (np.abs(apart) >= self.smallest_jump) + whole_file
        # The commonest setting may itself be the wrong one, as summer time is.
        if anchored and not whole_file and abs(usual) > 0.5 and np.any(shift == -np.sign(usual)):
            shift += np.sign(usual)
        return np.asarray(np.rint(shift * (HOUR / timeline.step)) * (timeline.step / HOUR))

    def _with_sensor(
        self, clocks: list[_Clock], arrays: int, sensor: Channel, timing: DayTiming, timeline: Timeline
    ) -> list[_Clock]:
        """The clocks with the sensor's. Two channels may differ only where that makes them agree better."""
        shared = [np.sum(np.isfinite(clock.timing.late + timing.late)) for clock in clocks[:arrays]]
        place = int(np.argmax(shared))
        power = clocks[place]
        late = wrapped(timing.late - power.timing.late + power.shift)
        shift = self._shifts(DayTiming(late, timing.length - power.timing.length), timeline, anchored=True)
        shift = shift if shared[place] >= 4 * REACH else power.shift.copy()
        of_power = power.shift.copy()
        for rows in [rows for lag in np.unique(shift - of_power) if lag for rows in periods(shift - of_power == lag)]:
            days = slice(*rows)
            if not self._agrees_better(
                power.channel.values, sensor.values, timeline, rows, (shift - of_power)[rows[0]]
            ):
                seen = timing.late[days][np.isfinite(timing.late[days])]
                # They share a clock. It is wrong as far as the sensor, too, shows it against the sun.
                is_right = len(seen) > 0 and abs(np.median(seen)) < abs(
                    np.median(wrapped(seen - np.median(of_power[days])))
                )
                shift[days] = of_power[days] = 0 if is_right else of_power[days]
        # The first sensor has the last word on power.
        clocks = [
            replace(clock, shift=of_power) if clock is power and len(clocks) == arrays else clock for clock in clocks
        ]
        # The sensor was timed against power, so nothing is known of its clock on the other days.
        timed = (
            replace(timing, late=np.where(np.isnan(late), np.nan, timing.late))
            if shared[place] >= 4 * REACH
            else timing
        )
        return [*clocks, _Clock(sensor, timed, shift)]

    def _agrees_better(
        self, power: Floats, irradiance: Floats, timeline: Timeline, rows: RowRange, hours: float
    ) -> bool:
        """Passing clouds, dawn and dusk bend both curves at the same moment, whatever their planes."""
        first, stop = np.searchsorted(timeline.day, rows)
        lag, reach = (
            round(hours * HOUR / timeline.step),
            max(1, abs(round(min(abs(hours), 1) * HOUR / timeline.step)) // 2),
        )
        made, seen = (_curvature(np.nan_to_num(column[first:stop]), reach) for column in (power, irradiance))
        scale = np.sqrt((made @ made) * (seen @ seen))
        return bool(scale > 0 and (np.roll(seen, -lag) - seen) @ made / scale > self.least_gain)

    def _findings(self, timeline: Timeline, clock: _Clock) -> list[Finding]:
        if not clock.shift.any():
            return []
        late, channel = clock.timing.late, clock.channel
        fitted = clock.shift + np.median(np.nan_to_num(late - clock.shift))
        shown = evidence(timeline, f"Middle of the day's {channel.spoken} after solar noon [h]", late, fitted)
        logged = _logged_days(clock, timeline)
        found = []
        for size in np.unique(clock.shift[clock.shift != 0]):
            for first, stop in periods(clock.shift == size):
                # Beyond a long gap, only days that were timed can be known to share the shift.
                parts = [(first + a, first + b) for a, b in periods(logged[first:stop], 2 * REACH)]
                if timed := [part for part in parts if np.isfinite(late[slice(*part)]).any()]:
                    begins, ends = timed[0][0], timed[-1][1]
                    rows = (first if begins - first < REACH else begins, stop if stop - ends < REACH else ends)
                    message = (
                        f"The stamps are {abs(size):g} h {'late' if size > 0 else 'early'} against the sun {{when}}."
                    )
                    found.append(finding("clock_shift", timeline, rows, size, message, shown, channel.name))
        return found

    def _merged(self, found: list[Finding], clocks: list[_Clock], record: Record) -> list[Finding]:
        """One finding for the channels that shift together. If all do, it is the logger's, and moves every channel."""
        groups: list[list[Finding]] = []
        for item in sorted(found, key=lambda item: item.start - item.end):
            group = next((group for group in groups if self._belongs(item, group[0], clocks, record.timeline)), None)
            groups += [] if group else [[item]]
            (group or []).append(item)
        merged = sorted((_joined(group, clocks, record) for group in groups), key=lambda item: item.start)
        if sum(abs(item.size) == 1 and 120 * DAY < item.end - item.start < 250 * DAY for item in merged) >= 2:
            merged[0] = replace(
                merged[0], message=f"{merged[0].message} It recurs like summer time: check the time zone."
            )
        return merged

    def _belongs(self, item: Finding, longer: Finding, clocks: list[_Clock], timeline: Timeline) -> bool:
        """Whether the channel has few days with readings within the longer shift and outside its own."""
        logged = _logged_days(next(clock for clock in clocks if clock.channel.name == item.channel), timeline)
        inside = [(timeline.days >= each.start) & (timeline.days < each.end) for each in (item, longer)]
        overlap = (inside[0] & inside[1]).any()
        return bool(
            item.size == longer.size and overlap and np.sum(logged & (inside[0] != inside[1])) <= self.same_dates
        )


def _curvature(column: Floats, reach: int) -> Floats:
    return np.asarray(np.roll(column, reach) + np.roll(column, -reach) - 2 * column)


def _logged_days(clock: _Clock, timeline: Timeline) -> Mask:
    return np.asarray(np.bincount(timeline.day, clock.channel.values > 0, len(timeline.days)) > 0)


def _joined(group: list[Finding], clocks: list[_Clock], record: Record) -> Finding:
    first, names = group[0], tuple(dict.fromkeys(item.channel for item in group))
    inside = (record.timeline.days >= first.start) & (record.timeline.days < first.end)
    others = [
        clock
        for clock in clocks
        if clock.channel.name not in names and np.isfinite(clock.timing.late[inside]).sum() > REACH
    ]
    if not others and len(record.channels) > 1:
        return replace(first, channel="all")
    spoken = record.channels[first.channel].spoken if len(names) == 1 else ", ".join(names)
    message = first.message.replace("The stamps", f"The stamps of {spoken}", 1)
    repair = first.repair.replace(channels=names if len(names) > 1 else ())
    return replace(first, channel=", ".join(names), message=message, repair=repair)
