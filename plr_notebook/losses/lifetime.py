"""Lifetime yield and revenue, with P50 and P90."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from plr_notebook.analysis.inputs import level_of
from plr_notebook.analysis.result import Result
from plr_notebook.analysis.runner import analyze
from plr_notebook.core.dataset import with_values
from plr_notebook.core.dates import date_in_words
from plr_notebook.core.display import Reportable
from plr_notebook.core.errors import PLRError
from plr_notebook.core.labelled import labelled, merged, scalars
from plr_notebook.core.timeline import YEAR
from plr_notebook.core.validation import READY, Analysed
from plr_notebook.losses.account import Account, account_of, result_of
from plr_notebook.losses.ageing import Ageing, Loss, birth_of, end_of, measured_levels, step_factor
from plr_notebook.losses.annual_yield import LARGEST_SPREAD, TYPICAL_SPREAD, AnnualYield, annual_yield
from plr_notebook.losses.projection import Assumptions, Exceedance, Horizon
from plr_notebook.losses.warranty import Warranty, compare
from plr_notebook.losses.wording import amount

__all__ = ["Assumptions", "Exceedance", "Lifetime", "lifetime"]


@dataclass(frozen=True, eq=False, repr=False)
class Lifetime(Reportable):
    """A plant's energy and revenue over its life.

    Names that end in `_as_measured` are of the plant as it stands: with its lasting steps in power, and without the
    inverters that have stopped. The others hold as if all that were repaired. With `as_of`, every total and table is
    of the plant as it stands and of the years still to come, and only `energy_if_repaired` is not.

    Attributes
    ----------
    energy : Exceedance
        P50, P75, P90 and P99 over the whole life [kWh].
    revenue : Exceedance or None
        The same in money, discounted; None without a price.
    lost_kwh : float
        Against a plant that never ages [kWh].
    lost_revenue : float or None
        What that energy is worth; None without a price.
    table : pandas.DataFrame
        By year from 1: `level` [%], `p50_kwh`, `p75_kwh`, `p90_kwh`, `p99_kwh`, and `revenue` if there is a price.
    curve : pandas.DataFrame
        By age [years]: the `level` [% of new] between `low` and `high`.
    energy_as_measured : Exceedance
        With lasting steps left in [kWh].
    revenue_as_measured : Exceedance or None
        With lasting steps left in.
    table_as_measured : pandas.DataFrame
        With lasting steps left in.
    curve_as_measured : pandas.DataFrame
        With lasting steps left in.
    level : float
        Confidence level of the curve's band [-].
    warranty : Warranty or None
        None unless a line was given.
    assumptions : Assumptions
        With what the data supplied filled in.
    notes : tuple[str, ...]
        What was assumed, modelled or left out.
    loss : Loss
        As it was given.
    energy_if_repaired : Exceedance or None
        Without lasting steps, and with every inverter running [kWh].
    points : pandas.Series or None
        The measured level by age, as monthly medians [% of new]; None without a record.
    """

    energy: Exceedance
    revenue: Exceedance | None
    lost_kwh: float
    lost_revenue: float | None
    table: pd.DataFrame
    curve: pd.DataFrame
    energy_as_measured: Exceedance
    revenue_as_measured: Exceedance | None
    table_as_measured: pd.DataFrame
    curve_as_measured: pd.DataFrame
    level: float
    warranty: Warranty | None
    assumptions: Assumptions
    notes: tuple[str, ...] = ()
    loss: Loss = field(default=0.0)
    energy_if_repaired: Exceedance | None = None
    points: pd.Series | None = None

    @property
    def has_lasting_loss(self) -> bool:
        """Whether the figures as measured differ from those as if repaired."""
        return self.energy_as_measured.p50 != (self.energy_if_repaired or self.energy).p50

    @property
    def period(self) -> str:
        """The years that are counted, in words."""
        years, as_of = self.assumptions.years, self.assumptions.as_of
        return f"from {date_in_words(as_of)} to an age of {years} years" if as_of else f"over {years} years"

    def to_xarray(self) -> xr.Dataset:
        """The totals, `table` over `year` and `curve` over `age`; each also as `as_measured_...`."""
        money = self.assumptions.currency or "currency"
        units = dict.fromkeys(("level", "low", "high"), "%") | {"revenue": money}
        units |= {name: "kWh" for name in self.table if name.endswith("_kwh")}
        parts = [scalars("kWh", lost_kwh=self.lost_kwh)]
        for prefix, energy, revenue, table, curve in (
            ("", self.energy, self.revenue, self.table, self.curve),
            (
                "as_measured_",
                self.energy_as_measured,
                self.revenue_as_measured,
                self.table_as_measured,
                self.curve_as_measured,
            ),
        ):
            for name, total, unit in (("energy", energy, "kWh"), ("revenue", revenue, money)):
                if total:
                    totals = {f"{prefix}{name}_{key.lower()}": value for key, value in total.levels.items()}
                    parts.append(scalars(unit, **totals))
            parts.append(labelled(table.rename_axis("year"), units, f"{prefix}yearly_"))
            parts.append(labelled(curve.rename_axis("age"), units | {"age": "years"}, f"{prefix}curve_"))
        return merged(*parts, level=self.level)

    def __repr__(self) -> str:
        assumed = self.assumptions
        lines = [f"Energy {self.period}: {self.energy_as_measured}"]
        if self.has_lasting_loss:
            lines = [f"{lines[0]}, as measured", f"Energy if repaired: {self.energy_if_repaired}"]
        cost = amount(self.lost_kwh, "kWh")
        if self.revenue and self.lost_revenue is not None:
            discount = f"discounted at {assumed.discount_rate:g} %/year" if assumed.discount_rate else "undiscounted"
            lines.append(f"Revenue, {discount}: {self.revenue_as_measured}")
            cost += f", worth {amount(self.lost_revenue, assumed.currency)}"
        lines += [f"Ageing costs {cost}.", *([str(self.warranty)] if self.warranty else [])]
        return "\n".join(lines + [f"Note: {note}" for note in self.notes])


def lifetime(
    loss: Loss | xr.Dataset | Analysed,
    *,
    warranty: Mapping[float, float] | None = None,
    level: float | None = None,
    **assumptions: Any,
) -> Lifetime:
    """Energy and revenue over a plant's life, and its standing against a warranty.

    Parameters
    ----------
    loss : Result, xarray.Dataset, Estimate, float or dict
        A result of a system or a plant, data to analyse, a rate, or age → rate as in `{0: -2, 1: -0.5}`. The loss is
        linear, and the last rate goes on. [%/year]
    warranty : dict, optional
        The corners of the promised line, age in years → power, as in `{1: 98, 25: 84.8}`. It is flat before the first,
        and never rises. [%]
    level : float, optional
        Confidence level of the band around the plant's level: the loss's own, or 0.95. [-]
    **assumptions
        - `years`: length of the project, 30 unless given.
        - `as_of`: a date. Only the rest of the project counts, from the level and the inverters that the plant has at
          the record's end. `price` is then that of the coming year, and revenue is discounted to that date.
        - `energy_kwh`: a year's energy when new; from the record if there is one. [kWh]
        - `price` in the first year [per kWh], its `currency`, and `price_growth`. [%/year]
        - `discount_rate`: from the end of each year, 0 unless given. [%/year]
        - `first_year_loss`: lost at once, on top of the rate. [%]
        - `weather_spread`: standard deviation of a year's energy; from the record, or 4. [%]
        - `rate_sigma`: standard deviation of the rate; from its interval, or 0. [%/year]
        - `convention`: a year yields at the level of its "middle" (the default) or of its "end".

    Returns
    -------
    Lifetime
        With P50, P75, P90 and P99 of `energy` [kWh] and `revenue`, and the `warranty`'s verdict.

    Examples
    --------
    >>> life = plr.lifetime(-0.5, energy_kwh=110e6, price=0.05, convention="end")
    >>> round(life.revenue.p50 / 1e6, 1)  # as published
    152.2

    References
    ----------
    Lindig et al. (2022), Progress in Energy 4, 022003, section 4.
    """
    asked = Assumptions(**assumptions)
    return lifetime_of(analyze(loss) if isinstance(loss, xr.Dataset) else loss, asked, warranty, level)


def lifetime_of(
    source: Any, asked: Assumptions, warranty: Mapping[float, float] | None, level: float | None
) -> Lifetime:
    loss = result_of(source)
    level, ageing = level_of(loss, level), Ageing.of(loss, asked.rate_sigma, asked.first_year_loss)
    stepped, result = ageing.as_measured(loss), loss if isinstance(loss, Result) else None
    account = account_of(source) if result and (READY not in result.data or not asked.energy_kwh) else None
    born = birth_of(result) if result else None
    stopped = [((since - born) / YEAR, share) for since, share in account.stopped()] if account else []
    horizon = _horizon(result, asked, _base_year(result, account, ageing, asked))
    repaired, measured = horizon.project(ageing), horizon.project(stepped, stopped)
    leading = measured if asked.as_of else repaired
    with_ageing = horizon.project(ageing, stopped) if asked.as_of else repaired
    ageless = horizon.project(Ageing.of(0.0, None, 0), stopped if asked.as_of else ())
    lost, worth = (ageless.table["p50_kwh"] - with_ageing.table["p50_kwh"]).to_numpy(), horizon.worth
    age, trust = ((end_of(result) - born) / YEAR, result.verdict) if result else (None, "reliable")
    notes = _notes(loss, stepped, asked, horizon.base, has_warranty=warranty is not None)
    return Lifetime(
        energy=leading.energy,
        revenue=leading.revenue,
        lost_kwh=float(lost.sum()),
        lost_revenue=None if worth is None else float(lost @ worth),
        table=leading.table,
        curve=_curve(ageing, asked.years, level),
        energy_as_measured=measured.energy,
        revenue_as_measured=measured.revenue,
        table_as_measured=measured.table,
        curve_as_measured=_curve(stepped, asked.years, level),
        level=level,
        warranty=None if warranty is None else compare(ageing, stepped, warranty, age, level, trust),
        assumptions=asked.replace(energy_kwh=horizon.base.energy_kwh, weather_spread=horizon.base.spread),
        notes=(*notes, *_doubtful_steps(result), *_stopped_note(stopped)),
        loss=loss,
        energy_if_repaired=repaired.energy,
        points=measured_levels(result, ageing) if result else None,
    )


def _horizon(result: Result | None, asked: Assumptions, base: AnnualYield) -> Horizon:
    if asked.as_of is None:
        return Horizon(asked, base)
    if result is None:
        raise PLRError("as_of needs a result of plr.analyze, which tells the plant's age. A rate alone has no dates.")
    born = birth_of(result)
    start = (pd.Timestamp(asked.as_of) - born.normalize()) / YEAR
    if not 0 <= start < asked.years:
        raise PLRError(
            f"as_of is {date_in_words(asked.as_of)}, outside the project's {asked.years} years from "
            f"{date_in_words(born.normalize())}. Give another date, or more years."
        )
    middle = result.segments[0].start + (end_of(result) - result.segments[0].start) / 2
    return Horizon(asked, base, start, min((middle - born) / YEAR, start))


def _base_year(result: Result | None, account: Account | None, ageing: Ageing, asked: Assumptions) -> AnnualYield:
    if result is None or account is None:
        if asked.energy_kwh is None:
            raise PLRError("Give energy_kwh, a year's energy when new (capacity times specific yield), or a result.")
        spread = TYPICAL_SPREAD if asked.weather_spread is None else asked.weather_spread
        return AnnualYield(asked.energy_kwh, spread, np.inf)
    if asked.energy_kwh is not None and asked.weather_spread is not None:
        return AnnualYield(asked.energy_kwh, asked.weather_spread, np.inf)
    timeline = account.timeline
    ages = timeline.years + (timeline.start - birth_of(result)) / YEAR
    # Outages go on at their average, but an inverter that has stopped for good is counted apart.
    for_good = timeline.local >= min((since for since, _ in account.stopped()), default=timeline.end)
    power = account.produced + account.unknown + account.lost * (for_good & (account.produced > 0))
    whole = with_values(account.ds, power=np.where((account.known > 0) & account.in_service, power, np.nan))
    measured = annual_yield(whole, ageing.level(ages) * step_factor(result, timeline.local))
    if asked.weather_spread is None and measured.spread > LARGEST_SPREAD:
        raise PLRError(
            f"The years' energies differ by {measured.spread:.0f} % (standard deviation), which no weather explains. "
            f"Check the record for long outages, or give weather_spread; {TYPICAL_SPREAD:g} % is typical."
        )
    return AnnualYield(
        asked.energy_kwh or measured.energy_kwh,
        measured.spread if asked.weather_spread is None else asked.weather_spread,
        np.inf if asked.energy_kwh else measured.years,
    )


def _doubtful_steps(result: Result | None) -> list[str]:
    """The audit says in a step's message if it may be the weather."""
    return [
        f"The step of {date_in_words(step.start)} may be no fault. Warranty and projection count it in full."
        for step in (result.lasting_steps if result else ())
        if step.size < 0 and "may be" in step.message
    ]


def _stopped_note(stopped: list[tuple[float, float]]) -> list[str]:
    count, share = len(stopped), 100 * sum(share for _, share in stopped)
    which = "1 inverter" if count == 1 else f"{count} inverters"
    note = (
        f"As measured, the energy leaves out {which} with no output or no data for months: {share:.0f} % of the plant."
    )
    return [note] * bool(stopped)


def _curve(ageing: Ageing, years: int, level: float) -> pd.DataFrame:
    corners = np.array([*ageing.starts, *(at - before for at, _ in ageing.steps for before in (1e-6, 0))])
    ages, reach = np.union1d(np.arange(years + 1), corners[corners < years]), ndtri((1 + level) / 2)
    columns = {name: 100 * ageing.level(ages, z) for name, z in {"level": 0, "low": -reach, "high": reach}.items()}
    return pd.DataFrame(columns, pd.Index(ages, name="age"))


def _notes(loss: Loss, ageing: Ageing, asked: Assumptions, base: AnnualYield, *, has_warranty: bool) -> list[str]:
    is_result = isinstance(loss, Result)
    notes = [
        "The loss is taken to be linear, and the latest rate to continue. Each year's energy is computed from the "
        f"performance at its {asked.convention}. "
        f"A year's weather moves its energy by {base.spread:.1f} % (1 σ)."
    ]
    if is_result and asked.energy_kwh is None:
        notes.append(
            f"The plant yields {amount(base.energy_kwh, 'kWh')} a year when new, as estimated from its record. "
            "Outages, soiling and other losses are assumed to continue at their past average."
        )
    if not ageing.sigmas.any():
        notes.append(
            "The rate has no interval, so P90 reflects the weather alone. Give rate_sigma to add its uncertainty."
        )
    if ageing.rates[-1] > 0:
        notes.append("The rate is a gain, which no plant keeps up for decades. A loss is negative.")
    if 0 < asked.discount_rate < 0.25:
        notes.append(f"The discount rate is {asked.discount_rate:g} %/year. For 5 %, give discount_rate=5.")
    if ageing.steps:
        notes.append(
            f"Sudden steps have taken {100 * (1 - ageing.steps[-1][1]):.1f} % of the power. As measured, that loss "
            "stays for good; as if repaired, it never happened. The size of a step is taken as exact."
        )
    elif isinstance(loss, Result) and loss.lasting_steps:
        notes.append("Power had sudden steps, but ends at its best level. The energy when new is that of this level.")
    if isinstance(loss, Result) and len(loss.segments) == 1:
        notes += [
            f"{item.message} The projection and any warranty verdict follow the average rate, not the latest; "
            "the recipe piecewise follows each."
            for item in loss.findings
            if item.kind == "rate_change" and item.status != "overruled"
        ]
    if isinstance(loss, Result) and loss.verdict != "reliable":
        notes.insert(0, f"The rate is {loss.verdict}, and so is this projection. {' '.join(loss.cautions)}")
    if has_warranty:
        since = "commissioning" if not isinstance(loss, Result) or loss.site.commissioned else "the record's start"
        notes.append(
            f"The warranty is compared with the whole system's performance, with 100 % at {since}. "
            "A claim needs flash tests of the modules."
        )
    return notes
