"""What sudden steps in power leave of an array's level."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from plr_notebook.audit.relative.changes import LONGEST_DIP
from plr_notebook.core.dataset import Floats
from plr_notebook.core.finding import Finding
from plr_notebook.core.timeline import DAY, Timeline


def steps_among(findings: Iterable[Finding]) -> list[Finding]:
    """The steps in power that are acted on, whether they last or were repaired, the earliest first.

    The size of an `inverter_step` is a share of the whole plant.
    """
    steps = (item for item in findings if item.kind in ("power_step", "inverter_step") and item.status != "overruled")
    return sorted((item for item in steps if item.repair.probability >= 0.5), key=lambda item: item.start)


def step_levels(
    steps: Iterable[Finding], times: pd.DatetimeIndex, timeline: Timeline, end: pd.Timestamp | None = None
) -> tuple[Floats, Floats]:
    """At some local times in order, the level that the steps make and the best level until then [-].

    A step that reaches `end`, the record's unless given, lasts. A rise that came and went sets no best level, since
    its end would pass for a loss. Nor does a level that another step soon takes away.
    """
    level, held = np.ones((2, len(times)))
    for step in steps:
        has_ended = step.end < (end or timeline.end) - max(timeline.step, 2 * DAY)
        during = (times >= step.start) & ~(has_ended & (times >= step.end))
        level[during] *= 1 + step.size / 100
        if not (has_ended and step.size > 0 and step.start > timeline.start):
            held[during] *= 1 + step.size / 100
    return level, _best_so_far(held, times)


def _best_so_far(level: Floats, times: pd.DatetimeIndex) -> Floats:
    best = np.repeat(level[:1], len(level))
    for at in np.flatnonzero(np.diff(level)) + 1:
        best[at:] = max(best[at], level[at : times.searchsorted(times[at] + LONGEST_DIP * DAY)].min())
    return best
