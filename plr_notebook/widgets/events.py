"""What the user knows of the plant: events typed in, and its maintenance log."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as w
import xarray as xr
from markupsafe import Markup

from plr_notebook.analysis.maintenance_log import read_log
from plr_notebook.audit.event import Event
from plr_notebook.audit.kinds import DESCRIPTIONS
from plr_notebook.core.dataset import has
from plr_notebook.core.errors import PLRError
from plr_notebook.core.timeline import timeline_of
from plr_notebook.readers.options import EXPECTED, WEATHER
from plr_notebook.widgets import markup as m
from plr_notebook.widgets.browser import Surface
from plr_notebook.widgets.facts import Facts
from plr_notebook.widgets.files import FileChooser
from plr_notebook.widgets.form import ItemForm, Quiet, in_words
from plr_notebook.widgets.source import File, named_apart, on_disk
from plr_notebook.widgets.state import State
from plr_notebook.widgets.wording import label_of, on_screen, role_title

_ABOUT_LOG = "CSV or Excel, with a date and some text in each row. A new log replaces the last."
_FIELDS = ("kind", "start", "end", "channel", "size", "note")
_KINDS = sorted({*DESCRIPTIONS, "note"} - {"orientation", "rate_change"})
_ORDERS = [("As the log shows", ""), ("Day first", "DMY"), ("Month first", "MDY")]


class Events(w.VBox):
    def __init__(self, state: State, surface: Surface, attempt: Callable[[str], AbstractContextManager]) -> None:
        self._state, self._attempt, self._quiet = state, attempt, Quiet()
        self._shown: object = None  # what the lists were made from
        self._rows, self._entry = w.VBox(), ItemForm(lambda event: self._put((*state.facts.stated, event)))
        self._log = FileChooser(surface, "Upload maintenance log", self._choose_log, self._drop_log, multiple=False)
        self._order = m.styled(w.Dropdown(options=_ORDERS, description="Dates in the log"), "control")
        self._quiet.observe(self._order, lambda order: self._read_log(state.facts.log or "", order))
        self._logged = m.html()
        new = m.button("New", self._new, "State an event", "plus")
        head = m.styled(m.row(m.styled(m.html(m.heading("Known events")), "grow"), new), "head")
        super().__init__([head, self._entry, self._rows, self._log, self._logged, self._order])

    def show(self) -> None:
        facts, result = self._state.facts, self._state.result
        self._log.show([facts.log] if facts.log else [])
        self._quiet.offer(self._order, _ORDERS, facts.log_dates)
        m.switch_class(self._order, "hidden", not facts.log)
        unused = (
            {note.partition(" is not used")[0] for note in result.notes if " is not used" in note} if result else ()
        )
        if self._shown == (subject := (facts.stated, facts.log, unused, result and result.is_audited)):
            return
        self._shown = subject
        reasons = [(event, self._why_unused(event, unused)) for event in facts.stated]
        # Without their log, as in a colleague's recipe, logged events can only be removed one by one.
        single = [(event, why) for event, why in reasons if not (facts.log and event.logged)]
        m.replace_children(self._rows, [m.item(in_words(one), partial(self._remove, one), why) for one, why in single])
        logged = [(event, why) for event, why in reasons if event.logged]
        self._logged.value = _listed(logged) if facts.log else m.hint(_ABOUT_LOG)

    def forget(self) -> None:
        self._entry.cancel()

    def _new(self) -> None:
        channels = _channels(self._state.ds) if self._state.has_data else []
        menus = {"kind": [(_kind_title(kind), kind) for kind in _KINDS], "channel": channels}
        self._entry.ask(Event(), names=_FIELDS, menus=menus)

    def _why_unused(self, event: Event, unused: Iterable[str]) -> Markup:
        """`unused` has the subjects of the audit's notes on events that it could not use."""
        result = self._state.result
        if result is None or event.kind == "note":
            return Markup()
        if not result.is_audited:
            return m.problem("Not used: this recipe runs no audit.")
        when = f" of {event.start:%Y-%m-%d}" if event.start else ""
        if f"The {'logged' if event.logged else 'stated'} {event.kind.replace('_', ' ')}{when}" not in unused:
            return Markup()
        timeline = timeline_of(result.data)
        start, end = event.bounds(timeline.start, timeline.end)
        if start >= timeline.end or end <= timeline.start:
            return m.problem("Not used: it lies outside the record.")
        return m.problem("Not used: the data lack the channel or the detail that it needs.")

    def _remove(self, event: Event) -> None:
        with self._attempt("Auditing"):
            self._put([other for other in self._state.facts.stated if other != event])

    def _put(self, events: Sequence[Event]) -> None:
        self._state.record(_stating(self._state.facts, events))

    def _choose_log(self, files: list[File]) -> None:
        self._read_log(files[0], "")

    def _read_log(self, file: File, order: Any) -> None:
        project = self._state.project
        with self._attempt("Reading the log"), on_disk(file) as path:
            logged = read_log(path, date_order=order or None).events
            (log,) = named_apart([file], (other for other in project.files if other is not project.facts.log))
            self._state.record(_stating(replace(project.facts, log=log, log_dates=order), (*self._typed, *logged)))
        self.show()  # an order that was refused must not stay in its menu

    def _drop_log(self, _: File) -> None:
        with self._attempt("Auditing"):
            self._put(self._typed)

    @property
    def _typed(self) -> list[Event]:
        return [event for event in self._state.facts.stated if not event.logged]


def _stating(facts: Facts, events: Sequence[Event]) -> Facts:
    try:
        return facts.stating(events)
    except PLRError as error:
        reason = str(error).removeprefix("Audit: ").replace("_", " ")
        raise PLRError(reason[:1].upper() + reason[1:]) from None


def _listed(logged: list[tuple[Event, Markup]]) -> Markup:
    used = sum(not why and event.kind != "note" for event, why in logged)
    lines = m.tag("ul", m.join(m.tag("li", on_screen(in_words(event)) + why) for event, why in logged))
    return m.tag("details", m.tag("summary", f"{used:,} of its {len(logged):,} events are used") + lines)


def _kind_title(kind: str) -> str:
    """With the unit in which its size is typed."""
    return label_of(kind) + (f" [{DESCRIPTIONS[kind].unit}]" if kind in DESCRIPTIONS else "")


def _channels(ds: xr.Dataset) -> list[tuple[str, str]]:
    sensors = ds["sensor"].to_numpy() if "sensor" in ds.coords else ()
    measured = [(role_title(name), name) for name in ("power", *WEATHER) if has(ds, name) and name != EXPECTED]
    return [*measured, *((f"Sensor {name}", str(name)) for name in sensors if name not in ds)]
