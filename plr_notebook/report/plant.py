"""A plant and its inverters: in a notebook cell, as a report, and as a section of another report."""

from dataclasses import replace

import pandas as pd
from markupsafe import Markup

from plr_notebook.charts import inverters as charts
from plr_notebook.charts.rate import trend, trend_key
from plr_notebook.core.estimate import Estimate
from plr_notebook.losses.availability import availability
from plr_notebook.losses.wording import scaled
from plr_notebook.plant.result import InverterResult, PlantResult
from plr_notebook.report import blocks as b
from plr_notebook.report.attention import attention_block
from plr_notebook.report.blocks import Section
from plr_notebook.report.exclusions import excluded_periods
from plr_notebook.report.losses import availability_tile
from plr_notebook.report.owner_answers import availability_answer, rate_period
from plr_notebook.report.plant_findings import findings_appendix, own_findings_table
from plr_notebook.report.registry import Document, document
from plr_notebook.report.system import record_in_words
from plr_notebook.report.system_method import reproduction_section
from plr_notebook.report.system_trust import cautions_callout
from plr_notebook.report.views import MOST_ROWS, View, first_rows, show_by_view, view_of
from plr_notebook.report.wording import plain
from plr_notebook.studies.run_comparison import undecided

HEATMAP = (
    "Each inverter's output compared with the typical inverter's, month by month, as a change since the start. "
    "Blank months have no data. "
    "A roof that faces another way scatters in dull months."
)
RANKING = (
    "The fastest loss first. An outlier differs from the rest by more than its uncertainty and the usual "
    "differences between inverters can explain."
)
STATES = "Each inverter day by day. Reduced means that a sudden step has taken 2 % or more of its output."
RATIO = "Its daily power over the typical inverter's, without the season (points), and its line with any steps."

_MOST_NAMED, _MOST_DRAWN = 5, 3
_SIGNED = "+z.2f"
_RANKED = {
    "inverter": ("Inverter", ""),
    "state": ("State at the end", ""),
    "relative": ("Relative [%/year]", _SIGNED),
    "relative_low": ("Low", _SIGNED),
    "relative_high": ("High", _SIGNED),
    "outlier": ("Outlier", ""),
    "plr": ("Rate [%/year]", _SIGNED),
    "lost_kwh": ("Mean loss [kWh/year]", "z,.0f"),
}
_SERVICE = {
    "inverter": ("Inverter", ""),
    "first_day": ("First output", ""),
    "last_day": ("Last output", ""),
    "outage_days": ("Days down", ",.0f"),
    "ageing_kwh": ("Ageing [kWh/year]", "z,.0f"),
    "steps_kwh": ("Steps [kWh/year]", "z,.0f"),
    "outage_kwh": ("Outages [kWh/year]", "z,.0f"),
}
_GROUPS = {
    "by": ("By", ""),
    "name": ("Name", ""),
    "inverters": ("Inverters", ""),
    "plr": ("Rate [%/year]", _SIGNED),
    "difference": ("Against the rest [%/year]", _SIGNED),
    "difference_low": ("Low", _SIGNED),
    "difference_high": ("High", _SIGNED),
}
_DC = ("voltage", "current")
_DC_MEANING = (
    "Dirt, shade and ageing cells lower the DC current. Lost modules, shorted diodes and resistance lower the voltage."
)
_METHOD = (
    "Each inverter's power is divided by that of the typical inverter, hour by hour, which cancels weather and "
    "sensors. Hours at a limit are left out, and the pattern that orientation and shade make by month, hour and cloud "
    "is taken out. The relative rate is the slope of that ratio, after allowing for its seasons and any sudden "
    "steps. The plant's rate is "
    "that of the plant as one system, and an inverter's rate is the plant's plus its own difference from the plant's "
    "mean. Energy is as it was metered: nothing is filled in for an inverter that does not report."
)


@view_of.register
def _plant_view(plant: PlantResult) -> View:
    table, ranking = plant.table, plant.ranking
    figures = [(charts.inverter_heatmap.drawing(plant), HEATMAP), (charts.inverter_ranking.drawing(plant), RANKING)]
    reasons = table[table["reason"] != ""]
    tables = {
        "Ranking": first_rows(ranking.join(plant.states), _RANKED, "inverters"),
        "By module type and group": first_rows(plant.groups, _GROUPS, "groups"),
        "DC voltage and current": _dc_table(table),
        "Service and lost energy": first_rows(table.sort_values("lost_kwh", ascending=False), _SERVICE, "lost-energy"),
        "Findings on single inverters": own_findings_table(plant),
        "Inverters without a rate": first_rows(
            reasons, {"inverter": ("Inverter", ""), "reason": ("Reason", "")}, "unrated"
        ),
    }
    notes = [
        f"Low and high bound each {100 * plant.level:g} % interval. The energy lost is how much less an inverter "
        "delivers than the typical one in an average year. It is negative for one that ages more slowly."
    ]
    if len(table) == 1:
        figures = [(trend.drawing(plant.whole), "The performance over time, with its trend.")]
        tables, notes = {"DC voltage and current": tables["DC voltage and current"]}, []
    return View("Inverters", _lead(plant), figures, tables, notes)


@view_of.register
def _inverter_view(inverter: InverterResult) -> View:
    own = Estimate(inverter.plr, inverter.interval, inverter.level)
    rates = {"Against the typical inverter": inverter.relative, "Loss rate": own}
    is_shown = {"Loss rate": inverter.verdict != "unreliable"}
    tiles = [
        b.rate_tile(label, rate) for label, rate in rates.items() if is_shown.get(label, True) and pd.notna(rate.plr)
    ]
    lost = inverter.plant.table.loc[inverter.name, "lost_kwh"]
    if lost > 0:
        tiles.append(b.tile("Energy lost", f"{lost:,.0f}", "kWh/year", "on average over the record"))
    is_in_doubt = inverter.verdict != "reliable" and not inverter.reason
    lead = b.join(
        b.heading(inverter.name + ": an outlier" * inverter.outlier),
        b.callout(inverter.reason) if inverter.reason else None,
        b.tiles(*tiles) if tiles else None,
        b.aside(f"Its loss rate rests on the plant's, which is {inverter.verdict}.") if is_in_doubt else None,
        b.bullets(item.message for item in inverter.findings[:MOST_ROWS]),
    )
    return View(inverter.name, lead, [(charts.inverter_ratio.drawing(inverter.plant, inverter.name), RATIO)], {}, ())


show_by_view(PlantResult, InverterResult)


@document.register
def _document(plant: PlantResult) -> Document:
    view, whole = view_of(plant), plant.whole
    if len(plant.table) == 1:
        alone, dc = document(whole), [b.section(title, table) for title, table in view.tables.items() if table]
        return replace(alone, lead=b.join(b.callout(*plant.notes), alone.lead), sections=(*dc, *alone.sections))
    states = b.figure(charts.inverter_states.drawing(plant), STATES, "states")
    tables = {title: b.together(b.heading(title), table) for title, table in view.tables.items() if table}
    details = [tables[title] for title in ("Service and lost energy", "Inverters without a rate") if title in tables]
    is_compared = plant.table["relative"].notna().any()
    sections = (
        b.section(
            "The inverters against each other",
            b.figure(*view.figures[1], "ranking") if is_compared else None,
            view.tables["Ranking"],
            view.small_print,
            b.figure(*view.figures[0], "heat map") if is_compared else None,
            *(tables.get(title) for title in ("By module type and group", "DC voltage and current")),
        ),
        _closer_look(plant),
        b.section(
            "The plant's rate", b.figure(trend.drawing(whole), trend_key(whole), "trend"), excluded_periods(whole)
        ),
        b.section("Each inverter's service", *details, is_appendix=True),
        findings_appendix(whole, plant),
        b.section("Method", _METHOD, b.bullets(map(plain, whole.notes)), is_appendix=True),
        reproduction_section(whole, replace(plant, recipe=undecided(plant.recipe))),
    )
    lead = b.first_page(view.lead, states)
    title = whole.site.name or "PV plant"
    return Document(title, "Plant report", tuple(filter(None, sections)), record_in_words(whole), lead)


def _lead(plant: PlantResult) -> Markup:
    whole, outliers, available = plant.whole, plant.ranking.query("outlier"), availability(plant)
    tiles = b.tiles(
        b.rate_tile("Plant's loss rate", whole.fit.estimate) if plant.verdict != "unreliable" else None,
        b.tile("Metered energy", *scaled(float(plant.account["metered_kwh"].sum()), "kWh"), "over the whole record"),
        availability_tile(available),
    )
    named = [
        f"{name} ages {abs(row.relative):.2f} %/year {'faster' if row.relative < 0 else 'more slowly'} than the "
        f"typical inverter ({b.interval_text(plant.results[name].relative)})."
        for name, row in outliers.head(_MOST_NAMED).iterrows()
    ]
    named += [f"The ranking has {len(outliers) - _MOST_NAMED:,} more outliers."] * (len(outliers) > _MOST_NAMED)
    rated = plant.table["relative"].count()
    alike = f"None of the {rated:,} rated inverters ages differently from the rest by more than chance explains."
    answers = {
        "Loss rate": f"This is {whole.meaning}. It is {plant.verdict}.{rate_period(whole)}"
        * (plant.verdict != "unreliable"),
        "Availability": availability_answer(available),
        "Inverters": " ".join(named) or alike * bool(rated > 2),
    }
    doubt = cautions_callout(whole)
    unmoved = "That concerns the absolute rates. The relative ones do not rest on the sensors or the weather."
    return b.join(
        attention_block(plant.attention, len(plant.table)),
        tiles,
        b.facts({question: answer for question, answer in answers.items() if answer}),
        doubt,
        unmoved if doubt and len(plant.table) > 1 else None,
        *plant.notes,
    )


def _closer_look(plant: PlantResult) -> Section | None:
    """The costliest of those that run, and fall short of the others at the end. The chart of states shows the rest."""
    listed = plant.attention.query("shortfall < 99")
    # A step of the whole plant does not show in an inverter's ratio to the others.
    stepped = [item.channel for item in plant.own_findings if item.kind == "power_step"]
    short = listed.loc[(listed["kind"] != "reduced") | listed["inverter"].isin(stepped), "inverter"].drop_duplicates()
    views = [view_of(plant.results[name]) for name in short[short.isin(plant.table.index)].head(_MOST_DRAWN)]
    parts = [b.together(view.lead, b.figure(*view.figures[0], view.title)) for view in views]
    return b.section("Inverters to look at", *parts) if parts else None


def _dc_table(table: pd.DataFrame) -> Markup:
    columns = {"inverter": ("Inverter", ""), "plr": ("Power [%/year]", _SIGNED)}
    for name in (name for name in _DC if name in table):
        columns[name] = (f"{name.capitalize()} [%/year]", _SIGNED)
        columns |= {f"{name}_{edge}": (f"{name.capitalize()}, {edge}", _SIGNED) for edge in ("low", "high")}
    return b.join(first_rows(table, columns, "dc"), b.aside(_DC_MEANING)) if len(columns) > 2 else Markup()
