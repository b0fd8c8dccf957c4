"""Turn a cell's live outputs into small static ones: PNG pictures, plain HTML and text.

Repository viewers drop scripts and style sheets, as JupyterLab does until it trusts a notebook. These need neither.
"""

import base64
import html
import io
import re
from collections.abc import Iterable, Iterator

from bs4 import BeautifulSoup, Tag
from nbformat import NotebookNode
from nbformat.v4 import new_output
from PIL import Image

_WIDGET = "application/vnd.jupyter.widget-view+json"
_PROGRESS_BAR = re.compile(r"\r.*\n?")
_COLOURS = 256
_NOT_LIVE = "<p><i>This is a picture of the panel's chart. Run the notebook to use its controls.</i></p>"


def static(outputs: Iterable[NotebookNode]) -> list[NotebookNode]:
    stored: list[NotebookNode] = []
    for output in (part for live in outputs for part in _static(live)):
        if output.output_type == "stream" and stored and stored[-1].output_type == "stream":
            stored[-1].text += output.text  # where the kernel cuts printed text is a matter of timing
        else:
            stored.append(output)
    for output in stored:
        if output.output_type == "stream":
            output.text = _PROGRESS_BAR.sub("", output.text)
    return [output for output in stored if output.get("text") != ""]


def text_of(outputs: Iterable[NotebookNode]) -> str:
    """What a reader sees of static outputs, without the pictures."""
    parts = (output.get("text") or output.data.get("text/html", output.data["text/plain"]) for output in outputs)
    return html.unescape(re.sub(r"</?\w+[^<>]*>", " ", "\n".join(parts)))


def _static(output: NotebookNode) -> Iterator[NotebookNode]:
    data = output.get("data", {})
    if output.output_type == "stream":
        yield new_output("stream", text=output.text)
    elif _WIDGET in data:
        return  # the next output is its picture
    elif "text/html" in data:
        yield from _split(data["text/html"])
    elif "image/png" in data:
        yield _picture(data["image/png"], output.metadata.get("image/png", {}).get("width"), "Chart")
    else:
        yield new_output("display_data", {"text/plain": data["text/plain"]})


def _split(markup: str) -> Iterator[NotebookNode]:
    """Each picture becomes an output of its own, between the text before it and after it."""
    page = BeautifulSoup(markup, "html.parser")
    _simplify(page)
    pending = ""
    for part in page.contents:
        if isinstance(part, Tag) and part.name in ("img", "pre"):
            yield from _markup(pending)
            pending = ""
            if part.name == "img":
                yield _picture(part["src"].partition(",")[2], part.get("width"), part.get("alt", "Chart"))
            else:
                yield new_output("display_data", {"text/plain": part.get_text()})
        else:
            pending += part.decode() if isinstance(part, Tag) else html.escape(part)
    yield from _markup(pending + _NOT_LIVE * ("plr-still" in markup))


def _simplify(page: BeautifulSoup) -> None:
    for unwanted in page.select("style, script, svg, .xr-wrap, .plr-links"):  # xarray has a text form beside its own
        unwanted.extract()
    for text in page.select(".xr-text-repr-fallback"):  # the attributes are long, and are for programs
        text.string = text.get_text().partition("\nAttributes:")[0]
    for tile in page.select(".plr-tile"):
        label, value, remark = (html.escape(part.get_text().strip()) for part in tile.find_all(recursive=False))
        line = f"<p><b>{label}:</b> {value}{f' ({remark})' if remark else ''}</p>"
        tile.replace_with(BeautifulSoup(line, "html.parser"))
    for wrapper in page.select("div, span, details:has(img)"):
        wrapper.unwrap()
    for tag in page.select(":not(img)"):
        tag.attrs = {name: value for name, value in tag.attrs.items() if name in ("colspan", "rowspan")}
    for heading in page.select("h3"):  # it would join the notebook's table of contents
        heading.name = "b"
        heading.wrap(page.new_tag("p"))


def _markup(markup: str) -> Iterator[NotebookNode]:
    if markup.strip():
        compact = re.sub(r"\s+", " ", markup).strip().replace("</tr> ", "</tr>").replace("</tr>", "</tr>\n")
        yield new_output("display_data", {"text/html": compact, "text/plain": "Text and tables, as HTML"})


def _picture(encoded: str, width: int | str | None, description: str) -> NotebookNode:
    """On white, at the size at which it is shown, and in few colours."""
    drawn = Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGBA")
    flat = Image.alpha_composite(Image.new("RGBA", drawn.size, "white"), drawn).convert("RGB")
    flat = flat.reduce(round(flat.width / int(width or flat.width)))
    png = io.BytesIO()
    flat.quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(png, "PNG", optimize=True)
    return new_output(
        "display_data", {"image/png": base64.b64encode(png.getvalue()).decode(), "text/plain": description}
    )
