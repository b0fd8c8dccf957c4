"""Shade that grows with the years, on the array or on its irradiance sensor."""

import calendar

import numpy as np

from plr_notebook.audit.checks.base import Check
from plr_notebook.audit.periods import evidence, finding
from plr_notebook.audit.record import Record
from plr_notebook.audit.repairs import month_and_hour
from plr_notebook.core.dataset import Floats, Mask, has, values
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import group_mean, group_quantile, group_sum, ratio
from plr_notebook.core.settings import setting
from plr_notebook.core.timeline import HOUR


class ShadingCheck(Check):
    """In sunshine, each hour of each month is compared with the other hours of the same days, year after year."""

    kinds = ("shading",)

    plain: float = setting(0.10, "The loss over the record that names an hour as shaded.", unit="log ratio")
    beside: float = setting(0.02, "A smaller loss counts next to a shaded hour.", unit="log ratio")
    z_score: float = setting(3.5, "There are some hundred hours to test.", unit="standard errors")
    fewest_hours: int = setting(4, "An obstacle shades the same hour in neighbouring months.", unit="hours of the year")
    sunny: float = setting(0.75, "Shade matters only in direct light.", unit="of the hour's clear sky")

    def detect(self, record: Record) -> list[Finding]:
        timeline = record.timeline
        if timeline.step > HOUR or timeline.years[-1] < 2.9 or record.clear is None:
            return []
        cell, month = month_and_hour(timeline), timeline.periods("month")[0]
        log_ratio = self._log_ratio(record, cell)
        use = np.flatnonzero(np.isfinite(log_ratio))
        table = group_quantile(month[use] * 24 + cell[use] % 24, log_ratio[use], 24 * (month[-1] + 1)).reshape(-1, 24)
        table[
            np.bincount(month[use] * 24 + cell[use] % 24, minlength=table.size).reshape(-1, 24)
            < 3 * (HOUR / timeline.step) ** 0.5
        ] = np.nan
        by_year = _by_year(table, timeline.days[0].month - 1)
        change, error = _change_over_the_record(by_year)
        found = []
        for sign, channel in ((-1, record.named("power")), (1, record.named("poa_global"))):
            shaded = self._shaded(sign * change, error)
            if channel and shaded.any():
                found.append(
                    _finding(
                        record, channel.name, shaded, sign * change, np.where(shaded.ravel()[cell], log_ratio, np.nan)
                    )
                )
        return found[:1]

    def _log_ratio(self, record: Record, cell: np.ndarray) -> Floats:
        """Power over irradiance in sunshine or, without irradiance, power on clear days."""
        power = values(record.ds, "power")
        usable = (power > 0) & ~np.logical_or.reduce([np.zeros(len(power), bool), *record.left_out.values()])
        usable &= ~record.days_with("inverter_outage")[record.codes]
        if has(record.ds, "poa_global"):
            poa = values(record.ds, "poa_global")
            lit = np.flatnonzero(poa > 200)
            usable &= (poa > 200) & (poa > self.sunny * group_quantile(cell[lit], poa[lit], 288, 0.9)[cell])
            return np.log(np.where(usable, ratio(power, poa), np.nan))
        assert record.clear
        usable &= np.isfinite(record.clear.index.log)[record.codes] & (power > 0.1 * np.nanmax(power))
        return np.log(np.where(usable, power, np.nan))

    def _shaded(self, loss: Floats, error: Floats) -> Mask:
        """Patches of month and hour that hold enough plainly shaded hours, with their fringes."""
        from scipy.ndimage import label

        plain = (loss > self.plain) & (loss > self.z_score * error)
        patches, count = label(np.tile((loss > self.beside) & (loss > error), (2, 1)), np.ones((3, 3)))
        hours = np.bincount(patches.ravel(), np.tile(plain, (2, 1)).ravel(), count + 1)
        shaded = (hours >= self.fewest_hours)[patches] & (patches > 0)
        return np.asarray(shaded[:12] | shaded[12:])


def _by_year(table: Floats, first_month: int) -> Floats:
    """(year, month, hour), each value against its own mean over the years and against the month's steadiest hours."""
    table = np.pad(table, ((first_month, -(first_month + len(table)) % 12), (0, 0)), constant_values=np.nan).reshape(
        -1, 12, 24
    )
    cell, month = np.tile(np.arange(288), len(table)), np.repeat(np.arange(12 * len(table)), 24)
    apart = table.ravel() - group_mean(cell, table.ravel(), 288)[cell]
    return np.asarray((apart - group_quantile(month, apart, 12 * len(table))[month]).reshape(table.shape))


def _change_over_the_record(by_year: Floats) -> tuple[Floats, Floats]:
    """For each month and hour, the change from the first year to the last along a line, and its standard error."""
    cell, seen = np.tile(np.arange(288), len(by_year)), by_year.ravel()
    year = np.where(np.isnan(seen), np.nan, np.repeat(np.arange(len(by_year)), 288))
    year, seen = (column - group_mean(cell, column, 288)[cell] for column in (year, seen))
    count, spread = group_sum(cell, np.isfinite(seen), 288), group_sum(cell, year**2, 288)
    slope = ratio(group_sum(cell, year * seen, 288), np.where(count >= 3, spread, 0))
    variance = ratio(group_sum(cell, (seen - slope[cell] * year) ** 2, 288), count - 2)
    typical = np.nanmedian(variance) if np.isfinite(variance).any() else 0
    span = np.sqrt(12 * ratio(spread, count))
    return (slope * span).reshape(12, 24), (span * np.sqrt(ratio(np.maximum(variance, typical), spread))).reshape(
        12, 24
    )


def _finding(record: Record, channel: str, shaded: Mask, loss: Floats, log_ratio: Floats) -> Finding:
    months, hours = np.nonzero(shaded)
    worst = np.unravel_index(np.argmax(np.where(shaded, loss, 0)), loss.shape)
    percent = -100 * np.expm1(-loss[worst])
    message = (
        f"Shade on {'the array' if channel == 'power' else 'the irradiance sensor'} grows over the years, at times "
        f"between {hours.min()}:00 and {hours.max() + 1}:00 in {len(set(months))} months of the year. It is worst "
        f"around {worst[1]}:30 in {calendar.month_name[int(worst[0]) + 1]}, where {percent:.0f} % more is lost at the "
        "end of the record than at its start."
    )
    daily = np.exp(group_mean(record.codes, log_ratio - np.nanmedian(log_ratio), record.size))
    shown = evidence(record.timeline, "Performance in the shaded hours [% of its median]", 100 * daily)
    cells = tuple(zip((months + 1).tolist(), hours.tolist(), strict=True))
    return finding("shading", record.timeline, (0, record.size), percent, message, shown, channel, hours=cells)
