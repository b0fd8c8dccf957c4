"""A plant's level against the line that its modules' warranty promises."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from plr_notebook.core.dataset import Floats
from plr_notebook.core.errors import PLRError
from plr_notebook.core.settings import Settings, setting
from plr_notebook.losses.ageing import Ageing

_STEPS_A_YEAR = 100
_VERDICTS = {
    "below": "Below the line of the warranty.",
    "above": "Above the line of the warranty.",
    "too close to tell": "Too close to the line of the warranty to tell.",
}

Ages = tuple[float | None, float | None]


class _Terms(Settings):
    warranty: Mapping[float, float] = setting({}, "Age in years → promised power in %, as in {1: 98, 25: 84.8}.")


@dataclass(frozen=True, eq=False)
class Warranty:
    """Ages are in years. A crossing is None if it does not happen while the warranty runs.

    Names that end in `_as_measured` leave lasting steps in power in; the others hold as if those were repaired.
    From an unreliable rate, every probability and crossing is NaN.

    Attributes
    ----------
    table : pandas.DataFrame
        By age: `promised` [%], and `probability` and `probability_as_measured` of being below it.
    age : float
        The end of the data behind the rate, or the warranty's if there is no record [years].
    probability : float
        Of being below the line at that age, if the rate's error is normal. No report quotes it: use `verdict` [-].
    crossing : float or None
        When the central estimate first falls below the line.
    crossing_interval : Ages
        Of that age [years].
    level : float
        Confidence level of the intervals [-].
    probability_as_measured : float
        With lasting steps left in [-].
    crossing_as_measured : float or None
        With lasting steps left in [years].
    crossing_interval_as_measured : Ages
        With lasting steps left in [years].
    has_lasting_loss : bool
        Whether the two sets of figures differ.
    rate_verdict : str
        That of the rate.
    remaining : tuple[float, float, float]
        The plant's level at `age`, with lasting steps left in, and the two ends of its interval [% of new].
    remaining_if_repaired : tuple[float, float, float]
        The same without the steps [% of new].
    """

    table: pd.DataFrame
    age: float
    probability: float
    crossing: float | None
    crossing_interval: Ages
    level: float
    probability_as_measured: float
    crossing_as_measured: float | None
    crossing_interval_as_measured: Ages
    has_lasting_loss: bool = False
    rate_verdict: str = "reliable"
    remaining: tuple[float, float, float] = (np.nan,) * 3
    remaining_if_repaired: tuple[float, float, float] = (np.nan,) * 3

    @property
    def promised(self) -> float:
        """What the line promises at `age` [% of new]."""
        return float(np.interp(self.age, self.table.index, self.table["promised"]))

    @property
    def term(self) -> float:
        """The age at which the warranty ends [years]."""
        return float(self.table.index[-1])

    @property
    def verdict(self) -> str:
        """The plant as measured is "below" or "above" the line, or "too close to tell"; or there is "no verdict"."""
        chance, tail = self.probability_as_measured, (1 - self.level) / 2
        if np.isnan(chance):
            return "no verdict"
        return "below" if chance > 1 - tail else "above" if chance < tail else "too close to tell"

    @property
    def standing(self) -> str:
        """The verdict in words, with the level that it rests on."""
        if self.verdict == "no verdict":
            return "There is no verdict on the warranty, because the loss rate is unreliable."
        level, low, high = self.remaining
        interval = f" ({100 * self.level:g} % interval {low:.1f} to {high:.1f})" * (high > low)
        sentences = [
            f"{_VERDICTS[self.verdict]} At an age of {self.age:.1f} years the plant has {level:.1f} % of its "
            f"performance when new{interval}, and the warranty promises {self.promised:.1f} %."
        ]
        if self.has_lasting_loss:
            sentences.append(f"With its sudden losses repaired, it would have {self.remaining_if_repaired[0]:.1f} %.")
        if self.rate_verdict != "reliable":
            sentences.append(f"This rests on a {self.rate_verdict} loss rate.")
        return " ".join(sentences)

    def __str__(self) -> str:
        if self.verdict == "no verdict":
            return self.standing
        course = self._course(self.crossing_as_measured, self.crossing_interval_as_measured)
        return f"{self.standing} The central estimate {course}."

    def _course(self, crossing: float | None, interval: Ages) -> str:
        early, late = ("never" if age is None else f"{age:.1f} years" for age in interval)
        doubt = f" ({100 * self.level:g} % interval of the age at which it falls below: {early} to {late})"
        above = f"stays above the line for its {self.term:g} years"
        return (above if crossing is None else f"falls below the line at {crossing:.1f} years") + doubt * (
            early != late
        )


class _Standing(NamedTuple):
    by_age: Floats
    probability: float
    crossing: float | None
    interval: Ages


def compare(
    repaired: Ageing, measured: Ageing, terms: Mapping[float, float], age: float | None, level: float, trust: str
) -> Warranty:
    """`terms` are the corners of the line, age → promised power [%], and `trust` is the verdict on the rate."""
    at, promised = corners_of(terms)
    ages = np.union1d(np.arange(0, at[-1] * _STEPS_A_YEAR) / _STEPS_A_YEAR, at)
    line = np.interp(ages, at, promised) / 100  # flat before the first corner
    now, reach = float(at[-1] if age is None else min(age, at[-1])), float(ndtri((1 + level) / 2))

    def standing(ageing: Ageing) -> _Standing:
        if trust == "unreliable":
            return _Standing(np.full(len(ages), np.nan), np.nan, np.nan, (np.nan, np.nan))
        below = (ageing.level(ages, deviations) < line - 1e-12 for deviations in (0, -reach, reach))
        central, early, late = (float(ages[mask.argmax()]) if mask.any() else None for mask in below)
        chance = float(ageing.probability_below(now, np.interp(now, at, promised) / 100))
        return _Standing(ageing.probability_below(ages, line), chance, central, (early, late))

    def remaining(ageing: Ageing) -> tuple[float, float, float]:
        level, low, high = (100 * float(ageing.level(now, deviations)) for deviations in (0, -reach, reach))
        return (np.nan,) * 3 if trust == "unreliable" else (level, low, high)

    whole, stepped = standing(repaired), standing(measured)
    columns = {"promised": 100 * line, "probability": whole.by_age, "probability_as_measured": stepped.by_age}
    shown = pd.DataFrame(columns, pd.Index(ages, name="age"))[(ages * 4 % 1 == 0) | np.isin(ages, at)]
    return Warranty(
        shown,
        now,
        *whole[1:],
        level,
        *stepped[1:],
        bool(measured.steps),
        trust,
        remaining(measured),
        remaining(repaired),
    )


def corners_of(terms: Mapping[float, float]) -> Floats:
    """The ages and the promised powers of a warranty line, or a refusal."""
    corners = sorted(_Terms(warranty=terms).warranty.items())
    example = "For 98 % after one year and 84.8 % after 25, give {1: 98, 25: 84.8}."
    if not corners or not 0 < corners[-1][0] <= 100 or not all(at >= 0 and 1 < part <= 100 for at, part in corners):
        raise PLRError(f"The warranty {terms!r} is not a line of ages up to 100 years and powers in %. {example}")
    for (young, before), (old, after) in pairwise(corners):
        if after > before:
            raise PLRError(
                f"The warranty line rises, from {before:g} % at an age of {young:g} to {after:g} % at {old:g}. "
                f"It gives the power that is left, which can only fall. {example}"
            )
    return np.array(corners, float).T
