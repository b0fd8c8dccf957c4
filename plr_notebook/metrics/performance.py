"""The metric of the "auto" recipe: it makes the best of whatever the data have."""

from typing import Literal

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import Mask, has, kept, values
from plr_notebook.core.errors import PLRError
from plr_notebook.core.grouping import group_mean, group_sum
from plr_notebook.core.series import make_series, period_codes
from plr_notebook.core.step import Metric, setting
from plr_notebook.core.timeline import HOUR, Period, timeline_of
from plr_notebook.metrics.clear_sky_detection import clear_periods
from plr_notebook.metrics.daily_performance import DailyPerformance, Reference
from plr_notebook.metrics.response import response_index
from plr_notebook.metrics.totals import own_pattern_index, totals_index

_LONGEST_SHAPED_STEP = 3 * HOUR  # longer means cannot show whether a day was cloudless
_NOTES: dict[Reference, str] = {
    "irradiance": "",
    "clear_sky": "Without irradiance, power in clear-sky periods is compared from year to year.",
    "best_days": "Without irradiance, the best days of each fortnight are compared from year to year.",
    "season": "Without irradiance, the totals include the weather, which widens the interval.",
}


def irradiance_source(ds: xr.Dataset) -> str | None:
    """The variable that power can be compared with. Horizontal irradiance serves for totals only."""
    names = ("poa_global",) if timeline_of(ds).is_subdaily else ("poa_global", "ghi")
    return next((name for name in names if has(ds, name)), None)


def performance_index(
    ds: xr.Dataset, use: Mask, irradiance: str | None, *, discount_cloud: bool = False
) -> DailyPerformance:
    """Daily log performance from the samples in `use`, against `irradiance` or against power's own pattern."""
    timeline = timeline_of(ds)
    if not timeline.is_subdaily:
        return (
            totals_index(ds, use, irradiance)
            if irradiance
            else own_pattern_index(values(ds, "power"), timeline, use, discount_cloud)
        )
    if irradiance:
        return response_index(ds, use)
    if timeline.step > _LONGEST_SHAPED_STEP:
        totals = group_sum(timeline.day, np.maximum(values(ds, "power"), 0), len(timeline.days))
        return own_pattern_index(totals[timeline.day], timeline, use, discount_cloud)
    return clear_periods(values(ds, "power"), timeline, use).index


class Performance(Metric):
    """Performance with the array's own response to light, heat and sun angle taken out.

    Without irradiance it follows power in clear-sky periods, and on daily totals the best days.
    """

    period: Period = setting("day", "One value for each of these; never finer than the data.")
    reference: Literal["best", "power_only"] = setting("best", "Use irradiance where there is some, or never.")
    discount_cloud: bool = setting(False, "On daily totals alone, weigh a best day down if it lies below the level.")

    def apply(self, ds: xr.Dataset) -> xr.DataArray:
        irradiance = irradiance_source(ds) if self.reference == "best" else None
        index = performance_index(ds, kept(ds), irradiance, discount_cloud=self.discount_cloud)
        if not index.valid.any():
            raise PLRError(
                f"No day has enough usable samples ({kept(ds).sum():,} are left in all). Loosen the filters, "
                "and check that power rises and falls with the sun."
            )
        return self.series_of(index)

    def series_of(self, index: DailyPerformance) -> xr.DataArray:
        codes, starts, _ = period_codes(index.timeline, self.period)
        period_of_row = np.zeros(len(index.log), np.intp)
        period_of_row[index.codes] = codes
        weight = group_sum(period_of_row, index.weights, len(starts))
        series = make_series(
            group_mean(period_of_row, np.exp(index.log), len(starts), index.weights),
            index.timeline,
            self.period,
            units="1",
            long_name="weather-corrected performance" if index.reference == "irradiance" else "performance",
            weight=weight / weight.max(),
            note=_NOTES[index.reference],
        )
        # For the audit's model: the scatter of a value of weight 1, and the response to a sensor's gain.
        elasticity = index.elasticity if index.reference == "irradiance" else 0.0
        return series.assign_attrs(scatter=weight.max() ** -0.5, elasticity=elasticity, reference=index.reference)
