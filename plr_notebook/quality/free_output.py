"""Signs that power is not the free output of an array: a load, a net meter, or a plant that may not export."""

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import Floats, has, site_of, values
from plr_notebook.core.grouping import group_mean, group_quantile, group_sum, ratio, robust_sigma, rolling_quantile
from plr_notebook.core.timeline import DAY, HOUR, timeline_of

_NIGHT = 0.04  # of midday; an inverter's standby draw is a tenth of this
_WEEKEND, _WEEKEND_Z = 0.05, 5.0  # log ratio, and standard errors among the seven ways to cut a week
_RESPONSE = (0.6, 1.6)  # change in daily energy for a change in irradiation; heavy clipping leaves about 0.75
_NEGATIVE = 0.01  # of the totals
_IN_WEAK_LIGHT = 0.65  # of the efficiency in sunshine; an array and its inverter keep over 0.8
_WINTER = 1.3  # winter's energy over summer's, which not even a façade reaches outside the tropics


def signs_of_a_load(ds: xr.Dataset) -> list[str]:
    """A clause for each sign, such as "power stays at 20 % of its midday level all night"."""
    tests = (_at_night, _below_zero, _by_weekday, _against_irradiation, _under_cloud, _by_season)
    return [sign for test in tests if (sign := test(ds))]


def _at_night(ds: xr.Dataset) -> str:
    timeline = timeline_of(ds)
    if timeline.step > 3 * HOUR or abs(site_of(ds).latitude or 0) > 66:
        return ""
    some = slice(None, None, len(timeline.utc) // 20_000 | 1)
    eighth = timeline.utc.asi8[some] % DAY.value // (3 * HOUR).value
    power = np.nan_to_num(values(ds, "power")[some])
    usual, top = group_quantile(eighth, power, 8), np.quantile(np.abs(power), 0.95)
    if np.isnan(usual).any() or not top > 0 or _has_no_night(ds, eighth, some):
        return ""
    if usual.min() < -_NIGHT * top:
        return "power is well below zero for part of every day, as at a meter that also sees a load"
    return f"power stays at {100 * usual.min() / top:.0f} % of its peak all night" if usual.min() > _NIGHT * top else ""


def _below_zero(ds: xr.Dataset) -> str:
    """For totals, which have no night to show a load."""
    power = values(ds, "power")
    power = power[np.isfinite(power)]
    if timeline_of(ds).step <= 3 * HOUR or not len(power):
        return ""
    top = np.quantile(power, 0.95)
    share = np.mean((power < -_NIGHT * top) & (power > -3 * top))  # further down lie loggers' codes
    return f"{100 * share:.0f} % of the values are well below zero, as at a net meter" if share > _NEGATIVE else ""


def _under_cloud(ds: xr.Dataset) -> str:
    """A meter that sees only the surplus shows little of the weak light at a summer's midday."""
    timeline = timeline_of(ds)
    if timeline.step > HOUR or not has(ds, "poa_global") or ds["poa_global"].attrs.get("origin") == "modelled":
        return ""
    power, irradiance = values(ds, "power"), values(ds, "poa_global")
    bright, cell = (
        (irradiance > 700) & (power > 0),
        timeline.periods("month")[0] * 24 + timeline.utc.asi8 // HOUR.value % 24,
    )
    # Hours that are bright on other days of their month are not shaded, and a day with a bright hour is no outage.
    dull = (irradiance > 80) & (irradiance < 180) & (np.bincount(cell, bright) >= 3)[cell] & np.isfinite(power)
    dull &= (np.bincount(timeline.day, (irradiance > 400) & (power > 0)) > 0)[timeline.day]
    if dull.sum() < 50:
        return ""
    share = np.median(power[dull] / irradiance[dull]) / np.median(power[bright][::7] / irradiance[bright][::7])
    return (
        f"weak light gives {100 * share:.0f} % of the expected output, as if the building's own consumption had been "
        "subtracted"
        if share < _IN_WEAK_LIGHT
        else ""
    )


def _has_no_night(ds: xr.Dataset, eighth: np.ndarray, some: slice) -> bool:
    """Made-up data may know no night at all, in which case their irradiance does not either."""
    return has(ds, "poa_global") and bool(
        group_quantile(eighth, np.nan_to_num(values(ds, "poa_global")[some]), 8).min() > 200
    )


def _daily_logs(ds: xr.Dataset) -> tuple[Floats, Floats | None]:
    """The logarithms of each day's energy and irradiation, over the samples that have both."""
    timeline, power = timeline_of(ds), values(ds, "power")
    irradiance = values(ds, "poa_global") if has(ds, "poa_global") else None
    both = np.isfinite(power if irradiance is None else power + irradiance)

    def daily(column: Floats) -> Floats:
        total = group_sum(timeline.day[both], np.maximum(column[both], 0), len(timeline.days))
        return np.asarray(np.log(np.where(total > 0, total, np.nan)))

    return daily(power), None if irradiance is None else daily(irradiance)


def _by_weekday(ds: xr.Dataset) -> str:
    timeline = timeline_of(ds)
    if timeline.step > DAY:
        return ""
    energy, irradiance = _daily_logs(ds)
    log = energy if irradiance is None else energy - irradiance
    apart = np.clip(log - rolling_quantile(log, 7), -1, 1)
    weekday = timeline.days.day_of_week.to_numpy()
    means, count = group_mean(weekday, apart, 7), np.isfinite(apart).sum()
    if count < 140 or np.isnan(means).any():
        return ""
    contrast = (means + np.roll(means, 1)) / 2 - (means.sum() - means - np.roll(means, 1)) / 5
    largest, error = np.abs(contrast).max(), np.nanstd(apart - means[weekday]) * np.sqrt(7 / count * (1 / 2 + 1 / 5))
    if largest < max(_WEEKEND, _WEEKEND_Z * error):
        return ""
    return f"weekends differ from working days by {100 * largest:.0f} %, which the sun does not"


def _against_irradiation(ds: xr.Dataset) -> str:
    energy, irradiance = _daily_logs(ds) if timeline_of(ds).step <= DAY else (None, None)
    if energy is None or irradiance is None:
        return ""
    # Neighbouring days share the season and the plant's state. Dull ones say more of offsets than of the response.
    bright = np.where(irradiance > rolling_quantile(irradiance, 31, 0.9) - 0.9, 0, np.nan)
    more_energy, more_light = np.diff(energy + bright), np.diff(irradiance + bright)
    telling = np.isfinite(more_energy + more_light) & (np.abs(more_light) > 0.2)
    response = ratio(more_energy * np.sign(more_light), np.abs(more_light))[telling]
    if len(response) < 50 or _RESPONSE[0] < np.median(response) < _RESPONSE[1] or robust_sigma(response) > 3:
        return ""
    return (
        f"a day with 10 % more irradiation gives {10 * np.median(response):.0f} % more "
        "energy, where an array gives 10 %"
    )


def _by_season(ds: xr.Dataset) -> str:
    timeline, site = timeline_of(ds), site_of(ds)
    if site.latitude is None or abs(site.latitude) < 30 or (site.tilt or 0) > 60:
        return ""
    month = (timeline.days.month.to_numpy()[timeline.day] + (6 if site.latitude < 0 else 0)) % 12
    means = group_mean(
        (month // 3).astype(np.intp), np.nan_to_num(np.maximum(values(ds, "power"), 0)), 4, _logged_days(ds)
    )
    return "winter gives more than summer" if means[0] > _WINTER * means[2] > 0 else ""


def _logged_days(ds: xr.Dataset) -> Floats:
    day = timeline_of(ds).day
    return np.asarray(np.bincount(day, values(ds, "power") > 0)[day] > 0, float)
