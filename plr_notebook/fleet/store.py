"""The output folder: results in Parquet files, written as they arrive and merged as they pile up."""

import os
import time
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from plr_notebook import __version__
from plr_notebook.core.errors import PLRError
from plr_notebook.core.files import PathLike, atomic_path, check_format_version
from plr_notebook.fleet.locations import is_url
from plr_notebook.fleet.neighbours.daily import COLUMNS as DAILY
from plr_notebook.fleet.work import RELATIVE, WHOLE, Row

FORMAT_VERSION = 4

_TEXT = ("name", "channel", "key", "recipe_key", "reason", "grade", "technology", "findings", "yearly")
# The columns that came with each version.
_ADDED = {2: ["verdict", "cautions"], 3: RELATIVE, 4: ["attention", "release", *DAILY]}
_NUMBERS = (
    *("plr", "low", "high", "as_measured", "steps_percent", "years", "age_years", "latitude", "longitude"),
    *("capacity_kw", "energy_kwh", "yield_kwh_kwp", "pr", "ghi_kwh_m2", "temp_air", "cpu_seconds"),
)
SCHEMA = pa.schema(
    [
        *((name, pa.string()) for name in (*_TEXT, *_ADDED[2])),
        *((name, pa.float64()) for name in _NUMBERS),
        ("tier", pa.int8()),
        ("has_plane", pa.bool_()),
        *((name, pa.bool_() if name == "outlier" else pa.float64()) for name in _ADDED[3]),
        *((name, pa.list_(pa.float32()) if name in DAILY[1:] else pa.string()) for name in _ADDED[4]),
    ],
    metadata={"format_version": str(FORMAT_VERSION)},
)
_IDENTITY = ["name", "recipe_key", "channel"]
_MOST_SMALL_FILES = 200
_UNNAMED_RELEASE = "0.1.0"  # it did not write its number
_LEAST_MOVE = 0.005  # %/year; less does not show in a rate's two decimals


class Store:
    """Results so far, oldest first. Without a folder they are only kept in memory.

    A file appears whole or not at all, and is deleted only once another holds its rows, so a kill loses nothing.
    """

    def __init__(self, out: PathLike | None) -> None:
        self.folder = None if out is None else made_folder(made_folder(out) / "results")
        self.notes: list[str] = []
        self._parts: list[tuple[Path | None, pa.Table]] = []
        for path in sorted(self.folder.glob("part-*.parquet")) if self.folder else ():
            self._load(path)
        self._settled = len(self._parts)
        self._earlier = self._joined(0).select([*_IDENTITY, "plr", "release"])  # as the folder was found

    def add(self, rows: Iterable[Row]) -> None:
        stamped = [{**row, "release": __version__} for row in rows]
        self._parts.append(self._written(pa.Table.from_pylist(stamped, SCHEMA)))
        if len(self._parts) - self._settled >= _MOST_SMALL_FILES:
            self._replace(self._settled, self._joined(self._settled))

    def current(self, keys: Mapping[str, str]) -> pd.DataFrame:
        """The newest rows of the named systems, where they still have these keys."""
        rows = self._newest()
        return rows[rows["key"] == rows["name"].map(keys)]

    def note_revisions(self, keys: Mapping[str, str], recipe_keys: Mapping[str, str]) -> None:
        """Say how the rates of another release changed when they were computed again.

        `recipe_keys` gives the present key of a recipe for the key that it had in any release.
        """
        old = self._earlier.filter(pc.field("channel") == WHOLE).to_pandas()
        old = old.assign(recipe_key=old["recipe_key"].map(recipe_keys)).dropna(subset="recipe_key")
        old = old.drop_duplicates(_IDENTITY, keep="last").fillna({"release": _UNNAMED_RELEASE})
        if (old := old[old["release"] != __version__]).empty:
            return
        new = self.current(keys).loc[lambda rows: rows["release"] == __version__]
        both = old.merge(new, on=_IDENTITY, suffixes=("_then", "")).set_index("name")
        if len(both):
            self.notes.append(_revisions(both))

    def tidy(self) -> None:
        """Merge everything into one file, without the rows that newer ones have replaced."""
        if len(self._parts) > 1:
            self._replace(0, self._joined(0).take(self._newest().index.to_numpy()))

    def _newest(self) -> pd.DataFrame:
        rows = self._joined(0).to_pandas()
        latest = rows.groupby(["name", "recipe_key"])["key"].transform("last")
        return rows[rows["key"] == latest].drop_duplicates(_IDENTITY, keep="last")

    def _joined(self, first: int) -> pa.Table:
        return pa.concat_tables([SCHEMA.empty_table(), *(table for _, table in self._parts[first:])]).combine_chunks()

    def _replace(self, first: int, table: pa.Table) -> None:
        old, self._parts[first:] = self._parts[first:], [self._written(table)]
        self._settled = len(self._parts)
        for path, _ in old:
            if path:
                path.unlink(missing_ok=True)

    def _written(self, table: pa.Table) -> tuple[Path | None, pa.Table]:
        if self.folder is None:
            return None, table
        path = self.folder / f"part-{time.time_ns():020d}-{uuid.uuid4().hex[:8]}.parquet"
        with atomic_path(path) as scratch:
            pq.write_table(table, scratch, write_statistics=False)
        return path, table

    def _load(self, path: Path) -> None:
        try:
            with pq.ParquetFile(path) as file:
                table = file.read()
            version = int((table.schema.metadata or {})[b"format_version"])
            check_format_version(version, FORMAT_VERSION, f"results file {path}")
            for name in (name for since, names in _ADDED.items() if since > version for name in names):
                if name not in table.column_names:
                    table = table.append_column(name, pa.nulls(len(table), SCHEMA.field(name).type))
            self._parts.append((path, table.select(SCHEMA.names).cast(SCHEMA)))
        except PLRError:
            raise
        except (pa.ArrowException, OSError, KeyError, ValueError):
            self.notes.append(f"{path} is damaged, so the systems in it were analysed again. You can delete it.")


def _revisions(both: pd.DataFrame) -> str:
    releases = " and ".join(sorted(set(both["release_then"])))
    moves = (both["plr"] - both["plr_then"]).abs().loc[lambda move: move >= _LEAST_MOVE].groupby("name").max()
    is_rated_otherwise = (both["plr"].isna() != both["plr_then"].isna()).groupby("name").any()
    changes = [
        f"The rates of {len(moves):,} changed, by {moves.median():.2f} %/year at the median and by "
        f"{moves.max():.2f} at most ({moves.idxmax()})."
        if len(moves)
        else "No rate moved.",
        *[f"Another {is_rated_otherwise.sum():,} gained a rate or lost it."] * int(is_rated_otherwise.any()),
    ]
    head = (
        f"The results of {both.index.nunique():,} of the systems were from release {releases}, and are computed anew."
    )
    return " ".join([head, *changes])


def made_folder(folder: PathLike) -> Path:
    if not isinstance(folder, str | os.PathLike) or is_url(os.fspath(folder)):
        raise PLRError(f"The output folder must be a path on this machine, not {folder!r}. Copy it elsewhere after.")
    path = Path(folder).expanduser()
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise PLRError(f"Cannot make the folder {path}: {error.strerror}. Pick another path.") from None
    return path
