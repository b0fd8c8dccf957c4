"""Performance against irradiance, with the array's response to weather and sun angle taken out.

The response is learnt within single weeks, each with a level of its own, so no loss can leak into it.
"""

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import Codes, Floats, Mask, has, site_of, values
from plr_notebook.core.grouping import MAD_TO_SIGMA, group_mean, group_quantile, group_sum, ratio
from plr_notebook.core.regression import harmonics, solve_weighted
from plr_notebook.core.timeline import HOUR, timeline_of
from plr_notebook.metrics.daily_performance import DailyPerformance, sigma_by_source
from plr_notebook.weather.expectation import STC_IRRADIANCE, capacity_w
from plr_notebook.weather.sun import cos_incidence, sun_of

_FITTED_SAMPLES = 16_000  # more do not sharpen a dozen coefficients
_GOLDEN = (np.sqrt(5) - 1) / 2  # its multiples sample a record without favouring an hour or a season
_LEAST_RATIO = 0.02  # below this the array is off, whether the logger wrote zero or nothing


def response_index(ds: xr.Dataset, use: Mask) -> DailyPerformance:
    """The daily log performance ratio at typical weather, from the samples in `use`."""
    timeline, power, poa = timeline_of(ds), values(ds, "power"), values(ds, "poa_global")
    ratios = ratio(power * (STC_IRRADIANCE / capacity_w(ds)), poa)
    use = use & (poa > 20) & (ratios > 0)
    use &= ratios > _LEAST_RATIO * (np.quantile(ratios[use], 0.9) if use.any() else 0)
    size = len(timeline.days)
    if use.sum() < 100:
        return DailyPerformance(timeline, np.full(size, np.nan), np.ones(size), "irradiance")
    day, log_ratio = timeline.day[use], np.log(ratios[use])
    # Chosen by their place in the record, so that one sample more or less leaves the others as they were.
    some = np.flatnonzero(np.flatnonzero(use) * _GOLDEN % 1 < _FITTED_SAMPLES / len(day))
    noise_class = _noise_class(power, poa, use, some)
    terms, gain_terms = _terms(ds, use, broken=(noise_class // 4 / 5) ** 2)
    table = np.array([column[some] for column in (*terms, log_ratio)])
    coefficients, sigma, centre = _within_weeks(table, day[some] // 7, noise_class[some])
    weights = sigma[noise_class] ** -2.0
    for coefficient, term in zip(coefficients, terms, strict=True):
        log_ratio -= coefficient * term
    log, support = _robust_means(day, log_ratio + coefficients @ centre, weights, size)
    log[np.bincount(day, minlength=size) * (timeline.step / HOUR) < 1] = np.nan
    elasticity = -1 - float(coefficients[: len(gain_terms)] @ [term @ weights for term in gain_terms] / weights.sum())
    return DailyPerformance(timeline, log, sigma_by_source(ds, log, support), "irradiance", elasticity)


def _terms(ds: xr.Dataset, use: Mask, broken: Floats) -> tuple[list[Floats], list[Floats]]:
    """The regressors, and the first ones' derivatives by the log of irradiance.

    Under `broken` cloud (0 to 1) the source errs most, which bends the apparent response and lowers it.
    """
    poa, site = values(ds, "poa_global")[use], site_of(ds)
    irradiance = np.log(poa / 800)
    if site.is_located:
        sun = sun_of(ds).select(use)
        airmass = -np.log(np.maximum(sun.up, 0.05))
        glancing = (1 - np.clip(cos_incidence(site, sun), 0, 1) if site.is_oriented else 1 - sun.up) ** 2
        angles = [airmass, glancing, sun.east]
    else:
        phase = 2 * np.pi * (timeline_of(ds).utc.asi8[use] % 86_400_000_000_000) / 86_400e9
        angles = [np.sin(phase), np.cos(phase), np.sin(2 * phase), np.cos(2 * phase)]
    # Angles matter under direct light only, hence their products with the light's strength.
    angles.append(broken)
    terms = [
        irradiance,
        irradiance**2,
        *(irradiance * angle for angle in angles),
        *angles,
        angles[0] ** 2,
        angles[1] ** 2,
        broken**0.5,
    ]
    temperature = _temperature(ds, use)
    if temperature is not None:
        terms.append(temperature / 25)
    return terms, [np.ones(len(irradiance)), 2 * irradiance, *angles]


def _temperature(ds: xr.Dataset, use: Mask) -> Floats | None:
    """Module temperature [°C], its gaps filled from air temperature or the season so that no day is lost."""
    source = next((name for name in ("temp_module", "temp_air") if has(ds, name)), None)
    if source is None:
        return None
    temperature = values(ds, source)[use]
    known = np.isfinite(temperature)
    if known.sum() < 100:
        return None
    if known.all():
        return temperature
    basis = [np.ones(use.sum()), values(ds, "poa_global")[use] / STC_IRRADIANCE]
    air = [np.column_stack([*basis, values(ds, "temp_air")[use]])] if has(ds, "temp_air") else []
    for design in (*air, None):
        if not np.isnan(temperature).any():
            break
        design = np.column_stack([*basis, harmonics(timeline_of(ds).years[use], 1)]) if design is None else design
        fit = known & np.isfinite(design[:, -1])
        if fit.sum() >= 100:
            modelled = design @ solve_weighted(design[fit], temperature[fit], np.ones(fit.sum()))
            temperature = np.where(np.isnan(temperature), modelled, temperature)
    return temperature


def _noise_class(power: Floats, poa: Floats, use: Mask, some: Codes) -> Codes:
    """Samples sorted by how steady and how strong the light is: sensor and array agree best under a clear sky."""
    position = np.flatnonzero(use)
    before, after = np.maximum(position - 1, 0), np.minimum(position + 1, len(use) - 1)
    roughness = np.zeros(len(position))
    for column in (power, poa):
        roughness += np.abs((np.fmax(column[before], 0) + np.fmax(column[after], 0)) / column[position] - 2)
    steady = np.searchsorted(np.quantile(roughness[some], [0.1, 0.2, 0.35, 0.5, 0.75]), roughness)
    return np.asarray(4 * steady + np.searchsorted(np.quantile(poa[position[some]], [0.25, 0.5, 0.75]), poa[position]))


def _within_weeks(table: Floats, week: Codes, noise_class: Codes) -> tuple[Floats, Floats, Floats]:
    """Robust coefficients, the scatter of each noise class, and the terms' typical values.

    The rows of `table` are the regressors, and last the log ratio.
    """
    begins = np.diff(week, prepend=-1) > 0
    firsts, week, weighted = np.flatnonzero(begins), np.cumsum(begins) - 1, np.empty_like(table)
    size = len(firsts)
    residual = table[-1] - group_quantile(week, table[-1], size)[week]
    for _ in range(4):
        overall = MAD_TO_SIGMA * np.median(np.abs(residual)) + 1e-4
        sigma = np.fmax(MAD_TO_SIGMA * group_quantile(noise_class, np.abs(residual), 24), overall / 4)
        weights = 1 / (sigma[noise_class] ** 2 + residual**2 / 4)  # Student's t with four degrees of freedom
        sums = np.add.reduceat(np.multiply(table, weights, out=weighted), firsts, axis=1)
        means = sums / np.add.reduceat(weights, firsts)
        normal = weighted @ table.T - sums @ means.T
        coefficients = np.linalg.solve(normal[:-1, :-1] + 100 * np.eye(len(table) - 1), normal[:-1, -1])
        left = np.append(-coefficients, 1)
        residual = left @ table - (left @ means)[week]
    return np.asarray(coefficients, float), sigma, table[:-1] @ weights / weights.sum()


def _robust_means(codes: Codes, observed: Floats, weights: Floats, size: int) -> tuple[Floats, Floats]:
    """Each group's robust weighted mean, and the weight behind it."""
    mean = group_quantile(codes, observed, size)
    for _ in range(3):
        trusted = weights / (1 + weights * (observed - mean[codes]) ** 2 / 4)
        mean = group_mean(codes, observed, size, trusted)
    return mean, group_sum(codes, trusted, size)
