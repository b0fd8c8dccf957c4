"""Every event that could have happened: each type, on each channel, at each date and for each duration.

An event's shape is a sum of at most four steps and slopes at the edges of the bins, so tens of thousands of
candidates can be weighed at once.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtr

from plr_notebook.core.dataset import Codes, Floats, Mask
from plr_notebook.model import priors
from plr_notebook.model.bins import Bins
from plr_notebook.model.inputs import ARRAY, KnownEvent
from plr_notebook.model.priors import EventPrior

_BEYOND = np.array([0.05, 0.12, 0.25, 0.5, 1.0])  # years outside the record at which a loss may begin or end
_LONGEST = 2.4  # standard deviations of the log duration
# Within a gap many candidates look alike, and some do not show at all. Rounding must not choose between them.
_TIE, _UNSEEN = 1e-5, 0.01
_CERTAIN = 1e9  # odds
_ON_ITS_DAY = 0.8  # the share of known events that are dated right


@dataclass(frozen=True)
class EventType:
    name: str
    channel: int
    prior: EventPrior
    known: KnownEvent | None = None

    def frequency_factor(self, found: int, years: float) -> float:
        """On the prior odds of one more, once this many are found. A plant that has got dirty will do so again."""
        if self.known or self.prior.shape == "line":
            return 1e-300 if found else 1.0
        alike = self.prior.alike
        return (alike + found) / (alike + self.prior.frequency * years) if self.prior.duration else 1.0


class Candidates:
    """Arrays over the candidates. `start` and `end` are positions in `edges`."""

    def __init__(self, bins: Bins) -> None:
        self.bins, self.types = bins, _types(bins)
        self.edges = np.r_[bins.edges[0] - _BEYOND[::-1], bins.edges, bins.edges[-1] + _BEYOND]
        self.rows = np.pad(bins.rows, len(_BEYOND), mode="edge")
        self.basis = np.hstack([bins.basis(channel, self.edges) for channel in range(len(bins.loadings))])
        parts = [self._dates(each) for each in self.types]
        self.type = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts])
        self.start, self.end, odds = (np.concatenate(column) for column in zip(*parts, strict=True))
        self.log_prior = np.log(odds + 1e-300) - _TIE * (self.start + self.end / 3)
        self.down = np.array([each.prior.down for each in self.types])[self.type]
        self.tails = np.array([each.prior.tails for each in self.types])
        self.is_loss = self.having(lambda kind: kind.prior.duration > 0)
        self.may_be_a_rise = self.having(lambda kind: kind.name in ("step", "fault") and not kind.known)
        self.is_expected = self.having(lambda kind: kind.known is not None or kind.prior.shape == "line")
        self.is_expected |= self.is_loss & (odds > 0.02) & bool(bins.inputs.cleanings)
        # A whole gap counts as one date.
        date = np.asarray(np.searchsorted(bins.years[bins.series == 0], self.edges))
        self.type_and_date = self.type * len(self.edges) + date[np.where(self.is_loss, self.end, self.start)]
        shapes = [self._shape(each, *part[:2]) for each, part in zip(self.types, parts, strict=True)]
        self._places, self._weights = (np.hstack(column) for column in zip(*shapes, strict=True))
        self.scale = np.concatenate(
            [self._scale(each, *part[:2]) for each, part in zip(self.types, parts, strict=True)]
        )
        count = len(self.type)
        self.shapes = csr_array(
            (self._weights.T.ravel(), self._places.T.ravel(), np.arange(0, 3 * count + 1, 3)),
            (count, self.basis.shape[1]),
        )

    def having(self, test: Callable[[EventType], bool]) -> Mask:
        return np.array([test(each) for each in self.types], bool)[self.type]

    def through(self, weights: Floats, years: Floats) -> Floats:
        """Each candidate's own curve at these times, times `weights` (channel, time)."""
        since = years[:, None] - self.edges
        return np.asarray(self.shapes @ (weights @ np.hstack([since > 0, np.maximum(since, 0)])).ravel())

    def columns(self, which: list[int]) -> Floats:
        """(observation, candidate): what these candidates do to the observations, at a size of 1."""
        return np.asarray((self.basis[:, self._places[:, which]] * self._weights[:, which]).sum(axis=1))

    def project(self, vector: Floats) -> Floats:
        """Each candidate's column times a vector over the observations."""
        return np.asarray(self.shapes @ (vector @ self.basis))

    def information(self, precision: Floats) -> Floats:
        """Each candidate's column times `precision` times that column."""
        width, places, weights = 2 * len(self.edges), self._places, self._weights
        blocks = np.split(self.basis, len(self.bins.loadings), axis=1)
        gram = np.concatenate([self._gram(block, precision).ravel() for block in blocks])
        total, within = np.zeros(len(self.type)), places % width
        for one, other in ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)):
            total += (1 + (one != other)) * weights[one] * weights[other] * gram[places[one] * width + within[other]]
        return np.maximum(total, 0) + _UNSEEN

    @staticmethod
    def _gram(block: Floats, precision: Floats) -> Floats:
        # The array does not show in the sensors' series, nor they in each other's.
        seen = np.flatnonzero(block.any(axis=1))
        block = block[seen]
        return np.asarray(block.T @ (precision[np.ix_(seen, seen)] @ block))

    def summed(self, which: Codes, sizes: Floats) -> Floats:
        """The steps and slopes of the basis that these candidates add up to."""
        weights = self._weights[:, which] * sizes
        return np.bincount(self._places[:, which].ravel(), weights.ravel(), self.basis.shape[1]).astype(float)

    def curves(self, summed: Floats, years: Floats) -> Floats:
        """(channel, time): such a sum at these times."""
        steps, slopes = summed.reshape(-1, 2, len(self.edges)).swapaxes(0, 1)
        last = np.maximum(self.edges.searchsorted(years) - 1, 0)
        return np.asarray(np.cumsum(steps - slopes * self.edges, 1)[:, last] + np.cumsum(slopes, 1)[:, last] * years)

    def _dates(self, kind: EventType) -> tuple[Codes, Codes, Floats]:
        """The start and end of each candidate of a type, and its prior odds."""
        prior, first, last = kind.prior, len(_BEYOND), len(self.edges) - len(_BEYOND) - 1
        if kind.known:
            return self._near(kind.known, first, last)
        if prior.shape == "line":
            return np.array([first]), np.array([last]), np.array([prior.frequency])
        if prior.duration:
            return self._losses(kind)
        start = np.arange(first + 1, last)
        exposure = np.gradient(self.edges)[start]
        if prior.shape == "step" and not prior.is_level:
            exposure *= 1 + (priors.STEPS_IN_A_GAP - 1) * self._in_a_gap()[start - first]
        return start, np.full(len(start), last), prior.frequency * exposure

    def _in_a_gap(self) -> Floats:
        """For each edge, 1 in a long gap and less in a short one, since work on a plant takes time."""
        seen = self.bins.inputs.years[self.bins.inputs.performance.valid]
        after = np.clip(seen.searchsorted(self.bins.edges), 1, len(seen) - 1)
        return np.asarray(np.clip((np.diff(seen)[after - 1] - 1 / 12) * 6, 0, 1))

    def _losses(self, kind: EventType) -> tuple[Codes, Codes, Floats]:
        prior, inside = kind.prior, (self.edges >= self.bins.edges[0]) & (self.edges <= self.bins.edges[-1])
        places = np.flatnonzero(~inside | np.isin(self.rows, self.bins.sensor_rows) | (kind.channel == ARRAY))
        edges = self.edges[places]
        lengths = edges - edges[:, None]
        possible = (lengths > 0) & (lengths < prior.duration * np.exp(_LONGEST * priors.DURATION_SPREAD))
        start, end = np.nonzero(possible & (edges > self.bins.edges[0]) & (edges[:, None] < self.bins.edges[-1]))
        # Each edge stands for the time up to halfway to its neighbours.
        bounds = np.r_[edges[0], (edges[1:] + edges[:-1]) / 2, np.inf]
        shorter, longer = (
            ndtr(np.log((bounds[end + side] - edges[start]) / prior.duration) / priors.DURATION_SPREAD)
            for side in (0, 1)
        )
        odds = prior.frequency * np.gradient(edges)[start] * (longer - shorter)
        start, end = places[start], places[end]
        for row in (row for channel, row in self.bins.inputs.cleanings if channel == kind.channel):
            cleaned = (self.rows[end] == row) & inside[end] & (prior.shape == "builds_up")
            odds[cleaned] *= priors.LOGGED_ODDS / max(odds[cleaned].sum(), 1e-9)
        return start, end, odds

    def _near(self, known: KnownEvent, first: int, last: int) -> tuple[Codes, Codes, Floats]:
        def dates(row: int) -> tuple[Codes, Floats]:
            rows = self.bins.rows
            if known.is_drift or not rows[0] < row < rows[-1]:
                return np.array([first + np.abs(rows - row).argmin()]), np.ones(1)
            near = np.flatnonzero(np.abs(rows - row) <= known.leeway)
            return first + near, np.where(rows[near] == row, _ON_ITS_DAY, (1 - _ON_ITS_DAY) / len(near))

        (starts, of_start), (ends, of_end) = dates(known.first), dates(known.stop)
        start, end = np.nonzero(starts[:, None] < ends)
        odds = _CERTAIN if known.is_certain else priors.LOGGED_ODDS
        return starts[start], ends[end], odds * of_start[start] * of_end[end]

    def _shape(self, kind: EventType, start: Codes, end: Codes) -> tuple[Codes, Floats]:
        """(3, candidate): the places in the basis, and their weights."""
        count, one, per_year = len(self.edges), np.ones(len(start)), 1 / (self.edges[end] - self.edges[start])
        places, weights = {
            "builds_up": ((count + start, count + end, end), (per_year, -per_year, -one)),
            "wears_off": ((count + start, count + end, start), (-per_year, per_year, one)),
            "slope": ((count + start, count + end, end), (one, -one, 0 * one)),
            "line": ((count + start, count + end, end), (one, -one, 0 * one)),
        }.get(kind.prior.shape, ((start, end, end), (one, -one, 0 * one)))
        return np.array(places) + 2 * count * kind.channel, np.array(weights)

    def _scale(self, kind: EventType, start: Codes, end: Codes) -> Floats:
        """Dirt is deeper the longer it has built up."""
        if kind.prior.shape != "builds_up":
            return np.full(len(start), kind.prior.size)
        return np.asarray(kind.prior.size * np.sqrt((self.edges[end] - self.edges[start]) / kind.prior.duration))


def _types(bins: Bins) -> list[EventType]:
    inputs = bins.inputs
    tables = [priors.MEMBER_EVENTS if inputs.is_relative else priors.ARRAY_EVENTS]
    tables += [priors.SENSOR_EVENTS if sensor.on_site else priors.SATELLITE_EVENTS for sensor in inputs.sensors]
    tables += [priors.SKY_EVENTS] if inputs.sensors else []  # without a sensor, they pass for the array's
    types = [EventType(name, channel, prior) for channel, table in enumerate(tables) for name, prior in table.items()]
    types = [each for each in types if each.prior.shape != "line" or inputs.sensors[each.channel - 1].may_drift]
    for known in inputs.known:
        name = "sensor drift" if known.is_drift else "sensor step" if known.channel else "step"
        types = [each for each in types if not known.is_drift or (each.name, each.channel) != (name, known.channel)]
        types.append(EventType(name, known.channel, (priors.ARRAY_EVENTS | priors.SENSOR_EVENTS)[name], known))
    return [each for each in types if inputs.events is None or each.name in inputs.events]
