"""Controls whose entries belong to the plant's project: they are saved with it, and go when it goes."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

from plr_notebook.core.errors import PLRError
from plr_notebook.core.settings import Settings
from plr_notebook.widgets.browser import Surface
from plr_notebook.widgets.files import FileChooser
from plr_notebook.widgets.form import Form
from plr_notebook.widgets.project import Project
from plr_notebook.widgets.source import File, named_apart, uploads_of
from plr_notebook.widgets.state import State


class ProjectForm(Form):
    """Calls `on_problem` when a field is invalid. The first entry puts `study`, if any, into the report."""

    def __init__(
        self, state: State, defaults: Settings, key: str, on_problem: Callable[[], None], study: str, **options: Any
    ):
        super().__init__(defaults, self.enter, lambda _: on_problem(), owner=key, **options)
        self._state, self._defaults, self._key, self._study = state, defaults, key, study
        self._shown: object = None  # the plant and its entries, as the controls have them

    def enter(self, settings: Settings) -> None:
        """Take these settings, as if they had been typed."""
        self.show(settings)
        changed = {name for name, value in settings if value != getattr(self._defaults, name)}
        stored = settings.model_dump(mode="json", include=changed, exclude_none=True)
        self._shown = self._state.current, stored
        project = self._state.project
        is_first = bool(self._study) and self._key not in project.inputs and self._study not in project.studies
        is_new = stored != project.inputs.get(self._key, {})
        studies = project.studies + (self._study,) * is_first
        self._state.note(inputs={**project.inputs, self._key: stored}, studies=studies, can_undo=is_new)

    def sync(self) -> None:
        stored = self._state.project.inputs.get(self._key, {})
        if (self._state.current, stored) != self._shown:
            self.cancel()
            self._shown = self._state.current, stored
            try:
                self.show(self._defaults.replace(**stored))
            except PLRError:  # as after an edit of workbench.toml
                self.show(self._defaults)


class Attachment(FileChooser):
    """One further file of the project. `on_change` can give the project whatever else changes with the file."""

    def __init__(
        self,
        state: State,
        surface: Surface,
        key: str,
        label: str,
        attempt: Callable[[], AbstractContextManager],
        on_change: Callable[[Project], Project] = lambda project: project,
    ) -> None:
        super().__init__(surface, label, self._chosen, lambda _: self.attach(None), multiple=False)
        self._state, self._key, self._attempt, self._on_change = state, key, attempt, on_change

    def sync(self) -> None:
        file = self._state.project.attachments.get(self._key)
        self.show([] if file is None else [file])

    def attach(self, file: File | None) -> None:
        project = with_attachment(self._state.project, self._key, file)
        if project != self._state.project:
            project = self._on_change(project)
        self._state.note(attachments=project.attachments, inputs=project.inputs, can_undo=True)

    def _chosen(self, files: list[File]) -> None:
        with self._attempt():
            uploads_of(files[0])  # a wrong path must not replace a good file
            self.attach(files[0])


def with_attachment(project: Project, key: str, file: File | None) -> Project:
    others = {name: other for name, other in project.attachments.items() if name != key}
    taken = replace(project, attachments=others).files
    return replace(project, attachments=others if file is None else {**others, key: named_apart([file], taken)[0]})
