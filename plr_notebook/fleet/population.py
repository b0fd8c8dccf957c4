"""The random-effects model: how the plants' true rates are spread, once measurement noise is taken out.

    measured rate = true rate + noise

True rates are a normal bulk with a wider tail, since fleets are skewed. Each system's noise starts from its own
interval. But the interval of a short record is itself a rough estimate, so the fleet calibrates the intervals:
scatter that falls as records get longer is noise, and scatter that stays is real.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, ndtr, ndtri

from plr_notebook.core.dataset import Codes, Floats
from plr_notebook.core.errors import PLRError
from plr_notebook.core.estimate import Estimate
from plr_notebook.core.grouping import robust_sigma

FEWEST_SYSTEMS = 5
MOST_FITTED = 10_000  # a larger fleet is fitted on a random sample, and every system is then shrunk

_WILD_SHARE, _WILD_WIDTH = 0.002, 30.0  # rates [%/year] that belong to no population, as after a change of unit
_ROUGH_NOISE = 3.0  # some errors are this many times what their interval promises
_SHARED_NOISE = 0.5  # the share of its noise's variance that a system is taken to have in common with its group
_WALKERS, _ROUNDS = 32, 400
_CHUNK = 500


class _Parameters(NamedTuple):
    """Unbounded, so that a sampler can move freely. Each is an array over draws."""

    centre: Floats  # of the bulk [%/year]
    log_width: Floats  # of the bulk
    tail_odds: Floats
    tail_shift: Floats  # [%/year]
    log_tail_width: Floats  # on top of the bulk's
    log_noise_scale: Floats  # 0 if the intervals are right on average
    trust: Floats  # 1 if an interval that is wide for its record's length means what it says, 0 if it is chance
    rough_odds: Floats


# Normal priors. They decide for a handful of systems, and hardly matter for thousands.
_PRIOR_MEAN = np.array([-0.8, np.log(0.4), -2.0, 0.0, 0.0, 0.0, 1.0, -3.5])
_PRIOR_SIGMA = np.array([10.0, 1.2, 1.2, 1.0, 1.0, 0.25, 0.3, 1.0])


@dataclass(frozen=True, eq=False)
class Population:
    """The distribution of the true rates [%/year].

    Attributes
    ----------
    median : Estimate
        Of the true rates, with its interval.
    p90 : Estimate
        Nine plants in ten do better.
    spread : Estimate
        Half the range of the middle 68 %: the standard deviation, if the rates are normal.
    middle : tuple[float, float]
        That range.
    noise : float
        The typical system's error of measurement (1 σ).
    noise_scale : float
        The noise that the fleet shows, over the noise that the intervals state.
    shrunken : pandas.DataFrame
        For each system: shrunken, shrunken_low, shrunken_high.
    """

    median: Estimate
    p90: Estimate
    spread: Estimate
    middle: tuple[float, float]
    noise: float
    noise_scale: float
    shrunken: pd.DataFrame = field(repr=False)


def fit_population(
    rates: pd.Series,
    sigmas: ArrayLike,
    years: ArrayLike,
    level: float,
    groups: ArrayLike | None = None,
    common: ArrayLike = 0.0,
) -> Population:
    """Fit the model to `rates` with their standard errors [%/year] and record lengths.

    Systems of one group, such as a weather cell, may share their errors, and then count for less. `common`
    is the part of each standard error that is known to be the same throughout its group.
    """
    if len(rates) < FEWEST_SYSTEMS:
        raise PLRError(
            f"Fleet statistics need {FEWEST_SYSTEMS} systems with a rate, and there are {len(rates)}. "
            "See the table's reasons, or add systems."
        )
    rng, measured = np.random.default_rng(0), rates.to_numpy(float)
    everyone = np.arange(len(rates)) if groups is None else pd.factorize(np.asarray(groups))[0]
    stated, unseen, of_centre = _without_common_error(np.asarray(sigmas, float), np.asarray(common, float), everyone)
    usual = _usual_for_length(stated, np.asarray(years, float))
    data = np.stack([measured, np.log(usual), np.log(stated / usual)])
    chosen = rng.permutation(len(measured))[:MOST_FITTED]
    codes = pd.factorize(everyone[chosen])[0]
    worth = 1 / _design_effect(measured[chosen], codes)
    fitted = data[:, chosen].astype(np.float32)

    def log_posterior(draws: Floats) -> Floats:
        likelihood = _log_likelihood(_Parameters(*draws.T.astype(np.float32)), fitted)
        return np.asarray(worth * likelihood - 0.5 * (((draws - _PRIOR_MEAN) / _PRIOR_SIGMA) ** 2).sum(axis=1))

    draws = _sample(log_posterior, _first_guesses(measured, rng), rng)
    weights, means, variances = (part[:2] for part in _truth(_Parameters(*draws.T)))
    low, median, high, p90 = (_quantile(weights, means, variances, share) for share in (0.1587, 0.5, 0.8413, 0.1))
    few = _Parameters(*draws[rng.choice(len(draws), 24, replace=False)].T)
    noises = np.median(np.sqrt(_noise(few, data[:, chosen])[1][0]), axis=0)
    shared = float(np.hypot(_unseen_error(noises, float(np.median(high - low)) / 2, codes, 1 / worth), of_centre))
    shrunken = np.vstack([_shrunken(few, data[:, at : at + _CHUNK], level) for at in range(0, len(rates), _CHUNK)])
    if unseen.any():
        reach = np.hypot(shrunken[:, 1:] - shrunken[:, :1], ndtri((1 + level) / 2) * unseen[:, None])
        shrunken[:, 1:] = shrunken[:, :1] + reach * [-1, 1]
    return Population(
        median=_summary(median, level, shared),
        p90=_summary(p90, level, shared),
        spread=_summary((high - low) / 2, level),
        middle=(float(np.median(low)), float(np.median(high))),
        noise=float(np.median(noises)),
        noise_scale=float(np.median(noises) / np.median(stated[chosen])),
        shrunken=pd.DataFrame(shrunken, rates.index, ["shrunken", "shrunken_low", "shrunken_high"]),
    )


def _without_common_error(sigmas: Floats, common: Floats, codes: Codes) -> tuple[Floats, Floats, float]:
    """An error that moves the whole fleet does not show as scatter, so the fit must not see it.

    Returns the errors without that part, the part itself, and the error that it gives the fleet's centre.
    """
    common = np.minimum(common, sigmas)
    unseen = common * np.sqrt(np.bincount(codes)[codes] / len(codes))
    of_centre = float(np.linalg.norm(np.bincount(codes, common)) / len(codes))
    return np.maximum(np.sqrt(sigmas**2 - np.minimum(unseen, 0.97 * sigmas) ** 2), 1e-3), unseen, of_centre


def _usual_for_length(sigmas: Floats, years: Floats) -> Floats:
    """The fleet's power law of standard error against record length."""
    length, log_sigma = np.log(years) - np.log(years).mean(), np.log(sigmas)
    slope = np.clip(length @ log_sigma / (length @ length + 1e-9), -2.5, 0)
    return np.asarray(np.exp(log_sigma.mean() + slope * length))


def _design_effect(rates: Floats, codes: Codes) -> float:
    """How many systems are worth one independent system, from how alike the rates within a group are."""
    reach = 2 * robust_sigma(rates) + 1e-9
    residual = np.clip(rates - np.median(rates), -reach, reach)
    sums = np.bincount(codes, residual - residual.mean())
    return max(1.0, float(sums @ sums / (residual @ residual + 1e-18)))


def _unseen_error(noises: Floats, spread: float, codes: Codes, design_effect: float) -> float:
    """The error [%/year, 1 σ] that groups pass on to the fleet's centre, beyond what the design effect allows for.

    A few groups cannot show how alike their errors are, and a single one shows nothing.
    """
    weights = 1 / (spread**2 + noises**2)
    pulls = weights * noises / weights.sum()
    shared = _SHARED_NOISE * ((np.bincount(codes, pulls) ** 2).sum() - pulls @ pulls)
    return float(np.sqrt(max(shared - (design_effect - 1) / weights.sum(), 0)))


def _first_guesses(rates: Floats, rng: np.random.Generator) -> Floats:
    centre = np.array([np.median(rates), np.log(max(robust_sigma(rates), 0.05)), *_PRIOR_MEAN[2:]])
    return np.asarray(centre + 0.3 * np.minimum(_PRIOR_SIGMA, 1) * rng.standard_normal((_WALKERS, len(centre))))


def _truth(p: _Parameters) -> tuple[Floats, Floats, Floats]:
    """Weights, means and variances of the bulk, the tail and the wild rates, each (3, draws)."""
    tail, bulk, one = expit(p.tail_odds) / 2, np.exp(2 * p.log_width), np.ones_like(p.centre)
    return (
        np.stack([1 - tail, tail, _WILD_SHARE * one]),
        np.stack([p.centre, p.centre + p.tail_shift, p.centre]),
        np.stack([bulk, bulk + np.exp(2 * p.log_tail_width), _WILD_WIDTH**2 * one]),
    )


def _noise(p: _Parameters, data: np.ndarray) -> tuple[Floats, Floats]:
    """Weights (2, draws) and variances (2, draws, systems) of the ordinary and the rough errors."""
    variance = np.exp(2 * (p.log_noise_scale[:, None] + data[1] + p.trust[:, None] * data[2]))
    rough = expit(p.rough_odds) / 2
    return np.stack([1 - rough, rough]), np.stack([variance, _ROUGH_NOISE**2 * variance])


def _densities(p: _Parameters, data: np.ndarray) -> Floats:
    """The density of each measured rate under each pairing of truth and noise: (3, 2, draws, systems)."""
    weights, means, variances = (part[:, None, :, None] for part in _truth(p))
    noise_weights, noise = _noise(p, data)
    precision = 1 / (variances + noise)
    exponent = np.maximum(-0.5 * (data[0] - means) ** 2 * precision, -60)
    return np.asarray(weights * noise_weights[..., None] * np.sqrt(precision) * np.exp(exponent))


def _log_likelihood(p: _Parameters, data: np.ndarray) -> Floats:
    chunks = (_densities(p, data[:, at : at + _CHUNK]) for at in range(0, data.shape[1], _CHUNK))
    return np.asarray(sum(np.log(chunk.sum(axis=(0, 1))).sum(axis=1, dtype=float) for chunk in chunks))


def _sample(log_density: Callable[[Floats], Floats], walkers: Floats, rng: np.random.Generator) -> Floats:
    """Draws by differential-evolution Metropolis (ter Braak, 2006): each half of the walkers steers the other."""
    heights, half, kept = log_density(walkers), len(walkers) // 2, []
    for turn in range(2 * _ROUNDS):
        moving, steering = np.roll(np.arange(len(walkers)), half * (turn % 2)).reshape(2, half)
        first, second = walkers[rng.choice(steering, (2, half))]
        proposal = walkers[moving] + rng.uniform(0.1, 0.8, (half, 1)) * (first - second)
        proposed = log_density(proposal)
        accepted = np.log1p(-rng.random(half)) < proposed - heights[moving]
        walkers[moving[accepted]], heights[moving[accepted]] = proposal[accepted], proposed[accepted]
        if turn >= _ROUNDS and turn % 4 == 0:
            kept.append(walkers.copy())
        elif turn < _ROUNDS and turn % 100 == 99:  # while warming up, call back the walkers that were left behind
            behind = heights < np.median(heights) - 2 * walkers.shape[1]
            walkers[behind], heights[behind] = walkers[heights.argmax()], heights.max()
    return np.vstack(kept)


def _shrunken(p: _Parameters, data: np.ndarray, level: float) -> Floats:
    """The median and interval of each system's true rate, given its measurement and the fleet: (systems, 3)."""
    _, means, variances = (part[:, None, :, None] for part in _truth(p))
    noise, densities = _noise(p, data)[1], _densities(p, data)
    believed = variances / (variances + noise)
    parts = (densities / densities.sum(axis=(0, 1)), means + believed * (data[0] - means), believed * noise)
    weights, centres, widths = (part.reshape(-1, data.shape[1]) for part in parts)
    shares = (0.5, (1 - level) / 2, (1 + level) / 2)
    return np.column_stack([_quantile(weights, centres, widths, share) for share in shares])


def _quantile(weights: Floats, means: Floats, variances: Floats, share: float) -> Floats:
    """A quantile of the mixture of normals in each column, by bisection between its parts' own quantiles."""
    sigmas = np.sqrt(variances)
    own = means + ndtri(share) * sigmas
    low, high = own.min(axis=0), own.max(axis=0)
    for _ in range(18):
        middle = (low + high) / 2
        below = (weights * ndtr((middle - means) / sigmas)).sum(axis=0) < share * weights.sum(axis=0)
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return np.asarray((low + high) / 2)


def _summary(draws: Floats, level: float, further_sigma: float = 0.0) -> Estimate:
    low, middle, high = np.quantile(draws, [(1 - level) / 2, 0.5, (1 + level) / 2])
    below, above = np.hypot([middle - low, high - middle], ndtri((1 + level) / 2) * further_sigma)
    return Estimate(float(middle), (float(middle - below), float(middle + above)), level)
