"""What the panels share: the open project, and its result or the reason why there is none."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from plr_notebook.analysis.recipe import Recipe
from plr_notebook.analysis.result import Result
from plr_notebook.analysis.runner import DEFAULT_LEVEL, Runner
from plr_notebook.core.errors import PLRError
from plr_notebook.core.site import Site
from plr_notebook.widgets.facts import Facts
from plr_notebook.widgets.markup import Tone
from plr_notebook.widgets.preview import can_be_corrected, likely_corrections
from plr_notebook.widgets.project import Pin, Project
from plr_notebook.widgets.projects import Entry, Projects
from plr_notebook.widgets.source import File, PlantData
from plr_notebook.widgets.waiting import with_defined_steps

NO_DATA = "No data yet. Load a file or an example."

_READING = "Reading and analysing the data"
_NOT_READ = "The files are not read yet."
_BOTH_KEPT = (
    "The project in {theirs} has been changed elsewhere, as by a second workbench. That version stays there, and the "
    "one on this screen is saved in {ours}. The Plant menu has both."
)
_CACHE_BYTES = 300_000_000  # any remembered stage may hold a copy of the dataset
_FEWEST_REMEMBERED, _MOST_REMEMBERED = 16, 96


@dataclass(frozen=True)
class Remark:
    """A line under the headline, with buttons. It holds until the next change."""

    text: str = ""
    tone: Tone = "info"
    offers: Mapping[str, Callable[[], Any]] = field(default_factory=dict)
    files: tuple[File, ...] = ()  # the uploads that it asks about
    stays: bool = False  # until it is dismissed, or another takes its place


@dataclass(frozen=True)
class Draft:
    """Data that could not be read. They wait under Load for a correction, while the earlier work stands."""

    project: Project
    take: Callable[[Project], Any]  # tries again with a corrected project


class State:
    """Every change recomputes the result at once, tells the listeners, and is saved.

    Data are read before anything is replaced, so a load that fails changes nothing.
    """

    def __init__(self, projects: Projects) -> None:
        self.projects, self.current = projects, projects.own
        self.remark = Remark()
        self.draft: Draft | None = None
        self.result: Result | None = None
        self.refusal = self._unreadable = NO_DATA
        self.is_rejected = False  # whether the controls spell no valid recipe
        self.is_on_screen = False  # whether a browser has shown any of its panels
        self.studies: dict[str, Callable[[], Any]] = {}  # title → its outcome for the report
        self.activity = ""  # what is being computed now
        self.listeners: list[Callable[[], None]] = []
        self.early_listeners: list[Callable[[], None]] = []  # called before the result is computed
        self.late_listeners: list[Callable[[], None]] = []  # called once the panels are up to date
        self.turn_listeners: list[Callable[[str], None]] = []  # called with the title of a panel to turn to
        self.activity_listeners: list[Callable[[], None]] = []
        self._runner: Runner | None = None
        self._lock = threading.RLock()  # JupyterLab delivers widget events while a cell runs

    @property
    def project(self) -> Project:
        return self.projects.project_of(self.current)

    @property
    def source(self) -> PlantData | None:
        return self.project.source

    @property
    def site(self) -> Site:
        """As stated; the dataset's own also has what the reader worked out."""
        return self.project.site

    @property
    def facts(self) -> Facts:
        return self.project.facts

    @property
    def recipe(self) -> Recipe:
        return self.project.recipe

    @property
    def loading(self) -> Project:
        """The project that Load shows and corrects."""
        return self.draft.project if self.draft else self.project

    @property
    def has_data(self) -> bool:
        return self._runner is not None

    @property
    def runner(self) -> Runner:
        """It gives the output of the early stages even when a later one refuses."""
        if self._runner is None:
            raise PLRError(self._unreadable)
        return self._runner

    @property
    def ds(self) -> xr.Dataset:
        return self.runner.ds

    @property
    def level(self) -> float:
        return self.recipe.level or DEFAULT_LEVEL

    @property
    def can_undo(self) -> bool:
        return self.is_rejected or bool(self.draft or self.current.history)

    def require_result(self) -> Result:
        if self.result is None:
            raise PLRError(self.refusal)
        return self.result

    def start(self) -> None:
        """Show what the notebook's cell asked for, or why it cannot be read."""
        try:
            self._runner = _runner_for(self.project)
        except Exception as error:
            self._unreadable = explain(error)
            if offers := self._offers(self.project, self._unreadable):
                self.remark = Remark(_NOT_READ, offers=offers)
        self._run()

    def open(self, project: Project, remark: Remark | None = None) -> None:
        """Start on another plant, in a project of its own."""
        with self.working(_READING):
            runner = self._read(project, lambda corrected: self.open(corrected, remark))
            if runner or project.source is None:
                self.projects.entries.append(Entry(project))
                self._enter(self.projects.entries[-1], runner, remark)
                self._keep(always=runner is not None)

    def switch(self, entry: Entry, remark: Remark | None = None) -> bool:
        """Go back to a project in the list. Returns whether it opened."""
        with self.working(_READING):
            try:
                self.projects.catch_up(entry)
                runner = _runner_for(self.projects.project_of(entry))
            except Exception as error:
                self.tell(Remark(f"The project {entry.name} cannot be opened. {explain(error)}", "error"))
                return False
            self._enter(entry, runner, remark)
            self._keep()
            return True

    def change(self, project: Project, remark: Remark | None = None, *, can_undo: bool = True) -> None:
        """Go on with a changed project of the same plant, as one step that can be undone."""
        old = self.project
        is_new_data = (project.source, project.site) != (old.source, old.site)
        is_new_audit = project.recipe.active("audit") not in ((), old.recipe.active("audit"))
        with self.working(_READING if is_new_data else "Auditing" if is_new_audit else "Recomputing"):
            runner = self._runner
            if is_new_data:
                runner = self._read(project, lambda draft: self._change_data(draft, remark))
                if runner is None and project.source:
                    return
            if can_undo and project != old:
                self.current.history.append(old)
            if project.source is not old.source:
                self.current.tried.clear()
            self.current.project = project
            self._enter(self.current, runner, remark)
            self._keep(always=project.source is not old.source)

    def correct(self, project: Project) -> None:
        """Go on with a correction to `loading`."""
        (self.draft.take if self.draft else self.change)(project)

    def edit(self, recipe: Recipe) -> None:
        """Take an edit of `recipe`, as the controls make them."""
        self.change(self.project.edited(recipe))

    def record(self, facts: Facts) -> None:
        self.change(self.project.with_facts(facts))

    def begin(self, recipe: Recipe) -> None:
        """Take a recipe as the new start, which `reset` returns to. The facts stay."""
        project = self.project.starting_from(recipe)
        is_unused = any(project.facts.events) and not project.method.active("audit")
        text = f"{recipe.name} has no audit, so it does not use your events. They are kept for a recipe that has one."
        self.change(project, Remark(text * is_unused))

    def assign(self, recipe: Recipe) -> None:
        """Take a recipe from Python as the new start. Only an edit of the present one can remove facts."""
        if not self.project.is_edited_in(recipe):
            self.begin(recipe)
            return
        project = self.project.edited(recipe)
        text = "The recipe from your cell leaves out some of the events or periods. Undo brings them back."
        self.change(replace(project, start=project.method), Remark(text * (project.facts.count < self.facts.count)))

    def note(self, *, can_undo: bool = False, **changes: Any) -> None:
        """Change what has no bearing on the rate, such as the pins or a study's inputs."""
        with self._lock:
            old, self.current.project = self.project, replace(self.project, **changes)
            if can_undo and self.project != old:
                self.current.history.append(old)
            self.announce()
            self._keep()

    def hold(self, typed: Mapping[str, Any]) -> None:
        """Keep what is typed in the site's form with the plant that Load shows."""
        if self.draft:
            self.draft = replace(self.draft, project=replace(self.draft.project, typed=typed))
        if self.loading.source is self.source:
            self.note(typed=typed)

    def take_up_new_steps(self) -> None:
        """Run a project that waits for a step of the user's own, if that is defined by now."""
        with self._lock:
            try:
                project = with_defined_steps(self.project)
            except PLRError as error:  # the class no longer takes the saved settings
                self.remark = Remark(f"Your own step does not fit the saved recipe. {error}", "error")
                return
            if project is not self.project:
                if self.current.on_disk is self.project:
                    self.current.on_disk = project
                self.current.project = project
                self._run()

    def tell(self, remark: Remark) -> None:
        """Show a remark. It takes the place of a failed load's, so that draft goes."""
        self.remark, self.draft = remark, None
        self.announce()

    def reject(self, reason: str) -> None:
        """Record that the controls spell no valid recipe, so that no stale result stands beside them."""
        with self._lock:
            self.result, self.refusal, self.is_rejected = None, reason, True
            self.announce()

    def undo(self) -> None:
        """Go back to the whole project as it was. Pins stay, since they are there to compare with."""
        with self._lock:
            now, history = self.project, self.current.history
            then = history.pop() if history and not (self.is_rejected or self.draft) else now
            self.change(replace(then, pins=now.pins, studies=now.studies, typed=now.typed), can_undo=False)

    def reset(self) -> None:
        self.change(replace(self.project, method=self.project.start))

    def pin(self) -> None:
        result = self.require_result()
        pin = Pin(result.fit.estimate, result.selection.energy_share, self.recipe, self.site)
        if pin not in self.project.pins:
            self.note(pins=(*self.project.pins, pin))

    def unpin(self, pin: Pin) -> None:
        self.note(pins=tuple(other for other in self.project.pins if other != pin))

    def include(self, study: str, is_included: bool = True) -> None:
        """Put a study into the report, or take it out."""
        if is_included != (study in self.project.studies):
            others = tuple(title for title in self.project.studies if title != study)
            self.note(studies=others + (study,) * is_included)

    def included_studies(self) -> tuple[list[Any], list[str]]:
        """The outcomes for the report, brought up to date, and a sentence on each study that has none."""
        outcomes, left_out = [], []
        for title in (title for title in self.studies if title in self.project.studies):
            try:
                outcomes.append(self.studies[title]())
            except PLRError as refusal:
                left_out.append(f"The report is without {title}: {refusal}")
        return outcomes, left_out

    def save(self, folder: Path | None = None) -> Path:
        """Save the project now, in its folder or from now on in another. Returns the folder."""
        former = self.current.folder
        is_overtaken = self.projects.is_overtaken(self.current)
        if is_overtaken:
            self.projects.part(self.current)
        folder = self.projects.save(self.current, folder)
        if is_overtaken:
            self.remark = Remark(
                _BOTH_KEPT.format(theirs=former, ours=folder), "warning", self.remark.offers, stays=True
            )
        if folder != former:
            self.announce()
        return folder

    @contextmanager
    def working(self, activity: str) -> Iterator[None]:
        """Show `activity` as progress while the block runs."""
        with self._lock:
            if self.activity:
                yield
                return
            self._set_activity(activity)
            try:
                yield
            finally:
                self._set_activity("")

    def announce(self) -> None:
        for listener in (*self.listeners, *self.late_listeners):
            listener()

    def appear(self) -> None:
        """Note that a browser shows one of the panels."""
        self.is_on_screen = True
        for listener in self.late_listeners:
            listener()

    def turn_to(self, title: str) -> None:
        """Ask the workbench, if there is one, to show a panel."""
        for listener in self.turn_listeners:
            listener(title)

    def _set_activity(self, activity: str) -> None:
        self.activity = activity
        for listener in list(self.activity_listeners):
            listener()

    def _change_data(self, draft: Project, remark: Remark | None) -> None:
        """Pins and inputs may have changed while the draft waited."""
        kept = {name: getattr(self.project, name) for name in ("pins", "inputs", "attachments", "studies")}
        self.change(replace(draft, **kept), remark)

    def _offers(self, project: Project, reason: str) -> dict[str, Callable[[], None]]:
        def take(site: Site) -> None:
            self.correct(self.loading.with_site(site))

        return {label: partial(take, site) for label, site in likely_corrections(project.site, reason).items()}

    def _read(self, project: Project, take: Callable[[Project], Any]) -> Runner | None:
        """The project's runner, or None with the reason on show."""
        try:
            return _runner_for(project)
        except Exception as error:
            reason = explain(error)
        is_draft = project.source is self.source or can_be_corrected(project, reason)
        self.draft = Draft(project, take) if is_draft else None
        offers = self._offers(project, reason)
        if self.has_data:
            self.remark = Remark(f"{reason} Your work on {self.project.name} is unchanged.", "error", offers)
        else:
            self.remark = Remark(_NOT_READ * bool(offers), offers=offers)
            self.refusal = self._unreadable = reason
        self.announce()
        return None

    def _enter(self, entry: Entry, runner: Runner | None, remark: Remark | None) -> None:
        if (remark and remark.text) or not (self.remark.stays and entry is self.current):
            self.remark = remark or Remark()
        self.current, self._runner, self.draft = entry, runner, None
        if self.source is None:
            self._unreadable = NO_DATA
        self._run()

    def _run(self) -> None:
        self.is_rejected = False
        try:
            for listener in self.early_listeners:
                listener()
            self.result, self.refusal = self.runner.run(self.recipe), ""
            choice = self.site.to_toml(), *(repr(step) for step in self.recipe if step.enabled)
            self.current.tried[choice] = self.result.plr
        except Exception as error:  # a user's own step can raise anything, and the panels must go on
            self.result, self.refusal = None, explain(error)
        self.announce()

    def _keep(self, always: bool = False) -> None:
        """Save as the user goes. A script that names no folder, and has no user, leaves none behind."""
        is_work = self.project is not self.projects.opening and (self.projects.is_chosen or self.is_on_screen)
        if always or is_work or self.current.folder:
            try:
                self.save()
            except PLRError as error:
                self.tell(Remark(f"Your work is not saved. {error} The folder is set under Share.", "warning"))


def explain(error: Exception) -> str:
    """A refusal's own words, or the kind and text of an unforeseen error."""
    if isinstance(error, PLRError):
        return str(error)
    return f"Unexpected {type(error).__name__}: {error}. Undo the last change, or run it in a cell for the traceback."


def _runner_for(project: Project) -> Runner | None:
    if project.source is None:
        return None
    ds = project.source.read(project.site)
    return Runner(ds, min(max(_CACHE_BYTES // max(ds.nbytes, 1), _FEWEST_REMEMBERED), _MOST_REMEMBERED))
