"""Whether two records are of one plant. Only values that overlap and agree prove it."""

from contextlib import suppress

import numpy as np
import xarray as xr

from plr_notebook.core.errors import PLRError
from plr_notebook.core.site import Site
from plr_notebook.core.timeline import DAY
from plr_notebook.readers.reading import reading_of
from plr_notebook.widgets.preview import without_absent_columns
from plr_notebook.widgets.source import PlantData

# They must share so many samples with output, and nearly all of those must agree to their rounding.
_FEWEST_SHARED, _LEAST_AGREEING, _ROUNDING = 12, 0.99, 1e-3
_LONGEST_GAP = 31  # days between two exports that follow each other
_SCALES = 0.4, 1.25  # of their peak power; a winter quarter reaches far less than the year


def record_of(source: PlantData | None, site: Site) -> xr.Dataset | None:
    """The plant's own data, without further weather; None if they cannot be read or hold no power."""
    ds = source.dataset if source else None
    if source and source.files:
        with suppress(PLRError):
            alone = PlantData(source.files)
            ds = alone.read(without_absent_columns(site, alone))
    return ds if ds is not None and "power" in ds else None


def is_named_apart(one: Site, other: Site) -> bool:
    return bool(one.name and other.name and one.name != other.name)


def agree(old: xr.Dataset, new: xr.Dataset) -> bool:
    ours, theirs = (power.to_numpy() for power in xr.align(old["power"], new["power"]))
    shared = (ours > 0) & (theirs > 0)
    agreeing = np.isclose(ours[shared], theirs[shared], rtol=_ROUNDING, atol=1)
    return bool(len(agreeing) >= _FEWEST_SHARED and agreeing.mean() >= _LEAST_AGREEING)


def adjoin(old: xr.Dataset, new: xr.Dataset) -> bool:
    """Whether they have the same columns and scale, and dates that link up. A neighbour's export may too."""
    if reading_of(new).columns != reading_of(old).columns:
        return False
    ours, theirs = (ds["power"].to_series().dropna() for ds in (old, new))
    gap = max(theirs.index.min() - ours.index.max(), ours.index.min() - theirs.index.max())
    scale = theirs.quantile(0.99) / max(ours.quantile(0.99), 1)
    return bool(0 < gap / DAY <= _LONGEST_GAP and _SCALES[0] < scale < _SCALES[1])


def covers(old: xr.Dataset, new: xr.Dataset) -> bool:
    """Whether the new record has all the variables and times of the old."""
    has_times = new["power"].reindex_like(old["power"]).where(old["power"].notnull(), 0).notnull().all()
    return bool(set(old.data_vars) <= set(new.data_vars) and has_times)
