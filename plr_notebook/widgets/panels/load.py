"""Bring data in, see how they were read, and describe the site."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import ipywidgets as w
import numpy as np
import xarray as xr
from markupsafe import Markup

from plr_notebook import charts
from plr_notebook.charts.export import Drawable
from plr_notebook.charts.theme import axis_title
from plr_notebook.core.dates import date_in_words
from plr_notebook.core.errors import PLRError
from plr_notebook.core.html_table import html_table
from plr_notebook.core.site import Site
from plr_notebook.core.timeline import timeline_of
from plr_notebook.readers.columns.units import UNITS
from plr_notebook.readers.examples import EXAMPLES
from plr_notebook.readers.options import COLUMNS, WEATHER, ReadingOptions
from plr_notebook.readers.reading import reading_of
from plr_notebook.widgets import loading, preview
from plr_notebook.widgets import markup as m
from plr_notebook.widgets.files import FileChooser
from plr_notebook.widgets.form import Form, Quiet
from plr_notebook.widgets.panel import Columns, Panel
from plr_notebook.widgets.site_form import SiteForm
from plr_notebook.widgets.source import File, PlantData, name_of
from plr_notebook.widgets.tables import ColumnTable
from plr_notebook.widgets.wording import role_title

_UPLOAD = (
    "CSV, Excel, Parquet, NetCDF or zip, with a site.toml or recipe.toml if you have them; or a colleague's download "
    "or run.nc. Up to 200 MB under plr lab, and 10 MB on other Jupyter servers: there, give the path."
)
_WEATHER = "Irradiance and temperature, if the plant's data have none."
_ROLES = "Check the role and unit of each column. Several may share a role: powers add up, and sensors are compared."
_WELCOME = "Upload a monitoring export, give its path, or pick an example."
_WELL_COVERED = 0.9  # of the samples with output


class LoadPanel(Panel):
    """Uploads, paths or an example; the first rows, with menus that correct the reading; and the site's form."""

    title = "Load"
    order = 10
    group = "Data"

    def build(self) -> Columns:
        self._quiet = Quiet()
        self._site = SiteForm(self.state)
        self._tables = {of_weather: self._table(of_weather) for of_weather in (False, True)}
        self._lead, self._weather_lead, self._notes, self._decisions = m.html(), m.html(), m.html(), m.html()
        self._label = Form(Site(), lambda site: self._correct(label=site.label), names=["label"], owner="Reading")
        shown = [name for name in ReadingOptions.model_fields if name != "weather_time"]
        self._options = Form(ReadingOptions(), self._set_options, names=shown, owner="Reading")
        further = w.VBox([self._decisions, m.styled(self._label, "grid"), m.styled(self._options, "grid")])
        self._fold = m.folds({"Reading options": further})
        tables = [self._lead, self._tables[False], self._weather_lead, self._tables[True]]
        return self._choosers(), [*tables, self._notes, self._fold, m.html(m.heading("Site")), self._site]

    def sync(self) -> None:
        source, site = self.state.loading.source or PlantData(), self.state.loading.site
        self._site.sync()
        self._quiet.offer(self._example, [("Choose…", ""), *((name, name) for name in EXAMPLES)], source.example)
        self._about.value = m.hint(EXAMPLES.get(source.example, ""))
        self._more.show(source.files, can_remove=len(source.files) > 1)
        self._weather.show(source.weather)
        m.switch_class(self._of_plant, "hidden", not source.files)
        m.switch_class(self._of_weather, "hidden", self.state.loading.source is None)
        m.switch_class(self._fold, "hidden", not (source.files or source.weather))
        self._label.show(site)
        further: dict[str, Any] = site.reading
        try:
            self._options.show(ReadingOptions(**further))
        except PLRError:  # the reader's refusal names it, and the next correction replaces it
            self._options.show(ReadingOptions())
        if "reading=" in self.state.remark.text + self.refusal:
            self._fold.selected_index = 0

    def forget(self) -> None:
        self._new.clear()

    def draw(self) -> None:
        project, ds = self.state.loading, None if self.state.draft else self.data
        source = project.source or PlantData()
        # While a correction is refused, the columns that it does not touch keep the roles that they had.
        known = self.data if source.files == (self.state.source or PlantData()).files else None
        for of_weather, table in self._tables.items():
            rows = preview.first_rows(source, project.site, of_weather=of_weather)
            headers = preview.headers(source, project.site, of_weather=of_weather)
            table.show(rows, preview.uses_of(headers, project.site, known, of_weather=of_weather))
        self._lead.value = _lead(source, ds) if project.source else m.tag("div", _WELCOME, "empty")
        covered = _coverage(ds, self._tables[True].uses) if ds is not None else ()
        weather = m.heading("Weather") + m.join(m.notice(note, "warning") for note in covered)
        self._weather_lead.value = weather if source.weather else ""
        self._notes.value, self._decisions.value = _reading(ds) if source.files or source.weather else ("", "")

    def select(self, is_selected: bool) -> None:
        if self._is_selected and not is_selected:
            self._site.apply()  # no other tab may show a rate for another site than the form does
        super().select(is_selected)

    def pictured(self) -> Drawable:
        return super().pictured() if self.data is None else charts.heatmap.drawing(self.data)

    def _choosers(self) -> list[w.Widget]:
        def reading(act: Callable[..., None]) -> Callable[[Any], None]:
            return self.attempt("Reading and analysing the data")(partial(act, self.state))

        remove, surface = reading(loading.remove_file), self.surface
        self._new = FileChooser(surface, "Upload data", self._load, path_label="Or a path or pattern, then Enter")
        self._new.upload.button_style = "primary"
        self._more = FileChooser(surface, "Add more data", reading(loading.add_data), remove)
        self._weather = FileChooser(surface, "Upload weather", reading(loading.add_weather), remove)
        self._example, self._about = m.styled(w.Dropdown(description="Or an example"), "control"), m.html()
        self._quiet.observe(self._example, reading(loading.load_example))
        self._of_plant = w.VBox([m.html(m.heading("This plant's files")), self._more])
        self._of_weather = w.VBox([m.html(m.heading("Its weather") + m.hint(_WEATHER)), self._weather])
        return [self._new, m.html(m.hint(_UPLOAD)), self._example, self._about, self._of_plant, self._of_weather]

    def _load(self, files: list[File]) -> None:
        with self.attempt("Reading and analysing the data"):
            before = self.state.source
            if before is None and not self.state.draft:
                self._site.apply()  # the entries were made for the data that now come
            loading.load_files(self.state, files)
            if self.state.source is not before:
                self._new.clear()

    def _table(self, of_weather: bool) -> ColumnTable:
        roles = {role: role_title(role) for role in (("time", *WEATHER) if of_weather else COLUMNS)}
        attempt = self.attempt("Reading and analysing the data")
        return ColumnTable(roles, UNITS, attempt(partial(self._set_role, of_weather)), attempt(self._set_unit))

    def _set_role(self, of_weather: bool, column: str, role: str) -> None:
        table, site = self._tables[of_weather], self.state.loading.site
        headers = preview.headers(self.state.loading.source or PlantData(), site, of_weather=of_weather)
        self._take(preview.with_role(site, table.uses, column, role, headers, of_weather=of_weather))
        if of_weather and not role and table.uses[column].role:
            self.say("Weather that is recognised is used. Give its role to another column, or remove the file.")

    def _set_unit(self, role: str, unit: str) -> None:
        self._take(preview.with_unit(self.state.loading.site, role, unit))

    def _set_options(self, options: ReadingOptions) -> None:
        self._correct(reading=options.model_dump(exclude_defaults=True))

    def _correct(self, **fields: Any) -> None:
        self._take(self.state.loading.site.replace(**fields))

    def _take(self, site: Site) -> None:
        self.state.correct(self.state.loading.with_site(site))


def _lead(source: PlantData, ds: xr.Dataset | None) -> Markup:
    if ds is None:
        return m.heading(f"{', '.join(map(name_of, source.files)) or 'The dataset'}: not read yet") + m.hint(_ROLES)
    timeline = timeline_of(ds)
    first, last = (date_in_words(stamp.normalize()) for stamp in (timeline.start, timeline.local[-1]))
    about = f"{first} to {last}, {len(timeline.utc):,} time steps. {ds.attrs.get('credit', '')}"
    if source.files:
        return m.heading(f"How {reading_of(ds).source} was read") + m.hint(about + _ROLES)
    rows = [
        (axis_title(role_title(str(name)), column.attrs.get("units", "")), column.attrs.get("origin", ""))
        for name, column in ds.items()
    ]
    return m.heading("The dataset") + m.hint(about) + html_table(rows, ("What", "Origin"))


def _reading(ds: xr.Dataset | None) -> tuple[str, str]:
    """The reader's notes, and its decisions."""
    if ds is None:
        return "", ""
    reading = reading_of(ds)
    dropped = [f"Dropped {rows:,} of {reading.rows:,} rows: {reason}." for reason, rows in reading.dropped.items()]
    decisions = [(role_title(what), *rest) for what, *rest in reading.decisions]
    return m.bullets([*dropped, *reading.notes]), html_table(decisions, ("What", "Column", "Unit", "How"))


def _coverage(ds: xr.Dataset, uses: preview.Uses) -> Iterator[str]:
    """A sentence on the weather that is missing for much of the plant's output."""
    producing, roles = ds["power"].to_numpy() > 0, {use.role for use in uses.values()}
    shares = {
        name: np.isfinite(ds[name].to_numpy()[producing]).mean() for name in WEATHER if name in roles and name in ds
    }
    if producing.any() and (least := min(shares.values(), default=1)) < _WELL_COVERED:
        yield f"The weather covers only {100 * least:.0f} % of the time with output. Add files for the other years."
