"""One fit of the daily series, and what is read from it: the level, the rate, its uncertainty and the events."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import softmax

from plr_notebook.core.dataset import Floats, Mask
from plr_notebook.core.regression import line_design, solve_weighted
from plr_notebook.model import priors
from plr_notebook.model.bins import Bins
from plr_notebook.model.candidates import Candidates, EventType
from plr_notebook.model.events import FittedEvent, fitted_events
from plr_notebook.model.gaussian import SLOPE
from plr_notebook.model.inputs import Inputs
from plr_notebook.model.posterior import Posterior

_NODES = 100  # times at which the level is read, to draw the best line through it


@dataclass(frozen=True, eq=False)
class LevelFit:
    """Curves are logarithms for each row. `rate` and its standard errors are in %/year."""

    inputs: Inputs
    rate: float
    errors: dict[str, float]  # by source; they add in squares
    baseline: float  # the best line through the level, at the first value
    level: Floats
    pattern: Floats
    channels: Floats  # (channel, row): what all events are expected to have done, the doubtful ones included
    events: tuple[FittedEvent, ...]
    _posterior: Posterior = field(repr=False)

    @property
    def error(self) -> float:
        return float(np.linalg.norm(list(self.errors.values())))

    def counting_as_level(self, events: Collection[FittedEvent], types: Callable[[EventType], bool]) -> "LevelFit":
        """The same fit, read as if these events and all of these types were the array's own ageing."""
        posterior = self._posterior
        in_level = posterior.candidates.having(lambda kind: kind.prior.is_level or types(kind))
        for event, rivals in zip(self.events, posterior.rivals, strict=True):
            in_level[rivals.which] |= event in events
        return replace(_read(posterior, in_level), events=self.events)


def can_be_fitted(inputs: Inputs) -> bool:
    years = inputs.years[inputs.performance.valid]
    return bool(len(years) >= 3 and np.ptp(years) > 0.9)


def fit_level(inputs: Inputs) -> LevelFit:
    """One lasting rise can stand in for the ends of several losses, which no change of one event at a time would
    show. So a fit that has one is weighed against a second search, which tries the losses first."""
    candidates = Candidates(Bins(inputs))
    found, chances = [Posterior(candidates)], np.ones(1)
    if found[0].has_a_rise and inputs.events is None:
        found.append(Posterior(candidates, losses_first=True))
        chances = softmax([each.log_probability / priors.SEARCH_ERROR for each in found])
    fits = [_read(each, candidates.having(lambda kind: kind.prior.is_level)) for each in found]
    best = fits[int(chances.argmax())]
    return replace(_averaged(best, fits, chances), events=fitted_events(best._posterior, best.level + best.pattern))


def _averaged(best: LevelFit, fits: list[LevelFit], chances: Floats) -> LevelFit:
    level, pattern, channels = (
        np.tensordot(chances, [getattr(each, name) for each in fits], 1) for name in ("level", "pattern", "channels")
    )
    rates = np.array([each.rate for each in fits])
    variances = {source: chances @ [each.errors[source] ** 2 for each in fits] for source in best.errors}
    variances["size of the steps"] += chances @ (rates - chances @ rates) ** 2
    errors = {source: float(np.sqrt(variance)) for source, variance in variances.items()}
    baseline = float(chances @ [each.baseline for each in fits])
    return LevelFit(
        best.inputs, float(chances @ rates), errors, baseline, level, pattern, channels, (), best._posterior
    )


def best_line(years: Floats, log: Floats) -> tuple[float, float]:
    """The value at zero of the best line through exp(`log`), and its slope in % of that value per year."""
    start, slope = solve_weighted(line_design(years), np.exp(log), np.ones(len(years)))
    return float(start), float(100 * slope / start) if start > 0 else np.nan


def _read(posterior: Posterior, in_level: Mask) -> LevelFit:
    bins, candidates, terms, solution = posterior.bins, posterior.candidates, posterior.terms, posterior.solution
    inputs, years = bins.inputs, bins.inputs.years
    nodes = bins.edges[0] + np.ptp(bins.edges) * (np.arange(_NODES) + 0.5) / _NODES
    present = np.flatnonzero(posterior.sizes)
    own, others = (candidates.summed(present, (posterior.sizes * part)[present]) for part in (in_level, ~in_level))
    left = bins.log - candidates.basis @ (own + others)
    free, residual = solution.to_free @ left, solution.precision @ left
    with_level = terms.level_covariance(nodes)[0]
    rows = np.minimum(inputs.edges.searchsorted(nodes) - 1, len(years) - 1)
    loadings = np.array([inputs.loading(k)[rows] for k in range(len(bins.loadings))])
    level = free[0] + free[SLOPE] * nodes + with_level @ residual + (loadings * candidates.curves(own, nodes)).sum(0)
    # The sensors' constant gains belong to the series as it is drawn.
    level += np.median((terms.free[:, 2:] @ free[2:])[bins.series == 0])
    baseline, rate = best_line(nodes - bins.edges[0], level)

    errors = _errors(_slope_variances(posterior, in_level, nodes, loadings), 100 * np.exp(level).mean() / baseline)
    curves = np.interp(years, nodes, level), terms.pattern(years, residual), candidates.curves(others, years)
    return LevelFit(inputs, rate, errors, baseline, *curves, (), posterior)


def _slope_variances(posterior: Posterior, in_level: Mask, nodes: Floats, loadings: Floats) -> dict[str, float]:
    """Of the slope of the best line through the level at `nodes`, by source."""
    candidates, terms, solution = posterior.candidates, posterior.terms, posterior.solution
    with_level, of_level = terms.level_covariance(nodes)
    contrast = (nodes - nodes.mean()) / np.sum((nodes - nodes.mean()) ** 2)
    weights = solution.to_free[SLOPE] + solution.precision @ (contrast @ with_level)
    sources = (each.prior.source for each in candidates.types)
    variances = dict.fromkeys((*sources, "size of the steps"), 0.0) | terms.variances_of(weights)
    variances["level within gaps"] += contrast @ (of_level @ contrast - 2 * with_level @ weights)
    pull = in_level * candidates.through(loadings * contrast, nodes) - candidates.project(weights)
    for source, variance in posterior.variances(pull).items():
        variances[source] = variances.get(source, 0) + variance
    return variances


def _errors(variances: dict[str, float], scale: float) -> dict[str, float]:
    """One source may make up for another, so the parts that are left are scaled to the total."""
    total, parts = max(sum(variances.values()), 0), {source: max(each, 0) for source, each in variances.items()}
    return {source: float(scale * np.sqrt(each * total / (sum(parts.values()) or 1))) for source, each in parts.items()}
