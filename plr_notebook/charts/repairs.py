"""When the findings were, and what a repair did to the data."""

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.analysis.result import Result
from plr_notebook.charts.drawing import Drawing, chart_function, layout
from plr_notebook.charts.export import AnyChart
from plr_notebook.charts.theme import BLUE, GREY, ORANGE, axis_title, dot_table, dots, source, time_axis, zoom
from plr_notebook.core.dataset import VARIABLES, Floats, has, kept, values
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import group_sum
from plr_notebook.core.timeline import DAY, HOUR, timeline_of

_STATES = ("As read", "After the audit")
_MARGIN = 45 * DAY  # the least that is shown to each side of a finding
_NARROWEST = 1 / 200  # of the record, so that a short finding can be seen and clicked
_DIM = 50  # W/m²; below it a ratio is mostly noise


@chart_function
def finding_timeline(result: Result, findings: Sequence[Finding], picked: Finding | None = None) -> Drawing:
    """A row for each kind of finding, and bars where they apply. A lasting step is marked at its date."""
    timeline = timeline_of(result.data)
    least, rows = (timeline.end - timeline.start) * _NARROWEST, []
    for position, finding in enumerate(findings):
        periods = [(finding.start, finding.start)] if finding.kind.endswith("_step") else finding.periods
        colour = ORANGE if finding is picked else GREY if finding.status == "overruled" else BLUE
        kind = finding.kind.replace("_", " ").capitalize()
        for start, end in periods or [(finding.start, finding.end)]:
            rows.append((kind, start, max(end, start + least), colour, finding.message, position))
    bars = pd.DataFrame(rows, columns=["kind", "time", "end", "colour", "about", "pick"])
    return Drawing(_timeline_layout(), bars=bars, record=pd.DataFrame({"time": [timeline.start, timeline.end]}))


@chart_function
def repair(result: Result, finding: Finding) -> Drawing:
    """The days around a finding, as they were read and after the audit, in the quantity that shows its fault."""
    title, before = _daily(result.data, finding)
    after = _daily(result.selection.ds, finding, like=result.data)[1]
    reach = max(_MARGIN, (finding.end - finding.start) / 2)
    shown = [series[finding.start - reach : finding.end + reach].dropna() for series in (before, after)]
    both = pd.concat(shown, keys=_STATES, names=["state", "time"]).dropna()
    inside = shown[0][finding.start.normalize() : finding.end]
    held = (
        inside.quantile([0.05, 0.95]) if 0 < len(inside) < len(shown[0]) / 2 else ()
    )  # a short fault's own days must show
    points = dot_table(np.arange(len(both)), both, around=held)
    labels = both.index[points["time"].to_numpy(int)]
    points = points.assign(time=labels.get_level_values("time"), state=labels.get_level_values("state"))
    points["size"] *= np.where(points["state"] == _STATES[0], 2, 1)  # so that unchanged days show both
    return Drawing(
        _repair_layout(title), points=points, span=pd.DataFrame({"time": [finding.start], "end": finding.end})
    )


def _daily(ds: xr.Dataset, finding: Finding, like: xr.Dataset | None = None) -> tuple[str, pd.Series]:
    """A title and a value for each day. `like` decides the quantity, so that before and after have the same."""
    timeline, basis = timeline_of(ds), ds if like is None else like
    light = next((name for name in (finding.channel, "poa_global", "ghi") if _is_light(name) and has(basis, name)), "")
    power = np.where(kept(ds), values(ds, "power"), np.nan)

    def column(name: str) -> Floats:
        return values(ds, name) if has(ds, name) else np.full(len(power), np.nan)

    def ratio(above: Floats, below: Floats) -> pd.Series:
        known = np.isfinite(above + below)
        sums = [group_sum(timeline.day, np.where(known, part, 0), len(timeline.days)) for part in (above, below)]
        return pd.Series(sums[0] / np.where(sums[1] > 0, sums[1], np.nan), timeline.days)

    if finding.kind.startswith("clock_") and timeline.is_subdaily:
        hour = np.asarray((timeline.local + timeline.step / 2 - timeline.days[timeline.day]) / HOUR)
        weight = np.maximum(column(light if finding.channel == light else "power"), 0)
        return "Middle of the day's output [h]", ratio(weight * hour, weight)
    if finding.channel.startswith("temp_") and has(basis, finding.channel):
        return axis_title(f"mean {VARIABLES[finding.channel][1]}", "degC"), ratio(
            column(finding.channel), np.ones(len(power))
        )
    if light:
        return "Power at 1000 W/m² [kW]", ratio(power, np.where(column(light) > _DIM, column(light), np.nan))
    return "Mean power [kW]", ratio(power / 1000, np.ones(len(power)))


def _is_light(name: str) -> bool:
    return name in ("poa_global", "ghi")


@layout
def _timeline_layout() -> AnyChart:
    kind = alt.Y("kind:N", title=None, sort=None, axis=alt.Axis(grid=True, labelFontSize=12))
    bars = source("bars").mark_bar(size=11, cornerRadius=2, cursor="pointer")
    colour, about = alt.Color("colour:N", scale=None), alt.Tooltip("about:N", title="Finding")
    return alt.layer(
        source("record").mark_rule(opacity=0).encode(time_axis(title=None)),
        bars.encode(time_axis(title=None), kind, colour, x2="end", tooltip=about),
    ).properties(height=alt.Step(17))


@layout
def _repair_layout(title: str) -> AnyChart:
    scale = alt.Scale(domain=list(_STATES), range=[ORANGE, BLUE])
    return alt.layer(
        source("span").mark_rect(color=GREY, opacity=0.12).encode(time_axis(), x2="end"),
        dots("points", title)
        .encode(alt.Color("state:N", scale=scale, title=None).legend(orient="top"))
        .encode(opacity=alt.condition(alt.datum.state == _STATES[0], alt.value(0.55), alt.value(0.95)))
        .add_params(zoom()),
    ).properties(height=190)
