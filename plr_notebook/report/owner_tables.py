"""The tables of an owner's report, with one heading and one format for the page and the workbook."""

import re
from collections.abc import Iterable, Mapping

import pandas as pd
from markupsafe import Markup

from plr_notebook import __version__
from plr_notebook.analysis.result import Result
from plr_notebook.core.dataset import data_hash
from plr_notebook.core.finding import Finding
from plr_notebook.core.site import Site
from plr_notebook.owner.budget import MEANINGS, ModelComparison
from plr_notebook.owner.performance import PERIODS
from plr_notebook.owner.review import OwnerReport
from plr_notebook.plant.attention import attention_lines
from plr_notebook.report import blocks as b
from plr_notebook.report.owner_answers import answers, cautions, period_name
from plr_notebook.report.wording import plain
from plr_notebook.report.workbook import Sheet

Columns = Mapping[str, tuple[str, str]]  # name → heading and format; a heading in % shows a share times 100

PERFORMANCE: Columns = {
    "days": ("Days", "d"),
    "energy_kwh": ("Energy [kWh]", ",.0f"),
    "reference_yield": ("Reference yield [h]", ",.1f"),
    "final_yield": ("Final yield [h]", ",.1f"),
    "pr": ("PR [%]", ".1f"),
    "pr_corrected": ("PR at 25 °C [%]", ".1f"),
    "pr_mean_temp": ("PR at mean temperature [%]", ".1f"),
    "pr_bifacial": ("Bifacial PR [%]", ".1f"),
    "availability": ("Availability by energy [%]", ".1f"),
    "availability_low": ("At worst [%]", ".1f"),
    "availability_by_time": ("Availability by time [%]", ".1f"),
    "coverage": ("Data coverage [%]", ".1f"),
}
BUDGET: Columns = {
    "budget_kwh": ("Budget [kWh]", ",.0f"),
    "expected_kwh": ("Expected [kWh]", ",.0f"),
    "measured_kwh": ("Measured [kWh]", ",.0f"),
    "of_budget": ("Of budget [%]", ".1f"),
    "index_all_in": ("Index, all-in", ".3f"),
    "index_in_service": ("Index, in service", ".3f"),
    "coverage": ("Budget with data [%]", ".1f"),
}
WATERFALL: Columns = {
    "kwh": ("Energy [kWh]", "z,.0f"),
    "share": ("Of budget [%]", "z.1f"),
    "meaning": ("What it is", ""),
}
INVERTERS: Columns = {
    "rank": ("Rank", ".0f"),
    "state": ("State at the end", ""),
    "last_day": ("Last output", "%Y-%m-%d"),
    "energy_kwh": ("Energy [kWh]", ",.0f"),
    "plr": ("Rate [%/year]", "+z.2f"),
    "relative": ("Against the typical one [%/year]", "+z.2f"),
}
OWN_WARRANTIES: Columns = {
    "age": ("Age [years]", ".1f"),
    "promised": ("Promised [% of new]", ".1f"),
    "level": ("Level [% of new]", ".1f"),
    "level_low": ("Low", ".1f"),
    "level_high": ("High", ".1f"),
    "warranty": ("Against the line", ""),
}
_ATTENTION: Columns = {
    "inverter": ("Inverter", ""),
    "kind": ("What is wrong", ""),
    "since": ("Since", "%Y-%m-%d"),
    "shortfall": ("Shortfall [% of expected]", ".0f"),
    "kwh_per_year": ("Energy [kWh/year]", ",.0f"),
}
CHANGE: Columns = {"cause": ("Cause", ""), "effect": ("Effect [%/year]", "+z.2f"), "detail": ("Detail", "")}
FINDINGS: Columns = {
    "kind": ("Finding", ""),
    "effect": ("Effect on the rate [%/year]", "+z.2f"),
    "text": ("What was found and done", ""),
}
_EVENTS: Columns = {
    "start": ("From", "%Y-%m-%d %H:%M"),
    "end": ("Until", "%Y-%m-%d %H:%M"),
    "what": ("What", ""),
    "kind": ("Kind", ""),
    "hours": ("Daylight hours", ",.1f"),
    "lost_kwh": ("Lost [kWh]", ",.1f"),
}
_PROJECTION = {"level": ("Level [% of new]", ".1f")} | {f"p{p}_kwh": (f"P{p} [kWh]", ",.0f") for p in (50, 75, 90, 99)}
_WARRANTY: Columns = {"age": ("Age [years]", ".2f"), "promised": ("Promised [% of new]", ".1f")}
_OF_THE_PLANT = {
    "capacity_kw": "{:,.10g} kWp",
    "technology": "{}",
    "tilt": "tilt {:g}°",
    "azimuth": "azimuth {:g}°",
    "latitude": "latitude {:g}°",
    "longitude": "longitude {:g}°",
    "timezone": "times in {}",
    "commissioned": "commissioned on {}",
}
_YOU = re.compile(r"\bYou(?= stated| overruled)")
_EXCEL = {"d": "0", ".0f": "0", ".1f": "0.0", ".2f": "0.00", ".3f": "0.000", "%Y-%m-%d %H:%M": "yyyy-mm-dd hh:mm"}
_EXCEL["%Y-%m-%d"] = "yyyy-mm-dd"


def titled(frame: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    """The listed columns under their headings, behind the index if that is named."""
    shown = {title: frame[name] * 100 if title.endswith("[%]") else frame[name] for name, (title, _) in columns.items()}
    table, index = pd.DataFrame(shown).reset_index(drop=True), frame.index
    if index.name:
        labels = [period_name(start, index.name) for start in index] if index.dtype.kind == "M" else list(index)
        table.insert(0, b.capitalized(index.name), labels)
    return table


def page_table(frame: pd.DataFrame, columns: Columns, name: str, last: int | None = None) -> Markup:
    """The `last` rows, without the columns that are empty. The CSV file has all."""
    table = titled(frame, columns)
    shown = table.tail(last or len(table)).dropna(axis=1, how="all")
    return b.table(shown, dict(columns.values()), download=name, full=table) if len(table) else Markup()


def budget_rows(comparison: ModelComparison, period: str) -> pd.DataFrame:
    table = comparison.by(period)  # type: ignore[arg-type]
    return table.assign(of_budget=table["measured_kwh"] / table["budget_kwh"].where(table["budget_kwh"] > 0))


def waterfall_rows(comparison: ModelComparison) -> pd.DataFrame:
    energy = comparison.waterfall
    meanings = [b.capitalized(MEANINGS.get(name, "")) for name in energy.index]
    table = pd.DataFrame({"kwh": energy, "share": comparison.percent / 100, "meaning": meanings})
    return table.rename(index=_in_words).rename_axis("part")


def finding_rows(findings: Iterable[Finding]) -> pd.DataFrame:
    """The reader is not the one who stated or overruled them."""
    rows = [(_in_words(item.kind), item.effect, _YOU.sub("The analyst", plain(str(item)))) for item in findings]
    return pd.DataFrame(rows, columns=list(FINDINGS))


def provenance(review: OwnerReport) -> dict[str, str]:
    facts = {"Plant": plant} if (plant := _plant(review.site)) else {}
    facts |= {"Data hash (SHA-256)": review.result.data_hash if review.result else data_hash(review.data)}
    facts |= {"Yield model": review.budget.model} if review.budget else {}
    if review.result:
        recipe = review.result.recipe
        facts["Recipe"] = f"{recipe.name}: {', '.join(step.name for step in recipe if step.enabled)}"
        facts |= {"The analyst's decisions": decided} if (decided := _decisions(review.result)) else {}
    return facts | {"Software": f"plr-notebook {__version__}"}


def _plant(site: Site) -> str:
    stated = [(name, getattr(site, name)) for name in _OF_THE_PLANT]
    return ", ".join(_OF_THE_PLANT[name].format(value) for name, value in stated if value is not None)


def _decisions(result: Result) -> str:
    """What a person stated or overruled, which no table of the largest findings may hide."""
    return "; ".join(
        f"{item.status}: {item.kind.replace('_', ' ')} from {b.date(item.start)}"
        for item in result.findings
        if item.status != "found"
    )


def sheets_of(review: OwnerReport) -> dict[str, Sheet]:
    tables = {f"Performance by {period}": (review.tables[period], PERFORMANCE) for period in PERIODS}
    if budget := review.budget:
        tables |= {f"Budget by {period}": (budget_rows(budget, period), BUDGET) for period in PERIODS}
        causes = {name: (f"{_in_words(name)} [kWh]", ",.0f") for name in budget.differences}
        tables |= {"Waterfall": (waterfall_rows(budget), WATERFALL), "Waterfall by month": (budget.differences, causes)}
    events = review.availability.events
    tables["Outages"] = events.assign(lost_kwh=events["lost_kwh"].mask(events["kind"] == "unknown")), _EVENTS
    tables |= {"Needs attention": (review.attention, _ATTENTION)} if len(review.attention) else {}
    if (inverters := review.inverters) is not None:
        tables["Inverters"] = inverters, {**INVERTERS, **(OWN_WARRANTIES if "warranty" in inverters else {})}
    if review.result:
        tables["Findings"] = finding_rows((review.plant or review.result).findings), FINDINGS
    if life := review.projection:
        columns = _PROJECTION | (
            {"revenue": (f"Revenue {life.assumptions.currency}".strip(), ",.0f")} if life.revenue else {}
        )
        tables["Projection as measured"] = life.table_as_measured, columns
        if life.has_lasting_loss and not life.assumptions.as_of:
            tables["Projection if repaired"] = life.table, columns
        if review.outlook and review.outlook is not life:
            tables["Still to come"] = review.outlook.table, columns
        tables |= {"Warranty": (life.warranty.table.reset_index(), _WARRANTY)} if life.warranty else {}
    if review.change:
        tables["Change of the rate"] = review.change.table, CHANGE
    sheets = {title: _sheet(*table) for title, table in tables.items()}
    return {"Summary": _summary(review), **sheets, "Notes": _notes(review)}


def _sheet(frame: pd.DataFrame, columns: Columns) -> Sheet:
    formats = {title: "#,##" * ("," in spec) + _EXCEL[spec.lstrip("+z,")] for title, spec in columns.values() if spec}
    return Sheet(titled(frame, columns), formats)


def _summary(review: OwnerReport) -> Sheet:
    rows = [("Plant", review.site.name or ""), ("Period", f"{b.date(review.first_day)} to {b.date(review.last_day)}")]
    rows += [(name.capitalize(), text) for name, text in review.signature]
    rows += [("Needs attention", line) for line in attention_lines(review.attention)]
    rows += [*answers(review).items(), *(("Caution", text) for text in cautions(review)), *provenance(review).items()]
    return Sheet(pd.DataFrame(rows, columns=["Item", "Statement"]))


def _notes(review: OwnerReport) -> Sheet:
    parts = {
        "Budget": review.budget,
        "Loss rate": review.result,
        "Projection": review.projection,
        "Change": review.change,
    }
    rows = [("Performance", note) for note in review.performance.attrs["notes"]]
    rows += [(name, note) for name, part in parts.items() if part for note in part.notes]
    return Sheet(pd.DataFrame(rows, columns=["About", "Note"]).drop_duplicates("Note"))


def _in_words(name: str) -> str:
    return name.replace("_", " ").capitalize()
