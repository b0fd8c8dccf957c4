"""`.plr`: each step of an analysis as one call on a Dataset or DataArray."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd
import xarray as xr

from plr_notebook import __version__
from plr_notebook.analysis.catalogue import load_built_in_steps
from plr_notebook.analysis.expected_power import with_expected
from plr_notebook.analysis.given import as_dataset
from plr_notebook.analysis.recipe import Recipe, RecipeLike
from plr_notebook.analysis.runner import analyze
from plr_notebook.core.dataset import site_of, with_site
from plr_notebook.core.errors import PLRError
from plr_notebook.core.labelled import text_coords
from plr_notebook.core.site import Site, SiteLike, as_site
from plr_notebook.core.site_coordinate import with_site_coordinate
from plr_notebook.core.step import Stage, Step, step_from_dict
from plr_notebook.quality.grade import OutlierRule, grade
from plr_notebook.xarray import display
from plr_notebook.xarray.chain import RECIPE, Chain, Output, link, linked_chain
from plr_notebook.xarray.systems import SystemResults, alone, for_each, members, together


class PLRAccessor:
    """The steps of a loss rate analysis. Each call extends a recipe, and `trend` gives that recipe's result.

    A step is one from `plr.steps`, your own, or the name that recipes use. With a `system` dimension, every step
    works on each system.

    Examples
    --------
    >>> ds = plr.example("healthy")
    >>> series = ds.plr.filter(plr.steps.Irradiance(low=200)).plr.metric("pr_tcorr")
    >>> result = series.plr.decompose("stl").plr.trend("least_squares")
    >>> result.plr == plr.analyze(ds, result.recipe).plr
    True
    """

    def __init__(self, data: Output) -> None:
        self._data = data

    @property
    def site(self) -> Site:
        """What is known of the system. Of several systems with different sites, select one first."""
        return site_of(self._data)

    @property
    def recipe(self) -> Recipe:
        """The steps that made this output."""
        return Recipe.from_toml(self._data.attrs[RECIPE]) if RECIPE in self._data.attrs else Recipe([])

    @property
    def ledger(self) -> pd.DataFrame:
        """The samples and energy [kWh] that each step so far removed."""
        return self._each(lambda data: _chain_of(data).selection.table, lambda all_: pd.concat(all_, names=["system"]))

    @property
    def findings(self) -> Any:
        """What the audit found, the largest effect first; for several systems, a dict by system."""
        return self._each(lambda data: _chain_of(data).findings, dict)

    def assign_site(self, site: SiteLike = None, **fields: Any) -> Any:
        """A copy at another site, or with some fields changed, as in `ds.plr.assign_site(tilt=30)`.

        Parameters
        ----------
        site : Site, dict or path, optional
            By default the present one.
        **fields
            Those of `plr.Site`.
        """

        def placed(data: Any) -> Output:
            new = (site_of(data) if site is None else as_site(site)).replace(**fields)
            return with_site(data, new) if isinstance(data, xr.Dataset) else with_site_coordinate(data, new)

        return self._each(placed, together)

    def assign_expected(
        self, expected: Any, *, units: str | None = None, timezone: str | None = None, label: str = "start"
    ) -> xr.Dataset:
        """A copy with your model's output as `power_expected` [W], on the record's timestamps.

        Parameters
        ----------
        expected : pvlib ModelChain, pandas.Series or xarray.DataArray
            From a run on the measured weather, at any time step. Of a ModelChain, `results.ac` is taken.
        units : str, optional
            W, kW or MW, or Wh, kWh or MWh per interval. By default its own `attrs["units"]`, or else W.
        timezone : str, optional
            The IANA zone of timestamps that have none; by default UTC.
        label : {"start", "middle", "end"}, default "start"
            The part of its interval that a timestamp marks.
        """
        data = self._one("assign_expected")
        return with_expected(
            data if isinstance(data, xr.Dataset) else as_dataset(data), expected, units, timezone, label
        )

    def grade(self, outliers: OutlierRule = "statistical") -> xr.Dataset:
        """The figures of `plr.grade`, with `letters` and `advice` as coordinates."""

        def graded(data: Output) -> xr.Dataset:
            ds = as_dataset(_own(data))
            found = grade(ds, outliers)
            figures = found.to_xarray().assign(passed=found.passed).drop_attrs(deep=False)
            figures = figures.assign_coords(text_coords(letters=found.letters, advice=" ".join(found.advice)))
            history = f"plr-notebook {__version__}, grade: outliers = {outliers}"
            return with_site_coordinate(figures, site_of(ds)).assign_attrs(outlier_rule=outliers, history=history)

        return self._each(graded, together)

    def audit(self, step: Step | str = "audit", **settings: Any) -> xr.Dataset:
        """The data with their faults repaired. `kept` marks what is fit for a rate, and `.plr.findings` says why."""
        return self._after("audit", _steps([step], ("audit",), settings))

    def prepare(self, *steps: Step | str, **settings: Any) -> xr.Dataset:
        """The data with variables added or replaced, as by `plr.steps.Transposition()`."""
        return self._after("prepare", _steps(steps, ("prepare",), settings))

    def filter(self, *steps: Step | str, **settings: Any) -> xr.Dataset:
        """The whole data, with `kept` and `removed_by` for each sample. Preparations among the steps run first."""
        return self._after("filter", _steps(steps, ("filter", "audit", "prepare"), settings))

    def metric(self, step: Step | str, **settings: Any) -> xr.DataArray:
        """The performance series, over the local start of each period."""
        return self._after("metric", _steps([step], ("metric",), settings))

    def decompose(self, step: Step | str, **settings: Any) -> xr.Dataset:
        """The series as `observed`, which is the sum of `trend`, `seasonal` and `residual`."""
        return self._after("decompose", _steps([step], ("decompose",), settings))

    def trend(self, step: Step | str, level: float | None = None, **settings: Any) -> Any:
        """The `Result` of the whole chain, with intervals at `level` [-]; for several systems, one for each."""
        steps = _steps([step], ("trend",), settings)
        return self._each(lambda data: _chain_of(data).then("trend", steps).result(level), SystemResults)

    def analyze(self, recipe: RecipeLike = "auto", level: float | None = None) -> Any:
        """`plr.analyze` on these data; for several systems, a result for each."""
        steps = recipe if isinstance(recipe, Recipe | str) or not isinstance(recipe, Iterable) else list(recipe)
        return self._each(lambda data: analyze(_own(data), steps, level), SystemResults)

    def plot(self, **options: Any) -> Any:
        """The chart of this output, from `plr.charts`: the power, what was removed, the series or its parts."""
        data = self._one("plot")
        return display.chart_of(_own(data), linked_chain(data), **options)

    def panel(self) -> Any:
        """The widget of the last step, on the chain's data and recipe."""
        if "letters" in self._data.coords:
            raise PLRError("A grade does not hold its data. ds.plr.panel() on the data shows them with their grade.")
        return display.panel_of(_chain_of(self._one("panel")))

    def _after(self, stage: Stage, steps: list[Step]) -> Any:
        def advanced(data: Output) -> tuple[Output, Chain]:
            chain = _chain_of(data).then(stage, steps)
            return chain.output(), chain

        display.show_outputs_in_notebook()
        if "system" not in self._data.dims:
            output, chain = advanced(self._data)
            link(output, [(output, chain)])
            return output
        done = for_each(members(self._data), advanced)
        output = together({label: each for label, (each, _) in done.items()})
        link(output, zip(members(output).values(), (chain for _, chain in done.values()), strict=True))
        return output

    def _each(self, work: Callable[[Output], Any], join: Callable[[Any], Any]) -> Any:
        return join(for_each(members(self._data), work)) if "system" in self._data.dims else work(self._data)

    def _one(self, method: str) -> Output:
        if "system" in self._data.dims:
            raise PLRError(f"{method} works on one system. Select it first, as in ds.isel(system=0).plr.{method}(...).")
        return _own(self._data) if linked_chain(self._data) is None else self._data


def _own(data: Output) -> Output:
    return alone(data) if "system" in data.coords else data


def _chain_of(data: Output) -> Chain:
    return linked_chain(data) or Chain.starting_from(_own(data))


def _steps(given: Iterable[object], stages: tuple[Stage, ...], settings: dict[str, Any]) -> list[Step]:
    load_built_in_steps()
    steps, listed = [], [item for entry in given for item in (entry if isinstance(entry, list | tuple) else [entry])]
    if settings and len(listed) != 1:
        raise PLRError(f"Settings go with one step. For several, call .plr.{stages[0]} once for each.")
    for each in listed:
        step = step_from_dict({"step": each}) if isinstance(each, str) else each
        if not isinstance(step, Step):
            raise PLRError(
                f".plr.{stages[0]} takes a step, such as plr.steps.Irradiance(low=200), or a step's name; "
                f"not {each!r:.60}. plr.steps.available({stages[0]!r}) lists them."
            )
        if step.stage not in stages:
            raise PLRError(f"{step.name} is a {step.stage} step. Give it to .plr.{step.stage}(...).")
        steps.append(step.replace(**settings) if settings else step)
    return steps
