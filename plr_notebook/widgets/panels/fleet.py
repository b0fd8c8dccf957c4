"""A fleet: linked charts, a sortable table, and the workbench of whichever system is clicked."""

from typing import TYPE_CHECKING

import ipywidgets as w

from plr_notebook import charts
from plr_notebook.charts.export import Drawable
from plr_notebook.core.errors import PLRError
from plr_notebook.fleet.run import with_neighbours, without_neighbours
from plr_notebook.report.attention import attention_block
from plr_notebook.report.blocks import render
from plr_notebook.report.neighbours import about_system
from plr_notebook.widgets import markup as m
from plr_notebook.widgets.browser import ChartView, Surface
from plr_notebook.widgets.fleet_table import FleetTable
from plr_notebook.widgets.project import slug
from plr_notebook.widgets.state import explain
from plr_notebook.widgets.still import Pictured

if TYPE_CHECKING:
    import pandas as pd

    from plr_notebook.fleet.result import Fleet
    from plr_notebook.widgets.workbench import Workbench

_MOST_ROWS = 20_000  # about 5 MB, half of what Jupyter lets through in one message
_COLUMNS = {
    "name": ("System", None),
    "lost_kwh": ("Lost [kWh/year]", 0),
    "shrunken": ("Shrunken [%/year]", 2),
    "plr": ("Measured [%/year]", 2),
    "relative": ("Relative [%/year]", 2),
    "years": ("Years", 1),
    "capacity_kw": ("Size [kW]", 1),
    "pr": ("PR", 2),
    "grade": ("Grade", None),
    "climate": ("Climate", None),
    "remark": ("Findings or reason", None),
}
_OPTIONAL = ("relative", "capacity_kw", "pr")  # shown only if some system has a value
_HINT = (
    "Drag over the map or the rates to select, and click beside the selection to clear it. Click a system to open it."
)


class FleetPanel(Pictured):
    """Browse what `plr.analyze_fleet` returns. `workbench` is that of the system last opened.

    The switch `neighbours` compares each system with its neighbours, or shows each as it is alone.

    Parameters
    ----------
    fleet : Fleet
        From `plr.analyze_fleet`.

    Examples
    --------
    >>> systems = plr.simulate_fleet("roofs", 6, step="1h", shortest=2.5, longest=3)
    >>> fleet = plr.analyze_fleet(systems, "pearl-yoy", workers=0)  # leave `workers` out to use every core
    >>> panel = plr.widgets.FleetPanel(fleet)
    """

    def __init__(self, fleet: "Fleet") -> None:
        drawing = charts.fleet_overview.drawing(fleet)
        super().__init__()
        self.fleet = fleet
        self.workbench: Workbench | None = None
        self._headline, self._status, self._opened = m.html(), m.html(), w.VBox()
        self._attention = m.html()
        self._chart, self._table = ChartView(drawing), FleetTable(self._picked)
        recipes = w.Dropdown(options=list(fleet.recipes), description="Recipe")
        recipes.observe(lambda change: self._use(change["new"]), "value")
        self._compared = fleet if fleet.comparison else None
        self.neighbours = w.Checkbox(fleet.has_neighbours, description="Compare with neighbours", indent=False)
        self.neighbours.layout.width = "auto"
        self.neighbours.observe(lambda _: self._switched(), "value")
        self._against, self._name = w.VBox(), ""
        head = m.row(m.styled(self._headline, "grow"), self.neighbours, *[recipes] * (len(fleet.recipes) > 1))
        browser = w.VBox(
            [self._attention, self._chart, m.html(m.hint(_HINT)), self._table, self._status, self._against]
        )
        frame = w.VBox([Surface(), m.styled(head, "headline"), m.styled(browser, "fleet-browser")])
        self.children = [m.styled(frame, "frame"), self._opened]
        self._fill()

    def show(self, name: str) -> "Workbench":
        """Show one system's workbench below the table, from the fleet's recipe and in a folder of its own."""
        from plr_notebook.widgets.workbench import Workbench

        self._show_against_neighbours(name)
        self.workbench = Workbench(self.fleet.dataset(name), self.fleet.recipe, settings=f"saved/fleet/{slug(name)}")
        m.replace_children(self._opened, [self.workbench])
        return self.workbench

    def _show_against_neighbours(self, name: str) -> None:
        self._name, shown = name, list[w.Widget]()
        if self.fleet.has_neighbours and name in self.fleet.systems:
            shown.append(m.html(m.tag("p", about_system(self.fleet, name))))
            if self.fleet.table.loc[name, "neighbours"]:
                shown.append(ChartView(charts.neighbour_ratio.drawing(self.fleet, name)))
                shown.append(m.html(m.hint("The workbench below analyses this system alone, so its rate may differ.")))
        m.replace_children(self._against, shown)

    def _switched(self) -> None:
        if self.neighbours.value != self.fleet.has_neighbours:
            self._use(self.fleet.recipe.name)

    def _with_neighbours(self, recipe: str) -> "Fleet":
        """The last comparison is kept, so that switching back and forth costs nothing."""
        if self._compared is None or not self._compared.using(recipe).has_neighbours:
            self._status.value = m.notice("Reading every system again, to compare it with its neighbours…")
            self._compared = with_neighbours(self.fleet.using(recipe))
            self._status.value = ""
        return self._compared.using(recipe)

    def _picked(self, name: str) -> None:
        self._table.picked, self._status.value = name, m.notice(f"Opening {name}…")
        try:
            self.show(name)
        except (PLRError, OSError) as fault:
            self.workbench = None
            m.replace_children(self._opened, [])
            self._status.value = m.notice(f"{name}: {explain(fault)}", "error")
        else:
            self._status.value = m.notice(f"The workbench of {name} is below.", "done")

    def _use(self, recipe: str) -> None:
        self.fleet = without_neighbours(self.fleet.using(recipe))
        try:
            self.fleet = self._with_neighbours(recipe) if self.neighbours.value else self.fleet
        except (PLRError, OSError) as fault:
            self._status.value, self.neighbours.value = m.notice(explain(fault), "error"), False
        self._show_against_neighbours(self._name)
        self._chart.show(charts.fleet_overview.drawing(self.fleet))
        self._fill()
        self.update_picture(can_wait=False)

    def _fill(self) -> None:
        table = self.fleet.table.sort_values("lost_kwh", ascending=False, kind="stable").head(_MOST_ROWS)
        doubts = (table["verdict"].str.capitalize() + ": " + table["cautions"] + " ").where(table["cautions"] != "", "")
        rows = table.assign(remark=table["reason"] + doubts + table["findings"].str.replace("_", " ")).reset_index()
        if self.fleet.has_neighbours:
            rows["remark"] = (rows["neighbour_note"] + " " + rows["remark"]).str.strip()
        columns = {name: looks for name, looks in _COLUMNS.items() if name not in _OPTIONAL or _has(rows, name)}
        self._table.show(rows[[*columns, "latitude", "longitude"]], columns)
        figures = m.join(
            m.tag("div", m.tag("small", label) + m.tag("strong", value) + m.tag("small", remark))
            for label, value, remark in self._figures()
        )
        cut = [f"The table has the {_MOST_ROWS:,} that lose most."] * (len(table) < len(self.fleet.systems))
        count = f"{self.fleet.rated:,} of {len(self.fleet.systems):,} systems have a rate by {self.fleet.recipe.name}."
        remarks = " ".join([count, self.fleet.left_out, f"The rate is {self.fleet.meaning}.", *self.fleet.notes, *cut])
        self._headline.value = m.tag("div", figures, "figures") + m.hint(remarks)
        listed = self.fleet.attention
        block = render("cell.html", body=attention_block(listed, len(self.fleet.systems), "Visit first"))
        self._attention.value = block if len(listed) else ""

    def _figures(self) -> list[tuple[str, str, str]]:
        fleet, figures = self.fleet, []
        if fleet.has_population:
            found = fleet.population
            for label, each, sign in (
                ("Median", found.median, "+"),
                ("P90", found.p90, "+"),
                ("Spread", found.spread, ""),
            ):
                rate, low, high = (f"{number:{sign}.2f}".replace("-", "−") for number in (each.plr, *each.interval))
                figures.append((label, f"{rate} %/year", f"{100 * each.level:g} % interval {low} to {high}"))
        return figures

    def pictured(self) -> Drawable:
        return charts.fleet_overview.drawing(self.fleet)

    def _caption(self) -> list[str]:
        return ["Fleet", *(f"{label}: {value} ({remark})" for label, value, remark in self._figures())]


def _has(rows: "pd.DataFrame", column: str) -> bool:
    return column in rows and bool(rows[column].notna().any())
