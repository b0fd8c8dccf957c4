"""Performance from daily or monthly totals, with or without irradiation."""

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import Floats, Mask, has, site_of, values
from plr_notebook.core.grouping import group_mean, ratio
from plr_notebook.core.regression import harmonics, huber_fit, line_design, supported_harmonics
from plr_notebook.core.series import period_codes
from plr_notebook.core.timeline import DAY, Timeline, timeline_of
from plr_notebook.metrics.best_days import HARMONICS, best_days
from plr_notebook.metrics.daily_performance import DailyPerformance, observed_sigma, row_years, sigma_by_source
from plr_notebook.weather.temperature import TYPICAL_GAMMA, temperature_factor


def totals_index(ds: xr.Dataset, use: Mask, irradiance: str) -> DailyPerformance:
    """Log energy against the irradiation in `irradiance`."""
    timeline = timeline_of(ds)
    energy, irradiation = (
        _rows(values(ds, name), timeline, use & (values(ds, irradiance) > 0)) for name in ("power", irradiance)
    )
    years, strength = row_years(timeline), np.log(irradiation)
    log = np.log(ratio(energy, irradiation * _heat_factor(ds)))
    dullness = np.nan_to_num(strength - _season(years, strength))
    # A dull day favours a tilted array in summer and works against it in winter.
    weather = np.column_stack([dullness, dullness**2, dullness[:, None] * harmonics(years, 1)])
    if timeline.step == DAY and np.isfinite(log).sum() > 100:
        log = log - weather @ _from_day_to_day(weather, log)
    log = log - _season(years, log)
    return DailyPerformance(timeline, log, sigma_by_source(ds, log, dullness), "irradiance")


def own_pattern_index(column: Floats, timeline: Timeline, use: Mask, discount_cloud: bool = False) -> DailyPerformance:
    """Log totals against their own yearly pattern; of daily totals, only the best days count."""
    years, log = row_years(timeline), np.log(_rows(column, timeline, use))
    if timeline.step > DAY:
        log = log - _season(years, log)
        return DailyPerformance(timeline, log, observed_sigma(log, np.ones(len(log)), years), "season")
    best, sigma = best_days(log, years)
    return DailyPerformance(timeline, best, sigma if discount_cloud else np.full(len(log), sigma.min()), "best_days")


def _rows(column: Floats, timeline: Timeline, use: Mask) -> Floats:
    codes, starts, _ = period_codes(timeline, "day")
    return group_mean(codes, np.where(use & (column > 0), column, np.nan), len(starts))


def _heat_factor(ds: xr.Dataset) -> Floats | float:
    name = next((name for name in ("temp_module", "temp_air") if has(ds, name)), None)
    if name is None:
        return 1.0
    timeline, gamma = timeline_of(ds), site_of(ds).gamma
    kelvin = _rows(values(ds, name) + 273.15, timeline, np.ones(len(timeline.utc), bool))
    years, log = row_years(timeline), np.log(kelvin)
    usual = np.exp(np.nanmedian(log - _season(years, log)) + _season(years, log))
    return temperature_factor(
        np.where(np.isnan(kelvin), usual, kelvin) - 273.15, TYPICAL_GAMMA if gamma is None else gamma
    )


def _season(years: Floats, log: Floats) -> Floats:
    """The level and yearly pattern of a series, fitted along with its slope."""
    valid = np.isfinite(log)
    if valid.sum() < 3:
        return np.zeros(len(log))
    design = line_design(years, supported_harmonics(years[valid], HARMONICS))
    coefficients = huber_fit(design[valid], log[valid], np.ones(valid.sum()), rounds=8)[0]
    coefficients[1] = 0
    return design @ coefficients


def _from_day_to_day(weather: Floats, log: Floats) -> Floats:
    """The weather's coefficients from differences between neighbouring days, in which no loss shows."""
    valid = np.isfinite(log)
    return huber_fit(np.diff(weather[valid], axis=0), np.diff(log[valid]), np.ones(valid.sum() - 1))[0]
