"""What a plant would have given at any time: by the weather where that is known, and otherwise by the season."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import Floats, Mask, has, site_of, values
from plr_notebook.core.grouping import group_max, group_sum, ratio
from plr_notebook.core.timeline import timeline_of
from plr_notebook.quality.daylight import usual_level
from plr_notebook.quality.power_fill import predicted_power
from plr_notebook.weather.temperature import TYPICAL_GAMMA, ModuleTemperature
from plr_notebook.weather.transposition import Transposition

_LEAST_RISE = 5.0  # W/m²


@dataclass(frozen=True, eq=False)
class Expected:
    power: Floats  # [W], never NaN
    usual: Floats  # for the season and time of day [W]
    from_weather: Mask
    daylight: Mask


def with_weather_models(ds: xr.Dataset) -> xr.Dataset:
    """`ds` with plane irradiance and module temperature, as far as they can be modelled."""
    site = site_of(ds)
    if has(ds, "ghi") and site.is_located and site.is_oriented and timeline_of(ds).is_subdaily:
        ds = Transposition().apply(ds)
    return ModuleTemperature().apply(ds) if has(ds, "poa_global") and has(ds, "temp_air") else ds


def module_temperature(ds: xr.Dataset) -> Floats:
    """Module temperature [°C], with a rough one from irradiance in place of a missing or absurd reading."""
    temp = values(ds, "temp_module") if has(ds, "temp_module") else np.full(ds.sizes["time"], np.nan)
    return np.where((temp > -50) & (temp < 110), temp, 15 + 0.03 * np.nan_to_num(values(ds, "poa_global")))


def expected_power(ds: xr.Dataset, power: Floats) -> Expected:
    """Learnt from `power` [W], the whole plant's, at the level that it had around each time."""
    ds, timeline = with_weather_models(ds), timeline_of(ds)
    usual, daylight = usual_level(power, timeline)
    usual = usual * daylight
    modelled = np.full(len(power), np.nan)
    if has(ds, "poa_global"):
        modelled = np.where(sees_light(ds)[timeline.day], _modelled(ds, power, values(ds, "poa_global")), np.nan)
    from_weather = np.isfinite(modelled)
    return Expected(np.where(from_weather, modelled, usual), usual, from_weather, daylight)


def sees_light(ds: xr.Dataset) -> Mask:
    """The days on which irradiance rises. A day at zero, or at the sensor's night offset, is a gap."""
    timeline, poa = timeline_of(ds), values(ds, "poa_global")
    highest, lowest = (sign * group_max(timeline.day, sign * poa, len(timeline.days)) for sign in (1, -1))
    return np.asarray(highest - lowest > _LEAST_RISE if timeline.is_subdaily else highest > 0)


def _modelled(ds: xr.Dataset, power: Floats, poa: Floats) -> Floats:
    timeline, gamma = timeline_of(ds), site_of(ds).gamma or TYPICAL_GAMMA
    # Days of snow or of partial outage would lower the level that a neighbouring outage is charged at.
    both = (power > 0) & (poa > 0)
    daily = ratio(*(group_sum(timeline.day[both], part[both], len(timeline.days)) for part in (power, poa)))
    healthy = (daily > 0.7 * np.nanmedian(daily))[timeline.day] if both.any() else both
    return predicted_power(power, poa, module_temperature(ds), healthy, timeline, "sandia", gamma)
