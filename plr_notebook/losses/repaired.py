"""A result's data for counting energy: the audit's repairs of units and irradiance, and nothing taken out of power."""

import numpy as np
import xarray as xr

from plr_notebook.analysis.result import Result
from plr_notebook.audit.periods import samples_of
from plr_notebook.audit.repairs import converted
from plr_notebook.core.dataset import Floats, Mask, has, values, with_values
from plr_notebook.core.finding import findings_of
from plr_notebook.core.grouping import group_sum, ratio
from plr_notebook.core.timeline import timeline_of
from plr_notebook.quality.operation import rear_gain


def with_measurements_repaired(result: Result) -> tuple[xr.Dataset, list[str]]:
    """The result's data with the faults of measurement repaired, and the plant's own losses left in."""
    ds, repaired, notes = result.data, result.selection.ds, []
    timeline, on_reading = timeline_of(ds), {(item.kind, item.message) for item in findings_of(ds)}
    acted = [item for item in result.findings if item.status != "overruled" and item.repair.probability >= 0.01]
    for item in acted:
        if item.kind == "units" and (item.kind, item.message) not in on_reading and has(ds, item.channel):
            column = values(ds, item.channel)
            column = np.where(samples_of(timeline, [item]), converted(column, item.channel, item.size), column)
            if item.channel == "power" and is_summed(ds):
                factor = xr.DataArray(np.where(samples_of(timeline, [item]), item.size, 1), dims="time")
                ds = with_values(ds, inverter_power=(ds["inverter_power"] * factor).to_numpy())
            ds = with_values(ds, **{item.channel: column})
            notes.append(str(item))
    if frozen := [item for item in acted if item.kind == "stuck" and item.channel == "power"]:
        ds = with_values(ds, power=np.where(samples_of(timeline, frozen), np.nan, values(ds, "power")))
        notes.append("Power that a frozen logger repeated counts as missing.")
    faults = [
        item
        for item in acted
        if item.kind.startswith("sensor_") or (item.kind == "units" and not has(ds, item.channel))
    ]
    names = [name for name in ("poa_global", "ghi") if has(ds, name) and has(repaired, name)]
    if faults and names:
        repaired = _front_only(repaired)
        is_shifted = np.zeros(len(timeline.utc), bool)
        for item in (item for item in acted if item.kind.startswith("clock_")):
            is_shifted |= timeline.between(item.start, item.end)
        ds = with_values(ds, **{name: _on_logged_clock(ds, repaired, name, is_shifted) for name in names})
        kinds = ", ".join(dict.fromkeys(item.kind.replace("_", " ") for item in faults))
        notes.append(f"Irradiance is as the audit corrected it ({kinds}), not as it was logged.")
    if any(item.repair.sensor_plane for item in acted):
        notes.append(
            "The irradiance sensor lies in another plane than the array, which is unusual. It biases the performance "
            "ratio and the expected energy, perhaps by 10 % or more."
        )
    return ds, notes


def is_summed(ds: xr.Dataset) -> bool:
    """Whether `power` is no meter but the reader's sum of the inverters, and has not been edited since."""
    if ds["power"].attrs.get("summed") != "inverters" or "inverter_power" not in ds.variables:
        return False
    power, total = values(ds, "power"), ds["inverter_power"].transpose("time", ...).to_numpy().sum(axis=1)
    return bool(np.mean(np.abs(total - power) > 1e-4 * np.nanmax(power)) < 0.01)


def _front_only(audited: xr.Dataset) -> xr.Dataset:
    """The audit adds the light on the rear of bifacial modules. A performance ratio and a budget go by the front."""
    gain = rear_gain(audited, values(audited, "poa_global")) if has(audited, "poa_global") else None
    return audited if gain is None else with_values(audited, poa_global=values(audited, "poa_global") - gain)


def _on_logged_clock(ds: xr.Dataset, repaired: xr.Dataset, name: str, is_shifted: Mask) -> Floats:
    """Repaired irradiance beside the logged power: where the audit moved the stamps, by each day's correction."""
    timeline, logged = timeline_of(ds), values(ds, name)
    rows = np.maximum(timeline_of(repaired).utc.searchsorted(timeline.utc, side="right") - 1, 0)
    corrected = values(repaired, name)[rows]
    gain = ratio(*(group_sum(timeline.day, np.maximum(part, 0), len(timeline.days)) for part in (corrected, logged)))
    return np.where(is_shifted, logged * gain[timeline.day], corrected)
