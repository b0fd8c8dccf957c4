"""The level of a plant over its life, with the uncertainty that the rate's interval puts on it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from plr_notebook.analysis.result import Result
from plr_notebook.core.dataset import Floats
from plr_notebook.core.errors import PLRError
from plr_notebook.core.estimate import Estimate
from plr_notebook.core.settings import Settings, setting
from plr_notebook.core.timeline import PERIOD_LENGTH, YEAR, timeline_of
from plr_notebook.losses.steps import step_levels, steps_among

Loss = Result | Estimate | float | Mapping[float, float]
_STEEPEST = 20.0  # %/year


class _Assumed(Settings):
    loss: dict[float, float] = setting({}, "A result, a rate, or age in years → rate.", unit="%/year")
    rate_sigma: float = setting(0.0, "Standard deviation of an assumed rate.", unit="%/year", low=0, high=10)


@dataclass(frozen=True, eq=False)
class Ageing:
    """Straight stretches, the last of which goes on for ever. Rates are in %/year of the level when new.

    The stretches err together, which is the cautious reading, and each side has its own standard deviation.
    """

    starts: Floats  # age at which each stretch begins [years]; the first is 0
    rates: Floats
    sigmas: Floats  # (2, stretches): towards more loss, and towards less
    initial: float = 1.0  # the level left by the first-year loss
    steps: tuple[tuple[float, float], ...] = ()  # age, and the share of the level that is left from then on

    @classmethod
    def of(cls, loss: Loss, rate_sigma: float | None, first_year_loss: float) -> Self:
        if isinstance(loss, Result):
            starts, rates, sigmas = _measured(loss)
        elif isinstance(loss, Estimate):
            starts, rates, sigmas = np.zeros(1), np.array([loss.plr]), _sigmas(loss)[:, None]
        else:
            starts, rates = _assumed(loss)
            sigmas = np.zeros((2, len(rates)))
        if rate_sigma is not None:
            sigmas = np.full_like(sigmas, _Assumed(rate_sigma=rate_sigma).rate_sigma)
        return cls(starts, rates, sigmas, 1 - first_year_loss / 100)

    @classmethod
    def since(cls, estimate: Estimate, age: float) -> Self:
        """From a rate that is a share of the level at some age [years], and that has held since new."""
        when_new = 1 - estimate.plr / 100 * age
        return cls(np.zeros(1), np.array([estimate.plr]) / when_new, _sigmas(estimate)[:, None] / when_new)

    def as_measured(self, loss: Loss) -> Self:
        """The same with the sudden losses that had not been made good by the end of a result's record."""
        if not isinstance(loss, Result):
            return self
        times = pd.DatetimeIndex(
            sorted({time for step in steps_among(loss.findings) for time in (step.start, step.end)})
        )
        best_since = np.minimum(np.maximum.accumulate(step_factor(loss, times)[::-1])[::-1], 1)
        falls = np.diff(best_since, prepend=1) < -1e-9
        ages = (times[falls] - birth_of(loss)) / YEAR
        return replace(self, steps=tuple(zip(ages.tolist(), best_since[falls].tolist(), strict=True)))

    def level(self, age: ArrayLike, deviations: float = 0.0) -> Floats:
        """Output as a share of that when new, for rates that are better by so many standard deviations."""
        return np.maximum(self._unbounded(age, deviations), 0)

    def probability_below(self, age: ArrayLike, line: Floats | float) -> Floats:
        """The probability that the level at each age is under `line`."""
        central = self._unbounded(age, 0)
        gap = line - central
        sigma = np.where(gap < 0, central - self._unbounded(age, -1), self._unbounded(age, 1) - central)
        return np.where(sigma > 0, ndtr(gap / np.where(sigma > 0, sigma, 1)), gap > 1e-12)

    def _unbounded(self, age: ArrayLike, deviations: float) -> Floats:
        spent = np.clip(np.asarray(age, float)[..., None] - self.starts, 0, np.diff(self.starts, append=np.inf))
        rates = self.rates + deviations * self.sigmas[int(deviations > 0)]
        left = np.array([1, *(share for _, share in self.steps)])
        passed = np.searchsorted([at for at, _ in self.steps], np.asarray(age, float), side="right")
        return np.asarray((self.initial + spent @ rates / 100) * left[passed])


def birth_of(result: Result) -> pd.Timestamp:
    """When the plant was new: its commissioning if that precedes the record, and otherwise the record's start."""
    start, commissioned = result.segments[0].start, result.site.commissioned
    return start if commissioned is None else min(start, pd.Timestamp(commissioned))


def end_of(result: Result) -> pd.Timestamp:
    """Where the trend's curve ends: after the last value that it rests on, which may be well before the record ends."""
    observed = result.series.dropna("time")
    length = PERIOD_LENGTH.get(observed.attrs["period"], timeline_of(result.data).step)
    return min(result.segments[-1].end, pd.Timestamp(observed["time"].values[-1]) + length)


def step_factor(result: Result, times: pd.DatetimeIndex) -> Floats:
    """What the sudden steps leave of the array's best level in the record, at some local times [-]."""
    timeline, steps = timeline_of(result.data), steps_among(result.findings)
    best = step_levels(steps, timeline.days, timeline)[1][-1]
    return np.asarray(step_levels(steps, times, timeline)[0] / best)


def measured_levels(result: Result, ageing: Ageing) -> pd.Series:
    """The values behind the trend as monthly medians, by age [% of new], with the sudden steps in."""
    observed = result.fit.curve["observed"].to_series().dropna()
    start = ageing.level((result.segments[0].start - birth_of(result)) / YEAR)
    # Only the trend's slope counts, so the points are centred on its line.
    when_it_began = result.fit.baseline * (observed / result.fit.curve["fitted"].to_series()).median()
    levels = 100 * start * observed / when_it_began * step_factor(result, observed.index)
    ages = np.asarray((observed.index - birth_of(result)) / YEAR)
    by_month = pd.DataFrame({"age": ages, "level": levels.to_numpy()}).groupby((12 * ages + 0.25) // 1).median()
    return by_month.set_index("age")["level"]


def _measured(result: Result) -> tuple[Floats, Floats, Floats]:
    born = birth_of(result)
    starts = np.array([(segment.start - born) / YEAR for segment in result.segments])
    rates = np.array([segment.plr for segment in result.segments])
    sigmas = np.column_stack([_sigmas(segment) for segment in result.segments])
    # The result's rates are shares of the level at the record's start, which an older plant had already fallen to.
    when_new = 1 - rates[0] / 100 * starts[0]
    if when_new <= 0:
        raise PLRError("The first rate is too steep a gain to hold since commissioning. Check `commissioned`.")
    return np.append(0, starts[1:]), rates / when_new, sigmas / when_new


def _assumed(loss: float | Mapping[float, float]) -> tuple[Floats, Floats]:
    if isinstance(loss, bool) or not isinstance(loss, int | float | np.number | Mapping):
        raise PLRError(
            f"The loss must be a result of plr.analyze, a rate in %/year or a dict such as {{0: -2, 1: -0.5}}, "
            f"not {type(loss).__name__}. For a dataset, call plr.lifetime(plr.analyze(ds))."
        )
    stretches = sorted(_Assumed(loss=dict(loss) if isinstance(loss, Mapping) else {0: loss}).loss.items())
    if not stretches or stretches[0][0] != 0:
        raise PLRError("A loss that changes needs a rate from age 0 on, as in {0: -2, 1: -0.5}.")
    starts, rates = np.array(stretches, float).T
    if np.abs(rates).max() > _STEEPEST:
        raise PLRError(
            f"A rate of {rates[np.abs(rates).argmax()]:g} %/year is beyond any ageing, which stays within "
            f"{_STEEPEST:g} %/year. For a loss of 0.5 % a year, give -0.5."
        )
    return starts, rates


def _sigmas(estimate: Estimate) -> Floats:
    return np.asarray(np.abs(np.subtract(estimate.interval, estimate.plr)) / ndtri((1 + estimate.level) / 2))
