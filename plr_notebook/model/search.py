"""The most probable set of events, and the rival explanations of each.

The sizes of the chosen events are integrated out, so every candidate is judged by what it adds to all of them.
"""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from plr_notebook.core.dataset import Codes, Floats, Mask
from plr_notebook.model import priors
from plr_notebook.model.candidates import Candidates

_RIVAL = 0.25  # the squared correlation from which two candidates explain the same feature of the data
# The rest only bound the work. An event that is not chosen still counts by its probability.
_CHOSEN, _KEPT, _BETTER = 0.5, -0.5, 0.2  # log odds
_WORTH_CHOOSING, _WORTH_WEIGHING = 2.5, 1.5  # standard errors
_MOST_EVENTS = 0.45  # for each observation
_MOST_DOUBTFUL = 12
_SWEEPS = 2


@dataclass(frozen=True, eq=False)
class Rivals:
    """Candidates that explain the same feature of the data, so that at most one of them happened."""

    which: Codes
    log_odds: Floats  # against none of them
    size: Floats  # the posterior mean of each, if it happened
    square: Floats  # the mean of its square
    prior_variance: Floats

    @cached_property
    def total(self) -> float:
        """The log odds that one of them happened."""
        top = float(self.log_odds.max(initial=-np.inf))
        return float(top + np.log(np.exp(self.log_odds - top).sum())) if len(self.which) else top

    @cached_property
    def chances(self) -> Floats:
        return np.asarray(np.exp(self.log_odds - np.logaddexp(self.total, 0)))

    def only(self, kept: Mask) -> "Rivals":
        return Rivals(
            self.which[kept], self.log_odds[kept], self.size[kept], self.square[kept], self.prior_variance[kept]
        )

    def of(self, event: int) -> float:
        return float(self.log_odds[self.which.searchsorted(event)])

    def best_of(self, groups: Codes) -> int:
        """The position of the likeliest candidate in the likeliest group."""
        odds = np.exp(self.log_odds - self.log_odds.max())
        return int(np.argmax(odds * (groups == np.bincount(groups, odds).argmax())))


class Search:
    """`chosen` maps events to the prior variances of their sizes; `sizes` and `covariance` are their posterior.

    For every candidate, score / information is the size that it would take beside the chosen events.
    """

    def __init__(
        self, candidates: Candidates, precision: Floats, chosen: dict[int, float], may_rise: bool = True
    ) -> None:
        self.candidates, self.precision = candidates, precision
        self._may_rise = may_rise
        self._choose(chosen)
        self.information = candidates.information(precision - self.weighted @ self.covariance @ self.weighted.T)
        self.score = candidates.project(self.remainder(candidates.bins.log))

    @property
    def events(self) -> list[int]:
        return list(self.chosen)

    @property
    def prior_covariance(self) -> Floats:
        """What the chosen events add to the covariance of the observations."""
        return np.asarray(self.columns * list(self.chosen.values()) @ self.columns.T)

    def remainder(self, vector: Floats) -> Floats:
        """The precision, with the chosen events integrated out, times a vector."""
        return self.precision @ vector - self.weighted @ (self.covariance @ (vector @ self.weighted))

    def overlap(self, at: int) -> Floats:
        """How much of each candidate the chosen event at this position would stand in for, by its size."""
        return self.candidates.project(self.weighted @ self.covariance[:, at])

    def improve(self) -> None:
        """Add, drop and replace one event at a time."""
        for _ in range(_SWEEPS):
            while len(self.chosen) < _MOST_EVENTS * len(self.precision) and self._add_one():
                pass
            if not [event for event in self.events if self._reconsider(event)]:
                break

    def log_odds(self) -> float:
        """Of the chosen events, each in any of its rival forms, against no events at all."""
        rest, total = copy(self), 0.0
        for event in self.events:
            beside_all, beside_rest = self.rivals_of(event), rest.rivals_of(event)
            total += beside_rest.of(event) + beside_all.total - beside_all.of(event)
            rest._drop(event)
        return total

    def rivals_of(self, event: int) -> Rivals:
        """The explanations of what a chosen event explains, itself among them, given all the other events."""
        at = self.events.index(event)
        overlap, own = self.overlap(at), self.covariance[at, at]
        is_rival = overlap**2 > _RIVAL / (1 - _RIVAL) * own * self.information
        is_rival[self.events], is_rival[event] = False, True
        which = np.flatnonzero(is_rival)
        information, score = self.information[which], self.score[which]
        overlap = overlap[which]
        return self._weighed(which, information + overlap**2 / own, score + overlap * self.sizes[at] / own, event)

    def doubtful(self) -> tuple[list[Rivals], Rivals]:
        """Groups of rivals for features that the chosen events leave unexplained, and then all fainter candidates."""
        groups: list[Rivals] = []
        rest = self._unchosen(_WORTH_WEIGHING, ~self.candidates.is_loss)
        while len(rest.which) and len(groups) < _MOST_DOUBTFUL:
            is_rival = self._beside_best(rest)
            groups.append(rest.only(is_rival))
            rest = rest.only(~is_rival)
        return groups, rest

    def _unchosen(self, least: float, always: Mask) -> Rivals:
        """The candidates that stand out by `least` standard errors, in a direction that they can take."""
        stands_out = (self.score**2 > least**2 * self.information) & ((self.score < 0) | (self.candidates.down < 1))
        wanted = stands_out | always
        wanted[self.events] = False
        which = np.flatnonzero(wanted)
        return self._weighed(which, self.information[which], self.score[which])

    def _beside_best(self, rest: Rivals) -> Mask:
        """The rivals of the best candidate. Losses of one type that end on one date count together."""
        candidates = self.candidates
        at = rest.best_of(candidates.type_and_date[rest.which])
        best = int(rest.which[at])
        overlap = candidates.project(self.remainder(candidates.columns([best])[:, 0]))[rest.which]
        is_rival = overlap**2 > _RIVAL * self.information[rest.which] * self.information[best]
        is_rival[at] = True
        return np.asarray(is_rival)

    def _add_one(self) -> bool:
        rest = self._unchosen(_WORTH_CHOOSING, self.candidates.is_expected)
        for _ in range(3):
            if rest.total < _CHOSEN:
                break
            is_rival = self._beside_best(rest)
            if (rivals := rest.only(is_rival)).total > _CHOSEN:
                self._add(rivals)
                return True
            rest = rest.only(~is_rival)
        return False

    def _add(self, rivals: Rivals) -> None:
        best = rivals.best_of(self.candidates.type[rivals.which])
        # It stands for all of its rivals. With a narrow prior of its own, it would leave a rest for a second event.
        variance = max(rivals.prior_variance[best], rivals.chances @ rivals.prior_variance)
        self._choose(self.chosen | {int(rivals.which[best]): float(variance)})
        overlap, own = self.overlap(-1), self.covariance[-1, -1]
        self.information = np.maximum(self.information - overlap**2 / own, 0)
        self.score = self.score - overlap * (self.sizes[-1] / own)

    def _drop(self, event: int) -> None:
        at = self.events.index(event)
        overlap, own = self.overlap(at), self.covariance[at, at]
        self.information = self.information + overlap**2 / own
        self.score = self.score + overlap * (self.sizes[at] / own)
        self._choose({other: variance for other, variance in self.chosen.items() if other != event})

    def _reconsider(self, event: int) -> bool:
        rivals, kinds = self.rivals_of(event), self.candidates.type
        best = rivals.best_of(kinds[rivals.which])
        is_best = kinds[rivals.which[best]] == kinds[event] and rivals.log_odds[best] < rivals.of(event) + _BETTER
        if rivals.total > _KEPT and is_best:
            return False
        self._drop(event)
        if rivals.total > _KEPT:
            self._add(rivals)
        return True

    def _choose(self, chosen: dict[int, float]) -> None:
        self.chosen = chosen
        self.columns = self.candidates.columns(self.events)
        self.weighted = self.precision @ self.columns
        self.covariance = np.linalg.inv(self.columns.T @ self.weighted + np.diag(1 / np.array([*chosen.values()])))
        self.sizes = self.covariance @ (self.candidates.bins.log @ self.weighted)

    def _learnt(self, without: int | None) -> tuple[Floats, Floats]:
        """For each type, the factors on its frequency and on its size that the other chosen events call for."""
        candidates, events = self.candidates, np.array(self.events, np.intp)
        others = events != without
        kinds, count, years = candidates.type[events[others]], len(candidates.types), np.ptp(candidates.bins.edges)
        found = np.bincount(kinds, minlength=count)
        frequency = np.array(
            [kind.frequency_factor(own, years) for kind, own in zip(candidates.types, found, strict=True)]
        )
        relative = np.log(np.abs(self.sizes[others]) / candidates.scale[events[others]] + 0.05)
        return frequency, np.exp(np.bincount(kinds, relative, count) / (found + priors.SIZES_ALIKE))

    def _rarity_of_rises(self, without: int | None) -> float:
        candidates, events = self.candidates, np.array(self.events, np.intp)
        others = events != without
        rises = np.sum(candidates.may_be_a_rise[events] & (self.sizes > 0) & others)
        cleanings = sum(candidates.types[kind].name == "dirt" for kind in candidates.type[events[others]])
        return float(priors.FURTHER_RISE**rises * priors.RISE_AMID_DIRT**cleanings * self._may_rise)

    def _weighed(self, which: Codes, information: Floats, score: Floats, without: int | None = None) -> Rivals:
        candidates, kinds = self.candidates, self.candidates.type[which]
        frequency, scale = self._learnt(without)
        usual, down, tails = (
            (candidates.scale[which] * scale[kinds]) ** 2,
            candidates.down[which],
            candidates.tails[kinds],
        )
        # Student's t is a normal prior that is wider for a larger event.
        wider = 1 + (score / (information + 1 / usual)) ** 2 / (tails * usual)
        variance = 1 / (information + 1 / (usual * wider))
        z_score = score * np.sqrt(variance)
        up = (1 - down) * np.where(candidates.may_be_a_rise[which], self._rarity_of_rises(without), 1)
        log_side = np.logaddexp(np.log(down) + log_ndtr(-z_score), np.log(up + 1e-30) + log_ndtr(z_score))
        log_odds = candidates.log_prior[which] + np.log(2 * frequency)[kinds] + log_side
        log_odds += (z_score**2 + np.log(variance / usual) - (tails + 1) * np.log(wider) + tails * (1 - 1 / wider)) / 2
        lean = (up - down) * np.exp(-(z_score**2) / 2 - log_side) / np.sqrt(2 * np.pi)
        size = np.sqrt(variance) * (z_score + lean)
        return Rivals(which, log_odds, size, variance * (1 + z_score * (z_score + lean)), usual * wider)
