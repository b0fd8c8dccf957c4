"""Which state a new panel or workbench joins, and which project it opens on."""

import os
from functools import cache
from typing import Any
from weakref import WeakSet, WeakValueDictionary

import pandas as pd
import xarray as xr
from IPython.core.getipython import get_ipython

from plr_notebook.analysis.recipe import RecipeLike, as_recipe
from plr_notebook.core.errors import PLRError
from plr_notebook.core.files import PathLike
from plr_notebook.core.site import SiteLike, as_site
from plr_notebook.readers.read import read
from plr_notebook.widgets.loading import shared_project
from plr_notebook.widgets.project import Project
from plr_notebook.widgets.projects import Projects
from plr_notebook.widgets.reopening import offer_saved_work, reopen
from plr_notebook.widgets.source import PlantData
from plr_notebook.widgets.state import State

_STATES: WeakValueDictionary[int, State] = WeakValueDictionary()  # oldest first
_IN_A_WORKBENCH: WeakSet[State] = WeakSet()


def state_for(
    data: Any, recipe: RecipeLike | None, site: SiteLike, settings: PathLike | None, *, claim: bool = False
) -> State:
    """The state of a panel, a workbench or a dataset already on show, or else a new one.

    A workbench makes a `claim`: it joins lone panels on its dataset, but never another workbench.
    """
    state = _existing(data)
    if state is None or (claim and isinstance(data, xr.Dataset) and state in _IN_A_WORKBENCH):
        state = State(Projects(_opening(data, recipe, site), settings))
        is_empty = state.source is None
        if not ((settings or (claim and is_empty)) and reopen(state, is_empty and not (recipe or site))):
            state.start()
            offer_saved_work(state)
        _STATES[id(state)] = state
        _watch_cells()
    else:
        _join(state, recipe, site, settings)
    if claim:
        _IN_A_WORKBENCH.add(state)
    return state


@cache
def _watch_cells() -> None:
    """A cell may define the step that a project waits for."""

    def after_cell(_: object) -> None:
        for state in list(_STATES.values()):
            state.take_up_new_steps()

    if shell := get_ipython():
        shell.events.register("post_run_cell", after_cell)


def _join(state: State, recipe: RecipeLike | None, site: SiteLike, settings: PathLike | None) -> None:
    if site:
        state.change(state.project.with_site(as_site(site)))
    if recipe is not None:
        state.assign(as_recipe(recipe))
    if settings and not state.projects.is_chosen and state.current.folder is None:
        state.projects = Projects(state.projects.opening, settings, state.current)
        reopen(state, of_any_cell=False)


def _existing(data: Any) -> State | None:
    if isinstance(data, xr.Dataset):
        return next((state for state in reversed(list(_STATES.values())) if _shows(state, data)), None)
    held = getattr(data, "state", data)
    return held if isinstance(held, State) else None


def _shows(state: State, ds: xr.Dataset) -> bool:
    return (state.source is not None and state.source.dataset is ds) or (state.has_data and state.ds is ds)


def _opening(data: Any, recipe: RecipeLike | None, site: SiteLike) -> Project:
    source = _source_of(data, site)
    if source and (shared := shared_project(source.files)):
        if recipe in (None, "auto") and not site:  # as a template's parameters are, unless they are changed
            return shared
        return Project.fresh(shared.source, as_site(site or shared.site), as_recipe(recipe or shared.recipe))
    stated = as_site(site or (source.own_site if source else None))
    return Project.fresh(source, stated, as_recipe("auto" if recipe is None else recipe))


def _source_of(data: Any, site: SiteLike) -> PlantData | None:
    if data is None or (isinstance(data, str) and not data):
        return None
    if isinstance(data, xr.Dataset | pd.DataFrame):
        return PlantData(dataset=data if isinstance(data, xr.Dataset) else read(data, site or None))
    paths = data if isinstance(data, list | tuple) else [data]
    if paths and all(isinstance(path, str | os.PathLike) for path in paths):
        return PlantData(files=tuple(map(os.fspath, paths)))
    raise PLRError(
        f"Expected a dataset, a file's path, a workbench or a panel, not {type(data).__name__}. "
        "For a result, pass result.data and result.recipe."
    )
