"""Dates as they are typed by hand: in several languages, and in an order that only the whole column shows."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, get_args

import pandas as pd

from plr_notebook.core.dates import parse_date
from plr_notebook.core.errors import PLRError
from plr_notebook.core.timeline import DAY
from plr_notebook.readers.columns.vocabulary import MONTHS
from plr_notebook.readers.table import as_text
from plr_notebook.readers.time.dates import month_number

DateOrder = Literal["DMY", "MDY", "YMD"]

_ENGLISH = [names[:3].title() for names in MONTHS]
_FILLER = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b[., ]*|^(mo|di|mi|do|fr|sa|so)\b[., ]*|~|(?<=\d)(st|nd|rd|th|er)\b"
    r"|\b(of|de|del|on|from|vom|von|du|dal|le|uhr|ca|approx|about|around)\b\.?"
)
_NUMERIC = re.compile(r"(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?(?:[ ,t]+(\d\d?:\d\d[\d:]*(?: ?[ap]m)?))?")
_MONTH_ALONE = re.compile(r"[A-Z][a-z]{2}[ -]\d{4}|\d\d?[./-]\d{4}|\d{4}[./-]\d\d?")
_RANGE = re.compile(r" ?(?:–|—|\.\.+| - |\b(?:to|until|till|bis|al|au|a|tot|ate)\b) ?|-")
_EXCEL_DAY_0 = pd.Timestamp("1899-12-30")
_EXCEL_DAYS = (29_000, 60_000)  # 1979 to 2064
_FEWEST_IN_ORDER = 4  # fewer dates can be in order by chance


@dataclass(frozen=True)
class When:
    """What one cell says. `end` is exclusive: a day ends at the next midnight, and a time of day at once."""

    start: pd.Timestamp
    end: pd.Timestamp
    precision: Literal["instant", "day", "month", "range"]


def folded(text: str) -> str:
    """Lower case without accents."""
    return "".join(char for char in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(char))


def when_of(cell: Any, order: DateOrder | None = None) -> When:
    """A date, a month or a range such as "3-5 May 2019", or a `PLRError` that says what is wrong with it."""
    if isinstance(cell, dt.date):
        return _instant_or_day(pd.Timestamp(cell).tz_localize(None), cell)
    text = _tidy(cell)
    for dash in _RANGE.finditer(text):
        with suppress(PLRError):
            return _range(text[: dash.start()], text[dash.end() :], order)
    return _single(text, order)


def is_date(cell: Any) -> bool:
    """Whether a cell is a date in any order. A bare number is not, since it may be a cost."""
    if isinstance(cell, dt.date):
        return True
    text = str(cell).strip()
    if (
        not 5 < len(text) < 60
        or not re.search(r"\d\d", text)
        or re.fullmatch(r"(?!(19|20)\d{6}$)[\d]+([.,]\d+)?", text)
    ):
        return False
    return any(_tried(text, order) for order in ("DMY", "MDY", "YMD"))


def months_in(cells: Sequence[Any]) -> list[int | None]:
    """The month from 1 that each cell names, by its name, its number or a date. Of two date orders, the fuller."""
    texts = [as_text(cell) for cell in cells]
    serials = [int(text) for text in texts if re.fullmatch(r"[3-5][0-9]{4}", text)]
    are_dates = len(serials) > 2 and all(28 <= later - day <= 31 for day, later in pairwise(sorted(serials)))

    def month(cell: Any, text: str, order: DateOrder) -> int | None:
        if isinstance(cell, pd.Period):
            return int(cell.month)
        if re.fullmatch(r"[0-9]{1,2}([.,]0*)?", text):
            return number if 1 <= (number := int(re.split("[.,]", text)[0])) <= 12 else None
        if named := re.fullmatch(r"(?:\d{1,4}[-/. ]+)?([^\W\d]{3,})\.?(?:[-/ ']*\d{2,4})?", folded(text)):
            return month_number(named[1])
        is_dated = is_date(cell) or (are_dates and text.isdigit()) or re.fullmatch(r"\d\d\.(19|20)\d\d", text)
        when = _tried(cell, order) if is_dated else None
        return when.start.month if when else None

    ways = ([month(*each, order) for each in zip(cells, texts, strict=True)] for order in get_args(DateOrder))
    return max(ways, key=lambda months: len(set(months) - {None}))


def settle_order(columns: Sequence[Sequence[Any]], header: str) -> tuple[DateOrder | None, str]:
    """The order of day and month in these columns, of which the first has the starts, and a sentence on why."""
    typed = [found for column in columns for cell in column for found in _NUMERIC.finditer(_tidy(cell))]
    typed = [found for found in typed if not re.match(r"\d", found.string[max(found.start() - 1, 0) : found.start()])]
    orders: list[DateOrder] = ["DMY", "MDY"]
    if typed and all(found[2] == "-" and len(found[1]) == len(found[4]) for found in typed):
        orders.append("YMD")
    readable = [{order for order in orders if _tried(found[0], order)} for found in typed]
    fitting = [order for order in orders if all(order in each for each in readable if each)]
    hints = {"DMY": r"\b(dd|tt|jj|gg)\W?mm", "MDY": r"\bmm\W?dd", "YMD": r"yy\W?mm"}
    tests: dict[str, Callable[[DateOrder], bool]] = {
        "as no other order fits all of them": lambda order: True,
        "as the header says": lambda order: bool(re.search(hints[order], header.lower())),
        "as is usual with dots": lambda order: order == "DMY" and all(found[2] == "." for found in typed),
        "as only then are the rows in order": lambda order: _in_order([_tried(cell, order) for cell in columns[0]]),
    }
    for reason, test in tests.items() if typed else ():
        if len(chosen := list(filter(test, fitting))) == 1:
            first = {"D": "day", "M": "month", "Y": "year"}[chosen[0][0]]
            return chosen[0], f"Dates are read with the {first} first, {reason}."
    return None, ""


def is_swapped(cells: Sequence[Any], order: DateOrder | None) -> bool:
    """Whether a spreadsheet of another country swapped day and month where it could, and left the rest as text."""
    converted = [cell for cell in cells if isinstance(cell, dt.date)]
    if order is None or not converted or any(cell.day > 12 for cell in converted):
        return False
    as_is, mended = ([_tried(cell, order) for cell in each] for each in (cells, map(swapped, cells)))
    return _in_order(mended) and not _in_order(as_is)


def swapped(cell: Any) -> Any:
    return cell.replace(day=cell.month, month=cell.day) if isinstance(cell, dt.date) and cell.day <= 12 else cell


def _in_order(dates: Sequence[When | None]) -> bool:
    starts = [when.start for when in dates if when]
    return len(set(starts)) >= _FEWEST_IN_ORDER and sorted(starts) in (starts, starts[::-1])


def _tried(cell: Any, order: DateOrder) -> When | None:
    try:
        return when_of(cell, order)
    except PLRError:
        return None


def _tidy(cell: Any) -> str:
    """Without weekdays and small words, and with English month names."""
    text = _FILLER.sub("", folded(str(cell)[:100]).strip())
    text = re.sub(r"([a-z]{3,})\.?", lambda word: _ENGLISH[n - 1] if (n := month_number(word[1])) else word[0], text)
    return " ".join(re.sub(r"(?<=\d)\.(?= ?[A-Z])", " ", text).split())


def _single(text: str, order: DateOrder | None) -> When:
    if re.fullmatch(r"\d{5}(\.\d+)?", text) and _EXCEL_DAYS[0] < float(text) < _EXCEL_DAYS[1]:
        return _instant_or_day((_EXCEL_DAY_0 + float(text) * DAY).round("min"), text)
    if re.fullmatch(r"\d{1,7}(\.0)?", text):
        raise PLRError(f"{text!r} names no day or month.")
    written = text.removesuffix(".0")
    if order and (found := _NUMERIC.fullmatch(text)):
        parts = dict(zip(order, found.group(1, 3, 4), strict=True))
        written = f"{parts['D']}.{parts['M']}.{parts['Y']} {found[5] or ''}"
    stamp = parse_date(re.sub(r"(?<=\d)[tz]", lambda letter: letter[0].upper(), written.strip())).tz_localize(None)
    when = _instant_or_day(stamp, text)
    return When(stamp, stamp + pd.DateOffset(months=1), "month") if _MONTH_ALONE.fullmatch(text) else when


def _instant_or_day(stamp: pd.Timestamp, cell: Any) -> When:
    if not 1970 <= stamp.year <= 2100:
        raise PLRError(f"{str(cell)!r} lies in the year {stamp.year}.")
    return When(stamp, stamp + DAY, "day") if stamp == stamp.normalize() else When(stamp, stamp, "instant")


def _range(first: str, last: str, order: DateOrder | None) -> When:
    """The first date may leave out what it shares with the last: "12.-14.03.2019", "28 Feb - 2 Mar 2019"."""
    if day_and_year := re.fullmatch(r"\d\d?,? (\d{4})", last):  # "May 3-5, 2019"
        last = f"{first[:3]} {day_and_year[0]}"
    end = _single(last, order)
    if end.precision == "month" and not _MONTH_ALONE.fullmatch(first):
        raise PLRError("This is one date with dashes.")
    if re.fullmatch(r"\d\d?\.?", first):
        first = f"{end.start:%Y-%m}-{first.rstrip('.'):0>2}"
    elif re.fullmatch(r"\d\d?\.\d\d?\.|\d\d? [A-Z][a-z]{2}|[A-Z][a-z]{2} \d\d?", first):
        first = f"{first} {end.start.year}"
    start = _single(first, order).start
    if start >= end.end:
        raise PLRError("The range ends before it starts.")
    return When(start, end.end, "range")
