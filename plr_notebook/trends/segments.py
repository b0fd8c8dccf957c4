"""Rates, dates and their intervals for a trend whose breakpoints are chosen."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from plr_notebook.core.dataset import Floats
from plr_notebook.core.estimate import Segment
from plr_notebook.core.regression import hinges, line_design, solve_weighted
from plr_notebook.core.series import record_span
from plr_notebook.core.timeline import YEAR
from plr_notebook.trends.breakpoints import BIN, BreakpointSearch
from plr_notebook.trends.noise import NoiseFit
from plr_notebook.trends.points import Points, relative_rate, trend_curve


def described(
    search: BreakpointSearch, points: Points, breakpoints: list[float], level: float
) -> tuple[tuple[Segment, ...], float, xr.Dataset]:
    """The segments, the level at the start and the curve of a fit with the given breakpoints."""
    count, design, weights = len(breakpoints), search.design(breakpoints), search.weights(breakpoints)
    coefficients, season = np.split(solve_weighted(design, search.observed, weights), [count + 2])
    # A step at each breakpoint stands in for a small error in its date (Muggeo, 2003).
    loose = np.column_stack([design, design[:, :count] > 0])
    influence = np.linalg.pinv((loose.T * weights) @ loose)[: count + 2] @ (loose.T * weights)
    noise, baseline = NoiseFit.of(search.grid, design, search.observed), float(coefficients[count])

    def reach(contrast: Floats) -> float:
        return float(np.linalg.norm(list(noise.budget(contrast @ influence, level).values())))

    def over_dates(contrast: Floats) -> float:
        """The same for dates that are far off: the noise at these dates, and what other dates would make of it."""
        fixed = np.linalg.pinv((design.T * weights) @ design)[: count + 2] @ (design.T * weights)
        moves = [np.sqrt(chances @ ((others - coefficients) @ contrast) ** 2) for chances, others in at_other_dates]
        parts = [*noise.budget(contrast @ fixed, level).values(), *(ndtri((1 + level) / 2) * np.array(moves))]
        return float(np.linalg.norm(parts))

    at_other_dates = [_at_other_dates(search, breakpoints, index, weights) for index in range(count)]
    start, end = record_span(points.series)
    edges = [start, *(_date(start, breakpoint_at) for breakpoint_at in breakpoints), end]
    segments = []
    for index in range(count + 1):
        contrast = np.r_[np.arange(count) < index, 0, 1]
        rate = relative_rate(baseline, contrast @ coefficients)
        doubt = 100 * max(reach(contrast), over_dates(contrast)) / baseline
        when = _date_interval(search, breakpoints, index - 1, start, level) if index else None
        segments.append(Segment(rate, (rate - doubt, rate + doubt), level, edges[index], edges[index + 1], when))
    years = points.series["years"].to_numpy()
    nodes = np.linspace(years[0], years[-1], 9)
    nodes = np.union1d(nodes, breakpoints)
    band = np.interp(years, nodes, [reach(row) for row in _rows(nodes, breakpoints)])
    shown = points.without_season(search.unit * season)
    curve = trend_curve(shown, search.unit * _rows(years, breakpoints) @ coefficients, search.unit * band)
    return tuple(segments), search.unit * baseline, curve


def _at_other_dates(
    search: BreakpointSearch, breakpoints: list[float], index: int, weights: Floats
) -> tuple[Floats, Floats]:
    """The probability of each date that one breakpoint could have, and the coefficients with it there."""
    dates, scan = search.next_breakpoint(breakpoints[:index] + breakpoints[index + 1 :])
    low, high = [-np.inf, *breakpoints][index], [*breakpoints, np.inf][index + 1]
    chances = scan.probability * (dates > low) * (dates < high) if scan else np.zeros(0)
    likely = chances > 1e-3
    designs = (search.design([*breakpoints[:index], date, *breakpoints[index + 1 :]]) for date in dates[likely])
    others = [solve_weighted(design, search.observed, weights)[: len(breakpoints) + 2] for design in designs]
    return chances[likely], np.reshape(others, (-1, len(breakpoints) + 2))


def _rows(years: Floats, breakpoints: list[float]) -> Floats:
    return np.column_stack([hinges(years, breakpoints), line_design(years)])


def _date_interval(
    search: BreakpointSearch, breakpoints: list[float], index: int, start: pd.Timestamp, level: float
) -> tuple[pd.Timestamp, pd.Timestamp]:
    dates, scan = search.next_breakpoint(breakpoints[:index] + breakpoints[index + 1 :])
    low = high = breakpoints[index]
    if scan is not None:
        positions = np.searchsorted(np.cumsum(scan.probability), [(1 - level) / 2, (1 + level) / 2])
        first, last = dates[np.minimum(positions, len(dates) - 1)]
        low, high = min(low, first), max(high, last)
    return _date(start, low - BIN / 2), _date(start, high + BIN / 2)


def _date(start: pd.Timestamp, years: float) -> pd.Timestamp:
    return (start + years * YEAR).normalize()
