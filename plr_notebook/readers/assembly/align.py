"""Weather from a second source, put on the intervals of the first."""

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.core.dataset import Floats, has, variable_attrs
from plr_notebook.core.errors import PLRError
from plr_notebook.core.finding import findings_of, with_findings
from plr_notebook.core.timeline import timeline_of
from plr_notebook.readers.assembly.several import sensors_of, with_sensors
from plr_notebook.readers.options import SOLAR, WEATHER
from plr_notebook.readers.reading import undos_of, with_undos
from plr_notebook.readers.time.cadence import HOUR, in_words
from plr_notebook.readers.time.grid import Grid, resampled
from plr_notebook.readers.time.stamps import DAY


def with_weather(ds: xr.Dataset, weather: xr.Dataset) -> xr.Dataset:
    """`ds` with the weather variables that it lacks taken from `weather`, and with the findings of both."""
    offered = [name for name in WEATHER if has(weather, name)]
    if not offered:
        raise PLRError(
            "The weather source has no irradiance, temperature, wind, rain or expected power. Name its columns, "
            "as in columns={'ghi': ...}."
        )
    source, target = grid_of(weather), grid_of(ds)
    if source.edges[0] >= target.edges[-1] or source.edges[-1] <= target.edges[0]:
        raise PLRError(
            f"The weather runs from {_span(source)} and the plant's data from {_span(target)}. "
            "Get the weather of the same period."
        )
    if source.step > 3 * HOUR and source.step > target.step:
        raise PLRError(
            f"The weather has a step of {in_words(source.step)}, too long for data at {in_words(target.step)}. "
            "Get hourly weather, or export the production at the weather's step."
        )
    added = {name: _aligned(name, weather.variables[name], source, target) for name in offered if not has(ds, name)}
    sensors = {
        name: {
            label: _aligned(name, weather.variables[name].copy(data=values), source, target).values
            for label, values in columns.items()
        }
        for name, columns in sensors_of(weather).items()
        if name in added
    }
    ds, findings = with_sensors(ds.assign(added), sensors), findings_of(weather)
    return with_undos(with_findings(ds, findings), undos_of(weather)) if findings else ds


def grid_of(ds: xr.Dataset) -> Grid:
    timeline = timeline_of(ds)
    return Grid(
        np.append(timeline.utc.asi8, timeline.utc.asi8[-1] + round(timeline.hours[-1] * HOUR)), timeline.step.value
    )


def _aligned(name: str, variable: xr.Variable, source: Grid, target: Grid) -> xr.Variable:
    attrs = {**variable_attrs(name), **variable.attrs}
    if attrs.pop("sampled", None) == "end" and source.step < DAY:
        source = Grid(source.edges + source.step // 2, source.step)
    values = np.asarray(variable.values, float)
    if name == "rain":
        values = resampled(values / source.hours, source, target) * target.hours
    elif source.step > target.step:
        values = _interpolated(values, source, target, solar=name in SOLAR)
    else:
        values = resampled(values, source, target, solar=name in SOLAR)
    return xr.Variable("time", values, attrs)


def _interpolated(values: Floats, source: Grid, target: Grid, *, solar: bool) -> Floats:
    """Straight lines between the middles of the intervals, which bridge no gap and bring no light into a dark one."""
    at, to = (((grid.edges[:-1] - source.edges[0]) + grid.step / 2) / HOUR for grid in (source, target))
    held, smooth = resampled(values, source, target), np.interp(to, at, values)
    return np.where(np.isnan(smooth) | np.isnan(held) | (solar & (held == 0)), held, smooth)


def _span(grid: Grid) -> str:
    return " to ".join(f"{pd.Timestamp(grid.edges[end]):%Y-%m-%d}" for end in (0, -1))
