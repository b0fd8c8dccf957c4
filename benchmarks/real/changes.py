"""Changes to a real record that should leave its rate where it is."""

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.core.dataset import make_dataset, site_of, with_values
from plr_notebook.core.timeline import DAY, YEAR, timeline_of

_LONG_GAP = 30 * DAY
_FULL_DAY = 0.8  # of the samples that a day usually has in that month


def output_span(ds: xr.Dataset) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last local day with output."""
    days = _days_with_output(ds)
    return days[0], days[-1]


def trimmed(ds: xr.Dataset, days: int) -> xr.Dataset:
    """Without the first days of output, or the last ones if `days` is negative."""
    (first, last), local = output_span(ds), timeline_of(ds).local
    return ds.isel(time=local >= first + days * DAY if days > 0 else local < last + (days + 1) * DAY)


def with_blank_year(ds: xr.Dataset) -> xr.Dataset:
    """Nothing is logged for a year in the middle."""
    first, last = output_span(ds)
    middle = first + (last - first) / 2
    return ds.where(xr.DataArray(~timeline_of(ds).between(middle - YEAR / 2, middle + YEAR / 2), dims="time"))


def with_dead_thermometer(ds: xr.Dataset) -> xr.Dataset:
    """The module's thermometer, or else the air's, reads 0 °C for the second half."""
    first, last = output_span(ds)
    name = "temp_module" if "temp_module" in ds else "temp_air"
    return with_values(ds, **{name: np.where(timeline_of(ds).local >= first + (last - first) / 2, 0.0, ds[name])})


def with_step(ds: xr.Dataset, date: pd.Timestamp, factor: float) -> xr.Dataset:
    return with_values(ds, power=ds.power * np.where(timeline_of(ds).local >= date, factor, 1))


def with_further_loss(ds: xr.Dataset) -> xr.Dataset:
    return with_values(ds, power=ds.power * (1 - 0.01 * timeline_of(ds).years))


def hourly(ds: xr.Dataset) -> xr.Dataset:
    whole_hours = np.flatnonzero(ds.indexes["time"].minute == 0)
    blocks = ds.isel(time=slice(whole_hours[0], whole_hours[-1])).coarsen(
        time=whole_hours[1] - whole_hours[0], coord_func="min"
    )
    return blocks.mean(keep_attrs=True)


def step_dates(ds: xr.Dataset, count: int) -> list[pd.Timestamp]:
    """Dates spread over the middle 60 % of the record, less those in a gap of over 30 days."""
    days = _days_with_output(ds)
    dates = [(days[0] + share * (days[-1] - days[0])).normalize() for share in np.linspace(0.2, 0.8, count)]
    places = days.searchsorted(dates)
    return [date for date, at in zip(dates, places, strict=True) if days[at] - days[at - 1] <= _LONG_GAP]


def power_alone(ds: xr.Dataset) -> xr.Dataset:
    return ds[["power"]]


def daily_energy(ds: xr.Dataset) -> xr.Dataset:
    """Power alone, as a portal's daily export would give it. Days with many samples missing are blank."""
    timeline = timeline_of(ds)
    if not timeline.is_subdaily:
        return power_alone(ds)
    days = pd.Series(ds.power.values, timeline.local.normalize()).clip(lower=0).groupby(level=0)
    count = days.count()
    full = count >= _FULL_DAY * count.where(count > 0).groupby(count.index.month).transform("median")
    mean = (days.sum() * (timeline.step / DAY)).where(full)
    daily = make_dataset(
        mean.index.tz_localize(timeline.zone), {"power": mean}, site_of(ds).replace(timezone=timeline.zone)
    )
    return daily.assign(power=daily.power.assign_attrs(ds.power.attrs))


def _days_with_output(ds: xr.Dataset) -> pd.DatetimeIndex:
    timeline, power = timeline_of(ds), ds.power.values
    return timeline.days[np.unique(timeline.day[power > 0.02 * np.nanquantile(power, 0.99)])]
