"""Performance ratios: delivered energy over what the nameplate and the weather promise (IEC 61724-1)."""

from typing import Self

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import Floats, has, kept, site_of, values
from plr_notebook.core.errors import PLRError
from plr_notebook.core.grouping import group_mean, robust_sigma
from plr_notebook.core.step import setting
from plr_notebook.core.timeline import timeline_of
from plr_notebook.metrics.aggregate import PeriodMetric
from plr_notebook.weather.expectation import STC_IRRADIANCE, capacity_note, capacity_w, instant_ratio
from plr_notebook.weather.temperature import TYPICAL_GAMMA, temperature_factor

_CELL_RISE = 3.0  # K above the module's back at 1000 W/m², open rack (King et al., 2004)


def nameplate_power(ds: xr.Dataset) -> Floats:
    """Nameplate scaled by irradiance [W]."""
    return capacity_w(ds) / STC_IRRADIANCE * values(ds, "poa_global")


def fitted_gamma(ds: xr.Dataset) -> float:
    """The temperature coefficient [1/K] at 25 °C, from bright kept samples.

    Each month has its own level, so neither the loss nor the season is taken for temperature.
    """
    poa, temp, ratios = values(ds, "poa_global"), values(ds, "temp_module"), instant_ratio(ds)
    use = kept(ds) & np.isfinite(temp) & (ratios > 0)
    use &= poa >= (np.median(poa[use]) if use.any() else np.inf)
    month = timeline_of(ds).periods("month")[0][use]
    if use.sum() < 100 or np.std(temp[use]) < 1:
        raise PLRError("Too few bright samples, or too even a temperature, to fit gamma. State it in the site.")
    table = np.stack([np.log(ratios[use]), temp[use], np.log(poa[use])])
    weights = np.ones(use.sum())
    for _ in range(4):
        centred = table - [group_mean(month, row, month.max() + 1, weights + 1e-9)[month] for row in table]
        slopes = np.linalg.lstsq((centred[1:] * weights).T, centred[0] * weights)[0]
        residual = centred[0] - slopes @ centred[1:]
        weights = (np.abs(residual) <= 3 * robust_sigma(residual) + 1e-12).astype(float)
    return float(slopes[0] / (1 - slopes[0] * (temp[use].mean() - 25)))


class PerformanceRatio(PeriodMetric):
    """Performance ratio: energy over nameplate times irradiation."""

    name = "pr"

    def apply(self, ds: xr.Dataset) -> xr.DataArray:
        return self.energy_ratio(ds, nameplate_power(ds), units="1", name="performance ratio", note=capacity_note(ds))


class TemperatureCorrected(PeriodMetric, abstract=True):
    """A ratio whose reference allows for temperature."""

    gamma: float | None = setting(
        None, "Temperature coefficient. By default the site's, or else -0.0045.", unit="1/K", low=-0.02, high=0.005
    )
    fit_gamma: bool = setting(False, "Fit the coefficient to the data instead.")

    def resolve(self, ds: xr.Dataset) -> Self:
        return self if self.fit_gamma else self.replace(gamma=self._gamma(ds))

    def corrected(self, ds: xr.Dataset, cell_rise: float, name: str) -> xr.DataArray:
        reference = nameplate_power(ds)
        if not has(ds, "temp_module"):
            raise PLRError(
                f"The {name} needs a module or air temperature, and the data have neither. "
                "Name the column (temp_module or temp_air), or use the metric 'pr' or the recipe 'auto'."
            )
        gamma = self._gamma(ds)
        reference *= temperature_factor(
            values(ds, "temp_module") + cell_rise / STC_IRRADIANCE * values(ds, "poa_global"), gamma
        )
        note = f"{self._gamma_note(ds, gamma)} {capacity_note(ds)}".strip()
        return self.energy_ratio(ds, reference, units="1", name=name, note=note)

    def _gamma(self, ds: xr.Dataset) -> float:
        if self.fit_gamma:
            return fitted_gamma(ds)
        return next(gamma for gamma in (self.gamma, site_of(ds).gamma, TYPICAL_GAMMA) if gamma is not None)

    def _gamma_note(self, ds: xr.Dataset, gamma: float) -> str:
        if self.fit_gamma:
            return f"The temperature coefficient is fitted: {100 * gamma:.3f} %/K."
        assumed = site_of(ds).gamma is None and gamma == TYPICAL_GAMMA
        return f"The site states no temperature coefficient, so {100 * gamma:g} %/K is assumed." if assumed else ""


class CorrectedRatio(TemperatureCorrected):
    """Performance ratio corrected to a module temperature of 25 °C."""

    name = "pr_tcorr"

    def apply(self, ds: xr.Dataset) -> xr.DataArray:
        return self.corrected(ds, 0.0, "temperature-corrected performance ratio")


class PVWatts(TemperatureCorrected):
    """Performance index: energy over the PVWatts expectation at cell temperature (Dobos, 2014)."""

    name = "pvwatts"

    def apply(self, ds: xr.Dataset) -> xr.DataArray:
        return self.corrected(ds, _CELL_RISE, "PVWatts performance index")
