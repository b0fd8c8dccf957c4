"""From channels back to the dataset's variables: the sound sensor of each period, matched in gain."""

from dataclasses import replace

import numpy as np
import xarray as xr

from plr_notebook.audit.periods import mask_of, period_text, periods, samples_of
from plr_notebook.audit.record import EXPECTED, IRRADIANCE, THERMOMETERS, Channel, Record
from plr_notebook.audit.repairs import month_and_hour
from plr_notebook.core.dataset import Floats, Mask, has, site_of, values, with_values
from plr_notebook.core.grouping import group_quantile, group_sum, ratio, robust_sigma
from plr_notebook.core.regression import solve_weighted
from plr_notebook.core.timeline import DAY

_LEAST_COVER = 0.25  # of the days with output, that irradiance must cover to be the reference
_LEAST_CORRELATION = 0.3
_CLEARLY_BETTER = 1.3  # before another sensor replaces the one that the dataset uses
_SHORTEST_HOLE = 20  # days; a shorter one is not worth a change of sensor


def combine_power(record: Record) -> Record:
    """The dataset with the repaired power and inverters. A sum is made anew, with nothing for a silent inverter."""
    ds = with_channel_values(record.ds, record.of_variable("inverter_power"))
    power = (
        ds["inverter_power"].sum("inverter", min_count=1).to_numpy()
        if record.is_summed
        else record.channels["power"].values
    )
    return replace(record, ds=ds).with_power(power)


def combine_irradiance(record: Record) -> Record:
    """The dataset with the best sensor's readings, and those of the next best wherever it has none."""
    for variable in IRRADIANCE:
        record = _with_best_first(record, variable)
    sensors = record.of_variable(*IRRADIANCE)
    if not sensors:
        return record
    main, source = sensors[0], np.zeros(record.size, np.intp)
    column = main.values
    for number, other in enumerate(sensors[1:], 1):
        for rows in holes(record, column, other.values):
            matched = _matched(record, other.values, main.values)
            if matched is not None:
                inside = mask_of([rows], record.size)
                column, source[inside] = np.where(inside[record.codes], matched, column), number
                record = record.noting(
                    f"{other.title} stands in for {main.spoken} {period_text(record.timeline, rows)}, matched in gain."
                )
    firsts = {each.variable: each.values for each in reversed(sensors)}
    return replace(record, ds=with_values(record.ds, **firsts | {main.variable: column}), source=source)


def combine_temperatures(record: Record) -> Record:
    """The dataset with each temperature from its first sensor, then from the others, then from a model."""
    ds = record.ds
    for variable in reversed(THERMOMETERS):
        sensors = record.of_variable(variable)
        if not sensors:
            continue
        main, *others = sorted(sensors, key=lambda each: np.isnan(each.values).all())
        column = main.values
        for other in others:
            apart = (column - other.values)[np.isfinite(column + other.values)]
            column = np.where(np.isnan(column), other.values + (np.median(apart) if len(apart) else 0), column)
        ds = with_values(ds, **{variable: column}) if np.isfinite(column).any() else ds.drop_vars(variable)
    discarded = samples_of(record.timeline, record.acted_on("temperature_sensor"))
    discarded &= np.isfinite(values(record.ds, "temp_module")) if has(record.ds, "temp_module") else False
    return replace(record, ds=_with_modelled_module(ds, discarded) if discarded.any() else ds)


def with_channel_values(ds: xr.Dataset, channels: list[Channel]) -> xr.Dataset:
    """The dataset with these channels' values wherever it lists several sensors or inverters."""
    for variable in dict.fromkeys(channel.variable for channel in channels):
        name = variable if variable == "inverter_power" else f"sensor_{variable}"
        if name in ds.data_vars:
            several = ds[name].transpose("time", ...)
            table, labels = several.to_numpy().astype(float), [str(label) for label in several[several.dims[1]].values]
            for channel in (each for each in channels if each.variable == variable and each.name in labels):
                table[:, labels.index(channel.name)] = channel.values
            ds = ds.assign({name: several.copy(data=table)})
    return ds


def holes(record: Record, column: Floats, stand_in: Floats, shortest: int = _SHORTEST_HOLE) -> list[tuple[int, int]]:
    """Long periods in which `column` has no light while the array runs and `stand_in` has."""
    has_own, has_other, runs = (_lit_days(record, each) for each in (column, stand_in, record.channels["power"].values))
    wanted, length = ~has_own & has_other & runs, max(1.0, record.timeline.step / DAY)
    spans = [(first, stop) for first, stop in periods(~has_own) if wanted[first:stop].sum() * length >= shortest]
    return [
        (first + int(days[0]), first + int(days[-1]) + 1)
        for first, stop in spans
        for days in [np.flatnonzero(wanted[first:stop])]
    ]


def _lit_days(record: Record, column: Floats) -> Mask:
    return np.asarray(np.bincount(record.codes, column > 0, record.size) > 0)


def _with_best_first(record: Record, variable: str) -> Record:
    """The record with this variable's sensors in the order of their use, or without them if none is of any."""
    sensors, ds = record.of_variable(variable), record.ds
    if not sensors:
        return record
    useful = [each for each in sensors if _follows_power(record, each.values)]
    runs = _lit_days(record, record.channels["power"].values)
    cover = np.mean(np.any([_lit_days(record, each.values) for each in useful or sensors], axis=0)[runs])
    rest = {name: channel for name, channel in record.channels.items() if channel.variable != variable}
    if cover < _LEAST_COVER or not useful:
        is_scarce = cover < _LEAST_COVER
        reason = (
            f"it has sound readings on only {100 * cover:.0f} % of the days with output"
            if is_scarce
            else "it hardly rises and falls with power"
        )
        record = replace(record, ds=ds.drop_vars([variable, f"sensor_{variable}"], errors="ignore"), channels=rest)
        return record.noting(f"{variable} is not used: {reason}.")
    if len(useful) > 1 and ds[variable].attrs.get("sensor_order") != "stated":
        worth = {
            each.name: _worth(record, each.values) * (_CLEARLY_BETTER if each is sensors[0] else 1) for each in useful
        }
        useful.sort(key=lambda each: (each.name == EXPECTED, -worth[each.name]))
    if useful[0] is not sensors[0]:
        ds = ds.assign({variable: ds[variable].assign_attrs(sensor=useful[0].name)})
        record = record.noting(f"The rate rests on {useful[0].spoken}, which follows power most closely.")
    return replace(record, ds=ds, channels=rest | {each.name: each for each in useful})


def _follows_power(record: Record, irradiance: Floats) -> bool:
    power = record.channels["power"].values
    both = np.flatnonzero((power > 0) & (irradiance > 0))
    both = both[:: 1 + len(both) // 20_000]
    if len(both) < 3 or not np.ptp(irradiance[both]):
        return len(both) >= 3 and not np.ptp(power[both])
    return not np.ptp(power[both]) or bool(np.corrcoef(power[both], irradiance[both])[0, 1] >= _LEAST_CORRELATION)


def _worth(record: Record, irradiance: Floats) -> float:
    """The days that a sensor covers, over the scatter of its ratio to power from one day to the next."""
    power = record.channels["power"].values
    both = (power > 0) & (irradiance > 0)
    daily = ratio(*(group_sum(record.codes[both], column[both], record.size) for column in (power, irradiance)))
    log = np.log(daily[daily > 0])
    return float(len(log) / (robust_sigma(np.diff(log)) + 0.002)) if len(log) > 2 else 0.0


def _matched(record: Record, other: Floats, main: Floats) -> Floats | None:
    """`other` as `main` would read it. Their ratio is learnt for each month, hour and strength of light."""
    cell = month_and_hour(record.timeline)
    lit = np.flatnonzero(other > 0)
    strength = np.nan_to_num(ratio(other, group_quantile(cell[lit], other[lit], 288, 0.9)[cell]))
    both = np.flatnonzero((other > 0) & (main > 0))
    if len(np.unique(record.codes[both])) < (30 if record.timeline.step <= DAY else 3):
        same_plane = site_of(record.ds).tilt == 0 or len(record.of_variable("poa_global")) > 1
        return other if same_plane or not record.timeline.is_subdaily else None
    factor = np.full(len(other), main[both].sum() / other[both].sum())
    for codes in (cell // 24, cell, 4 * cell + np.searchsorted([0.4, 0.65, 0.85], strength)):
        size = int(codes.max()) + 1
        sums = [group_sum(codes[both], column[both], size) for column in (main, other)]
        finer = np.where(np.bincount(codes[both], minlength=size) >= 5, ratio(*sums), np.nan)[codes]
        factor = np.where(np.isnan(finer), factor, finer)
    return other * factor


def _with_modelled_module(ds: xr.Dataset, discarded: Mask) -> xr.Dataset:
    """Module temperature from the air and the light, as the sensor showed it while it was sound."""
    if not all(has(ds, name) for name in ("temp_module", "temp_air", "poa_global")):
        return ds
    air, module, suns = (
        values(ds, "temp_air"),
        values(ds, "temp_module"),
        np.maximum(values(ds, "poa_global"), 0) / 1000,
    )
    design, sound = np.column_stack([np.ones(len(air)), suns]), np.isfinite(module + air) & (suns > 0)
    if sound.sum() < 20:
        return ds.drop_vars("temp_module")
    rise = design @ solve_weighted(design[sound], (module - air)[sound], suns[sound])
    return with_values(ds, temp_module=np.where(discarded & np.isnan(module), air + rise, module))
