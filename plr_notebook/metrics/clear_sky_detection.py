"""How high a channel reads in clear-sky periods, against its own yearly pattern.

It needs no site and no model. On power it gives a loss rate without sensors; on irradiance, the sensor's drift.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from plr_notebook.core.dataset import Codes, Floats, Mask
from plr_notebook.core.grouping import ratio, rolling_quantile
from plr_notebook.core.regression import harmonics
from plr_notebook.core.timeline import DAY, HOUR, Timeline
from plr_notebook.metrics.best_days import HARMONICS, slope_and_season
from plr_notebook.metrics.daily_performance import DailyPerformance, observed_sigma, row_years

_BLOCK_DAYS = 15
_LOW_SUN = 0.55  # of the day's clear peak; below it haze and shade count for too much
_DEEPEST_HAZE = 0.07  # a smooth stretch further below the nearby clear days is thin cloud
_OVERCAST = 0.6  # and one this far below any nearby day is thick cloud


@dataclass(frozen=True, eq=False)
class ClearPeriods:
    index: DailyPerformance
    clear: Mask  # the samples judged cloudless


def day_slots(timeline: Timeline) -> tuple[Codes, int]:
    """Each sample's place in its day on a clock without summer time, and the number of places."""
    since_midnight = (timeline.utc.asi8 + (timeline.start - timeline.utc[0]).value) % DAY.value
    return np.asarray(since_midnight // timeline.step.value, dtype=np.intp), -(-DAY.value // timeline.step.value)


def clear_periods(column: Floats, timeline: Timeline, use: Mask) -> ClearPeriods:
    """Find the clear-sky samples among `use`, and their daily level."""
    (slot, slots), years = day_slots(timeline), row_years(timeline)
    shown, allowed = np.full((len(years), slots), np.nan), np.zeros((len(years), slots), bool)
    shown[timeline.day, slot], allowed[timeline.day, slot] = np.where(column > 0, column, np.nan), use
    # With the slope out of the way, a further loss does not change which samples are chosen.
    line = slope_and_season(np.log(np.fmax.reduce(shown, axis=1)), years, 1.0)[0] * (years - years.mean())
    shown /= np.exp(line)[:, None]
    local = _local_envelope(shown)
    height = np.nan_to_num(ratio(local, local.max(axis=1, keepdims=True)))
    lit = (height > 0.15).any(axis=0)
    # Relative to the peak, or the pattern's stiffness would make the result depend on the plant's size.
    log, height, allowed = np.log(shown[:, lit] / (local.max() or 1)), height[:, lit], allowed[:, lit]
    clear = (height > 0.15) & (np.abs(ratio(shown, local)[:, lit] - 0.98) < 0.08)
    level, support = np.full(len(years), np.nan), np.zeros(len(years))
    trend = _running_level(np.log(np.where(local.any(axis=1), local.max(axis=1), np.nan)), years)
    for _ in range(2 if lit.sum() >= 3 else 0):
        above = log - _yearly_pattern(log - trend[:, None], clear, years)
        weights = np.where(allowed & (height > _LOW_SUN), height**2, 0)
        clear = _clear_sky_samples(above, height, weights)
        level, support = _daily_level(above, weights * clear), ratio((weights * clear).sum(axis=1), weights.sum(axis=1))
        level[(clear & (weights > 0)).sum(axis=1) * (timeline.step / HOUR) < 1.5] = np.nan
        trend = _running_level(level, years)
    whole = np.zeros(shown.shape, bool)
    whole[:, lit] = clear
    return ClearPeriods(
        DailyPerformance(timeline, level + line, observed_sigma(level, support, years), "clear_sky"),
        whole[timeline.day, slot],
    )


def level_when_clear(column: Floats, timeline: Timeline, clear: Mask) -> tuple[DailyPerformance, Floats]:
    """A channel's daily level at samples known to be `clear`, and its usual clear reading at every sample."""
    (slot, slots), years = day_slots(timeline), row_years(timeline)
    shown = np.full((len(years), slots), np.nan)
    shown[timeline.day, slot] = np.where(clear & (column > 0), column, np.nan)
    lit, peak = np.isfinite(shown).any(axis=0), np.nanmax(shown, initial=0) or 1
    log, trend = np.log(shown[:, lit] / peak), np.zeros(len(years))
    for _ in range(2):
        pattern = _yearly_pattern(log - trend[:, None], np.isfinite(log), years)
        height = np.where(np.isfinite(log), np.exp(np.minimum(pattern, 1)), 0)
        noon = rolling_quantile(np.where(height.any(axis=1), height.max(axis=1, initial=0), np.nan), 15, 1.0)
        weights = np.where(height > _LOW_SUN * noon[:, None], ratio(height, noon[:, None]) ** 2, 0)
        level, support = _daily_level(log - pattern, weights), weights.sum(axis=1)
        trend = _running_level(level, years)
    usual = np.full(shown.shape, np.nan)
    usual[:, lit] = peak * np.exp(np.minimum(pattern, 1))
    return DailyPerformance(timeline, level, observed_sigma(level, support, years), "clear_sky"), usual[
        timeline.day, slot
    ]


def _local_envelope(shown: Floats) -> Floats:
    """For each day and slot, the second highest value of its fortnight: a first guess at a clear day."""
    days, slots = shown.shape
    blocks = np.pad(np.nan_to_num(shown), ((0, -days % _BLOCK_DAYS), (0, 0))).reshape(-1, _BLOCK_DAYS, slots)
    return np.repeat(np.sort(blocks, axis=1)[:, -2], _BLOCK_DAYS, axis=0)[:days]


def _yearly_pattern(log: Floats, clear: Mask, years: Floats) -> Floats:
    """For each slot, a smooth yearly curve through its clear values."""
    basis = np.column_stack([np.ones(len(years)), harmonics(years, HARMONICS)])
    terms = basis.shape[1]
    products = (basis[:, :, None] * basis[:, None, :]).reshape(len(years), -1)
    # Higher harmonics are held down, since some slots are in daylight for part of the year only.
    stiffness = np.diag(1e-3 * np.r_[1e-3, np.tile(np.arange(1, HARMONICS + 1) ** 4, 2)])
    weights, known = clear.astype(float), np.where(clear, log, 0)
    for _ in range(2):
        normal = (weights.T @ products).reshape(-1, terms, terms) + stiffness
        pattern = basis @ np.linalg.solve(normal, ((weights * known).T @ basis)[:, :, None])[:, :, 0].T
        weights = clear / (
            1 + np.square(np.square((known - pattern) / 0.1))
        )  # snow and failed strings can look smooth too
    return np.asarray(pattern)


def _clear_sky_samples(above: Floats, height: Floats, weights: Floats) -> Mask:
    """Samples in a smooth stretch that is not far below the smooth stretches of nearby days."""
    change = np.pad(np.abs(np.diff(above, axis=1)), ((0, 0), (1, 1)), mode="edge")
    roughness = np.maximum(change[:, :-1], change[:, 1:]) * height
    seen = roughness[(weights > 0) & np.isfinite(roughness)]
    smooth = (height > 0.15) & (roughness < np.clip(3 * np.quantile(seen, 0.1), 0.005, 0.04) if len(seen) else False)
    level = _daily_level(above, weights * smooth)
    level[(weights * smooth).sum(axis=1) < 0.3 * weights.sum(axis=1)] = np.nan
    floor = np.nan_to_num(_lower_side(level, 0.75)) - _DEEPEST_HAZE
    # In a dull season the only smooth days may be overcast ones. Broken cloud then shows that there is more light.
    brightest = _lower_side(_daily_level(above, weights * np.isfinite(above)), 1.0)
    return np.asarray(smooth & (above > np.fmax(floor, brightest - _OVERCAST)[:, None]))


def _lower_side(level: Floats, quantile: float) -> Floats:
    """The lower of the months before and after, so that the days after a step down still count."""
    nearby = np.pad(rolling_quantile(level, 31, quantile), 15, mode="edge")
    return np.asarray(np.fmin(nearby[:-30], nearby[30:]))


def _daily_level(above: Floats, weights: Floats) -> Floats:
    return ratio(np.sum(np.where(weights > 0, above, 0) * weights, axis=1), weights.sum(axis=1))


def _running_level(level: Floats, years: Floats) -> Floats:
    """The daily level without its season and noise. It follows steps, which would distort the yearly pattern."""
    valid = np.isfinite(level)
    if valid.sum() < 20 or np.ptp(years[valid]) < 1.2:
        return np.zeros(len(level))
    running = median_filter((level - slope_and_season(level, years)[1])[valid], 15, mode="mirror")
    return np.interp(years, years[valid], running - np.median(running))
