"""Which systems share their weather, and how they are split into regions small enough for one worker."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from plr_notebook.core.dataset import Codes, Floats
from plr_notebook.fleet.neighbours.agreement import (
    FARTHEST_KM,
    FEWEST_NEIGHBOURS,
    LEAST_AGREEMENT,
    agreement,
    distances,
    points_of,
    weather_of,
)
from plr_notebook.fleet.neighbours.daily import CLEAR_SKY, Days, Member

WRONG_POSITION = "Its position seems wrong"

_LARGEST, _SMALLEST = 40, 8  # systems in a region, and in each part of one that is split
_NEAREST, _LINKS = 32, 8  # systems that are tried as neighbours of one, and the best of them that it is linked to
_SAME_TOWN, _CLEARLY_BETTER = 0.9, 0.1  # an agreement that distant systems do not reach; and a difference in agreement
_ANCHORS = 2
_AT_A_TIME = 256


@dataclass(frozen=True, eq=False)
class Region:
    members: list[Member]
    anchors: list[Member]  # systems of the regions around that have better irradiance; their results are not used
    area: str  # regions that were split from one group of systems have the same, and share their haze


def regions_of(members: list[Member]) -> tuple[list[Region], dict[str, str]]:
    """Every member is in one region, which may be too small for a comparison. Also what is wrong with positions."""
    members = sorted(members, key=lambda each: each.name)
    weather, points = weather_of(members), points_of(members)
    links = _near_links(weather, points)
    wrong = _link_the_rest(links, weather, points, members)
    members = [replace(each, place=None) if at in wrong else each for at, each in enumerate(members)]
    points[list(wrong)] = np.nan
    for at in np.flatnonzero(np.isnan(points[:, 0])):  # it is taken to lie beside the system that it agrees best with
        points[at] = next((points[other] for other in links[at] if members[other].place), np.nan)
    regions = []
    for area in _linked_groups(links):
        anchors = sorted(
            (at for at in area if _anchor_error(members[at]) < np.inf), key=lambda at: _anchor_error(members[at])
        )
        for part in _split(area, weather, points):
            guests = _anchors_for(part, np.array(anchors, np.intp), points)
            regions.append(Region([members[at] for at in part], [members[at] for at in guests], members[area[0]].name))
    return regions, {members[at].name: text for at, text in wrong.items()}


def _best(scores: Floats, candidates: Codes) -> Codes:
    order = np.argsort(-np.nan_to_num(scores, nan=-1), kind="stable")[:_LINKS]
    return candidates[order[scores[order] >= LEAST_AGREEMENT]]


def _near_links(weather: Days, points: Floats) -> list[Codes]:
    """For each system with a position, the nearby ones whose days agree best with its own."""
    links, placed = [np.zeros(0, np.intp)] * len(points), np.flatnonzero(np.isfinite(points[:, 0]))
    if len(placed):
        apart, nearest = KDTree(points[placed]).query(points[placed], _NEAREST + 1, distance_upper_bound=FARTHEST_KM)
        for at, km, found in zip(placed, apart, nearest, strict=True):
            near = np.setdiff1d(placed[found[np.isfinite(km)]], at)
            links[at] = _best(agreement(weather[[at]], weather[near])[0], near)
    return links


def _link_the_rest(links: list[Codes], weather: Days, points: Floats, members: list[Member]) -> dict[int, str]:
    """Search the whole fleet for those that lack neighbours. If they lie far away, the position is wrong."""
    lacking = np.flatnonzero([len(own) < FEWEST_NEIGHBOURS for own in links])
    has_neighbours = np.array([len(own) >= FEWEST_NEIGHBOURS - 1 for own in links])
    wrong = {}
    for some in np.array_split(lacking, len(lacking) // _AT_A_TIME + 1):
        for at, scores in zip(some, agreement(weather[some], weather), strict=True):
            scores[at] = np.nan
            km = distances(points[[at]], points)[0]
            allowed, far = np.flatnonzero(~(km > FARTHEST_KM)), np.flatnonzero((km > FARTHEST_KM) & has_neighbours)
            links[at], elsewhere = _best(scores[allowed], allowed), _best(scores[far], far)
            least = max(
                _SAME_TOWN, np.nanmax(scores[(km <= FARTHEST_KM) & has_neighbours], initial=0) + _CLEARLY_BETTER
            )
            if np.sum(scores[elsewhere] > least) >= FEWEST_NEIGHBOURS - 1:
                links[at], like = elsewhere, elsewhere[0]
                wrong[int(at)] = (
                    f"{WRONG_POSITION}: its days follow those of {members[like].name}, "
                    f"which is {km[like]:,.0f} km away. Check its latitude and longitude."
                )
    for at, own in enumerate(links):  # a wrong position must not tie two areas together
        links[at] = own if at in wrong else own[~np.isin(own, list(wrong))]
    return wrong


def _linked_groups(links: list[Codes]) -> list[Codes]:
    starts, ends = np.repeat(np.arange(len(links)), list(map(len, links))), np.concatenate(links)
    graph = coo_array((np.ones(len(ends)), (starts, ends)), (len(links), len(links)))
    group = connected_components(graph, directed=False)[1]
    return np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])


def _split(group: Codes, weather: Days, points: Floats) -> Iterator[Codes]:
    """Halve a group at the widest gap near its middle. One more system seldom moves that, so other parts stay."""
    extent = np.ptp(points[group], axis=0)  # NaN if a position is missing
    if len(group) < 2 * _SMALLEST or (len(group) <= _LARGEST and not extent.max() > FARTHEST_KM):
        yield np.sort(group)
        return
    along = points[group, extent.argmax()] if extent.max() > 0 else _by_agreement(weather[group])
    order, margin = np.argsort(along, kind="stable"), max(len(group) // 4, _SMALLEST)
    cut = margin + int(np.argmax(np.diff(along[order])[margin - 1 : len(group) - margin]))
    for part in (order[:cut], order[cut:]):
        yield from _split(group[part], weather, points)


def _by_agreement(weather: Days) -> Floats:
    """In place of positions: where each system lies between two whose days agree least."""
    end = 0
    scores = []
    for _ in range(3):
        scores.append(agreement(weather, weather[[end]])[:, 0])
        end = int(np.argmin(np.nan_to_num(scores[-1], nan=2)))
    return np.asarray(np.nan_to_num(scores[1]) - np.nan_to_num(scores[2]))


def _anchor_error(member: Member) -> float:
    width = member.alone["high"] - member.alone["low"]
    return width if member.reference != CLEAR_SKY and np.isfinite(width) else np.inf


def _anchors_for(part: Codes, anchors: Codes, points: Floats) -> Codes:
    """The sharpest of the `anchors` within reach, unless they are in the region already."""
    km = distances(points[part].mean(axis=0, keepdims=True), points[anchors])[0]
    return np.setdiff1d(anchors[~(km > FARTHEST_KM / 2)][:_ANCHORS], part)
