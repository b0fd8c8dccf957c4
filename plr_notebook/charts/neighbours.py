"""A system of a fleet against its neighbours."""

import altair as alt

from plr_notebook.charts.drawing import Drawing, chart_function, layout
from plr_notebook.charts.export import AnyChart
from plr_notebook.charts.intervals import expect
from plr_notebook.charts.theme import RED, dot_table, dots, source, time_axis, value_axis, zoom
from plr_notebook.fleet.result import Fleet

_MOST_POINTS = 5000  # Altair's limit on a table
_RATIO = "Against the neighbours [%]"


@chart_function
def neighbour_ratio(fleet: Fleet, name: str) -> Drawing:
    """One system's daily energy over its neighbours' (points), with its fitted level, steps and dirt (line).

    Parameters
    ----------
    fleet : Fleet
        From `plr.analyze_fleet`, with `neighbours=True`.
    name : str
        A system that has neighbours.

    Returns
    -------
    altair.Chart

    Examples
    --------
    >>> systems = plr.simulate_fleet("town", 4, step="1h", shortest=2.5, longest=3)
    >>> fleet = plr.analyze_fleet(systems, neighbours=True, workers=0)
    >>> chart = plr.charts.neighbour_ratio(fleet, "roof-0001")
    """
    series = expect(fleet, Fleet, "plr.analyze_fleet").against_neighbours(name)
    own = 100 * (series[["ratio", "fitted"]].reset_coords(drop=True).to_dataframe() - 1)
    return Drawing(
        _ratio_layout(),
        points=dot_table(own.index, own["ratio"], around=own["fitted"]),
        line=own["fitted"].dropna().reset_index().iloc[:: len(own) // _MOST_POINTS + 1],
    )


@layout
def _ratio_layout() -> AnyChart:
    line = source("line").mark_line(color=RED, strokeWidth=2).encode(time_axis(), value_axis("fitted", _RATIO))
    return alt.layer(dots("points", _RATIO).add_params(zoom()), line).properties(height=210)
