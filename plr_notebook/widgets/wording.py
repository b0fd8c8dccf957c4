"""What things are called on screen, where Python's names would mean nothing."""

import re

from plr_notebook.analysis.stored_step import AbsentStep
from plr_notebook.core.dataset import VARIABLES
from plr_notebook.core.step import Step, registered_steps
from plr_notebook.report.wording import plain

_TITLES = {
    "XbX": "XbX",
    "XbXUTC": "XbX+UTC",
    "SixK": "6K",
    "LightGBM": "LightGBM",
    "HoltWinters": "Holt-Winters",
    "YearOnYear": "Year-on-year",
    "MultiStep": "Multi-step",
    "ClearSkyReno": "Clear sky (Reno)",
}
_LABELS = {
    "min_irradiance": "Lowest irradiance",
    "rate_sigma": "Uncertainty of the rate",
    "temp_reference": "Reference temperature",
}
_INITIALS = re.compile(r"\b(ac|dc|poa|ghi|dni|dhi|gcr|noct|pr)\b", re.IGNORECASE)
_ROLES = {
    "time": "Time",
    "inverter": "Inverters",
    "energy": "Energy in the interval",
    "energy_counter": "Energy counter",
}

_NO_WORDS = [name for name in VARIABLES if "_" in name or name in ("ghi", "dni", "dhi")]
_VARIABLE = re.compile(rf"(?<![\w'“/.])({'|'.join(_NO_WORDS)})(?![\w='”]|\.\w)")  # but not a quoted column or a file

_BRACES = r"\{(?:[^{}]|\{[^{}]*\})*\}"
_LEAD = r"(?:\b(?P<verb>[Ss]tate(?: it:)?|[Cc]orrect) )?"
_ELSEWHERE = r"(?:,? or (?:under )?\[columns\] in the site file)?"
# A hint for Python → the control that does the same.
_CONTROLS = {
    rf"For the second: columns={_BRACES}": "For the second, set the first file's column to “Not used”",
    rf"Name the one with columns={_BRACES}, or those to add up with columns={_BRACES}": (
        "With the role menus under Load, choose the right column, or all those that add up"
    ),
    rf"columns=(?:{_BRACES}(?: or {_BRACES})?|\.\.\.){_ELSEWHERE}": "the role menus above the columns under Load",
    rf"units=(?:{_BRACES}|\.\.\.)": "the unit menu above the column under Load",
    rf"reading=(?=\{{'(?P<name>\w+)'){_BRACES}(?: or {_BRACES})?": "“{}” in the reading options under Load",
    r"(?P<name>timezone|label)=(?:\.\.\.|'[^']*')": "“{}” under Load",
    r"state it, as in unit='MWh'": "choose its “Budget unit”",
    r"weather=\.\.\.": "“Upload weather” under Load",
    r"\(temp_module or temp_air\)": "with the role menus under Load",
    r"outliers='range'": "the outlier rule “range” under Explore",
    r"audit=True": "“Audit” ticked",
    r"plr\.analyze(?![(\w])": "the recipe auto",
    r"plr\.read\([^()]*\)": "Load",
    r"plr\.steps\.(?P<step>\w+)\(\)": "“{}”",
    r"`weather=`": "weather",
}


def title_of(kind: type[Step]) -> str:
    """A step's name in menus: RatioIQR is "Ratio IQR"."""
    return label_of(kind.name) if issubclass(kind, AbsentStep) else _title(kind.__name__)


def step_title(name: str) -> str:
    """The same for the name that a step has in recipes and ledgers."""
    kind = registered_steps().get(name)
    return title_of(kind) if kind else label_of(name)


def label_of(name: str) -> str:
    """A setting's or a finding's name in words: ac_limit is "AC limit"."""
    return _LABELS.get(name) or _INITIALS.sub(lambda found: found[0].upper(), name.replace("_", " ").capitalize())


def role_title(name: str) -> str:
    """A variable, or another role that a column can have."""
    words = _ROLES.get(name) or VARIABLES.get(name, ("", name))[1]
    return words[:1].upper() + words[1:]


def on_screen(message: str) -> str:
    """The message with controls in place of Python's arguments."""
    worded = message
    for pattern, control in _CONTROLS.items():
        worded = re.sub(_LEAD + pattern, lambda found, control=control: _worded(found, control), worded)  # type: ignore[misc]
    worded = worded if worded == message else re.sub(r"(under Load|”)$", r"\1.", worded)
    return _VARIABLE.sub(lambda found: VARIABLES[found[0]][1], plain(worded))


def _worded(found: re.Match[str], control: str) -> str:
    parts = found.groupdict()
    verb = "" if not parts["verb"] else "Use " if parts["verb"][0].isupper() else "use "
    return verb + control.format(_title(parts["step"]) if "step" in parts else label_of(parts.get("name", "")))


def _title(class_name: str) -> str:
    first, *rest = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", class_name).split()
    return _TITLES.get(class_name) or " ".join([first, *(word.lower() if word.istitle() else word for word in rest)])
