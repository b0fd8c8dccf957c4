"""One system's place in a chain of accessor calls: a runner, and the recipe so far.

An output remembers its chain together with a fingerprint of its values. The next call goes on with that chain only
if the fingerprint still holds. Otherwise it starts a new one from the values as they are, and the result says so.
"""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from plr_notebook import __version__
from plr_notebook.analysis.given import STEPS
from plr_notebook.analysis.ready_series import is_ready, recipe_for
from plr_notebook.analysis.recipe import Recipe
from plr_notebook.analysis.result import Result
from plr_notebook.analysis.runner import Runner
from plr_notebook.core.dataset import site_of, with_site
from plr_notebook.core.errors import PLRError
from plr_notebook.core.finding import Finding, findings_of
from plr_notebook.core.site_coordinate import with_site_coordinate
from plr_notebook.core.step import STAGES, Stage, Step
from plr_notebook.filters.ledger import KEPT_EARLIER, Selection

Output = xr.Dataset | xr.DataArray

RECIPE = "recipe"  # the attribute with the recipe so far, as TOML
_LINK = "plr_chains"
_REPEATABLE = ("prepare", "filter")


@dataclass(frozen=True, eq=False)
class Chain:
    runner: Runner
    steps: tuple[Step, ...] = ()
    stage: Stage | None = None  # of the last call

    @classmethod
    def starting_from(cls, data: Output) -> "Chain":
        if isinstance(data, xr.Dataset) and "observed" in data.data_vars and "power" not in data.data_vars:
            return cls._from_parts(data)
        runner = Runner(data)
        return cls(runner, stage="metric" if is_ready(runner.ds) else None)

    @classmethod
    def _from_parts(cls, parts: xr.Dataset) -> "Chain":
        """Parts can be replayed only if their decomposition makes them from `observed`."""
        steps = Recipe.from_toml(parts.attrs[RECIPE]).active("decompose") if RECIPE in parts.attrs else ()
        observed = parts["observed"].assign_attrs({STEPS: parts.attrs.get(STEPS)})
        chain = cls.starting_from(observed).then("decompose", steps)
        again = chain.runner.parts(chain.recipe)
        for name, part in parts.data_vars.items():
            if name not in again or not np.allclose(part, again[name].reindex(time=part["time"]), equal_nan=True):
                raise PLRError(
                    f"The parts were changed after the decomposition: `{name}` is no longer what it gives, so no "
                    "recipe could repeat the result. Change the metric's series, and decompose that."
                )
        return chain

    @property
    def recipe(self) -> Recipe:
        """Under the name of the built-in recipe that has these steps, if just one has."""
        own = Recipe(self.steps)
        alike = [named for named in map(Recipe.named, Recipe.names()) if named == own]
        return recipe_for(self.runner.ds, alike[0] if len(alike) == 1 else own)

    @property
    def selection(self) -> Selection:
        return self.runner.selection(self.recipe)

    @property
    def findings(self) -> tuple[Finding, ...]:
        audited = self.runner.audited(self.recipe)
        return audited.findings if audited.step else findings_of(self.runner.ds)

    def then(self, stage: Stage, steps: Iterable[Step]) -> Self:
        """A recipe runs its stages in a fixed order, so a call out of that order is refused and not moved."""
        steps = tuple(steps)
        first = min((step.stage for step in steps), key=STAGES.index, default=stage)
        if self.stage and STAGES.index(first) < STAGES.index(self.stage) + (first not in _REPEATABLE):
            raise PLRError(
                f"These data have passed the stage {self.stage!r}, so {first!r} cannot follow. The order is audit, "
                "prepare, filter, metric, decompose, trend. Start again from the output of an earlier step."
            )
        return replace(self, steps=(*self.steps, *steps), stage=stage)

    def result(self, level: float | None = None) -> Result:
        return self.runner.run(self.recipe, level)

    def output(self) -> Output:
        """A copy of the last stage's output, so that no change to it can reach the runner."""
        recipe, site = self.recipe, site_of(self.runner.ds)
        attrs = {STEPS: ", ".join(step.name for step in recipe if step.enabled) or "none", RECIPE: recipe.to_toml()}
        attrs["history"] = self._history()
        if self.stage not in ("metric", "decompose"):
            ds = _marked(self.selection)
            return with_site(ds, site_of(ds)).assign_attrs(attrs).copy(deep=True)
        parts = with_site_coordinate(self.runner.parts(recipe), site).copy(deep=True)
        if self.stage == "metric":
            return parts["observed"].assign_attrs(attrs)
        shared = parts["observed"].attrs
        for name in set(parts.data_vars) - {"observed"}:
            parts[name].attrs = {**shared, "long_name": f"{shared['long_name']}, {name}"}
        return parts.assign_attrs(attrs)

    def _history(self) -> str:
        """A line for each step, after those that the data came with."""
        removed = iter(self.selection.entries[-len(self.recipe.active("filter")) :])
        lines = [str(self.runner.ds.attrs.get("history", ""))]
        for step in (step for step in self.recipe if step.enabled):
            entry = next(removed) if step.stage == "filter" else None
            effect = f": {entry.note or f'removed {entry.samples:,} samples'}" if entry else ""
            lines.append(f"plr-notebook {__version__}, {step.stage}: {step.describe()}{effect}")
        return "\n".join(filter(None, lines))


@dataclass(frozen=True)
class _Link:
    """An output's chains by fingerprint. It lies in the encoding of `time`, which copies keep and files do not."""

    chains: Mapping[str, Chain] = field(default_factory=dict, repr=False)

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return _Link, ()


def link(output: Output, members: Iterable[tuple[Output, Chain]]) -> None:
    """Let `output` remember the chain of each of its systems."""
    output["time"].encoding[_LINK] = _Link({_fingerprint(member): chain for member, chain in members})


def linked_chain(data: Output) -> Chain | None:
    """The chain that made exactly these values, if it is still known."""
    known = data["time"].encoding.get(_LINK) if "time" in data.coords else None
    return known.chains.get(_fingerprint(data)) if known and known.chains and "system" not in data.dims else None


def _fingerprint(data: Output) -> str:
    ds = data.to_dataset(name="observed") if isinstance(data, xr.DataArray) else data
    digest = hashlib.sha256(f"{type(data).__name__} {site_of(data).model_dump_json()}".encode())
    for name in sorted((name for name, variable in ds.variables.items() if variable.dims), key=str):
        variable = ds.variables[name]
        column = variable.values
        digest.update(f"{name} {variable.dims} {variable.attrs.get('units')}".encode())
        digest.update(repr(column.tolist()).encode() if column.dtype.kind == "O" else column.tobytes())
    return digest.hexdigest()


def _marked(selection: Selection) -> xr.Dataset:
    """The data stay whole; `kept` and `removed_by` mark them, the latter with flags as the CF conventions have them."""
    meanings = ["no_data", "kept", *(entry.step.replace(" ", "_") for entry in selection.entries)]
    flags = {"flag_values": list(range(-2, len(selection.entries))), "flag_meanings": " ".join(meanings)}
    return selection.ds.drop_vars(KEPT_EARLIER, errors="ignore").assign(
        kept=(
            "time",
            selection.mask,
            {"long_name": "whether the sample has passed every step"},
        ),
        removed_by=("time", selection.removed_by, {"long_name": "the step that removed the sample", **flags}),
    )
