"""Write a whole run to one NetCDF file. docs/sharing.md describes the format."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.analysis.stored_audit import (
    stored_facts,
    stored_groups,
)
from plr_notebook.analysis.stored_step import about_step
from plr_notebook.core import netcdf
from plr_notebook.core.errors import PLRError
from plr_notebook.core.files import PathLike
from plr_notebook.core.finding import Evidence

if TYPE_CHECKING:
    from plr_notebook.analysis.result import Result

FORMAT = "plr-notebook run"
PLANT_FORMAT = f"{FORMAT} of a plant"  # only read: early releases saved a plant in a format of its own
Contents = tuple[dict[str, xr.Dataset], dict[str, Any]]  # groups and attributes
FORMAT_VERSION = 2


def save(result: "Result", path: PathLike, inverters: Contents | None = None) -> Path:
    """Write the data, the recipe, every stage's output and the results, with a plant's `inverters` beside them.

    The file appears whole or not at all.
    """
    groups, attrs = _contents(result)
    more_groups, more_attrs = inverters or ({}, {})
    return _write(path, groups | more_groups, attrs | more_attrs)


def _contents(result: "Result") -> Contents:
    unchanged = _unchanged(result.selection.ds, result.data)
    groups = {
        "data": result.data,
        "prepared": result.selection.ds.drop_vars(unchanged).assign(removed_by=("time", result.selection.removed_by)),
        "parts": result.parts,
        "curve": result.fit.curve,
    }
    groups |= stored_groups(result)
    for position, finding in enumerate(result.findings):
        if finding.evidence is not None:
            groups[f"evidence_{position}"] = _evidence_dataset(finding.evidence)
    attrs = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "recipe": result.recipe.to_toml(),
        "results": json.dumps({**_results(result), "unchanged": unchanged}, default=_as_json),
        "versions": json.dumps(dict(result.versions)),
    }
    return groups, attrs


def _write(path: PathLike, groups: Mapping[str, xr.Dataset], attrs: Mapping[str, Any]) -> Path:
    try:
        return netcdf.write_groups(path, groups, attrs)
    except PLRError:
        raise
    except (ValueError, TypeError) as error:
        raise PLRError(
            f"NetCDF cannot hold something that was added to the dataset: {error} "
            "Drop or rename it, as in ds.drop_vars(...), and analyse again."
        ) from error


def _results(result: "Result") -> dict[str, Any]:
    return {
        "estimate": asdict(result.fit.estimate),
        "as_measured": asdict(result.as_measured),
        "segments": [asdict(segment) for segment in result.segments],
        "baseline": result.fit.baseline,
        "budget": dict(result.fit.budget),
        "fit_notes": result.fit.notes,
        "notes": result.notes,
        "findings": [finding.to_dict() for finding in result.findings],
        "ledger": [asdict(entry) for entry in result.selection.entries],
        **stored_facts(result),
        "steps": [about_step(step) for step in result.recipe.steps],
    }


def _unchanged(prepared: xr.Dataset, data: xr.Dataset) -> list[str]:
    """The variables that no step altered, which are stored only once."""
    both = (str(name) for name in prepared.data_vars if name in data.data_vars)
    return [name for name in both if prepared.variables[name].identical(data.variables[name])]


def _evidence_dataset(evidence: Evidence) -> xr.Dataset:
    columns = {name: ("time", column.to_numpy(float)) for name, column in evidence.table.items()}
    return xr.Dataset(columns, {"time": evidence.table.index.to_numpy()}, {"label": evidence.label})


def _as_json(value: object) -> object:
    if isinstance(value, pd.Timestamp):
        return value.isoformat()
    return value.item() if isinstance(value, np.generic) else str(value)
