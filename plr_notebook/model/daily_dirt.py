"""Dirt day by day, under the level of the model's fit. It gives the soiling ratio, and does not move the rate."""

from dataclasses import dataclass, replace

import numpy as np

from plr_notebook.core.dataset import Codes, Floats, Mask
from plr_notebook.core.grouping import rolling_quantile
from plr_notebook.core.jumps import peaks
from plr_notebook.core.regression import harmonics, supported_harmonics
from plr_notebook.model.dirt_chain import SoilingHMM, likelihood
from plr_notebook.model.fit import LevelFit
from plr_notebook.model.inputs import Series

_CORRELATED_NOISE = 0.004  # of a healthy plant's daily performance
_CELLS = 40
_SMALLEST_CLEANING = 0.004
# A dry season looks like a yearly wave. Where the series has had its season taken out, a wave must put that back.
_SEASON = {True: (2, 0.015), False: (4, 0.04)}  # harmonics, and their usual amplitude


@dataclass(frozen=True, eq=False)
class DailyDirt:
    log: Floats  # of the soiling ratio, for each row
    cleanings: Codes  # rows; each is the first clean day
    clean: Floats  # what the series would be without dirt


def correlated_noise(index: Series) -> float:
    """The error that lasts for weeks, which is larger in a noisier index."""
    return max(_CORRELATED_NOISE, 0.6 * float(np.median(index.sigma[index.valid])))


def _first_hmm(index: Series) -> SoilingHMM:
    """A grid that is deep enough for this index, and a rough soiling rate."""
    smooth = rolling_quantile(index.log, 9)[index.valid]
    depth = np.clip(1.2 * np.ptp(np.quantile(smooth, [0.003, 0.99])), 0.12, 0.8)
    days = np.flatnonzero(index.valid)
    soiling_rate = -np.quantile((smooth[7:] - smooth[:-7]) / (days[7:] - days[:-7]), 0.4)
    return SoilingHMM(float(depth / _CELLS), _CELLS, float(np.clip(soiling_rate, 0.0005, 0.01)))


def daily_dirt(fit: LevelFit, series: Series, wet: Mask, keeps_season: bool) -> DailyDirt:
    """`series` is log performance less the level and all other events. `wet` marks rain and logged washes."""
    from scipy.optimize import minimize

    (count, amplitude), years = _SEASON[keeps_season], fit.inputs.years
    design = np.column_stack([np.ones(len(years)), harmonics(years, supported_harmonics(years[series.valid], count))])
    # The clean level may lean as far as the rate is in doubt.
    precision = np.r_[0, np.full(design.shape[1] - 1, amplitude**-2), (fit.error / 100 + 1e-4) ** -2]
    design = np.column_stack([design, years - years.mean()])
    wet, unit = wet | np.roll(wet, 1), 0.004  # rain in the afternoon shows only on the next day

    def cost(scaled: Floats) -> tuple[float, Floats]:
        found = _Posterior(series, design @ scaled * unit, hmm, wet)
        penalty = precision * scaled * unit**2
        return float(penalty @ scaled) / 2 - found.log_likelihood, penalty - unit * design.T @ found.pull

    guess = fit.pattern * (not keeps_season)
    guess = guess + np.nanquantile(rolling_quantile(series.log - guess, 5), 0.95)
    scaled, hmm = np.linalg.lstsq(design, guess)[0] / unit, _first_hmm(series)
    for _ in range(2):
        hmm = _Posterior(series, design @ scaled * unit, hmm, wet).learnt()
        scaled = minimize(cost, scaled, jac=True, method="L-BFGS-B", options={"maxfun": 5, "gtol": 0.5}).x
    found = _Posterior(series, design @ scaled * unit, hmm, wet)
    depth = found.by_depth @ hmm.depths
    return DailyDirt(-depth, _cleanings(found.cleaned(), depth), design @ scaled * unit)


class _Posterior:
    """The forward and backward passes of the Markov model below a given clean level."""

    def __init__(self, index: Series, level: Floats, hmm: SoilingHMM, wet: Mask) -> None:
        self.hmm, self.wet, valid = hmm, wet, index.valid
        self.chances = np.where(wet, hmm.wet_chance, hmm.dry_chance)
        density, pull = np.ones((len(level), hmm.cells)), np.zeros((len(level), hmm.cells))
        sigma = np.hypot(index.sigma[valid, None], max(correlated_noise(index), hmm.cell / 2))
        density[valid], pull[valid] = likelihood((index.log - level)[valid, None] + hmm.depths, sigma)
        seen = np.tile(density, len(hmm.start) // hmm.cells)
        dry, rainy = hmm.transitions(hmm.dry_chance), hmm.transitions(hmm.wet_chance)
        days = [rainy if is_wet else dry for is_wet in wet]

        self.forward, self.backward = np.empty((2, *seen.shape))
        scale, state = np.empty(len(level)), hmm.start
        for row, transitions in enumerate(days):
            state = state @ transitions * seen[row]
            scale[row] = state.sum()
            state = self.forward[row] = state / scale[row]
        self.seen, state = seen / scale[:, None], np.ones(len(state))
        for row in reversed(range(len(days))):
            self.backward[row] = state
            state = days[row] @ (state * self.seen[row])
        self.by_depth = (self.forward * self.backward).reshape(len(level), -1, hmm.cells).sum(axis=1)
        self.log_likelihood, self.pull = float(np.log(scale).sum()), (self.by_depth * pull).sum(axis=1)

    def cleaned(self) -> Floats:
        """The probability that each row is the first after a cleaning."""
        return self.chances * self._expected(self.hmm.cleanings.sum(axis=0))

    def learnt(self) -> SoilingHMM:
        """The Markov model with the soiling rate and the chances of cleaning that these data show."""
        cleaned, depths = self.cleaned(), self.hmm.state_depths
        settled = (1 - self.chances) @ self._expected(self.hmm.settling * (depths - depths[:, None]))
        dry, wet = ((cleaned[days].sum() + 0.5) / (days.sum() + 2) for days in (~self.wet, self.wet))
        counts = np.array([self.chances @ self._expected(kind) + 0.5 for kind in self.hmm.cleanings])
        soiling_rate = max(settled / np.sum(1 - cleaned), 1e-4)
        return replace(
            self.hmm, soiling_rate=soiling_rate, dry_chance=dry, wet_chance=wet, kinds=tuple(counts / counts.sum())
        )

    def _expected(self, transitions: Floats) -> Floats:
        return np.append(0, np.sum(self.forward[:-1] @ transitions * (self.backward * self.seen)[1:], axis=1))


def _cleanings(chance: Floats, depth: Floats) -> Codes:
    """The likeliest day of each cleaning that is more likely than not within a week, and that removes something."""
    within_a_week = np.convolve(chance, np.ones(7), "same")
    rows = peaks(chance, 0.1, 3)
    removed = depth[np.maximum(rows - 3, 0)] - depth[np.minimum(rows + 2, len(depth) - 1)]
    return np.asarray(rows[(within_a_week[rows] > 0.6) & (removed > _SMALLEST_CLEANING)])
