"""Saved recipes with a step of the user's own, whose class is defined only in a later cell, or not at all."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from plr_notebook.analysis.catalogue import available_steps
from plr_notebook.analysis.recipe import Recipe
from plr_notebook.analysis.stored_step import AbsentStep
from plr_notebook.core.errors import PLRError
from plr_notebook.core.step import Stage, Step
from plr_notebook.widgets.project import Project


class AwaitedStep(AbsentStep, abstract=True):
    """Keeps the place and the settings of such a step, so that the project opens and is saved whole."""

    def apply(self, *args: Any, **kwargs: Any) -> Any:
        raise PLRError(
            f"This project waits for your own step {self.name!r}. Run the cell that defines it, or remove it under "
            f"{'Metric' if self.stage == 'prepare' else 'Filter'}."
        )


def recipe_from(stored: Mapping[str, Any]) -> Recipe:
    """As `Recipe.from_dict`, with a stand-in for each step that is not defined."""
    known, tables = available_steps(), stored.get("steps")
    if not isinstance(tables, list) or not any(_is_unknown(table, known) for table in tables):
        return Recipe.from_dict(stored)
    steps: list[Step] = []
    for table in reversed(tables):
        if _is_unknown(table, known):  # its stage is not stored, but it must keep its turn among its neighbours
            steps.append(_stand_in(table, "prepare" if any(step.stage == "prepare" for step in steps) else "filter"))
        else:
            steps += Recipe.from_dict({**stored, "steps": [table]})
    head = Recipe.from_dict({**stored, "steps": []})
    return Recipe(steps[::-1], head.name, head.description, head.level)


def is_waiting(project: Project) -> bool:
    return any(_awaited(recipe) for recipe in (project.method, project.start, *(pin.recipe for pin in project.pins)))


def with_defined_steps(project: Project) -> Project:
    """The project with each step that has been defined since. It is the same object if there is none."""
    if not is_waiting(project):
        return project
    pins = tuple(replace(pin, recipe=_defined(pin.recipe)) for pin in project.pins)
    defined = replace(project, method=_defined(project.method), start=_defined(project.start), pins=pins)
    return project if defined == project else defined


def _defined(recipe: Recipe) -> Recipe:
    return recipe_from(recipe.to_dict()) if _awaited(recipe) & available_steps().keys() else recipe


def _awaited(recipe: Recipe) -> set[str]:
    return {step.name for step in recipe if isinstance(step, AwaitedStep)}


def _is_unknown(table: object, known: Mapping[str, object]) -> bool:
    return isinstance(table, Mapping) and isinstance(table.get("step"), str) and table["step"] not in known


def _stand_in(table: Mapping[str, Any], at_stage: Stage) -> Step:
    class Awaited(AwaitedStep, abstract=True):
        """Your own step, which is not defined yet. Its settings are kept."""

        name = table["step"]
        stage = at_stage
        stored = {key: value for key, value in table.items() if key != "enabled"}  # noqa: RUF012
        about = {"description": f"{table['step']} (not defined yet)"}  # noqa: RUF012

    return Awaited(enabled=table.get("enabled", True))
