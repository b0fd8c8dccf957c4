"""Change several files of a folder at once: all of them or none, wherever the program is killed.

The new files are written into a scratch folder, and one rename makes that the folder `.saved`. From then on they
count. They are then moved to their places one by one, and until that is done `read` takes them from `.saved`.
"""

import shutil
import uuid
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from plr_notebook.core.errors import PLRError
from plr_notebook.core.files import write_bytes

PENDING = ".saved"

Folder = Path | zipfile.Path


def read(folder: Folder, name: str) -> bytes | None:
    """A file's content as it was last saved, or None if there is no such file."""
    for path in (folder / PENDING / name, folder / name):
        try:
            return path.read_bytes()
        except (FileNotFoundError, NotADirectoryError, KeyError):
            continue
        except (OSError, ValueError) as error:
            raise PLRError(f"Cannot open {path}: {getattr(error, 'strerror', error)}.") from None
    return None


def write(folder: Path, files: Mapping[str, bytes]) -> None:
    """Save these files, by their paths in the folder."""
    finish(make_folder(folder))
    scratch = folder / f".saving-{uuid.uuid4().hex}"
    try:
        scratch.mkdir(0o700)
        for name, content in files.items():
            write_bytes(make_folder((scratch / name).parent) / Path(name).name, content)
        scratch.rename(folder / PENDING)  # it fails while another program's files wait there
    except OSError as error:
        raise PLRError(f"Cannot write in {folder}: {error.strerror}.") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    finish(folder)


def finish(folder: Path) -> None:
    """Move the files of the last save to their places, if any are left."""
    pending = folder / PENDING
    for path in sorted(pending.rglob("*"), reverse=True):  # a folder comes after what it holds
        target = folder / path.relative_to(pending)
        with suppress(FileNotFoundError):  # another workbench has just done the same
            if path.is_dir():
                path.rmdir()
            else:
                write_bytes(make_folder(target.parent) / target.name, path.read_bytes())
                path.unlink()
    with suppress(OSError):
        pending.rmdir()


def make_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        raise PLRError(f"Cannot make the folder {folder}: {getattr(error, 'strerror', error)}. Pick another.") from None
    return folder
