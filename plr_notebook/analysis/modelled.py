"""Between the metric and the trend: the audit's model is fitted to the metric's series, whatever the metric."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from plr_notebook.audit.outcome import Audited
from plr_notebook.audit.screening import Screening
from plr_notebook.core.dataset import Floats, has, values, with_values
from plr_notebook.core.grouping import group_mean
from plr_notebook.core.timeline import timeline_of
from plr_notebook.filters.ledger import Selection
from plr_notebook.metrics.daily_performance import scatter_of

_LIGHT = ("poa_global", "ghi", "dni", "dhi", "power_expected")
_NUDGE = 0.02
_BLIND = 0.1  # a metric that responds less to irradiance does not use it


@dataclass(frozen=True, eq=False)
class Modelled:
    audited: Audited
    series: xr.DataArray  # the metric's, with the findings divided out
    is_fitted: bool  # or else the metric is not daily, and the model has had the audit's own daily performance


def modelled(
    screening: Screening,
    selection: Selection,
    series: xr.DataArray,
    metric: Callable[[xr.Dataset], xr.DataArray],
    harmonics: int,
) -> Modelled:
    """`series` is what `metric` makes of the selected samples."""
    index, elasticity = screening.index, series.attrs.get("elasticity")
    if elasticity is None:
        elasticity = _elasticity(selection.dataset, series, metric) if screening.record.references else 0.0
    log, sigma = scatter_of(series)
    is_daily = np.array_equal(series["time"].to_numpy(), index.starts.to_numpy())
    is_fitted = is_daily and np.isfinite(log).sum() >= np.isfinite(series.to_numpy()).sum() / 2
    if is_fitted:
        reference = series.attrs.get("reference", "irradiance" if abs(elasticity) > _BLIND else "season")
        index = replace(index, log=log, sigma=sigma, reference=reference, elasticity=elasticity)
    elif len(selection.mask) == len(index.codes):
        index = index.without(np.bincount(index.codes, selection.mask, len(index.log)) == 0)
    audited = screening.audited(index, selection.ds, harmonics)
    faults = audited.of_array + elasticity * audited.of_sensors + audited.doubtful
    corrected = series.to_numpy() / np.exp(faults if is_daily else _by_period(faults, screening, series))
    return Modelled(audited, series.copy(data=corrected), is_fitted and audited.fit is not None)


def _elasticity(ds: xr.Dataset, series: xr.DataArray, metric: Callable[[xr.Dataset], xr.DataArray]) -> float:
    """How the metric responds to a sensor's gain, from a trial in which the sensors read higher in the last third."""
    years, own = timeline_of(ds).years, series["years"].to_numpy()
    seen = own[series.to_numpy() > 0]
    if len(seen) < 3:
        return -1.0
    gain = np.exp(_NUDGE * (years > np.quantile(seen, 0.6)))
    nudged = metric(with_values(ds, **{name: values(ds, name) * gain for name in _LIGHT if has(ds, name)}))
    with np.errstate(divide="ignore", invalid="ignore"):
        moved = np.log(nudged.reindex_like(series).to_numpy() / series.to_numpy())
    early, late = (
        moved[np.isfinite(moved) & part] for part in (own <= np.quantile(seen, 0.4), own >= np.quantile(seen, 0.8))
    )
    return float((np.median(late) - np.median(early)) / _NUDGE) if len(early) and len(late) else -1.0


def _by_period(daily: Floats, screening: Screening, series: xr.DataArray) -> Floats:
    """The mean over the days of each of the series' periods, or its day's value if the periods are shorter."""
    index, starts = screening.index, series.indexes["time"]
    period = np.maximum(starts.searchsorted(index.starts, side="right") - 1, 0)
    means = group_mean(period, daily, len(starts), index.valid + 1e-6)
    return np.where(np.isnan(means), daily[np.maximum(index.starts.searchsorted(starts, side="right") - 1, 0)], means)
