"""Two tables that have code in the browser: a file's columns with their menus, and a list to pick from."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import anywidget
import traitlets

from plr_notebook.widgets.browser import script
from plr_notebook.widgets.preview import UNUSED, FirstCells, Uses

_LEADING = ("time", "power", "energy", "energy_counter", "poa_global", "ghi")


class ColumnTable(anywidget.AnyWidget):
    """A file's first rows. Its menus call `on_role` with a column and a role, and `on_unit` with a role and a unit."""

    _esm = script("columntable")
    table: "traitlets.Dict[str, Any]" = traitlets.Dict().tag(sync=True)

    def __init__(
        self,
        roles: Mapping[str, str],
        units: Mapping[str, Sequence[str]],
        on_role: Callable[[str, str], object],
        on_unit: Callable[[str, str], object],
    ) -> None:
        super().__init__()
        self.uses: Uses = {}
        self._menus = {"roles": [*map(list, roles.items())], "units": {role: [*units[role]] for role in units}}
        self._on_role, self._on_unit = on_role, on_unit
        self.on_msg(lambda _, message, buffers: self.choose(**message))

    def show(self, rows: FirstCells, uses: Uses) -> None:
        """A new file's time and output come first, since the rest may lie beyond the edge. Then no column moves."""
        order = self.uses if self.uses.keys() == rows.keys() else sorted(rows, key=lambda name: _place(uses[name].role))
        self.uses = {name: uses[name] for name in order}
        columns = [{"name": name, "cells": rows[name], **vars(use)} for name, use in self.uses.items()]
        self.table = {**self._menus, "columns": columns}

    def choose(self, column: str, role: str | None = None, unit: str | None = None) -> None:
        """What a menu above `column` does."""
        if role is not None and column in self.uses:
            self._on_role(column, role)
        elif unit is not None and column in self.uses:
            self._on_unit(self.uses[column].role, unit)
        self.send({})  # a choice that was not taken must not stay in its menu


def _place(role: str) -> int:
    return _LEADING.index(role) if role in _LEADING else len(_LEADING) + (role == UNUSED)


class PickTable(anywidget.AnyWidget):
    """Rows of text, of which a click or the keyboard picks one. `value` is its position, or -1."""

    _esm = script("picktable")
    header: "traitlets.List[str]" = traitlets.List().tag(sync=True)
    numeric: "traitlets.List[int]" = traitlets.List().tag(sync=True)  # the columns that are set to the right
    rows: "traitlets.List[list[str]]" = traitlets.List().tag(sync=True)
    value = traitlets.Int(-1).tag(sync=True)
