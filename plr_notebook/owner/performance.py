"""Energy, yields, performance ratio and availability by calendar period (IEC 61724-1)."""

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.audit.inverters.readings import names_in
from plr_notebook.core.dataset import Floats, has, site_of
from plr_notebook.core.errors import PLRError, suggest
from plr_notebook.core.grouping import ratio
from plr_notebook.losses.account import Source
from plr_notebook.losses.availability import lowest_by_energy, with_shares
from plr_notebook.owner.metering import Metering, metering
from plr_notebook.plant.inventory import matched
from plr_notebook.quality.inverters import has_inverters, producing
from plr_notebook.quality.operation import rear_gain
from plr_notebook.weather.expectation import STC_IRRADIANCE
from plr_notebook.weather.temperature import TYPICAL_GAMMA, temperature_factor

CalendarPeriod = Literal["month", "quarter", "year"]

PERIODS = {"month": "M", "quarter": "Q", "year": "Y"}
UNITS = {"days": "d", "energy_kwh": "kWh", "reference_yield": "h", "final_yield": "h"} | dict.fromkeys(
    (
        "pr",
        "pr_corrected",
        "pr_mean_temp",
        "pr_bifacial",
        "availability_low",
        "availability",
        "availability_by_time",
        "coverage",
    ),
    "1",
)

_PLAUSIBLE_PR = (0.4, 1.05)


def performance_table(
    source: Source,
    period: CalendarPeriod = "month",
    *,
    exclude: Iterable[Any] = (),
    causes: pd.DataFrame | None = None,
    min_irradiance: float | None = None,
) -> pd.DataFrame:
    """Energy, yields, performance ratio, availability and data coverage, from any length of record.

    Parameters
    ----------
    source : xarray.Dataset or Result
        From `plr.read`. A result of `plr.analyze` brings its corrections of units and of the irradiance sensor.
    period : {"month", "quarter", "year"}
        Calendar periods in local time.
    exclude, causes, min_irradiance
        As for `plr.availability`. They change the availability columns only.

    Returns
    -------
    pandas.DataFrame
        Indexed by the period's first day, with NaN for what the data cannot give. `attrs["notes"]` says why.

        - `days`: how many of the period's days lie in the record.
        - `energy_kwh`: as logged, with what an energy counter shows across gaps.
        - `reference_yield`: plane-of-array irradiation over 1 kW/m². [h]
        - `final_yield`: energy over the DC nameplate. [h, or kWh/kWp]
        - `pr`: final over reference yield, both of the samples that have power and irradiance. Outages count. [-]
        - `pr_corrected`: the same at a module temperature of 25 °C. [-]
        - `pr_mean_temp`: the same at the record's own mean module temperature, weighted by irradiance, which is in
          `attrs["mean_temp"]` [°C]. It evens out the seasons and keeps the level of `pr`. [-]
        - `pr_bifacial`: `pr` with the rear irradiance, times the site's `bifaciality`, in the reference. [-]
        - `availability`, `availability_by_time`: by energy and by daylight time, where the state is known. [-]
        - `availability_low`: by energy, if the plant was down whenever its state is unknown. [-]
        - `coverage`: the share of daylight with valid power, and irradiance if the data have any. [-]

    Examples
    --------
    >>> result = plr.analyze(plr.example("faulty"))
    >>> len(plr.performance_table(result, "quarter"))
    20

    References
    ----------
    IEC 61724-1, Photovoltaic system performance, Part 1: Monitoring.
    Dierauf et al. (2013), Weather-Corrected Performance Ratio, NREL/TP-5200-57991.
    """
    check_period(period)
    return table_of(metering(source, exclude=exclude, causes=causes, min_irradiance=min_irradiance), period)


def check_period(period: object) -> None:
    if not isinstance(period, str) or period not in PERIODS:
        raise PLRError(f"There is no period {period!r}. {suggest(period, PERIODS)}")


def by_period(monthly: pd.DataFrame, period: str) -> pd.DataFrame:
    """Monthly sums added up by calendar period, or over the whole "record"."""
    if period == "record":
        return monthly.sum(min_count=1).to_frame(monthly.index[0]).T.rename_axis(period)
    starts = monthly.index.to_period(PERIODS[period]).to_timestamp().as_unit("ns").rename(period)
    return monthly.groupby(starts).sum(min_count=1)


def table_of(plant: Metering, period: str) -> pd.DataFrame:
    sums, capacity_kw = by_period(_monthly_sums(plant), period), _capacity_kw(plant.ds)
    shares = with_shares(by_period(plant.availability.monthly.loc[plant.months], period))
    energy = sums["energy"].where(sums["known_hours"] > 0)
    columns = {
        "days": sums["days"].astype(int),
        "energy_kwh": energy,
        "reference_yield": sums["suns"].where(sums["suns"] > 0),
        "final_yield": energy / capacity_kw,
        "pr": ratio(sums["paired_energy"] / capacity_kw, sums["paired_suns"]),
        "pr_corrected": ratio(sums["corrected_energy"] / capacity_kw, sums["corrected_suns"]),
        "availability": shares["by_energy"],
        "availability_by_time": shares["by_time"],
        "coverage": ratio(sums["valid_hours"], sums["daylight_hours"]),
        "pr_mean_temp": ratio(sums["corrected_energy"] / capacity_kw, sums["mean_temp_suns"]),
        "pr_bifacial": ratio(sums["paired_energy"] / capacity_kw, sums["bifacial_suns"]),
        "availability_low": lowest_by_energy(shares),
    }
    table = pd.DataFrame(columns, sums.index)
    table.attrs = {"units": dict(UNITS), "notes": [*plant.notes, *_notes(plant, table), *plant.availability.notes]}
    table.attrs["mean_temp"] = _mean_temperature(plant)
    return table


def _capacity_kw(ds: xr.Dataset) -> float:
    """The site's, or else the sum in the table of inverters if that has them all."""
    site = site_of(ds)
    if site.capacity_kw or not site.inverters or not has_inverters(ds):
        return site.capacity_kw or np.nan
    try:
        facts = matched(site, names_in(ds))[0]
    except PLRError:  # the table is another plant's
        return np.nan
    return float(np.array([each.capacity_kw for each in facts], float)[producing(ds)].sum())


def _module_temperature(plant: Metering) -> Floats:
    """A day's mean temperature is not that at which its energy was made, so daily data have none."""
    return plant.temperature("temp_module") + (0 if plant.timeline.is_subdaily else np.nan)


def _mean_temperature(plant: Metering) -> float:
    temp, weights = _module_temperature(plant), plant.irradiance("poa_global") * plant.known
    return float(ratio(np.nansum(temp * weights), np.nansum(weights * np.isfinite(temp))))


def _monthly_sums(plant: Metering) -> pd.DataFrame:
    gamma, suns = site_of(plant.ds).gamma, plant.irradiance("poa_global") / STC_IRRADIANCE
    temp, gamma = _module_temperature(plant), TYPICAL_GAMMA if gamma is None else gamma
    heat = np.where(suns == 0, 1, temperature_factor(temp, gamma))
    against_mean = np.where(suns == 0, 1, 1 + gamma * (temp - _mean_temperature(plant)))
    rear = rear_gain(plant.ds, suns * STC_IRRADIANCE)
    kw, has_sensor = plant.produced / 1000, (suns > 0).any()
    columns = {
        "energy": kw,
        "suns": suns,
        "paired_energy": kw * np.isfinite(suns),
        "paired_suns": suns * plant.known,
        "corrected_energy": kw * np.isfinite(suns * heat),
        "corrected_suns": suns * heat * plant.known,
        "mean_temp_suns": suns * against_mean * plant.known,
        "bifacial_suns": 0.0 if rear is None else (suns + np.nan_to_num(rear) / STC_IRRADIANCE) * plant.known,
        "daylight_hours": plant.daylight,
        "known_hours": plant.daylight * plant.known,
        "valid_hours": plant.daylight * plant.known * (np.isfinite(suns) | ~has_sensor),
    }
    sums = {name: plant.integral(column) for name, column in columns.items()}
    return pd.DataFrame(sums | {"days": plant.days}, plant.months)


def _notes(plant: Metering, table: pd.DataFrame) -> list[str]:
    site, notes = site_of(plant.ds), []
    if np.isnan(capacity_kw := _capacity_kw(plant.ds)):
        notes.append("The site states no capacity_kw, so there is no final yield and no performance ratio.")
    elif site.capacity_kw is None:
        notes.append(f"The capacity is {capacity_kw:,.6g} kWp, the sum in the table of inverters.")
    if table["reference_yield"].isna().all():
        need = "; GHI needs a site with its position and angles, and data finer than a day" * has(plant.ds, "ghi")
        notes.append(f"Without plane-of-array irradiance there is no reference yield and no performance ratio{need}.")
    if table["pr"].notna().any():
        notes += _ratio_notes(plant, table)
    if (table["coverage"] < 0.99).any():
        notes.append(
            "Where coverage is under 100 %, energy and yields lack what was not logged, and the performance ratio "
            "rests on the samples that have both power and irradiance."
        )
    return notes


def _ratio_notes(plant: Metering, table: pd.DataFrame) -> list[str]:
    notes, usual = [], (table["pr"] / table["availability"]).median()
    if not _PLAUSIBLE_PR[0] < usual < _PLAUSIBLE_PR[1]:
        notes.append(f"A performance ratio of {usual:.3g} is unusual. Check capacity_kw, the units and the sensor.")
    if table["pr_corrected"].isna().all():
        return [*notes, "The corrected ratio needs a module or air temperature, at a step finer than a day."]
    if site_of(plant.ds).gamma is None:
        notes.append(f"The site states no temperature coefficient, so {100 * TYPICAL_GAMMA:g} %/K is assumed.")
    if plant.ds["temp_module"].attrs.get("origin") == "modelled":
        notes.append("Module temperature is modelled from air temperature.")
    return notes
