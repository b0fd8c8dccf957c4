"""Exports pasted one below another, each under a header of its own."""

import re
from dataclasses import replace
from itertools import accumulate

import numpy as np

from plr_notebook.core.dataset import Codes
from plr_notebook.core.units import peak_of
from plr_notebook.readers.columns import vocabulary as words
from plr_notebook.readers.columns.meanings import meaning_of
from plr_notebook.readers.columns.units import split_unit
from plr_notebook.readers.columns.vocabulary import plain
from plr_notebook.readers.options import PRODUCTION
from plr_notebook.readers.reading import ReadingLog, listed
from plr_notebook.readers.size_limits import MAX_FILES
from plr_notebook.readers.table import FILE, Column, NoTableError, Table, as_text, stacked
from plr_notebook.readers.table.layout import Row, find_layout, has_numbers, is_header, is_unit_row
from plr_notebook.readers.table.numbers import numbers_of


def sections_of(table: Table, unstamped: Codes, log: ReadingLog) -> list[Table]:
    """The table cut wherever a header among its `unstamped` rows changes a name or a unit."""
    if not 0 < len(unstamped) <= MAX_FILES:
        return [table]
    columns = [column for column in table.columns if column.name != FILE]
    texts = _rows(columns, unstamped)
    starts, ends, headings = [0], [], [[(column.name, column.unit) for column in columns]]
    seen: dict[tuple[tuple[str, ...], ...], list[tuple[str, str]]] = {}
    for run in np.split(np.arange(len(unstamped)), np.flatnonzero(np.diff(unstamped) > 1) + 1):
        block, below = tuple(texts[at] for at in run[-20:]), int(unstamped[run[-1]]) + 1
        if below == table.rows or not any(is_header(row) or _gives_units(row) for row in block):
            continue
        if block not in seen:
            seen[block] = _heading(block, _rows(columns, np.arange(below, min(below + 10, table.rows))), headings[-1])
        if seen[block] != headings[-1]:
            starts.append(below)
            ends.append(int(unstamped[run[0]]))
            headings.append(seen[block])
    if len(starts) == 1:
        return [table]
    bounds = zip(starts, [*ends, table.rows], headings, strict=True)
    sections = [_section(table, columns, *each) for each in bounds if each[1] > each[0]]
    new = list(dict.fromkeys(name for section in sections for name in section.names if name not in table.names))
    new = [name for name in new if not re.fullmatch(r"column \d+", name)]
    to = f", to {listed(new)}" if new else ""
    log.note(f"The header of {table.name} changes further down{to}. Each part is read under its own.")
    return stacked(list(accumulate(sections, lambda before, section: _continued(section, before, log))))


def _continued(section: Table, before: Table, log: ReadingLog) -> Table:
    """A column with an unknown name carries on the production above it, if that has gone and its values are alike."""
    columns = list(section.columns)
    for at, (column, above) in enumerate(zip(section.columns, before.columns, strict=True)):
        meaning = meaning_of(above.name, above.unit)
        if meaning is None or meaning.variable not in PRODUCTION or section.find(above.name):
            continue
        is_unknown = not (meaning_of(column.name, column.unit) or split_unit(column.name)[1] or column.unit)
        if is_unknown and not words.CONSUMED.search(plain(column.name)) and _are_alike(column, above, section):
            log.note(f"{column.name!r} is read as {above.name!r}, whose place it takes with values of the same size.")
            columns[at] = replace(column, name=above.name, unit=above.unit)
    return replace(section, columns=columns)


def _are_alike(one: Column, other: Column, table: Table) -> bool:
    peak, other_peak = (peak_of(numbers_of(column, table).values) for column in (one, other))
    return other_peak / 2 < peak < other_peak * 2


def _gives_units(row: Row) -> bool:
    return is_unit_row(row) and not has_numbers(row)


def _rows(columns: list[Column], rows: Codes) -> list[tuple[str, ...]]:
    return list(zip(*(map(as_text, column.cells.take(rows).to_pylist()) for column in columns), strict=True))


def _heading(
    block: tuple[Row, ...], body: list[tuple[str, ...]], before: list[tuple[str, str]]
) -> list[tuple[str, str]]:
    """Each column's name and unit."""
    if not any(map(is_header, block)):
        units = next(filter(_gives_units, block))
        return [(name, unit.strip() or old) for (name, old), unit in zip(before, units, strict=True)]
    try:
        layout = find_layout([*block, *body], "")
    except NoTableError:
        return before
    # A remark such as "power failure" stands in a row that has no name for the time.
    is_remark = layout.names[0] not in (before[0][0], *(row[0].strip() for row in block if is_header(row)))
    if is_remark or len(layout.names) != len(before):
        return before
    return list(zip(layout.names, layout.units, strict=True))


def _section(table: Table, columns: list[Column], start: int, end: int, heading: list[tuple[str, str]]) -> Table:
    cut = [
        replace(column, name=name, unit=unit, cells=column.cells[start:end])
        for column, (name, unit) in zip(columns, heading, strict=True)
    ]
    return replace(table, name=f"{table.name} from row {start + 1}" if start else table.name, columns=cut)
