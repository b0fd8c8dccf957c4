"""The trend of the "auto" recipe."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from plr_notebook.core.errors import PLRError
from plr_notebook.core.estimate import Fit
from plr_notebook.core.series import record_span
from plr_notebook.core.step import Trend, setting
from plr_notebook.core.timeline import DAY
from plr_notebook.metrics.daily_performance import scatter_of
from plr_notebook.model.fit import LevelFit, can_be_fitted, fit_level
from plr_notebook.model.inputs import LEVEL_ONLY, Inputs, Series
from plr_notebook.trends.points import Points, relative_rate, straight_fit


class SmoothLevel(Trend):
    """The best straight line through a smooth curve of the level, so that a real change of slope is not noise."""

    harmonics: int = setting(4, "Yearly harmonics fitted along with the curve.", low=0, high=6)

    def apply(self, parts: xr.Dataset, level: float) -> Fit:
        """The model with no faults in it. After an audit, `read` takes the audit's fit instead."""
        series = Points.of(parts).series
        days = (
            np.r_[pd.DatetimeIndex(series["time"].values).as_unit("ns").asi8, record_span(series)[1].value] / DAY.value
        )
        harmonics = 0 if "trend" in parts else self.harmonics
        inputs = Inputs(days, Series(*scatter_of(series)), harmonics=harmonics, events=LEVEL_ONLY)
        if not can_be_fitted(inputs):
            raise PLRError(
                "A rate is relative to the level, so it needs values above zero over a year or more. Check the "
                "metric, and loosen the filters."
            )
        fit = fit_level(inputs)
        return self.read(parts, fit, fit.errors, level)

    def read(self, parts: xr.Dataset, model: LevelFit, errors: Mapping[str, float], level: float) -> Fit:
        """The result of a fit of this series, with standard errors [%/year] by source."""
        points, span = Points.of(parts), model.inputs.span
        series, curve = points.series, np.full(len(model.level), np.nan)
        if model.pattern.any():
            series = series.copy(data=series.to_numpy() / np.exp(model.pattern))
            series = series.assign_attrs(long_name=f"{series.attrs['long_name']}, season removed")
        relative_rate(model.baseline, 0)
        reach = float(ndtri((1 + level) / 2))
        budget = {source: reach * error for source, error in errors.items()}
        first, last = record_span(series)
        start, end = (pd.Timestamp(round(model.inputs.days[row] * 86_400), unit="s") for row in (span.start, span.stop))
        slope = model.baseline * model.rate / 100
        fit = straight_fit(
            replace(points, series=series),
            model.baseline,
            slope,
            level,
            budget,
            span=(max(start, first), min(end, last)),
        )
        curve[span] = np.exp(model.level[span])
        return replace(fit, curve=fit.curve.assign(level=("time", curve, series.attrs)))
