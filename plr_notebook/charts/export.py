"""Charts as PNG, SVG and PDF, drawn offline by vl-convert."""

import io
import json
import re
import subprocess
import sys
from numbers import Real
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import altair as alt
import numpy as np
import vl_convert
from numpy.typing import NDArray
from PIL import Image

from plr_notebook.charts.address_space import CannotDrawError, check_address_space
from plr_notebook.charts.theme import CONFIG, INK, INK_ON_WHITE, WIDTH
from plr_notebook.core.errors import PLRError, printable
from plr_notebook.core.files import FileKind, PathLike, write_bytes

Spec = dict[str, Any]
AnyChart: TypeAlias = alt.Chart | alt.LayerChart | alt.VConcatChart | alt.HConcatChart | alt.FacetChart

_SCREEN_DPI = 96
_KINDS = {
    ".png": FileKind("PNG chart", lambda head: head.startswith(b"\x89PNG")),
    ".svg": FileKind("SVG chart", lambda head: b"<svg" in head[:500] and b"<html" not in head[:500].lower()),
    ".pdf": FileKind("PDF chart", lambda head: head.startswith(b"%PDF") and b"svg2pdf" in head),  # and not a document
}
_GEOMETRY = re.compile(r'(?<= )(?:d|transform)="[^"<>]*"(?=[^<>]*>)')
_EXCESS_DIGITS = re.compile(r"(?<=\.\d\d)\d+")
_DOT = re.compile(
    r'<path (?:aria-hidden="true" )?transform="translate\(([-\d.]+),([-\d.]+)\)" d="M([\d.]+),0A[^"A]*A[^"A]*"'
)
_DRAW_PNG = f"""import sys, vl_convert
svg = vl_convert.vegalite_to_svg(sys.stdin.read(), allowed_base_urls=[])
sys.stdout.buffer.write(vl_convert.svg_to_png(svg.replace('fill="{INK}"', 'fill="{INK_ON_WHITE}"')))"""


class Drawable(Protocol):
    """An Altair chart or a Drawing."""

    def to_dict(self) -> Spec: ...


def themed(spec: Spec) -> Spec:
    """The spec in our theme. What the chart itself configures wins."""
    config = dict(CONFIG)
    for key, own in spec.get("config", {}).items():
        config[key] = {**config.get(key, {}), **own} if isinstance(own, dict) else own
    return {**spec, "config": config}


def sized(spec: Spec, width: int | str) -> Spec:
    """The spec at this whole width, axes included, unless it has set its own."""
    fitted = {"autosize": {"type": "fit-x", "contains": "padding"}}
    if "vconcat" in spec and all(_is_elastic(part) for part in spec["vconcat"]):
        return {**fitted, **spec, "vconcat": [{**part, "width": width} for part in spec["vconcat"]]}
    return {**fitted, **spec, "width": width} if _is_elastic(spec) else spec


def to_svg(chart: Drawable, *, background: str = "white") -> str:
    """The chart as an SVG picture.

    Parameters
    ----------
    chart : altair.Chart
        Such as `plr.charts.trend(result)`.
    background : str, default "white"
        A CSS colour, or "transparent".

    Returns
    -------
    str

    Examples
    --------
    >>> result = plr.analyze(plr.example("faulty"))
    >>> chart = plr.charts.trend(result)
    >>> picture = plr.charts.to_svg(chart, background="transparent")
    """
    if not isinstance(chart, alt.TopLevelMixin) and not hasattr(chart, "spec"):
        raise PLRError(f"Expected a chart, not {type(chart).__name__}. Make one first, as in plr.charts.trend(result).")
    check_address_space()
    svg = _compact(vl_convert.vegalite_to_svg(_picture_spec(chart, background), allowed_base_urls=[]))
    return svg.replace(f'fill="{INK}"', f'fill="{INK_ON_WHITE}"') if background == "white" else svg


def to_png(chart: Drawable, *, scale: float = 2, background: str = "white") -> bytes:
    """The chart as a PNG picture.

    Parameters
    ----------
    chart : altair.Chart
        Such as `plr.charts.trend(result)`.
    scale : float, default 2
        Pixels for each of the screen's. [-]
    background : str, default "white"
        A CSS colour, or "transparent".

    Returns
    -------
    bytes

    Examples
    --------
    >>> result = plr.analyze(plr.example("faulty"))
    >>> chart = plr.charts.trend(result)
    >>> picture = plr.charts.to_png(chart)
    """
    if not isinstance(scale, int | float) or not 0.1 <= scale <= 10:
        raise PLRError(f"scale must lie between 0.1 and 10, not {scale!r}. For print, 3 is plenty.")
    svg = to_svg(chart, background=background)
    return _rasterized_clear(svg, scale) if background == "transparent" else rasterized(svg, scale)


def to_png_aside(chart: Drawable) -> bytes:
    """As `to_png(chart, scale=1)`, in another process: vl-convert stops every thread of the one in which it draws."""
    spec = json.dumps(_picture_spec(chart, "white")).encode()
    try:
        done = subprocess.run([sys.executable, "-P", "-c", _DRAW_PNG], input=spec, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise CannotDrawError("The process that draws the chart has failed.") from error
    return done.stdout


def rasterized(svg: str, scale: float = 2) -> bytes:
    return vl_convert.svg_to_png(svg, scale=scale)


def save(chart: Drawable, path: PathLike, *, background: str = "white", dpi: float = 2 * _SCREEN_DPI) -> Path:
    """Write a chart as PNG, SVG or PDF, whichever the path ends in.

    Parameters
    ----------
    chart : altair.Chart
        Such as `plr.charts.trend(result)`.
    path : path
        Where to write. An earlier picture of that format is replaced, and any other file is left alone.
    background : str, default "white"
        A CSS colour, or "transparent".
    dpi : float, default 192
        Resolution of a PNG, from 10 to 960. The chart keeps its size in print, at 96 units an inch. [pixels/inch]

    Returns
    -------
    pathlib.Path

    Examples
    --------
    >>> result = plr.analyze(plr.example("faulty"))
    >>> chart = plr.charts.trend(result)
    >>> path = plr.charts.save(chart, "trend.png", dpi=300)
    """
    target = Path(path)
    kind = _KINDS.get(target.suffix.lower())
    if kind is None:
        raise PLRError(f"Cannot tell the picture's format from {target.name!r}. End the name in .pdf, .png or .svg.")
    if not isinstance(dpi, Real) or not 10 <= dpi <= 960:
        raise PLRError(f"dpi must lie between 10 and 960, not {dpi!r}. Journals mostly ask for 300 or 600.")
    if kind is _KINDS[".png"]:
        png = to_png(chart, scale=float(dpi) / _SCREEN_DPI, background=background)
        return write_bytes(target, _with_dpi(png, dpi), kind)
    svg = to_svg(chart, background=background)
    return write_bytes(target, vl_convert.svg_to_pdf(svg) if kind is _KINDS[".pdf"] else svg.encode(), kind)


def _picture_spec(chart: Drawable, background: str) -> Spec:
    return dict(_without_controls({**sized(themed(chart.to_dict()), WIDTH), "background": background}))


def _with_dpi(png: bytes, dpi: float) -> bytes:
    """Word and LaTeX take a picture's size from the resolution that it states."""
    stated = io.BytesIO()
    Image.open(io.BytesIO(png)).save(stated, "PNG", dpi=(dpi, dpi))
    return stated.getvalue()


def _rasterized_clear(svg: str, scale: float) -> bytes:
    """vl-convert 1.9 tints translucent pixels, so draw on black and on white, and solve for colour and opacity."""

    def drawn_on(colour: str) -> NDArray[np.float32]:
        backed = svg.replace(">", f'><rect width="101%" height="101%" fill="{colour}"/>', 1)
        return np.asarray(Image.open(io.BytesIO(rasterized(backed, scale))).convert("RGB"), np.float32)

    on_black, png = drawn_on("black"), io.BytesIO()
    opacity = 255 - (drawn_on("white") - on_black)[..., 1:2]
    pixels = np.concatenate([on_black * 255 / np.maximum(opacity, 1), opacity], axis=2)
    Image.fromarray(np.rint(pixels).clip(0, 255).astype(np.uint8)).save(png, "PNG")
    return png.getvalue()


def _without_controls(part: Any) -> Any:
    """vl-convert aborts the process when it measures a label that XML does not allow."""
    if isinstance(part, dict):
        return {_without_controls(key): _without_controls(value) for key, value in part.items()}
    if isinstance(part, list | tuple):
        return [_without_controls(value) for value in part]
    return printable(part) if isinstance(part, str) else part


def _compact(svg: str) -> str:
    """Half the size: Vega writes each dot as two arcs, placed to 15 digits."""
    rounded = _GEOMETRY.sub(lambda found: _EXCESS_DIGITS.sub("", found[0]), svg)
    return _DOT.sub(r'<circle cx="\1" cy="\2" r="\3"', rounded)


def _is_elastic(spec: Spec) -> bool:
    is_faceted = bool({"row", "column", "facet"} & set(spec.get("encoding", ())))
    return ("mark" in spec or "layer" in spec) and not is_faceted and spec.get("width", "container") == "container"
