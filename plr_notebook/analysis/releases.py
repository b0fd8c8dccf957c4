"""A recipe as release 0.1.0 wrote it.

Workbench projects and fleet results are found by a hash of their recipe. Steps have gained settings since, and "auto"
has changed, so the same line of Python now gives another hash. The old ones are worked out from what is here.
"""

import tomllib
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from plr_notebook.analysis.recipe import SINGLE_STAGES, Recipe
from plr_notebook.audit.step import METHOD
from plr_notebook.core.step import Step, registered_steps

_LAST_METHOD = 2  # of the audit, in that release


def as_released(recipe: Recipe) -> Iterator[dict[str, Any]]:
    """What `to_dict` may have given there: for the same steps, and for the same edits to the "auto" of the time."""
    auto = Recipe.named("auto").steps
    for version in (2, 1):
        same = [_written(step, version) for step in recipe]
        of_auto = [_in_auto(step, version) if step in auto else _written(step, version) for step in recipe]
        for steps in (same, [*filter(None, of_auto)]):
            yield {**recipe.to_dict(), "format_version": version, "steps": steps}


def _written(step: Step, version: int) -> dict[str, Any]:
    stored = step.to_dict()
    if stored.get("decided_by") == METHOD:
        stored["decided_by"] = _LAST_METHOD
    known = {"step", "enabled", *_records()["settings"].get(step.name, stored)}
    later = _records()["not_in_format_1"].get(step.name, ()) if version == 1 else ()
    return {name: value for name, value in stored.items() if name in known and name not in later}


def _in_auto(step: Step, version: int) -> Mapping[str, Any] | None:
    """The step that stood in its place, if any did."""
    for old in _records()["auto"][str(version)]:
        is_same_stage = registered_steps()[old["step"]].stage == step.stage
        if old["step"] == step.name or (is_same_stage and step.stage in SINGLE_STAGES):
            return dict(old)
    return None


@cache
def _records() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
