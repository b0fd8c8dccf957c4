"""What the package adds to xarray's objects: the attribute `plr`, whose code is imported when it is first used."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any

import xarray as xr

from plr_notebook.core.plugins import plugin
from plr_notebook.core.site_coordinate import MARK, without_site_coordinate


def _accessor(data: xr.Dataset | xr.DataArray) -> Any:
    # In a result's dataset, `.plr` is the rate. xarray looks for that when a property raises AttributeError,
    # which its own register_dataset_accessor does not let through.
    if "plr" in data.attrs or "plr" in (data.variables if isinstance(data, xr.Dataset) else data.coords):
        raise AttributeError("plr")
    return plugin("accessor").PLRAccessor(data)


def _without_site(to_dataframe: Callable[..., Any]) -> Callable[..., Any]:
    """xarray would repeat the site's JSON in each row, and `ds.to_dataframe().mean()` would fail on that text.

    Objects without our coordinates pass through untouched. xarray's only other way is to give the coordinate an index,
    and then `a.power / b.power` of two sites would either raise or silently take the first site.
    """

    @wraps(to_dataframe)
    def table(data: Any, *args: Any, **kwargs: Any) -> Any:
        return to_dataframe(without_site_coordinate(data) if MARK in data.coords else data, *args, **kwargs)

    return table


@cache
def register() -> None:
    for kind in (xr.Dataset, xr.DataArray):
        setattr(kind, "plr", property(_accessor, doc="The steps of a loss rate analysis."))  # noqa: B010
        setattr(kind, "to_dataframe", _without_site(kind.to_dataframe))  # noqa: B010
