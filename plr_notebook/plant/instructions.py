"""The events that a recipe states and overrules."""

from plr_notebook.analysis.recipe import Recipe
from plr_notebook.audit.event import Event
from plr_notebook.audit.review import Instructions
from plr_notebook.audit.step import Audit

_FIELDS = ("overruled", "stated")


def instructions_in(recipe: Recipe) -> Instructions:
    return Instructions(tuple(_events(recipe, "overruled")), tuple(_events(recipe, "stated")))


def with_events_of(given: Recipe, ran: Recipe) -> Recipe:
    """The recipe that ran, with the stated and overruled events of another. Early saved plants kept them apart."""
    return _with_events(ran, {field: _events(given, field) for field in _FIELDS})


def _events(recipe: Recipe, field: str) -> list[Event]:
    return [event for audit in recipe.active("audit") for event in getattr(audit, field)]


def _with_events(recipe: Recipe, events: dict[str, list[Event]]) -> Recipe:
    steps = [step.replace(**events) if isinstance(step, Audit) and step.enabled else step for step in recipe.steps]
    return Recipe(steps, recipe.name, recipe.description, recipe.level)
