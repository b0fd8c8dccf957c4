"""A ready series of performance ratios, as a dataset and a recipe that the runner can take.

The series stands in for power as well, so that the grade, the ledger and a saved run need no second form.
"""

import re

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.analysis.recipe import Recipe
from plr_notebook.core.dataset import READY, make_dataset, site_of
from plr_notebook.core.errors import PLRError
from plr_notebook.core.series import Aggregation
from plr_notebook.core.step import Step
from plr_notebook.core.timeline import DAY, MONTH, PERIOD_LENGTH, Period
from plr_notebook.filters.periods import Exclude
from plr_notebook.metrics.given import READY_WEIGHT, READY_YEARS, ReadySeries

_RATIO_UNITS = ("1", "-", "%", "percent")
_RATIO_NAME = re.compile(r"(?<![a-z])(pr|pi)(?![a-z])|(?<![a-z])ratio|perf|normali[sz]ed", re.IGNORECASE)
_POWER_NAME = re.compile(r"power|energy|yield|(?<![a-z])([km]?wh?|p|pac|pdc)(?![a-z])", re.IGNORECASE)
_USUAL_RATIO = (0.3, 1.3)
_NOTE = (
    "The data are a ready series ({}), so no fault in power or sensors is looked for, and the recipe's filters and "
    "metric do not apply. The grade counts the series' values, and energies have no meaning."
)


def is_ratio(series: xr.DataArray) -> bool:
    """By its unit, or else its name, or else values near 1 with no nights among them."""
    if "period" in series.attrs or "years" in series.coords:  # a metric's output, in whatever unit
        return True
    name, units = str(series.name or ""), series.attrs.get("units")
    if _RATIO_NAME.search(name) and not re.search(r"\b[km]?wh?\b", name, re.IGNORECASE):
        return True  # before the unit, which a quotient inherits from power
    if units or _POWER_NAME.search(name):
        return units in _RATIO_UNITS
    known = series.values[np.isfinite(series.values)]
    if not len(known):
        return False
    low, middle = np.quantile(known, [0.25, 0.5])
    return bool(_USUAL_RATIO[0] < low and middle < _USUAL_RATIO[1])


def is_ready(ds: xr.Dataset) -> bool:
    return READY in ds.variables


def ready_dataset(series: xr.DataArray) -> xr.Dataset:
    """The times of `series` are local, as those of a metric are."""
    table, period, remark = _by_period(_table_of(series))
    is_metric, ratios = "period" in series.attrs, table[READY]
    if not ratios.median() > 0:
        raise PLRError("The series is mostly zero or below, and a performance ratio is positive. Check the column.")
    is_percent = series.attrs.get("units") in ("%", "percent") or 10 < ratios.median() < 200
    attrs = {"units": "%" if is_percent else "1", "long_name": "performance ratio", "period": period}
    attrs |= {key: series.attrs[key] for key in ("units", "long_name") if is_metric and key in series.attrs}
    if READY_YEARS in table and _spans_its_record(series, table, period):
        attrs |= {edge: series.attrs[edge] for edge in ("start", "end")}
    else:
        table = table.drop(columns=READY_YEARS, errors="ignore")
    site = site_of(series)
    summer = np.ones(len(table), bool)
    stamps = table.index.tz_localize(site.timezone or "UTC", ambiguous=summer, nonexistent="shift_forward")
    ds = make_dataset(stamps, {"power": ratios}, site)
    ds["power"].attrs.update(long_name="the ready series, in place of power", origin="modelled")
    ds = ds.assign({name: ("time", column.to_numpy(float)) for name, column in table.items()})
    ds[READY].attrs = attrs
    return ds.assign_attrs(input_note=f"{_NOTE.format(attrs['long_name'])} {remark}".strip())


def recipe_for(ds: xr.Dataset, recipe: Recipe) -> Recipe:
    """For a ready series: the recipe's excluded periods, the period of its metric, its decomposition and trend."""
    if not is_ready(ds):
        return recipe
    period: Aggregation = next((getattr(step, "period", "day") for step in recipe.active("metric")), "day")
    steps: list[Step] = [step for step in recipe if step.stage in ("decompose", "trend") or isinstance(step, Exclude)]
    return recipe.with_steps([ReadySeries(period=period), *steps])


def _table_of(series: xr.DataArray) -> pd.DataFrame:
    columns = {READY: series, READY_WEIGHT: series.coords.get("weight"), READY_YEARS: series.coords.get("years")}
    over_time = {name: each.values for name, each in columns.items() if each is not None and each.dims == ("time",)}
    table = pd.DataFrame(over_time, series.indexes["time"].tz_localize(None), dtype=float)
    table = table.replace([np.inf, -np.inf], np.nan)[table.index.notna()].sort_index()
    if table[READY].count() < 2:
        raise PLRError(f"The series has {table[READY].count()} values, too few for a rate. Check the column.")
    return table


def _by_period(table: pd.DataFrame) -> tuple[pd.DataFrame, Period, str]:
    """One row for each day, week or month, labelled by its start. A year's value stands in each of its months."""
    stamps = pd.DatetimeIndex(table.index)
    gaps = np.diff(stamps.unique().to_numpy())
    step = pd.Timedelta(np.quantile(gaps, 0.25, method="lower")) if len(gaps) else DAY
    if step < 0.9 * DAY:
        daily = table[[READY]].where(table[READY] > 0).resample("D").median()
        return daily, "day", "The values are finer than a day, so each day's median is used."
    period = next((name for name, length in PERIOD_LENGTH.items() if abs(step / length - 1) < 0.1), None)
    if period is None:
        raise PLRError(
            f"The series has a value every {step / DAY:.0f} days. Give one for each day, week, month or year."
        )
    starts = stamps.to_period("M").to_timestamp() if step > MONTH / 2 else stamps.normalize()
    if period == "year" and stamps.is_year_end.all():
        starts = stamps.to_period("Y").to_timestamp()
    if not starts.is_unique:
        raise PLRError(f"The series has several values for the {period} of {starts[starts.duplicated()][0]:%Y-%m-%d}.")
    if period == "year":
        months = pd.date_range(starts[0], starts[-1] + pd.DateOffset(months=11), freq="MS")
        return table[[READY]].set_axis(starts).reindex(months, method="ffill", limit=11), period, ""
    grid = pd.date_range(starts[0], starts[-1], freq={"day": "D", "week": "7D", "month": "MS"}[period])
    if not starts.isin(grid).all():
        raise PLRError("The series' weeks do not all start on the same weekday. Give it a regular step.")
    return table.set_axis(starts).reindex(grid), period, ""


def _spans_its_record(series: xr.DataArray, table: pd.DataFrame, period: Period) -> bool:
    """Whether a metric's output still has all its periods, so that its `years` count from its start."""
    if series.attrs.get("period") != period or not {"start", "end"} <= set(series.attrs):
        return False
    start, end = (pd.Timestamp(series.attrs[edge]) for edge in ("start", "end"))
    length = 1.1 * PERIOD_LENGTH[period]
    is_whole = table.index[0] <= start < table.index[0] + length and end <= table.index[-1] + length
    return bool(is_whole and table[READY_YEARS].notna().all())
