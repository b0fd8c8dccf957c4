"""Filters that drop samples whose performance ratio lies far from the rest."""

from typing import Literal

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import Codes, Floats, Mask, kept
from plr_notebook.core.grouping import group_mean, group_quantile
from plr_notebook.core.step import Filter, setting
from plr_notebook.core.timeline import timeline_of
from plr_notebook.weather.expectation import instant_ratio

Window = Literal["day", "month", "year", "record"]

_MODE_BINS = 400  # up to twice the median, so each is 0.5 % wide


class RatioSigma(Filter):
    """Keep samples whose performance ratio is within some standard deviations of its mode or mean."""

    sigmas: float = setting(2.0, "Half-width of the band.", unit="σ", low=0.5, high=6)
    centre: Literal["mode", "mean"] = setting("mode", "The middle of the band.")
    window: Window = setting("month", "The period over which centre and spread are taken.")

    def apply(self, ds: xr.Dataset) -> Mask:
        ratios, codes, size = _grouped_ratios(ds, self.window)
        mean = group_mean(codes, ratios, size)
        sigma = np.sqrt(group_mean(codes, (ratios - mean[codes]) ** 2, size))
        centre = mean if self.centre == "mean" else _group_mode(codes, ratios, size)
        # The mode is known only to its bin, which must not empty a noise-free record.
        reach = np.maximum(self.sigmas * sigma, centre * 4 / _MODE_BINS)
        return np.abs(ratios - centre[codes]) <= reach[codes]


class RatioIQR(Filter):
    """Keep samples whose performance ratio is within Tukey's fences."""

    factor: float = setting(
        1.5, "How far beyond the quartiles a ratio may lie, in interquartile ranges.", unit="× IQR", low=0.5, high=6
    )
    window: Window = setting("record", "The period over which the quartiles are taken.")

    def apply(self, ds: xr.Dataset) -> Mask:
        ratios, codes, size = _grouped_ratios(ds, self.window)
        first, third = (group_quantile(codes, ratios, size, quantile) for quantile in (0.25, 0.75))
        reach = self.factor * (third - first) + 1e-9
        return (ratios >= (first - reach)[codes]) & (ratios <= (third + reach)[codes])


def _grouped_ratios(ds: xr.Dataset, window: Window) -> tuple[Floats, Codes, int]:
    ratios = np.where(kept(ds), instant_ratio(ds), np.nan)
    if window == "record":
        return ratios, np.zeros(len(ratios), np.intp), 1
    codes, starts = timeline_of(ds).periods(window)
    return ratios, codes, len(starts)


def _group_mode(codes: Codes, column: Floats, size: int) -> Floats:
    """The peak of each group's smoothed histogram."""
    from scipy.ndimage import gaussian_filter1d

    width = 2 * group_quantile(codes, column, size) / _MODE_BINS
    position = column / np.where(width > 0, width, np.nan)[codes]
    inside = (position >= 0) & (position < _MODE_BINS - 1)
    cells = codes[inside] * _MODE_BINS + np.rint(position[inside]).astype(np.intp)
    counts = np.bincount(cells, minlength=size * _MODE_BINS).reshape(size, _MODE_BINS)
    return np.asarray(gaussian_filter1d(counts.astype(float), 2, axis=1).argmax(axis=1) * width)
