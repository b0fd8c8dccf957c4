"""The one runner: data + recipe → result."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar, cast

import numpy as np
import xarray as xr

from plr_notebook.analysis.diagnosis import Diagnosis
from plr_notebook.analysis.given import Data, as_dataset, input_notes
from plr_notebook.analysis.modelled import Modelled, modelled
from plr_notebook.analysis.ready_series import is_ready, recipe_for
from plr_notebook.analysis.recipe import Recipe, RecipeLike, as_recipe
from plr_notebook.analysis.result import Result
from plr_notebook.analysis.uncertainty import widened, with_array_losses, with_audit_sources
from plr_notebook.analysis.verdict import Caution, about_the_data, not_free_output
from plr_notebook.audit.outcome import Audited
from plr_notebook.audit.screening import Screening
from plr_notebook.audit.step import Audit
from plr_notebook.core.dataset import has, values
from plr_notebook.core.errors import PLRError
from plr_notebook.core.estimate import Estimate, Fit, check_level
from plr_notebook.core.finding import Finding, findings_of
from plr_notebook.core.series import as_series
from plr_notebook.core.step import Stage, Step, prepared
from plr_notebook.core.timeline import DAY, YEAR, timeline_of
from plr_notebook.filters.ledger import Selection
from plr_notebook.quality.plausibility import check_power
from plr_notebook.trends.smooth_level import SmoothLevel
from plr_notebook.weather.temperature import ModuleTemperature
from plr_notebook.weather.transposition import Transposition, needs_transposing

DEFAULT_LEVEL = 0.95

_SHORTEST_RECORD = 2 * YEAR - 4 * DAY  # two calendar years, less the nights at their ends
_SHORTEST_SERIES_YEARS = 1.25  # filters may take a season off each end, but some season must be seen twice

Output = TypeVar("Output")
StepSequence = tuple[Step, ...]


def analyze(ds: Data, recipe: RecipeLike = "auto", level: float | None = None) -> Result:
    """The performance loss rate of a PV system, with its interval and a verdict on how far to trust it.

    Parameters
    ----------
    ds : xarray.Dataset, xarray.DataArray or pandas.Series
        From `plr.read`, with `power` [W] over two years or more. Irradiance and temperature narrow the interval.
        A DataArray or Series is power alone, or a ready series of performance ratios, which goes straight to the
        recipe's decomposition and trend.
    recipe : str, Recipe or path, default "auto"
        One of `plr.Recipe.names()`, a recipe, or its TOML file. "auto" finds and repairs faults first; the published
        recipes, such as "STL1", take the data as they are.
    level : float, optional
        Confidence level of the intervals: the recipe's own if it has one, and otherwise 0.95. [-]

    Returns
    -------
    Result
        With `plr` and `interval` [%/year], `verdict` and `findings`. The rate is linear, relative to the fitted level
        at the record's start, and negative for a loss.

    Examples
    --------
    >>> ds = plr.example("healthy")
    >>> result = plr.analyze(ds)
    >>> round(result.plr, 1), result.verdict
    (-0.8, 'reliable')

    References
    ----------
    IEA PVPS Task 13 (2021), Assessment of Performance Loss Rate of PV Power Systems, report T13-22:2021.
    """
    return Runner(ds).run(recipe, level)


class Runner:
    """Runs recipes on one dataset, and reuses the stages that they have in common."""

    def __init__(self, ds: Data, remember: int = 96, *, ask_the_audit: bool = True) -> None:
        """With `ask_the_audit`, the verdict on a recipe without an audit also compares it with "auto"."""
        self.ds = as_dataset(ds).copy(deep=True)  # a result owns its data
        self._ask_the_audit = ask_the_audit and not is_ready(self.ds)
        self._remember = remember
        self._outputs: OrderedDict[Hashable, Any] = OrderedDict()

    def run(self, recipe: RecipeLike = "auto", level: float | None = None) -> Result:
        recipe = recipe_for(self.ds, as_recipe(recipe))
        level = check_level(next(given for given in (level, recipe.level, DEFAULT_LEVEL) if given is not None))
        trend = _only(recipe, "trend")
        self._once((), lambda: _check_record(self.ds))
        try:
            return self._result(recipe, trend, level)
        except PLRError as refusal:
            # Power is judged alone, since a broken sensor can pass for a load before the audit has repaired it.
            if type(refusal) is PLRError and not is_ready(self.ds) and (load := not_free_output(self.ds[["power"]])):
                raise PLRError(f"{load.text} No rate can be given either: {refusal}") from None
            raise

    def _result(self, recipe: Recipe, trend: Step, level: float) -> Result:
        audited, (upstream, selection, notes) = self.audited(recipe), self._selected(recipe)
        upstream, parts = self._decomposed(recipe)
        fit = self._once((*upstream, trend), partial(self._trend, recipe, trend, parts, level), level)
        selection = replace(selection, ds=audited.ds) if audited.step else selection
        ran = [audited.step if step.stage == "audit" else step for step in (*upstream, trend)]
        off = [step for step in recipe.steps if not step.enabled]
        skipped = [f"Filter {entry.step}: {entry.note}" for entry in selection.entries if entry.note]
        notes = [
            *input_notes(self.ds),
            *audited.notes,
            *notes,
            *skipped,
            parts["observed"].attrs.get("note", ""),
            *fit.notes,
        ]
        findings = audited.findings if audited.step else findings_of(self.ds)
        array_losses = audited.losses.trend if audited.losses else (1.0, 0.0)
        return Result(
            data=self.ds,
            recipe=Recipe([step for step in ran + off if step], recipe.name, recipe.description, level),
            selection=selection,
            parts=parts,
            fit=fit,
            as_measured=with_array_losses(fit.estimate, array_losses, float(timeline_of(self.ds).years[-1])),
            diagnosis=Diagnosis(
                self, recipe, fit.estimate, findings, parts["observed"], selection.ds, audited, self._ask_the_audit
            ),
            findings=findings,
            losses=audited.losses,
            notes=tuple(dict.fromkeys(note for note in notes if note)),
        )

    def estimate(self, recipe: Recipe, level: float) -> Estimate:
        return self.run(recipe, level).fit.estimate

    def audited(self, recipe: Recipe) -> Audited:
        """The audit's output, or the data as they are if the recipe has none."""
        screening = self.screening(recipe)
        if screening is None:
            return Audited(self.ds)
        if recipe.active("metric"):
            return self._modelled(recipe, screening).audited
        return self._once(recipe.active("audit"), lambda: screening.audited(screening.index, screening.ds), "alone")

    def selection(self, recipe: Recipe) -> Selection:
        """The data once audited, prepared and filtered."""
        return self._selected(recipe)[1]

    def parts(self, recipe: Recipe) -> xr.Dataset:
        """The metric's series, decomposed if the recipe says so."""
        return self._decomposed(recipe)[1]

    def about_the_data(self, recipe: Recipe, used: xr.Dataset, findings: tuple[Finding, ...]) -> tuple[Caution, ...]:
        """The cautions that no filter, metric or trend can change."""
        if is_ready(self.ds):
            return ()
        upstream = (*recipe.active("audit"), *_preparations(recipe, self._screened(recipe)))
        return self._once(upstream, lambda: tuple(about_the_data(self.ds, used, findings)), "cautions")

    def screening(self, recipe: Recipe) -> Screening | None:
        upstream = recipe.active("audit")
        return self._once(upstream, lambda: cast(Audit, upstream[0]).screen(self.ds), "screened") if upstream else None

    def _screened(self, recipe: Recipe) -> xr.Dataset:
        screening = self.screening(recipe)
        return screening.ds if screening else self.ds

    def _selected(self, recipe: Recipe) -> tuple[StepSequence, Selection, list[str]]:
        upstream, ds, notes = recipe.active("audit"), self._screened(recipe), []
        for listed in _preparations(recipe, ds):
            step = self._once((*upstream, listed), partial(listed.resolve, ds), "resolved")
            upstream += (step,)
            ds, note = self._once(upstream, partial(prepared, step, ds))
            notes.append(note)
        selection = self._once(upstream, lambda: Selection.of(ds), "selection")
        for step in recipe.active("filter"):
            upstream += (step,)
            selection = self._once(upstream, partial(selection.after, step))
        return upstream, selection, notes

    def _measured(self, recipe: Recipe) -> tuple[StepSequence, Selection, xr.DataArray]:
        upstream, selection, _ = self._selected(recipe)
        upstream += (_only(recipe, "metric").resolve(selection.ds),)
        return upstream, selection, self._once(upstream, lambda: _series(upstream[-1], selection))

    def _modelled(self, recipe: Recipe, screening: Screening) -> Modelled:
        upstream, selection, series = self._measured(recipe)
        metric, trend = upstream[-1], next(iter(recipe.active("trend")), None)
        # The model is the trend of "auto", so that step's settings are the model's.
        model = trend if isinstance(trend, SmoothLevel) else SmoothLevel()

        def fitted() -> Modelled:
            return modelled(
                screening, selection, series, lambda ds: as_series(metric.apply(ds), timeline_of(ds)), model.harmonics
            )

        return self._once((*upstream, model), fitted, "modelled")

    def _decomposed(self, recipe: Recipe) -> tuple[StepSequence, xr.Dataset]:
        upstream, _, series = self._measured(recipe)
        model: tuple[int, ...] = ()
        if screening := self.screening(recipe):
            found = self._modelled(recipe, screening)
            series, model = found.series, (found.audited.fit.inputs.harmonics,) if found.audited.fit else ()
        for step in recipe.active("decompose"):
            return (*upstream, step), self._once((*upstream, step), partial(step.apply, series), *model)
        return upstream, series.to_dataset()

    def _trend(self, recipe: Recipe, trend: Step, parts: xr.Dataset, level: float) -> Fit:
        """The trend of "auto" is read from the audit's fit. Any other is fitted to the corrected series."""
        screening = self.screening(recipe)
        if screening is None:
            return cast(Fit, trend.apply(parts, level))
        found = self._modelled(recipe, screening)
        model, errors = found.audited.fit, found.audited.errors
        if model and found.is_fitted and type(trend) is SmoothLevel and "trend" not in parts:
            return with_audit_sources(trend.read(parts, model, errors, level))
        return with_audit_sources(widened(trend.apply(parts, level), errors))

    def _once(self, upstream: StepSequence, compute: Callable[[], Output], *more: Hashable) -> Output:
        """The output of the last step of `upstream`, computed unless it is remembered."""
        key = (*((type(step), step.model_dump_json()) for step in upstream), *more)
        if key not in self._outputs:
            self._outputs[key] = compute()
        self._outputs.move_to_end(key)
        while len(self._outputs) > self._remember:
            self._outputs.popitem(last=False)
        output: Output = self._outputs[key]
        return output


def _only(recipe: Recipe, stage: Stage) -> Step:
    if not recipe.active(stage):
        example = "PerformanceRatio" if stage == "metric" else "YearOnYear"
        raise PLRError(f"The recipe has no {stage} step switched on. Add one, such as plr.steps.{example}().")
    return recipe.active(stage)[0]


def _preparations(recipe: Recipe, ds: xr.Dataset) -> list[Step]:
    """The recipe's own, with weather models for missing sensors unless it names those models itself."""
    steps, named = list(recipe.active("prepare")), {type(step) for step in recipe.steps}
    if Transposition not in named and needs_transposing(ds):
        steps.insert(0, Transposition())
    can_heat = has(ds, "temp_air") and (needs_transposing(ds) or has(ds, "poa_global"))
    if ModuleTemperature not in named and can_heat and not has(ds, "temp_module"):
        steps.append(ModuleTemperature())
    return steps


def _check_record(ds: xr.Dataset) -> None:
    if not is_ready(ds):
        check_power(ds)
    timeline, producing = timeline_of(ds), np.flatnonzero(values(ds, "power") > 0)
    first, last = timeline.local[producing[0]], timeline.local[producing[-1]] + timeline.step
    # An outage or a polar night at one end does not shorten the record itself.
    if timeline.end - timeline.start < _SHORTEST_RECORD or (last - first) / YEAR < _SHORTEST_SERIES_YEARS:
        raise PLRError(
            f"The record is too short: it has power for {(last - first) / YEAR:.2f} years ({first:%Y-%m-%d} to "
            f"{last:%Y-%m-%d}), and a loss rate needs 2 years (24 months) to tell it from the seasons. Add more data."
        )


def _series(metric: Step, selection: Selection) -> xr.DataArray:
    series = as_series(metric.apply(selection.dataset), timeline_of(selection.ds))
    years = series["years"].to_numpy()[np.isfinite(series.to_numpy())]
    span = float(np.ptp(years)) if len(years) else 0.0
    if span < (0.9 if series.attrs["period"] == "year" else _SHORTEST_SERIES_YEARS):
        largest = max(selection.entries, key=lambda entry: entry.energy_kwh, default=None)
        cause = f" Most was removed by {largest.step} ({largest.settings})." if largest and largest.samples else ""
        raise PLRError(
            f"The metric {metric.name} has {len(years)} values over {span:.1f} years, too few for a rate.{cause} "
            "Loosen the filters, check that irradiance and temperature cover the record, or use 'auto'."
        )
    return series
