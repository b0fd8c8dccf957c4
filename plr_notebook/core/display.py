"""What every result can do. The views themselves are in the package `report`."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

import xarray as xr

from plr_notebook.core.files import PathLike
from plr_notebook.core.plugins import plugin


class Reportable(ABC):
    """A result: it shows itself in a notebook, writes a report, and gives its numbers as a dataset."""

    @abstractmethod
    def to_xarray(self) -> xr.Dataset:
        """The result's numbers, each variable with its `units`."""

    def report(self, path: PathLike, **options: Any) -> Path:
        """Write one self-contained HTML file.

        Parameters
        ----------
        path : path
            Where to write.
        **options
            `title`, and `include`, a list of further results that each get a section.

        Returns
        -------
        pathlib.Path
        """
        return plugin("views").write_report(self, path, **options)

    def _repr_html_(self) -> str:
        return plugin("views").notebook_view(self)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        return {"text/plain": str(self), "text/html": self._repr_html_()}


def write_workbook(outcome: object, path: PathLike) -> Path:
    """Write a result's tables as one Excel file."""
    return plugin("views").write_tables(outcome, path)
