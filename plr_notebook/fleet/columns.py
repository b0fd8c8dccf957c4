"""Columns of the fleet's table that the driver works out: climate, the user's own labels, and energy lost."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from plr_notebook.core.errors import PLRError
from plr_notebook.fleet.cells import cell_of
from plr_notebook.fleet.system import System
from plr_notebook.fleet.yearly import FIGURES
from plr_notebook.weather.climate import koppen_zones, pv_zone

_FACTS = ["grade", "tier", "years", "age_years", *FIGURES, "capacity_kw", "technology", "latitude", "longitude"]
UNITS = {
    **dict.fromkeys(("plr", "low", "high", "shrunken", "shrunken_low", "shrunken_high", "as_measured"), "%/year"),
    **dict.fromkeys(("relative", "relative_low", "relative_high", "plr_alone"), "%/year"),
    **dict.fromkeys(("lost_percent", "steps_percent"), "%"),
    **dict.fromkeys(("lost_kwh", "energy_kwh"), "kWh/year"),
    **dict.fromkeys(("years", "age_years"), "years"),
    **dict.fromkeys(("latitude", "longitude"), "degree"),
    **{"yield_kwh_kwp": "kWh/kWp/year", "ghi_kwh_m2": "kWh/m2/year", "temp_air": "degC", "capacity_kw": "kW"},
    **{"pr": "1", "tier": "1", "neighbours": "1"},
}


def described_systems(rows: pd.DataFrame, systems: Mapping[str, System]) -> tuple[pd.DataFrame, list[str]]:
    """What is known of each system whatever the recipe, and notes for the reader."""
    facts = rows[_FACTS].fillna({"grade": "", "technology": ""}).astype({"tier": "Int8"}).assign(climate="")
    places, notes = facts[["latitude", "longitude"]].dropna(), []
    if len(places):
        try:
            facts.loc[places.index, "climate"] = koppen_zones(places.itertuples(index=False))
        except PLRError as missing:
            notes.append(f"Climate zones are left out. {missing}")
    facts["pv_climate"] = list(map(pv_zone, facts["climate"], facts["ghi_kwh_m2"]))
    labels = pd.DataFrame([dict(systems[name].labels) for name in facts.index], facts.index)
    return beside(facts, labels.apply(_numbers_if_all_are)), notes


def beside(ours: pd.DataFrame, more: pd.DataFrame) -> pd.DataFrame:
    """Both tables' columns. A label of the user's that is named like one of ours gets a suffix."""
    return ours.join(more.rename(columns={name: f"{name}_given" for name in ours}))


def error_groups(rows: pd.DataFrame, systems: Mapping[str, System]) -> list[str]:
    """Systems with one weather file, or else in one cell, share the errors that come with their weather."""
    places = zip(rows.index, rows["latitude"], rows["longitude"], strict=True)
    return [
        systems[name].weather or (str(cell_of(north, east)) if np.isfinite(north + east) else f"only {name}")
        for name, north, east in places
    ]


def energy_lost(rates: pd.Series, rows: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """How far output has fallen by the record's end, through the rate and lasting steps: in %, and in kWh a year."""
    left = ((1 + rates / 100 * rows["years"]) * (1 + rows["steps_percent"] / 100)).clip(lower=0)
    energy_at_start = rows["energy_kwh"] / ((1 + left) / 2)
    return 100 * (1 - left), energy_at_start * (1 - left)


def _numbers_if_all_are(column: pd.Series) -> pd.Series:
    """A code such as 00123 is text."""
    if not column.astype(str).str.match(r"0\d").any():
        with suppress(ValueError, TypeError):
            return pd.to_numeric(column)
    return column
