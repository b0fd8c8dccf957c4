"""Which of a table's columns of power and energy make up the system's production, each counted once."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plr_notebook.core.dataset import Floats
from plr_notebook.core.errors import PLRError
from plr_notebook.readers.assembly.inverters import Part, agree
from plr_notebook.readers.columns import vocabulary as words
from plr_notebook.readers.columns.counters import Unwound, unwound
from plr_notebook.readers.columns.meanings import GUESSED, OURS, STATED, own_name
from plr_notebook.readers.columns.signals import Signal
from plr_notebook.readers.columns.units import Unit, unit_named
from plr_notebook.readers.columns.vocabulary import plain
from plr_notebook.readers.reading import listed
from plr_notebook.readers.time.grid import Grid
from plr_notebook.readers.time.stamps import DAY

_METER_TOLERANCE = 0.06  # cables and a transformer lie between the inverters and the meter
_ROUNDING = 0.002


@dataclass(frozen=True, eq=False)
class ProductionColumn:
    """A signal of production, with what its values show it to be."""

    signal: Signal
    grid: Grid
    as_logged: "ProductionColumn | None" = None  # before the repairs
    repairs: tuple[tuple[str, str, str], ...] = ()  # the kind, message and action of each one's finding

    @cached_property
    def kind(self) -> str:
        """`power`, `energy` or `energy_counter`."""
        return "energy_counter" if self.signal.is_counter else self.signal.meaning.variable

    @cached_property
    def unit(self) -> Unit:
        unit = self.signal.meaning.unit or unit_named("W" if self.kind == "power" else "Wh")
        return unit if self.kind == "power" or unit.is_amount else Unit(f"{unit.name}h", "energy", unit.scale)

    @cached_property
    def counter(self) -> Unwound:
        return unwound(self.signal.values, self.signal.rows.times, self.signal.rows.hours)

    @cached_property
    def power(self) -> Floats:
        rows = self.signal.rows
        if self.kind == "energy_counter":
            return rows.onto(self.counter.rate * self.unit.scale, self.grid, solar=True)
        return rows.onto(self.unit.convert(self.signal.values, rows.hours), self.grid, solar=True)

    @cached_property
    def is_alive(self) -> bool:
        return bool(np.fmax.reduce(self.signal.values) > 0 or np.fmin.reduce(self.signal.values) < 0)

    @property
    def is_total(self) -> bool:
        """Whether it is called the plant's, and not one inverter's."""
        text = plain(self.signal.device or self.signal.column)
        return bool(words.TOTAL.search(text)) and not words.INVERTER.search(text)

    def part(self, values: Floats) -> Part:
        return Part(self.signal.device or self.signal.name, values, self.signal.source)


Family = list[ProductionColumn]  # columns that differ only in which inverter they belong to


class _Merit(NamedTuple):
    """Of a family, as the source of the power. The first field counts most."""

    named: int
    alive: bool  # not zero throughout
    produced: bool  # and not merely exported
    not_dc: bool
    directness: int
    rank: int


def choose_production(channels: list[ProductionColumn]) -> tuple[Family, Family]:
    """The channels whose sum is the system's power and, if that is a meter's, the inverters behind it."""
    inverters = [channel for channel in channels if channel.signal.meaning.of_inverter]
    if inverters:
        whole = [each for each in channels if each not in inverters and _merit([each]).named]
        return (choose_production(whole)[0], inverters) if whole else (inverters, [])
    families = families_of(channels)
    best = max(map(_merit, families))
    rivals = [family for family in families if _merit(family)._replace(rank=best.rank) == best]
    singles = [family for family in rivals if len(family) == 1]
    for total in sorted(singles, key=lambda family: family[0].signal.meaning.side != "AC"):
        others = [family for family in families if family is not total and family[0].kind == total[0].kind]
        peers = [channel for family in others if family in rivals for channel in family]
        for inverters in (group for group in (*others, peers) if len(group) > 1 and _same_side(group, total)):
            if all(words.PHASE.search(plain(channel.signal.column)) for channel in inverters) and agree(
                total[0].power, sum_of(inverters), _METER_TOLERANCE
            ):
                return total, []
            # A total that is just the sum drops whenever an inverter is silent, so the sum is made anew.
            if agree(total[0].power, sum_of(inverters), _ROUNDING) and total[0].signal.meaning.rank < OURS:
                return inverters, []
            if agree(total[0].power, sum_of(inverters), _METER_TOLERANCE):
                return total, inverters
    return _among_rivals([family for family in rivals if _merit(family) == best]), []


def choose_counters(channels: list[ProductionColumn]) -> Family:
    """The counters to keep beside the power: named, or else those that restart least."""
    families = families_of([channel for channel in channels if channel.signal.meaning.rank > GUESSED])
    return max(
        (family for family in families if all(channel.kind == "energy_counter" for channel in family)),
        key=lambda each: (_merit(each).rank >= OURS, _merit(each).not_dc, -each[0].counter.restarts, len(each)),
        default=[],
    )


def names_of(channels: Family) -> str:
    names = list(dict.fromkeys(channel.signal.column for channel in channels))
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


def families_of(channels: list[ProductionColumn]) -> list[Family]:
    families = defaultdict(list)
    for channel in channels:
        signal, meaning = channel.signal, channel.signal.meaning
        header = () if meaning.rank == STATED else (signal.family, meaning.unit)
        families[meaning.variable, meaning.rank, bool(signal.device) and channel.is_total, header].append(channel)
    return list(families.values())


def _merit(family: Family) -> _Merit:
    meaning = family[0].signal.meaning
    # A day's power is often its peak, and a short interval's energy is coarsely rounded.
    kinds = (
        ("energy_counter", "power", "energy") if family[0].grid.step >= DAY else ("energy_counter", "energy", "power")
    )
    named = meaning.rank if meaning.rank >= OURS and meaning.variable != "energy_counter" else 0
    kind = Counter(channel.kind for channel in family).most_common(1)[0][0]
    alive = any(channel.is_alive for channel in family)
    return _Merit(named, alive, meaning.rank > GUESSED, meaning.side != "DC", kinds.index(kind), meaning.rank)


def _among_rivals(rivals: list[Family]) -> Family:
    channels = [channel for family in rivals for channel in family]
    totals = [family for family in rivals if len(family) == 1 and family[0].is_total]
    if len(rivals) == 1 or len(totals) == 1:
        return (totals or rivals)[0]
    if _are_different_inverters(rivals):
        return channels
    # Two arrays of one size agree too, so the names must not tell the columns apart.
    alike = len({own_name(channel.signal.column) for channel in channels} - {""}) <= 1
    if alike and all(agree(sum_of(rivals[0]), sum_of(family), _METER_TOLERANCE) for family in rivals[1:]):
        return max(rivals, key=lambda each: (each[0].signal.meaning.side == "AC", np.isfinite(each[0].power).sum()))
    names, ours = [channel.signal.name for channel in channels], channels[0].signal.meaning.variable
    raise PLRError(
        f"Several columns of {channels[0].signal.source} may be the production: {listed(names, 8)}. Name the one with "
        f"columns={{{ours!r}: {names[0]!r}}}, or those to add up with columns={{{ours!r}: [...]}}."
    )


def _are_different_inverters(families: list[Family]) -> bool:
    """Whether families differ in the inverters' names, and not in what was measured on the same inverters."""
    names = [[plain(channel.signal.name) for channel in family] for family in families]
    numbers = {frozenset(word for name in each for word in name.split() if word.isdigit()) for each in names}
    return all(words.INVERTER.search(name) for each in names for name in each) and len(numbers) == len(families)


def _same_side(inverters: Family, total: Family) -> bool:
    return len({channel.signal.meaning.side for channel in (*inverters, *total)} - {"unknown"}) <= 1


def known_sum(family: Family) -> Floats:
    """The sum, blank only where all are."""
    return np.where(np.isfinite([channel.power for channel in family]).any(axis=0), sum_of(family), np.nan)


def sum_of(family: Family) -> Floats:
    return np.asarray(np.nansum([channel.power for channel in family], axis=0))
