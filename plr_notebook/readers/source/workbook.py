"""Spreadsheets: xlsx, xls, xlsb and ods."""

import io
import zipfile
import zlib

from plr_notebook.core.errors import PLRError, suggest
from plr_notebook.readers.columns.meanings import meaning_of
from plr_notebook.readers.options import PRODUCTION
from plr_notebook.readers.reading import ReadingLog, listed
from plr_notebook.readers.source.extent import without_stray_cells
from plr_notebook.readers.table import NoTableError, Table, as_text, cells_from
from plr_notebook.readers.table.layout import HEAD_ROWS, find_layout

WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_workbook(raw: bytes, name: str, sheet: str | None, log: ReadingLog) -> list[Table]:
    """The longest sheet of production, those that continue it, and any with weather alone."""
    sheets = sheets_in(raw, name, sheet, log)
    tables, refusals = {}, []
    for title, rows in sheets.items():
        try:
            tables[title] = _table(rows, name if len(sheets) == 1 else f"{name}, sheet {title}")
        except NoTableError as refusal:
            refusals.append(refusal)
    if not tables:
        raise refusals[0] if refusals else NoTableError(f"{name} has no sheets. Export it again.")
    main = max(tables.values(), key=lambda table: (_has_production(table), table.rows))
    unused = [title for title, table in tables.items() if _has_production(table) and not _continues(table, main)]
    if unused:
        log.note(f"The sheets {listed(unused)} were not read. To read one, state reading={{'sheet': {unused[0]!r}}}.")
    return [table for title, table in tables.items() if title not in unused]


def sheets_in(raw: bytes, name: str, sheet: str | None, log: ReadingLog | None = None) -> dict[str, list[list[object]]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        raw, strays = without_stray_cells(raw, name) if raw.startswith(b"PK") else (raw, [])
        if strays and log is not None:
            log.note(f"The cells {listed(strays)} of {name} lie far outside the table, and are left out.")
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        if sheet is not None and sheet not in book.sheet_names:
            raise PLRError(f"{name} has no sheet {sheet!r}. {suggest(sheet, book.sheet_names)}")
        titles = book.sheet_names if sheet is None else [sheet]
        return {title: book.get_sheet_by_name(title).to_python() for title in titles}  # type: ignore[misc]
    except PLRError:
        raise
    except (CalamineError, OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise PLRError(f"Cannot open the workbook {name}: {error}. Save it again, without a password.") from None


def _table(rows: list[list[object]], name: str) -> Table:
    layout = find_layout([[as_text(cell) for cell in row] for row in rows[:HEAD_ROWS]], name)
    body = [row for row in rows[len(layout.above) :] if any(cell != "" for cell in row)]
    return layout.table(name, [cells_from(column) for column in zip(*body, strict=True)])


def _has_production(table: Table) -> bool:
    meanings = (meaning_of(column.name, column.unit) for column in table.columns)
    return any(meaning and meaning.variable in PRODUCTION for meaning in meanings)


def _continues(table: Table, main: Table) -> bool:
    return set(table.names) <= set(main.names) or set(main.names) <= set(table.names)
