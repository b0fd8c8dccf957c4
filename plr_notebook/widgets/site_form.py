"""The site's form. Reading and auditing take seconds, so several fields are filled in and applied together.

Until then the entries are kept with the plant that they were typed for.
"""

from dataclasses import replace
from typing import Any

import ipywidgets as w

from plr_notebook.core.site import Site
from plr_notebook.widgets import markup as m
from plr_notebook.widgets.form import Form
from plr_notebook.widgets.state import Remark, State

_TRACKER = ("axis_tilt", "axis_azimuth", "max_angle", "backtrack", "gcr")
_CORRECTIONS = ("columns", "units", "label", "reading")
_ABOUT = "Every field is optional. Place, zone and orientation allow more checks."


class SiteForm(w.VBox):
    def __init__(self, state: State) -> None:
        self._state, self._site = state, state.loading.site
        general = [name for name in Site.model_fields if name not in (*_TRACKER, *_CORRECTIONS, "inverters")]
        self._forms = [
            m.styled(Form(self._site, self._edited, self._edited, names=names, owner="Site", sliders=False), "grid")
            for names in (general, _TRACKER)
        ]
        # It is never disabled: a click on it may be what ends the typing in a field.
        apply = m.button("Apply", self.apply, "Read and analyse with these facts", "check", primary=True)
        clear = m.button("Clear", self._clear, "Forget the site and the corrections")
        self._status = m.styled(m.html(), "grow")
        super().__init__([m.row(self._status, apply, clear), *self._forms])

    def sync(self) -> None:
        project = self._state.loading
        if (project.site, project.typed) != (self._site, self._entries):
            self._site = project.site
            for form in self._forms:
                form.show(project.site, project.typed)
        general, tracker = self._forms
        m.switch_class(tracker, "hidden", general.settings.mount == "fixed" and tracker.is_valid)
        if self._faulty:
            self._status.value = m.notice("Correct what is marked, then press Apply.", "error")
        else:
            self._status.value = m.notice("Not applied yet.", "warning") if self._valid else m.hint(_ABOUT)

    def apply(self) -> None:
        """Take the valid entries. The others stay in the form."""
        state, problems = self._state, " ".join(form.problem for form in self._forms).strip()
        if self._valid:
            state.correct(replace(state.loading, typed=self._faulty).with_site(self._site.replace(**self._valid)))
        if problems and not state.draft:
            state.tell(Remark(f"Not all of the site's entries under Load are used. {problems}", "warning"))

    @property
    def _valid(self) -> dict[str, Any]:
        """The settings that differ from the site's."""
        typed = ((name, getattr(form.settings, name)) for form in self._forms for name in form.controls)
        return {name: value for name, value in typed if value != getattr(self._site, name) and name not in self._faulty}

    @property
    def _faulty(self) -> dict[str, Any]:
        return {name: form.controls[name].widget.value for form in self._forms for name in form.problems}

    @property
    def _entries(self) -> dict[str, Any]:
        """Both kinds, as their controls have them."""
        controls, valid = (item for form in self._forms for item in form.controls.items()), self._valid
        return {name: control.widget.value for name, control in controls if name in valid} | self._faulty

    def _clear(self) -> None:
        self._state.correct(replace(self._state.loading, typed={}).with_site(Site()))

    def _edited(self, _: object) -> None:
        self._state.hold(self._entries)
        self.sync()
