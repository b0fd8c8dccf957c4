"""Availability: outages told apart from lost communication, and the time and energy that they cost."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.core.dataset import Floats, Mask, has, values
from plr_notebook.core.display import Reportable
from plr_notebook.core.grouping import group_sum, ratio, runs
from plr_notebook.core.labelled import labelled, merged, scalars
from plr_notebook.core.timeline import HOUR, timeline_of
from plr_notebook.core.validation import Analysed
from plr_notebook.losses.account import Account, account_of
from plr_notebook.losses.contract import counted_time
from plr_notebook.losses.wording import amount
from plr_notebook.quality.expected_power import Expected
from plr_notebook.quality.inverters import InverterStates

PLANT = "plant"

_EVENT = {"start": "M8[ns]", "end": "M8[ns]", "what": str, "kind": str, "hours": float, "lost_kwh": float}
_FREEZING = 1.0  # °C
_WIDEST_BOUNDS = 0.05  # of the energy


@dataclass(frozen=True, eq=False, repr=False)
class Availability(Reportable):
    """Hours are of daylight; in `monthly` an inverter's count by its share of the plant.

    Attributes
    ----------
    monthly : pandas.DataFrame
        `produced_kwh`, `lost_kwh`, `unknown_kwh` (due while the state is unknown), `excluded_kwh` (lost in excluded
        time), and hours of `daylight`, `outage`, `communication` and `unknown`.
    events : pandas.DataFrame
        `start`, `end`, `what`, `kind` (outage, communication or unknown), `hours`, `lost_kwh`.
    power : xarray.Dataset
        Over time, whatever is excluded: `produced` [W], with what the log lacks filled in where it is known, `lost`
        [W], and the share of the plant whose output is `known` [-].
    notes : tuple[str, ...]
        What was assumed, modelled or left out.
    """

    monthly: pd.DataFrame
    events: pd.DataFrame
    power: xr.Dataset
    notes: tuple[str, ...] = ()

    @property
    def lost_kwh(self) -> float:
        """The energy that outages cost [kWh]."""
        return float(self.monthly["lost_kwh"].sum())

    @property
    def by_energy(self) -> float:
        """Produced over produced plus lost energy [-], in the time in which the plant's state is known."""
        return float(with_shares(self.monthly.sum().to_frame().T)["by_energy"].iloc[0])

    @property
    def by_time(self) -> float:
        """The share of daylight in which the plant ran [-], of that in which its state is known."""
        return float(with_shares(self.monthly.sum().to_frame().T)["by_time"].iloc[0])

    @property
    def coverage(self) -> float:
        """The share of daylight in which the plant's state is known [-]."""
        return float(1 - self.monthly["unknown_hours"].sum() / self.monthly["daylight_hours"].sum())

    @property
    def by_energy_bounds(self) -> tuple[float, float]:
        """`by_energy` if the plant was down, and if it ran, whenever its state is unknown [-]."""
        produced, lost, unknown = self.monthly[["produced_kwh", "lost_kwh", "unknown_kwh"]].sum()
        low, high = ratio([produced, produced + unknown], produced + lost + unknown)
        return float(low), float(high)

    @property
    def is_uncertain(self) -> bool:
        """Whether so much is unknown that only the bounds should be quoted."""
        return bool(np.ptp(self.by_energy_bounds) > _WIDEST_BOUNDS)

    def to_xarray(self) -> xr.Dataset:
        """The record's availability, `monthly` over `month`, and `events` over `event`."""
        names = [*self.monthly.columns, *self.events.columns]
        units = {name: "kWh" if name.endswith("kwh") else "h" if name.endswith("hours") else "1" for name in names}
        return merged(
            scalars("1", by_energy=self.by_energy, by_time=self.by_time, coverage=self.coverage),
            labelled(self.monthly, units, "monthly_"),
            labelled(self.events.rename_axis("event"), units, "event_"),
        )

    def __repr__(self) -> str:
        counts, (low, high) = self.events["kind"].value_counts(), self.by_energy_bounds
        known = f"{100 * self.by_energy:.2f} % by energy, {100 * self.by_time:.2f} % by daylight time"
        lines = [
            f"Availability: between {100 * low:.1f} % and {100 * high:.1f} % by energy, as the state is unknown for "
            f"{100 * (1 - self.coverage):.0f} % of daylight. In the rest: {known}"
            if self.is_uncertain
            else f"Availability: {known}",
            f"Outages: {counts.get('outage', 0)}, which cost {amount(self.lost_kwh, 'kWh')}.",
        ]
        if "communication" in counts:
            lines[-1] += f" Losses of communication, which cost nothing: {counts['communication']}."
        return "\n".join(lines + [f"Note: {note}" for note in self.notes])


def availability(
    ds: xr.Dataset | Analysed,
    *,
    exclude: Iterable[Any] = (),
    causes: pd.DataFrame | None = None,
    min_irradiance: float | None = None,
) -> Availability:
    """Time and energy lost to outages, by month.

    `power` is the meter. With `inverter_power`, a silent inverter is down only if the meter misses its share. With
    `energy_counter`, a silent plant is down only if the counter stood still. Irradiance sizes the loss. Time counts
    from the site's `commissioned`, or else from the first output.

    Parameters
    ----------
    ds : xarray.Dataset or Result
        From `plr.read`, or a result of `plr.analyze` or `plr.analyze_plant`. From two years on, the audit's repairs
        of units and irradiance are used.
    exclude : list, optional
        What counts neither for nor against the plant: periods as `(start, end)` in local time, the end not
        included, and causes by name. A cause is one of `causes`, or "snow" for standstill on days of frost.
    causes : pandas.DataFrame, optional
        The operator's log, with the columns `start`, `end` and `cause`.
    min_irradiance : float, optional
        Only time with this much plane-of-array irradiance counts. [W/m²]

    Returns
    -------
    Availability
        With `by_energy` and `by_time` [-], `lost_kwh` [kWh], `monthly` and `events`.

    Examples
    --------
    >>> result = plr.analyze(plr.example("dusty"))
    >>> availability = plr.availability(result, exclude=[("2016-03-01", "2016-03-05")], min_irradiance=50)
    >>> round(availability.by_energy, 2)
    0.99

    References
    ----------
    Deline et al. (2020), PV Fleet Performance Data Initiative: March 2020 Methodology Report, NREL/TP-5K00-76687.
    """
    return availability_of(account_of(ds), exclude, causes, min_irradiance)


def availability_of(
    account: Account,
    exclude: Iterable[Any] = (),
    causes: pd.DataFrame | None = None,
    min_irradiance: float | None = None,
) -> Availability:
    """The account under the terms of a contract."""
    ds, whole, produced, lost = account.ds, account.whole, account.produced, account.lost
    time = counted_time(ds, produced, whole.expected.daylight, whole.down > 0, exclude, causes, min_irradiance)
    series = {"produced": (produced, "W"), "lost": (lost, "W"), "known": (account.known, "1")}
    counts = time.in_service & time.bright_enough & ~time.excluded
    hours = account.timeline.hours * (time.daylight & counts)
    powers = {
        "produced": np.maximum(produced, 0) * counts,
        "lost": lost * counts,
        "unknown": account.unknown * counts,
        "excluded": lost * time.excluded,
    }
    monthly = _monthly(account, hours, powers)
    power = {name: ("time", part.copy(), {"units": unit}) for name, (part, unit) in series.items()}
    notes = _notes(ds, account.inverters, whole.lost * counts, whole.expected, monthly.sum())
    return Availability(
        monthly,
        _events(account, hours, counts),
        xr.Dataset(power, ds["time"].coords),
        (*account.notes, *time.notes, *notes),
    )


def with_shares(totals: pd.DataFrame) -> pd.DataFrame:
    """Rows of `Availability.monthly`, or sums of them, with their `by_energy` and `by_time`."""
    known_hours = totals["daylight_hours"] - totals["unknown_hours"] - 1e-9
    by_energy = 1 - ratio(totals["lost_kwh"], totals["produced_kwh"] + totals["lost_kwh"])
    return totals.assign(by_energy=by_energy, by_time=np.maximum(1 - ratio(totals["outage_hours"], known_hours), 0))


def lowest_by_energy(totals: pd.DataFrame) -> Floats:
    """For such rows, `by_energy` if the plant was down whenever its state is unknown."""
    return ratio(totals["produced_kwh"], totals[["produced_kwh", "lost_kwh", "unknown_kwh"]].sum(axis=1))


def _monthly(account: Account, hours: Floats, powers: dict[str, Floats]) -> pd.DataFrame:
    timeline, whole = account.timeline, account.whole
    month, starts = timeline.periods("month")
    shares = {
        "outage": whole.down * (1 - account.absent),
        "communication": whole.communication_loss.copy(),
        "unknown": whole.unknown + whole.down * account.absent,
    }
    for own in account.members():
        for share, mask in zip(shares.values(), (own.down, own.communication_loss, own.unknown), strict=True):
            share += own.size * mask
    columns = {f"{name}_kwh": power * timeline.hours / 1000 for name, power in powers.items()}
    columns |= {"daylight_hours": hours} | {
        f"{kind}_hours": hours * np.minimum(share, 1) for kind, share in shares.items()
    }
    table = pd.DataFrame({name: group_sum(month, column, len(starts)) for name, column in columns.items()}, starts)
    return with_shares(table.rename_axis("month"))


def _events(account: Account, hours: Floats, counts: Mask) -> pd.DataFrame:
    timeline, whole, nothing, awake = account.timeline, account.whole, np.zeros(len(hours)), hours > 0
    sources = [
        (PLANT, "outage", whole.down > 0, whole.lost * (1 - account.absent), awake),
        (PLANT, "communication", whole.communication_loss > 0, nothing, awake),
        (PLANT, "unknown", whole.unknown, nothing, awake),
    ]
    lit = account.inverters.lit if account.inverters else awake
    for own in account.members():
        masks = {"outage": own.down, "communication": own.communication_loss, "unknown": own.unknown}
        sources += [
            (own.name, kind, mask, own.lost if kind == "outage" else nothing, lit)
            for kind, mask in masks.items()
            if mask.any()
        ]
    rows = []
    for what, kind, mask, lost, telling in sources:
        lost = lost * counts
        for start, stop in _spells(mask & counts, telling & counts):
            end = timeline.local[stop - 1] + float(timeline.hours[stop - 1]) * HOUR
            wide = slice(max(start - 1, 0), stop + 1)
            spent = float(hours[start:stop] @ mask[start:stop])
            rows.append(
                (timeline.local[start], end, what, kind, spent, float(lost[wide] @ timeline.hours[wide]) / 1000)
            )
    return (
        pd.DataFrame(rows, columns=list(_EVENT)).astype(_EVENT).sort_values("start", kind="stable", ignore_index=True)
    )


def _spells(mask: Mask, telling: Mask) -> list[tuple[int, int]]:
    """Runs of `mask`, unbroken by the nights, in which nothing can be told."""
    rows = np.flatnonzero(telling | mask)
    spells = [(int(rows[start]), int(rows[stop - 1]) + 1) for start, stop in zip(*runs(mask[rows]), strict=True)]
    return [(start, stop) for start, stop in spells if telling[start:stop].any()]


def _notes(
    ds: xr.Dataset, states: InverterStates | None, plant_lost: Floats, expected: Expected, totals: pd.Series
) -> list[str]:
    notes, energy = [], plant_lost * timeline_of(ds).hours / 1000
    if states is None:
        notes.append("Without the power of each inverter, only outages of the whole plant show.")
    elif not states.has_meter:
        notes.append("Power is the sum of the inverters, not a meter, so an inverter that logs zero counts as down.")
    if energy.any() and not has(ds, "energy_counter"):
        notes.append("Without an energy counter, zero power in daylight counts as an outage.")
    if unknown := totals["unknown_hours"]:
        notes.append(
            f"For {unknown:,.0f} daylight hours it is unknown whether the plant ran. They are left out; "
            f"as outages they would cost {amount(totals['unknown_kwh'], 'kWh')}."
        )
    if totals["excluded_kwh"]:
        notes.append(f"Outages in the excluded time cost a further {amount(totals['excluded_kwh'], 'kWh')}.")
    if (guessed := float(energy @ ~expected.from_weather)) > 0.05 * energy.sum():
        notes.append(f"{amount(guessed, 'kWh')} of the loss is the season's usual output, for want of irradiance.")
    if has(ds, "temp_air") and (frozen := float(energy @ (values(ds, "temp_air") < _FREEZING))) > 0.05 * energy.sum():
        notes.append(f"{amount(frozen, 'kWh')} of the loss fell in freezing weather, and may be snow.")
    return notes
