"""Module sensors that are silent or coming off the module."""

import numpy as np

from plr_notebook.audit.checks.base import Check
from plr_notebook.audit.checks.railed_thermometer import RailedThermometerCheck
from plr_notebook.audit.checks.thermometer_offset import ThermometerOffsetCheck
from plr_notebook.audit.event import Event
from plr_notebook.audit.periods import evidence, finding, mask_of, periods
from plr_notebook.audit.record import Channel, Record
from plr_notebook.core.dataset import Floats, Mask, has, values
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import group_mean, group_sum, ratio, rolling_quantile
from plr_notebook.core.jumps import best_split
from plr_notebook.core.regression import harmonics, huber_fit, supported_harmonics
from plr_notebook.core.settings import setting
from plr_notebook.core.timeline import DAY
from plr_notebook.metrics.daily_performance import row_years

KIND = "temperature_sensor"


class LooseThermometerCheck(Check):
    """A module sensor that logs nothing, or warms less in the sun than it did."""

    kinds = ("temperature_sensor",)

    weakest_rise: float = setting(6, "Even a windy open rack runs some 15 K above the air.", unit="K per kW/m²")
    loose: float = setting(0.45, "No week's wind leaves less of the usual rise.", unit="fraction")
    loose_for_months: float = setting(0.7, "Nor does a season's leave less than this.", unit="fraction")
    loose_for_years: float = setting(0.86, "Nor a year's less than this.", unit="fraction")
    fewest_fading_days: int = setting(90, "Sunny days on which a slow decline must show.", unit="days")
    fewest_days: int = setting(14, "Snow or wind can explain fewer.", unit="days")

    def detect(self, record: Record) -> list[Finding]:
        if not has(record.ds, "poa_global") or record.timeline.step > DAY:
            return []
        sunny, air = _sunny(record), record.named("temp_air")
        found: list[Finding] = []
        for channel in (each for each in record.of_variable("temp_module") if each.is_measured):
            found += self._silent(record, channel, sunny)
            found += self._loose(record, channel, air, sunny) if air else []
        return found

    def claims(self, event: Event) -> bool:
        return not (RailedThermometerCheck().claims(event) or ThermometerOffsetCheck().claims(event))

    def _silent(self, record: Record, channel: Channel, sunny: Mask) -> list[Finding]:
        explained = record.days_with("stuck", KIND, channel=channel.name)
        logged = group_mean(record.codes[sunny], np.isfinite(channel.values[sunny]).astype(float), record.size)
        silent = (rolling_quantile(logged, 9) < 0.2) & (logged < 0.2) & ~explained
        shown = evidence(record.timeline, f"Share of sunny samples with {channel.spoken} [-]", logged)
        message = f"The sensor for {channel.spoken} logs nothing {{when}}."
        spans = [rows for rows in periods(silent, bridge=21, most=4) if silent[slice(*rows)].sum() >= self.fewest_days]
        return [
            finding(KIND, record.timeline, rows, rows[1] - rows[0], message, shown, channel.name, days=~(logged >= 0.2))
            for rows in spans
        ]

    def _loose(self, record: Record, channel: Channel, air: Channel, sunny: Mask) -> list[Finding]:
        use = sunny & np.isfinite(channel.values + air.values)
        warming, irradiance, power = (
            group_sum(record.codes[use], column[use], record.size)
            for column in (
                channel.values - air.values,
                values(record.ds, "poa_global") / 1000,
                values(record.ds, "power"),
            )
        )
        rise, days = ratio(warming, irradiance), np.flatnonzero(irradiance > 0)
        if len(days) < 4 * self.fewest_days or np.ptp(row_years(record.timeline)[days]) < 1:
            return []
        years = row_years(record.timeline)[days]
        if np.quantile(rise[days], 0.8) < self.weakest_rise:
            left = np.zeros(len(days))
        else:
            # A drifting irradiance sensor, or a step in power, lowers only one of the two.
            left = np.fmax(*(_of_its_best(warming[days] / heat[days], years) for heat in (irradiance, power)))
        shown = evidence(record.timeline, "Module above air [K per kW/m²]", rise)
        found = []
        for first, stop in periods(self._loose_days(left, len(days) / np.ptp(years)), bridge=21, most=4):
            rows = (days[first] if first else 0, days[stop] if stop < len(days) else record.size)
            least = 100 * np.clip(np.min(rolling_quantile(left[first:stop], 31)), 0, 1)
            message = (
                f"The sensor for {channel.spoken} comes off the module {{when}}: it sees as little as "
                f"{least:.0f} % of the usual warming in the sun."
            )
            found.append(finding(KIND, record.timeline, rows, rows[1] - rows[0], message, shown, channel.name))
        return found

    def _loose_days(self, left: Floats, per_year: float) -> Mask:
        """Days that are plainly loose, and the slow decline that leads up to them."""
        week, season, year = (rolling_quantile(left, int(length) | 1) for length in (9, per_year / 4, per_year))
        plain = mask_of(
            (rows for rows in periods(week < self.loose, 5) if rows[1] - rows[0] >= self.fewest_days), len(left)
        )
        fading = year < self.loose_for_years * np.minimum(np.maximum.accumulate(year), 1)
        slow = fading & (fading.sum() >= self.fewest_fading_days)
        plain |= (season < self.loose_for_months) | slow
        loose = np.zeros(len(left), bool)
        for first, stop in periods(plain, bridge=21):
            begins = self._edge(left, season, first, stop)
            loose[begins : len(left) - self._edge(left[::-1], season[::-1], len(left) - stop, len(left) - first)] = True
        return loose

    def _edge(self, left: Floats, season: Floats, first: int, stop: int) -> int:
        """Where a loose period begins: at a sudden drop near `first`, or else where the sensor was last sound."""
        sound = np.flatnonzero(season[:first] >= 0.97)
        start = int(sound[-1]) if len(sound) else 0
        near = left[start:stop]
        drop = start + best_split(near - 1, np.ones(1), float(np.median(left[first:stop])) - 1)
        before, after = left[max(drop - 20, 0) : drop], left[drop : drop + 20]
        is_sudden = (
            len(before) and len(after) and np.median(before) > 0.85 and np.median(before) - np.median(after) > 0.25
        )
        return drop if is_sudden else start


def _sunny(record: Record) -> Mask:
    """Samples in good light while the array runs. Modules under snow stay cold with a sound sensor."""
    poa = values(record.ds, "poa_global")
    bright = poa > (400 if record.timeline.is_subdaily else 0.3 * np.nanquantile(poa, 0.95))
    gain = ratio(values(record.ds, "power"), np.where(bright, poa, 0))
    return np.asarray(gain > 0.5 * np.quantile(gain[gain > 0], 0.8) if (gain > 0).any() else gain > 0)


def _of_its_best(rise: Floats, years: Floats) -> Floats:
    """The rise without its season, as a share of its best year."""
    window = int(len(rise) / np.ptp(years)) | 1
    yearly = rolling_quantile(rise, window)
    sound = rolling_quantile(rise, 31) > 0.6 * np.max(yearly)
    if sound.sum() < 60 or np.max(yearly) <= 0:
        return np.asarray(rise / max(np.quantile(rise, 0.8), 1e-300))
    design = np.column_stack([np.ones(len(rise)), harmonics(years, supported_harmonics(years[sound], 2))])
    shape = rise[sound] / np.maximum(yearly[sound], 0.3 * np.max(yearly))
    rise = rise / np.maximum(design @ huber_fit(design[sound], shape, np.ones(sound.sum()), rounds=4)[0], 0.2)
    whole_years = rolling_quantile(rise, window)[window // 3 : len(rise) - window // 3]
    return np.asarray(rise / max(np.quantile(whole_years, 0.9), 1e-300))
