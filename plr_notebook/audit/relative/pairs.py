"""A sudden loss in the last weeks of a record. The model alone may take it for dirt, since no recovery shows yet."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from plr_notebook.audit.periods import RowRange
from plr_notebook.core.dataset import Floats
from plr_notebook.core.grouping import robust_sigma
from plr_notebook.core.jumps import median_change
from plr_notebook.core.timeline import DAY, Timeline
from plr_notebook.metrics.daily_performance import DailyPerformance

_SHORTEST, _LONGEST, _BEFORE = 14, 150, 30  # days with a value: since the loss, and before it
_LEAST, _SIGMAS = 0.05, 3.0  # in log units, and times the ratio's usual change over as many days
_ASKED = 6  # neighbours
_AT_ONCE = 0.5  # the share of the loss that must show in its first days, and still in the last


def fresh_loss(index: DailyPerformance) -> RowRange | None:
    """The rows of such a loss, in a ratio without its yearly pattern."""
    rows = np.flatnonzero(index.valid)
    if index.timeline.step > DAY or len(rows) < _LONGEST + _BEFORE:
        return None
    log, weights = index.log[rows], 1 / index.sigma[rows]

    def level(first: int, stop: int | None) -> float:
        return float(np.quantile(log[first:stop], 0.5, weights=weights[first:stop], method="inverted_cdf"))

    for at in _likeliest_starts(log, weights):
        before, reach = level(at - _BEFORE, at), min(len(log) - at, _BEFORE)
        loss = before - level(at, None)
        is_sudden = level(at - _SHORTEST, at) - level(at, at + _SHORTEST) > _AT_ONCE * loss
        lasts = before - level(-_SHORTEST, None) > _AT_ONCE * loss
        if is_sudden and lasts and loss > max(_LEAST, _SIGMAS * robust_sigma(median_change(log[:at], reach))):
            return int(rows[at]), len(index.log)
    return None


def fresh_losses(timeline: Timeline, log: Floats, sigma: Floats, closeness: Floats) -> Floats:
    """(member, day): the log level of each such loss that shows against half of a member's closest neighbours.

    `log` has each member's values without its line and its yearly pattern.
    """
    levels, runs = np.zeros(log.shape), np.isfinite(log[:, -_BEFORE:]).any(axis=1)
    for number, weights in enumerate(closeness * runs):
        closest = np.argsort(-weights, kind="stable")[: min(_ASKED, np.count_nonzero(weights))]
        pairs = [DailyPerformance(timeline, log[number] - log[other], sigma[number], "irradiance") for other in closest]
        found = [(rows[0], _size(pair, rows[0])) for pair in pairs if (rows := fresh_loss(pair))]
        if len(found) >= max(2, len(pairs) / 2):
            first, size = np.median(found, axis=0)
            levels[number, int(first) :] = size
    return levels


def _size(index: DailyPerformance, first: int) -> float:
    return float(np.nanmedian(index.log[first:]) - np.median(index.log[:first][index.valid[:first]][-_BEFORE:]))


def _likeliest_starts(log: Floats, weights: Floats) -> list[int]:
    """The two places where the days after lie lowest against those before, each dated to the day."""
    starts = np.arange(len(log) - _LONGEST, len(log) - _SHORTEST + 1)
    # The last windows are filled up with the last days, in reverse.
    medians = np.median(
        sliding_window_view(np.pad(log[starts[0] - _BEFORE :], (0, _BEFORE), "symmetric"), _BEFORE), axis=1
    )
    drops = medians[: len(starts)] - medians[_BEFORE:][: len(starts)]
    found = []
    for _ in range(2):
        at = int(starts[drops.argmax()])
        near = slice(at - _BEFORE // 2, min(at + _BEFORE // 2, len(log) - _SHORTEST))
        middle = (np.median(log[at - _BEFORE : at]) + np.median(log[at : at + _BEFORE])) / 2
        above = np.cumsum(np.sign(log[near] - middle) * weights[near])
        found.append(near.start + int(above.argmax()) + 1)
        drops[np.abs(starts - at) < _BEFORE] = -np.inf
    return found
