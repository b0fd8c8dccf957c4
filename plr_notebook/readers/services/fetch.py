"""Weather for a site and period, a year at a time, from the cache or the service."""

import datetime as dt
import os
import warnings
from contextlib import suppress
from functools import reduce

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.core.dataset import with_site
from plr_notebook.core.errors import PLRError, suggest
from plr_notebook.core.files import PathLike
from plr_notebook.core.finding import Finding, findings_of, with_findings
from plr_notebook.core.settings import Settings, setting
from plr_notebook.core.site import Site, SiteLike, as_site
from plr_notebook.core.timeline import DAY
from plr_notebook.core.validation import checked
from plr_notebook.readers.assembly.source_changes import with_source_changes
from plr_notebook.readers.services.archive import Archive, missing_days
from plr_notebook.readers.services.cache import cache_folder
from plr_notebook.readers.services.client import Client, web_address
from plr_notebook.readers.services.providers import SERVICES, Place, WeatherService

Date = str | dt.date | np.datetime64


class Connection(Settings):
    timeout: float = setting(60.0, "How long to wait for an answer.", unit="s", low=0.01, high=3600)
    retries: int = setting(3, "Further tries after a passing fault.", low=0, high=10)


def fetch_weather(
    site: SiteLike,
    start: Date,
    end: Date,
    service: str = "open_meteo",
    *,
    api_key: str | None = None,
    email: str | None = None,
    cache: PathLike | None = None,
    url: str | None = None,
    timeout: float = 60.0,
    retries: int = 3,
    horizon: bool = True,
) -> xr.Dataset:
    """Download horizontal irradiance, air temperature and wind for a site.

    The service is sent the site's position and the years, and none of your readings. Days that it lacks, and changes of
    its source, give a warning, and a finding that reaches the result.

    Parameters
    ----------
    site : Site, dict or path
        With `latitude` and `longitude`.
    start, end : str or date
        The first and the last day.
    service : {"open_meteo", "nsrdb", "pvgis", "era5"}, default "open_meteo"
        Who to ask.
    api_key : str, optional
        Needed for NSRDB and ERA5, and for commercial use of Open-Meteo. It may be in the environment instead, as
        PLR_NSRDB_KEY, PLR_ERA5_KEY or PLR_OPEN_METEO_KEY. It never appears in the cache, in logs or in messages.
    email : str, optional
        Needed for NSRDB.
    cache : path, optional
        The folder that keeps each year as the service sent it: by default `plr-notebook/weather` under XDG_CACHE_HOME,
        LOCALAPPDATA or `~/.cache`. Cached years need no network and no key; delete a file to renew it. A year fetched
        less than 100 days after its end is renewed once it is a day old, and one with missing values is not kept.
    url : str, optional
        Replaces the service's base URL, as for an Open-Meteo server of your own.
    timeout : float, default 60
        The longest wait for the server. An ERA5 job may stay in the queue for ten times as long. [s]
    retries : int, default 3
        Time-outs, broken replies and busy servers are tried again after 1, 2 and 4 s, or as `Retry-After` asks.
        Open-Meteo's limit for the minute is waited out; a wait of over two minutes is refused with the time to come
        back.
    horizon : bool, default True
        Whether PVGIS takes off the shade of the terrain around the position.

    Returns
    -------
    xarray.Dataset
        For `plr.read(weather=...)`: `ghi` [W/m²], `temp_air` [°C] and `wind_speed` [m/s]. Open-Meteo and NSRDB add
        `dni` and `dhi` [W/m²], and Open-Meteo `rain` [mm].

    Examples
    --------
    >>> site = plr.Site(latitude=46.46, longitude=11.33)
    >>> weather = plr.fetch_weather(site, "2018-01-01", "2023-12-31")  # doctest: +SKIP
    """
    if not isinstance(service, str) or service not in SERVICES:
        raise PLRError(f"There is no weather service {service!r}. {suggest(service, SERVICES)}")
    provider, given = SERVICES[service], as_site(site)
    if given.latitude is None or given.longitude is None:
        raise PLRError("Fetching weather needs the site's latitude and longitude. Add them to the site.")
    place = Site(latitude=given.latitude, longitude=given.longitude, timezone=given.timezone)
    first, last = _period(start, end, provider)
    key = _credential("api_key", api_key or os.environ.get(f"PLR_{service.upper()}_KEY"))
    paid_url = provider.paid_url if key else None
    connection = Connection(timeout=timeout, retries=retries)
    client = Client(
        provider.title,
        web_address(str(url or paid_url or provider.url)),
        () if paid_url else provider.limits,
        connection.timeout,
        connection.retries,
        key,
        _credential("email", email),
        if_forbidden=provider.if_forbidden,
    )
    point = Place(round(given.latitude, 4), round(given.longitude, 4), bool(horizon) or service != "pvgis")
    archive = Archive(service, client, point, cache_folder(cache), url)
    years, reason = archive.years(first.year, last.year)
    weather = with_site(_joined([year.weather for year in years], first, last, provider), place)
    if service == "pvgis":  # the others are asked for a single source
        weather = with_source_changes(weather, years[-1].header)
    if len(lacking := missing_days(weather, first, last)):
        weather = with_findings(weather, [_gap(lacking, provider, reason)])
    for finding in findings_of(weather):
        warnings.warn(str(finding), stacklevel=2)
    return weather


def _period(start: Date, end: Date, provider: WeatherService) -> tuple[pd.Timestamp, pd.Timestamp]:
    first, last = _day(start, "start"), _day(end, "end")
    today = pd.Timestamp.now().normalize()
    if first > last:
        raise PLRError(f"start ({first:%Y-%m-%d}) is after end ({last:%Y-%m-%d}). Swap them.")
    if first.year < provider.first_year or first > today:
        raise PLRError(f"{provider.title} has past weather from {provider.first_year}, not {first.year}. Change start.")
    return first, min(last, today)


def _day(date: Date, name: str) -> pd.Timestamp:
    if isinstance(date, xr.DataArray):  # as ds.time[0] is
        date = date.values[()]
    with suppress(ValueError, TypeError):
        if isinstance(date, str):
            date = dt.date.fromisoformat(date[:10])  # other spellings could be day-first or month-first
        if isinstance(date, dt.date | np.datetime64) and not pd.isna(date):
            return pd.Timestamp(date).tz_localize(None).normalize()
    raise PLRError(f"{name} must be a date such as '2019-03-31', not {date!r}.")


def _credential(name: str, text: object) -> str:
    cleaned = str(text or "").strip()
    if not (cleaned.isascii() and cleaned.isprintable()):
        raise PLRError(f"{name} holds a line break or another unusual character. Copy it again.")
    return cleaned


def _joined(years: list[xr.Dataset], first: pd.Timestamp, last: pd.Timestamp, provider: WeatherService) -> xr.Dataset:
    whole = reduce(xr.Dataset.combine_first, years).drop_attrs(deep=False) if years else None
    if whole is None or whole["ghi"].sel(time=slice(first, last + DAY)).count() < 2:
        advice = f"It ends with {provider.last_year}; use open_meteo." if provider.last_year else "Try earlier days."
        raise PLRError(f"{provider.title} has no weather from {first:%Y-%m-%d} to {last:%Y-%m-%d}. {advice}")
    # A day to spare on each side covers the site's clock, whatever its zone.
    return checked(whole.sel(time=slice(first - DAY, last + 2 * DAY)), needs="ghi")


def _gap(days: pd.DatetimeIndex, provider: WeatherService, reason: str) -> Finding:
    message = (
        f"{provider.title} has no irradiance for {len(days):,} of the days asked for, "
        f"between {days[0]:%Y-%m-%d} and {days[-1]:%Y-%m-%d}."
    )
    action = f"The weather that exists is used. {reason or 'Fetch it again later, or try another service.'}"
    return Finding("weather_gap", days[0], days[-1] + DAY, len(days), "days", message, action, "ghi")
