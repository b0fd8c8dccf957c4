"""Text files: encoding, separator, and rows to columns."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import pyarrow as pa
from pyarrow import csv as arrow_csv

from plr_notebook.core.errors import PLRError
from plr_notebook.readers.columns.meanings import meaning_of
from plr_notebook.readers.options import ReadingOptions
from plr_notebook.readers.reading import ReadingLog
from plr_notebook.readers.size_limits import MAX_COLUMNS, check_shape
from plr_notebook.readers.source.records import with_header
from plr_notebook.readers.table import Cells, NoTableError, Table
from plr_notebook.readers.table.layout import HEAD_ROWS, TableLayout, find_layout, is_header

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_HEAD_BYTES = 2_000_000
_SMALL_BYTES = 100_000  # Python's reader takes more kinds of damage, Arrow's is much quicker
_MISSHAPEN = "the wrong number of fields"


def read_delimited(text: bytes, name: str, options: ReadingOptions, log: ReadingLog) -> Table:
    """The table in UTF-8 text."""
    data = with_header(text)
    if data[:200].lstrip()[:1] in (b"<", b"{"):
        raise NoTableError(f"{name} is a web page, XML or code, not a table. Export it as CSV or as an Excel workbook.")
    separator = options.separator or _separator(_head_lines(data))
    if separator == " ":
        data, separator = _spaces_to_tabs(data, name), "\t"
    lines = _head_lines(data)
    head, ends = _head_rows(lines, separator)
    layout = find_layout(head, name)
    start = len("".join(lines[: ends[len(layout.above)]]).encode())
    check_shape(len(data) * len(lines) // sum(map(len, lines)), len(layout.names), name)  # rows, judging by the first
    quick = len(data) > _SMALL_BYTES and f'{separator} "' not in lines[-1]
    cells = _by_arrow(pa.py_buffer(data)[start:], layout, separator, log) if quick else None
    return layout.table(name, cells or _by_python(data[start:].decode(), layout, separator, name, log), separator)


def as_utf8(raw: bytes, name: str, stated: str | None) -> bytes:
    """The text in UTF-8, without byte-order marks, NULs and Mac line ends."""
    encoding = stated or _encoding(raw)
    try:
        data = (
            raw if encoding == "ascii" and raw.isascii() else raw.decode(encoding, "replace").encode("utf-8", "replace")
        )
    except (LookupError, ValueError):
        raise PLRError(f"The encoding {encoding!r} is unknown. Use a name such as 'utf-8' or 'cp1252'.") from None
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", data[:4000])) > 40:
        raise NoTableError(f"{name} is not text, Excel, Parquet, NetCDF, zip or gzip. Export it as CSV.")
    for unwanted in (codecs.BOM_UTF8, b"\0"):
        data = data.replace(unwanted, b"") if unwanted[:1] in data else data  # looking for one byte is far quicker
    return data if b"\n" in data[:_HEAD_BYTES] else data.replace(b"\r", b"\n")


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:2000:2], raw[1:2000:2]
    if abs(odd.count(0) - even.count(0)) > len(even) / 2:
        return "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"
    if raw.isascii():
        return "ascii"
    start = raw[:_HEAD_BYTES].decode("utf-8", "replace")
    broken = start.count("\ufffd")
    if broken < len(re.findall(r"[^\x00-\x7f]", start)) - broken or not broken:
        return "utf-8"
    # Old Macs and DOS put the degree sign elsewhere than Windows does.
    degrees = {"mac-roman": rb"\xa1[CF]\b", "cp850": rb"\xf8[CF]\b"}
    return next((encoding for encoding, sign in degrees.items() if re.search(sign, raw[:_HEAD_BYTES])), "cp1252")


def _head_lines(data: bytes) -> list[str]:
    return list(islice(io.StringIO(data[:_HEAD_BYTES].decode(errors="ignore"), newline=""), HEAD_ROWS))


def _rows(lines: Iterator[str] | list[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _head_rows(lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """Rows, and the number of lines before each: a quoted cell may hold line ends."""
    rows, ends = [], [0]
    while ends[-1] < len(lines):
        rest = lines[ends[-1] : ends[-1] + 10]
        used = next((n for n in range(1, len(rest) + 1) if "".join(rest[:n]).count('"') % 2 == 0), 1)
        used = used if re.search(rf'(^|{re.escape(separator)})"[^"]*$', rest[0]) else 1
        rows.append(_split("".join(rest[:used]), separator))
        ends.append(ends[-1] + used)
    return rows, ends


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(_rows([line], separator), [])
    except csv.Error:
        return [line[:200]]


def _separator(lines: list[str]) -> str:
    """The first separator that splits most rows with numbers. Commas come last, as they are also decimal marks."""
    declared = re.match(r"(?i)\"?sep=([,;\t|])\"?\s*$", lines[0]) if lines else None
    if declared:
        return declared[1]
    numeric = [line for line in lines if sum(map(str.isdigit, line[:200])) > 5 and line[0] != "#"][-40:] or lines
    for separator in "\t;|,":
        if sum(len(_split(line, separator)) > 1 for line in numeric) > 0.5 * len(numeric):
            return separator
    return " " if any(re.search(r"\d +[-\d]", line) for line in numeric) else ","


def _spaces_to_tabs(data: bytes, name: str) -> bytes:
    """Columns lined up with spaces. A date keeps its time of day, unless the header names both."""
    both = re.search(rb"(?i)\b(date|datum|fecha|data) +(time|zeit|uhrzeit|heure|hora|ora|tijd)\b", data[:20_000])
    between = re.compile(rb" (?![(\[])" if both else rb" (?![(\[]|\d\d?:\d\d|[AP]M\b)")
    converted = io.BytesIO()
    for line in io.BytesIO(data):
        fields = line.split(maxsplit=2 * MAX_COLUMNS)
        check_shape(0, len(fields), name)
        converted.write(between.sub(b"\t", b" ".join(fields)) + b"\n")
    return converted.getvalue()


def _by_arrow(body: pa.Buffer, layout: TableLayout, separator: str, log: ReadingLog) -> list[Cells] | None:
    """Columns of text, or None if the rows are too uneven for Arrow."""
    misshapen = Counter[bool]()

    def skip(row: arrow_csv.InvalidRow) -> str:
        misshapen[bool(row.text.strip(f"{separator} \t"))] += 1
        harmless = "\n" not in row.text.strip() and not is_header(_split(row.text, separator))
        return "skip" if misshapen[True] <= 100 and harmless else "error"

    names = [str(position) for position in range(len(layout.names))]
    try:
        table = arrow_csv.read_csv(
            body,
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 22),
            arrow_csv.ParseOptions(delimiter=separator, invalid_row_handler=skip),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if misshapen[True] > table.num_rows / 100:
        return None
    log.drop(_MISSHAPEN, misshapen[True])
    return list(table.columns)


def _by_python(body: str, layout: TableLayout, separator: str, name: str, log: ReadingLog) -> list[Cells]:
    width = len(layout.names)
    try:
        rows = [row for row in _rows(io.StringIO(body, newline=""), separator) if "".join(row).strip()]
        runaway = '"' in body and any(cell.count("\n") > 5 for row in rows for cell in row)
    except csv.Error:
        runaway = True
    if runaway:  # a quote that never closes would swallow the rows after it
        rows = [_split(line, separator) for line in body.splitlines() if line.strip()]
    # A second export below the first may have other columns.
    others = {len(row) for row in rows if len(row) != width and is_header(row)}
    width = max([width, *others])
    check_shape(len(rows), width, name)
    # Where few rows are short, they are cut off, perhaps within a number. Where many are, blanks were left out.
    short = sum(1 < len(row) < width for row in rows)
    shortest = 1 if others or short > max(len(rows) / 20, 1) else width
    whole = [row for row in rows if len(row) >= shortest and not "".join(row[width:]).strip()]
    if len(whole) < 0.8 * sum(len(row) > 1 for row in rows) - 1 or not whole:
        # Beside files of data, a ragged log of events is skipped.
        raise (PLRError if any(map(meaning_of, layout.names, layout.units)) else NoTableError)(
            f"The rows of {name} have different numbers of fields: {width} were expected, but "
            f"{next((separator.join(row)[:80] for row in rows if len(row) != width), '')!r} has not. If commas mark "
            "decimals as well as fields, export it with semicolons; else state reading={'separator': ...}."
        )
    log.drop(_MISSHAPEN, len(rows) - len(whole))
    padded = (row[:width] + [""] * (width - len(row)) for row in whole)
    return [pa.array(column, pa.string()) for column in zip(*padded, strict=True)]
