"""The one account of a plant: what each inverter delivered, what it should have delivered, and its state.

Availability, the breakdown, the budget, the ranking, the projection and the list of what needs attention all read it.
A system without the power of its inverters is a plant with one member.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.analysis.result import Result
from plr_notebook.analysis.runner import analyze
from plr_notebook.audit.inverters.comparison import InverterComparison
from plr_notebook.audit.inverters.readings import names_in, out_of_range, with_sound_inverters
from plr_notebook.audit.inverters.series import PlantLossFactors
from plr_notebook.core.dataset import Codes, Floats, Mask, has, site_of, values, variable_attrs, with_values
from plr_notebook.core.errors import PLRError
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import group_sum
from plr_notebook.core.series import period_codes
from plr_notebook.core.timeline import DAY, YEAR, Timeline, timeline_of
from plr_notebook.core.validation import Analysed, checked, require_measured_power
from plr_notebook.losses.contract import in_service
from plr_notebook.losses.remembered import Remembered
from plr_notebook.losses.repaired import is_summed, with_measurements_repaired
from plr_notebook.quality.inverters import InverterStates, has_inverters, inverter_states, producing
from plr_notebook.quality.outages import PART_OF_DAY, TRICKLE, PlantDowntime, plant_downtime

Source = xr.Dataset | Analysed  # a dataset, or the result of a system or a plant
STATES = ("running", "down", "reduced", "not reporting", "not in service")
RUNNING, DOWN, REDUCED, NOT_REPORTING, NOT_IN_SERVICE = range(5)
_FOR_GOOD = 60 * DAY  # most repairs take less

_audits: Remembered[Result | None] = Remembered()
_accounts: Remembered["Account"] = Remembered()


class AccountMember(NamedTuple):
    """One inverter at each sample. What it shares with the whole plant is not in here."""

    name: str
    size: float  # its share of the plant
    power: Floats  # as logged [W]
    in_service: Mask
    down: Mask
    communication_loss: Mask
    unknown: Mask
    lost: Floats  # W
    unlogged: Floats  # W that it gives while `unknown`, if it runs


@dataclass(frozen=True, eq=False)
class Daily:
    """Tables are (member, day), in kWh. Coarser data have a column for each of their intervals."""

    names: list[str]
    starts: pd.DatetimeIndex
    delivered: Floats  # as the member logged it
    lost: Floats  # to outages
    unreported: Floats  # what it gave, or would have given, while it did not report
    state: Codes  # positions in STATES. Steps are findings, so none is REDUCED yet
    is_shared: Mask  # (day,): the whole plant was down or silent

    @property
    def possible(self) -> Floats:
        """What each would have delivered had it run and reported."""
        return np.asarray(np.maximum(self.delivered, 0) + self.lost + self.unreported)


@dataclass(frozen=True, eq=False)
class Account:
    """Arrays are over the samples of `ds`."""

    ds: xr.Dataset  # with faults of measurement repaired. Nothing is filled in or scaled up
    power: Floats  # the meter's, or that of the inverters that report [W]
    inverters: InverterStates | None
    whole: PlantDowntime
    findings: tuple[Finding, ...]  # of single inverters' clocks and units
    notes: tuple[str, ...]
    comparison: InverterComparison | None = None  # the audit's; a saved run does not keep it

    @classmethod
    def of(cls, ds: xr.Dataset, audited: Result | None = None) -> "Account":
        """`audited` is a result on these data, whose repairs of units and irradiance are used."""
        ds, notes = with_measurements_repaired(audited) if audited else (ds, [])
        ds, findings = ds.transpose("time", ...), list[Finding]()
        if not (values(ds, "power") > 0).any():
            raise PLRError("Power is never above zero. Check that the right column was read as power, and its sign.")
        if has_inverters(ds):
            ds = ds.rename({ds["inverter_power"].dims[1]: "inverter"})
            is_sum, (ds, findings) = is_summed(ds), with_sound_inverters(ds)
            if is_sum:  # the reader scales a sum up where inverters are missing
                ds = with_values(ds, power=_sum_of(ds["inverter_power"].to_numpy()))
        if (invalid := out_of_range(values(ds, "power"))).any():
            ds = with_values(ds, power=np.where(invalid, np.nan, values(ds, "power")))
            notes.append(f"Readings of power far outside the plant's range count as missing: {invalid.sum():,}.")
        if not has_inverters(ds):
            return cls(ds, values(ds, "power"), None, plant_downtime(ds, values(ds, "power")), (), tuple(notes))
        states = inverter_states(ds)
        power = values(ds, "power") if is_sum and not states.has_meter else states.output
        whole = plant_downtime(ds, power, power + states.lost.sum(1) + states.unlogged.sum(1) * (states.unseen > 0))
        # The meter runs, and no inverter reports.
        whole.communication_loss[~whole.silent & whole.bright & ~(ds["inverter_power"].to_numpy() > 0).any(axis=1)] = 1
        comparison = audited.losses.comparison if audited and isinstance(audited.losses, PlantLossFactors) else None
        return cls(ds, power, states, whole, tuple(findings), tuple(notes), comparison)

    @cached_property
    def timeline(self) -> Timeline:
        return timeline_of(self.ds)

    @cached_property
    def produced(self) -> Floats:
        """Metered power [W], with what an energy counter shows across gaps; NaN where nothing is known."""
        power, whole = self.power, self.whole
        logged = np.where(whole.unlogged > 0, np.minimum(np.nan_to_num(power), 0), np.nan_to_num(power))
        return np.where(whole.unknown & np.isnan(power), np.nan, logged + whole.unlogged)

    @cached_property
    def in_service(self) -> Mask:
        """From commissioning on, or else from the first output."""
        return in_service(self.ds, self.produced)[0]

    @cached_property
    def lost(self) -> Floats:
        """Power lost to outages [W]."""
        # An interval at an outage's edge may have been charged to an inverter already.
        return np.asarray(np.maximum(self.whole.lost * (1 - self.absent), self._sums.lost) * self.in_service)

    @cached_property
    def unknown(self) -> Floats:
        """Power that was due while nothing tells whether the plant, or a part of it, ran [W]."""
        whole = self.whole
        return np.asarray(
            whole.expected.power * whole.unknown * self._sums.serving
            + self._sums.unlogged
            + whole.lost * self._sums.gone
        )

    @cached_property
    def known(self) -> Floats:
        """The share of the plant whose output is known [-]."""
        whole, is_logged = self.whole, np.isfinite(self.power)
        is_known = ~whole.unknown & (is_logged | (whole.down + whole.communication_loss > 0))
        return np.asarray(is_known * np.maximum(1 - self._sums.unseen - (whole.down > 0) * self._sums.gone, 0))

    @property
    def absent(self) -> Floats:
        """The share of the plant that an outage of the whole does not touch: not built yet, or long unheard of."""
        return np.asarray(1 - self._sums.serving + self._sums.gone)

    def members(self) -> Iterator[AccountMember]:
        """The inverters that ever produce, one at a time; none for a system without their power."""
        if (states := self.inverters) is None:
            return
        table, names, day = self.ds["inverter_power"].to_numpy(), names_in(self.ds), self.timeline.day
        for number, column in enumerate(np.flatnonzero(producing(self.ds))):
            power, communication_loss = table[:, column], states.communication_loss[:, number]
            # An inverter without output so far may not have been built, unless the site says when all was.
            ran = (power > 0) & ~states.down[:, number] | communication_loss | (self.whole.communication_loss > 0)
            serving = self.in_service if site_of(self.ds).commissioned else day >= day[np.argmax(ran)]
            down, unknown, lost, unlogged = (
                part[:, number] * serving for part in (states.down, states.unknown, states.lost, states.unlogged)
            )
            size = float(states.sizes[number])
            yield AccountMember(names[column], size, power, serving, down, communication_loss, unknown, lost, unlogged)

    @cached_property
    def daily(self) -> Daily:
        timeline, whole = self.timeline, self.whole
        codes, starts = period_codes(timeline, "day")[:2]

        def kwh(power: Floats) -> Floats:
            return group_sum(codes, power * timeline.hours, len(starts)) / 1000

        def on_days(mask: Mask) -> Mask:
            return np.asarray(np.bincount(codes, mask, len(starts)) > 0)

        shared_loss, shared_gap = whole.lost * self.in_service, whole.expected.power * whole.unknown * self.in_service
        rows = {site_of(self.ds).name or "system": (kwh(self.produced), kwh(shared_loss), kwh(shared_gap))}
        serving = [on_days(self.in_service)]
        if self.inverters:
            rows, serving = {}, []
            shared_gap = shared_gap + np.nan_to_num(self.produced) * (whole.communication_loss > 0)
            for own in self.members():
                share, is_gone = own.size * own.in_service, self._is_gone(own)
                lost = np.maximum(own.lost, shared_loss * share * ~is_gone)
                gap = own.unlogged + share * (shared_gap + shared_loss * is_gone)
                gap += own.size * own.communication_loss * (np.nan_to_num(self.produced) + self.lost)
                rows[own.name] = kwh(own.power), kwh(lost), kwh(gap)
                serving.append(on_days(own.in_service))
        delivered, lost, unreported = np.array(list(rows.values())).transpose(1, 0, 2)
        state = np.where(serving, _states(delivered, lost, unreported), NOT_IN_SERVICE)
        plant = _states(
            kwh(np.nan_to_num(self.produced) * (whole.communication_loss == 0) + self._sums.lost + self._sums.unlogged)[
                None
            ],
            kwh(shared_loss)[None],
            kwh(shared_gap)[None],
        )
        return Daily(list(rows), starts, delivered, lost, unreported, state, plant[0] != RUNNING)

    def stopped(self) -> list[tuple[pd.Timestamp, float]]:
        """For each inverter that has long given nothing while the plant runs: since when, and its share [-]."""
        daily, found = self.daily, []
        recent = daily.possible[:, daily.starts >= self.timeline.end - YEAR].sum(axis=1)
        last_run = np.flatnonzero(~daily.is_shared).max(initial=0)
        for number, own in enumerate(self.members()):
            ran = (own.power > 0) & ~own.down | own.communication_loss
            since = self.timeline.local[ran][-1].normalize() + max(self.timeline.step, DAY)
            if daily.starts[last_run] - since > _FOR_GOOD:
                found.append((since, float(recent[number] / recent.sum())))
        return sorted(found)

    def _is_gone(self, member: AccountMember) -> Mask:
        """Where it logs nothing, and was unheard of already when the plant last ran."""
        assert self.inverters is not None
        if not member.unknown.any():
            return member.unknown
        lit = self.inverters.lit
        last_lit = np.maximum.accumulate(np.where(lit, np.arange(len(lit)), 0))
        return np.asarray(member.unknown[last_lit] & np.isnan(member.power))

    @cached_property
    def _sums(self) -> "_Sums":
        sums = _Sums(*np.zeros((5, len(self.timeline.utc))))
        if self.inverters is None:
            return sums._replace(serving=sums.serving + 1)
        is_unmetered = self.inverters.unseen > 0
        for own in self.members():
            sums.lost[:] += own.lost
            sums.unlogged[:] += own.unlogged * is_unmetered
            sums.unseen[:] += own.size * (own.unknown & is_unmetered)
            sums.gone[:] += own.size * self._is_gone(own)
            sums.serving[:] += own.size * own.in_service
        return sums


class _Sums(NamedTuple):
    """Over the inverters, at each sample."""

    lost: Floats  # W
    unlogged: Floats  # W that no meter has seen either
    unseen: Floats  # their share of the plant
    gone: Floats  # the share that was unheard of when the plant last ran
    serving: Floats  # the share that is in service


def account_of(source: Source) -> Account:
    """The account of a dataset, a system's result or a plant's. All three give the same one."""
    require_measured_power(source.data if isinstance(source, Result) else data_of(source))
    audited = audited_of(source)
    ds = audited.data if audited else data_of(source)
    return _accounts.get((audited.losses,), lambda: Account.of(ds, audited)) if audited else Account.of(ds)


def result_of(source: Any) -> Any:
    """The result of a plant as one system; anything else as it is."""
    return getattr(source, "whole", source) if not isinstance(source, xr.Dataset) else source


def data_of(source: Source) -> xr.Dataset:
    """The data of a source. A plant needs no meter."""
    ds = checked(source, needs=None)
    if has(ds, "power") or not has(ds, "inverter_power") or "inverter" not in ds.dims:
        return checked(ds)
    total = _sum_of(ds["inverter_power"].transpose("time", "inverter").to_numpy())
    return checked(ds.assign(power=("time", total, variable_attrs("power", summed="inverters"))))


def audited_of(source: Source) -> Result | None:
    """The source's own result if it has an audit, or else that of "auto"; None if the record allows none."""
    result = result_of(source)
    if not isinstance(result, Result):
        return _by_auto(data_of(source))
    data = source.data  # a plant saved by an early release has a computed series as its result's data
    if result.losses is not None and result.data is data:
        return result
    recipe = result.recipe if result.is_audited else "auto"
    return _audits.get((data, *result.recipe.active("audit")), lambda: _by_auto(data, recipe))


def _by_auto(ds: xr.Dataset, recipe: Any = "auto") -> Result | None:
    with suppress(PLRError):
        return analyze(ds, recipe)
    return None


def _sum_of(table: Floats) -> Floats:
    total, is_logged = np.zeros(len(table)), np.zeros(len(table), bool)
    for column in table.T:
        total += np.nan_to_num(column)
        is_logged |= np.isfinite(column)
    return np.where(is_logged, total, np.nan)


def _states(delivered: Floats, lost: Floats, unreported: Floats) -> Codes:
    """Each day's state. A day too dark to show one, and without output, keeps that of the day before."""
    possible = np.maximum(delivered, 0) + lost + unreported
    state = np.select([unreported > possible / 2, lost > PART_OF_DAY * possible], [NOT_REPORTING, DOWN], RUNNING)
    is_telling = (state != RUNNING) | (possible > TRICKLE * np.quantile(possible, 0.9, axis=1, keepdims=True))
    latest = np.maximum.accumulate(np.where(is_telling, np.arange(state.shape[1]), 0), axis=1)
    return np.take_along_axis(state, latest, axis=1)
