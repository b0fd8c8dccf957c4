"""Power as a logger's register spoils it: wrapped around at 16 bits, or with its sign reversed for a while."""

from dataclasses import dataclass

import numpy as np

from plr_notebook.core.dataset import Codes, Floats
from plr_notebook.core.units import peak_of
from plr_notebook.readers.time.cadence import HOUR
from plr_notebook.readers.time.stamps import DAY, Ticks

_SIZES = 65_536 * 10.0 ** np.arange(-5, 3)  # of a 16-bit register, wherever its decimal point stands
_MOST_TURNS = 3
_FEWEST_WRAPS = 2
_MOST_REVERSALS = 4
_FEWEST_DAYS = 3  # of one sign


@dataclass(frozen=True)
class Unwrapped:
    values: Floats
    limit: float  # above which the register starts again
    unsure: float  # share of the wraps that a passing cloud could have made too


def unwrapped(values: Floats, times: Ticks, guide: Floats | None = None) -> Unwrapped | None:
    """The values with their wraps undone, if they have any. A `guide` is a rough power in the same unit.

    A register that wraps is filled to its top, and then jumps from its top to its bottom, which clouds seldom do.
    """
    low, high = np.fmin.reduce(values, initial=0), np.fmax.reduce(values, initial=0)
    signed = low < -0.8 * high
    tops = _SIZES / (2 if signed else 1)
    fits = np.flatnonzero((max(high, -low) <= tops * (1 + 1e-4)) & (high > 0.9 * tops))
    if not len(fits):
        return None
    size, top = _SIZES[fits[0]], tops[fits[0]]
    rows = np.flatnonzero(np.isfinite(values))
    known, joined = values[rows], np.diff(times[rows]) <= 2 * HOUR
    jumps = np.abs(np.diff(known))[joined] / size
    across, halfway = np.count_nonzero(jumps > 0.75), np.count_nonzero((jumps > 0.5) & (jumps <= 0.75))
    if across < _FEWEST_WRAPS or across < 0.5 * halfway:
        return None
    turns = _turns(known / size, joined, None if guide is None else guide[rows] / size, signed=signed)
    whole, changes = known + size * turns, np.diff(turns) != 0
    # A plant that trips at full power jumps as far, but to nothing, and so never reads above the register's top.
    if np.count_nonzero(whole > 1.01 * top) < 2 * _FEWEST_WRAPS or not changes.any():
        return None
    mended = values.copy()
    mended[rows] = whole
    unsure = 0.0 if signed or guide is not None else np.mean(np.abs(np.diff(whole))[changes] > size / 3)
    return Unwrapped(mended, float(top), float(unsure))


def _turns(shares: Floats, joined: np.ndarray, guide: Floats | None, *, signed: bool) -> Codes:
    """How often each reading has wrapped: the smoothest course that is zero at night, by the Viterbi algorithm."""
    dark = np.abs(shares) < 1e-3
    dark &= np.append(dark[1:] | ~joined, True) | np.append(True, dark[:-1] | ~joined) | (shares == 0)
    # The count can change only where the readings jump, so the search is over the stretches between.
    cuts = np.flatnonzero((np.abs(np.diff(shares)) > 0.2) | ~joined | np.diff(dark)) + 1
    starts, counts = np.append(0, cuts), np.arange(_MOST_TURNS + 1)
    lengths = np.diff(starts, append=len(shares))
    costs = 1e-3 * np.outer(lengths, counts)  # of two courses that are as smooth, the lower
    after_a_gap = np.append(True, ~joined[cuts - 1])
    costs += np.outer(after_a_gap + 1.0 * np.append(after_a_gap[1:], True), counts) * 0.6  # days start and end low
    costs[dark[starts], 1:] += 1e6
    if signed:
        costs[np.minimum.reduceat(shares, starts) < -0.05, 0] += 1e3
    if guide is not None:
        misses = np.nan_to_num(np.abs(shares[:, None] + counts - guide[:, None]))
        costs += np.add.reduceat(np.minimum(misses, 1.5), starts)
    best, origins, moves = costs[0], [], counts - counts[:, None]
    for cut, cost in zip(cuts, costs[1:], strict=True):
        ways = best[:, None] + joined[cut - 1] * (shares[cut] - shares[cut - 1] + moves) ** 2
        origins.append(ways.argmin(axis=0))
        best = ways.min(axis=0) + cost
    path = [int(best.argmin())]
    for origin in reversed(origins):
        path.append(int(origin[path[-1]]))
    return np.repeat(path[::-1], lengths)


def reversed_spans(values: Floats, times: Ticks) -> list[tuple[int, int]]:
    """The rows, from and up to, in which production is negative while it is positive in the rest of the record.

    A net meter changes sign too, but from day to day, and a night's own consumption is far smaller than production.
    """
    if not np.fmin.reduce(values, initial=0) < -0.1 * np.fmax.reduce(values, initial=0) < 0:
        return []
    known = np.nan_to_num(values)
    starts = np.flatnonzero(np.diff((times - times[0]) // DAY, prepend=-1))
    fed, drawn = (np.add.reduceat(np.maximum(sign * known, 0), starts) for sign in (1, -1))
    days = np.flatnonzero(fed + drawn > 0.05 * np.quantile(fed + drawn, 0.9))
    mixed = np.minimum(fed, drawn)[days] > 0.1 * np.maximum(fed, drawn)[days]
    days = days[~mixed]
    negative = drawn[days] > fed[days]
    changes = np.flatnonzero(np.diff(negative)) + 1
    # Months of net use turn negative every winter.
    fewest = 10 if len(times) > 1 and np.median(np.diff(times[:99])) > 20 * DAY else _FEWEST_DAYS
    if not 0 < len(changes) <= _MOST_REVERSALS or mixed.sum() > len(changes) + 0.02 * len(days):
        return []
    if np.diff([0, *changes, len(days)]).min() < fewest or peak_of(-values) < 0.15 * peak_of(values):
        return []
    bounds, ends = [0], np.append(starts[1:], len(values))
    for change in changes:  # the very row is where the running sum turns
        first, last = starts[days[change - 1]], ends[days[change]]
        bounds.append(int(first + np.argmax(np.cumsum(known[first:last]) * (1 if negative[change] else -1))) + 1)
    spans = list(zip(bounds, [*bounds[1:], len(values)], strict=True))
    return spans[0 if negative[0] else 1 :: 2]
