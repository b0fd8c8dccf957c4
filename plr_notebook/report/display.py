"""Show a result in a notebook, or write its report."""

import inspect
import pkgutil
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from plr_notebook import __version__
from plr_notebook.charts.address_space import CannotDrawError
from plr_notebook.core.errors import PLRError, printable, suggest
from plr_notebook.core.files import REPORT, PathLike, check_outputs, write_text
from plr_notebook.report.blocks import Section, aside, join, preformatted, render
from plr_notebook.report.glossary import terms_in
from plr_notebook.report.registry import chapter, document, summary


def notebook_view(outcome: object) -> str:
    """HTML for a cell's output. It takes its colours from the page, so it suits any theme."""
    _load_views()
    try:
        body = summary(outcome)
    except CannotDrawError as reason:
        body = join(preformatted(str(outcome)), aside(str(reason)))
    return printable(str(render("cell.html", body=body)))


def report_html(outcome: object, *, include: Any = (), title: str | None = None, **options: Any) -> str:
    """One self-contained page. `include` lists further results, each of which gets a section."""
    _load_views()
    known = [*list(inspect.signature(document.dispatch(type(outcome))).parameters)[1:], "include", "title"]
    for option in options:
        if option not in known:
            raise PLRError(f"This report has no option {option!r}. {suggest(option, known)}")
    extras = include if isinstance(include, list | tuple) else [include]
    added = [extra if isinstance(extra, Section) else chapter(extra) for extra in extras]
    whole = document(outcome, **options)
    whole = replace(whole, title=title or whole.title, sections=_appendices_last([*whole.sections, *added]))
    return printable(str(render("page.html", document=whole, terms_in=terms_in, version=__version__)))


def write_report(outcome: object, path: PathLike, **options: Any) -> Path:
    check_outputs((path, REPORT))
    return write_text(path, report_html(outcome, **options), REPORT)


def write_tables(outcome: Any, path: PathLike) -> Path:
    from plr_notebook.report.owner_tables import sheets_of
    from plr_notebook.report.workbook import save_workbook

    return save_workbook(sheets_of(outcome), path)


def _appendices_last(sections: Iterable[Section]) -> tuple[Section, ...]:
    return tuple(sorted(sections, key=lambda section: section.is_appendix))


@cache
def _load_views() -> None:
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        import_module(f"{__package__}.{module.name}")
