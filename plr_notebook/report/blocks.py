"""What pages are built from. Each block escapes the text that it is given, and passes other blocks through."""

import base64
import io
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup
from PIL import Image

from plr_notebook.charts.export import Drawable, Spec, rasterized, sized, themed, to_png, to_svg
from plr_notebook.charts.theme import signed
from plr_notebook.core.estimate import Estimate
from plr_notebook.core.html_table import html_table
from plr_notebook.core.spreadsheet import csv_text, flat

_PHONE_WIDTH = 380  # px
_MOST_ABREAST = 3  # columns that fit a phone
_UNBROKEN = 12  # rows that are kept on one printed page


@dataclass(frozen=True)
class Section:
    title: str
    body: Markup
    is_appendix: bool = False  # stays behind the sections that `include` adds


def render(template: str, /, **context: Any) -> Markup:
    """Fill a file of report/templates, with autoescape."""
    return Markup(_environment().get_template(template).render(context))


def join(*blocks: str | None) -> Markup:
    """Blocks one after another. Plain text becomes a paragraph, and empty ones are left out."""
    return Markup("\n").join(block if isinstance(block, Markup) else paragraph(block) for block in blocks if block)


def section(title: str, *blocks: str | None, is_appendix: bool = False) -> Section:
    return Section(title, join(*blocks), is_appendix)


def paragraph(text: str) -> Markup:
    return Markup("<p>{}</p>").format(text)


def heading(text: str) -> Markup:
    return Markup("<h3>{}</h3>").format(text)


def aside(text: str) -> Markup:
    """Small print."""
    return Markup('<p class="plr-aside">{}</p>').format(text)


def callout(*blocks: str | None) -> Markup:
    """Something that the reader must not miss."""
    return Markup('<div class="plr-callout">{}</div>').format(join(*blocks))


def together(*blocks: str | None) -> Markup:
    """Blocks that a page break must not part."""
    return Markup('<div class="plr-together">{}</div>').format(join(*blocks))


def first_page(*blocks: str | None) -> Markup:
    """The answers, which are printed on a page of their own."""
    return Markup('<div class="plr-first-page">{}</div>').format(join(*blocks))


def folded(title: str, body: Markup, *, is_open: bool = False) -> Markup:
    """A block that opens on a click; nothing if it is empty."""
    return body and Markup("<details{}><summary>{}</summary>{}</details>").format(" open" * is_open, title, body)


def preformatted(text: str) -> Markup:
    return Markup("<pre>{}</pre>").format(text)


def bullets(items: Iterable[str]) -> Markup:
    listed = Markup().join(Markup("<li>{}</li>").format(item) for item in items)
    return listed and Markup("<ul>{}</ul>").format(listed)


def facts(pairs: Mapping[str, object]) -> Markup:
    """Names with their values, in two columns."""
    return html_table(pairs.items(), kind="facts")


def tile(label: str, value: str, unit: str = "", remark: str = "") -> Markup:
    """A headline figure, for `tiles`."""
    return render("tile.html", label=label, value=value, unit=unit, remark=remark)


def rate_tile(label: str, estimate: Estimate) -> Markup:
    return tile(label, signed(estimate.plr), "%/year", interval_text(estimate))


def tiles(*figures: Markup | None) -> Markup:
    """Headline figures side by side; the first is the answer."""
    return Markup('<div class="plr-tiles">{}</div>').format(join(*figures))


def interval_text(estimate: Estimate) -> str:
    return f"{100 * estimate.level:g} % interval {signed(estimate.interval[0])} to {signed(estimate.interval[1])}"


def quantity(value: object, unit: str = "") -> str:
    """A setting as it was given, with its unit."""
    text = _cell(value, ".10g")
    return text + unit if unit in ("", "°") else f"{text} {unit}"


def date(stamp: pd.Timestamp) -> str:
    return f"{stamp.day} {stamp.month_name()} {stamp.year}"


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def table(
    frame: pd.DataFrame,
    formats: Mapping[str, str] | None = None,
    *,
    download: str = "",
    full: pd.DataFrame | None = None,
) -> Markup:
    """A table, with a named index as its first column.

    `formats` maps a column to a format such as "+.2f". With a name in `download`, it links to a CSV file
    of itself, or of `full` if that is given.
    """
    frame = flat(frame)
    columns = [[_cell(value, (formats or {}).get(name)) for value in column] for name, column in frame.items()]
    numeric = [place for place, kind in enumerate(frame.dtypes) if kind.kind in "fiu"]
    cells = html_table(zip(*columns, strict=True), list(frame.columns), numeric=numeric)
    style = "plr-table" + " plr-stacks" * (frame.shape[1] > _MOST_ABREAST) + " plr-together" * (len(frame) <= _UNBROKEN)
    links = download and Markup('<div class="plr-links">{}</div>').format(
        csv_link(frame if full is None else full, download)
    )
    return Markup('<div class="{}">{}{}</div>').format(style, cells, links)


def csv_link(frame: pd.DataFrame, name: str) -> Markup:
    return download_link(f"{_slug(name)}.csv", csv_text(frame).encode("utf-8-sig"), "text/csv")


def picture(chart: Drawable, description: str) -> Markup:
    """A chart for a notebook cell: a transparent image that needs no script."""
    png = to_png(chart, background="transparent")
    return Markup('<img class="plr-chart" src="{}" alt="{}" width="{}">').format(
        _data_url(png, "image/png"), description, int.from_bytes(png[16:20]) // 2
    )


def figure(chart: Drawable, caption: str, name: str = "chart") -> Markup:
    """A chart for a report, with its caption and links to `name`.png and `name`.svg."""
    svg = to_svg(chart)
    png, name = _in_256_colours(rasterized(svg)), _slug(name)
    links = download_link(f"{name}.png", png, "image/png"), download_link(f"{name}.svg", svg.encode(), "image/svg+xml")
    narrow = _for_a_phone(chart)
    sources = {"source": _data_url(png, "image/png"), "narrow": narrow and _data_url(narrow, "image/png")}
    return render("figure.html", **sources, caption=caption, links=Markup(" ").join(links))


def download_link(filename: str, content: bytes, media_type: str) -> Markup:
    """A link that holds the file itself."""
    return Markup('<a class="plr-download" download="{0}" title="Download {0}" href="{1}">{2}</a>').format(
        filename, _data_url(content, media_type), filename.rpartition(".")[2].upper()
    )


def _cell(value: Any, format_spec: str | None) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "–"
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, pd.Timestamp):
        return format(value, format_spec or "%Y-%m-%d")
    if isinstance(value, int | float | np.number):
        usual = ",.0f" if isinstance(value, int | np.integer) or abs(float(value)) >= 1000 else ".3g"
        return re.sub("^-", "−", format(value, format_spec or usual)).replace("%", " %")
    return str(value)


@dataclass(frozen=True)
class _Sized:
    spec: Spec

    def to_dict(self) -> Spec:
        return self.spec


def _for_a_phone(chart: Drawable) -> bytes:
    """The chart drawn again at a phone's width, so that its labels keep their size; nothing if its width is fixed."""
    spec = themed(chart.to_dict())
    narrow = sized(spec, _PHONE_WIDTH)
    if narrow is spec:
        return b""
    config = narrow["config"]
    legend = {**config["legend"], "orient": "bottom", "columns": 2}
    return _in_256_colours(rasterized(to_svg(_Sized({**narrow, "config": {**config, "legend": legend}}))))


def _in_256_colours(png: bytes) -> bytes:
    """A third of the size, for a report that must fit in an email."""
    smaller = io.BytesIO()
    Image.open(io.BytesIO(png)).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(smaller, "PNG")
    return smaller.getvalue()


def _slug(name: str) -> str:
    return re.sub(r"\W+", "-", name.lower()).strip("-") or "download"


def _data_url(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.PackageLoader("plr_notebook.report")
    return jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
