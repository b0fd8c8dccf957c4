"""The power that a plant would give if it were new, clean, whole and without any limit."""

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import Floats, Mask, has, site_of, values
from plr_notebook.core.regression import harmonics, huber_fit
from plr_notebook.core.timeline import timeline_of
from plr_notebook.quality.daylight import usual_level
from plr_notebook.quality.expected_power import module_temperature, with_weather_models
from plr_notebook.weather.expectation import STC_IRRADIANCE
from plr_notebook.weather.sun import cos_incidence, sun_of

_FITTED_SAMPLES = 20_000
_FEWEST_SAMPLES = 20
_FULL_EFFICIENCY = 0.5  # suns: above this, heat aside, modules and inverters are nearly linear


def ideal_power(ds: xr.Dataset, restored: Floats, running: Mask, limited: Mask) -> tuple[Floats, Mask]:
    """The ideal power [W], and where it comes from the weather.

    `restored` is power with the known losses divided out. The response is learnt where the plant was `running` and
    not `limited`. Without weather, a running sample stands for itself, and any other gets the season's usual power.
    """
    ds, timeline = with_weather_models(ds), timeline_of(ds)
    usual, daylight = usual_level(np.where(running, restored, np.nan), timeline)
    otherwise = np.where(running, np.nan_to_num(restored), usual * daylight)
    poa = values(ds, "poa_global") if has(ds, "poa_global") else np.full(len(restored), np.nan)
    lit = np.flatnonzero(poa > 0)
    examples = np.flatnonzero((running & ~limited & (restored > 0))[lit])
    if len(examples) < _FEWEST_SAMPLES:
        return otherwise, np.zeros(len(restored), bool)
    examples = examples[np.unique(np.linspace(0, len(examples) - 1, _FITTED_SAMPLES).astype(int))]
    terms, suns = _terms(ds, lit), poa[lit] / STC_IRRADIANCE
    coefficients = huber_fit(terms[examples], restored[lit][examples], 1 / (suns[examples] + 0.1), rounds=8)[0]
    modelled = np.zeros(len(restored))
    modelled[lit] = np.maximum(terms @ coefficients, 0)
    # A day of zeros from the sensor is a gap, and a night needs no sensor.
    from_weather = (poa > 0) | ~daylight | (np.isfinite(poa) & (np.bincount(timeline.day, poa > 0) > 0)[timeline.day])
    return np.where(from_weather, modelled, otherwise), from_weather


def _terms(ds: xr.Dataset, rows: np.ndarray) -> Floats:
    """Irradiance times what bends the response to it. Clipped hours lie beyond the fit, so it must level off."""
    timeline, site, suns = timeline_of(ds), site_of(ds), values(ds, "poa_global")[rows] / STC_IRRADIANCE
    weak = np.minimum(suns, _FULL_EFFICIENCY)
    breakpoints = [np.ones(len(rows)), np.log(weak + 0.02), 1 / (weak + 0.05), module_temperature(ds)[rows] / 25]
    if timeline.is_subdaily and site.is_located and site.is_oriented:
        # Reflection at glancing angles would otherwise pass for a response that keeps rising with the light.
        glancing = (1 - np.clip(cos_incidence(site, sun_of(ds))[rows], 0, 1)) ** 2
        breakpoints += [glancing, glancing * weak]
    return np.asarray(suns[:, None] * np.column_stack([*breakpoints, harmonics(timeline.years[rows], 1)]))
