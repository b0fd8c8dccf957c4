"""Predicted power: a model of power is fitted to each period, and read at one reference weather.

The models are Equations 4 to 9 of IEA-PVPS T13-22:2021.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import Codes, Floats, Mask, has, kept, values
from plr_notebook.core.errors import PLRError
from plr_notebook.core.grouping import ratio
from plr_notebook.core.series import make_series, period_codes
from plr_notebook.core.step import Metric, setting
from plr_notebook.core.timeline import timeline_of
from plr_notebook.metrics.conditions import Reference, Weather, in_words, reference_conditions
from plr_notebook.metrics.ratios import fitted_gamma
from plr_notebook.metrics.windows import predict_by_window
from plr_notebook.weather.expectation import STC_IRRADIANCE, capacity_w
from plr_notebook.weather.temperature import temperature_factor


class PredictedPower(Metric, abstract=True):
    """A power model fitted period by period."""

    label: ClassVar[str]
    needs: ClassVar[tuple[str, ...]] = ("poa_global", "temp_module")
    may_use: ClassVar[tuple[str, ...]] = ()

    period: Literal["day", "week", "month"] = setting("month", "One fit for each of these.")
    conditions: Reference = setting("mean", "Where each fit is read: the kept samples' mean weather, STC or NOCT.")
    irradiance: float | None = setting(None, "Read at this irradiance instead.", unit="W/m²", low=50, high=1400)
    temperature: float | None = setting(
        None, "Read at this temperature instead: the module's, or the air's for PVUSA.", unit="°C", low=-30, high=90
    )
    fewest_samples: int = setting(10, "A period with fewer has no value.", low=4, high=1000)

    def apply(self, ds: xr.Dataset) -> xr.DataArray:
        timeline = timeline_of(ds)
        use, weather = self.samples(ds)
        codes, starts, _ = period_codes(timeline, self.period)
        counts = np.bincount(codes[use], minlength=len(starts))
        at = self.reference(weather)
        power, variance = self.predict(ds, weather, values(ds, "power")[use], codes[use], len(starts), at)
        carried = (counts >= self.fewest_samples) & (power > 0)
        if not carried.any():
            raise PLRError(
                f"No {self.period} has {self.fewest_samples} samples that pin {self.label} down at {in_words(at)}. "
                "Use a longer period, conditions = 'mean', looser filters or finer data."
            )
        note = f"{self.label} is read at {in_words(at)}."
        if dropped := int(np.sum((counts > 0) & ~carried)):
            note += (
                f" {dropped} of {np.sum(counts > 0)} periods have too few or too uniform samples for the fit, and "
                "are left out."
            )
        weight = np.where(carried, ratio(variance[carried].min(), variance), 0)
        name = f"power predicted by {self.label}"
        return make_series(
            np.where(carried, power, np.nan), timeline, self.period, units="W", long_name=name, weight=weight, note=note
        )

    def samples(self, ds: xr.Dataset) -> tuple[Mask, dict[str, Floats]]:
        """The kept samples that have all of the model's weather, and that weather."""
        use = kept(ds) & (values(ds, "poa_global") > 0)
        for name in self.needs:
            use = use & np.isfinite(values(ds, name))
        if not use.any():
            raise PLRError(f"No kept sample has all of {', '.join(self.needs)}. Check that their periods overlap.")
        names = list(self.needs)
        for name in self.may_use:
            # A sensor that covers only part of the record would cost more years than it explains scatter.
            if has(ds, name) and np.isfinite(values(ds, name)[use]).mean() > 0.9:
                present = use & np.isfinite(values(ds, name))
                if np.ptp(values(ds, name)[present]) > 0:
                    use, names = present, [*names, name]
        return use, {name: values(ds, name)[use] for name in names}

    def reference(self, weather: Weather) -> dict[str, float]:
        at = reference_conditions(self.conditions, weather)
        stated = zip(self.needs, (self.irradiance, self.temperature), strict=True)
        return at | {name: value for name, value in stated if value is not None}

    def predict(
        self, ds: xr.Dataset, weather: Weather, power: Floats, codes: Codes, size: int, at: dict[str, float]
    ) -> tuple[Floats, Floats]:
        """Each window's power [W] at `at`, NaN where it cannot be told, and its variance up to a factor."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Terms:
    """Power [W] = `gain` × (`design` @ coefficients + `fixed`), with a row for each sample."""

    design: Floats
    fixed: Floats | float = 0.0
    gain: Floats | float = 1.0

    def target(self, power: Floats) -> Floats:
        """What the design is fitted to."""
        return power / self.gain - self.fixed


class LinearModel(PredictedPower, abstract=True):
    """A power model that is linear in its coefficients, so that all periods are solved at once."""

    max_leverage: float = setting(
        2.0, "Drop a period whose prediction has more variance than this many single samples.", low=0.01, high=100
    )

    def terms(self, ds: xr.Dataset, weather: Weather) -> Terms:
        raise NotImplementedError

    def predict(
        self, ds: xr.Dataset, weather: Weather, power: Floats, codes: Codes, size: int, at: dict[str, float]
    ) -> tuple[Floats, Floats]:
        fitted, point = self.terms(ds, weather), self.terms(ds, {name: np.array([at[name]]) for name in at})
        free, leverage = predict_by_window(fitted.design, fitted.target(power), codes, size, point.design[0])
        carried = (leverage <= self.max_leverage) & (np.bincount(codes, minlength=size) > fitted.design.shape[1])
        return np.where(carried, point.gain * (free + point.fixed), np.nan), leverage


class XbX(LinearModel):
    """Power as a plane in irradiance and module temperature."""

    name = "xbx"
    label = "XbX"

    def terms(self, ds: xr.Dataset, weather: Weather) -> Terms:
        poa = weather["poa_global"]
        return Terms(np.column_stack([np.ones(len(poa)), poa, weather["temp_module"]]))


class XbXUTC(LinearModel):
    """Power as a line in irradiance, after one temperature correction for the whole record."""

    name = "xbx_utc"
    label = "XbX+UTC"

    gamma: float | None = setting(
        None, "Temperature coefficient. By default, it is fitted to bright samples.", unit="1/K", low=-0.02, high=0.005
    )

    def resolve(self, ds: xr.Dataset) -> "XbXUTC":
        return self if self.gamma is not None else self.replace(gamma=_universal_gamma(ds))

    def terms(self, ds: xr.Dataset, weather: Weather) -> Terms:
        poa, gamma = weather["poa_global"], _universal_gamma(ds) if self.gamma is None else self.gamma
        return Terms(np.column_stack([np.ones(len(poa)), poa]), gain=temperature_factor(weather["temp_module"], gamma))


class PVUSA(LinearModel):
    """Efficiency as a plane in irradiance, air temperature and, where it is logged, wind."""

    name = "pvusa"
    label = "PVUSA"
    needs = ("poa_global", "temp_air")
    may_use = ("wind_speed",)

    def terms(self, ds: xr.Dataset, weather: Weather) -> Terms:
        poa = weather["poa_global"]
        return Terms(poa[:, None] * np.column_stack([np.ones(len(poa)), *weather.values()]))


class SixK(LinearModel):
    """The nameplate with six corrections in irradiance and module temperature (Huld et al., 2011)."""

    name = "six_k"
    label = "6K"

    fit_nameplate: bool = setting(False, "Fit the nameplate term too, which lets the model see a loss at STC.")

    def terms(self, ds: xr.Dataset, weather: Weather) -> Terms:
        suns, excess = weather["poa_global"] / STC_IRRADIANCE, weather["temp_module"] - 25
        log = np.log(suns)
        columns = [log, log**2, excess, excess * log, excess * log**2, excess**2]
        if self.fit_nameplate:
            return Terms(suns[:, None] * np.column_stack([*columns, np.ones(len(log))]))
        return Terms(suns[:, None] * np.column_stack(columns), fixed=suns * capacity_w(ds))

    def reference(self, weather: Weather) -> dict[str, float]:
        at = super().reference(weather)
        if not self.fit_nameplate and at == reference_conditions("stc", weather):
            raise PLRError(
                "At STC, 6K returns the nameplate whatever the data say. "
                "Set fit_nameplate = true, or read it at other conditions."
            )
        return at


def _universal_gamma(ds: xr.Dataset) -> float:
    gamma = fitted_gamma(ds.assign(kept=("time", kept(ds) & (values(ds, "poa_global") > 200))))
    if not -0.02 <= gamma <= 0.005:
        raise PLRError(
            f"The fitted temperature coefficient, {100 * gamma:.2f} %/K, is not that of a PV module. "
            "Check the temperature's unit, or state gamma in the step xbx_utc."
        )
    return round(gamma, 7)
