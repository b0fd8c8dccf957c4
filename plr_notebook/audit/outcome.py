"""What an audit hands to the rest of the analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import Codes, Floats, Mask
from plr_notebook.core.finding import Finding
from plr_notebook.core.regression import line_design, solve_weighted, supported_harmonics
from plr_notebook.core.step import Step
from plr_notebook.metrics.daily_performance import DailyPerformance
from plr_notebook.model.fit import LevelFit


@dataclass(frozen=True, eq=False)
class LossFactors:
    """What the audit put down to each cause. Factors have a value for each row of `index`; 1 means no loss."""

    index: DailyPerformance  # with the sensors' faults taken out, and the array's steps and soiling still in
    steps: Floats
    soiling: Floats
    snow: Floats
    cleanings: Codes  # rows
    left_out: Mapping[str, Mask]  # samples, for each of LEFT_OUT

    @property
    def trend(self) -> tuple[float, float]:
        """Level at the start and slope per year of the best line through all three factors, their season aside."""
        factor, years = self.steps * self.soiling * self.snow, self.index.years
        if (factor == 1).all():
            return 1.0, 0.0
        level, slope = solve_weighted(line_design(years, supported_harmonics(years, 2)), factor, np.ones(len(factor)))[
            :2
        ]
        return float(level), float(slope)


@dataclass(frozen=True, eq=False)
class SourceAlone:
    """The array's level against one source of irradiance, with no drift taken out."""

    name: str
    index: DailyPerformance
    on_site: bool | None = None  # None for the clear sky


@dataclass(frozen=True, eq=False)
class Audited:
    ds: xr.Dataset  # repaired; `kept` marks what is fit for the gradual loss
    findings: tuple[Finding, ...] = ()  # the reader's too; the largest effect first
    step: Step | None = None  # the audit with its decisions written out
    notes: tuple[str, ...] = ()
    losses: LossFactors | None = None
    health: xr.DataArray | None = None
    other_effects: Mapping[str, float] = field(default_factory=dict)  # of corrections that are no finding [%/year]
    sources: tuple[SourceAlone, ...] = ()
    fit: LevelFit | None = None  # none if the series is too short for one
    errors: Mapping[str, float] = field(default_factory=dict)  # standard errors of the rate [%/year], by source
    # Logarithms for each row: the array's steps and soiling, and the gain of the sensor in use, as the findings have
    # them; and the line that the events too doubtful to name are expected to add to performance.
    of_array: Floats = field(default_factory=lambda: np.zeros(0))
    of_sensors: Floats = field(default_factory=lambda: np.zeros(0))
    doubtful: Floats = field(default_factory=lambda: np.zeros(0))
