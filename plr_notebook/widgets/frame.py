"""What a panel and the workbench have in common: a state, and a picture for readers without a kernel."""

from typing import ClassVar
from weakref import WeakKeyDictionary

import xarray as xr

from plr_notebook import charts
from plr_notebook.analysis.recipe import Recipe, RecipeLike, as_recipe
from plr_notebook.analysis.result import Result
from plr_notebook.charts.drawing import message
from plr_notebook.charts.export import Drawable
from plr_notebook.core.site import Site
from plr_notebook.widgets.browser import Surface
from plr_notebook.widgets.state import State
from plr_notebook.widgets.still import Pictured, mark_of

_TRENDS: WeakKeyDictionary[Result, Drawable] = WeakKeyDictionary()


def trend_of(result: Result) -> Drawable:
    """One drawing for all the panels that show this result, and for their picture."""
    if result not in _TRENDS:
        _TRENDS[result] = charts.trend.drawing(result)
    return _TRENDS[result]


class Frame(Pictured):
    title: ClassVar[str]

    def __init__(self, state: State, surface: Surface) -> None:
        super().__init__()
        self.state, self.surface = state, surface
        self._pictured_for: object = None
        surface.observe(lambda _: state.appear(), "is_alive")
        state.late_listeners.append(self.renew_picture)

    @property
    def data(self) -> xr.Dataset | None:
        """The dataset, or None until one has been read."""
        return self.state.ds if self.state.has_data else None

    @property
    def site(self) -> Site:
        return self.state.site

    @property
    def recipe(self) -> Recipe:
        """The recipe that the controls spell. Assign one to move them.

        An edit of this recipe is taken as it is. Any other changes the method, and the plant's events and excluded
        periods stay.
        """
        return self.state.recipe

    @recipe.setter
    def recipe(self, recipe: RecipeLike) -> None:
        self.state.assign(as_recipe(recipe))

    @property
    def result(self) -> Result | None:
        """The result of that recipe, or None if there is a `refusal`."""
        return self.state.result

    @property
    def refusal(self) -> str:
        """Why there is no result, or an empty string."""
        return self.state.refusal

    def pictured(self) -> Drawable:
        return trend_of(self.result) if self.result else message("Run the notebook to use this panel.")

    def renew_picture(self) -> None:
        if self.is_displayed and (subject := self._subject()) != self._pictured_for:
            self._pictured_for = subject
            self.update_picture(can_wait=self.state.is_on_screen)
            self.surface.pictured = mark_of(self._caption())

    def _ipython_display_(self) -> None:
        self._pictured_for = self._subject()
        self.surface.pictured = mark_of(self._caption())
        super()._ipython_display_()

    def _subject(self) -> object:
        return self._caption(), self.state.source, self.site, self.recipe

    def _caption(self) -> list[str]:
        title = f"{self.title}: {self.state.project.name}"
        if self.result is None:
            return [title, self.refusal]
        kept = f"{100 * self.result.selection.energy_share:.0f} % of the energy kept"
        return [title, f"{self.result.fit.estimate}, {self.result.verdict}; recipe {self.recipe.name}; {kept}"]
