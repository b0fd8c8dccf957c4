"""Hashes that say whether a stored result still holds: of the data, the recipe and the software."""

import hashlib
import inspect
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from plr_notebook.analysis.recipe import Recipe
from plr_notebook.analysis.releases import as_released
from plr_notebook.analysis.result import library_versions
from plr_notebook.core.step import Step
from plr_notebook.fleet import locations
from plr_notebook.fleet.stacked import ParquetRows
from plr_notebook.fleet.system import System

_PLAIN = (bool, int, float, str, bytes, tuple, list, dict, type(None))


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:32]


def system_key(system: System, weather_fingerprint: Callable[[str], str]) -> str:
    """Blind to where the files lie and when they were written. A file that cannot be opened raises a refusal."""
    data = system.source.fingerprint() if system.source and not system.fault else system.fault
    weather = system.weather and weather_fingerprint(system.weather)
    return digest(data, weather, system.site.model_dump(mode="json", exclude_unset=True), library_versions())


def has_changed(system: System, key: str) -> bool:
    """Whether a system's data or weather are no longer those that `key` was made from."""
    if isinstance(system.source, ParquetRows):
        system = replace(system, source=system.source.scanned_again())
    return system_key(system, locations.fingerprint) != key


def recipe_key(recipe: Recipe, inverters: bool) -> str:
    """Blind to the recipe's name. Editing the code of one's own step changes it."""
    return _key([step.to_dict() for step in recipe.steps], recipe, inverters)


def earlier_keys(recipes: Mapping[str, Recipe], inverters: bool) -> dict[str, str]:
    """A recipe's key in any release → its key now. `recipes` are given by that."""
    released = ((key, recipe, old["steps"]) for key, recipe in recipes.items() for old in as_released(recipe))
    return {_key(steps, recipe, inverters): key for key, recipe, steps in released} | {key: key for key in recipes}


def _key(steps: list[dict[str, Any]], recipe: Recipe, inverters: bool) -> str:
    code = [list(_class_code(kind)) for step in recipe.steps for kind in own_classes(step)]
    return digest(steps, recipe.level, code, inverters)


def own_classes(step: Step) -> list[type]:
    """The classes behind a step that are the user's."""
    return [kind for kind in type(step).__mro__ if issubclass(kind, Step) and not kind.is_built_in()]


def _class_code(kind: type) -> Iterator[str]:
    # Bytecode, since a class from a notebook cell has no source file.
    seen: set[int] = set()
    for name, member in sorted(vars(kind).items()):
        if not name.startswith(("__", "_abc", "model_")):
            yield name
            yield from _described(getattr(member, "fget", getattr(member, "__func__", member)), kind.__module__, seen)


def _described(value: Any, module: str, seen: set[int]) -> Iterator[str]:
    """A function's code with the constants, and the functions of its own module, that it uses."""
    if isinstance(value, CodeType):
        yield value.co_code.hex() + repr(value.co_names)
        for constant in value.co_consts:
            yield from _described(constant, module, seen)
    elif isinstance(value, FunctionType) and value.__module__ == module and id(value) not in seen:
        seen.add(id(value))
        used = [value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__]
        with suppress(ValueError):  # a name of the enclosing function that has no value yet
            used += inspect.getclosurevars(value).nonlocals.values()
        for part in (value.__code__, value.__defaults__, *used):
            yield from _described(part, module, seen)
    elif isinstance(value, set | frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, np.ndarray):
        yield repr(value.tolist())
    elif isinstance(value, _PLAIN):
        yield repr(value)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
