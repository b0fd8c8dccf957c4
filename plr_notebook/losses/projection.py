"""The sums behind a lifetime estimate: each year's energy and worth, and the totals with their uncertainty."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from plr_notebook.core.dataset import Floats
from plr_notebook.core.settings import Settings, setting
from plr_notebook.losses.ageing import Ageing
from plr_notebook.losses.annual_yield import LARGEST_SPREAD, AnnualYield
from plr_notebook.losses.wording import amount


class Assumptions(Settings):
    """What a lifetime estimate assumes."""

    years: int = setting(30, "Length of the project.", unit="years", low=1, high=100)
    energy_kwh: float | None = setting(None, "A year's energy when new; unset, from the data.", unit="kWh", low=1e-3)
    price: float | None = setting(None, "Price of energy in the first year.", unit="per kWh", low=0, high=1e6)
    currency: str = setting("", "Of the price, such as EUR.")
    price_growth: float = setting(0.0, "Yearly rise of the price.", unit="%/year", low=-20, high=20)
    discount_rate: float = setting(0.0, "Discounts each year's revenue from its end.", unit="%/year", low=0, high=30)
    first_year_loss: float = setting(0.0, "Lost at once when new, on top of the rate.", unit="%", low=0, high=20)
    weather_spread: float | None = setting(
        None, "Standard deviation of a year's energy; unset, from the data.", unit="%", low=0, high=LARGEST_SPREAD
    )
    rate_sigma: float | None = setting(
        None, "Standard deviation of the rate; unset, from its interval.", unit="%/year", low=0, high=10
    )
    convention: Literal["middle", "end"] = setting("middle", "A year yields at the level of its middle, or its end.")
    as_of: dt.date | None = setting(None, "Count only what comes from this day on, and value it then.")


@dataclass(frozen=True)
class Exceedance:
    """A total that is reached with a probability of 50 %, 75 %, 90 % and 99 %."""

    p50: float
    p90: float
    unit: str
    p75: float = np.nan
    p99: float = np.nan

    @property
    def levels(self) -> dict[str, float]:
        """The four totals by name."""
        return {"P50": self.p50, "P75": self.p75, "P90": self.p90, "P99": self.p99}

    def __str__(self) -> str:
        return ", ".join(f"{name} {amount(total, self.unit)}" for name, total in self.levels.items() if total >= 0)


class Projection(NamedTuple):
    energy: Exceedance
    revenue: Exceedance | None
    table: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Horizon:
    """The years that are counted. The last may be a part of one."""

    asked: Assumptions
    base: AnnualYield
    start: float = 0.0  # the age at which they begin [years]
    anchor: float = 0.0  # the age at which the level is best known, so that the rate's error grows from there

    @property
    def lengths(self) -> Floats:
        remaining = self.asked.years - self.start
        return np.minimum(remaining - np.arange(max(np.ceil(remaining - 0.01), 1)), 1)

    @property
    def worth(self) -> Floats | None:
        """The discounted price of a kWh in each year."""
        asked, ends = self.asked, np.cumsum(self.lengths)
        if asked.price is None:
            return None
        growth = (1 + asked.price_growth / 100) ** np.arange(len(ends))
        return np.asarray(asked.price * growth / (1 + asked.discount_rate / 100) ** ends)

    def project(self, ageing: Ageing, stopped: Sequence[tuple[float, float]] = ()) -> Projection:
        """`stopped` has the age at which each inverter stopped for good, and its share of the plant."""
        lengths, worth, base = self.lengths, self.worth, self.base
        ends = self.start + np.cumsum(lengths)
        ages = ends - lengths / 2 * (self.asked.convention == "middle")
        running = 1 - sum(share * np.clip((ends - age) / lengths, 0, 1) for age, share in stopped)
        when_new, smooth = base.energy_kwh * lengths * running, replace(ageing, steps=())
        central = when_new * ageing.level(ages)

        def exceeded(weights: Floats, probability: float) -> float:
            """The uncertainties of the rate, of each year's weather and of the average year add in squares."""
            deviations, yearly = float(ndtri(probability)), central * weights
            known = smooth.level(self.anchor) / max(float(smooth.level(self.anchor, -deviations)), 0.01)
            poor = when_new * ageing.level(ages, -deviations) * known
            weather = deviations * base.spread / 100 * np.sqrt(yearly @ yearly + yearly.sum() ** 2 / base.years)
            return float(max(yearly.sum() - np.hypot((central - poor) @ weights, weather), 0))

        def total(weights: Floats, unit: str) -> Exceedance:
            p50, p75, p90, p99 = (exceeded(weights, probability) for probability in (0.5, 0.75, 0.9, 0.99))
            return Exceedance(p50, p90, unit, p75, p99)

        columns = {"level": 100 * ageing.level(ages), "p50_kwh": central}
        for percent in (90, 75, 99):
            columns[f"p{percent}_kwh"] = np.array([exceeded(year, percent / 100) for year in np.eye(len(ages))])
        columns |= {} if worth is None else {"revenue": central * worth}
        table = pd.DataFrame(columns, pd.Index(np.arange(1, len(ages) + 1), name="year"))
        revenue = None if worth is None else total(worth, self.asked.currency)
        return Projection(total(np.ones(len(ages)), "kWh"), revenue, table)
