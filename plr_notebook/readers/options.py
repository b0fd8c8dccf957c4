"""What the caller has stated about a file, checked once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from plr_notebook.core.errors import PLRError, suggest
from plr_notebook.core.settings import Settings, setting
from plr_notebook.core.site import Site
from plr_notebook.readers.columns.units import KINDS, UNITS, Unit, parse_unit

Label = Literal["start", "middle", "end"]
DateOrder = Literal["day_first", "month_first", "year_first"]

PRODUCTION = ("power", "energy", "energy_counter")
IRRADIANCES = ("poa_global", "ghi", "dni", "dhi")
EXPECTED = "power_expected"  # from the user's own model
SOLAR = (*IRRADIANCES, EXPECTED)  # zero at night, whether logged or not
# What the power is compared with, and a second source may bring.
WEATHER = (*IRRADIANCES, "temp_module", "temp_air", "wind_speed", "rain", EXPECTED)
OPERATION = ("power_setpoint", "poa_rear", "tracker_angle", "dc_voltage", "dc_current")
INVERTERS = "inverter_power"  # what `inverter` stands for when it lists one column for each
COLUMNS = ("time", "inverter", *PRODUCTION, *WEATHER, *OPERATION)


class ReadingOptions(Settings):
    """The keys of `reading=`, and of `[reading]` in a site file."""

    timezone: str | None = setting(None, "Zone that the stamps are really in, whatever the file and the site say.")
    date_order: DateOrder | None = setting(None, "How to read a date such as 01/02/03.")
    decimal: Literal[".", ","] | None = setting(None, "The decimal mark.")
    separator: Literal[",", ";", "\t", "|", " "] | None = setting(None, "What separates the fields of a text file.")
    encoding: str | None = setting(None, "Encoding of a text file, such as cp1250.")
    sheet: str | None = setting(None, "Name of the sheet to read from a workbook.")
    stray_stamps: Literal["drop", "keep"] | None = setting(None, "What to do with stamps years from all others.")
    weather_timezone: str | None = setting(None, "Zone that the stamps of the `weather=` file are really in.")
    weather_time: str | None = setting(None, "The time column of the `weather=` file, or its date and time columns.")
    weather_label: Label | None = setting(None, "Which part of its interval a stamp marks for the weather.")


@dataclass(frozen=True)
class Options:
    """The site, with `read`'s arguments folded in."""

    site: Site
    reading: ReadingOptions
    timezone: str | None  # for stamps that neither carry a zone nor have one by their format
    columns: Mapping[str, tuple[str, ...]]  # an empty tuple: do not use
    units: Mapping[str, Unit]

    @property
    def named(self) -> set[str]:
        """The file's columns that the caller has given a meaning."""
        return {name for names in self.columns.values() for name in names}

    def wants(self, variable: str) -> bool:
        """Whether to look for columns of a variable. Beside a named power, others may be its inverters."""
        return variable not in self.columns or (variable in PRODUCTION and bool(self.columns[variable]))


def gather(
    site: Site,
    *,
    timezone: str | None = None,
    columns: Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    label: str | None = None,
    reading: Mapping[str, Any] | None = None,
) -> Options:
    """Arguments win over the site, and are written into it so that saving it keeps them."""
    for argument, given in (("columns", columns), ("units", units), ("reading", reading)):
        if given is not None and not isinstance(given, Mapping):
            raise PLRError(f"{argument} must be a dict, not {type(given).__name__}. Write {argument}={{name: value}}.")
    zone = Site(timezone=timezone).timezone
    names = {str(ours): _as_names(theirs) for ours, theirs in (columns or {}).items()}
    # Naming the power replaces the site's energy column, and the reverse.
    replaced = ("power", "energy") if names.get("power") or names.get("energy") else ()
    inherited = {key: value for key, value in site.reading.items() if not (zone and key == "timezone")}
    site = site.replace(
        timezone=site.timezone or zone,
        columns={ours: theirs for ours, theirs in site.columns.items() if ours not in replaced} | names,
        units={**site.units, **(units or {})},
        label=label or site.label,
        reading={str(key): value for key, value in {**inherited, **(reading or {})}.items() if value is not None},
    )
    further = ReadingOptions().replace(**site.reading)
    for stated in (further.timezone, further.weather_timezone):
        Site(timezone=stated)
    return Options(site, further, zone or site.timezone, _checked_columns(site), _checked_units(site))


def for_weather(options: Options, wanted: list[str], zone: str | None) -> Options:
    """The options for a second source of weather: of the columns and units, those of the `wanted` variables."""
    stated = options.reading
    time = {"time": tuple(stated.weather_time.split(", "))} if stated.weather_time else {}
    return Options(
        options.site.replace(timezone=zone, label=stated.weather_label),
        ReadingOptions(timezone=stated.weather_timezone, date_order=stated.date_order),
        stated.timezone or options.timezone or (None if zone == "UTC" else zone),
        {name: options.columns[name] for name in wanted if options.columns.get(name)}
        | dict.fromkeys(PRODUCTION, ())
        | time,
        {name: options.units[name] for name in wanted if name in options.units},
    )


def _as_names(theirs: object) -> str | list[str]:
    if isinstance(theirs, list | tuple):
        return [str(name) for name in theirs]
    return "" if theirs is None else str(theirs)


def _checked_columns(site: Site) -> dict[str, tuple[str, ...]]:
    for ours, theirs in site.columns.items():
        if ours not in COLUMNS:
            hint = f"Our name comes first: {{{theirs!r}: {ours!r}}}." if theirs in COLUMNS else suggest(ours, COLUMNS)
            raise PLRError(f"columns has {ours!r}, which is none of our names. {hint}")
    return {
        INVERTERS if ours == "inverter" and isinstance(theirs, list) and len(theirs) > 1 else ours: tuple(
            name for name in ([theirs] if isinstance(theirs, str) else theirs) if name
        )
        for ours, theirs in site.columns.items()
    }


def _checked_units(site: Site) -> dict[str, Unit]:
    units = {}
    for ours, text in site.units.items():
        if ours not in UNITS:
            raise PLRError(f"units has {ours!r}, which is none of our names. {suggest(ours, UNITS)}")
        unit = parse_unit(text)
        if unit is None or unit.kind not in KINDS[ours]:
            raise PLRError(f"{text!r} is not a unit of {ours}. Choose from: {', '.join(UNITS[ours])}.")
        units[ours] = unit
    return units
