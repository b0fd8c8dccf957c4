"""What power is compared with: each irradiance sensor, satellite weather and the clear sky."""

from dataclasses import replace

import numpy as np
import xarray as xr

from plr_notebook.audit.combine import holes
from plr_notebook.audit.periods import mask_of, period_text
from plr_notebook.audit.record import IRRADIANCE, SKY, Channel, Record, References
from plr_notebook.core.dataset import Floats, Mask, has, site_of, values, with_values
from plr_notebook.core.step import prepared
from plr_notebook.core.timeline import DAY, Timeline, timeline_of
from plr_notebook.metrics.clear_sky_detection import ClearPeriods, clear_periods, level_when_clear
from plr_notebook.metrics.daily_performance import SOURCE, DailyPerformance
from plr_notebook.metrics.performance import irradiance_source, performance_index
from plr_notebook.metrics.totals import own_pattern_index
from plr_notebook.quality.imputation import imputed
from plr_notebook.quality.operation import rear_gain
from plr_notebook.weather.temperature import ModuleTemperature
from plr_notebook.weather.transposition import Transposition, needs_transposing

_BRIGHT = (200.0, 1300.0)  # W/m², as in the "auto" recipe
_SHORTEST_HOLE = 120  # days; the level is carried across a shorter one better than the clear sky can show it
_MOST_SENSORS = 4  # further ones add time, and nothing that these do not show


def with_clear_periods(record: Record) -> Record:
    """The clear-sky samples, by the irradiance in the array's plane or else by power."""
    ds, timeline = record.ds, record.timeline
    if has(ds, "poa_global"):
        return replace(record, clear=_clear(values(ds, "poa_global"), timeline))
    return replace(record, clear=_clear(values(ds, "power"), timeline) if timeline.is_subdaily else None)


def with_references(record: Record) -> Record:
    """Irradiance in the array's plane for the whole record, and what each source shows of the clear sky."""
    record = _transposed(record)
    irradiance, timeline = irradiance_source(record.ds), record.timeline
    if irradiance is None or record.source is None:
        return record
    column, source = values(record.ds, irradiance), record.source.copy()
    sensors = record.of_variable(*IRRADIANCE)[: max(_MOST_SENSORS, source.max() + 1)]
    clear = record.clear if record.clear and irradiance == sensors[0].variable else _clear(column, timeline)
    spans = holes(record, column, values(record.ds, "power"), _SHORTEST_HOLE) if timeline.step <= DAY else []
    if spans:
        record, clear = _with_clear_sky(record, irradiance, spans)
        source[mask_of(spans, record.size)] = SKY
    levels = (
        [clear.index]
        if len(sensors) == 1
        else [_aligned(each, clear, source == number) for number, each in enumerate(sensors)]
    )
    ds = record.ds.assign({SOURCE: ("time", source[record.codes].astype(np.int8))}) if source.any() else record.ds
    return replace(record, ds=ds, clear=clear, references=References(tuple(sensors), tuple(levels), source))


def with_rear_irradiance(record: Record) -> Record:
    """What bifacial modules receive: the front's irradiance and their share of the rear's (IEC 61724-1)."""
    ds = record.ds
    gain = rear_gain(ds, values(ds, "poa_global")) if has(ds, "poa_global") else None
    if gain is None:
        return record
    note = f"Irradiance includes that on the rear, times the bifaciality of {site_of(ds).bifaciality:g}."
    return replace(record, ds=with_values(ds, poa_global=values(ds, "poa_global") + gain)).noting(note)


def without_shade_on_sensors(record: Record) -> Record:
    """The sensors' clear-sky levels without the hours in which one is shaded. Shade that grows would pass for drift."""
    if not (record.references and record.clear and any(item.channel != "power" for item in record.acted_on("shading"))):
        return record
    references, unshaded = record.references, record.clear.clear & ~record.left_out["shading"]
    clear = ClearPeriods(level_when_clear(values(record.ds, "poa_global"), record.timeline, unshaded)[0], unshaded)
    levels = tuple(_aligned(each, clear, references.source == number) for number, each in enumerate(references.sensors))
    return replace(record, references=replace(references, levels=levels))


def with_index(record: Record) -> Record:
    """Daily performance from the samples that no limit or shade touches."""
    use = ~np.logical_or.reduce([imputed(record.ds), *record.left_out.values()])
    index = daily_performance(record.ds, use)
    if record.references and index.valid.any():
        # A sensor that outlives the array cannot be checked then, and says nothing about the rate.
        outside = ~np.maximum.accumulate(index.valid) | ~np.maximum.accumulate(index.valid[::-1])[::-1]
        levels = tuple(level.without(outside) for level in record.references.levels)
        record = replace(record, references=replace(record.references, levels=levels))
    return replace(record, index=index)


def daily_performance(ds: xr.Dataset, use: Mask) -> DailyPerformance:
    """The daily index as the "auto" recipe makes it."""
    irradiance = irradiance_source(ds)
    if irradiance and has(ds, "temp_air") and has(ds, "poa_global"):
        ds = ModuleTemperature().apply(ds)
    if irradiance and timeline_of(ds).is_subdaily:
        use = use & (values(ds, irradiance) > _BRIGHT[0]) & (values(ds, irradiance) <= _BRIGHT[1])
    return performance_index(ds, use, irradiance, discount_cloud=True)


def _clear(column: Floats, timeline: Timeline) -> ClearPeriods:
    everything = np.ones(len(column), bool)
    if timeline.is_subdaily:
        return clear_periods(column, timeline, everything)
    index = own_pattern_index(column, timeline, everything, discount_cloud=True)
    return ClearPeriods(index, index.valid[index.codes])


def with_transposed_ghi(ds: xr.Dataset) -> xr.Dataset:
    """The dataset with irradiance in the array's plane, if it has none and can get it from GHI."""
    return prepared(Transposition(), ds)[0] if needs_transposing(ds) else ds


def _transposed(record: Record) -> Record:
    if needs_transposing(record.ds):
        ds, note = prepared(Transposition(), record.ds)
        return replace(record, ds=ds).noting(note)
    is_idle = has(record.ds, "ghi") and irradiance_source(record.ds) is None
    return (
        record.noting("GHI is not used: transposing it needs the site's latitude and longitude.") if is_idle else record
    )


def _with_clear_sky(record: Record, irradiance: str, spans: list[tuple[int, int]]) -> tuple[Record, ClearPeriods]:
    """Where no sensor is sound, the samples at which power is cloudless get the sensor's usual clear reading."""
    timeline, column = record.timeline, values(record.ds, irradiance)
    clear = _clear(values(record.ds, "power"), timeline).clear
    index, usual = level_when_clear(column, timeline, clear)
    cell = (timeline.years % 1 * 12).astype(np.intp) * 24 + timeline.utc.hour.to_numpy() * timeline.is_subdaily
    is_known = np.bincount(cell[clear & (column > 0)], minlength=288)[cell] >= 3
    filled = np.where(mask_of(spans, record.size)[record.codes], np.where(clear & is_known, usual, np.nan), column)
    notes = (
        f"No irradiance sensor is sound {period_text(timeline, rows)}, so power is compared with the clear sky then."
        for rows in spans
    )
    return replace(record, ds=with_values(record.ds, **{irradiance: filled})).noting(*notes), ClearPeriods(index, clear)


def _aligned(sensor: Channel, clear: ClearPeriods, in_use: Mask) -> DailyPerformance:
    """A sensor's level, on the scale of the combined irradiance wherever it is part of that."""
    timeline = clear.index.timeline
    if timeline.step > DAY:
        own = own_pattern_index(sensor.values, timeline, np.ones(len(timeline.utc), bool))
    else:
        own = level_when_clear(sensor.values, timeline, clear.clear)[0].without(~clear.index.valid & in_use)
    apart = (own.log - clear.index.log)[in_use & own.valid & clear.index.valid]
    return own.less(np.median(apart)) if len(apart) else own
