"""What a plant yields in a year, and how much the weather moves it, from its own record."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import Floats, values
from plr_notebook.core.errors import PLRError
from plr_notebook.core.grouping import group_sum, ratio
from plr_notebook.core.timeline import timeline_of
from plr_notebook.quality.daylight import usual_level

TYPICAL_SPREAD = 4.0  # %, 1 σ of a year's yield
LARGEST_SPREAD = 30  # %; no climate varies more
_PRIOR_YEARS = 3  # a few years say little about the spread, so they are pooled with the typical one
_LEAST_COVER = 0.7


@dataclass(frozen=True)
class AnnualYield:
    energy_kwh: float  # in an average year, at the level when new
    spread: float  # %, 1 σ between years
    years: float  # of data behind the mean


def annual_yield(ds: xr.Dataset, level: Floats) -> AnnualYield:
    """`level` is the plant's at each sample, as a share of that when new. Gaps count as usual for their season."""
    timeline, power = timeline_of(ds), values(ds, "power")
    usual, daylight = usual_level(power, timeline)
    usual = usual * daylight * timeline.hours
    logged = np.isfinite(power) & (level > 0)
    energy = np.where(logged, ratio(np.maximum(power, 0), level) * timeline.hours, 0)
    month = timeline.days.month.to_numpy()[timeline.day] - 1
    seen = usual * logged
    monthly = ratio(group_sum(month, energy, 12), group_sum(month, seen, 12))
    possible = group_sum(month, usual, 12)
    if np.isnan(monthly[possible > 0]).any():
        raise PLRError("Some month of the year never has data, so a year's energy is unknown. Give energy_kwh.")
    monthly = np.nan_to_num(monthly)
    mean_power = ratio(monthly * possible, group_sum(month, timeline.hours, 12))
    days = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    year, starts = timeline.periods("year")
    total = float(np.nansum(mean_power * days) * 24)
    normal = group_sum(year, seen * monthly[month], len(starts))
    whole = normal > _LEAST_COVER * total
    indices = group_sum(year, energy, len(starts))[whole] / normal[whole]
    squares = float(np.sum((100 * (indices - indices.mean())) ** 2)) if whole.any() else 0.0
    variance = (squares + _PRIOR_YEARS * TYPICAL_SPREAD**2) / (max(len(indices) - 1, 0) + _PRIOR_YEARS)
    return AnnualYield(total / 1000, float(np.sqrt(variance)), float(normal.sum() / total))
