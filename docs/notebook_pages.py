"""A Sphinx extension that makes a page of each notebook, from its stored outputs. Nothing is run."""

import base64
import re
from pathlib import Path

import nbformat
from docutils import nodes
from latex2mathml.converter import convert

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
_NOTEBOOK_LINK = re.compile(r"\]\((?:\.\./(notebooks/))?(\w+)\.ipynb\)")


def write_pages(app):
    folder = Path(app.srcdir) / "notebooks"
    folder.mkdir(exist_ok=True)
    for stale in folder.iterdir():
        stale.unlink()
    for path in NOTEBOOKS.glob("*.ipynb"):
        page = folder / f"{path.stem}.md"
        page.write_text("\n\n".join(_blocks(nbformat.read(path, as_version=4), page)) + "\n", encoding="utf-8")


def _blocks(notebook, page):
    for cell in notebook.cells:
        yield cell.source if cell.cell_type == "markdown" else f"```python\n{cell.source}\n```"
        for number, output in enumerate(cell.get("outputs", ())):
            data = output.get("data") or {"text/plain": output.text}
            if "image/png" in data:
                picture = page.with_name(f"{page.stem}-{cell.id}-{number}.png")
                picture.write_bytes(base64.b64decode(data["image/png"]))
                yield f"![{data['text/plain']}]({picture.name})"
            elif "text/html" in data:
                yield f'```{{raw}} html\n<div class="output">{data["text/html"]}</div>\n```'
            else:
                yield f"```{{code-block}} text\n:class: output\n\n{data['text/plain'].rstrip()}\n```"


def link_to_pages(app, name, source):
    """In the repository a link leads to the notebook, and on the site to its page."""
    source[0] = _NOTEBOOK_LINK.sub(r"](\1\2.md)", source[0])


def _formula(display):
    """As MathML, which browsers draw themselves. MathJax would have to be fetched from the network."""

    def visit(translator, node):
        translator.body.append(convert(node.astext(), display=display))
        raise nodes.SkipNode

    return visit, None


def setup(app):
    app.connect("builder-inited", write_pages)
    app.connect("source-read", link_to_pages)
    app.add_html_math_renderer("mathml", _formula("inline"), _formula("block"))
    return {"parallel_read_safe": True}
