"""The chosen events in their likeliest form, dated to the day."""

from dataclasses import dataclass, field

import numpy as np

from plr_notebook.core.dataset import Floats
from plr_notebook.core.jumps import best_split
from plr_notebook.model import priors
from plr_notebook.model.inputs import Inputs, KnownEvent
from plr_notebook.model.posterior import Posterior


@dataclass(frozen=True, eq=False)
class FittedEvent:
    """The likeliest form of something that happened to a channel."""

    name: str  # of its prior
    channel: int
    first: int  # row
    stop: int
    size: float  # in log units; per year for a change of slope or a drift
    error: float  # standard error of the size
    probability: float  # that it happened in some form, other than as one of the level's own ups and downs
    on_its_channel: float  # the probability that it happened to this channel, if it happened
    curve: Floats = field(repr=False)  # the log factor on its channel, for each row
    known: KnownEvent | None = None


def fitted_events(posterior: Posterior, without_events: Floats) -> tuple[FittedEvent, ...]:
    """`without_events` is the level and the yearly pattern."""
    candidates, search, inputs = posterior.candidates, posterior.search, posterior.bins.inputs
    residual, curves = inputs.performance.log - without_events, []
    for event, size in zip(search.events, search.sizes, strict=True):
        kind = candidates.types[candidates.type[event]]
        curves.append(candidates.curves(candidates.summed(np.array([event]), size), inputs.years)[kind.channel])
        residual = residual - inputs.loading(kind.channel) * curves[-1] * (not kind.prior.is_level)
    return tuple(_event(posterior, at, curve, residual) for at, curve in enumerate(curves))


def _event(posterior: Posterior, at: int, curve: Floats, residual: Floats) -> FittedEvent:
    candidates, search, inputs, rivals = (
        posterior.candidates,
        posterior.search,
        posterior.bins.inputs,
        posterior.rivals[at],
    )
    event, size, types = search.events[at], float(search.sizes[at]), candidates.type[rivals.which]
    kind = candidates.types[candidates.type[event]]
    first, stop = (int(candidates.rows[edges[event]]) for edges in (candidates.start, candidates.end))
    if kind.prior.shape in ("step", "stays") and not kind.known and not kind.prior.is_level:
        first, stop = _dated(inputs, residual, [first, stop], size * inputs.loading(kind.channel))
        curve = np.zeros(len(curve))
        curve[first:stop] = size
    elif kind.prior.shape == "slope":  # its date is seldom sharp, so the mean stands for it
        weights = rivals.chances * (types == candidates.type[event])
        first = round(np.average(candidates.rows[candidates.start[rivals.which]], weights=weights))
    chances = rivals.chances * np.array([each.name != "small step" for each in candidates.types])[types]
    own = chances @ np.array([each.channel == kind.channel for each in candidates.types])[types] / (chances.sum() or 1)
    error = float(np.sqrt(search.covariance[at, at]))
    return FittedEvent(kind.name, kind.channel, first, stop, size, error, chances.sum(), own, curve, kind.known)


def _dated(inputs: Inputs, residual: Floats, rows: list[int], size: Floats) -> list[int]:
    """The days of a step and of its end. The fit knows them only to within a bin or two."""
    span, dated = inputs.span, []
    reach = min(int(2 * priors.BIN_DAYS / np.median(np.diff(inputs.days))), (rows[1] - rows[0]) // 2)
    for row, sign in zip(rows, (1, -1), strict=True):
        near = np.arange(max(row - reach, span.start), min(row + reach, span.stop))
        near = near[np.isfinite(residual[near]) & (size[near] != 0)]
        if span.start < row < span.stop and len(near) and near[0] < row <= near[-1]:
            jump = sign * size[near[0]]
            at = best_split(residual[near] + jump * (near >= row), 1 / inputs.performance.sigma[near], jump)
            at = min(max(at, 1), len(near) - 1)
            row = int(near[at - 1] + near[at] + 1) // 2
        elif span.start < row < span.stop:  # within a gap, the middle is the best guess
            seen = np.flatnonzero(np.isfinite(residual) & (size != 0))
            at = int(seen.searchsorted(row))
            row = int(seen[at - 1] + seen[at] + 1) // 2 if 0 < at < len(seen) else row
        dated.append(0 if row <= span.start else len(residual) if row >= span.stop else row)
    return dated
