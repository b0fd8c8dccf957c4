"""Whatever users pass for a source, to tables: paths, patterns, folders, open files, archives and frames."""

import bz2
import glob
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import IO, Any, TypeAlias

import pandas as pd
import xarray as xr

from plr_notebook.core.errors import PLRError, suggest
from plr_notebook.core.files import note_input
from plr_notebook.readers import size_limits
from plr_notebook.readers.options import ReadingOptions
from plr_notebook.readers.reading import ReadingLog, counted
from plr_notebook.readers.source.delimited import as_utf8, read_delimited
from plr_notebook.readers.source.frames import from_dataset, from_frame, from_parquet, open_netcdf
from plr_notebook.readers.source.json_series import is_json, read_json
from plr_notebook.readers.source.solar_log import SETTINGS, devices_in, is_history, with_devices
from plr_notebook.readers.source.workbook import WORKBOOK_STARTS, read_workbook
from plr_notebook.readers.table import NoTableError, Table, stacked, unique_names
from plr_notebook.readers.table.reshape import with_time_in_rows

Source: TypeAlias = (
    str | os.PathLike[str] | IO[Any] | bytes | pd.DataFrame | pd.Series | xr.Dataset | list[Any] | tuple[Any, ...]
)

_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_NETCDF = (b"\x89HDF", b"CDF\x01", b"CDF\x02")
_NO_TABLES = {b"%PDF-": "a PDF document", b"\x89PNG": "a picture", b"\xff\xd8\xff": "a picture"}
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}
_NESTING = 3  # archives within archives
_CHUNK = 1 << 24


def tables_in(source: Source, options: ReadingOptions, log: ReadingLog) -> list[Table]:
    """The source's tables, with those of one layout joined."""
    tables: list[Table] = []
    skipped: list[NoTableError] = []
    devices: dict[int, str] = {}
    for name, content in _Opener().contents(source):
        if isinstance(content, bytes) and b"WRInfo[" in content[:50_000] and not is_history(content):
            devices |= devices_in(content)
            continue
        try:
            tables += map(with_time_in_rows, _tables(name, content, options, log))
        except NoTableError as refusal:
            skipped.append(refusal)
    if not tables:
        raise (
            skipped[0]
            if skipped
            else PLRError("The source holds no files of data. Pass a path, a file or a DataFrame.")
        )
    if skipped:
        log.note(f"Skipped {counted(len(skipped), 'file')} without data. {skipped[0]}")
    names = unique_names(table.name for table in tables)
    tables = [with_devices(replace(table, name=name), devices, log) for table, name in zip(tables, names, strict=True)]
    return stacked(tables)


def dataset_in(source: object) -> xr.Dataset | None:
    """The source as a Dataset, if it is one or the path of a NetCDF file."""
    if isinstance(source, str | os.PathLike) and str(source).lower().endswith(".nc"):
        contents = list(_Opener().contents(source))
        if len(contents) == 1 and contents[0][1][:4] in _NETCDF:
            return open_netcdf(contents[0][1], contents[0][0])
    return source if isinstance(source, xr.Dataset) else None


def _tables(name: str, content: Any, options: ReadingOptions, log: ReadingLog) -> list[Table]:
    if isinstance(content, pd.DataFrame | pd.Series):
        return [from_frame(content)]
    if isinstance(content, xr.Dataset):
        return [from_dataset(content)]
    if content.startswith(b"PAR1"):
        return [from_parquet(content, name)]
    if content.startswith(_NETCDF):
        return [from_dataset(open_netcdf(content, name), name)]
    if content.startswith(WORKBOOK_STARTS):
        return read_workbook(content, name, options.sheet, log)
    if kind := next((kind for magic, kind in _NO_TABLES.items() if content.startswith(magic)), None):
        raise NoTableError(f"{name} is {kind}, not a table. Export the data as CSV or Excel.")
    text = as_utf8(content, name, options.encoding)
    return [read_json(text, name) if is_json(text) else read_delimited(text, name, options, log)]


@dataclass
class _Opener:
    """Yields one file at a time, and counts them all against the limits."""

    files: int = 0
    packed: int = 0
    unpacked: int = 0

    def contents(self, source: object) -> Iterator[tuple[str, Any]]:
        if isinstance(source, list | tuple | set | Iterator) and not hasattr(source, "read"):
            for each in sorted(source, key=str) if isinstance(source, set) else source:
                yield from self.contents(each)
        elif isinstance(source, pd.DataFrame | pd.Series | xr.Dataset):
            yield "", source
        elif isinstance(source, xr.DataArray):
            yield "", source.to_dataset(name=source.name or "power")
        elif isinstance(source, str | os.PathLike):
            paths = paths_of(str(source))
            settings = paths[0].with_name(SETTINGS)  # says which of a Solar-Log's devices are inverters
            paths += [settings] * (paths[0].suffix == ".js" and settings not in paths and os.access(settings, os.R_OK))
            size_limits.check_files(self.files + len(paths))
            for path in paths:
                yield from self._unpacked(path.name, self._read(path), 0)
        elif isinstance(source, bytes | bytearray | memoryview):
            yield from self.contents(io.BytesIO(source))
        elif hasattr(source, "read"):
            if isinstance(getattr(source, "name", None), str):
                note_input(source.name)  # type: ignore[attr-defined]
            name = Path(str(getattr(source, "name", "the file"))).name
            yield from self._unpacked(name, self._drain(source, name), 0)
        else:
            raise PLRError(
                f"Cannot read a {type(source).__name__}. Pass a path, a list of paths, an open file or a DataFrame."
            )

    def _read(self, path: Path) -> bytes:
        try:
            self.packed += path.stat().st_size
            size_limits.check_bytes(self.packed, path.name)
            note_input(path)
            return path.read_bytes()
        except OSError as error:
            raise PLRError(f"Cannot open {path}: {error.strerror}. Close it elsewhere, or check the path.") from None

    def _drain(self, file: Any, name: str) -> bytes:
        """All of an open file, which is left where it stood if it can be."""
        try:
            file = getattr(file, "buffer", file) if getattr(file, "seekable", bool)() else file
            stood = file.tell() if getattr(file, "seekable", bool)() else None
            if stood is not None:
                file.seek(0)
            raw = self._limited(file, name)
            if stood is not None:
                file.seek(stood)
        except PLRError:
            raise
        except (OSError, ValueError) as error:
            raise PLRError(f"Cannot read {name}: {error}. Open it with mode 'rb', or pass its path.") from None
        return raw

    def _limited(self, file: Any, name: str, packed: io.BytesIO | None = None) -> bytes:
        """All that a stream holds. `packed` is what it unpacks from, if it does."""
        whole = io.BytesIO()
        while chunk := file.read(_CHUNK):
            self.unpacked += whole.write(chunk.encode("utf-8", "replace") if isinstance(chunk, str) else chunk)
            size_limits.check_bytes(self.unpacked, name, unpacked=bool(packed))
            size_limits.check_packing(whole.tell(), (packed or whole).tell(), name)
        return whole.getvalue()

    def _unpacked(self, name: str, raw: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
        self.files += 1
        size_limits.check_files(self.files)
        if depth > _NESTING:
            raise PLRError(f"{name} is packed more than {_NESTING} times over. Unpack it first.")
        opener = next((opener for magic, opener in _COMPRESSED.items() if raw.startswith(magic)), None)
        try:
            if opener:
                packed = io.BytesIO(raw)
                inner = self._limited(opener(packed), name, packed)
                yield from self._unpacked(PurePosixPath(name).stem, inner, depth + 1)
            elif raw.startswith(b"PK\x03\x04"):
                yield from self._members(name, raw, depth)
            else:
                yield name, raw
        except PLRError:
            raise
        except (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error, lzma.LZMAError) as error:
            raise PLRError(f"Cannot unpack {name}: {error}. Download it again, or unpack it yourself.") from None

    def _members(self, name: str, raw: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        size = sum(member.file_size for member in archive.infolist())
        size_limits.check_bytes(self.unpacked + size, name, unpacked=True)
        size_limits.check_packing(size, len(raw), name)
        if _WORKBOOK_PARTS & set(archive.namelist()):
            yield name, raw
            return
        size_limits.check_files(self.files + len(archive.infolist()))
        for member in sorted(archive.namelist()):
            if not member.endswith("/") and not _is_hidden(PurePosixPath(member).name):
                yield from self._unpacked(member, self._limited(archive.open(member), name), depth + 1)


def paths_of(text: str) -> list[Path]:
    """The files that a path, a folder or a pattern stands for."""
    if "://" in text[:12]:
        raise PLRError(f"{text} is an address, and only local files are read. Download it first.")
    try:
        path = Path(text).expanduser()
        if path.is_file():
            return [path]
        found = path.iterdir() if text and path.is_dir() else map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
        paths = sorted(
            each for each in found if each.is_file() and not _is_hidden(each.name) and each.suffix != ".toml"
        )
        if not paths:
            _try_folders(path)
        beside = [each.name for each in path.parent.iterdir()] if not paths and path.parent.is_dir() else []
    except PermissionError:
        raise PLRError(
            f"You have no permission to open {text[:200]!r} or a folder on the way to it. "
            "Ask its owner for access, or copy the files elsewhere."
        ) from None
    except (OSError, ValueError, RuntimeError):
        paths, beside = [], []
    if not paths:
        near = suggest(Path(text).name, beside)
        hint = near if near.startswith("Did") else "Check the path."
        raise PLRError(
            f"There is no file at {text[:200]!r}. {'Pass text as io.StringIO(text).' if chr(10) in text else hint}"
        )
    return paths


def _try_folders(path: Path) -> None:
    """Looking for files in a folder that is closed to us finds none, where entering it gives the reason."""
    for folder in (*reversed(path.parents), path):
        with suppress(FileNotFoundError, NotADirectoryError):
            os.stat(f"{folder}{os.sep}.")  # noqa: PTH116


def _is_hidden(name: str) -> bool:
    """What macOS and an open Excel leave beside a file."""
    return name.startswith((".", "~$"))
