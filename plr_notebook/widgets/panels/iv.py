"""A module's ageing, from a file of I-V curves."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

import pandas as pd

from plr_notebook.core.errors import PLRError
from plr_notebook.core.settings import Settings, setting
from plr_notebook.losses.iv import iv_analysis
from plr_notebook.losses.iv.curves import UNITS, curve_columns, curve_table
from plr_notebook.simulation.iv_module import aged_module
from plr_notebook.widgets import markup as m
from plr_notebook.widgets.headline import Headline
from plr_notebook.widgets.panel import Columns
from plr_notebook.widgets.panels.losses import presented
from plr_notebook.widgets.preview import ROWS, Use, cell_text
from plr_notebook.widgets.project import Project
from plr_notebook.widgets.slow_panel import Progress, SlowPanel
from plr_notebook.widgets.source import File
from plr_notebook.widgets.tables import ColumnTable
from plr_notebook.widgets.wording import role_title

_CURVES = "iv_curves"
_ROLES = {role: role_title(role) for role in ("time", "poa_global", "temp_module", "voltage", "current")}
_ROLES["curve"] = "Whole curve"
_DIGITAL = "These are the curves of a digital module. Upload a file to see your own."


class IVPanel(SlowPanel):
    """A module's ageing by mode, from a file of I-V curves."""

    class Options(Settings):
        temp_reference: float | None = setting(
            None, "Module temperature to compare at; unset, the usual one.", unit="°C", low=-20, high=80
        )
        columns: dict[str, str] = setting({}, "Our name for a column = the file's.")
        units: dict[str, str] = setting({}, "Our name for a column = its unit in the file.")

    title = "I-V"
    order = 530
    about = "Splits a module's loss into current, recombination, series resistance and mismatch."
    options = Options
    shown_options = ("temp_reference",)
    follows_recipe = False

    @property
    def is_of_the_plant(self) -> bool:
        return self._file is not None

    def build(self) -> Columns:
        (about, *controls), outputs = super().build()
        self._read: tuple[File, pd.DataFrame] | None = None
        self._table = ColumnTable(
            _ROLES, {role: [*units] for role, units in UNITS.items()}, self._set_role, self._set_unit
        )
        hint = "CSV or Parquet. With no file, Run shows a digital module."
        chooser = self.chooser(_CURVES, "Upload I-V curves", hint, on_change=self._without_corrections)
        return [about, chooser, *controls], [self._table, *outputs]

    def run(self, file: str | None = None, **options: Any) -> Self:
        """Press the button from Python. `file` is the path of the curves, or empty for a digital module."""
        if file is not None:
            self._attachments[0].attach(file.strip() or None)
        return super().run(**options)

    def sync(self) -> None:
        """The curves come from their own file, so neither Run nor the headline has to do with the plant's data."""
        super().sync()
        self._run.disabled = False
        self.children = [part for part in self.children if not isinstance(part, Headline)]

    def draw(self) -> None:
        curves = pd.DataFrame() if self._file is None else self._curves()
        roles = {theirs: ours for ours, theirs in curve_columns(curves.columns, self._stated("columns")).items()}
        units = {role: next(iter(known)) for role, known in UNITS.items()} | self._stated("units")
        rows = {name: [*map(cell_text, column.head(ROWS))] for name, column in curves.rename(columns=str).items()}
        self._table.show(rows, {name: Use(roles.get(name, ""), units.get(roles.get(name, ""), "")) for name in rows})
        super().draw()

    def for_report(self) -> Any:
        if self._file is None:
            raise PLRError("no curves have been uploaded.")
        return super().for_report()

    def compute(self, options: Options, progress: Progress) -> Any:
        settings: dict[str, Any] = {"temp_reference": options.temp_reference, "level": self.state.level}
        if self._file is None:
            return iv_analysis(aged_module(current=-0.5, series_resistance=8), **settings)
        return iv_analysis(self._curves(), columns=self._stated("columns"), units=options.units, **settings)

    def present(self, outcome: Any) -> Iterator[Any]:
        if self._file is None:
            yield m.notice(_DIGITAL)
        yield from presented(self, outcome)

    @property
    def _file(self) -> File | None:
        return self.state.project.attachments.get(_CURVES)

    def _current_inputs(self) -> tuple[Any, ...]:
        return self.state.current, self._file, self.state.level, self.form.settings

    def _curves(self) -> pd.DataFrame:
        if self._read is None or self._read[0] is not self._file:
            with self.attached(_CURVES) as path:
                table = curve_table(path or "")
            is_timed = isinstance(table.index, pd.DatetimeIndex) and "time" not in table
            self._read = self._file or "", table.reset_index(names="time") if is_timed else table
        return self._read[1]

    def _without_corrections(self, project: Project) -> Project:
        """Roles and units were chosen for one file, and say nothing of the next."""
        entries = project.inputs.get(self.title, {})
        kept = {name: value for name, value in entries.items() if name not in ("columns", "units")}
        return replace(project, inputs={**project.inputs, self.title: kept})

    def _stated(self, option: str) -> dict[str, str]:
        return dict(getattr(self.form.settings, option))

    def _set_role(self, column: str, role: str) -> None:
        former, columns = self._table.uses[column].role, self._stated("columns")
        columns |= ({former: ""} if former else {}) | ({role: column} if role else {})
        self.form.enter(self.form.settings.replace(columns=columns))

    def _set_unit(self, role: str, unit: str) -> None:
        others = {name: stated for name, stated in self._stated("units").items() if name != role}
        self.form.enter(self.form.settings.replace(units={**others, role: unit} if unit else others))
