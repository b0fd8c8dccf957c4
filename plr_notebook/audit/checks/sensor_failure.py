"""Irradiance sensors that are dead, fade in and out, or read far below the other channels.

No channel can show much more light than there is. So where a sensor falls far below the array or another sensor,
against what they showed on its last and next clear days, it is the one at fault.
"""

import numpy as np
import pandas as pd

from plr_notebook.audit.checks.base import Check
from plr_notebook.audit.clearness import log_clearness
from plr_notebook.audit.periods import RowRange, evidence, finding, periods
from plr_notebook.audit.polar_night import polar_night
from plr_notebook.audit.record import IRRADIANCE, Channel, Record
from plr_notebook.core.dataset import Floats, Mask
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import (
    MAD_TO_SIGMA,
    group_max,
    group_mean,
    group_quantile,
    group_sum,
    ratio,
    robust_sigma,
    rolling_quantile,
)
from plr_notebook.core.regression import harmonics, huber_fit, supported_harmonics
from plr_notebook.core.settings import setting
from plr_notebook.core.timeline import DAY, HOUR
from plr_notebook.core.units import peak_of
from plr_notebook.metrics.clear_sky_detection import day_slots
from plr_notebook.metrics.daily_performance import row_years


class SensorFailureCheck(Check):
    kinds = ("sensor_failure",)

    deficit: float = setting(0.11, "Dirt and another plane part two sound channels by less.", unit="log ratio")
    z_score: float = setting(4.5, "The same, for channels that agree less well.", unit="standard deviations")
    dead: float = setting(1.2, "So far below the others, a sensor has failed whatever they do.", unit="log ratio")
    recovered: float = setting(0.2, "A failure lasts until this much of its limit is left.", unit="fraction")
    haze: float = setting(0.06, "A clear day may be this far below the best.", unit="log ratio")
    largest_gain: float = setting(0.2, "Drift and steps move a working sensor by less.", unit="log ratio")
    dullest: float = setting(-1.2, "On duller days, offsets decide the ratio.", unit="log clearness")
    lowest_noon: float = setting(15, "A lower sun parts two planes faster than a yearly curve follows.", unit="°")
    fewest_days: int = setting(7, "Snow or frost may cover a sensor for fewer.", unit="days")
    bridge: int = setting(60, "A sensor that fails again within this time has not recovered.", unit="days")
    weakest_peak: float = setting(100, "A sensor that never reads more has seen no sun.", unit="W/m²")

    def detect(self, record: Record) -> list[Finding]:
        if record.timeline.step > DAY:
            return []
        sensors = record.of_variable(*IRRADIANCE)
        signals = {each.name: _above_the_night(record, each.values) for each in sensors}
        found, low_sun = [], polar_night(record, self.lowest_noon)
        for sensor in sensors:
            others = [signals[each.name] for each in sensors if each is not sensor]
            deficit, least = self._deficit(record, signals[sensor.name], others)
            # A satellite errs by far more under cloud, and can only fail outright. So can any sensor in under a
            # year, which is too short to learn how the seasons part two planes.
            least = np.where(low_sun | (not sensor.is_measured or record.size < 365), self.dead, least)
            has_data = np.bincount(record.codes, np.isfinite(sensor.values), record.size) > 0
            found += [
                _finding(record, sensor, rows, deficit, has_data) for rows in self._periods(deficit, least, has_data)
            ]
        return found

    def _deficit(self, record: Record, signal: Floats, others: list[Floats]) -> tuple[Floats, Floats]:
        """For each day, how far the sensor is below the array or, where that gives too little, the other sensors.

        Second comes the least deficit that the weather cannot explain.
        """
        years, logged = row_years(record.timeline), np.isfinite(signal)
        twilight = np.where(polar_night(record), np.nan, 0)
        own = log_clearness(group_sum(record.codes, signal, record.size) + twilight, years)
        weakest = self.weakest_peak / (1 if record.timeline.is_subdaily else 4)
        sees_the_sun = group_max(record.codes, signal, record.size) > weakest / 2
        clear = self._clear_days(own) & sees_the_sun & (peak_of(signal) > weakest)
        deficit, least = np.full(record.size, np.nan), np.full(record.size, self.dead)
        is_dull = np.zeros(record.size, bool)
        for column in (np.maximum(record.channels["power"].values, 0), *others):
            whole, shared = (group_sum(record.codes, part, record.size) for part in (column, column * logged))
            share = ratio(shared, whole)
            witness = log_clearness(whole + twilight, years) + np.log(np.where(share > 0.5, share, np.nan))
            open_days = np.isnan(deficit) & (witness > self.dullest)
            if open_days.sum() >= self.fewest_days:
                against, limit = (
                    self._against(own, witness, clear, years) if clear.any() else (2 * self.dead, self.dead)
                )
                deficit, least = np.where(open_days, against, deficit), np.where(open_days, limit, least)
                # Where the array finds the day as dull as the sensor does, a sensor in another plane proves little.
                least = np.where(is_dull, np.maximum(least, self.dead / 2), least)
            is_dull |= ~open_days & np.isnan(deficit) & (np.abs(witness - own) < self.largest_gain * 2)
        return deficit, least

    def _clear_days(self, own: Floats) -> Mask:
        """Days on which the sensor reads its usual clear-sky total, which drift and steps move. It is sound then."""
        best = rolling_quantile(own, 45, 0.95)
        usual = rolling_quantile(rolling_quantile(best, 301, 1.0), 301, 0.0)
        # A level that the sensor holds for most of the record is its own, even if it reads higher at other times.
        lowest = np.clip(np.nan_to_num(np.nanmedian(np.r_[usual, 0])), -self.dead / 2, 0) - self.largest_gain
        return np.asarray((own > np.clip(usual, lowest, 0) - self.haze) & (own < self.largest_gain))

    def _against(self, own: Floats, witness: Floats, clear: Mask, years: Floats) -> tuple[Floats, Floats]:
        apart, is_lit = own - witness, witness > self.dullest
        anchors = pd.Series(np.where(clear & is_lit, apart, np.nan)).dropna()
        if len(anchors) < 5:
            return np.full(len(own), np.nan), np.full(len(own), self.dead)
        days = np.arange(len(own))
        before = anchors.rolling(15, min_periods=min(8, len(anchors))).median().reindex(days).ffill()
        after = anchors[::-1].rolling(15, min_periods=min(8, len(anchors))).median()[::-1].reindex(days).bfill()
        # The array may have been extended, cleaned or repaired between two clear days, so the lower ratio counts.
        # Beyond the last one, an array that outdoes its own clear days has changed, not the sensor.
        usual = np.fmin(before, after).to_numpy()
        risen = np.nan_to_num(np.maximum(rolling_quantile(witness + usual, 61, 0.95) - self.haze, 0))
        deficit = usual - apart - risen * (before.isna() | after.isna()).to_numpy()
        # Days beside clear ones show how cloud alone parts the two, as it does in another plane or under a limit.
        beside = (np.convolve(clear, np.ones(7), "same") > 0) & is_lit & (np.abs(deficit) < self.dead / 2)
        if beside.sum() < 60:
            return deficit, np.full(len(own), 2 * self.deficit)
        season = np.column_stack([np.ones(len(own)), harmonics(years, supported_harmonics(years[beside], 2))])
        cloud = np.nan_to_num(np.clip(witness + usual, self.dullest, -self.haze) + self.haze)
        design = np.column_stack([season * cloud[:, None], season * np.maximum(cloud, -0.2)[:, None]])
        deficit = deficit - design @ huber_fit(design[beside], deficit[beside], np.ones(beside.sum()), rounds=4)[0]
        month = (years % 1 * 12).astype(np.intp)
        scatter = MAD_TO_SIGMA * group_quantile(month[beside & ~clear], np.abs(deficit[beside & ~clear]), 12)
        scatter = np.fmax(scatter, robust_sigma(deficit[beside]))[month]
        # What the array loses on clear days, to a limit or to shade, it may not lose under cloud.
        lost = np.nan_to_num(usual - rolling_quantile(usual, 731, 0.1)) * (cloud < 0)
        explained = np.maximum(lost, 0) + _in_every_year(deficit, years)
        return deficit, np.minimum(np.maximum(self.deficit, self.z_score * scatter) + explained, self.dead)

    def _periods(self, deficit: Floats, least: Floats, has_data: Mask) -> list[RowRange]:
        judged = np.flatnonzero(np.isfinite(deficit))
        if not len(judged):
            return []
        seen, failed = deficit[judged], np.zeros(len(deficit), bool)
        low = (seen > least[judged]) & (rolling_quantile(seen - least[judged], 9) > 0)
        left = seen - self.recovered * least[judged]
        for first, stop in periods(low | (rolling_quantile(left, 5) > 0), bridge=2):
            if (
                low[first:stop].sum() >= self.fewest_days
                or np.sum(seen[first:stop] > self.dead) >= self.fewest_days / 2
            ):
                # The first and last plain days, and the decline and recovery that lie right beside them.
                plain = first + np.flatnonzero(seen[first:stop] > least[judged[first:stop]])
                below = first + np.flatnonzero(left[first:stop] > 0)
                below = below[(below >= plain[0] - self.bridge / 2) & (below <= plain[-1] + self.bridge / 2)]
                # Days too dull to judge belong to a failure that reaches the end of the record.
                failed[
                    judged[below[0]] if below[0] else 0 : judged[below[-1]] + 1 if below[-1] + 1 < len(judged) else None
                ] = True
        with_data = np.flatnonzero(has_data)
        return [
            (int(with_data[first]), int(with_data[stop - 1]) + 1)
            for first, stop in periods(failed[has_data], self.bridge)
        ]


def _in_every_year(deficit: Floats, years: Floats) -> Floats:
    """The deficit that each half month shows year after year. That is the seasons parting two planes."""
    half_month = (years * 24).astype(np.intp)
    medians = group_quantile(half_month, deficit, (half_month[-1] // 24 + 1) * 24).reshape(-1, 24)
    recurring = np.where(np.isfinite(medians).sum(axis=0) > 1, np.fmin.reduce(medians), 0)
    return np.asarray(np.maximum(recurring, 0)[half_month % 24])


def _above_the_night(record: Record, column: Floats) -> Floats:
    """Readings less the night's. What is left of a sensor that shows only noise then sums to nothing."""
    if record.timeline.step > 6 * HOUR:  # no interval lies wholly in the night
        return column
    slot, slots = day_slots(record.timeline)
    noon = float(np.angle(group_sum(slot, column, slots) @ np.exp(2j * np.pi * np.arange(slots) / slots)))
    midnight = round((noon / (2 * np.pi) + 0.5) * slots)
    night = np.flatnonzero(((np.arange(slots) - midnight + slots // 16) % slots <= slots // 8)[slot])
    floor = np.nan_to_num(group_mean(record.codes[night], column[night], record.size))
    has_night = np.bincount(record.codes, np.isfinite(column), record.size) * (record.timeline.step / HOUR) > 20
    return column - (floor * has_night)[record.codes]


def _finding(record: Record, sensor: Channel, rows: RowRange, deficit: Floats, has_data: Mask) -> Finding:
    share = 100 * np.exp(-deficit)
    low, middle, high = (
        np.nanquantile(share[slice(*rows)], [0.1, 0.5, 0.8]) if np.isfinite(share[slice(*rows)]).any() else (0, 0, 0)
    )
    if high < 25:
        what = "is dead {when}: it hardly responds to the light that the other channels show"
    elif high - low > 20:
        what = f"fades in and out {{when}}, down to {low:.0f} % of what the other channels show"
    else:
        what = f"reads only {middle:.0f} % of what the other channels show {{when}}"
    shown = evidence(record.timeline, f"{sensor.title} against the other channels [%]", np.minimum(share, 150))
    message = f"The sensor for {sensor.spoken} {what}."
    return finding("sensor_failure", record.timeline, rows, has_data[slice(*rows)].sum(), message, shown, sensor.name)
