"""Run the notebooks, and store their outputs so that they can be read without running them.

python -m docs.renew_notebooks [NOTEBOOK ...]
"""

import hashlib
import json
import math
import os
import re
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode

from docs.stored_outputs import static, text_of

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
REAL_DATA = "PLR_TEST_DATA"

_RATE = re.compile(r"([+−-]\d+\.\d+)\s+%/year")


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def code_hash(notebook: NotebookNode) -> str:
    """Of the code alone, so that the prose can change without a new run."""
    return hashlib.sha256(json.dumps([cell.source for cell in code_cells(notebook)]).encode()).hexdigest()[:16]


def first_rate(outputs: list[NotebookNode]) -> float:
    """The first rate [%/year] in a cell's static outputs, or NaN. The tests compare it with a fresh run's."""
    found = _RATE.search(text_of(outputs))
    return float(found[1].replace("−", "-")) if found else math.nan


def needs_real_data(notebook: NotebookNode) -> bool:
    return any(REAL_DATA in cell.source for cell in code_cells(notebook))


def run(notebook: NotebookNode, folder: Path) -> None:
    """Fill the notebook with live outputs. What it writes goes to `folder`."""
    options = {"store_widget_state": False, "record_timing": False, "startup_timeout": 300}
    NotebookClient(notebook, resources={"metadata": {"path": folder}}, **options).execute()


def renew(path: Path) -> str:
    notebook = nbformat.read(path, as_version=4)
    if not code_cells(notebook):
        return "has no code"
    if needs_real_data(notebook) and REAL_DATA not in os.environ:
        return f"is left as it is, since {REAL_DATA} is not set"
    with tempfile.TemporaryDirectory() as folder:
        run(notebook, Path(folder))
    for cell in code_cells(notebook):
        cell.outputs = static(cell.outputs)
    notebook.metadata.language_info = {"name": "python"}  # without this machine's versions
    notebook.metadata.plr_notebook = {"outputs_of": code_hash(notebook)}
    nbformat.write(notebook, path)
    return f"is renewed, and has {path.stat().st_size // 1000} kB"


if __name__ == "__main__":
    if REAL_DATA in os.environ:  # the notebooks run in another folder
        os.environ[REAL_DATA] = str(Path(os.environ[REAL_DATA]).resolve())
    chosen = [Path(word) for word in sys.argv[1:]] or NOTEBOOKS
    with ProcessPoolExecutor(2) as pool:
        for renewed, outcome in zip(chosen, pool.map(renew, chosen), strict=True):
            print(renewed.name, outcome, flush=True)
