"""How much the rate depends on the analyst's choices (IEA-PVPS T13-22:2021, 3.4.6)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.analysis.inputs import DatasetOrResult, audit_of
from plr_notebook.analysis.recipe import Recipe, RecipeLike, as_recipe
from plr_notebook.analysis.replay import runnable_recipe
from plr_notebook.analysis.result import Result
from plr_notebook.analysis.runner import DEFAULT_LEVEL, Runner
from plr_notebook.core.dataset import has
from plr_notebook.core.display import Reportable
from plr_notebook.core.errors import PLRError
from plr_notebook.core.estimate import Estimate, check_level
from plr_notebook.core.labelled import RATE_UNITS, labelled, merged, rate
from plr_notebook.core.validation import checked
from plr_notebook.metrics.ratios import PerformanceRatio
from plr_notebook.studies.approaches import BY_FILTER_SET, Choices, filter_set, grid, listed
from plr_notebook.studies.runs import REMEMBERED_STAGES, Key, attempt, audited, records, tabulate

FACTORS = ["filter", "metric", "method"]

_THRESHOLDS = {
    "irradiance.low": (50, 100, 200, 300, 400, 500, 600, 700, 800),
    "irradiance.high": (900, 1000, 1100, 1200, 1300),
    "ratio_sigma.sigmas": (1, 1.5, 2, 3, 4),
}


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Reportable):
    """The rate under other choices. Each table has plr, low and high [%/year], energy_percent kept, and reason.

    Attributes
    ----------
    estimate : Estimate
        Of the recipe itself.
    recipe : Recipe
        The one that was varied.
    filter_sets : pandas.DataFrame
        The recipe with each filter set of the report in place of its own filters.
    thresholds : pandas.DataFrame
        The recipe with one setting changed, by setting and value.
    grid : pandas.DataFrame
        By filter, metric and method.
    shares : pandas.Series
        Of the grid's variance [%]: filter, metric, method, and their interaction.
    name : str or None
        Of the site.
    """

    estimate: Estimate
    recipe: Recipe
    filter_sets: pd.DataFrame
    thresholds: pd.DataFrame
    grid: pd.DataFrame
    shares: pd.Series
    name: str | None

    @property
    def spread(self) -> float:
        """The standard deviation of the grid's rates [%/year]."""
        return float(self.grid["plr"].std(ddof=0))

    def to_xarray(self) -> xr.Dataset:
        """The recipe's rate, the grid over `filter`, `metric` and `method`, and the other tables."""
        units = RATE_UNITS | {"energy_percent": "%"}
        varied = self.thresholds.reset_index().astype({"setting": str}).rename_axis("threshold")
        return merged(
            rate(self.estimate),
            labelled(self.grid, units, "grid_"),
            labelled(self.filter_sets.rename_axis("filter_set"), units, "filter_set_"),
            labelled(varied.assign(value=varied["value"].astype(str)), units, "threshold_"),
            labelled(self.shares.rename_axis("factor").to_frame("variance_share"), "%"),
            name=self.name,
            level=self.estimate.level,
        )

    def to_dict(self) -> dict[str, Any]:
        """Every table, as values that JSON can hold."""
        tables = {name: records(getattr(self, name)) for name in ("filter_sets", "thresholds", "grid")}
        head = {"plr": self.estimate.plr, "interval": list(self.estimate.interval), "level": self.estimate.level}
        return {**head, "unit": "%/year", "spread": self.spread, "shares": self.shares.to_dict(), **tables}

    def __repr__(self) -> str:
        rates = {"filter sets": self.filter_sets["plr"]}
        rates |= {str(name): group for name, group in self.thresholds["plr"].groupby("setting", sort=False)}
        rates["the grid"] = self.grid["plr"]
        lines = [f"{self.name or 'PLR'} by {self.recipe.name}: {self.estimate}"]
        lines += [
            f"Across {name}: {column.min():+.2f} to {column.max():+.2f} %/year"
            for name, column in rates.items()
            if column.notna().any()
        ]
        shares = ", ".join(f"{name} {share:.0f} %" for name, share in self.shares.items())
        return "\n".join(
            [
                *lines,
                f"Over all combinations, the rate's standard deviation is {self.spread:.2f} %/year. The shares of "
                f"that variance are: {shares}.",
            ]
        )


def sensitivity(
    ds: DatasetOrResult,
    recipe: RecipeLike | None = None,
    *,
    thresholds: Mapping[str, Iterable[float]] | None = None,
    filters: Choices | None = None,
    metrics: Choices | None = None,
    methods: Choices | None = None,
    audit: bool = False,
    level: float = DEFAULT_LEVEL,
) -> Sensitivity:
    """The rate across filter sets and thresholds, and how much of its spread each kind of choice causes.

    The spread is that of the grid of `filters`, `metrics` and `methods`.

    Parameters
    ----------
    ds : xarray.Dataset or Result
        From `plr.read`, or a result of `plr.analyze` for its data.
    recipe : str, Recipe or path, optional
        What is varied: by default a result's own recipe, or STL1, with the plain ratio if the data have no temperature.
    thresholds : dict, optional
        Step and setting → values, as in `{"clipping.margin": [0.9, 0.99]}`. By default, the recipe's irradiance limits
        and its σ band.
    filters : list of int, or dict, optional
        Filter sets of the IEA report by number, or name → filters. By default 1, 2, 3, 5, 6, 8, 9 and 10.
    metrics : list of str or steps, or dict, optional
        By default "pr", "pr_tcorr", "xbx", "xbx_utc" and "pvusa".
    methods : list of str, or dict, optional
        Any of "LS-LR", "CSD", "STL" and "YoY" (the default), "R-LR", "HW", "Prophet", "STLYoY" and "YbY"; or name →
        decomposition and trend.
    audit : bool, default False
        Find and repair faults first, which the IEA report did not. A result brings its own audit.
    level : float, default 0.95
        Confidence level of the intervals. [-]

    Returns
    -------
    Sensitivity
        With the rates in `filter_sets`, `thresholds` and `grid` [%/year], and the `shares` of the variance [%].

    Examples
    --------
    >>> ds = plr.example("healthy")
    >>> study = plr.sensitivity(ds, "YoY2", filters=[1, 6], metrics=["pr", "pr_tcorr"], methods=["YoY"])
    >>> list(study.shares.index)
    ['filter', 'metric', 'method', 'interaction']

    References
    ----------
    IEA PVPS Task 13 (2021), Assessment of Performance Loss Rate of PV Power Systems, report T13-22:2021, 3.4.6.
    """
    level, runner = check_level(level), Runner(checked(ds), REMEMBERED_STAGES)
    base = _default_recipe(ds) if recipe is None else as_recipe(recipe)
    base = audited(base, audit_of(ds)) if audit else base
    changed, cells = _changed(base, thresholds), grid(filters, metrics, methods)
    for step in base.active("audit"):
        cells = {key: audited(cell, step) for key, cell in cells.items()}
    own = attempt(runner, base, level)
    if not isinstance(own, Result):
        raise PLRError(f"The recipe {base.name}, whose choices were to be varied, cannot run. {own}")

    def table(recipes: Mapping[Key, Recipe], names: list[str]) -> pd.DataFrame:
        outcomes = {key: attempt(runner, other, level) for key, other in recipes.items()}
        rows = tabulate(outcomes, names)
        kept = [np.nan if isinstance(run, str) else 100 * run.selection.energy_share for run in outcomes.values()]
        rows.insert(3, "energy_percent", kept)
        return rows

    unfiltered = [step for step in base.steps if step.stage != "filter"]
    by_set = table({name: Recipe([*unfiltered, *filter_set(name)]) for name in BY_FILTER_SET}, ["filter set"])
    rates = table(cells, FACTORS)
    if rates["plr"].isna().all():
        raise PLRError(f"No combination of the grid can run. {rates['reason'].iloc[0]} Or give other metrics=.")
    by_value = table(changed, ["setting", "value"])
    return Sensitivity(own.fit.estimate, base, by_set, by_value, rates, variance_shares(rates["plr"]), own.site.name)


def variance_shares(rates: pd.Series) -> pd.Series:
    """Each factor's share [%] of the variance of a full factorial grid; what is left is their interaction."""
    # The shares add up only on a complete grid, so the choices that fail most are dropped until it is one.
    while rates.isna().any():
        failures = {factor: rates.isna().groupby(level=factor).mean() for factor in FACTORS}
        factor = max(FACTORS, key=lambda name: failures[name].max())
        rates = rates[rates.index.get_level_values(factor) != failures[factor].idxmax()]
    total = rates.var(ddof=0)
    main = {factor: rates.groupby(level=factor).mean().var(ddof=0) for factor in FACTORS}
    parts = pd.Series({**main, "interaction": max(total - sum(main.values()), 0)}, name="share [%]")
    return 100 * parts / total if total > 1e-18 else parts * 0


def _default_recipe(ds: DatasetOrResult) -> Recipe:
    if isinstance(ds, Result):
        return runnable_recipe(ds)
    recipe = Recipe.named("STL1")
    return recipe if has(ds, "temp_module") or has(ds, "temp_air") else recipe.add(PerformanceRatio())


def _changed(base: Recipe, thresholds: Mapping[str, Iterable[float]] | None) -> dict[tuple[str, float], Recipe]:
    if thresholds is not None and not isinstance(thresholds, Mapping):
        raise PLRError('thresholds must map a step\'s setting to values, as in {"irradiance.low": [100, 400]}.')
    recipes = {}
    for name, choices in (_THRESHOLDS if thresholds is None else thresholds).items():
        step, _, field = str(name).partition(".")
        for value in listed(choices):
            try:
                recipes[name, value] = base.change(step, **{field: value})
            except PLRError:
                if thresholds is not None:  # a default that does not fit this recipe is no fault of the user's
                    raise
    return recipes
