"""What a result says beyond its rate: grade, verdict, health, and the bridge from the unrepaired data."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from plr_notebook.analysis import verdict
from plr_notebook.analysis.ready_series import is_ready
from plr_notebook.analysis.recipe import Recipe
from plr_notebook.audit.health import health_of
from plr_notebook.audit.model_inputs import inputs_of
from plr_notebook.audit.outcome import Audited, SourceAlone
from plr_notebook.audit.record import Record
from plr_notebook.core.dataset import data_hash
from plr_notebook.core.errors import PLRError
from plr_notebook.core.estimate import Estimate
from plr_notebook.core.finding import Finding
from plr_notebook.core.timeline import timeline_of
from plr_notebook.filters.periods import Exclude
from plr_notebook.model import priors
from plr_notebook.model.fit import can_be_fitted, fit_level
from plr_notebook.model.inputs import LEVEL_ONLY
from plr_notebook.quality.grade import Grade, grade

BRIDGE = {"kind": str, "start": "M8[ns]", "end": "M8[ns]", "effect": float, "channel": str}
SOURCES = ("plr", "low", "high", "weight")
_ROUNDING = 1e-10  # %/year


class Runs(Protocol):
    """What a diagnosis needs of a runner."""

    ds: xr.Dataset

    def estimate(self, recipe: Recipe, level: float) -> Estimate: ...
    def audited(self, recipe: Recipe) -> Audited: ...
    def about_the_data(
        self, recipe: Recipe, used: xr.Dataset, findings: tuple[Finding, ...]
    ) -> tuple[verdict.Caution, ...]: ...


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """Each part is worked out when it is first asked for, since most runs of a study need none."""

    runner: Runs
    recipe: Recipe
    estimate: Estimate
    findings: tuple[Finding, ...]
    series: xr.DataArray
    used: xr.Dataset  # the data once repaired and prepared
    audited: Audited
    ask_the_audit: bool = True  # for a recipe without one; a fleet cannot afford it

    @cached_property
    def grade(self) -> Grade:
        return grade(self.runner.ds)

    @cached_property
    def data_hash(self) -> str:
        return data_hash(self.runner.ds)

    @cached_property
    def cautions(self) -> tuple[verdict.Caution, ...]:
        """The gravest first."""
        found = [
            *self.runner.about_the_data(self.recipe, self.used, self.findings),
            *self._about_the_periods(),
            *verdict.about_the_rate(self.estimate),
            *verdict.about_the_series(self.series, self.recipe),
            *verdict.about_the_repairs(self.findings, timeline_of(self.used).end),
            *verdict.about_the_sources(self.sources, self.estimate),
        ]
        if second := self._second_opinion:
            found += verdict.against_the_audit(self.estimate, second[0], second[1].findings)
        return tuple(sorted(found, key=lambda caution: not caution.is_fatal))

    @cached_property
    def health(self) -> xr.DataArray:
        audited = self._second_opinion[1] if self._second_opinion else self.audited
        return health_of(Record.of(self.runner.ds), self.findings) if audited.health is None else audited.health

    @cached_property
    def uncorrected(self) -> Estimate:
        return self._unrepaired(self.recipe) or self.estimate

    @cached_property
    def year_on_year(self) -> Estimate | None:
        """As RdTools' sensor analysis does it or, without the weather for that, on the recipe's own metric."""
        plain = Recipe.named("YoY2")
        own = Recipe(
            [*(step for step in self.recipe if step.stage not in ("decompose", "trend")), plain["year_on_year"]]
        )
        return self._unrepaired(plain) or self._unrepaired(own)

    @cached_property
    def bridge(self) -> pd.DataFrame:
        timeline = timeline_of(self.runner.ds)
        moving = sorted((item for item in self.findings if item.effect), key=lambda item: -abs(item.effect))
        rows = [(item.kind, item.start, item.end, item.effect, item.channel) for item in moving]
        rows += [
            (kind, timeline.start, timeline.end, effect, "all") for kind, effect in self.audited.other_effects.items()
        ]
        if abs(rest := self.estimate.plr - self.uncorrected.plr - sum(row[3] for row in rows)) > _ROUNDING:
            rows.append(("other", timeline.start, timeline.end, rest, "all"))
        return bridge_table(rows)

    @cached_property
    def sources(self) -> pd.DataFrame:
        rows = {source.name: row for source in self.audited.sources if (row := _alone(source, self.estimate.level))}
        table = sources_table(rows)
        return table.assign(weight=table["weight"] / table["weight"].sum())

    @cached_property
    def _second_opinion(self) -> tuple[Estimate, Audited] | None:
        if self.recipe.active("audit") or not self.ask_the_audit:
            return None
        try:
            return self.runner.estimate(Recipe.named("auto"), self.estimate.level), self.runner.audited(
                Recipe.named("auto")
            )
        except PLRError:
            return None

    def _about_the_periods(self) -> Iterable[verdict.Caution]:
        if is_ready(self.runner.ds):
            return ()
        masks = (
            ~np.asarray(step.apply(self.used)) for step in self.recipe.active("filter") if isinstance(step, Exclude)
        )
        excluded = np.any([np.zeros(self.used.sizes["time"], bool), *masks], axis=0)
        return verdict.about_the_periods(self.runner.ds, self.used, self.findings, excluded)

    def _unrepaired(self, recipe: Recipe) -> Estimate | None:
        try:
            return self.runner.estimate(Recipe(step for step in recipe if step.stage != "audit"), self.estimate.level)
        except PLRError:
            return None


@dataclass(frozen=True, eq=False)
class StoredDiagnosis:
    """The same as a saved run holds it. A later release might work it out differently."""

    grade: Grade
    data_hash: str
    cautions: tuple[verdict.Caution, ...]
    health: xr.DataArray
    uncorrected: Estimate
    year_on_year: Estimate | None
    bridge: pd.DataFrame
    sources: pd.DataFrame


def bridge_table(rows: list) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(BRIDGE)).astype(BRIDGE)


def sources_table(rows: dict) -> pd.DataFrame:
    return pd.DataFrame(
        list(rows.values()), pd.Index(list(rows), name="source", dtype=object), list(SOURCES), dtype=float
    )


def _alone(source: SourceAlone, level: float) -> tuple[float, float, float, float] | None:
    """The rate, its interval, and the inverse of its variance. A sensor by itself may have drifted unseen."""
    inputs = inputs_of(source.index, LEVEL_ONLY)
    if not can_be_fitted(inputs) or not np.isfinite((fit := fit_level(inputs)).rate):
        return None
    drift = (priors.SENSOR_EVENTS if source.on_site else priors.SATELLITE_EVENTS)["sensor drift"]
    unseen = 0 if source.on_site is None else 100 * drift.size * np.sqrt(drift.frequency / (1 + drift.frequency))
    error = float(np.hypot(fit.error, unseen)) + 1e-9
    reach = float(ndtri((1 + level) / 2)) * error
    return fit.rate, fit.rate - reach, fit.rate + reach, error**-2
