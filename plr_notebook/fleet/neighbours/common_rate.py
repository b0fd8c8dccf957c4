"""From rates against the region to rates of their own.

    rate = relative rate + the region's common rate

Each member's analysis alone, less its relative rate, is one measurement of the common rate. Members with the same
reference share most of its error, so a hundred roofs under one sky know the haze little better than one does.
"""

from dataclasses import dataclass

import numpy as np

from plr_notebook.core.dataset import Codes, Floats
from plr_notebook.core.grouping import robust_sigma

_SAME_REFERENCE = 0.8  # the correlation of two members' errors alone, if they have the same reference
_SAME_SKY = 0.2  # and if they have not, since every sensor's drift is judged against the clear sky
_BOTH_WAYS = 0.5  # the share of the smaller variance that a member's two rates have in common, as from its steps
_OUTLIER = 1.5  # standard errors, beyond which a measurement counts for less


@dataclass(frozen=True, eq=False)
class OwnRates:
    """In %/year. Errors are standard errors."""

    common: float
    common_error: float
    weights: Floats  # of each member in the common rate
    rates: Floats
    errors: Floats


def own_rates(
    alone: Floats, alone_errors: Floats, relative: Floats, relative_errors: Floats, references: Codes
) -> OwnRates:
    """Members with the same number in `references` rest on one sensor, on one weather model, or on the clear sky."""
    measured, count = alone - relative, len(alone)
    correlation = np.where(references[:, None] == references, _SAME_REFERENCE, _SAME_SKY)
    np.fill_diagonal(correlation, 1)
    both = np.diag(_BOTH_WAYS * np.minimum(alone_errors, relative_errors) ** 2)
    # Of the errors alone, then of the relative ones.
    covariance = np.block(
        [[correlation * np.outer(alone_errors, alone_errors), both], [both, np.diag(relative_errors**2)]]
    )
    of_alone, of_relative = np.eye(count, 2 * count), np.eye(count, 2 * count, count)
    of_measured = (of_alone - of_relative) @ covariance @ (of_alone - of_relative).T
    weights, unexplained = _weights(measured, of_measured, references)
    common, of_common = float(weights @ measured), weights @ (of_alone - of_relative)
    # A member that follows its neighbours loosely keeps more of its own analysis.
    kept = np.clip((relative_errors**2 - both.diagonal()) / of_measured.diagonal(), 0, 1)
    of_rates = kept[:, None] * of_alone + (1 - kept[:, None]) * (of_relative + of_common)
    errors = np.sqrt(np.sum(of_rates @ covariance * of_rates, axis=1) + (1 - kept) ** 2 * unexplained)
    common_error = float(np.sqrt(of_common @ covariance @ of_common + unexplained))
    return OwnRates(common, common_error, weights, kept * alone + (1 - kept) * (relative + common), errors)


def _weights(measured: Floats, covariance: Floats, references: Codes) -> tuple[Floats, float]:
    """A robust mean for each reference, then one of those. Also the variance that their disagreement adds."""
    within = np.zeros((references.max() + 1, len(measured)))
    for number, row in enumerate(within):
        own = references == number
        row[own] = _robust_weights(measured[own], covariance.diagonal()[own])
    means, variances = within @ measured, np.sum(within @ covariance * within, axis=1)
    between = _robust_weights(means, variances)
    spread = between @ (means - between @ means) ** 2 - between * (1 - between) @ variances
    return between @ within, float(max(spread, 0))


def _robust_weights(values: Floats, variances: Floats) -> Floats:
    """Huber's weights, which add up to 1. Values that lie closer than their errors suggest are judged by that."""
    weights = 1 / variances
    for _ in range(8):
        apart = (values - weights @ values / weights.sum()) / np.sqrt(variances)
        usual = np.clip(robust_sigma(apart), 0.3, 1) if len(values) > 3 else 1
        weights = 1 / variances / np.maximum(np.abs(apart) / (_OUTLIER * usual), 1)
    return np.asarray(weights / weights.sum())
