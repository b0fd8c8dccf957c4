"""What becomes of the files that a user gives: a new plant, more data of this one, or a colleague's project."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from plr_notebook.analysis.recipe import Recipe
from plr_notebook.core.dataset import site_of
from plr_notebook.core.errors import PLRError
from plr_notebook.core.files import RUN, read_toml
from plr_notebook.core.site import Site
from plr_notebook.plant.loading import load
from plr_notebook.widgets import bundle, saved
from plr_notebook.widgets.facts import Facts, method_of
from plr_notebook.widgets.preview import without_absent_columns
from plr_notebook.widgets.project import Project
from plr_notebook.widgets.projects import Entry
from plr_notebook.widgets.same_plant import adjoin, agree, covers, is_named_apart, record_of
from plr_notebook.widgets.source import File, PlantData, Upload, name_of, named_apart, on_disk, uploads_of
from plr_notebook.widgets.state import Remark, State
from plr_notebook.widgets.waiting import recipe_from


def load_files(state: State, files: Sequence[File]) -> None:
    """Take data, a site.toml or a recipe.toml. Where it is not certain which plant they are of, ask."""
    settings = tuple(file for file in files if name_of(file).lower().endswith(".toml"))
    data = named_apart((file for file in files if file not in settings), ())
    known = state.projects.holding(data)
    if not data:
        _load_settings(state, settings)
    elif shared := shared_project(data):
        state.open(shared, Remark(f"This is the work saved in {name_of(data[0])}, computed again here."))
    elif known and state.current not in known and not settings and not _is_prepared(state):
        state.switch(known[0], Remark(f"These data have a project already, so your work on {known[0].name} is back."))
    elif state.source is None:
        state.change(_with_settings(replace(state.project, source=PlantData(data)), settings))
    else:
        _load_beside_a_plant(state, data, settings)


def load_example(state: State, name: str) -> None:
    if not name:
        return
    source = PlantData.of_example(name)
    recipe = method_of(state.projects.opening.recipe if state.source else state.recipe)
    known = (entry for entry in state.projects.entries if entry.example == name)
    if entry := next(known, None):
        state.switch(entry)
    else:
        _open_plant(state, Project.fresh(source, source.own_site, recipe))


def add_data(state: State, files: Sequence[File]) -> None:
    """More data of the open plant."""
    data = tuple(files)
    state.change(_extended(state, data, record_of(PlantData(data), state.site)), _kept_everything(state))


def add_weather(state: State, files: Sequence[File]) -> None:
    """Further weather. An upload takes the place of one with its name."""
    project = state.loading
    if project.source is None:
        raise PLRError("Weather goes with a plant's data. Load those first.")
    # While refused weather waits for a correction, another file is a second try, and not an addition.
    base = state.source if state.source and state.source.files == project.source.files else project.source
    kept = tuple(file for file in base.weather if name_of(file) not in map(name_of, files))
    others = replace(project, source=replace(base, weather=kept)).files
    state.correct(replace(project, source=replace(base, weather=kept + named_apart(files, others))))


def remove_file(state: State, file: File) -> None:
    source = state.loading.source or PlantData()
    files, weather = (tuple(other for other in group if other != file) for group in (source.files, source.weather))
    rest = replace(source, files=files, weather=weather)
    state.correct(replace(state.loading, source=rest).with_site(without_absent_columns(state.loading.site, rest)))


def shared_project(files: tuple[File, ...]) -> Project | None:
    """The project in a workbench's download, a project's folder or a saved run; None for ordinary data."""
    if len(files) != 1:
        return None
    (file,), suffix = files, Path(name_of(files[0])).suffix.lower()
    if isinstance(file, str):
        with suppress(OSError, RuntimeError):  # the reader says what is wrong with such a path
            if Path(file).expanduser().is_dir() and saved.note_in(Path(file).expanduser()):
                return saved.restore(Path(file).expanduser())
            file = uploads_of(file)[0] if suffix in (".zip", ".nc") and Path(file).expanduser().is_file() else file
    if not isinstance(file, Upload):
        return None
    return bundle.unpack(file) if suffix == ".zip" else _saved_run(file) if RUN.recognises(file.content) else None


def _saved_run(file: Upload) -> Project:
    with on_disk(file) as path:
        run = load(path)
    return Project.fresh(PlantData(dataset=run.data), site_of(run.data), run.recipe)


def _settings_in(files: Sequence[File]) -> tuple[Site | None, Recipe | None]:
    tables = []
    for file in (file for file in files if Path(name_of(file)).name != saved.NOTE):
        with on_disk(file) as path:
            tables.append(read_toml(path, "file"))
    site = next((Site.from_dict(table) for table in tables if "steps" not in table), None)
    return site, next((recipe_from(table) for table in tables if "steps" in table), None)


def _with_settings(project: Project, files: Sequence[File]) -> Project:
    """With a site file's fields in place of the project's own, and a recipe as its start."""
    site, recipe = _settings_in(files)
    if site:
        project = project.with_site(
            project.site.replace(**{name: getattr(site, name) for name in site.model_fields_set})
        )
    return project.starting_from(recipe) if recipe else project


def _is_prepared(state: State) -> bool:
    """Whether the open project waits for its data, and has facts already."""
    return state.source is None and state.facts != Facts()


def _load_settings(state: State, files: tuple[File, ...]) -> None:
    """A site or a recipe that came without data. A method suits any plant, but facts are of one."""
    site, recipe = _settings_in(files)

    def use() -> None:
        state.correct(_with_settings(state.loading, files))

    def begin_another() -> None:
        project = _with_settings(Project.fresh(None, Site(), method_of(state.projects.opening.recipe)), files)
        state.open(project, Remark("Now upload the data of this plant."))

    has_facts = bool(site or (recipe and Facts.of(recipe, Site()).count))
    if not has_facts or state.draft or state.source is None or (site and site.name and site.name == state.site.name):
        use()
    else:
        text = f"Is {_listed(files)} about {state.project.name}, or about another plant? Nothing has changed yet."
        offers = {"Use it for this plant": use, "It is for another plant": begin_another}
        state.tell(Remark(text, "warning", offers, files))


def _load_beside_a_plant(state: State, data: tuple[File, ...], settings: tuple[File, ...]) -> None:
    has_files = state.has_data and bool(state.source and state.source.files)
    new = record_of(PlantData(data), state.site) if has_files else None
    fresh = _with_settings(Project.fresh(PlantData(data), Site(), method_of(state.projects.opening.recipe)), settings)
    if new is not None and agree(state.ds, new):
        state.change(_with_settings(_extended(state, data, new), settings), _kept_everything(state))
    elif new is not None and not settings and adjoin(state.ds, new):
        text = (
            f"The dates of {_listed(data)} link up with those of {state.project.name}, and the columns are the same. "
            "Is it the same plant? Nothing has changed yet."
        )
        offers = {
            "These are more data of this plant": partial(add_data, state, data),
            "These are of another plant": partial(_open_plant, state, fresh, state.remark.files),
        }
        state.tell(Remark(text, "warning", offers))
    else:
        _open_plant(state, fresh, state.remark.files)


def _open_plant(state: State, project: Project, settings: tuple[File, ...] = ()) -> None:
    """`settings` were uploaded just before, and the user has not said which plant they are of."""
    last = state.current
    offers: dict[str, Callable[[], Any]] = {}
    if state.source is None:
        state.open(project)
        return
    if settings:
        offers[f"Use {_listed(settings)} for it"] = lambda: state.change(_with_settings(state.project, settings))
    if (method := method_of(state.recipe)) != project.method:
        offers["Use the last plant's method"] = partial(state.begin, method)
    if state.source.files and project.source and project.source.files and not is_named_apart(state.site, project.site):
        offers["These are more data of the last plant"] = partial(_move_data, state, last)
    state.open(project, Remark(f"A new plant, with a fresh start. {last.name} stays in the Plant menu.", offers=offers))


def _move_data(state: State, target: Entry) -> None:
    """Give the open project's files to another, after all."""
    mistaken, files = state.current, (state.source or PlantData()).files
    if state.switch(target):
        add_data(state, files)
        if state.remark.tone != "error":
            state.projects.drop(mistaken)
            state.announce()


def _extended(state: State, files: tuple[File, ...], new: xr.Dataset | None) -> Project:
    """The project with more files. They replace the old ones if they hold all that those do."""
    source = state.source or PlantData()
    old = record_of(source, state.site) if state.has_data and new is not None and agree(state.ds, new) else None
    is_whole = not state.has_data or (old is not None and new is not None and covers(old, new))
    kept = () if is_whole else tuple(file for file in source.files if file not in files)
    others = replace(state.project, source=PlantData(kept, source.weather)).files
    return replace(state.project, source=PlantData(kept + named_apart(files, others), source.weather))


def _kept_everything(state: State) -> Remark:
    return Remark(f"These are more data of {state.project.name}. Its site, weather, recipe and events still apply.")


def _listed(files: Sequence[File]) -> str:
    return " and ".join(map(name_of, files))
