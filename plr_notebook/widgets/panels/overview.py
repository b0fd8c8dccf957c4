"""The answer first: the verdict in plain words, and the charts that bear it out."""

from functools import partial

import ipywidgets as w
from markupsafe import Markup

from plr_notebook import charts
from plr_notebook.analysis.result import Result
from plr_notebook.charts.rate import trend_key
from plr_notebook.charts.theme import signed
from plr_notebook.core.html_table import html_table
from plr_notebook.plant.analysis import attention_of
from plr_notebook.report.attention import attention_block
from plr_notebook.report.blocks import render
from plr_notebook.widgets import markup as m
from plr_notebook.widgets import summary
from plr_notebook.widgets.browser import ChartView
from plr_notebook.widgets.frame import trend_of
from plr_notebook.widgets.panel import Columns, Panel

_MOST_FINDINGS = 3
_WITHOUT_A_RATE = (
    "The message above says why. These are the data as they were read. The performance ratio, availability and the "
    "budget need only a month: see Studies ▸ Owner."
)


class OverviewPanel(Panel):
    """The verdict, the trend, the data's health, the findings that matter, and the bridge from the raw rate."""

    title = "Overview"
    order = 0
    group = "Overview"

    def build(self) -> Columns:
        self._verdict, self._findings, self._grade = m.html(), m.html(), m.html()
        self._attention = m.html()
        self._trend, self._health, self._bridge = ChartView(height=190), ChartView(), ChartView()
        more = m.button("All findings", partial(self.state.turn_to, "Findings"), icon="arrow-right")
        self._key, self._corrections = m.html(), m.html()
        halves = [
            w.VBox([self._findings, *[m.row(more)] * self.is_tab, self._grade]),
            w.VBox([self._corrections, self._bridge, m.html(m.heading("Health of each channel")), self._health]),
        ]
        self._halves = m.styled(w.Box(halves), "halves")
        m.styled(self, "whole")
        return [], [self._attention, self._verdict, self._trend, self._key, self._halves]

    def draw(self) -> None:
        ds, result = self.state.ds, self.result
        m.switch_class(self._halves, "hidden", result is None)
        self._attention.value = _attention(result) if result else ""
        if result is None:
            self._verdict.value = m.tag("div", "There is no loss rate yet.", "answer") + m.tag("p", _WITHOUT_A_RATE)
            self._trend.show(charts.heatmap.drawing(ds))
            self._key.value = ""
            return
        self._trend.show(trend_of(result))
        self._key.value = m.hint(trend_key(result))
        self._verdict.value = summary.verdict(result)
        self._findings.value = m.heading("Findings that matter") + _findings(result)
        is_corrected = result.is_audited and not result.bridge.empty
        lead = m.heading("From the raw data to this rate") + m.hint("" if is_corrected else "No repair moves the rate.")
        self._corrections.value = lead if result.is_audited else ""
        self._bridge.show(charts.bridge.drawing(result) if is_corrected else None)
        self._health.show(charts.health.drawing(result))
        self._grade.value = summary.grade(result.grade)


def _attention(result: Result) -> Markup:
    listed = attention_of(result)
    body = attention_block(listed, result.data.sizes.get("inverter", 1))
    return render("cell.html", body=body) if len(listed) else Markup()


def _findings(result: Result) -> Markup:
    acted_on = [finding for finding in result.findings if finding.status != "overruled"]
    if not acted_on:
        return m.hint("The audit found no fault." if result.is_audited else "This recipe does not look for faults.")
    # A step or a change of rate matters to the owner even where it hardly moves the rate.
    grave = [*result.lasting_steps[:_MOST_FINDINGS], *(one for one in acted_on if one.kind == "rate_change")]
    moving = [one for one in acted_on[:_MOST_FINDINGS] if round(one.effect, 2) or not grave]
    shown = moving + [one for one in grave if one not in moving]
    rows = [(m.sentence(finding.message), signed(finding.effect)) for finding in shown]
    share = f"{len(rows)} of {len(acted_on)}" * (len(rows) < len(acted_on))
    return html_table(rows, (share, "Effect [%/year]"), numeric=[1], kind="largest")
