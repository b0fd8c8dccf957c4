"""Tables and estimates as datasets that carry their units."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.core.estimate import Estimate

RATE_UNITS = dict.fromkeys(("plr", "low", "high"), "%/year")


def labelled(table: pd.DataFrame, units: Mapping[str, str] | str, prefix: str = "") -> xr.Dataset:
    """A variable for each column, over the table's index. `units` go by column or index name, or are one for all."""
    units = dict.fromkeys(table.columns, units) if isinstance(units, str) else units
    ds = xr.Dataset.from_dataframe(_plain(table))
    for name, variable in ds.variables.items():
        if variable.dtype == object and name not in ds.coords:  # NetCDF holds no mix of text and NaN
            variable.values = pd.Series(variable.values.ravel()).fillna("").to_numpy(str).reshape(variable.shape)
        if name in units and variable.dtype.kind in "fiu":
            variable.attrs["units"] = units[str(name)]
    return ds.rename({name: f"{prefix}{name}" for name in ds.data_vars})


def scalars(units: str, **numbers: float) -> xr.Dataset:
    return xr.Dataset({name: ((), float(number), {"units": units}) for name, number in numbers.items()})


def with_interval(name: str, value: float, interval: tuple[float, float], level: float, units: str) -> xr.Dataset:
    """`name`, and `name_low` and `name_high`, which carry the interval's level."""
    ends = {
        f"{name}_{end}": ((), float(edge), {"units": units, "level": level})
        for end, edge in zip(("low", "high"), interval, strict=True)
    }
    return scalars(units, **{name: value}).assign(ends)


def rate(estimate: Estimate, name: str = "plr") -> xr.Dataset:
    return with_interval(name, estimate.plr, estimate.interval, estimate.level, "%/year")


def text_variable(text: str, **attrs: str) -> xr.Variable:
    """As an object, it is not copied for each row of a table.

    It is stored as characters: xarray remembers the length of a stored string, and cuts a longer one that joins it.
    """
    return xr.Variable((), np.array(text, dtype=object), attrs, {"dtype": "S1"})


def text_coords(**texts: str) -> dict[str, xr.Variable]:
    """Scalar coordinates, which `xr.concat` keeps for each dataset, where it keeps only the first one's attributes."""
    return {name: text_variable(text) for name, text in texts.items()}


def with_common_names(ds: xr.Dataset) -> xr.Dataset:
    """A table's `low` and `high` also as `plr_low` and `plr_high`, as a system's result has them."""
    ends = {f"plr_{end}": ds.variables[end].copy() for end in ("low", "high") if end in ds.variables}
    for end in ends.values():
        end.attrs["level"] = ds.attrs["level"]
    return ds.assign(ends).set_coords([name for name in ("name", "verdict") if name in ds.variables])


def stacked(by_system: Mapping[Hashable, Any], fill: Mapping[str, object] | None = None) -> Any:
    """Datasets or arrays along `system`, with only the attributes that they agree on."""
    parts = [part.drop_vars("system", errors="ignore") for part in by_system.values()]
    options: dict[str, Any] = {"coords": "different", "compat": "equals", "join": "outer"}
    if isinstance(parts[0], xr.Dataset):
        options |= {"data_vars": "all", "fill_value": dict(fill or {})}
    whole = xr.concat(parts, "system", combine_attrs="drop_conflicts", **options)
    return whole.assign_coords(system=list(by_system))


def merged(*parts: xr.Dataset, **attrs: object) -> xr.Dataset:
    """One dataset that shares no memory with the result. Attributes that are None or empty are left out."""
    whole = xr.merge(parts, join="outer", compat="no_conflicts", combine_attrs="override").copy(deep=True)
    return whole.drop_attrs(deep=False).assign_attrs({key: value for key, value in attrs.items() if value})


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    """With NumPy's types in place of pandas' own, which NetCDF cannot hold."""
    own = (name for name, kind in table.dtypes.items() if isinstance(kind, pd.api.extensions.ExtensionDtype))
    table = table.astype({name: float if pd.api.types.is_numeric_dtype(table[name]) else object for name in own})
    if table.index.nlevels == 1 and pd.api.types.is_string_dtype(table.index):
        table.index = table.index.astype(object)
    return table
