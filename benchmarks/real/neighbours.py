"""Neighbours without a large step, each analysed alone, against the ratios of their powers."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import plr_notebook as plr
from benchmarks.real import changes
from benchmarks.real.systems import load
from plr_notebook.core.regression import huber_fit, line_design
from plr_notebook.core.timeline import YEAR, timeline_of


def _of(region: str, *names: str) -> tuple[str, ...]:
    return tuple(f"{region}/{name}" for name in names)


_ROOFS = _of("san_diego", "BSB_Library", "CSC_Building", "EBU2_A", "ElectricShop", "HopkinsParking", "PriceCenterB")
_ARRAYS = ("madrid1", "madrid5", "madrid6", "madrid13")
# Systems, and the years in which none of them has a large step
GROUPS = (
    (_ROOFS, "2015", "2020-03"),
    (_ROOFS, "2015", "2018-07"),
    (_of("san_diego", "BSB_Library", "EBU2_A", "HopkinsParking", "KeelingA", "KeelingB"), "2016-07", "2020-03"),
    (_ARRAYS, "2013", "2022"),
    (_ARRAYS, "2013", "2017-06"),
    (_ARRAYS, "2017", "2022"),
    (_of("busan", "plant_1", "warehouse", "field"), "2018", "2022-10"),
    (_of("busan", "plant_1", "warehouse", "field", "station"), "2018", "2022-10"),
    (_of("incheon", "carpark", "plant", "susan"), "2019", "2023-04"),
)


def compared(folder: Path, names: tuple[str, ...], start: str, end: str) -> Iterator[dict[str, Any]]:
    """From power alone, and from daily energy. An error is a system's own, less the median of its group."""
    whole = {name: changes.power_alone(load(folder, name)).sel(time=slice(start, pd.Timestamp(end))) for name in names}
    spans = [changes.output_span(ds) for ds in whole.values()]
    first, last = max(span[0] for span in spans), min(span[1] for span in spans)
    shared = {name: ds.sel(time=slice(first, last)) for name, ds in whole.items()}
    energy = pd.DataFrame({name: _bright_days(ds) for name, ds in shared.items()})
    direct = pd.Series({name: _slope(energy[name] - energy[names[0]]) for name in names})
    for form, change in (("power", changes.power_alone), ("daily energy", changes.daily_energy)):
        table = pd.DataFrame({name: _analysed(change(ds)) for name, ds in shared.items()}).T
        for column, error in (("plr", "error"), ("uncorrected", "uncorrected_error")):
            apart = table[column].astype(float) - direct
            table[error] = (apart - apart.median()).abs()
        rows = table.assign(form=form, years=(last - first) / YEAR).rename_axis("system").reset_index()
        yield from rows.to_dict("records")


def _analysed(ds: xr.Dataset) -> dict[str, Any]:
    result = plr.analyze(ds)
    half_width = np.ptp(result.interval) / 2
    return {
        "plr": result.plr,
        "uncorrected": result.uncorrected.plr,
        "half_width": half_width,
        "verdict": result.verdict,
    }


def _bright_days(ds: xr.Dataset) -> pd.Series:
    """The logarithm of each day's energy, where it is over half that of the best nearby days."""
    daily = pd.Series(ds.power.values, timeline_of(ds).local.normalize()).clip(lower=0).groupby(level=0).sum()
    return np.log(daily.where(daily > 0.5 * daily.rolling(31, center=True, min_periods=5).quantile(0.9)))


def _slope(log_ratio: pd.Series) -> float:
    """Of a robust line with a yearly pattern through the monthly medians [%/year]."""
    monthly = log_ratio.resample("MS").median().dropna()
    years = np.asarray((monthly.index - monthly.index[0]) / YEAR)
    return float(100 * huber_fit(line_design(years, 2), monthly.to_numpy(), np.ones(len(years)))[0][1])
