"""What is known of a plant, kept apart from the method so that it outlasts any choice of recipe.

A recipe holds both: events are settings of its audit, and excluded periods are one of its filters. `method_in` takes
the facts out of a recipe, and `Facts.joined` puts them into any other.
"""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import dropwhile
from typing import Any

from plr_notebook.analysis.recipe import Recipe
from plr_notebook.audit.event import Event
from plr_notebook.audit.step import Audit
from plr_notebook.core.settings import Settings
from plr_notebook.core.site import Site
from plr_notebook.core.span import Span
from plr_notebook.core.step import Step
from plr_notebook.filters.periods import Exclude
from plr_notebook.widgets.source import File

# What an earlier run wrote down for its replay. It has no control, and no longer holds once a setting changes.
BOOKKEEPING = ("decided", "decided_for", "decided_by")

_EDITED = " (edited)"


@dataclass(frozen=True)
class Facts:
    site: Site = field(default_factory=Site)
    stated: tuple[Event, ...] = ()  # events and notes, typed in or read from the log
    overruled: tuple[Event, ...] = ()
    exclusions: tuple[Exclude, ...] = ()  # whole steps, since each can be switched off
    log: File | None = None
    log_dates: str = ""  # "DMY" or "MDY", if the user has said how to read the log's dates

    @classmethod
    def of(cls, recipe: Recipe, site: Site) -> "Facts":
        audit = audit_in(recipe) or Audit()
        return cls(site, audit.stated, audit.overruled, tuple(step for step in recipe if isinstance(step, Exclude)))

    @property
    def events(self) -> tuple[tuple[Event, ...], tuple[Event, ...]]:
        """All that the audit is told."""
        return self.stated, self.overruled

    @property
    def periods(self) -> tuple[Span, ...]:
        """The excluded periods that are switched on."""
        return tuple(period for step in self.exclusions if step.enabled for period in step.periods)

    @property
    def count(self) -> int:
        """How many events and periods there are."""
        return len(self.stated) + len(self.overruled) + sum(len(step.periods) for step in self.exclusions)

    def joined(self, method: Recipe) -> Recipe:
        """The recipe that is run. Exclusions take the places that the method has for them, or else come first."""
        first = max(len(self.exclusions) - sum(isinstance(step, Exclude) for step in method), 0)
        steps: list[Step] = [*self.exclusions[:first]]
        placed = iter(self.exclusions[first:])
        for step in method:
            if isinstance(step, Audit):
                steps.append(step.model_copy(update={"stated": self.stated, "overruled": self.overruled}))
            elif filled := next(placed, None) if isinstance(step, Exclude) else step:
                steps.append(filled)
        # Copies, by which `Project.is_edited_in` can tell an edit of this recipe from one that is only alike.
        recipe = Recipe([step.model_copy() for step in steps], method.name, method.description, method.level)
        return method.with_steps(recipe) if recipe != method and is_named(method) else recipe

    def stating(self, stated: Iterable[Event]) -> "Facts":
        """With these events instead. A log goes with the last of its events."""
        facts = replace(self, stated=Audit(stated=tuple(stated)).stated)
        return facts if any(event.logged for event in facts.stated) else replace(facts, log=None, log_dates="")

    def excluding(self, *periods: Span) -> "Facts":
        old = next((step for step in self.exclusions if step.enabled), None)
        if old is None:
            return replace(self, exclusions=(Exclude(periods=periods), *self.exclusions))
        new = old.replace(periods=(*old.periods, *periods))
        return replace(self, exclusions=tuple(new if step is old else step for step in self.exclusions))

    def adding(self, other: "Facts") -> "Facts":
        """With those events and periods of `other` that are new. The events of two logs are never mixed."""
        has_log = any(event.logged for event in self.stated)
        stated = _with_new(self.stated, (event for event in other.stated if not (has_log and event.logged)))
        facts = replace(self, stated=stated, overruled=_with_new(self.overruled, other.overruled))
        if not self.exclusions:
            return replace(facts, exclusions=other.exclusions)
        known = [period for step in self.exclusions for period in step.periods]
        new = [period for period in other.periods if period not in known]
        return facts.excluding(*new) if new else facts


def audit_in(recipe: Recipe) -> Audit | None:
    return next((step for step in (*recipe.active("audit"), *recipe) if isinstance(step, Audit)), None)


def is_named(recipe: Recipe) -> bool:
    return recipe.name in Recipe.names() and recipe.steps == Recipe.named(recipe.name).steps


def method_in(recipe: Recipe) -> Recipe:
    """The recipe without its facts. An empty Exclude keeps the place of one that follows another filter."""
    steps = [without_facts(step) for step in recipe]
    filters = dropwhile(lambda step: isinstance(step, Exclude), (step for step in steps if step.stage == "filter"))
    others = (step for step in steps if step.stage != "filter")
    method = Recipe([*others, *filters], recipe.name, recipe.description, recipe.level)
    name = recipe.name.removesuffix(_EDITED)
    is_built_in = method != recipe and name in Recipe.names() and method == Recipe.named(name)
    return Recipe.named(name) if is_built_in else method


def method_of(recipe: Recipe) -> Recipe:
    """The method as another plant can use it: also without this one's obstacles, dates and audit decisions."""
    method = method_in(recipe)
    return method.with_steps(_undated(step) for step in method if not isinstance(step, Exclude))


def without_facts(step: Step) -> Step:
    if isinstance(step, Audit):
        return step.replace(stated=(), overruled=())
    return Exclude() if isinstance(step, Exclude) else step


def undecided(step: Step) -> Step:
    """The step without the decisions of an earlier run."""
    return _reset(step, BOOKKEEPING)


def to_be_audited_anew(recipe: Recipe) -> Recipe:
    return recipe.with_steps(map(undecided, recipe))


def _with_new(events: tuple[Event, ...], others: Iterable[Event]) -> tuple[Event, ...]:
    return (*events, *(event for event in others if event not in events))


def _undated(step: Step) -> Step:
    return undecided(_reset(step, [name for name, value in step if _is_the_plants(value)]))


def _reset(step: Step, names: Iterable[str]) -> Step:
    fields = type(step).model_fields
    return step.replace(**{name: fields[name].default for name in names if name in fields})


def _is_the_plants(value: Any) -> bool:
    return any(isinstance(member, Settings | dt.date) for member in (value if isinstance(value, tuple) else [value]))
