"""From columns of power, energy and counters, for a plant or its inverters, to the system's power."""

import json
from collections import defaultdict

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import Floats, variable_attrs
from plr_notebook.core.site import Site
from plr_notebook.core.units import peak_of
from plr_notebook.readers.assembly.balance import check_energy
from plr_notebook.readers.assembly.channels import Family, ProductionColumn, known_sum, names_of
from plr_notebook.readers.assembly.choice import checked_choice, counter_factor, is_borne_out
from plr_notebook.readers.assembly.exchanges import by_inverter
from plr_notebook.readers.assembly.inverters import Part, joined_in_time, system_power
from plr_notebook.readers.assembly.mending import MOST_KEPT, mended, report_mending
from plr_notebook.readers.columns.meanings import GUESSED, OURS, UNNAMED
from plr_notebook.readers.columns.plausibility import interval_factor, power_factor
from plr_notebook.readers.columns.signals import Signal
from plr_notebook.readers.reading import ReadingLog, Undo, counted, listed
from plr_notebook.readers.table import unique_names
from plr_notebook.readers.time.cadence import HOUR
from plr_notebook.readers.time.grid import Grid
from plr_notebook.readers.time.stamps import DAY

_SMALLEST_PLANT = 100  # W: less than one module


def production_variables(signals: list[Signal], grid: Grid, site: Site, log: ReadingLog) -> xr.Dataset:
    """`power`, with `inverter_power` and `energy_counter` where the source has them."""
    by_source = defaultdict(list)
    for signal in signals:
        by_source[signal.source].append(ProductionColumn(signal, grid))
    chosen = [checked_choice(mended(channels, site.timezone or "UTC"), site, log) for channels in by_source.values()]
    used = [channel for main, *_ in chosen for channel in main]
    parts = joined_in_time([part for main, *_ in chosen for part in _parts(main)])
    power = system_power(parts, log)
    sign = _sign(power, used, log)
    factor = sign * _scale(sign * power, used, chosen[0][2], site, log)
    _describe(used, factor, log)
    report_mending(used, factor, log)
    sides = {channel.signal.meaning.side for channel in used}
    attrs = variable_attrs("power", side=sides.pop() if len(sides) == 1 else "unknown")
    attrs["derived_from"] = used[0].kind
    if len(parts) > 1:
        attrs["summed"] = "inverters"
        log.note(f"The power is the sum of {listed([channel.signal.name for channel in used], len(used))}.")
    variables = {"power": xr.Variable("time", power if factor == 1 else power * factor, attrs)}
    beside = [channel for _, inverters, _ in chosen for channel in inverters]
    if not any(channel.signal.meaning.is_flow for channel in used):
        variables |= _inverter_variables(beside or used, factor, log)
    counters = _counters([counters for *_, counters in chosen], used, log)
    power = variables["power"].values
    total = _running_total(counters, power, abs(factor) if counters == used else None) if counters else None
    if total is not None:
        variables["energy_counter"] = xr.Variable("time", total, variable_attrs("energy_counter"))
    check_energy(power, used, factor, counters, total, log)
    return xr.Dataset(variables)


def _parts(family: Family) -> list[Part]:
    """The flows of one array are no inverters: one that is blank beside the others is zero."""
    if all(channel.signal.meaning.is_flow for channel in family):
        return [family[0].part(known_sum(family))]
    return [channel.part(channel.power) for channel in family]


def _inverter_variables(channels: Family, factor: float, log: ReadingLog) -> dict[str, xr.Variable]:
    """`inverter_power`, whose attributes name the columns that are blank throughout or continue another."""
    parts = [channel.part(channel.power) for channel in channels]
    inverters, exchanges = by_inverter(parts, channels[0].grid)
    kinds = {(channel.signal.meaning.variable, channel.signal.family) for channel in channels}
    blank = [name for name, kind in log.blank.items() if kind in kinds and all(name != part.name for part in parts)]
    if blank:
        log.note(f"There are no values of {listed(blank)}.")
    if len(inverters) < 2:
        return {}
    for later, earlier in exchanges:
        log.note(f"{later!r} takes over from {earlier!r}, so they are read as one inverter.")
    facts = {key: json.dumps(names) for key, names in (("blank", blank), ("exchanges", exchanges)) if names}
    table = np.column_stack([part.values for part in inverters]) * factor
    return {
        "inverter_power": xr.Variable(("time", "inverter"), table, variable_attrs("inverter_power") | facts),
        "inverter": xr.Variable("inverter", unique_names(part.name for part in inverters)),
    }


def _counters(sources: list[Family], used: Family, log: ReadingLog) -> Family:
    """None where files of several layouts follow one another, as their counters need not join up."""
    if len(sources) > 1 or all(channel.kind == "energy_counter" for channel in used):
        return used if len(sources) == 1 else []
    counters = sources[0]
    if counters:
        log.decide("energy_counter", names_of(counters), counters[0].unit.name, counters[0].signal.meaning.how)
    return counters


def _running_total(counters: Family, power: Floats, factor: float | None) -> Floats:
    """The counters' sum [Wh]. One without a unit gets the power of 1000 that makes it agree with the power."""
    grid = counters[0].grid
    total = np.sum([each.signal.rows.counter_onto(each.counter.total, grid) * each.unit.scale for each in counters], 0)
    gains, energy = np.diff(total), (power * grid.hours)[1:]
    both = (gains > 0) & (energy > 0)
    if factor is None and counters[0].signal.meaning.unit is None and both.any():
        factor = 1000.0 ** np.round(np.log10(energy[both].sum() / gains[both].sum()) / 3)
    return np.asarray(total * (factor or 1))


def _sign(power: Floats, used: Family, log: ReadingLog) -> float:
    drawn, fed = peak_of(-power), peak_of(power)
    if drawn > 5 * fed:  # meters count what they feed in as negative
        log.find(
            "units",
            f"Production is negative in {names_of(used)!r}.",
            "Its sign is reversed.",
            size=-1,
            unit="×",
            undo={"how": "scale", "variables": ["power", "inverter_power"], "scale": -1},
        )
        return -1.0
    if used[0].signal.meaning.rank < OURS and np.count_nonzero(power < -0.03 * fed) > 0.2 * np.isfinite(power).sum():
        message = f"{names_of(used)!r} is often well below zero, as if it were production less consumption."
        log.find(
            "exported_energy", message, "Used as it is; name another with columns={'power': ...}.", size=0, unit=""
        )
    return 1.0


def _scale(power: Floats, used: Family, counters: Family, site: Site, log: ReadingLog) -> float:
    """The factor that puts right a wrong unit."""
    first, names = used[0], names_of(used)
    unit, ours = first.unit.name, first.signal.meaning.variable
    if first.signal.unit_stated:
        return 1.0
    factor = power_factor(power, first.grid.step / HOUR, site.capacity_kw)
    if site.capacity_kw and first.kind != "energy_counter" and not is_borne_out(used, counters):
        factor = interval_factor(power, first.grid.step / HOUR, site.capacity_kw, first.unit, factor)
    is_tiny = site.capacity_kw is None and first.signal.meaning.unit is None and 0 < peak_of(power) < _SMALLEST_PLANT
    small = f"{names!r} has no unit, and is so small that it is likely in k{unit}."
    action = f"Converted; to overrule this, state units={{{ours!r}: {unit!r}}}."
    if factor != 1:
        message = (
            f"In {unit}, {names!r} does not fit the capacity of {site.capacity_kw:g} kW, "
            f"but in {_unit_after(first, factor)} it does."
        )
        action = f"Converted; if the capacity is what is wrong, correct it or state units={{{ours!r}: {unit!r}}}."
    elif (factor := counter_factor(used, counters)) != 1:
        message = f"{names!r} has no unit, and agrees with the counter beside it in {_unit_after(first, factor)}."
    elif is_tiny and (first.signal.meaning.by == UNNAMED or _counts_kilowatt_hours(first, power)):
        factor, message = 1e3, small
    else:
        if is_tiny:
            action = (
                f"Read as {unit}, which leaves the rate as it is; state units={{{ours!r}: 'k{unit}'}} or the capacity."
            )
            log.find("units", small, action, size=1e3, unit="×", undo={"how": "nothing"})
        return 1.0
    scaled = ["power", "inverter_power", *["energy_counter"] * (first.kind == "energy_counter")]
    log.find(
        "units", message, action, size=factor, unit="×", undo={"how": "scale", "variables": scaled, "scale": 1 / factor}
    )
    return factor


def _counts_kilowatt_hours(channel: ProductionColumn, power: Floats) -> bool:
    """Whether a counter without a unit would, in Wh, be too slow even for a single module."""
    smallest = _SMALLEST_PLANT / (4 if channel.grid.step >= DAY else 1)
    return channel.kind == "energy_counter" and peak_of(power) < smallest


def _unit_after(channel: ProductionColumn, factor: float) -> str:
    """The unit that a channel is really in, if its values need this factor."""
    swapped = not np.isclose(np.log10(factor) / 3, np.round(np.log10(factor) / 3))  # energy for power, or the reverse
    amount, hours = channel.unit.is_amount != swapped, channel.grid.step / HOUR
    scale = channel.unit.scale * factor * (1 if not swapped else hours if amount else 1 / hours)
    prefix = {-3: "m", 0: "", 3: "k", 6: "M", 9: "G"}.get(round(np.log10(scale)), f"{scale:g} ")
    return f"{prefix}W{'h' * amount}"


def _describe(used: Family, factor: float, log: ReadingLog) -> None:
    first, meaning = used[0], used[0].signal.meaning
    how = {
        meaning.how: True,
        "energy per interval": first.kind == "energy",
        "a running total": first.kind == "energy_counter",
        "unit from the values": abs(factor) != 1,
        "unit stated": first.signal.unit_stated,
        "unit assumed": abs(factor) == 1 and meaning.unit is None,
        meaning.side: meaning.side != "unknown",
        f"sum of {len(used)}": len(used) > 1,
    }
    unit = first.unit.name if abs(factor) == 1 else _unit_after(first, abs(factor))
    log.decide("power", names_of(used), unit, "; ".join(text for text, holds in how.items() if holds))
    if meaning.by == UNNAMED:
        log.note(
            f"Nothing says what {names_of(used)!r} holds. It is read as {first.kind.replace('_', ' ')} in {unit}; "
            "if it is not, state columns={...} and units={...}."
        )
    if not any(channel.is_alive for channel in used):
        log.note(f"{names_of(used)!r} is zero throughout.")
    if meaning.is_flow and len(used) > 1:
        log.note(f"The power is the sum of the flows {listed([each.signal.name for each in used], len(used))}.")
    elif meaning.rank == GUESSED:
        exported = "what went to the grid, which leaves out whatever is used on site"
        log.find(
            "exported_energy",
            f"{names_of(used)!r} seems to be {'only a part of the production' if meaning.is_flow else exported}.",
            "Used, as the file has nothing closer.",
            size=0,
            unit="",
        )
    for channel in (channel for channel in used if channel.kind == "energy_counter"):
        name, counter = channel.signal.name, channel.counter
        if channel.signal.meaning.variable == "power":
            action = f"Read as an energy counter in {unit}, and turned into power."
            log.find(
                "units",
                f"{name!r} only ever rises, so it is a running total, not power.",
                action,
                size=0,
                unit="",
                undo={"how": "total", "needs": ["energy_counter"]},
            )
        if counter.glitches:
            message = (
                f"The counter {name!r} leaves its course and comes back, in {counted(counter.glitches, 'reading')}."
            )
            log.find(
                "counter_glitch",
                message,
                "Left out.",
                size=counter.glitches,
                unit="rows",
                undo=_as_logged(channel, used, factor),
            )
        if counter.restarts:
            log.note(f"The counter {name!r} restarts {counted(counter.restarts, 'time')}, which is undone.")


def _as_logged(glitched: ProductionColumn, used: Family, factor: float) -> Undo | None:
    """The power that a counter's plain differences give, in the intervals that its glitches leave blank."""
    signal, grid = glitched.signal, glitched.grid
    left_out = np.isfinite(signal.values) & np.isnan(glitched.counter.total)
    rates = np.diff(signal.values, prepend=np.nan) / signal.rows.hours * glitched.unit.scale
    plain = signal.rows.onto(np.where(left_out | np.roll(left_out, 1), rates, np.nan), grid)
    at = np.flatnonzero(np.isfinite(plain))
    power = plain[at] + sum(np.nan_to_num(channel.power[at]) for channel in used if channel is not glitched)
    undo = {"how": "values", "times": (grid.edges[at] // 10**9).tolist(), "values": power.tolist(), "scale": factor}
    return undo if len(at) <= MOST_KEPT else None
