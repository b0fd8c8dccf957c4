"""One control for one field of a `Settings` class, chosen from the field's type and range alone."""

import datetime as dt
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import ipywidgets as w
from markupsafe import escape

from plr_notebook.core.dates import date_in_words, parse_date
from plr_notebook.core.errors import PLRError
from plr_notebook.core.settings import Settings
from plr_notebook.core.span import Span, last_day
from plr_notebook.widgets.markup import styled, tag
from plr_notebook.widgets.typed import parse_dates, parse_number, without_unit
from plr_notebook.widgets.wording import label_of

_UNSET = "not set"
_UNSEEN = {"\t": "tab", " ": "space", ",": "comma", ".": "point", ";": "semicolon"}
_PARAGRAPHS = ("conclusions",)
_EDGES = {"start": "The first day, or an exact time.", "end": "The last day, which is included, or an exact time."}
_LONGEST_MENU = 12
_WIDEST_SLIDER = 10_000  # beyond it, limits only guard against nonsense


@dataclass(frozen=True)
class Field:
    """What a setting's declaration says."""

    name: str
    kinds: tuple[Any, ...]  # the types that it may take, without None
    is_optional: bool
    default: Any
    low: float | None
    high: float | None
    unit: str
    help: str
    menu: Sequence[tuple[str, Any]] = ()  # labels and values, where they depend on the data
    ends_a_span: bool = False  # it holds the first instant after the span, and shows the last day in it

    @property
    def label(self) -> str:
        words = label_of(self.name.removesuffix(f"_{self.unit.lower()}"))
        return f"{words} [{self.unit}]" if self.unit not in ("", self.name) else words

    @property
    def choices(self) -> list[Any]:
        return [choice for kind in self.kinds if get_origin(kind) is Literal for choice in get_args(kind)]

    @property
    def item(self) -> Any:
        """The type of the members, if this is a tuple of any length."""
        is_listed = get_origin(self.kinds[0]) is tuple and get_args(self.kinds[0])[-1:] == (...,)
        return get_args(self.kinds[0])[0] if is_listed else None


@dataclass(frozen=True)
class Control:
    """A standard widget, and how its value maps to the setting's."""

    widget: Any
    to_setting: Callable[[Any], Any] = lambda value: value
    to_widget: Callable[[Any], Any] = lambda value: value
    echo: Callable[[Any], str] = lambda _: ""  # the setting in words, shown under the widget
    picker: w.DatePicker | None = None  # stands beside the widget, and fills it in


def fields_of(kind: type[Settings], menus: Mapping[str, Sequence[tuple[str, Any]]]) -> list[Field]:
    fields = []
    for name, info in kind.model_fields.items():
        kinds = _alternatives(info.annotation)
        low, high = (
            next((getattr(rule, bound) for rule in info.metadata if hasattr(rule, bound)), None)
            for bound in ("ge", "le")
        )
        stated = tuple(one for one in kinds if one is not NoneType)
        unit, about = kind.unit_of(name), info.description or ""
        field = Field(name, stated, NoneType in kinds, info.default, low, high, unit, about, menus.get(name, ()))
        is_edge = issubclass(kind, Span) and name in _EDGES
        fields.append(replace(field, help=_EDGES[name], ends_a_span=name == "end") if is_edge else field)
    return fields


def control_for(field: Field, owner: str, sliders: bool) -> Control | None:
    """A labelled control, or None for a type that has none. `owner` is read out before the label."""
    makers = (_menu, _checkbox, _ticks, *[_slider] * sliders, _date, _dates, _box)
    control = next(filter(None, (make(field) for make in makers)), None)
    if control:
        control.widget.description_allow_html = True
        control.widget.description = str(tag("span", f"{owner}: ", "unseen") + escape(field.label))
        control.widget.tooltip = field.help
        styled(control.widget, "control")
    return control


def _alternatives(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Annotated:
        return _alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [one for part in get_args(annotation) for one in _alternatives(part)]
    return [annotation]


def _menu(field: Field) -> Control | None:
    choices = field.choices
    if field.is_optional and field.kinds == (bool,):
        choices = [True, False]
    elif field.is_optional and field.kinds == (int,) and field.low is not None and field.high is not None:
        choices = list(range(int(field.low), int(field.high) + 1)) if field.high - field.low < _LONGEST_MENU else []
    if not (choices or field.menu):
        return None
    options = [(_UNSET, _UNSET)] * field.is_optional + list(field.menu or [(_words(one), one) for one in choices])
    return Control(
        w.Dropdown(options=options),
        lambda value: None if value == _UNSET else value,
        lambda value: _UNSET if value is None else value,
    )


def _checkbox(field: Field) -> Control | None:
    return Control(w.Checkbox(indent=False)) if field.kinds == (bool,) else None


def _ticks(field: Field) -> Control | None:
    if get_origin(field.item) is not Literal:
        return None
    return Control(w.SelectMultiple(options=[(_words(choice), choice) for choice in get_args(field.item)], rows=5))


def _slider(field: Field) -> Control | None:
    low, high = field.low, field.high
    if field.is_optional or field.kinds not in ((int,), (float,)) or low is None or high is None:
        return None
    if not 0 < high - low <= _WIDEST_SLIDER:
        return None
    decimals = -math.floor(math.log10((high - low) / 50))
    step = 10.0**-decimals if field.kinds == (float,) else max(1, int(10.0**-decimals))
    if isinstance(field.default, int | float) and round((field.default - low) / step, 6) % 1:
        return None  # the range is too coarse for the values in use
    if field.kinds == (int,):
        return Control(w.IntSlider(min=low, max=high, step=step, continuous_update=False))
    slider = w.FloatSlider(
        min=low, max=high, step=step, readout_format=f".{max(decimals, 0)}f", continuous_update=False
    )
    return Control(slider, lambda value: round(value, 10))


def _date(field: Field) -> Control | None:
    kind = field.kinds[0]
    if kind not in (dt.date, dt.datetime):
        return None

    def parse(text: str) -> dt.date | None:
        if not text.strip() and field.is_optional:
            return None
        when = parse_date(text)
        is_last_day = field.ends_a_span and ":" not in text and when == when.normalize()
        return when.date() if kind is dt.date else when + dt.timedelta(days=is_last_day)

    def shown(when: Any) -> Any:
        return last_day(when) if when and field.ends_a_span else when

    def echo(when: Any) -> str:
        return date_in_words(shown(when)) if when else ""

    box = w.Text(placeholder="YYYY-MM-DD", continuous_update=False)
    return Control(box, parse, lambda when: _typed(shown(when)), echo, _picker(field, box, str))


def _dates(field: Field) -> Control | None:
    if field.item is not dt.date:
        return None
    box = w.Text(placeholder="YYYY-MM-DD, …", continuous_update=False)
    picker = _picker(field, box, lambda date: ", ".join(filter(None, [box.value.strip(), str(date)])))
    return Control(
        box,
        parse_dates,
        lambda dates: ", ".join(map(str, dates)),
        lambda dates: ", ".join(map(date_in_words, dates)),
        picker,
    )


def _picker(field: Field, box: w.Text, text_with: Callable[[dt.date], str]) -> w.DatePicker:
    """A calendar alone. The picker's own boxes follow the browser's language, and could swap day and month."""
    picker = styled(w.DatePicker(tooltip=f"{field.label}: pick from a calendar"), "picker")

    def picked(change: Any) -> None:
        if change["new"]:
            box.value = text_with(change["new"])

    picker.observe(picked, "value")
    return picker


def _box(field: Field) -> Control | None:
    kind = field.kinds[0]
    if kind not in (int, float, str):
        return None

    def parse(text: str) -> Any:
        if not text.strip() and field.is_optional:
            return None
        if kind is str:
            return text.strip()
        number = parse_number(without_unit(text, field.unit), field.low, field.high)
        if kind is int and not number.is_integer():
            raise PLRError(f"{text} is not a whole number.")
        return kind(number)

    if field.name in _PARAGRAPHS:
        return Control(w.Textarea(rows=6, continuous_update=False), parse, _typed)
    return Control(w.Text(placeholder=_UNSET * field.is_optional, continuous_update=False), parse, _typed)


def _typed(value: Any) -> str:
    if isinstance(value, dt.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _words(choice: Any) -> str:
    if isinstance(choice, bool):
        return "yes" if choice else "no"
    return _UNSEEN.get(choice) or str(choice).replace("_", " ")
