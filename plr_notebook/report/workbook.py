"""Tables as one Excel workbook, in which text stays text."""

import io
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from plr_notebook.core.errors import PLRError, printable
from plr_notebook.core.files import FileKind, PathLike, write_bytes

_AUTHOR = "plr-notebook"
_WIDTHS = (11, 80)  # characters
_LONGEST = 32_767  # Excel's limit for a cell, in which a character such as an emoji counts twice
_PIECE = 16_000


@dataclass(frozen=True)
class Sheet:
    table: pd.DataFrame  # its columns are the headings; the index is not written
    formats: Mapping[str, str] = field(default_factory=dict)  # heading → Excel's number format


def _is_untouched(head: bytes) -> bool:
    """A workbook that somebody has saved since is theirs, and is not replaced."""
    with suppress(zipfile.BadZipFile, KeyError):
        return f">{_AUTHOR}</cp:lastModifiedBy>".encode() in zipfile.ZipFile(io.BytesIO(head)).read("docProps/core.xml")
    return False


WORKBOOK = FileKind("workbook", _is_untouched)


def save_workbook(sheets: Mapping[str, Sheet], path: PathLike) -> Path:
    if not str(path).lower().endswith(".xlsx"):
        raise PLRError(f"Excel opens a workbook only if its name ends in .xlsx, which {path} does not.")
    return write_bytes(path, workbook_bytes(sheets), WORKBOOK)


def workbook_bytes(sheets: Mapping[str, Sheet]) -> bytes:
    from openpyxl import Workbook

    book, content = Workbook(), io.BytesIO()
    book.remove(book.active)
    book.properties.creator = book.properties.lastModifiedBy = _AUTHOR
    for title, sheet in sheets.items():
        _fill(book.create_sheet(title), sheet)
    book.save(content)
    return content.getvalue()


def _fill(page: Any, sheet: Sheet) -> None:
    from openpyxl.styles import Alignment, Font

    page.freeze_panes = "B2"
    wrapped = Alignment(wrap_text=True, vertical="top")
    spare: dict[int, int] = {}  # row → its last column in use
    for position, (heading, column) in enumerate(sheet.table.items(), 1):
        for row, value in enumerate([heading, *column], 1):
            cell = page.cell(row, position)
            if isinstance(value, str) and len(value.encode("utf-16-le", "replace")) > 2 * _LONGEST:
                value, spare[row] = _continued(page, row, spare.get(row, len(sheet.table.columns)), value)
            _write(cell, value, sheet.formats.get(str(heading), "General"))
            cell.alignment = wrapped
        page.cell(1, position).font = Font(bold=True)
        longest = max(
            (len(value) for value in column if isinstance(value, str)), default=17 if column.dtype.kind == "M" else 14
        )
        page.column_dimensions[page.cell(1, position).column_letter].width = int(np.clip(longest + 2, *_WIDTHS))


def _continued(page: Any, row: int, last: int, text: str) -> tuple[str, int]:
    """Write what does not fit a cell to the right of column `last`. Gives the rest, and the new last column."""
    first, *more = (text[at : at + _PIECE] for at in range(0, len(text), _PIECE))
    for column, piece in enumerate(more, last + 1):
        _write(page.cell(row, column), piece, "General")
    return f"{first} [continued from cell {page.cell(row, last + 1).coordinate} on]", last + len(more)


def _write(cell: Any, value: Any, number_format: str) -> None:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if isinstance(value, str):
        cell.value = printable(ILLEGAL_CHARACTERS_RE.sub("", value.encode(errors="replace").decode()))
        # openpyxl takes "=..." for a formula. The prefix keeps it text when the cell is edited, too.
        cell.data_type, cell.quotePrefix = "s", True
    elif not pd.isna(value):
        cell.value, cell.number_format = value, number_format
