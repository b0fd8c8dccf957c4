"""What the controls did, as Python and as a command."""

from pathlib import Path

from plr_notebook.analysis.recipe import Recipe
from plr_notebook.core.settings import Settings
from plr_notebook.core.shell import as_operand, command_line
from plr_notebook.core.step import Step
from plr_notebook.widgets.facts import is_named
from plr_notebook.widgets.project import Project
from plr_notebook.widgets.saved import DATASET, RECIPE, SITE, path_of
from plr_notebook.widgets.source import PlantData


def python_for(project: Project, folder: Path) -> str:
    """A short script with the same result, once the project is saved in `folder`."""
    source = project.source or PlantData()
    files, weather = _paths(source, folder)
    data = f"plr.example({source.example!r})" if source.example else _literal(files)
    more = f", weather={_literal(weather)}" if weather else ""
    level = f", level={project.recipe.level}" if project.recipe.level else ""
    lines = [f"site = {_call('plr.Site', project.site)}", f"ds = plr.read({data}, site{more})"]
    lines += [f"recipe = {_recipe(project.recipe)}", f"result = plr.analyze(ds, recipe{level})", "print(result)"]
    return "\n".join(["import plr_notebook as plr", "", *lines])


def command_for(project: Project, folder: Path) -> str:
    """The same on the command line; empty for an example, which is in no file."""
    files, weather = _paths(project.source or PlantData(), folder)
    options = [("--weather", path) for path in weather]
    options += [("--site", (folder / SITE).as_posix()), ("--recipe", (folder / RECIPE).as_posix())]
    words = [word for option, path in options for word in (option, as_operand(path))]
    return command_line(["plr", "analyze", *map(as_operand, files), *words]) if files else ""


def _paths(source: PlantData, folder: Path) -> tuple[list[str], list[str]]:
    files, weather = ([path_of(file, folder) for file in group] for group in (source.files, source.weather))
    is_stored = source.dataset is not None and not source.example
    return [(folder / DATASET).as_posix()] if is_stored else files, weather


def _literal(paths: list[str]) -> str:
    return repr(paths[0] if len(paths) == 1 else paths)


def _recipe(recipe: Recipe) -> str:
    if is_named(recipe):
        return f"plr.Recipe.named({recipe.name!r})"
    return "\n".join(["plr.Recipe([", *(f"    {_step(step)}," for step in recipe), "])"])


def _step(step: Step) -> str:
    return _call("plr.steps." * step.is_built_in() + type(step).__name__, step)


def _call(name: str, settings: Settings) -> str:
    stated = settings.model_dump(mode="json", exclude_defaults=True)
    return f"{name}({', '.join(f'{key}={value!r}' for key, value in stated.items())})"
