"""What the audit found, the evidence for it, and the last word on each."""

from functools import partial

import ipywidgets as w

from plr_notebook import charts
from plr_notebook.charts.repairs import finding_timeline, repair
from plr_notebook.charts.theme import signed
from plr_notebook.core.finding import Finding
from plr_notebook.core.timeline import DAY
from plr_notebook.widgets import markup as m
from plr_notebook.widgets.browser import ChartView
from plr_notebook.widgets.events import Events
from plr_notebook.widgets.form import Quiet
from plr_notebook.widgets.panel import Columns, Panel
from plr_notebook.widgets.tables import PickTable
from plr_notebook.widgets.wording import label_of, on_screen

_HEADER = ["Finding", "When", "Size", "Effect [%/year]"]
_EFFECT = "The effect is how far a repair moves the rate."
_UNAUDITED = "This recipe has no audit, so nothing was looked for. Choose Audit, or the recipe auto."
_MOST_SHIFT = 21 * DAY  # of a finding's start, when the audit runs again


class FindingsPanel(Panel):
    """Pick a finding to see its evidence and its repair, then accept or overrule it. State events, or upload a log."""

    title = "Findings"
    order = 30
    group = "Data"
    finding: Finding | None = None  # the one that is picked

    def build(self) -> Columns:
        self._quiet = Quiet()
        self._findings: tuple[Finding, ...] = ()
        self._is_deciding = False
        self._table = PickTable(header=_HEADER, numeric=[2, 3])
        self._quiet.observe(self._table, self.pick)
        self._accept = self.action("Accept", "Auditing", partial(self._decide, True), tooltip="Act on it", icon="check")
        self._overrule = self.action(
            "Overrule", "Auditing", partial(self._decide, False), tooltip="Do not act on it", icon="ban"
        )
        self._decision = m.row(m.styled(m.html(m.hint(_EFFECT)), "grow"), self._accept, self._overrule)
        self._timeline, self._evidence, self._repair = ChartView(on_pick=self.pick), ChartView(height=170), ChartView()
        self._text, self._events = m.html(), Events(self.state, self.surface, self.attempt)
        self._before_and_after = w.VBox([m.html(m.heading("Before and after")), self._repair])
        outputs = [self._timeline, self._table, self._decision, self._text, self._evidence, self._before_and_after]
        return [self._events, self.editor("audit", "Audit", hidden=["stated"])], outputs

    def pick(self, position: int) -> None:
        """Show the finding at this place in the table."""
        if 0 <= position < len(self._findings):
            self.finding = self._findings[position]
            self.refresh()

    def forget(self) -> None:
        self._findings, self.finding = (), None
        self._events.forget()

    def sync(self) -> None:
        if self.result:
            is_first, picked = not self._findings, self.finding
            self._findings = tuple(sorted(self.result.findings, key=lambda one: -abs(round(one.effect, 2))))
            self.finding = _again(picked, self._findings)
            if is_first or (picked and not self.finding and not self._is_deciding):
                self.finding = next(iter(self._findings), None)
        status = self.finding.status if self.finding else ""
        self._accept.disabled, self._overrule.disabled = status != "overruled", status != "found"
        self._events.show()

    def draw(self) -> None:
        result, finding, findings = self.state.require_result(), self.finding, self._findings
        with self._quiet(), self._table.hold_sync():
            self._table.rows = [*map(_row, findings)]
            self._table.value = next((position for position, one in enumerate(findings) if one is finding), -1)
        self._timeline.show(finding_timeline.drawing(result, findings, finding) if findings else None)
        self._evidence.show(charts.evidence.drawing(finding) if finding and finding.evidence else None)
        self._repair.show(repair.drawing(result, finding) if finding else None)
        for part, is_needed in ((self._table, findings), (self._decision, findings), (self._before_and_after, finding)):
            m.switch_class(part, "hidden", not is_needed)
        if finding:
            found = m.tag("strong", m.sentence(finding.message))
            self._text.value = m.tag("p", found + f" {on_screen(finding.action)}")
        else:
            nothing = "The audit found no fault." if result.is_audited else _UNAUDITED
            self._text.value = m.tag("div", "Pick a finding." if findings else nothing, "empty")

    def _decide(self, accept: bool) -> None:
        # The second click of a double click arrives once the first has been acted on.
        if self.finding and self.finding.status == ("overruled" if accept else "found"):
            recipe = (self.recipe.accept if accept else self.recipe.overrule)(self.finding)
            self._is_deciding = True
            try:
                self.state.edit(recipe)
            finally:
                self._is_deciding = False


def _again(old: Finding | None, findings: tuple[Finding, ...]) -> Finding | None:
    """The same finding after the audit has run again. Never another, on which the next click would fall."""
    if old is None or any(finding is old for finding in findings):
        return old
    alike = [one for one in findings if (one.kind, one.channel) == (old.kind, old.channel)]
    nearest = min(alike, key=lambda finding: abs(finding.start - old.start), default=None)
    return nearest if nearest and abs(nearest.start - old.start) <= _MOST_SHIFT else None


def _row(finding: Finding) -> list[str]:
    status = "" if finding.status == "found" else f" ({finding.status})"
    last = finding.end - DAY / 86400
    is_moment = finding.kind.endswith("_step") or last.date() <= finding.start.date()
    when = f"{finding.start:%Y-%m-%d}" + f" to {last:%Y-%m-%d}" * (not is_moment)
    number = f"{finding.size:,.0f}" if abs(finding.size) >= 100 else f"{finding.size:.3g}"
    size = f"{number} {finding.unit}".replace("-", "−") if finding.size else ""
    size = "1 day" if size == "1 days" else size
    return [label_of(finding.kind) + status, when, size, signed(finding.effect)]
