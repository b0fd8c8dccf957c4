"""The health of each channel over time."""

import altair as alt
import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.analysis.result import Result
from plr_notebook.charts.drawing import Drawing, chart_function, layout
from plr_notebook.charts.export import AnyChart
from plr_notebook.charts.intervals import expect
from plr_notebook.charts.theme import MOST_POINTS, ORANGE, SKY, source, time_axis, time_tip, zoom
from plr_notebook.core.dataset import VARIABLES
from plr_notebook.core.timeline import DAY, nominal_step

# From best to worst. Worse ones are drawn on top, so that a single bad day shows.
_COLOURS = {"sound": SKY, "missing": "#d5d7db", "suspect": ORANGE, "failed": "#b2182b"}


@chart_function
def health(result: Result) -> Drawing:
    """A timeline with a row for each channel: when it was sound, suspect, failed or missing.

    Parameters
    ----------
    result : Result
        From `plr.analyze`. Its `health` has the same, day by day.

    Returns
    -------
    altair.Chart

    Examples
    --------
    >>> result = plr.analyze(plr.example("faulty"))
    >>> chart = plr.charts.health(result)
    """
    states = expect(result, Result, "plr.analyze").health.transpose("time", "channel")
    states = states.assign_coords(channel=[_in_words(str(name)) for name in states["channel"].values])
    days = 1
    while len(periods := _periods(states, days)) > max(MOST_POINTS, states.sizes["channel"]):
        days *= 2
    return Drawing(_layout(tuple(dict.fromkeys(map(str, states["channel"].values)))), periods=periods)


def _in_words(channel: str) -> str:
    """A variable by its description. A sensor or an inverter keeps the name that the file gave it."""
    words = VARIABLES[channel][1] if channel in VARIABLES else ""
    return words[:1].upper() + words[1:] or channel


def _periods(states: xr.DataArray, width: int) -> pd.DataFrame:
    """Runs of one state. Each block of `width` values counts as its worst."""
    time, names = pd.DatetimeIndex(states.indexes["time"]), np.array(list(_COLOURS))
    edges = time[::width].append(time[-1:] + nominal_step(time))
    ranks = (states.values[..., None] == names).argmax(axis=-1)
    blocks = np.maximum.reduceat(ranks, np.arange(0, len(time), width))
    channel, first = np.nonzero(np.diff(blocks, axis=0, prepend=-1).T)
    after = np.roll(first, -1)
    end = edges[np.where(after > first, after, len(blocks))]
    table = {"channel": states["channel"].values[channel], "state": names[blocks[first, channel]]}
    periods = pd.DataFrame(table | {"start": edges[first], "end": end, "last": end - DAY})
    return periods.iloc[np.argsort(blocks[first, channel], kind="stable")]


@layout
def _layout(channels: tuple[str, ...]) -> AnyChart:
    scale = alt.Scale(domain=list(_COLOURS), range=list(_COLOURS.values()))
    rows = alt.Y("channel:N", title=None, scale=alt.Scale(domain=channels), axis=alt.Axis(labelLimit=200))
    tips = [alt.Tooltip("channel:N", title="Channel"), alt.Tooltip("state:N", title="Health")]
    return (
        source("periods")
        .mark_bar(height={"band": 0.75}, strokeWidth=0.5, clip=True)
        .encode(
            time_axis("start"),
            rows,
            alt.Fill("state:N", title=None, scale=scale, legend=alt.Legend(orient="top")),
            alt.Stroke("state:N", scale=scale, legend=None),
            x2="end",
            tooltip=[*tips, time_tip("start", "From"), time_tip("last", "To")],
        )
        .add_params(zoom("x"))
        .properties(height=alt.Step(22 if len(channels) <= 12 else 14))
    )
