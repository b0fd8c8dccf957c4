"""What is measured on one real system. Each part gives a row for each trial, with rates in %/year."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import plr_notebook as plr
from benchmarks.accuracy.peers import rdtools_rates
from benchmarks.real import changes
from plr_notebook.analysis.result import Result
from plr_notebook.core.dataset import site_of
from plr_notebook.core.timeline import DAY, HOUR, YEAR, timeline_of

Row = dict[str, Any]

_STEP_TOLERANCE = 30 * DAY


@dataclass(frozen=True, eq=False)
class Record:
    """A dataset with its analysis, against which changed copies are compared."""

    ds: xr.Dataset
    cache: Path | None = None  # for RdTools' results; None leaves RdTools out

    @cached_property
    def result(self) -> Result:
        return plr.analyze(self.ds)

    @cached_property
    def rdtools(self) -> list[float]:
        """The sensor workflow's rate and the ends of its 95 % interval."""
        found = rdtools_rates(self.ds, self.cache)["sensor"] if self.cache else None
        return found[:3] if found else [nan] * 3

    @property
    def years(self) -> float:
        first, last = changes.output_span(self.ds)
        return float((last - first) / YEAR)

    @property
    def is_long(self) -> bool:
        return self.years >= 4

    def moved(self, trial: str, ds: xr.Dataset, step: pd.Timestamp | None = None) -> Row:
        """How far the rate of a changed copy lies from this one's, and whether its `step` was found."""
        other = Record(ds, self.cache)
        row = {"trial": trial, "rdtools_move": abs(other.rdtools[0] - self.rdtools[0])}
        try:
            row["allowed"] = max(0.1, np.ptp(self.result.interval) / 6)
            row["move"] = abs(other.result.plr - self.result.plr)
            edges = [
                edge
                for found in other.result.findings
                if found.kind == "power_step"
                for edge in (found.start, found.end)
            ]
        except plr.PLRError:
            row["move"], edges = np.inf, []
        return row if step is None else row | {"found": any(abs(edge - step) <= _STEP_TOLERANCE for edge in edges)}


def rates(record: Record) -> Iterator[Row]:
    began = time.process_time()
    result, seconds = record.result, time.process_time() - began
    peer, low, high = record.rdtools
    alone = plr.analyze(changes.power_alone(record.ds)) if len(record.ds.data_vars) > 1 else result
    yield {
        "plr": result.plr,
        "half_width": np.ptp(result.interval) / 2,
        "verdict": result.verdict,
        "findings": len(result.findings),
        "other": result.bridge.query("kind == 'other'").effect.sum(),
        "cpu_seconds": seconds,
        "alone_plr": alone.plr,
        "alone_half_width": np.ptp(alone.interval) / 2,
        "rdtools_plr": peer,
        "rdtools_half_width": (high - low) / 2,
    }


def scatter(record: Record) -> Iterator[Row]:
    yield {"audited": scatter_of(record.result.series.to_series()), "plain": scatter_of(plain_ratio(record.ds))}


def trims(record: Record) -> Iterator[Row]:
    for days in (30, 75, -30, -75) if record.years > 2.25 else ():
        trial = f"{abs(days)} days off the {'start' if days > 0 else 'end'}"
        yield record.moved(trial, changes.trimmed(record.ds, days))


def hours(record: Record) -> Iterator[Row]:
    if timeline_of(record.ds).step < HOUR:
        yield record.moved("hourly means", changes.hourly(record.ds))


def hair(record: Record) -> Iterator[Row]:
    if "poa_global" in record.result.selection.ds:
        moved = plr.analyze(record.ds, plr.Recipe.named("auto").change("irradiance", low=200.001))
        yield {"error": abs(moved.plr - record.result.plr)}


def power_steps(record: Record) -> Iterator[Row]:
    alone = Record(changes.power_alone(record.ds))
    for date, factor in zip(changes.step_dates(alone.ds, 5)[1:], (0.8, 0.9, 1.15), strict=False):
        yield alone.moved(f"×{factor} on {date:%Y-%m-%d}", changes.with_step(alone.ds, date, factor), date)


def damage(record: Record) -> Iterator[Row]:
    if record.is_long:
        yield record.moved("blank year", changes.with_blank_year(record.ds))
        if "temp_module" in record.ds or "temp_air" in record.ds:
            yield record.moved("dead thermometer", changes.with_dead_thermometer(record.ds))


def steps(record: Record, dates: int = 7) -> Iterator[Row]:
    for date in changes.step_dates(record.ds, dates) if "poa_global" in record.ds else ():
        yield record.moved(f"×0.9 on {date:%Y-%m-%d}", changes.with_step(record.ds, date, 0.9), date)


def daily_steps(record: Record, dates: int = 7) -> Iterator[Row]:
    daily = Record(changes.daily_energy(record.ds))
    for date in changes.step_dates(daily.ds, dates) if record.is_long else ():
        for factor in (0.67, 0.8, 1.45):
            yield daily.moved(f"×{factor} on {date:%Y-%m-%d}", changes.with_step(daily.ds, date, factor), date)


def further_loss(record: Record) -> Iterator[Row]:
    """The error of the rate once a further −1 %/year is multiplied into the power."""
    (line,), first = record.result.segments, timeline_of(record.ds).start
    years, since = np.linspace(0, (line.end - line.start) / YEAR, 100), (line.start - first) / YEAR
    slope, start = np.polyfit(years, (1 + line.plr / 100 * years) * (1 - 0.01 * (since + years)), 1)
    found = plr.analyze(changes.with_further_loss(record.ds))
    yield {"error": abs(found.plr - 100 * slope / start)}


def against_array_6(record: Record, sixth: Record) -> Iterator[Row]:
    """A Madrid array's rate less that of array 6. The ratio of their powers covers only the years that they share."""
    end = min(changes.output_span(each.ds)[1] for each in (record, sixth))
    own, other = (plr.analyze(each.ds.sel(time=slice(None, end + DAY))).plr for each in (record, sixth))
    yield {"shared_years": own - other, "whole_records": record.result.plr - sixth.result.plr}


PARTS: dict[str, Callable[[Record], Iterator[Row]]] = {
    part.__name__: part
    for part in (rates, further_loss, hair, trims, hours, power_steps, scatter, damage, steps, daily_steps)
}


def scatter_of(daily: pd.Series) -> float:
    """The 90th percentile of the distance from a centred 21-day median [% of that median]."""
    daily = daily.dropna()
    median = daily.rolling("21D", center=True).median()
    return float(100 * (daily / median.where(median > 0) - 1).abs().quantile(0.9))


def plain_ratio(ds: xr.Dataset) -> pd.Series:
    """Each day's temperature-corrected ratio of the raw data, from 200 to 1300 W/m²; without a sensor, its energy."""
    local = timeline_of(ds).local
    table = ds.drop_dims(set(ds.dims) - {"time"}).to_dataframe().set_axis(local.normalize())
    table = table[table.power > 0]
    if "poa_global" not in table:
        return table.power.groupby(level=0).sum()
    table = table[table.poa_global.between(200, 1300)]
    # Without its own thermometer, a module on an open rack is about 30 K above the air in full sun.
    temperature = table.temp_module if "temp_module" in table else table.get("temp_air", 25) + 0.03 * table.poa_global
    expected = table.poa_global * (1 + (site_of(ds).gamma or -0.0045) * (temperature - 25))
    return table.power.where(expected.notna()).groupby(level=0).sum() / expected.groupby(level=0).sum()
