"""The owner's report, and the views of its two comparisons: with the yield model, and with an earlier run."""

from dataclasses import replace

import numpy as np
import pandas as pd
from markupsafe import Markup

from plr_notebook import charts
from plr_notebook.analysis.result import Result
from plr_notebook.charts.rate import trend_key
from plr_notebook.core.timeline import MINUTE, timeline_of
from plr_notebook.losses.wording import amount, scaled
from plr_notebook.owner.budget import ModelComparison
from plr_notebook.owner.performance import CalendarPeriod
from plr_notebook.owner.review import OwnerReport
from plr_notebook.report import blocks as b
from plr_notebook.report import owner_tables as tables
from plr_notebook.report.attention import attention_block
from plr_notebook.report.exclusions import excluded_periods
from plr_notebook.report.losses import availability_tile
from plr_notebook.report.owner_answers import answers, budget_answer, cautions, share_with_data
from plr_notebook.report.plant import STATES
from plr_notebook.report.plant_findings import findings_appendix
from plr_notebook.report.registry import Document, chapter, document, summary
from plr_notebook.report.views import View, section_of, show_by_view, view_of
from plr_notebook.report.wording import plain
from plr_notebook.report.workbook import workbook_bytes
from plr_notebook.studies.run_comparison import RunComparison

_ROWS = 12  # of the latest periods; the workbook has all
_FINDINGS = 8
_AT_WORST = (
    "Availability counts only the time for which we know whether the plant ran. The worst case assumes that it was "
    "down for the rest."
)
_MOST_INVERTERS = 40
_MOST_MONTHS = 48  # that a chart of energies can show apart
_GLUE = "\N{NO-BREAK SPACE}"
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_TAKEN_OUT = (
    " It has faults of measurement, sudden steps, soiling and snow taken out. The rate as measured includes steps, "
    "soiling and snow. Neither includes outages."
)
_DEFINITIONS = {
    "Reference yield": "Plane-of-array irradiation over 1 kW/m².",
    "Final yield": "Energy over the DC nameplate, in kWh/kWp.",
    "Performance ratio (PR)": (
        "The energy delivered, divided by what the rated power would give in the same irradiance (IEC 61724-1). It "
        "counts the times at which both are logged, including outages. One corrected form refers to a module "
        "temperature of 25 °C. The other refers to the plant's own mean temperature, which only evens out the "
        "seasons. The bifacial PR adds the light on the rear to the reference."
    ),
    "Availability": (
        "By energy, it is the energy produced as a share of what would have been produced without outages. By time, "
        "it is the share of daylight in which the plant ran."
    ),
    "Budget": "The yield model's energy in its own weather, with the loss rate that it assumes.",
    "Expected energy": "The yield model's energy in the actual weather, for the time that has data.",
    "Energy performance index": "Measured over expected energy (IEC TS 61724-3): all-in with outages, and in service "
    "without. An error in the irradiance sensor's calibration moves it, and the PR, by as much.",
    "Loss rate": "The linear change of the array's performance, in % of its performance at the record's start.",
    "P50 to P99": "The energy that is exceeded with a probability of 50 % to 99 %, under the stated assumptions.",
}

show_by_view(ModelComparison, RunComparison)


@view_of.register
def _budget_view(comparison: ModelComparison, period: CalendarPeriod = "month") -> View:
    lead = b.tiles(_budget_tile(comparison), *_index_tiles(comparison))
    drawn = period if len(comparison.by(period)) <= _MOST_MONTHS else "quarter"
    figures = [
        (charts.budget_waterfall.drawing(comparison), "From the budget to the measured energy, over the whole record."),
        (charts.budget_by_period.drawing(comparison, drawn), f"Energy by {drawn}."),
    ]
    listed = {
        "From budget to measured": tables.page_table(tables.waterfall_rows(comparison), tables.WATERFALL, "waterfall")
    }
    listed |= _by_period(
        {name: tables.budget_rows(comparison, name) for name in ("year", period)}, tables.BUDGET, "budget"
    )
    notes = *comparison.notes, "A period that lies only partly in the record has the budget of that part."
    return View("Against the budget", b.join(lead, budget_answer(comparison)), figures, listed, notes)


@view_of.register
def _change_view(comparison: RunComparison) -> View:
    runs = {"Later rate": comparison.later, "Earlier rate": comparison.earlier}
    ends = {name: b.date((timeline_of(run.data).end - MINUTE).normalize()) for name, run in runs.items()}
    lead = b.tiles(
        b.tile("Change", b.signed(comparison.change), "%/year"),
        *(b.rate_tile(f"To {ends[name]}", run.fit.estimate) for name, run in reversed(runs.items())),
    )
    findings = {"Findings that came": comparison.came, "Findings that went": comparison.went}
    listed = {"Causes": tables.page_table(comparison.table, tables.CHANGE, "change of the rate")}
    listed |= {title: _some([item.message for item in items]) for title, items in findings.items()}
    figures = [(charts.rate_change.drawing(comparison), "The causes are applied in turn, from left to right.")]
    return View("Why the rate moved", b.join(lead, plain(comparison.headline)), figures, listed, comparison.notes)


@document.register
def _budget_document(comparison: ModelComparison) -> Document:
    first, last = comparison.table.index[[0, -1]]
    months = f"{first.month_name()} {first.year} to {last.month_name()} {last.year}, against {comparison.model}"
    return Document(comparison.name or "PV system", "Against the budget", (), months, chapter(comparison).body)


@document.register
def _change_document(comparison: RunComparison) -> Document:
    return Document(comparison.later.site.name or "PV system", "Why the rate moved", (), lead=chapter(comparison).body)


@summary.register
def _summary(review: OwnerReport) -> Markup:
    return b.join(b.heading(f"{review.site.name or 'PV system'}, {_subtitle(review)}"), key_figures(review))


@chapter.register
def _chapter(review: OwnerReport) -> b.Section:
    budget = b.figure(*view_of(review.budget).figures[0], "waterfall") if review.budget else None
    return b.section("For the owner", key_figures(review), budget)


@document.register
def _document(review: OwnerReport) -> Document:
    signature = review.signature
    running = filter(None, (review.site.name, signature.date, signature.revision and f"revision {signature.revision}"))
    footer = "".join(f"\\{ord(letter):06x}" for letter in " · ".join(running)[:120])  # as CSS escapes, so it stays text
    front = b.render("owner_front.html", signature=signature, footer=footer, key_figures=key_figures(review))
    life_title = "Warranty and projection" if review.has_warranty else "Projection"
    outlook = review.projection and review.outlook
    # What a reader needs only to check a figure goes to the appendix.
    views = {
        "budget": _budget_view(review.budget, review.period) if review.budget else None,
        "performance": performance_view(review),
        "availability": _availability_view(review),
        "outlook": replace(view_of(outlook), title=life_title) if outlook else None,
    }
    shown = {name: section_of(_first_of(view)) for name, view in views.items() if view}
    sections = (
        _inverter_section(review),
        shown.get("budget"),
        shown["performance"],
        shown["availability"],
        _rate_section(review.result) if review.result else None,
        shown.get("outlook"),
        chapter(review.change) if review.change else None,
        *(_rest_of(view) for view in views.values() if view),
        findings_appendix(review.result, review.plant) if review.result else None,
        _basis(review),
    )
    return Document(
        review.site.name or "PV system", "Owner's report", tuple(filter(None, sections)), _subtitle(review), front
    )


def _first_of(view: View) -> View:
    """Its answer, its first chart and its first table."""
    return replace(view, figures=view.figures[:1], tables=dict(list(view.tables.items())[:1]), notes=())


def _rest_of(view: View) -> b.Section | None:
    rest = View(f"{view.title}: details", Markup(), (), dict(list(view.tables.items())[1:]), view.notes)
    return replace(section_of(rest), is_appendix=True) if rest.notes or any(rest.tables.values()) else None


def _availability_view(review: OwnerReport) -> View:
    """A plant's own section has drawn the outages already."""
    view = view_of(review.availability)
    return replace(view, figures=view.figures[1:]) if review.plant or review.availability.events.empty else view


def _inverter_section(review: OwnerReport) -> b.Section | None:
    if review.plant is None or (table := review.inverters) is None:
        return None
    order = "Rank 1 ages most slowly. " + (
        "An inverter that ages clearly faster is also named on the first page, if it is still in service."
        if review.plant.table["outlier"].any()
        else "No inverter's rate differs from the others by more than chance explains."
    )
    blocks = [
        b.figure(charts.inverter_states.drawing(review.plant), STATES, "states"),
        tables.page_table(table, tables.INVERTERS, "inverters", _MOST_INVERTERS),
        b.aside(
            order + f" These are the last {_MOST_INVERTERS}; the workbook has all." * (len(table) > _MOST_INVERTERS)
        ),
    ]
    if "warranty" in table:
        own = table.dropna(subset="warranty")
        bounds = (
            f"Low and high bound the performance level's {100 * review.plant.level:g} % interval. Sudden losses are "
            "included."
        )
        listed = tables.page_table(own, tables.OWN_WARRANTIES, "warranties", _MOST_INVERTERS)
        blocks.append(b.together(b.heading("Against their own warranties"), listed, b.aside(bounds)))
    return b.section("Inverters", *blocks)


def key_figures(review: OwnerReport) -> Markup:
    """The first page, without who signs it."""
    whole, result = review.tables["record"].iloc[0], review.result
    energy = b.tile("Metered energy", *scaled(whole["energy_kwh"], "kWh"), "over the whole record")
    figures = b.tiles(
        _budget_tile(review.budget) if review.budget else energy,
        b.tile("Performance ratio", f"{100 * whole['pr']:.1f}", "%") if np.isfinite(whole["pr"]) else None,
        availability_tile(review.availability),
        b.rate_tile("Loss rate", result.fit.estimate) if result and result.verdict != "unreliable" else None,
    )
    warnings = cautions(review)
    unbroken = {question: text.replace(" %", f"{_GLUE}%") for question, text in answers(review).items()}
    wrong = attention_block(
        review.attention, len(review.plant.table) if review.plant else review.data.sizes.get("inverter", 1)
    )
    return b.join(wrong, figures, b.facts(unbroken), b.callout(*warnings) if warnings else None)


def performance_view(review: OwnerReport) -> View:
    table = review.performance
    has_chart = table["pr"].notna().sum() > 1
    figures = (
        [(charts.performance_ratio.drawing(table), f"The performance ratio by {review.period}.")] if has_chart else []
    )
    is_known = review.availability.coverage >= 0.99
    columns = {name: shown for name, shown in tables.PERFORMANCE.items() if name != "availability_low" or not is_known}
    listed = _by_period({name: review.tables[name] for name in ("year", review.period)}, columns, "performance")
    if not is_known:
        listed = {title: b.join(shown, b.aside(_AT_WORST)) for title, shown in listed.items()}
    notes = [note for note in table.attrs["notes"] if note not in review.availability.notes]
    if table["pr_mean_temp"].notna().any():
        notes.append(f"The mean module temperature, weighted by irradiance, is {table.attrs['mean_temp']:.1f} °C.")
    return View("Performance", Markup(), figures, listed, notes)


def _by_period(frames: dict[str, pd.DataFrame], columns: tables.Columns, name: str) -> dict[str, Markup]:
    """Every year, and the latest of the shorter periods."""
    listed = {}
    for period, frame in frames.items():
        is_cut = period != "year" and len(frame) > _ROWS
        if len(frame) > 1 or period == list(frames)[-1]:
            title = f"The latest {_ROWS} {period}s" if is_cut else f"By {period}"
            listed[title] = tables.page_table(frame, columns, f"{name} by {period}", _ROWS if is_cut else None)
    return listed


def _budget_tile(comparison: ModelComparison) -> Markup:
    budget, share = amount(comparison.waterfall["budget"], "kWh").replace(" ", _GLUE), share_with_data(comparison)
    remark = (
        f"of the budget of {budget}" if share is None else f"of the budget; {share:.1f}{_GLUE}% where there are data"
    )
    return b.tile("Measured energy", f"{comparison.percent['measured']:.1f}", "%", remark)


def _index_tiles(comparison: ModelComparison) -> list[Markup]:
    indices = {"all-in": comparison.index_all_in, "in service": comparison.index_in_service}
    return [
        b.tile(f"Performance index, {name}", f"{index:.3f}", remark="measured over expected energy")
        for name, index in indices.items()
        if np.isfinite(index)
    ]


def _some(messages: list[str]) -> Markup:
    return b.bullets([*messages[:_FINDINGS], *[f"And {len(messages) - _FINDINGS} more."] * (len(messages) > _FINDINGS)])


def _subtitle(review: OwnerReport) -> str:
    capacity = f" · {review.site.capacity_kw:,.10g} kWp" if review.site.capacity_kw else ""
    return f"{b.date(review.first_day)} to {b.date(review.last_day)}{capacity}"


def _rate_section(result: Result) -> b.Section:
    if result.is_audited:
        rates = [b.rate_tile("Gradual loss rate", result.fit.estimate), b.rate_tile("As measured", result.as_measured)]
        meaning = f"The gradual rate is {result.verdict}.{_TAKEN_OUT}"
    else:
        rates = [b.rate_tile("Loss rate", result.fit.estimate)]
        meaning = f"The rate is {result.verdict}. The recipe {result.recipe.name} has no audit, so any fault is in it."
    return b.section(
        "Loss rate",
        b.together(b.tiles(*rates), meaning, b.figure(charts.trend.drawing(result), trend_key(result), "trend")),
        b.callout(*map(plain, result.cautions)) if result.cautions else None,
        excluded_periods(result),
    )


def _basis(review: OwnerReport) -> b.Section:
    link = b.download_link("tables.xlsx", workbook_bytes(tables.sheets_of(review)), _XLSX)
    skipped = ("Budget", "Expected", "Energy") * (review.budget is None) + ("Loss", "P50") * (review.result is None)
    definitions = {term: text for term, text in _DEFINITIONS.items() if not term.startswith(skipped)}
    return b.section(
        "Basis of this report",
        b.facts(tables.provenance(review)),
        Markup('<p class="plr-screen">Every table in full: {}</p>').format(link),
        b.together(b.heading("Definitions"), b.facts(definitions)),
        is_appendix=True,
    )
