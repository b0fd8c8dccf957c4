"""A table's rows on the UTC clock, as one track or, in a long table, one for each device."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from plr_notebook.core.dataset import Codes
from plr_notebook.core.errors import PLRError, printable
from plr_notebook.readers.columns import vocabulary as words
from plr_notebook.readers.columns.counters import is_counter
from plr_notebook.readers.columns.devices import device_column
from plr_notebook.readers.columns.meanings import meaning_of
from plr_notebook.readers.columns.vocabulary import plain
from plr_notebook.readers.options import Options
from plr_notebook.readers.reading import ReadingLog, counted, listed
from plr_notebook.readers.table import NoTableError, Table
from plr_notebook.readers.table.numbers import distinct, numbers_of
from plr_notebook.readers.time.cadence import HOUR, MINUTE, in_words, main_step
from plr_notebook.readers.time.clock import midnights, strays, to_utc
from plr_notebook.readers.time.convention import ASSUMED, BY_A_COUNTER, OUR_NAMES, Convention
from plr_notebook.readers.time.grid import SortedRows
from plr_notebook.readers.time.stamps import DAY, NAT, Stamps
from plr_notebook.readers.time.uneven import HeldRows, evened, held_step, is_irregular, longest_bridge


@dataclass(frozen=True, eq=False)
class Track:
    device: str
    picked: Codes | slice  # of the table's rows
    rows: SortedRows


def tracks_in(table: Table, stamps: Stamps, convention: Convention, options: Options, log: ReadingLog) -> list[Track]:
    picked = _usable(table, stamps, options.reading.stray_stamps == "keep", log)
    stamps = stamps if isinstance(picked, slice) else stamps.take(picked)
    stamps = stamps if convention.uses_offsets else replace(stamps, offsets=None)
    key = device_column(table, stamps, picked, options)
    parts: list[tuple[str, Codes | slice, Stamps]] = [("", picked, stamps)]
    if key is not None:
        devices, codes = distinct(pc.utf8_trim_whitespace(key.cells) if key.is_text else key.cells)
        rows, codes = np.arange(table.rows)[picked], codes[picked]
        groups = np.split(np.argsort(codes, kind="stable"), np.flatnonzero(np.diff(np.sort(codes))) + 1)
        parts = [(printable(devices[codes[at[0]]].strip()), rows[at], stamps.take(at)) for at in groups]
        log.decide("inverter", key.name, "", f"one row for each of {counted(len(parts), 'device')}")
    held = [part for part in parts if _logs_changes(table, *part[1:])]
    step = min((held_step(part[2].wall) for part in held), default=None)
    if step:
        log.note(
            f"Rows come when a value changes. Each holds until the next, and they are averaged to {in_words(step)}."
        )
    try:
        tracks = [_track(*part, convention, step, log) for part in parts]
    except NoTableError as refusal:
        raise NoTableError(f"{table.name}: {refusal}") from None
    found = sorted(filter(None, tracks), key=lambda track: track.device)
    if not found:
        raise NoTableError(f"{table.name} has fewer than two different timestamps. Export a longer period.")
    return found


def _logs_changes(table: Table, picked: Codes | slice, stamps: Stamps) -> bool:
    """Home Assistant says so in its header. Elsewhere, one value comes at odd times and is never repeated."""
    if any(plain(column.name) in ("last changed", "last updated") for column in stamps.columns):
        return len(stamps.wall) > 2 and not _is_daily(stamps.wall)
    if not is_irregular(stamps.wall):
        return False
    meanings = {column: meaning_of(column.name, column.unit) for column in table.columns}
    valued = [column for column, meaning in meanings.items() if meaning or words.VALUE.fullmatch(plain(column.name))]
    if len(valued) != 1:
        return False
    values, meaning = numbers_of(valued[0], table).values[picked], meanings[valued[0]]
    is_amount = meaning is not None and meaning.variable in ("energy", "rain") and not is_counter(values, expected=True)
    return bool(np.mean(np.diff(values) == 0) < 0.02) and not is_amount


def _usable(table: Table, stamps: Stamps, keep_strays: bool, log: ReadingLog) -> Codes | slice:
    """The rows whose stamp is readable and belongs to the record."""
    usable = stamps.wall != NAT
    unread = np.flatnonzero(~usable)
    if len(unread):
        _check_unread(table, stamps, unread)
        log.drop("no readable timestamp, as in a total or a footer", len(unread))
    stray = strays(stamps.wall[usable] if len(unread) else stamps.wall)
    if stray.any() and not keep_strays:
        rows = np.flatnonzero(usable)[stray]
        usable[rows] = False
        log.drop("a timestamp far from all the others", len(rows))
        log.find(
            "stray_stamps",
            f"{counted(len(rows), 'timestamp')} far from the rest of the record, the first on "
            f"{pd.Timestamp(stamps.wall[rows[0]]):%Y-%m-%d}.",
            "Left out; to overrule this, state reading={'stray_stamps': 'keep'}.",
            size=len(rows),
            unit="rows",
            channel="time",
        )
    return slice(None) if usable.all() else np.flatnonzero(usable)


def _check_unread(table: Table, stamps: Stamps, unread: Codes) -> None:
    """Refuse when rows without a stamp are a second format of date, or the header of a second table."""
    shown = unread[np.linspace(0, len(unread) - 1, min(len(unread), 200)).astype(int)]
    names = set(table.names)
    for column in table.columns[:50]:
        moved = {str(column.cells[int(row)].as_py()).strip() for row in shown} & (names - {column.name})
        if moved and column.is_text:
            raise PLRError(
                f"{table.name} has a second header, with {listed(sorted(moved))} in another column. "
                "Split it into one file for each header, and pass them as a list."
            )
    written = [str(column.cells[int(row)].as_py()) for column in stamps.columns[:1] for row in shown]
    odd = [text for text in written if len(re.findall(r"\d", text)) >= 4 and len(re.findall(r"[^\W\d]", text)) < 15]
    if len(odd) / len(shown) * len(unread) > max(0.1 * table.rows, 5) or len(unread) == table.rows:
        raise PLRError(
            f"{len(unread):,} of {table.rows:,} timestamps in {listed([column.name for column in stamps.columns])} of "
            f"{table.name} cannot be read, such as {(odd or written)[0][:60]!r}. Write them like 2024-01-31 13:00."
        )


def _track(
    device: str, picked: Codes | slice, stamps: Stamps, convention: Convention, held: int | None, log: ReadingLog
) -> Track | None:
    dates = not (stamps.wall[:100] % DAY).any() and not (stamps.wall % DAY).any()
    # Whatever zone they are written in, stamps that are all at midnight name days.
    utc = midnights(stamps.wall, convention.day_zone) if dates else to_utc(stamps, convention.zone)
    if (utc == NAT).any():
        skipped = utc == NAT
        if _is_daily(stamps.wall):
            utc[skipped] = midnights(stamps.wall[skipped], convention.zone)
        else:
            log.drop(
                f"a time that clocks in {convention.zone} skip in spring, so the logger may keep standard time",
                int(skipped.sum()),
            )
            picked, utc = np.flatnonzero(~skipped) if isinstance(picked, slice) else picked[~skipped], utc[~skipped]
    if not len(utc) or utc.min() == utc.max():
        log.drop("the only row of its device", len(utc))
        return None
    label, zone = convention.label, convention.day_zone
    is_told = convention.label_how not in (ASSUMED, OUR_NAMES, BY_A_COUNTER)
    if held:
        changes = HeldRows(SortedRows(utc, "start", zone), held, label if is_told else "start", zone)
        if changes.statistics.any():
            log.note(
                "Rows exactly on the hour are read as hourly statistics: the mean of a power, or a counter's reading "
                f"at the hour's end. They are stamped at the {label if is_told else 'start'} of their hour."
            )
        return Track(device, picked, changes)
    moved = not dates or convention.label_how == "stated" or _has_clock(stamps)
    rows = SortedRows(utc, label, zone, moved=moved)
    log.drop("a repeat of another row's time", rows.repeats)
    even = evened(rows, label, zone, assumed=not is_told)
    if even is not rows:
        log.note(
            f"The rows come at uneven times. They are spread over intervals of {in_words(int(np.max(even.steps)))} so "
            f"that their energy is kept. Gaps of over {np.min(longest_bridge(rows)) / MINUTE:.0f} min stay blank."
        )
    return Track(device, picked, even)


def _is_daily(wall: np.ndarray) -> bool:
    times = np.unique(wall[:5000])
    return len(times) > 1 and main_step(times) > 20 * HOUR


def _has_clock(stamps: Stamps) -> bool:
    return any(":" in str(cell) for column in stamps.columns for cell in column.sample(3))
