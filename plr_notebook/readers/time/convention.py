"""The zone and label of a table's stamps: as stated, else from the file, else assumed."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from plr_notebook.readers.columns.profiles import Profile
from plr_notebook.readers.options import Options
from plr_notebook.readers.table import Table
from plr_notebook.readers.table.layout import fixed_zone, zone_in
from plr_notebook.readers.time.stamps import NAT, Stamps

ASSUMED = "assumed"
BY_A_COUNTER = "a counter is read then"
OUR_NAMES = "pvlib's names"


@dataclass(frozen=True)
class Convention:
    """How a table's stamps are meant, and how that is known."""

    zone: str  # of the stamps that carry none
    zone_how: str
    label: str
    label_how: str
    day_zone: str  # the site's, where days start
    uses_offsets: bool = False


def convention_of(table: Table, stamps: Stamps, profile: Profile, options: Options) -> Convention:
    marked = stamps.offsets is not None and options.reading.timezone is None
    header = " ".join(f"{column.name} {column.unit}" for column in stamps.columns)
    zones = (
        (options.reading.timezone, "stated"),
        (zone_in(header) or table.zone, "header"),
        (_usual_zone(profile, table, options), f"{profile.name} layout"),
        (options.timezone, "stated"),
        ("UTC", ASSUMED),
    )
    labels = (
        (options.site.label, "stated"),
        (profile.label, f"{profile.name} layout"),
        (stamps.label, "header"),
        ("start" if {"power", "poa_global", "ghi"} & set(table.names) else None, OUR_NAMES),
        ("start", ASSUMED),
    )
    (zone, zone_how), (label, label_how) = (
        next((value, how) for value, how in candidates if value) for candidates in (zones, labels)
    )
    own = _own_zone(stamps) if marked else zone
    day_zone = options.site.timezone or _as_iana(own)
    if marked and not np.isnan(stamps.offsets[stamps.wall != NAT]).any():  # type: ignore[index]
        zone, zone_how = own, "the stamps"
    return Convention(zone, zone_how, label, label_how, day_zone, marked)


def _usual_zone(profile: Profile, table: Table, options: Options) -> str | None:
    """The zone that a vendor's layout implies."""
    if profile.timezone == "solar":  # bands of 15° of longitude
        said = re.search(
            r"(?i)longitude:? +(-?[0-9]{1,3}(\.[0-9]+)?)", " ".join(" ".join(row[:9]) for row in table.preamble)
        )
        longitude = float(said[1]) if said else options.site.longitude
        if longitude is not None:
            return fixed_zone(3600 * round(longitude / 15))
    if profile.timezone in ("solar", "standard"):
        seasons = (pd.Timestamp(day, tz=options.timezone).utcoffset() for day in ("2020-01-15", "2020-07-15"))
        return options.timezone and fixed_zone(min(offset.total_seconds() for offset in seasons))
    return profile.timezone


def _own_zone(stamps: Stamps) -> str:
    """The zone of stamps that carry one; of offsets that change with the season, the standard time."""
    return stamps.zone or fixed_zone(float(np.fmin.reduce(np.asarray(stamps.offsets)))) or "UTC"


def _as_iana(zone: str) -> str:
    """A site needs a named zone. For half-hour offsets, the nearest whole hour cuts the days as well."""
    match = re.fullmatch(r"UTC([-+]\d\d):(\d\d)", zone)
    if match is None:
        return zone
    return {"+05:30": "Asia/Kolkata", "+09:30": "Australia/Darwin"}.get(
        zone[3:], f"Etc/GMT{-max(int(match[1]), -12):+d}"
    )
