"""Soiling over time."""

import altair as alt

from plr_notebook.charts.drawing import Drawing, chart_function, layout
from plr_notebook.charts.export import AnyChart
from plr_notebook.charts.intervals import expect
from plr_notebook.charts.theme import (
    GREEN,
    RED,
    dot_table,
    dots,
    source,
    time_axis,
    time_tip,
    value_axis,
    value_tip,
    zoom,
)
from plr_notebook.losses.soiling import SoilingAnalysis

_TITLE = "Soiling ratio"


@chart_function
def sawtooth(soiling: SoilingAnalysis) -> Drawing:
    """Each day's soiling ratio as observed (points) and fitted (line), with a tick for each cleaning.

    Parameters
    ----------
    soiling : losses.soiling.SoilingAnalysis
        From `plr.soiling`.

    Returns
    -------
    altair.Chart

    Examples
    --------
    >>> result = plr.analyze(plr.example("dusty"))
    >>> chart = plr.charts.sawtooth(plr.soiling(result))
    """
    daily = expect(soiling, SoilingAnalysis, "plr.soiling").daily
    return Drawing(
        _sawtooth_layout(),
        points=dot_table(daily.index, daily["observed"], around=daily["ratio"]),
        line=daily[["ratio"]].reset_index(),
        cleanings=soiling.cleanings.reset_index(),
    )


@layout
def _sawtooth_layout() -> AnyChart:
    tips = [time_tip("date", "Cleaning"), value_tip("recovery", "Recovery [%]", ".1f"), alt.Tooltip("cause:N")]
    ticks = source("cleanings").mark_rule(color=GREEN, strokeWidth=2, clip=True)
    return alt.layer(
        dots("points", _TITLE).add_params(zoom()),
        source("line")
        .mark_line(color=RED, strokeWidth=1.5, clip=True)
        .encode(time_axis(), value_axis("ratio", _TITLE)),
        ticks.encode(time_axis("date"), y=alt.value(0), y2=alt.value(10), tooltip=tips),
    ).properties(height=260)
