"""Rows at any times, to a regular grid of intervals."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from plr_notebook.core.dataset import Codes, Floats, Mask
from plr_notebook.core.errors import PLRError
from plr_notebook.core.grouping import group_max, group_mean, ratio
from plr_notebook.core.validation import MAX_GRID_SAMPLES
from plr_notebook.readers.table import NoTableError
from plr_notebook.readers.time.cadence import HOUR, MINUTE, MONTH, in_words, phase_of, row_steps
from plr_notebook.readers.time.clock import midnights, to_wall
from plr_notebook.readers.time.stamps import DAY, Ticks

Quantity = Literal["rate", "amount", "total"]  # as power, energy per row, and an energy counter are

HALVES = {"start": 0, "middle": 1, "end": 2}  # of a step, from an interval's start to its stamp
_SMALLEST_SHARE = 0.05  # of the record's time, for a coarser step to become the step of all of it


@dataclass(frozen=True, eq=False)
class Grid:
    edges: Ticks  # UTC; one more than there are intervals
    step: int  # DAY or MONTH for local days or months

    def __len__(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def hours(self) -> Floats | float:
        return self.step / HOUR if self.step < DAY else np.diff(self.edges) / HOUR


@dataclass(frozen=True, eq=False)
class _Stretch:
    """The rows that share one step, and their places on a grid of that step."""

    rows: Codes | slice
    slots: Codes
    grid: Grid

    def placed(self, values: Floats, *, counter: bool = False) -> Floats:
        values = values[self.rows]
        if (np.diff(self.slots) > 0).all():
            if len(values) == len(self.grid):
                return values
            placed = np.full(len(self.grid), np.nan)
            placed[self.slots] = values
            return placed
        return (group_max if counter else group_mean)(self.slots, values, len(self.grid))


class SortedRows:
    """The rows of one table or device: sorted, repeats merged, and each with its interval."""

    def __init__(self, utc: Ticks, label: str, zone: str, *, moved: bool = True) -> None:
        """`zone` is where days start. Daily stamps are `moved` by an end label only if they have a time of day."""
        self._codes: Codes | None = None
        self.times = utc
        if not (np.diff(utc) > 0).all():
            self.times, self._codes = np.unique(utc, return_inverse=True)
        self.steps = row_steps(self.times, label)
        if np.max(self.steps) > MONTH:
            raise NoTableError(
                f"The rows are {in_words(int(np.max(self.steps)))} apart. Export months or a shorter step."
            )
        self._label, self._zone, self._moved = label, zone, moved

    @cached_property
    def stretches(self) -> list[_Stretch]:
        groups: Iterable[tuple[Codes | slice, int]] = (
            [(slice(None), self.steps)]
            if isinstance(self.steps, int)
            else [(np.flatnonzero(self.steps == step), int(step)) for step in np.unique(self.steps)]
        )
        ends = self._label == "end" and self._moved
        return [
            _Stretch(rows, *_on_clock(self.times[rows], step, self._label))
            if step < DAY
            else _Stretch(rows, *_on_calendar(self.times[rows], step, ends, self._zone))
            for rows, step in groups
        ]

    @cached_property
    def hours(self) -> Floats | float:
        """Length of each row's interval [h]."""
        if isinstance(self.steps, int) and self.steps < DAY:
            return self.steps / HOUR
        hours = np.empty(len(self.times))
        for stretch in self.stretches:
            hours[stretch.rows] = np.broadcast_to(stretch.grid.hours, len(stretch.grid))[stretch.slots]
        return hours

    @property
    def logged(self) -> "SortedRows":
        """The rows as the file has them."""
        return self

    def gridded(self, values: Floats, quantity: Quantity) -> Floats:
        """A value for each of these rows, from one for each that was `logged`."""
        return values

    @cached_property
    def is_complete(self) -> bool:
        """Whether each interval has just one row, but for one in a thousand."""
        slots, grid = self.stretches[0].slots, self.stretches[0].grid
        return len(self.stretches) == 1 and len(slots) >= 0.999 * len(grid) and bool((np.diff(slots) > 0).all())

    @property
    def repeats(self) -> int:
        return 0 if self._codes is None else len(self._codes) - len(self.times)

    def merged(self, values: Floats) -> tuple[Floats, int]:
        """One value for each distinct time, and at how many times the rows disagreed."""
        if self._codes is None:
            return values, 0
        highest, lowest = (sign * group_max(self._codes, sign * values, len(self.times)) for sign in (1, -1))
        # The middle of the range, unlike the mean, does not depend on how often a row is repeated.
        return (highest + lowest) / 2, int(np.count_nonzero(highest - lowest > 1e-3 * np.abs(highest)))

    def onto(self, values: Floats, grid: Grid, *, solar: bool = False) -> Floats:
        """Means over the grid's intervals. A `solar` quantity is zero at night, whether logged or not."""
        parts = [resampled(each.placed(values), each.grid, grid, solar=solar) for each in self._within(grid)]
        return _coalesced(parts, len(grid))

    def counter_onto(self, values: Floats, grid: Grid) -> Floats:
        """A running total at the end of each of the grid's intervals."""
        parts = []
        for stretch in self._within(grid):
            slots = np.searchsorted(grid.edges, stretch.grid.edges[1:] - stretch.grid.step // 2) - 1
            inside = (slots >= 0) & (slots < len(grid))
            parts.append(group_max(slots[inside], stretch.placed(values, counter=True)[inside], len(grid)))
        return _coalesced(parts, len(grid))

    def _within(self, grid: Grid) -> list[_Stretch]:
        return [stretch for stretch in self.stretches if stretch.grid.step <= grid.step]


def common_grid(tracks: Sequence[SortedRows], zone: str) -> Grid:
    """A grid over all the rows, at the coarsest step that a good part of them has, and no finer than a minute."""
    stretches = [stretch for rows in tracks for stretch in rows.stretches]
    covered = {each.grid.step: 0.0 for each in stretches}
    for each in stretches:
        covered[each.grid.step] += len(each.slots) * float(each.grid.step)
    step = max(step for step, time in covered.items() if time >= _SMALLEST_SHARE * max(covered.values()))
    used = [each.grid for each in stretches if each.grid.step <= step]
    if len(used) == 1 and step >= MINUTE:
        return used[0]
    first, last = min(int(grid.edges[0]) for grid in used), max(int(grid.edges[-1]) for grid in used)
    if step >= DAY:
        return _on_calendar(np.array([first, last - 1]), step, False, zone, exact=True)[1]
    origin = int(max(used, key=lambda grid: (grid.step, len(grid))).edges[0]) if step >= MINUTE else 0
    step = max(step, MINUTE)
    start = first - (first - origin) % step
    return regular_grid(start, -((start - last) // step), step)


def resampled(values: Floats, source: Grid, target: Grid, *, solar: bool = False) -> Floats:
    """Means over the target's intervals, each source interval counting for the time that it overlaps."""
    if source is target:
        return values
    first = int(np.searchsorted(target.edges, source.edges[0]))
    if np.array_equal(target.edges[first : first + len(source) + 1], source.edges):
        return np.pad(values, (first, len(target) - len(source) - first), constant_values=np.nan)
    whole_days = source.step < DAY <= target.step
    if whole_days and solar:
        values = np.where(np.isnan(values) & _dark(values, source), 0, values)
    known = np.isfinite(values)
    at, to = ((grid.edges - source.edges[0]) / HOUR for grid in (source, target))

    def integral(rate: Floats | Mask) -> Floats:
        return np.diff(np.interp(to, at, np.concatenate([[0], np.cumsum(rate * source.hours)])))

    time = integral(known)
    enough = time >= (0.9 if solar and target.step >= DAY else 0.499) * target.hours
    return np.where(enough, ratio(integral(np.where(known, values, 0)), time), np.nan)


def _dark(values: Floats, grid: Grid) -> Mask:
    """The times of day that bring next to nothing in their fortnight."""
    starts, per_day = grid.edges[:-1], -(-DAY // grid.step)
    fortnight = (starts - starts[0]) // (14 * DAY)
    codes = fortnight * per_day + starts % DAY // grid.step
    highest = np.nan_to_num(group_max(codes, values, per_day * (int(fortnight[-1]) + 1))).reshape(-1, per_day)
    return np.asarray((highest < 0.05 * highest.max(axis=1, keepdims=True)).ravel()[codes])


def _coalesced(parts: list[Floats], size: int) -> Floats:
    whole = parts.pop() if parts else np.full(size, np.nan)
    for part in parts:
        whole = np.where(np.isnan(whole), part, whole)
    return whole


def regular_grid(start: int, size: int, step: int) -> Grid:
    if size > MAX_GRID_SAMPLES:
        first, last = (f"{pd.Timestamp(edge):%Y-%m-%d}" for edge in (start, start + size * step))
        raise PLRError(
            f"A grid of {in_words(step)} from {first} to {last} "
            f"exceeds the limit of {MAX_GRID_SAMPLES:,} samples. Check those dates, or export a longer step."
        )
    return Grid(start + step * np.arange(size + 1, dtype=np.int64), step)


def _on_clock(times: Ticks, step: int, label: str) -> tuple[Codes, Grid]:
    phase, round_phase = phase_of(times, step)
    slots = (times - (phase - step // 2)) // step
    start = int(slots[0]) * step + round_phase - HALVES[label] * step // 2
    slots -= slots[0]
    return slots, regular_grid(start, int(slots[-1]) + 1, step)


def _on_calendar(times: Ticks, step: int, ends: bool, zone: str, *, exact: bool = False) -> tuple[Codes, Grid]:
    wall = to_wall(times, zone)
    within, counts = np.unique(wall % DAY, return_counts=True)
    usual = int(within[counts.argmax()])
    # Stamps of a fixed offset stray by an hour from the local midnight for half of the year.
    days = wall // DAY if exact else (wall - usual + DAY // 2) // DAY - (ends and usual < HOUR)
    if step == MONTH:
        months = days.astype("M8[D]").astype("M8[M]").astype(np.intp)
        slots, starts = months - months[0], np.arange(months[0], months[-1] + 2).astype("M8[M]").astype("M8[D]")
        return slots, Grid(midnights(starts.astype(np.int64) * DAY, zone), step)
    slots = (days - days[0]) // (step // DAY)
    edges = midnights(days[0] * DAY + step * np.arange(slots[-1] + 2), zone)
    if (np.abs(np.diff(edges) - step) > DAY // 2).any():
        raise PLRError(f"{zone} skips a whole day within the record. State a fixed zone, such as 'Etc/GMT+11'.")
    return slots, Grid(edges, step)
