"""One view of a study, from which its notebook cell, its section of a report and its panel are all made."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import singledispatch
from typing import Any

import pandas as pd
from markupsafe import Markup

from plr_notebook.charts.drawing import Drawing
from plr_notebook.report import blocks as b
from plr_notebook.report.registry import chapter, summary
from plr_notebook.report.wording import plain

MOST_ROWS = 40


@dataclass(frozen=True)
class View:
    title: str
    lead: Markup  # the answer
    figures: Sequence[tuple[Drawing, str]]  # with captions; a notebook cell shows the first
    tables: dict[str, Markup]  # by heading
    notes: Sequence[str]

    @property
    def small_print(self) -> Markup:
        return b.join(*(b.aside(plain(note)) for note in self.notes))

    @property
    def details(self) -> Markup:
        """The tables, folded, and the notes."""
        return b.join(*(b.folded(title, table) for title, table in self.tables.items()), self.small_print)


@singledispatch
def view_of(outcome: Any) -> View:
    raise NotImplementedError


def _summary(outcome: Any) -> Markup:
    view = view_of(outcome)
    return b.join(view.lead, b.picture(*view.figures[0]), view.details)


def _chapter(outcome: Any) -> b.Section:
    return section_of(view_of(outcome))


def section_of(view: View) -> b.Section:
    figures = (b.figure(*figure, f"{view.title} {number}") for number, figure in enumerate(view.figures, 1))
    tables = (b.together(b.heading(title), table) for title, table in view.tables.items() if table)
    opening = b.join(view.lead, next(figures, None))
    return b.section(view.title, opening and b.together(opening), *figures, *tables, view.small_print)


def show_by_view(*kinds: type) -> None:
    """Give these classes the notebook cell and the section that their `view_of` describes."""
    for kind in kinds:
        summary.register(kind, _summary)
        chapter.register(kind, _chapter)


def view_table(frame: pd.DataFrame, columns: dict[str, tuple[str, str]], name: str, full: pd.DataFrame) -> Markup:
    """`columns` maps each one to show to its heading and format."""
    shown = frame.reset_index()[list(columns)].rename(columns={key: title for key, (title, _) in columns.items()})
    return b.table(shown, dict(columns.values()), download=name, full=full) if len(frame) else Markup()


def first_rows(frame: pd.DataFrame, columns: dict[str, tuple[str, str]], name: str) -> Markup:
    """A table of any length: the page shows its first rows, and the CSV file has all."""
    more = b.aside(f"The CSV file has {len(frame) - MOST_ROWS:,} more.") if len(frame) > MOST_ROWS else None
    return b.join(view_table(frame.head(MOST_ROWS), columns, name, frame), more) if len(frame) else Markup()
