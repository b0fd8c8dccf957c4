"""One system's result: its notebook summary and its report."""

from dataclasses import replace

import pandas as pd
from markupsafe import Markup

from plr_notebook import charts
from plr_notebook.analysis.result import Result
from plr_notebook.core.timeline import YEAR, timeline_of
from plr_notebook.owner.homeowner import is_for_homeowner, plain_answer
from plr_notebook.plant.analysis import attention_of
from plr_notebook.report import blocks
from plr_notebook.report.attention import attention_block
from plr_notebook.report.blocks import Section, signed
from plr_notebook.report.registry import Document, chapter, document, summary
from plr_notebook.report.system_data import data_section, filter_section
from plr_notebook.report.system_findings import (
    findings_section,
    findings_summary,
    log_section,
    log_summary,
    steps_callout,
)
from plr_notebook.report.system_method import method_section, reproduction_section
from plr_notebook.report.system_trust import (
    bridge_section,
    bridge_summary,
    cautions_callout,
    health_section,
    health_summary,
)

_RATE_FORMATS = dict.fromkeys(("rate [%/year]", "low [%/year]", "high [%/year]"), "+z.2f")


@summary.register
def _summary(result: Result) -> Markup:
    kept = f"{100 * result.selection.energy_share:.0f} % of the energy kept"
    return blocks.join(
        result.site.name and blocks.heading(result.site.name),
        _headline(result),
        f"The rate shown is {result.meaning}." if result.verdict != "unreliable" else None,
        steps_callout(result),
        blocks.picture(
            charts.trend.drawing(result), f"The performance over time, with its trend: {result.fit.estimate}"
        ),
        _segments(result),
        health_summary(result),
        bridge_summary(result),
        findings_summary(result),
        log_summary(result),
        blocks.folded(f"Notes ({len(result.notes)})", blocks.bullets(result.notes)),
        blocks.aside(f"{record_in_words(result)} · recipe {result.recipe.name} · {kept}"),
    )


@chapter.register
def _chapter(result: Result) -> Section:
    """Another analysis, for comparison."""
    return blocks.section(
        f"For comparison: {result.recipe.name}",
        result.site.name,
        _headline(result),
        f"This rate is {result.meaning}." if result.verdict != "unreliable" else None,
        steps_callout(result),
        _trend_figure(result),
        _segments(result, download="comparison-segments"),
        blocks.aside(
            f"{record_in_words(result)}. Steps: {'; '.join(step.describe() for step in result.recipe if step.enabled)}."
        ),
    )


@document.register
def _document(result: Result) -> Document:
    answer = Markup('<p class="plr-verdict">{}</p>').format(_answer(result)), _explanation(result)
    listed, is_plain = attention_of(result), is_for_homeowner(result)
    is_told = result.verdict != "unreliable"
    lead = blocks.join(
        attention_block(listed, result.data.sizes.get("inverter", 1)) if len(listed) else None,
        *(_plain_lead(result) if is_plain and is_told else (_headline(result), *answer * is_told)),
        steps_callout(result),
    )
    sections = (
        _trend_section(result),
        bridge_section(result),
        health_section(result),
        findings_section(result),
        log_section(result),
        *(
            replace(part, is_appendix=True)
            for part in (_uncertainty_section(result), data_section(result), filter_section(result))
            if part
        ),
        method_section(result),
        reproduction_section(result),
    )
    title = result.site.name or "PV system"
    return Document(title, "Performance loss report", tuple(filter(None, sections)), record_in_words(result), lead)


def _plain_lead(result: Result) -> tuple[str | None, ...]:
    """For a homeowner the answer comes first, and the engineer's figures after it."""
    return blocks.facts(plain_answer(result)), _headline(result), _explanation(result)


def _answer(result: Result) -> str:
    """The rate and its interval, for a reader who has never met either."""
    low, high = result.interval
    verb, gradually = "lost" if result.plr < 0 else "gained", "gradually " if result.is_audited else ""
    sentence = (
        f"The system {gradually}{verb} {abs(result.plr):.2f} % of its initial performance a year: a rate of "
        f"{signed(result.plr)} %/year, with a {100 * result.level:g} % interval from {signed(low)} to {signed(high)}."
    )
    if low <= 0 <= high:
        sentence += " The interval includes zero, so the data cannot tell this from no change."
    if len(result.segments) > 1:
        last = result.segments[-1]
        sentence += f" The pace changed along the way: since {last.start:%B %Y} it is {signed(last.plr)} %/year."
    return sentence


def _explanation(result: Result) -> str:
    meaning = f"This rate is {result.meaning}."
    if not result.is_audited:
        return meaning
    return f"{meaning} The rate as measured leaves the array's own steps, soiling and snow in, but not outages."


def _headline(result: Result) -> Markup:
    """Cautions, then the figures. An unreliable rate gets small print only."""
    grade, rate = result.grade, result.fit.estimate
    if result.verdict == "unreliable":
        number = f"{signed(rate.plr)} %/year ({blocks.interval_text(rate)})"
        small = f"The calculation gives {number}; do not quote it. Data grade {grade.letters}."
        return blocks.join(cautions_callout(result), blocks.aside(small))
    label = "Gradual loss rate" if result.is_audited else "Performance loss rate"
    included = f"with steps, soiling and snow; {blocks.interval_text(result.as_measured)}"
    tiles = blocks.tiles(
        blocks.tile(label, signed(rate.plr), "%/year", f"{blocks.interval_text(rate)} · {result.verdict}"),
        blocks.tile("As measured", signed(result.as_measured.plr), "%/year", included) if result.is_audited else None,
        blocks.tile(
            "Data grade", grade.letters, remark=f"A is best; {grade.missing_percent:.0f} % of daylight missing"
        ),
    )
    return blocks.join(cautions_callout(result), tiles)


def record_in_words(result: Result) -> str:
    timeline = timeline_of(result.data)
    last = timeline.end - timeline.step * int(timeline.is_subdaily) - pd.Timedelta(seconds=1)  # one stamp makes no day
    return f"{blocks.date(timeline.start)} to {blocks.date(last)} ({(timeline.end - timeline.start) / YEAR:.1f} years)"


def _trend_figure(result: Result) -> Markup:
    series = result.fit.curve["observed"]
    season = ", with its season taken out" if "trend" in result.parts else ""
    caption = (
        f"{blocks.capitalized(series.attrs['long_name'])}, by {series.attrs['period']}{season} (points), "
        f"and the fitted trend (line) with its {100 * result.level:g} % band."
    )
    if "level" in result.fit.curve:
        caption += (
            " The thin grey curve is the array's smoothed performance. The trend is the best straight line through it."
        )
    if len(result.segments) > 1:
        caption += " Solid upright lines mark change points, shaded over their intervals."
    drawing = charts.trend.drawing(result)
    if len(drawing.frames["steps"]):
        caption += " Dashed lines mark sudden steps, which the rate leaves out."
    if (drawing.frames["points"]["shape"] != "circle").any():
        caption += " Triangles stand for values beyond the chart's edge."
    return blocks.figure(drawing, caption, "trend")


def _trend_section(result: Result) -> Section:
    rates = {"gradual loss" if result.is_audited else "performance loss": result.fit.estimate}
    rates |= {"as measured": result.as_measured} if result.is_audited else {}
    rows = [(name, rate.plr, *rate.interval, 100 * rate.level) for name, rate in rates.items()]
    table = pd.DataFrame(rows, columns=["whole record", *_RATE_FORMATS, "level [%]"])
    curve = result.fit.curve[["observed", "fitted", "low", "high"]].reset_coords(drop=True).to_dataframe()
    parts = "The metric (points) as the sum of a trend (line), a yearly season and what is left."
    return blocks.section(
        "Performance over time",
        _trend_figure(result),
        blocks.table(table, {**_RATE_FORMATS, "level [%]": "g"}, download="rates"),
        _segments(result, download="segments"),
        blocks.aside(
            Markup(
                "Rates are linear, in % of the fitted level at the start; a loss is negative. "
                '<span class="plr-screen">The values in the chart: {}</span>'
            ).format(blocks.csv_link(curve.dropna(subset="observed"), "trend"))
        ),
        blocks.figure(charts.decomposition.drawing(result), parts, "decomposition")
        if "trend" in result.parts
        else None,
    )


def _segments(result: Result, download: str = "") -> Markup | None:
    if len(result.segments) < 2:
        return None
    rows = [
        (
            part.start,
            part.end,
            part.plr,
            *part.interval,
            " to ".join(f"{day:%Y-%m-%d}" for day in part.start_interval or ()),
        )
        for part in result.segments
    ]
    frame = pd.DataFrame(rows, columns=["from", "to", *_RATE_FORMATS, "change point between"])
    note = (
        f"Each segment with its {100 * result.level:g} % intervals. The overall rate is that of the best single line."
    )
    return blocks.join(blocks.table(frame, _RATE_FORMATS, download=download), blocks.aside(note))


def _uncertainty_section(result: Result) -> Section:
    budget = result.budget[result.budget > 0].sort_values(ascending=False).to_frame()
    below, above = (f"{abs(end - result.plr):.2f}" for end in result.interval)
    reach = f"{below} %/year to each side" if below == above else f"{below} %/year below the rate and {above} above it"
    half_width = f"The {100 * result.level:g} % interval reaches {reach}."
    unaudited = "This recipe has no audit, so the interval does not allow for a drifting sensor or other faults."
    if not budget.to_numpy().any():
        return blocks.section("Uncertainty", half_width, None if result.is_audited else unaudited)
    budget["share of the variance [%]"] = 100 * budget.iloc[:, 0] ** 2 / (budget.iloc[:, 0] ** 2).sum()
    return blocks.section(
        "Uncertainty",
        f"{half_width} Its sources are taken as independent, so they add in squares. The largest: {budget.index[0]}.",
        None if result.is_audited else unaudited,
        blocks.figure(charts.budget.drawing(result), "What each source adds to the interval.", "uncertainty"),
        blocks.table(budget, dict(zip(budget.columns, (".3f", ".0f"), strict=True)), download="uncertainty"),
    )
