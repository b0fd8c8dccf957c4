"""The points that a trend is fitted to, and the assembly of what it returns."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.core.dataset import Codes, Floats, Mask
from plr_notebook.core.errors import PLRError
from plr_notebook.core.estimate import Estimate, Fit, Segment
from plr_notebook.core.grouping import group_mean, group_sum
from plr_notebook.core.regression import harmonics
from plr_notebook.core.series import like, record_span
from plr_notebook.core.timeline import YEAR


@dataclass(frozen=True, eq=False)
class Points:
    """The periods of a series that have a value."""

    series: xr.DataArray  # gaps included; without its season if it was decomposed
    valid: Mask
    years: Floats
    observed: Floats  # residuals included: intervals come from these
    smooth: Floats  # the decomposed trend, or `observed`
    weights: Floats

    @classmethod
    def of(cls, parts: xr.Dataset, fewest: int = 3) -> "Points":
        series = smooth = parts["observed"]
        if "trend" in parts:
            series, smooth = series.copy(data=(parts["trend"] + parts["residual"]).to_numpy()), parts["trend"]
        weights = series["weight"].to_numpy()
        valid = np.isfinite(series.to_numpy()) & (weights > 0)
        if valid.sum() < fewest:
            raise PLRError(
                f"Only {valid.sum()} values by {series.attrs['period']} are left, and this trend needs {fewest}. "
                "Use a shorter period, looser filters or a longer record."
            )
        columns = (series["years"].to_numpy(), series.to_numpy(), smooth.to_numpy(), weights)
        return cls(series, valid, *(column[valid] for column in columns))

    def without_season(self, coefficients: Floats) -> "Points":
        """For display: the series less the yearly harmonics with these coefficients."""
        if not len(coefficients):
            return self
        season = harmonics(self.series["years"].to_numpy(), len(coefficients) // 2) @ coefficients
        name = f"{self.series.attrs['long_name']}, season removed"
        return replace(self, series=self.series.copy(data=self.series.to_numpy() - season).assign_attrs(long_name=name))


def bin_codes(years: Floats, width: float) -> tuple[Codes, int]:
    """Each point's place among the bins, `width` years wide, that hold any; and their number."""
    bins, codes = np.unique(np.floor(years / width + 1e-9), return_inverse=True)
    return codes, len(bins)


def binned(years: Floats, columns: Floats, weights: Floats, width: float) -> tuple[Floats, Floats, Floats]:
    """Weighted means of `years` and of each column (points, k) in bins `width` years wide, and the bins' weights."""
    codes, size = bin_codes(years, width)
    means = np.column_stack([group_mean(codes, column, size, weights) for column in (years, *columns.T)])
    return means[:, 0], means[:, 1:], group_sum(codes, weights, size)


def relative_rate(baseline: float, slope: float) -> float:
    """A slope per year as %/year of the level at the record's start."""
    if not baseline > 0:
        raise PLRError(
            f"The fitted level at the record's start is {baseline:.3g}, so a relative rate has no meaning. "
            "Exclude outages or a poor start, or use the 'auto' recipe."
        )
    return float(100 * slope / baseline)


def trend_curve(points: Points, fitted: Floats, reach: Floats) -> xr.Dataset:
    """The series with its fit and the band `fitted` ± `reach`, from the first value to the last."""
    years = points.series["years"].to_numpy()
    fitted = np.where((years >= points.years[0]) & (years <= points.years[-1]), fitted, np.nan)
    columns = {"observed": points.series.to_numpy(), "fitted": fitted, "low": fitted - reach, "high": fitted + reach}
    return like(points.series, columns)


def straight_fit(
    points: Points,
    baseline: float,
    slope: float,
    level: float,
    budget: Mapping[str, float],
    *notes: str,
    span: tuple[pd.Timestamp, pd.Timestamp] | None = None,
) -> Fit:
    """The Fit of one line. `budget` holds half-widths [%/year], and the band shows the lines that they allow.

    `baseline` is the line at the start of `span`, which is the whole record unless it is given.
    """
    rate, reach = relative_rate(baseline, slope), float(np.linalg.norm(list(budget.values())))
    interval, (start, end) = (rate - reach, rate + reach), span or record_span(points.series)
    years, origin = points.series["years"].to_numpy(), (start - record_span(points.series)[0]) / YEAR
    lever = np.hypot(years - points.years.mean(), points.years.std())
    curve = trend_curve(points, baseline + slope * (years - origin), lever * reach / 100 * baseline)
    segment = Segment(rate, interval, level, start, end)
    return Fit(Estimate(rate, interval, level), (segment,), float(baseline), curve, dict(budget), notes)
