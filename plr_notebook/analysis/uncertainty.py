"""Carry what the audit knows into the estimate of a trend that did not come from the audit's own fit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy.special import ndtri

from plr_notebook.core.dataset import with_values
from plr_notebook.core.estimate import Estimate, Fit

AnyEstimate = TypeVar("AnyEstimate", bound=Estimate)

# Programs look these up by name, so an audited budget always has them, with zero where one adds nothing.
_AUDIT_SOURCES = ("size of the steps", "steps too small to see", "soiling", "sensor drift")
_SEEN_BY_ANY_TREND = ("scatter", "slow wander", "level within gaps")


def widened(fit: Fit, errors: Mapping[str, float]) -> Fit:
    """The fit with the standard errors [%/year] of the audit's corrections added to its intervals and its budget."""
    factor = float(ndtri((1 + fit.estimate.level) / 2))
    added = {source: factor * error for source, error in errors.items() if source not in _SEEN_BY_ANY_TREND}
    extra = float(np.linalg.norm(list(added.values())))
    years, fitted, high = (fit.curve.variables[name].values for name in ("years", "fitted", "high"))
    reach = np.hypot(high - fitted, extra / 100 * fit.baseline * (years - years.mean()))
    return replace(
        fit,
        estimate=_wider(fit.estimate, extra),
        segments=tuple(_wider(segment, extra) for segment in fit.segments),
        curve=with_values(fit.curve, low=fitted - reach, high=fitted + reach),
        budget={
            **fit.budget,
            **{source: float(np.hypot(fit.budget.get(source, 0), each)) for source, each in added.items()},
        },
    )


def with_audit_sources(fit: Fit) -> Fit:
    return replace(fit, budget={**fit.budget, **{name: fit.budget.get(name, 0.0) for name in _AUDIT_SOURCES}})


def with_array_losses(estimate: Estimate, array_loss_trend: tuple[float, float], span_years: float) -> Estimate:
    """The rate of the best line through the gradual loss times the line of the array's other losses."""
    level, slope = array_loss_trend
    if slope == 0:
        return estimate
    years = np.linspace(0, span_years, 50)
    gradient, start = np.polyfit(years, (1 + estimate.plr / 100 * years) * (level + slope * years), 1)
    rate = float(100 * gradient / max(start, 0.05))
    low, high = (edge - estimate.plr + rate for edge in estimate.interval)
    return Estimate(rate, (low, high), estimate.level)


def _wider(estimate: AnyEstimate, extra: float) -> AnyEstimate:
    rate, (low, high) = estimate.plr, estimate.interval
    return replace(
        estimate, interval=(rate - float(np.hypot(rate - low, extra)), rate + float(np.hypot(high - rate, extra)))
    )
