"""The clear-sky level of daily totals, in climates where a fortnight may pass without a clear day.

Nothing here assumes that the level is a line, so a step or a trend passes through to the model unchanged.
"""

import numpy as np

from plr_notebook.core.dataset import Floats
from plr_notebook.core.grouping import group_mean, group_quantile, rolling_quantile
from plr_notebook.core.regression import harmonics, huber_fit, solve_weighted, supported_harmonics

HARMONICS = 4
_FORTNIGHTS = 24  # in a year
_WINDOW = 11  # days; the best of these is the likeliest to have been clear
_NEAR_BEST = 0.03
_CLEAR_SCATTER = 0.03  # of clear days, by haze and temperature
_DULL_WEATHER = (365, 365, 151, 151)  # days that the level is carried across, as the yearly pattern becomes known


def slope_and_season(log: Floats, years: Floats, quantile: float = 0.5) -> tuple[float, Floats]:
    """A rough slope per year and the yearly pattern of a daily series, from how each fortnight differs from the next.

    A trend adds a constant to these differences, and a step spoils only one of them.
    """
    fortnight = (years * _FORTNIGHTS).astype(np.intp)
    typical = group_quantile(fortnight, log, fortnight[-1] + 1, quantile)
    seen = np.flatnonzero(np.isfinite(typical))
    middles = group_mean(fortnight, np.where(np.isfinite(log), years, np.nan), len(typical))[seen]
    count = supported_harmonics(middles, HARMONICS)
    if not count:
        return 0.0, np.zeros(len(log))
    design = np.diff(np.column_stack([middles, harmonics(middles, count)]), axis=0)
    coefficients = huber_fit(design, np.diff(typical[seen]), 1 / np.diff(seen), rounds=6)[0]
    return float(coefficients[0]), harmonics(years, count) @ coefficients[1:]


def best_days(log: Floats, years: Floats) -> tuple[Floats, Floats]:
    """The log totals of the best days against the season's clear day, NaN on all others; and their scatter.

    Cloud only lowers a total. So a value below the level counts for less the lower it lies, and a season whose
    best days often do counts for less as a whole.
    """
    if np.isfinite(log).sum() < 30:
        return np.full(len(log), np.nan), np.ones(len(log))
    # With the slope out of the way, a further loss does not change which days are chosen.
    slope, season = slope_and_season(log, years, 1.0)
    above = log - season - slope * years
    waves = harmonics(years, supported_harmonics(years[np.isfinite(log)], HARMONICS))
    for days in _DULL_WEATHER:
        best = np.where(above >= rolling_quantile(above, _WINDOW, 1.0) - _NEAR_BEST, above, np.nan)
        # The highest of the nearby days, then the lowest of those: this fills a dull spell and leaves a step as it is.
        level = rolling_quantile(rolling_quantile(best, days, 1.0), days, 0.0)
        above = above - waves @ _upper_edge(waves, best - level)
    below = np.maximum(level - best - _NEAR_BEST, 0)
    sigma = np.sqrt(_CLEAR_SCATTER**2 + _by_season(below, years) ** 2 + np.nan_to_num(below) ** 2)
    return best + slope * years - np.nanmedian(level + slope * years), sigma


def _upper_edge(waves: Floats, residual: Floats) -> Floats:
    """The harmonics that run along the top of `residual`."""
    seen = np.isfinite(residual)
    design, weights = np.column_stack([waves, np.ones(len(waves))])[seen], np.ones(seen.sum())
    for _ in range(4):
        coefficients = solve_weighted(design, residual[seen], weights)
        off = residual[seen] - design @ coefficients
        weights = 1 / (_CLEAR_SCATTER**2 + np.where(off < 0, 0.8, 0.06) * off**2)
    return np.asarray(coefficients[:-1])


def _by_season(below: Floats, years: Floats) -> Floats:
    """For each day, how far the best days of its time of year lie below the level on average."""
    month = (years % 1 * 12).astype(np.intp)
    means = np.nan_to_num(group_mean(month, np.minimum(below, 0.7), 12), nan=0.1)
    smooth = (2 * means + np.roll(means, 1) + np.roll(means, -1)) / 4
    return np.interp(years % 1, (np.arange(12) + 0.5) / 12, smooth, period=1)
