"""Importing this gives every xarray Dataset and DataArray the accessor `.plr`, as does making any dataset of ours."""

from plr_notebook.core.accessor import register

register()
