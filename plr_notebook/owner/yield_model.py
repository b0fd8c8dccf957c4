"""The yield model that a plant was financed on: an hourly simulation, or twelve monthly values."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.core.dataset import has, values, with_values
from plr_notebook.core.errors import PLRError
from plr_notebook.core.files import note_input
from plr_notebook.core.grouping import group_mean, group_sum
from plr_notebook.core.timeline import timeline_of
from plr_notebook.core.validation import checked
from plr_notebook.owner.monthly_budget import monthly_budget, rows_in, rows_of
from plr_notebook.readers.read import read
from plr_notebook.readers.reading import UnreadableError, reading_of

IRRADIATION = {"poa_global": "poa", "ghi": "ghi"}  # a dataset's variable → its column in `YieldModel.monthly`

_MONTHS = pd.date_range("2001", periods=12, freq="MS")
_SMALL_FILE = 2_000_000  # bytes; a workbook of twelve rows may hold a logo
_LEAST_COVER = 0.9  # of a month's hours
_PVSYST_ENERGY = ("egrid", "eoutinv")
_PVSYST_WEATHER = {"globinc", "globhor", "globeff"}
_MOST_NAMED = 12  # columns, in a refusal


@dataclass(frozen=True, eq=False)
class YieldModel:
    name: str
    monthly: pd.DataFrame  # by month from 1: `energy_kwh`, and `poa` and `ghi` [kWh/m²] if the model has them
    series: xr.Dataset | None  # power and weather, if the model has more than monthly values
    notes: tuple[str, ...]


def read_model(source: Any, unit: str | None = None) -> YieldModel:
    """Whatever `against_model` takes for a model. `unit` is that of monthly energies."""
    is_path = isinstance(source, str | os.PathLike)
    name = Path(source).name if is_path else "The budget"
    rows = (
        rows_in(_content_if_small(source)) if is_path else None if isinstance(source, xr.Dataset) else rows_of(source)
    )
    if rows is not None:
        monthly, notes = monthly_budget(rows, name, unit)
        return YieldModel(name if is_path else "twelve monthly values", monthly, None, tuple(notes))
    if unit is not None:
        raise PLRError("unit is for monthly values. For a series, pass plr.read(file, units={'power': 'kW'}).")
    name = name if is_path else "The model"
    series, notes = (checked(source, needs=None), []) if isinstance(source, xr.Dataset) else _series(source, name)
    if not has(series, "power") or not (values(series, "power") > 0).any():
        raise _no_energy(name, reading_of(series).columns if "reading" in series.attrs else ())
    if timeline_of(series).years[-1] > 1.5:
        notes.append("The model covers several years, and each month's budget is their mean.")
    return YieldModel(name if is_path else "a simulated series", _typical_months(series, name), series, tuple(notes))


def _content_if_small(path: Any) -> bytes:
    file = Path(path).expanduser()
    note_input(file)
    try:
        return file.read_bytes() if file.stat().st_size < _SMALL_FILE else b""
    except OSError as error:
        raise PLRError(f"Cannot open the yield model {path}: {error.strerror}. Check the path.") from None


def _series(source: Any, name: str) -> tuple[xr.Dataset, list[str]]:
    """PVsyst's columns are named here, since it lists many powers that are losses."""
    ds: xr.Dataset | UnreadableError
    try:
        ds = read(source)
        listed, used = reading_of(ds).columns, {column for _, column, *_ in reading_of(ds).decisions}
    except UnreadableError as refusal:
        ds, listed, used = refusal, refusal.columns, set()
    headers = {re.sub(r"[\[(].*|[^a-z]", "", header.lower()): header for header in listed}
    energy = next((key for key in _PVSYST_ENERGY if key in headers), None)
    if energy is None:
        if _PVSYST_WEATHER & set(headers):
            raise _no_energy(name, listed)
        if isinstance(ds, UnreadableError):
            raise ds
        return ds, []
    wanted = {"power": headers[energy]} | ({"temp_module": headers["tarray"]} if "tarray" in headers else {})
    if isinstance(ds, UnreadableError) or not set(wanted.values()) <= used:
        ds = read(source, columns=wanted)
    note = f"{name} has no E_Grid, so its budget is the inverters' output, before the losses on the way to the meter."
    if energy == "egrid" and "esolar" in headers:
        used_on_site = np.nan_to_num(values(read(source, columns={"power": headers["esolar"]}), "power"))
        note = f"{name} has self-consumption or storage, so its production is E_Grid plus E_Solar."
        return with_values(ds, power=values(ds, "power") + used_on_site), [note]
    return ds, [note] * (energy != "egrid")


def _no_energy(name: str, columns: tuple[str, ...]) -> PLRError:
    more = f" and {len(columns) - _MOST_NAMED} more" * (len(columns) > _MOST_NAMED)
    only = f", only {', '.join(map(repr, columns[:_MOST_NAMED]))}{more}" if columns else ""
    return PLRError(
        f"{name} has no energy column with values{only}. From PVsyst, export E_Grid with GlobInc and T_Amb. "
        "In another layout, head the energy's column E_Grid, with its unit."
    )


def month_of_year(ds: xr.Dataset) -> np.ndarray:
    """For each sample, its calendar month from 0."""
    return np.asarray(timeline_of(ds).local.month.to_numpy() - 1, np.intp)


def _typical_months(ds: xr.Dataset, name: str) -> pd.DataFrame:
    month, hours, whole = month_of_year(ds), timeline_of(ds).hours, 24.0 * _MONTHS.days_in_month.to_numpy()
    covered = group_sum(month, hours * np.isfinite(values(ds, "power")), 12) / whole
    if (covered < _LEAST_COVER).any():
        lacking = ", ".join(_MONTHS.month_name()[covered < _LEAST_COVER])
        raise PLRError(f"{name} lacks energy for much of {lacking}. Export the whole simulated year.")
    names = {ours: column for ours, column in {"power": "energy_kwh", **IRRADIATION}.items() if has(ds, ours)}
    columns = {column: group_mean(month, values(ds, ours), 12, hours) * whole / 1000 for ours, column in names.items()}
    return pd.DataFrame(columns, pd.RangeIndex(1, 13, name="month"))
