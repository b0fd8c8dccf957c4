"""The regression behind the audit: a daily index as line + season + further columns, under correlated noise."""

from functools import cached_property

import numpy as np

from plr_notebook.core.dataset import Floats
from plr_notebook.core.grouping import robust_sigma
from plr_notebook.core.jumps import mean_change, peaks, winsorize
from plr_notebook.core.regression import line_design, supported_harmonics
from plr_notebook.core.timeline import DAY
from plr_notebook.metrics.best_days import HARMONICS
from plr_notebook.metrics.daily_performance import DailyPerformance
from plr_notebook.trends.noise import NoiseFit, NoiseGrid

SLOPE = 1  # its place among the coefficients; further columns follow the harmonics
_MOST_BINS = 640
_LONGEST_WEATHER = 0.2  # years
_SHARP = 4.5  # standard errors
_SMALLEST_JUMP = 0.008


class LevelModel:
    """An index in bins of a week, or longer ones for a long record. Columns are given for every row of the index."""

    def __init__(self, index: DailyPerformance, harmonics: int = HARMONICS) -> None:
        self.index, self.rows, self.years = index, np.flatnonzero(index.valid), index.years
        self.weights = index.weights[self.rows]
        self.log = winsorize(index.log[self.rows], index.sigma[self.rows])
        years = self.years[self.rows]
        # Bins follow the calendar, so that cutting one end of a record leaves the others as they were.
        weeks = int(np.ceil(self.years[-1] * 52.18 / _MOST_BINS))
        self.bins = (index.starts.asi8 // (7 * weeks * DAY.value))[self.rows]
        # A jump inside a bin would be smeared over two, and pass for wander.
        self.jumps = peaks(np.abs(self.jump_scores(6)), _SHARP, 6)
        self.firsts = np.union1d(np.flatnonzero(np.diff(self.bins, prepend=-np.inf)), self.jumps)
        self.base = line_design(self.years, supported_harmonics(years, harmonics))

    @property
    def is_usable(self) -> bool:
        return bool(len(self.firsts) >= 18 and np.ptp(self.years[self.rows]) > 1.25)

    @cached_property
    def grid(self) -> NoiseGrid:
        weights = np.add.reduceat(self.weights, self.firsts)
        years = self._means(self.years[self.rows, None])[:, 0]
        # Cloud makes the best days noisy, and a model that let such noise last for years would hide any step in it.
        return (
            NoiseGrid(years, weights, _LONGEST_WEATHER)
            if self.index.reference == "best_days"
            else NoiseGrid(years, weights)
        )

    def binned(self, columns: Floats) -> Floats:
        return self._means(columns[self.rows])

    def design(self, *columns: Floats) -> Floats:
        """Line and season, then `columns`: each one column or a block of them."""
        return np.column_stack([self.base, *columns])

    def fit(self, design: Floats) -> NoiseFit:
        return NoiseFit.of(self.grid, self.binned(design), self._means(self.log[:, None])[:, 0])

    def jump_scores(self, reach: int) -> Floats:
        """At each value, the rise from the `reach` values before it, in standard errors."""
        change, error = mean_change(self.log, self.weights, reach)
        score = (change - np.median(change)) / error
        return np.where(np.abs(change) > _SMALLEST_JUMP, score / max(robust_sigma(score), 1), 0.0)

    def _means(self, table: Floats) -> Floats:
        sums = np.add.reduceat(table * self.weights[:, None], self.firsts)
        return np.asarray(sums / np.add.reduceat(self.weights, self.firsts)[:, None])


def slope_error_from(cov: Floats, columns: slice) -> float:
    """The standard deviation [%/year] that the slope would lose if these coefficients were known."""
    shared = cov[SLOPE, columns]
    if not len(shared):
        return 0.0
    variance = float(shared @ np.linalg.lstsq(cov[columns, columns], shared, rcond=1e-12)[0])
    return float(100 * np.sqrt(max(variance, 0)))
