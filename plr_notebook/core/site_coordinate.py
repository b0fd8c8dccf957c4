"""How the site travels with a dataset: as a coordinate, which xarray keeps for each system.

`attrs["site"]` holds the site too, since programs read it and assign to it. xarray gives a combined dataset the first
one's attributes, so a second coordinate, the mark, tells what has happened since the site was written:

- It has the same value in every dataset, so it stays where xarray drops sites that disagree.
- It remembers what was written to `attrs["site"]`, so an assignment can be told from another system's attribute.
"""

import json
from collections.abc import Hashable, Mapping
from functools import lru_cache
from typing import TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.core.errors import PLRError
from plr_notebook.core.labelled import text_variable
from plr_notebook.core.site import Site

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)

SITE, MARK = "pv_site", "pv_site_version"

# Two exports of one system may differ in these, and must still merge.
_ABOUT_THE_FILE = ("columns", "units", "label", "reading")
# These describe one record, and xarray keeps only those of the first in a concatenation.
_OF_ONE_RECORD = ("reading", "findings", "repairs", "credit", "truth", "true_plr", "day_zone", "input_note")
_WEATHER_SITE = "weather_site"
_ADVICE = "Say which site it is with ds.plr.assign_site(site)."


def site_of(ds: xr.Dataset | xr.DataArray) -> Site:
    """The site of one system, or a refusal if the data leave it open."""
    stated, written = ds.attrs.get("site"), _written(ds)
    if not carries_site(ds):
        return _parsed("{}" if stated is None else stated)
    is_assigned = stated not in (None, written, ds.attrs.get(_WEATHER_SITE))
    own = _carried(ds)
    if is_assigned and (own is None or own == _facts(str(stated)) or not has_foreign_attrs(ds)):
        return _parsed(stated)
    if own is None:
        raise PLRError(
            "The dataset has lost its site. xarray drops it when data of different sites are combined, as in a + b, "
            f"a.where(b.power > 0) or .mean('system'), and in .sel(..., drop=True). {_ADVICE}"
        )
    if is_assigned:
        raise PLRError(
            f"The dataset's coordinate says that its site is {_named(own)}, and attrs['site'] says "
            f"{_named(str(stated))}, which may be that of another system that it was joined with. {_ADVICE}"
        )
    return _parsed(written if written and _facts(written) == own else own)


def with_site(ds: xr.Dataset, site: Site) -> xr.Dataset:
    """A copy at this site. Weather gets no coordinate, so that it merges with the power of any system."""
    text = json.dumps(site.to_dict())
    if not (carries_site(ds) or "power" in ds.variables or "inverter_power" in ds.variables):
        return ds.assign_attrs({"site": text, _WEATHER_SITE: text})
    placed = with_site_coordinate(ds, site).assign_attrs(site=text)
    for key in (_WEATHER_SITE, *(_OF_ONE_RECORD if has_foreign_attrs(ds) else ())):
        placed.attrs.pop(key, None)
    return placed


def with_site_coordinate(data: Labelled, site: Site) -> Labelled:
    text = json.dumps(site.to_dict())
    own = text_variable(_facts(text), long_name="the site, as JSON")
    return data.assign_coords({SITE: own, MARK: xr.Variable((), np.int8(1), {"written": text})})


def without_site_coordinate(data: Labelled) -> Labelled:
    return data.drop_vars([SITE, MARK], errors="ignore")


def carries_site(ds: xr.Dataset | xr.DataArray) -> bool:
    variables = _variables(ds)
    return SITE in variables or MARK in variables


def has_foreign_attrs(ds: xr.Dataset | xr.DataArray) -> bool:
    """Whether the attributes are those of another system, which came first in a concatenation."""
    written, variable = _written(ds), _variables(ds).get(SITE)
    return written is not None and variable is not None and not (variable.values == _facts(written)).any()


def _variables(ds: xr.Dataset | xr.DataArray) -> Mapping[Hashable, xr.Variable]:
    return ds.variables if isinstance(ds, xr.Dataset) else ds.coords.variables


def _written(ds: xr.Dataset | xr.DataArray) -> str | None:
    mark = _variables(ds).get(MARK)
    return None if mark is None else mark.attrs.get("written")


def _carried(ds: xr.Dataset | xr.DataArray) -> str | None:
    """The one site in the coordinate."""
    variable = _variables(ds).get(SITE)
    if variable is None:
        return None
    found = variable.values.ravel()
    texts = [str(text) for text in (pd.unique(found) if len(found) > 1 else found) if isinstance(text, str) and text]
    if len(texts) > 1:
        dim = variable.dims[0]
        several = "ds.plr.analyze() or plr.analyze_fleet" if dim == "system" else "plr.analyze_fleet"
        advice = _ADVICE if dim == "time" else f"Select one, as in ds.isel({dim}=0), or use {several}."
        raise PLRError(f"The dataset holds {len(texts)} sites along `{dim}`, which {_difference(*texts[:2])}. {advice}")
    return texts[0] if texts else None


def _difference(first: str, second: str) -> str:
    one, other = dict(_parsed(first)), dict(_parsed(second))
    key = next((key for key in one if one[key] != other[key]), "name")
    return f"differ in {key} ({one[key]!r} and {other[key]!r})"


def _named(text: str) -> str:
    return repr(_parsed(text).name or _parsed(text))


@lru_cache(maxsize=64)
def _facts(text: str) -> str:
    return json.dumps({key: value for key, value in _parsed(text).to_dict().items() if key not in _ABOUT_THE_FILE})


@lru_cache(maxsize=64)
def _parsed(text: str) -> Site:
    try:
        return Site.from_dict(dict(json.loads(text)))
    except PLRError:
        raise
    except (ValueError, TypeError):
        raise PLRError(f"The dataset's site is not a site in JSON: {str(text)[:60]!r}. {_ADVICE}") from None
