"""Several tables as one dataset: those of production side by side or in turn, and any weather on their intervals."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc
import xarray as xr

from plr_notebook.core.dataset import has, site_of, with_site
from plr_notebook.core.errors import PLRError
from plr_notebook.readers.assembly.align import with_weather
from plr_notebook.readers.assembly.record import TimedTable, record_of, sheet_of
from plr_notebook.readers.columns import vocabulary as words
from plr_notebook.readers.columns.meanings import meaning_of
from plr_notebook.readers.columns.profiles import profile_of
from plr_notebook.readers.columns.vocabulary import plain
from plr_notebook.readers.options import INVERTERS, PRODUCTION, WEATHER, Options, for_weather
from plr_notebook.readers.reading import ReadingLog, counted, listed
from plr_notebook.readers.table import NoTableError, Table, missing_column
from plr_notebook.readers.table.sections import sections_of
from plr_notebook.readers.time.convention import ASSUMED
from plr_notebook.readers.time.stamps import NAT


def assemble(tables: list[Table], options: Options, log: ReadingLog, *, more_weather: bool = False) -> xr.Dataset:
    """With `more_weather`, a column that is named for weather may be in another source."""
    log.source = ", ".join(table.name for table in tables[:3]) + (" and others" if len(tables) > 3 else "")
    log.rows = sum(table.rows for table in tables)
    log.columns = tuple(dict.fromkeys(name for table in tables for name in table.names))
    for ours, names in options.columns.items():
        for name in () if more_weather and ours in WEATHER else names:
            if not any(_may_hold(table, name) for table in tables):
                raise missing_column(name, "inverter" if ours == INVERTERS else ours, log.source, list(log.columns))
    main = [table for table in tables if _has_production(table, options)] or tables
    record = record_of(_sheets(main, options, log), options)
    log.absorb(record.log)
    ds, convention = record.ds, record.convention
    log.timezone, log.label = convention.zone, convention.label
    if convention.zone_how == ASSUMED:
        log.note("No time zone is known, so UTC is assumed. State the zone of the stamps with timezone=...")
    elif convention.zone_how == "stated" and convention.zone != convention.day_zone:
        ds = with_site(ds, site_of(ds).replace(reading={**options.site.reading, "timezone": convention.zone}))
    for table in (table for table in tables if table not in main):
        ds = _with_side_table(ds, table, options, convention.day_zone, log)
    return ds


def _with_side_table(ds: xr.Dataset, table: Table, options: Options, zone: str, log: ReadingLog) -> xr.Dataset:
    """`ds` with the weather in a table that has no production. Any other, such as a list of events, is skipped."""
    is_weather = _names_weather(table, options)
    if not (is_weather or any(words.VALUE.fullmatch(plain(name)) for name in table.names)):
        log.note(f"Skipped {table.name}, which has no column that is recognised as power, energy or weather.")
        return ds
    theirs = for_weather(options, [name for name in WEATHER if not has(ds, name)], zone)
    try:
        other = record_of(_with_sections(table, theirs, log), theirs)
    except PLRError as refusal:
        if is_weather and not isinstance(refusal, NoTableError):
            raise
        log.note(f"Skipped: {refusal}")
        return ds
    return joined(ds, other.ds, other.log, log)


def joined(ds: xr.Dataset, weather: xr.Dataset, told: ReadingLog, log: ReadingLog) -> xr.Dataset:
    """`ds` with the weather that it lacks. What was `told` of the part that is used goes into `log`."""
    both = [name for name in WEATHER if has(ds, name) and has(weather, name)]
    if both:
        log.note(f"Both sources have {listed(both)}; the first is used. For the second: columns={{{both[0]!r}: ''}}.")
    for what, column, unit, how in told.decisions:
        if what not in (*both, *PRODUCTION, "inverter"):
            log.decide(what if what in WEATHER else f"weather {what}", column, unit, how)
    for reason, rows in told.dropped.items():
        log.drop(f"in the weather, {reason}", rows)
    log.absorb(
        ReadingLog(notes=[f"In the weather: {note}" for note in told.notes], repairs=told.repairs, undos=told.undos)
    )
    return with_weather(ds, weather)


def _may_hold(table: Table, name: str) -> bool:
    """In a long table a name may also be a device's, alone or before a column's. Or it is in a header further down."""
    long = (name.endswith(f" {column}") or words.VALUE.fullmatch(plain(column)) for column in table.names)
    below = (pc.any(pc.equal(column.cells, name)).as_py() for column in table.columns if column.is_text)
    return table.find(name) is not None or any(long) or any(below)


def _has_production(table: Table, options: Options) -> bool:
    named = (table.find(name) for ours in (*PRODUCTION, INVERTERS) for name in options.columns.get(ours, ()))
    meanings = (meaning_of(column.name, column.unit) for column in table.columns)
    return any(named) or any(each and each.variable in PRODUCTION and options.wants(each.variable) for each in meanings)


def _names_weather(table: Table, options: Options) -> bool:
    known = (meaning_of(column.name, column.unit) for column in table.columns)
    return any(known) or any(map(table.find, options.named)) or profile_of(table).modelled


def _with_sections(table: Table, options: Options, log: ReadingLog) -> list[TimedTable]:
    """The table with its stamps, in several parts if its header changes on the way down."""
    sheet = sheet_of(table, options)
    sections = sections_of(table, np.flatnonzero(sheet.stamps.wall == NAT), log)
    if sections == [table]:
        return [sheet]
    idle = [section for section in sections if not _has_production(section, options)]
    for section in idle if len(idle) < len(sections) else ():
        log.note(
            f"The {counted(section.rows, 'row')} under the header {listed(section.names, 8)} give no power, as no "
            "column there is recognised as production. To use one, name both with columns={'power': [...]}."
        )
    return [sheet_of(section, options) for section in sections]


def _sheets(tables: list[Table], options: Options, log: ReadingLog) -> list[TimedTable]:
    sheets, refusals = [], []
    for table in tables:
        # Files of another layout have their own column for the time or the device.
        absent = [ours for ours in ("time", "inverter") if not all(map(table.find, options.columns.get(ours, ())))]
        columns = {ours: names for ours, names in options.columns.items() if len(tables) == 1 or ours not in absent}
        try:
            sheets += _with_sections(table, replace(options, columns=columns), log)
        except NoTableError as refusal:
            refusals.append(refusal)
    if not sheets:
        raise refusals[0]
    for skipped in refusals:
        log.note(f"Skipped: {skipped}")
    return sheets
