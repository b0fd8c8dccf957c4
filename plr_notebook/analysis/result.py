"""The result of an analysis: the rate, and every stage that led to it."""

import json
import platform
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from plr_notebook import __version__
from plr_notebook.analysis.diagnosis import Diagnosis, StoredDiagnosis
from plr_notebook.analysis.recipe import Recipe
from plr_notebook.analysis.result_dataset import dataset_of
from plr_notebook.analysis.saving import save
from plr_notebook.analysis.verdict import Verdict, verdict_of
from plr_notebook.audit.outcome import LossFactors
from plr_notebook.core.dataset import site_of
from plr_notebook.core.display import Reportable
from plr_notebook.core.estimate import Estimate, Fit, Segment
from plr_notebook.core.files import PathLike
from plr_notebook.core.finding import Finding
from plr_notebook.core.site import Site
from plr_notebook.core.timeline import timeline_of
from plr_notebook.filters.ledger import Selection
from plr_notebook.quality.grade import Grade
from plr_notebook.readers.reading import reading_of

_DECISIVE = ("time", "power", "energy")


@cache
def library_versions() -> dict[str, str]:
    libraries = ("numpy", "scipy", "pandas", "xarray", "pvlib", "statsmodels")
    return {"plr-notebook": __version__, "python": platform.python_version()} | {
        name: version(name) for name in libraries
    }


@dataclass(frozen=True, eq=False, repr=False)
class Result(Reportable):
    """A performance loss rate with its interval, findings and method. Rates are in %/year; a loss is negative.

    Attributes
    ----------
    data : xarray.Dataset
        As it was given, with any expected power aligned.
    recipe : Recipe
        With every default and decision written out.
    selection : Selection
        The repaired data, and which filter removed each sample.
    parts : xarray.Dataset
        The metric as `observed`, with `trend`, `seasonal` and `residual` if decomposed.
    fit : Fit
        The trend's curve, estimate and segments.
    as_measured : Estimate
        The rate with the array's own steps and transient losses left in [%/year].
    diagnosis : Diagnosis or StoredDiagnosis
        What `verdict`, `health` and `bridge` come from.
    findings : tuple[Finding, ...]
        The faults, the largest effect on the rate first.
    losses : LossFactors or None
        The audit's daily loss factors; None without an audit.
    notes : tuple[str, ...]
        What was assumed, modelled or skipped.
    versions : Mapping[str, str]
        Of Python and the libraries that computed it.
    """

    data: xr.Dataset
    recipe: Recipe
    selection: Selection
    parts: xr.Dataset
    fit: Fit
    as_measured: Estimate
    diagnosis: Diagnosis | StoredDiagnosis
    findings: tuple[Finding, ...] = ()
    losses: LossFactors | None = None
    notes: tuple[str, ...] = ()
    versions: Mapping[str, str] = field(default_factory=lambda: dict(library_versions()))

    @property
    def plr(self) -> float:
        """The performance loss rate [%/year]; a loss is negative."""
        return self.fit.estimate.plr

    @property
    def interval(self) -> tuple[float, float]:
        """The rate's confidence interval [%/year]."""
        return self.fit.estimate.interval

    @property
    def level(self) -> float:
        """Confidence level of the intervals [-]."""
        return self.fit.estimate.level

    @property
    def segments(self) -> tuple[Segment, ...]:
        """The straight parts of the trend, each with `start`, `end`, `plr`, `interval` and `start_interval`."""
        return self.fit.segments

    @property
    def absolute(self) -> Estimate:
        """The slope in hundredths of the metric's unit per year: percentage points a year, for a ratio."""
        low, high = (rate * self.fit.baseline for rate in self.interval)
        return Estimate(self.plr * self.fit.baseline, (low, high), self.level)

    @property
    def budget(self) -> pd.Series:
        """Each source's part of the interval's half-width [%/year]; the parts add in squares."""
        return pd.Series(self.fit.budget, name="half-width [%/year]", dtype=float).rename_axis("source")

    @property
    def series(self) -> xr.DataArray:
        """The metric, with a value for each period."""
        return self.parts["observed"]

    @property
    def ledger(self) -> pd.DataFrame:
        """The samples and energy [kWh] that each filter removed."""
        return self.selection.table

    @property
    def site(self) -> Site:
        """What is known of the system."""
        return site_of(self.data)

    @property
    def grade(self) -> Grade:
        """The data grade, as from `plr.grade`."""
        return self.diagnosis.grade

    @property
    def data_hash(self) -> str:
        """A fingerprint of the data and the site."""
        return self.diagnosis.data_hash

    @property
    def verdict(self) -> Verdict:
        """How far to trust the rate: "reliable", "doubtful" or "unreliable"."""
        return verdict_of(self.diagnosis.cautions)

    @property
    def cautions(self) -> tuple[str, ...]:
        """Each reason for doubt with what to do about it, the gravest first; none if the rate is reliable."""
        return tuple(caution.text for caution in self.diagnosis.cautions)

    @property
    def health(self) -> xr.DataArray:
        """Each channel by day: "sound", "suspect", "failed" or "missing"."""
        return self.diagnosis.health

    @property
    def uncorrected(self) -> Estimate:
        """The same filters, metric and trend on the data with no repair."""
        return self.diagnosis.uncorrected

    @property
    def bridge(self) -> pd.DataFrame:
        """The `effect` [%/year] of each correction, from `uncorrected` to `plr`, with its kind and dates.

        The chart and the report start one bar earlier, at `year_on_year`.
        """
        return self.diagnosis.bridge

    @property
    def year_on_year(self) -> Estimate | None:
        """Plain year-on-year on the data with no repair, to set beside RdTools; None if it cannot run."""
        return self.diagnosis.year_on_year

    @property
    def sources(self) -> pd.DataFrame:
        """The rate [%/year] against each sensor alone and against the clear sky, with its interval and rough weight."""
        return self.diagnosis.sources

    @property
    def is_audited(self) -> bool:
        """Whether the recipe looked for faults."""
        return bool(self.recipe.active("audit"))

    @property
    def meaning(self) -> str:
        """Which rate `plr` is."""
        if self.is_audited:
            return "the gradual loss, with measurement faults, steps and transient losses taken out"
        return "everything that lowers the metric, with no audit of faults"

    @property
    def lasting_steps(self) -> tuple[Finding, ...]:
        """Sudden changes in power that hold to the record's end. The rate leaves them out, so a summary shows them."""
        end = timeline_of(self.selection.ds).end
        steps = (item for item in self.findings if item.kind == "power_step" and item.end >= end)
        return tuple(
            sorted(
                (item for item in steps if item.status != "overruled" and item.repair.probability >= 0.5),
                key=lambda item: item.start,
            )
        )

    def save(self, path: PathLike) -> Path:
        """Write data, recipe and results to one NetCDF file, which `plr.load` opens."""
        return save(self, path)

    def to_xarray(self) -> xr.Dataset:
        """The whole result: rates, series and fit, budget, segments, ledger, bridge, sources, findings and health.

        The name, the verdict and the site are coordinates, so `xr.concat` keeps those of each result.
        """
        return dataset_of(self)

    def to_dict(self) -> dict[str, Any]:
        """The headline facts, as values that JSON can hold."""
        return {
            "verdict": self.verdict,
            "cautions": list(self.cautions),
            **_estimate_dict(self.fit.estimate),
            "unit": "%/year",
            "meaning": self.meaning,
            "as_measured": _estimate_dict(self.as_measured),
            "uncorrected": _estimate_dict(self.uncorrected),
            "bridge": json.loads(
                self.bridge.to_json(orient="records", date_format="iso", date_unit="s", double_precision=15)
            ),
            "grade": self.grade.letters,
            "segments": [_segment_dict(segment) for segment in self.segments],
            "findings": [finding.to_dict() for finding in self.findings],
            "budget": dict(self.fit.budget),
            "notes": list(self.notes),
            "recipe": self.recipe.name,
            "data_hash": self.data_hash,
            "versions": dict(self.versions),
        }

    def __repr__(self) -> str:
        lines = [*self._headline(), f"This is {self.meaning}."]
        if self.is_audited:
            lines.append(f"As measured, with steps and transient losses left in: {self.as_measured}")
        if len(self.segments) > 1:
            lines += [f"  {part.start:%Y-%m-%d} to {part.end:%Y-%m-%d}: {part}" for part in self.segments]
        kept = f"{100 * self.selection.energy_share:.0f} % of the energy kept"
        lines.append(f"Recipe {self.recipe.name}; data grade {self.grade.letters}; {kept}.")
        lines += [*_source_lines(self.data), *_finding_lines(self.findings)]
        return "\n".join(lines + [f"Note: {note}" for note in self.notes])

    def _headline(self) -> list[str]:
        """An unreliable result leads with its reason, not with its number."""
        name, (first, *others) = self.site.name or "PLR", self.cautions or ("",)
        if self.verdict == "unreliable":
            lead = [f"{name}: no reliable rate. {first}", *(f"Caution: {text}" for text in others)]
            return [*lead, f"The unreliable figure is {self.fit.estimate}."]
        return [
            f"{name}: {self.fit.estimate}",
            f"Verdict: {self.verdict}.",
            *(f"Caution: {text}" for text in self.cautions),
        ]


def _source_lines(ds: xr.Dataset) -> list[str]:
    """The two choices of the reader that move a rate most."""
    decisions = reading_of(ds).decisions if "reading" in ds.attrs else ()
    chosen = [f"{what} from {column!r} in {unit} ({how})" for what, column, unit, how in decisions if what in _DECISIVE]
    return [f"Read {'; '.join(chosen)}."] if chosen else []


def _finding_lines(findings: tuple[Finding, ...]) -> list[str]:
    """Every step, and the first few of each other kind. Each sensor has its own few."""
    lines, groups = [], [(item.kind, item.channel * ("sensor" in item.kind)) for item in findings]
    for kind, sensor in dict.fromkeys(groups):
        alike = [item for item, group in zip(findings, groups, strict=True) if group == (kind, sensor)]
        shown = alike if kind.endswith("_step") or len(alike) <= 3 else alike[:2]
        lines += [f"Finding ({kind}): {finding}" for finding in shown]
        if rest := alike[len(shown) :]:
            lines.append(
                f"Finding ({kind}): {len(rest)} more, up to "
                f"{max(item.end for item in rest):%Y-%m-%d}; the report lists them."
            )
    return lines


def _estimate_dict(estimate: Estimate) -> dict[str, Any]:
    return {"plr": estimate.plr, "interval": list(estimate.interval), "level": estimate.level}


def _segment_dict(segment: Segment) -> dict[str, Any]:
    doubt = segment.start_interval and [edge.isoformat() for edge in segment.start_interval]
    times = {"start": segment.start.isoformat(), "end": segment.end.isoformat(), "start_interval": doubt}
    return times | _estimate_dict(segment)
