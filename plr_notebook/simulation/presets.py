"""Small digital plants by name. The folders in data/ hold the same ones as files."""

from dataclasses import dataclass
from typing import Any

import xarray as xr

from plr_notebook.core.errors import PLRError, suggest
from plr_notebook.simulation.data_faults import ClockShift, CommunicationOutage, Gaps, SensorDrift
from plr_notebook.simulation.plant import simulate
from plr_notebook.simulation.plant_faults import Outage, Snow, Soiling, StringsDown, UndersizedInverter


@dataclass(frozen=True)
class _Preset:
    description: str
    arguments: dict[str, Any]


_PRESETS = {
    "healthy": _Preset("A plant in a Mediterranean climate with nothing wrong but its age.", {"plr": -0.8}),
    "faulty": _Preset(
        "A drifting pyranometer, strings down for half a year, a clock shift, clipping, snow and gaps.",
        {
            "plr": -0.6,
            "climate": "continental",
            "faults": (
                SensorDrift(rate=-1.5),
                StringsDown(start=2.3, days=180, share=0.125),
                ClockShift(start=3.8),
                UndersizedInverter(dc_ac_ratio=1.3),
                Snow(),
                Gaps(count=3, days=10),
            ),
        },
    ),
    "dusty": _Preset(
        "A desert tracker with soiling, a rain gauge and three inverters, one of which fails for a month.",
        {
            "site": {"mount": "single_axis", "capacity_kw": 750},
            "plr": -1.0,
            "years": 4,
            "climate": "desert",
            "inverters": 3,
            "faults": (Soiling(log_rain=True), Outage(inverter=2, days=30), CommunicationOutage(inverter=3)),
        },
    ),
    "piecewise": _Preset(
        "A loss that is fast for two years and slow afterwards.",
        {"plr": {0: -2.5, 2: -0.5}, "years": 6, "climate": "alpine"},
    ),
    "rooftop": _Preset(
        "A small roof in an oceanic climate that logs power alone.",
        {"site": {"capacity_kw": 5.4}, "plr": -1.2, "years": 7, "climate": "oceanic", "sensors": "none"},
    ),
}

PRESETS = {name: plant.description for name, plant in _PRESETS.items()}


def preset(name: str) -> xr.Dataset:
    """One of `PRESETS`, with hourly data and its truth."""
    if name not in _PRESETS:
        raise PLRError(f"There is no digital plant {name!r}. {suggest(name, _PRESETS)}")
    arguments = {"step": "1h", "seed": list(_PRESETS).index(name), **_PRESETS[name].arguments}
    site = {"name": f"Digital plant: {name}", **arguments.pop("site", {})}
    return simulate(site, **arguments)
