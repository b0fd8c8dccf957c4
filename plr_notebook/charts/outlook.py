"""A plant's level and yield over its life."""

import altair as alt
import pandas as pd

from plr_notebook.charts.drawing import Drawing, chart_function, layout
from plr_notebook.charts.export import AnyChart
from plr_notebook.charts.intervals import expect
from plr_notebook.charts.theme import BLUE, GREEN, INK, ORANGE, RED, source, value_axis, value_tip
from plr_notebook.losses.lifetime import Lifetime

_LEVEL = "Level [% of new]"
_STRAY = 15  # % of new; a month further from the curve is an outage, and would flatten the chart
_COLOURS = {"If repaired": GREEN, "Warranty": RED}


@chart_function
def projection(lifetime: Lifetime) -> Drawing:
    """The plant's level by age, in the band that the rate's interval allows, with the measured months and the warranty.

    Parameters
    ----------
    lifetime : Lifetime
        From `plr.lifetime`.

    Returns
    -------
    altair.Chart

    Examples
    --------
    >>> result = plr.analyze(plr.example("faulty"))
    >>> life = plr.lifetime(result, price=0.08, discount_rate=5, warranty={1: 98, 25: 84.8})
    >>> chart = plr.charts.projection(life)
    """
    curve = expect(lifetime, Lifetime, "plr.lifetime").curve_as_measured.reset_index()
    has_steps = not lifetime.curve.equals(lifetime.curve_as_measured)
    lines = {"With its sudden losses" if has_steps else "Plant": curve}
    if has_steps:
        lines["If repaired"] = lifetime.curve.reset_index()
    if lifetime.warranty:
        lines["Warranty"] = lifetime.warranty.table.reset_index().rename(columns={"promised": "level"})
    named = pd.concat(line.assign(name=name) for name, line in lines.items())
    warranty = lifetime.warranty
    now = pd.DataFrame({"age": [warranty.age] if warranty and warranty.age < warranty.term else []}, dtype=float)
    points = pd.DataFrame(columns=["age", "level"]) if lifetime.points is None else lifetime.points.reset_index()
    points = points[points["level"].between(curve["low"].min() - _STRAY, curve["high"].max() + _STRAY)]
    frames = {"band": curve, "lines": named[["age", "level", "name"]], "now": now, "points": points}
    return Drawing(_projection_layout(tuple(lines)), **frames)


@chart_function
def yearly_yield(lifetime: Lifetime) -> Drawing:
    """Each year's P50 and P90, with lasting steps left in.

    Parameters
    ----------
    lifetime : Lifetime
        From `plr.lifetime`.

    Returns
    -------
    altair.Chart

    Examples
    --------
    >>> result = plr.analyze(plr.example("faulty"))
    >>> life = plr.lifetime(result, price=0.08, discount_rate=5, warranty={1: 98, 25: 84.8})
    >>> chart = plr.charts.yearly_yield(life)
    """
    table = expect(lifetime, Lifetime, "plr.lifetime").table_as_measured
    as_of = lifetime.assumptions.as_of
    years, table = (
        (f"Year from {as_of}", table.iloc[: max(len(table) - 1, 1)]) if as_of else ("Year", table)
    )  # the last may be short
    scale, unit = (1000, "MWh") if table["p50_kwh"].max() > 10_000 else (1, "kWh")
    both = (table[["p50_kwh", "p90_kwh"]] / scale).set_axis(["P50", "P90"], axis=1)
    return Drawing(
        _yield_layout(unit, years), lines=both.reset_index().melt("year", var_name="name", value_name="energy")
    )


@layout
def _projection_layout(names: tuple[str, ...]) -> AnyChart:
    age = alt.X("age:Q", title="Age [years]", axis=alt.Axis(grid=False), scale=alt.Scale(nice=False))
    scale = alt.Scale(domain=list(names), range=[_COLOURS.get(name, BLUE) for name in names])
    colour = alt.Color("name:N", title=None, scale=scale, legend=alt.Legend(orient="bottom"))
    tips = [value_tip("age", "Age [years]"), value_tip("level", _LEVEL, ".1f")]
    return alt.layer(
        source("band").mark_area(opacity=0.18).encode(age, value_axis("low", _LEVEL), y2="high"),
        source("points")
        .mark_point(filled=True, size=16, color=INK, opacity=0.7)
        .encode(age, value_axis("level", _LEVEL), tooltip=tips),
        source("lines").mark_line(strokeWidth=2).encode(age, value_axis("level", _LEVEL), colour, tooltip=tips),
        source("now").mark_rule(color=INK, strokeDash=[4, 3]).encode(age),
        source("now").mark_text(text="end of the data", align="left", dx=5, dy=-8).encode(age, y=alt.value("height")),
    ).properties(height=240)


@layout
def _yield_layout(unit: str, years: str) -> AnyChart:
    title = f"Energy [{unit}]"
    return (
        source("lines")
        .mark_line(point=True)
        .encode(
            alt.X("year:Q", title=years, axis=alt.Axis(grid=False, tickMinStep=1), scale=alt.Scale(nice=False)),
            value_axis("energy", title),
            alt.Color("name:N", title=None, scale=alt.Scale(range=[BLUE, ORANGE]), legend=alt.Legend(orient="bottom")),
            tooltip=[value_tip("year", "Year", "d"), value_tip("energy", title)],
        )
        .properties(height=180)
    )
