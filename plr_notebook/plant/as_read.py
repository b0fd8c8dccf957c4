"""What the reader did with the inverters' columns, which a plant's result must not pass over."""

import json

import xarray as xr

from plr_notebook.core.dataset import DC_VARIABLES, Floats, variable_attrs
from plr_notebook.core.finding import findings_of, with_findings

_OF_THE_SUM = ("silent_inverter", "counter_glitch")  # the reader's findings on the plant's power


def with_blank_inverters(ds: xr.Dataset) -> xr.Dataset:
    """The dataset with the inverters whose columns had no value, so that each gets a row and a reason."""
    if "inverter_power" not in ds.variables or "inverter" not in ds.indexes:
        return ds
    if not (blank := _noted(ds, "blank")) or not ds.indexes["inverter"].is_unique:
        return ds
    names = list(ds["inverter"].values)
    return ds.reindex(inverter=names + [name for name in blank if name not in names])


def exchange_notes(ds: xr.Dataset) -> list[str]:
    return [
        f"{later} takes over from {earlier}, so they count as one inverter under the latter's name."
        for later, earlier in _noted(ds, "exchanges")
    ]


def alone(ds: xr.Dataset, power: Floats) -> xr.Dataset:
    """One inverter's power [W] with the plant's weather, and nothing that belongs to the meter or the others."""
    of_the_plant = ["energy_counter", "power_setpoint", "power_expected", *DC_VARIABLES]
    bare = ds.drop_dims("inverter", errors="ignore").drop_vars(of_the_plant, errors="ignore")
    bare = with_findings(bare.assign_attrs(findings="[]"), (f for f in findings_of(ds) if f.kind not in _OF_THE_SUM))
    return bare.assign(power=("time", power, variable_attrs("power", side=ds["power"].attrs.get("side", "unknown"))))


def _noted(ds: xr.Dataset, key: str) -> list:
    return list(json.loads(ds["inverter_power"].attrs.get(key, "[]")))
