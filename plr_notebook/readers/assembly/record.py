"""Tables to one dataset: stamps, tracks, signals, grid, variables, and a look at the sun."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import with_site
from plr_notebook.core.errors import PLRError
from plr_notebook.readers.assembly.operation import operation_variables
from plr_notebook.readers.assembly.production import production_variables
from plr_notebook.readers.assembly.sensors import away_from_the_plant, weather_variables, without_equipment
from plr_notebook.readers.assembly.source_changes import with_source_changes
from plr_notebook.readers.assembly.timing import hours_late
from plr_notebook.readers.columns.meanings import STATED
from plr_notebook.readers.columns.profiles import Profile, profile_of
from plr_notebook.readers.columns.signals import Signal, signals_in
from plr_notebook.readers.columns.tracks import tracks_in
from plr_notebook.readers.options import OPERATION, PRODUCTION, Options
from plr_notebook.readers.reading import ReadingLog, listed
from plr_notebook.readers.size_limits import check_shape
from plr_notebook.readers.table import NoTableError, Table
from plr_notebook.readers.time.cadence import HOUR, in_words
from plr_notebook.readers.time.convention import ASSUMED, BY_A_COUNTER, Convention, convention_of
from plr_notebook.readers.time.finding import find_stamps
from plr_notebook.readers.time.grid import Grid, common_grid
from plr_notebook.readers.time.stamps import DAY, Stamps
from plr_notebook.readers.time.windows import with_flux_label

BY_THE_SUN = "from the sun"
_CONVINCING_DAYS = 20


@dataclass(frozen=True, eq=False)
class TimedTable:
    """A table with its stamps read."""

    table: Table
    profile: Profile
    stamps: Stamps
    convention: Convention


@dataclass(frozen=True, eq=False)
class AssembledData:
    ds: xr.Dataset
    grid: Grid
    convention: Convention
    log: ReadingLog


def sheet_of(table: Table, options: Options) -> TimedTable:
    profile = profile_of(table)
    stamps = with_flux_label(find_stamps(table, options, profile.date_order), table)
    return TimedTable(table, profile, stamps, convention_of(table, stamps, profile, options))


def record_of(sheets: list[TimedTable], options: Options) -> AssembledData:
    """The sheets as one record, read again if the sun settles a zone or a label that nothing else did."""
    record = _assembled(sheets, options)
    longitude, step = options.site.longitude, record.grid.step / HOUR
    late, days = (None if longitude is None else hours_late(record.ds, record.grid, longitude)) or (0.0, 0)
    better, late = _by_the_sun(record.convention, late, days, step, options)
    counted = "power" in record.ds and record.ds.variables["power"].attrs["derived_from"] == "energy_counter"
    sun_agrees = days >= _CONVINCING_DAYS and step >= 0.5
    if counted and better.label_how == ASSUMED and step < 24 and not sun_agrees:
        better, late = replace(better, label="end", label_how=BY_A_COUNTER), late - step * bool(days)
    if better != record.convention:
        changed = {key: value for key, value in vars(better).items() if value != getattr(record.convention, key)}
        record = _assembled(
            [replace(sheet, convention=replace(sheet.convention, **changed)) for sheet in sheets], options
        )
    if abs(late) > (0.7 if days >= _CONVINCING_DAYS and "power" in record.ds else 1.5):
        record.log.note(
            f"Daylight is centred {abs(late):.1f} h {'after' if late > 0 else 'before'} solar noon when the stamps "
            f"are read as {better.zone} and as the {better.label} of each interval. "
            "Check timezone, label and the longitude."
        )
    return record


def _assembled(sheets: list[TimedTable], options: Options) -> AssembledData:
    log, first = ReadingLog(), sheets[0]
    for sheet in sheets:
        _describe_clock(sheet, log)
    signals = _without_summaries(_signals(sheets, options, log), log)
    further = [signal for signal in signals if signal.meaning.variable in OPERATION]
    signals = [signal for signal in signals if signal.meaning.variable not in OPERATION]
    if not signals:
        raise NoTableError(
            f"{first.table.name} has no values that are recognised as power, energy or weather. Its columns are "
            f"{listed(first.table.names, 30)}. {' '.join([*log.notes, 'Name'])} the production with "
            "columns={'power': ...} or {'energy': ...}, and check that it is not empty."
        )
    production = [signal for signal in signals if signal.meaning.variable in PRODUCTION]
    named = [name for ours in PRODUCTION for name in options.columns.get(ours, ())]
    if named and not any(signal.meaning.rank == STATED for signal in production):
        raise PLRError(
            f"{first.table.name} has no values in {listed(named)}, which was named as the production. Its columns "
            f"are {listed(first.table.names, 30)}. Name another, or export a period that has data."
        )
    if not production and not first.profile.modelled and any(map(options.wants, PRODUCTION)):
        log.note("No column is recognised as power or energy. If there is one, name it with columns={'power': ...}.")
    grid = _grid(production or signals, first, log)
    check_shape(len(grid), len(signals), f"The grid of {first.table.name}")
    site = options.site.replace(timezone=first.convention.day_zone)
    parts = [production_variables(production, grid, site, log)] if production else []
    if production:
        signals = without_equipment(signals, parts[0].variables["power"].values, grid, log)
        parts.append(operation_variables(further, grid, parts[0], site, log))
    else:
        signals = away_from_the_plant(signals, first.table, site, log)
    parts.append(weather_variables(signals, grid, first.profile, log))
    variables = {name: _owned(variable) for part in parts for name, variable in part.variables.items()}
    if not variables:
        raise PLRError(f"{first.table.name} has no usable column. {' '.join(log.notes)}")
    ds = xr.Dataset(variables, coords={"time": grid.edges[:-1].view("M8[ns]")})
    if first.profile.modelled:
        above = (cell for row in first.table.preamble[:60] for cell in row)
        ds = with_source_changes(ds, " ".join([*above, *first.table.names]))
    return AssembledData(with_site(ds, site), grid, first.convention, log)


def _signals(sheets: list[TimedTable], options: Options, log: ReadingLog) -> list[Signal]:
    """The signals of all sheets. One that is no time series, such as a list of events or of years, is skipped."""
    signals: list[Signal] = []
    refusals = []
    for sheet in sheets:
        try:
            tracks = tracks_in(sheet.table, sheet.stamps, sheet.convention, options, log)
        except NoTableError as refusal:
            refusals.append(refusal)
            continue
        signals += signals_in(sheet.table, sheet.stamps, tracks, sheet.profile, options, log)
    if len(refusals) == len(sheets):
        raise refusals[0]
    for skipped in refusals:
        log.note(f"Skipped: {skipped}")
    return signals


def _without_summaries(signals: list[Signal], log: ReadingLog) -> list[Signal]:
    """Loggers leave files of daily or monthly totals beside the finer data, which they would coarsen."""
    rows = {signal.source: signal.rows for signal in signals if signal.meaning.variable in PRODUCTION}
    steps = {source: int(np.max(each.steps)) for source, each in rows.items()}
    for source in (source for source, step in steps.items() if step >= DAY and step > min(steps.values())):
        finer = np.concatenate([rows[other].times for other in rows if steps[other] < steps[source]])
        finer, times = np.unique(finer // HOUR) * HOUR, rows[source].times
        if np.mean(np.searchsorted(finer, times + steps[source]) > np.searchsorted(finer, times)) > 0.95:
            log.note(f"Skipped {source}, which sums up a period that other files give in finer steps.")
            signals = [signal for signal in signals if signal.source != source]
    return signals


def _owned(variable: xr.Variable) -> xr.Variable:
    """Values that needed no conversion may still be a read-only view of the caller's."""
    return variable if variable.values.flags.writeable else variable.copy()


def _describe_clock(sheet: TimedTable, log: ReadingLog) -> None:
    stamps, convention = sheet.stamps, sheet.convention
    how = f"zone: {convention.zone_how}" + (f"; {stamps.how}" if stamps.how else "")
    log.decide("time", ", ".join(column.name for column in stamps.columns), convention.zone, how)


def _grid(signals: list[Signal], first: TimedTable, log: ReadingLog) -> Grid:
    convention = first.convention
    tracks = list({id(signal.rows): signal.rows for signal in signals}.values())
    grid = common_grid(tracks, convention.day_zone)
    stretches = [stretch for rows in tracks for stretch in rows.stretches]
    log.drop(
        f"a step longer than {in_words(grid.step)}", sum(len(s.slots) for s in stretches if s.grid.step > grid.step)
    )
    finer = sorted({stretch.grid.step for stretch in stretches if stretch.grid.step < grid.step})
    if finer:
        log.note(f"Rows at a step of {' and '.join(map(in_words, finer))} are averaged to {in_words(grid.step)}.")
    label = f"stamped at the {convention.label}: {convention.label_how}" if grid.step < DAY else "local calendar"
    log.decide("interval", "", in_words(grid.step), label)
    if first.profile.modelled and any((np.diff(rows.times) > 300 * DAY).sum() > 3 for rows in tracks):
        raise PLRError(
            f"{first.table.name} is a typical year, pieced together from different years, which says nothing of "
            "the weather that the plant had. Get the actual years."
        )
    return grid


def _by_the_sun(
    convention: Convention, late: float, days: int, step: float, options: Options
) -> tuple[Convention, float]:
    """The convention with what was only assumed put right, and the hours by which daylight is then still late."""
    if convention.zone_how == ASSUMED and abs(late) > 0.75:
        longitude = options.site.longitude or 0
        hours = int(np.clip(round(late + 24 * round((longitude / 15 - late) / 24)), -12, 14))
        zone = f"Etc/GMT{-hours:+d}"
        return replace(convention, zone=zone, day_zone=zone, zone_how=BY_THE_SUN), late - round(late)
    if convention.label_how == ASSUMED and days >= _CONVINCING_DAYS and step >= 0.5:
        for label, share in (("end", 1.0), ("middle", 0.5)):
            if abs(late - share * step) < min(0.25 * share * step, 0.25):
                return replace(convention, label=label, label_how=BY_THE_SUN), late - share * step
    return convention, late
