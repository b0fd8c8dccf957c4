"""Cells to numbers: decimal commas, thousands marks, units in the cells and marks for a missing value."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from plr_notebook.core.dataset import Floats, Mask
from plr_notebook.core.errors import PLRError
from plr_notebook.readers.columns.units import Unit, parse_unit
from plr_notebook.readers.table import Cells, Column, Table

_BLANKS = pa.array(["", "-", "--", "---", "NA", "N/A", "n/a", "NAN", "null", "NULL", "None", "#N/A"])
_MISSING = re.compile(
    r"[-–—?*/.x]*|#.*|n[./]?[adcv]\.?|[+-]?(nan|inf|infinity)|nat|<na>|null|none|missing|no data"
    r"|undefined|unknown|unavailable"
)
_NUMBER = re.compile(r"([-+(]?) ?(\d[\d.,' ]*|[.,]\d+)(e[-+]?\d{1,3})?([-)]?) ?(.*)", re.ASCII | re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])(\d{2,3}\1)*\d{3}")
EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # 1.234 is a fraction or a thousand
_MANY = 30  # fractions with trailing zeros trimmed would show a shorter one among this many

# Numbers that loggers write for "no value". The positive ones count only far above the other values.
_LOW_CODES = np.array([-99999, -32768, -32767, -9999.9, -9999, -7999, -6999, -3276.8, -999.99, -999.9, -999, -327.67])
_HIGH_CODES = np.array([999, 999.9, 6999, 7999, 9999, 9999.9, 32767, 65535, 99999, 999999, 2**31 - 1, 2**32 - 1])
_HUGE = 1e15
# The digits of other codes, wherever the point stands: a power of ten, a row of one digit, or an integer type's end.
_CODE_DIGITS = re.compile(r"1|9{2,}|8{3,}|3276[78]|6553[45]|214748364[78]|429496729[45]")


@dataclass(frozen=True)
class Numbers:
    values: Floats
    unit: Unit | None = None  # written beside the numbers
    unreadable: Mask | None = None  # cells that are neither a number nor a usual mark for none


def numbers_of(column: Column, table: Table, decimal: str | None = None) -> Numbers:
    """A column's values, with NaN for what is not a number."""
    if not column.is_text:
        return Numbers(_cast(column.cells))
    mark = decimal or _mark_in(column.sample(500))
    cells = column.cells
    if mark == "," and not pc.any(pc.match_substring(cells, ".")).as_py():
        cells = pc.replace_substring(cells, ",", ".")
    elif mark == "," or (mark is None and pc.any(pc.match_substring(cells, ".")).as_py()):
        return _parse_each(column, table, decimal)
    for attempt in (lambda: cells, lambda: pc.if_else(pc.is_in(cells, _BLANKS), None, pc.utf8_trim_whitespace(cells))):
        try:
            return Numbers(_floats(attempt().cast(pa.float64())))
        except pa.ArrowInvalid:
            continue
    return _parse_each(column, table, decimal)


def is_number(text: str) -> bool:
    parts = _parts(text)
    return parts is not None and not parts[3]


def without_codes(values: Floats) -> tuple[Floats, int]:
    """Values with infinities and codes such as −9999 made blank, and how many there were."""
    low, high = np.fmin.reduce(values, initial=0), np.fmax.reduce(values, initial=0)
    # A round highest value, such as 1000 W/m², is no code if others come close to it.
    stands_out = _looks_like_code(high) and np.count_nonzero(values > high / 10) == np.count_nonzero(values == high)
    above_all = high >= _HUGE or high in _HIGH_CODES or stands_out
    if not above_all and low > _LOW_CODES.max() and not _looks_like_code(low):
        return values, 0
    coded = np.isin(values, _LOW_CODES) | (np.abs(values) >= _HUGE)
    ordered = np.unique(values[np.isfinite(values) & ~coded])
    ends = {*ordered[:3], *ordered[-3:]}
    suspects = [each for each in ends if _looks_like_code(each) or each in _HIGH_CODES]
    others = ordered[~np.isin(ordered, [*suspects, *_HIGH_CODES])]
    lowest, highest = others.min(initial=0), others.max(initial=0)
    for each in (*suspects, *_HIGH_CODES) if highest > lowest else ():
        above = each > (2 if each in _HIGH_CODES else 10) * max(highest, -lowest) and len(others) > 10 * (
            each not in _HIGH_CODES
        )
        if above or each < min(3 * lowest, -0.1 * highest):
            coded |= values == each
    return np.where(coded, np.nan, values), int(coded.sum())


def _looks_like_code(value: float) -> bool:
    return abs(value) >= 99 and bool(
        _CODE_DIGITS.fullmatch(f"{abs(value):.11e}".split("e")[0].replace(".", "").rstrip("0"))
    )


def unit_in_cells(column: Column) -> str:
    """The unit that a column's numbers are written with, as in `1.2 kW`."""
    parts = (_parts(str(cell)) for cell in (column.sample(20) if column.is_text else ()))
    return next((each[3].name for each in parts if each and each[3]), "")


def distinct(cells: Cells) -> tuple[list[str], np.ndarray]:
    """The different texts, and each row's position among them: parsing each text once is what makes it quick."""
    encoded = pc.dictionary_encode(pc.fill_null(cells.cast(pa.string()), ""))
    if isinstance(encoded, pa.ChunkedArray):
        encoded = encoded.combine_chunks()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy(zero_copy_only=False)


def _cast(cells: Cells) -> Floats:
    kind = cells.type
    if pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind):
        return _floats(cells.cast(pa.float64(), safe=False))
    return np.full(len(cells), np.nan)


def _floats(cells: Cells) -> Floats:
    return np.asarray(cells.to_numpy(zero_copy_only=False), dtype=float)


class Parts(NamedTuple):
    sign: float
    digits: str  # with their marks
    exponent: str
    suffix: str  # what follows, such as a unit


def number_parts(text: str) -> Parts | None:
    match = _NUMBER.fullmatch(unicodedata.normalize("NFKC", text[:60]).translate(_TYPOGRAPHY).strip(" \t\"'=\0"))
    if match is None or (match[1] == "(") != (match[4] == ")"):
        return None
    return Parts(-1.0 if {match[1], match[4]} & {"-", "("} else 1.0, match[2].strip(), match[3] or "", match[5])


def value_of(parts: Parts, mark: str) -> float:
    """The number, with `mark` for the decimal one unless it shows its own. NaN if its marks make no sense."""
    whole, _, fraction = parts.digits.partition(own_mark(parts.digits, parts.exponent) or mark)
    if not (whole.isdigit() or not whole or _GROUPED.fullmatch(whole)) or not (fraction.isdigit() or not fraction):
        return np.nan
    return parts.sign * float(f"0{re.sub(r'[^0-9]', '', whole)}.{fraction}0{parts.exponent}")


def is_missing(text: str) -> bool:
    return bool(_MISSING.fullmatch(text.strip().lower()))


def _parts(text: str) -> tuple[float, str, str, Unit | None] | None:
    """Sign, digits with their marks, exponent and unit."""
    parts = number_parts(text)
    unit = parse_unit(parts.suffix) if parts and parts.suffix else None
    return None if parts is None or (parts.suffix and unit is None) else (*parts[:3], unit)


_TYPOGRAPHY = str.maketrans("−–’", "--'")


def own_mark(digits: str, exponent: str) -> str | None:
    """The decimal mark that a number shows by itself."""
    marks = [char for char in digits if char in ".,"]
    if not marks or (EITHER.fullmatch(digits) and not exponent):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")


def _mark_in(cells: list[object] | list[str]) -> str | None:
    parts = filter(None, (_parts(str(cell)) for cell in cells))
    # A spreadsheet's own numbers arrive with a long exponent form, and say nothing of the text beside them.
    marks = Counter(own_mark(digits, exponent) for _, digits, exponent, _ in parts if len(digits) < 19 or not exponent)
    return max(".,", key=lambda mark: marks[mark]) if marks["."] or marks[","] else None


def _parse_each(column: Column, table: Table, decimal: str | None) -> Numbers:
    texts, codes = distinct(column.cells)
    parsed = [_parts(text) for text in texts]
    digits = [parts[1] for parts in parsed if parts and not parts[2]]
    mark = decimal or _mark_in(texts) or _unshown_mark(digits, column, table)
    units = Counter(parts[3] for parts in parsed if parts and parts[3])
    unit = units.most_common(1)[0][0] if units else None
    values = np.array([np.nan if parts is None else _value(*parts, mark, unit) for parts in parsed])
    odd = np.isnan(values) & np.array([not is_missing(text) for text in texts], dtype=bool)
    return Numbers(values[codes], unit, odd[codes] if odd.any() else None)


def _value(sign: float, digits: str, exponent: str, own: Unit | None, mark: str, unit: Unit | None) -> float:
    value = value_of(Parts(sign, digits, exponent, ""), mark)
    if own is None or unit is None or own == unit:
        return value
    return (value + own.offset) * own.scale / unit.scale - unit.offset if own.kind == unit.kind else np.nan


def _unshown_mark(digits: list[str], column: Column, table: Table) -> str:
    """The decimal mark of a column whose marks all stand before three digits."""
    unclear = [text for text in digits if EITHER.fullmatch(text)]
    if not unclear:
        return "."
    seen = unclear[0][-4]
    other = ".,".replace(seen, "")
    neighbours = [str(cell) for each in table.columns[:50] if each.is_text for cell in each.sample(100)]
    # Whole numbers below 1000 show that the mark comes with the thousands, unless trailing zeros were trimmed.
    small = any(text.isdigit() and 0 < int(text) < 1000 for text in digits)
    many = max(len(unclear), len(set(filter(EITHER.fullmatch, neighbours)))) >= _MANY
    untrimmed = any(text.endswith("0") for text in unclear) and (seen, table.separator) != (".", ",")
    if small and (many or untrimmed) and _mark_in(neighbours) != seen:
        return other
    # A file with commas between its fields writes points for decimals, and one with semicolons may write either.
    usual = "." if table.separator == "," or (seen == "." and table.separator != ";") else None
    mark = _mark_in(neighbours) or usual or ("," if seen == "," and table.separator == ";" and not small else None)
    if mark is None:
        raise PLRError(
            f"In column {column.name!r} of {table.name}, {unclear[0]} may be {unclear[0].replace(seen, '')} or about "
            f"{unclear[0][:-4]}. State the decimal mark: reading={{'decimal': {other!r}}} for the first, "
            f"{{'decimal': {seen!r}}} for the second."
        )
    return mark
