"""Every panel in one place, under one headline."""

from typing import Any

import ipywidgets as w

from plr_notebook.analysis.recipe import RecipeLike
from plr_notebook.core.errors import PLRError, suggest
from plr_notebook.core.files import PathLike
from plr_notebook.core.site import SiteLike
from plr_notebook.widgets import markup as m
from plr_notebook.widgets.browser import Surface
from plr_notebook.widgets.form import Quiet
from plr_notebook.widgets.frame import Frame
from plr_notebook.widgets.headline import Headline
from plr_notebook.widgets.sharing import state_for
from plr_notebook.widgets.tabs import Pages, Tabs


class Workbench(Frame):
    """From a file to a report without code. `recipe` and `result` follow the controls.

    Parameters
    ----------
    data : xarray.Dataset or path, optional
        Without it, the workbench starts at Load.
    recipe : str, Recipe or path, optional
        Where the controls start: "auto" unless given.
    site : Site, dict or path, optional
        What is known of the system.
    settings : path, optional
        The folder in which the work is saved as you go, and from which it comes back when the same cell runs again.

    Examples
    --------
    >>> ds = plr.example("healthy")
    >>> bench = plr.Workbench(ds)
    >>> rate = bench.result.plr
    """

    title = "Workbench"

    def __init__(
        self,
        data: Any = None,
        recipe: RecipeLike | None = None,
        *,
        site: SiteLike = None,
        settings: PathLike | None = None,
    ) -> None:
        super().__init__(state_for(data, recipe, site, settings, claim=True), Surface())
        headline = Headline(self.state)  # the first listener, so that the rate changes before the charts
        self.panels = Tabs(self.state, self.surface)
        kinds = self.panels.kinds.values()
        self._last = {kind.group: kind.title for kind in reversed(kinds)}  # the tab that each group opens on
        self._quiet = Quiet()
        self._groups = m.styled(
            w.ToggleButtons(options=[*dict.fromkeys(kind.group for kind in kinds if kind.group)]), "groups"
        )
        self._tabs = m.styled(w.ToggleButtons(), "subtabs")
        self._pages = Pages(self.panels)
        self._quiet.observe(self._groups, lambda group: self.show(self._last[group]))
        self._quiet.observe(self._tabs, self.show)
        self.state.turn_listeners.append(self.show)
        self.children = [self.surface, headline, m.styled(w.HBox([self._groups, self._tabs]), "tabs"), self._pages]
        m.styled(self, "frame")
        self.show("Overview" if self.state.result else "Load")

    @property
    def shown(self) -> str:
        """The title of the panel on show."""
        return str(self._tabs.value)

    def show(self, title: str) -> None:
        """Turn to a panel."""
        if title not in self.panels:
            raise PLRError(f"There is no panel {title!r}. {suggest(title, self.panels)}")
        group = self.panels.kinds[title].group
        titles = [other for other, kind in self.panels.kinds.items() if kind.group == group]
        self._last[group] = title
        with self._quiet():
            self._groups.value = group or None
        self._quiet.offer(self._tabs, [(other, other) for other in titles], title)
        m.switch_class(self._tabs, "hidden", len(titles) == 1)
        left, panel = self._pages.shown, self.panels[title]
        self._pages.show(panel)
        for other in left:  # first, since a panel that is left may still change the result
            other.select(other is panel)
        panel.select(True)
