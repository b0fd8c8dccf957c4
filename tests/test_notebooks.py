"""Every notebook runs within the memory that Binder gives, and its stored outputs and instructions are up to date."""

import json
import re
from itertools import pairwise
from pathlib import Path

import nbformat
import pandas as pd
import papermill
import pytest

import plr_notebook as plr
from docs.renew_notebooks import NOTEBOOKS, code_cells, first_rate, needs_real_data
from docs.stored_outputs import static

RELEASED = json.loads((Path(__file__).parent / "fixtures" / "templates-9607b00.json").read_text(encoding="utf-8"))
STALE = "The stored outputs are stale. Run python -m docs.renew_notebooks"
BINDER_BYTES = 2 * 2**30
SERVER_BYTES = 200 * 2**20  # Jupyter itself counts against the same limit

# The kernel's peak memory, and every label that its widgets show.
_INSPECT = """import html, json, re, resource, sys
from ipywidgets.widgets.widget import _instances
from plr_notebook import Workbench
for bench in [widget for widget in _instances.values() if isinstance(widget, Workbench)]:
    [*bench.panels.values()]  # a tab is made when it is first used
labels = set()
for widget in _instances.values():
    labels |= {getattr(widget, "description", ""), *getattr(widget, "_options_labels", ())}
    if getattr(widget, "is_tab", False):
        labels.add(widget.title)
    if type(widget).__name__ == "HTML":
        labels |= set(re.split("<[^>]*>", widget.value))
labels = {html.unescape(re.sub("<[^>]*>", "", label)) for label in labels}
labels = {label.partition(" [")[0].rpartition(": ")[2].strip() for label in labels}
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps([peak, sorted(labels)]))"""


def read(path):
    return nbformat.read(path, as_version=4)


def run(sources, folder, **parameters):
    """The live outputs of each cell. The first cell holds the parameters."""
    notebook = read(NOTEBOOKS[0])
    notebook.cells = [nbformat.v4.new_code_cell(source) for source in sources]
    notebook.cells[0].metadata.tags = ["parameters"]
    nbformat.write(notebook, folder / "run.ipynb")
    done = papermill.execute_notebook(
        folder / "run.ipynb", None, parameters, cwd=folder, progress_bar=False, start_timeout=300
    )
    return [cell.outputs for cell in done.cells if "injected-parameters" not in cell.metadata.tags]


def sources_of(notebook):
    return [cell.source for cell in code_cells(notebook)]


def captions_of_panels(cells):
    """Each panel must be followed by its picture."""
    shown = [output.data for outputs in cells for output in outputs if "data" in output]
    stills = [after for data, after in pairwise(shown) if "application/vnd.jupyter.widget-view+json" in data]
    assert all("image/png" in still and "Unexpected" not in still["text/plain"] for still in stills)
    return [still["text/plain"] for still in stills]


@pytest.mark.parametrize("path", NOTEBOOKS[1:], ids=lambda path: path.stem)
def test_runs_and_shows_what_it_stores_and_names(path, tmp_path, request, monkeypatch, record_property):
    notebook = read(path)
    if needs_real_data(notebook):
        monkeypatch.setenv("PLR_TEST_DATA", str(request.getfixturevalue("shared")))
    *cells, (inspected,) = run([*sources_of(notebook), _INSPECT], tmp_path)
    peak, labels = json.loads(inspected.text)
    record_property("peak_megabytes", peak // 2**20)
    assert peak < BINDER_BYTES - SERVER_BYTES
    assert not [output.text for outputs in cells for output in outputs if "Warning" in output.get("text", "")]
    captions_of_panels(cells)

    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert set(re.findall(r"\*\*(.+?)\*\*", prose)) - set(labels) == set(), "Bold is for controls that are on screen."

    stored, fresh = [cell.outputs for cell in code_cells(notebook)], [static(outputs) for outputs in cells]
    assert list(map(bool, stored)) == list(map(bool, fresh)), STALE
    rates = pytest.approx(list(map(first_rate, fresh)), abs=0.05, rel=0.05, nan_ok=True)
    assert list(map(first_rate, stored)) == rates, STALE


def test_the_notebooks_take_a_file_of_daily_energy(shared, tmp_path):
    """One kernel runs the quick start through its parameters, and then the released templates and the lessons.

    They get six years of the record. The exercises use the example, so they are left out.
    """
    whole = pd.read_csv(shared / "data/ensdorf/data.csv", dtype=str)
    whole[whole["Date"].str[-2:].between("15", "20")].to_csv(tmp_path / "daily.csv", index=False)
    files = {"FILE": str(tmp_path / "daily.csv"), "SITE": str(shared / "data/ensdorf/site.toml")}
    stated = "\n".join(f"{name} = {value!r}" for name, value in files.items())
    quick_start = [*sources_of(read(NOTEBOOKS[1])), "print(repr(bench.result.plr))"]
    lessons = [sources_of(read(path))[:-1] for path in NOTEBOOKS if "# Lesson" in read(path).cells[0].source]
    joined = [source for first, *rest in [*RELEASED.values(), *lessons] for source in (first, stated, *rest)]
    cells = run([*quick_start, *joined], tmp_path, RECIPE="piecewise", **files)

    ds, (printed,) = plr.read(files["FILE"], files["SITE"]), cells[len(quick_start) - 1]
    assert float(printed.text) == plr.analyze(ds, "piecewise").plr
    captions = captions_of_panels(cells[len(quick_start) :])
    intervals = [re.search(r"interval (\S+) to (\S+)\)", caption).groups() for caption in captions]
    auto = plr.analyze(ds)
    assert len(lessons) == 8 and len(intervals) >= len(lessons) + len(RELEASED)
    assert all(float(low) < auto.plr < float(high) for low, high in intervals)
