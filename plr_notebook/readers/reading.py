"""How a file was read: kept with the dataset, and shown as a short table."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import xarray as xr
from markupsafe import Markup

from plr_notebook.core.dataset import VARIABLES
from plr_notebook.core.errors import PLRError, printable
from plr_notebook.core.files import check_format_version
from plr_notebook.core.finding import Finding, with_findings
from plr_notebook.core.html_table import html_table
from plr_notebook.core.timeline import timeline_of

FORMAT_VERSION = 1
HEADINGS = ("what", "column", "unit", "how")
_VIEW = Markup(
    "<style>table.plr-reading.plr-reading :is(th, td) {{ text-align: left; }}</style>"
    '<div class="tex2jax_ignore mathjax_ignore"><p><b>{}</b></p>{}<ul>{}</ul></div>'
)

Row = tuple[str, str, str, str]
Undo = dict[str, Any]  # what reverses a repair: `how`, and its numbers


class UnreadableError(PLRError):
    """A refusal of a source whose columns are known, so that a form can offer them."""

    def __init__(self, message: str, columns: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.columns = columns


@dataclass(frozen=True, repr=False)
class Reading:
    """Which column became what, on which clock, and what was left out.

    Attributes
    ----------
    source : str
        The file's name.
    rows : int
        In the source.
    columns : tuple[str, ...]
        All of the source's, used or not.
    timezone : str
        The zone that the timestamps were read in.
    label : str
        The part of its interval that a timestamp marks.
    decisions : tuple[Row, ...]
        The rows of `table`.
    dropped : Mapping[str, int]
        Reason → rows.
    notes : tuple[str, ...]
        What was assumed, modelled or left out.
    """

    source: str
    rows: int
    columns: tuple[str, ...]
    timezone: str
    label: str
    decisions: tuple[Row, ...]
    dropped: Mapping[str, int]
    notes: tuple[str, ...]

    @property
    def table(self) -> pd.DataFrame:
        """One row for each decision: what, column, unit, how."""
        return pd.DataFrame(list(self.decisions), columns=list(HEADINGS))

    def __repr__(self) -> str:
        rows = [HEADINGS, *self.decisions]
        widths = [max(len(row[position]) for row in rows) for position in range(len(HEADINGS))]
        lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
        return "\n".join([self._title(), *lines, *self._remarks()])

    def _repr_html_(self) -> str:
        remarks = Markup().join(Markup("<li>{}</li>").format(remark) for remark in self._remarks())
        return str(_VIEW.format(self._title(), html_table(self.decisions, HEADINGS, kind="reading"), remarks))

    def _title(self) -> str:
        return f"{self.source}: {self.rows:,} rows"

    def _remarks(self) -> list[str]:
        return [*(f"Dropped {counted(rows, 'row')}: {reason}." for reason, rows in self.dropped.items()), *self.notes]


@dataclass
class ReadingLog:
    """What the stages of one reading decide, gathered as they go."""

    source: str = "the Dataset"
    rows: int = 0
    columns: tuple[str, ...] = ()
    timezone: str = "UTC"
    label: str = "start"
    decisions: list[Row] = field(default_factory=list)
    dropped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    repairs: list[tuple[str, float, str, str, str, str]] = field(default_factory=list)
    undos: dict[str, Undo] = field(default_factory=dict)  # by the repair's message
    blank: dict[str, tuple[str, str]] = field(default_factory=dict)  # no values: name → variable and family

    @classmethod
    def of(cls, ds: xr.Dataset) -> "ReadingLog":
        """The log of a dataset that is in our form already, to carry on with."""
        if "reading" in ds.attrs:
            old = reading_of(ds)
            facts = (old.source, old.rows, old.columns, old.timezone, old.label)
            return cls(*facts, list(old.decisions), Counter(old.dropped), list(old.notes))
        names = tuple(map(str, ds.data_vars))
        decisions = [(name, name, VARIABLES[name][0], "our name") for name in names if name in VARIABLES]
        return cls(rows=ds.sizes["time"], columns=names, decisions=decisions)

    def decide(self, what: str, column: str, unit: str, how: str) -> None:
        self.decisions.append((what, printable(column), unit, how))

    def drop(self, reason: str, rows: int) -> None:
        if rows:
            self.dropped[reason] += int(rows)

    def note(self, text: str) -> None:
        self.notes.append(text)

    def find(
        self,
        kind: str,
        message: str,
        action: str,
        *,
        size: float,
        unit: str,
        channel: str = "power",
        undo: Undo | None = None,
    ) -> None:
        """A note that also reaches the result of an analysis, as a finding."""
        self.note(f"{message} {action}")
        self.repairs.append((kind, float(size), unit, message, action, channel))
        if undo:
            self.undos[message] = undo

    def absorb(self, other: "ReadingLog") -> None:
        self.decisions += other.decisions
        self.dropped += other.dropped
        self.notes += other.notes
        self.repairs += other.repairs
        self.undos |= other.undos


def reading_of(ds: xr.Dataset) -> Reading:
    """How `plr.read` read the data of this dataset.

    Parameters
    ----------
    ds : xarray.Dataset
        From `plr.read`.

    Returns
    -------
    Reading
        Which column became what, in which unit and time zone, and which rows were dropped.

    Examples
    --------
    >>> plr.reading_of(plr.example()).timezone
    'America/Denver'
    """
    if "reading" not in getattr(ds, "attrs", {}):
        raise PLRError("This dataset has no reading, because plr.read did not make it. Read a file first.")
    stored = json.loads(ds.attrs["reading"])
    check_format_version(stored.pop("format_version", None), FORMAT_VERSION, "reading")
    tuples = {key: tuple(stored[key]) for key in ("columns", "notes")}
    return Reading(**{**stored, **tuples, "decisions": tuple(tuple(row) for row in stored["decisions"])})


def with_log(ds: xr.Dataset, log: ReadingLog) -> xr.Dataset:
    """The dataset with its reading, and with the repairs as findings that span the record."""
    decisions, notes = tuple(dict.fromkeys(log.decisions)), tuple(dict.fromkeys(map(printable, log.notes)))
    reading = Reading(log.source, log.rows, log.columns, log.timezone, log.label, decisions, log.dropped, notes)
    ds = ds.assign_attrs(reading=json.dumps({"format_version": FORMAT_VERSION, **vars(reading)}))
    if not log.repairs:
        return ds
    timeline, ds = timeline_of(ds), with_undos(ds, log.undos)
    return with_findings(
        ds, (Finding(each[0], timeline.start, timeline.end, *each[1:]) for each in dict.fromkeys(log.repairs))
    )


def undos_of(ds: xr.Dataset) -> dict[str, Undo]:
    if "repairs" not in ds.attrs:
        return {}
    stored = json.loads(ds.attrs["repairs"])
    check_format_version(stored.get("format_version"), FORMAT_VERSION, "record of the reader's repairs")
    return dict(stored["undo"])


def with_undos(ds: xr.Dataset, undos: Mapping[str, Undo]) -> xr.Dataset:
    stored = {"format_version": FORMAT_VERSION, "undo": {**undos_of(ds), **undos}}
    return ds.assign_attrs(repairs=json.dumps(stored)) if undos else ds


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: list[str] | tuple[str, ...], most: int = 4) -> str:
    """Quoted names for a message, cut short when they are many or long."""
    shown = ", ".join(repr(name if len(name) <= 80 else f"{name[:77]}...") for name in names[:most])
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")
