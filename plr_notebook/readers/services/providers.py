"""How each service is asked for one year at one place, in its own file format.

pvlib's getters neither retry nor return the file, so only the requests are spelt out here.
"""

import datetime as dt
import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from plr_notebook.core.errors import PLRError
from plr_notebook.readers.services.client import Client
from plr_notebook.readers.services.pacing import Limit

_MINUTE, _HOUR, _DAY = 60, 3600, 86_400
_ERA5_START = dt.date(1940, 1, 1)
_ERA5_DELAY = dt.timedelta(days=6)
_OPEN_METEO_VARIABLES = (
    *("shortwave_radiation", "direct_normal_irradiance", "diffuse_radiation"),
    *("temperature_2m", "wind_speed_10m", "precipitation"),
)
_QUEUE_TIMEOUTS = 10  # how many time-outs an ERA5 job may spend in the queue


@dataclass(frozen=True)
class Place:
    latitude: float
    longitude: float
    horizon: bool = True  # whether PVGIS takes off the shade of the terrain


@dataclass(frozen=True)
class WeatherService:
    title: str
    url: str
    first_year: int
    limits: tuple[Limit, ...]
    download: Callable[[Client, Place, int], bytes]  # of a year
    needs: tuple[str, ...] = ()  # arguments of fetch_weather
    paid_url: str | None = None  # used with a key, and free of the limits
    last_year: int | None = None  # of the release at `url`, if that no longer grows
    if_forbidden: str = ""  # why it answers 403 to a key


def _era5_days(year: int) -> tuple[dt.date, dt.date]:
    """A year with a day to spare on each side, so that it covers the local year in any zone."""
    newest = dt.datetime.now(dt.UTC).date() - _ERA5_DELAY
    first = min(max(dt.date(year - 1, 12, 31), _ERA5_START), newest)
    return first, min(dt.date(year + 1, 1, 1), newest)


def _open_meteo(client: Client, place: Place, year: int) -> bytes:
    first, last = _era5_days(year)
    query = {
        "latitude": place.latitude,
        "longitude": place.longitude,
        "start_date": first,
        "end_date": last,
        "hourly": ",".join(_OPEN_METEO_VARIABLES),
        "models": "era5",  # the default blends models that change over the years, which would read as a trend
        "timezone": "GMT",
        "format": "csv",
        **({"apikey": client.api_key} if client.api_key else {}),
    }
    # A call is up to ten variables for two weeks, as calculateQueryWeight in Open-Meteo's source has it.
    calls = max(1, len(_OPEN_METEO_VARIABLES) / 10 * ((last - first).days + 1) / 14)
    return client.request("archive", query, calls=calls)


def _nsrdb(client: Client, place: Place, year: int) -> bytes:
    query = {
        "wkt": f"POINT({place.longitude:.4f} {place.latitude:.4f})",
        "names": year,
        "attributes": "ghi,dni,dhi,air_temperature,wind_speed",
        "interval": 30,
        "leap_day": "true",
        "utc": "false",
        "email": client.email,
        "api_key": client.api_key,
    }
    return client.request("nsrdb-GOES-aggregated-v4-0-0-download.csv", query)


def _pvgis(client: Client, place: Place, year: int) -> bytes:
    query = {
        "lat": place.latitude,
        "lon": place.longitude,
        "startyear": year,
        "endyear": year,
        "angle": 0,
        "usehorizon": int(place.horizon),
        "outputformat": "csv",
    }
    return client.request("seriescalc", query)


def _era5(client: Client, place: Place, year: int) -> bytes:
    """The Climate Data Store queues a job, which is polled until it has a file."""

    def ask(path: str, *keys: str, body: dict[str, Any] | None = None) -> str:
        content = client.request(path, body=body, key_header="PRIVATE-TOKEN")
        try:
            reply = json.loads(content)
            for key in keys:
                reply = reply[key]
        except (ValueError, KeyError, TypeError):
            raise PLRError(f"ERA5's reply has no {keys[-1]}. Check url, if you gave one, or try later.") from None
        return str(reply)

    winds = [f"10m_{part}_component_of_wind" for part in "uv"]
    inputs = {
        "variable": ["surface_solar_radiation_downwards", "2m_temperature", *winds],
        "location": {"latitude": place.latitude, "longitude": place.longitude},
        "date": ["{}/{}".format(*_era5_days(year))],
        "data_format": "csv",
    }
    job = ask("processes/reanalysis-era5-single-levels-timeseries/execution", "jobID", body={"inputs": inputs})
    path, waited = f"jobs/{quote(job, safe='')}", 0.0
    while (status := ask(path, "status")) in ("accepted", "running") and waited < _QUEUE_TIMEOUTS * client.timeout:
        pause = min(1 + waited / 2, 30)
        time.sleep(pause)
        waited += pause
    if status != "successful":
        raise PLRError(
            client.scrubbed(f"The ERA5 job for {year} has the status {status[:40]!r} after {waited:.0f} s. ")
            + "See your requests in the Climate Data Store, raise timeout, or use open_meteo, which serves ERA5 too."
        )
    return client.request(ask(f"{path}/results", "asset", "value", "href"))  # another host: it gets no key


SERVICES = {
    "open_meteo": WeatherService(
        "Open-Meteo",
        "https://archive-api.open-meteo.com/v1",
        _ERA5_START.year,
        (Limit(600, _MINUTE), Limit(5000, _HOUR), Limit(10_000, _DAY)),
        _open_meteo,
        paid_url="https://customer-archive-api.open-meteo.com/v1",
        if_forbidden="With a key, its archive needs the Professional plan or a higher one. "
        "Check api_key and your plan, or leave the key out for non-commercial use.",
    ),
    "nsrdb": WeatherService(
        "NSRDB",
        "https://developer.nlr.gov/api/nsrdb/v2/solar",
        1998,
        (Limit(1, 1), Limit(5000, _DAY)),
        _nsrdb,
        needs=("api_key", "email"),
    ),
    "pvgis": WeatherService(
        "PVGIS", "https://re.jrc.ec.europa.eu/api/v5_3", 2005, (Limit(30, 1),), _pvgis, last_year=2023
    ),
    "era5": WeatherService(
        "ERA5", "https://cds.climate.copernicus.eu/api/retrieve/v1", _ERA5_START.year, (), _era5, needs=("api_key",)
    ),
}
