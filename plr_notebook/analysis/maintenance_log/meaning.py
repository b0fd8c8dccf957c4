"""What a row of free text says happened."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from plr_notebook.analysis.maintenance_log import vocabulary as words
from plr_notebook.audit.event import KINDS
from plr_notebook.core.dataset import VARIABLES
from plr_notebook.readers.small.dates import folded

_THERMOMETERS = {"thermometer": "temp_module", "air_thermometer": "temp_air"}
_ARRAY = ("modules", "strings", "plant")
_CLEANED = dict.fromkeys(("", *_ARRAY), "cleaning") | {"sensor": "sensor_cleaning"}
_SENSOR_STEPS = dict.fromkeys(("sensor", *_THERMOMETERS), "sensor_step")
_BROKEN = {"sensor": "sensor_failure", "strings": "power_step"} | dict.fromkeys(_THERMOMETERS, "temperature_sensor")
_ANYTHING = ("", *words.THINGS)
# Action → the thing that it is done to ("" if none is named) → the kind of event.
_KINDS: dict[str, dict[str, str]] = {
    "wash": _CLEANED,
    "clean": {thing: kind for thing, kind in _CLEANED.items() if thing != "strings"},  # of those, the boxes are
    "calibrate": _SENSOR_STEPS | {"": "sensor_step", "meter": "power_step"},
    "replace": _SENSOR_STEPS | dict.fromkeys(("meter", "inverter", "modules", "strings"), "power_step"),
    "extend": dict.fromkeys(("", "inverter", *_ARRAY), "power_step"),
    "add": dict.fromkeys(_ARRAY, "power_step"),
    "repair": {"sensor": "sensor_step", "strings": "power_step"},
    "fail": _BROKEN | {"inverter": "outage", "plant": "outage"},
    "outage": _BROKEN | dict.fromkeys(("", "inverter", "modules", "plant"), "outage"),
    "curtail": dict.fromkeys(_ANYTHING, "curtailment"),
    "snow": dict.fromkeys(("", *_ARRAY), "snow"),
    "commission": dict.fromkeys(("", "inverter", *_ARRAY), "commissioning"),
}
_WORK = ("cleaning", "sensor_cleaning", "sensor_step", "power_step")


@dataclass(frozen=True)
class LogEntryMeaning:
    """The kinds of event, each with its channel if that is not the usual one; or why there are none."""

    events: tuple[tuple[str, str | None], ...] = ()
    reason: str = ""


@dataclass(frozen=True)
class _Phrase:
    text: str
    actions: tuple[str, ...]
    thing: str
    denied: bool
    pending: bool

    @property
    def happened(self) -> bool:
        return not (self.denied or self.pending)

    def events(self) -> list[tuple[str, str | None]]:
        is_horizontal = self.thing == "sensor" and re.search(r"\bghi\b|horizontal", self.text)
        channel = "ghi" if is_horizontal else _THERMOMETERS.get(self.thing)
        return [(_KINDS[action][self.thing], channel) for action in self.actions if self.thing in _KINDS[action]]


def meaning_of(kind: str, channel: str, note: str, status: str) -> LogEntryMeaning:
    """Read a row's cells. The kind leads; the channel and the note say what it was done to, or that it was not."""
    notes = _phrases(note, channel or kind)
    remarks = [phrase.text for phrase in notes if not phrase.actions] + [folded(status)]
    is_off = any(re.search(words.CANCELLED, text) or re.match(words.ONLY_PLANNED, text) for text in remarks)
    if is_off or re.fullmatch(r"no|nein|non|false", remarks[-1]):
        return LogEntryMeaning(reason="It was cancelled or only planned.")
    variable = channel if re.sub(r"_\d+$", "", channel) in VARIABLES else None
    if kind in KINDS and kind not in ("note", "cleaning"):
        return LogEntryMeaning(((kind, variable),))

    kinds = [each for phrase in _phrases(kind, channel) for each in _completed(phrase, notes)]
    if any(not phrase.actions and re.search(words.CANCELLED, phrase.text) for phrase in kinds):
        return LogEntryMeaning(reason="It was cancelled or only planned.")
    stated, noted = _happened(kinds), _happened(notes)
    denied = [event for phrase in notes if phrase.denied for event in phrase.events()]
    # Beside a known kind, a note's other words are mostly its cause: "old one failed in March".
    events = [event for event in stated if event not in denied]
    events += [event for event in noted if not stated or event[0] in _WORK]
    if events:
        named = ((name, variable if variable and "sensor" in name else usual) for name, usual in events)
        return LogEntryMeaning(tuple(dict.fromkeys(named)))
    if any(phrase.events() for phrase in (*kinds, *notes)):
        return LogEntryMeaning(reason="It says that this was not done, or not yet.")
    return LogEntryMeaning(reason="It names no event that bears on the rate.")


def _happened(phrases: list[_Phrase]) -> list[tuple[str, str | None]]:
    return [event for phrase in phrases if phrase.happened for event in phrase.events()]


def _completed(phrase: _Phrase, notes: list[_Phrase]) -> list[_Phrase]:
    """A bare kind such as "Cleaning" is done to the things that the note names."""
    if phrase.thing or not {"wash", "clean", "calibrate", "replace", "repair", "fail", "outage"} & set(phrase.actions):
        return [phrase]
    named = [other for other in notes if other.thing and other.happened and not re.search(words.ALSO, other.text)]
    alike = [other for other in named if set(other.actions) & set(phrase.actions)]
    washed = [other for other in named if "clean" in phrase.actions and "wash" in other.actions]
    # A wash is of the array, and an outage of the plant, unless the note is no more than another thing's name.
    is_plain = bool({"wash", "outage"} & set(phrase.actions))
    bare = [
        other
        for other in named
        if not other.events() and (len(other.text.split()) <= 2 or not (is_plain or other.thing == "other"))
    ]
    found = alike + washed or bare
    return [replace(phrase, thing=other.thing, text=other.text) for other in found] or [phrase]


def _phrases(text: str, channel: str) -> list[_Phrase]:
    """Each action with its thing, which may stand in a neighbouring phrase or in the channel's cell."""
    text = folded(text[:2000]).replace("_", " ").replace("’", "'")
    for idiom, plain in words.IDIOMS.items():
        text = re.sub(idiom, plain, text)
    phrases = [phrase for clause in re.split(words.CLAUSE_END, text) for phrase in _joined(clause)]
    for at, phrase in enumerate(phrases):
        if phrase.actions and not phrase.thing:
            after = [other for other in phrases[at + 1 : at + 2] if not other.actions and other.happened]
            label = _phrase(folded(channel).replace("_", " "))
            source = next((other for other in (*phrases[:at][-1:], label, *after) if other.thing), phrase)
            phrases[at] = replace(phrase, thing=source.thing, text=f"{source.text} {phrase.text}")
    return phrases


def _joined(clause: str) -> Iterator[_Phrase]:
    """The parts around "and" share what they lack: "modules and sensor cleaned", "cleaned and levelled the sensor"."""
    clause = re.sub(words.BACKGROUND, "", clause)
    head = re.split(words.WITH, clause)[0]
    clause = head if _phrase(head).actions and _phrase(head).thing else clause
    effect = re.sub(words.CAUSE, "", clause)
    is_told = _phrase(effect).actions or re.search(words.CANCELLED, effect)
    parts = [_phrase(part) for part in re.split(words.AND, effect if is_told else clause) if part.strip()]
    for at, part in enumerate(parts):
        others = [*parts[:at][::-1], *parts[at + 1 :]]
        if part.thing and not part.actions and not re.search(r"ed\b|\bok\b|gepruft|kontroll", part.text):
            lender = next((other for other in others if other.actions), part)
            yield replace(lender, thing=part.thing, text=part.text, denied=part.denied or lender.denied)
        else:
            yield replace(part, thing=part.thing or next((other.thing for other in others if other.thing), ""))


def _phrase(text: str) -> _Phrase:
    actions = [action for action, pattern in words.ACTIONS.items() if re.search(pattern, text)]
    if "snow" in actions:  # clearing snow is no wash, and its loss no other outage
        actions = ["snow"]
    head = re.split(words.PLACE, text)[0]
    is_whole = any(re.search(words.ACTIONS[action], head) for action in actions)
    thing = (is_whole and _thing(head)) or _thing(text)
    denied = re.search(f"{words.DENIED}|{words.CANCELLED}", text)
    return _Phrase(text.strip(), tuple(actions), thing, bool(denied), bool(re.search(words.PENDING, text)))


def _thing(text: str) -> str:
    return next((thing for thing, pattern in words.THINGS.items() if re.search(pattern, text)), "")
