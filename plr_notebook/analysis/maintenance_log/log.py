"""From a log's rows to events, with an account of how each row was understood."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, get_args

import pandas as pd

from plr_notebook.analysis.maintenance_log.columns import Columns, columns_of
from plr_notebook.analysis.maintenance_log.meaning import meaning_of
from plr_notebook.audit.event import Event
from plr_notebook.core.dates import date_in_words
from plr_notebook.core.errors import PLRError, printable
from plr_notebook.core.timeline import DAY
from plr_notebook.readers.small.dates import DateOrder, When, is_date, is_swapped, settle_order, swapped, when_of
from plr_notebook.readers.small.numbers import Measure, Number, numbers_in
from plr_notebook.readers.small.sheets import Row, TableSource, open_sheets
from plr_notebook.readers.small.table import is_total

_MOMENTS = ("cleaning", "sensor_cleaning", "commissioning", "note")
_NAMES = {"cleaning": "array cleaned", "sensor_cleaning": "sensor cleaned", "power_step": "possible step in power"}
_NAMES |= {"sensor_step": "possible step in a sensor", "temperature_sensor": "thermometer fault"}
_STILL_OPEN = r"(?i)\W*(ongoing|open|still|now|today|present|offen|laufend|andauernd|en curso|en cours|in corso)\W*"
_MOST_ROWS = 10_000
_SIZE = Measure({"%": 1, "pct": 1, "percent": 1, "prozent": 1}, (0, 500))
_HOURS_IN = {
    1 / 60: "min minute minutes minuten",
    1: "h hr hrs hour hours std stunde stunden hora horas heure heures ore",
    24: "d day days tag tage tagen dia dias día días jour jours giorni",
    168: "week weeks woche wochen semana semanas semaine semaines",
}
_DURATION = Measure({name: hours for hours, names in _HOURS_IN.items() for name in names.split()})
_TABLE = ("row", "date", "text", "used", "kind", "start", "end", "channel", "size", "understood")


@dataclass(frozen=True, eq=False, repr=False)
class MaintenanceLog:
    """The events of a maintenance log, and how each of its rows was understood."""

    events: tuple[Event, ...]  # a row that could not be used is an event of the kind "note"
    table: pd.DataFrame  # a line for each event of each row; `end` is exclusive
    notes: tuple[str, ...] = ()  # what was decided about the file as a whole

    def __repr__(self) -> str:
        used = self.table.groupby("row").used.any()
        lines = [f"Maintenance log: {used.sum()} of {len(used)} rows used.", *self.notes]
        return "\n".join(lines + [f"Row {row.row}, {row.text!r}: {row.understood}" for row in self.table.itertuples()])


def read_log(source: TableSource, *, date_order: DateOrder | None = None) -> MaintenanceLog:
    """Read a maintenance log: washes, work on sensors, inverters and meters, outages and commissioning.

    Parameters
    ----------
    source : path, open file or DataFrame
        CSV or a spreadsheet, with a date and some text in each row, and perhaps an end or a duration, a size [%],
        a component and a status. Dates are in local time, and an end without a time includes its day.
    date_order : "DMY", "MDY" or "YMD", optional
        How to read a date such as 01/02/2020. Unset, the whole column decides; a row that stays in doubt is not used.

    Returns
    -------
    MaintenanceLog
        `.events` for a recipe, and `.table` with how each row was understood or why it was not used.

    Examples
    --------
    >>> log = read_log(pd.DataFrame({"Date": ["13/05/2019"], "Work": ["Pyranometer cleaned"]}))
    >>> log.events[0].kind
    'sensor_cleaning'
    """
    if date_order not in (None, *get_args(DateOrder)):
        raise PLRError(f"date_order = {date_order!r} is not allowed. Use 'DMY', 'MDY' or 'YMD'.")
    sheets = open_sheets(source, "log", lambda rows: sum(len(row) > 1 and any(map(is_date, row)) for row in rows))
    name = sheets[0].source if sheets else "the workbook"
    if sum(any(cell != "" for cell in row) for sheet in sheets for row in sheet.rows) > _MOST_ROWS:
        raise PLRError(f"There are over {_MOST_ROWS:,} rows in {name}. Pass the maintenance log, not the measurements.")
    found = {sheet.title: columns for sheet in sheets if (columns := columns_of(sheet))}
    if not found:
        raise PLRError(
            f"No column of {name} holds dates. A log needs a date, such as 2021-06-30, and a text in each row."
        )
    entries = [
        entry
        for title, columns in found.items()
        for entry in _entries(columns, f" of {title}" if len(found) > 1 else "", source)
    ]
    notes = [
        f"The sheet {sheet.title!r} has no dates and was not read." for sheet in sheets if sheet.title not in found
    ]
    notes += [note for columns in found.values() for note in columns.table.notes]
    starts, ends = ([entry.cell(role) for entry in entries] for role in ("start", "end"))
    header = " ".join(columns.name_of("start") for columns in found.values())
    order, why = (date_order, "") if date_order else settle_order([starts, ends], header)
    if swap := is_swapped(starts, order):
        notes.append("The spreadsheet had swapped day and month in some dates. They are swapped back.")
    lines = [line for entry in entries for line in entry.lines(order, swap)]
    table = pd.DataFrame([about | dict(event) for event, about in lines], columns=list(_TABLE))
    table = table.astype({"used": bool, "size": float, "start": "M8[ns]", "end": "M8[ns]"})
    return MaintenanceLog(tuple(dict.fromkeys(event for event, _ in lines)), table, tuple(filter(None, [why, *notes])))


@dataclass(frozen=True)
class _Entry:
    """One row of the log."""

    label: str
    row: Row
    columns: Columns
    size: Number
    duration: Number

    def cell(self, role: str) -> Any:
        return next(iter(self.columns.cells(self.row, role)), "")

    def text(self, *roles: str) -> str:
        return "; ".join(printable(" ".join(str(cell).split())) for cell in self.columns.cells(self.row, *roles))

    def lines(self, order: DateOrder | None, swap: bool) -> Iterator[tuple[Event, dict[str, Any]]]:
        """The row's events, each with its line of the table."""
        meaning = meaning_of(*map(self.text, ("kind", "channel", "note", "status")))
        text = self.text("kind", "channel", "note", "status")
        about = {"row": self.label, "date": self.text("start"), "text": text}
        when, reason = None, meaning.reason
        try:
            when = self._when("start", "time", order, swap)
            when = self._until(when, order, swap) if meaning.events else when
        except PLRError as error:
            reason = str(error)
        if when is None or reason:
            dates = {"start": when.start, "end": max(when.end, when.start.normalize() + DAY)} if when else {}
            note = f"{text or about['date']} (row {self.label}, not used: {reason[0].lower()}{reason[1:].rstrip('.')})"
            yield Event(kind="note", note=note, logged=True, **dates), about | _verdict(False, f"Not used. {reason}")
            return
        for kind, channel in meaning.events:
            start, end, remark = _dates(kind, when, text)
            size, on_size = self._size() if kind.endswith("_step") else (None, "")
            event = Event(note=text, logged=True).replace(kind=kind, start=start, end=end, channel=channel, size=size)
            yield event, about | _verdict(True, f"{_in_words(event)}.{remark}{on_size}")

    def _when(self, role: str, time_role: str, order: DateOrder | None, swap: bool) -> When:
        if self.cell(role) == "":
            raise PLRError("It has no date.")
        when = when_of(swapped(self.cell(role)) if swap else self.cell(role), order)
        time = re.fullmatch(r"(\d\d?:\d\d)(:\d\d)?", self.text(time_role))
        return when_of(f"{when.start:%Y-%m-%d} {time[1]}") if time and when.precision == "day" else when

    def _until(self, when: When, order: DateOrder | None, swap: bool) -> When:
        """With the end or the duration, if the row has one."""
        hours, unit = self.duration.value, _DURATION.units.get(self.duration.unit)
        length = hours is not None and 0 <= hours < 1e6
        if re.fullmatch(_STILL_OPEN, self.text("end")):
            return When(when.start, pd.NaT, "range")
        if re.search(r"\d", self.text("end")):
            end = self._when("end", "end_time", order, swap).end
        elif self.text("end_time") and when.precision == "instant":
            end = self._when("start", "end_time", order, swap).end
        elif length and unit and when.precision != "month" and (unit >= 24 or when.precision == "instant"):
            end = when.start + pd.Timedelta(seconds=round(3600 * (hours or 0)))
        else:
            return when
        if end < when.start or (end == when.start and when.precision != "instant" and not length):
            raise PLRError("It ends before it starts.")
        return When(when.start, end, "range") if end > when.start else when

    def _size(self) -> tuple[float | None, str]:
        """A step's size [%], or why it is left to the data."""
        cell, header, size = self.cell("size"), self.columns.name_of("size"), self.size.value
        # A spreadsheet stores 5 % as 0.05.
        is_percent = "%" in str(cell) or (isinstance(cell, str) and self.size.unit == "%")
        is_power = re.search(r"(?i)\b[km]?wp?\b", header)
        if size is not None and size > -100 and (is_percent or (abs(size) >= 1 and not is_power)):
            return size, ""
        return None, f" The size {self.text('size')!r} is not plainly in %, so it is estimated." * (cell != "")


def _entries(columns: Columns, sheet: str, source: TableSource) -> Iterator[_Entry]:
    """Rows are counted as a spreadsheet shows them; those of a DataFrame from 1, below its header."""
    table, first = columns.table, 0 if isinstance(source, pd.DataFrame) else 1
    labels = {at: next(cell for cell in row if cell != "") for at, row in table.rows.items()}
    table.drop([at for at in labels if is_total(labels[at]) and not any(map(is_date, table.rows[at]))], "totals")
    sizes, durations = (
        numbers_in(table, columns.roles.index(role), measure) if role in columns.roles else [Number()] * len(table.rows)
        for role, measure in (("size", _SIZE), ("duration", _DURATION))
    )
    for (at, row), size, duration in zip(table.rows.items(), sizes, durations, strict=True):
        if not re.fullmatch(r"\d{4}(\.0)?", "".join(map(str, row))):  # a year as a heading
            yield _Entry(f"{at + first}{sheet}", row, columns, size, duration)


def _dates(kind: str, when: When, text: str) -> tuple[pd.Timestamp, pd.Timestamp | None, str]:
    """An event's start and end, and a remark if they say more than the row did."""
    end = None if when.end is pd.NaT else when.end
    if kind.endswith("_step"):
        if when.precision == "month":
            return when.start + 14 * DAY, None, " Only the month is given, so its middle is taken."
        # Strings are down for the period; any other change lasts.
        return when.start, end if when.precision == "range" and re.search(r"(?i)\bstr[ia]ng|_step", text) else None, ""
    if when.precision in ("month", "range") and (end or kind not in _MOMENTS):
        return when.start, end, ""
    remark = "" if kind in _MOMENTS else " No end is given, so only that day is taken."
    return when.start, when.start.normalize() + DAY, remark


def _verdict(used: bool, understood: str) -> dict[str, Any]:
    return {"used": used, "understood": understood}


def _in_words(event: Event) -> str:
    name = _NAMES.get(event.kind, event.kind.replace("_", " ")).capitalize()
    name += f" ({event.channel})" * bool(event.channel) + ("" if event.size is None else f" of {event.size:+g} %")
    start, end = pd.Timestamp(event.start), pd.Timestamp(event.end)
    if end is pd.NaT:
        return f"{name} from {date_in_words(start)}"
    last = end - DAY if end == end.normalize() else end
    return (
        f"{name} on {date_in_words(start)}"
        if last <= start
        else f"{name}, {date_in_words(start)} to {date_in_words(last)}"
    )
