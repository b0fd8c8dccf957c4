"""A typed column's numbers. Whether 1.250 is about one or over a thousand is settled by evidence, or not at all."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from plr_notebook.readers.small.table import SmallTable, is_blank
from plr_notebook.readers.table import as_text
from plr_notebook.readers.table.numbers import EITHER, Parts, number_parts, own_mark, value_of


@dataclass(frozen=True)
class Measure:
    """What a column holds. Units are in lower case, without spaces and degree signs."""

    units: Mapping[str, float] = field(default_factory=dict)  # → the factor to ours; a negative one gives the sign
    usual: tuple[float, float] = (0, np.inf)  # the sizes that it can have, in our unit
    whole: tuple[str, ...] = ()  # units so small that nobody gives three decimals of them
    words: Mapping[str, float] = field(default_factory=dict)  # that stand for a number


@dataclass(frozen=True)
class Number:
    value: float | None = None  # in our unit; None for a blank cell or a fault
    unit: str = ""  # that it was given in
    fault: str = ""


_POINTS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")
_DEGREES = dict.fromkeys(("deg", "degree", "degrees", "grad"), 1.0)
CAPACITY = Measure(
    {
        prefix + unit: factor
        for prefix, factor in (("", 1e-3), ("k", 1), ("m", 1e3))
        for unit in ("w", "wp", "wc", "va")
    },
    usual=(0.1, 5e6),
    whole=("w", "wp", "wc", "va"),
)
TILT = Measure(_DEGREES, (0, 90))
AZIMUTH = Measure(
    _DEGREES,
    (0, 360),
    words={
        name: 45.0 * at for at, point in enumerate(_POINTS) for name in (point, re.sub("orth|outh|ast|est", "", point))
    },
)

_CLEARLY_NEARER = 30  # times, for the size of the other values to count as evidence


def numbers_in(table: SmallTable, at: int, measure: Measure, unit: str | None = None) -> list[Number]:
    """A number for each row. Its unit is the stated one, or else stands in the cell, below the heading or in it."""
    cells, heading = table.column(at), table.headings[at]
    above = unit or unit_in(table.units[at], measure) or unit_in(heading, measure)
    parsed = [_parts(cell) for cell in cells]
    units = [_squeezed(parts.suffix) if parts and _squeezed(parts.suffix) else above for parts in parsed]
    factors = [measure.units.get(each, np.nan) if each else 1.0 for each in units]

    def read(row: int, mark: str) -> float:
        cell, parts = cells[row], parsed[row]
        number = value_of(parts, mark) if parts else float(cell) if _is_typed(cell) else np.nan
        return -abs(number) if factors[row] < 0 else round(number * factors[row], 12)

    doubtful = [row for row, parts in enumerate(parsed) if parts and _is_doubtful(parts)]
    marks: dict[int, str | None] = {}
    for seen in sorted({parsed[row].digits[-4] for row in doubtful}):  # type: ignore[union-attr]
        rows = [row for row in doubtful if seen in cells[row]]
        small = np.abs([read(row, seen) for row in rows])
        others = np.abs([read(row, ".") for row in range(len(cells)) if row not in doubtful])
        is_whole = all(units[row] in measure.whole for row in rows)
        is_decimal, why = next(_evidence(table, at, seen, small, others, measure, is_whole), (None, ""))
        marks |= dict.fromkeys(rows, None if is_decimal is None else seen if is_decimal else ".,".replace(seen, ""))
        if why:
            digits = parsed[rows[0]].digits  # type: ignore[union-attr]
            meant = digits.replace(seen, "." if is_decimal else "")
            table.notes.append(f"Under {heading or 'the values'!r}, {digits} is read as {float(meant):g}, {why}.")
    found = []
    for row, cell in enumerate(cells):
        mark = marks.get(row, ".")
        value = measure.words.get(re.sub("[ -]", "", as_text(cell).lower()), read(row, mark or "."))
        found.append(_number(cell, value if mark else None, units[row]))
    return found


def unit_in(text: str, measure: Measure) -> str:
    """The last of a measure's units that stands in a heading, or that a cell consists of."""
    text = re.sub(r"(?i)(?<=wh)/\w+", "", unicodedata.normalize("NFKC", text[:300]))  # kWh/month
    text = re.sub(r"(?<=[a-z]{3})(?=[kM]W[ph]?$)", " ", re.sub(r"(?i)(?<![a-z])([kmg])[ _-](?=w)", r"\1", text))
    words = [*re.split(r"[\s_()\[\],;:-]+", text), text]
    return next((word for word in map(_squeezed, reversed(words)) if word in measure.units), "")


def is_number(cell: Any) -> bool:
    parts = _parts(cell)
    return _is_typed(cell) or bool(parts and any(np.isfinite(value_of(parts, mark)) for mark in ".,"))


def _number(cell: Any, value: float | None, unit: str) -> Number:
    if value is None:
        return Number(fault=f"{cell} may have a decimal comma or point, or a thousands mark. Write it without the "
                      "thousands mark, or with more or fewer than three decimals.")  # fmt: skip
    if np.isfinite(value):
        return Number(value, unit)
    return Number() if is_blank(cell) else Number(fault=f"{as_text(cell)!r} is not a number in a known unit.")


def _evidence(
    table: SmallTable, at: int, seen: str, small: np.ndarray, others: np.ndarray, measure: Measure, is_whole: bool
) -> Iterator[tuple[bool, str]]:
    """Whether the mark that is `seen` is the decimal one, the surest sign first, and why if that needs saying.

    `small` are the doubtful numbers if it is, and `others` the rest of the column.
    """
    low, high = measure.usual
    fits = [bool(low <= sizes.max() <= high) for sizes in (small, 1000 * small)]
    if fits[0] != fits[1]:
        yield fits[0], "" if fits[0] else "as it would otherwise be too small"
    if len(own := _marks_shown(table, [at])) == 1:
        yield seen in own, "" if seen in own else "as other numbers there have another decimal mark"
    if len(others := others[others > 0]):
        apart = [np.abs(np.log(np.median(sizes) / others)).min() for sizes in (small, 1000 * small)]
        if abs(apart[0] - apart[1]) > np.log(_CLEARLY_NEARER) and (seen, table.sheet.separator) != (".", ","):
            yield bool(apart[0] < apart[1]), "which is near the other values"
    if (seen, table.sheet.separator) == (".", ","):
        yield True, ""
    if is_whole:
        yield False, "as three decimals are unusual in that unit"
    if len(beside := _marks_shown(table, range(len(table.headings)))) == 1:
        yield seen in beside, "as the other columns show the decimal mark"
    if seen == "," and table.sheet.separator in (",", ";"):
        yield table.sheet.separator == ";", f"as is usual where {table.sheet.separator!r} separates the columns"


def _marks_shown(table: SmallTable, columns: range | list[int]) -> set[str]:
    """The decimal marks that cells show by themselves. A version or a date such as 1.2.3 shows none."""
    cells = filter(None, (_parts(cell) for at in columns for cell in table.column(at)[:2000]))
    sound = (parts for parts in cells if np.isfinite(value_of(parts, ".")) and len(parts.suffix) < 5)
    return {mark for parts in sound if (mark := own_mark(parts.digits, parts.exponent))}


def _is_doubtful(parts: Parts) -> bool:
    return bool(EITHER.fullmatch(parts.digits)) and not parts.exponent


def _is_typed(cell: Any) -> bool:
    return isinstance(cell, Real) and not isinstance(cell, bool) and bool(np.isfinite(float(cell)))


def _parts(cell: Any) -> Parts | None:
    """Accountants write a negative number in brackets, with its unit inside or after them."""
    return number_parts(re.sub(r"^(\([\d.,' ]+)([^)]*)\)$", r"\1)\2", cell)) if isinstance(cell, str) else None


def _squeezed(unit: str) -> str:
    return re.sub(r"[\s°º]|(?<=[wp])[ -]?[ad]c$", "", unit.lower())
