"""The controls of a whole `Settings` object."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import ipywidgets as w
from traitlets import TraitError

from plr_notebook.audit.kinds import STEP_KINDS
from plr_notebook.core.errors import PLRError
from plr_notebook.core.settings import Settings
from plr_notebook.core.span import Span
from plr_notebook.widgets import markup as m
from plr_notebook.widgets.controls import Control, Field, control_for, fields_of
from plr_notebook.widgets.wording import label_of

Menus = Mapping[str, Sequence[tuple[str, Any]]]  # field → its labels and values, where they depend on the data

_DATED_BY_A_DAY = (*STEP_KINDS, "cleaning", "sensor_cleaning", "commissioning", "note")  # kinds of event
_BY_THE_AUDIT = ("logged", "repair")  # fields of an event that no user fills in


class Quiet:
    """Tells a user's change from one that the code makes to bring controls up to date."""

    def __init__(self) -> None:
        self._depth = 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1

    def observe(self, widget: w.Widget, listener: Callable[[Any], object]) -> None:
        """Call `listener` with each new value, except those set inside `with quiet():`."""
        widget.observe(lambda change: None if self._depth else listener(change["new"]), "value")

    def offer(self, menu: Any, options: Sequence[tuple[str, Any]], value: Any = None) -> None:
        """Quietly give a menu these options and this value. With none, its own stays if it is still on offer."""
        wanted, offered = menu.value if value is None else value, [choice for _, choice in options]
        with self():
            if tuple(options) != menu.options:
                menu.options = tuple(options)
            menu.value = wanted if wanted in offered else next(iter(offered), None)


class Form(w.VBox):
    """Calls `on_change` with the new settings, or `on_error` with the reason why the controls spell none.

    A faulty field keeps what was typed, and has the reason under it.
    """

    def __init__(
        self,
        settings: Settings,
        on_change: Callable[[Any], None] = lambda _: None,
        on_error: Callable[[str], None] = lambda _: None,
        *,
        names: Sequence[str] | None = None,
        owner: str = "",
        sliders: bool = True,
        menus: Menus | None = None,
    ) -> None:
        super().__init__()
        self.settings: Any = settings  # with every valid change
        self.controls: dict[str, Control] = {}
        self.problems: dict[str, str] = {}  # by field
        self._on_change, self._on_error = on_change, on_error
        self._lists: dict[str, ListEditor] = {}
        self._notes: dict[str, w.HTML] = {}
        self._draft: dict[str, Callable[[], Any]] = {}  # gives the value of each field that is not valid yet
        self._quiet = Quiet()
        self._fields = {field.name: field for field in fields_of(type(settings), menus or {})}
        shown = self._fields if names is None else names
        self.children = [m.styled(w.VBox(self._parts(self._fields[name], owner, sliders)), "field") for name in shown]
        m.styled(self, "form")
        self.show(settings)

    @property
    def is_valid(self) -> bool:
        return not self.problems

    @property
    def problem(self) -> str:
        """What is wrong, by the names of the fields."""
        return " ".join(f"{self._fields[name].label}: {reason}" for name, reason in self.problems.items())

    def show(self, settings: Settings, entries: Mapping[str, Any] | None = None) -> None:
        """Set the controls, without calling back. `entries` are then typed over them, valid or not."""
        self.settings, self._draft, self.problems = settings, {}, {}
        self._refresh()
        for name, entered in (entries or {}).items():
            with self._quiet(), suppress(KeyError, TraitError):  # as after an edit of workbench.toml
                self.controls[name].widget.value = entered
                self._enter(name, self.controls[name].to_setting, entered)

    def cancel(self) -> None:
        """Close the forms of list items that have not been added."""
        for editor in self._lists.values():
            editor.entry.cancel()

    def _parts(self, field: Field, owner: str, sliders: bool) -> list[w.Widget]:
        self._notes[field.name] = note = m.html()
        if isinstance(field.item, type) and issubclass(field.item, Settings):
            self._lists[field.name] = ListEditor(field, partial(self._set, field.name, tuple))
            return [self._lists[field.name], note]
        control = control_for(field, owner or type(self.settings).__name__, sliders)
        if control is None:
            return [m.html(m.hint(f"{field.label}: set this one in Python."))]
        self.controls[field.name] = control
        self._quiet.observe(control.widget, partial(self._set, field.name, control.to_setting))
        return [m.styled(w.HBox([control.widget, control.picker]), "dated") if control.picker else control.widget, note]

    def _set(self, name: str, parse: Callable[[Any], Any], entered: Any) -> None:
        self._enter(name, parse, entered)
        if self.problems:
            self._on_error(self.problem)
        else:
            self._on_change(self.settings)

    def _enter(self, name: str, parse: Callable[[Any], Any], entered: Any) -> None:
        self._draft[name] = partial(parse, entered)
        try:  # together first: a low limit may be valid only with the new high one
            self.settings, self._draft = self._with(*self._draft), {}
        except PLRError:
            self.problems = {field: reason for field in list(self._draft) if (reason := self._take(field))}
        else:
            self.problems = {}
        self._refresh()

    def _with(self, *names: str) -> Any:
        return self.settings.replace(**{name: self._draft[name]() for name in names})

    def _take(self, name: str) -> str:
        """Take one field's draft, or return why not."""
        try:
            self.settings = self._with(name)
        except PLRError as error:
            reason = str(error).removeprefix(f"{type(self.settings).__name__}: ")
            is_reversed = isinstance(self.settings, Span) and "must come after the start" in reason
            return "The end lies before the start." if is_reversed else reason[:1].upper() + reason[1:]
        del self._draft[name]
        return ""

    def _refresh(self) -> None:
        for name, note in self._notes.items():
            value, control = getattr(self.settings, name), self.controls.get(name)
            if name in self.problems:
                note.value = m.problem(self.problems[name])
                continue
            note.value = m.tag("div", echo, "echo") if control and (echo := control.echo(value)) else ""
            note.value += m.hint(self._fields[name].help)
            if control:
                with self._quiet():
                    control.widget.value = control.to_widget(value)
            elif name in self._lists:
                self._lists[name].show(value)


class ItemForm(w.VBox):
    """A form for one more item, such as a period. The item is added only once it is complete."""

    def __init__(self, add: Callable[[Any], None]) -> None:
        super().__init__()
        self._add = add

    def ask(self, blank: Settings, **options: Any) -> None:
        def add(is_confirmed: bool = False) -> None:
            try:
                if form.is_valid and (is_confirmed or not ask_about_edges()):
                    self._add(form.settings)
                    self.cancel()
            except PLRError as error:
                refusal.value = m.problem(str(error))

        def ask_about_edges() -> bool:
            show_question(question := _open_edge(form.settings))
            return bool(question)

        def show_question(question: str) -> None:
            refusal.value = m.problem(question) if question else ""
            m.switch_class(confirm, "hidden", not question)

        form, refusal = Form(blank, lambda _: show_question(""), **options), m.html()
        confirm = m.styled(m.button("Add it so", partial(add, True)), "hidden")
        buttons = m.row(m.button("Add", add, primary=True), confirm, m.button("Cancel", self.cancel))
        m.replace_children(self, [m.styled(w.VBox([form, refusal, buttons]), "entry")])

    def cancel(self) -> None:
        m.replace_children(self, [])


class ListEditor(w.VBox):
    """A tuple of settings, such as periods: those there can be removed, and a form adds one."""

    def __init__(self, field: Field, on_change: Callable[[tuple], None]) -> None:
        self._items: tuple[Settings, ...] = ()
        self._on_change = on_change
        self._rows, self.entry = w.VBox(), ItemForm(self._add)
        ask = partial(self.entry.ask, names=[name for name in field.item.model_fields if name not in _BY_THE_AUDIT])
        new = m.button("New", lambda: ask(field.item.model_construct()), f"Add to {field.label.lower()}", "plus")
        head = m.row(m.styled(m.html(m.tag("div", field.label)), "grow"), new)
        super().__init__([m.styled(head, "listing"), self._rows, self.entry])

    def show(self, items: tuple[Settings, ...]) -> None:
        if items != self._items:
            self._items = items
            rows = [m.item(in_words(item), partial(self._remove, position)) for position, item in enumerate(items)]
            m.replace_children(self._rows, rows)

    def _add(self, item: Settings) -> None:
        self._on_change((*self._items, item))

    def _remove(self, position: int) -> None:
        self._on_change(self._items[:position] + self._items[position + 1 :])


def _open_edge(item: Settings) -> str:
    """A warning if a period lacks a start or an end, and so would take in more than was perhaps meant."""
    kind = getattr(item, "kind", None)
    if not isinstance(item, Span) or (item.start and item.end) or kind in _DATED_BY_A_DAY:
        return ""
    if item.start:
        return (
            "With no end, this lasts to the end of the record. Give its last day, which may be the same as the first."
        )
    if item.end:
        return "With no start, this begins with the record. Give its first day."
    if kind is None:
        raise PLRError("Give a start, an end or both.")
    return "With no dates, this holds for the whole record."


def in_words(item: Settings) -> str:
    """A period, an event or another item of a list."""
    stated = {name: value for name, value in item if value not in (None, "") and name not in _BY_THE_AUDIT}
    lead = [label_of(stated.pop("kind"))] if "kind" in stated else []
    note = [f"“{stated.pop('note')}”"] if "note" in stated else []
    if isinstance(item, Span):
        lead.append(item.in_words())
    rest = (
        f"{label_of(name).lower()} {f'{value:.4g}' if isinstance(value, float) else value}"
        for name, value in stated.items()
        if name not in ("start", "end")
    )
    return ", ".join([*lead, *rest, *note])
