"""Metrics that need no weather."""

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import kept, values
from plr_notebook.core.grouping import group_mean, group_sum
from plr_notebook.core.series import make_series, period_codes
from plr_notebook.core.step import setting
from plr_notebook.core.timeline import Period, timeline_of
from plr_notebook.metrics.aggregate import PeriodMetric
from plr_notebook.weather.expectation import capacity_note, capacity_w


class MeanPower(PeriodMetric):
    """Mean power of the kept samples."""

    name = "power"

    def apply(self, ds: xr.Dataset) -> xr.DataArray:
        return self.energy_ratio(ds, np.ones(ds.sizes["time"]), units="W", name="mean power")


class Yield(PeriodMetric):
    """Kept energy for each kW of nameplate, as a mean over the days that have any."""

    period: Period = setting(
        "month", "The period that each value covers. It is never shorter than the data's own step."
    )

    def apply(self, ds: xr.Dataset) -> xr.DataArray:
        timeline, use = timeline_of(ds), kept(ds)
        per_day = values(ds, "power") / capacity_w(ds) * (timeline.hours if timeline.is_subdaily else 24)
        daily = group_sum(timeline.day[use], per_day[use], len(timeline.days))
        codes, starts, _ = period_codes(timeline, self.period)
        period_of_day = np.zeros(len(daily), np.intp)
        period_of_day[timeline.day] = codes
        mean = group_mean(period_of_day, np.where(daily > 0, daily, np.nan), len(starts))
        return make_series(mean, timeline, self.period, units="kWh/kWp/day", long_name="yield", note=capacity_note(ds))
