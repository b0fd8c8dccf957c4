"""A small file or DataFrame as rows of cells."""

import csv
import io
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd

from plr_notebook.core.errors import PLRError
from plr_notebook.core.files import note_input
from plr_notebook.readers.source.delimited import as_utf8
from plr_notebook.readers.source.workbook import WORKBOOK_STARTS, sheets_in
from plr_notebook.readers.table import as_text

TableSource: TypeAlias = str | os.PathLike[str] | IO[Any] | pd.DataFrame
Row = list[Any]  # text without the spaces around it, numbers and dates; a blank cell is ""
Merit = Callable[[list[Row]], Any]  # how much rows look like the table that is wanted

_MOST_BYTES = 20_000_000
_JUDGED_ROWS = 200
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\x1a"))
_DATE_THEN_TEXT = re.compile(r"\s*(\d[\d./-]{5,}\d(?: \d\d?:\d\d)?)[\s:–-]+(.*)")


@dataclass(frozen=True, eq=False)
class SourceSheet:
    source: str  # the file's name
    rows: list[Row]  # blank ones too, so that they count as in a spreadsheet
    title: str = ""  # in a workbook
    separator: str = ""  # in a text file


def open_sheets(source: object, what: str, merit: Merit) -> list[SourceSheet]:
    """The sheets of a workbook, or the one of a text file or DataFrame. `what` names the table in a refusal."""
    if isinstance(source, pd.DataFrame):
        return [frame_sheet(source)]
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        try:
            with path.open("rb") as file:
                name, raw = path.name, file.read(_MOST_BYTES + 1)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise PLRError(f"Cannot open the {what} {path}: {cause}. Check the path.") from None
        note_input(path)
    elif hasattr(source, "read"):
        name, raw = Path(str(getattr(source, "name", "the file"))).name, source.read(_MOST_BYTES + 1)
    else:
        raise PLRError(f"Cannot read a {type(source).__name__} as a {what}. Pass a CSV or Excel file, or a DataFrame.")
    if len(raw) > _MOST_BYTES:
        raise PLRError(f"{name} is over {_MOST_BYTES // 10**6} MB. Save the {what} alone, as CSV.")
    return sheets_of(raw.encode(errors="replace") if isinstance(raw, str) else raw, name, merit)


def sheets_of(raw: bytes, name: str, merit: Merit) -> list[SourceSheet]:
    """The sheets in a file's content. Text is split in the way that has most `merit`."""
    if raw.startswith(b"PAR1"):
        try:
            return [frame_sheet(pd.read_parquet(io.BytesIO(raw)), name)]
        except (OSError, ValueError):
            raise PLRError(f"The Parquet file {name} is damaged. Write it again.") from None
    if raw.startswith(WORKBOOK_STARTS):
        if raw.startswith(b"PK") and not zipfile.is_zipfile(io.BytesIO(raw)):
            raise PLRError(f"The workbook {name} is damaged. Save it again.")
        sheets = [SourceSheet(name, _tidy(rows), title) for title, rows in sheets_in(raw, name, None).items()]
        return [_with_columns(sheet, merit) for sheet in sheets]
    return [_with_columns(_text_sheet(as_utf8(raw, name, None).decode(), name, merit), merit)]


def frame_sheet(frame: pd.DataFrame, name: str = "the DataFrame") -> SourceSheet:
    """Its headings and rows, with the index unless that only counts them."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    return SourceSheet(name, _tidy([list(frame.columns), *frame.astype(object).to_numpy().tolist()]))


def _text_sheet(text: str, name: str, merit: Merit) -> SourceSheet:
    """Of two separators with the same merit, that which gives even rows. Commas come last, as decimal marks do."""
    text = re.sub(r"\r+\n?", "\n", text)
    head = "\n".join(text.split("\n", _JUDGED_ROWS)[:_JUDGED_ROWS])
    declared = re.match(r'(?i)"?sep=([,;\t|])"?[,;\s]*?(?=\n)', text)
    ways = {each: _split(head, each) for each in ([declared[1]] if declared else [*_separators(head), ""])}

    def evenness(rows: list[Row]) -> float:
        widths = pd.Series([len(row) for row in rows if any(row)], dtype=int).value_counts(normalize=True)
        return float(widths.drop(1, errors="ignore").max()) if (widths.index > 1).any() else 0.5

    separator = max(ways, key=lambda each: (merit(ways[each]), round(evenness(ways[each]), 1)))
    return SourceSheet(name, _split(text[declared.end() :] if declared else text, separator), separator=separator)


def _separators(text: str) -> Iterator[str]:
    return (separator for separator in ("\t", ";", "|", ",", " ") if separator in text)


def _with_columns(sheet: SourceSheet, merit: Merit) -> SourceSheet:
    """A spreadsheet that expects another separator puts each whole line in one cell."""
    filled = [[cell for cell in row if cell != ""] for row in sheet.rows]
    if not filled or any(len(row) > 1 or (row and not isinstance(row[0], str)) for row in filled):
        return sheet
    again = _text_sheet("\n".join("".join(row) for row in filled), sheet.source, merit)
    is_better = merit(again.rows[:_JUDGED_ROWS]) > merit(sheet.rows[:_JUDGED_ROWS])
    return SourceSheet(sheet.source, again.rows, sheet.title, again.separator) if is_better else sheet


def _split(text: str, separator: str) -> list[Row]:
    lines = text.split("\n")
    if separator == " ":  # columns that are lined up, or a date and then a text
        dated = (_DATE_THEN_TEXT.match(line) if "  " not in line.strip() else None for line in lines)
        pairs = zip(lines, dated, strict=True)
        return _tidy([list(found.groups()) if found else re.split(r" {2,}", line.strip()) for line, found in pairs])
    lines = [line.rstrip(" ") + "\n" for line in lines]
    try:
        # Spaces after a closing quote are harmless, but a quote that never closes would swallow the rows after it.
        tight = (re.sub(rf'" +(?={re.escape(separator or chr(0))})', '"', line) for line in lines)
        return _tidy(list(csv.reader(tight, delimiter=separator or "\x1f", skipinitialspace=True, strict=True)))
    except csv.Error:
        return _tidy([_split_line(line, separator or "\x1f") for line in lines])


def _split_line(line: str, separator: str) -> Row:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True), [])
    except csv.Error:
        return [cell.strip('" \n') for cell in line.split(separator)]


def _tidy(rows: list[list[Any]]) -> list[Row]:
    return [list(map(_cell, row)) for row in rows]


def _cell(cell: Any) -> Any:
    if not isinstance(cell, str):
        return "" if pd.api.types.is_scalar(cell) and pd.isna(cell) else cell
    text = as_text(cell).translate(_INVISIBLE).strip()
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text  # how CSV keeps 007 from Excel
