"""The daily performance index that "auto" and its audit work on, and how far each day can be trusted."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from plr_notebook.core.dataset import Codes, Floats, Mask
from plr_notebook.core.grouping import MAD_TO_SIGMA, group_mean, group_quantile
from plr_notebook.core.series import period_codes
from plr_notebook.core.timeline import YEAR, Timeline, timeline_of

Reference = Literal["irradiance", "clear_sky", "best_days", "season"]

SOURCE = "irradiance_source"  # a variable that numbers the sources of `poa_global`, where there are several
_SMALLEST_SIGMA = 2e-4  # no meter is steadier, and noise-free data must not get infinite weight


@dataclass(frozen=True, eq=False)
class DailyPerformance:
    """Log performance for each local day, or for each row of data that are coarser."""

    timeline: Timeline
    log: Floats  # NaN where there is no value
    sigma: Floats  # the scatter to expect of each value
    reference: Reference  # what power was compared with
    elasticity: float = -1.0  # change in `log` for a unit change in the log of irradiance

    @property
    def codes(self) -> Codes:
        """Each sample's position in the index."""
        return period_codes(self.timeline, "day")[0]

    @property
    def starts(self) -> pd.DatetimeIndex:
        return period_codes(self.timeline, "day")[1]

    @property
    def years(self) -> Floats:
        return row_years(self.timeline)

    @property
    def valid(self) -> Mask:
        return np.isfinite(self.log)

    @property
    def weights(self) -> Floats:
        return np.where(self.valid, self.sigma**-2.0, 0.0)

    def without(self, rows: Mask) -> "DailyPerformance":
        return replace(self, log=np.where(rows, np.nan, self.log))

    def less(self, log_factor: Floats | float) -> "DailyPerformance":
        return replace(self, log=self.log - log_factor)


def row_years(timeline: Timeline) -> Floats:
    """Years from the record's start to the middle of each row of an index."""
    starts = period_codes(timeline, "day")[1]
    edges = np.append((starts.asi8 - timeline.start.value) / YEAR.value, (timeline.end - timeline.start) / YEAR)
    return np.asarray(np.maximum(edges[:-1], 0) + edges[1:]) / 2


def observed_sigma(log: Floats, support: Floats, years: Floats) -> Floats:
    """Each value's scatter, from how far values of like support and season stray from their neighbours."""
    valid = np.flatnonzero(np.isfinite(log))
    sigma = np.full(len(log), 0.01)
    if len(valid) < 12:
        return sigma
    neighbours = sliding_window_view(np.pad(log[valid], 3, mode="reflect"), 7)[:, [0, 1, 2, 4, 5, 6]]
    middle = np.median(neighbours, axis=1)
    sigma[valid] = _by_class(log[valid] - middle, support[valid], years[valid])
    # Again, against the neighbours that have proved steady: noisy ones would hide how good the best days are.
    weights = sliding_window_view(np.pad(sigma[valid] ** -2.0, 3, mode="reflect"), 7)[:, [0, 1, 2, 4, 5, 6]]
    weights = weights / (1 + weights * (neighbours - middle[:, None]) ** 2 / 25)
    sigma[valid] = _by_class(log[valid] - np.average(neighbours, 1, weights), support[valid], years[valid])
    return sigma


def scatter_of(series: xr.DataArray) -> tuple[Floats, Floats]:
    """The logarithm of a metric's series and each value's scatter: as the metric states it, or else as it shows."""
    observed, weight = series.to_numpy(), series["weight"].to_numpy()
    valid = (observed > 0) & (weight > 0) & np.isfinite(observed)
    log = np.log(np.where(valid, observed, np.nan))
    if "scatter" in series.attrs:
        return log, series.attrs["scatter"] / np.sqrt(np.where(valid, weight, 1))
    return log, observed_sigma(log, np.nan_to_num(weight), series["years"].to_numpy())


def sigma_by_source(ds: xr.Dataset, log: Floats, support: Floats) -> Floats:
    """The same, but apart for the days on which an audit has put another source in place of the main sensor."""
    timeline = timeline_of(ds)
    if SOURCE not in ds.variables:
        return observed_sigma(log, support, row_years(timeline))
    source, sigma = np.zeros(len(log), np.intp), np.ones(len(log))
    source[period_codes(timeline, "day")[0]] = ds.variables[SOURCE].values
    for number in np.unique(source):
        own = observed_sigma(np.where(source == number, log, np.nan), support, row_years(timeline))
        sigma = np.where(source == number, own, sigma)
    return sigma


def _by_class(strayed: Floats, support: Floats, years: Floats) -> Floats:
    stray = MAD_TO_SIGMA * np.abs(strayed)
    classes = int(np.clip(len(stray) // 60, 1, 8))
    rank = pd.Series(support.astype(np.float32)).rank().to_numpy() / (len(stray) + 1)  # rounding must not break ties
    group = (rank * classes).astype(np.intp)
    centre, typical = group_mean(group, rank, classes), group_quantile(group, stray, classes)
    filled = np.isfinite(centre)
    by_support = np.maximum(np.interp(rank, centre[filled], typical[filled]), _SMALLEST_SIGMA)
    month = (years % 1 * 12).astype(np.intp)
    count = np.bincount(month, minlength=12)
    by_month = np.maximum(np.nan_to_num(group_quantile(month, stray / by_support, 12), nan=1), 0.3)
    return np.asarray(np.maximum(by_support * (by_month ** (count / (count + 10)))[month], _SMALLEST_SIGMA))
