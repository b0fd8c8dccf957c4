"""Rows that fill no grid: polled at a drifting rate, often lost, or written only when a value changes.

Each row stands for a stretch of time, and each interval of a regular grid gets what falls within it, so the energy of
the rows is that of the grid. Long gaps stay blank.
"""

import numpy as np

from plr_notebook.core.dataset import Floats, Mask
from plr_notebook.core.grouping import group_sum, ratio
from plr_notebook.core.units import peak_of
from plr_notebook.readers.time.cadence import HOUR, MINUTE
from plr_notebook.readers.time.grid import HALVES, Quantity, SortedRows, common_grid, regular_grid
from plr_notebook.readers.time.stamps import DAY, Ticks

_STEPS = (*(n * MINUTE for n in (1, 2, 3, 5, 10, 15, 30)), *(n * HOUR for n in (1, 2, 3, 6, 12)))
_HELD_STEPS = (5 * MINUTE, 15 * MINUTE, HOUR)
# The share of intervals without a row or with several, up to which rows count as regular.
_ABSENT = 0.02  # on a steady clock
_MISFITS = 0.002  # on one that drifts
_COARSEST_BRIDGED = 15 * MINUTE  # on a steady clock, an absent row of a longer step is a gap
# Beyond these, the logger was off. Sunlight never stays the same for long, but a night does.
_LONGEST_HOLD = 2 * HOUR
_LONGEST_NIGHT = 24 * HOUR
_IDLE = 0.02  # of the peak


def is_irregular(utc: Ticks) -> bool:
    """Whether rows come minutes apart at no steady rate, unlike those of a logger that jitters or skips some."""
    gaps = np.diff(np.unique(utc[:5000]))
    if len(gaps) < 50:
        return False
    short, usual, long = np.quantile(gaps, [0.2, 0.5, 0.8])
    unsteady = np.mean(np.abs(np.diff(gaps)) > 0.25 * gaps[1:]) > 0.5
    return bool(unsteady and usual < 15 * MINUTE and long > 2.5 * short)


def held_step(utc: Ticks) -> int:
    """A step within which the value is mostly renewed."""
    gaps = np.sort(np.diff(np.unique(utc)))
    gaps = gaps[gaps < 66 * MINUTE]
    slow = gaps[np.searchsorted(np.cumsum(gaps), 0.8 * gaps.sum())] if len(gaps) else HOUR
    return next((step for step in _HELD_STEPS if slow < 1.5 * step), HOUR)


def longest_bridge(rows: SortedRows) -> Ticks | int:
    """For each gap between rows, the length up to which the logger was only late. Beyond it, it was off."""
    steps = rows.steps if isinstance(rows.steps, int) else np.maximum(rows.steps[1:], rows.steps[:-1])
    gaps = np.diff(rows.times[:50_000])
    usual = gaps[gaps <= max(HOUR, 3 * int(np.median(gaps)))].mean()
    return np.maximum(int(np.clip(8 * usual, 15 * MINUTE, max(HOUR, 3 * usual))), 3 * steps)


def evened(rows: SortedRows, label: str, zone: str, *, assumed: bool) -> SortedRows:
    """The rows themselves if they fill their grid, else the same rows spread over one. The label may be `assumed`."""
    if np.max(rows.steps) >= DAY or len(rows.times) < 20 or rows.is_complete:
        return rows
    slots = np.empty_like(rows.times)  # the start of each row's nearest interval
    for stretch in rows.stretches:
        slots[stretch.rows] = stretch.grid.edges[stretch.slots]
    steps, longest = np.broadcast_to(rows.steps, len(slots)), longest_bridge(rows)
    apart = np.diff(slots) / np.maximum(steps[1:], steps[:-1])
    apart = apart[(np.diff(rows.times) <= longest) & (steps[1:] == steps[:-1])]
    shared, blank = np.count_nonzero(apart == 0), np.maximum(apart - 1, 0).sum()
    late = ((rows.times - slots) / steps)[:: len(slots) // 5000 | 1]
    on_the_clock = shared <= _ABSENT / 2 * len(apart) and np.ptp(np.quantile(late, [0.05, 0.95])) < 0.7
    if shared + blank <= max((_ABSENT if on_the_clock else _MISFITS) * apart.sum(), 1):
        return rows
    if on_the_clock:
        is_fine = np.max(steps) <= _COARSEST_BRIDGED and blank > 3
        return UnevenRows(rows, slots + steps, steps, longest, zone, on_the_clock=True) if is_fine else rows
    # Where nothing says otherwise, a value that is polled at odd times is a snapshot.
    lengths = np.zeros_like(steps) if assumed else steps
    return UnevenRows(rows, rows.times + lengths * (2 - HALVES[label]) // 2, lengths, longest, zone)


class _GriddedRows(SortedRows):
    """One row for each interval of a grid, made from the rows that were `logged`."""

    def __init__(self, logged: SortedRows, start: int, end: int, step: int, zone: str) -> None:
        self._edges = regular_grid(start, max(-((start - end) // step), 2), step).edges
        super().__init__(self._edges[:-1], "start", zone)
        self._logged = logged

    @property
    def logged(self) -> SortedRows:
        return self._logged

    def merged(self, values: Floats) -> tuple[Floats, int]:
        return self.logged.merged(values)

    def _sums(self, starts: Ticks, ends: Ticks, amounts: Floats) -> Floats:
        """What falls in each interval, of amounts that are spread evenly over stretches that do not overlap."""
        after = np.cumsum(amounts)
        at = (np.column_stack([starts, ends]).ravel() - self._edges[0]) / HOUR
        so_far = np.column_stack([np.append(0, after[:-1]), after]).ravel()
        return np.diff(np.interp((self._edges - self._edges[0]) / HOUR, at, so_far, left=0))

    def _means(self, starts: Ticks, ends: Ticks, values: Floats, known: Mask) -> Floats:
        """The mean of each interval that is at least half covered by known values."""
        hours = np.where(known, (ends - starts) / HOUR, 0)
        time = self._sums(starts, ends, hours)
        means = ratio(self._sums(starts, ends, np.where(known, values, 0) * hours), time)
        return np.where(time >= 0.499 * self.hours, means, np.nan)


class UnevenRows(_GriddedRows):
    """Rows at uneven times. `ends` and `lengths` are those of the intervals that they were measured over."""

    def __init__(
        self,
        logged: SortedRows,
        ends: Ticks,
        lengths: Ticks,
        longest: Ticks | int,
        zone: str,
        *,
        on_the_clock: bool = False,
    ) -> None:
        self._ends, self._lengths = np.maximum.accumulate(ends), lengths
        self._longest = np.append(0, np.broadcast_to(longest, len(ends) - 1))
        self._on_the_clock = on_the_clock
        gaps = np.diff(logged.times)
        gaps = np.sort(gaps[gaps <= longest])
        typical = gaps[np.searchsorted(np.cumsum(gaps), gaps.sum() / 2)]
        if on_the_clock:
            own = common_grid([logged], zone)
            step, origin, self._usual = own.step, int(own.edges[0]), lengths
        else:
            step, origin = next((step for step in _STEPS if step >= 0.8 * typical), _STEPS[-1]), 0
            self._usual = np.full(len(ends), int(gaps.mean()))
        first = int(self._ends[0] - self._usual[0])
        last = int(self._ends[-1] + (self._usual[-1] - lengths[-1]) // 2)
        super().__init__(logged, first - (first - origin) % step, last, step, zone)

    def gridded(self, values: Floats, quantity: Quantity) -> Floats:
        rows = np.flatnonzero(np.isfinite(values))
        if len(rows) < 2:
            return np.full(len(self.times), np.nan)
        values, ends, usual = values[rows], self._ends[rows], self._usual[rows]
        gaps = np.diff(ends, prepend=ends[0] - usual[0])
        bridged = gaps <= self._longest[rows]  # back to the row before
        if quantity == "total":
            return self._readings(values, ends, bridged)
        if quantity == "amount":
            if self._on_the_clock and not _grow_with_the_gap(values, gaps, bridged):
                bridged[:] = False  # a lost row took its energy with it
            starts = ends - np.maximum(np.where(bridged, gaps, np.minimum(usual, gaps)), 1)
            covered = self._sums(starts, ends, (ends - starts) / HOUR) > 1e-9
            return np.where(covered, self._sums(starts, ends, values), np.nan)
        # A value stands for the time up to halfway to its neighbours, which makes the sum that of the trapezoid rule.
        middles = np.maximum.accumulate(ends - self._lengths[rows] // 2)
        halves = np.diff(middles) // 2
        back = np.where(bridged[1:], halves, np.minimum(usual[1:] // 2, halves))
        ahead = np.where(bridged[1:], halves, np.minimum(usual[:-1] // 2, halves))
        starts, ends = middles - np.append(usual[0] // 2, back), middles + np.append(ahead, usual[-1] // 2)
        return self._means(starts, ends, values, np.ones(len(rows), bool))

    def _readings(self, values: Floats, times: Ticks, bridged: Mask) -> Floats:
        """A counter at the end of each interval. It rises evenly between readings, but restarts and jumps at once."""
        ends = self._edges[1:]
        after = np.clip(np.searchsorted(times, ends), 1, len(times) - 1)
        gains, gaps = np.diff(values), np.maximum(np.diff(times), 1)
        rates = gains / gaps
        even = (gains > 0) & (rates <= 20 * np.quantile(rates[gains > 0], 0.9) if (gains > 0).any() else False)
        share = np.clip((ends - times[after - 1]) / gaps[after - 1], 0, 1)
        share = np.where(even[after - 1] & bridged[after], share, share == 1)
        known = bridged[after] & (ends >= times[0]) & (ends <= times[-1])
        # The readings on either side of a long gap are kept, so that no energy beside it is lost.
        readings = np.where(known, values[after - 1] + share * gains[after - 1], np.nan)
        for rows, slots in (
            (np.flatnonzero(~bridged), lambda at: np.searchsorted(ends, at, side="right") - 1),
            (np.flatnonzero(~np.append(bridged[1:], False)), lambda at: np.searchsorted(ends, at)),
        ):
            at = np.clip(slots(times[rows]), 0, len(ends) - 1)
            readings[at] = np.where(np.isnan(readings[at]), values[rows], readings[at])
        return readings


def _grow_with_the_gap(amounts: Floats, gaps: Ticks, bridged: Mask) -> bool:
    """Whether a row after lost ones holds their energy too, as it then exceeds the row that follows it."""
    late = np.flatnonzero(bridged[:-1] & (gaps[:-1] >= 2 * gaps[1:]) & (amounts[1:] > 0))
    return bool(len(late) and np.median(amounts[late] / amounts[late + 1]) > 1.5)


class HeldRows(_GriddedRows):
    """Rows that are written only when the value changes, as home automation does. Each holds until the next.

    Home Assistant puts its hourly statistics among them: the mean of a power, or a counter's reading at the hour's
    end. They lie exactly on the hour, and `label` says which end of it that is.
    """

    def __init__(self, logged: SortedRows, step: int, label: str, zone: str) -> None:
        stamps = logged.times
        hourly = (stamps[1:] % (15 * MINUTE) == 0) & (np.diff(stamps) == HOUR)
        self.statistics = np.append(hourly, False) | np.append(False, hourly)
        self._starts = np.maximum.accumulate(stamps - self.statistics * (HALVES[label] * HOUR // 2))
        self._read_at = np.minimum.accumulate((self._starts + self.statistics * HOUR)[::-1])[::-1]
        super().__init__(logged, int(self._starts[0]) // step * step, int(self._starts[-1]) + 1, step, zone)

    def merged(self, values: Floats) -> tuple[Floats, int]:
        return self.logged.merged(values)[0], 0  # a value may well change twice within a second

    def gridded(self, values: Floats, quantity: Quantity) -> Floats:
        if quantity == "total":
            last = np.searchsorted(self._read_at, self._edges[1:], side="right") - 1
            return np.where(last >= 0, values[last], np.nan)
        if quantity == "amount":
            slots = np.clip(np.searchsorted(self._edges, self._starts, side="right") - 1, 0, len(self.times) - 1)
            return group_sum(slots, values, len(self.times))
        ends = np.append(self._starts[1:], self._edges[-1])
        idle = np.abs(values) <= _IDLE * peak_of(np.abs(values))
        known = np.isfinite(values) & (ends - self._starts <= np.where(idle, _LONGEST_NIGHT, _LONGEST_HOLD))
        # The last few watts of the evening do not flow all night.
        return self._means(self._starts, ends, np.where(ends - self._starts > _LONGEST_HOLD, 0, values), known)
