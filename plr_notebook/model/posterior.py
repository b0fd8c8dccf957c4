"""The average over the explanations: the expected size of every candidate, and the doubt that each event adds."""

from collections import defaultdict

import numpy as np

from plr_notebook.core.dataset import Floats
from plr_notebook.model.candidates import Candidates
from plr_notebook.model.gaussian import GaussianTerms
from plr_notebook.model.search import Search

_ROUNDS = 3


class Posterior:
    """Each chosen event is averaged over its rivals and over its absence, with the other sizes fitted anew."""

    def __init__(self, candidates: Candidates, *, losses_first: bool = False) -> None:
        """With `losses_first`, a lasting rise is admitted only once losses that end have explained what they can."""
        self.bins, self.candidates, self.terms = candidates.bins, candidates, GaussianTerms(candidates.bins)
        self.search = self._most_probable(losses_first)
        self.rivals = [self.search.rivals_of(event) for event in self.search.events]
        self.doubtful, self.faint = self.search.doubtful()
        self.sizes = self._expected_sizes()

    @property
    def has_a_rise(self) -> bool:
        return bool((self.candidates.may_be_a_rise[self.search.events] & (self.search.sizes > 0)).any())

    @property
    def log_probability(self) -> float:
        """Up to a constant."""
        return self.terms.log_density(self.solution) + self.search.log_odds()

    def _most_probable(self, losses_first: bool) -> Search:
        """The events and the sizes of the Gaussian terms are found in turn, until the events stay the same."""
        # Steps and passing losses can mimic a drift, and would then keep it out. So the search begins with it in.
        drifts = np.flatnonzero(self.candidates.having(lambda kind: kind.prior.shape == "line"))
        chosen = {int(event): float(self.candidates.scale[event] ** 2) for event in drifts}
        for round_ in range(_ROUNDS):
            self.solution = self.terms.solved()
            may_rise = not losses_first or round_ == _ROUNDS - 1
            search = Search(self.candidates, self.solution.precision, chosen, may_rise)
            search.improve()
            if round_ == _ROUNDS - 1 or (round_ and may_rise and search.events == list(chosen)):
                break
            chosen = search.chosen
            self.terms.allow_for_losses(self._depth_of_uneven_losses(search))
            self.terms.learn(search.prior_covariance)
        return search

    def _depth_of_uneven_losses(self, search: Search) -> Floats:
        uneven = self.candidates.having(lambda kind: kind.prior.is_uneven)[search.events]
        return np.maximum(-search.columns @ (search.sizes * uneven), 0)

    def _expected_sizes(self) -> Floats:
        search, sizes = self.search, np.zeros(len(self.candidates.type))

        def refitted(which: np.ndarray, added: Floats) -> Floats:
            """The sizes of the chosen events, once these candidates have taken their part."""
            sizes[which] += added
            explained = self.candidates.basis @ self.candidates.summed(which, added)
            return search.sizes - search.covariance @ (explained @ search.weighted)

        chosen = search.sizes.copy()
        for at, rivals in enumerate(self.rivals):
            others = refitted(rivals.which, rivals.chances * rivals.size)
            chosen += others - search.covariance[at] * others[at] / search.covariance[at, at] - search.sizes
        further = [(each.which, each.chances * each.size) for each in self.doubtful]
        further.append((self.faint.which, self._faint_chances * self.faint.size))
        chosen += refitted(*(np.concatenate(column) for column in zip(*further, strict=True))) - search.sizes
        sizes[search.events] += chosen
        return sizes

    @property
    def _faint_chances(self) -> Floats:
        return np.asarray(np.exp(np.minimum(self.faint.log_odds, 0)))

    def variances(self, pull: Floats) -> dict[str, float]:
        """What the events add to the variance of a quantity that each candidate moves by `pull` times its size."""
        search, found = self.search, defaultdict[str, float](float)
        kinds = [self.candidates.types[kind] for kind in self.candidates.type[search.events]]
        through = search.covariance @ pull[search.events]
        for kind, variance in zip(kinds, through * pull[search.events], strict=True):
            found[kind.prior.source] += variance
        pull = pull - self.candidates.project(search.weighted @ through)
        for at, rivals in enumerate(self.rivals):
            own = search.covariance[at, at]
            alone = pull[rivals.which] + search.overlap(at)[rivals.which] * through[at] / own
            spread = rivals.chances @ (alone**2 * rivals.square) - (rivals.chances @ (alone * rivals.size)) ** 2
            found[kinds[at].prior.source] += spread - through[at] ** 2 / own
        by_type = np.zeros(len(self.candidates.types))
        for rivals in (*self.doubtful, self.faint):
            chances, each = rivals.chances, pull[rivals.which]
            if rivals is self.faint:  # independent of each other
                parts = self._faint_chances * each**2 * rivals.square
            else:
                parts = chances * each * (each * rivals.square - rivals.size * (chances @ (each * rivals.size)))
            by_type += np.bincount(self.candidates.type[rivals.which], parts, len(by_type))
        for kind, variance in zip(self.candidates.types, by_type, strict=True):
            found[kind.prior.source.replace("size of the steps", "steps too small to see")] += variance
        return found
