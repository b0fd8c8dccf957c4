"""Thermometers that read too high or too low for a time."""

from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from plr_notebook.audit.checks.base import Check
from plr_notebook.audit.event import Event
from plr_notebook.audit.model_inputs import inputs_of
from plr_notebook.audit.periods import RowRange, evidence, finding, mask_of
from plr_notebook.audit.record import THERMOMETERS, Channel, Record
from plr_notebook.core.dataset import Floats, has, values
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import group_mean, robust_sigma, rolling_quantile
from plr_notebook.core.regression import harmonics, supported_harmonics
from plr_notebook.core.settings import setting
from plr_notebook.core.timeline import DAY
from plr_notebook.metrics.daily_performance import DailyPerformance, row_years
from plr_notebook.model.fit import can_be_fitted, fit_level

KIND = "temperature_sensor"

_IN_PART = (0.75, 1.25)  # of the limit; between these an offset counts in part, so that a few days cannot tip the rate

_OWN_SEASONS = "against its own seasons"
_EITHER_PERIOD = " The rest of the record may be the wrong part instead, which is the same for the rate."


class _Offset(NamedTuple):
    rows: RowRange
    kelvin: float
    share: float  # that is taken out


class ThermometerOffsetCheck(Check):
    """A thermometer that jumps against its own seasons and, in the dark, against the other thermometers."""

    kinds = ("temperature_sensor",)

    smallest: float = setting(2.5, "Against another thermometer; dew and clear nights part them by less.", unit="K")
    smallest_alone: float = setting(4.0, "Against the seasons alone; single years differ by 1 to 2 K.", unit="K")
    shortest_alone: int = setting(200, "A mild winter can last half a year.", unit="days")
    dark: float = setting(30, "In weaker light a module is as warm as the air.", unit="W/m²")

    def detect(self, record: Record) -> list[Finding]:
        if record.timeline.step > DAY or not has(record.ds, "poa_global"):
            return []
        channels, years = record.of_variable(*THERMOMETERS), row_years(record.timeline)
        dark = ~(values(record.ds, "poa_global") > self.dark) & ~(
            record.channels["power"].values > 0.05 * np.nanmax(record.channels["power"].values)
        )
        nights = {each.name: group_mean(record.codes[dark], each.values[dark], record.size) for each in channels}
        means = {each.name: group_mean(record.codes, each.values, record.size) for each in channels}
        anomaly = cache(lambda name: _without_season(means[name], years))
        found: list[Finding] = []
        for channel in channels:
            others = [each for each in channels if each is not channel]
            partner = max(
                others, key=lambda each: np.isfinite(nights[each.name] + nights[channel.name]).sum(), default=None
            )
            apart = nights[channel.name] - nights[partner.name] if partner else np.full(record.size, np.nan)
            if partner and np.isfinite(apart).sum() > 0.6 * np.isfinite(means[channel.name]).sum():
                offsets = self._offsets(record, _without_season(apart, years), self.smallest, 14, apart)
                found += [
                    _offset_finding(record, channel, apart, f"against {partner.spoken} at night", offset)
                    for offset in offsets
                    if _is_at_fault(anomaly(channel.name), anomaly(partner.name), offset)
                ]
            elif channel.variable == "temp_air" or not record.named("temp_air"):
                # Without the air, a module's mean also follows the year's sunshine.
                least = self.smallest_alone * (1 if channel.variable == "temp_air" else 1.5)
                offsets = self._offsets(record, anomaly(channel.name), least, self.shortest_alone)
                found += [
                    _offset_finding(record, channel, anomaly(channel.name), _OWN_SEASONS, each) for each in offsets
                ]
        return found

    def claims(self, event: Event) -> bool:
        return event.repair is not None and event.repair.offset_k is not None

    def _offsets(
        self, record: Record, kelvin: Floats, smallest: float, shortest: int, apart: Floats | None = None
    ) -> list[_Offset]:
        """The periods that lie above or below the right level, and by how much [K].

        The right one is that at which two thermometers are least `apart`, or else the one that lasts longest.
        """
        valid = np.isfinite(kelvin)
        if valid.sum() < 2 * shortest or np.ptp(rolling_quantile(kelvin[valid], shortest | 1)) < self.smallest:
            return []
        sigma = np.full(record.size, robust_sigma(np.diff(kelvin[valid])) / 100 + 1e-4)
        inputs = inputs_of(DailyPerformance(record.timeline, kelvin / 100, sigma, "irradiance"), events=("step",))
        steps = fit_level(inputs).events if can_be_fitted(inputs) else ()
        edges = sorted({0, record.size, *(step.first for step in steps)})
        spans = [rows for rows in pairwise(edges) if valid[slice(*rows)].sum() >= shortest]
        levels = {rows: float(np.nanmedian(kelvin[slice(*rows)])) for rows in spans}
        gaps = {rows: 0 if apart is None else abs(np.nanmedian(apart[slice(*rows)])) for rows in spans}
        closest = [rows for rows in spans if gaps[rows] < min(gaps.values()) + smallest]
        years = {rows: valid[slice(*rows)].sum() / 365 for rows in spans}
        usual = max(closest, key=years.__getitem__, default=(0, 0))
        # Warm and cold years average out over longer periods.
        least = {rows: smallest * np.sqrt(min((1 / years[rows] + 1 / years[usual]) / 2, 1)) for rows in spans}
        offsets = {rows: level - levels[usual] for rows, level in levels.items()}
        shares = {
            rows: np.interp(abs(offsets[rows]) / max(least[rows], self.smallest), _IN_PART, [0, 1]) for rows in spans
        }
        return [_Offset(rows, offsets[rows], float(share)) for rows, share in shares.items() if share >= 0.1]


def _without_season(daily: Floats, years: Floats) -> Floats:
    valid = np.isfinite(daily)
    if valid.sum() < 30:
        return daily
    design = np.column_stack([np.ones(len(years)), harmonics(years, supported_harmonics(years[valid], 2))])
    level = np.where(
        valid,
        rolling_quantile(
            np.where(valid, daily - design @ np.linalg.lstsq(design[valid], daily[valid])[0], np.nan), 365
        ),
        0,
    )
    return np.asarray(daily - design @ np.linalg.lstsq(design[valid], (daily - level)[valid])[0])


def _is_at_fault(own: Floats, other: Floats, offset: _Offset) -> bool:
    """Whether this thermometer, more than the other, has left its own seasons in that period."""
    inside, both = mask_of([offset.rows], len(own)), np.isfinite(own + other)
    if not (both & inside).any() or not (both & ~inside).any():
        return False
    moved = [np.median(each[both & inside]) - np.median(each[both & ~inside]) for each in (own, other)]
    return bool((moved[0] + moved[1]) * offset.kelvin > 0)


def _offset_finding(record: Record, channel: Channel, kelvin: Floats, against: str, offset: _Offset) -> Finding:
    rows, size, share = offset
    inside = mask_of([rows], record.size)
    fitted = np.nanmedian(kelvin - size * inside) + size * inside
    shown = evidence(record.timeline, f"{channel.title} {against} [K]", kelvin, fitted)
    message = (
        f"The sensor for {channel.spoken} reads {abs(size):.1f} K {'high' if size > 0 else 'low'} {{when}}, {against}."
    )
    message += _EITHER_PERIOD * (against == _OWN_SEASONS)
    found = finding(
        KIND, record.timeline, rows, rows[1] - rows[0], message, shown, channel.name, offset_k=size, probability=share
    )
    doubt = "This may be the weather and not a fault, so only a part of the offset is taken out."
    return replace(found, action="The offset is taken out." if share == 1 else doubt)
