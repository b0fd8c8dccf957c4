"""The bridge from plain year-on-year to the headline."""

import altair as alt
import numpy as np
import pandas as pd

from plr_notebook.analysis.result import Result
from plr_notebook.charts.drawing import Drawing, chart_function, layout
from plr_notebook.charts.export import AnyChart
from plr_notebook.charts.intervals import expect, rate_title
from plr_notebook.charts.theme import BLUE, GREEN, GREY, INK, ORANGE, signed, source
from plr_notebook.core.dataset import VARIABLES
from plr_notebook.core.estimate import Estimate

METHOD = "Change of method"
_MOST_BARS = 10
_GENERAL = {"doubtful_steps": "Small or doubtful losses", "sensor_weighting": "Small or doubtful sensor faults"}


@chart_function
def bridge(result: Result) -> Drawing:
    """A waterfall from plain year-on-year to the result: first the change of method, then each correction.

    Parameters
    ----------
    result : Result
        From `plr.analyze`. Corrections of one kind and channel share a bar; `result.bridge` lists each.

    Returns
    -------
    altair.Chart

    Examples
    --------
    >>> result = plr.analyze(plr.example("faulty"))
    >>> chart = plr.charts.bridge(result)
    """
    effects = _effects(expect(result, Result, "plr.analyze").bridge)
    name, start = bridge_start(result)
    if start is result.year_on_year:
        effects = pd.concat([pd.Series({METHOD: result.uncorrected.plr - start.plr}), effects])
    levels = start.plr + np.cumsum([0, *effects])
    rows = [_rate(name, start, GREY)] if len(effects) else []
    for (name, effect), before, after in zip(effects.items(), levels, levels[1:], strict=False):
        ends = {"low": min(before, after), "high": max(before, after), "level": after}
        rows.append({"name": name, "label": signed(effect), "colour": GREEN if effect > 0 else ORANGE, **ends})
    rows.append(_rate("Result", result.fit.estimate, BLUE))
    links = [(row["name"], below["name"], row["level"]) for row, below in zip(rows, rows[1:], strict=False)]  # noqa: RUF007
    table = pd.DataFrame(rows)
    return Drawing(
        _layout(tuple(table["name"]), result.level),
        rates=table.dropna(subset="plr"),
        bars=table[table["plr"].isna()].drop(columns="plr"),
        links=pd.DataFrame(links, columns=["name", "below", "level"]),
    )


def bridge_start(result: Result) -> tuple[str, Estimate]:
    """Plain year-on-year is what a lender has run. Where it cannot run, the bridge starts with no correction."""
    plain = result.year_on_year
    return ("Plain year-on-year", plain) if plain else ("Uncorrected", result.uncorrected)


def correction_name(kind: str, channel: str) -> str:
    """Such as "Sensor drift (plane-of-array irradiance)". Power goes without saying."""
    name = _GENERAL.get(kind) or kind.replace("_", " ").capitalize()
    channel = VARIABLES[channel][1] if channel in VARIABLES and channel != "power" else channel
    count = channel.count(", ") + 1
    return name if channel in ("", "power", "all") else f"{name} ({channel if count <= 2 else f'{count} channels'})"


def _effects(bridge: pd.DataFrame) -> pd.Series:
    """The effects by name, in their order. The smallest share a bar if there are many."""
    names = [correction_name(*pair) for pair in zip(bridge["kind"], bridge["channel"], strict=True)]
    groups = bridge["effect"].astype(float).groupby(np.array(names, str), sort=False)
    effects = groups.sum().rename({name: f"{name} ×{count}" for name, count in groups.size().items() if count > 1})
    if len(effects) <= _MOST_BARS:
        return effects
    is_large = effects.index.isin(effects.abs().nlargest(_MOST_BARS - 1).index)
    return pd.concat([effects[is_large], pd.Series({f"{(~is_large).sum()} smaller ones": effects[~is_large].sum()})])


def _rate(name: str, estimate: Estimate, colour: str) -> dict[str, object]:
    numbers = {"plr": estimate.plr, "level": estimate.plr, "low": estimate.interval[0], "high": estimate.interval[1]}
    return {"name": name, "label": signed(estimate.plr), "colour": colour, **numbers}


@layout
def _layout(names: tuple[str, ...], level: float) -> AnyChart:
    def rate(field: str) -> alt.X:
        scale = alt.Scale(zero=False, nice=False, padding=45)
        return alt.X(f"{field}:Q", title=rate_title(level), scale=scale, axis=alt.Axis(tickCount=8))

    row = alt.Y("name:N", title=None, scale=alt.Scale(domain=names), axis=alt.Axis(labelLimit=260, labelFontSize=12))
    colour = alt.Color("colour:N", scale=None)
    tips = [alt.Tooltip("name:N", title="Part"), alt.Tooltip("label:N", title="%/year")]
    rates, bars = (source(name).encode(row, tooltip=tips) for name in ("rates", "bars"))
    return alt.layer(
        source("links").mark_rule(color=INK, strokeDash=[2, 2]).encode(rate("level"), row, y2="below"),
        bars.mark_bar(size=14, minBandSize=1).encode(rate("low"), colour, x2="high"),
        bars.mark_text(align="left", dx=6).encode(rate("high"), text="label:N"),
        rates.mark_rule(strokeWidth=2).encode(rate("low"), colour, x2="high"),
        rates.mark_circle(size=100, opacity=1).encode(rate("plr"), colour),
        rates.mark_text(align="left", dx=8, fontWeight=600).encode(rate("high"), text="label:N"),
    ).properties(height=alt.Step(24))
