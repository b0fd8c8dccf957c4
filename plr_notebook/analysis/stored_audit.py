"""The verdict, health, bridge and loss factors as a saved run holds them."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
import xarray as xr
from pydantic import TypeAdapter

from plr_notebook.analysis import verdict
from plr_notebook.analysis.diagnosis import StoredDiagnosis, bridge_table, sources_table
from plr_notebook.analysis.recipe import Recipe
from plr_notebook.audit.health import STATES, as_health, health_of
from plr_notebook.audit.kinds import LEFT_OUT
from plr_notebook.audit.outcome import LossFactors
from plr_notebook.audit.record import Record
from plr_notebook.core.estimate import Estimate
from plr_notebook.core.finding import Finding
from plr_notebook.core.timeline import timeline_of
from plr_notebook.metrics.daily_performance import DailyPerformance, Reference, row_years
from plr_notebook.quality.grade import Grade

if TYPE_CHECKING:
    from plr_notebook.analysis.result import Result

_FACTORS = ("steps", "soiling", "snow")


def stored_facts(result: "Result") -> dict[str, Any]:
    """What goes into the run's JSON."""
    return {
        "grade": asdict(result.grade),
        "data_hash": result.data_hash,
        "verdict": result.verdict,
        "cautions": [asdict(caution) for caution in result.diagnosis.cautions],
        "uncorrected": asdict(result.uncorrected),
        "year_on_year": result.year_on_year and asdict(result.year_on_year),
        "bridge": result.bridge.to_numpy().tolist(),
        "sources": {name: list(row) for name, row in result.sources.iterrows()},
        "channels": result.health["channel"].to_numpy().tolist(),
    }


def stored_groups(result: "Result") -> dict[str, xr.Dataset]:
    """What goes into groups of its own."""
    health, losses = result.health, result.losses
    codes = sum(number * (health.to_numpy() == state) for number, state in enumerate(STATES))
    states = (
        ("time", "channel"),
        np.asarray(codes, np.int8),
        {"flag_values": np.arange(len(STATES)), "flag_meanings": " ".join(STATES)},
    )
    groups = {"health": xr.Dataset({"health": states}, {"time": health["time"].to_numpy()})}
    if losses is None:
        return groups
    index = losses.index
    daily = {
        "log_performance": index.log,
        "scatter": index.sigma,
        "cleaned": np.isin(np.arange(len(index.log)), losses.cleanings).astype(np.int8),
    }
    daily |= {name: getattr(losses, name) for name in _FACTORS}
    flags = sum(losses.left_out[kind].astype(np.int16) << bit for bit, kind in enumerate(LEFT_OUT))
    variables: dict[str, Any] = {name: ("time", column) for name, column in daily.items()}
    variables["left_out"] = (
        "sample",
        flags,
        {"flag_masks": 2 ** np.arange(len(LEFT_OUT)), "flag_meanings": " ".join(LEFT_OUT)},
    )
    attrs = {"reference": index.reference, "elasticity": index.elasticity}
    return groups | {"losses": xr.Dataset(variables, {"time": index.starts.to_numpy()}, attrs)}


def restored_diagnosis(stored: Mapping[str, Any], groups: Mapping[str, xr.Dataset]) -> StoredDiagnosis:
    health = groups["health"]["health"]
    return StoredDiagnosis(
        *_identity(stored),
        cautions=TypeAdapter(tuple[verdict.Caution, ...]).validate_python(stored["cautions"]),
        health=as_health(health.to_numpy(), health["time"].to_numpy(), list(map(str, stored["channels"]))),
        uncorrected=Estimate.from_dict(stored["uncorrected"]),
        year_on_year=stored["year_on_year"] and Estimate.from_dict(stored["year_on_year"]),
        bridge=bridge_table(stored["bridge"]),
        sources=sources_table(stored["sources"]),
    )


def diagnosis_of_version_1(
    stored: Mapping[str, Any],
    data: xr.Dataset,
    recipe: Recipe,
    used: xr.Dataset,
    series: xr.DataArray,
    estimate: Estimate,
    findings: tuple[Finding, ...],
) -> StoredDiagnosis:
    """Such a run has no bridge. Its verdict and health are what its stored numbers and findings show."""
    cautions = [
        *verdict.about_the_data(data, used, findings),
        *verdict.about_the_periods(data, used, findings, np.zeros(used.sizes["time"], bool)),
        *verdict.about_the_rate(estimate),
        *verdict.about_the_series(series, recipe),
    ]
    gravest_first = tuple(sorted(cautions, key=lambda caution: not caution.is_fatal))
    health = health_of(Record.of(data), findings)
    return StoredDiagnosis(
        *_identity(stored), gravest_first, health, estimate, None, bridge_table([]), sources_table({})
    )


def restored_losses(groups: Mapping[str, xr.Dataset], prepared: xr.Dataset) -> LossFactors | None:
    if "losses" not in groups:
        return None
    stored, timeline = groups["losses"], timeline_of(prepared)
    if (stored.sizes["sample"], stored.sizes["time"]) != (len(timeline.utc), len(row_years(timeline))) or stored.attrs[
        "reference"
    ] not in get_args(Reference):
        raise ValueError("its loss factors and its samples do not agree")
    log, sigma, steps, soiling, snow = (
        np.asarray(stored[name], float) for name in ("log_performance", "scatter", *_FACTORS)
    )
    index = DailyPerformance(timeline, log, sigma, stored.attrs["reference"], float(stored.attrs["elasticity"]))
    left_out = {kind: stored["left_out"].to_numpy() >> bit & 1 == 1 for bit, kind in enumerate(LEFT_OUT)}
    return LossFactors(index, steps, soiling, snow, np.flatnonzero(stored["cleaned"]), left_out)


def _identity(stored: Mapping[str, Any]) -> tuple[Grade, str]:
    return TypeAdapter(Grade).validate_python(stored["grade"]), str(stored["data_hash"])
