"""Each inverter's power by the hour, and where it is held at a limit. Coarser data keep their own step."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from plr_notebook.audit.inverters.columns import columns_of, median_across, resolution_of
from plr_notebook.audit.inverters.readings import peak_of
from plr_notebook.core.dataset import Codes, Floats, Mask, with_values
from plr_notebook.core.series import period_codes
from plr_notebook.core.timeline import HOUR, MINUTE, Timeline, timeline_of
from plr_notebook.filters.plateaus import daily_plateaus, fixed_limit
from plr_notebook.quality.operation import curtailed, off_track

Table = NDArray[np.float32]  # (inverter, hour), in half the memory

SILENT = 0.002  # of an inverter's peak; an hour with less output is not compared
_NEAR_LIMIT = 0.96  # an interval with this mean has spent some of its time at the limit
_FLAT, _FLAT_SUM = 0.002, 0.006  # by which three samples in a row differ at a limit: of an inverter, and of the sum
_LEVEL, _MOVING = 0.025, 0.08  # of a day's top: the reach of a flat top, and how far the others move meanwhile
_SOFT = 0.06  # of the peak
_SPIKE = 2.0  # times the peak
_FLAT_STEP = 15 * MINUTE  # between those samples; at a finer step, any clear day is flat


@dataclass(frozen=True, eq=False)
class Hours:
    """The samples of a timeline in blocks of about an hour."""

    timeline: Timeline

    @cached_property
    def length(self) -> int:
        """Samples in a block."""
        return max(1, round(HOUR / self.timeline.step))

    @cached_property
    def middles(self) -> Codes:
        count = len(self.timeline.utc)
        return np.minimum(np.arange(0, count, self.length) + self.length // 2, count - 1)

    @cached_property
    def row(self) -> Codes:
        """Each block's row in a daily series."""
        return period_codes(self.timeline, "day")[0][self.middles]

    @cached_property
    def rows(self) -> int:
        return len(period_codes(self.timeline, "day")[1])

    def total(self, column: np.ndarray) -> Table:
        padded = np.zeros(len(self.middles) * self.length, np.float32)
        padded[: len(column)] = column
        return np.asarray(padded.reshape(-1, self.length) @ np.ones(self.length, np.float32))

    def mean(self, column: Floats) -> Table:
        """NaN for a block with a hole: the rest of it saw other clouds than the neighbours' whole hour."""
        return np.asarray(self.total(column) / self.length)

    def spread(self, by_block: np.ndarray) -> np.ndarray:
        """A value for each sample."""
        return np.repeat(by_block, self.length)[: len(self.timeline.utc)]


@dataclass(frozen=True, eq=False)
class Hourly:
    hours: Hours
    output: Table  # mean power as a share of the inverter's peak
    is_held: Mask  # (inverter, hour): clipped, curtailed, stowed or stuck
    is_derated: Mask  # (inverter, hour): held at a limit that the others do not have
    is_all_held: Mask  # (hour,): by a limit on the whole plant
    peaks: Floats  # W
    resolutions: Floats  # of its readings, as a share of its peak
    limits: Floats  # each inverter's clipping level [W], or NaN
    is_limited: Mask  # (sample,): the whole plant is held at a level that comes and goes


def hourly(ds: xr.Dataset, power: xr.DataArray) -> Hourly:
    """`power` is over time and inverter [W]. Of `ds`, the weather and the operator's channels are used."""
    hours, count = Hours(timeline_of(ds)), power.sizes["inverter"]
    shape, lag = (count, len(hours.middles)), max(1, round(_FLAT_STEP / hours.timeline.step))
    output, is_held = np.empty(shape, np.float32), np.empty(shape, bool)
    peaks, limits, total = np.ones(count), np.full(count, np.nan), np.zeros(power.sizes["time"])
    resolutions = np.zeros(count)
    for number, logged in enumerate(columns_of(power)):
        peaks[number] = peak_of(logged)
        resolutions[number] = resolution_of(logged) / peaks[number]
        column = without_spikes(logged, peaks[number])
        if hours.timeline.is_subdaily and (column > 0).any():
            limits[number] = fixed_limit(with_values(ds, power=column)) or np.nan
        held = _flat(column, _FLAT * hours.timeline.is_subdaily, lag) | is_clipped(column, limits[number])
        output[number], is_held[number] = hours.mean(column / peaks[number]), hours.total(held) > 0
        if hours.timeline.is_subdaily and np.isnan(limits[number]):
            is_held[number] |= output[number] > _soft_limit(output[number])
        total += np.fmax(column, 0)
    is_limited, is_all_held = np.zeros(len(total), bool), np.zeros(shape[1], bool)
    if hours.timeline.is_subdaily:
        whole = with_values(ds, power=total)
        is_limited = is_clipped(total, daily_plateaus(whole)[hours.timeline.day])
        shared = is_limited | is_clipped(total, fixed_limit(whole) or np.nan) | _flat(total, _FLAT_SUM, lag)
        is_all_held = hours.total(shared | curtailed(whole) | off_track(whole)) > 0
    is_derated = _derated(output, hours.row) if hours.timeline.is_subdaily else np.zeros(shape, bool)
    return Hourly(
        hours,
        output,
        is_held | is_derated | is_all_held,
        is_derated,
        is_all_held,
        peaks,
        resolutions,
        limits,
        is_limited,
    )


def without_spikes(column: Floats, peak: float) -> Floats:
    return np.where(column > _SPIKE * peak, np.nan, column)


def is_clipped(column: Floats, limit: Floats | float) -> Mask:
    return np.asarray(column >= _NEAR_LIMIT * limit)


def _soft_limit(output: Table) -> float:
    """Where a pile of the highest outputs begins, as under a limit that heat or the grid's voltage moves about."""
    piled, below = np.sum(output > 1 - _SOFT), np.sum((output > 1 - 2 * _SOFT) & (output <= 1 - _SOFT))
    return 1 - _SOFT if piled > 2 * below else np.inf


def _derated(output: Table, row: Codes) -> Mask:
    """The hours of a day's flat top, if it lasts three or more while the other inverters rise and fall."""
    light, held = median_across(output), np.zeros(output.shape, bool)
    firsts, day = np.unique(row, return_index=True, return_inverse=True)[1:]
    for own, found in zip(output, held, strict=True):
        is_top = (own > (1 - _LEVEL) * np.fmax.reduceat(own, firsts)[day]) & (own > SILENT)
        most, least = (each.reduceat(np.where(is_top, light, np.nan), firsts) for each in (np.fmax, np.fmin))
        found[:] = is_top & ((np.bincount(day, is_top) >= 3) & (least < (1 - _MOVING) * most))[day]
    return held


def _flat(column: Floats, tolerance: float, lag: int) -> Mask:
    """Three samples in a row at one level above zero. A clear noon may pass for that, which costs only samples."""
    level = (np.abs(column[lag:] - column[:-lag]) <= tolerance / 2 * column[lag:]) & (column[lag:] > 0)
    middle = level[lag:] & level[:-lag]
    flat = np.zeros(len(column), bool)
    for first in (0, lag, 2 * lag):
        flat[first : first + len(middle)] |= middle
    return flat
