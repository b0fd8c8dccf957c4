"""What a program can call: names, parameters and command-line flags.

Run this file on a release to record its surface: python tests/api/surface.py > tests/fixtures/api_RELEASE.json
"""

import dataclasses
import inspect
import json
import typing
from typing import Any

import typer

import plr_notebook as plr
from plr_notebook import simulation
from plr_notebook.cli import build_app
from plr_notebook.core.estimate import Estimate, Segment
from plr_notebook.core.finding import Finding
from plr_notebook.fleet.population import Population
from plr_notebook.losses.lifetime import Exceedance
from plr_notebook.losses.warranty import Warranty
from plr_notebook.simulation.iv_module import aged_module
from plr_notebook.simulation.presets import preset
from plr_notebook.simulation.truth import TrueFault


def public_objects():
    """Every public function and class, by the name under which users reach it."""
    spaces = {"plr": plr, "plr.charts": plr.charts, "plr.steps": plr.steps, "plr.widgets": plr.widgets}
    spaces["plr.simulation"] = simulation
    found = {
        f"{prefix}.{name}": getattr(space, name)
        for prefix, space in spaces.items()
        for name in getattr(space, "__all__", dir(space))
    }
    return {name: item for name, item in found.items() if not inspect.ismodule(item)}


def is_ours(item):
    return getattr(item, "__module__", "").startswith("plr_notebook")


def returned_classes():
    """The classes that public functions return, by function."""
    functions = {name: item for name, item in public_objects().items() if inspect.isfunction(item)}
    hints = {name: typing.get_type_hints(item).get("return") for name, item in functions.items()}
    returned = {name: next(iter(typing.get_args(hint)), hint) for name, hint in hints.items()}  # `A | B` counts as A
    # Of `Result | Any`, the first.
    returned = {name: kind.__args__[0] if Any in typing.get_args(kind)[1:] else kind for name, kind in returned.items()}
    return {name: kind for name, kind in returned.items() if is_ours(kind) and not name.startswith("plr.charts")}


def parameters(item):
    """Name → whether it can be given by position, and its default."""
    if hasattr(item, "model_fields"):
        return {name: [False, repr(field.default)] for name, field in item.model_fields.items()}
    call = item.__init__ if inspect.isclass(item) else item
    return {
        name: [p.kind is p.POSITIONAL_OR_KEYWORD, "required" if p.default is p.empty else repr(p.default)]
        for name, p in inspect.signature(call).parameters.items()
        if name != "self" and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    }


def members(kind):
    """Fields and properties, with no parameters, and methods with theirs."""
    names = {name for base in kind.__mro__ if is_ours(base) for name in vars(base)}
    found = {field.name: {} for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else {}
    for name in names:
        member = getattr(kind, name)
        is_method = inspect.isroutine(member) and callable(member)  # Python 3.14 calls a cached property a routine
        found[name] = parameters(member) if is_method and name[0] != "_" and is_ours(member) else {}
    return {name: found[name] for name in sorted(found) if not name.startswith(("_", "model_"))}


def surface():
    objects = public_objects() | {"simulation.iv_module.aged_module": aged_module, "simulation.presets.preset": preset}
    found = {name: parameters(item) for name, item in objects.items()}
    classes = {f"{name}()": kind for name, kind in returned_classes().items()}
    classes |= {f"{name}()": kind for name, kind in objects.items() if inspect.isclass(kind)}
    classes |= {
        kind.__name__: kind for kind in (Estimate, Exceedance, Finding, Population, Segment, TrueFault, Warranty)
    }
    for owner, kind in classes.items():
        found |= {f"{owner}.{name}": listed for name, listed in members(kind).items()}
    for name, command in typer.main.get_command(build_app()).commands.items():
        found |= {f"plr {name} {flag}": {} for option in command.params for flag in option.opts + option.secondary_opts}
    return found | {f"recipe {name}": {} for name in plr.Recipe.names()}


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(listed)}" for name, listed in sorted(surface().items()))
    print("{\n" + ",\n".join(lines) + "\n}")
