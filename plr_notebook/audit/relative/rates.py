"""The members' rates against the typical member, and which of them stand out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from plr_notebook.core.dataset import Floats, Mask
from plr_notebook.core.grouping import robust_sigma
from plr_notebook.core.timeline import DAY, YEAR

SHORTEST_YEARS = 1.85  # two years, less a dark season at one end
_LEAST_COVER = 0.5  # years' worth of days
_LEAST_SPREAD = 0.04  # %/year, 1 σ by which the rates of sound arrays of one make differ
_SHARP = 0.025  # %/year, 1 σ


@dataclass(frozen=True)
class Rate:
    value: float = np.nan  # %/year of the level on the first day
    error: float = np.nan  # its standard error

    def half_width(self, level: float) -> float:
        return float(self.error * ndtri((1 + level) / 2))


def is_long_enough(years: Floats, step_days: float) -> bool:
    """Whether values at these times can tell a slope from the seasons."""
    return bool(len(years) * max(step_days, 1) >= _LEAST_COVER * (YEAR / DAY) and np.ptp(years) >= SHORTEST_YEARS)


def relative_rates(rates: Sequence[Rate], level: float, counts: Mask | bool = True) -> pd.DataFrame:
    """Each rate less the median of those that count [%/year], its interval, and whether it is an outlier."""
    values, errors = np.array([(rate.value, rate.error) for rate in rates]).T
    rated = np.isfinite(values) & counts
    if rated.any():
        # A roof that faces elsewhere has a rough rate, which must not set the zero of all others.
        is_sharp = rated & (errors <= 2 * np.quantile(errors[rated], 0.25) + _SHARP)
        rated = is_sharp if is_sharp.sum() > 2 else rated
        values = values - np.median(values[rated])
        # The median has an error of its own. Two members have one difference, and so one error.
        errors = np.hypot(errors, (rated.sum() > 2) * 1.25 * np.median(errors[rated]) / np.sqrt(rated.sum()))
    widths = errors * ndtri((1 + level) / 2)
    edges = {"relative_low": values - widths, "relative_high": values + widths}
    return pd.DataFrame({"relative": values, **edges, "outlier": outliers(values, errors, level)})


def standard_errors(half_widths: Floats, level: float) -> Floats:
    return np.asarray(half_widths / ndtri((1 + level) / 2))


def outliers(rates: Floats, errors: Floats, level: float) -> Mask:
    """The rates that neither their errors nor the spread of the members explain.

    By Holm (1979), the chance that any sound member is flagged is 1 − `level`, however many are tested.
    """
    flags, tested = np.zeros(len(rates), bool), np.flatnonzero(np.isfinite(rates + errors))
    if len(tested) < 3:
        return flags
    rates, errors = rates[tested] - np.median(rates[tested]), errors[tested]
    spread = max(robust_sigma(rates) ** 2 - np.median(errors) ** 2, _LEAST_SPREAD**2)
    p_values = 2 * ndtr(-np.abs(rates) / np.sqrt(errors**2 + spread))
    order = np.argsort(p_values, kind="stable")
    flags[tested[order]] = np.logical_and.accumulate(p_values[order] * np.arange(len(order), 0, -1) < 1 - level)
    return flags
