"""What is known about a PV system, and its TOML file."""

import datetime as dt
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

import tomli_w
from pydantic import field_validator

from plr_notebook.core.dates import parse_date
from plr_notebook.core.errors import PLRError, printable, suggest
from plr_notebook.core.files import PathLike, check_format_version, read_toml, toml_kind, write_text
from plr_notebook.core.settings import Settings, setting

FORMAT_VERSION = 3
_SINCE_VERSION_2 = {"bifaciality", "inverters"}


class Inverter(Settings):
    """One inverter and its array. Every field is optional."""

    capacity_kw: float | None = setting(None, "DC nameplate power.", unit="kW", low=1e-4, high=1e8)
    tilt: float | None = setting(None, "From horizontal.", unit="°", low=0, high=90)
    azimuth: float | None = setting(None, "East of north: 180 faces south.", unit="°", low=0, high=360)
    module: str | None = setting(None, "The type of its modules.")
    group: str | None = setting(None, "Any label to compare by, such as a roof or a block.")
    warranty: dict[float, float] | None = setting(None, "Age in years → promised power in %, as in {1: 98, 25: 84.8}.")

    @field_validator("module", "group", mode="before")
    @classmethod
    def _label(cls, label: object) -> str | None:
        return None if label is None else printable(str(label))


class Site(Settings):
    """A PV system. Every field is optional; a step that needs one says so.

    Examples
    --------
    >>> site = plr.Site(latitude=46.46, longitude=11.33, timezone="Europe/Rome", capacity_kw=4.2, tilt=30, azimuth=188)
    >>> plr.Site.load(site.save("site.toml")) == site
    True
    """

    name: str | None = setting(None, "What to call the system.")
    latitude: float | None = setting(None, "North of the equator.", unit="°", low=-90, high=90)
    longitude: float | None = setting(None, "East of Greenwich.", unit="°", low=-180, high=180)
    altitude: float | None = setting(None, "Above sea level.", unit="m", low=-500, high=7000)
    timezone: str | None = setting(None, "IANA zone of the site's local time, such as Europe/Rome.")
    capacity_kw: float | None = setting(None, "DC nameplate power.", unit="kW", low=1e-4, high=1e8)
    ac_limit_kw: float | None = setting(None, "Inverter or export limit.", unit="kW", low=1e-4, high=1e8)
    tilt: float | None = setting(None, "From horizontal.", unit="°", low=0, high=90)
    azimuth: float | None = setting(None, "East of north: 180 faces south.", unit="°", low=0, high=360)
    gamma: float | None = setting(
        None, "Temperature coefficient of power: -0.4 %/K is -0.004.", unit="1/K", low=-0.02, high=0.005
    )
    technology: str | None = setting(None, "Cell technology, such as mono-Si or CdTe.")
    commissioned: dt.date | None = setting(None, "First day of operation.")
    mount: Literal["fixed", "single_axis"] = setting("fixed", "Fixed rack or single-axis tracker.")
    axis_tilt: float = setting(0.0, "Tilt of the tracker's axis.", unit="°", low=0, high=90)
    axis_azimuth: float = setting(180.0, "Heading of the tracker's axis, east of north.", unit="°", low=0, high=360)
    max_angle: float = setting(60.0, "The tracker's largest rotation.", unit="°", low=0, high=90)
    backtrack: bool = setting(True, "Whether the tracker turns back to avoid shading the next row.")
    gcr: float = setting(0.35, "Ground coverage ratio of the tracker rows.", low=0.01, high=1)
    albedo: float = setting(0.25, "Reflectance of the ground.", low=0, high=1)
    bifaciality: float | None = setting(None, "Power from the rear over that from the front.", low=0, high=1)
    inverters: dict[str, Inverter] = setting({}, "What is known of each inverter, by its name in the data.")
    columns: dict[str, str | list[str]] = setting({}, "Our name for a column = the file's.")
    units: dict[str, str] = setting({}, "Our name for a column = its unit in the file.")
    label: Literal["start", "middle", "end"] | None = setting(None, "Which part of its interval a stamp marks.")
    reading: dict[str, str | bool | int | float] = setting({}, "Further corrections to how the file is read.")

    @field_validator("name")
    @classmethod
    def _printable_name(cls, name: str | None) -> str | None:
        return name and printable(name)

    @field_validator("commissioned", mode="before")
    @classmethod
    def _written_date(cls, day: object) -> object:
        try:
            return parse_date(day).date() if isinstance(day, str) else day
        except PLRError as error:
            raise ValueError(f"commissioned: {error}") from None

    @field_validator("timezone", mode="before")
    @classmethod
    def _known_zone(cls, zone: object) -> str | None:
        if zone is None:
            return None
        try:
            return ZoneInfo(str(zone)).key
        except (KeyError, ValueError, OSError):
            near = suggest(zone, sorted(available_timezones()))
            hint = near if near.startswith("Did") else "Use a name such as 'Europe/Rome', or 'Etc/GMT+7' for UTC-7."
            raise ValueError(f"the time zone {zone!r} is unknown. {hint}") from None

    @property
    def is_located(self) -> bool:
        """Whether latitude and longitude are known."""
        return self.latitude is not None and self.longitude is not None

    @property
    def is_oriented(self) -> bool:
        """Whether the plane of the array is known."""
        return self.mount == "single_axis" or self.tilt == 0 or (self.tilt is not None and self.azimuth is not None)

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`."""
        known = {str(key): value for key, value in fields.items()}
        check_format_version(known.pop("format_version", 1), FORMAT_VERSION, "site file")
        return cls(**known)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a site file."""
        return cls.from_dict(read_toml(path, "site file"))

    def to_dict(self) -> dict[str, Any]:
        """The stated fields, as values that JSON can hold."""
        stated = self.model_dump(mode="json", exclude_defaults=True)
        # The oldest version that holds them, so that a colleague with an earlier release can open the file.
        has_warranty = any(each.warranty for each in self.inverters.values())
        return {"format_version": 3 if has_warranty else 2 if _SINCE_VERSION_2 & set(stated) else 1, **stated}

    def to_toml(self) -> str:
        """The text of the site's file."""
        return tomli_w.dumps(self.to_dict())

    def save(self, path: PathLike) -> Path:
        """Write a site file, and return its path."""
        return write_text(path, self.to_toml(), _SITE_FILE)

    def __repr__(self) -> str:
        stated = self.model_dump(mode="json", exclude_defaults=True)
        return f"Site({', '.join(f'{key}={value!r}' for key, value in stated.items())})"


# Most of its keys are ours: one that is misspelt does not make it another kind of file.
_SITE_FILE = toml_kind(
    "site file", lambda keys: "steps" not in keys and 2 * len(keys & set(Site.model_fields)) >= len(keys)
)

SiteLike = Site | Mapping[str, Any] | PathLike | None


def as_site(site: SiteLike) -> Site:
    """A Site from whatever users pass for one."""
    if site is None:
        return Site()
    if isinstance(site, Site):
        return site
    if isinstance(site, Mapping):
        return Site.from_dict(site)
    if isinstance(site, str | os.PathLike):
        return Site.load(site)
    raise PLRError(f"site must be a plr.Site, a dict or the path of a TOML file, not {type(site).__name__}.")
