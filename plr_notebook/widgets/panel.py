"""The base of a panel: controls on the left, charts and tables on the right."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import ipywidgets as w
import pandas as pd

from plr_notebook.analysis.recipe import RecipeLike
from plr_notebook.charts.export import Drawable
from plr_notebook.core.errors import PLRError
from plr_notebook.core.files import PathLike
from plr_notebook.core.settings import Settings
from plr_notebook.core.settings_help import with_example
from plr_notebook.core.site import SiteLike
from plr_notebook.core.span import Span
from plr_notebook.core.step import Stage
from plr_notebook.core.timeline import DAY
from plr_notebook.widgets import markup as m
from plr_notebook.widgets.browser import ChartView, Surface
from plr_notebook.widgets.frame import Frame
from plr_notebook.widgets.headline import Headline
from plr_notebook.widgets.inputs import Attachment, ProjectForm
from plr_notebook.widgets.sharing import state_for
from plr_notebook.widgets.source import on_disk
from plr_notebook.widgets.stage_editor import StageEditor
from plr_notebook.widgets.state import explain

Columns = tuple[Sequence[w.Widget], Sequence[w.Widget]]  # the controls and the outputs

CHART_HINT = "Drag over time to exclude a period. Ctrl + wheel zooms, Shift + drag pans, double click resets."

_PARAMETERS = """Parameters
----------
data : xarray.Dataset, path, Workbench or panel, optional
    A workbench or panel shares its state with this one, as do panels on the same dataset.
recipe : str, Recipe or path, optional
    Replaces that state's.
site : Site, dict or path, optional
    Replaces that state's.
settings : path, optional
    The folder of the saved settings, as for `plr.Workbench`.
surface : optional
    Set by the workbench for its tabs."""


class Panel(Frame):
    """One step of an analysis, alone in a cell or as a tab of the workbench.

    A subclass defines `build`, and `sync`, `draw` and `forget` as it needs them. If it also defines `for_report`,
    which returns an outcome that reports can include, the Share panel offers that.
    """

    order: ClassVar[int] = 100  # among the tabs; Load is 10 and Share is 1000
    group: ClassVar[str] = "Studies"  # of tabs; with none, it has no tab
    is_run_by_typing: ClassVar[bool] = True  # whether an entry in its forms puts it into the report

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if cls.__doc__ and cls.__module__.startswith("plr_notebook.widgets.panels"):
            example = 'ds = plr.example("healthy")', f"panel = plr.widgets.{cls.__name__}(ds)"
            cls.__doc__ = with_example(f"{inspect.cleandoc(cls.__doc__)}\n\n{_PARAMETERS}", *example)

    def __init__(
        self,
        data: Any = None,
        recipe: RecipeLike | None = None,
        *,
        site: SiteLike = None,
        settings: PathLike | None = None,
        surface: Surface | None = None,
    ) -> None:
        super().__init__(
            state_for(data, recipe, site, settings), surface or Surface()
        )  # a tab stands on its workbench's
        self._is_selected, self._is_stale, self._is_drawn = surface is None, True, False
        self.is_tab = surface is not None
        self._notice = m.styled(m.html(), "lead")
        self._editors: list[StageEditor] = []
        self._forms: list[ProjectForm] = []
        self._attachments: list[Attachment] = []
        self._plant = self.state.current
        controls, outputs = self.build()
        self._outputs = m.styled(w.VBox(outputs), "outputs")
        columns = [m.styled(w.VBox(controls), "controls")] if controls else []
        body = m.styled(w.HBox([*columns, self._outputs]), "body")
        self.children = [self._notice, body] if surface else [self.surface, Headline(self.state), self._notice, body]
        m.styled(self, "tab" if surface else "frame")
        self.surface.observe(lambda _: self._draw_if_seen(), "in_view")
        self.state.listeners.append(self.refresh)
        if hasattr(self, "for_report"):
            self.state.studies[self.title] = self.for_report
        if self.state.is_rejected:  # in another panel's controls
            self._sync_controls()
        self.refresh()

    @property
    def is_seen(self) -> bool:
        return self._is_selected and self.surface.in_view

    def build(self) -> Columns:
        """Make the widgets, once: the controls and the outputs. There may be no data yet."""
        raise NotImplementedError

    def sync(self) -> None:
        """Set the controls from the state. It runs after every change, seen or not, so it must be quick."""

    def draw(self) -> None:
        """Fill the outputs. It runs only while the panel is seen; a `PLRError` is shown in the panel."""

    def forget(self) -> None:
        """Drop whatever belongs to the last plant. It runs when another is opened."""

    def pictured(self) -> Drawable:
        """Its first chart, or the trend if that is out of date."""
        drawn = (part.chart for part in m.descendants(self) if isinstance(part, ChartView) and self._is_drawn)
        return next((chart for chart in drawn if chart is not None), None) or super().pictured()

    def refresh(self) -> None:
        self.state.take_up_new_steps()
        if self._plant is not self.state.current:
            self._plant = self.state.current
            for editor in self._editors:
                editor.forget()
            self.forget()
        for form in self._forms:
            form.sync()
        for attachment in self._attachments:
            attachment.sync()
        if not self.state.is_rejected:  # the controls keep what the user is in the middle of
            self._sync_controls()
        self.redraw()

    def redraw(self) -> None:
        self._is_stale, self._is_drawn = True, False
        self._draw_if_seen()

    def select(self, is_selected: bool) -> None:
        self._is_selected = is_selected
        self._draw_if_seen()

    def say(self, text: str, tone: m.Tone = "info") -> None:
        """Show a line above the panel until its next drawing."""
        self._notice.value = m.notice(text, tone)

    @contextmanager
    def attempt(self, activity: str) -> Iterator[None]:
        """Run a block with progress, and show its failure: JupyterLab hides what a callback raises."""
        self.say("")
        try:
            with self.state.working(activity):
                yield
        except Exception as error:
            if explain(error) == self.state.refusal:
                return  # the headline has that one
            self.say(explain(error), "error")
            if not isinstance(error, PLRError):
                raise

    def action(self, label: str, activity: str, act: Callable[[], Any], **options: Any) -> w.Button:
        """A button that runs `act` as an `attempt`."""
        return m.button(label, self.attempt(activity)(act), **options)

    def editor(self, stage: Stage, label: str, hidden: Sequence[str] = ()) -> StageEditor:
        """The controls of one stage of the recipe, kept up to date."""
        self._editors.append(StageEditor(self.state, stage, label, hidden))
        return self._editors[-1]

    def form_for(self, defaults: Settings, key: str, **options: Any) -> ProjectForm:
        """A form whose entries are saved with the plant's project, under `key`. A change redraws the panel."""
        study = self.title if self.is_run_by_typing and hasattr(self, "for_report") else ""
        self._forms.append(ProjectForm(self.state, defaults, key, self.redraw, study, **options))
        return self._forms[-1]

    def chooser(self, key: str, label: str, hint: str = "", **options: Any) -> w.Widget:
        """An upload button and a box for a path. The file is saved with the plant's project, under `key`."""
        reading = partial(self.attempt, "Reading")
        self._attachments.append(Attachment(self.state, self.surface, key, label, reading, **options))
        return w.VBox([self._attachments[-1], m.html(m.hint(hint))])

    def attached(self, key: str) -> AbstractContextManager[Path | None]:
        """Yields the path of the file that was chosen under `key`, or None."""
        file = self.state.project.attachments.get(key)
        return nullcontext() if file is None else on_disk(file)

    def require_valid_forms(self) -> None:
        if problems := " ".join(form.problem for form in self._forms if not form.is_valid):
            raise PLRError(f"Correct the marked field first. {problems}")

    def time_chart(self, height: int = 0) -> ChartView:
        """A chart over time on which a drag excludes that period."""
        return ChartView(on_period=self.exclude, height=height)

    def exclude(self, start: pd.Timestamp, end: pd.Timestamp) -> None:
        """Add whole days to the plant's excluded periods."""
        period = Span(start=start.normalize(), end=max(end.ceil("D"), start.normalize() + DAY))
        self.state.record(self.state.facts.excluding(period))
        self.say(f"Excluded {period.in_words()}. The Filter panel lists such periods.")

    def _sync_controls(self) -> None:
        for editor in self._editors:
            editor.sync()
        self.sync()

    def _draw_if_seen(self) -> None:
        if not (self._is_stale and self.is_seen):
            return
        self._is_stale = False
        with self.attempt("Drawing"):
            self.require_valid_forms()
            self.draw()
            self._is_drawn = True
        m.switch_class(self._outputs, "void", not self._is_drawn)  # what is there is of other settings or data
        m.switch_class(self._outputs, "stale", self.state.is_rejected)
