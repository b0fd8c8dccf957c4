"""Readings that a frozen sensor or logger repeats."""

import numpy as np

from plr_notebook.audit.checks.base import Check
from plr_notebook.audit.near_limit import held_flat
from plr_notebook.audit.periods import RowRange, evidence, finding, periods
from plr_notebook.audit.record import IRRADIANCE, THERMOMETERS, Channel, Record
from plr_notebook.core.dataset import Mask
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import group_sum, runs
from plr_notebook.core.settings import setting
from plr_notebook.core.timeline import HOUR
from plr_notebook.quality.stuck import stuck

_LONGEST_CAP = 8  # h


class StuckCheck(Check):
    kinds = ("stuck",)

    shortest: float = setting(12, "A shorter run is chance or rounding, and a robust fit ignores it.", unit="h")
    night_floor: float = setting(50, "Irradiance that rests below this for under a day is a night offset.", unit="W/m²")
    most: int = setting(6, "More periods than this are merged, to keep the list short.", unit="findings")

    def detect(self, record: Record) -> list[Finding]:
        channels = record.of_variable("power", *IRRADIANCE, *THERMOMETERS)
        return [item for channel in channels for item in self._findings(record, channel)]

    def _findings(self, record: Record, channel: Channel) -> list[Finding]:
        timeline, frozen = record.timeline, self._frozen(record, channel)
        if not frozen.any():
            return []
        hours = group_sum(record.codes[frozen], timeline.hours[frozen], record.size)
        shown = evidence(timeline, f"Time that {channel.spoken} was frozen [h/day]", hours)
        found = []
        for rows in periods(hours > 0, bridge=3, most=1 if channel.variable == "temp_air" else self.most):
            total = hours[slice(*rows)].sum()
            message = f"{channel.title} repeats one value for {total:.0f} hours {{when}}."
            found.append(
                finding(
                    "stuck", timeline, rows, total, message, shown, channel.name, periods=_times(record, frozen, rows)
                )
            )
        return found

    def _frozen(self, record: Record, channel: Channel) -> Mask:
        step = record.timeline.step / HOUR
        frozen = stuck(channel.values, step, solar=channel.variable not in THERMOMETERS)
        if channel.variable == "power" and frozen.any():
            frozen &= ~_capped(record, frozen)
        if channel.variable in IRRADIANCE:
            # A sensor that stays this low through the day has failed, which its own check says.
            frozen &= channel.values > self.night_floor
        hours = group_sum(record.codes[frozen], record.timeline.hours[frozen], record.size)
        for first, stop in periods(hours > 0, bridge=3):
            hours[first:stop] = hours[first:stop].sum()
        return np.asarray(frozen & (hours >= self.shortest)[record.codes])


def _capped(record: Record, frozen: Mask) -> Mask:
    """Runs of a few hours that stay below what the light allows. A set point is as still as a frozen logger."""
    run = np.cumsum(np.diff(frozen, prepend=False))
    length, held = np.bincount(run), np.bincount(run, held_flat(record.ds))
    return np.asarray(((length * (record.timeline.step / HOUR) <= _LONGEST_CAP) & (held > length / 2))[run])


def _times(record: Record, frozen: Mask, rows: RowRange) -> tuple[tuple[object, object], ...]:
    local, inside = record.timeline.local, (record.codes >= rows[0]) & (record.codes < rows[1])
    edges = zip(*runs(frozen & inside), strict=True)
    return tuple((local[first], local[stop] if stop < len(local) else record.timeline.end) for first, stop in edges)
