"""The regions' results in the output folder: a Parquet file for each region, named after all that it depends on."""

from collections.abc import Collection
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from plr_notebook.core.errors import PLRError
from plr_notebook.core.files import atomic_path, check_format_version
from plr_notebook.fleet.store import FORMAT_VERSION, made_folder
from plr_notebook.fleet.work import Row

_TEXT = ("name", "note", "neighbour_weights", "anchor", "verdict", "cautions", "findings", "attention", "first_day")
_NUMBERS = (
    "plr",
    "low",
    "high",
    "relative",
    "relative_low",
    "relative_high",
    "common",
    "common_error",
    "steps_percent",
)
SCHEMA = pa.schema(
    [
        *((name, pa.string()) for name in _TEXT),
        *((name, pa.float64()) for name in _NUMBERS),
        ("outlier", pa.bool_()),
        *((name, pa.list_(pa.float32())) for name in ("ratio", "fitted")),
    ],
    metadata={"format_version": str(FORMAT_VERSION)},
)


def as_table(rows: list[Row]) -> pa.Table:
    # Where pandas has left a text blank, it is NaN.
    blank = [{name: None for name in _TEXT if not isinstance(row.get(name), str)} for row in rows]
    return pa.Table.from_pylist([row | more for row, more in zip(rows, blank, strict=True)], SCHEMA)


class RegionStore:
    """Without a folder, nothing is kept."""

    def __init__(self, out: Path | None) -> None:
        self._folder = out and made_folder(out / "regions")

    def get(self, key: str) -> pa.Table | None:
        """None if the region is new, or its file is damaged."""
        if self._folder is None:
            return None
        path = self._folder / f"region-{key}.parquet"
        try:
            with pq.ParquetFile(path) as file:
                table = file.read()
            version = int((table.schema.metadata or {})[b"format_version"])
            check_format_version(version, FORMAT_VERSION, f"results file {path}")
            return table.select(SCHEMA.names).cast(SCHEMA)
        except PLRError:
            raise
        except (pa.ArrowException, OSError, KeyError, ValueError):
            return None

    def put(self, key: str, table: pa.Table) -> None:
        if self._folder:
            with atomic_path(self._folder / f"region-{key}.parquet") as scratch:
                pq.write_table(table, scratch, write_statistics=False)

    def keep_only(self, keys: Collection[str]) -> None:
        for path in self._folder.glob(f"region-{'[0-9a-f]' * 32}.parquet") if self._folder else ():
            if path.stem.removeprefix("region-") not in keys:
                path.unlink(missing_ok=True)
