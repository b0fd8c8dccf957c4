"""The clock checked against the sun, and irradiance against power."""

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import Floats, has, with_values
from plr_notebook.core.timeline import timeline_of
from plr_notebook.readers.reading import ReadingLog
from plr_notebook.readers.time.cadence import HOUR
from plr_notebook.readers.time.grid import Grid
from plr_notebook.readers.time.stamps import DAY
from plr_notebook.weather.timing import day_timing, wrapped

_LIT = 0.01  # of the day's peak
_DAYS = 160  # looked at, from all over the record
_STRETCHES = 8
_FEWEST_DAYS = 2
_BLOCKS = 12
_GOLDEN = (np.sqrt(5) - 1) / 2  # its multiples sample a record without favouring a season


def hours_late(ds: xr.Dataset, grid: Grid, longitude: float) -> tuple[float, int] | None:
    """How long after solar noon the middle of the day's light comes, and on how many days that was seen."""
    name = next((name for name in ("power", "ghi", "poa_global") if has(ds, name)), None)
    if name is None or grid.step > 2 * HOUR or DAY % grid.step:
        return None
    # A few weeks in each season tell as much as the whole record, far more quickly.
    length = _DAYS // _STRETCHES * (DAY // grid.step)
    starts = (np.arange(_STRETCHES) * _GOLDEN % 1 * max(len(grid) - length, 0)).astype(int)
    starts[starts.argmax()] = max(len(grid) - length, 0)
    rows = np.unique(starts[:, None] + np.arange(length)) if len(grid) > _STRETCHES * length else slice(None)
    some = ds[[name]].isel(time=rows)
    late = day_timing(some.variables[name].values, timeline_of(some), longitude).late
    late = np.sort(late[np.isfinite(late)])
    if len(late) < _FEWEST_DAYS:
        return None
    late = np.sort(wrapped(late - late[len(late) // 2]) + late[len(late) // 2])
    return float(late[len(late) // 4 : len(late) - len(late) // 4].mean()), len(late)


def aligned_irradiance(ds: xr.Dataset, log: ReadingLog) -> xr.Dataset:
    """The dataset with irradiance moved by a step, where it is labelled by the other end of its interval."""
    if not has(ds, "power") or not timeline_of(ds).is_subdaily:
        return ds
    for name, parts in (("poa_global", ()), ("ghi", ("dni", "dhi"))):
        lag = _steps_behind(ds.variables[name].values, ds.variables["power"].values) if has(ds, name) else 0
        if lag:
            moved = [each for one in (name, *parts) for each in (one, f"sensor_{one}") if each in ds]
            ds = with_values(ds, **{each: ds.variables[each].shift(time=-lag).values for each in moved})
            ends = ("end", "start")[::lag]
            log.find(
                "labels",
                f"{name} runs one step {'behind' if lag > 0 else 'ahead of'} power all through the record, as when "
                f"it is labelled by the {ends[0]} of its interval and power by the {ends[1]}.",
                "Moved onto the intervals of the power; to overrule this, state reading={'weather_label': ...}.",
                size=lag,
                unit="steps",
                channel=name,
                undo={"how": "shift", "variables": moved, "steps": lag},
            )
    return ds


def _steps_behind(irradiance: Floats, power: Floats) -> int:
    """1 if irradiance is stamped a step later than the power that it made, −1 if earlier, else 0.

    Passing clouds and sunrise bend both curves at the same moment. The lag must hold all through
    the record: a clock that is wrong for a season is another fault.
    """
    length = min(len(power) // _BLOCKS, 500)
    if length < 20:
        return 0
    rows = np.linspace(0, len(power) - length, _BLOCKS).astype(int)[:, None] + np.arange(length)
    levels = [np.nan_to_num(column[rows]) for column in (irradiance, power)]
    sun, made = (np.diff(level, 2) for level in levels)
    scale = np.sqrt((sun**2).sum(axis=1) * (made**2).sum(axis=1))
    usable = scale > 0
    if usable.sum() < _BLOCKS / 2:
        return 0
    alike = {lag: (np.roll(sun, -lag, axis=1) * made).sum(axis=1)[usable] / scale[usable] for lag in (0, 1, -1)}
    better = {lag: (alike[lag] > alike[0] + 0.1) & (alike[lag] > 0.5) for lag in (1, -1)}
    agreed = (
        lag for lag in (1, -1) if better[lag].mean() >= 0.75 and not (alike[0] > np.maximum(alike[lag], 0.7)).any()
    )
    # An array that faces east or west leads or lags the horizontal too, but its day starts and ends with the sun's.
    bright, producing = (level > _LIT * level.max(axis=1, keepdims=True) for level in levels)
    apart = {lag: np.count_nonzero(np.roll(bright, -lag, axis=1) != producing) for lag in (0, 1, -1)}
    return next((lag for lag in agreed if apart[lag] <= apart[0]), 0)
