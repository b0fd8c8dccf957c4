"""Units as files spell them, and their conversion to ours."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from plr_notebook.core.dataset import Floats


@dataclass(frozen=True)
class Unit:
    name: str
    kind: str
    scale: float = 1.0
    offset: float = 0.0

    @property
    def is_amount(self) -> bool:
        """Whether values add up over their interval, as energy does, instead of being a mean over it."""
        return self.kind in ("energy", "irradiation", "depth")

    @property
    def is_of_output_or_weather(self) -> bool:
        return self.kind not in ("other", "voltage", "current", "angle", "share")

    def convert(self, numbers: Floats, hours: Floats | float = 1.0) -> Floats:
        """Values in W, W/m², °C, m/s or mm/h, given the length of each interval [h]."""
        if self.is_amount:
            return numbers * (self.scale / hours)
        return numbers if (self.scale, self.offset) == (1, 0) else (numbers + self.offset) * self.scale


# Each unit with its other spellings, as `_squeezed` leaves them.
_SPELLINGS = {
    Unit("W", "power"): "watt watts wac wdc",
    Unit("kW", "power", 1e3): "kilowatt kilowatts kwac kwdc",
    Unit("MW", "power", 1e6): "megawatt megawatts mwac mwdc",
    Unit("kWh/day", "power", 1e3 / 24): "kwh/d",
    Unit("Wh", "energy"): "watthours whac whdc",
    Unit("kWh", "energy", 1e3): "kilowatthours kwhac kwhdc kwhr",
    Unit("MWh", "energy", 1e6): "megawatthours",
    Unit("GWh", "energy", 1e9): "",
    Unit("W/m2", "irradiance"): "wm2 wm-2 w/qm w/mq w/sqm watt/m2 watts/m2 watts/meter2 wperm2",
    Unit("kW/m2", "irradiance", 1e3): "kwm2 kwm-2",
    Unit("kWh/m2/day", "irradiance", 1e3 / 24): "kwh/m2/d kwh/m2d kw-hr/m2/day",
    Unit("MJ/m2/day", "irradiance", 1e6 / 86400): "mj/m2/d",
    Unit("Wh/m2", "irradiation"): "whm2 whm-2 wh/qm",
    Unit("kWh/m2", "irradiation", 1e3): "kwhm2 kwhm-2 kwh/qm kwh/mq",
    Unit("J/m2", "irradiation", 1 / 3600): "jm2 jm-2",
    Unit("kJ/m2", "irradiation", 1e3 / 3600): "kjm2 kjm-2",
    Unit("MJ/m2", "irradiation", 1e6 / 3600): "mjm2 mjm-2 mj/mm mj/hr",
    Unit("J/cm2", "irradiation", 1e4 / 3600): "jcm2",
    Unit("degC", "temperature"): "c °c oc ?c celsius °celsius degreec degreesc degreecelsius degreescelsius gradc",
    Unit("degF", "temperature", 1 / 1.8, -32): "f °f ?f fahrenheit degreef degreesf degreesfahrenheit",
    Unit("K", "temperature", 1, -273.15): "kelvin °k degk",
    Unit("m/s", "speed"): "ms ms-1 mps m/sec meters/second metres/second",
    Unit("km/h", "speed", 1 / 3.6): "kmh kph kmph km/u km/hr kmh-1",
    Unit("mph", "speed", 0.44704): "mi/h mp/h miles/hour",
    Unit("knots", "speed", 1852 / 3600): "kn kt kts knot",
    Unit("mm", "depth"): "l/m2 kg/m2 millimeters mm/day",
    Unit("cm", "depth", 10): "",
    Unit("m", "depth", 1e3): "",
    Unit("inch", "depth", 25.4): "in inches",
    Unit("mm/h", "rain rate"): "mm/hr mm/hour",
    Unit("V", "voltage"): "volt volts vdc",
    Unit("kV", "voltage", 1e3): "",
    Unit("A", "current"): "amp amps",
    Unit("degree", "angle"): "° deg degrees",
    Unit("%", "share"): "",
    # Known, so that a column in one of them is never taken for one of ours.
    Unit("other", "other"): (
        "mv vac ma ah hz va kva mva var kvar mvar varh kvarh kvah wp kwp mwp "
        "kwh/kwp wh/wp wh/kwp kw/kwp w/kwp w/wp kwh/kw hpa pa kpa mbar bar ohm kohm kg t "
        "h s min € $ £ eur usd lux klux rpm"
    ),
}
_BY_SPELLING = {text: unit for unit, more in _SPELLINGS.items() for text in (unit.name.lower(), *more.split())}

_SUNLIGHT = ("irradiance", "irradiation")
KINDS = {
    "power": ("power", "energy"),
    "energy": ("energy", "power"),
    "energy_counter": ("energy",),
    "inverter": ("power", "energy"),
    "poa_global": _SUNLIGHT,
    "ghi": _SUNLIGHT,
    "dni": _SUNLIGHT,
    "dhi": _SUNLIGHT,
    "temp_module": ("temperature",),
    "temp_air": ("temperature",),
    "wind_speed": ("speed",),
    "rain": ("depth", "rain rate"),
    "power_expected": ("power", "energy"),
    "power_setpoint": ("power", "share"),
    "poa_rear": _SUNLIGHT,
    "tracker_angle": ("angle",),
    "dc_voltage": ("voltage",),
    "dc_current": ("current",),
}
# Our name for a column → the units that it may have in a file. The first is assumed when none is known.
UNITS = {
    name: tuple(unit.name for kind in kinds for unit in _SPELLINGS if unit.kind == kind)
    for name, kinds in KINDS.items()
}

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
# Grafana heads a column with the measurement, which home automation names after its unit, and a function.
_QUERY = re.compile(r"([^\s.]+)\.(first|last|mean|median|sum|max|value|distinct|difference|spread)(?:_value)?\b(.*)")
_TOKENS = re.compile(r"[^\s_,;:|]+")
_GLUED = re.compile(r"(?<=[a-z0-9])(?:kWh|KWh|Kwh|MWh|Wh|kW|KW|Kw|MW|W)$|(?<=[/.-])[kKM]?[wW]h?$|°[CF]$")
_ALSO_WORDS = {"in", "m", "kn", "kt", "oc", "cm"}
_ELECTRICAL = {"kva", "kvar", "kvarh", "kvah", "hz", "%", "kwp", "kwh/kwp", "kw/kwp"}


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    """The unit that `text` spells, or None."""
    if text.strip() == "mW":
        return Unit("mW", "power", 1e-3)
    squeezed = _squeezed(text)
    # "kWh/15min" and "kW AC" are plain kWh and kW.
    bare = re.sub(
        r"^(in|en|avg|ac|dc)(?=[kmw°])|(/(\d+min|interval|month|monat|mois|mese?|maand|tag|jour|dia|giorno|dag)|ac|dc|avg)$",
        "",
        squeezed,
    )
    return _BY_SPELLING.get(squeezed) or _BY_SPELLING.get(bare)


def unit_named(name: str) -> Unit:
    return _BY_SPELLING[name.lower()]


def split_unit(header: str) -> tuple[str, Unit | None]:
    """A header without its unit, and the unit: in brackets, or as words of its own as in `poa_w_m2`."""
    header = unicodedata.normalize("NFKC", header.replace("º", "°"))
    if (query := _QUERY.fullmatch(header)) and (unit := parse_unit(query[1])):
        # The highest reading of a counter is its last, but that of a power is no mean.
        return query[3] if query[2] != "max" or unit.is_amount else f"max {query[3]}", unit
    for match in reversed(list(_BRACKETS.finditer(header))):
        if unit := parse_unit(match[1]):
            side = " ".join(re.findall(r"(?i)[ad]c", match[1]))
            return f"{header[: match.start()]} {side} {header[match.end() :]}", unit
    tokens = list(_TOKENS.finditer(header))
    for length in (3, 2, 1):
        for first in range(len(tokens) - length, -1, -1):
            start, end = tokens[first].start(), tokens[first + length - 1].end()
            if unit := _bare_unit(header[start:end], leads=first == 0 and length < len(tokens)):
                side = " ".join(re.findall(r"(?i)[ad]c", header[start:end]))
                return f"{header[:start]} {side} {header[end:]}", unit
    if glued := _GLUED.search(header):
        return header[: glued.start()], parse_unit(glued[0])
    return header, None


def _bare_unit(text: str, *, leads: bool) -> Unit | None:
    """Outside brackets, "A" is more often a name than a unit, and "in" a word."""
    squeezed = _squeezed(text)
    unit = parse_unit(text.lower())
    if unit is None or squeezed in _ALSO_WORDS or (leads and len(squeezed) == 1):
        return None
    return unit if unit.is_of_output_or_weather or squeezed in _ELECTRICAL else None


def _squeezed(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text.replace("º", "°").replace("Â", "")).casefold().replace("−", "-")
    return re.sub(r"[\s_^*·.()\[\]{}]", "", plain.replace("\ufffd", "?")).replace("m?", "m2")
