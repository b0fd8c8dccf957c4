"""What each day shows of the array: no data, no output, or a dip against the days around it."""

from dataclasses import replace

import numpy as np

from plr_notebook.audit.clearness import clear_day
from plr_notebook.audit.polar_night import polar_night
from plr_notebook.audit.record import Days, Record
from plr_notebook.core.dataset import Floats, Mask, has, values
from plr_notebook.core.grouping import group_max, group_sum, ratio, rolling_quantile
from plr_notebook.core.timeline import DAY
from plr_notebook.metrics.daily_performance import DailyPerformance
from plr_notebook.quality.outages import PART_OF_DAY, SILENT, TRICKLE, plant_downtime

# The longer a dip lasts, the deeper it must be; shallower ones are modelled as steps.
_DIPS = ((21, 0.08), (121, 0.4))  # days, share lost
_DEEPEST_STEP = 0.65
_DULL = 0.2  # of a clear day's irradiation; below it, start-up losses and offsets decide the ratio


def with_days(record: Record) -> Record:
    assert record.index is not None
    return replace(record, days=_days(record, record.index))


def _days(record: Record, index: DailyPerformance) -> Days:
    timeline, power, codes, size = record.timeline, values(record.ds, "power"), record.codes, record.size
    length = max(1.0, timeline.step / DAY)
    energy = group_sum(codes, np.maximum(power, 0) * timeline.hours, size)
    season = (index.years % 1 * 12).astype(np.intp)
    best = group_max(season, energy, 12)[season]
    expected = ~polar_night(record)
    dark = ~expected
    if timeline.is_subdaily:
        expected[[0, -1]] = False  # the record may hold only the night of these
    silent, irradiance = expected & (energy <= 2 * SILENT * best), np.full(size, np.nan)
    if has(record.ds, "poa_global"):
        poa = np.maximum(values(record.ds, "poa_global"), 0) * timeline.hours
        shared, whole = group_sum(codes, poa * np.isfinite(power), size), group_sum(codes, poa, size)
        gain = ratio(energy, np.where(shared > 500 * length, shared, 0))
        silent |= gain < TRICKLE * np.nanquantile(gain, 0.9) if np.isfinite(gain).any() else False
        irradiance = np.where(whole > 0, whole / clear_day(whole, index.years), np.nan)
    blank, counted = _not_logged(record, silent)
    dead = silent & ~blank
    remaining, relative = _dips(index.without(irradiance < _DULL), length)
    low = (dead | (remaining < 1)) & ~dark
    return Days(length, blank, dead, counted, low, remaining, np.where(dead, 0, relative), irradiance)


def _not_logged(record: Record, silent: Mask) -> tuple[Mask, Mask]:
    """Of the days without output, those that are no outage for lack of readings, and those that the counter shows."""
    power = values(record.ds, "power")
    is_blank = not np.isfinite(power[silent[record.codes]]).any() and not has(record.ds, "energy_counter")
    if not silent.any() or is_blank or not (power > 0).any():
        return silent, np.zeros(len(silent), bool)
    judged = plant_downtime(record.ds, power)

    def on(share: Floats | Mask) -> Mask:
        usual = judged.expected.usual
        return ratio(*(group_sum(record.codes, part, record.size) for part in (usual * share, usual))) > PART_OF_DAY

    has_readings = on(np.isfinite(power) & ~judged.unknown)
    return silent & ~on(judged.down) & ~has_readings, silent & on(judged.communication_loss)


def _dips(index: DailyPerformance, length: float) -> tuple[Floats, Floats]:
    """The share of output left in each dip (1 outside them), and every day's output against its neighbours'."""
    if not index.valid.any():
        return np.ones(len(index.log)), index.log
    assured = index.log - 2 * index.sigma  # so that a noisy day cannot set the standard
    tests = [(np.full(len(assured), np.nanquantile(index.log, 0.85)), _DEEPEST_STEP)]
    for days, lost in _DIPS:
        # Closing fills valleys narrower than its window and leaves steps as they are.
        window = max(int(days / length), 1) | 1
        tests.append((rolling_quantile(rolling_quantile(assured, window, 1.0), window, 0.0), lost))
    depth = np.zeros(len(assured))
    for standard, lost in tests:
        below = index.log - standard
        depth = np.where(below < np.log1p(-lost) - 5 * np.minimum(index.sigma, 0.2), np.minimum(depth, below), depth)
    usual = rolling_quantile(np.where(depth < 0, np.nan, index.log), int(61 / length) | 1)
    return np.exp(depth), np.exp(np.where(depth < 0, depth, index.log - usual))
