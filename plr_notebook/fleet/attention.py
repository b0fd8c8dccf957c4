"""What is wrong with each system of a fleet at the end of its record: worked out by a worker, and stored as text."""

import json

import pandas as pd
import xarray as xr

from plr_notebook.core.timeline import DAY
from plr_notebook.losses.account import NOT_REPORTING, STATES
from plr_notebook.plant.attention import as_attention, yearly_kwh

_TOGETHER, _BEHIND = 7 * DAY, 31 * DAY  # between the ends of records: of one export, and of a system that stopped


def stored_attention(table: xr.Dataset, listed: pd.DataFrame) -> str:
    """One row for each kind in a system's own list, with the shortfall as a share of the whole system."""
    yearly = sum(yearly_kwh(table.sel(inverter=name)) for name in table["inverter"].values)
    rows = []
    for kind, own in listed.groupby("kind", sort=False):
        kwh = float(own["kwh_per_year"].sum())
        shortfall = float(own["shortfall"].iloc[0]) if table.sizes["inverter"] == 1 else 100 * kwh / yearly
        rows.append([kind, own["since"].min().isoformat(), shortfall, kwh])
    return json.dumps({"rows": rows, "end": table.attrs["end"], "kwh_per_year": yearly})


def fleet_attention(stored: pd.Series) -> pd.DataFrame:
    """`stored` has each system's text. If most records end together, one that ends well before has stopped."""
    systems = {str(name): json.loads(text) for name, text in stored.dropna().items()}
    ends = pd.Series({name: own["end"] for name, own in systems.items()}, dtype="M8[ns]")
    usual_end = ends.quantile(0.5, interpolation="higher")
    is_one_export = ((ends - usual_end).abs() <= _TOGETHER).mean() > 0.5
    rows = []
    for name, own in systems.items():
        if is_one_export and usual_end - ends[name] > _BEHIND:
            since = min([ends[name], *(pd.Timestamp(row[1]) for row in own["rows"] if row[2] > 99)])
            rows.append([name, STATES[NOT_REPORTING], since, 100.0, own["kwh_per_year"]])
        else:
            rows += [[name, kind, pd.Timestamp(since), *cost] for kind, since, *cost in own["rows"]]
    return as_attention(rows, "system")
