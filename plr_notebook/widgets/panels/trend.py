"""Fit the rate: one line or several segments."""

import ipywidgets as w
from markupsafe import Markup

from plr_notebook import charts
from plr_notebook.analysis.recipe import Recipe
from plr_notebook.analysis.result import Result
from plr_notebook.core.estimate import Segment
from plr_notebook.core.html_table import html_table
from plr_notebook.core.span import last_day
from plr_notebook.report.blocks import signed
from plr_notebook.widgets import markup as m
from plr_notebook.widgets.browser import ChartView
from plr_notebook.widgets.form import Quiet
from plr_notebook.widgets.frame import trend_of
from plr_notebook.widgets.panel import CHART_HINT, Columns, Panel

_LEVELS = (0.68, 0.8, 0.9, 0.95, 0.99)
_NO_BREAK = (
    "No change point was found: one straight line describes the record. The rate may still change too little to be "
    "seen."
)


class TrendPanel(Panel):
    """The trend's method and the confidence level, with each segment's rate and what the interval is made of."""

    title = "Trend"
    order = 70
    group = "Method"

    def build(self) -> Columns:
        self._quiet = Quiet()
        self._level = m.styled(w.Dropdown(description="Confidence level"), "control")
        self._quiet.observe(self._level, self._set_level)
        self._view, self._segments, self._budget = self.time_chart(), m.html(), ChartView()
        self._remark = m.html()
        outputs = [self._remark, self._view, m.html(m.hint(CHART_HINT)), self._segments, self._budget]
        return [self.editor("trend", "Trend"), self._level], outputs

    def sync(self) -> None:
        levels = sorted({*_LEVELS, self.state.level})
        self._quiet.offer(self._level, [(f"{100 * level:g} %", level) for level in levels], self.state.level)

    def draw(self) -> None:
        result = self.state.require_result()
        self._view.show(trend_of(result))
        self._segments.value = _segments(result) if len(result.segments) > 1 else ""
        self._remark.value = m.notice(_NO_BREAK) if _found_no_break(result) else ""
        self._budget.show(charts.budget.drawing(result) if len(result.fit.budget) > 1 else None)

    def _set_level(self, level: float) -> None:
        self.state.edit(Recipe(self.recipe.steps, self.recipe.name, self.recipe.description, level))


def _found_no_break(result: Result) -> bool:
    (trend,) = result.recipe.active("trend")
    return len(result.segments) == 1 and getattr(trend, "max_segments", 1) > 1 and not getattr(trend, "segments", None)


def _segments(result: Result) -> Markup:
    interval = f"{100 * result.level:g} % interval"
    header = ("From", f"Its {interval}", "To", "Rate [%/year]", f"Its {interval}")
    remark = m.hint("The rate at the top is that of the best single line.")
    return html_table(map(_row, result.segments), header, numeric=(3, 4)) + remark


def _row(segment: Segment) -> tuple[str, ...]:
    doubt = " to ".join(f"{edge:%Y-%m}" for edge in segment.start_interval or ())
    rates = signed(segment.plr), " to ".join(map(signed, segment.interval))
    return f"{segment.start:%Y-%m-%d}", doubt, f"{last_day(segment.end):%Y-%m-%d}", *rates
