"""The real systems in the folder that PLR_TEST_DATA names. Each is read once and shared, so do not write to it."""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import pandas as pd
import xarray as xr

import plr_notebook as plr

# Array → tilt [°] and nameplate [kW]
MADRID_ARRAYS = {1: (10, 1.26), 4: (10, 1.2), 5: (10, 1.075), 6: (10, 1.26), 7: (10, 1.05), 13: (5, 3.66)}
MADRID_SENSORS = ("G_cell_10deg", "G_cell_5deg", "G_pyranometer")
_MADRID_FILE = "field/madrid/data.parquet"
_MADRID_PLACE = {"latitude": 40.405, "longitude": -3.70, "timezone": "Europe/Madrid"}

SYSTEMS = (
    *("ensdorf", "eurac", "nrel3", "pvdaq1300", "pvdaq4", "rtc_nevada", "pacific"),
    *(f"madrid{number}" for number in MADRID_ARRAYS),
)


@dataclass(frozen=True)
class Region:
    """Neighbouring systems in one file."""

    file: str
    place: dict[str, float | str]
    unit: str
    label: str
    systems: tuple[str, ...]
    weather: dict[str, str] = field(default_factory=dict)  # variable → column


REGIONS = {
    "san_diego": Region(
        "san_diego/data.parquet",
        {"latitude": 32.88, "longitude": -117.23, "timezone": "America/Los_Angeles"},
        "kW",
        "start",
        (
            *("BSB_Building", "BSB_Library", "CSC_Building", "CUP", "EBU2_A", "ElectricShop", "GilmanParking"),
            *("HopkinsParking", "KeelingA", "KeelingB", "KyoceraSkyline", "Leichtag", "MESOM", "OslerParking"),
            *("Powell", "PriceCenterB", "TradeStreet"),
        ),
    ),
    "busan": Region(
        "korea/busan.parquet",
        {"latitude": 35.1, "longitude": 128.97, "timezone": "Asia/Seoul"},
        "kWh",
        "end",
        ("warehouse", "plant_1", "plant_2", "watertreat", "newport", "station", "field"),
        {"ghi": "ghi", "temp_air": "temp_air"},
    ),
    "incheon": Region(
        "korea/incheon.parquet",
        {"latitude": 37.5, "longitude": 126.68, "timezone": "Asia/Seoul"},
        "kWh",
        "end",
        ("carpark", "plant", "lookout", "intake", "susan"),
        {"ghi": "ghi", "temp_air": "temp_air"},
    ),
    "hong_kong": Region(
        "hong_kong/data.parquet",
        {"latitude": 22.34, "longitude": 114.26, "timezone": "Asia/Hong_Kong"},
        "W",
        "start",
        ("SQ19", "SQ8", "SQ10", "TowerA"),
        {"ghi": "irradiance", "temp_air": "temp"},
    ),
}
# "busan/field" is that plant's power alone, and "busan/field+weather" has the region's weather too.
NEIGHBOURS = tuple(f"{name}/{system}" for name, region in REGIONS.items() for system in region.systems)
TOO_SHORT = ("san_diego/OslerParking", "san_diego/Powell", "hong_kong/TowerA")  # under two years
WITH_WEATHER = tuple(f"{name}+weather" for name in NEIGHBOURS if REGIONS[name.split("/")[0]].weather)
# No setting of the model was chosen on these.
HELD_OUT = (
    *("san_diego/ElectricShop", "san_diego/KeelingB", "san_diego/KyoceraSkyline", "san_diego/Powell"),
    *("san_diego/TradeStreet", "busan/newport", "busan/station", "incheon/susan", "hong_kong/SQ10"),
)


@cache
def load(folder: Path, name: str) -> xr.Dataset:
    """One of `SYSTEMS`, `NEIGHBOURS` or `WITH_WEATHER`, or "madrid" for that whole file with only its place stated."""
    if "/" in name:
        return _neighbour(folder, name)
    if name == "pacific":
        return plr.read(folder / "field/roofs/pacific.csv", {"name": "Pacific roof", "timezone": "America/Los_Angeles"})
    if name == "madrid":
        return plr.read(folder / _MADRID_FILE, {"name": "Madrid", **_MADRID_PLACE})
    if name.startswith("madrid"):
        return madrid_array(folder, int(name.removeprefix("madrid")))
    return plr.read(folder / "data" / name / "data.csv", folder / "data" / name / "site.toml")


def madrid_array(folder: Path, number: int, sensor: str | None = None) -> xr.Dataset:
    """One array up to its last reading, with air temperature and one of `MADRID_SENSORS`: unset, that of its tilt."""
    tilt, capacity_kw = MADRID_ARRAYS[number]
    columns = {"power": f"P_AC_{number}", "poa_global": sensor or f"G_cell_{tilt}deg", "temp_air": "T_ambient"}
    table = pd.read_parquet(folder / _MADRID_FILE, columns=list(columns.values()))
    table = table[table.index <= table[columns["power"]].last_valid_index()]
    site = {"name": f"Madrid, array {number}", "tilt": tilt, "capacity_kw": capacity_kw, "gamma": -0.0038}
    return plr.read(table, site | _MADRID_PLACE, columns=columns, units={"power": "W"}, label="start")


def _neighbour(folder: Path, name: str) -> xr.Dataset:
    """From the system's first reading to its last."""
    place, system = name.removesuffix("+weather").split("/")
    region = REGIONS[place]
    table = pd.read_parquet(folder / "field" / region.file)
    column = next(column for column in table if column.split(" (")[0] == system)
    role = "energy" if region.unit == "kWh" else "power"
    columns = {role: column} | (region.weather if name.endswith("+weather") else {})
    table = table.loc[table[column].first_valid_index() : table[column].last_valid_index(), list(columns.values())]
    site = {"name": system, **region.place}
    return plr.read(table, site, columns=columns, units={role: region.unit}, label=region.label)
