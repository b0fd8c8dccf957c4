"""The table of inverters: from the site, a spreadsheet or a DataFrame, matched to the names in the data."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, TypeAlias

from plr_notebook.core.errors import PLRError, suggest
from plr_notebook.core.site import Inverter, Site
from plr_notebook.readers.columns.meanings import own_name
from plr_notebook.readers.columns.vocabulary import INVERTER, plain
from plr_notebook.readers.reading import listed
from plr_notebook.readers.small.numbers import AZIMUTH, CAPACITY, TILT, Number, numbers_in
from plr_notebook.readers.small.sheets import SourceSheet, TableSource, open_sheets
from plr_notebook.readers.small.table import (
    SmallTable,
    heading_row,
    is_blank,
    is_remark,
    is_total,
    label_of,
    labels_in,
    table_below,
)
from plr_notebook.readers.table import as_text

InverterTable: TypeAlias = TableSource | Mapping[str, Any] | None

_WHAT = "table of inverters"
# Our field → its headings, in the order in which they are tried.
_HEADINGS = {
    "warranty": r".*(warrant|garant|garanz|guarant).*",
    "capacity_kw": r"(?!.*\bac\b).*\b(capacity|nameplate|size|power|leistung|puissance|potencia|potenza|[km]? ?wp)\b.*",
    "tilt": r"(tilt|slope|neigung|inclina\w+)\b.*",
    "azimuth": r"(azimuth?|orientation|ausrichtung)\b.*",
    "module": r"(modul[eo]?s?|panels?|technology)( ?(type?|model|name))?|type",
    "group": r"(group|gruppe|groupe|grupo|gruppo|block|roof)( name)?",
    "name": r"(inverter|inv|array|device|wr|wechselrichter|onduleur|inversor)( (name|id|no|number))?|name|id|index",
}
_MEASURES = {"capacity_kw": CAPACITY, "tilt": TILT, "azimuth": AZIMUTH}


def with_inverters(site: Site, table: InverterTable) -> tuple[Site, list[str]]:
    """The site with this table in place of its own, and notes on what was not used."""
    if table is None:
        return site, []
    if isinstance(table, Mapping):
        return site.replace(inverters={str(name): facts for name, facts in table.items()}), []
    sheets = open_sheets(table, _WHAT, lambda rows: heading_row(rows, _merit)[0])
    sheet = max(sheets, key=lambda each: heading_row(each.rows, _merit)[0], default=SourceSheet("The workbook", []))
    (is_named, _), at = heading_row(sheet.rows, _merit)
    if not is_named:
        raise PLRError(
            f"{sheet.source} has no column of inverters. Head one 'inverter', and others with any of: "
            f"{', '.join(Inverter.model_fields)}."
        )
    found = table_below(sheet, at)
    fields = _fields(found.headings)
    unused = [heading for place, heading in enumerate(found.headings) if place not in fields.values() and heading]
    notes = [f"Of the {_WHAT}, {listed(unused)} is not used."] * bool(unused)
    inverters = _records(found, fields)
    notes += [f"The {_WHAT} lists none."] * (not inverters)
    return site.replace(inverters=inverters), notes + [f"In the {_WHAT}: {note}" for note in found.notes]


def matched(site: Site, names: list[str]) -> tuple[list[Inverter], list[str]]:
    """The facts of each inverter in the data, and notes. "INV 1" also finds "inv_01_power", if no other name fits."""
    given_as: dict[str, str] = {}
    guessed = []
    # The surest matches come first, so that a misspelt name cannot take another's place.
    for key in (str, _words, _own_words, _numbers):
        known = defaultdict(list)
        for name in names:
            known[key(name)].append(name)
        for given in [given for given in site.inverters if given not in given_as.values() and key(given)]:
            fits = known[key(given)]
            if len(fits) == 1 and fits[0] not in given_as:
                given_as[fits[0]] = given
                guessed += [f"{given!r} for {fits[0]!r}"] * (key is _numbers and _has_other_words(given, fits[0]))
    strangers = [given for given in site.inverters if given not in given_as.values()]
    if strangers and not given_as:
        raise PLRError(
            f"The data have no inverter {strangers[0]!r}, nor any other of the {_WHAT}. "
            f"{suggest(strangers[0], names[:20])}"
        )
    facts = [site.inverters[given_as[name]] if name in given_as else Inverter() for name in names]
    return facts, _notes(strangers, [name for name in names if name not in given_as], guessed)


def _notes(strangers: list[str], unlisted: list[str], guessed: list[str]) -> list[str]:
    lacking = f"The data lack {listed(strangers)} of the {_WHAT}."
    lacking += f" It has no row for {listed(unlisted)}: check the spelling." * bool(unlisted)
    taken = f"Of the {_WHAT}, only the number matches in taking {', '.join(guessed[:3])}"
    taken += f" and {len(guessed) - 3} more." if len(guessed) > 3 else "."
    return [lacking] * bool(strangers) + [taken] * bool(guessed)


def _words(name: str) -> tuple[str, ...]:
    return tuple(word.lstrip("0") or "0" for word in plain(name).split())


def _own_words(name: str) -> tuple[str, ...]:
    """Without the quantity and the unit that a column's header adds to an inverter's name."""
    return _words(INVERTER.sub("", own_name(name)))


def _numbers(name: str) -> tuple[str, ...]:
    return tuple(word for word in _words(name) if word.isdigit())


def _has_other_words(given: str, name: str) -> bool:
    return not set(_own_words(given)) <= set(_words(name))


def _fields(headings: list[str]) -> dict[str, int]:
    """Our field → the position of its column."""
    texts = [plain(heading) for heading in headings]
    fields: dict[str, int] = {}
    for field, pattern in _HEADINGS.items():
        fitting = [at for at, text in enumerate(texts) if re.fullmatch(pattern, text) and at not in fields.values()]
        # Of "Module power" and "Array size", the second is the inverter's.
        fitting = [at for at in fitting if field != "capacity_kw" or not re.search("modul|panel", texts[at])]
        fields |= {field: fitting[0]} if fitting and field in ("name", *Inverter.model_fields) else {}
    return fields


def _merit(headings: list[str]) -> tuple[bool, int]:
    fields = _fields(headings)
    return "name" in fields, len(fields)


def _records(table: SmallTable, fields: dict[str, int]) -> dict[str, Inverter]:
    where, at = table.sheet.source, fields["name"]
    others = [place for place, row in table.rows.items() if row[at] == "" or is_total(row[at]) or is_remark(row)]
    table.drop(others, "totals, remarks or rows without a name")
    numbers = {
        field: numbers_in(table, fields[field], measure) for field, measure in _MEASURES.items() if field in fields
    }
    labels = {field: labels_in(table, fields[field]) for field in ("module", "group") if field in fields}
    records: dict[str, Inverter] = {}
    for position, row in enumerate(table.rows.values()):
        name = label_of(row[at])
        if name in records:
            raise PLRError(f"{where} lists the inverter {name!r} twice. Keep one row for each.")
        try:
            if any(cell != "" for cell in row[len(table.headings) :]):
                separator = table.sheet.separator
                raise PLRError(f"It has more cells than there are headings. Quote cells that hold {separator!r}.")
            stated: dict[str, Any] = {field: column[position] for field, column in labels.items()}
            stated |= {field: _checked(field, column[position]) for field, column in numbers.items()}
            if "warranty" in fields and not is_blank(row[fields["warranty"]]):
                stated["warranty"] = _warranty(row[fields["warranty"]])
            records[name] = Inverter(**stated)
        except PLRError as fault:
            raise PLRError(f"{where}, row {name!r}: {fault}") from None
    return records


def _checked(field: str, number: Number) -> float | None:
    if number.fault:
        raise PLRError(f"Under {field}, {number.fault}")
    return number.value


def _warranty(cell: Any) -> Mapping[float, float]:
    """Age [years] → the power that is promised then [%], from "1: 98, 25: 84.8" or "98 % at 1, 84.8 % at 25 years"."""
    if isinstance(cell, Mapping):
        return cell
    text, number = as_text(cell), r"(\d+(?:\.\d+|,\d+(?![\d.]| ?[:=]|,\d+ ?%))?)"
    pairs = re.findall(rf"{number}[^\W\d]* ?[:=] ?{number}", text)
    pairs = pairs or [pair[::-1] for pair in re.findall(rf"{number} ?%[^\d%]+{number}", text)]
    if not pairs or 2 * len(pairs) != len(re.findall(number, text)):
        raise PLRError(f"The warranty {text!r} cannot be read. Give ages and percentages, as in '1: 98, 25: 84.8'.")
    return {float(age.replace(",", ".")): float(level.replace(",", ".")) for age, level in pairs}
