"""Look at the record as it was read, and grade it."""

from typing import get_args

import ipywidgets as w

from plr_notebook import charts
from plr_notebook.charts.excluded import with_excluded
from plr_notebook.core.dataset import VARIABLES, has
from plr_notebook.quality.grade import OutlierRule, grade
from plr_notebook.widgets import markup as m
from plr_notebook.widgets import summary
from plr_notebook.widgets.form import Quiet
from plr_notebook.widgets.panel import CHART_HINT, Columns, Panel
from plr_notebook.widgets.wording import role_title


class ExplorePanel(Panel):
    """A heat map of any variable, and the data grade with its advice."""

    title = "Explore"
    order = 20
    group = "Data"

    def build(self) -> Columns:
        self._quiet = Quiet()
        self._drawn_for: object = None
        self._variable = m.styled(w.Dropdown(description="Variable"), "control")
        self._rule = m.styled(w.Dropdown(description="Outlier rule", options=get_args(OutlierRule)), "control")
        for menu in (self._variable, self._rule):
            self._quiet.observe(menu, lambda _: self.redraw())
        self._view, self._grade, self._advice = self.time_chart(), m.html(), m.html()
        rule = m.hint("The statistical rule counts passing clouds; the range rule counts only impossible readings.")
        controls = [self._variable, self._grade, self._rule, m.html(rule)]
        return controls, [self._view, m.html(m.hint(CHART_HINT)), self._advice]

    def sync(self) -> None:
        ds = self.data
        names = [name for name in VARIABLES if ds is not None and has(ds, name) and ds[name].dims == ("time",)]
        self._quiet.offer(self._variable, [(role_title(name), name) for name in names])

    def draw(self) -> None:
        ds = self.state.ds
        wanted = self.state.source, self.site, self._variable.value, self._rule.value, self.state.facts.periods
        if self._drawn_for == wanted:
            return  # the method changes none of this
        self._view.show(with_excluded(charts.heatmap.drawing(ds, self._variable.value), ds, self.state.facts.periods))
        graded = grade(ds, self._rule.value)
        self._grade.value = summary.grade(graded)
        advice = graded.advice or ("The record is complete and clean enough for a loss rate.",)
        self._advice.value = m.heading("Advice") + m.bullets([*advice, *graded.notes])
        self._drawn_for = wanted
