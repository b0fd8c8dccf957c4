"""Excluded periods, marked on a chart over time."""

from collections.abc import Sequence

import altair as alt
import pandas as pd
import xarray as xr

from plr_notebook.charts.drawing import Drawing, Layout, layout
from plr_notebook.charts.export import AnyChart
from plr_notebook.charts.theme import RED, source, time_axis
from plr_notebook.core.span import Span
from plr_notebook.core.timeline import timeline_of


def with_excluded(drawing: Drawing, ds: xr.Dataset, periods: Sequence[Span]) -> Drawing:
    """The drawing with a pale, outlined band over each period that lies in the record."""
    timeline = timeline_of(ds)
    bounds = [(*period.bounds(timeline.start, timeline.end), period.in_words()) for period in periods]
    bands = [(max(start, timeline.start), min(end, timeline.end), words) for start, end, words in bounds]
    table = pd.DataFrame([band for band in bands if band[0] < band[1]], columns=["start", "end", "words"])
    return drawing if table.empty else Drawing(_layout(drawing.layout), **drawing.frames, excluded=table)


@layout
def _layout(under: Layout) -> AnyChart:
    outline = alt.Stroke("state:N", title=None, scale=alt.Scale(range=[RED]), legend=alt.Legend(orient="top"))
    bands = source("excluded").transform_calculate(state="'Excluded'")
    marks = bands.mark_rect(fill="white", fillOpacity=0.6, strokeWidth=1.5, clip=True).encode(
        time_axis("start"), outline, x2="end", tooltip=[alt.Tooltip("words:N", title="Excluded")]
    )
    return alt.layer(under.chart, marks)
