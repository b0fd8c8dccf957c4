"""Whatever `plr.analyze` is given, as the dataset that the runner works on."""

from typing import TypeAlias

import pandas as pd
import xarray as xr

from plr_notebook.analysis.expected_power import expected_note, with_aligned_expected
from plr_notebook.analysis.ready_series import is_ratio, ready_dataset
from plr_notebook.core.dataset import VARIABLES, site_of, with_site
from plr_notebook.core.errors import PLRError
from plr_notebook.core.site_coordinate import carries_site
from plr_notebook.core.validation import checked
from plr_notebook.filters.ledger import KEPT_EARLIER
from plr_notebook.readers.read import read
from plr_notebook.readers.reading import reading_of

Data: TypeAlias = xr.Dataset | xr.DataArray | pd.Series

STEPS = "plr_steps"  # the attribute that names the steps which made an output of the accessor
_EARLIER_STEPS = (
    "The data are the output of earlier steps ({}). They are taken as they are now, with any change since, and "
    "the recipe holds only the later steps."
)


def as_dataset(data: object) -> xr.Dataset:
    """A checked dataset from a dataset, a result, a series of power or a ready series of performance ratios."""
    steps = data.attrs.get(STEPS) if isinstance(data, xr.Dataset | xr.DataArray) else None
    if isinstance(data, pd.Series | xr.DataArray):
        series = _over_time(data)
        data = ready_dataset(series) if is_ratio(series) else _of_power(series, data)
    ds = with_aligned_expected(checked(data))
    if not steps:
        return ds
    ds = ds.drop_vars("removed_by", errors="ignore").drop_encoding()
    if "kept" in ds.variables:
        ds = ds.assign({KEPT_EARLIER: ds.variables["kept"]}).drop_vars("kept")
    ds.attrs.pop(STEPS, None)
    return ds.assign_attrs(input_note=f"{ds.attrs.get('input_note', '')} {_EARLIER_STEPS.format(steps)}".strip())


def input_notes(ds: xr.Dataset) -> list[str]:
    """What was assumed or changed to make the dataset."""
    return [str(ds.attrs.get("input_note", "")), expected_note(ds)]


def _over_time(data: pd.Series | xr.DataArray) -> xr.DataArray:
    if isinstance(data, pd.Series):
        index = data.index.to_timestamp() if isinstance(data.index, pd.PeriodIndex) else data.index
        if not (isinstance(index, pd.DatetimeIndex) and pd.api.types.is_numeric_dtype(data)):
            raise PLRError("The Series must hold numbers over a DatetimeIndex. To have text read, use plr.read(...).")
        data = xr.DataArray(data.to_numpy(float), {"time": index.rename("time")}, "time", data.name, dict(data.attrs))
    if data.ndim != 1 or not isinstance(data.indexes.get(data.dims[0]), pd.DatetimeIndex):
        raise PLRError(
            f"The DataArray needs one dimension, of timestamps, and has {', '.join(map(str, data.dims)) or 'none'}. "
            "Select one system, or use .plr.analyze() for each along `system`."
        )
    name = str(data.name)
    if name in VARIABLES and VARIABLES[name][0] not in ("W", "Wh"):
        raise PLRError(f"This is the {VARIABLES[name][1]}. A loss rate needs power, or a series of performance ratios.")
    if data.dtype.kind not in "fiu":
        raise PLRError(f"The DataArray must hold numbers, not {data.dtype}.")
    return data if data.dims == ("time",) else data.rename({data.dims[0]: "time"})


def _of_power(series: xr.DataArray, given: object) -> xr.Dataset:
    name, units = str(series.name or "power"), series.attrs.get("units")
    if isinstance(given, xr.DataArray) and (units == "W" or (not units and carries_site(series))):
        return with_site(series.to_dataset(name="power"), site_of(series))
    # The reader works out the unit and the zone, and tells energy from power.
    column = f"{name} [{units}]" if units else name
    table = pd.DataFrame({column: series.values}, series.indexes["time"])
    if isinstance(given, xr.DataArray) and table.index.tz is None:
        table = table.tz_localize("UTC")
    site = site_of(series).replace(columns={}, units={}, label=None, reading={})
    try:
        ds = read(table, site, label="start")
    except PLRError:
        ds = read(table, site, label="start", columns={"power": column})
    return ds.assign_attrs(input_note=" ".join(reading_of(ds).notes))
