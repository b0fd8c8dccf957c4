"""Weather by cell: neighbours share one file, named after the cell's centre, as in 50.75_4.25.nc."""

import re
from dataclasses import replace

import numpy as np

from plr_notebook.core.dataset import Floats
from plr_notebook.core.errors import PLRError
from plr_notebook.core.files import RUN, FileKind
from plr_notebook.core.site import Site
from plr_notebook.fleet import locations
from plr_notebook.fleet.system import System

CELL_DEGREES = 0.25  # ERA5's grid
REACH_KM = 50
CELL_WEATHER = FileKind(
    "cell's weather",
    lambda head: head.startswith(b"\x89HDF") and b"modelled" in head and not RUN.recognises(head),
    feeds_analyses=True,
)

_EARTH_RADIUS_KM = 6371
_CELL_NAME = re.compile(r"([-+]?\d+(?:\.\d+)?)_([-+]?\d+(?:\.\d+)?)\.[a-z].*", re.IGNORECASE)


def cell_of(latitude: float, longitude: float) -> tuple[float, float]:
    """The centre of the cell that holds a place."""
    return round(latitude / CELL_DEGREES) * CELL_DEGREES, round(longitude / CELL_DEGREES) * CELL_DEGREES


def with_cell_weather(systems: list[System], location: str) -> list[System]:
    """Give each system that names no weather file the one at `location`, or the nearest of a folder's cells."""
    from scipy.spatial import KDTree

    files = locations.files_at(location)
    if files == [location]:
        return [replace(system, weather=system.weather or location) for system in systems]
    cells = [(file, found) for file in files if (found := _CELL_NAME.fullmatch(locations.file_name(file)))]
    if not cells:
        raise PLRError(f"No file in {location} is named after its cell. Use latitude_longitude, as in 50.75_4.25.csv.")
    tree = KDTree([point_of(float(found[1]), float(found[2])) for _, found in cells])

    def nearest(site: Site) -> str:
        if site.latitude is None or site.longitude is None:
            return ""
        distance, position = tree.query(point_of(site.latitude, site.longitude))
        return cells[position][0] if distance <= REACH_KM else ""

    return [replace(system, weather=system.weather or nearest(system.site)) for system in systems]


def point_of(latitude: float, longitude: float) -> Floats:
    """A place in space [km], where the date line is no edge."""
    north, east = np.radians([latitude, longitude])
    return _EARTH_RADIUS_KM * np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
