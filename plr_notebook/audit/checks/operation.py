"""What the operator's own channels show: curtailment by a set point, and trackers that are stowed or stalled."""

import numpy as np

from plr_notebook.audit.checks.base import Check
from plr_notebook.audit.event import Event
from plr_notebook.audit.periods import evidence, finding, periods
from plr_notebook.audit.record import Record
from plr_notebook.core.dataset import values
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import group_max, group_sum
from plr_notebook.core.settings import setting
from plr_notebook.quality.operation import BY_SET_POINT, curtailed, off_track, stowed


class SetPointCheck(Check):
    kinds = ("curtailment",)

    most: int = setting(4, "More periods are merged, to keep the list short.", unit="findings")

    def claims(self, event: Event) -> bool:
        return event.repair is not None and event.repair.channels == BY_SET_POINT

    def detect(self, record: Record) -> list[Finding]:
        held = curtailed(record.ds)
        if not held.any():
            return []
        power, codes, size = np.fmax(values(record.ds, "power"), 0), record.codes, record.size
        days, energy = np.bincount(codes, held, size) > 0, group_sum(codes, power * held, size)
        limit = -group_max(codes[held], -values(record.ds, "power_setpoint")[held], size)
        shown = evidence(record.timeline, "Daily peak power [kW]", group_max(codes, power, size) / 1000, limit / 1000)
        found = []
        for rows in periods(days, bridge=45, most=self.most):
            share, count = 100 * energy[slice(*rows)].sum() / power.sum(), days[slice(*rows)].sum()
            message = (
                f"The grid operator's set point limits power on {count:,} day{'s' * int(count > 1)} {{when}}; "
                f"{share:.1f} % of all energy is given under it."
            )
            found.append(finding("curtailment", record.timeline, rows, share, message, shown, channels=BY_SET_POINT))
        return found


class TrackersCheck(Check):
    kinds = ("tracker",)

    shortest: float = setting(1.0, "Less of a day is a late start, or the angle's own noise.", unit="h")
    most: int = setting(4, "More stows or stalls are merged, to keep the list short.", unit="findings")

    def detect(self, record: Record) -> list[Finding]:
        off = off_track(record.ds)
        if not off.any():
            return []
        is_stow, timeline = stowed(record.ds, off), record.timeline
        in_stow, in_stall = (
            group_sum(record.codes, timeline.hours * (off & part), record.size) for part in (is_stow, ~is_stow)
        )
        shown, found = evidence(timeline, "Trackers off course [h a day]", in_stow + in_stall), []
        for state, days in (("stowed", in_stow >= in_stall), ("stalled", in_stow < in_stall)):
            days &= in_stow + in_stall >= self.shortest
            for rows in periods(days, bridge=14, most=self.most):
                count = days[slice(*rows)].sum()
                message = f"The trackers are {state} {f'on {count:,} days ' * int(count > 1)}{{when}}."
                found.append(finding("tracker", timeline, rows, count, message, shown, days=days))
        return sorted(found, key=lambda item: item.start)
