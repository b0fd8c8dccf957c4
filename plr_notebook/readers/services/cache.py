"""Downloaded years on disk, byte for byte as the service sent them."""

import datetime as dt
import hashlib
import time
from pathlib import Path

from plr_notebook.core.errors import PLRError
from plr_notebook.core.files import PathLike, cache_home

FORMAT_VERSION = 1  # part of each file's name; raise it when a request changes

_FINAL_AFTER = dt.timedelta(days=100)  # ERA5 replaces its preliminary data within about three months
_PROVISIONAL_SECONDS = 86_400


def cache_folder(folder: PathLike | None) -> Path:
    path = cache_home() / "weather" if folder is None else Path(folder).expanduser()
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise PLRError(f"Cannot create the weather cache {path}: {error.strerror}. Give another as cache=.") from None
    return path


def cache_name(service: str, url: str, latitude: float, longitude: float, year: int, horizon: bool = True) -> str:
    origin = hashlib.sha256(url.rstrip("/").encode()).hexdigest()[:8]
    return f"{service}_{latitude:.4f}_{longitude:.4f}_{year}_{origin}{'' if horizon else '_flat'}_v{FORMAT_VERSION}"


def cached(path: Path, year: int) -> bytes | None:
    """The stored file, unless it is over a day old and was fetched while its year could still change."""
    final = (dt.datetime(year + 1, 1, 1, tzinfo=dt.UTC) + _FINAL_AFTER).timestamp()
    try:
        fetched = path.stat().st_mtime
        return path.read_bytes() if fetched > final or time.time() - fetched < _PROVISIONAL_SECONDS else None
    except OSError:
        return None
