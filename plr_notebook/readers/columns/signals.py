"""The columns that mean something to us, as numbers on their track's rows."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plr_notebook.core.dataset import Floats
from plr_notebook.core.errors import PLRError
from plr_notebook.readers.columns import vocabulary as words
from plr_notebook.readers.columns.counters import is_counter, is_day_counter
from plr_notebook.readers.columns.meanings import (
    GUESSED,
    LIKELY,
    OURS,
    STATED,
    UNNAMED,
    Meaning,
    family_of,
    fitted,
    flow_meaning,
    meaning_of,
    stated_meaning,
)
from plr_notebook.readers.columns.operation import operation_meaning
from plr_notebook.readers.columns.profiles import Profile
from plr_notebook.readers.columns.tracks import Track
from plr_notebook.readers.columns.units import parse_unit
from plr_notebook.readers.columns.vocabulary import plain
from plr_notebook.readers.options import EXPECTED, INVERTERS, IRRADIANCES, OPERATION, PRODUCTION, Options
from plr_notebook.readers.reading import ReadingLog, counted
from plr_notebook.readers.table import FILE, Column, Table, name_key
from plr_notebook.readers.table.numbers import Numbers, numbers_of, unit_in_cells, without_codes
from plr_notebook.readers.time.grid import SortedRows
from plr_notebook.readers.time.stamps import DAY, Stamps

_SOLAR = re.compile(r"(solar|pv)( (mean|median|last|first|value))?")
_INVERTER = re.compile(r"(inv|inverter|wr|wechselrichter|onduleur|inversor|omvormer)( \d+| [a-z])( \d+)*")
_MOST_CONFLICTS = 0.2  # share of producing times at which repeated rows may disagree


@dataclass(frozen=True, eq=False)
class Signal:
    """One column of one device, in the file's unit."""

    name: str
    column: str
    device: str
    meaning: Meaning
    logged: Floats  # one for each of `rows.logged`
    rows: SortedRows
    source: str  # the table's name
    unit_stated: bool = False

    @cached_property
    def is_counter(self) -> bool:
        """Whether production only ever rises, apart from restarts, whatever its header says."""
        variable, values = self.meaning.variable, self.logged
        if variable not in ("power", "energy"):
            return variable == "energy_counter"
        daily = np.max(self.rows.steps) >= DAY
        if variable == "power":  # a day's mean may creep up for years, but not as a counter does
            creeps = daily and np.fmax.reduce(values) < 1.2 * np.fmin.reduce(values)
            return not creeps and is_counter(values, expected=False)
        expected = bool(words.COUNTER.search(plain(self.column)))
        return is_counter(values, expected=expected) or (not daily and is_day_counter(values))

    @cached_property
    def values(self) -> Floats:
        """One for each of `rows`."""
        if self.rows.logged is self.rows:
            return self.logged
        variable, unit = self.meaning.variable, self.meaning.unit
        is_amount = unit.is_amount if unit else variable in ("energy", "rain")
        return self.rows.gridded(self.logged, "total" if self.is_counter else "amount" if is_amount else "rate")

    @property
    def family(self) -> str:
        return family_of(self.column)


class _Beside(NamedTuple):
    text: str
    unit: str  # from a column of units
    named_unit: str  # that stands for the measurement's name, as home automation stores it

    def unit_of(self, column: Column) -> str:
        return self.unit or (self.named_unit if _is_value(column) else "")


def signals_in(
    table: Table, stamps: Stamps, tracks: list[Track], profile: Profile, options: Options, log: ReadingLog
) -> Iterator[Signal]:
    beside = {track: _beside(table, stamps, track) for track in tracks}
    unnamed = _unnamed_production(table, stamps, options) if len(tracks) == 1 else []
    named = {column: ours for ours, names in options.columns.items() for column in map(table.find, names)}
    for column in table.columns:
        if column in stamps.columns or column.name == FILE or named.get(column) == "inverter":
            continue
        unit = column.unit or ("" if meaning_of(column.name) or len(tracks) > 1 else unit_in_cells(column))
        meanings = {
            track: meaning
            for track in tracks
            if (
                meaning := _meaning(
                    column,
                    named.get(column),
                    track,
                    unit or beside[track].unit_of(column),
                    beside[track].text,
                    profile,
                    options,
                )
            )
        }
        if column in unnamed and not meanings and not beside[tracks[0]].text and not tracks[0].device:
            daily = np.min(tracks[0].rows.hours) >= 23
            meanings = {tracks[0]: Meaning("energy" if daily else "power", rank=LIKELY, by=UNNAMED)}
        numbers = _numbers(table, column, meanings, options, log) if meanings else None
        if numbers is not None:
            numbers = _without_own_code(numbers, meanings, profile)
            for signal in (_signal(table, column, numbers, *each, options, log) for each in meanings.items()):
                if np.isfinite(signal.values).any():
                    yield signal
                elif signal.meaning.variable in PRODUCTION:
                    log.blank.setdefault(signal.device or signal.name, (signal.meaning.variable, signal.family))


def _unnamed_production(table: Table, stamps: Stamps, options: Options) -> list[Column]:
    """Where no header names production: columns headed only by their inverters, or a table's only values."""
    if not options.wants("power") or any(options.columns.get(name) for name in (*PRODUCTION, INVERTERS)):
        return []
    others = [column for column in table.columns if column not in stamps.columns and column.name != FILE]
    known = [meaning for column in others if (meaning := meaning_of(column.name, column.unit))]
    inverters = [column for column in others if _INVERTER.fullmatch(plain(column.name)) and not column.unit]
    if len(inverters) > 1 and not any(meaning.variable in PRODUCTION for meaning in known):
        return inverters
    if any(meaning.variable != EXPECTED for meaning in known) or any(column.name in options.named for column in others):
        return []
    values = [column for column in others if _is_value(column) or _SOLAR.fullmatch(plain(column.name))] or (
        others if set(PRODUCTION) & set(options.units) else []
    )
    return values if len(values) == 1 and not values[0].unit else []


def _without_own_code(numbers: Numbers, meanings: dict[Track, Meaning], profile: Profile) -> Numbers:
    if profile.no_sunlight is None or not all(meaning.variable in IRRADIANCES for meaning in meanings.values()):
        return numbers
    return replace(numbers, values=np.where(numbers.values == profile.no_sunlight, np.nan, numbers.values))


def _signal(
    table: Table, column: Column, numbers: Numbers, track: Track, meaning: Meaning, options: Options, log: ReadingLog
) -> Signal:
    name = f"{track.device} {column.name}".strip()
    values, conflicts = track.rows.merged(numbers.values[track.picked])
    if conflicts:
        share = conflicts / max(int(np.count_nonzero(np.abs(values) > 0)), 1)
        # A channel that the rate can do without is no reason to refuse a file.
        _check_conflicts(table, name, share * (meaning.variable not in OPERATION), conflicts, log)
    meaning = fitted(meaning, numbers.unit)
    stated = _stated_unit(meaning, options)
    header = track.device if track.device and _is_value(column) else column.name
    return Signal(name, header, track.device, stated or meaning, values, track.rows, table.name, bool(stated))


def _meaning(
    column: Column, ours: str | None, track: Track, unit: str, about: str, profile: Profile, options: Options
) -> Meaning | None:
    """What the caller has named the column as, or else what its header or its vendor's layout says."""
    name = f"{track.device} {column.name}".strip()
    if track.device and ours is None:  # in a long table, a name may be a device's, alone or before a column's
        spellings = {name, track.device} if _is_value(column) else {name}
        ours = next((key for key, names in options.columns.items() if spellings & set(names)), None)
    if ours is None or ours in ("time", "inverter"):
        guess = _guess(column, unit, track.device, about, profile)
        beside = operation_meaning(f"{about} {track.device}" if _is_value(column) else column.name, unit)
        guess = beside if beside and (guess is None or beside.variable == "poa_rear") else guess
        return guess if guess and options.wants(guess.variable) else None
    meaning = stated_meaning("power" if ours == INVERTERS else ours, name, unit)
    meaning = replace(meaning, is_flow=ours in PRODUCTION and bool(flow_meaning(name, unit)))
    usual = profile.meaning(column, profile.covers(column) or "")
    meaning = fitted(meaning, usual.unit) if usual and meaning.unit is None else meaning
    stated = [name_key(each) for each in options.columns[ours]]
    order = next((stated.index(key) for key in map(name_key, (name, column.name, track.device)) if key in stated), 0)
    return replace(meaning, of_inverter=ours == INVERTERS, order=order)


def _is_value(column: Column) -> bool:
    return bool(words.VALUE.fullmatch(plain(column.name)))


def _guess(column: Column, unit: str, device: str, about: str, profile: Profile) -> Meaning | None:
    if column.variable:
        return fitted(Meaning(column.variable, rank=OURS), parse_unit(unit))
    entry = profile.covers(column)
    if entry is not None:
        return profile.meaning(column, entry)
    text = plain(column.name)
    if flow := flow_meaning(device if device and _is_value(column) else column.name, unit):
        return flow
    if (device or about) and _is_value(column):  # one row for each quantity and time
        own = meaning_of(device, unit) if device else None
        return own if own and (own.rank > GUESSED or not about) else meaning_of(f"{about} {device}", unit)
    meaning = meaning_of(column.name, unit)
    if meaning and meaning.variable in PRODUCTION and not words.PRODUCED.search(text):
        return None if words.CONSUMED.search(plain(f"{device} {column.group}")) else meaning
    unclear = not (words.DERIVED.search(text) or words.CONSUMED.search(text)) and len(text.split()) <= 2
    return meaning or (meaning_of(f"{column.group} {column.name}", unit) if column.group and unclear else None)


def _beside(table: Table, stamps: Stamps, track: Track) -> _Beside:
    """What the columns that stay the same over a track's rows say of its values."""
    rows = range(table.rows) if isinstance(track.picked, slice) else track.picked
    ends = [int(rows[at]) for at in (0, len(rows) // 2, -1)]
    unit, named_unit, texts = "", "", []
    for column in (column for column in table.columns[:100] if column.is_text and column not in stamps.columns):
        header, cells = plain(column.name), [str(column.cells[row].as_py() or "") for row in ends]
        naming = (words.DEVICE.search(header) or words.IDENTIFIER.search(header)) and len(set(cells)) == 1
        if parse_unit(cells[0]) and words.UNIT.fullmatch(header):
            unit = unit or cells[0]
        elif naming and (named := parse_unit(cells[0])) and named.is_of_output_or_weather:
            named_unit = named_unit or cells[0]
        elif len(set(cells)) == 1 and cells[0] not in track.device and (meaning_of(cells[0]) or naming):
            texts.append(cells[0])
    return _Beside(" ".join(texts), unit, named_unit)


def _numbers(
    table: Table, column: Column, meanings: dict[Track, Meaning], options: Options, log: ReadingLog
) -> Numbers | None:
    numbers = numbers_of(column, table, options.reading.decimal)
    odd = np.empty(0, int)
    if numbers.unreadable is not None:
        rows = np.concatenate([np.arange(table.rows)[track.picked] for track in meanings])
        odd = rows[numbers.unreadable[rows]]
    example = repr(column.cells[int(odd[0])].as_py()[:40]) if len(odd) else ""
    if len(odd) > np.count_nonzero(np.isfinite(numbers.values)):
        fault = f"Column {column.name!r} of {table.name} holds text such as {example}, not numbers."
        if any(meaning.rank == STATED for meaning in meanings.values()):
            raise PLRError(f"{fault} Name another column, or state the decimal mark with reading={{'decimal': ...}}.")
        log.note(f"{fault} It is not used.")
        return None
    if len(odd):
        log.note(f"In {column.name!r}, {counted(len(odd), 'cell')} with text such as {example} became blank.")
    used = np.zeros(table.rows, bool)
    for track in meanings:
        used[track.picked] = True
    # A total row adds the codes up, and they would no longer stand out beside it.
    values, coded = without_codes(numbers.values if used.all() else np.where(used, numbers.values, np.nan))
    if coded:
        log.note(f"In {column.name!r}, {counted(coded, 'code')} for no value, such as -9999 or infinity, became blank.")
    return replace(numbers, values=values)


def _stated_unit(meaning: Meaning, options: Options) -> Meaning | None:
    keys = ["inverter", meaning.variable] if meaning.of_inverter else [meaning.variable]
    if meaning.variable in PRODUCTION:
        # A unit stated for the power also holds where the column turns out to be energy, and the reverse.
        wanted = "power" if meaning.variable == "power" else "energy"
        named = [key for key in PRODUCTION[:2] if meaning.rank == STATED and options.columns.get(key)]
        keys += named if meaning.variable != "energy_counter" else []
        keys += [key for key in PRODUCTION if key in options.units and options.units[key].kind == wanted]
    unit = next((options.units[key] for key in keys if key in options.units), None)
    return fitted(meaning, unit) if unit else None


def _check_conflicts(table: Table, name: str, share: float, count: int, log: ReadingLog) -> None:
    if share > _MOST_CONFLICTS and count > 3:
        column = repr(FILE) if table.find(FILE) else "..."
        raise PLRError(
            f"{table.name} has different values of {name!r} for the same time, at {count:,} times. If they come from "
            f"several inverters, say what tells them apart with columns={{'inverter': {column}}}. If the time of day "
            "has a column of its own, name both with columns={'time': [date, time]}."
        )
    log.note(f"{name!r} has different values for the same time at {counted(count, 'time')}; the middle is used.")
