"""Which saved work comes back when a cell runs again, also after its data or its settings have changed."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from plr_notebook.core.errors import PLRError
from plr_notebook.core.site import Site
from plr_notebook.widgets.project import Project
from plr_notebook.widgets.projects import Entry
from plr_notebook.widgets.same_plant import agree, is_named_apart, record_of
from plr_notebook.widgets.source import PlantData
from plr_notebook.widgets.state import Remark, State

_MOST_COMPARED = 10  # of the latest projects, since the data of each must be read


def reopen(state: State, of_any_cell: bool) -> bool:
    """Open what this cell had open last, or else go on with the work on the same plant. Returns whether it did."""
    if last := state.projects.last(of_any_cell):
        return state.switch(last, Remark(f"These are the settings saved in {last.folder}."))
    entry = _of_the_same_plant(state)
    return bool(entry and _take_over(state, entry))


def offer_saved_work(state: State) -> None:
    """Say where earlier work is, when the cell has started without it."""
    projects, last = state.projects, state.projects.last()
    if not state.source or state.remark.text:
        return
    if last and not projects.is_chosen:  # a cell that names data and no folder always starts from what it says
        offers = {"Reopen it": partial(state.switch, last)}
        state.tell(Remark(f"Your earlier work on {last.name} is saved in {last.folder}.", offers=offers))
    elif projects.is_chosen and (earlier := [entry for entry in projects.saved() if entry.opened_with]):
        text = f"This is a fresh start. The work in {earlier[0].folder} was done on other data, or in another cell."
        offers = {"It is the same plant": partial(_take_over, state, earlier[0], is_confirmed=True)}
        state.tell(Remark(text, offers=offers))


def _of_the_same_plant(state: State) -> Entry | None:
    projects, opening = state.projects, state.projects.opening
    candidates = [entry for entry in projects.saved() if "data" in entry.note][:_MOST_COMPARED]
    new = record_of(opening.source, opening.site) if candidates and projects.is_chosen else None
    if new is None:
        return None
    readable = {}
    for entry in candidates:
        with suppress(PLRError):  # opening it from the menu gives the reason
            readable[entry] = projects.project_of(entry)
    own = [entry for entry, project in readable.items() if _is_of_this_cell(entry, project, opening)]
    others = [entry for entry, project in readable.items() if not is_named_apart(project.site, opening.site)]
    for entry in dict.fromkeys([*own, *others]):
        if (old := record_of(readable[entry].source, readable[entry].site)) is not None and agree(old, new):
            return entry
    return None


def _take_over(state: State, entry: Entry, is_confirmed: bool = False) -> bool:
    """Go on with a saved project, on the cell's data.

    If the cell's recipe or site is new too, it may be a second cell on one plant. Then it gets a project of its own,
    with the facts of the first.
    """
    projects, opening = state.projects, state.projects.opening
    try:
        old = projects.project_of(entry)
    except PLRError:
        return state.switch(entry)  # which shows the reason
    source = replace(opening.source or PlantData(), weather=(old.source or PlantData()).weather)
    is_same_site = entry.opened_with in replace(opening, source=old.source).fingerprints
    project = replace(old, source=source).with_site(old.site if is_same_site else _site_for(old, opening))
    if is_confirmed or _is_of_this_cell(entry, old, opening):
        projects.renew(entry, project)
        text = f"These are the settings saved in {entry.folder}, with the data that the cell gives now."
        return state.switch(entry, Remark(text))
    projects.own.project = replace(project, pins=()).starting_from(opening.recipe)
    text = f"The cell has changed, so this is a new project. It has the site and the events saved in {entry.folder}."
    return state.switch(projects.own, Remark(text, offers={"Use that method too": partial(state.begin, old.method)}))


def _is_of_this_cell(entry: Entry, old: Project, opening: Project) -> bool:
    """Whether the cell differs in nothing but its data from the one that began this project."""
    as_it_was = replace(opening, source=old.source)
    sites = opening.site, *([old.source.own_site] if old.source and old.source.dataset is not None else [])
    return any(entry.opened_with in as_it_was.with_site(site).fingerprints for site in sites)


def _site_for(old: Project, opening: Project) -> Site:
    """The saved site, with whatever the cell now states otherwise."""
    before = (old.source or PlantData()).own_site
    stated = opening.site.model_dump(exclude_defaults=True)
    return old.site.replace(
        **{name: value for name, value in opening.site if name in stated and value != getattr(before, name)}
    )
