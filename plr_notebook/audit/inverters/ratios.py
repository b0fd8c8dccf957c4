"""From hourly power to one log ratio for each inverter and day, with orientation and shade taken out."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from plr_notebook.audit.inverters.columns import median_across
from plr_notebook.audit.inverters.hourly import SILENT, Hourly, Hours, Table
from plr_notebook.core.dataset import Codes, Floats, Mask
from plr_notebook.core.grouping import group_mean, group_quantile, group_sum
from plr_notebook.core.regression import huber_fit, line_design
from plr_notebook.core.timeline import DAY, HOUR

_BRIGHT = 0.12  # of the peak; in less light, inverters differ by their own consumption and start-up
_DOWN = 0.1  # of the neighbours' output
_OVERCAST, _CLEAR = 0.3, 0.9  # of a clear sky's output; beyond these, the share of beam light changes no more
_NEARBY = 15  # days over which an inverter's level is followed
_STEADIEST = 0.002  # of an hourly ratio
_OUTLIER = 3.0  # mean absolute deviations
_LOW, _LOW_DEVIATIONS = 0.04, 5.0  # by both of which an hour falls short before it is the inverter's own loss
_CELLS = 288  # months and hours


@dataclass(frozen=True, eq=False)
class Ratios:
    """Tables are (inverter, day). All inverters of a day share one reference, which is otherwise arbitrary."""

    log: Floats
    support: Floats  # the precision of each value, up to a factor
    running: Floats  # (day,): the hours in which some inverter gives output
    compared: Codes  # the hours with enough light
    cells: Codes  # their month and hour
    patterns: Table  # (inverter, compared hour): log ratio by month, hour and cloud
    is_low: Mask  # (inverter, hour): well below the others, as when it derates or trips


class _Conditions:
    """The month, hour and cloud of each compared hour. They decide how two orientations compare."""

    def __init__(self, hours: Hours, compared: Codes, reference: Floats) -> None:
        timeline, at = hours.timeline, hours.middles[compared]
        self.row, self.rows, self.is_monthly = hours.row[compared], hours.rows, timeline.step > 7 * DAY
        days, hour = timeline.days[timeline.day[at]], timeline.utc.asi8[at] // HOUR.value % 24 * timeline.is_subdaily
        self.cell = np.asarray(24 * (days.month - 1) + hour, np.intp)
        within = np.asarray(days.day / 31 - 0.5) * (not self.is_monthly)
        clearness = _clearness(np.exp(reference), self.cell, within, timeline.years[at])
        self.clearness = np.minimum(clearness, 1)
        self.sky = np.asarray(3 * hour + np.searchsorted([0.55, 0.85], clearness), np.intp)
        cloud = 2 * (np.clip(clearness, _OVERCAST, _CLEAR) - _CLEAR)
        # Days have no hours to tell them apart, and so can afford more terms.
        more = [] if timeline.is_subdaily else [cloud * (1 + cloud), cloud * within]
        self.terms = np.array([np.ones(len(at)), cloud, within, *more])

    def pattern(self, apart: Floats, weights: Floats) -> Floats:
        """In each cell of month and hour, a surface over clearness and the day of the month."""
        if self.is_monthly:
            return np.zeros(len(apart))
        weighted, observed = self.terms * (weights / (weights.mean() + 1e-300)), np.nan_to_num(apart)
        count = len(self.terms)
        normal = np.empty((_CELLS, count, count))
        for one, other in zip(*np.triu_indices(count), strict=True):
            normal[:, one, other] = normal[:, other, one] = self._by_cell(weighted[one] * self.terms[other])
        moments = np.stack([self._by_cell(term * observed) for term in weighted], axis=1)
        planes = np.linalg.solve(normal + np.diag([0.01, *[0.1] * (count - 1)]), moments[..., None])[..., 0]
        return np.asarray(sum(plane[self.cell] * term for plane, term in zip(planes.T, self.terms, strict=True)))

    def daily(self, apart: Floats, least: Floats) -> tuple[Floats, Floats, Floats]:
        """A robust mean for each day, each hour's weight in it, and the deviation that is usual for that hour.

        That is never under `least`, or coarse readings that mostly agree would hide a small difference.
        """
        middle = group_quantile(self.row, apart, self.rows)
        is_alone = np.bincount(self.row, np.isfinite(apart), self.rows) < 3
        strayed = np.abs(apart - np.where(is_alone, self.nearby(middle), middle)[self.row])
        usual = np.full(len(apart), np.inf)
        for _ in range(2):
            usual = group_mean(self.sky, np.minimum(strayed, _OUTLIER * usual), 72)[self.sky] + least
        weights = np.nan_to_num(1 / (usual**2 + (strayed / _OUTLIER * 2) ** 2))
        return group_mean(self.row, apart, self.rows, weights), weights, usual

    def nearby(self, daily: Floats) -> Floats:
        rows = np.flatnonzero(np.isfinite(daily))
        if not len(rows):
            return daily
        smooth = median_filter(daily[rows], 3 if self.is_monthly else _NEARBY, mode="mirror")
        return np.asarray(np.interp(np.arange(len(daily)), rows, smooth))

    def _by_cell(self, column: Floats) -> Floats:
        return np.asarray(np.bincount(self.cell, column, _CELLS), float)


def daily_ratios(data: Hourly) -> Ratios:
    """A median polish: the reference of each hour and the pattern of each inverter are fitted in turn."""
    light = median_across(np.where(data.output > SILENT, data.output, np.nan))
    running, compared = group_sum(data.hours.row, light > 0, data.hours.rows), np.flatnonzero(light > _BRIGHT)
    light, count, is_low = light[compared], len(data.output), np.zeros(data.output.shape, bool)
    log, support = np.full((2, count, data.hours.rows), np.nan)
    patterns, left = np.zeros((2, count, len(compared)), np.float32)
    is_free = _comparable(data, compared, light)
    reference, rounds = np.log(light), 3 if data.hours.timeline.is_subdaily else 6
    for rounds_left in reversed(range(rounds)):
        conditions = _Conditions(data.hours, compared, reference)
        for number in range(count):
            output = np.log(np.maximum(data.output[number, compared], SILENT), dtype=float)
            own = np.where(is_free[number], output, np.nan)
            least = _STEADIEST + _OUTLIER * data.resolutions[number] / light / data.hours.length**0.5
            log[number], weights, usual = conditions.daily(own - reference - patterns[number], least)
            level = conditions.nearby(log[number])[conditions.row]
            if rounds_left:
                patterns[number] = conditions.pattern(own - reference - level, weights)
                left[number] = own - patterns[number] - level
            else:
                # A day has no hours that could disagree. The clearer it is, the better two arrays compare.
                weights = weights if data.hours.timeline.is_subdaily else (weights > 0) * conditions.clearness**4
                support[number] = group_sum(conditions.row, weights, conditions.rows)
                short = reference + patterns[number] + level - output
                is_low[number, compared] = short > np.fmax(_LOW, _LOW_DEVIATIONS * usual)
        if rounds_left:
            fitted = median_across(left)
            reference = np.where(np.isnan(fitted), reference, fitted)
    is_low &= ~data.is_all_held & ((is_low & (data.output > SILENT)).sum(0) <= (data.output > SILENT).sum(0) / 2)
    return Ratios(log, support, running, compared, conditions.cell, patterns, is_low)


def _comparable(data: Hourly, compared: Codes, light: Floats) -> Mask:
    """The hours in which each inverter runs freely. Alone it is its own reference, so it must not be if others run."""
    is_free, row = (data.output[:, compared] > _DOWN * light) & ~data.is_held[:, compared], data.hours.row[compared]
    is_shared = is_free.sum(axis=0) > 1
    return np.asarray(is_free & (is_shared | (np.bincount(row, is_shared, data.hours.rows) == 0)[row]))


def _clearness(output: Floats, cell: Codes, within: Floats, years: Floats) -> Floats:
    """Output over a clear sky's at that date and hour. Ageing is taken out, or it would pass for cloud."""

    def share_of(column: Floats) -> Floats:
        clear = group_quantile(cell, column, _CELLS, 0.9)
        beside = clear[(cell + 24 * np.sign(within).astype(np.intp)) % _CELLS]
        return np.asarray(column / (clear[cell] + np.abs(within) * np.nan_to_num(beside - clear[cell])))

    month = (12 * years).astype(np.intp)
    best = group_quantile(month, share_of(output), int(month.max(initial=0)) + 1, 0.9)
    seen = np.flatnonzero(np.isfinite(best))
    if len(seen) < 18:
        return share_of(output)
    slope = huber_fit(line_design(seen / 12), np.log(best[seen]), np.ones(len(seen)))[0][1]
    return share_of(output * np.exp(-slope * years))
