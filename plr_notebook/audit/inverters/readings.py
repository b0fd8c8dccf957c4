"""Each inverter's readings, put right by the audit's own checks of stuck values and clocks, and in one unit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from plr_notebook.audit.checks.clock import ClockCheck
from plr_notebook.audit.checks.stuck import StuckCheck
from plr_notebook.audit.periods import dates, period_text, periods, samples_of
from plr_notebook.audit.record import Channel, Record
from plr_notebook.audit.repairs import moved
from plr_notebook.core.dataset import Floats, Mask, with_values
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import robust_sigma
from plr_notebook.core.series import period_codes
from plr_notebook.core.timeline import DAY, Timeline, timeline_of
from plr_notebook.readers.table import unique_names

_RANGE = (-0.1, 2.0)  # of the usual peak
_SHORTEST_UNIT = 30  # days; snow can look like a thousandth for less


def names_in(ds: xr.Dataset) -> list[str]:
    return unique_names(str(name) or "inverter" for name in ds["inverter"].values)


def peak_of(column: Floats, quantile: float = 0.98) -> float:
    """What a channel reaches without its spikes."""
    producing = column[column > 0]
    return float(np.quantile(producing[:: len(producing) // 5000 | 1], quantile)) if len(producing) else 1.0


def out_of_range(power: Floats) -> Mask:
    peak = peak_of(power, 0.99)
    return (power < _RANGE[0] * peak) | (power > _RANGE[1] * peak)


def with_sound_inverters(ds: xr.Dataset) -> tuple[xr.Dataset, list[Finding]]:
    """The dataset with each inverter's readings put right, and a finding for each wrong clock and unit."""
    timeline, names = timeline_of(ds), names_in(ds)
    table = np.array(ds["inverter_power"].transpose("inverter", "time").values, float, order="C")
    findings = list(_to_watts(table, names, timeline))
    bare = ds.drop_dims("inverter")
    for column in table:
        column[out_of_range(column)] = np.nan
        alone = Record(with_values(bare, power=column), {"power": Channel("power", "power", column)})
        if (column > 0).any() and (frozen := StuckCheck().detect(alone)):
            column[samples_of(timeline, frozen)] = np.nan
    findings += _set_clocks(bare, table, names)
    for name in (name for name in ("inverter_dc_voltage", "inverter_dc_current") if name in ds.variables):
        ds = ds.assign({name: _on_time(ds[name].transpose("time", ...), timeline, names, findings)})
    several = xr.Variable(("time", "inverter"), table.T, ds["inverter_power"].attrs)
    return ds.assign(inverter_power=several), findings


def _set_clocks(ds: xr.Dataset, table: Floats, names: list[str]) -> list[Finding]:
    """Move the readings of the inverters whose clock is not that of the others."""
    pairs = zip(names, table, strict=True)
    channels = {name: Channel(name, "inverter_power", column) for name, column in pairs if (column > 0).any()}
    shifts = ClockCheck().detect(Record(ds, channels, is_summed=True)) if len(channels) > 1 else []
    timeline, found = timeline_of(ds), []
    for name, channel in channels.items():
        if own := [item for item in shifts if name in item.channels]:
            channel.values[:] = moved(channel.values, timeline, own)
        for item in own:
            side = f"{abs(item.size):g} h {'late' if item.size > 0 else 'early'}"
            message = f"The stamps of {name} are {side} from {item.start:%Y-%m-%d} to {item.end - DAY:%Y-%m-%d}."
            repair = item.repair.replace(channels=())
            found.append(replace(item, channel=name, message=message, evidence=None, repair=repair))
    return found


def _on_time(several: xr.DataArray, timeline: Timeline, names: list[str], findings: list[Finding]) -> xr.DataArray:
    """What else an inverter logs has the clock of its power."""
    shifts = [item for item in findings if item.kind == "clock_shift"]
    table = several.to_numpy().copy() if shifts else several.to_numpy()
    for name in {item.channel for item in shifts}:
        column, own = table[:, names.index(name)], [item for item in shifts if item.channel == name]
        column[:] = moved(column, timeline, own)
    return several.copy(data=table)


def _to_watts(table: Floats, names: list[str], timeline: Timeline) -> Iterator[Finding]:
    """Convert the readings that are in kW among W, or in W among kW."""
    codes, starts = period_codes(timeline, "day")[:2]
    tops = np.fmax.reduceat(table, np.searchsorted(codes, np.arange(len(starts))), axis=1)
    thousands = _thousands(np.where(tops > 0, tops, np.nan), max(timeline.step / DAY, 1))
    for number in np.flatnonzero(thousands.any(axis=1)):
        table[number] *= (1000.0 ** thousands[number])[codes]
        for power, side in ((1, "small"), (-1, "large")):
            for rows in periods(thousands[number] == power):
                name, when = names[number], period_text(timeline, rows)
                message = f"The readings of {name} are a thousand times too {side} {when}."
                yield Finding("units", *dates(timeline, rows), 1000.0**power, "×", message, "They are converted.", name)


def _thousands(peaks: Floats, days_in_row: float) -> np.ndarray:
    """By inverter and day, the power of 1000 that gives watts.

    A dead inverter's trickle is a thousandth too, but does not follow the weather.
    """
    tops = np.array([peak_of(own) for own in peaks])
    log = np.log10(peaks / tops[:, None])
    guess, found = np.round(0.15 + log / 3), np.zeros(peaks.shape, np.int8)
    log -= 3 * guess
    for number in np.flatnonzero((guess == -1).sum(axis=1) * days_in_row >= _SHORTEST_UNIT):
        others = np.ma.median(np.ma.masked_invalid(np.delete(log, number, axis=0)), axis=0).filled(np.nan)
        for rows in (slice(*rows) for rows in periods(guess[number] != 0)):
            own, weather = log[number, rows], others[rows]
            if np.sum((guess[number, rows] == -1) & np.isfinite(weather)) * days_in_row >= _SHORTEST_UNIT:
                follows = robust_sigma(np.diff(own - weather)) < 0.5 * robust_sigma(np.diff(weather))
                found[number, rows] = follows and abs(np.nanmedian(own - weather)) < 0.2
        found[number] -= bool(found[number].any() and tops[number] > 100 * np.median(tops))
    return found
