"""The base of a panel whose work is too slow to follow the sliders, and so waits for a button."""

from collections.abc import Callable, Iterable
from typing import Any, ClassVar, Self

import altair as alt
import ipywidgets as w
import pandas as pd

from plr_notebook.charts.drawing import Drawing
from plr_notebook.core.settings import Settings
from plr_notebook.report.blocks import table
from plr_notebook.widgets import markup as m
from plr_notebook.widgets.browser import ChartView
from plr_notebook.widgets.panel import Columns, Panel

Progress = Callable[[int, int], None]  # done, total


class SlowPanel(Panel):
    """A subclass sets `title` and `about`, and defines `compute` and `present`. `outcome` holds the last answer."""

    about: ClassVar[str] = ""  # a sentence or two on what pressing Run gives
    options: ClassVar[type[Settings]] = Settings  # its fields become the controls
    shown_options: ClassVar[tuple[str, ...] | None] = None  # if not all of them
    is_run_by_typing = False
    follows_recipe: ClassVar[bool] = True  # False if the outcome depends on the data alone

    def compute(self, options: Any, progress: Progress) -> Any:
        """Do the work, from `self.state.ds`, `.recipe`, `.level` or `.require_result()`."""
        raise NotImplementedError

    def present(self, outcome: Any) -> Iterable[Any]:
        """What to show, from the top: sentences, DataFrames, Altair charts or Drawings, `Markup` or widgets."""
        raise NotImplementedError

    def build(self) -> Columns:
        self.outcome: Any = None
        self._inputs: Any = None  # what `outcome` was computed from
        self.form = self.form_for(self.options(), self.title, names=self.shown_options)
        self._run = self.action("Run", f"Running {self.title}", self._press, icon="play", primary=True)
        self._bar = m.styled(w.FloatProgress(max=1), "grow", "hidden")
        self._status, self._shown = m.html(), w.VBox()
        return [m.html(m.tag("p", self.about)), self.form, m.row(self._run, self._bar)], [self._status, self._shown]

    def run(self, **options: Any) -> Self:
        """Press the button from Python, after changing some options. A refusal is shown in the panel."""
        self.form.enter(self.form.settings.replace(**options))
        self._run.click()
        return self

    def for_report(self) -> Any:
        """The outcome for the present settings."""
        if self.outcome is None or self._inputs != self._current_inputs():
            self._compute()
        return self.outcome

    def sync(self) -> None:
        self._run.disabled = not self.state.has_data
        if self.outcome is not None and self._inputs != self._current_inputs():
            self.forget()

    def forget(self) -> None:
        self.outcome = None
        m.replace_children(self._shown, [])

    def draw(self) -> None:
        is_old = self._inputs is not None and self._inputs[0] is self.state.current
        waiting = "The settings have changed. Press Run again." if is_old else "Press Run."
        self._status.value = m.tag("div", waiting, "empty") if self.outcome is None else ""

    def _current_inputs(self) -> tuple[Any, ...]:
        recipe = self.recipe if self.follows_recipe else self.state.level
        project = self.state.project
        return self.state.current, project.source, project.site, recipe, self.form.settings

    def _press(self) -> None:
        self._compute()
        self.state.include(self.title, self.is_of_the_plant)

    @property
    def is_of_the_plant(self) -> bool:
        """Whether the outcome belongs in the plant's report."""
        return True

    def _compute(self) -> None:
        self.require_valid_forms()
        self.forget()
        self._bar.value, self._inputs = 0, None
        try:
            self.show_outcome(self.compute(self.form.settings, self._advance))
        finally:
            m.switch_class(self._bar, "hidden", True)
            self.redraw()
            self.renew_picture()

    def show_outcome(self, outcome: Any) -> None:
        """Present an outcome of the current inputs."""
        self.outcome, self._inputs = outcome, self._current_inputs()
        m.replace_children(self._shown, [_widget_for(item) for item in self.present(outcome)])

    def _advance(self, done: int, total: int) -> None:
        m.switch_class(self._bar, "hidden", False)
        self._bar.value = done / max(total, 1)

    def _caption(self) -> list[str]:
        return [super()._caption()[0], "Not run yet." if self.outcome is None else str(self.outcome).partition("\n")[0]]


def _widget_for(item: Any) -> w.Widget:
    if isinstance(item, w.Widget):
        return item
    if isinstance(item, alt.TopLevelMixin | Drawing):
        return ChartView(item)
    return m.html(table(item) if isinstance(item, pd.DataFrame) else m.reworded(m.tag("div", item, "paragraph")))
