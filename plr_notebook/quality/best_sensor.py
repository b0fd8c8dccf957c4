"""Choosing among several sensors."""

from typing import Self

import xarray as xr

from plr_notebook.core.dataset import with_variable
from plr_notebook.core.errors import PLRError, suggest
from plr_notebook.core.step import Preparation, setting
from plr_notebook.quality.ranges import CHANNELS
from plr_notebook.quality.sensor_checks import best_sensors, checked_sensors

_WEATHER = tuple(name for name in CHANNELS if name != "power")


class BestSensor(Preparation):
    """Where there are several irradiance or temperature sensors, use the one that does best in the sensor checks.

    After an audit, the audit's choice stands unless a sensor is named, and a named one keeps its repairs.
    """

    poa_global: str | None = setting(None, "The plane-of-array sensor to use. By default, the best one.")
    ghi: str | None = setting(None, "The horizontal irradiance sensor to use. By default, the best one.")
    temp_air: str | None = setting(None, "The air temperature sensor to use. By default, the best one.")
    temp_module: str | None = setting(None, "The module temperature sensor to use. By default, the best one.")

    def resolve(self, ds: xr.Dataset) -> Self:
        open_choices = [name for name in _WEATHER if getattr(self, name) is None and f"sensor_{name}" in ds.data_vars]
        if not open_choices or "kept" in ds.variables:  # an audit has chosen already, period by period
            return self
        best = best_sensors(checked_sensors(ds, _WEATHER))
        return self.replace(**{name: best.get(name) for name in open_choices})

    def apply(self, ds: xr.Dataset) -> xr.Dataset:
        chosen = {name: label for name, label in self.resolve(ds) if name in _WEATHER and label is not None}
        for name, label in chosen.items():
            ds = with_variable(ds, name, _column(ds, name, label), "measured", sensor=label)
            ds = ds.drop_vars("irradiance_source", errors="ignore") if name == "poa_global" else ds
        listed = ", ".join(f"{label} for {name}" for name, label in chosen.items())
        return ds.assign_attrs(note=f"The sensors used are {listed}.") if chosen else ds


def _column(ds: xr.Dataset, name: str, label: str) -> xr.DataArray:
    if f"sensor_{name}" not in ds.data_vars:
        raise PLRError(f"best_sensor names {label!r} for {name}, but the data have no choice of {name}. Unset it.")
    several = ds[f"sensor_{name}"].dropna("sensor", how="all")
    labels = [str(found) for found in several["sensor"].values]
    if label not in labels:
        raise PLRError(f"There is no {name} sensor {label!r}. {suggest(label, labels)}")
    return several.isel(sensor=labels.index(label))
