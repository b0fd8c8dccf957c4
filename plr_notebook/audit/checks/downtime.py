"""Days that say nothing about ageing: commissioning, gaps, outages and snow."""

import numpy as np

from plr_notebook.audit.checks.base import Check
from plr_notebook.audit.periods import RowRange, evidence, finding, mask_of, periods
from plr_notebook.audit.record import Days, Record
from plr_notebook.audit.snow import snow_days
from plr_notebook.core.dataset import Mask
from plr_notebook.core.finding import Evidence, Finding
from plr_notebook.core.settings import setting
from plr_notebook.core.timeline import DAY


class DowntimeCheck(Check):
    kinds = ("commissioning", "gap", "outage", "snow")

    shortest_gap: float = setting(7, "Shorter gaps are too common to list.", unit="days")
    least_loss: float = setting(0.9, "The robust fit copes with less.", unit="days of output")
    least_loss_in_weather: float = setting(4, "Without irradiance, less may be dull days.", unit="days of output")
    most: int = setting(8, "More periods of a kind are merged, to keep the list short.", unit="findings")

    def detect(self, record: Record) -> list[Finding]:
        days = record.days
        assert record.index is not None and days is not None
        low = days.low & ~record.overruled_days("stuck", "sensor_failure", "inverter_outage", "curtailment")
        low &= ~record.under_set_point
        before = _before_first_output(low, days)
        snow, maybe_snow = snow_days(record, days, low & ~before)
        outage = self._notable(low & ~before & ~snow & ~days.counted, days, record.index.reference == "irradiance")
        winters = periods(
            snow, bridge=days.rows(130), most=12 if snow.sum() * days.length > 3 * record.timeline.years[-1] else 1
        )
        return [
            *(_commissioning(record, rows, days) for rows in periods(before)),
            *self._gaps(record, days, before),
            *(_outage(record, rows, outage, maybe_snow, days) for rows in periods(outage, days.rows(7), self.most)),
            *(_snow(record, rows, snow, days) for rows in winters),
        ]

    def _notable(self, low: Mask, days: Days, is_weather_free: bool) -> Mask:
        notable = np.zeros(len(low), bool)
        for first, stop in periods(low, bridge=2):
            is_plain = is_weather_free or (days.dead[first:stop].any() and stop - first > 1)
            lost = np.nansum(np.where(low, 1 - days.relative, 0)[first:stop]) * days.length
            notable[first:stop] = low[first:stop] & (
                lost >= (self.least_loss if is_plain else self.least_loss_in_weather)
            )
        return notable

    def _gaps(self, record: Record, days: Days, before: Mask) -> list[Finding]:
        explained = before | record.days_with("stuck", "battery", "inverter_outage", channel="power")
        long = (
            rows for rows in periods(days.blank & ~explained) if (rows[1] - rows[0]) * days.length >= self.shortest_gap
        )
        gap = days.counted | mask_of(long, record.size)
        shown = evidence(record.timeline, "Power was logged [1 = yes]", (~(days.blank | days.counted)).astype(float))
        found = []
        for rows in periods(gap, most=self.most):
            count = gap[slice(*rows)].sum() * days.length
            cause = " The energy counter kept rising, so data were lost, not output." * bool(
                days.counted[slice(*rows)].any()
            )
            message = f"No power was logged for {count:.0f} days {{when}}.{cause}"
            found.append(finding("gap", record.timeline, rows, count, message, shown, days=gap))
        return found


def _before_first_output(low: Mask, days: Days) -> Mask:
    """The days without output that open the record, and the trial runs among them."""
    running = np.flatnonzero(~low & ~days.blank)
    running = running[running > 0]  # the first day of finer data is not judged
    first = running[0] if len(running) else 0
    return np.asarray(
        (np.arange(len(low)) < first) & (days.dead[:first].sum() >= max(2, first / 4)) & ~days.counted[:first].any()
    )


def _shown(record: Record, days: Days) -> Evidence:
    return evidence(record.timeline, "Output against the nearby days [%]", 100 * days.relative)


def _commissioning(record: Record, rows: RowRange, days: Days) -> Finding:
    message = "The array gives no regular output yet {when}, as before its commissioning."
    return finding(
        "commissioning", record.timeline, rows, (rows[1] - rows[0]) * days.length, message, _shown(record, days)
    )


def _loss(rows: RowRange, low: Mask, days: Days) -> tuple[float, str]:
    inside = low[slice(*rows)]
    count, left = inside.sum() * days.length, 100 * np.nanmean(days.relative[slice(*rows)][inside])
    return count, f"to {left:.0f} % of the usual {'' if count == 1 else f'on {count:.0f} days '}{{when}}"


def _outage(record: Record, rows: RowRange, outage: Mask, maybe_snow: Mask, days: Days) -> Finding:
    count, loss = _loss(rows, outage, days)
    is_wintry = maybe_snow[slice(*rows)][outage[slice(*rows)]].mean() > 0.5
    message = f"Output fell {loss}{': an outage, or possibly snow' * bool(is_wintry)}."
    return finding("outage", record.timeline, rows, count, message, _shown(record, days), days=outage)


def _snow(record: Record, rows: RowRange, snow: Mask, days: Days) -> Finding:
    count, loss = _loss(rows, snow, days)
    # Snow slides off over days, so the day after a period goes too.
    thawing = record.timeline.step <= DAY
    rows, touched = (rows[0], min(rows[1] + thawing, record.size)), snow | (np.r_[False, snow[:-1]] & thawing)
    return finding("snow", record.timeline, rows, count, f"Snow cut output {loss}.", _shown(record, days), days=touched)
