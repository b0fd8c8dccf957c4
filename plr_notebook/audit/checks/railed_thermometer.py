"""Thermometers pinned at the end of their range, or held at one value."""

from collections.abc import Iterator

import numpy as np

from plr_notebook.audit.checks.base import Check
from plr_notebook.audit.event import Event
from plr_notebook.audit.periods import evidence, finding, periods
from plr_notebook.audit.record import THERMOMETERS, Channel, Record
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import group_mean, rolling_quantile
from plr_notebook.core.settings import setting
from plr_notebook.core.timeline import DAY

KIND = "temperature_sensor"


class RailedThermometerCheck(Check):
    """A broken lead pins a thermometer at the end of its range, or a logger holds its last value for months."""

    kinds = ("temperature_sensor",)

    hottest_air: float = setting(50, "No day's mean has been higher.", unit="°C")
    hottest_module: float = setting(80, "No module averages more over a day.", unit="°C")
    coldest: float = setting(-38, "Common loggers end their range at −40.", unit="°C")
    fewest_days: int = setting(7, "Fewer are spikes.", unit="days")
    furthest: float = setting(30, "No weather moves a day's mean further from its month's.", unit="K")
    narrowest_range: float = setting(1.0, "Over a month, any working thermometer moves more.", unit="K")
    longest_stuck: int = setting(45, "A shorter standstill is a stuck logger.", unit="days")

    def detect(self, record: Record) -> list[Finding]:
        return [item for channel in record.of_variable(*THERMOMETERS) for item in self._findings(record, channel)]

    def claims(self, event: Event) -> bool:
        return event.repair is not None and event.repair.railed_at is not None

    def _findings(self, record: Record, channel: Channel) -> Iterator[Finding]:
        daily = group_mean(record.codes, channel.values, record.size)
        logged = np.flatnonzero(np.isfinite(daily))
        hottest = self.hottest_air if channel.variable == "temp_air" else self.hottest_module
        astray = np.abs(daily - rolling_quantile(daily, 31)) > self.furthest * (
            1 if record.timeline.step <= DAY else np.inf
        )
        railed = (daily > hottest) | (daily < self.coldest) | astray
        still = np.abs(np.diff(daily[logged], prepend=np.nan)) < self.narrowest_range / 4
        for first, stop in periods(still):
            if stop - first >= self.longest_stuck and np.ptp(daily[logged[first:stop]]) < self.narrowest_range / 2:
                railed[logged[first - 1 : stop]] = True
        for first, stop in periods(railed[logged], bridge=30, most=4):
            rows, days = (logged[first], logged[stop - 1] + 1), railed[logged[first:stop]].sum()
            reading = np.nanmedian(daily[slice(*rows)][railed[slice(*rows)]])
            if days * max(1.0, record.timeline.step / DAY) >= self.fewest_days or astray[slice(*rows)].sum() > 1:
                message = f"The sensor for {channel.spoken} sits at {reading:.0f} °C on {days} days {{when}}."
                shown = evidence(record.timeline, f"Daily mean of {channel.spoken} [°C]", daily)
                # The days on which it breaks and recovers are partly false too.
                touched = np.convolve(railed, np.ones(3), "same") > 0
                rows = (max(rows[0] - 1, 0), min(rows[1] + 1, record.size)) if record.timeline.is_subdaily else rows
                yield finding(
                    KIND, record.timeline, rows, days, message, shown, channel.name, days=touched, railed_at=reading
                )
