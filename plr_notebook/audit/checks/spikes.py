"""Readings that cannot be true."""

import numpy as np

from plr_notebook.audit.checks.base import Check
from plr_notebook.audit.periods import evidence, finding
from plr_notebook.audit.record import IRRADIANCE, THERMOMETERS, Channel, Record
from plr_notebook.core.dataset import Mask
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import group_max
from plr_notebook.core.settings import setting
from plr_notebook.quality.ranges import impossible


class SpikesCheck(Check):
    kinds = ("spike",)

    brightest_cloud_edge: float = setting(2000, "Light from the edge of a cloud can briefly reach this.", unit="W/m²")
    most_cloud_edges: int = setting(20, "More readings than this are a sensor's, not the sky's.", unit="readings")

    def detect(self, record: Record) -> list[Finding]:
        channels = record.of_variable("power", *IRRADIANCE, *THERMOMETERS)
        overruled = record.overruled_days("stuck", "units", "temperature_sensor")[record.codes]
        wild = [(channel, impossible(channel.values, channel.variable) & ~overruled) for channel in channels]
        return [_finding(record, channel, samples) for channel, samples in wild if self._is_fault(channel, samples)]

    def _is_fault(self, channel: Channel, wild: Mask) -> bool:
        if channel.variable not in IRRADIANCE or wild.sum() > self.most_cloud_edges:
            return bool(wild.any())
        return bool(np.any((channel.values[wild] < 0) | (channel.values[wild] > self.brightest_cloud_edge)))


def _finding(record: Record, channel: Channel, wild: Mask) -> Finding:
    column, rows = channel.values, record.codes[wild]
    label = f"Daily extreme of {channel.spoken} [{channel.unit}]"
    shown = evidence(record.timeline, label, group_max(record.codes, np.abs(column), record.size))
    count = f"{wild.sum():,} impossible readings" if wild.sum() > 1 else "an impossible reading"
    message = (
        f"{channel.title} has {count} {{when}}, reaching "
        f"{column[wild][np.abs(column[wild]).argmax()]:.4g} {channel.unit}."
    )
    days = np.bincount(rows, minlength=record.size) > 0
    return finding(
        "spike", record.timeline, (rows[0], rows[-1] + 1), wild.sum(), message, shown, channel.name, days=days
    )
