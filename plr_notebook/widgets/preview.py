"""A file's first rows, the role and unit that the reader gave each column, and the user's corrections to those."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import xarray as xr

from plr_notebook.core.dataset import has
from plr_notebook.core.errors import PLRError
from plr_notebook.core.site import Site
from plr_notebook.readers.columns.meanings import stated_meaning
from plr_notebook.readers.columns.units import UNITS
from plr_notebook.readers.options import COLUMNS, PRODUCTION, WEATHER, ReadingOptions
from plr_notebook.readers.reading import ReadingLog, reading_of
from plr_notebook.readers.source.opening import tables_in
from plr_notebook.readers.table import FILE
from plr_notebook.readers.table.numbers import unit_in_cells
from plr_notebook.widgets.project import Project
from plr_notebook.widgets.source import File, PlantData, readable

ROWS = 5
UNUSED = ""

FirstCells = dict[str, list[str]]  # column → its first cells
Headers = Mapping[str, str]  # column → the unit that the file gives under its name, if any

_RIVALS = {"power": "energy", "energy": "power"}  # two ways to state the one thing
_OF_THE_WEATHER = ("weather_time",)
_LONGEST_CELL = 40
_SEARCHED = 1000  # rows; they reach midday at a step of a minute
_NOTHING = re.compile(r"[-0.,]*")
_CACHE: WeakKeyDictionary[PlantData, dict[Any, tuple[FirstCells, Headers]]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Use:
    """What a column is read as."""

    role: str = UNUSED
    unit: str = ""


Uses = Mapping[str, Use]  # by column


def first_rows(source: PlantData, site: Site, *, of_weather: bool = False) -> FirstCells:
    """Nothing if the files hold no table."""
    return _preview(source, site, of_weather)[0]


def headers(source: PlantData, site: Site, *, of_weather: bool = False) -> Headers:
    return _preview(source, site, of_weather)[1]


def cell_text(cell: object) -> str:
    is_blank = cell is None or (isinstance(cell, float) and math.isnan(cell))
    text = "" if is_blank else f"{cell:.8g}" if isinstance(cell, float) else " ".join(str(cell).split())
    return text if len(text) <= _LONGEST_CELL else f"{text[: _LONGEST_CELL - 1]}…"


def can_be_corrected(project: Project, reason: str) -> bool:
    """Whether the controls under Load can help with a refusal. With a PDF or a wrong path they cannot."""
    source, site = project.source or PlantData(), project.site
    has_tables = not source.files or first_rows(source, site)
    return "reading=" in reason or bool(
        has_tables and (not source.weather or first_rows(source, site, of_weather=True))
    )


def likely_corrections(site: Site, reason: str) -> dict[str, Site]:
    """What the user may answer to a refusal → the site that says so."""
    if f"'inverter': {FILE!r}" not in reason:
        return {}
    return {"Each file is one inverter": site.replace(columns={**site.columns, "inverter": FILE})}


def uses_of(names: Headers, site: Site, ds: xr.Dataset | None, *, of_weather: bool = False) -> dict[str, Use]:
    """Each column's use: as the site states it, or else as the reader decided for `ds`."""
    uses, stated = dict.fromkeys(names, Use()), _stated(site, of_weather)
    for name, use in _decided([*names], ds, of_weather) if ds is not None and "reading" in ds.attrs else ():
        if name in stated.get(use.role, [name]):
            uses[name] = use
    for role, columns in stated.items():
        for name in (name for name in columns if name in uses):
            uses[name] = Use(role, site.units.get(role, uses[name].unit))
    for role in {use.role for use in uses.values()} & set(UNITS) - set(site.units):
        uses |= _with_own_units(role, {name: names[name] for name, use in uses.items() if use.role == role})
    return uses


def with_role(site: Site, uses: Uses, column: str, role: str, given: Headers, *, of_weather: bool = False) -> Site:
    """The site once `column` has this role, beside any others. If its header has no unit, it takes theirs."""
    if role in UNITS and role not in site.units and not _own_unit(role, column, given[column]):
        theirs = {_own_unit(role, name, given[name]) for name, use in uses.items() if use.role == role} - {""}
        site = with_unit(site, role, theirs.pop()) if len(theirs) == 1 else site
    former, columns, reading = uses[column].role, dict(site.columns), dict(site.reading)
    for changed in {former, role} - {UNUSED}:
        names = [name for name, use in uses.items() if (role if name == column else use.role) == changed]
        if changed == "time" and of_weather:
            reading["weather_time"] = ", ".join(names)
        elif changed in ("time", "inverter") and not names:
            columns.pop(changed, None)
        else:
            columns[changed] = names[0] if len(names) == 1 else names or ""
    if role in _RIVALS:
        columns.pop(_RIVALS[role], None)
    return site.replace(columns=columns, reading={key: value for key, value in reading.items() if value != ""})


def with_unit(site: Site, role: str, unit: str) -> Site:
    """The site with the unit of a role stated, or for an empty one left to the reader."""
    others = {name: stated for name, stated in site.units.items() if name != role}
    return site.replace(units={**others, role: unit} if unit else others)


def without_absent_columns(site: Site, source: PlantData) -> Site:
    """The site without what it says of weather columns that are in none of the files."""
    present = {*first_rows(source, site), *first_rows(source, site, of_weather=True)}
    stated = _stated(site, of_weather=False)
    gone = [role for role in WEATHER if stated.get(role) and not present & set(stated[role])]
    columns, units = (
        {key: value for key, value in table.items() if key not in gone} for table in (site.columns, site.units)
    )
    reading = {key: value for key, value in site.reading.items() if source.weather or key not in _OF_THE_WEATHER}
    return site.replace(columns=columns, units=units, reading=reading)


def _own_unit(role: str, column: str, unit: str) -> str:
    """The unit that a column's header gives it in this role, if any."""
    found = stated_meaning("power" if role == "inverter" else role, column, unit).unit
    return found.name if found else ""


def _with_own_units(role: str, columns: Headers) -> dict[str, Use]:
    """The reader's decision names one unit for a role, but each column is read in its own, or else in ours."""
    own = {name: _own_unit(role, name, unit) for name, unit in columns.items()}
    if len(set(own.values())) < 2:
        return {}
    return {name: Use(role, unit or next(iter(UNITS[role])) * (role in PRODUCTION)) for name, unit in own.items()}


def _preview(source: PlantData, site: Site, of_weather: bool) -> tuple[FirstCells, Headers]:
    files = source.weather if of_weather else source.files
    stated = {} if of_weather else site.reading
    known, key = _CACHE.setdefault(source, {}), (of_weather, *stated.items())
    if key not in known:
        known[key] = _read_preview(files, stated) if files else ({}, {})
    return known[key]


def _read_preview(files: tuple[File, ...], stated: Mapping[str, Any]) -> tuple[FirstCells, Headers]:
    rows: FirstCells = {}
    units: dict[str, str] = {}
    with suppress(PLRError):
        for table in tables_in(readable(files), ReadingOptions(**stated), ReadingLog()):
            texts = [[*map(cell_text, column.cells[:_SEARCHED].to_pylist())] for column in table.columns]
            first = _first_with_readings(texts)
            for column, cells in zip(table.columns, texts, strict=True):
                rows.setdefault(column.name, cells[first : first + ROWS])
                units.setdefault(column.name, column.unit or unit_in_cells(column))
    return rows, units


def _first_with_readings(texts: list[list[str]]) -> int:
    """Where the fullest rows begin. An export starts at night, whose blanks and zeros say nothing of a unit."""
    filled = [sum(not _NOTHING.fullmatch(cell) for cell in row) for row in zip(*texts, strict=False)]
    return max(range(max(len(filled) - ROWS, 0) + 1), key=lambda first: sum(filled[first : first + ROWS]))


def _stated(site: Site, of_weather: bool) -> dict[str, list[str]]:
    stated = {role: [names] * bool(names) if isinstance(names, str) else names for role, names in site.columns.items()}
    if not of_weather:
        return stated
    time = {"time": str(site.reading["weather_time"]).split(", ")} if "weather_time" in site.reading else {}
    # An empty entry switches off the first file's column, in favour of the weather's.
    return {role: names for role, names in stated.items() if role in WEATHER and names} | time


def _decided(names: Sequence[str], ds: xr.Dataset, of_weather: bool) -> list[tuple[str, Use]]:
    found, units = [], {}
    for what, listed, unit, how in reading_of(ds).decisions:
        role = what.removeprefix("weather ") if of_weather else what
        if role not in COLUMNS or (of_weather and what not in ("weather time", *WEATHER)):
            continue
        if role == "power":
            role = "energy_counter" if "running total" in how else "energy" if "energy per" in how else role
        units[role] = unit
        named = [name for name in names if _is_listed(name, listed)]
        if "sum of" in how:  # the decision names only the first few
            named += _labels(ds, "inverter_power", names)
        found += [(name, Use(role, "" if role == "time" else unit)) for name in named]
    sensors = [
        (name, Use(role, units.get(role, ""))) for role in WEATHER for name in _labels(ds, f"sensor_{role}", names)
    ]
    inverters = [] if of_weather else [(name, Use("inverter")) for name in _labels(ds, "inverter_power", names)]
    return [*inverters, *sensors, *found]


def _is_listed(name: str, listed: str) -> bool:
    """Whether a decision names this column: alone, in a list or in a sum."""
    spaced = f", {listed}, ".replace(" + ", ", ").replace(" and ", ", ")
    return name == listed or f", {name}, " in spaced


def _labels(ds: xr.Dataset, variable: str, names: Sequence[str]) -> list[str]:
    """The columns behind a variable that has one for each inverter or sensor."""
    if not has(ds, variable):
        return []
    columns = ds[variable].dropna(str(ds[variable].dims[1]), how="all")
    return [str(label) for label in columns[columns.dims[1]].to_numpy() if label in names]
