"""Running energy totals: telling them from interval values, and undoing resets, roll-overs and glitches."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from plr_notebook.core.dataset import Floats
from plr_notebook.readers.time.cadence import HOUR
from plr_notebook.readers.time.stamps import Ticks

_CONVINCING_RISES = 24  # a clear morning, or spring in a table of months, rises too
_SLACK = 5  # times the usual highest rate, above which a rise is not production
_SAMPLE = 20_000
_LONGEST_GLITCH = 1_000  # readings


@dataclass(frozen=True)
class Unwound:
    """A counter's readings, in its own unit."""

    total: Floats  # never falls
    rate: Floats  # per hour since the row before; NaN after a gap
    restarts: int
    glitches: int


def is_counter(values: Floats, *, expected: bool) -> bool:
    """Whether values only ever rise, apart from falling back to the start. `expected` if the header says so."""
    middle = max(len(values) - _SAMPLE, 0) // 2
    part = values[middle : middle + _SAMPLE]
    if len(values) > _SAMPLE and _falls_gently(part) and not _mostly_rises(part):
        return False
    known = values[np.isfinite(values)]
    rises, falls = np.count_nonzero(np.diff(known) > 0), np.count_nonzero(np.diff(known) < 0)
    steady = rises >= (1 if expected else _CONVINCING_RISES) and rises > 3 * falls and not _falls_gently(known)
    return bool(steady or _mostly_rises(known))


def _mostly_rises(values: Floats) -> bool:
    """As a counter with glitches does, in steps that are small beside its falls. Power falls as often as it rises."""
    change = np.diff(values[np.isfinite(values)])
    rises, falls = change[change > 0], -change[change < 0]
    if len(rises) < _CONVINCING_RISES or not 0 < len(falls) < len(rises) / 2.5:
        return False
    return bool(np.median(falls) > 20 * np.median(rises) or (len(rises) > 8 * len(falls) and len(falls) > 3))


def is_day_counter(values: Floats) -> bool:
    """Whether values rise all day without a dip, and then fall in a few steps, as when inverters go to sleep in turn.

    Energy per interval dips with each cloud, and takes as long to fall as to rise.
    """
    known = values[np.isfinite(values)][:_SAMPLE]
    change = np.diff(known)
    moves = change[np.abs(change) > 1e-6 * np.abs(known).max(initial=0)]
    runs = np.split(moves, np.flatnonzero(np.diff(moves > 0)) + 1)
    days = [(rise, fall) for rise, fall in pairwise(runs) if len(rise) > 2 and rise[0] > 0]
    if sum(len(rise) for rise, _ in days) < 8:
        return False
    gains = np.array([rise.sum() for rise, _ in days])
    # A day's count levels off towards dusk, and then falls by far more than it last rose.
    like = [
        len(rise) >= 2 * len(fall) and rise[-1] < 0.5 * rise.max() and -fall[0] > 3 * rise[-1] for rise, fall in days
    ]
    return bool(gains[like].sum() > 0.8 * moves[moves > 0].sum() and np.mean(moves > 0) >= 2 / 3)


def gauge_increments(values: Floats) -> Floats | None:
    """What each row adds, if a gauge's values are its total so far and not its amount in the interval."""
    rows = np.flatnonzero(np.isfinite(values))
    known = values[rows]
    change = np.diff(known, prepend=np.nan)
    # Rain is rare, so its total mostly stands still, at a level above zero.
    stands = np.count_nonzero((change == 0) & (known > 0)) > 0.6 * np.count_nonzero(known) and (change > 0).sum() > 2
    if not (is_counter(values, expected=False) or (stands and not _falls_gently(known))):
        return None
    increments = np.full(len(values), np.nan)
    increments[rows] = np.where(change < 0, known, change)
    return increments


def unwound(values: Floats, times: Ticks, hours: Floats | float) -> Unwound:
    """A counter's total and rate. `hours` is the length of each row's interval."""
    rows = np.flatnonzero(np.isfinite(values))
    total, rate = np.full(len(values), np.nan), np.full(len(values), np.nan)
    if len(rows) < 2:
        return Unwound(values, rate, 0, 0)
    lengths = np.broadcast_to(hours, len(values))
    highest = _highest_rate(values[rows], np.diff(times[rows]) / HOUR)
    glitched = _glitches(values[rows], highest * lengths[rows])
    rows = rows[~glitched]
    readings, elapsed = values[rows], np.diff(times[rows]) / HOUR
    gains, restarts = _gains(readings, times[rows], highest)
    total[rows] = readings[0] + np.concatenate([[0], np.nancumsum(gains)])
    # Calendar days and months keep their own length, wherever in them the reading was stamped.
    spans = np.where(lengths[rows[1:]] >= 23, lengths[rows[1:]], elapsed)
    rates = np.where(elapsed < 1.5 * lengths[rows[1:]], gains / spans, np.nan)
    rate[rows[1:]] = _without_catching_up(rates, highest)
    return Unwound(total, rate, restarts, int(glitched.sum()))


def _falls_gently(values: Floats) -> bool:
    """As power does each afternoon. A counter falls to its start, or by a rounding."""
    known = values[np.isfinite(values)]
    change = np.diff(known)
    gentle = (change < -1e-3 * np.abs(known[:-1])) & (known[1:] > 0.3 * known[:-1])
    return bool(gentle.sum() > 0.03 * np.count_nonzero(change > 0))


def _highest_rate(readings: Floats, elapsed: Floats) -> float:
    rates = np.diff(readings) / elapsed
    rates = rates[rates > 0]
    if not len(rates):
        return np.inf
    # The jumps back from glitches may be many, but are far above any production.
    return float(np.quantile(rates[rates <= 1000 * np.median(rates)], 0.9, method="lower"))


def _glitches(readings: Floats, usual_gain: Floats) -> np.ndarray:
    """Readings that leave the counter's course, up or down, after which it carries on where it was."""
    glitched = np.zeros(len(readings), bool)
    change = np.diff(readings)
    moves = np.flatnonzero(change)
    for position in np.flatnonzero(change[moves] < 0):
        fall = moves[position]
        if glitched[fall + 1]:
            continue
        if length := _time_away(readings[fall : fall + _LONGEST_GLITCH], usual_gain[fall]):
            glitched[fall + 1 : fall + length] = True
            continue
        if position + 1 < len(moves):
            back = moves[position + 1]
            sudden = back - fall <= 3 or change[back] > _SLACK * usual_gain[back]
            spike = position and change[moves[position - 1]] > _SLACK * usual_gain[fall]
            if readings[back + 1] >= readings[fall] and sudden and not spike:
                glitched[fall + 1 : back + 1] = True
                continue
        rise = moves[position - 1]
        if position and change[rise] > _SLACK * usual_gain[fall] and readings[fall + 1] >= readings[rise] > 0:
            glitched[rise + 1 : fall + 1] = True
    return glitched


def _time_away(readings: Floats, usual_gain: float) -> int:
    """After how many readings a counter that has fallen jumps back onto its course; 0 if it does not."""
    back = int(np.argmax(readings[1:] >= readings[0])) + 1
    jumps = readings[back] - readings[back - 1] > _SLACK * usual_gain
    return back if jumps and 0 <= readings[back] - readings[0] <= 2 * usual_gain * back and back > 1 else 0


def _gains(readings: Floats, times: Ticks, highest: float) -> tuple[Floats, int]:
    """The energy between readings, NaN where a new counter hides it, and the number of restarts."""
    gains, before, after = np.diff(readings), readings[:-1], readings[1:]
    moved = np.maximum.accumulate(np.where(np.append(True, gains != 0), np.arange(len(readings)), 0))
    possible = _SLACK * highest * (times[1:] - times[moved[:-1]]) / HOUR
    restarted = (gains < 0) & ((after < 0.9 * before) | (-gains > possible))
    # A daily or monthly counter starts from zero; any other either rolls over or was exchanged.
    regular = restarted.sum() > (times[-1] - times[0]) / HOUR / 24 / 40
    size = np.maximum(before[restarted], 1)
    wrap = np.minimum(10 ** np.ceil(np.log10(size)), 2 ** (8 * np.ceil(np.log2(size) / 8)))
    gains, hours = np.maximum(gains, 0), np.diff(times) / HOUR
    # A sum of inverters' counters also falls when one of them goes to sleep. What is left was not made just then.
    beside = np.maximum(np.append(0, (gains / hours)[:-1]), np.append((gains / hours)[1:], 0))
    partial = restarted & (hours < 3) & (after > 3 * beside * hours) & regular
    gains[restarted] = after[restarted] + (0 if regular else wrap - before[restarted])
    gains[partial] = 0
    return np.where((gains > possible) | (gains < 0), np.nan, gains), int((restarted & ~partial).sum())


def _without_catching_up(rates: Floats, highest: float) -> Floats:
    """A counter that stands still and then jumps has lost its connection, and says nothing of when the energy came."""
    last_move = np.maximum.accumulate(np.where(rates != 0, np.arange(len(rates)), -1))
    for jump in np.flatnonzero(rates > _SLACK * highest):
        rates[last_move[jump - 1] + 1 if jump else 0 : jump + 1] = np.nan
    return rates
