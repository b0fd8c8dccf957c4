"""The owner's report: against the budget, the warranty and the last report."""

from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any, Literal, Self

from plr_notebook.analysis.recipe import Recipe
from plr_notebook.core.errors import PLRError
from plr_notebook.core.files import PathLike
from plr_notebook.core.settings import Settings, setting
from plr_notebook.losses.account import audited_of
from plr_notebook.losses.lifetime import Assumptions
from plr_notebook.owner.review import OwnerReport, Signature, owner_report
from plr_notebook.plant.analysis import analyze_plant
from plr_notebook.report import owner_tables as tables
from plr_notebook.report.blocks import render
from plr_notebook.report.owner import key_figures, performance_view
from plr_notebook.report.views import view_of
from plr_notebook.widgets import markup as m
from plr_notebook.widgets.files import Downloads
from plr_notebook.widgets.inputs import with_attachment
from plr_notebook.widgets.panel import Columns
from plr_notebook.widgets.panels.lifetime import WarrantyLine, warranty_corners
from plr_notebook.widgets.panels.losses import AvailabilityPanel, ContractTerms
from plr_notebook.widgets.panels.plant import INVERTER_TABLE
from plr_notebook.widgets.project import slug
from plr_notebook.widgets.slow_panel import Progress, SlowPanel

_MODEL, _EARLIER = "yield_model", "earlier_run"
_FILES = "owners-report-{}.html", "owners-tables-{}.xlsx", "run-{}.nc"
_WRITES = "The page to print, its tables for Excel, and the run to compare with next time."


class OwnerPanel(SlowPanel):
    """Performance by period, the budget, the warranty and the projection, and a report of them to sign."""

    class Options(Settings):
        period: Literal["month", "quarter", "year"] = setting("month", "Of the detailed tables.")
        assumed_rate: float = setting(0.0, "The loss rate that the budget assumes.", unit="%/year", low=-3, high=0)
        budget_unit: Literal["Wh", "kWh", "MWh", "GWh"] | None = setting(
            None, "Of monthly energies, if their header names none."
        )
        check_warranty: bool = setting(False, "Hold the plant against the warranty line, which you set below.")

    title = "Owner"
    order = 550
    about = "The plant against its budget, its warranty and the last report. One month of data is enough."
    options = Options

    def build(self) -> Columns:
        (about, form, run), outputs = super().build()
        # The Lifetime and Outages panels have forms under the same keys, so they always agree with this one.
        self.warranty = self.form_for(WarrantyLine(), "Warranty")
        self.terms = self.form_for(ContractTerms(), AvailabilityPanel.title)
        self.projection = self.form_for(Assumptions(), "Lifetime")
        self.signature = self.form_for(Signature(), "Signature")
        self._written = Downloads(self.state, self.surface)
        write = self.action("Write owner's report", "Writing", self._write, icon="file-text", tooltip=_WRITES)
        run.children = [run.children[0], write, *run.children[1:]]
        further = {
            "Warranty line": self.warranty,
            "Terms of availability": self.terms,
            "Projection": self.projection,
            "Signature": self.signature,
        }
        controls = [
            about,
            run,
            self.chooser(_MODEL, "Yield model", "A PVsyst hourly export, or a table of twelve monthly values."),
            self.chooser(_EARLIER, "Earlier run", "The saved run behind the last report, to say why the rate moved."),
            form,
            m.folds(further),
        ]
        return controls, [self._written, *outputs]

    def run(self, model: PathLike | None = None, earlier: PathLike | None = None, **options: Any) -> Self:
        """Press the button from Python, after giving the paths of a yield model and an earlier run, or options."""
        for key, path in ((_MODEL, model), (_EARLIER, earlier)):
            if path:
                self.state.note(attachments=with_attachment(self.state.project, key, str(path)).attachments)
        return super().run(**options)

    def compute(self, options: Options, progress: Progress) -> OwnerReport:
        with self.attached(_MODEL) as model, self.attached(_EARLIER) as earlier:
            return owner_report(
                self._source(),
                model,
                period=options.period,
                assumed_rate=options.assumed_rate,
                unit=options.budget_unit,
                warranty=warranty_corners(self.warranty) if options.check_warranty else None,
                projection=dict(self.projection.settings),
                earlier=earlier,
                **self.terms.settings.arguments(),
            )

    def _source(self) -> Any:
        """The result of the chosen recipe, with the Plant tab's table of inverters and their warranties."""
        with self.attached(INVERTER_TABLE) as table:
            if table and self.result:
                return analyze_plant(self.state.ds, self.recipe, self.state.level, inverters=table)
        if self.result is None and self.state.recipe.steps != Recipe.named("auto").steps and audited_of(self.state.ds):
            raise PLRError(f"{self.state.refusal} The report does not put another recipe in the place of yours.")
        return self.result or self.state.ds

    def present(self, outcome: OwnerReport) -> Iterator[Any]:
        yield render("cell.html", body=key_figures(outcome))
        if (inverters := outcome.inverters) is not None:
            columns = {**tables.INVERTERS, **(tables.OWN_WARRANTIES if "warranty" in inverters else {})}
            yield m.html(m.heading("Inverters"))
            yield render("cell.html", body=tables.page_table(inverters, columns, "inverters"))
        budget, life, change = (
            view_of(part) if part else None
            for part in (outcome.budget, outcome.projection and outcome.outlook, outcome.change)
        )
        for view in filter(None, (budget, performance_view(outcome), life, change)):
            yield m.html(m.heading(view.title))
            for drawing, caption in view.figures:
                yield from (drawing, m.html(m.hint(caption)))
            yield render("cell.html", body=view.details)

    def sync(self) -> None:
        super().sync()
        if self.outcome is None or self.outcome.signature != self.signature.settings:
            self._written.clear()  # those files no longer say what the tab does

    def _current_inputs(self) -> tuple[Any, ...]:
        files = [self.state.project.attachments.get(key) for key in (_MODEL, _EARLIER, INVERTER_TABLE)]
        forms = [form.settings for form in (self.warranty, self.terms, self.projection)]
        return *super()._current_inputs(), forms, files

    def _write(self) -> None:
        """The files are named by last day and revision. None replaces a report that may have been sent out."""
        self._written.clear()
        self.require_valid_forms()
        self.outcome = review = self.for_report().signed(**dict(self.signature.settings))
        folder, revision = self.state.save(), review.signature.revision
        issue = f"{review.last_day:%Y-%m-%d}" + f"-{slug(revision)}" * bool(revision)
        free = _unused_issue(folder, issue)
        report, tables, run = (folder / name.format(free) for name in _FILES)
        paths = [
            review.report(report, title=self.state.project.name),
            review.workbook(tables),
            *([review.result.save(run)] if review.result else []),
        ]
        kept = f"{_FILES[0].format(issue)} was issued before, and stays as it is. Name this revision under Signature."
        self._written.show(paths, [kept] * (free != issue))


def _unused_issue(folder: Path, issue: str) -> str:
    """`issue`, with a number after it if any of its files is there already."""
    issues = (issue if number == 1 else f"{issue}-{number}" for number in count(1))
    return next(one for one in issues if not any((folder / name.format(one)).exists() for name in _FILES))
