"""Take the work away: one download with everything, or the report, the run, tables and charts alone."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import ipywidgets as w
import pandas as pd

from plr_notebook import charts
from plr_notebook.analysis.result import Result
from plr_notebook.core.spreadsheet import save_csv
from plr_notebook.widgets import bundle, saved
from plr_notebook.widgets import markup as m
from plr_notebook.widgets.files import Downloads
from plr_notebook.widgets.form import Quiet
from plr_notebook.widgets.panel import Columns, Panel
from plr_notebook.widgets.project import slug
from plr_notebook.widgets.script import command_for, python_for

_EVERYTHING = "Data, weather, site, recipe, report, a notebook and this software. It gives the same digits anywhere."
_CODE = (
    "This code runs in this notebook's folder. For another computer, use Download everything, which includes a "
    "notebook."
)


class SharePanel(Panel):
    """Buttons that write files into the plant's folder, and the settings as Python, as a command and as TOML."""

    title = "Share"
    order = 1000
    group = "Share"

    def build(self) -> Columns:
        self._quiet = Quiet()
        self._left_out: list[str] = []  # of the report that was written last
        self._folder = m.styled(w.Text(description="Folder", continuous_update=False), "control")
        self._quiet.observe(self._folder, self.attempt("Saving")(self._move))
        self._written, self._studies = Downloads(self.state, self.surface), m.styled(m.row(), "ticks")
        self._studies_box = w.VBox([m.html(m.heading("Studies in the report")), self._studies])
        labels = ("Python", "Command line", saved.RECIPE, saved.SITE)
        self._texts = {
            label: m.styled(w.Textarea(description=label, disabled=True), "control", "code") for label in labels
        }
        offers = [
            ("Download everything", _EVERYTHING, "download", self._everything),
            ("Write report", "One HTML file for an owner or a lender.", "file-text", self._report),
            ("Save settings", "The recipe and the site as TOML.", "save", self._settings),
            ("Save run", "Data, recipe and results in one NetCDF file, for plr replay.", "archive", self._run),
            ("Export tables", "Metric and fit, filters, segments and findings as CSV.", "table", self._tables),
            ("Export charts", "Each chart as PNG and SVG.", "image", self._charts),
        ]
        controls: list[w.Widget] = []
        for label, about, icon, write in offers:
            press = self.action(label, "Writing", partial(self._write, write), icon=icon, primary=not controls)
            controls.append(w.VBox([press, m.html(m.hint(about))]))
        place = w.VBox([self._folder, m.html(m.hint("This plant's work is saved here as you go."))])
        code = m.html(m.heading("The same as code") + m.hint(_CODE))
        return controls, [self._written, place, self._studies_box, code, *self._texts.values()]

    def draw(self) -> None:
        source, entry = self.state.source, self.state.current
        self._show(entry.folder or self.state.projects.free_folder())
        if source and entry.folder is None:
            self.state.save()  # the code names files in the folder

    def _show(self, folder: Path) -> None:
        project = self.state.project
        with self._quiet():
            self._folder.value = str(folder)
        code = (python_for(project, folder), command_for(project, folder)) if project.source else ("", "")
        for box, text in zip(self._texts.values(), (*code, self.recipe.to_toml(), self.site.to_toml()), strict=True):
            box.value, box.rows = text.strip(), text.strip().count("\n") + 2
            m.switch_class(box, "hidden", not text)
        if [tick.description for tick in self._studies.children] != list(self.state.studies):
            m.replace_children(self._studies, [*map(self._tick, self.state.studies)])
        with self._quiet():
            for tick in self._studies.children:
                tick.value = tick.description in project.studies
        m.switch_class(self._studies_box, "hidden", not self.state.studies)

    def _tick(self, study: str) -> w.Checkbox:
        tick = w.Checkbox(description=study, indent=False, tooltip="It is brought up to date for the report")
        self._quiet.observe(tick, partial(self.state.include, study))
        return tick

    def _move(self, typed: str) -> None:
        wanted = Path(typed.strip().strip('"') or self.state.projects.root).expanduser()
        if wanted != self.state.current.folder:
            folder = self.state.save(self.state.projects.free_folder(wanted))
            taken = f"{wanted} holds other work. " * (folder != wanted)
            self.say(f"{taken}This plant is saved in {folder} from now on, and comes back from there.", "done")

    def _write(self, write: Callable[[Path], list[Path]]) -> None:
        self._written.clear()
        self._left_out = []
        paths = write(self.state.save())
        self._written.show(paths, self._left_out)
        if write == self._everything:
            self._written.download(paths[0])

    def _everything(self, folder: Path) -> list[Path]:
        (report,), project = self._report(folder), self.state.project
        return [bundle.pack(project, self.state.require_result(), report, folder / f"{slug(project.name)}-plr.zip")]

    def _settings(self, folder: Path) -> list[Path]:
        return [folder / saved.RECIPE, folder / saved.SITE]

    def _report(self, folder: Path) -> list[Path]:
        result = self.state.require_result()
        studies, self._left_out = self.state.included_studies()
        return [result.report(folder / "report.html", include=studies, title=self.state.project.name)]

    def _run(self, folder: Path) -> list[Path]:
        return [self.state.require_result().save(folder / "run.nc")]

    def _tables(self, folder: Path) -> list[Path]:
        return [save_csv(table, folder / f"{name}.csv") for name, table in _tables(self.state.require_result()).items()]

    def _charts(self, folder: Path) -> list[Path]:
        result = self.state.require_result()
        names = ["filters", "metric", *["decomposition"] * ("trend" in result.parts), "trend"]
        drawn = {"heatmap": charts.heatmap.drawing(result.data)}
        drawn |= {name: getattr(charts, name).drawing(result) for name in names}
        return [charts.save(drawn[name], folder / f"{name}.{kind}") for name in drawn for kind in ("png", "svg")]


def _tables(result: Result) -> dict[str, pd.DataFrame]:
    low, high = (f"{edge} of the {100 * result.level:g} % interval [%/year]" for edge in ("low end", "high end"))
    segments = [(part.start, part.end, part.plr, *part.interval) for part in result.segments]
    unit = result.series.attrs["units"]
    return {
        "series": result.fit.curve[["observed", "fitted", "low", "high"]].to_dataframe().assign(unit=unit),
        "filters": result.ledger,
        "segments": pd.DataFrame(segments, columns=["start", "end", "rate [%/year]", low, high]),
        "findings": pd.DataFrame([finding.to_dict() for finding in result.findings] or {"kind": []}),
    }
