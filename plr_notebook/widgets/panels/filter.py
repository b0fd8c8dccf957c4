"""Choose which samples count."""

import weakref
from collections.abc import Callable
from contextlib import suppress

from markupsafe import Markup

from plr_notebook import charts
from plr_notebook.core.errors import PLRError
from plr_notebook.core.html_table import html_table
from plr_notebook.filters.ledger import Selection
from plr_notebook.widgets import markup as m
from plr_notebook.widgets.browser import ChartView
from plr_notebook.widgets.frame import trend_of
from plr_notebook.widgets.panel import CHART_HINT, Columns, Panel
from plr_notebook.widgets.wording import step_title


class FilterPanel(Panel):
    """The filters, what each one removes, and the trend through what is left."""

    title = "Filter"
    order = 40
    group = "Method"

    def build(self) -> Columns:
        self._samples, self._trend, self._ledger = ChartView(height=180), self.time_chart(height=190), m.html()
        self._drawn: Callable[[], Selection | None] = lambda: None
        self.state.early_listeners.append(self._draw_early)
        outputs = [self._samples, self._trend, m.html(m.hint(CHART_HINT)), self._ledger]
        return [self.editor("filter", "Add a filter")], outputs

    def draw(self) -> None:
        selection = self._draw_samples()
        self._trend.show(trend_of(self.result) if self.result else None)
        self._ledger.value = _ledger(selection)

    def _draw_samples(self) -> Selection:
        selection = self.state.runner.selection(self.recipe)
        if selection is not self._drawn():
            self._samples.show(charts.filters.drawing(selection))
            self._drawn = weakref.ref(selection)  # it must not keep an earlier dataset in memory
        return selection

    def _draw_early(self) -> None:
        """The browser can paint this chart while the kernel fits the trend."""
        if self.is_seen:
            with suppress(PLRError):  # the run meets it again, and reports it
                self._draw_samples()


def _ledger(selection: Selection) -> Markup:
    rows = [
        (
            step_title(row.step) + m.hint(row.note),
            f"{row.samples:,}",
            f"{row.energy_kwh:,.0f}",
            f"{row.energy_percent:.1f}",
        )
        for row in selection.table.itertuples()
    ]
    return html_table(rows, ("Removed by", "Samples", "Energy [kWh]", "Energy [%]"), numeric=(1, 2, 3))
