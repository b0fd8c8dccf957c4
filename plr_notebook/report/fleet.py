"""A fleet in a notebook cell, and its report."""

import pandas as pd
from markupsafe import Markup

from plr_notebook.charts import fleets as charts
from plr_notebook.fleet.population import FEWEST_SYSTEMS
from plr_notebook.fleet.result import Fleet
from plr_notebook.report import blocks as b
from plr_notebook.report.attention import attention_block
from plr_notebook.report.blocks import Section
from plr_notebook.report.neighbours import neighbours_section
from plr_notebook.report.registry import Document, chapter, document, summary
from plr_notebook.weather.climate import PV_ZONE_CAVEAT

_MOST_ROWS = 50
_FEWEST_IN_A_BOX = 5  # systems
_SIGNED = "+.2f"
# A column → its heading and format.
_COLUMNS = {
    "name": ("System", ""),
    "plr": ("Measured [%/year]", _SIGNED),
    "low": ("Low", _SIGNED),
    "high": ("High", _SIGNED),
    "relative": ("Relative [%/year]", _SIGNED),
    "shrunken": ("Shrunken [%/year]", _SIGNED),
    "lost_kwh": ("Lost [kWh/year]", ",.0f"),
    "lost_percent": ("Lost [%]", ".1f"),
    "years": ("Years", ".1f"),
    "capacity_kw": ("Size [kW]", ",.1f"),
    "systems": ("Systems", ",.0f"),
    "median": ("Median [%/year]", _SIGNED),
    "mean": ("Mean", _SIGNED),
    "screened_median": ("Screened median", _SIGNED),
    "screened_mean": ("Screened mean", _SIGNED),
    "median_difference": ("Median difference [%/year]", _SIGNED),
    "correlation": ("Correlation", _SIGNED),
    "welch_p": ("Welch p", ".2g"),
    "p": ("p", ".2g"),
    "mean_yield_kwh_kwp": ("Mean yield [kWh/kWp]", ",.0f"),
    "median_yield_kwh_kwp": ("Median yield [kWh/kWp]", ",.0f"),
    "mean_pr": ("Mean PR", ".3f"),
    "median_pr": ("Median PR", ".3f"),
    "pv_climate": ("PV climate", ""),
}
_FIGURES = {
    "plr": "rate",
    "yield_kwh_kwp": "yield",
    "pr": "PR",
    "capacity_kw": "size",
    "age_years": "age",
    "ghi_kwh_m2": "irradiation",
    "temp_air": "air temperature",
}
_RANKED = ["lost_kwh", "lost_percent", "shrunken", "plr", "years", "capacity_kw", "verdict"]
_GROUPS = {"size": "size", "age": "age", "technology": "technology", "climate": "climate", "pv_climate": "PV climate"}
_RATES_CAPTION = (
    "The bars count the measured rates. The lines and the band describe the true rates, without the noise of "
    "measurement. The band holds the middle 68 % of them."
)


@summary.register
def _summary(fleet: Fleet) -> Markup:
    return b.join(
        _visit_first(fleet),
        _headline(fleet),
        b.picture(charts.fleet_rates.drawing(fleet), _RATES_CAPTION) if fleet.has_population else None,
        b.join(b.heading("Largest losses over the years"), _table(fleet.ranking()[_RANKED].head(5)))
        if len(fleet.counted)
        else None,
        b.folded("Systems with an unreliable rate", _first(fleet.unreliable, 10), is_open=True),
        b.folded("Systems without a rate", _failures(fleet, 10), is_open=not fleet.rated),
    )


@chapter.register
def _chapter(fleet: Fleet) -> Section:
    return b.section("Fleet", _visit_first(fleet), _headline(fleet), _rates_figure(fleet))


@document.register
def _document(fleet: Fleet) -> Document:
    rated = (_ranking(fleet), _distributions(fleet)) if len(fleet.counted) else ()
    sections = (neighbours_section(fleet), *rated, _performance(fleet), _data(fleet), _systems(fleet), _method(fleet))
    lead = b.first_page(_visit_first(fleet), _headline(fleet), _rates_figure(fleet))
    return Document(
        f"{len(fleet.systems):,} systems",
        "Fleet report",
        tuple(filter(None, sections)),
        f"Recipe {fleet.recipe.name}",
        lead,
    )


def _visit_first(fleet: Fleet) -> Markup | None:
    listed = fleet.attention
    return attention_block(listed, len(fleet.systems), "Visit first") if len(listed) or fleet.rated else None


def _headline(fleet: Fleet) -> Markup:
    count = b.tile("With a rate", f"{fleet.rated:,}", f"of {len(fleet.systems):,}", f"by {fleet.recipe.name}")
    meaning = f"The rate is {fleet.meaning}."
    notes = b.callout(fleet.left_out, *fleet.notes) if fleet.notes or fleet.left_out else None
    if not fleet.has_population:
        return b.join(b.tiles(count), f"{meaning} Fleet statistics need {FEWEST_SYSTEMS} systems with one.", notes)
    found = fleet.population
    interval = b.interval_text(found.spread).replace("+", "")
    spread = b.tile("Spread between plants", f"{found.spread.plr:.2f}", "%/year", interval)
    return b.join(
        b.tiles(b.rate_tile("Median", found.median), b.rate_tile("P90", found.p90), spread),
        f"{fleet.rated:,} of {len(fleet.systems):,} systems have a rate by {fleet.recipe.name}. {meaning} "
        "Nine plants in ten do better than the P90. These figures leave out the noise of measurement, "
        f"which is {found.noise:.2f} %/year (1 σ) for the typical system.",
        notes,
    )


def _rates_figure(fleet: Fleet) -> Markup | None:
    return b.figure(charts.fleet_rates.drawing(fleet), _RATES_CAPTION, "rates") if fleet.has_population else None


def _ranking(fleet: Fleet) -> Section:
    has_places = (fleet.table[["latitude", "longitude"]].nunique() > 1).any()
    return b.section(
        "Losses over the years",
        "The shrunken rate is a shrinkage estimate: it moves a noisy measurement towards the fleet, so that a "
        "short record does not top the list by chance. The energy lost is the yearly output that this rate and "
        "any lasting steps have cost so far.",
        _table(fleet.ranking()[_RANKED].head(15), "ranking", fleet.ranking()),
        b.figure(
            charts.fleet_ranking.drawing(fleet, "rate"),
            f"The fastest losses, whatever the plant's size, with {100 * fleet.level:g} % intervals.",
            "ranking",
        ),
        b.figure(charts.fleet_map.drawing(fleet), "The sites. Grey ones have no rate to rely on.", "map")
        if has_places
        else None,
    )


def _distributions(fleet: Fleet) -> Section:
    blocks: list[str] = [
        f"Measured rates, noise included. Low and high bound the median's {100 * fleet.level:g} % interval, and "
        "Welch's test compares a group's mean with that of the others. Both assume that the systems are "
        "independent, so they are too sure for neighbours that share their weather."
    ]
    for by, words in _GROUPS.items():
        groups = fleet.by(by)
        if (groups["systems"].drop("unknown", errors="ignore") >= _FEWEST_IN_A_BOX).sum() > 1:
            blocks += [
                b.heading(f"By {words}"),
                b.figure(
                    charts.fleet_groups.drawing(fleet, by),
                    f"Rates by {words}: the median, the quartiles and the 10th to 90th percentile.",
                    f"by {by}",
                ),
                _table(groups[["systems", "median", "low", "high", "mean", "welch_p"]], f"by {by}", groups),
                b.aside(PV_ZONE_CAVEAT) if by == "pv_climate" else "",
            ]
    methods = fleet.by("method")
    blocks += [
        b.heading("By method"),
        _table(methods.drop(columns=["q10", "q25", "q75", "q90"]), "by method", methods),
        b.aside(
            "The screened figures use only the systems that passed every quality check under Data. Those may not be "
            "typical of the fleet."
        ),
        _table(fleet.agreement, "agreement"),
    ]
    return b.section("Distributions", *blocks, is_appendix=True)


def _performance(fleet: Fleet) -> Section | None:
    if fleet.performance.empty:
        return None
    has_chart = fleet.table[["ghi_kwh_m2", "yield_kwh_kwp"]].notna().all(axis=1).any()
    return b.section(
        "Yield and performance ratio",
        b.figure(charts.fleet_performance.drawing(fleet), "Each system's mean over its whole years.", "performance")
        if has_chart
        else None,
        _table(fleet.performance, "performance"),
        b.folded("Rank correlations", _table(fleet.correlations.rename(index=_FIGURES), "correlations")),
    )


def _data(fleet: Fleet) -> Section:
    kinds = fleet.findings.reset_index().groupby("kind")["name"].nunique().rename("systems")
    kinds = kinds.rename(index=lambda kind: kind.replace("_", " "))
    return b.section(
        "Data",
        b.heading("Systems left after each requirement"),
        b.table(fleet.funnel.rename_axis("Requirement"), download="funnel"),
        b.aside(
            "The fleet's figures use every rate that is not unreliable. The last two rows follow Lindig et al. (2021)."
        ),
        b.heading("Grades"),
        _table(fleet.grades, "grades"),
        b.aside("Passed: the systems with at least 24 months of data."),
        b.join(b.heading("Findings"), _table(kinds.to_frame(), "findings", fleet.findings)) if len(kinds) else None,
        is_appendix=True,
    )


def _systems(fleet: Fleet) -> Section:
    shown = fleet.counted[["plr", "low", "high", "shrunken", "verdict", "years", "grade", "climate"]]
    doubtful = fleet.table.loc[fleet.table["verdict"] == "doubtful", "cautions"]
    inverters = fleet.inverters.head(4 * _MOST_ROWS).drop(columns=["cautions", "relative_low", "relative_high"])
    return b.section(
        "Systems",
        f"Low and high bound each {100 * fleet.level:g} % interval. The CSV file has every system and column.",
        _table(shown.head(_MOST_ROWS), "systems", fleet.table),
        b.folded("Systems with an unreliable rate", _first(fleet.unreliable, _MOST_ROWS), is_open=True),
        b.folded("Systems with a doubtful rate", _first(doubtful, _MOST_ROWS), is_open=len(doubtful) <= 10),
        b.folded("Inverters", _table(inverters, "inverters", fleet.inverters)),
        b.folded("Systems without a rate", _failures(fleet, _MOST_ROWS), is_open=True),
    )


def _method(fleet: Fleet) -> Section:
    recipes = (b.folded(f"Recipe {name}", b.preformatted(each.to_toml())) for name, each in fleet.recipes.items())
    model = fleet.has_population and (
        "A random-effects model takes each measured rate as a true rate plus noise. Most true rates follow a normal "
        "distribution, and a few poor plants form a wider tail. Each system's noise is taken from its interval, and "
        "is then scaled to match the scatter in the fleet. Here it is"
        f" {fleet.population.noise_scale:.2f} times the stated size."
    )
    return b.section("Method", model or None, *recipes, is_appendix=True)


def _failures(fleet: Fleet, most: int) -> Markup:
    return _first(fleet.table.loc[fleet.table["plr"].isna(), "reason"], most)


def _first(texts: pd.Series, most: int) -> Markup:
    more = b.aside(f"The table has {len(texts) - most:,} more.") if len(texts) > most else None
    shown = texts.head(most)
    alike = shown.index.to_series().groupby(shown.to_numpy(), sort=False).agg(", ".join)  # one row for one reason
    return b.join(_table(pd.DataFrame({texts.name: alike.index}, pd.Index(alike, name="name"))), more)


def _table(frame: pd.DataFrame, download: str = "", full: pd.DataFrame | None = None) -> Markup:
    """A table under headings in words; nothing if it has no rows. The download keeps the names used in Python."""
    if frame.empty:
        return Markup()
    shown = frame.reset_index().dropna(axis=1, how="all")
    shown = shown.drop(
        columns=[
            name for name in ("findings", "climate", "reason", "verdict") if name in shown and not shown[name].any()
        ]
    )
    columns = {name: _COLUMNS.get(name, (name.replace("_", " ").capitalize(), "")) for name in shown}
    shown = shown.rename(columns={name: heading for name, (heading, _) in columns.items()})
    return b.table(shown, dict(columns.values()), download=download, full=frame if full is None else full)
