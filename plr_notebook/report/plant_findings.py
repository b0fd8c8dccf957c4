"""The findings of a plant in few rows. Outages and gaps are in the chart of states, and not listed again."""

from collections.abc import Iterable

import pandas as pd
from markupsafe import Markup

from plr_notebook.analysis.result import Result
from plr_notebook.core.finding import Finding
from plr_notebook.core.timeline import DAY
from plr_notebook.plant.result import PlantResult
from plr_notebook.report import blocks as b
from plr_notebook.report.owner_tables import FINDINGS, finding_rows, titled

_IN_THE_CHART = ("gap", "outage", "inverter_outage", "silent_inverter", "inverter_step")
_MOST_ROWS, _MOST_NAMED = 10, 6
_SAME_DATE = 7 * DAY


def findings_appendix(whole: Result, plant: PlantResult | None) -> b.Section | None:
    """The findings that move the rate most, and the steps, clocks and units of single inverters."""
    listed = [
        item for item in whole.findings if item.kind not in (_IN_THE_CHART if plant else ()) or item.status != "found"
    ]
    rows, own = titled(finding_rows(listed), FINDINGS), own_findings_table(plant) if plant else Markup()
    if not listed and not own:
        return (
            b.section("Findings", "The audit found no faults.", is_appendix=True)
            if whole.is_audited and not whole.findings
            else None
        )
    full = titled(finding_rows(whole.findings), FINDINGS)
    shown = b.table(rows.head(_MOST_ROWS), dict(FINDINGS.values()), download="findings", full=full) if listed else None
    more = (
        b.aside(f"These are the {_MOST_ROWS} of {len(rows)} that move the rate most.")
        if len(rows) > _MOST_ROWS
        else None
    )
    return b.section(
        "Findings", shown, more, own and b.together(b.heading("On single inverters"), own), is_appendix=True
    )


def own_findings_table(plant: PlantResult) -> Markup:
    """One row for the inverters that have the same finding at the same time."""
    groups = _alike(item for item in plant.own_findings if item.kind not in _IN_THE_CHART)
    if not groups:
        return Markup()
    rows = [
        (b.capitalized(first.kind.replace("_", " ")), _names(group), _sizes(group), first.start, first.end - DAY)
        for group in groups
        for first in group[:1]
    ]
    table = pd.DataFrame(rows, columns=["Finding", "Inverters", "Size", "From", "To"])
    full = pd.DataFrame([item.to_dict() for item in plant.own_findings]).drop(columns=["repair", "effect"])
    more = b.aside(f"The CSV file has {len(rows) - 4 * _MOST_ROWS:,} more.") if len(rows) > 4 * _MOST_ROWS else None
    return b.join(b.table(table.head(4 * _MOST_ROWS), download="inverter-findings", full=full), more)


def _alike(findings: Iterable[Finding]) -> list[list[Finding]]:
    groups: list[list[Finding]] = []
    for item in findings:
        same = (
            group
            for group in groups
            if (group[0].kind, group[0].size > 0) == (item.kind, item.size > 0)
            and max(abs(group[0].start - item.start), abs(group[0].end - item.end)) <= _SAME_DATE
        )
        if group := next(same, None):
            group.append(item)
        else:
            groups.append([item])
    return groups


def _names(group: list[Finding]) -> str:
    names = list(dict.fromkeys(item.channel for item in group))
    return ", ".join(names[:_MOST_NAMED]) + f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)


def _sizes(group: list[Finding]) -> str:
    ends = dict.fromkeys(f"{pick(item.size for item in group):+.3g}".replace("-", "−") for pick in (min, max))
    return f"{' to '.join(ends)} {group[0].unit}"
