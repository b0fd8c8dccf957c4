"""Columns checked against what sunlight does, whatever their headers say."""

import numpy as np

from plr_notebook.core.dataset import Floats, Mask
from plr_notebook.core.units import peak_of
from plr_notebook.readers.time.cadence import HOUR
from plr_notebook.readers.time.grid import Grid
from plr_notebook.readers.time.stamps import DAY

_DAYS = 60  # looked at, from all over the record
_FEWEST_DAYS = 2
_NIGHT_HOURS = 2.0  # either side of midnight, which is dark enough even in a polar summer
_RUNNING = 0.15  # of the peak


def is_judged(grid: Grid) -> bool:
    """Whether the grid shows day and night."""
    return grid.step <= 3 * HOUR and not DAY % grid.step and len(grid) >= _FEWEST_DAYS * DAY // grid.step * 0.7


def noon_of(power: Floats, grid: Grid) -> float:
    """The hour [UTC] around which most of the energy comes."""
    days, hours = _days(power, grid)
    return float(np.angle(np.nansum(days, axis=0) @ np.exp(1j * np.pi * hours / 12)) * 12 / np.pi % 24)


def hours_apart(one: Floats | float, other: float) -> Floats:
    return np.asarray(np.abs((one - other + 12) % 24 - 12))


def unlike_sunlight(power: Floats, grid: Grid, noon: float) -> str | None:
    """How a column fails to be solar power on most of its days, if it does."""
    days, hours = _days(power, grid)
    peak = peak_of(days.ravel())
    days = days[np.fmax.reduce(days, axis=1) > _RUNNING * peak]
    if not peak or len(days) < _FEWEST_DAYS:
        return None
    night = days[:, hours_apart(hours, noon + 12) <= _NIGHT_HOURS]
    if np.mean(np.fmax.reduce(night, axis=1) > _RUNNING * peak) > 0.5:
        return "runs at night"
    whole = np.isfinite(days).sum(axis=1) * grid.step >= 8 * HOUR
    level = np.fmin.reduce(days, axis=1) > 0.8 * np.fmax.reduce(days, axis=1)
    return "does not rise and fall with the sun" if np.mean(whole & level) > 0.5 else None


def energy_ratio(power: Floats, counted: Floats, grid: Grid) -> float | None:
    """A power's energy over a counter's on the typical day, so that neither rounding nor an outage matters."""
    ratios = _daily_ratios(power, counted, grid)
    return float(np.median(ratios[ratios > 0])) if (ratios > 0).any() else None


def daily_scatter(power: Floats, counted: Floats, grid: Grid) -> float:
    """By what share the ratio of two energies typically differs from day to day; 0 if there are too few days."""
    ratios = _daily_ratios(power, counted, grid)
    ratios = ratios[ratios != 0]  # an outage of the logger
    if len(ratios) < 5:
        return 0.0
    middle = float(np.median(ratios))
    return float(np.median(np.abs(ratios / middle - 1))) if middle > 0 else np.inf


def _daily_ratios(power: Floats, counted: Floats, grid: Grid) -> Floats:
    """On the days on which the counter gains a good deal."""
    both: Mask = np.isfinite(power + counted)
    if both.sum() < 24:
        return np.empty(0)
    day = (grid.edges[:-1][both] - grid.edges[0]) // DAY
    ours, theirs = (np.bincount(day, each[both]) for each in (power, counted))
    compared = theirs > max(0.2 * theirs.max(), 0)
    return np.asarray(ours[compared] / theirs[compared])


def daily_swing(temperature: Floats, grid: Grid) -> float:
    """From the coolest to the warmest of the typical day."""
    days = _days(temperature, grid, clip=False)[0]
    swings = np.fmax.reduce(days, axis=1) - np.fmin.reduce(days, axis=1)
    return float(np.median(swings[swings > 0])) if (swings > 0).any() else 0.0


def is_heated_by(temperature: Floats, power: Floats, grid: Grid) -> bool:
    """Whether a temperature follows the power as an inverter's or a module's does. The air lags it by hours."""
    heat, made = (
        _days(np.where(np.isfinite(temperature + power), each, np.nan), grid, clip=False)[0]
        for each in (temperature, power)
    )
    whole = np.isfinite(heat).sum(axis=1) * grid.step >= 6 * HOUR
    heat, made = (np.nan_to_num(each[whole] - np.nanmean(each[whole], axis=1, keepdims=True)) for each in (heat, made))
    spread = np.sqrt((heat**2).sum(axis=1) * (made**2).sum(axis=1))
    alike = (heat * made).sum(axis=1)[spread > 0] / spread[spread > 0]
    return bool(len(alike) >= _FEWEST_DAYS and np.median(alike) > 0.88)


def _days(values: Floats, grid: Grid, *, clip: bool = True) -> tuple[Floats, Floats]:
    """Some days as rows, and the hour [UTC] of each column. With `clip`, only what is produced, in either sign."""
    per_day = DAY // grid.step
    starts = np.arange(0, len(values), per_day)
    rows = starts[:: len(starts) // _DAYS + 1, None] + np.arange(per_day)
    days = np.where(rows < len(values), values[np.minimum(rows, len(values) - 1)], np.nan)
    if clip:
        days = np.maximum(-days if peak_of(-days.ravel()) > 5 * peak_of(days.ravel()) else days, 0)
    return days, (grid.edges[0] + grid.step * (np.arange(per_day) + 0.5)) % DAY / HOUR
