"""The typical member: a two-way fit of days and members, which none of them can move alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from plr_notebook.audit.inverters.columns import median_across
from plr_notebook.core.dataset import Floats, Mask
from plr_notebook.core.grouping import MAD_TO_SIGMA, ratio, rolling_quantile
from plr_notebook.core.regression import line_design

_HARMONICS = 4
_ROUNDS = 10
_STEADIEST = 0.003  # of a daily ratio
_OUTLIER = 2.5  # standard deviations, at which a day counts half
_LOW, _HIGH = 0.05, 0.01  # how likely a member is far below the typical one, and far above it
_FORTNIGHT = 15


@dataclass(frozen=True, eq=False)
class Typical:
    """Tables are (member, day), of log ratios to the typical member."""

    relative: Floats  # as measured, with its own season and steps in; NaN with no neighbour
    line: Floats  # fitted level and slope
    season: Floats
    neighbours: Floats  # (day,): how many members have a value
    left: Floats  # what its line and season leave of each member's values; the weather is still in


def fit_typical(
    log: Floats, support: Floats, steps: Floats, years: Floats, has_slope: Mask, closeness: Floats | None = None
) -> Typical:
    """Fit `log` = the day's common level + each member's line, season and known `steps`.

    The typical member is the one with the median slope. One that comes or goes does not move it, since its own line
    accounts for how it differs. Only those marked in `has_slope` have records long enough for a slope and a season.
    `closeness` (member, other) weighs the others in each one's reference; without it, they count alike.
    """
    design, seen = line_design(years, _HARMONICS), np.isfinite(log)
    neighbours, level = seen.sum(axis=0), log - np.nan_to_num(steps)
    weights = np.nan_to_num(ratio(support, median_across(np.where(seen, support, np.nan).T)[:, None]))
    weights = np.minimum(weights, 2) * (seen & (neighbours > 1) & np.isfinite(steps))
    products = (design[:, :, None] * design[:, None, :]).reshape(len(years), -1)
    stiffness = np.where(has_slope[:, None], [1e-6, 1e-6, *[0.05] * 2 * _HARMONICS], [1e-6, 1e9, *[5] * 2 * _HARMONICS])
    prior = stiffness[:, None] * np.eye(design.shape[1])
    sound = np.where(weights > 0, level, np.nan)
    common, trust = np.nan_to_num(median_across(sound)), np.ones(log.shape)
    for _ in range(_ROUNDS):
        normal = ((weights * trust) @ products).reshape(prior.shape) + prior
        moments = (weights * trust * np.nan_to_num(level - common)) @ design
        coefficients = np.linalg.solve(normal, moments[..., None])[..., 0]
        if has_slope.any():
            coefficients[has_slope, 1:] -= np.median(coefficients[has_slope, 1:], axis=0)
        left = sound - coefficients @ design.T
        common = np.nan_to_num(median_across(left))
        scatter = np.fmax(MAD_TO_SIGMA * median_across(np.abs(left - common).T), _STEADIEST)
        trust = _trust(left - common, scatter)
    common = common + np.where(neighbours > 2, _unchanged_level(left - common, np.median(scatter)), 0)
    votes = (weights * _trust(left - common, scatter) ** 2) / np.maximum(scatter, np.median(scatter))[:, None] ** 2
    # Two members share their difference equally, since nothing says whose it is.
    others = np.where(neighbours > 2, _mean_of_the_others(np.nan_to_num(left - common), votes, closeness), 0)
    line = coefficients[:, :2] @ design[:, :2].T
    is_compared = (neighbours > 1) & np.isfinite(left).any(axis=0)
    if closeness is not None:
        is_compared = (closeness > 0).astype(float) @ (votes > 0) > 1
    return Typical(
        np.where(is_compared, log - common - others, np.nan),
        line,
        coefficients @ design.T - line,
        neighbours,
        log - coefficients @ design.T,
    )


def _trust(apart: Floats, scatter: Floats) -> Floats:
    return np.asarray(np.nan_to_num(1 / (1 + (apart / (_OUTLIER * np.median(scatter))) ** 2)))


def _unchanged_level(apart: Floats, usual: float) -> Floats:
    """Where the members lie that have not changed, if for weeks that is not at their median.

    A fault may take half of a small group at once, and it nearly always lowers the output.
    """
    smooth = pd.DataFrame(apart.T).rolling(_FORTNIGHT, center=True, min_periods=1).median().to_numpy().T
    scatter = np.fmax(usual, 2 * rolling_quantile(median_across(np.abs(np.diff(apart, prepend=np.nan))), _FORTNIGHT))
    smooth = np.where(np.isnan(apart), np.nan, smooth)
    ordered, count = np.sort(smooth, axis=0), np.isfinite(smooth).sum(axis=0)
    places = np.maximum(np.ceil(np.array([[0.3], [0.5], [0.7], [0.9]]) * count).astype(np.intp) - 1, 0)
    levels = np.vstack([np.zeros(len(count)), np.nan_to_num(np.take_along_axis(ordered, places, axis=0))])
    scores = [
        np.nansum(np.log(np.exp(-(((smooth - level) / scatter) ** 2) / 8) + np.where(smooth < level, _LOW, _HIGH)), 0)
        for level in levels
    ]
    best = levels[np.argmax(scores, axis=0), np.arange(len(count))]
    is_shared = np.sum(np.abs(smooth - best) < _OUTLIER * scatter, axis=0) > 1
    return np.where(is_shared & (np.abs(best) > _OUTLIER * scatter), best, 0)


def _mean_of_the_others(table: Floats, weights: Floats, closeness: Floats | None) -> Floats:
    """A member that was part of its own reference would look steadier than it is."""
    if closeness is not None:
        return np.asarray(np.nan_to_num(ratio(closeness @ (weights * table), closeness @ weights)))
    mean = ratio((weights * table).sum(axis=0) - weights * table, weights.sum(axis=0) - weights)
    return np.asarray(np.nan_to_num(mean))
