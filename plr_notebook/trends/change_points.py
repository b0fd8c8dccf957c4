"""Two published ways to date the breakpoints of a trend (Lindig et al., 2022, section 3.4.2).

Each only picks the dates. Rates and intervals come from the same fit as those of `Piecewise`, on values that
still have their residuals, since a smoother rounds the corners off and hides the noise.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from plr_notebook.core.dataset import Floats
from plr_notebook.core.estimate import Fit
from plr_notebook.core.regression import hinges, line_design
from plr_notebook.core.step import Trend, setting
from plr_notebook.decomposition.prophet import Prophet
from plr_notebook.decomposition.seasonal import STL
from plr_notebook.trends.breakpoints import BreakpointSearch
from plr_notebook.trends.linear import LeastSquares
from plr_notebook.trends.points import Points, binned
from plr_notebook.trends.segments import described

_MONTH = 1 / 12  # years


class DatedSegments(Trend, abstract=True):
    """Straight segments that join at dates which a subclass picks."""

    max_segments: int = setting(4, "The most segments to choose.", low=1, high=6)
    shortest_years: float = setting(1.0, "Shortest segment.", unit="years", low=0.25, high=5)
    smallest_change: float = setting(0.5, "A smaller change of rate is no breakpoint.", unit="%/year", low=0.01, high=5)

    def breakpoints(self, parts: xr.Dataset) -> list[float]:
        """The change points [years into the record]."""
        raise NotImplementedError

    def bends(self, parts: xr.Dataset) -> list[float]:
        """Another name for `breakpoints`."""
        return self.breakpoints(parts)

    def apply(self, parts: xr.Dataset, level: float) -> Fit:
        harmonics = 0 if "trend" in parts else 3
        straight = LeastSquares(harmonics=harmonics).apply(parts, level)
        breakpoints = sorted(self.breakpoints(parts))
        if not breakpoints:
            return straight
        points = Points.of(parts)
        search = BreakpointSearch(points, harmonics, self.shortest_years, robust=False)
        segments, baseline, curve = described(search, points, breakpoints, level)
        return Fit(straight.estimate, segments, baseline, curve, straight.budget)

    def has_room(
        self, date: float, breakpoints: Sequence[float] = (), years: ArrayLike = (), *, bends: Sequence[float] = ()
    ) -> bool:
        """Whether a breakpoint at `date` is far enough from the record's ends and the others, also called `bends`."""
        others = np.concatenate([np.ravel(years)[:1], np.ravel(years)[-1:], breakpoints, bends])
        return bool(np.all(np.abs(date - others) >= self.shortest_years - 1e-9))


class MultiStep(DatedSegments):
    """Segments on a decomposed trend, as many as give the best R² after a penalty for each.

    It keeps the best R² × (n − 1)/(n + p − 1), for n months and p breakpoints (Lindig et al., 2022, 3.4.2).
    Without a decomposition in the recipe, it runs STL itself.
    """

    def breakpoints(self, parts: xr.Dataset) -> list[float]:
        points = Points.of(parts if "trend" in parts else STL().apply(parts["observed"]))
        years, means, _ = binned(points.years, points.smooth[:, None], np.ones(len(points.years)), _MONTH)
        trend = 100 * means[:, 0] / means[:, 0].mean()
        total = float(np.sum((trend - 100) ** 2)) or 1.0
        breakpoints: list[float] = []
        best, best_score = breakpoints, 1 - _hinge_fit(years, trend, breakpoints)[0] / total
        while len(breakpoints) + 1 < self.max_segments and len(
            more := self._with_one_more(years, trend, breakpoints)
        ) > len(breakpoints):
            breakpoints = more
            for _ in range(3 * len(breakpoints)):  # move each in turn to its best date given the others
                breakpoints = self._with_one_more(years, trend, breakpoints[1:])
            misfit, changes = _hinge_fit(years, trend, breakpoints)
            score = (1 - misfit / total) * (len(years) - 1) / (len(years) + len(breakpoints) - 1)
            if score > best_score and np.abs(changes).min() >= self.smallest_change:
                best, best_score = breakpoints, score
        return best

    def _with_one_more(self, years: Floats, trend: Floats, breakpoints: list[float]) -> list[float]:
        options = [[*breakpoints, float(date)] for date in years if self.has_room(date, breakpoints, years)]
        return min(options, key=lambda option: _hinge_fit(years, trend, option)[0], default=breakpoints)


class ProphetSegments(DatedSegments):
    """Segments that join where Prophet's trend bends most; needs the extra `prophet`."""

    flexibility: float = setting(0.04, "Prophet's prior scale of a change in slope.", low=0.001, high=5)

    def breakpoints(self, parts: xr.Dataset) -> list[float]:
        years = Points.of(parts).years
        fit = Prophet(flexibility=self.flexibility, change_points=max(4, round(6 * np.ptp(years)))).fit(
            parts["observed"]
        )
        changes, breakpoints = 100 * fit.changes, list[float]()
        # Prophet spreads one breakpoint over neighbouring candidates, so they are gathered around each peak.
        near = np.abs(fit.dates[:, None] - fit.dates) <= self.shortest_years / 2
        while (
            len(breakpoints) + 1 < self.max_segments
            and np.abs(gathered := near @ changes).max() >= self.smallest_change
        ):
            group = near[np.abs(gathered).argmax()]
            date = float(np.average(fit.dates[group], weights=np.abs(changes[group])))
            changes = np.where(group, 0, changes)
            if self.has_room(date, breakpoints, years):
                breakpoints.append(date)
        return breakpoints


def _hinge_fit(years: Floats, trend: Floats, breakpoints: list[float]) -> tuple[float, Floats]:
    """The residual sum of squares, and the change of slope at each breakpoint."""
    design = np.column_stack([line_design(years), hinges(years, breakpoints)])
    coefficients = np.linalg.lstsq(design, trend)[0]
    return float(np.sum((trend - design @ coefficients) ** 2)), np.asarray(coefficients[2:], float)
