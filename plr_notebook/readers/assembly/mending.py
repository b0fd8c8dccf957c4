"""Columns of production with the faults of their registers undone, before they are compared with each other."""

from dataclasses import replace

import numpy as np
import pandas as pd

from plr_notebook.core.dataset import Floats
from plr_notebook.core.grouping import ratio, runs
from plr_notebook.readers.assembly.channels import Family, ProductionColumn, choose_counters
from plr_notebook.readers.columns.registers import reversed_spans, unwrapped
from plr_notebook.readers.reading import ReadingLog, Undo
from plr_notebook.readers.time.cadence import HOUR
from plr_notebook.readers.time.clock import to_wall

MOST_KEPT = 20_000  # samples whose unrepaired values travel with the dataset
_UNSURE = 0.25  # share of the wraps


def mended(channels: list[ProductionColumn], zone: str) -> list[ProductionColumn]:
    counters = choose_counters(channels)
    return [
        channel if channel.kind == "energy_counter" else _one_sign(_without_wraps(channel, counters), zone)
        for channel in channels
    ]


def report_mending(used: Family, factor: float, log: ReadingLog) -> None:
    for channel in used:
        if channel.as_logged is None:
            continue
        before, after = (np.nansum(each.power * each.grid.hours) for each in (channel.as_logged, channel))
        for kind, message, action in channel.repairs:
            size = 100 * (1 - before / after) if after > 0 else 0
            undo = _undo(channel, channel.as_logged.power, factor, len(used) == 1) if kind == "units" else None
            log.find(kind, message, action, size=size, unit="% of the energy", undo=undo)


def _undo(channel: ProductionColumn, before: Floats, factor: float, is_alone: bool) -> Undo | None:
    """What to add to the power to have it as it was logged, or in which periods to reverse its sign."""
    edges, changed = channel.grid.edges // 10**9, np.flatnonzero(np.abs(before - channel.power) > 1e-6)
    if len(changed) <= MOST_KEPT:
        amounts = (before - channel.power)[changed].round(3).tolist()
        return {"how": "add", "times": edges[changed].tolist(), "values": amounts, "scale": factor}
    if is_alone and np.mean(np.isclose(before[changed], -channel.power[changed])) > 0.999:
        differs = np.abs(before - channel.power) > 1e-6
        telling = np.flatnonzero(differs | (np.abs(before) > 1e-6))
        starts, stops = runs(differs[telling])
        periods = np.column_stack([edges[telling[starts]], edges[telling[stops - 1]]])
        return {"how": "sign", "periods": periods.tolist()}
    return None


def _without_wraps(channel: ProductionColumn, counters: Family) -> ProductionColumn:
    signal = channel.signal
    stamps = signal.rows.logged.times
    if channel.kind != "power" or channel.grid.step > HOUR or not (found := unwrapped(signal.logged, stamps)):
        return channel
    own = [each for each in counters if len(counters) == 1 or (signal.device and each.signal.device == signal.device)]
    if len(own) == 1:
        as_it_is, undone = (_off(each, own[0]) for each in (channel, _with(channel, found.values)))
        if as_it_is < min(undone, 0.03):
            return channel
        if undone < 0.3:  # else it is the counter of the whole plant, or in another unit
            found = unwrapped(signal.logged, stamps, _guide(channel, own[0])) or found
    limit = f"{found.limit:,.6g} {channel.unit.name}"
    repairs = [("units", f"{signal.name!r} wraps around above {limit}, as a 16-bit register does.", "This is undone.")]
    if found.unsure > _UNSURE:
        doubt = f"Under broken cloud, some wraps of {signal.name!r} cannot be told from the weather."
        repairs.append(("doubtful_power", doubt, "Export the energy counter too, which settles them."))
    return _with(channel, found.values, *repairs)


def _off(channel: ProductionColumn, counter: ProductionColumn) -> float:
    """By what share a channel's energy differs from a counter's, where both have values."""
    both = np.isfinite(channel.power + counter.power)
    return abs(float(ratio(channel.power[both].sum(), counter.power[both].sum())) - 1)


def _guide(channel: ProductionColumn, counter: ProductionColumn) -> Floats:
    """The counter's power at a channel's stamps, in the channel's unit."""
    edges = channel.grid.edges
    slots = np.clip(np.searchsorted(edges, channel.signal.rows.logged.times, side="right") - 1, 0, len(edges) - 2)
    return np.asarray(counter.power[slots] / channel.unit.scale)


def _one_sign(channel: ProductionColumn, zone: str) -> ProductionColumn:
    signal = channel.signal
    stamps, values = signal.rows.logged.times, signal.logged.copy()
    spans = reversed_spans(values, stamps)
    if not spans:
        return channel
    periods = []
    for first, last in spans:
        values[first:last] *= -1
        start, end = (f"{pd.Timestamp(each):%Y-%m-%d}" for each in to_wall(stamps[[first, last - 1]], zone))
        periods.append(f"from {start} to {end}")
    message = f"Production is negative in {signal.name!r} {' and '.join(periods)}, and positive otherwise."
    return _with(channel, values, ("units", message, "Its sign is reversed for that time."))


def _with(channel: ProductionColumn, logged: Floats, *repairs: tuple[str, str, str]) -> ProductionColumn:
    signal = replace(channel.signal, logged=logged)
    return ProductionColumn(signal, channel.grid, channel.as_logged or channel, (*channel.repairs, *repairs))
