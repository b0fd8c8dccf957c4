"""Dates and times of day as people write them."""

import datetime as dt
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import numpy as np

from plr_notebook.core.errors import PLRError
from plr_notebook.readers.columns.vocabulary import MONTHS, plain

_WORD = r"[^\s\d.,/:;()+-]"
_NTH = r"(?:st|nd|rd|th|er)?"
_DATE = "|".join((
    r"\d{1,4}[-/.年] ?\d{1,2}[-/.月] ?\d{1,4}日?",
    r"(?:19|20)\d\d[01]\d[0-3]\d",
    rf"\d{{1,4}}{_NTH}[-/. ]*(?:de )?{_WORD}{{3,}}[-/., ]*(?:de )?\d{{2,4}}",
    rf"{_WORD}{{3,}}[-/. ]+\d{{1,2}}{_NTH}[-/, ]+\d{{4}}",
    rf"(?:\d{{4}}[-/]\d\d?|\d\d?[-/]\d{{4}}|\d\d\.(?:19|20)\d\d|\d{{4}}[- ]{_WORD}{{3,}}\.?)\s*$",
    rf"{_WORD}{{3,}}[-/. ]+(?:de )?\d{{2,4}}\s*$",
))  # fmt: skip
# Both Python and Arrow run this pattern, so it keeps to what they share. A weekday may lead.
STAMP = rf"^[\s\"'=]*(?:{_WORD}{{2,}}\.?,? )??(?P<date>{_DATE})(?P<clock>.*)$"
_STAMP = re.compile(STAMP, re.ASCII)
CLOCK_FIRST = r"^\s*(\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?)[ ,]+(\d+[-/.].*)$"
_CLOCK = re.compile(
    r"(?:(?P<hour>\d\d?)(?:[:.h-] ?(?P<minute>\d\d)(?:[:.-](?P<second>\d\d)(?P<fraction>[.,]\d+)?)?(?!\d))?"
    r"|(?P<packed>\d{4}|\d{6}))?"
    r" ?(?P<half>[ap])?(?(half)\.? ?m\.?) ?(?:uhr|uur|h\b)? ?"
    r"(?P<range>(?:- |–|to |bis ) ?\d.*)?"
    r"\(?(?P<zone>[a-z]{1,5})? ?(?P<offset>[-+]\d\d?(?::?\d\d)?)?\)? ?(?:\[.*\]|\(.*\)|[a-z]{3,4})?",
    re.ASCII,
)
_RANGE = re.compile(r"^(\d\d?:\d\d)-(\d\d?:\d\d)$")
# Hours ahead of UTC. Abbreviations that several zones share, such as CST and IST, are left to the stated zone.
_ZONES = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2,
    "eest": 3, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "hst": -10, "jst": 9, "awst": 8,
    "acst": 9.5, "acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13,
}  # fmt: skip
_POSITIONS = {"day_first": (2, 1, 0), "month_first": (2, 0, 1), "year_first": (0, 1, 2)}  # of year, month, day
_MONTH_OF = {
    name[:length]: number
    for number, names in enumerate(MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
}
_EPOCH = dt.date(1970, 1, 1).toordinal()
_TOLERATED = 0.02  # share of dates that may be corrupt under the right order


@dataclass(frozen=True)
class TimeOfDay:
    seconds: float = np.nan  # since midnight; NaN if unreadable
    offset: float = np.nan  # seconds ahead of UTC, if marked
    summer: bool = False  # marked as daylight saving time
    is_range: bool = False  # as in 10:00 - 10:15


def normal(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text[:80]).split())


def date_first(text: str) -> str:
    return re.sub(CLOCK_FIRST, r"\2 \1", text)


def is_stamp(text: str) -> bool:
    match = _STAMP.match(normal(text))
    if match is None or np.isnan(parse_clock(match["clock"]).seconds):
        return False
    return any(not np.isnan(_day(_fields(match["date"]), order)) for order in _POSITIONS)


def is_clock(text: str) -> bool:
    return bool(re.match(r"\s*\d\d?([:h]\d\d| ?[aApP][mM])", text)) and not np.isnan(parse_clock(text).seconds)


def parse_clock(text: str, *, alone: bool = False) -> TimeOfDay:
    """What follows a date, or stands `alone` in a column. After a date, nothing at all means midnight."""
    text = re.sub(r"^(?:[ ,_:@.]|t(?=\d)|- |-(?=\d\d[:-]\d\d[:-])|at |um |à )+", "", normal(text).lower().strip("\"'"))
    match = _CLOCK.fullmatch(_RANGE.sub(r"\1 - \2", text) if alone or _is_range(text) else text)
    if match is None or (alone and not (match["hour"] or match["packed"])):
        return TimeOfDay()
    packed = match["packed"] or ""
    hour, minute = int(match["hour"] or packed[:2] or 0), int(match["minute"] or packed[2:4] or 0)
    second = int(match["second"] or packed[4:] or 0) + float((match["fraction"] or "0").replace(",", "."))
    if match["half"] and hour <= 12:
        hour = hour % 12 + 12 * (match["half"] == "p")
    seconds = 3600 * hour + 60 * minute + second
    if minute > 59 or second >= 61 or seconds > 86400:
        return TimeOfDay()
    zone = match["zone"] or ""
    offset = offset_seconds(match["offset"]) if match["offset"] else 3600 * _ZONES.get(zone, np.nan)
    return TimeOfDay(seconds, offset, zone == "dst" or zone.endswith("dt"), bool(match["range"]))


def offset_seconds(text: str) -> float:
    """Seconds ahead of UTC, from +01:00, -0700 or +2."""
    digits = text[1:].replace(":", "")
    hours, minutes = (int(digits), 0) if len(digits) <= 2 else (int(digits[:-2]), int(digits[-2:]))
    return (-1 if text[0] == "-" else 1) * (3600 * hours + 60 * minutes) if hours <= 14 and minutes < 60 else np.nan


def month_number(text: str) -> int | None:
    return _MONTH_OF.get(plain(text))


def parse_dates(
    texts: list[str], *, stated: str | None, usual: str | None, subdaily: bool, where: str
) -> tuple[np.ndarray, str]:
    """Days since 1970 (NaN if unreadable) of distinct dates, and the order that they were read in, if it mattered.

    Where several orders give real dates, the right one gives consecutive days or months.
    """
    fields = [_fields(text) for text in texts]
    if all(len(each) != 3 or len(each[0]) == 4 for each in fields):
        return np.array([_day(each, "year_first") for each in fields]), ""
    days = {order: np.array([_day(each, order) for each in fields]) for order in ([stated] if stated else _POSITIONS)}
    readable = {order: np.isfinite(found).sum() for order, found in days.items()}
    dated = sum(len(each) == 3 for each in fields)
    orders = [order for order in days if readable[order] >= dated - max(_TOLERATED * dated, dated > 3)]
    if not orders:
        best = max(days, key=lambda order: readable[order])
        odd = next(text for text, each, day in zip(texts, fields, days[best], strict=True) if each and np.isnan(day))
        raise PLRError(
            f"The dates in {where} do not all read {best.replace('_', ' ')}: {odd!r} does not. "
            "Export them in one format, or correct reading={'date_order': ...}."
        )
    scores = {order: (_regularity(days[order], subdaily), readable[order]) for order in orders}
    best_ones = [order for order in orders if scores[order] == max(scores.values())]
    usual = usual or ("day_first" if any("." in text for text in texts[:5]) else None)
    order = usual if usual in best_ones else best_ones[0]
    rivals = [other for other in best_ones if not np.array_equal(days[other], days[order], equal_nan=True)]
    if rivals and order != usual:
        raise PLRError(
            f"The dates in {where}, such as {next(text for text in texts if text)!r}, can be read in more than one "
            f"order. State it: reading={{'date_order': {order!r}}} or {{'date_order': {rivals[0]!r}}}."
        )
    restored = _swapped_back(fields, days[order], order)
    if restored is not None:
        return restored, f"{order.replace('_', ' ')}; days and months that a spreadsheet had swapped are put back"
    return days[order], order.replace("_", " ")


def _swapped_back(fields: list[tuple[str, ...]], days: np.ndarray, order: str) -> np.ndarray | None:
    """A spreadsheet that expects the other order makes dates of days 1 to 12, swapped, and leaves the rest as text."""
    known = np.isfinite(days)
    dates = [dt.date.fromordinal(int(day) + _EPOCH) for day in days[known]]
    early = np.array([date.day <= 12 for date in dates])
    if order == "year_first" or early.all() or not early.any():
        return None
    swapped = days.copy()
    swapped[known] = [
        (dt.date(date.year, date.day, date.month) if date.day <= 12 else date).toordinal() - _EPOCH for date in dates
    ]
    before, after = np.diff(days[known]), np.diff(swapped[known])
    # Saved again, the two kinds may look alike, and only the order of the rows gives them away.
    look_different = (np.array([len(each) == 3 and len(each[0]) == 4 for each in fields])[known] == early).all()
    in_order = _is_sorted(after) and not _is_sorted(before)
    return swapped if (look_different or in_order) and np.abs(after).sum() < np.abs(before).sum() else None


def _is_sorted(steps: np.ndarray) -> bool:
    return bool((steps >= 0).all() or (steps <= 0).all())


def _is_range(text: str) -> bool:
    """10:00-10:15 is an interval, and 10:00-07:00 a time with its offset."""
    match = _RANGE.match(text)
    if match is None:
        return False
    start, end = (60 * int(part[:-3]) + int(part[-2:]) for part in match.groups())
    return 0 < (end - start) % 1440 < 60 and end % 60 != 0


def _fields(text: str) -> tuple[str, ...]:
    """A date's three numbers. If the text settles their order, they come as a four-digit year, month, day."""
    tokens = re.findall(r"[0-9]+|[^\W\d]{3,}", text)
    numbers = [token for token in tokens if token.isdigit()]
    if len(numbers) < len(tokens):
        month = next(filter(None, map(month_number, tokens)), None)
        if month is None or not numbers:
            return ()
        year = numbers.pop(0 if len(numbers[0]) == 4 else -1)
        return f"{_full_year(year):04}", str(month), numbers[0] if numbers else "1"
    if len(numbers) == 1:
        return numbers[0][:4], numbers[0][4:6], numbers[0][6:]
    if len(numbers) == 2:
        return *sorted(numbers, key=len, reverse=True), "1"
    return tuple(numbers)


def _full_year(text: str) -> int:
    year = int(text)
    return year if len(text) > 2 else year + (1900 if year >= 70 else 2000)


def _day(fields: tuple[str, ...], order: str) -> float:
    if len(fields) != 3:
        return np.nan
    year, month, day = (fields[position] for position in _POSITIONS["year_first" if len(fields[0]) == 4 else order])
    try:
        return dt.date(_full_year(year), int(month), int(day)).toordinal() - _EPOCH if len(year) in (2, 4) else np.nan
    except ValueError:
        return np.nan


def _regularity(days: np.ndarray, subdaily: bool) -> float:
    """The share of steps between dates that are the usual one: a day, or for coarser data a week or a month."""
    gaps = np.diff(np.unique(days[np.isfinite(days)]))
    counts = Counter(np.where((gaps >= 28) & (gaps <= 31), 30, gaps).tolist())
    return max(counts[gap] for gap in ((1,) if subdaily else (1, 7, 30))) / max(len(gaps), 1)
