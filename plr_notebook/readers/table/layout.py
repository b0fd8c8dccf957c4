"""Where the data start among title, name and unit rows, and what each column is called."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from zoneinfo import available_timezones

import numpy as np

from plr_notebook.core.errors import PLRError
from plr_notebook.readers.columns import vocabulary as words
from plr_notebook.readers.columns.meanings import meaning_of
from plr_notebook.readers.columns.profiles import fact_in
from plr_notebook.readers.columns.units import KINDS, parse_unit, split_unit
from plr_notebook.readers.columns.vocabulary import plain
from plr_notebook.readers.size_limits import check_shape
from plr_notebook.readers.table import Cells, Column, NoTableError, Table, unique_names
from plr_notebook.readers.table.numbers import is_number
from plr_notebook.readers.time.dates import date_first, is_clock, is_stamp, month_number, offset_seconds

Row = Sequence[str]

HEAD_ROWS = 300  # in which the data must start
_CONVINCING = 8  # rows of data in a row; titles hold dates and numbers too, but not so many
_HEADER_ROWS = 8
_LOOKED_AT = 60  # cells of a row
_SERIAL_TIME = re.compile(r"1[0-9]{9}([0-9]{3}){0,3}|[345][0-9]{4}([.,][0-9]+)?")


@dataclass(frozen=True)
class TableLayout:
    above: Sequence[Row]  # every row before the data
    names: Sequence[str]
    units: Sequence[str]
    groups: Sequence[str]

    def table(self, name: str, cells: Sequence[Cells], separator: str = "") -> Table:
        more = [""] * (len(cells) - len(self.names))  # under a wider header further down
        described = (unique_names([*self.names, *more]), cells, [*self.units, *more], [*self.groups, *more])
        columns = [Column(*column) for column in zip(*described, strict=False)]
        return Table(name, columns, self.above, separator, declared_zone(self.above))


def find_layout(head: Sequence[Row], name: str) -> TableLayout:
    """The layout of a table, from its first rows."""
    check_shape(0, max(map(len, head), default=0), name)
    first = _first_data_row(head)
    if first is None:
        written = [row for row in head if _filled(row)]
        if not written:
            raise NoTableError(f"{name} is empty. Export it again.")
        if len(head) >= HEAD_ROWS:
            raise NoTableError(
                f"{name} has no rows with a timestamp and a value among its first {HEAD_ROWS}, which is the limit "
                "for title rows. Delete the rows above the header, or export a table with a column of timestamps."
            )
        raise NoTableError(
            f"{name} has no rows with a timestamp and a value; its last line looked at is "
            f"{' | '.join(written[-1])[:120]!r}. Export a period that has data, with a column for the date and time."
        )
    body = [row for row in head[first : first + 50] if _filled(row)]
    width = Counter(map(len, body)).most_common(1)[0][0]
    filled = max(_filled(row) for row in body)
    block = _header_block(head[:first], filled)
    width = max([width, *(_extent(row) for row in block[-1:])])
    if block and _extent(body[0]) > max(map(len, block)):
        block = _widened(block, body, name)
    # A row that is wider than the table is about the plant, unless only a short row of units lies below it.
    block = [row for row in block if _extent(row) <= width] if block and not is_unit_row(block[-1]) else block
    padded = [[*(cell.strip() for cell in row[:width]), *[""] * (width - len(row))] for row in block]
    names, units, groups = _headings(padded, width, filled)
    units = [unit or _unit_in_legend(each, head[:first]) for each, unit in zip(names, units, strict=True)]
    return TableLayout(head[:first], names, _with_declared_unit(names, units, head[:first]), groups)


def is_header(row: Row) -> bool:
    """Whether a row below the first header names columns again, and is not a remark or a total."""
    texts = [plain(cell) for cell in row[:_LOOKED_AT]]
    if len(row) < 2 or has_numbers(row):
        return False
    units = (split_unit(cell)[1] for cell in row[1:_LOOKED_AT] if re.search(r"\w.*[(\[]", cell[:300]))
    if all(texts) and (any(map(words.TIME.fullmatch, texts)) or any(u and u.kind in KINDS["power"] for u in units)):
        return True
    named = any(meaning_of(cell) for cell in row[:_LOOKED_AT]) or any(map(words.VALUE.fullmatch, texts))
    return named and (not texts[0] or any(map(words.TIME.search, texts)))


def has_numbers(row: Row) -> bool:
    return any(re.match(r"\s*[-+]?\d", cell) for cell in row[:_LOOKED_AT])


def _unit_in_legend(name: str, above: Sequence[Row]) -> str:
    """The unit from a line above the table such as `#GHI - Global horizontal irradiation [Wh/m2]`."""
    entries = (" ".join(row[:5]).lstrip("# ") for row in above if row and row[0].lstrip("# ").startswith(f"{name} "))
    units = (unit for entry in entries for unit in re.findall(r"[(\[]([^()\[\]]+)[)\]]", entry[:300]))
    return next((unit for unit in units if parse_unit(unit)), "") if not split_unit(name)[1] else ""


def _widened(block: list[Row], body: list[Row], name: str) -> list[Row]:
    """A header with fewer cells than the rows below it."""
    names, first = block[-1], body[0]
    if len(first) == len(names) + 1 and is_stamp(first[0]) != bool(words.TIME.search(plain(names[0]))):
        return [["", *row] for row in block]  # R writes no name above its row names
    if all(cell.isdigit() for row in body for cell in row[len(names) - 1 :]) and len(names) > 1:
        raise PLRError(
            f"The rows of {name} have more fields than its header, as in {','.join(first)[:80]!r}. If commas mark "
            "decimals as well as fields, export it with semicolons; else complete the header."
        )
    return block


def _filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _extent(row: Row) -> int:
    return max((position for position, cell in enumerate(row, 1) if cell.strip()), default=0)


def _is_dated(row: Row) -> bool:
    cells = (*row[:_LOOKED_AT], *row[_LOOKED_AT:][-5:])
    return (
        len(row) > 1
        and not row[0].rstrip().endswith(":")
        and any(is_stamp(date_first(cell)) for cell in cells if len(cell) > 5)
    )


def _is_numeric(row: Row) -> bool:
    cells = row[:_LOOKED_AT]
    timed = any(map(is_clock, cells[:3])) or any(cell.strip().isalpha() and month_number(cell) for cell in cells[:2])
    return sum(map(is_number, cells)) + timed >= max(_filled(cells) * 0.6, 2)


def _has_serial_time(row: Row) -> bool:
    """Unix time, or a spreadsheet's date without its format, beside a value."""
    cells = row[:_LOOKED_AT]
    return any(map(_SERIAL_TIME.fullmatch, cells)) and sum(map(is_number, cells)) > 1


def _first_data_row(head: Sequence[Row]) -> int | None:
    first, dated_length = _first_run(head, _is_dated)
    if dated_length < _CONVINCING:
        numeric, numeric_length = _first_run(head, _is_numeric)
        if numeric is not None and 2 * dated_length < numeric_length:
            heads_a_matrix = numeric_length > 1 and words.TIME.fullmatch(plain(head[numeric][0]))  # with its hours
            return numeric + 1 if heads_a_matrix else _with_serials_above(head, numeric)
    if first is None:
        first = _first_run(head, _has_serial_time)[0]
    if first is None:
        return None
    return _with_serials_above(head, first)


def _with_serials_above(head: Sequence[Row], first: int) -> int:
    """A spreadsheet may have turned the first dates into numbers, and the first rows may have no values."""
    at = next((at for at, cell in enumerate(head[first]) if is_stamp(cell)), 0)
    while first and len(head[first - 1]) == len(head[first]) and _SERIAL_TIME.fullmatch(head[first - 1][at]):
        first -= 1
    return first


def _first_run(head: Sequence[Row], is_data: Callable[[Row], bool]) -> tuple[int | None, int]:
    """The start and length of the first convincing run of data rows, else of the longest."""
    best: tuple[int | None, int] = (None, 0)
    start, length, spoilt = 0, 0, False
    for position, row in enumerate(head):
        if is_data(row):
            start, length, spoilt = start if length else position, length + 1, False
            if length >= _CONVINCING:
                return start, length
            best = (start, length) if length >= best[1] else best
        elif _filled(row) > 1:
            # One spoilt row does not end a run, unless it is a header.
            heads = not any(is_number(cell) for cell in row) or any(words.TIME.search(plain(cell)) for cell in row)
            length, spoilt = 0 if spoilt or heads or len(row) != len(head[start]) else length, True
    return best


def _header_block(above: Sequence[Row], filled: int) -> list[Row]:
    """The rows just above the data that describe its columns."""
    block: list[Row] = []
    for row in reversed(above):
        if not _filled(row) and any(_merit(each, filled)[0] for each in block if not is_unit_row(each)):
            break
        if _filled(row) and len(row) > 1 and not re.fullmatch(r"[-=:| ]*", "".join(row)):
            block.insert(0, row)
    wide = [row for row in block if 2 * len(row) >= filled]
    return wide[-_HEADER_ROWS:]


def is_unit_row(row: Row) -> bool:
    cells = [cell for cell in row[1:] if cell.strip()] or [cell for cell in row if cell.strip()]
    return 2 * sum(parse_unit(cell) is not None for cell in cells) >= max(len(cells), 1)


def _headings(block: list[list[str]], width: int, filled: int) -> tuple[list[str], list[str], list[str]]:
    """Names, units and group names."""
    blank = [""] * width
    unit_rows = [row for row in block if len(block) > 1 and is_unit_row(row) and not any(map(_names_something, row))]
    rows = [row for row in block if row not in unit_rows] or [blank]
    units = [next((row[at] for row in unit_rows if row[at]), "") for at in range(width)]
    chosen = max(reversed(range(len(rows))), key=lambda at: _merit(rows[at], filled))
    # Merged cells leave their text in the first column only.
    others = [_carried_right(row) for row in reversed(rows[:chosen]) if _filled(row) > 1 or not row[0]]
    below = rows[chosen + 1 :]
    names = [
        name or next((row[at] for row in (*below, *reversed(rows[:chosen])) if row[at] and _filled(row) > 1), "")
        for at, name in enumerate(rows[chosen])
    ]
    names[0] = re.sub(r"^#\s*", "", names[0])
    return unique_names(_told_apart(names, [*others, *below])), units, others[0] if others else blank


def _names_something(cell: str) -> bool:
    """A header such as `kWh` is a unit, but `Power (kW)` a name."""
    return parse_unit(cell) is None and meaning_of(cell) is not None


def _merit(row: Row, filled: int) -> tuple[int, bool, bool, bool]:
    """How much a row looks like the names of that many filled columns."""
    timed = any(words.TIME.search(plain(cell)) for cell in row)
    full = _filled(row) >= 0.75 * (filled - 1) and not row[0].endswith(":")
    meant = full and any(meaning_of(cell) for cell in row[1:] if cell)
    return (full and timed) + meant, meant, timed, full


def _carried_right(row: Row) -> list[str]:
    carried = list(row)
    for at in range(2, len(carried)):
        carried[at] = carried[at] or carried[at - 1]
    return carried


def _told_apart(names: list[str], rows: Sequence[Row]) -> list[str]:
    """Repeated names, each after the text that another header row has for its column."""
    repeats = Counter(names)
    options = [
        [f"{prefix} {name}" if name and repeats[name] > 1 else name for prefix, name in zip(row, names, strict=True)]
        for row in rows
    ]
    return max([names, *options], key=lambda option: len(set(option)))


def _with_declared_unit(names: list[str], units: list[str], above: Sequence[Row]) -> list[str]:
    """A table with one column of values may give their unit above it."""
    valued = [at for at, name in enumerate(names) if not words.TIME.search(plain(name))]
    if len(valued) != 1 or units[valued[0]] or split_unit(names[valued[0]])[1]:
        return units
    declared = fact_in(above, words.UNIT.pattern) or ""
    return [declared if at in valued and parse_unit(declared) else unit for at, unit in enumerate(units)]


def declared_zone(above: Sequence[Row]) -> str | None:
    seconds = fact_in(above, "utc offset seconds")
    if seconds and re.fullmatch(r"-?[0-9]{1,5}", seconds):
        return fixed_zone(int(seconds))
    written = " ".join(cell[:200] for row in above for cell in row[:10])
    # Solargis and NASA POWER say it within a sentence.
    if said := re.search(
        r"(?i)(?:time reference|time.standard:|through [\d/]+ in) +(UTC(?: ?[-+] ?[\d.:]+)?)", written
    ):
        decimal = re.fullmatch(r"(?i)UTC([-+]\d\d?\.\d+)", said[1])
        return fixed_zone(3600 * float(decimal[1])) if decimal else zone_in(said[1])
    text = fact_in(above, "time ?zone|zeitzone|fuseau horaire|zona horaria|fuso orario|tijdzone|time reference") or ""
    if re.fullmatch(r"[-+]?[0-9]{1,2}(\.[0-9]+)?", text):
        return fixed_zone(3600 * float(text))
    # "(UTC+01:00) Amsterdam, Berlin" is how Windows names a zone with summer time, so the offset must stand alone.
    return zone_in(text) if "/" in text or re.fullmatch(r"(?i)(utc|gmt)[-+ :0-9]*", text) else None


def zone_in(text: str) -> str | None:
    """The zone that a header names: Europe/Rome, UTC or UTC+01:00."""
    named = re.search(r"\b(Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US)/[\w/+-]+", text)
    if named:
        return named[0] if named[0] in available_timezones() else None
    match = re.search(r"(?i)(?<![a-z])(?:utc|gmt)(?![a-z]) ?([-+] ?[0-9]{1,2}(?::?[0-9]{2})?)?", text)
    return match and fixed_zone(offset_seconds((match[1] or "+0").replace(" ", "")))


def fixed_zone(seconds: float) -> str | None:
    """A name that pandas takes for a fixed offset from UTC."""
    if not np.isfinite(seconds) or abs(seconds) > 14 * 3600:
        return None
    hours, minutes = divmod(round(abs(seconds) / 60), 60)
    return f"UTC{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}" if hours or minutes else "UTC"
