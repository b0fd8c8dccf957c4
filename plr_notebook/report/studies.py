"""The views of an ensemble, a sensitivity study, a metric assessment and a comparison of systems."""

import pandas as pd
from markupsafe import Markup

from plr_notebook import charts
from plr_notebook.report import blocks
from plr_notebook.report.blocks import Section, signed
from plr_notebook.report.registry import chapter, summary
from plr_notebook.studies.assessment import Assessment
from plr_notebook.studies.comparison import Comparison
from plr_notebook.studies.ensemble import Ensemble
from plr_notebook.studies.sensitivity import Sensitivity

_RATES = {"plr": "rate [%/year]", "low": "low [%/year]", "high": "high [%/year]"}
_POINTS = {name: f"{name} [points]" for name in ("error", "uncertainty", "total")}
_FORMATS = dict.fromkeys(_RATES.values(), "+z.2f") | dict.fromkeys(_POINTS.values(), ".3f")

_FOREST = "The rate and interval of each approach. The line and the band are the ensemble's."
_FILTER_SETS = "The rate under each filter set of IEA-PVPS T13-22:2021, with the share of the energy that it keeps."
_SPREAD = "How much of the spread between all the combinations comes from each kind of choice."
_RANKING = "Error and uncertainty of each metric, best first."
_SIZES = (
    "How uncertain each metric is about a loss of 10 %, with fewer and fewer samples. Each is used in the way that "
    "suits it best."
)
_SYSTEMS = "Each system's ensemble. Two whose intervals do not overlap differ at the 5 % level."
_TARGET = "How far each approach lies from the systems' ensembles. The best are near the origin."


@summary.register
def _ensemble_summary(ensemble: Ensemble) -> Markup:
    return blocks.join(
        ensemble.name and blocks.heading(ensemble.name),
        _ensemble_headline(ensemble),
        blocks.picture(charts.forest.drawing(ensemble), _FOREST),
        ensemble_table(ensemble),
    )


@chapter.register
def _ensemble_chapter(ensemble: Ensemble) -> Section:
    figure = blocks.figure(charts.forest.drawing(ensemble), _FOREST, "ensemble")
    return blocks.section("Ensemble of approaches", _ensemble_headline(ensemble), figure, ensemble_table(ensemble))


def _ensemble_headline(ensemble: Ensemble) -> Markup:
    rates = ensemble.table.loc[ensemble.table["inlier"], "plr"]
    agree = blocks.tile("Inliers", f"{len(rates)} of {len(ensemble.results)}", "", _range(rates))
    return blocks.join(
        blocks.tiles(blocks.rate_tile("Ensemble rate", ensemble.estimate), agree),
        f"This is {ensemble.meaning}.",
        blocks.callout(*ensemble.notes) if ensemble.notes else None,
    )


def ensemble_table(ensemble: Ensemble) -> Markup:
    failed = len(ensemble.table) - len(ensemble.results)
    title = f"All {len(ensemble.table)} approaches" + (f", with why {failed} gave no rate" if failed else "")
    return blocks.folded(title, _table(ensemble.table, "ensemble"))


@summary.register
def _sensitivity_summary(study: Sensitivity) -> Markup:
    return blocks.join(
        study.name and blocks.heading(study.name),
        _sensitivity_headline(study),
        blocks.picture(charts.filter_sets.drawing(study), _FILTER_SETS),
        blocks.picture(charts.spread.drawing(study), _SPREAD),
    )


@chapter.register
def _sensitivity_chapter(study: Sensitivity) -> Section:
    thresholds = [
        blocks.figure(charts.threshold.drawing(study, name), f"The rate as {name} is changed.", name)
        for name in study.thresholds.index.unique("setting")
    ]
    return blocks.section(
        "Sensitivity to the analyst's choices",
        _sensitivity_headline(study),
        blocks.figure(charts.filter_sets.drawing(study), _FILTER_SETS, "filter-sets"),
        *thresholds,
        blocks.figure(charts.spread.drawing(study), _SPREAD, "spread"),
        blocks.folded(f"The grid of {len(study.grid)} approaches", _table(study.grid, "grid")),
    )


def _sensitivity_headline(study: Sensitivity) -> Markup:
    label = f"Standard deviation of {study.grid['plr'].count()} approaches"
    spread = blocks.tile(label, f"{study.spread:.2f}", "%/year", _range(study.grid["plr"]))
    return blocks.tiles(blocks.rate_tile(f"Rate by {study.recipe.name}", study.estimate), spread)


@summary.register
def _assessment_summary(study: Assessment) -> Markup:
    return blocks.join(
        study.name and blocks.heading(study.name),
        _assessment_headline(study),
        blocks.picture(charts.metric_ranking.drawing(study), _RANKING),
        blocks.folded("The figures", _table(study.table, "metrics")),
    )


@chapter.register
def _assessment_chapter(study: Assessment) -> Section:
    return blocks.section(
        "Which metric suits this plant",
        _assessment_headline(study),
        blocks.figure(charts.metric_ranking.drawing(study), _RANKING, "metric-ranking"),
        blocks.figure(charts.metric_sizes.drawing(study), _SIZES, "test-size"),
        _table(study.table, "metrics"),
    )


def _assessment_headline(study: Assessment) -> Markup:
    return blocks.join(
        f"In {study.pairs:,} pairs of neighbouring samples, the second one's power was lowered by 0 to 20 %. "
        f"Of the metrics that a recipe can use, this recovers the loss best: {study.best.describe()}.",
        blocks.bullets(study.notes),
    )


@summary.register
def _comparison_summary(study: Comparison) -> Markup:
    picture = blocks.picture(charts.systems.drawing(study), _SYSTEMS)
    return blocks.join(picture, _SYSTEMS, _table(study.table, "systems"), blocks.bullets(study.notes))


@chapter.register
def _comparison_chapter(study: Comparison) -> Section:
    return blocks.section(
        "Comparison of systems",
        blocks.figure(charts.systems.drawing(study), _SYSTEMS, "systems"),
        _table(study.table, "systems"),
        blocks.figure(charts.target.drawing(study), _TARGET, "target"),
        blocks.bullets(study.notes),
    )


def _range(rates: pd.Series) -> str:
    return f"from {signed(rates.min())} to {signed(rates.max())} %/year"


def _table(table: pd.DataFrame, name: str) -> Markup:
    shown = table.drop(columns="reason") if "reason" in table and not table["reason"].any() else table
    titles = _RATES | _POINTS | {"energy_percent": "energy kept [%]"}
    return blocks.table(shown.rename(columns=titles), _FORMATS, download=name)
