"""The filter for clipping and curtailment, which hide a loss while they last."""

from typing import Literal

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import Floats, Mask, site_of, values
from plr_notebook.core.step import Filter, setting
from plr_notebook.core.timeline import timeline_of
from plr_notebook.filters.plateaus import daily_limits
from plr_notebook.filters.thresholds import require_subdaily


class Clipping(Filter):
    """Drop power at an inverter or export limit, known or detected."""

    method: Literal["detect", "quantile"] = setting(
        "detect", "Look for plateaus, or take the 98th percentile of power as the limit."
    )
    limit_kw: float | None = setting(
        None, "A known limit. By default, the site's AC limit.", unit="kW", low=0, high=1e8
    )
    margin: float = setting(0.99, "Keep power below this fraction of the limit.", low=0.8, high=1)

    def apply(self, ds: xr.Dataset) -> Mask:
        require_subdaily(ds)
        known = self.limit_kw or site_of(ds).ac_limit_kw or np.nan
        return ~(values(ds, "power") >= self.margin * np.fmin(self._found_limit(ds), 1000 * known))

    def _found_limit(self, ds: xr.Dataset) -> Floats | float:
        if self.method == "detect":
            return daily_limits(ds)[timeline_of(ds).day]
        power = values(ds, "power")
        # Positive power only, so that nights count the same whether they are zero or blank.
        return float(np.quantile(power[power > 0], 0.98)) if (power > 0).any() else np.nan
