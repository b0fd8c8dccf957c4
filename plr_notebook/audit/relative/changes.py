"""What one member has alone: the model, fitted to its daily ratio to the others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.ndimage import median_filter

from plr_notebook.audit.model_findings import LIKELY, SURE
from plr_notebook.audit.model_inputs import inputs_of
from plr_notebook.audit.periods import RowRange
from plr_notebook.audit.relative.rates import Rate, is_long_enough
from plr_notebook.core.dataset import Floats
from plr_notebook.core.grouping import robust_sigma
from plr_notebook.core.jumps import median_change
from plr_notebook.core.timeline import DAY
from plr_notebook.metrics.daily_performance import DailyPerformance
from plr_notebook.model.events import FittedEvent
from plr_notebook.model.fit import fit_level
from plr_notebook.model.inputs import ARRAY, KnownEvent

LONGEST_DIP = 121  # days; a longer one is a step and its return
_FEWEST_VALUES = 12
_SMALLEST_STEP, _SHALLOWEST_DIP = 0.015, 0.03
_SHORTEST_DIP, _DEEP = 14, 0.15  # days; a shorter one may be a spell of dull weather, unless it is this deep
_MINOR, _ALIKE = 0.125, 0.25  # of a step: one beside it that is no fault of its own, and a difference that is none
_WORKS = 3  # days over which one repair may be spread
_REACH, _BRIEF = 21, 5  # days on either side of a possible step, and in a brief dip
_SMALLEST_JUMP, _JUMP_SIGMAS = 0.012, 3.5  # below either, the fit would find no step


@dataclass(frozen=True, order=True)
class Change:
    """Another level from row `first` up to row `stop`. The days of a dip are left out; a step is fitted."""

    first: int
    stop: int
    size: float  # of the log ratio
    is_dip: bool = False


@dataclass(frozen=True, eq=False)
class MemberFit:
    """Curves are logarithms for each row."""

    changes: tuple[Change, ...] = ()
    rate: Rate = field(default_factory=Rate)  # against the others, with its changes and its dirt taken out
    dirt: Floats | float = 0.0  # the losses that build up or wear off, beyond those of the others
    level: Floats | float = np.nan
    pattern: Floats | float = 0.0
    fitted: Floats | float = np.nan  # the level with all its events


def fit_member(
    index: DailyPerformance, stated: Sequence[RowRange] = (), is_allowed: Callable[[Change], bool] = lambda _: True
) -> MemberFit:
    """`stated` steps are certain. A change that is not allowed stays in the rate."""
    if index.valid.sum() < _FEWEST_VALUES:
        return MemberFit()
    inside = (rows for rows in stated if 0 < index.valid[slice(*rows)].sum() < index.valid.sum())
    known = tuple(KnownEvent(ARRAY, *rows) for rows in inside)
    fit = fit_level(replace(inputs_of(index), is_relative=True, known=known))
    days = max(index.timeline.step / DAY, 1)
    changes = ((event, _as_change(event, days, fit.inputs.span.stop)) for event in fit.events)
    found = {event: _completed(change, fit.events, days) for event, change in changes if change}
    if refused := [event for event, change in found.items() if not is_allowed(change)]:
        fit = fit.counting_as_level(refused, lambda _: False)
    allowed = [change for event, change in found.items() if event not in refused]
    named = _major(_joined(_major(allowed, stated, days), stated, _WORKS // days), stated, days)
    uneven = (event for event in fit.events if event.name in ("dirt", "fading loss") and event not in found)
    dirt = sum((event.curve * event.probability for event in uneven), np.zeros(len(index.log)))
    rate = Rate(fit.rate, fit.error) if is_long_enough(index.years[index.valid], days) else Rate()
    return MemberFit(named, rate, dirt, fit.level, fit.pattern, fit.level + fit.channels[ARRAY])


def is_steady(index: DailyPerformance) -> bool:
    """Whether a ratio without its yearly pattern has no jump and no dip. This only saves the time of a fit."""
    log, days = index.log[index.valid], max(index.timeline.step / DAY, 1)
    if len(log) < _FEWEST_VALUES:
        return True
    reach, brief = (max(3, int(length / days) | 1) for length in (_REACH, _BRIEF))
    jumps = median_change(log, reach)
    dips = median_filter(log, 3 * reach, mode="mirror") - median_filter(log, brief, mode="mirror")
    least = max(_SMALLEST_JUMP, _JUMP_SIGMAS * robust_sigma(jumps[jumps != 0]))
    return bool(np.abs(jumps).max(initial=0) <= least and dips.max() <= max(_SHALLOWEST_DIP, 2 * least))


def offsets(changes: tuple[Change, ...], size: int, *, with_dips: bool = False) -> Floats:
    """The log level that the changes make on each row; NaN within a dip, unless `with_dips`."""
    level = np.zeros(size)
    for change in changes:
        level[change.first : change.stop] += np.nan if change.is_dip and not with_dips else change.size
    return level


def _as_change(event: FittedEvent, days_in_row: float, end: int) -> Change | None:
    """`end` is the row after the member's last value."""
    if event.known:
        return Change(event.known.first, event.known.stop, event.size)
    has_ended, is_brief = event.stop < end, (event.stop - event.first) * days_in_row < LONGEST_DIP
    # At the start of a record, nothing shows that a loss has built up.
    uneven = ("fading loss", *["dirt"] * (event.first == 0)) if is_brief else ()
    if event.probability <= (SURE if has_ended else LIKELY) or event.name not in (
        "step",
        "fault",
        *uneven,
    ):
        return None
    size = float(event.curve[event.first : event.stop].mean())
    # A loss with which the record begins is a slow start. The level after it is the member's own.
    is_dip = has_ended and (is_brief or event.first == 0)
    is_short = (event.stop - event.first) * days_in_row < _SHORTEST_DIP
    least = _DEEP if is_short else _SHALLOWEST_DIP if has_ended else _SMALLEST_STEP
    return (
        Change(event.first, event.stop if has_ended else len(event.curve), size, is_dip) if abs(size) >= least else None
    )


def _completed(change: Change, events: Sequence[FittedEvent], days_in_row: float) -> Change:
    """A step that is spread over a few days leaves a small one in the next bin, which belongs to it."""
    small = (each for each in events if each.name == "small step" and each.stop == change.stop)
    rest = sum(each.size for each in small if abs(each.first - change.first) * days_in_row <= _REACH)
    return replace(change, size=change.size + rest)


def _major(changes: Sequence[Change], stated: Sequence[RowRange], days_in_row: float) -> tuple[Change, ...]:
    """A large step changes the yearly pattern and the noise too, which is no further fault."""

    def stands_alone(change: Change) -> bool:
        reach = np.inf if change.is_dip else 365 / days_in_row  # a wrong pattern leaves dips in any year
        near = (each for each in changes if not each.is_dip and abs(each.first - change.first) < reach)
        return all(abs(change.size) >= _MINOR * abs(each.size) for each in near)

    return tuple(each for each in changes if (each.first, each.stop) in stated or stands_alone(each))


def _joined(changes: Sequence[Change], stated: Sequence[RowRange], reach: float) -> tuple[Change, ...]:
    """Work that is done at noon, or over a few days, leaves a level in between. That is no second step."""
    joined: list[Change] = []
    for step in sorted(changes):
        last = joined[-1] if joined else None
        is_close = last and last.stop == step.stop and step.first - last.first <= reach and last.size * step.size > 0
        if last and is_close and (step.first, step.stop) not in stated:
            joined[-1] = replace(last, size=last.size + step.size)
        elif last and last.stop == step.first and abs(step.size - last.size) < _ALIKE * abs(last.size):
            size = np.average([last.size, step.size], weights=[last.stop - last.first, step.stop - step.first])
            joined[-1] = Change(last.first, step.stop, float(size), last.is_dip and step.is_dip)
        else:
            joined.append(step)
    return tuple(joined)
