"""One system, taken out of a dataset that held several."""

import xarray as xr

from plr_notebook.core.site_coordinate import carries_site, has_foreign_attrs, site_of, with_site


def on_its_own(ds: xr.Dataset) -> xr.Dataset:
    """With its own site in both places, and without what the other systems of a concatenation left in it."""
    if not carries_site(ds):
        return ds
    site = site_of(ds)
    is_selected = has_foreign_attrs(ds) or ("system" in ds.coords and not ds["system"].dims)
    return with_site(unpadded(ds) if is_selected else ds, site)


def unpadded(ds: xr.Dataset) -> xr.Dataset:
    """Without the variables, times, sensors and inverters that only the other systems have."""
    floats = [name for name, variable in ds.data_vars.items() if variable.dtype.kind in "fO" and variable.dims]
    filled = [name for name in floats if ds[name].notnull().any()]
    if not filled:
        return ds
    ds = ds.drop_vars(set(floats) - set(filled))
    for dim in list(ds.dims):
        if along := [name for name in filled if dim in ds[name].dims]:
            ds = ds.dropna(dim, how="all", subset=along)
        elif not any(dim in variable.dims for variable in ds.data_vars.values()):
            ds = ds.drop_dims([dim])
    return ds
