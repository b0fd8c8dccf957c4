"""A plant's energy and weather as the owner's tables count them: as logged, less the invalid readings."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.core.dataset import Codes, Floats, Mask, has, values
from plr_notebook.core.grouping import group_sum, ratio
from plr_notebook.core.timeline import DAY, Timeline, timeline_of
from plr_notebook.losses.account import Source, account_of, data_of
from plr_notebook.losses.availability import Availability, availability_of
from plr_notebook.quality.daylight import usual_level
from plr_notebook.quality.expected_power import with_weather_models

_DAYLIGHT = 20.0  # W/m², IEC 61724-1
_BRIGHTEST = 1500.0  # W/m²
_TEMPERATURES = {"temp_air": (-50, 60), "temp_module": (-50, 110)}  # °C
# No day yields this many times a good day's energy for its irradiation. A tilted array gains on GHI in winter.
_DEAD_SENSOR = {"poa_global": 1.5, "ghi": 4.0}
_NEARBY_DAYS = 15


@dataclass(frozen=True, eq=False)
class Metering:
    """Arrays are over the samples of `ds`."""

    ds: xr.Dataset  # with modelled weather where a sensor is lacking
    availability: Availability
    counted: Mask  # whole days from commissioning on
    daylight: Mask
    notes: tuple[str, ...]

    @cached_property
    def timeline(self) -> Timeline:
        return timeline_of(self.ds)

    @cached_property
    def known(self) -> Floats:
        """The share of the plant whose output is known [-]."""
        return np.asarray(self.availability.power["known"].to_numpy() * self.counted)

    @cached_property
    def produced(self) -> Floats:
        """Metered power [W], and 0 where it is unknown."""
        return np.nan_to_num(self.availability.power["produced"].to_numpy())

    @cached_property
    def lost(self) -> Floats:
        """Power lost to outages [W]."""
        return np.asarray(self.availability.power["lost"].to_numpy())

    @cached_property
    def months(self) -> pd.DatetimeIndex:
        codes, starts = self.timeline.periods("month")
        return starts[codes[self.counted].min() : codes[self.counted].max() + 1].rename("month")

    @cached_property
    def month(self) -> Codes:
        """Each sample's position in `months`."""
        codes = self.timeline.periods("month")[0]
        return np.asarray(np.clip(codes - codes[self.counted].min(), 0, len(self.months) - 1))

    @cached_property
    def days(self) -> Floats:
        """How many days of each month count."""
        if not self.timeline.is_subdaily:
            return np.round(self.integral(1.0) / 24)
        firsts = np.unique(self.timeline.day[self.counted], return_index=True)[1]
        return np.bincount(self.month[self.counted][firsts], minlength=len(self.months)).astype(float)

    def integral(self, column: np.ndarray | float) -> Floats:
        """The sum of value times hours in each month; NaN counts as 0."""
        return group_sum(self.month, column * self.timeline.hours * self.counted, len(self.months))

    def irradiance(self, name: str) -> Floats:
        """Valid irradiance [W/m²]: 0 at night, and NaN where it is missing, out of range or from a dead sensor."""
        if not has(self.ds, name):
            return np.full(len(self.counted), np.nan)
        read, timeline = values(self.ds, name), self.timeline
        read = np.where(read <= _BRIGHTEST, np.maximum(read, 0), np.nan)
        possible = np.where(np.isnan(read), 0, self.produced + self.lost)
        energy, irradiation = (
            group_sum(timeline.day, part, len(timeline.days)) for part in (possible, read * self.known)
        )
        is_dead = _is_dead(energy, irradiation, _DEAD_SENSOR[name]) | (
            group_sum(timeline.day, read, len(timeline.days)) == 0
        )
        is_night = ~self.daylight & ~(self.produced > 0) & ~(read >= _DAYLIGHT)
        return np.where(is_night, 0, np.where(is_dead[timeline.day], np.nan, read))

    def temperature(self, name: str) -> Floats:
        """Valid temperature [°C], or NaN."""
        read = values(self.ds, name) if has(self.ds, name) else np.full(len(self.counted), np.nan)
        return np.where((read > _TEMPERATURES[name][0]) & (read < _TEMPERATURES[name][1]), read, np.nan)


def metering(source: Source, **terms: Any) -> Metering:
    """`terms` are those of `availability`. Irradiance is as logged for a dataset, and as audited for a result."""
    account = account_of(source)
    ds, timeline, found, notes = account.ds, account.timeline, availability_of(account, **terms), list(account.notes)
    if isinstance(source, xr.Dataset):
        logged = data_of(source)
        ds = ds.assign({name: logged[name].variable for name in ("poa_global", "ghi") if name in logged})
        notes = [note for note in notes if not note.startswith(("Irradiance", "The irradiance"))]
    found = replace(found, notes=found.notes[len(account.notes) :])
    produced = found.power["produced"].to_numpy()
    daylight = usual_level(produced, timeline)[1] if timeline.step < DAY else np.ones(len(produced), bool)
    # A first or last day of which the record holds only the night is no day of the record.
    lit_days = timeline.day[daylight]
    counted = account.in_service & (timeline.day >= lit_days[0]) & (timeline.day <= lit_days[-1])
    modelled = with_weather_models(ds)
    if has(modelled, "poa_global") and modelled["poa_global"].attrs.get("origin") == "modelled":
        notes.append("Plane-of-array irradiance is modelled, not measured, and so can be off by several percent.")
    if ds["power"].attrs.get("side") == "DC":
        notes.append("Power is that of the DC side, so the inverters' losses are not in these figures.")
    return Metering(modelled, found, counted, daylight, tuple(notes))


def _is_dead(energy: Floats, irradiation: Floats, factor: float) -> Mask:
    """The days on which the plant made far too much for the sensor's irradiation, or did on most days around them."""
    both = (energy > 0) & (irradiation > 0)
    if not both.any():
        return both
    ratios = np.where(both, ratio(energy, irradiation), np.nan)
    # Weighted by irradiation, so that a dead sensor's days have no say.
    good = np.quantile(ratios[both], 0.9, weights=irradiation[both], method="inverted_cdf")
    too_much = pd.Series(ratios > factor * good).where(both).astype(float)
    around = too_much.rolling(_NEARBY_DAYS, center=True, min_periods=3).mean().ffill()
    return np.asarray((too_much == 1) | (around > 0.5))
