"""A map that needs no network: land from the Köppen-Geiger raster, under plain axes of longitude and latitude."""

import base64
import io
from functools import lru_cache
from typing import NamedTuple

import altair as alt
import numpy as np
import pandas as pd
from PIL import Image

from plr_notebook.charts.theme import source
from plr_notebook.core.errors import PLRError
from plr_notebook.weather.climate import OCEAN, zone_map

_LEAST_DEGREES = 0.004  # from south to north: about 400 m
_COAST_DEGREES = 1.5  # on a smaller map, the raster would show as blocks
_APART = 0.035  # of the map's height, between the dots of systems with one position
_LAND = (140, 145, 150, 60)  # RGBA; it suits light and dark pages


class Box(NamedTuple):
    west: float
    south: float
    east: float
    north: float


def box_around(places: pd.DataFrame, aspect: float) -> Box:
    """A box that holds the places, and keeps shapes true in a chart `aspect` times as wide as it is high."""
    low, high = places[["longitude", "latitude"]].agg(["min", "max"]).to_numpy()
    centre, needed = (low + high) / 2, 1.15 * (high - low)
    stretch = aspect / max(np.cos(np.radians(centre[1])), 0.3)
    height = max(needed[1], needed[0] / stretch, _LEAST_DEGREES)
    reach = np.minimum([height * stretch / 2, height / 2], [180, 90])
    centre = np.clip(centre, reach - [180, 90], [180, 90] - reach)
    return Box(*np.round([*(centre - reach), *(centre + reach)], 5).tolist())


def set_apart(places: pd.DataFrame, box: Box, aspect: float) -> pd.DataFrame:
    """Systems with the same position are laid out around it in a spiral, so that each shows."""
    same = places.groupby(["latitude", "longitude"])
    rank, count = same.cumcount(), same["latitude"].transform("size")
    radius, angle = np.sqrt(rank) * np.minimum(_APART, 0.3 / np.sqrt(count)), rank * np.pi * (3 - np.sqrt(5))
    north, east = radius * np.sin(angle) * (box.north - box.south), radius * np.cos(angle) * (box.east - box.west)
    return places.assign(latitude=places["latitude"] + north, longitude=places["longitude"] + east / aspect)


def land_table(box: Box) -> pd.DataFrame:
    """The table for `land`. For a town, or without kgcpy, it is empty and the map is bare."""
    try:
        rows = [(*box, _land_image(box))] if box.north - box.south >= _COAST_DEGREES else []
    except PLRError:
        rows = []
    return pd.DataFrame(rows, columns=[*Box._fields, "url"])


def land(box: Box) -> alt.Chart:
    x, y = map_axes(box, "west", "south")
    return source("land").mark_image(aspect=False, aria=False).encode(x, y, x2="east", y2="north", url="url:N")


def map_axes(box: Box, x: str = "longitude", y: str = "latitude") -> tuple[alt.X, alt.Y]:
    def scale(low: float, high: float) -> alt.Scale:
        return alt.Scale(domain=[low, high], nice=False, zero=False)

    axis = alt.Axis(tickCount=4, grid=False)
    return (
        alt.X(f"{x}:Q", title="Longitude [°]", scale=scale(box.west, box.east), axis=axis),
        alt.Y(f"{y}:Q", title="Latitude [°]", scale=scale(box.south, box.north), axis=axis),
    )


@lru_cache(maxsize=4)
def _land_image(box: Box) -> str:
    pixels = (zone_map(*box, columns=720) != OCEAN)[..., None] * np.array(_LAND, np.uint8)
    png = io.BytesIO()
    Image.fromarray(pixels).save(png, "PNG")
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
