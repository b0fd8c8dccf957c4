import os
import subprocess
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from plr_notebook.core.errors import PLRError
from plr_notebook.core.files import atomic_path

DEFAULT_FOLDER = "plr-notebooks"
START_PAGE = "00_start_here.ipynb"
UPLOAD_LIMIT = 256 * 2**20  # bytes; Jupyter drops a larger message without a word, and its own limit is 10 MiB

_WORDS = f"Where the notebooks go ({DEFAULT_FOLDER} if left out), then options for Jupyter, such as --no-browser."


def lab(
    words: Annotated[list[str] | None, Argument(metavar="[FOLDER] [JUPYTER OPTIONS]", help=_WORDS)] = None,
    copy_only: Annotated[bool, Option("--copy-only", help="Copy the notebooks, and do not start JupyterLab.")] = False,
) -> None:
    """Copy the lessons and templates to a folder, and open JupyterLab on a page that says which to choose."""
    options = list(words or ())
    folder = Path(options.pop(0) if options and not options[0].startswith("-") else DEFAULT_FOLDER).expanduser()
    differing = copy_templates(folder)
    print(f"The notebooks are in {folder}.", flush=True)
    if differing:
        print(f"Left as they are: {', '.join(differing)}. Rename one to get a fresh copy.", flush=True)
    if not copy_only:
        _become([sys.executable, "-m", "jupyterlab", *jupyter_options(folder, options)])


lab.context_settings = {"ignore_unknown_options": True}  # type: ignore[attr-defined]


def templates() -> list[Path]:
    """A wheel holds them in the package, and a checkout beside it."""
    package = Path(__file__).resolve().parents[1]
    for folder in (package / "templates", package.parent / "notebooks"):
        if (folder / START_PAGE).is_file():
            return sorted(folder.glob("*.ipynb"))
    raise PLRError("This installation has no template notebooks. Install plr-notebook again.")


def copy_templates(folder: Path) -> list[str]:
    """Copy those that are missing. Returns the names of those that are there and differ."""
    differing = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for template in templates():
            copy = folder / template.name
            if not copy.exists():
                with atomic_path(copy) as scratch:
                    scratch.write_bytes(template.read_bytes())
            elif copy.read_bytes() != template.read_bytes():
                differing.append(template.name)
    except OSError as error:
        raise PLRError(f"Cannot put the notebooks in {folder}: {error.strerror}. Name another folder.") from None
    return differing


def jupyter_options(folder: Path, given: list[str]) -> list[str]:
    """Ours and the user's. Jupyter refuses an option that comes twice, so theirs replaces ours."""
    ours = [
        f"--ServerApp.root_dir={folder.resolve()}",
        f"--LabApp.default_url=/lab/tree/{START_PAGE}",
        f"--ServerApp.tornado_settings={ {'websocket_max_message_size': UPLOAD_LIMIT} }",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # as in most containers
        ours.append("--allow-root")
    taken = {option.partition("=")[0] for option in given}
    return [option for option in ours if option.partition("=")[0] not in taken] + given


def _become(command: list[str]) -> None:
    # Without it, a "python3" kernel in the user's home folder would hide the one that has this package.
    environment = {"JUPYTER_PREFER_ENV_PATH": "1", **os.environ}
    if os.name == "nt":  # there, exec would hand the prompt back while the server runs on
        raise Exit(subprocess.call(command, env=environment))
    os.execve(command[0], command, environment)
