"""A table that sorts and searches in the browser, and follows the brushes of the chart beside it."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import anywidget
import pandas as pd
import traitlets

from plr_notebook.widgets.browser import script

_STATIC = Path(__file__).with_name("static")

Columns = Mapping[str, tuple[str, int | None]]


class FleetTable(anywidget.AnyWidget):
    """A click on a row, or on a system in a chart of the same panel, calls `on_pick` with the system's name."""

    _esm = script("fleettable")
    _css = (_STATIC / "fleettable.css").read_text(encoding="utf-8")
    # Each has a field, a heading, and decimals or None for text.
    columns: "traitlets.List[object]" = traitlets.List().tag(sync=True)
    rows = traitlets.Unicode("[]").tag(sync=True)
    picked = traitlets.Unicode().tag(sync=True)

    def __init__(self, on_pick: Callable[[str], Any]) -> None:
        super().__init__()
        self.on_msg(lambda _, message, buffers: on_pick(message["pick"]))

    def show(self, table: pd.DataFrame, columns: Columns) -> None:
        with self.hold_sync():
            self.columns = [[field, *looks] for field, looks in columns.items()]
            self.rows = table.to_json(orient="records", double_precision=4)
