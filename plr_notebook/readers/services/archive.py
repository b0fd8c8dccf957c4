"""A service's years at one place: from the cache if they are whole there, and otherwise from the service."""

import io
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import xarray as xr

from plr_notebook.core.dataset import has
from plr_notebook.core.errors import PLRError
from plr_notebook.core.files import write_bytes
from plr_notebook.core.site import Site
from plr_notebook.core.timeline import DAY, timeline_of
from plr_notebook.readers.read import read
from plr_notebook.readers.services.cache import cache_name, cached
from plr_notebook.readers.services.client import Client, NotCoveredError, is_broken
from plr_notebook.readers.services.providers import SERVICES, Place, WeatherService

_KEPT = ("ghi", "dni", "dhi", "temp_air", "wind_speed", "rain")
_STILL_ARRIVING = 10 * DAY  # ERA5 lags by five or six days
# A row of Open-Meteo's with a value missing. ERA5's first hours have no radiation, and never will.
_ROW_WITH_GAP = re.compile(rb"^(?!1940-01-01)(\d{4}-\d\d-\d\d)T.*,(?:nan)?(?:,|\r?$)", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class Year:
    weather: xr.Dataset
    header: str  # the top of the service's file


@dataclass(frozen=True)
class Archive:
    service: str
    client: Client
    place: Place
    folder: Path
    own_url: str | None

    @property
    def provider(self) -> WeatherService:
        return SERVICES[self.service]

    def years(self, first: int, last: int) -> tuple[list[Year], str]:
        """The years that exist, and the reason if they end early."""
        years: list[Year] = []
        for year in range(first, last + 1):
            if not self.own_url and year > (self.provider.last_year or year):
                return years, f"{self.provider.title} ends with {self.provider.last_year}; open_meteo has later years."
            try:
                years += filter(None, [self._year(year)])
            except NotCoveredError as refusal:
                if not years:
                    raise
                return years, str(refusal)  # only the year differs from a request that succeeded
        return years, ""

    def _year(self, year: int) -> Year | None:
        place, url = self.place, self.own_url or self.provider.url
        path = self.folder / cache_name(self.service, url, place.latitude, place.longitude, year, place.horizon)
        if (content := cached(path, year)) and not is_broken(content) and not _has_gaps(content):
            with suppress(PLRError):  # a damaged file is fetched anew
                return self._parsed(content)
        if lacking := [name for name in self.provider.needs if not getattr(self.client, name)]:
            raise PLRError(f"{self.provider.title} needs {' and '.join(lacking)}. Register with it, or use open_meteo.")
        content = self.provider.download(self.client, place, year)
        try:
            fetched = self._parsed(content)
        except PLRError as error:
            problem = self.client.scrubbed(str(error))
        else:
            days = pd.Timestamp(year, 1, 1), min(pd.Timestamp(year, 12, 31), _settled())
            if not _has_gaps(content) and missing_days(fetched.weather, *days).empty:
                write_bytes(path, content)
            return fetched
        if _ROW_WITH_GAP.search(content):  # rows without a single value
            return None
        raise PLRError(
            f"{self.provider.title}'s reply for {year} is not a weather file. Try later, or check url. ({problem})"
        )

    def _parsed(self, content: bytes) -> Year:
        ds = read(io.BytesIO(content), Site(latitude=self.place.latitude, longitude=self.place.longitude))
        if not has(ds, "ghi"):
            raise PLRError("It has no horizontal irradiance.")
        weather = ds[[name for name in _KEPT if has(ds, name)]]
        for variable in weather.data_vars.values():
            variable.attrs.update(origin="modelled", method=self.provider.title)
            variable.attrs.pop("source_changes", None)  # the reader cannot know which model was asked for
        return Year(weather, content[:1000].decode(errors="replace"))


def missing_days(weather: xr.Dataset, first: pd.Timestamp, last: pd.Timestamp) -> pd.DatetimeIndex:
    """The UTC days that have irradiance for under half of their hours; a local year covers more of its first."""
    counts = weather["ghi"].to_series().resample("D").count().reindex(pd.date_range(first, last), fill_value=0)
    return pd.DatetimeIndex(counts.index[counts * timeline_of(weather).step < DAY / 2])


def _has_gaps(content: bytes) -> bool:
    found = _ROW_WITH_GAP.search(content)
    return found is not None and found[1].decode() < f"{_settled():%Y-%m-%d}"


def _settled() -> pd.Timestamp:
    return pd.Timestamp.now().normalize() - _STILL_ARRIVING
