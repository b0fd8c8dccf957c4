"""The table of systems, as a record of text for each, under our headings where we have one."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from plr_notebook.core.errors import PLRError, suggest
from plr_notebook.core.site import Site
from plr_notebook.fleet import locations
from plr_notebook.readers.columns.vocabulary import plain
from plr_notebook.readers.reading import listed
from plr_notebook.readers.small.dates import is_date, settle_order, when_of
from plr_notebook.readers.small.numbers import AZIMUTH, CAPACITY, TILT, Measure, numbers_in
from plr_notebook.readers.small.sheets import Row, frame_sheet, sheets_of
from plr_notebook.readers.small.table import (
    SmallTable,
    heading_row,
    is_blank,
    is_remark,
    is_total,
    label_of,
    table_below,
)
from plr_notebook.readers.table import as_text, unique_names

NESTED = ("columns", "units", "reading")  # given as columns.power, units.power and so on
KNOWN = ("path", "site", "weather", *(name for name in Site.model_fields if name not in (*NESTED, "inverters")))

_OTHER_HEADINGS = {
    "name": "system systemname systemid plant plantname plantid sitename id",
    "path": "file files filename filepath datafile url",
    "site": "sitefile sitetoml",
    "weather": "weatherfile weatherpath",
    "latitude": "lat latitudedeg",
    "longitude": "lon lng long longitudedeg",
    "altitude": "altitudem elevationm",
    "timezone": "tz",
    "capacity_kw": "kw dckw dccapacitykw sizekw nameplatekw",
    "tilt": "tiltdeg",
    "azimuth": "azimuthdeg",
}
_MEASURES = {
    "capacity_kw": CAPACITY,
    "ac_limit_kw": CAPACITY,
    "latitude": Measure({"n": 1, "s": -1, "deg": 1}, (0, 90)),
    "longitude": Measure({"e": 1, "w": -1, "deg": 1}, (0, 180)),
    "altitude": Measure({"m": 1, "ft": 0.3048}, (0, 7000), whole=("", "m", "ft")),
    "gamma": Measure({"%/k": 0.01, "%/c": 0.01, "%": 0.01, "1/k": 1, "/k": 1}, (0, 0.02)),
    "tilt": TILT,
    "azimuth": AZIMUTH,
}


def read_sheet(source: str | pd.DataFrame, needs: str) -> tuple[list[dict[str, str]], list[str]]:
    """Each row's cells that are not blank, and notes. A row with a cell that cannot be read has a `fault`."""
    table = _table(source)
    headings = _our_headings(table.headings, table.units)
    if needs not in headings:
        raise PLRError(
            f"{table.sheet.source} has no {needs} column, only: {', '.join(table.headings[:20])}. A fleet's table has "
            "name, path, and fields of the site such as latitude and capacity_kw. For one system's data, use "
            "plr.analyze."
        )
    table.drop([at for at in table.rows if _is_no_system(table, at, headings)], "totals or remarks, and not systems")
    records = [_stated(headings, row) for row in table.rows.values()]
    for record in records:  # a name that must match one in the data stays as it is, and so does a path
        texts = [name for name in record if name not in KNOWN and "." not in name] + ["name"] * (needs == "path")
        record |= {name: label_of(record[name]) for name in texts if name in record and not record[name].isascii()}
    for at, name in enumerate(headings):
        numbers = numbers_in(table, at, _MEASURES[name]) if name in _MEASURES else []
        for record, number in zip(records, numbers, strict=False):
            record.pop(name, None)
            record |= {} if number.value is None else {name: repr(number.value)}
            record |= {"fault": f"Under {name}, {number.fault} Correct its row of the table."} if number.fault else {}
    if "commissioned" in headings:
        _read_dates(table, headings.index("commissioned"), records)
    for record, row in zip(records, table.rows.values(), strict=True):
        if any(cell != "" for cell in row[len(headings) :]):
            separator = table.sheet.separator
            record["fault"] = f"Its row has more cells than there are headings. Quote cells that hold {separator!r}."
    return records, [*table.notes, *_doubts(headings)]


def _table(source: str | pd.DataFrame) -> SmallTable:
    def known(row: list[str]) -> int:
        return len(set(_our_headings(row)) & set(KNOWN))

    if isinstance(source, pd.DataFrame):
        is_labelled = source.index.nlevels == 1 and source.index.name is None and source.index.dtype.kind not in "iu"
        sheets = [frame_sheet(source.rename_axis("id") if is_labelled else source)]
    else:
        with locations.opened(source) as stream:
            sheets = sheets_of(stream.read(), source, lambda rows: heading_row(rows, known)[0])
    sheets = [sheet for sheet in sheets if any(cell != "" for row in sheet.rows for cell in row)]
    if not sheets:
        where = "the DataFrame" if isinstance(source, pd.DataFrame) else source
        raise PLRError(f"{where} is empty. List a system on each row, under the headings name and path.")
    sheet = max(sheets, key=lambda each: heading_row(each.rows, known)[0])
    table = table_below(sheet, heading_row(sheet.rows, known)[1])
    return replace(table, headings=unique_names(table.headings))


def _our_headings(given: list[str], units: list[str] | None = None) -> list[str]:
    """A heading may need the unit below it to be ours, as "Size" does above "kWp"."""
    headings = list(given)
    with_units = [f"{name} {unit}" for name, unit in zip(given, units or (), strict=False)]
    for keys in (list(map(_key, given)), list(map(_key, with_units))):
        for ours in KNOWN:
            match = next((key for key in (_key(ours), *_OTHER_HEADINGS.get(ours, "").split()) if key in keys), None)
            if match and ours not in headings and headings[keys.index(match)] not in KNOWN:
                headings[keys.index(match)] = ours
    return unique_names(headings)


def _key(heading: str) -> str:
    """Without spaces, and with any unit of power as kW."""
    return re.sub(r"(^| )([km] ?)?wp?$", "kw", plain(heading)).replace(" ", "")


def _is_no_system(table: SmallTable, at: int, headings: list[str]) -> bool:
    """A system that is called Total has a file or a place."""
    row = table.rows[at]
    cells = {name: as_text(cell) for name, cell in zip(headings, row, strict=False) if not is_blank(cell)}
    label = cells.get("name") or as_text(next(cell for cell in row if cell != ""))
    is_last_sum = at == next(reversed(table.rows)) and len(table.rows) > 1 and "name" not in cells
    located = cells.get("path" if "path" in headings else "latitude", label) != label
    is_file = re.search(r"\.\w{2,7}$|[/\\]\S*$", cells.get("path", ""))
    return (is_total(label) or is_last_sum or is_remark(row)) and not located and not is_file


def _stated(headings: list[str], row: Row) -> dict[str, str]:
    """A system may be called NA, but a time zone of NA is a blank."""
    cells = {name: as_text(cell) for name, cell in zip(headings, row, strict=False) if cell != ""}
    return {name: cell for name, cell in cells.items() if name not in KNOWN or name == "name" or not is_blank(cell)}


def _read_dates(table: SmallTable, at: int, records: list[dict[str, str]]) -> None:
    """Dates as 2015-03-01. One that may be day or month first is left out, and other text is for `Site` to refuse."""
    cells: list[Any] = table.column(at)
    order, why = settle_order([cells], f"{table.headings[at]} {table.units[at]}")
    table.notes.extend([why] * ("rows in order" in why))
    unclear = []
    for record, cell in zip(records, cells, strict=True):
        text = record.get("commissioned", "")
        try:
            when = when_of(f"{text}-01" if re.fullmatch(r"[0-9]{4}", text) else cell, order)
            record["commissioned"] = f"{when.start:%Y-%m-%d}"
        except PLRError:
            unclear += [record.pop("commissioned")] if text and is_date(cell) else []
    if unclear:
        table.notes.append(
            f"Under commissioned, {listed(unclear)} may be day or month first, and is not used. Write it as 2015-03-01."
        )


def _doubts(headings: list[str]) -> Iterator[str]:
    absent = [name for name in KNOWN if name not in headings]
    for heading in headings:
        if heading not in KNOWN and (hint := suggest(heading, absent)).startswith("Did"):
            yield f"The column {heading!r} is kept as a label, and not used in the analysis. {hint}"
