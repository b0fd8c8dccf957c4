"""What changes the Plant menu, other than an upload: a part of a plant, a second plant in one file, and removal."""

from itertools import count

import xarray as xr

from plr_notebook.core.dataset import site_of
from plr_notebook.core.errors import PLRError
from plr_notebook.core.site import Site
from plr_notebook.widgets.facts import method_of
from plr_notebook.widgets.project import Project
from plr_notebook.widgets.source import PlantData
from plr_notebook.widgets.state import Remark, State

_OF_THE_READING = ("timezone", "columns", "units", "label", "reading")  # fields of a site


def open_part(state: State, ds: xr.Dataset, remark: Remark) -> None:
    """Open a part of the plant, such as one inverter, in a project of its own: the one that it has, if it has one."""
    project = Project.fresh(PlantData(dataset=ds), site_of(ds), method_of(state.recipe))
    alike = (entry for entry in state.projects.entries if entry.is_of(project) and entry is not state.current)
    if entry := next(alike, None):
        state.switch(entry, remark)
    else:
        state.open(project, remark)


def open_as_second_plant(state: State) -> None:
    """Another project on the same files. It is read in the same way, and has none of the first one's other facts."""
    source, first = state.source, state.project
    if source is None:
        return
    names = {entry.name for entry in state.projects.entries}
    name = next(name for number in count(2) if (name := f"{first.name} ({number})") not in names)
    read_alike = Site(**{field: getattr(first.site, field) for field in _OF_THE_READING})
    site = (read_alike if source.files else source.own_site).replace(name=name)
    text = f"{name} has the same data as {first.name}. Choose its columns and describe its site here."
    state.open(Project.fresh(source, site, method_of(first.method)), Remark(text))
    state.turn_to("Load")


def remove_plant(state: State) -> None:
    """Take the open project off the list, and open another. Its folder stays."""
    entry, projects = state.current, state.projects

    def put_back() -> None:
        projects.entries.append(entry)
        state.switch(entry)

    others = [other for other in projects.listed(entry) if other is not entry]
    if not any(state.switch(other) for other in reversed(others)):
        state.open(Project.fresh(None, Site(), method_of(projects.opening.method)))
    text = f"{entry.name} is removed from the Plant menu."
    text += f" Its work stays in the folder {entry.folder}, whose path opens it under Load." * bool(entry.folder)
    try:
        projects.drop(entry)
    except PLRError as error:
        text += f" It will be back after a restart. {error}"
    state.tell(Remark(text, offers={"Put it back": put_back}))
