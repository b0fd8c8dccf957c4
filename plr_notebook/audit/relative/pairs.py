"""Sudden changes of one member against each of its neighbours in turn.

The typical member moves when several members fail, or are washed, at once. The ratio of two members has no such third
party, so a change that shows against most neighbours is the member's own.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from plr_notebook.audit.inverters.columns import median_across
from plr_notebook.audit.relative.changes import Change
from plr_notebook.core.dataset import Codes, Floats, Mask
from plr_notebook.core.grouping import MAD_TO_SIGMA, ratio

# All lengths are in days with a value.
_SHORTEST, _LONGEST = 14, 150  # of a fresh loss
_REACHES = (8, 16, 32)  # on either side of a jump: the shortest is safest from dirt, and the longest from clouds
_ONE_SEASON = 300  # before the last days, for a yearly pattern to be learnt without them
_NEARBY = 11  # a day that strays from these counts for less
_ASKED = 20  # neighbours
_LEAST, _SIGMAS = 0.05, 3.0  # of a fresh loss: in log units, and times the usual jump
_MOST_OF = 0.5  # the share of a change that must show at once, and still at the end


def recent_days(seen: Mask) -> Mask:
    """(member, day): where a fresh loss could lie. A yearly pattern that is fitted to them would hide part of it."""
    until_end = np.cumsum(seen[:, ::-1], axis=1)[:, ::-1]
    return np.asarray((until_end <= _LONGEST) & (until_end[:, :1] > _LONGEST + _ONE_SEASON))


def variances_of(relative: Floats, sigma: Floats) -> Floats:
    """(member, day): of each value; larger for an outlier, and infinite where there is none."""
    variances = np.full(relative.shape, np.inf)
    for own, log, usual in zip(variances, relative, sigma, strict=True):
        seen = np.isfinite(log)
        own[seen] = usual[seen] ** 2 + ((log[seen] - median_filter(log[seen], _NEARBY, mode="mirror")) / 2) ** 2
    return variances


@dataclass(frozen=True, eq=False)
class Pairs:
    """Running sums over a member's days with a value, as (neighbour, day)."""

    rows: Codes  # those days
    end: int  # the number of rows in all
    weights: Floats
    moments: Floats  # of the weighted log ratios

    @classmethod
    def of(cls, number: int, log: Floats, variances: Floats, closeness: Floats, known: Floats | None = None) -> "Pairs":
        """`log` has each member's values without its line and its yearly pattern.

        `closeness` is that of each to the member `number`, and `known` is a log level to take out of that member.
        """
        rows = np.flatnonzero(np.isfinite(variances[number]))
        closest = np.argsort(-closeness, kind="stable")[: min(_ASKED, np.count_nonzero(closeness))]
        weights = 1 / (variances[number, rows] + variances[np.ix_(closest, rows)])
        own = log[number] if known is None else log[number] - known
        moments = weights * np.nan_to_num(own[rows] - log[np.ix_(closest, rows)])
        return cls(rows, log.shape[1], *(np.pad(part.cumsum(axis=1), ((0, 0), (1, 0))) for part in (weights, moments)))

    def fresh_loss(self) -> Change | None:
        """A sudden loss that lasts to the end. The model alone may take it for dirt, since no recovery shows yet."""
        count, longest = len(self.rows), _REACHES[-1]
        if count < _LONGEST or np.isfinite(self._mean(count - longest, count)).sum() < 2:  # of two, either may change
            return None
        at = np.arange(max(count - _LONGEST, longest), count - _SHORTEST + 1)
        drops = np.array([self._drop(at, reach) for reach in _REACHES])
        since = self._fall((at - longest, at), (at, count))
        still = self._fall((at - longest, at), (count - _SHORTEST, count))
        is_loss = (drops > _LEAST) & (since > _LEAST) & (np.min([*drops[:2], since, still], axis=0) > _MOST_OF * drops)
        for row, reach, drop in zip(is_loss, _REACHES, drops, strict=True):
            row &= row.any() and drop > _SIGMAS * self._usual(reach)
        if not is_loss.any():
            return None
        sharpness = np.nan_to_num(drops).sum(axis=0)
        near = np.abs(at - at[np.argmax(sharpness * is_loss.any(axis=0))]) <= _REACHES[0]
        best = int(np.argmax(sharpness * (near & np.isfinite(since))))
        return Change(int(self.rows[at[best]]), self.end, -float(since[best]))

    def refutes(self, change: Change) -> bool:
        """Whether most neighbours clearly did not see a change, neither where it begins nor where it ends.

        The member's changes must have been taken out. One that never happened then leaves a jump the other way.
        """
        edges = self.rows.searchsorted([change.first, change.stop])
        reach = int(np.clip(edges[1] - edges[0], _REACHES[0], _REACHES[-1]))
        jumps = self._drop(edges, reach) * [1, -1]
        against = np.sign(change.size) * jumps[np.isfinite(jumps)]
        return bool(len(against) and against.min() > np.fmax(_MOST_OF * abs(change.size), self._usual(reach)))

    def _usual(self, reach: int) -> float:
        """The standard deviation of the jumps before the last weeks."""
        drops = self._drop(np.arange(reach, len(self.rows) - _LONGEST // 2), reach)
        return (
            float(MAD_TO_SIGMA * np.median(np.abs(drops[np.isfinite(drops)]))) if np.isfinite(drops).any() else np.nan
        )

    def _drop(self, at: Codes, reach: int) -> Floats:
        return self._fall((at - reach, at), (at, at + reach))

    def _fall(self, before: tuple[Codes | int, Codes | int], after: tuple[Codes | int, Codes | int]) -> Floats:
        """From the mean of one span of days to that of another, against the median neighbour."""
        falls = self._mean(*before) - self._mean(*after)
        return median_across(falls) if len(falls) else np.full(falls.shape[1], np.nan)

    def _mean(self, first: Codes | int, stop: Codes | int) -> Floats:
        first, stop = (np.clip(np.atleast_1d(edge), 0, len(self.rows)) for edge in (first, stop))
        return ratio(*(sums[:, stop] - sums[:, first] for sums in (self.moments, self.weights)))
