"""A logger's clock that gains or loses some minutes a year, and is now and then set right."""

from dataclasses import replace

import numpy as np

from plr_notebook.audit.checks.base import Check
from plr_notebook.audit.periods import evidence, finding
from plr_notebook.audit.record import Record
from plr_notebook.core.dataset import Codes, Floats
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import group_quantile, robust_sigma
from plr_notebook.core.regression import harmonics, huber_fit
from plr_notebook.core.settings import setting
from plr_notebook.core.timeline import HOUR
from plr_notebook.metrics.best_days import slope_and_season
from plr_notebook.metrics.daily_performance import row_years
from plr_notebook.weather.timing import REACH, DayTiming, clock_jumps


class ClockDriftCheck(Check):
    """The middle of the day follows a line, with a jump wherever the clock was set.

    Left in, a drift compares each morning with another hour of earlier years, and passes for shade or for a loss.
    """

    kinds = ("clock_drift",)

    smallest: float = setting(0.25, "The drift between two settings. Less changes no rate.", unit="h")
    smallest_jump: float = setting(0.2, "Cloud moves the middle of a few days by less.", unit="h")
    summer_time: float = setting(0.12, "A jump this near to whole hours is left to the check for shifts.", unit="h")
    longest_step: float = setting(1, "Coarser data cannot be timed to minutes.", unit="h")

    def detect(self, record: Record) -> list[Finding]:
        if record.timeline.step > self.longest_step * HOUR or record.timeline.years[-1] < 1.5:
            return []
        years, left, found = row_years(record.timeline), dict(record.timings), []
        while left:
            name = next(iter(left))
            timing = left.pop(name)
            if drift := self._drift(timing, years):
                rate, late = drift
                sharing = [other for other in left if self._shares(left[other], late)]
                left = {other: each for other, each in left.items() if other not in sharing}
                found.append(_finding(record, (name, *sharing), rate, late, timing))
        return found

    def _drift(self, timing: DayTiming, years: Floats) -> tuple[float, Floats] | None:
        """The rate [h/year], and how late the clock is on each day [h]."""
        days = np.flatnonzero(np.isfinite(timing.late))
        quarters = group_quantile((4 * years[days]).astype(np.intp), timing.late[days], int(4 * years[-1]) + 1)
        if len(days) < 100 or np.ptp(quarters[np.isfinite(quarters)]) < self.smallest / 2:
            return None
        late, settings = self._without_whole_hours(timing, days)
        rate, fitted, scatter = _sawtooth(late, years, days, settings)
        # A foggy month can look like a jump, but it leaves the line where it was.
        while len(settings) and (jumps := np.abs(np.diff(fitted)[settings - 1])).min() < self.smallest_jump:
            settings = np.delete(settings, jumps.argmin())
            rate, fitted, scatter = _sawtooth(late, years, days, settings)
        longest = max(np.ptp(years[part]) for part in np.split(days, days.searchsorted(settings)))
        if abs(rate) * longest < max(self.smallest, 2 * scatter):
            return None
        # A roof that faces east, or a midnight sun, leans the day with the seasons. That cancels from year to year.
        if _year_on_year(late, days, settings) / rate < 0.5:
            return None
        # A clock moves dawn and dusk alike. Shade that grows moves one of them, and the day's length twice as far.
        if abs(slope_and_season(timing.length, years)[0]) > abs(rate):
            return None
        # The clock was right when it came nearest to the sun, whole hours apart.
        seen = fitted[days]
        ends = np.array([seen.min(), seen.max()])
        nearest = np.clip(np.rint(ends), *ends)
        return rate, fitted - nearest[np.abs(nearest - np.rint(ends)).argmin()]

    def _without_whole_hours(self, timing: DayTiming, days: Codes) -> tuple[Floats, Codes]:
        """The lateness on these days without such jumps, and the days of the other jumps."""
        late, settings = timing.late[days], []
        for at in clock_jumps(timing, self.smallest_jump):
            jump = np.median(late[at : at + 2 * REACH]) - np.median(late[max(at - 2 * REACH, 0) : at])
            if round(jump) and abs(jump - round(jump)) < self.summer_time:
                late[at:] -= round(jump)
            else:
                settings.append(days[at])
        return late, np.array(settings, np.intp)

    def _shares(self, timing: DayTiming, late: Floats) -> bool:
        """Whether a channel's days follow this clock more than they follow the sun."""
        days = np.flatnonzero(np.isfinite(timing.late))
        if len(days) < 100:
            return False
        own = DayTiming(timing.late - late, timing.length)
        with_it, without = (self._without_whole_hours(each, days)[0] for each in (own, timing))
        return robust_sigma(with_it) < robust_sigma(without)


def _sawtooth(late: Floats, years: Floats, days: Codes, settings: Codes) -> tuple[float, Floats, float]:
    """Lines of one slope between the settings: that slope, their value on every day, and the scatter about them."""
    lines = np.column_stack([years, np.arange(len(years))[:, None] >= np.r_[0, settings]])
    design = np.column_stack([lines, harmonics(years, 2)])[days]
    coefficients = huber_fit(design, late, np.ones(len(days)), rounds=5)[0]
    return float(coefficients[0]), lines @ coefficients[: lines.shape[1]], robust_sigma(late - design @ coefficients)


def _year_on_year(late: Floats, days: Codes, settings: Codes) -> float:
    """The median change [h] between days a year apart with no setting between them; 0 if there are few such days."""
    _, earlier, later = np.intersect1d(days + 365, days, return_indices=True)
    period = settings.searchsorted(days, "right")
    changes = (late[later] - late[earlier])[period[later] == period[earlier]]
    return float(np.median(changes)) if len(changes) >= 60 else 0.0


def _finding(record: Record, names: tuple[str, ...], rate: float, late: Floats, timing: DayTiming) -> Finding:
    timeline, minutes = record.timeline, 60 * rate
    set_on = np.flatnonzero(np.abs(np.diff(late)) > 3 * abs(rate) / 365) + 1
    corners = np.unique(np.r_[0, set_on - 1, set_on, len(late) - 1])
    message = f"The clock {'gains' if rate > 0 else 'loses'} about {abs(minutes):.0f} minutes a year against the sun."
    if len(set_on):
        message += f" It was set on {', '.join(f'{day:%Y-%m-%d}' for day in timeline.days[set_on])}."
    label = f"Middle of the day's {record.channels[names[0]].spoken} after solar noon [h]"
    shown = evidence(timeline, label, timing.late, late + np.nanmedian(timing.late - late))
    hours_late = tuple((timeline.days[day], round(float(late[day]), 3)) for day in corners)
    item = finding("clock_drift", timeline, (0, record.size), minutes, message, shown, hours_late=hours_late)
    if len(names) == len(record.timings):
        return item if len(record.channels) > 1 else replace(item, channel=names[0])
    spoken = ", ".join(record.channels[name].spoken for name in names)
    message = message.replace("The clock", f"The clock of {spoken}", 1)
    repair = item.repair.replace(channels=names if len(names) > 1 else ())
    return replace(item, channel=", ".join(names), message=message, repair=repair)
