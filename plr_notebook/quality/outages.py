"""The one judge of outages: whether a plant that is silent in daylight is down, or only fails to report.

The thresholds below hold for the audit, the account of a plant and everything that reads it. `inverters.py` applies
them to single inverters.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.core.dataset import Floats, Mask, has, values
from plr_notebook.core.grouping import group_max, group_sum, ratio, runs
from plr_notebook.core.timeline import Timeline, timeline_of
from plr_notebook.quality.counter import EnergyCounter
from plr_notebook.quality.expected_power import Expected, expected_power, sees_light

SILENT = 0.001  # of the peak power: a sample with less has no output
TRICKLE = 0.03  # of the energy to expect: a day with less has no output, and a counter that rises less stands still
GOOD_LIGHT = 0.08  # of the peak power: any running plant shows this much, so silence needs an explanation
AWAKE = 0.2  # of the plant's peak: in less light, an inverter that faces away may still sleep
PART_OF_DAY = 0.2  # of a day's energy: a day that loses less had a late start or a brief trip
_DARKEST_CLOUD_HOURS = 2  # without irradiance, a shorter silence may be a storm


@dataclass(frozen=True, eq=False)
class PlantDowntime:
    """Arrays are over the samples."""

    expected: Expected
    silent: Mask  # the plant gave next to nothing, or logged nothing
    bright: Mask  # silence here needs an explanation
    down: Floats  # the share of each interval in which the plant was down
    communication_loss: Floats  # and in which it ran without reporting
    unknown: Mask  # nothing was logged, and no counter spans the gap
    lost: Floats  # [W]
    unlogged: Floats  # power that the counter shows and the log lacks [W]


def plant_downtime(ds: xr.Dataset, power: Floats, full_power: Floats | None = None) -> PlantDowntime:
    """Judge each run of silent samples that takes in good light.

    `power` [W] is what was logged, and `full_power` what it would have been with every inverter running.
    """
    timeline, expected = timeline_of(ds), expected_power(ds, power if full_power is None else full_power)
    silent, bright = _silent_and_bright(power, expected, timeline)
    is_padding = _is_padding(ds, silent)
    down, communication_loss, lost, unlogged = np.zeros((4, len(power)))
    unknown, energy = np.zeros(len(power), bool), expected.power * timeline.hours
    counter = EnergyCounter(ds, power, silent) if has(ds, "energy_counter") else None
    for start, stop in _telling_runs(silent, bright, expected, timeline):
        run = slice(start, stop)
        counted = counter.unlogged(start, stop, energy) if counter else None
        if counted is None:
            zero = np.isfinite(power[run]) & ~is_padding[run]
            down[run] = zero & (zero & bright[run]).any()
            unknown[run] = down[run] == 0
        else:
            least = _least_share(power, expected, timeline, start, stop)
            running = 1.0 if counted > least else 0.0 if counted < TRICKLE else counted
            down[run], communication_loss[run] = 1 - running, running
            unlogged[run] = max(counted, 0) * expected.power[run] * (running > 0)
        lost[run] = down[run] * np.maximum(expected.power[run] - np.fmax(power[run], 0), 0)
        for edge, inner in ((start - 1, start), (stop, stop - 1)):
            # The interval in which an outage begins or ends has only part of its power.
            if 0 <= edge < len(power) and down[inner] == 1 and expected.from_weather[edge]:
                lost[edge] = expected.power[edge] - power[edge] if power[edge] < 0.8 * expected.power[edge] else 0
    return PlantDowntime(expected, silent, bright, down, communication_loss, unknown, lost, unlogged)


def _silent_and_bright(power: Floats, expected: Expected, timeline: Timeline) -> tuple[Mask, Mask]:
    peak, day, size = np.quantile(power[power > 0], 0.99), timeline.day, len(timeline.days)
    midday = expected.usual > np.maximum(0.5 * group_max(day, expected.usual, size)[day], GOOD_LIGHT * peak / 2)
    bright = np.where(expected.from_weather, expected.power > GOOD_LIGHT * peak, midday) & expected.daylight
    # Without irradiance, a trickle may be the weather's doing.
    compared = bright & expected.from_weather & np.isfinite(power)
    share = ratio(*(group_sum(day, part * compared, size) for part in (power, expected.power)))
    is_trickle = (share < TRICKLE)[day] & (power < TRICKLE * peak)
    return ~(power > SILENT * peak) | is_trickle, bright


def _telling_runs(silent: Mask, bright: Mask, expected: Expected, timeline: Timeline) -> list[tuple[int, int]]:
    """The runs of silence that night or a storm cannot explain."""
    starts, stops = runs(silent)
    hours = np.where(expected.from_weather, _DARKEST_CLOUD_HOURS, timeline.hours) * bright
    so_far = np.append(0, np.cumsum(hours))
    is_telling = so_far[stops] - so_far[starts] > _DARKEST_CLOUD_HOURS - 1e-6
    return list(zip(starts[is_telling].tolist(), stops[is_telling].tolist(), strict=True))


def _is_padding(ds: xr.Dataset, silent: Mask) -> Mask:
    """The days on which the sensors fell silent together with power, as when a logger fills its gaps with zeros.

    A sensor that is also silent on the nearest days with output is dead, and says nothing about the logger.
    """
    if not has(ds, "poa_global"):
        return np.zeros(len(silent), bool)
    timeline = timeline_of(ds)
    is_lit, ran = sees_light(ds), np.bincount(timeline.day, ~silent) > 0
    worked = pd.Series(is_lit, dtype=float).where(ran)
    is_alive = (worked.ffill() != 0) & (worked.bfill() != 0)
    return np.asarray(~is_lit & is_alive & ~_thermometer_moves(ds))[timeline.day]


def _thermometer_moves(ds: xr.Dataset) -> Mask:
    """Days on which a measured module temperature changes. The logger then works, whatever the irradiance shows."""
    timeline = timeline_of(ds)
    if not has(ds, "temp_module") or ds["temp_module"].attrs.get("origin") != "measured":
        return np.zeros(len(timeline.days), bool)
    change = np.abs(np.diff(values(ds, "temp_module"), prepend=np.nan))
    # The jumps to and from a padded zero are no sign of life.
    moves = group_sum(timeline.day, (change > 0) & (values(ds, "temp_module") != 0), len(timeline.days))
    return np.asarray(moves >= np.bincount(timeline.day) / 3)


def _least_share(power: Floats, expected: Expected, timeline: Timeline, start: int, stop: int) -> float:
    """The least of its expected energy that the running plant ever gives in so long a time."""
    run = slice(start, stop)
    if expected.power[run] @ expected.from_weather[run] > 0.9 * expected.power[run].sum():
        return 0.75
    days = int(timeline.day[stop - 1] - timeline.day[start]) - 1
    if days < 2:
        return TRICKLE  # one day's clouds can take nearly everything
    running = power > 0
    daily = pd.DataFrame(
        {
            name: group_sum(timeline.day, part * running, len(timeline.days))
            for name, part in (("got", power), ("due", expected.usual))
        }
    )
    sums = daily[daily["due"] > 0].rolling(min(days, 30)).sum().dropna()
    return 0.8 * float(np.quantile(sums["got"] / sums["due"], 0.002)) if len(sums) > 100 else TRICKLE
