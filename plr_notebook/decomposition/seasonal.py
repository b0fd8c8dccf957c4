"""STL and classical decomposition of a series with gaps."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import Floats
from plr_notebook.core.errors import PLRError
from plr_notebook.core.grouping import group_mean
from plr_notebook.core.regression import huber_fit, line_design, supported_harmonics
from plr_notebook.core.series import like
from plr_notebook.core.step import Decomposition, setting

PERIODS_PER_YEAR = {"day": 365, "week": 52, "month": 12}
_REFILLS = 3

Splitter = Callable[[Floats, int], tuple[Floats, Floats]]


class STL(Decomposition):
    """Seasonal and trend decomposition by loess (Cleveland et al., 1990)."""

    seasonal_years: int | None = setting(
        None,
        "Years over which the season may change. Leave it empty for a season that repeats exactly.",
        unit="years",
        low=3,
        high=35,
    )
    trend_years: float = setting(1.5, "Width of the trend's smoother.", unit="years", low=1.1, high=10)
    robust: bool = setting(False, "Give outliers less weight.")

    def apply(self, series: xr.DataArray) -> xr.Dataset:
        return decomposed(series, self._split)

    def _split(self, filled: Floats, period: int) -> tuple[Floats, Floats]:
        from statsmodels.tsa.seasonal import STL as Loess

        seasonal, trend = _odd(self.seasonal_years or 10 * len(filled)), _odd(self.trend_years * period)
        # Fitting every tenth of a window and interpolating is Cleveland's own shortcut.
        jumps = {"trend_jump": max(1, trend // 10), "low_pass_jump": max(1, period // 10)}
        degree = 1 if self.seasonal_years else 0
        parts = Loess(filled, period, seasonal, trend, seasonal_deg=degree, robust=self.robust, **jumps).fit()
        return parts.trend, parts.seasonal


class Classical(Decomposition):
    """Classical decomposition: a centred one-year moving average, which leaves out half a year at each end."""

    def apply(self, series: xr.DataArray) -> xr.Dataset:
        return decomposed(series, self._split)

    def _split(self, filled: Floats, period: int) -> tuple[Floats, Floats]:
        window = np.ones(period) if period % 2 else np.r_[0.5, np.ones(period - 1), 0.5]
        trend = np.pad(np.convolve(filled, window / period, "valid"), period // 2, constant_values=np.nan)
        phase = np.arange(len(filled)) % period
        season = group_mean(phase, filled - trend, period)
        return trend, np.nan_to_num(season - np.nanmean(season))[phase]


def decomposed(series: xr.DataArray, split: Splitter) -> xr.Dataset:
    """Split a series, bridging its gaps with the fit itself. A gap has a trend but no residual."""
    period = _period_of(series)
    observed = series.to_numpy()
    gaps = np.isnan(observed)
    # A smoother leaves part of a slope in the season of a short record, so the plain line is set aside first.
    line, guess = _first_guess(series)
    filled = np.where(gaps, guess, observed) - line
    for _ in range(_REFILLS if gaps.any() else 1):
        trend, seasonal = split(filled, period)
        filled = np.where(gaps & np.isfinite(trend), trend + seasonal, filled)
    trend = trend + line
    parts = {"observed": observed, "trend": trend, "seasonal": seasonal, "residual": observed - trend - seasonal}
    return like(series, parts)


def _period_of(series: xr.DataArray) -> int:
    period = PERIODS_PER_YEAR.get(series.attrs["period"])
    if period is None:
        raise PLRError(
            f"A series by {series.attrs['period']} cannot be split into seasons. "
            "Set the metric's period to day, week or month, or remove the decomposition."
        )
    if len(series) < 2 * period - 1:
        raise PLRError(f"Decomposition needs two years, and the series has {len(series) / period:.1f}. Add data.")
    return period


def _first_guess(series: xr.DataArray) -> tuple[Floats, Floats]:
    """The slope alone, evenly spaced, and the whole fit of line and harmonics."""
    years, valid = series["years"].to_numpy(), series.notnull().to_numpy()
    design = line_design(years, supported_harmonics(years[valid], 3))
    coefficients = huber_fit(design[valid], series.to_numpy()[valid], np.ones(valid.sum()))[0]
    return coefficients[1] * np.linspace(years[0], years[-1], len(years)), design @ coefficients


def _odd(number: float) -> int:
    return int(np.ceil(number)) | 1
