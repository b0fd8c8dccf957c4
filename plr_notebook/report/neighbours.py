"""A fleet's comparison with neighbours: its section of the report, and what is said of one system."""

from plr_notebook.charts.neighbours import neighbour_ratio
from plr_notebook.fleet.result import Fleet
from plr_notebook.report import blocks as b
from plr_notebook.report.blocks import Section
from plr_notebook.report.views import MOST_ROWS, first_rows

_MOST_CHARTS, _MOST_NAMES = 4, 20
_REGIONS = {
    "region": ("Region", ",.0f"),
    "systems": ("Systems", ",.0f"),
    "plr": ("Typical rate [%/year]", "+.2f"),
    "low": ("Low", "+.2f"),
    "high": ("High", "+.2f"),
    "rests_on": ("Rests on", ""),
}
_SYSTEMS = {
    "name": ("System", ""),
    "relative": ("Relative [%/year]", "+.2f"),
    "relative_low": ("Low", "+.2f"),
    "relative_high": ("High", "+.2f"),
    "plr": ("Rate [%/year]", "+.2f"),
    "plr_alone": ("Alone [%/year]", "+.2f"),
    "neighbours": ("Neighbours", ",.0f"),
}


def neighbours_section(fleet: Fleet) -> Section | None:
    if not fleet.has_neighbours:
        return None
    table, listed = fleet.table, fleet.attention
    rated = table.dropna(subset="relative").sort_values("relative", kind="stable").reset_index()
    reduced = listed.loc[listed["kind"] == "reduced", "system"]
    shown = [name for name in reduced if table.loc[name, "neighbours"]][:_MOST_CHARTS]
    notes = table.loc[table["neighbour_note"] != "", "neighbour_note"].rename("Remark").rename_axis("System")
    return b.section(
        "Against the neighbours",
        "Neighbours share their weather, so it cancels in the ratio of their daily energy. The relative rate is a "
        "system's rate less that of its region's typical system. The fastest losses come first. "
        f"Low and high bound each {100 * fleet.level:g} % interval.",
        first_rows(rated[list(_SYSTEMS)], _SYSTEMS, "relative rates"),
        first_rows(fleet.regions.reset_index(), _REGIONS, "regions"),
        *(b.figure(neighbour_ratio.drawing(fleet, name), about_system(fleet, name), "neighbours") for name in shown),
        b.folded("Remarks", b.table(notes.head(MOST_ROWS).reset_index())) if len(notes) else None,
    )


def about_system(fleet: Fleet, name: str) -> str:
    """Its rate against its neighbours, and which they are; or why it has none."""
    row = fleet.table.loc[name]
    if not row["neighbours"]:
        return f"{name}: {row['neighbour_note']}"
    names = list(fleet.against_neighbours(name)["neighbour"].values)
    more = f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)
    rate = (
        f"Its rate against them is {row['relative']:+.2f} %/year ({100 * fleet.level:g} % interval "
        f"{row['relative_low']:+.2f} to {row['relative_high']:+.2f}).".replace("-", "−")
        if row.notna()["relative"]
        else "They share too few days for a rate."
    )
    compared = f"{name} is compared with {', '.join(names[:_MOST_NAMES])}{more}, the closest match first."
    return f"{compared} {rate} {row['neighbour_note']}".strip()
