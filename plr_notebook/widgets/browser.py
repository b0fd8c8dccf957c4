"""The two widgets that have code in the browser: a chart, and the surface that every panel stands on."""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import anywidget
import pandas as pd
import traitlets
import vl_convert

from plr_notebook.charts.drawing import Drawing
from plr_notebook.charts.export import Drawable, sized, themed
from plr_notebook.core.errors import PLRError
from plr_notebook.core.files import cache_home, write_bytes

_STATIC = Path(__file__).with_name("static")


def script(name: str) -> str:
    """A widget's code for the browser. Its `initialize` must call `keepListening`."""
    return "\n".join((_STATIC / f"{part}.js").read_text(encoding="utf-8") for part in ("listening", name))


class Surface(anywidget.AnyWidget):
    """It brings the style sheet, says whether its panel is on the screen, and helps with uploads and downloads."""

    _esm = script("surface")
    _css = (_STATIC / "style.css").read_text(encoding="utf-8")
    in_view = traitlets.Bool(True).tag(sync=True)
    is_alive = traitlets.Bool(False).tag(sync=True)  # whether a browser has drawn it
    pictured = traitlets.Unicode().tag(sync=True)  # the mark that the notebook's picture of the panel should have
    uploads = traitlets.Tuple().tag(sync=True)  # model ids of the upload buttons whose progress it shows

    def download(self, path: Path, name: str) -> None:
        self.send({"download": name}, [path.read_bytes()])


class ChartView(anywidget.AnyWidget):
    """An Altair chart, drawn offline in JupyterLab's theme. While its spec stays the same, only the rows are swapped.

    With `on_period`, dragging over the time axis calls it with the start and end. With `on_pick`, a click on a
    mark calls it with the `pick` column of that mark's row.
    """

    _esm = script("chartview")
    spec = traitlets.Unicode().tag(sync=True)
    height = traitlets.Int(0).tag(sync=True)  # of the plot [px]; 0 leaves it to the chart
    picks_period = traitlets.Bool().tag(sync=True)

    def __init__(
        self,
        chart: Drawable | None = None,
        on_period: Callable[[pd.Timestamp, pd.Timestamp], None] | None = None,
        height: int = 0,
        on_pick: Callable[[int], None] | None = None,
    ):
        super().__init__(picks_period=on_period is not None, height=height)
        self._on_period, self._on_pick = on_period, on_pick
        self.on_msg(self._receive)
        self.show(chart)

    def show(self, chart: Drawable | None) -> None:
        """Draw an Altair chart, or nothing for None. A `Drawing`, as from `charts.trend.drawing`, is much quicker."""
        self.chart = chart
        if isinstance(chart, Drawing):
            # pandas writes JSON several times faster than the json module would from its rows.
            tables = (f"{json.dumps(name)}:{rows.to_json(orient='records')}" for name, rows in chart.frames.items())
            self.spec = f'{{"spec":{json.dumps(chart.spec)},"tables":{{{",".join(tables)}}}}}'
        else:
            self.spec = (
                json.dumps({"spec": sized(themed(chart.to_dict()), "container"), "tables": {}})
                if chart is not None
                else ""
            )

    def _receive(self, _: Any, message: dict[str, Any], buffers: Any) -> None:
        if message.get("need") == "vega":
            self.send({"vega": True}, [_vega()])
        elif "period" in message and self._on_period:
            self._on_period(*map(pd.Timestamp, message["period"]))
        elif "pick" in message and self._on_pick:
            self._on_pick(int(message["pick"]))


@cache
def _vega() -> bytes:
    """JupyterLab's own Vega-Lite is too old for Altair's charts. A page asks for this one once.

    Bundling it takes seconds, so it is kept on disk where that is possible.
    """
    kept = cache_home() / f"vega-{version('vl-convert-python')}.js"
    with suppress(OSError):
        if code := kept.read_bytes():
            return code
    code = vl_convert.javascript_bundle("export const embed = vegaEmbed;").encode()
    with suppress(OSError, PLRError):
        kept.parent.mkdir(parents=True, exist_ok=True)
        write_bytes(kept, code)
    return code
