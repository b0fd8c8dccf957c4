"""Open a saved run of any format version."""

import json
import os
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import TypeAdapter

from plr_notebook.analysis.recipe import Recipe, migrated
from plr_notebook.analysis.result import Result
from plr_notebook.analysis.saving import FORMAT, FORMAT_VERSION, PLANT_FORMAT
from plr_notebook.analysis.stored_audit import (
    diagnosis_of_version_1,
    restored_diagnosis,
    restored_losses,
)
from plr_notebook.analysis.stored_step import restored_step
from plr_notebook.core import netcdf
from plr_notebook.core.dataset import site_of
from plr_notebook.core.errors import PLRError
from plr_notebook.core.estimate import Estimate, Fit, Segment
from plr_notebook.core.files import PathLike, check_format_version
from plr_notebook.core.finding import Evidence, Finding
from plr_notebook.filters.ledger import NO_DATA, LedgerEntry, Selection

Opened = TypeVar("Opened")

_WHAT = "saved run"
_Groups = Mapping[str, xr.Dataset]
_FAULTS = (OSError, RuntimeError, LookupError, ValueError, TypeError, AttributeError, OverflowError, MemoryError)


def load(path: PathLike) -> Result:
    """Open a saved run with its stored numbers. Of a plant, this gives the result of the whole."""
    return read_run(path, restored)


def read_run(path: PathLike, restore: Callable[[Mapping[str, Any], _Groups], Opened]) -> Opened:
    """Open a file, and hand its attributes and groups to `restore`. Nothing in the file is run."""
    if not isinstance(path, str | os.PathLike):
        raise PLRError(f"plr.load takes the path of a saved run, not {type(path).__name__}.")
    content = netcdf.read_bytes(path, _WHAT)
    try:
        attrs = netcdf.read_attrs(content)
        if attrs.get("format") not in (FORMAT, PLANT_FORMAT):
            raise netcdf.foreign(path, _WHAT)
        check_format_version(attrs.get("format_version"), FORMAT_VERSION, f"{_WHAT} {path}")
        return restore(attrs, netcdf.read_groups(content))
    except PLRError:
        raise
    except _FAULTS as error:
        sign = f"it lacks {error}" if isinstance(error, KeyError) else str(error).partition("\n")[0].rstrip(".")
        raise netcdf.damaged(path, _WHAT, sign) from None


def restored(attrs: Mapping[str, Any], groups: _Groups) -> Result:
    stored = json.loads(attrs["results"])
    site_of(groups["data"])  # refuse a bad site now, not when it is first used
    fit = Fit(
        estimate=Estimate.from_dict(stored["estimate"]),
        segments=tuple(_segment(segment) for segment in stored["segments"]),
        baseline=float(stored["baseline"]),
        curve=_holding(groups["curve"], "observed", "fitted", "low", "high", "years"),
        budget={source: float(width) for source, width in stored["budget"].items()},
        notes=tuple(map(str, stored["fit_notes"])),
    )
    data, parts = _holding(groups["data"], "power"), _holding(groups["parts"], "observed", "years")
    recipe, selection = _recipe(attrs["recipe"], stored["steps"]), _selection(groups, stored)
    findings = tuple(_finding(item, groups.get(f"evidence_{n}")) for n, item in enumerate(stored["findings"]))
    if attrs["format_version"] == 1:
        diagnosis = diagnosis_of_version_1(
            stored, data, recipe, selection.ds, parts["observed"], fit.estimate, findings
        )
    else:
        diagnosis = restored_diagnosis(stored, groups)
    return Result(
        data=data,
        recipe=recipe,
        selection=selection,
        parts=parts,
        diagnosis=diagnosis,
        losses=restored_losses(groups, selection.ds),
        fit=fit,
        as_measured=Estimate.from_dict(stored["as_measured"]),
        findings=findings,
        notes=tuple(map(str, stored["notes"])),
        versions={name: str(version) for name, version in json.loads(attrs["versions"]).items()},
    )


def _recipe(text: str, about: list[dict[str, Any]]) -> Recipe:
    stored = tomllib.loads(text)
    head = Recipe.from_dict({**stored, "steps": []})
    steps = [
        restored_step(migrated(step, stored.get("format_version", 1)), known)
        for step, known in zip(stored["steps"], about, strict=True)
    ]
    return Recipe(steps, head.name, head.description, head.level)


def _selection(groups: _Groups, stored: Mapping[str, Any]) -> Selection:
    shared = {name: groups["data"].variables[name] for name in stored["unchanged"]}
    prepared = _holding(groups["prepared"].assign(shared), "power", "removed_by")
    entries = TypeAdapter(tuple[LedgerEntry, ...]).validate_python(stored["ledger"])
    removed_by = prepared["removed_by"].to_numpy().astype(np.int16)
    if removed_by.min() < NO_DATA or removed_by.max() >= len(entries):
        raise ValueError("its samples and its ledger do not agree")
    return Selection(prepared.drop_vars("removed_by"), removed_by, entries)


def _holding(ds: xr.Dataset, *names: str) -> xr.Dataset:
    for name in ("time", *names):
        if ds[name].dims != ("time",) or ds[name].dtype.kind not in ("M" if name == "time" else "fiu"):
            raise ValueError(f"its {name} is not a series over time")
    return ds


def _segment(stored: Mapping[str, Any]) -> Segment:
    doubt = stored["start_interval"]
    times = pd.Timestamp(stored["start"]), pd.Timestamp(stored["end"])
    rate = Estimate.from_dict(stored)
    return Segment(
        rate.plr, rate.interval, rate.level, *times, doubt and (pd.Timestamp(doubt[0]), pd.Timestamp(doubt[1]))
    )


def _finding(stored: Mapping[str, Any], table: xr.Dataset | None) -> Finding:
    finding = Finding.from_dict({**stored, "size": float(stored["size"])})
    if table is None:
        return finding
    return replace(finding, evidence=Evidence(_holding(table, "observed").to_dataframe(), str(table.attrs["label"])))
