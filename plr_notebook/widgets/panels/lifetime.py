"""What the rate does to a project's energy, revenue and warranty."""

from plr_notebook.core.settings import Settings, setting
from plr_notebook.losses.lifetime import Assumptions, Lifetime, lifetime
from plr_notebook.report.blocks import render
from plr_notebook.report.losses import view_of
from plr_notebook.widgets import markup as m
from plr_notebook.widgets.browser import ChartView
from plr_notebook.widgets.form import Form
from plr_notebook.widgets.panel import Columns, Panel

_OWN = "The line below is an example, and gives no verdict until you change it or tick the box."


class WarrantyLine(Settings):
    term: int = setting(25, "How long the warranty runs.", unit="years", low=2, high=50)
    after_one_year: float = setting(98.0, "Promised power after the first year.", unit="%", low=80, high=100)
    at_the_end: float = setting(84.8, "Promised power when the warranty ends.", unit="%", low=60, high=100)


class WarrantyCheck(Settings):
    check_warranty: bool = setting(False, "This is the line of my modules' data sheet.")


def warranty_corners(form: Form) -> dict[float, float]:
    line = dict(form.settings)
    return {1: line["after_one_year"], line["term"]: line["at_the_end"]}


class LifetimePanel(Panel):
    """Lifetime energy and revenue at the result's rate. It follows its controls; `outcome` is the last answer."""

    title = "Lifetime"
    order = 540

    def build(self) -> Columns:
        self.outcome: Lifetime | None = None
        self.form = self.form_for(Assumptions(), self.title)
        self.warranty = self.form_for(WarrantyLine(), "Warranty")
        self.check = self.form_for(WarrantyCheck(), "Warranty check")
        self._lead, self._rest, self._views = m.html(), m.html(), [ChartView(), ChartView()]
        controls = [
            m.html(m.heading("Project")),
            self.form,
            m.html(m.heading("Warranty") + m.hint(_OWN)),
            self.check,
            self.warranty,
        ]
        return controls, [self._lead, *self._views, self._rest]

    def for_report(self) -> Lifetime:
        self.require_valid_forms()
        is_own = dict(self.check.settings)["check_warranty"] or dict(self.warranty.settings) != dict(WarrantyLine())
        warranty = warranty_corners(self.warranty) if is_own else None
        return lifetime(self.state.require_result(), warranty=warranty, **dict(self.form.settings))

    def forget(self) -> None:
        self.outcome = None

    def draw(self) -> None:
        self.outcome = self.for_report()
        view = view_of(self.outcome)
        self._lead.value, self._rest.value = (render("cell.html", body=part) for part in (view.lead, view.details))
        for chart, (drawing, _) in zip(self._views, view.figures, strict=True):
            chart.show(drawing)
