"""Several datasets in one compressed NetCDF-4 file, written atomically and read with distrust."""

import hashlib
import io
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from plr_notebook.core.errors import PLRError
from plr_notebook.core.files import RUN, PathLike, write_bytes
from plr_notebook.core.site_coordinate import (
    carries_site,
    site_of,
    with_site_coordinate,
)

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MOST_VALUES = 2**31
_COMPRESSED = {"zlib": True, "complevel": 4, "shuffle": True, "fletcher32": True, "_FillValue": None}
# HDF5 checks only parts of a file, and can hang on damage to the rest. It ignores what follows its last
# byte, so a digest of the whole goes there. A tool that edits the file drops it, and the file still opens.
_SEAL = b"\nsha256 "
_SEAL_LENGTH = len(_SEAL) + 64


def write_groups(path: PathLike, groups: Mapping[str, xr.Dataset], attrs: Mapping[str, Any]) -> Path:
    """Write each dataset as a group, and `attrs` at the root."""
    storable = {f"/{name}": _with_attrs(ds, _as_attribute) for name, ds in groups.items()}
    encoding = {
        group: {
            name: _COMPRESSED for name, column in ds.variables.items() if column.dims and column.dtype.kind in "fiubM"
        }
        for group, ds in storable.items()
    }
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **storable})
    content = as_bytes(tree, encoding=encoding)
    return write_bytes(path, content + _SEAL + hashlib.sha256(content).hexdigest().encode(), RUN)


def as_bytes(data: xr.Dataset | xr.DataTree, **options: Any) -> bytes:
    """The content of a NetCDF-4 file. It is made in memory, since HDF5 kills the process when a write to disk fails."""
    return bytes(data.to_netcdf(engine="h5netcdf", **options))


def read_bytes(path: PathLike, what: str) -> io.BytesIO:
    """The file in memory, once it is known to be NetCDF-4 and as it was written."""
    try:
        with Path(path).expanduser().open("rb") as file:
            raw = file.read(len(_SIGNATURE))
            raw += file.read() if raw == _SIGNATURE else b""
    except OSError as error:
        raise PLRError(f"Cannot open the {what} {path}: {error.strerror}. Check the path.") from None
    if not raw.startswith(_SIGNATURE):
        raise foreign(path, what)
    body, seal = memoryview(raw)[:-_SEAL_LENGTH], raw[-_SEAL_LENGTH:]
    if seal.startswith(_SEAL) and seal != _SEAL + hashlib.sha256(body).hexdigest().encode():
        raise damaged(path, what, "its checksum does not match")
    return io.BytesIO(raw)


def read_attrs(content: io.BytesIO) -> dict[str, Any]:
    """The attributes at the root."""
    import h5py

    with h5py.File(content) as file:
        return {key: _plain(value) for key, value in file.attrs.items()}


def read_groups(content: io.BytesIO) -> dict[str, xr.Dataset]:
    """Every group, by name, with its values exactly as they were written."""
    _check_self_contained(content)
    content.seek(0)
    with xr.open_datatree(content, engine="h5netcdf", mask_and_scale=False, decode_timedelta=False) as tree:
        groups = {name: _with_attrs(node.to_dataset().compute(), _plain) for name, node in tree.children.items()}
    return {name: _site_in_coords(ds) for name, ds in groups.items()}


def foreign(path: PathLike, what: str) -> PLRError:
    return PLRError(
        f"{path} is not a {what}. Give a file that result.save(...) wrote; monitoring data open with plr.read(...)."
    )


def damaged(path: PathLike, what: str, sign: str) -> PLRError:
    return PLRError(f"The {what} {path} is damaged: {sign}. Copy it again from its source, or run the analysis anew.")


def _check_self_contained(content: io.BytesIO) -> None:
    """HDF5 can point into other files on the reader's disk, and can claim more values than memory holds."""
    import h5py

    with h5py.File(content) as file:
        links: dict[str, object] = {}
        file.visititems_links(links.__setitem__)
        if not all(isinstance(link, h5py.HardLink) for link in links.values()):
            raise ValueError("it points to other files")
        arrays = [file[name] for name in links if isinstance(file[name], h5py.Dataset)]
        if any(array.external or array.is_virtual for array in arrays):
            raise ValueError("it points to other files")
        if sum(array.size or 0 for array in arrays) > _MOST_VALUES:
            raise ValueError("it claims more values than any record has")


def _site_in_coords(ds: xr.Dataset) -> xr.Dataset:
    """Earlier releases stored the site as an attribute alone.

    Data that they took out of a concatenation stay so: with the coordinate, a replay would cut their padding.
    """
    is_placed = "site" in ds.attrs and (carries_site(ds) or "system" not in ds.coords)
    return with_site_coordinate(ds, site_of(ds)) if is_placed else ds


def _with_attrs(ds: xr.Dataset, convert: Callable[[object], object]) -> xr.Dataset:
    """A copy with every attribute converted, and no memory of the file that it came from."""
    copy = ds.drop_encoding().copy(deep=False)
    for attrs in (copy.attrs, *(variable.attrs for variable in copy.variables.values())):
        attrs.update({key: convert(value) for key, value in attrs.items()})
    return copy


def _as_attribute(value: object) -> object:
    """NetCDF holds text and numbers. Anything else that a user attached is kept as JSON text."""
    is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    return value if is_number or isinstance(value, str) else json.dumps(value, default=str)


def _plain(value: object) -> object:
    value = value.item() if isinstance(value, np.generic | np.ndarray) and value.size == 1 else value
    return value.decode(errors="replace") if isinstance(value, bytes) else value
