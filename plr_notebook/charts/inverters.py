"""The inverters of a plant against the typical one. Each mark's `pick` is its inverter's row in the table."""

import altair as alt
import numpy as np
import pandas as pd

from plr_notebook.charts.drawing import Drawing, chart_function, layout, message
from plr_notebook.charts.export import AnyChart
from plr_notebook.charts.intervals import expect
from plr_notebook.charts.theme import (
    BLUE,
    GREY,
    ORANGE,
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
from plr_notebook.core.grouping import runs
from plr_notebook.plant.result import PlantResult

MOST_ROWS = 40
_MOST_CELLS = 5000  # Altair's limit on a table
_ALONE = "No inverter has a neighbour to be compared with."
_RATIO = "Against the typical inverter [%]"
_STATES = {"running": "#bfe0d4", "reduced": ORANGE, "down": RED, "not reporting": GREY}
_REACHES = (1, 2, 3, 5, 10, 20)  # %, the ends of the colour scale
_NAMES = alt.Axis(labelLimit=160, grid=False)


@chart_function
def inverter_heatmap(plant: PlantResult) -> Drawing:
    """Each inverter against the typical one, month by month, from its own level at the start.

    Parameters
    ----------
    plant : PlantResult
        From `plr.analyze_plant`. Of more than 40 inverters, those that stray furthest are drawn.

    Returns
    -------
    altair.Chart

    Examples
    --------
    >>> result = plr.analyze(plr.example("dusty"))
    >>> plant = plr.analyze_plant(result)
    >>> chart = plr.charts.inverter_heatmap(plant)
    """
    monthly = expect(plant, PlantResult, "plr.analyze_plant").monthly.dropna(axis=1, how="all")
    if monthly.empty:
        return message(_ALONE)
    furthest = monthly.abs().mean().nlargest(min(MOST_ROWS, _MOST_CELLS // len(monthly))).index
    monthly = monthly.loc[:, monthly.columns.isin(furthest)]
    cells = monthly.melt(var_name="name", ignore_index=False).dropna().rename_axis("start").reset_index()
    cells = cells.assign(end=cells["start"] + pd.offsets.MonthBegin(), pick=_rows_of(plant, cells["name"]))
    # An outage or a large step must not wash out slow ageing.
    usual = np.quantile(cells["value"].abs(), 0.85)
    reach = next((reach for reach in _REACHES if reach > 1.5 * usual), _REACHES[-1])
    return Drawing(_heatmap_layout(reach, _axis_title(len(furthest), plant)), cells=cells)


@chart_function
def inverter_ranking(plant: PlantResult) -> Drawing:
    """Each inverter's rate less that of the typical one [%/year], with its interval, the fastest loss first.

    Parameters
    ----------
    plant : PlantResult
        From `plr.analyze_plant`. Of more than 40 inverters, the first 40 of its ranking are drawn.

    Returns
    -------
    altair.Chart

    Examples
    --------
    >>> result = plr.analyze(plr.example("dusty"))
    >>> plant = plr.analyze_plant(result)
    >>> chart = plr.charts.inverter_ranking(plant)
    """
    rated = expect(plant, PlantResult, "plr.analyze_plant").ranking.dropna(subset="relative").head(MOST_ROWS)
    if rated.empty:
        return message("No inverter has a rate against its neighbours.")
    rows = rated[["relative", "relative_low", "relative_high", "plr", "lost_kwh"]].assign(
        name=rated.index, kind=np.where(rated["outlier"], "outlier", "no outlier"), pick=_rows_of(plant, rated.index)
    )
    shape = _ranking_layout(plant.level, _axis_title(len(rated), plant))
    return Drawing(shape, rows=rows.reset_index(drop=True), zero=pd.DataFrame({"relative": [0.0]}))


@chart_function
def inverter_ratio(plant: PlantResult, name: str) -> Drawing:
    """One inverter's daily power over the typical one's (points), with its line and steps. Findings are shaded.

    Parameters
    ----------
    plant : PlantResult
        From `plr.analyze_plant`.
    name : str
        An inverter of its table.

    Returns
    -------
    altair.Chart

    Examples
    --------
    >>> result = plr.analyze(plr.example("dusty"))
    >>> plant = plr.analyze_plant(result)
    >>> chart = plr.charts.inverter_ratio(plant, "inverter 2")
    """
    findings = expect(plant, PlantResult, "plr.analyze_plant").results[name].findings
    own = 100 * (plant.ratios[["ratio", "fitted"]].sel(inverter=name, drop=True).to_dataframe() - 1)
    if own["ratio"].isna().all():
        return message("It never runs beside another inverter.")
    spans = [(item.start, item.end, item.message) for item in findings if item.kind != "power_step"]
    return Drawing(
        _ratio_layout(),
        points=dot_table(own.index, own["ratio"], around=own["fitted"]),
        line=own["fitted"].dropna().reset_index().iloc[:: len(own) // _MOST_CELLS + 1],
        span=pd.DataFrame(spans, columns=["start", "end", "message"]),
    )


@chart_function
def inverter_states(plant: PlantResult) -> Drawing:
    """When each inverter ran, was reduced, was down or did not report, from the plant's account.

    Parameters
    ----------
    plant : PlantResult
        From `plr.analyze_plant`. Of more than 40 inverters, those with the most days of trouble are drawn.

    Returns
    -------
    altair.Chart

    Examples
    --------
    >>> plant = plr.analyze_plant(plr.example("dusty"))
    >>> chart = plr.charts.inverter_states(plant)
    """
    account = expect(plant, PlantResult, "plr.analyze_plant").account
    states = pd.DataFrame(account["state"].to_pandas())
    troubled = states.isin(list(_STATES)[1:]).sum(axis=1).nlargest(MOST_ROWS).index
    edges, spans = states.columns.append(pd.DatetimeIndex([account.attrs["end"]])), []
    for place, (name, own) in enumerate(states[states.index.isin(troubled)].iterrows()):
        for state in _STATES:
            pairs = zip(*runs(own.to_numpy() == state), strict=True)
            spans += [(name, place, state, edges[first], edges[stop]) for first, stop in pairs]
    table = pd.DataFrame(spans, columns=["name", "place", "state", "start", "end"])
    longest = (table["end"] - table["start"]).nlargest(_MOST_CELLS).index
    return Drawing(_states_layout(_axis_title(len(troubled), plant)), spans=table[table.index.isin(longest)])


def _rows_of(plant: PlantResult, names: pd.Series | pd.Index) -> np.ndarray:
    return np.asarray(plant.table.index.get_indexer(names))


def _axis_title(shown: int, plant: PlantResult) -> str:
    return "Inverter" + f" ({shown} of {len(plant.table):,})" * (shown < len(plant.table))


@layout
def _states_layout(title: str) -> AnyChart:
    scale = alt.Scale(domain=list(_STATES), range=list(_STATES.values()))
    order, rows = alt.EncodingSortField("place", op="min"), alt.Scale(paddingInner=0.2)
    tips = [alt.Tooltip("state:N", title="State"), time_tip("start", "From"), time_tip("end", "Until")]
    return (
        source("spans")
        .mark_rect()
        .encode(
            time_axis("start"),
            alt.Y("name:N", title=title, sort=order, axis=_NAMES, scale=rows),
            alt.Color("state:N", title=None, scale=scale, legend=alt.Legend(orient="top")),
            x2="end",
            tooltip=tips,
        )
        .properties(height=alt.Step(18))
    )


@layout
def _heatmap_layout(reach: int, title: str) -> AnyChart:
    scale = alt.Scale(domain=[-reach, 0, reach], range=[RED, "#e4e4e4", BLUE], interpolate="rgb", clamp=True)
    legend = alt.Legend(orient="top", gradientLength=220, gradientThickness=10, titleLimit=260, format="~g")
    month = alt.Tooltip("start:T", title="Month", timeUnit="utcyearmonth", format="%B %Y")
    return (
        source("cells")
        .mark_rect()
        .encode(
            time_axis("start"),
            alt.Y("name:N", title=title, sort=alt.EncodingSortField("pick", op="min"), axis=_NAMES),
            alt.Color("value:Q", title=_RATIO, scale=scale, legend=legend),
            x2="end",
            tooltip=[alt.Tooltip("name:N", title="Inverter"), month, value_tip("value", _RATIO, "+.1f")],
        )
        .properties(height=alt.Step(15))
    )


@layout
def _ranking_layout(level: float, title: str) -> AnyChart:
    def rate(field: str) -> alt.X:
        words = f"Rate against the typical inverter [%/year], {100 * level:g} % interval"
        return alt.X(f"{field}:Q", title=words, scale=alt.Scale(nice=False, padding=12), axis=alt.Axis(tickCount=8))

    kinds, legend = ["no outlier", "outlier"], alt.Legend(orient="top", symbolStrokeWidth=0)
    titles = {"relative": "Relative", "relative_low": "Low", "relative_high": "High", "plr": "Rate"}
    rates = (value_tip(field, f"{words} [%/year]", "+.2f") for field, words in titles.items())
    rows = source("rows").encode(
        alt.Y("name:N", title=title, sort=None, axis=_NAMES),
        alt.Color("kind:N", title=None, scale=alt.Scale(domain=kinds, range=[BLUE, ORANGE]), legend=legend),
        tooltip=[alt.Tooltip("name:N", title="Inverter"), *rates, value_tip("lost_kwh", "Lost [kWh/year]", ",.0f")],
    )
    return alt.layer(
        source("zero").mark_rule(color=GREY).encode(rate("relative")),
        rows.mark_rule(strokeWidth=1.5).encode(rate("relative_low"), x2="relative_high"),
        rows.mark_point(filled=True, size=70, opacity=1).encode(rate("relative")),
    ).properties(height=alt.Step(17))


@layout
def _ratio_layout() -> AnyChart:
    tips = [time_tip("start", "From"), alt.Tooltip("message:N", title="Finding")]
    return alt.layer(
        source("span").mark_rect(color=ORANGE, opacity=0.15).encode(time_axis("start"), x2="end", tooltip=tips),
        dots("points", _RATIO).add_params(zoom()),
        source("line").mark_line(color=RED, strokeWidth=2).encode(time_axis(), value_axis("fitted", _RATIO)),
    ).properties(height=210)
