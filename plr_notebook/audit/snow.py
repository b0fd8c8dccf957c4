"""Whether a period of low output is snow: it needs cold, and a pattern that an outage does not have."""

import numpy as np

from plr_notebook.audit.periods import periods
from plr_notebook.audit.record import Days, Record
from plr_notebook.core.dataset import Floats, Mask, has, site_of, values
from plr_notebook.core.grouping import group_max, group_mean, group_sum, ratio, rolling_quantile
from plr_notebook.core.series import period_codes
from plr_notebook.core.timeline import DAY

_SNOWING = 3.0  # °C, the highest daily mean at which snow settles on modules
_SNOWING_BY_CLIMATE = 3.0  # °C, the highest monthly normal at which low output is likelier snow than not
_SOMETIMES = 9.0  # °C, the highest monthly normal at which snow falls at all
_THAWING, _LONGEST_THAW = 15.0, 4  # no snow outlasts this many days that reach this air temperature [°C]
_LONGEST_COVER = 150  # days
_COLD_MODULE, _BARE_MODULE = 0.4, 0.7  # of the usual warming in the sun
_FEWEST_FALLS = 3  # before recurrence is a pattern


def snow_days(record: Record, days: Days, low: Mask) -> tuple[Mask, Mask]:
    """The `low` days that are snow, and those that may be."""
    cold, maybe_cold, warm = _cold(record)
    warming = _warming(record, low)
    evident, plausible, possible = np.zeros((3, record.size), bool)
    for first, stop in periods(low, bridge=1):
        part = slice(first, stop)
        lying = low[part] & (np.cumsum(warm[part]) <= _LONGEST_THAW)
        is_dead, heat = days.dead[part][low[part]], warming[part][lying & np.isfinite(warming[part])]
        # Modules that give nothing and yet warm in the sun are bare.
        is_bare = is_dead.all() and len(heat) and np.median(heat) > _BARE_MODULE
        if not maybe_cold[first] or is_bare or stop - first > days.rows(_LONGEST_COVER) or days.counted[part].any():
            continue
        possible[part] = lying
        if cold[first]:
            after_cloud = not np.min(np.nan_to_num(days.irradiance[max(first - 2, 0) : first + 1])) > 0.7
            is_covered = len(heat) and np.median(heat) < _COLD_MODULE
            melts = (~is_dead).any() and (
                is_dead.any() or np.nanmax(days.relative[part]) - np.nanmin(days.relative[part]) > 0.15
            )
            evident[part] = lying & bool(is_covered or (melts and after_cloud))
            plausible[part] = lying & bool(after_cloud and (not is_dead.all() or stop - first <= days.rows(7)))
    falls = len(periods(evident, bridge=1))
    partial_falls = len(periods(plausible & ~days.dead & (days.remaining < 0.6), bridge=1))
    snow = evident | (plausible & (falls + partial_falls >= _FEWEST_FALLS))
    return snow, possible & ~snow


def _cold(record: Record) -> tuple[Mask, Mask, Mask]:
    """Days on which snow could settle, those on which it cannot be ruled out, and days of thaw."""
    normal, ds = _normal_temperature(record), record.ds
    name = next((name for name in ("temp_air", "temp_module") if has(ds, name)), None)
    if name is None:
        return normal < _SNOWING_BY_CLIMATE, normal < _SOMETIMES, normal > _THAWING
    mean = group_mean(record.codes, values(ds, name), record.size)
    coldest = np.fmin(mean, np.fmin(np.roll(mean, 1), np.roll(mean, -1))) if record.timeline.step <= DAY else mean
    highest = (
        group_max(record.codes, values(ds, "temp_air"), record.size) if has(ds, "temp_air") else np.zeros(record.size)
    )
    unknown = np.isnan(coldest)
    cold = np.where(unknown, normal < _SNOWING_BY_CLIMATE, coldest < _SNOWING)
    return cold, np.where(unknown, normal < _SOMETIMES, coldest < _SNOWING + 2), highest > _THAWING


def _normal_temperature(record: Record) -> Floats:
    """A rough normal [°C] from latitude, altitude and season: zonal means over land, and 6.5 K less for each km."""
    site = site_of(record.ds)
    if site.latitude is None:
        return np.full(record.size, np.inf)
    day = period_codes(record.timeline, "day")[1].day_of_year.to_numpy()
    winter = np.cos(2 * np.pi * (day - 20) / 365.25) * np.sign(site.latitude)
    yearly = np.interp(abs(site.latitude), [15, 30, 40, 50, 60, 80], [27, 21, 15, 9.5, 3, -10])
    swing = np.interp(abs(site.latitude), [10, 30, 50, 70], [1, 7, 9.5, 13]) * (1 if site.latitude > 0 else 0.6)
    return np.asarray(yearly - swing * winter - 0.0065 * (site.altitude or 0))


def _warming(record: Record, low: Mask) -> Floats:
    """For each sunny day, how far the modules rise above the air, as a share of what is usual."""
    ds = record.ds
    if not all(has(ds, name) for name in ("temp_module", "temp_air", "poa_global")) or not low.any():
        return np.full(record.size, np.nan)
    rise, poa = values(ds, "temp_module") - values(ds, "temp_air"), values(ds, "poa_global")
    measured = ~record.days_with("temperature_sensor", "stuck") & (ds["temp_module"].attrs.get("origin") != "modelled")
    sunny = (poa > (200 if record.timeline.is_subdaily else 50)) & np.isfinite(rise) & measured[record.codes]
    daily = ratio(*(group_sum(record.codes[sunny], column[sunny], record.size) for column in (rise, poa)))
    return ratio(daily, rolling_quantile(np.where(low, np.nan, daily), 181))
