"""Charts of a fleet."""

from typing import NamedTuple

import altair as alt
import numpy as np
import pandas as pd

from plr_notebook.charts.drawing import Drawing, chart_function, layout, message
from plr_notebook.charts.export import AnyChart
from plr_notebook.charts.maps import Box, box_around, land, land_table, map_axes, set_apart
from plr_notebook.charts.theme import BLUE, GREY, HEIGHT, INK, ORANGE, RAMP, RED, source, thin, value_axis, value_tip
from plr_notebook.core.errors import PLRError
from plr_notebook.fleet.neighbours.regions import WRONG_POSITION
from plr_notebook.fleet.result import Fleet

_MOST_SYSTEMS = 5000  # Altair's limit for a chart; a larger fleet is thinned
_RATE = "Rate [%/year]"
_NO_RATES = "No system has a rate to rely on. The table's reason and cautions say why."
_MAP_SIZE, _LINKED_SIZE = (560, 360), (300, 300)  # px
_SHOWN = ["plr", "relative", "colour", "shrunken", "lost_kwh", "years", "capacity_kw", "latitude", "longitude"]
_NEUTRAL = "#e8d9a0"  # a relative rate of zero; grey means none


class Colours(NamedTuple):
    """The ends of the colour scale [%/year]."""

    low: float
    high: float
    is_relative: bool


@chart_function
def fleet_rates(fleet: Fleet) -> Drawing:
    """The measured rates, with the median, P90 and spread of the true ones.

    Parameters
    ----------
    fleet : Fleet
        From `plr.analyze_fleet`.

    Returns
    -------
    altair.Chart

    Examples
    --------
    >>> systems = plr.simulate_fleet("roofs", 6, step="1h", shortest=2.5, longest=3)
    >>> fleet = plr.analyze_fleet(systems, "pearl-yoy", workers=0)  # leave `workers` out to use every core
    >>> chart = plr.charts.fleet_rates(fleet)
    """
    rates = _table(fleet)["plr"].dropna()
    if rates.empty:
        return message(_NO_RATES)
    low, high = _rate_range(rates)
    counts, edges = np.histogram(rates.clip(low, high), int(np.clip(2 * np.sqrt(len(rates)), 6, 50)), (low, high))
    marks, band = [], []
    if fleet.has_population:
        found = fleet.population
        marks = [(found.median.plr, "median", str(found.median)), (found.p90.plr, "P90", str(found.p90))]
        band = [found.middle]
    return Drawing(
        _rates_layout(),
        bars=pd.DataFrame({"low": edges[:-1], "high": edges[1:], "systems": counts}),
        marks=pd.DataFrame(marks, columns=["rate", "label", "about"]),
        band=pd.DataFrame(band, columns=["low", "high"]),
    )


@chart_function
def fleet_groups(fleet: Fleet, by: str = "size") -> Drawing:
    """Median, quartiles, and 10th to 90th percentile of the measured rates in each group; see `Fleet.by`.

    Parameters
    ----------
    fleet : Fleet
        From `plr.analyze_fleet`.
    by : str, default "size"
        "size", "age", "technology", "climate", "pv_climate" or a column of your table.

    Returns
    -------
    altair.Chart

    Examples
    --------
    >>> systems = plr.simulate_fleet("roofs", 6, step="1h", shortest=2.5, longest=3)
    >>> fleet = plr.analyze_fleet(systems, "pearl-yoy", workers=0)  # leave `workers` out to use every core
    >>> chart = plr.charts.fleet_groups(fleet)
    """
    _table(fleet)
    groups = fleet.by(by).dropna(subset="median")
    if groups.empty:
        return message(_NO_RATES)
    labels = [f"{name} ({count:,.0f})" for name, count in groups["systems"].items()]
    return Drawing(_groups_layout(), groups=groups.reset_index(drop=True).assign(label=labels))


@chart_function
def fleet_ranking(fleet: Fleet, by: str = "energy", top: int = 15) -> Drawing:
    """The systems that lose most, each with its measured rate and its shrunken rate and interval.

    Parameters
    ----------
    fleet : Fleet
        From `plr.analyze_fleet`.
    by : {"energy", "rate"}, default "energy"
        Rank by the energy lost each year, or by the rate.
    top : int, default 15
        How many systems to show.

    Returns
    -------
    altair.Chart

    Examples
    --------
    >>> systems = plr.simulate_fleet("roofs", 6, step="1h", shortest=2.5, longest=3)
    >>> fleet = plr.analyze_fleet(systems, "pearl-yoy", workers=0)  # leave `workers` out to use every core
    >>> chart = plr.charts.fleet_ranking(fleet)
    """
    _table(fleet)
    first = fleet.ranking(by).head(top)[["plr", "shrunken", "shrunken_low", "shrunken_high", "lost_kwh"]]
    return Drawing(_ranking_layout(), first=first.reset_index()) if len(first) else message(_NO_RATES)


@chart_function
def fleet_performance(fleet: Fleet) -> Drawing:
    """Yearly yield and performance ratio against horizontal irradiation.

    Parameters
    ----------
    fleet : Fleet
        From `plr.analyze_fleet`.

    Returns
    -------
    altair.Chart

    Examples
    --------
    >>> systems = plr.simulate_fleet("roofs", 6, step="1h", shortest=2.5, longest=3)
    >>> fleet = plr.analyze_fleet(systems, "pearl-yoy", workers=0)  # leave `workers` out to use every core
    >>> chart = plr.charts.fleet_performance(fleet)
    """
    known = _table(fleet)[["ghi_kwh_m2", "yield_kwh_kwp", "pr", "temp_air"]].dropna(
        subset=["ghi_kwh_m2", "yield_kwh_kwp"]
    )
    if known.empty:
        return message("No system has a whole year of horizontal irradiation and a stated capacity.")
    return Drawing(_performance_layout(bool(known["temp_air"].notna().all())), systems=_thinned(known))


@chart_function
def fleet_map(fleet: Fleet) -> Drawing:
    """The sites, coloured by relative rate or, without neighbours, by shrunken rate; grey where there is none.

    Parameters
    ----------
    fleet : Fleet
        From `plr.analyze_fleet`.

    Returns
    -------
    altair.Chart

    Examples
    --------
    >>> systems = plr.simulate_fleet("roofs", 6, step="1h", shortest=2.5, longest=3)
    >>> fleet = plr.analyze_fleet(systems, "pearl-yoy", workers=0)  # leave `workers` out to use every core
    >>> chart = plr.charts.fleet_map(fleet)
    """
    places = _located(fleet).dropna(subset=["latitude", "longitude"])[_SHOWN]
    if places.empty:
        return message("No system has a latitude and longitude.")
    box = box_around(places, _MAP_SIZE[0] / _MAP_SIZE[1])
    systems = _worst_on_top(set_apart(_thinned(places), box, _MAP_SIZE[0] / _MAP_SIZE[1]))
    return Drawing(_map_layout(box, _colours(fleet)), land=land_table(box), systems=systems)


@chart_function
def fleet_overview(fleet: Fleet) -> Drawing:
    """A map, rate against record length, and a histogram. Dragging over either of the first two selects in all.

    Parameters
    ----------
    fleet : Fleet
        From `plr.analyze_fleet`.

    Returns
    -------
    altair.Chart

    Examples
    --------
    >>> systems = plr.simulate_fleet("roofs", 6, step="1h", shortest=2.5, longest=3)
    >>> fleet = plr.analyze_fleet(systems, "pearl-yoy", workers=0)  # leave `workers` out to use every core
    >>> chart = plr.charts.fleet_overview(fleet)
    """
    table = _located(fleet)[_SHOWN]
    places, limits = table.dropna(subset=["latitude", "longitude"]), _rate_range(table["plr"])
    systems = _worst_on_top(_thinned(table.assign(shown=table["plr"].clip(*limits))))
    box = box_around(places, 1) if len(places) else None
    systems = set_apart(systems, box, 1) if box else systems
    frames = {"land": land_table(box)} if box else {}
    return Drawing(_overview_layout(box, limits, _colours(fleet)), systems=systems, **frames)


def _table(fleet: object) -> pd.DataFrame:
    """The fleet's table, with unreliable rates blank."""
    if not isinstance(fleet, Fleet):
        raise PLRError(f"Expected a fleet, not {type(fleet).__name__}. Pass what plr.analyze_fleet returns.")
    return fleet.table.assign(plr=fleet.counted["plr"])


def _located(fleet: Fleet) -> pd.DataFrame:
    """With what the dots are coloured by. A position that is known to be wrong would stretch the map."""
    table = _table(fleet)
    if not fleet.has_neighbours:
        return table.assign(colour=table["shrunken"], relative=np.nan)
    table.loc[table["neighbour_note"].str.startswith(WRONG_POSITION), ["latitude", "longitude"]] = np.nan
    return table.assign(colour=table["relative"])


def _colours(fleet: Fleet) -> Colours:
    low, high = _rate_range(fleet.table["relative" if fleet.has_neighbours else "shrunken"])
    reach = max(-low, high)
    return Colours(-reach, reach, True) if fleet.has_neighbours else Colours(low, high, False)


def _thinned(table: pd.DataFrame) -> pd.DataFrame:
    return table.iloc[thin(len(table), _MOST_SYSTEMS)].reset_index()


def _worst_on_top(systems: pd.DataFrame) -> pd.DataFrame:
    return systems.sort_values("colour", ascending=False, na_position="first")


def _rate_range(rates: pd.Series) -> tuple[float, float]:
    """The range to show. A few wild rates would flatten the rest, so they are drawn at its edge."""
    if not rates.notna().any():
        return -2.0, 0.0
    low, high = rates.quantile([0.1, 0.9])
    low, high = max(rates.min(), low - 2 * (high - low)), min(rates.max(), high + 2 * (high - low))
    return float(np.floor(10 * low - 0.5) / 10), float(np.ceil(10 * high + 0.5) / 10)


def _tips() -> list[alt.Tooltip]:
    return [
        alt.Tooltip("name:N", title="System"),
        value_tip("plr", "Measured [%/year]", "+.2f"),
        value_tip("shrunken", "Shrunken [%/year]", "+.2f"),
        value_tip("lost_kwh", "Lost [kWh/year]", ",.0f"),
    ]


def _dots(colours: Colours) -> alt.Chart:
    low, high, is_relative = colours
    domain, ramp = ([low, 0, high], [RED, _NEUTRAL, BLUE]) if is_relative else ([low, high], list(RAMP))
    scale = alt.Scale(domain=domain, clamp=True, range=ramp, interpolate="rgb")
    title = ["Relative" if is_relative else "Shrunken", "[%/year]"]
    colour = alt.Color("colour:Q", scale=scale, title=title).legend(tickCount=4)
    dots = source("systems").mark_circle(size=70 if is_relative else 40, opacity=0.85, invalid="show")
    tips = [*_tips(), *[value_tip("relative", "Relative [%/year]", "+.2f")] * is_relative]
    return dots.encode(color=alt.condition("isValid(datum.colour)", colour, alt.value(GREY)), tooltip=tips)


@layout
def _rates_layout() -> AnyChart:
    x, marks = alt.X("low:Q", title=_RATE, scale=alt.Scale(zero=False), axis=alt.Axis(grid=False)), source("marks")
    count = alt.Y("systems:Q", title="Systems", axis=alt.Axis(tickMinStep=1, tickCount=5))
    at = alt.X("rate:Q", title=_RATE)
    return alt.layer(
        source("bars").mark_rect(opacity=0.6, xOffset=0.5, x2Offset=-0.5).encode(x, count, x2="high", y2=alt.datum(0)),
        source("band").mark_rect(color=ORANGE, opacity=0.3).encode(x, x2="high"),
        marks.mark_rule(color=RED, strokeWidth=2).encode(at, tooltip=alt.Tooltip("about:N", title="About")),
        marks.mark_text(
            color=RED,
            fontWeight=600,
            baseline="bottom",
            dy=-3,
            align=alt.expr("datum.label == 'P90' ? 'right' : 'left'"),
        ).encode(at, y=alt.value(0), text="label:N"),
    ).properties(height=HEIGHT - 40)


@layout
def _groups_layout() -> AnyChart:
    def x(field: str) -> alt.X:
        return alt.X(f"{field}:Q", title=_RATE, scale=alt.Scale(zero=False), axis=alt.Axis(tickCount=8))

    base = source("groups").encode(
        alt.Y("label:N", title=None, sort=None, axis=alt.Axis(labelLimit=240, labelFontSize=12)),
        tooltip=[alt.Tooltip("label:N", title="Group"), value_tip("median", "Median [%/year]", "+.2f")],
    )
    return alt.layer(
        base.mark_rule(color=INK).encode(x("q10"), x2="q90"),
        base.mark_bar(size=14, opacity=0.8).encode(x("q25"), x2="q75"),
        base.mark_tick(color=RED, thickness=3, size=18, opacity=1).encode(x("median")),
    ).properties(height=alt.Step(26))


@layout
def _ranking_layout() -> AnyChart:
    def x(field: str) -> alt.X:
        return alt.X(f"{field}:Q", title=_RATE, axis=alt.Axis(tickCount=8))

    name = alt.Y("name:N", title=None, sort=None, axis=alt.Axis(labelLimit=240, labelFontSize=12))
    colour = alt.Color("which:N", title=None, scale=alt.Scale(domain=["shrunken", "measured"], range=[BLUE, ORANGE]))
    base = source("first").encode(name, colour, tooltip=_tips())
    shrunken, measured = (base.transform_calculate(which=repr(which)) for which in ("shrunken", "measured"))
    return alt.layer(
        shrunken.mark_rule(strokeWidth=2).encode(x("shrunken_low"), x2="shrunken_high"),
        measured.mark_point(size=45).encode(x("plr")),
        shrunken.mark_circle(size=70, opacity=1).encode(x("shrunken")),
    ).properties(height=alt.Step(20))


@layout
def _performance_layout(has_temperature: bool) -> AnyChart:
    x = (
        alt.X("ghi_kwh_m2:Q", title="Horizontal irradiation [kWh/m² a year]")
        .scale(zero=False)
        .axis(tickCount=4, labelFlush=False)
    )
    dots = source("systems").mark_circle(size=30).encode(x, tooltip=alt.Tooltip("name:N", title="System"))
    if has_temperature:
        dots = dots.encode(alt.Color("temp_air:Q", title="Air [°C]"))
    panels = (("yield_kwh_kwp", "Yield [kWh/kWp a year]"), ("pr", "Performance ratio"))
    return alt.hconcat(*(dots.encode(value_axis(*panel)).properties(width=270, height=220) for panel in panels))


@layout
def _map_layout(box: Box, colours: Colours) -> AnyChart:
    return (land(box) + _dots(colours).encode(*map_axes(box))).properties(width=_MAP_SIZE[0], height=_MAP_SIZE[1])


@layout
def _overview_layout(box: Box | None, limits: tuple[float, float], colours: Colours) -> AnyChart:
    width, height = _LINKED_SIZE
    area, band = (alt.selection_interval(name=name, encodings=["x", "y"]) for name in ("area", "band"))
    chosen = area & band if box else band
    dots = _dots(colours).encode(opacity=alt.condition(chosen, alt.value(0.85), alt.value(0.08)))
    scale = alt.Scale(domain=list(limits), nice=False, zero=False)
    length = alt.X("years:Q", title="Record [years]", scale=alt.Scale(zero=False), axis=alt.Axis(tickCount=5))
    scatter = dots.transform_filter("isValid(datum.plr)").encode(
        length, alt.Y("shown:Q", title="Measured rate [%/year]", scale=scale)
    )
    bins = alt.Y("shown:Q", bin=alt.Bin(extent=list(limits), maxbins=30, nice=False), scale=scale, axis=None)
    bars = (
        source("systems")
        .mark_bar()
        .encode(alt.X("count()", title="Systems", axis=alt.Axis(tickCount=3, tickMinStep=1)), bins)
    )
    histogram = bars.mark_bar(color=GREY, opacity=0.3) + bars.transform_filter(chosen)
    charts = [scatter.add_params(band).properties(width=width - 60), histogram.properties(width=80)]
    if box:
        sites = dots.transform_filter("isValid(datum.latitude) && isValid(datum.longitude)").encode(*map_axes(box))
        charts.insert(0, (land(box) + sites.add_params(area)).properties(width=width))
    return alt.hconcat(*(chart.properties(height=height) for chart in charts), spacing=12)
