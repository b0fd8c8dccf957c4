"""A budget of twelve monthly values, as people keep it: a list, a table or a small spreadsheet."""

import calendar
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from plr_notebook.core.dataset import Floats
from plr_notebook.core.errors import PLRError, suggest
from plr_notebook.readers.small.dates import folded, months_in
from plr_notebook.readers.small.numbers import Measure, is_number, numbers_in
from plr_notebook.readers.small.sheets import Row, SourceSheet, frame_sheet, sheets_of
from plr_notebook.readers.small.table import SmallTable, is_filler, is_total, is_unit_row
from plr_notebook.readers.table import as_text

MOST_ROWS = 60  # a longer table is a time series
KWH = {"Wh": 1e-3, "kWh": 1.0, "MWh": 1e3, "GWh": 1e6}

# Our name → its headers, the likeliest first.
_HEADERS = {
    "poa": (
        "glob ?inc",
        r"\bpoa\b|\bgti\b|\bgii\b|plane|tilted",
        r"^(?!.*(ghi|hor|diff|eff)).*(irrad|insol|strahlung|/m2)",
    ),
    "ghi": (r"glob ?hor|\bghi\b|^(?!.*diff).*horizontal",),
    "self_consumed": (r"^e ?solar\b",),  # PVsyst leaves it out of E_Grid
    "energy_kwh": ("e ?grid", "p50", "budget", "e ?out ?inv", "energ|yield|produ|generat|ertrag", r"\b[kmg]?wh\b"),
}
_NOT_ENERGY = re.compile(r"/ ?(m2|kw|day|d\b)|%|array|measured|actual|p(75|90|95|99)")
# One module makes 30 kWh in its best month.
_ENERGY = Measure({name.lower(): factor for name, factor in KWH.items()}, (30, 1e9), whole=("", "wh", "kwh"))
_PER_SQUARE_METRE = {r"\bmj\b": 1 / 3.6, r"\bwh\b": 1e-3}  # to kWh/m²


def rows_of(table: Any) -> SourceSheet | None:
    """The cells of a small table in memory, or None for anything else."""
    if isinstance(table, Mapping):
        is_columns = all(isinstance(column, Sequence | np.ndarray | pd.Series) for column in table.values())
        try:
            table = pd.DataFrame(table) if is_columns else pd.Series(table)
        except ValueError:
            raise PLRError("The budget's columns differ in length. Give twelve values in each.") from None
    if isinstance(table, list | tuple | np.ndarray) and all(isinstance(cell, Real) for cell in table):
        table = pd.Series(table, dtype=float)
    if not isinstance(table, pd.Series | pd.DataFrame) or len(table) > MOST_ROWS:
        return None
    if isinstance(table, pd.Series):
        table = table.to_frame(table.name if isinstance(table.name, str) else "energy")
    counts_rows = table.index.dtype.kind in "iu" and sorted(table.index) != list(range(1, 13))
    return frame_sheet(table.reset_index(drop=counts_rows, allow_duplicates=True))


def rows_in(content: bytes) -> SourceSheet | None:
    """The cells of a small text file, or of the sheet of a workbook that names the months; None for anything else."""
    sheets = []
    with suppress(PLRError):
        sheets = [replace(sheet, rows=_filled(sheet.rows)) for sheet in sheets_of(content, "the budget", _merit)]
    sheets = [sheet for sheet in sheets if sheet.rows]
    small = [sheet for sheet in sheets if len(sheet.rows) <= MOST_ROWS and max(map(len, sheet.rows)) <= MOST_ROWS]
    best = max(small, key=lambda sheet: _merit(sheet.rows), default=None)
    # Beside a long series, a cover sheet is no budget.
    return best if best and (len(small) == len(sheets) or (best is sheets[0] and _merit(best.rows)[0])) else None


def monthly_budget(sheet: SourceSheet, name: str, unit: str | None) -> tuple[pd.DataFrame, list[str]]:
    """By month from 1: `energy_kwh`, and `poa` and `ghi` [kWh/m²] if the table has them. With notes on guesses."""
    if unit is not None and unit not in KWH:
        raise PLRError(f"{unit!r} is not a unit of energy. {suggest(unit, KWH)}")
    table, label = _by_month(sheet, name)
    titles = {at: title for at, title in enumerate(table.headings) if at != label and (title or any(table.column(at)))}
    columns = {}
    for ours in _HEADERS:
        at = _column(ours, titles, name)
        if at is not None:
            title = titles.pop(at)
            if ours in ("poa", "ghi"):
                factor = _irradiation_factor(title)
                columns[ours] = factor * _numbers(table, at, Measure(usual=(0, 500 / np.min(factor))), None, name)
            else:
                columns[ours] = _numbers(table, at, _ENERGY, unit and unit.lower(), name)
    own_use = columns.pop("self_consumed", None)
    if own_use is not None and any(re.search("e ?grid", _plain(title)) for title in table.headings):
        columns["energy_kwh"] += own_use
        table.notes.append("The budget is E_Grid plus E_Solar, which is what the site uses itself.")
    return pd.DataFrame(columns, pd.RangeIndex(1, 13, name="month")), list(dict.fromkeys(table.notes))


def _filled(rows: list[Row]) -> list[Row]:
    return [row for row in rows if not is_filler(row)]


def _transposed(rows: list[Row]) -> list[Row]:
    return [list(column) for column in zip_longest(*rows, fillvalue="")]


def _merit(rows: list[Row]) -> tuple[int, int]:
    """How many months a row or column names beside some values, and how many rows have a number."""
    rows = [row[:MOST_ROWS] for row in _filled(rows)[:MOST_ROWS]]
    lines = [*rows, *_transposed(rows)[:5]] if max(map(len, rows), default=0) > 1 else []
    months = max((len(set(months_in(line)) - {None}) for line in lines if len(line) > 6), default=0)
    # Without months, a comma between digits is a decimal mark.
    whole = (row for row in rows if months > 9 or len(row) != 2 or not all(map(is_number, row)))
    return months * (months > 9), sum(any(map(is_number, row)) for row in whole)


def _by_month(sheet: SourceSheet, name: str) -> tuple[SmallTable, int | None]:
    """The rows of January to December under their headings, and the column that names them."""
    rows = _transposed(_transposed(_filled(sheet.rows)))
    across = next((at for at, row in enumerate(rows) if len(set(months_in(row)) - {None}) == 12), None)
    rows = rows if across is None else _filled(_transposed(rows[across:]))
    months, label, notes = _month_rows(rows, name)
    above = [list(map(as_text, row)) for row in rows[max(min(months) - 2, 0) : min(months)]]
    if (
        len(above) == 2
        and not is_unit_row(above[1])
        and sum(map(bool, above[0])) == 1
        and (above[0][0] or all(above[1]))
    ):
        above = above[1:]  # a title
    titles = [" ".join(filter(None, cells)) for cells in zip(*above, strict=True)] or [""] * len(rows[0])
    return SmallTable(sheet, titles, [""] * len(titles), {at: rows[at] for at in months}, notes), label


def _month_rows(rows: list[Row], name: str) -> tuple[list[int], int | None, list[str]]:
    columns = _transposed(rows)
    # Only rows with a value beside the month count: a title may hold a date too.
    valued = [at for at, row in enumerate(rows) if sum(cell != "" for cell in row) > 1 or len(columns) == 1]
    lacking = []
    for label, column in sorted(enumerate(columns), key=lambda each: sum(map(is_number, each[1])) > 6):
        months = months_in(column)
        runs = (valued[first : first + 12] for first in range(len(valued)))
        places = [at for at in range(len(rows)) if months[at]]
        if len(places) in (13, 14) and not all(any(map(is_number, rows[at])) for at in places):
            places = next((run for run in runs if {months[at] for at in run} == set(range(1, 13))), places)
        named = [months[at] for at in places]
        if sorted(filter(None, named)) == list(range(1, 13)) and len(columns) > 1:
            return sorted(places, key=lambda at: months[at] or 0), label, []
        if len(named) > 6 and len(columns) > 1 and (label == 0 or not any(map(is_number, column))):
            lacking += [[calendar.month_name[month] for month in range(1, 13) if named.count(month) != 1]]
    if lacking:
        raise PLRError(f"{name} must have each month once, but lacks or repeats {', '.join(lacking[0])}.")
    filled = [at for at, row in enumerate(rows) if any(map(is_number, row)) and not any(map(is_total, row))]
    if len(filled) != 12:
        raise PLRError(
            f"{name} has {len(filled)} rows of numbers and names no months. "
            "Give twelve monthly values, or a PVsyst hourly export."
        )
    texts = (at for at, column in enumerate(columns) if not any(is_number(column[row]) for row in filled))
    return filled, next(texts, None), ["The budget's twelve values are taken as January to December."]


def _column(ours: str, titles: dict[Any, str], name: str) -> Any:
    plain = {column: _plain(title) for column, title in titles.items()}
    if ours == "energy_kwh":
        plain = {column: title for column, title in plain.items() if not _NOT_ENERGY.search(title)}
    for pattern in _HEADERS[ours]:
        found = [column for column, title in plain.items() if re.search(pattern, title)]
        if len(found) > 1:
            both = " or ".join(repr(titles[column]) for column in found)
            raise PLRError(f"In {name}, {both} could be the column to use. Keep only one of them.")
        if found:
            return found[0]
    if ours != "energy_kwh":
        return None
    if len(titles) == len(plain) == 1 and re.fullmatch("|values?|0|1", "".join(plain.values())):
        return next(iter(plain))
    listed = ", ".join(repr(title) for title in titles.values()) or "months and irradiation"
    raise PLRError(f"{name} has no energy column, only {listed}. Head the budget's column 'Energy [kWh]'.")


def _irradiation_factor(title: str) -> Floats | float:
    plain = _plain(title)
    factor = next((factor for unit, factor in _PER_SQUARE_METRE.items() if re.search(unit, plain)), 1.0)
    days = pd.date_range("2001", periods=12, freq="MS").days_in_month.to_numpy(float)
    return factor * days if re.search(r"/ ?d(ay)?\b|daily|per day", plain) else factor


def _numbers(table: SmallTable, at: int, measure: Measure, unit: str | None, name: str) -> Floats:
    title, numbers = table.headings[at] or "energy", numbers_in(table, at, measure, unit)
    for month, (cell, number) in enumerate(zip(table.column(at), numbers, strict=True), 1):
        if number.value is None:
            cause = number.fault or "Give a number for each month."
            raise PLRError(f"In {name}, {title!r} of month {month} is {cell!r}. {cause}")
    values = np.array([number.value for number in numbers], float)
    if (values < 0).any() or not (values.any() or "solar" in _plain(title)):
        raise PLRError(f"In {name}, {title!r} must be positive, and is {values.min():g} in a month. Correct it.")
    if measure is _ENERGY and not all(number.unit for number in numbers):
        table.notes.append("The budget names no unit, so it is taken to be in kWh.")
    return values


def _plain(title: str) -> str:
    return re.sub(r"\b([kmg]) (?=wh|j\b)", r"\1", folded(title).replace("_", " ").strip())
