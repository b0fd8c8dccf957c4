"""Filters that keep a range of one variable."""

from typing import Literal, Self

import numpy as np
import xarray as xr
from pydantic import model_validator

from plr_notebook.core.dataset import Floats, Mask, values
from plr_notebook.core.errors import NotApplicableError
from plr_notebook.core.step import Filter, setting
from plr_notebook.core.timeline import timeline_of
from plr_notebook.weather.expectation import capacity_w, instant_ratio


def require_subdaily(ds: xr.Dataset) -> None:
    if not timeline_of(ds).is_subdaily:
        raise NotApplicableError("It needs data finer than a day.")


class Range(Filter, abstract=True):
    """A filter between `low` and `high`."""

    low: float
    high: float

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low >= self.high:
            raise ValueError(f"low ({self.low:g}) must be below high ({self.high:g}), or nothing can be kept.")
        return self

    def within(self, column: Floats) -> Mask:
        return (column > self.low) & (column <= self.high)


class Irradiance(Range):
    """Keep a range of plane-of-array irradiance."""

    low: float = setting(
        200.0,
        "In weak light, readings are noisy and power is no longer proportional to irradiance.",
        unit="W/m²",
        low=0,
        high=1200,
    )
    high: float = setting(1200.0, "Higher values are cloud edges or sensor faults.", unit="W/m²", low=100, high=2000)

    def apply(self, ds: xr.Dataset) -> Mask:
        require_subdaily(ds)
        return self.within(values(ds, "poa_global"))


class PowerRange(Range):
    """Keep a range of power, as a fraction of the nameplate."""

    low: float = setting(0.01, "Drops nights and outages; 0 keeps all positive power.", unit="× kWp", low=0, high=1)
    high: float = setting(1.2, "Drops spikes.", unit="× kWp", low=0.1, high=10)

    def apply(self, ds: xr.Dataset) -> Mask:
        fraction = values(ds, "power") / capacity_w(ds)
        # A mean over whole days includes the nights, so a threshold for instants would take every winter.
        return self.within(fraction) if timeline_of(ds).is_subdaily else (fraction > 0) & (fraction <= self.high)


class Temperature(Range):
    """Keep a range of temperature."""

    low: float = setting(-40.0, "Coldest to keep.", unit="°C", low=-60, high=80)
    high: float = setting(100.0, "Hottest to keep.", unit="°C", low=-20, high=130)
    of: Literal["temp_module", "temp_air"] = setting("temp_module", "Which temperature.")

    def apply(self, ds: xr.Dataset) -> Mask:
        return self.within(values(ds, self.of))


class RatioRange(Range):
    """Keep a range of the instantaneous performance ratio."""

    low: float = setting(0.0, "Lowest ratio to keep.", low=0, high=1)
    high: float = setting(1.0, "Highest ratio to keep.", low=0.5, high=100)

    def apply(self, ds: xr.Dataset) -> Mask:
        return np.asarray(self.within(instant_ratio(ds)))
