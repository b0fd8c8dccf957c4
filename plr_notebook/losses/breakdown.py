"""From expected to delivered energy, cause by cause."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.analysis.inputs import audited_result
from plr_notebook.analysis.result import Result
from plr_notebook.audit.outcome import LossFactors
from plr_notebook.core.dataset import Floats, Mask, has, values
from plr_notebook.core.display import Reportable
from plr_notebook.core.grouping import group_max, group_sum, ratio, runs
from plr_notebook.core.labelled import labelled, merged
from plr_notebook.core.series import period_codes
from plr_notebook.core.timeline import YEAR, Period, Timeline, timeline_of
from plr_notebook.losses.account import Account, Source, account_of, audited_of, data_of, result_of
from plr_notebook.losses.ideal import ideal_power
from plr_notebook.losses.power_limits import limits_of
from plr_notebook.losses.wording import amount

# In the order in which they are taken from the expected energy, with what would win each back.
REMEDIES = {
    "gradual": "new modules",
    "steps": "repair of strings, or a check of the meter",
    "soiling": "cleaning",
    "snow": "clearing, which seldom pays",
    "clipping": "larger inverters",
    "curtailment": "a higher export limit, or storage",
    "outage": "quicker repair",
    "unexplained": "",
}
RECOVERABLE = ("steps", "soiling", "outage")  # by maintenance

_THAWED = 8.0  # °C


@dataclass(frozen=True, eq=False, repr=False)
class Breakdown(Reportable):
    """`expected` less every loss is `delivered`. Expected is what the plant would give as it was at the start.

    Attributes
    ----------
    by_year : pandas.DataFrame
        kWh, by the first day of each year of the record: `expected`, each loss, `delivered`.
    notes : tuple[str, ...]
        What was assumed, modelled or left out.
    by_month : pandas.DataFrame
        The same by calendar month.
    """

    by_year: pd.DataFrame
    notes: tuple[str, ...] = ()
    by_month: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def energy(self) -> pd.Series:
        """The whole record's [kWh]."""
        return self.by_year.sum().rename("kWh")

    @property
    def percent(self) -> pd.Series:
        """The same in % of the expected energy."""
        return (100 * self.energy / self.energy["expected"]).rename("%")

    @property
    def recoverable_kwh(self) -> float:
        """What maintenance could have saved: steps, soiling and outages."""
        return float(self.energy[list(RECOVERABLE)].clip(lower=0).sum())

    def to_xarray(self) -> xr.Dataset:
        """Expected and delivered energy and each loss over `month`, and as `yearly_...` over `year`."""
        return merged(labelled(self.by_month, "kWh"), labelled(self.by_year, "kWh", "yearly_"))

    def __repr__(self) -> str:
        energy, percent = self.energy, self.percent
        lines = [
            f"Delivered {percent['delivered']:.1f} % of the expected {amount(energy['expected'], 'kWh')}; "
            f"maintenance could win back {100 * self.recoverable_kwh / energy['expected']:.1f} %",
            *(f"  {cause:<12}{percent[cause]:z6.2f} %  {amount(energy[cause], 'kWh')}" for cause in REMEDIES),
        ]
        return "\n".join(lines + [f"Note: {note}" for note in self.notes])


def breakdown(source: Source) -> Breakdown:
    """Where the energy went: from what the plant would give as it was at the start, to what it delivered.

    Parameters
    ----------
    source : xarray.Dataset or Result
        From `plr.read`, or a result of `plr.analyze` with the findings that you stated or overruled.

    Returns
    -------
    Breakdown
        With each cause's loss in `energy` [kWh] and in `percent` of the expected energy [%].

    Examples
    --------
    >>> result = plr.analyze(plr.example("dusty"))
    >>> losses = plr.breakdown(result).percent
    """
    result = audited_of(source) or audited_result(data_of(source))  # the second says why there is none
    account, ds, found = account_of(result), result.selection.ds, result.losses
    assert found is not None
    timeline = timeline_of(ds)
    at = np.maximum(account.timeline.utc.searchsorted(timeline.utc, side="right") - 1, 0)
    # The audit has divided steps and soiling out of the power, and blanked it where few inverters ran.
    power = values(ds, "power") * (found.steps * found.soiling)[found.index.codes]
    full_power = np.where(account.produced > 0, account.produced + account.lost + account.unknown, np.nan)
    power = np.where(np.isnan(power) & (account.inverters is not None), full_power[at], power)
    silence = _Silence(*(part[at] > 0 for part in (account.whole.down, account.whole.communication_loss)))
    parts, from_weather = _causes(ds, found, _gradual(result, timeline), power, silence)
    is_known = (account.known[at] > 0) & account.in_service[at] | (parts["delivered"] > 0) & np.isfinite(power)
    daily = _settled(_by_day({name: part * is_known for name, part in parts.items()}, timeline), account)
    by_year, by_month = (_totals(daily, account.timeline, period) for period in ("year", "month"))
    energy = parts["expected"] * timeline.hours
    unknown = account.unknown @ account.timeline.hours / energy.sum()
    notes = _notes(found, unknown, energy @ (is_known & ~from_weather) / energy.sum())
    notes.insert(0, f"The gradual part rests on a rate of {result.fit.estimate}.")
    if isinstance(own := result_of(source), Result) and not own.is_audited:
        notes[0] += f" That is the rate of the recipe auto, since {own.recipe.name} does not tell the causes apart."
    if timeline.end < by_year.index[-1] + pd.DateOffset(years=1, days=-2):
        notes.append(f"The last year is partial: it ends on {timeline.end:%Y-%m-%d}.")
    return Breakdown(by_year, tuple(notes), by_month)


class _Silence(NamedTuple):
    """Of the whole plant, at the audit's samples."""

    down: Mask
    communication_loss: Mask


def _by_day(powers: dict[str, Floats], timeline: Timeline) -> pd.DataFrame:
    codes, starts = period_codes(timeline, "day")[:2]
    return pd.DataFrame(
        {name: group_sum(codes, part * timeline.hours / 1000, len(starts)) for name, part in powers.items()}, starts
    )


def _settled(causes: pd.DataFrame, account: Account) -> pd.DataFrame:
    """The causes of each day [kWh], with delivered energy and outages exactly as the account has them."""
    powers = {"delivered": account.produced, "outage": account.lost, "unknown": account.unknown * (account.known > 0)}
    booked = _by_day({name: part * account.in_service for name, part in powers.items()}, account.timeline)
    # The causes are those of the whole plant. Inverters that did not report are no part of the result.
    known = 1 - np.nan_to_num(ratio(booked["unknown"], booked.clip(lower=0).sum(axis=1)))
    causes = causes.reindex(booked.index, fill_value=0.0).mul(known, axis=0)
    outage = booked["outage"].where(causes["snow"] <= booked["outage"] / 2, 0)
    settled = causes.assign(outage=outage, delivered=booked["delivered"], unexplained=0.0)
    return settled.assign(unexplained=settled["expected"] - settled.drop(columns="expected").sum(axis=1))


def _totals(daily: pd.DataFrame, timeline: Timeline, period: Period) -> pd.DataFrame:
    starts = timeline.periods(period)[1].rename(period)
    sums = daily.groupby(starts[starts.searchsorted(daily.index, side="right") - 1]).sum()
    return sums.reindex(starts, fill_value=0.0)


def _gradual(result: Result, timeline: Timeline) -> Floats:
    """The level at each time, 1 where the trend begins. The last rate goes on to the record's end."""
    first, last = result.segments[0].start, result.segments[-1]
    years = timeline.years + (timeline.start - first) / YEAR
    edges = np.array([0, *((segment.end - first) / YEAR for segment in result.segments)])
    levels = 1 + np.cumsum([0, *(np.diff(edges) * [segment.plr / 100 for segment in result.segments])])
    return np.asarray(
        np.maximum(np.interp(years, edges, levels) + last.plr / 100 * np.maximum(years - edges[-1], 0), 0.01)
    )


def _causes(
    ds: xr.Dataset, found: LossFactors, gradual: Floats, power: Floats, silence: _Silence
) -> tuple[dict[str, Floats], Mask]:
    """Expected power, each loss and the delivered power at every sample [W], and where the weather is known."""
    codes, marked, limits = found.index.codes, found.left_out, limits_of(found, power)
    # Strings that were down at the start are a loss too, so steps count from the best level.
    factors = {"gradual": gradual, "steps": (found.steps / found.steps.max())[codes], "soiling": found.soiling[codes]}
    level, communication_loss = np.prod(list(factors.values()), axis=0), silence.communication_loss
    snow = marked["snow"] & ~communication_loss & ~_too_warm_for_snow(ds, silence.down)
    down = silence.down | (marked["commissioning"] & ~communication_loss)
    reduced = marked["outage"] & ~down & ~communication_loss  # a sudden dip, in which the plant still ran
    running = np.isfinite(power) & ~(snow | down | reduced | communication_loss)
    limited = marked["clipping"] | marked["curtailment"]
    ideal, from_weather = ideal_power(ds, power / level, running, limited)
    if limited.any():
        limited = limited | limits.partly_clipped(ideal * level)
        ideal, from_weather = ideal_power(ds, power / level, running, limited)

    parts, left = {"expected": ideal}, ideal
    for cause, factor in factors.items():
        parts[cause], left = left * (1 - factor), left * factor
    allowed = np.minimum(left, np.minimum(limits.export, limits.ceiling))
    is_unlogged = communication_loss | (np.isnan(power) & ~(down | snow))
    delivered = np.where(is_unlogged, allowed, np.nan_to_num(power))
    # What is missing at a sample goes to the one cause that marks it, once the inverters' limit has had its part.
    clipped = np.where(snow | ~from_weather & running, 0, np.maximum(left - limits.ceiling, 0))
    curtailed = limited & np.isfinite(limits.export)
    causes = {"snow": snow, "outage": down, "steps": reduced, "curtailment": curtailed, "clipping": limited}
    blamed = np.select(list(causes.values()), [list(REMEDIES).index(cause) for cause in causes], len(REMEDIES) - 1)
    for number, cause in enumerate(REMEDIES):
        parts[cause] = parts.get(cause, 0) + (left - clipped - delivered) * (blamed == number)
    return parts | {"clipping": parts["clipping"] + clipped, "delivered": delivered}, from_weather


def _too_warm_for_snow(ds: xr.Dataset, dead: Mask) -> Mask:
    """Dead spells in which the modules warm up on most days, as they cannot under snow."""
    measured = [name for name in ("temp_module", "temp_air") if has(ds, name)]
    warm, timeline = np.zeros(len(dead), bool), timeline_of(ds)
    if measured:
        thawed = group_max(timeline.day, values(ds, measured[0]), len(timeline.days))[timeline.day] > _THAWED
        for start, stop in zip(*runs(dead), strict=True):
            warm[start:stop] = thawed[start:stop].mean() > 0.5
    return warm


def _notes(found: LossFactors, unknown: float, without_weather: float) -> list[str]:
    notes = []
    if unknown > 0.002:
        notes.append(f"Gaps with no word of the plant, about {100 * unknown:.1f} % of its energy, are left out.")
    if without_weather > 0.05:
        notes.append(
            f"Irradiance is missing for {100 * without_weather:.0f} % of the energy. For that time, the losses to "
            "snow and outages are estimated from the season's usual output. Clipping, curtailment and unexplained "
            "losses cannot be estimated."
        )
    if not found.index.timeline.is_subdaily:
        notes.append("Clipping and curtailment do not show in daily or monthly totals.")
    if found.steps[0] < found.steps.max():
        notes.append("Power stepped up during the record, so the time before counts as a loss against the best level.")
    return notes
