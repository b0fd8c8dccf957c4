"""Stored files: the guard that every output passes, TOML, and the format version that each one carries.

An output replaces only an earlier file of its own kind, never an input. It appears whole or not at all.
"""

import os
import re
import shutil
import stat
import tomllib
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from plr_notebook.core.errors import PLRError

PathLike = str | os.PathLike[str]

_HEAD = 1 << 20  # bytes by which a file's kind is told
_SETTINGS_SIZE = 20_000  # bytes; smaller files are saved as a slider moves, and must not wait for the disk
_LARGEST_TOML = 2 << 20  # bytes; a recipe with a thousand findings has a sixth of it
_PER_LOGGED_EVENT = 2 << 10  # further bytes for each event of a maintenance log, which may have 10,000 rows
_LARGEST_WITH_LOGS = 32 << 20
_DEEPEST_TOML = 20
_TOML_TEXT = re.compile(r"(\"{3}|'{3})(?s:.*?)(?:\1|\Z)|\"(?:[^\"\\\n]|\\.)*+\"?|'[^'\n]*+'?|#.*")  # strings, comments
_LONG_DOTTED_KEY = re.compile(rf"(?:\.[\w \t-]*+){{{_DEEPEST_TOML}}}[=\].]")

_Identity = tuple[int, int, int, int]
_inputs: set[_Identity] = set()
_outputs: dict[_Identity, str] = {}


@dataclass(frozen=True)
class FileKind:
    """A kind of output, and how to tell an earlier one by its first bytes."""

    name: str
    recognises: Callable[[bytes], bool]
    feeds_analyses: bool = False  # it is written in order to be read, so having been read does not protect it


REPORT = FileKind("report", lambda head: b'<meta name="generator" content="plr-notebook' in head[:2000])
RUN = FileKind("saved run", lambda head: head.startswith(b"\x89HDF") and b"plr-notebook run" in head)


def toml_kind(name: str, recognises: Callable[[set[str]], bool]) -> FileKind:
    """A kind of TOML file, told by its keys other than format_version."""

    def by_keys(head: bytes) -> bool:
        try:
            return recognises(set(parse_toml(_decoded(head), name)) - {"format_version"})
        except ValueError:
            return False

    return FileKind(name, by_keys)


def note_input(path: PathLike) -> None:
    """Remember that a file was read as data, so that no output replaces it, under whatever name."""
    with suppress(OSError):
        _inputs.add(_identity(_expanded(path).stat()))


def check_outputs(*outputs: tuple[PathLike | None, FileKind], inputs: Iterable[PathLike | None] = ()) -> None:
    """Refuse, before any work is done, what writing these (path, kind) pairs would refuse after it."""
    for given in filter(None, inputs):
        note_input(given)
    planned: dict[str, FileKind] = {}
    for path, kind in outputs:
        if path is not None:
            target = _checked(path, kind)
            if earlier := planned.get(os.path.normcase(target)):
                raise PLRError(
                    f"The {earlier.name} and the {kind.name} would both go to {path}. Give each its own name."
                )
            planned[os.path.normcase(target)] = kind


@contextmanager
def atomic_path(path: PathLike, kind: FileKind | None = None) -> Iterator[Path]:
    """Yield a scratch path that replaces `path`, with its permissions, only once the block has succeeded.

    Leave out `kind` only where the name is ours and not the user's, as in a cache.
    """
    target = _checked(path, kind)
    scratch = target.parent / f".{uuid.uuid4().hex}.tmp"
    with _refusing(path):
        try:
            scratch.touch(0o600 if target.exists() else 0o666)  # what replaces a private file is never public
            yield scratch
            if scratch.stat().st_size > _SETTINGS_SIZE:
                with scratch.open("r+b") as file:
                    os.fsync(file.fileno())  # or a power cut could leave neither the old file nor the new
            _keep_permissions(target, scratch)
            scratch.replace(target)
            if kind:
                _outputs[_identity(target.stat())] = kind.name
        finally:
            with suppress(OSError):
                scratch.unlink()


def cache_home() -> Path:
    """Where this user's system keeps what the package can make or fetch again."""
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    return Path(home).expanduser() / "plr-notebook"


def write_bytes(path: PathLike, content: bytes | memoryview, kind: FileKind | None = None) -> Path:
    """Write a file through the guard."""
    with atomic_path(path, kind) as scratch:
        scratch.write_bytes(content)
    return _expanded(path)


def write_text(path: PathLike, text: str, kind: FileKind | None = None) -> Path:
    """Write UTF-8 text through the guard."""
    return write_bytes(path, text.encode(errors="replace"), kind)


def _checked(path: PathLike, kind: FileKind | None) -> Path:
    """The real place of an output, behind any link, once it is known that writing there destroys nothing."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise PLRError(f"Cannot write to {path!r:.80}. Give the path of a file.")
    with _refusing(path):
        given = _expanded(path)
        if given.exists():
            _check_replaceable(given, kind)
        target = Path(os.path.realpath(given))
        if not target.parent.is_dir():
            raise PLRError(f"Cannot write {path}: there is no folder {target.parent}. Create it, or pick another.")
        if not os.access(target.parent, os.W_OK | os.X_OK):
            raise PLRError(f"Cannot write {path}: you may not write in {target.parent}. Pick another folder.")
    return target


def _check_replaceable(path: Path, kind: FileKind | None) -> None:
    found = path.stat()
    if not stat.S_ISREG(found.st_mode):
        what = "a folder" if stat.S_ISDIR(found.st_mode) else "not an ordinary file"
        raise PLRError(f"Cannot write {path}: it is {what}. Give the name of a file.")
    if not os.access(path, os.W_OK):
        raise PLRError(f"Cannot write {path}: it is read-only. Pick another name.")
    if kind is None or not found.st_size:
        return
    with path.open("rb") as file:
        head = file.read(_HEAD)
        file.seek(max(len(head), found.st_size - 4096))  # a PDF names its maker at its end
        is_alike = kind.recognises(head + file.read())
    is_own = _outputs.get(_identity(found)) == kind.name
    if _identity(found) in _inputs and not (is_alike and (is_own or kind.feeds_analyses)):
        raise PLRError(f"The {kind.name} would overwrite {path}, which is one of your inputs. Pick another name.")
    if not (is_alike or is_own):
        raise PLRError(
            f"The {kind.name} would overwrite {path}, which is a file of another kind. "
            "Pick another name, or move that file away."
        )


def _expanded(path: PathLike) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib raises for a name such as ~old.html)


def _identity(found: os.stat_result) -> _Identity:
    return found.st_dev, found.st_ino, found.st_size, found.st_mtime_ns


def _keep_permissions(old: Path, new: Path) -> None:
    """Owner, group, mode and access lists, as far as this user and this file system allow."""
    if not old.exists():
        return
    found = old.stat()
    for owner in ((-1, found.st_gid), (found.st_uid, -1)) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(new, *owner)
    with suppress(OSError):
        shutil.copystat(old, new)
    with suppress(OSError):
        os.utime(new)


@contextmanager
def _refusing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise PLRError(
            f"Cannot write {path}: {error.strerror or error}. Put that right, or pick another path."
        ) from error


def parse_toml(text: str, what: str) -> dict[str, Any]:
    """TOML of a size and depth that settings can have."""
    too_deep = PLRError(f"The {what} is nested more than {_DEEPEST_TOML} deep. Check that it is the right file.")
    too_long = PLRError(f"The {what} has a whole number of more than 18 digits. Correct it.")
    if _is_too_large(text):
        raise PLRError(f"The {what} is larger than {_LARGEST_TOML >> 20} MB. Check that it is the right file.")
    if _LONG_DOTTED_KEY.search(_TOML_TEXT.sub("", text)):  # tomllib takes minutes over one
        raise too_deep
    try:
        parsed = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise PLRError(f"The {what} is not valid TOML: {error!s:.300}. Correct that line.") from None
    except RecursionError:
        raise too_deep from None
    except ValueError:
        raise too_long from None
    level: list[Any] = [parsed]
    for _ in range(_DEEPEST_TOML):
        if any(isinstance(value, int) and value.bit_length() > 64 for value in level):
            raise too_long
        nests = (
            value.values() if isinstance(value, dict) else value for value in level if isinstance(value, dict | list)
        )
        level = [value for nest in nests for value in nest]
    if level:
        raise too_deep
    return parsed


def loadable(text: str, what: str) -> str:
    """TOML that is about to be saved, unless it would be refused when it is opened."""
    if _is_too_large(text):
        raise PLRError(f"The {what} would be too large to open again. Shorten the maintenance log, or remove pins.")
    return text


def _is_too_large(text: str) -> bool:
    return len(text) > min(_LARGEST_TOML + _PER_LOGGED_EVENT * text.count("logged = true"), _LARGEST_WITH_LOGS)


def read_toml(path: PathLike, what: str) -> dict[str, Any]:
    try:
        with _expanded(path).open("rb") as file:
            text = _decoded(file.read(2 * _LARGEST_WITH_LOGS + 4))
    except OSError as error:
        raise PLRError(f"Cannot open the {what} {path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise PLRError(f"The {what} {path} is not UTF-8 text. Save it as TOML in UTF-8.") from None
    return parse_toml(text, f"{what} {path}")


def _decoded(raw: bytes) -> str:
    # Windows editors add byte-order marks, and PowerShell writes UTF-16.
    return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")


def check_format_version(found: object, newest: int, what: str) -> None:
    """Refuse a stored format that this release does not know."""
    if not isinstance(found, int) or isinstance(found, bool) or found < 1:
        raise PLRError(f"The {what} has format_version {found!r}. It should be a whole number, such as {newest}.")
    if found > newest:
        raise PLRError(
            f"The {what} has format version {found}, and this release reads up to {newest}. Upgrade plr-notebook."
        )
