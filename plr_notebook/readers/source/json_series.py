"""The JSON of monitoring portals and databases: times and values, at any depth."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from plr_notebook.core.errors import PLRError
from plr_notebook.readers.columns import vocabulary as words
from plr_notebook.readers.columns.meanings import meaning_of
from plr_notebook.readers.columns.units import parse_unit
from plr_notebook.readers.columns.vocabulary import plain
from plr_notebook.readers.size_limits import check_shape
from plr_notebook.readers.table import Column, NoTableError, Table, as_text, cells_from, unique_names
from plr_notebook.readers.table.layout import declared_zone
from plr_notebook.readers.time.dates import is_stamp
from plr_notebook.readers.time.stamps import serial_kind

_START = re.compile(rb'\s*(\{\s*["}]|\[\s*([{\]]|\[\s*["\d{\[\]n-]))')
_DEEPEST = 30
# Keys that say nothing of what they hold, and keys whose text names what stands beside them.
_WRAPPER = re.compile(
    r"(data|body|results?|series|values?|items|records|rows|list|response|(data ?)?points|attributes)?"
)
_GRAFANA_UNITS = {
    **{"kwatt": "kW", "megwatt": "MW", "mwatt": "mW", "watth": "Wh", "kwatth": "kWh", "mwatth": "MWh"},
    **{"velocityms": "m/s", "velocitykmh": "km/h", "velocitymph": "mph", "lengthmm": "mm", "percent": "%"},
    **{"voltamp": "VA", "kvoltamp": "kVA", "voltampreact": "var", "kvoltampreact": "kvar", "hertz": "Hz"},
}
_NAMING = ("entity id", "channel name", "target", "alias", "label", "name", "type", "serial number", "sn", "id")


@dataclass(frozen=True)
class _Place:
    """What the levels above a series say of it."""

    path: tuple[str, ...] = ()
    unit: str = ""
    headings: tuple[str, ...] = ()  # for rows that are bare lists
    start: str = ""  # for times that are seconds since then
    depth: int = 0


@dataclass(frozen=True)
class _Series:
    place: _Place
    time_key: str
    times: list[Any]
    columns: dict[str, list[Any]]


def is_json(data: bytes) -> bool:
    return bool(_START.match(data[:2000]))


def read_json(data: bytes, name: str) -> Table:
    document = _parsed(data, name)
    series = [each for each in _series_in(document, _Place()) if each.columns]
    series = series or list(_beside_an_axis(document))
    if not series:
        raise NoTableError(
            f"{name} is JSON without a list of times and values: {data[:150].decode(errors='ignore')!r}. "
            "Ask the portal for a period that has data, or export CSV."
        )
    facts = list(_facts(document))
    alike = all(each.times == series[0].times for each in series)
    check_shape(sum(len(each.times) for each in series), len({key for each in series for key in each.columns}), name)
    columns = _side_by_side(series, {fact[0]: fact[1] for fact in facts}) if alike else _one_below_another(series)
    check_shape(0, len(columns), name)
    names = unique_names(column.name for column in columns)
    columns = [replace(column, name=each) for column, each in zip(columns, names, strict=True)]
    return Table(name, columns, facts, ",", declared_zone(facts))


def _parsed(data: bytes, name: str) -> Any:
    try:
        try:
            return json.loads(data, parse_int=float)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return [json.loads(line, parse_int=float) for line in data.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        cause = "is nested too deeply" if isinstance(error, RecursionError) else f"is damaged ({error})"
        raise PLRError(f"The JSON in {name} {cause}. Download it again, or export CSV.") from None


def _series_in(node: Any, place: _Place) -> Iterator[_Series]:
    if place.depth > _DEEPEST or not isinstance(node, dict | list) or not node:
        return
    place = _entered(node, place)
    series = _as_series(node, place)
    if series is not None:
        yield series
        return
    for item, below in _children(node, place):
        yield from _series_in(item, below)


def _entered(node: dict[str, Any] | list[Any], place: _Place) -> _Place:
    return replace(_within(node, place) if isinstance(node, dict) else place, depth=place.depth + 1)


def _children(node: dict[str, Any] | list[Any], place: _Place) -> Iterator[tuple[Any, _Place]]:
    for key, item in node.items() if isinstance(node, dict) else (("", item) for item in node):
        if isinstance(item, dict | list):
            yield item, place if _WRAPPER.fullmatch(plain(key)) else replace(place, path=(*place.path, key))


def _within(node: dict[str, Any], place: _Place) -> _Place:
    texts = {plain(key): value for key, value in node.items() if isinstance(value, str)}
    tags = [node.get(key) for key in ("tags", "metric")]
    own = [texts[key] for key in _NAMING if key in texts][:1]
    own += [value for each in tags if isinstance(each, dict) for value in each.values() if isinstance(value, str)]
    schema = node.get("schema")
    headings = schema.get("fields") if isinstance(schema, dict) else node.get("columns")
    if isinstance(headings, list):
        place = replace(place, headings=tuple(map(_heading, headings)))
        own += [name for name in [schema.get("name")] if isinstance(name, str)] if isinstance(schema, dict) else []
    unit = next((text for key, text in texts.items() if words.UNIT.fullmatch(key)), place.unit)
    return replace(
        place, path=(*place.path, *own), unit=unit, start=texts.get("start", texts.get("start date", place.start))
    )


def _heading(field: Any) -> str:
    """A column's name. Grafana calls most of them "Value", and says what they hold in `labels` and `config`."""
    if not isinstance(field, dict):
        return " ".join(map(as_text, field)) if isinstance(field, list) else as_text(field)
    labels, config = (each if isinstance(each := field.get(key), dict) else {} for key in ("labels", "config"))
    name = as_text(field.get("name", field.get("text")))
    if field.get("type") == "time":
        return name
    told = [as_text(text) for key, text in labels.items() if key not in ("instance", "job", "domain", "host")]
    parts = [*told, *[name] * (not told or not words.VALUE.fullmatch(plain(name)))]
    name = as_text(config.get("displayName") or " ".join(parts))
    if words.VALUE.fullmatch(plain(name)):
        name = as_text(config.get("displayNameFromDS") or name)
    unit = as_text(config.get("unit") or field.get("unit")).removeprefix("suffix:").strip()
    unit = _GRAFANA_UNITS.get(unit, unit)
    return f"{name} ({unit})" if parse_unit(unit) else name


def _as_series(node: dict[str, Any] | list[Any], place: _Place) -> _Series | None:
    """The node as a series, if it is records, rows, parallel lists, or values under their times."""
    if isinstance(node, dict):
        times = _keys_as_times(list(node), place)
        if times is not None:
            return _Series(place, "time", times, _by_key([_flat(each) for each in node.values()]))
        if isinstance(node.get("index"), list) and isinstance(node.get("data"), list):
            return _split_frame(node["index"], node["data"], place)
        if "system_id" in node and isinstance(node.get("production"), list) and is_stamp(place.start):
            return _enphase_days(node["production"], place)
        return _timed({key: each for key, each in node.items() if isinstance(each, list) and _are_plain(each)}, place)
    if all(isinstance(item, dict) for item in node):
        # A list of devices may give each a date, beside its series.
        nested = any(True for item in node[:1] for each in item.values() for _ in _series_in(each, place))
        return None if nested else _timed(_by_key([_flat(item) for item in node]), place)
    if not all(isinstance(item, list) and _are_plain(item) and len(item) == len(node[0]) for item in node):
        return None
    lists = node if _are_times("", node[0]) and len(node[0]) > 2 else list(map(list, zip(*node, strict=True)))
    check_shape(0, len(lists), "A list in the JSON")
    if len(place.headings) == len(lists):
        return _timed(dict(zip(unique_names(place.headings), lists, strict=True)), place)
    at = next((at for at, each in enumerate(lists) if _are_times("", each)), None)
    others = [each for position, each in enumerate(lists) if position != at]
    named = dict(zip(unique_names(["value"] * len(others)), others, strict=True))
    return None if at is None else _Series(place, "time", lists[at], named)


def _split_frame(index: list[Any], data: list[Any], place: _Place) -> _Series | None:
    """What pandas writes with orient="split". The times are the index, or else among the columns."""
    rows = [row if isinstance(row, list) else [row] for row in data]
    names = unique_names(place.headings or ["value"])
    if len(index) != len(rows) or not all(_are_plain(row) and len(row) == len(names) for row in rows):
        return None
    check_shape(len(rows), len(names), "A list in the JSON")
    columns = dict(zip(names, map(list, zip(*rows, strict=True)), strict=False))
    return (
        _Series(place, "time", index, columns)
        if _are_plain(index) and _are_times("", index)
        else _timed(columns, place)
    )


def _enphase_days(energies: list[Any], place: _Place) -> _Series | None:
    """Enphase gives a plant's whole life as a first day, and the energy of each since."""
    try:
        days = pd.date_range(place.start, periods=len(energies)).strftime("%Y-%m-%d")
    except (ValueError, OverflowError):
        return None
    return _Series(place, "date", list(days), {"production (Wh)": energies}) if _are_plain(energies) else None


def _beside_an_axis(document: Any) -> Iterator[_Series]:
    """The data of a chart: one list of times, and elsewhere lists of values that are as long."""
    lists = list(_plain_lists(document, _Place()))
    times = next((cells for _, cells in lists if _are_times("label", cells)), [])
    for place, cells in lists:
        if len(cells) == len(times) and not _are_times("label", cells):
            yield _Series(place, "time", times, {"value": cells})


def _plain_lists(node: Any, place: _Place) -> Iterator[tuple[_Place, list[Any]]]:
    if isinstance(node, list) and _are_plain(node):
        yield place, node
    elif isinstance(node, dict | list) and place.depth <= _DEEPEST:
        for item, below in _children(node, _entered(node, place)):
            yield from _plain_lists(item, below)


def _keys_as_times(keys: list[str], place: _Place) -> list[Any] | None:
    if is_stamp(place.start) and all(re.fullmatch(r"[0-9]{1,8}", key) for key in keys) and len(keys) > 2:
        try:
            return [(pd.Timestamp(place.start) + pd.Timedelta(seconds=int(key))).isoformat() for key in keys]
        except (ValueError, OverflowError):
            return None
    return list(keys) if _are_times("", keys) else None


def _timed(columns: dict[str, list[Any]], place: _Place) -> _Series | None:
    """The lists that are as long as one of times."""
    timed = [key for key, cells in columns.items() if _are_times(key, cells)]
    key = max(timed, key=lambda key: len(set(columns[key][:200])), default=None)
    if key is None:
        return None
    others = {name: cells for name, cells in columns.items() if name not in timed and len(cells) == len(columns[key])}
    return _Series(place, key, columns[key], others)


def _are_times(key: str, cells: Sequence[Any]) -> bool:
    """Numbers pass for times only under a key that says so, or under none: a counter reaches as high."""
    sample = [as_text(cell) for cell in cells[:: len(cells) // 10 + 1] if cell is not None]
    named = len(key) <= 1 or words.TIME.search(plain(key)) or plain(key) in ("start", "end")
    numbers = [float(text) for text in sample if re.fullmatch(r"[0-9]{8,19}(\.[0-9]+)?", text)]
    if numbers:
        return bool(named and len(numbers) == len(sample) and all(map(serial_kind, numbers)))
    return bool(sample) and sum(map(is_stamp, sample)) > 0.8 * len(sample)


def _are_plain(cells: list[Any]) -> bool:
    return bool(cells) and not any(isinstance(cell, dict | list) for cell in cells)


def _flat(record: Any, prefix: str = "", depth: int = 0) -> dict[str, Any]:
    """A record's fields under one name each. A field such as {"name": "Pac", "value": 5, "unit": "W"} is "Pac (W)"."""
    if isinstance(record, list) and depth < _DEEPEST:
        named = (item for item in record if isinstance(item, dict) and "value" in item)
        return {key: value for item in named for key, value in _flat(item, "", depth + 1).items()}
    if not isinstance(record, dict):
        return {} if isinstance(record, list) else {prefix or "value": record}
    if depth and "value" in record and not isinstance(record["value"], dict | list):
        place = _within(record, _Place((prefix,)))
        return {" ".join(place.path).strip() + f" ({place.unit})" * bool(place.unit) or "value": record["value"]}
    flat: dict[str, Any] = {}
    for key, value in record.items() if depth < _DEEPEST else ():
        if isinstance(value, dict | list):
            flat |= _flat(value, prefix if _WRAPPER.fullmatch(plain(key)) else f"{prefix} {key}".strip(), depth + 1)
        else:
            flat[f"{prefix} {key}" if prefix else key] = value
    return flat


def _by_key(records: list[dict[str, Any]]) -> dict[str, list[Any]]:
    keys = dict.fromkeys(key for record in records for key in record)
    check_shape(len(records), len(keys), "A list in the JSON")
    return {key: [record.get(key) for record in records] for key in keys}


def _facts(node: Any, depth: int = 0) -> Iterator[list[str]]:
    """Single values near the top, like the rows above a table: a time zone, a longitude, the units."""
    for key, value in list(node.items())[:60] if isinstance(node, dict) and depth < 3 else ():
        if isinstance(value, dict):
            yield from _facts(value, depth + 1)
        elif key == "coordinates" and isinstance(value, list) and value:
            yield ["longitude:", as_text(value[0])]
        elif not isinstance(value, list):
            yield [f"{key}:", as_text(value)]


def _labels(series: list[_Series]) -> list[str]:
    """What tells each series from the others; for one alone, the last word on it."""
    paths = [(*each.place.path, *_own_name(each)) for each in series]
    shared = Counter(step for path in paths for step in set(path))
    return [" ".join([step for step in path if shared[step] < len(paths)] or path[-1:]) for path in paths]


def _own_name(series: _Series) -> list[str]:
    """The name that a series' records carry, in all of them or only in the first."""
    texts = {plain(key): set(cells) - {None} for key, cells in series.columns.items() if plain(key) in _NAMING}
    return [as_text(*texts[key]) for key in _NAMING if len(texts.get(key, ())) == 1][:1]


def _unit(series: _Series) -> str:
    given = (as_text(cells[0]) for key, cells in series.columns.items() if words.UNIT.fullmatch(plain(key)))
    named = (step for step in series.place.path if (unit := parse_unit(step)) and unit.kind in ("power", "energy"))
    return next((text for text in (*given, series.place.unit, *named) if parse_unit(text)), "")


def _side_by_side(series: list[_Series], facts: dict[str, str]) -> list[Column]:
    columns = [Column(series[0].time_key, cells_from(series[0].times))]
    for each, label in zip(series, _labels(series), strict=True):
        is_serial = len(series) == 1 and not (re.search(r"[^\W\d]{3}", label) or meaning_of(label))
        is_long = len(series) == 1 and any(words.DEVICE.search(plain(key)) for key in each.columns)
        for key, cells in each.columns.items():
            is_value = bool(words.VALUE.fullmatch(plain(key))) and not is_long
            name = (key if is_serial else label or key) if is_value else f"{label} {key}" if len(series) > 1 else key
            unit = _unit(each) if is_value or len(each.columns) == 1 else ""
            stated = facts.get(f"{key}:", "")
            columns.append(Column(name, cells_from(cells), stated if parse_unit(stated) else unit))
    return columns


def _one_below_another(series: list[_Series]) -> list[Column]:
    """Series with times of their own, as a long table."""
    keys = dict.fromkeys(key for each in series for key in each.columns)
    blank = {id(each): [None] * len(each.times) for each in series}
    columns = {
        series[0].time_key: [time for each in series for time in each.times],
        "series": [label for each, label in zip(series, _labels(series), strict=True) for _ in each.times],
        "unit": [unit for each in series for unit in [_unit(each)] * len(each.times)],
    }
    for key in (key for key in keys if key not in columns and plain(key) not in _NAMING):
        columns[key] = [cell for each in series for cell in each.columns.get(key, blank[id(each)])]
    return [Column(key, cells_from(cells)) for key, cells in columns.items()]
