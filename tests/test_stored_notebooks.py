"""What can be checked of the notebooks without running them."""

import re

import nbformat
import pytest
from nbformat.v4 import new_output

from docs.renew_notebooks import NOTEBOOKS, code_cells, code_hash, first_rate
from docs.stored_outputs import static, text_of

START_PAGE, *WITH_CODE = NOTEBOOKS
MOST_BYTES = 250_000


@pytest.fixture(params=WITH_CODE, ids=lambda path: path.stem)
def path(request):
    return request.param


def test_has_one_cell_of_parameters_and_the_outputs_of_its_code(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    code = code_cells(notebook)
    assert [cell for cell in code if "parameters" in cell.metadata.get("tags", ())] == code[:1]
    assert notebook.metadata.plr_notebook.outputs_of == code_hash(notebook), "Run python -m docs.renew_notebooks"


def test_outputs_are_small_and_static_and_have_a_chart(path):
    notebook = nbformat.read(path, as_version=4)
    outputs = [output for cell in code_cells(notebook) for output in cell.outputs]
    kinds = {kind for output in outputs for kind in output.get("data", ())}
    assert "image/png" in kinds and kinds <= {"image/png", "text/html", "text/plain"}
    assert path.stat().st_size < MOST_BYTES and "widgets" not in notebook.metadata
    assert not re.findall(r"(?<![\w%/])/\w+/\w+/\S*", text_of(outputs)), "An output holds a path."


def test_links_lead_to_notebooks_and_the_start_page_lists_them_all():
    links = {path: set(re.findall(r"\]\((?!https:)(.*?)\)", path.read_text(encoding="utf-8"))) for path in NOTEBOOKS}
    assert set().union(*links.values()) <= {path.name for path in NOTEBOOKS}
    assert links[START_PAGE] == {path.name for path in WITH_CODE}


def test_a_styled_view_is_stored_as_plain_text_with_its_rate():
    view = (
        '<style>p {color: red}</style><div class="plr-tile"><div>Rate</div><div><b>−0.81</b> %/year</div>'
        "<div>a loss</div></div><div><p>&lt;script&gt;</p></div>"
    )
    (stored,) = static([new_output("display_data", {"text/html": view, "text/plain": ""})])
    assert stored.data["text/html"] == "<p><b>Rate:</b> −0.81 %/year (a loss)</p><p>&lt;script&gt;</p>"
    assert first_rate([stored]) == -0.81
