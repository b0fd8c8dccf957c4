"""A channel's clock against the sun: how late each day's light comes, and where that jumps."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from plr_notebook.core.dataset import Codes, Floats
from plr_notebook.core.grouping import group_max, group_sum, robust_sigma, rolling_quantile
from plr_notebook.core.jumps import best_split, median_change, peaks
from plr_notebook.core.timeline import DAY, HOUR, Timeline
from plr_notebook.weather.sun import sun_at

REACH = 9  # days on each side of a jump
_LARGEST_LEAN = 0.2  # h


@dataclass(frozen=True, eq=False)
class DayTiming:
    """For each local day [h]; NaN where the day is not whole."""

    late: Floats  # the middle between dawn and dusk, after solar noon
    length: Floats


def day_timing(column: Floats, timeline: Timeline, longitude: float) -> DayTiming:
    """First and last light depend little on clouds or on the way that the modules face, unlike the peak."""
    column = above_night_floor(column, timeline)
    lit = np.flatnonzero(column > 0)
    if len(lit) < 20:
        return DayTiming(*np.full((2, len(timeline.days)), np.nan))
    peak, hours = np.quantile(column[lit[:: 1 + len(lit) // 5000]], 0.98), timeline.step / HOUR
    middle, length = _middles(column, timeline, lit, 0.1 * peak)
    whole = (length > 0.9 * rolling_quantile(length, 21, 0.8)) & (length * hours > 3)
    # A steep east or west roof leans its clear days by most of an hour. Twilight is noisier, but hardly leans.
    some = whole & (np.cumsum(whole) % 5 == 1)
    twilight_middle, twilight_length = _middles(column, timeline, lit[some[timeline.day[lit]]], 0.01 * peak)
    some &= twilight_length * hours < 18  # a midnight sun leaves no twilight
    if some.any() and abs(np.median(wrapped(middle - twilight_middle)[some])) > _LARGEST_LEAN:
        middle = _middles(column, timeline, lit, 0.01 * peak)[0]
    solar_time_at_utc_midnight = sun_at(timeline.days, 0, longitude).solar_time
    late = wrapped(middle + solar_time_at_utc_midnight - 12)
    return DayTiming(np.where(whole, late, np.nan), np.where(whole, length * hours, np.nan))


def day_timings(columns: Mapping[str, Floats], timeline: Timeline, longitude: float | None) -> dict[str, DayTiming]:
    """Without a longitude, the first channel's usual middle of the day counts as noon."""
    timings = {name: day_timing(column, timeline, longitude or 0.0) for name, column in columns.items()}
    first = next(iter(timings.values())).late
    noon = np.angle(np.nansum(np.exp(2j * np.pi * first / 24))) * 24 / (2 * np.pi) if longitude is None else 0.0
    return {name: DayTiming(wrapped(timing.late - noon), timing.length) for name, timing in timings.items()}


def above_night_floor(column: Floats, timeline: Timeline) -> Floats:
    """Readings less what the channel shows in the dark, on days whose night was logged."""
    size = len(timeline.days)
    has_night = np.bincount(timeline.day, np.isfinite(column), size) * (timeline.step / HOUR) > 20
    floor = np.where(has_night, -group_max(timeline.day, -column, size), 0)
    return column - np.maximum(floor, 0)[timeline.day] if (floor > 0).any() else column


def read_later(column: Floats, samples: Floats) -> Floats:
    """For each sample, the column's value so many samples later. It is cubic, as a line would flatten peaks."""
    whole = np.floor(samples)
    part, place = samples - whole, np.arange(len(column)) + whole.astype(np.intp)
    padded = np.r_[np.nan, column, np.nan]
    earlier, before, after, later = (padded.take(place + offset, mode="clip") for offset in range(4))
    bend = (2 - part) * (earlier - 2 * before + after) + (1 + part) * (before - 2 * after + later)
    cubic = before + part * (after - before) - np.nan_to_num(part * (1 - part) * bend / 6)
    found = np.where(np.isnan(cubic), np.where(part < 0.5, before, after), cubic)
    return np.clip(found, np.fmin.reduce(column), np.fmax.reduce(column))


def wrapped(hours: Floats) -> Floats:
    return (hours + 12) % 24 - 12


def clock_settings(late: Floats, length: Floats, smallest: float) -> Floats:
    """For each day, the median lateness [h] of its period between jumps of at least `smallest` hours."""
    days, level = np.flatnonzero(np.isfinite(late)), np.zeros(len(late))
    edges = [0, *clock_jumps(DayTiming(late, length), smallest), len(days)]
    for first, stop in pairwise(edges):
        level[days[first] if first else 0 :] = np.median(late[days[first:stop]])
    return level


def clock_jumps(timing: DayTiming, smallest: float) -> list[int]:
    """Where the lateness jumps by at least `smallest` hours, as positions among the days that were timed."""
    days = np.flatnonzero(np.isfinite(timing.late))
    late, length = timing.late[days], timing.length[days]
    change, longer = median_change(late, REACH), median_change(length, REACH)
    found = set()
    for at in peaks(np.abs(change), max(smallest, 4 * robust_sigma(change)), REACH):
        # A clock moves dawn and dusk alike. Shade or a late start moves one, and the day's length with it.
        spans_a_season = days[min(at + REACH, len(days)) - 1] - days[at - REACH] > 8 * REACH
        if abs(longer[at]) < 1.3 * abs(change[at]) or spans_a_season:
            first, before = max(at - 2 * REACH, 0), np.median(late[at - REACH : at])
            found.add(first + best_split(late[first : at + 2 * REACH] - before, np.ones(1), change[at]))
    return sorted(at for at in found if 0 < at < len(late))


def _middles(column: Floats, timeline: Timeline, lit: Codes, full: float) -> tuple[Floats, Floats]:
    """Each day's middle [h, UTC] and length [samples]. Readings above `full` count alike, so clouds matter little."""
    irradiance = np.sqrt(np.minimum(column[lit] / full, 1))
    phase = 2 * np.pi * ((timeline.utc.asi8[lit] + timeline.step.value // 2) % DAY.value) / DAY.value
    day, phase = timeline.day[lit], phase.astype(np.float32)  # good to milliseconds, and far quicker
    length, east, north = (
        group_sum(day, irradiance * part, len(timeline.days)) for part in (1, np.sin(phase), np.cos(phase))
    )
    return np.arctan2(east, north) * 24 / (2 * np.pi), length
