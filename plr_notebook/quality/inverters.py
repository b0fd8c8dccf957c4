"""Which silent inverters are down, and which only fail to report, by comparing the inverters with the meter."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import Codes, Floats, Mask, has, values, with_values
from plr_notebook.core.grouping import group_sum, ratio
from plr_notebook.core.step import Preparation, setting
from plr_notebook.core.timeline import DAY, Timeline, timeline_of
from plr_notebook.quality.outages import AWAKE, GOOD_LIGHT, SILENT, TRICKLE

_LIT = 0.03  # of the plant's peak: less is too little to compare
_NEARBY_DAYS = 31
_FEWEST_EXAMPLES = 5


@dataclass(frozen=True, eq=False)
class InverterStates:
    """Arrays are (samples, inverters), and False or 0 wherever no inverter reports."""

    names: list[str]
    sizes: Floats  # each inverter's share of the plant
    lit: Mask  # (samples,): the plant gives enough for silence to mean something
    down: Mask  # produces nothing
    communication_loss: Mask  # does not report, but the meter sees its output
    unknown: Mask  # logs nothing, and no meter tells whether it runs
    lost: Floats  # power that is missing at the meter because an inverter is down [W]
    unlogged: Floats  # power of `unknown` inverters if they run [W]
    has_meter: bool  # False if `power` is merely the sum of the inverters, and no counter stands in
    output: Floats  # (samples,): the plant's power [W] less that of `unknown` inverters where no meter has it
    unseen: Floats  # (samples,): the share of the plant that `output` lacks


def inverter_states(ds: xr.Dataset) -> InverterStates:
    """Compare `inverter_power` with `power`, the meter. A lone inverter has nothing to be compared with."""
    timeline, logged, plant = timeline_of(ds), values(ds, "power"), _Readings.of(ds)
    reported, lit = plant.reported, plant.lit
    silent = _unusually_silent(plant)
    any_silent = silent.any(axis=1)
    has_meter = is_metered = ds["power"].attrs.get("summed") != "inverters" and not _is_sum(logged, plant)
    meter = logged
    if not has_meter:
        counted = values(ds, "energy_counter") if has(ds, "energy_counter") else np.full(len(meter), np.nan)
        counted = np.diff(counted, prepend=np.nan) / timeline.hours
        has_meter = not _is_sum(counted, plant)
        meter = counted if has_meter else np.where(any_silent, np.nan, meter)  # it may be scaled up there
    usual_gain = _typical(ratio(meter, reported)[lit])
    metered = lit & (meter > 0.5 * reported * usual_gain)
    rows = metered & ~any_silent
    gain = _nearby(meter[rows], reported[rows], timeline.day[rows], len(timeline.days), usual_gain)[timeline.day]
    # Only inverters that fall silent are worked on, and only their columns take memory.
    which = np.flatnonzero(silent.any(axis=0))
    down, communication_loss, unknown = (np.zeros(silent.shape, bool, "F") for _ in range(3))
    lost, unlogged = (np.zeros(silent.shape, order="F") for _ in range(2))
    unreported = np.zeros(len(logged))
    if len(which):
        expected, power, silent = _expected(plant, silent, which), plant.power[:, which], silent[:, which]
        logs_zero = np.isfinite(power)
        culprits, judged = _judge(silent, logs_zero, expected, meter / gain - reported, metered & has_meter, timeline)
        down[:, which] = culprits | (silent & logs_zero & ~judged)  # without a meter, a zero is taken at its word
        unknown[:, which], communication_loss[:, which] = silent & ~logs_zero & ~judged, silent & judged & ~culprits
        for own, number in zip(expected.T, which, strict=True):
            short = _shortfall_at_edges(down[:, number], plant.reporting[:, number], plant.power[:, number], own)
            lost[:, number] = gain * (own * down[:, number] + short)
            unlogged[:, number] = gain * own * unknown[:, number]
            unreported += own * communication_loss[:, number]
    sizes = plant.peaks / plant.peaks.sum()
    as_logged = ~plant.reporting.any(axis=1) | ((logged > 0) & (is_metered | ~any_silent))
    output = np.where(as_logged, logged, gain * (reported + unreported))
    unseen = np.where(as_logged, 0, unknown[:, which] @ sizes[which])
    return InverterStates(
        plant.names, sizes, lit, down, communication_loss, unknown, lost, unlogged, has_meter, output, unseen
    )


def without_inverter_outages(ds: xr.Dataset, least_running: float = 0.4) -> tuple[xr.Dataset, InverterStates]:
    """`ds` with the power that the whole plant would have given, and the states that it rests on.

    Power is left empty where less than `least_running` of the plant stands for the whole.
    """
    states, meter = inverter_states(ds), values(ds, "power")
    unlogged = states.unlogged.sum(axis=1) * (states.unseen > 0)
    whole = np.where(meter > 0, states.output + unlogged + states.lost.sum(axis=1), meter)
    return with_values(ds, power=np.where((meter > 0) & (meter < least_running * whole), np.nan, whole)), states


def producing(ds: xr.Dataset) -> Mask:
    """Which inverters ever give output. Only these are in `InverterStates`."""
    table = ds["inverter_power"].transpose("time", ...).values
    found = np.asarray((table[::97] > 0).any(axis=0))  # a sample mostly settles it
    found[~found] = (table[:, ~found] > 0).any(axis=0)
    return found


def has_inverters(ds: xr.Dataset) -> bool:
    return "inverter_power" in ds.variables and ds["inverter_power"].ndim == 2 and int(producing(ds).sum()) > 1


class InverterOutages(Preparation):
    """Add back to the meter what inverters lost while they were down, so that early faults do not pass for a gain.

    Deline et al. (2020), NREL/TP-5K00-76687, sections 4.3 and 5.1.
    """

    least_running: float = setting(
        0.4,
        "The running inverters must make up at least this share of the plant to be scaled up for the rest.",
        low=0,
        high=1,
    )

    def apply(self, ds: xr.Dataset) -> xr.Dataset:
        if not has_inverters(ds):
            return ds
        corrected, states = without_inverter_outages(ds, self.least_running)
        lost_kwh = states.lost.sum(axis=1) @ timeline_of(ds).hours / 1000
        return corrected.assign_attrs(note=f"Power is corrected for {lost_kwh:,.0f} kWh lost to inverter outages.")


@dataclass(frozen=True, eq=False)
class _Readings:
    """Of the inverters that ever produce. Tables are (samples, inverters), with each inverter's values together."""

    timeline: Timeline
    names: list[str]
    power: Floats
    peaks: Floats  # W
    reporting: Mask  # it shows output
    reported: Floats  # (samples,): their sum [W]
    light: Floats  # (samples,): that sum as a share of their peaks

    @classmethod
    def of(cls, ds: xr.Dataset) -> "_Readings":
        several, alive, timeline = ds["inverter_power"].transpose("time", ...), producing(ds), timeline_of(ds)
        power = np.asfortranarray(several.values if alive.all() else several.values[:, alive], float)
        peaks = np.array([np.quantile(column[column > 0], 0.99) for column in power.T])
        reporting, size = power > SILENT * peaks, len(timeline.days)
        # A dead inverter may report a trickle, on days on which the others are in good light.
        tops = np.fmax.reduceat(power, np.searchsorted(timeline.day, np.unique(timeline.day))) / peaks
        best = np.fmax.reduce(tops, axis=1, keepdims=True)
        is_trickle = np.zeros((size, len(peaks)), bool)
        is_trickle[np.unique(timeline.day)] = (tops < TRICKLE * np.minimum(best, 1)) & (best > GOOD_LIGHT)
        reported, possible = np.zeros((2, len(power)))
        for column, reports, peak, days in zip(power.T, reporting.T, peaks, is_trickle.T, strict=True):
            if days.any():
                reports &= ~days[timeline.day]
            reported += np.where(reports, column, 0)
            possible += reports * peak
        names = [str(name) for name in several[several.dims[1]].values[alive]]
        return cls(timeline, names, power, peaks, reporting, reported, np.nan_to_num(ratio(reported, possible)))

    @property
    def lit(self) -> Mask:
        return self.light > _LIT * (1 if self.timeline.is_subdaily else 0.1)


def _typical(column: Floats, otherwise: float = 1.0) -> float:
    column = column[column > 0]
    return float(np.median(column)) if column.size else otherwise


def _is_sum(meter: Floats, plant: _Readings) -> bool:
    """Whether the meter shows nothing but the inverters' sum, as far as rounding lets one tell."""
    read = plant.lit & np.isfinite(meter)
    if read.sum() < _FEWEST_EXAMPLES:
        return True
    total, rounding, all_run = np.zeros(read.sum()), _resolution(meter[read]) / 2, np.ones(read.sum(), bool)
    for column in (column[read] for column in plant.power.T):
        total += np.nan_to_num(column)
        rounding += _resolution(column) / 2
        all_run &= column > 0
    excess, peak = meter[read] - total, np.quantile(total, 0.99)
    agrees = np.abs(excess) <= rounding + SILENT * peak
    sees_more = (excess > rounding + _LIT * peak) & ~all_run
    return bool(agrees.mean() > 0.9 and sees_more.sum() < _FEWEST_EXAMPLES)


def _resolution(column: Floats) -> float:
    steps = np.diff(np.unique(column[np.isfinite(column)]))
    return float(steps.min()) if steps.size else 0.0


def _nearby(top: Floats, bottom: Floats, day: Codes, days: int, otherwise: float) -> Floats:
    """For each day, the quotient of two sums over the surrounding month, joined by a line across longer gaps."""
    daily = [group_sum(day, part, days) for part in (top, bottom)]
    anchors = np.flatnonzero((daily[0] > 0) & (daily[1] > 0))
    if not anchors.size:
        return np.full(days, otherwise)
    sums = (np.convolve(part, np.ones(_NEARBY_DAYS))[anchors + _NEARBY_DAYS // 2] for part in daily)
    return np.asarray(np.interp(np.arange(days), anchors, ratio(*sums)))


def _expected(plant: _Readings, silent: Mask, which: Codes) -> Floats:
    """The power of some inverters by that of the others [W], allowing for size, heading, shade and ageing."""
    timeline, lit, rows = plant.timeline, plant.lit, np.flatnonzero(plant.reported > 0)
    complete = lit & ~silent.any(axis=1)
    examples = np.asfortranarray(~silent[rows] & (complete if complete.sum() > 0.1 * lit.sum() else lit)[rows, None])
    expected, day = np.zeros((len(lit), len(which)), order="F"), timeline.day[rows]
    by_day = _by_the_others(plant, rows, examples, which, slots=1)
    by_hour = _by_the_others(plant, rows, examples, which, slots=24) if timeline.is_subdaily else None
    for column, daily in zip(expected.T, by_day, strict=True):
        # Clouds change how headings compare in each hour far more than over a day, so the hours only give the shape.
        shape = daily if by_hour is None else next(by_hour)
        column[rows] = shape * np.nan_to_num(ratio(*(np.bincount(day, part) for part in (daily, shape))))[day]
    return expected


def _by_the_others(plant: _Readings, rows: Codes, examples: Mask, which: Codes, slots: int) -> Iterator[Floats]:
    """For each of `which` in turn, at the samples `rows`."""
    timeline, total = plant.timeline, plant.reported[rows]
    day, days = timeline.day[rows], len(timeline.days)
    cell = (timeline.days.month.to_numpy()[day] - 1) * slots + timeline.utc.asi8[rows] % DAY.value * slots // DAY.value
    level, sizes = plant.light[rows], {}
    # Sizes are learnt against the plant's level, which itself rests on the sizes while some inverters are silent.
    for _ in range(2):
        present = np.zeros(len(rows))
        for number, used in enumerate(examples.T):
            reports = plant.reporting[rows, number]
            own, common, cells = np.where(reports, plant.power[rows, number], 0)[used], level[used], cell[used]
            by_cell = ratio(*(np.bincount(cells, part, 12 * slots) for part in (own, common)))
            by_cell = np.where(np.isnan(by_cell), _typical(by_cell, plant.peaks[number]), by_cell)
            sizes[number] = by_cell, _nearby(own, by_cell[cells] * common, day[used], days, 1.0)
            present += by_cell[cell] * sizes[number][1][day] * reports
        level = np.nan_to_num(ratio(total, present))
    for number in which:
        size, reports = sizes[number][0][cell] * sizes[number][1][day], plant.reporting[rows, number]
        others = ratio(total - np.where(reports, plant.power[rows, number], 0), present - size * reports)
        yield np.asarray(np.nan_to_num(size * others))


def _stretches(silent: Mask, timeline: Timeline) -> Codes:
    """A code for each stretch of one day in which the same inverters are silent."""
    changes = (silent[1:] != silent[:-1]).any(axis=1) | (np.diff(timeline.day) != 0)
    return np.asarray(np.append(0, np.cumsum(changes)), np.intp)


def _unusually_silent(plant: _Readings) -> Mask:
    """Silence beside a reporting inverter that lasts into good light, or all day."""
    timeline, lit, awake = plant.timeline, plant.lit, plant.light > AWAKE
    silent = np.asfortranarray(~plant.reporting & (plant.reported > 0)[:, None])
    for column, reports in zip(silent.T, plant.reporting.T, strict=True):
        if not (column & lit).any():
            column[:] = False
            continue
        codes = _stretches(column[:, None], timeline)
        all_day = (np.bincount(timeline.day, reports) == 0)[timeline.day]
        column &= (np.bincount(codes, awake | (lit & all_day)) > 0)[codes]
    return silent


def _judge(
    silent: Mask, logs_zero: Mask, expected: Floats, hidden: Floats, metered: Mask, timeline: Timeline
) -> tuple[Mask, Mask]:
    """Which silent inverters are down, and where that could be judged. `hidden` is the meter's excess [W]."""
    codes = _stretches(silent, timeline)
    size, first = int(codes[-1]) + 1, np.flatnonzero(np.diff(codes, prepend=-1))
    pairs = zip(expected.T, silent.T, strict=True)
    energies = np.column_stack([group_sum(codes, own * (is_silent & metered), size) for own, is_silent in pairs])
    excess = group_sum(codes, hidden * metered, size)
    down, judged = np.zeros(energies.shape, bool), energies.sum(axis=1) > 0
    was_down = np.zeros(energies.shape[1], bool)
    for stretch in np.flatnonzero(judged):
        suspicion = 2 * was_down + logs_zero[first[stretch]]
        was_down = down[stretch] = _culprits(energies[stretch], energies[stretch].sum() - excess[stretch], suspicion)
    return down[codes], judged[codes, None]


def _culprits(energies: Floats, missing: float, suspicion: Codes) -> Mask:
    """The inverters whose energies add up nearest to what the meter misses; among equals, the more suspect."""
    silent = np.flatnonzero(energies > 0)
    orders = [silent[np.argsort(-key[silent], kind="stable")] for key in (suspicion, energies, -energies)]
    best, least = np.zeros(len(energies), bool), np.inf
    for order in orders:
        chosen, left = np.zeros(len(energies), bool), missing
        for inverter in order:
            chosen[inverter] = left > energies[inverter] / 2
            left -= energies[inverter] * chosen[inverter]
        if abs(left) < least - 0.1 * energies[silent].min():
            best, least = chosen, abs(left)
    return best


def _shortfall_at_edges(down: Mask, reporting: Mask, power: Floats, expected: Floats) -> Floats:
    """An outage begins and ends within an interval, in which the inverter gives only part of its power."""
    beside = np.zeros_like(down)
    beside[1:] |= down[:-1]
    beside[:-1] |= down[1:]
    return np.where(beside & reporting & (power < 0.9 * expected), expected - power, 0)
