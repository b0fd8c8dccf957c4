"""What one inverter has alone, as findings on its own channel."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from plr_notebook.audit.inverters.comparison import InverterComparison
from plr_notebook.audit.periods import RowRange, dates, mask_of, periods
from plr_notebook.audit.relative.changes import LONGEST_DIP, Change, offsets
from plr_notebook.audit.review import Instructions
from plr_notebook.core.dataset import Floats, Mask
from plr_notebook.core.finding import Finding, Repair
from plr_notebook.core.timeline import DAY, YEAR, Timeline
from plr_notebook.losses.account import DOWN, NOT_REPORTING, Daily
from plr_notebook.quality.outages import TRICKLE

_SLIGHT = 0.05  # dirt and shade part neighbours by this much for some weeks
_BRIEF = 5  # days; a shorter dip or gap is left out without a word
_LEFT_OUT = "These days are left out of its rate."


@dataclass(frozen=True, eq=False)
class Service:
    """One inverter's row of the account, without the days on which the whole plant was silent."""

    rows: RowRange  # from its first output to its last
    last_reading: int  # the row after it; a dead inverter may log zeros for long
    energy: Floats  # kWh, as logged
    lost: Floats  # kWh
    down: Mask
    unlogged: Mask

    @classmethod
    def of(cls, daily: Daily, name: str) -> "Service":
        if name not in daily.names:
            nothing = np.zeros(len(daily.starts))
            return cls((0, 0), 0, nothing, nothing, nothing > 0, nothing > 0)
        number = daily.names.index(name)
        energy, state, lost = np.maximum(daily.delivered[number], 0), daily.state[number], daily.lost[number]
        ran = np.flatnonzero(energy > TRICKLE * daily.possible[number])
        last = int(np.flatnonzero((state == DOWN) & (lost > 0) & ~daily.is_shared).max(initial=ran[-1])) + 1
        is_own = ~daily.is_shared & (np.arange(len(state)) < last)
        down, unlogged = is_own & (state == DOWN), is_own & (state == NOT_REPORTING)
        return cls((int(ran[0]), int(ran[-1]) + 1), last, energy, lost * is_own, down, unlogged)


def own_findings(
    found: InverterComparison, number: int, name: str, service: Service, told: Instructions
) -> list[Finding]:
    """None of them reaches past the inverter's last reading."""
    steps = (_step(found, number, name, each, service) for each in found.changes[number])
    stated = [
        replace(item, status="stated") if any(event.covers(replace(item, channel="power")) for event in told.stated)
        else item
        for item in steps
        if item
    ]  # fmt: skip
    return sorted([*stated, *_silences(found.timeline, name, service)], key=lambda item: item.start)


def _step(found: InverterComparison, number: int, name: str, change: Change, service: Service) -> Finding | None:
    timeline, valid = found.timeline, np.flatnonzero(found.index(number).valid)
    inside = valid[(valid >= change.first) & (valid < change.stop)]
    if not len(inside) or (change.is_dip and _is_yearly(found, number, change)):
        return None
    lasts = inside[-1] == valid[-1]
    rows = (change.first, service.rows[1] if lasts else change.stop)
    start, end = dates(timeline, rows)
    is_pair = found.is_shared(change)
    size, days = 100 * np.expm1(change.size * (1 + is_pair)), (end - start) / DAY
    if not lasts and (days < _BRIEF or (days < LONGEST_DIP and abs(size) < 100 * _SLIGHT)):
        return None
    when = f"from {start:%Y-%m-%d} on" if lasts and rows[1] == len(service.energy) else _dates_text(timeline, rows)
    message = (
        f"{name} is {abs(size):.1f} % {'higher' if size > 0 else 'lower'} against "
        f"{'the one other inverter that runs' if is_pair else 'the other inverters'} {when}"
    )
    rise = "strings are repaired or modules added" if lasts else "it is cleaner than they are"
    causes = rise if size > 0 else "strings fail, or under shade, snow or dirt"
    message += ". The data cannot tell which of the two changed." if is_pair else f", as when {causes}."
    action = _LEFT_OUT if change.is_dip else "It is taken out of its rate."
    return Finding("power_step", start, end, float(size), "%", message, action, name)


def _is_yearly(found: InverterComparison, number: int, dip: Change) -> bool:
    """Whether the same days are low in nearly every other year too. That is its season, as from winter shade."""
    typical, year = found.typical, round(YEAR / max(found.timeline.step, DAY))
    steps = offsets(tuple(each for each in found.changes[number] if not each.is_dip), found.data.hours.rows)
    apart = typical.relative[number] - typical.line[number] - typical.season[number] - steps
    others = (
        apart[first:][: dip.stop - dip.first]
        for first in range(dip.first % year, len(apart), year)
        if first != dip.first
    )
    is_low = [np.nanmedian(days) < dip.size / 2 for days in others if np.isfinite(days).any()]
    return bool(len(is_low) > 1 and np.mean(is_low) > 0.7)


def _silences(timeline: Timeline, name: str, service: Service) -> Iterator[Finding]:
    # The account has every outage. A finding is for one that costs a mean day's energy.
    least = service.energy[slice(*service.rows)].mean() if service.rows[1] else 0
    down = mask_of(
        (rows for rows in periods(service.down) if service.lost[slice(*rows)].sum() > least), len(service.down)
    )
    for rows in periods(down, bridge=14, most=6):
        lost = service.lost[slice(*rows)] @ down[slice(*rows)]
        text = f"{name} is down {{when}}, while others run; about {lost:,.0f} kWh are lost."
        yield _on_days("outage", timeline, name, rows, down, text)
    for rows in periods(service.unlogged, bridge=14, most=4):
        if service.unlogged[slice(*rows)].sum() * max(timeline.step / DAY, 1) >= _BRIEF:
            text = (
                f"{name} logs no output {{when}}, while others do. No meter shows it to be down, so no loss is counted."
            )
            yield _on_days("gap", timeline, name, rows, service.unlogged, text)


def _on_days(kind: str, timeline: Timeline, name: str, rows: RowRange, days: Mask, text: str) -> Finding:
    parts = tuple(dates(timeline, (rows[0] + first, rows[0] + stop)) for first, stop in periods(days[slice(*rows)]))
    count = round(sum((end - start) / DAY for start, end in parts))
    when = f"on {count:,} days " * (count > 1) + _dates_text(timeline, rows)
    repair = Repair(periods=parts if len(parts) > 1 else ())
    message = name + text.removeprefix(name).replace("{when}", when)
    return Finding(kind, *dates(timeline, rows), float(count), "days", message, _LEFT_OUT, name, repair=repair)


def _dates_text(timeline: Timeline, rows: RowRange) -> str:
    start, end = dates(timeline, rows)
    return f"on {start:%Y-%m-%d}" if end - start == DAY else f"from {start:%Y-%m-%d} to {end - DAY:%Y-%m-%d}"
