"""What metrics share: a period, and the ratio of two energies within it."""

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import Floats, kept, values
from plr_notebook.core.grouping import group_sum, ratio
from plr_notebook.core.series import Aggregation, make_series, period_codes
from plr_notebook.core.step import Metric, setting
from plr_notebook.core.timeline import timeline_of


class PeriodMetric(Metric, abstract=True):
    """A metric with one value for each period."""

    period: Aggregation = setting(
        "month", "The period that each value covers. It is never shorter than the data's own step."
    )

    def energy_ratio(self, ds: xr.Dataset, reference: Floats, *, units: str, name: str, note: str = "") -> xr.DataArray:
        """Kept power over `reference`, each summed over the samples of a period that have both."""
        timeline = timeline_of(ds)
        codes, starts, _ = period_codes(timeline, self.period)
        use = kept(ds) & (reference > 0)
        delivered, expected = (
            group_sum(codes[use], column[use] * timeline.hours[use], len(starts))
            for column in (values(ds, "power"), reference)
        )
        weight = np.nan_to_num(ratio(expected, expected.max()))
        return make_series(
            ratio(delivered, expected), timeline, self.period, units=units, long_name=name, weight=weight, note=note
        )
