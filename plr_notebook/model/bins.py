"""The series as means over bins of about ten days, stacked into one vector of observations."""

from typing import NamedTuple

import numpy as np

from plr_notebook.core.dataset import Codes, Floats, Mask
from plr_notebook.core.grouping import group_mean, group_sum, robust_sigma
from plr_notebook.core.jumps import mean_change, peaks, winsorize
from plr_notebook.model import priors
from plr_notebook.model.inputs import Inputs, Series

_SENSOR_BINS = 2  # haze hides anything briefer in a sensor's clear-sky level
_LONGEST = 7.7  # years; longer records get wider bins, or the fit would be slow
_REACH = 6  # values on each side of a jump


class _Means(NamedTuple):
    """One series' observations."""

    shares: Floats  # (observation, finest bin)
    middles: Floats  # of the finest bins [years]
    log: Floats
    variance: Floats
    first_row: Codes


class Bins:
    """`rows` are the bins' first rows, then the row after the last. Other arrays run over the observations.

    Series 0 is performance, and series k + 1 is the clear-sky level of sensor k.
    """

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, span = inputs, inputs.span
        series = [inputs.performance, *(sensor.clear_sky for sensor in inputs.sensors)]
        width = priors.BIN_DAYS / 2 * max(np.ceil(2 * np.ptp(inputs.years[span]) / _LONGEST), 2)
        cuts = _cuts(inputs)
        self.sensor_rows = _calendar(inputs, _SENSOR_BINS * width, cuts)
        self.rows = np.union1d(_calendar(inputs, width, cuts), self.sensor_rows)
        self.edges = inputs.edges[self.rows]
        parts = [self._averaged(each, self.sensor_rows if number else self.rows) for number, each in enumerate(series)]
        self._parts = parts
        self.log: Floats = np.concatenate([part.log for part in parts])
        self.variance: Floats = np.concatenate([part.variance for part in parts])
        self.first_row: Codes = np.concatenate([part.first_row for part in parts])
        self.series = np.repeat(np.arange(len(parts)), [len(part.log) for part in parts])
        self.years: Floats = np.concatenate([part.shares @ part.middles for part in parts])
        of_array = np.array([inputs.loading(channel)[self.first_row] for channel in range(len(series) + 1)])
        own = [np.zeros(len(self.log)), *(self.series == number for number in range(1, len(series))), self.series > 0]
        # The change in each observation for a unit change in a channel
        loadings = np.where(self.series == 0, of_array, own)
        self.on_sky, self.loadings = loadings[-1], loadings[: len(series) + bool(inputs.sensors)]

    def basis(self, channel: int, edges: Floats) -> Floats:
        """(observation, 2 × edge): what a step of 1 at each edge does to the observations, then a slope of 1."""
        parts = []
        for number, (shares, middles, *_) in enumerate(self._parts):
            since = middles[:, None] - edges
            columns = np.hstack([since > 0, np.maximum(since, 0)])
            parts.append(shares @ columns if number else columns[shares.argmax(axis=1)])
        return np.asarray(np.vstack(parts) * self.loadings[channel][:, None])

    def _averaged(self, series: Series, rows: Codes) -> _Means:
        seen = np.flatnonzero(series.valid)
        log, weights = winsorize(series.log[seen], series.sigma[seen]), series.sigma[seen] ** -2.0
        inside = (seen >= rows[0]) & (seen < rows[-1])
        seen, log, weights = seen[inside], log[inside], weights[inside]
        fine, size = self.rows.searchsorted(seen, "right") - 1, len(self.rows) - 1
        weight = group_sum(fine, weights, size)
        middles, means = (np.nan_to_num(group_mean(fine, x, size, weights)) for x in (self.inputs.years[seen], log))
        own = rows.searchsorted(self.rows[:-1], "right") - 1
        used = np.unique(own[weight > 0])
        shares = (own == used[:, None]) * weight
        total = shares.sum(axis=1)
        shares = shares / total[:, None]
        return _Means(shares, middles, shares @ means, 1 / total, rows[used])


def _calendar(inputs: Inputs, width: float, cuts: Codes) -> Codes:
    """Bins follow the calendar, so that trimming one end of a record leaves the others as they were."""
    span = inputs.span
    rows = np.union1d(np.flatnonzero(np.diff(inputs.days // width)) + 1, cuts)
    return np.r_[span.start, rows[(rows > span.start) & (rows < span.stop)], span.stop].astype(np.intp)


def _cuts(inputs: Inputs) -> Codes:
    """The rows at which something may have happened. A jump inside a bin would be smeared over two."""
    rows = [*sharp_jumps(inputs.performance), *(row for _, row in inputs.cleanings)]
    rows += [row for event in inputs.known for row in (event.first, event.stop)]
    for sensor in inputs.sensors:
        rows += list(_changes(sensor.in_use))
    for sensor in inputs.sensors[1:]:
        main = inputs.sensors[0].clear_sky
        apart = sensor.clear_sky.log - main.log
        rows += list(sharp_jumps(Series(apart, main.sigma / 100)))  # the haze cancels, so the scatter is far less
    return np.array(rows, np.intp)


def _changes(mask: Mask) -> Codes:
    return np.flatnonzero(mask[1:] != mask[:-1]) + 1


def sharp_jumps(series: Series) -> Codes:
    return np.flatnonzero(series.valid)[peaks(np.abs(jump_scores(series, _REACH)), priors.SHARP_JUMP, _REACH)]


def jump_scores(series: Series, reach: int) -> Floats:
    """At each value, the rise from the `reach` values before it to as many after, in standard errors."""
    log, sigma = series.log[series.valid], series.sigma[series.valid]
    if len(log) < 4 * reach:
        return np.zeros(len(log))
    change, error = mean_change(winsorize(log, sigma), sigma**-2.0, reach)
    score = (change - np.median(change)) / error
    return np.asarray(score / max(robust_sigma(score), 1))
