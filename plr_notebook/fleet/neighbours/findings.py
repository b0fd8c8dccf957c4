"""What a system has alone against its neighbours, as findings, and what of that needs attention."""

import json
from collections.abc import Iterator

import numpy as np
import pandas as pd

from plr_notebook.audit.kinds import DESCRIPTIONS
from plr_notebook.audit.periods import RowRange, dates, periods
from plr_notebook.audit.relative.changes import LONGEST_DIP, MemberFit
from plr_notebook.core.finding import Finding
from plr_notebook.core.timeline import DAY, YEAR, Timeline
from plr_notebook.fleet.neighbours.daily import Member
from plr_notebook.losses.account import DOWN, NOT_REPORTING, REDUCED, STATES
from plr_notebook.losses.steps import step_levels, steps_among
from plr_notebook.metrics.daily_performance import DailyPerformance
from plr_notebook.plant.attention import FASTER_AGEING, reduced_since

_SLIGHT = 0.05  # dirt, shade and the seasons part sound neighbours by this much for some weeks
_SMALLEST = 0.02  # and by this much for months
_PLAIN = 0.12
_DUSTY = 0.01
_MARGIN = 14 * DAY
_OUT_OF_DATE = 92 * DAY  # after the last comparison, the neighbours say nothing of the record's end


def with_neighbours_findings(member: Member, index: DailyPerformance, fit: MemberFit) -> list[Finding]:
    """Its findings alone, with the steps against its neighbours in place of its own on the days that they share."""
    seen = np.flatnonzero(index.valid)
    first, last = dates(index.timeline, (int(seen[0]), int(seen[-1]) + 1))
    alone = map(Finding.from_dict, json.loads(_text(member.alone["findings"]) or "[]"))
    kept = [
        item
        for item in alone
        if item.kind != "power_step" or item.status != "found" or not _is_judged(item, first, last)
    ]
    stated = [item.start for item in kept if item.kind == "power_step" and item.status == "stated"]
    steps = (item for item in _steps(member, index, fit) if all(abs(item.start - day) > _MARGIN for day in stated))
    return [*steps, *_dirt(member, index.timeline, fit), *kept]


def _is_judged(step: Finding, first: pd.Timestamp, last: pd.Timestamp) -> bool:
    return first + _MARGIN < step.start < last - _MARGIN or first + _MARGIN < step.end < last - _MARGIN


def _steps(member: Member, index: DailyPerformance, fit: MemberFit) -> Iterator[Finding]:
    for change in fit.changes:
        size, lasts = float(np.expm1(change.size)), change.stop == len(index.log)
        if abs(size) < (_SMALLEST if lasts and change.stop - change.first >= LONGEST_DIP else _SLIGHT):
            continue
        start, end = _dates(member, index.timeline, (change.first, change.stop))
        when = f"from {start:%Y-%m-%d} on" if lasts else f"from {start:%Y-%m-%d} to {end - DAY:%Y-%m-%d}"
        cause = "strings are repaired or added" if size > 0 else "strings fail" + " and are repaired" * (not lasts)
        side = "higher" if size > 0 else "lower"
        message = f"Energy is {100 * abs(size):.1f} % {side} against the neighbours {when}, as when {cause}."
        yield Finding("power_step", start, end, 100 * size, "%", message, DESCRIPTIONS["power_step"].action)


def _dirt(member: Member, timeline: Timeline, fit: MemberFit) -> Iterator[Finding]:
    lost = -np.expm1(np.atleast_1d(fit.dirt))
    for rows in periods(lost > _DUSTY):
        if (deepest := float(lost[slice(*rows)].max())) >= _SLIGHT:
            start, end = _dates(member, timeline, rows)
            message = (
                f"Energy sinks by up to {100 * deepest:.0f} % against the neighbours from {start:%Y-%m-%d} to "
                f"{end - DAY:%Y-%m-%d}, as under more dirt than they have."
            )
            mean = float(100 * lost[slice(*rows)].mean())
            yield Finding("soiling", start, end, mean, "%", message, DESCRIPTIONS["soiling"].action)


def _dates(member: Member, timeline: Timeline, rows: RowRange) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Within the system's own record."""
    start, end = dates(timeline, rows)
    return max(start, pd.Timestamp(member.first_day, unit="D")), min(end, pd.Timestamp(member.stop_day, unit="D"))


def levels_of(member: Member, findings: list[Finding], timeline: Timeline) -> tuple[pd.Series, pd.Series]:
    """For each of its days, the level that its steps make, and the best level until then."""
    days = pd.to_datetime(np.arange(member.first_day, member.stop_day), unit="D")
    level, best = step_levels(steps_among(findings), days, timeline, days[-1] + DAY)
    return pd.Series(level, days), pd.Series(best, days)


def with_neighbours_attention(member: Member, left: pd.Series, faster: float, last: pd.Timestamp) -> str | None:
    """Its stored list, with "reduced" as the neighbours show it.

    `left` is the share of its best level that steps leave on each day. `faster` is its relative rate [%/year] if that
    stands out, and otherwise 0. `last` is the last day on which it is compared.
    """
    if not _text(member.alone["attention"]):
        return None
    stored = json.loads(member.alone["attention"])
    has_stopped = any(row[0] in (STATES[DOWN], STATES[NOT_REPORTING]) and row[2] > 99 for row in stored["rows"])
    if has_stopped or left.index[-1] - last > _OUT_OF_DATE:
        return str(member.alone["attention"])
    rows, yearly = [row for row in stored["rows"] if row[0] != STATES[REDUCED]], stored["kwh_per_year"]
    share = 1 - float(left.iloc[-1])
    # Rain that washes the neighbours looks like a modest step. An old one must show in the system alone too.
    is_borne_out = share >= _PLAIN or len(rows) < len(stored["rows"])
    if share >= _SLIGHT and (is_borne_out or left.iloc[-1] <= (1 - _SLIGHT) * left.iloc[-366:].max()):
        since = left.index[reduced_since(left.to_numpy())]
        rows.append([STATES[REDUCED], since.isoformat(), 100 * share, yearly * share])
    if faster < 0 and all(row[0] != FASTER_AGEING for row in rows):
        share = min(-faster / 100 * (len(left) * DAY / YEAR), 0.95)
        rows.append([FASTER_AGEING, left.index[0].isoformat(), 100 * share, yearly * share / (1 - share)])
    return json.dumps(stored | {"rows": rows})


def _text(cell: object) -> str:
    return cell if isinstance(cell, str) else ""
