"""Fleets whose systems share one container: an xarray Dataset, or a Parquet dataset with a system column."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import xarray as xr

from plr_notebook.core.dataset import site_of
from plr_notebook.core.errors import PLRError
from plr_notebook.core.site import Site
from plr_notebook.core.site_coordinate import SITE, without_site_coordinate
from plr_notebook.fleet import locations
from plr_notebook.fleet.system import Ready, SystemData
from plr_notebook.readers.read import read

PARQUET = (".parquet", ".pq", ".parq")
SYSTEM_COLUMNS = ("system", "system_id", "name")

_PARTITION = re.compile(rf"[/\\](?:{'|'.join(SYSTEM_COLUMNS)})=([^/\\]+)[/\\]")
_OUR_RESULTS = re.compile(r"results[/\\]part-\d{20}-\w{8}\.parquet$")  # the output folder may lie inside the dataset

Member = tuple[str, SystemData, dict[str, Any]]  # name, data, and what the container says of its site


@dataclass(frozen=True)
class ParquetRows:
    """One system's rows in some Parquet files: all of them, or those where `column` equals `value`."""

    files: tuple[str, ...]
    column: str = ""
    value: Any = None
    digest: str = ""  # of those rows, so that a change to another system's rows repeats nothing here

    def fingerprint(self) -> str:
        return self.digest or " ".join(map(locations.fingerprint, self.files))

    def scanned_again(self) -> SystemData | None:
        """With the digest of its rows as they are now, or None if they are gone."""
        if not self.digest:
            return self
        return next((source for name, source, _ in _scanned(list(self.files)) if name == str(self.value)), None)

    def read(self, site: Site, weather: Any) -> xr.Dataset:
        frame = pd.concat([self._rows(file) for file in self.files])
        described = [name for name in frame if name in (*SYSTEM_COLUMNS, *Site.model_fields)]
        return read(frame.drop(columns=described), site, weather=weather)

    def _rows(self, file: str) -> pd.DataFrame:
        with _parquet(file) as stream:
            return pq.read_table(stream, filters=[(self.column, "=", self.value)] if self.column else None).to_pandas()


def dataset_members(ds: xr.Dataset) -> Iterator[Member]:
    """Variables over `system` alone describe the sites, on top of each one's own site."""
    if "system" not in ds.dims or "time" not in ds.dims:
        raise PLRError(
            f"A fleet's dataset needs the dimensions system and time, and this has {', '.join(map(str, ds.dims))}. "
            "Rename them, or use plr.analyze for one system."
        )
    variables = without_site_coordinate(ds).variables
    described = {str(name): part.values for name, part in variables.items() if part.dims == ("system",)}
    names = described.pop("system", described.pop("name", range(ds.sizes["system"])))
    data = ds.drop_vars([*described, "system", "name"], errors="ignore")
    own = tuple(str(name) for name, part in data.data_vars.items() if {"system", "time"} <= set(part.dims))
    for position, name in enumerate(names):
        facts = {key: column[position] for key, column in described.items()}
        stated = {key: value for key, value in facts.items() if not pd.isna(value)}
        member = data.isel(system=position)
        if SITE in ds.coords and "system" in ds[SITE].dims:  # with its label, it is freed of the others' empty rows
            member = member.assign_coords(system=name)
        yield str(name), Ready(member, own), site_of(member).model_dump(exclude_unset=True) | stated


def parquet_columns(file: str) -> list[str]:
    with _parquet(file) as stream:
        return list(pq.read_schema(stream).names)


def parquet_members(location: str) -> Iterator[Member]:
    """Columns named after Site's fields describe the sites. In folders named system=NAME, data are not scanned."""
    files = [file for file in locations.files_at(location) if file.lower().endswith(PARQUET)]
    files = [file for file in files if not _OUR_RESULTS.search(file)]
    if not files:
        raise PLRError(f"{location} holds no Parquet files. Give a table of the systems, with name and path columns.")
    partitions = defaultdict(list)
    for file in files:
        found = _PARTITION.search(file)
        partitions[unquote(found[1]) if found else None].append(file)
    if None in partitions:
        yield from _scanned(partitions.pop(None))
    for name, own in partitions.items():
        yield str(name), ParquetRows(tuple(own)), _first_site(own[0])


def _first_site(file: str) -> dict[str, Any]:
    try:
        with _parquet(file) as stream:
            source = pq.ParquetFile(stream)
            columns = [name for name in source.schema_arrow.names if name in Site.model_fields]
            first = next(source.iter_batches(1, columns=columns), None) if columns else None
    except PLRError:
        return {}  # the worker meets the same fault, and it costs this system alone
    return dict(first.to_pylist()[0]) if first else {}


def _scanned(files: list[str]) -> Iterator[Member]:
    """Go through files that mix systems once, a batch at a time."""
    column = next((name for name in SYSTEM_COLUMNS if name in parquet_columns(files[0])), None)
    if column is None:
        raise PLRError(
            f"{files[0]} has no system column and no path column. Add one that names each row's system, "
            "or give a table of the systems, with name and path columns."
        )
    homes: dict[Any, dict[str, None]] = defaultdict(dict)
    sums: dict[Any, int] = defaultdict(int)
    sites: dict[Any, dict[str, Any]] = {}
    for file, frame in _batches(files, column):
        hashes = pd.util.hash_pandas_object(frame, index=False).to_numpy()
        described = [name for name in frame if name in Site.model_fields]
        for value, rows in frame.groupby(column, sort=False, observed=True).indices.items():
            homes[value][file] = None
            sums[value] = (sums[value] + int(hashes[rows].sum())) % 2**64
            if value not in sites:
                sites[value] = {name: frame[name].iloc[rows[0]] for name in described}
    header = " ".join(parquet_columns(files[0]))
    for value, site in sites.items():
        yield str(value), ParquetRows(tuple(homes[value]), column, value, f"{header} {sums[value]}"), site


def _batches(files: list[str], column: str) -> Iterator[tuple[str, pd.DataFrame]]:
    for file in files:
        with _parquet(file) as stream:
            source = pq.ParquetFile(stream)
            if column not in source.schema_arrow.names:
                raise PLRError(f"{file} has no {column} column, unlike the first file. Move it out of the dataset.")
            for batch in source.iter_batches():
                yield file, batch.replace_schema_metadata().to_pandas()


@contextmanager
def _parquet(file: str) -> Iterator[Any]:
    with locations.opened(file) as stream:
        try:
            yield stream
        except pa.ArrowException as error:
            raise PLRError(f"{file} is not a Parquet file, or is damaged ({error}). Write it again.") from None
