"""What a column holds, from its header alone."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from plr_notebook.readers.columns import vocabulary as words
from plr_notebook.readers.columns.units import KINDS, Unit, parse_unit, split_unit, unit_named
from plr_notebook.readers.columns.vocabulary import plain
from plr_notebook.readers.options import EXPECTED, PRODUCTION, WEATHER

# How sure a meaning is. Among columns of one variable, the surest is used.
GUESSED, LIKELY, CLEAR, OURS, STATED = range(5)

UNNAMED = "assumed, as the only values"
_HOW = {GUESSED: "assumed", LIKELY: "header", CLEAR: "header", OURS: "our name", STATED: "stated"}
_TERSE = re.compile(
    r"([ad]c ?\d* )?p|pv|(inv|inverter|wr) ([a-z]|\d+) [ad]c( (mppt|string) \d+)?|[ad]c (inv|inverter|wr) \d+"
)
_LETTER = re.compile(r"(?i)(?<![a-z])(inv|inverter|wr|array|block|roof|string)[ _.-][cfgkmp](?![a-z0-9])")
_SERIAL = re.compile(r"\w*\d\w*\d\w*\d\w*")


@dataclass(frozen=True)
class Meaning:
    variable: str
    unit: Unit | None = None
    rank: int = CLEAR
    side: str = "unknown"  # of the inverter: "AC" or "DC"
    by: str = ""  # the vendor's layout that gave the meaning
    of_inverter: bool = False  # named as one inverter's, beside a column for the whole system
    is_flow: bool = False  # the share of the production that goes one way, as in "PV to battery"
    order: int = 0  # among the columns that the caller has named for the variable

    @property
    def how(self) -> str:
        return self.by or _HOW[self.rank]


@lru_cache(maxsize=4096)
def meaning_of(header: str, unit_text: str = "") -> Meaning | None:
    """The variable and unit that a header names, or None if it is none of ours."""
    name, unit = split_unit(_without_letter(header[:300]))
    unit = parse_unit(unit_text) or unit
    text = plain(name)
    if text.replace(" ", "_") in (*PRODUCTION, *WEATHER):
        ours = fitted(Meaning(text.replace(" ", "_"), rank=OURS), unit)
        return ours if unit is None or ours.unit or unit.kind in ("temperature", "power", "energy") else None
    if expected := _expected(text, unit):
        return expected
    if words.DERIVED.search(re.sub(r"\d+ min\b|\bmax(imum)? power point", "", text)):
        return None
    kind = unit.kind if unit else ""
    for recognise, kinds in _RECOGNISERS.items():
        if kind in ("", *kinds) and (meaning := recognise(text, kind)):
            return fitted(meaning, unit)
    return None


@lru_cache(maxsize=4096)
def flow_meaning(header: str, unit_text: str = "") -> Meaning | None:
    """The meaning of a column such as "PV to grid". Alone it is only part of the production, and so no sure choice."""
    name, unit = split_unit(header[:300])
    unit, text = parse_unit(unit_text) or unit, plain(name)
    if not words.FLOW.search(text) or words.DERIVED.search(text) or (unit and unit.kind not in KINDS["power"]):
        return None
    return fitted(Meaning("energy" if words.ENERGY.search(text) else "power", rank=GUESSED, is_flow=True), unit)


def stated_meaning(variable: str, header: str, unit_text: str) -> Meaning:
    """The meaning of a column that the caller has named: the header still gives its unit and side."""
    name, unit = split_unit(header[:300])
    return fitted(Meaning(variable, rank=STATED, side=side_of(plain(name))), parse_unit(unit_text) or unit)


def fitted(meaning: Meaning, unit: Unit | None) -> Meaning:
    """The meaning with this unit, if it can have it. The unit tells power from energy."""
    if unit is None or unit.kind not in KINDS[meaning.variable]:
        return meaning
    return replace(
        meaning, unit=unit, variable=unit.kind if meaning.variable in ("power", "energy") else meaning.variable
    )


def side_of(text: str) -> str:
    explicit = re.search(r"\b[pe]? ?([ad]c)\b", text)
    if explicit:
        return explicit[1].upper()
    return "DC" if words.DC.search(text) else "AC" if words.AC.search(text) else "unknown"


def family_of(header: str) -> str:
    """A header with its numbers and places masked, which the inverters of one plant then share."""
    bare = split_unit(_without_letter(header[:300]))[0]
    name = re.sub(r" #\d+$", "", " ".join(bare.split()))  # a name that the file repeats
    masked = re.sub(r"\d+", "#", words.PLACE.sub("#", plain(_SERIAL.sub(" 0 ", name.replace("_", " ")))))
    return re.sub(r"#( #)+", "#", masked) + "+" * name.endswith("+")


def own_name(header: str) -> str:
    """The words of a header that do not say what is measured, and so must say where."""
    text = plain(split_unit(header[:300])[0])
    for common in (words.POWER, words.ENERGY, words.PRODUCED, words.AC, words.AVERAGE):
        text = common.sub("", text)
    return " ".join(text.split())


def _without_letter(header: str) -> str:
    """In "Inverter C power" the letter is a name, though elsewhere it is a unit or a symbol."""
    is_production = re.search(r"(?i)power|energ|yield|leistung|ertrag|puissance|poten[cz]|vermogen", header)
    return _LETTER.sub(r"\1 b ", header) if is_production or _LETTER.fullmatch(header) else header


def _expected(text: str, unit: Unit | None) -> Meaning | None:
    """A model's output is headed as production is, with a word such as "expected" added."""
    rest = " ".join(words.EXPECTED.sub("", text).split())
    if rest == text or text == "model" or words.DERIVED.search(rest) or (unit and unit.kind not in KINDS[EXPECTED]):
        return None
    if words.IRRADIANCE.search(rest) or re.search(r"\b(vs|diff\w*|delta|index|percent|of)\b", rest):
        return None
    measured = _production("power" if rest in ("", "ac", "dc") else rest, unit.kind if unit else "")
    if measured is None:
        return None
    rank = LIKELY if side_of(rest) == "DC" else CLEAR
    return Meaning(EXPECTED, unit or (unit_named("Wh") if measured.variable == "energy" else None), rank)


def _temperature(text: str, kind: str) -> Meaning | None:
    named = words.TEMPERATURE.search(text)
    module, air = words.MODULE.search(text), words.AIR.search(text)
    if not (named or (kind and (module or air))):
        return None
    if words.NOT_WEATHER.search(text) and not (module and not re.search(r"\b(inv|igbt|power|p temp)", text)):
        return None
    if air and not (module and module[0] != "pv" and air[0].startswith("ext")):
        return Meaning("temp_air")
    if module:
        return Meaning("temp_module")
    return Meaning("temp_air", rank=GUESSED) if kind or len(named[0]) > 2 else None  # type: ignore[index]


def _sunlight(text: str, kind: str) -> Meaning | None:
    measured = kind in ("irradiance", "irradiation")
    if not (measured or words.IRRADIANCE.search(text)) or words.NOT_SUNLIGHT.search(text):
        return None
    if kind in ("power", "energy") and not re.search(r"irrad|poa|ghi|strahl|straling", text):
        return None
    rank = LIKELY if words.MODELLED.search(text) else CLEAR
    tilted = words.PLANE.search(text) and not words.HORIZONTAL.search(text)
    if words.DIFFUSE.search(text):
        return None if tilted else Meaning("dhi", rank=rank)
    if words.DIRECT.search(text):
        return Meaning("dni", rank=rank) if words.NORMAL.search(text) else None
    if tilted or words.HORIZONTAL.search(text) or words.GLOBAL.search(text):
        return Meaning("poa_global" if tilted else "ghi", rank=rank)
    return Meaning("poa_global", rank=GUESSED) if measured or len(text) > 1 else None


def _wind(text: str, kind: str) -> Meaning | None:
    if words.WIND.search(text) and not words.NOT_WIND_SPEED.search(text):
        sure = kind or re.search(r"speed|spd|geschw|vitesse|veloc|snelheid|^(wind|ws)( avg)?$", text)
        return Meaning("wind_speed") if sure else None
    return None


def _rain(text: str, kind: str) -> Meaning | None:
    wet = words.RAIN.search(text) and not re.search(r"precipitable|probab|snow|duration|hours", text)
    return Meaning("rain") if wet else None


def _production(text: str, kind: str) -> Meaning | None:
    others = (
        words.CONSUMED,
        words.NOT_PRODUCTION,
        words.WIND,
        *(() if kind else (words.OTHER_QUANTITY, words.IRRADIANCE)),
    )
    if any(other.search(re.sub(r"\bcurrent (?=(\w+ )?(power|production|output))", "", text)) for other in others):
        return None
    power, energy, produced = words.POWER.search(text), words.ENERGY.search(text), words.PRODUCED.search(text)
    electrical = kind in ("power", "energy")
    # A lone letter or "solar" is too little without a unit: "P" is also pressure, and "solar zenith" an angle.
    worded = any(match and len(match[0]) > 1 for match in (power, energy)) or _TERSE.fullmatch(text)
    if not (electrical or worded or any(len(word) > 7 for word in words.PRODUCED.findall(text))):
        return None
    variable, side = "power" if power or not energy else "energy", side_of(text)
    if words.EXPORTED.search(text) or (re.search(r"\b(grid|netz\w*|reseau|red|rete)\b", text) and not produced):
        return Meaning(variable, rank=GUESSED, side="AC")
    # Beside a column for the PV, a bare meter is the one at the grid.
    return Meaning(
        variable, rank=CLEAR if produced or side_of(text.replace("meter", "")) != "unknown" else LIKELY, side=side
    )


# In this order, each with the kinds of unit that it allows. Irradiance is sometimes headed just "W".
_RECOGNISERS = {
    _temperature: KINDS["temp_air"],
    _wind: KINDS["wind_speed"],
    _rain: KINDS["rain"],
    _sunlight: (*KINDS["ghi"], *KINDS["power"]),
    _production: KINDS["power"],
}
