"""Quick ways through a table with a column for each of a thousand inverters."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import Floats

_AT_A_TIME = 16


def columns_of(several: xr.DataArray) -> Iterator[Floats]:
    """Each inverter's values in turn. They are gathered a few at a time, which is quick and takes little memory."""
    table = several.transpose(..., "time").values
    for first in range(0, len(table), _AT_A_TIME):
        yield from np.ascontiguousarray(table[first : first + _AT_A_TIME].copy(order="K"))


def resolution_of(column: Floats) -> float:
    """The usual distance between the values that occur. Whole kWh of a small inverter are coarse."""
    some = column[:: len(column) // 5000 | 1]
    distances = np.diff(np.unique(some[some > 0].astype(np.float32)))
    return float(np.median(distances)) if len(distances) else 0.0


def median_across(table: np.ndarray) -> Floats:
    """The median of each column, without its NaN; several times faster than `np.nanmedian`."""
    medians = np.empty(table.shape[1])
    for first in range(0, table.shape[1], 2048):
        ordered = np.array(table[:, first : first + 2048].T, order="C")
        ordered.sort(axis=1)
        count, at = np.isfinite(ordered).sum(axis=1), np.arange(len(ordered))
        medians[first : first + 2048] = (ordered[at, np.maximum(count - 1, 0) // 2] + ordered[at, count // 2]) / 2
    return medians
