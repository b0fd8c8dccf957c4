"""The reader's repairs, reversed when the user overrules one."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.core.dataset import with_values
from plr_notebook.core.errors import PLRError
from plr_notebook.core.finding import Finding, findings_of, with_findings
from plr_notebook.readers.reading import Undo, undos_of, with_undos

# Each kind of finding that the reader makes, and what to state to `read` so that it is not made.
KINDS = {
    "units": "the unit, as in units={{{channel!r}: ...}}",
    "labels": "reading={{'weather_label': ...}}",
    "silent_inverter": "a column for the whole plant, with columns={{'power': ...}}",
    "counter_glitch": "another column, with columns={{'power': ...}}",
    "stray_stamps": "reading={{'stray_stamps': 'keep'}}",
    "exported_energy": "another column, with columns={{'power': ...}}",
    "weather_source": "weather from one source, with weather=...",
    "doubtful_power": "the column, with columns={{'power': ...}}",
}
_CHANGE_NOTHING = ("exported_energy", "doubtful_power", "weather_source")


def undone(ds: xr.Dataset, finding: Finding) -> xr.Dataset:
    """The dataset without the repair behind one of `findings_of(ds)`, which is then marked as overruled."""
    findings, undos = findings_of(ds), undos_of(ds)
    mine = [each for each in findings if each.message == finding.message and each.status != "overruled"]
    if not mine:
        return ds
    undo = undos.get(finding.message, {"how": "nothing"} if finding.kind in _CHANGE_NOTHING else None)
    if undo is None or not set(undo.get("needs", ())) <= set(ds.data_vars):
        advice = KINDS.get(finding.kind, "what it got wrong").format(channel=finding.channel)
        raise PLRError(
            f"This was done while the file was read, and the dataset lacks what would reverse it: {finding.message} "
            f"Read the file again, and state {advice}."
        )
    ds = _WAYS[undo["how"]](ds, undo, finding.channel)
    overruled = [replace(each, status="overruled") if each in mine else each for each in findings]
    return with_findings(ds.assign_attrs(findings="[]"), overruled)


def _rescaled(ds: xr.Dataset, undo: Undo, channel: str) -> xr.Dataset:
    """Power and what goes with it, in the unit that the header gave."""
    names = [name for name in undo["variables"] if name in ds]
    ds = with_values(ds, **{name: ds.variables[name].values * undo["scale"] for name in names})
    kept = {key: each for key, each in undos_of(ds).items() if each["how"] in ("values", "add")}
    return with_undos(ds, {key: each | {"scale": each["scale"] * undo["scale"]} for key, each in kept.items()})


def _converted(ds: xr.Dataset, undo: Undo, channel: str) -> xr.Dataset:
    """One sensor, in the unit that its header gave."""
    columns: dict[str, Any] = {}
    if channel in ds and ds.variables[channel].attrs.get("sensor") == undo["sensor"]:
        columns[channel] = ds.variables[channel].values * undo["scale"] + undo["offset"]
    if (several := f"sensor_{channel}") in ds:
        columns[several] = ds[several].where(ds.sensor != undo["sensor"], ds[several] * undo["scale"] + undo["offset"])
    return with_values(ds, **columns)


def _shifted(ds: xr.Dataset, undo: Undo, channel: str) -> xr.Dataset:
    names = [name for name in undo["variables"] if name in ds]
    return with_values(ds, **{name: ds.variables[name].shift(time=undo["steps"]).values for name in names})


def _plain_sum(ds: xr.Dataset, undo: Undo, channel: str) -> xr.Dataset:
    """A silent inverter counts as one that made nothing."""
    return with_values(ds, power=ds.inverter_power.sum("inverter", min_count=1).values)


def _running_total(ds: xr.Dataset, undo: Undo, channel: str) -> xr.Dataset:
    return with_values(ds, power=ds.variables["energy_counter"].values)


def _put_back(ds: xr.Dataset, undo: Undo, channel: str) -> xr.Dataset:
    at = ds.indexes["time"].get_indexer(pd.to_datetime(undo["times"], unit="s"))
    power = ds.variables["power"].values.copy()
    power[at[at >= 0]] = np.array(undo["values"])[at >= 0] * undo["scale"]
    return with_values(ds, power=power)


def _added(ds: xr.Dataset, undo: Undo, channel: str) -> xr.Dataset:
    at = ds.indexes["time"].get_indexer(pd.to_datetime(undo["times"], unit="s"))
    now = ds.variables["power"].values[at] / undo["scale"]
    return _put_back(ds, undo | {"values": now + undo["values"]}, channel)


def _reversed(ds: xr.Dataset, undo: Undo, channel: str) -> xr.Dataset:
    power = ds.variables["power"].values.copy()
    for period in undo["periods"]:
        power[ds.indexes["time"].slice_indexer(*pd.to_datetime(period, unit="s"))] *= -1
    return with_values(ds, power=power)


_WAYS: dict[str, Callable[[xr.Dataset, Undo, str], xr.Dataset]] = {
    "nothing": lambda ds, undo, channel: ds,
    "scale": _rescaled,
    "unit": _converted,
    "shift": _shifted,
    "sum": _plain_sum,
    "total": _running_total,
    "values": _put_back,
    "add": _added,
    "sign": _reversed,
}
