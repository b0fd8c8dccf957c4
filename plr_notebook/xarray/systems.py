"""Data along a `system` dimension: taken apart for the runner, and put together again."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.analysis.result import Result
from plr_notebook.core.dataset import site_of, with_site
from plr_notebook.core.display import Reportable
from plr_notebook.core.errors import PLRError, suggest
from plr_notebook.core.labelled import stacked
from plr_notebook.core.members import on_its_own, unpadded
from plr_notebook.core.site import Site
from plr_notebook.filters.ledger import NO_DATA
from plr_notebook.report import blocks
from plr_notebook.report.registry import chapter
from plr_notebook.xarray.chain import Output

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False, repr=False)
class SystemResults(Reportable, Mapping[Hashable, Result]):
    """The `Result` of each system, by its label along `system`.

    Attributes
    ----------
    results : Mapping[Hashable, Result]
        The same as this mapping.
    """

    results: Mapping[Hashable, Result]

    @property
    def table(self) -> pd.DataFrame:
        """By system: `plr`, `plr_low` and `plr_high` [%/year], and the verdict."""
        rows = [(each.plr, *each.interval, each.verdict) for each in self.values()]
        return pd.DataFrame(rows, pd.Index(list(self), name="system"), ["plr", "plr_low", "plr_high", "verdict"])

    @property
    def plr(self) -> xr.DataArray:
        """The rates over `system` [%/year]."""
        return xr.DataArray(self.table["plr"], attrs={"units": "%/year"})

    @property
    def level(self) -> float:
        """Confidence level of the intervals [-]."""
        return next(iter(self.values())).level

    def to_xarray(self) -> xr.Dataset:
        """Each result's dataset, along `system`."""
        return stacked({label: result.to_xarray() for label, result in self.items()})

    def __getitem__(self, label: Hashable) -> Result:
        if label not in self.results:
            raise KeyError(f"There is no system {label!r}. {suggest(label, map(str, self.results))}")
        return self.results[label]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __repr__(self) -> str:
        return "\n".join(f"{label}: {result.fit.estimate}, {result.verdict}" for label, result in self.items())


@chapter.register
def _chapter(results: SystemResults) -> blocks.Section:
    rates = {"plr": "Rate [%/year]", "plr_low": "From", "plr_high": "To"}
    table = results.table.reset_index().rename(columns={**rates, "system": "System", "verdict": "Verdict"})
    cautions = [f"{label}: {text}" for label, result in results.items() for text in result.cautions]
    return blocks.section(
        "Loss rate of each system",
        blocks.table(table, dict.fromkeys(rates.values(), "+.2f")),
        blocks.aside(f"The intervals are at {100 * results.level:g} %."),
        blocks.bullets(cautions) if cautions else None,
    )


def members(data: Output) -> dict[Hashable, Output]:
    labels = data["system"].values.tolist()
    if not labels or len(set(labels)) < len(labels):
        raise PLRError("Each system needs a label of its own. Give them with ds.assign_coords(system=[...]).")
    data = data.assign_coords(system=data["system"].variable)  # positions, if there are no labels
    return {label: data.isel(system=position) for position, label in enumerate(labels)}


def for_each(systems: Mapping[Hashable, Any], work: Callable[[Any], Value]) -> dict[Hashable, Value]:
    done = {}
    for label, system in systems.items():
        try:
            done[label] = work(system)
        except PLRError as refusal:
            raise PLRError(f"System {label!r}: {refusal}") from None
    return done


def alone(member: Output) -> Output:
    """One system without the others' padding. As in a fleet, variables such as `tilt` over `system` describe it."""
    if isinstance(member, xr.DataArray):
        return member if member.isnull().all() else member.dropna("time")
    stated = {str(name): part.values[()] for name, part in member.variables.items() if not part.dims}
    facts = {name: _plain(value) for name, value in stated.items() if name in Site.model_fields and pd.notna(value)}
    ds = unpadded(on_its_own(member.drop_vars(facts)))
    return with_site(ds, site_of(ds).replace(**facts))


def together(outputs: Mapping[Hashable, Any]) -> Any:
    return stacked(outputs, {"kept": False, "removed_by": NO_DATA})


def _plain(value: Any) -> Any:
    if isinstance(value, np.datetime64):
        return pd.Timestamp(value).date()
    return value.item() if isinstance(value, np.generic) else value
