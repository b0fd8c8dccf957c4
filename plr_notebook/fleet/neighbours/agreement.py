"""How well the days of two systems agree, how far apart they are, and whether they are one system."""

import numpy as np
from scipy.ndimage import median_filter

from plr_notebook.core.dataset import Floats
from plr_notebook.core.grouping import robust_sigma
from plr_notebook.fleet.cells import point_of
from plr_notebook.fleet.neighbours.daily import FEWEST_DAYS, Days, Member, on_one_calendar

FEWEST_NEIGHBOURS = 3
LEAST_AGREEMENT = 0.7  # the correlation of two systems' days
FARTHEST_KM = 100

_NEARBY = 15  # days; what lasts longer is the season or a fault, and not the weather
_DARKEST = 1.2  # log units; a darker day would outweigh all others
_IDENTICAL = 5e-4  # scatter of the log ratio; two real arrays differ by several times as much


def weather_of(members: list[Member]) -> Days:
    """(member, day): the log of each day's energy over that of the days around it."""
    return on_one_calendar(members, [_anomalies(each.kwh) for each in members])[1]


def _anomalies(kwh: Days) -> Days:
    anomalies, seen = np.full(len(kwh), np.nan, np.float32), np.isfinite(kwh)
    log = np.log(kwh[seen])
    anomalies[seen] = np.clip(log - median_filter(log, _NEARBY, mode="mirror"), -_DARKEST, _DARKEST)
    return anomalies


def agreement(some: Days, others: Days) -> Floats:
    """The correlation of each row of `some` with each of `others` on the days that both have; NaN for too few."""
    (seen, own), (also_seen, theirs) = (
        (np.isfinite(table).astype(np.float32), np.nan_to_num(table)) for table in (some, others)
    )
    count = seen @ also_seen.T
    count[count < FEWEST_DAYS] = np.nan
    own_sum, their_sum = own @ also_seen.T, seen @ theirs.T
    spreads = (own**2 @ also_seen.T - own_sum**2 / count) * (seen @ theirs.T**2 - their_sum**2 / count)
    return np.asarray((own @ theirs.T - own_sum * their_sum / count) / np.sqrt(np.maximum(spreads, 1e-12)), float)


def points_of(members: list[Member]) -> Floats:
    """(member, 3): places in space [km]; NaN without a position."""
    return np.array([point_of(*each.place) if each.place else [np.nan] * 3 for each in members])


def distances(some: Floats, others: Floats) -> Floats:
    """Between such places [km]."""
    return np.asarray(np.linalg.norm(some[:, None] - others, axis=2))


def originals(table: Days) -> np.ndarray:
    """For each row, the first that has the same readings up to a factor. That is the row itself, if it is no copy."""
    log, found = np.log(table), np.arange(len(table))
    for later in range(len(log)):
        for earlier in np.flatnonzero(found[:later] == np.arange(later)):
            apart = log[later] - log[earlier]
            if np.isfinite(apart).sum() >= FEWEST_DAYS and robust_sigma(apart) < _IDENTICAL:
                found[later] = earlier
                break
    return found
