"""The table on a sheet: its headings and units, and the rows that hold entries."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from plr_notebook.readers.columns import vocabulary as words
from plr_notebook.readers.columns.units import parse_unit
from plr_notebook.readers.columns.vocabulary import plain
from plr_notebook.readers.reading import listed
from plr_notebook.readers.small.sheets import Row, SourceSheet
from plr_notebook.readers.table import as_text
from plr_notebook.readers.table.numbers import is_missing, number_parts

HEAD_ROWS = 50  # among which the headings must be

_TOTAL = re.compile(
    r"(grand |sub ?|zwischen)?(totals?|totale|totaal|sum|summe|gesamt\w*|somme|suma|somma|average|mean|mittel\w*"
    r"|moyenne|count)( .*)?|.* (total|ergebnis)"
)
_UNIT = re.compile(
    r"(?i)[°%].{0,4}|1/°?[kc]|ft|days?|([kmg]w[ph]?|w[ph])(/.*| ?[ad]c)?|[dmyjt]{1,4}([-./][dmyjt]{1,4}){2}.*"
)


@dataclass(frozen=True, eq=False)
class SmallTable:
    sheet: SourceSheet
    headings: list[str]
    units: list[str]  # from a row of units; one for each heading
    rows: dict[int, Row]  # by their place on the sheet, from 0; none is shorter than the headings
    notes: list[str] = field(default_factory=list)  # to which the readers of its columns add

    def column(self, at: int) -> list[Any]:
        return [row[at] for row in self.rows.values()]

    def drop(self, places: Sequence[int], what: str) -> None:
        labels = [as_text(next(cell for cell in self.rows.pop(place) if cell != "")) for place in places]
        if labels:
            self.notes.append(f"Left out, as {what}: the rows that begin with {listed(labels)}.")


def heading_row(rows: list[Row], merit: Callable[[list[str]], Any]) -> tuple[Any, int]:
    """The most `merit` that a row has as the headings, and the place of the first that has it."""
    scores = [(merit(list(map(as_text, row))), -at) for at, row in enumerate(rows[:HEAD_ROWS]) if not is_filler(row)]
    best, place = max(scores, default=(merit([]), 0))
    return best, -place


def table_below(sheet: SourceSheet, heading: int | None) -> SmallTable:
    """The table under this row, without blank rows, rules, comments, a row of units and repeats of the headings."""
    names = [] if heading is None else [" ".join(as_text(cell).split()) for cell in sheet.rows[heading]]
    first = 0 if heading is None else heading + 1
    rows = {at: row for at, row in enumerate(sheet.rows[first:], first) if not is_filler(row)}
    names = names or [""] * max(map(len, rows.values()), default=0)
    names[:1] = [name.removeprefix("#").strip() or name for name in names[:1]]
    rows = {at: [*row, *[""] * (len(names) - len(row))] for at, row in rows.items()}
    top = next(iter(rows.values()), [])
    units = top if heading is not None and is_unit_row(top) else [""] * len(names)
    repeats = [] if heading is None else [_texts(sheet.rows[heading]), _texts(units)]
    kept = {at: row for at, row in rows.items() if not _is_comment(row) and _texts(row) not in repeats}
    return SmallTable(sheet, names, [as_text(unit).strip("[]() ") for unit in units[: len(names)]], kept)


def is_filler(row: Row) -> bool:
    """Whether a row is blank, or a rule of dashes."""
    return all(isinstance(cell, str) and re.fullmatch(r"[-–—=_:+|*~`. ─-╿]*|```\w+", cell) for cell in row)


def is_unit_row(row: Row) -> bool:
    """Whether a row holds units where the others hold values. Its first cell may say so in a word."""
    cells = [as_text(cell).strip("[]() ") for cell in row]
    is_unnamed = not any(cells[:1]) or words.UNIT.fullmatch(plain(cells[0]))  # else "W" is an inverter that faces west
    units = [cell for cell in cells[1:] or cells if _UNIT.fullmatch(cell) or (is_unnamed and parse_unit(cell))]
    units += [cell for cell in cells[:1] if re.fullmatch(r"(?i)[dmyjt]{2,4}[-./].*[dmyjt]{2}", cell)]
    return bool(units) and not any(cell not in units and re.search(r"\d(?<!m2)|\w\.\w{2}", cell) for cell in cells)


def label_of(cell: Any) -> str:
    """A name or label, so that what looks the same is the same: accents, spaces, and 1.0 for 1."""
    return re.sub(r"^(\d+)\.0$", r"\1", " ".join(unicodedata.normalize("NFC", as_text(cell)).split()))


def labels_in(table: SmallTable, at: int) -> list[str | None]:
    """A column's labels. Those that differ only in case or in a full stop are one, in its plainest spelling."""
    labels = [None if is_blank(cell) else label_of(cell) for cell in table.column(at)]
    keys = {label: unicodedata.normalize("NFKC", label).casefold().rstrip(".") for label in labels if label}
    by_plainness = sorted(keys, key=lambda label: (label.casefold() != keys[label], label.isupper()))
    plainest = {keys[label]: label for label in reversed(by_plainness)}
    same = [label and plainest[keys[label]] for label in labels]
    for written, meant in dict(zip(labels, same, strict=True)).items():
        if written != meant:
            table.notes.append(f"Under {table.headings[at]!r}, {written!r} is taken for {meant!r}.")
    return same


def is_total(label: Any) -> bool:
    return bool(_TOTAL.fullmatch(plain(as_text(label))))


def is_remark(row: Row) -> bool:
    """Whether a row is one sentence and no entry, as a footer is."""
    filled = [cell for cell in row if not is_blank(cell)]
    return len(filled) == 1 and len(as_text(filled[0]).split()) > 2 and not number_parts(as_text(filled[0]))


def is_blank(cell: Any) -> bool:
    """Whether a cell is empty or a mark for no value. A name such as #1, X or *.csv is none."""
    return isinstance(cell, str) and is_missing(cell) and not re.fullmatch(r"(?i)#\d.*|#[^/!?]*|[x*.]+", cell)


def _texts(row: Row) -> list[str]:
    return [text for text in map(as_text, row) if text]


def _is_comment(row: Row) -> bool:
    return bool(re.match(r"(#|//) *[^\W\d]", as_text(row[0]))) and not any(number_parts(as_text(cell)) for cell in row)
