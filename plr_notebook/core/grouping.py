"""Statistics by group code without a Python loop. NaN is ignored, and an empty group gives NaN."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter1d

from plr_notebook.core.dataset import Codes, Floats, Mask

MAD_TO_SIGMA = 1.4826
_LONG = 40_000  # values


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Floats:
    """The quotient, with NaN where the denominator is not positive."""
    top, bottom = np.broadcast_arrays(np.asarray(numerator, float), np.asarray(denominator, float))
    return np.asarray(np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom > 0))


def group_sum(codes: Codes, column: ArrayLike, size: int) -> Floats:
    """Sums; an empty group gives 0."""
    numbers = np.asarray(column, float)
    missing = np.isnan(numbers)
    numbers = np.where(missing, 0, numbers) if missing.any() else numbers
    if len(codes) < _LONG or codes[-1] >= size or (codes[1:] < codes[:-1]).any():
        return np.asarray(np.bincount(codes, numbers, minlength=size), float)
    # Samples in order of their days add up several times as fast in runs.
    edges, sums = np.searchsorted(codes, np.arange(size + 1)), np.zeros(size)
    filled = edges[1:] > edges[:-1]
    sums[filled] = np.add.reduceat(numbers, edges[:-1][filled])
    return sums


def group_mean(codes: Codes, column: Floats, size: int, weights: ArrayLike = 1.0) -> Floats:
    counted = np.where(np.isnan(column), 0.0, weights)
    return ratio(group_sum(codes, column * counted, size), group_sum(codes, counted, size))


def group_max(codes: Codes, column: Floats, size: int) -> Floats:
    highest = np.full(size, np.nan)
    if len(codes) < _LONG or (codes[1:] < codes[:-1]).any():
        np.fmax.at(highest, codes, column)
        return highest
    edges = np.searchsorted(codes, np.arange(size + 1))
    filled = edges[1:] > edges[:-1]
    highest[filled] = np.fmax.reduceat(column, edges[:-1][filled])
    return highest


def group_quantile(codes: Codes, column: Floats, size: int, quantile: float = 0.5) -> Floats:
    valid = ~np.isnan(column)
    codes, column = codes[valid], column[valid]
    counts = np.bincount(codes, minlength=size)
    ordered, first = _sorted_by_group(codes, column, counts)
    rank = quantile * np.maximum(counts - 1, 0)
    below, above = ordered[first + np.floor(rank).astype(int)], ordered[first + np.ceil(rank).astype(int)]
    return np.where(counts > 0, below + (above - below) * (rank % 1), np.nan)


def _sorted_by_group(codes: Codes, column: Floats, counts: Codes) -> tuple[Floats, Codes]:
    """Each group's values in rising order, and the position at which each group begins."""
    first, width = np.cumsum(counts) - counts, int(counts.max(initial=0)) + 1
    keys = codes.astype(np.uint16) if len(counts) < 2**16 else codes  # short keys get a radix sort
    if width * len(counts) > 6 * len(codes):
        by_value = np.argsort(column)
        return np.append(column[by_value][np.argsort(keys[by_value], kind="stable")], np.nan), first
    # Groups of like size are sorted several times as fast in the rows of a table.
    table = np.full((len(counts), width), np.inf)
    is_sorted = not (codes[1:] < codes[:-1]).any()
    table[np.arange(width) < counts[:, None]] = column if is_sorted else column[np.argsort(keys, kind="stable")]
    table[counts == 0] = np.nan
    table.sort(axis=1)
    return table.ravel(), width * np.arange(len(counts))


def rolling_quantile(column: Floats, window: int, quantile: float = 0.5) -> Floats:
    """A centred running quantile that ignores NaN."""
    if quantile in (0, 1) and window % 2:
        sign = 2 * quantile - 1
        highest = maximum_filter1d(np.where(np.isnan(column), -np.inf, sign * column), window, mode="nearest")
        return np.where(np.isinf(highest), np.nan, sign * highest)
    return np.asarray(pd.Series(column).rolling(window, center=True, min_periods=1).quantile(quantile), float)


def robust_sigma(column: Floats) -> float:
    """The standard deviation that the median absolute deviation implies."""
    finite = column[np.isfinite(column)]
    return float(MAD_TO_SIGMA * np.median(np.abs(finite - np.median(finite)))) if finite.size else np.nan


def runs(mask: Mask) -> tuple[Codes, Codes]:
    """Where each run of True starts, and where it stops (exclusive)."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]
