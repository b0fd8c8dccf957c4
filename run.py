"""Set up a private environment in .venv, then open JupyterLab or run the tests. It needs only Python.

python run.py lab [OPTIONS OF plr lab]
python run.py test [OPTIONS OF pytest]          the quick tests of every part
python run.py test --all [OPTIONS OF pytest]    every test
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
IS_SOUND = "import sys; sys.exit(sys.version_info < (3, 11) or sys.prefix == sys.base_prefix)"

PYTEST = ["-m", "pytest", "-n", "auto", "--maxprocesses", "4", "--dist", "loadfile", "--no-loadscope-reorder"]


def plan(task: str, options: list[str]) -> tuple[str, list[str], Path]:
    """The extra that a task needs, what it runs, and where."""
    if task == "lab":
        return "all", ["-m", "plr_notebook", "lab", *options], Path.cwd()
    if "--all" in options:
        return "dev", [*PYTEST, *(option for option in options if option != "--all")], ROOT
    return "test", [*PYTEST, "--quick", *options], ROOT


def works(*arguments: str) -> bool:
    """Whether the environment's Python runs this."""
    try:
        return subprocess.run([PYTHON, "-I", *arguments], stdin=subprocess.DEVNULL, capture_output=True).returncode == 0
    except OSError:
        return False


def make_environment() -> None:
    """Make it, or mend one that an interruption or a removed Python has left broken. Emptying it is the last resort."""
    base = getattr(sys, "_base_executable", sys.executable)  # this file may be running in that very environment
    for options in ([], ["--clear"]):
        if works("-c", IS_SOUND) and works("-m", "pip", "--version"):
            return
        for stale in [*ENVIRONMENT.glob("installed-*"), *PYTHON.parent.glob("python*")]:
            if stale.is_symlink() or stale.parent == ENVIRONMENT:
                stale.unlink()
        subprocess.run([base, "-m", "venv", *options, ENVIRONMENT], check=bool(options), stdin=subprocess.DEVNULL)


def install(extra: str) -> None:
    """Install the project, unless that was done for this very pyproject.toml."""
    done = ENVIRONMENT / f"installed-{extra}-{hashlib.sha256((ROOT / 'pyproject.toml').read_bytes()).hexdigest()[:12]}"
    if done.exists() and works("-c", "import plr_notebook"):
        return
    print(f"Installing into {ENVIRONMENT}. This takes a few minutes, once.", flush=True)
    make_environment()
    subprocess.run(
        [PYTHON, "-m", "pip", "install", "--quiet", "--no-compile", "--editable", f".[{extra}]"], check=True, cwd=ROOT
    )
    done.touch()


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (any Python may run this file)
        sys.exit("plr-notebook needs Python 3.11 or later.")
    if not arguments or arguments[0] not in ("lab", "test"):
        sys.exit(__doc__)
    extra, command, folder = plan(arguments[0], arguments[1:])
    try:
        install(extra)
        path = os.pathsep.join([str(PYTHON.parent), os.environ.get("PATH", "")])
        # Nothing was compiled on installing. Without the cache, every kernel would compile its libraries again.
        environment = {**os.environ, "PATH": path, "PYTHONDONTWRITEBYTECODE": ""}
        return subprocess.call([PYTHON, *command], cwd=folder, env=environment)
    except subprocess.CalledProcessError:
        sys.exit("The installation failed for the reason above. Put that right and run this again.")
    except OSError as error:
        sys.exit(f"Cannot set up {ENVIRONMENT}: {error}. Put that right and run this again.")
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
