"""The panel that compares a plant's inverters, and opens the one that is clicked."""

from collections.abc import Iterator
from typing import Any

import ipywidgets as w
import pandas as pd

from plr_notebook import charts
from plr_notebook.charts.theme import signed
from plr_notebook.plant.analysis import analyze_plant, plant_of
from plr_notebook.plant.result import InverterResult, PlantResult
from plr_notebook.report import plant as words
from plr_notebook.report.blocks import render
from plr_notebook.report.views import view_of
from plr_notebook.widgets import markup as m
from plr_notebook.widgets.browser import ChartView
from plr_notebook.widgets.panel import Columns
from plr_notebook.widgets.plant_menu import open_part
from plr_notebook.widgets.slow_panel import Progress, SlowPanel
from plr_notebook.widgets.state import Remark
from plr_notebook.widgets.tables import PickTable

INVERTER_TABLE = "inverters"
_HEADER = ["Inverter", "Relative [%/year]", "Low", "High", "Mean loss [kWh/year]", "Remark"]
_RATES = ("relative", "relative_low", "relative_high")


class PlantPanel(SlowPanel):
    """Every inverter against its neighbours. A click on one opens it; `inverter` is the one that is open."""

    title = "Plant"
    order = 190
    about = "Compares each inverter with the plant's typical one, which cancels the weather and the sensors."

    def build(self) -> Columns:
        (about, _, run), outputs = super().build()
        self.inverter: InverterResult | None = None
        hint = "Optional: a CSV or Excel table with inverter, capacity_kw, tilt, azimuth, module, group and warranty."
        return [about, self.chooser(INVERTER_TABLE, "Inverter table", hint), run], outputs

    def compute(self, options: Any, progress: Progress) -> PlantResult:
        with self.attached(INVERTER_TABLE) as table:
            if table is None and self.result:
                return plant_of(self.result)
            return analyze_plant(self.state.ds, self.recipe, self.state.level, inverters=table)

    def present(self, outcome: PlantResult) -> Iterator[Any]:
        view = view_of(outcome)
        yield render("cell.html", body=view.lead)
        if len(outcome.table) > 1:
            yield from self._browser(outcome, *(drawing for drawing, _ in view.figures))
            yield from (charts.inverter_states.drawing(outcome), m.html(m.hint(words.STATES)))
        yield render("cell.html", body=view.details)

    def forget(self) -> None:
        super().forget()
        self.inverter = None

    def pick(self, name: str) -> None:
        """Open an inverter, as a click on it does."""
        plant: PlantResult = self.for_report()
        self.inverter = plant.results[name]
        if len(plant.table) > 1:
            view = view_of(self.inverter)
            self._about.value = render("cell.html", body=view.lead)
            self._ratio.show(view.figures[0][0])
            self._table.value = plant.ranking.index.get_loc(name)

    def _browser(self, plant: PlantResult, heatmap: Any, ranking: Any) -> list[w.Widget]:
        names, ranked = plant.table.index, plant.ranking.index
        self._about, self._ratio = m.html(), ChartView()
        self._table = PickTable(header=_HEADER, numeric=[1, 2, 3, 4], rows=_rows(plant))
        self._table.observe(lambda change: self.pick(ranked[change["new"]]), "value")
        self.pick(ranked[0])
        return [
            ChartView(heatmap, on_pick=lambda row: self.pick(names[row])),
            m.html(m.hint(f"{words.HEATMAP} Click an inverter to open it.")),
            self._about,
            self._ratio,
            m.row(
                m.styled(m.html(m.hint(words.RATIO)), "grow"),
                self.action("Analyse it alone", "Opening", self._alone, tooltip="Open it as a project of its own"),
            ),
            m.html(m.heading("Ranking")),
            self._table,
            ChartView(ranking, on_pick=lambda row: self.pick(names[row])),
            m.html(m.hint(words.RANKING)),
        ]

    def _alone(self) -> None:
        """Every other tab then works on this inverter, and the plant stays in the list of projects."""
        if self.inverter is None:
            return
        ds, name, state, plant = self.inverter.data, self.inverter.name, self.state, self.state.current
        kept = self.outcome, self._inputs

        def back() -> None:
            if state.switch(plant) and kept[1] == self._current_inputs():
                self.show_outcome(kept[0])
                self.pick(name)
                self.redraw()
            state.turn_to(self.title)

        text = f"This is {name} against the weather alone, which is less sharp than against its neighbours."
        open_part(state, ds, Remark(text, offers={"Back to the plant": back}))
        state.turn_to("Overview")

    def _current_inputs(self) -> tuple[Any, ...]:
        return *super()._current_inputs(), self.state.project.attachments.get(INVERTER_TABLE)


def _rows(plant: PlantResult) -> list[list[str]]:
    kinds: dict[str, list[str]] = {}
    for item in plant.own_findings:
        kinds.setdefault(item.channel, []).append(item.kind.replace("_", " "))
    rows = []
    for name, row in plant.ranking.iterrows():
        remarks = ["outlier"] * row["outlier"] + ["no rate"] * bool(row["reason"]) + kinds.get(name, [])
        rates = ["–" if pd.isna(row[column]) else signed(row[column]) for column in _RATES]
        lost = "–" if pd.isna(row["lost_kwh"]) else f"{row['lost_kwh']:z,.0f}".replace("-", "−")
        rows.append([name, *rates, lost, ", ".join(dict.fromkeys(remarks))])
    return rows
