"""The fitted trend, and what its interval is made of."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from plr_notebook.analysis.result import Result
from plr_notebook.charts.drawing import Drawing, chart_function, layout
from plr_notebook.charts.export import AnyChart
from plr_notebook.charts.series import middles, series_title
from plr_notebook.charts.theme import (
    BLUE,
    GREEN,
    HEIGHT,
    INK,
    PINK,
    RED,
    dot_table,
    dots,
    signed,
    source,
    thin,
    time_axis,
    time_tip,
    value_axis,
    value_tip,
    zoom,
)
from plr_notebook.core.errors import PLRError
from plr_notebook.core.estimate import Fit

_TOTAL = "all together"


@chart_function
def trend(result: Result | Fit) -> Drawing:
    """The fit with its band, the smooth level, each segment's rate, change points with intervals, and steps.

    Parameters
    ----------
    result : Result
        From `plr.analyze`.

    Returns
    -------
    altair.Chart

    Examples
    --------
    >>> result = plr.analyze(plr.example("faulty"))
    >>> chart = plr.charts.trend(result)
    """
    fit = _fit(result)
    series = fit.curve["observed"]
    time = middles(series)
    line = pd.DataFrame({"time": time} | {name: fit.curve[name].to_numpy() for name in ("fitted", "low", "high")})
    line["level"] = fit.curve["level"].to_numpy() if "level" in fit.curve else np.nan
    rates = [
        (part.start + (part.end - part.start) / 2, f"{signed(part.plr)} %/year", str(part)) for part in fit.segments
    ]
    breakpoints = [(part.start, *(part.start_interval or (part.start, part.start))) for part in fit.segments[1:]]
    found = result.findings if isinstance(result, Result) else ()
    taken_out = (item for item in found if item.kind == "power_step" and item.status != "overruled" and item.size)
    steps = [(step.start, f"step {signed(step.size, 1)} {step.unit}", step.message) for step in taken_out]
    return Drawing(
        _trend_layout(series_title(series), series.attrs["period"] == "sample"),
        points=_points(fit),
        line=line.iloc[np.union1d(thin(len(line), 400), [0, len(line) - 1])],
        rates=pd.DataFrame(rates, columns=["time", "label", "about"]),
        breakpoints=pd.DataFrame(breakpoints, columns=["time", "earliest", "latest"]),
        steps=pd.DataFrame(steps, columns=["time", "label", "about"]),
    )


def trend_key(result: Result) -> str:
    """What the marks of the trend chart stand for."""
    curve = " The thin curve is the smooth level." * ("level" in result.fit.curve)
    beyond = " Triangles are values beyond the edge." * bool((_points(result.fit)["shape"] != "circle").any())
    return f"The bold line is the trend, in its {100 * result.level:g} % band.{curve}{beyond}"


@chart_function
def budget(result: Result | Fit) -> Drawing:
    """Each source's part of the interval's half-width. The parts add in squares.

    Parameters
    ----------
    result : Result
        From `plr.analyze`.

    Returns
    -------
    altair.Chart

    Examples
    --------
    >>> result = plr.analyze(plr.example("faulty"))
    >>> chart = plr.charts.budget(result)
    """
    fit = _fit(result)
    sources = sorted((part for part in fit.budget.items() if part[1] > 0), key=lambda part: -part[1])
    parts = [*sources, (_TOTAL, fit.estimate.half_width)]
    return Drawing(_budget_layout(fit.estimate.level), budget=pd.DataFrame(parts, columns=["source", "width"]))


def _fit(result: object) -> Fit:
    fit = result.fit if isinstance(result, Result) else result
    if not isinstance(fit, Fit):
        raise PLRError(f"Expected a result, not {type(result).__name__}. Pass what plr.analyze(ds) returns.")
    return fit


def _points(fit: Fit) -> pd.DataFrame:
    """The view is narrow, so that a slope shows among the days that satellite weather or snow throws far off."""
    series = fit.curve["observed"]
    held = [fit.curve[name] for name in ("fitted", "level") if name in fit.curve]
    return dot_table(middles(series), series, around=np.ravel(held), tail=0.1 if len(series) > 500 else 0.02)


@layout
def _trend_layout(title: str, clock: bool) -> AnyChart:
    time, about = time_axis(), alt.Tooltip("about:N", title="About")
    line, breakpoints, steps = source("line"), source("breakpoints"), source("steps")
    dates = [time_tip(title="Change point"), time_tip("earliest", "Earliest"), time_tip("latest", "Latest")]
    above = source("rates").mark_text(color=RED, fontSize=12, fontWeight=600, baseline="top", dy=2)
    beside = steps.mark_text(color=PINK, fontWeight=600, align="left", baseline="bottom", dx=5, dy=-4)
    # A rule through a label would turn its minus into a plus.
    upright: dict[str, Any] = {"y": alt.value(18), "y2": alt.value("height")}
    return alt.layer(
        breakpoints.mark_rect(color=GREEN, opacity=0.14).encode(time_axis("earliest"), x2="latest", tooltip=dates),
        dots("points", title, clock=clock).encode(value_axis("shown", title, padding=22)).add_params(zoom()),
        line.mark_area(color=RED, opacity=0.25).encode(time, value_axis("low", title, padding=22), y2="high"),
        line.mark_line(style="ink", strokeWidth=1.5).encode(time, value_axis("level", title, padding=22)),
        line.mark_line(color=RED, strokeWidth=2.5).encode(time, value_axis("fitted", title, padding=22)),
        breakpoints.mark_rule(color=GREEN, strokeWidth=1.5).encode(time, tooltip=dates, **upright),
        steps.mark_rule(color=PINK, strokeWidth=2, strokeDash=[5, 3]).encode(
            time, tooltip=[time_tip(), about], **upright
        ),
        beside.encode(time, y=alt.value("height"), text="label:N", tooltip=[time_tip(), about]),
        above.encode(time, y=alt.value(0), text="label:N", tooltip=[about]),
    ).properties(height=HEIGHT + 20)


@layout
def _budget_layout(level: float) -> AnyChart:
    title = f"Half-width of the {100 * level:g} % interval [%/year]"
    base = source("budget").encode(
        alt.X("width:Q", title=title, axis=alt.Axis(tickCount=6)),
        alt.Y("source:N", title=None, sort=None, axis=alt.Axis(labelLimit=300, labelFontSize=12)),
        tooltip=[alt.Tooltip("source:N", title="Source"), value_tip("width", title, ".3f")],
    )
    colour = alt.condition(alt.datum.source == _TOTAL, alt.value(INK), alt.value(BLUE))
    bars = base.mark_bar(size=14, cornerRadiusEnd=2).encode(color=colour)
    labels = base.mark_text(align="left", dx=5).encode(alt.Text("width:Q", format=".2f"))
    return (bars + labels).properties(height=alt.Step(24))
