"""A recipe: a frozen list of steps, and its TOML form."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

import tomli_w

from plr_notebook.analysis.catalogue import load_built_in_steps
from plr_notebook.analysis.maintenance_log import DateOrder, LogSource, read_log
from plr_notebook.audit.event import Event, Kind
from plr_notebook.audit.step import METHOD, Audit
from plr_notebook.core.errors import PLRError, suggest
from plr_notebook.core.files import (
    PathLike,
    check_format_version,
    loadable,
    parse_toml,
    read_toml,
    toml_kind,
    write_text,
)
from plr_notebook.core.finding import Finding
from plr_notebook.core.step import STAGES, Stage, Step, step_from_dict

FORMAT_VERSION = 2
SINGLE_STAGES: tuple[Stage, ...] = ("audit", "metric", "decompose", "trend")

_NAMED = Path(__file__).with_name("recipes")
_KEYS = ("format_version", "name", "description", "level", "steps")
_RECIPE_FILE = toml_kind("recipe", lambda keys: "steps" in keys)
_MOST_STEPS = 200  # some twenty times a built-in recipe's


@dataclass(frozen=True)
class Recipe:
    """Steps with their settings, run stage by stage; filters run in the order given.

    Every method that edits a recipe returns a new one.

    Parameters
    ----------
    steps : list of steps
        From `plr.steps`, or your own. An analysis needs a metric and a trend.
    name, description : str, optional
        For reports.
    level : float, optional
        Confidence level of the intervals, unless `plr.analyze` is given another. [-]

    Examples
    --------
    >>> recipe = plr.Recipe.named("STL1").change("irradiance", low=300).add(plr.steps.Shading())
    >>> plr.Recipe.load(recipe.save("recipe.toml")) == recipe
    True
    """

    steps: tuple[Step, ...]
    name: str = field(compare=False)
    description: str = field(compare=False)
    level: float | None  # of the intervals; an argument to `analyze` overrides it

    def __init__(
        self, steps: Iterable[Step], name: str = "custom", description: str = "", level: float | None = None
    ) -> None:
        is_list = isinstance(steps, Iterable) and not isinstance(steps, str | Step)
        listed: list[Any] = list(islice(steps, _MOST_STEPS + 1)) if is_list else [None]
        if not all(isinstance(step, Step) for step in listed):
            raise PLRError(
                "A Recipe takes a list of steps, as in Recipe([plr.steps.Irradiance(low=300), ...]). "
                "For a named one, use Recipe.named('STL1')."
            )
        if len(listed) > _MOST_STEPS:
            raise PLRError(f"A recipe may have {_MOST_STEPS} steps, and this has more. Remove those that repeat.")
        ordered = tuple(sorted((step for step in listed if step), key=lambda step: STAGES.index(step.stage)))
        for key, value in {"steps": ordered, "name": name, "description": description, "level": level}.items():
            object.__setattr__(self, key, value)
        for stage in SINGLE_STAGES:
            if len(active := self.active(stage)) > 1:
                names = " and ".join(step.name for step in active)
                raise PLRError(f"A recipe runs one {stage} step, but this has {names}. Remove or switch off one.")

    @staticmethod
    def names() -> list[str]:
        """The built-in recipes."""
        return sorted((path.stem for path in _NAMED.glob("*.toml")), key=lambda name: (name != "auto", name.lower()))

    @classmethod
    def named(cls, name: str) -> "Recipe":
        """A built-in recipe.

        Parameters
        ----------
        name : str
            One of `Recipe.names()`, in any case.

        Returns
        -------
        Recipe
        """
        spelling = {known.lower(): known for known in cls.names()}
        if name.lower() not in spelling:
            raise PLRError(f"There is no recipe or file named {name!r}. {suggest(name, spelling.values())}")
        return _built_in(spelling[name.lower()])

    @classmethod
    def load(cls, path: PathLike) -> "Recipe":
        """Read a recipe from a TOML file. Nothing in the file is run."""
        return cls.from_dict(read_toml(path, "recipe"))

    @classmethod
    def from_toml(cls, text: str) -> "Recipe":
        """The inverse of `to_toml`."""
        return cls.from_dict(parse_toml(text, "recipe"))

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Recipe":
        """The inverse of `to_dict`."""
        check_format_version(stored.get("format_version", 1), FORMAT_VERSION, "recipe")
        for key in stored:
            if key not in _KEYS:
                raise PLRError(f"A recipe has no key {key!r}. {suggest(key, _KEYS)}")
        steps = stored.get("steps")
        if not isinstance(steps, list) or not all(isinstance(step, Mapping) for step in steps):
            raise PLRError('A recipe needs a [[steps]] table for each step, starting with a line like step = "pr".')
        load_built_in_steps()
        name, description = str(stored.get("name", "custom")), str(stored.get("description", ""))
        steps = [migrated(step, stored.get("format_version", 1)) for step in steps]
        return cls(map(step_from_dict, steps), name, description, stored.get("level"))

    def to_dict(self) -> dict[str, Any]:
        """Every step and setting, as values that JSON can hold."""
        head = {"format_version": FORMAT_VERSION, "name": self.name, "description": self.description}
        stated = {key: value for key, value in (head | {"level": self.level}).items() if value}
        return {**stated, "steps": [step.to_dict() for step in self.steps]}

    def to_toml(self) -> str:
        """The text of the recipe's file."""
        return toml_of(self.to_dict())

    def save(self, path: PathLike) -> Path:
        """Write the recipe as a TOML file, and return its path."""
        return write_text(path, loadable(self.to_toml(), "recipe"), _RECIPE_FILE)

    def active(self, stage: Stage) -> tuple[Step, ...]:
        """The steps of a stage that are switched on."""
        return tuple(step for step in self.steps if step.stage == stage and step.enabled)

    def with_steps(self, steps: Iterable[Step]) -> "Recipe":
        """A recipe with these steps instead. Its name says that it is no longer the original."""
        edited = Recipe(steps, self.name.removesuffix(" (edited)") + " (edited)", level=self.level)
        return self if edited == self else edited

    def add(self, *steps: Step) -> "Recipe":
        """Append filters and preparations; an audit, metric, decomposition or trend replaces the present one."""
        replaced = {step.stage for step in steps if isinstance(step, Step)} & set(SINGLE_STAGES)
        return self.with_steps([*(step for step in self.steps if step.stage not in replaced), *steps])

    def without(self, name: str) -> "Recipe":
        """Remove a step by its name, such as "clipping"."""
        removed = self[name]
        return self.with_steps(step for step in self.steps if step.name != removed.name)

    def change(self, name: str, /, **settings: Any) -> "Recipe":
        """Change settings of a step, as in `recipe.change("irradiance", low=400)`."""
        old = self[name]
        return self.with_steps(step.replace(**settings) if step is old else step for step in self.steps)

    def overrule(self, finding: Finding) -> "Recipe":
        """Tell the audit not to act on a finding."""
        return self._instructed(overruled=(*self._audit.overruled, Event.of(finding)))

    def accept(self, finding: Finding) -> "Recipe":
        """Undo `overrule`."""
        return self._instructed(overruled=tuple(event for event in self._audit.overruled if not event.covers(finding)))

    def state(self, kind: Kind, start: Any = None, end: Any = None, **details: Any) -> "Recipe":
        """Tell the audit of a known event, as in `recipe.state("power_step", "2019-05-01")`.

        Parameters
        ----------
        kind : str
            A kind of finding, such as "power_step", "sensor_step", "outage" or "cleaning".
        start, end : str or date, optional
            In local time; `end` is not included.
        **details
            `size`, in the unit of that kind of finding, and `channel`.

        Returns
        -------
        Recipe
        """
        return self._instructed(stated=(*self._audit.stated, Event(kind=kind, start=start, end=end, **details)))

    def with_log(self, log: LogSource, date_order: DateOrder | None = None) -> "Recipe":
        """Tell the audit of the events in a maintenance log, in place of those of any earlier log.

        Each event is tested against the data; the result's findings and notes say how each row was understood.

        Parameters
        ----------
        log : path or DataFrame
            CSV or Excel, with a date and some text in each row.
        date_order : {"DMY", "MDY"}, optional
            For dates that leave it open.

        Returns
        -------
        Recipe
        """
        by_hand = (event for event in self._audit.stated if not event.logged)
        return self._instructed(stated=(*by_hand, *read_log(log, date_order=date_order).events))

    @property
    def _audit(self) -> Audit:
        audit = next((step for step in self.steps if isinstance(step, Audit)), None)
        if audit is None:
            raise PLRError(f"The recipe {self.name} has no audit. Start from 'auto', or add plr.steps.Audit().")
        return audit

    def _instructed(self, **settings: Any) -> "Recipe":
        # Later decisions rest on earlier ones, so all are made anew.
        return self.add(self._audit.replace(**settings, decided=(), decided_for=None, decided_by=METHOD))

    def __getitem__(self, name: str) -> Step:
        for step in self.steps:
            if name in (step.name, type(step).__name__):
                return step
        raise PLRError(f"The recipe has no step {name!r}. {suggest(name, [step.name for step in self.steps])}")

    def __iter__(self) -> Any:
        return iter(self.steps)

    def __repr__(self) -> str:
        lines = [f"  {step.stage:<10}{step.describe()}{'' if step.enabled else ' [off]'}" for step in self.steps]
        return "\n".join([f"Recipe {self.name}", *lines])


RecipeLike = Recipe | PathLike | Iterable[Step]


def as_recipe(recipe: RecipeLike) -> Recipe:
    """A Recipe from a built-in name, a TOML path or a list of steps."""
    if isinstance(recipe, Recipe):
        return recipe
    if not isinstance(recipe, str | os.PathLike):
        return Recipe(recipe)
    text = os.fspath(recipe)
    is_name = isinstance(recipe, str) and text.lower() in map(str.lower, Recipe.names())
    is_file = not is_name and (not isinstance(recipe, str) or text.endswith(".toml") or os.path.isfile(text))  # noqa: PTH113
    return Recipe.load(text) if is_file else Recipe.named(text)


def toml_of(stored: Mapping[str, Any]) -> str:
    """A stored recipe as text: a table for each step, however short, so that the file is easy to edit."""
    head = dict(stored)
    tables = ["[[steps]]\n" + _nested(tomli_w.dumps(step)) for step in head.pop("steps")]
    return "\n".join([tomli_w.dumps(head if tables else {**head, "steps": []}), *tables])


def migrated(step: Mapping[str, Any], version: int) -> Mapping[str, Any]:
    """A stored step as the present format has it. In version 1, an audit's decisions are those of the first method."""
    is_old = version == 1 and step.get("step") == "audit" and step.get("decided_for", "none") != "none"
    return {"decided_by": 1, **step} if is_old else step


@cache
def _built_in(name: str) -> Recipe:
    return Recipe.load(_NAMED / f"{name}.toml")


def _nested(table: str) -> str:
    """Move the sub-tables of one step under `steps`."""
    return "".join(
        line.replace("[[", "[[steps.", 1) if line.startswith("[[") else line.replace("[", "[steps.", line[0] == "[")
        for line in table.splitlines(keepends=True)
    )
