"""Whose step it is, when half of a plant or more changes on one day and takes the typical inverter along."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from plr_notebook.audit.inverters.hourly import SILENT, Hourly
from plr_notebook.audit.relative.changes import Change
from plr_notebook.core.dataset import Floats, Mask, has, values
from plr_notebook.core.grouping import group_sum, ratio
from plr_notebook.core.timeline import DAY

_SAME_DAY, _REACH = 5, 45  # days
_ALIKE = 0.25  # of a step, within which another has the same size
_BRIGHT = 200  # W/m²

Changes = list[tuple[Change, ...]]


def rebased(changes: Changes, seen: Mask, against_sensor: Callable[[int, int], float]) -> Changes:
    """The steps as seen from the inverters that have not changed. `seen` is (inverter, day).

    Those are the ones that stay level against the irradiance sensor. Without one, they are the majority, and of two
    halves the higher.
    """
    end = seen.shape[1]
    for first in sorted({each.first for own in changes for each in own if not each.is_dip and each.stop == end}):
        near = (seen[:, max(first - _REACH, 0) : first], seen[:, first : first + _REACH])
        running = np.flatnonzero(near[0].any(axis=1) & near[1].any(axis=1))
        sizes = np.array([sum(each.size for each in changes[n] if _is_at(each, first, end)) for n in running])
        if len(running) < 3 or np.count_nonzero(sizes) < 0.2 * len(running):
            continue
        level = _unchanged(sizes, lambda: np.array([against_sensor(int(n), first) for n in running]))  # noqa: B023
        changes = list(changes)
        for number, size in zip(running, sizes - level, strict=True) if level else ():
            rest = [each for each in changes[number] if not _is_at(each, first, end)]
            own = [Change(first, end, float(size))] * bool(abs(size) > _ALIKE * abs(level))
            changes[number] = tuple(sorted(rest + own))
    return changes


def jump_against_sensor(ds: xr.Dataset, data: Hourly, number: int, first: int) -> float:
    """The change in an inverter's log ratio to irradiance on a day, less that of the same day in other years."""
    name, hours = next((name for name in ("poa_global", "ghi") if has(ds, name)), None), data.hours
    if name is None or hours.timeline.step > DAY:
        return np.nan
    light, output = hours.mean(values(ds, name)), data.output[number]
    used = (light > _BRIGHT * hours.timeline.is_subdaily) & (output > SILENT) & ~data.is_held[number]
    daily = np.log(ratio(*(group_sum(hours.row[used], part[used], hours.rows) for part in (output, light))))

    def jump(day: int) -> float:
        return _median(daily[day : day + _REACH]) - _median(daily[max(day - _REACH, 0) : day])

    return jump(first) - _median(np.array([jump(day) for day in range(first % 365, hours.rows, 365) if day != first]))


def _is_at(change: Change, first: int, end: int) -> bool:
    return not change.is_dip and change.stop == end and abs(change.first - first) <= _SAME_DAY


def _unchanged(sizes: Floats, against_sensor: Callable[[], Floats]) -> float:
    """The size that the inverters without a step of their own seem to have."""
    alike = np.abs(sizes - sizes[:, None]) <= _ALIKE * np.abs(sizes[:, None])
    groups = [group for group in np.unique(alike, axis=0) if group.sum() >= 2]
    levels = np.array([np.median(sizes[group]) for group in groups])
    if not levels.any():
        return 0.0
    jumps = against_sensor()
    moved = np.abs([_median(jumps[group]) for group in groups])
    if len(groups) > 1 and moved.min() < 0.3 * np.ptp(levels):
        return float(levels[moved.argmin()])
    return 0.0 if 2 * np.sum(sizes == 0) > len(sizes) else float(max(levels.max(), 0))


def _median(column: Floats) -> float:
    column = column[np.isfinite(column)]
    return float(np.median(column)) if len(column) else np.nan
