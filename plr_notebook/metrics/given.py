"""Metrics from what the user brings: a model's expected power, or a ready series."""

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import READY, has, kept, values
from plr_notebook.core.errors import PLRError
from plr_notebook.core.grouping import group_sum, ratio
from plr_notebook.core.series import make_series, period_codes
from plr_notebook.core.timeline import timeline_of
from plr_notebook.metrics.aggregate import PeriodMetric

# Beside a ready series that was a metric's output, its coordinates.
READY_WEIGHT, READY_YEARS = "ready_weight", "ready_years"


class PerformanceIndex(PeriodMetric):
    """Performance index: energy over what your own model expects, which the data hold as `power_expected`."""

    def apply(self, ds: xr.Dataset) -> xr.DataArray:
        if not has(ds, "power_expected"):
            raise PLRError(
                "The performance index needs your model's output, and the data have no power_expected. Add it with "
                "ds.plr.assign_expected(series), or name its column with columns={'power_expected': ...}."
            )
        return self.energy_ratio(ds, values(ds, "power_expected"), units="1", name="performance index")


class ReadySeries(PeriodMetric):
    """A series of performance ratios that you give in place of power, as a mean over each period."""

    def apply(self, ds: xr.Dataset) -> xr.DataArray:
        if READY not in ds.variables:
            raise PLRError(
                "The metric ready_series is for a Series or DataArray of performance ratios that is given to "
                "plr.analyze. These data hold power, so choose another metric, such as 'pr'."
            )
        timeline, attrs = timeline_of(ds), ds[READY].attrs
        codes, starts, period = period_codes(timeline, "year" if attrs["period"] == "year" else self.period)
        use, column = kept(ds), values(ds, READY)
        weights = values(ds, READY_WEIGHT) if READY_WEIGHT in ds.variables else np.ones(len(column))
        total, weight = (group_sum(codes[use], each[use], len(starts)) for each in (column * weights, weights))
        series = make_series(
            ratio(total, weight),
            timeline,
            period,
            units=attrs["units"],
            long_name=attrs["long_name"],
            weight=weight / (weight.max() or 1),
        )
        if READY_YEARS in ds.variables and len(starts) == len(column):
            # A metric's own output knows where in its first period the record began.
            series = series.assign_coords(years=("time", values(ds, READY_YEARS)))
            return series.assign_attrs(start=attrs["start"], end=attrs["end"])
        return series
