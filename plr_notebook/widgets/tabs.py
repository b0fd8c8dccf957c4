"""The workbench's panels, each made when it is first needed.

Together they have over a thousand widgets, which would take seconds to send to the browser. Most visits open a few.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import ipywidgets as w
import traitlets

from plr_notebook.widgets.browser import Surface
from plr_notebook.widgets.panel import Panel
from plr_notebook.widgets.panels import find_panels
from plr_notebook.widgets.state import State

_REFERENCES = w.widget_serialization["to_json"]


class Tabs(Mapping[str, Panel]):
    """The panels by title, in the order of their tabs."""

    def __init__(self, state: State, surface: Surface) -> None:
        self._state, self._surface = state, surface
        kinds = sorted((kind for kind in find_panels().values() if issubclass(kind, Panel)), key=lambda k: k.order)
        self.kinds: dict[str, type[Panel]] = {kind.title: kind for kind in kinds}
        self.made: dict[str, Panel] = {}
        for title in (kind.title for kind in kinds if hasattr(kind, "for_report")):
            state.studies[title] = partial(self._for_report, title)

    def __getitem__(self, title: str) -> Panel:
        if title not in self.made:
            with self._state.working("Opening"):
                self.made.setdefault(title, self.kinds[title](self._state, surface=self._surface))
        return self.made[title]

    def __contains__(self, title: object) -> bool:
        return title in self.kinds

    def __iter__(self) -> Iterator[str]:
        return iter(self.kinds)

    def __len__(self) -> int:
        return len(self.kinds)

    def _for_report(self, title: str) -> Any:
        return self[title].for_report()  # type: ignore[attr-defined]


class _EveryPanel(Sequence[Panel]):
    def __init__(self, tabs: Tabs) -> None:
        self._tabs = tabs

    def __getitem__(self, position: Any) -> Any:
        titles = list(self._tabs)[position]
        return self._tabs[titles] if isinstance(titles, str) else tuple(self._tabs[title] for title in titles)

    def __len__(self) -> int:
        return len(self._tabs)


class Pages(w.VBox):
    """The browser gets only the panel on show. A program that looks for a control in `children` finds every panel."""

    children = traitlets.Any().tag(sync=True, to_json=lambda _, pages: _REFERENCES(pages.shown, pages))

    def __init__(self, tabs: Tabs) -> None:
        self.shown: list[Panel] = []
        super().__init__(_EveryPanel(tabs))

    def show(self, panel: Panel) -> None:
        self.shown = [panel]
        self.send_state("children")
