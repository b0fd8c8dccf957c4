"""The check at the door: code further in trusts the dataset."""

from typing import Protocol

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.core.dataset import READY, VARIABLES, Floats, values, variable_attrs
from plr_notebook.core.display import Reportable
from plr_notebook.core.errors import PLRError
from plr_notebook.core.members import on_its_own
from plr_notebook.core.timeline import DAY, MONTH, nominal_step, timeline_of, with_day_zone

MAX_GRID_SAMPLES = 40_000_000  # 76 years of minutes

_SPELLINGS = {"W/m²": "W/m2", "W/m^2": "W/m2", "W m-2": "W/m2", "°C": "degC", "C": "degC", "m s-1": "m/s"}
_SPELLINGS |= dict.fromkeys(("°", "deg", "degrees"), "degree")
_WATTS = {"W": 1.0, "kW": 1e3, "MW": 1e6}


class Analysed(Protocol):
    """A result, which keeps the dataset that it came from."""

    @property
    def data(self) -> xr.Dataset: ...


def checked(ds: object, *, needs: str | None = "power") -> xr.Dataset:
    """`ds`, or a result's data, on its regular grid with float variables in our units; or a refusal."""
    if isinstance(ds, Reportable):
        ds = getattr(ds, "data", ds)
        if isinstance(ds, xr.Dataset):
            require_measured_power(ds)
    if not isinstance(ds, xr.Dataset):
        raise PLRError(f"Expected a dataset, not {type(ds).__name__}. Pass it through plr.read(...) first.")
    if not isinstance(ds.indexes.get("time"), pd.DatetimeIndex):
        raise PLRError("The dataset has no `time` dimension of timestamps. Build it with plr.read(...).")
    ds = on_its_own(ds)
    if ds.sizes["time"] < 2:
        raise PLRError(f"The dataset has {ds.sizes['time']} time steps. Check the file, or the period you selected.")
    whole = _on_grid(ds.assign({name: _in_our_units(ds, name) for name in VARIABLES if name in ds.data_vars}))
    if "power_expected" in whole.data_vars:
        whole = whole.assign(power_expected=in_watts(whole.variables["power_expected"], whole))
    if "kept" in whole.data_vars and whole["kept"].dtype.kind != "b":
        whole = whole.assign(kept=_as_flags(whole.variables["kept"]))
    if needs:
        values(whole, needs)
    return with_day_zone(whole)


def require_measured_power(ds: xr.Dataset) -> None:
    if READY in ds.variables:
        raise PLRError("This needs measured power, and the result is that of a ready series of performance ratios.")


def in_watts(expected: xr.Variable, ds: xr.Dataset) -> xr.Variable:
    """Expected power from the unit that a model gives it in: power, or energy in each interval of `ds`."""
    units = str(expected.attrs["units"])
    if units == "W":
        return expected
    factor: Floats | float
    if _SPELLINGS.get(units, units) == "W/m2":  # xarray hands the unit of irradiance on to a product of it
        factor, note = 1.0, "Expected power is labelled W/m², and is taken as W."
    elif units.removesuffix("h") in _WATTS:
        factor = _WATTS[units.removesuffix("h")] / (timeline_of(ds).hours if units.endswith("h") else 1)
        note = f"Expected power is converted from {units} to W."
    else:
        raise PLRError(f"power_expected must be in W, kW or MW, or in Wh, kWh or MWh per interval, not in {units!r}.")
    return xr.Variable(expected.dims, expected.values * factor, {**expected.attrs, "units": "W", "note": note})


def _as_flags(flags: xr.Variable) -> xr.Variable:
    """`where`, arithmetic and `resample` turn True and False into numbers. Only what was True throughout stays so."""
    numbers = np.nan_to_num(np.asarray(flags.values, float))
    return flags.copy(data=(numbers > 0) & (numbers == numbers.max()))


def _in_our_units(ds: xr.Dataset, name: str) -> xr.Variable:
    variable, units = ds.variables[name], VARIABLES[name][0]
    found = variable.attrs.get("units", units)
    if name == "power_expected":
        units = found  # it is converted once the grid is known
        if variable.dims != ("time",):
            raise PLRError(
                f"power_expected lies along {', '.join(map(str, variable.dims)) or 'no dimension'}, and not along "
                "time alone. Add it with ds.plr.assign_expected(series), which aligns it."
            )
    elif _SPELLINGS.get(found, found) != units:
        raise PLRError(f"{name} must be in {units}, not {found!r}. Convert it, then set its attrs['units'].")
    if variable.dtype.kind not in "fiu" or (variable.dims != ("time",) and not name.startswith("inverter_")):
        raise PLRError(f"{name} must be numbers over time alone. Select one system, or build it with plr.read(...).")
    column = np.asarray(variable.values, dtype=float)
    if np.isinf(column).any():
        column = np.where(np.isinf(column), np.nan, column)
    attrs = {**variable_attrs(name), **variable.attrs, "units": units}
    if name == "power_expected":  # its attributes may be those of the variable that it was computed from
        attrs |= {"long_name": VARIABLES[name][1], "origin": "modelled"}
    return xr.Variable(variable.dims, column, attrs)


def _on_grid(ds: xr.Dataset) -> xr.Dataset:
    """Put back the rows that a selection such as `dropna` took out."""
    stamps = pd.DatetimeIndex(ds.indexes["time"])
    if stamps.tz is not None or stamps.unit != "ns":
        stamps = (stamps if stamps.tz is None else stamps.tz_convert(None)).as_unit("ns")
        ds = ds.assign_coords(time=stamps.to_numpy())
    gaps = np.diff(stamps.asi8)
    if gaps[0] > 0 and (gaps == gaps[0]).all():
        return ds
    if stamps.hasnans or not stamps.is_unique:
        raise PLRError("The dataset has missing or repeated timestamps. Build it with plr.read(...).")
    ds = ds.sortby("time")
    stamps = stamps.sort_values()
    grid = _grid_through(stamps, timeline_of(ds).zone)
    if not stamps.isin(grid).all():
        raise PLRError("The dataset's timestamps lie on no regular grid. Pass it through plr.read(ds.to_dataframe()).")
    flags = {name: False for name, variable in ds.data_vars.items() if variable.dtype.kind == "b"}
    return ds if len(grid) == len(stamps) else ds.reindex(time=grid.to_numpy(), fill_value=flags)


def _grid_through(stamps: pd.DatetimeIndex, zone: str) -> pd.DatetimeIndex:
    closest = int(np.diff(stamps.asi8).argmin())
    step = nominal_step(stamps[closest : closest + 2])
    if (stamps[-1] - stamps[0]) / step > MAX_GRID_SAMPLES:
        raise PLRError(
            f"A grid of {step} from {stamps[0]} to {stamps[-1]} exceeds {MAX_GRID_SAMPLES:,} samples. "
            "Select a shorter period, or average to a longer step."
        )
    if step < DAY:
        return pd.date_range(stamps[0], stamps[-1], freq=step, unit="ns")
    # Calendar days and months differ in length, so only the absent ones are made anew.
    local = stamps.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    unit = "M" if step == MONTH else "D"
    present = (local + pd.Timedelta(hours=2)).to_period(unit)
    every = pd.period_range(present[0], present[-1], freq=unit)[:: 1 if step == MONTH else round(step / DAY)]
    absent = every.difference(present).to_timestamp()
    added = absent.tz_localize(zone, ambiguous=np.ones(len(absent), bool), nonexistent="shift_forward")
    return stamps.union(added.tz_convert(None).as_unit("ns"))
