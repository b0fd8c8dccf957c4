"""The dataset's contract: its variables, their units and the site that travels with it."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from plr_notebook.core.accessor import register
from plr_notebook.core.errors import NotApplicableError
from plr_notebook.core.site import Site
from plr_notebook.core.site_coordinate import site_of as site_of
from plr_notebook.core.site_coordinate import with_site as with_site

register()  # whoever has one of our datasets has `.plr`

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Codes = NDArray[np.intp]
Array = TypeVar("Array", bound=np.ndarray)
Origin = Literal["measured", "modelled", "imputed"]

# Name → unit and description. Several inverters go in `inverter_power` (time, inverter),
# several sensors in `sensor_<name>` (time, sensor), and `<name>_imputed` marks filled values.
VARIABLES = {
    "power": ("W", "power"),
    "poa_global": ("W/m2", "plane-of-array irradiance"),
    "ghi": ("W/m2", "global horizontal irradiance"),
    "dni": ("W/m2", "direct normal irradiance"),
    "dhi": ("W/m2", "diffuse horizontal irradiance"),
    "temp_module": ("degC", "module temperature"),
    "temp_air": ("degC", "air temperature"),
    "wind_speed": ("m/s", "wind speed"),
    "rain": ("mm", "rain in the interval"),
    "energy_counter": ("Wh", "running energy total at the interval's end"),
    "inverter_power": ("W", "power of each inverter"),
    "power_expected": ("W", "expected power"),
    "power_setpoint": ("W", "the grid operator's limit on power"),
    "poa_rear": ("W/m2", "irradiance on the rear of the modules"),
    "tracker_angle": ("degree", "tracker angle"),
    "dc_voltage": ("V", "DC voltage"),
    "dc_current": ("A", "DC current"),
    "inverter_dc_voltage": ("V", "DC voltage of each inverter"),
    "inverter_dc_current": ("A", "DC current of each inverter"),
    "poa_clear": ("W/m2", "clear-sky plane-of-array irradiance"),
    "poa_sensor": ("W/m2", "measured plane-of-array irradiance, where a model has taken its place"),
}
READY = "ready_series"  # the variable of a dataset that holds performance ratios in place of power
# No loss rate of power depends on these, so a recipe's decisions hold with or without them.
DC_VARIABLES = ("dc_voltage", "dc_current", "inverter_dc_voltage", "inverter_dc_current")


def read_only(array: Array) -> Array:
    """For an array that a cache hands to many callers."""
    array.flags.writeable = False
    return array


def variable_attrs(name: str, origin: Origin = "measured", **extra: str) -> dict[str, str]:
    units, long_name = VARIABLES[name.removeprefix("sensor_")]
    return {"units": units, "long_name": long_name, "origin": origin, **extra}


def make_dataset(time: ArrayLike, variables: Mapping[str, ArrayLike], site: Site) -> xr.Dataset:
    """A dataset of measured variables. `time` is a regular grid of interval starts, in UTC if naive."""
    stamps = pd.DatetimeIndex(time)
    stamps = stamps if stamps.tz is None else stamps.tz_convert(None)
    data = {name: ("time", np.asarray(column, float), variable_attrs(name)) for name, column in variables.items()}
    return with_site(xr.Dataset(data, coords={"time": stamps.as_unit("ns").to_numpy()}), site)


def with_variable(ds: xr.Dataset, name: str, column: ArrayLike, origin: Origin, **extra: str) -> xr.Dataset:
    """A copy with one variable added or replaced; `extra` goes in its attrs, as in method="Sandia"."""
    return ds.assign({name: ("time", np.asarray(column, float), variable_attrs(name, origin, **extra))})


def with_values(ds: xr.Dataset, **columns: ArrayLike) -> xr.Dataset:
    """A copy with new values in existing variables, whose attrs stay."""
    return ds.assign({name: ds.variables[name].copy(data=np.asarray(column)) for name, column in columns.items()})


def has(ds: xr.Dataset, name: str) -> bool:
    """Whether the variable exists and holds at least one value."""
    if name not in ds.variables:
        return False
    column = ds.variables[name].values
    return not (np.isnan(column[::997]).all() and np.isnan(column).all())  # a sample mostly settles it


def values(ds: xr.Dataset, name: str) -> Floats:
    """A variable as an array that must not be written to, or a refusal that says how to supply it."""
    if not has(ds, name):
        present = ", ".join(str(other) for other in ds.data_vars if other in VARIABLES and has(ds, str(other)))
        raise NotApplicableError(
            f"The data have no {VARIABLES.get(name, ('', name))[1]} ({name}), only: {present or 'empty columns'}. "
            f"If the file has it, name its column with columns={{{name!r}: ...}} or under [columns] in the site file."
        )
    return np.asarray(ds.variables[name].values, dtype=float)


def kept(ds: xr.Dataset) -> Mask:
    """The samples that have power and have passed the filters so far."""
    if "kept" in ds.variables:
        return np.asarray(ds.variables["kept"].values, dtype=bool)
    return np.isfinite(values(ds, "power"))


def data_hash(ds: xr.Dataset) -> str:
    """A fingerprint of the times, values and site, blind to how the file was laid out."""
    facts: dict[str, Any] = site_of(ds).model_dump(
        mode="json", exclude_defaults=True, exclude={"name", "columns", "units", "label", "reading"}
    )
    digest = hashlib.sha256(json.dumps(facts, sort_keys=True).encode())
    digest.update(np.ascontiguousarray(ds.variables["time"].values, dtype="<M8[ns]").view("<i8").data)
    numeric = (str(name) for name, variable in ds.data_vars.items() if variable.dtype.kind in "fiub")
    for name in sorted(set(numeric) - set(DC_VARIABLES)):
        column = np.array(ds.variables[name].values, dtype="<f8", order="C")
        column[np.isnan(column)] = np.nan  # NaN has many bit patterns
        digest.update(name.encode())
        digest.update(column.data)
    return digest.hexdigest()
