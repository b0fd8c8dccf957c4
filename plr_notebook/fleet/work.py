"""What a worker does for one system: read it, describe it, run the recipes, and return a few small rows."""

import json
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from plr_notebook.analysis.recipe import Recipe
from plr_notebook.analysis.result import Result
from plr_notebook.analysis.runner import DEFAULT_LEVEL, Runner
from plr_notebook.audit.inverters.readings import names_in
from plr_notebook.audit.sensor_checks import checks_beside
from plr_notebook.core.dataset import has, site_of, values, with_site, with_values
from plr_notebook.core.errors import PLRError
from plr_notebook.core.site import Site
from plr_notebook.core.timeline import YEAR, timeline_of
from plr_notebook.fleet.attention import stored_attention
from plr_notebook.fleet.neighbours.daily import daily_series, without_series
from plr_notebook.fleet.system import System
from plr_notebook.fleet.yearly import FIGURES, yearly_figures
from plr_notebook.losses.account import Account, account_of
from plr_notebook.losses.steps import step_levels, steps_among
from plr_notebook.plant.analysis import compared_in, is_plant, plant_of
from plr_notebook.plant.attention import account_table, attention
from plr_notebook.plant.inverters import against_each_other
from plr_notebook.quality.grade import grade

WHOLE = ""  # the channel of the system's own `power`: its meter, if it has one
SUMMED = "sum of inverters"
RELATIVE = ["relative", "relative_low", "relative_high", "outlier"]

Row = dict[str, Any]


@dataclass(frozen=True)
class Job:
    system: System
    key: str  # hash of its data, its site and the software
    recipes: Mapping[str, Recipe]  # those still to run, by their hash
    inverters: bool
    compared_by: str = ""  # the hash of the recipe whose row gets the daily series for the neighbours

    def rows(self, facts: Row, outcomes: Mapping[str, Row], channel: str = WHOLE) -> list[Row]:
        head = {"name": self.system.name, "channel": channel, "key": self.key}
        return [head | facts | {"recipe_key": recipe} | outcome for recipe, outcome in outcomes.items()]

    def failed(self, reason: str) -> list[Row]:
        return self.rows(_site_facts(self.system.site), {recipe: {"reason": reason} for recipe in self.recipes})


def run_job(job: Job) -> list[Row]:
    """A row for each recipe and channel. Whatever goes wrong becomes a row's reason."""
    began = time.thread_time()
    try:
        runner = Runner(job.system.read(), ask_the_audit=False)
        rows = job.rows(_facts(runner), _outcomes(runner, job))
        if job.inverters and is_plant(runner.ds):
            rows += _inverter_rows(runner, job)
    except Exception as error:
        rows = job.failed(reason_for(error))
    rows[0]["cpu_seconds"] = time.thread_time() - began
    return rows


def reason_for(error: Exception) -> str:
    fault = f"It stopped with {type(error).__name__}: {error}. Analyse it alone, with fleet.result(name), to see where."
    return (str(error) if isinstance(error, PLRError) else fault).encode("utf-8", "replace").decode()


def _outcomes(runner: Runner, job: Job) -> dict[str, Row]:
    as_logged = cache(lambda: Account.of(runner.ds))
    return {
        key: _outcome(runner, recipe)
        | _attention(runner, recipe, as_logged, job.inverters)
        | (_daily(runner, recipe) if key == job.compared_by else {})
        for key, recipe in job.recipes.items()
    }


def _daily(runner: Runner, recipe: Recipe) -> Row:
    try:
        return daily_series(runner, recipe)
    except Exception as error:
        return without_series(reason_for(error))


def _attention(runner: Runner, recipe: Recipe, as_logged: Callable[[], Account], inverters: bool) -> Row:
    """A system without a rate, or a recipe without an audit, still shows outages and silence."""
    result = None
    with suppress(Exception):  # its row has the reason
        result = runner.run(recipe) if recipe.active("audit") else None
    try:
        account = account_of(result) if result else as_logged()
    except PLRError:
        return {}
    own = compared_in(account, recipe, result.level) if result and inverters and is_plant(runner.ds) else None
    table = account_table(account, result.findings if result else (), own.findings if own else ())
    return {"attention": stored_attention(table, attention(table, own.table if own else None))}


def _outcome(runner: Runner, recipe: Recipe) -> Row:
    try:
        return _row_of(runner.run(recipe), recipe)
    except Exception as error:
        return {"reason": reason_for(error)}


def _row_of(result: Result, recipe: Recipe) -> Row:
    trust = {"verdict": result.verdict, "cautions": " ".join(result.cautions)}
    if not np.isfinite([result.plr, *result.interval]).all():
        return {"reason": f"The recipe {recipe.name} gave no finite rate. Analyse it alone, with fleet.result(name)."}
    timeline = timeline_of(result.data)
    level_after_steps = step_levels(steps_among(result.findings), timeline.days, timeline)[0][-1]
    return {
        "plr": result.plr,
        "low": result.interval[0],
        "high": result.interval[1],
        "reason": "",
        **trust,
        "as_measured": result.as_measured.plr,
        "steps_percent": 100 * (float(level_after_steps) - 1),
        "findings": json.dumps([finding.to_dict() for finding in result.findings]),
    }


def _site_facts(site: Site) -> Row:
    return {name: getattr(site, name) for name in ("latitude", "longitude", "capacity_kw", "technology")}


def _facts(runner: Runner) -> Row:
    """What does not depend on the recipe. Data that cannot support one figure still give the others."""
    ds, timeline = runner.ds, timeline_of(runner.ds)
    site = site_of(ds)
    # An export of many systems is blank before one starts and after it ends.
    logged = timeline.local[np.isfinite(values(ds, "power"))]
    start, end = max(logged[0].floor("D"), timeline.start), min((logged[-1] + timeline.step).ceil("D"), timeline.end)
    facts = _site_facts(site) | {
        "years": (end - start) / YEAR,
        "age_years": None if site.commissioned is None else (timeline.end - np.datetime64(site.commissioned)) / YEAR,
        "has_plane": site.is_oriented or has(ds, "poa_global"),
    }
    with suppress(PLRError):
        graded = grade(ds)
        facts["grade"] = graded.letters
        if graded.passed and _has_irradiance_sensor(ds):  # every tier needs both, and the checks are slow
            facts["tier"] = checks_beside(ds, lambda: runner.audited(Recipe.named("auto"))).tier
    with suppress(PLRError):
        yearly = yearly_figures(runner.selection(Recipe([])).ds)  # with the weather models, which recipes reuse
        facts["yearly"] = json.dumps(yearly)
        columns = {name: np.asarray(yearly[name], float) for name in FIGURES}
        facts |= {name: float(np.nanmean(column)) for name, column in columns.items() if np.isfinite(column).any()}
    return facts


def _has_irradiance_sensor(ds: xr.Dataset) -> bool:
    names = ("poa_global", "ghi", "sensor_poa_global", "sensor_ghi")
    return any(has(ds, name) and ds[name].attrs.get("origin") != "modelled" for name in names)


def _inverter_rows(plant_runner: Runner, job: Job) -> list[Row]:
    """As `plr.analyze_plant` has them. A recipe without an audit is a published method, and runs on each alone."""
    ds = plant_runner.ds
    plants = {
        key: _plant_outcomes(plant_runner, recipe) for key, recipe in job.recipes.items() if recipe.active("audit")
    }
    published = {key: recipe for key, recipe in job.recipes.items() if key not in plants}
    relative = {key: _relative_rates(ds, recipe) for key, recipe in published.items()}
    rows = []
    for channel, own in _inverter_channels(ds):
        outcomes = {key: plant[channel] for key, plant in plants.items()}
        if published:
            runner = Runner(own, ask_the_audit=False)
            outcomes |= {
                key: _outcome(runner, each) | relative[key].get(channel, {}) for key, each in published.items()
            }
        rows += job.rows({}, outcomes, channel)
    return rows


def _plant_outcomes(runner: Runner, recipe: Recipe) -> dict[str, Row]:
    try:
        plant = plant_of(runner.run(recipe))
    except Exception as error:
        return dict.fromkeys([*names_in(runner.ds), SUMMED], {"reason": reason_for(error)})  # noqa: RUF024
    rows = plant.table[["plr", "low", "high", "reason", "steps_percent", *RELATIVE]].to_dict("index")
    for name, own in plant.results.items():
        findings = json.dumps([item.to_dict() for item in plant.own_findings if item.channel == name])
        trust = {} if own.reason else {"verdict": own.verdict, "cautions": " ".join(own.cautions)}
        rows[name] |= {"findings": findings, **trust}
    return {**rows, SUMMED: _row_of(plant.whole, recipe)}


def _relative_rates(ds: xr.Dataset, recipe: Recipe) -> dict[str, Row]:
    with suppress(Exception):  # the recipe's own rates stand without them
        return dict(
            against_each_other(Account.of(ds), recipe, recipe.level or DEFAULT_LEVEL).table[RELATIVE].to_dict("index")
        )
    return {}


def _inverter_channels(ds: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    """Each inverter as a system of its own, and their sum unless that is the system's power already."""
    columns = ds["inverter_power"].transpose("inverter", "time").values
    bare, site = ds.drop_dims("inverter").drop_vars("energy_counter", errors="ignore"), site_of(ds)
    peaks = np.array([np.quantile(column[column > 0], 0.95) if (column > 0).any() else 0 for column in columns])
    for label, column, peak in zip(names_in(ds), columns, peaks, strict=True):
        if peak > 0:
            # Filters on power need the inverter's own nameplate, which is taken as its share of the peak output.
            limits = {name: getattr(site, name) for name in ("capacity_kw", "ac_limit_kw")}
            own = site.replace(**{name: kw * peak / peaks.sum() for name, kw in limits.items() if kw})
            yield label, with_site(with_values(bare, power=column), own)
    total, power = columns[peaks > 0].sum(axis=0), values(ds, "power")
    both = np.isfinite(total + power)
    if not np.allclose(total[both], power[both], rtol=1e-6):
        yield SUMMED, with_values(bare, power=total)
