"""Outages of single inverters, which the meter shows as a lower level."""

import numpy as np

from plr_notebook.audit.checks.base import Check
from plr_notebook.audit.periods import evidence, finding, mask_of, period_text, periods
from plr_notebook.audit.record import Record
from plr_notebook.core.dataset import Mask
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import group_sum, ratio
from plr_notebook.core.settings import setting
from plr_notebook.quality.inverters import has_inverters

_MOST_NAMED = 6


class InverterOutageCheck(Check):
    kinds = ("inverter_outage",)

    least_share: float = setting(0.005, "Less of a day's capacity is a late start or an early end.", unit="fraction")
    plain: float = setting(0.2, "An inverter that is silent for more is named.", unit="of the daylight")
    dullest: float = setting(
        0.05, "On darker days, or under snow, a sound inverter may sleep.", unit="of the best days"
    )

    def detect(self, record: Record) -> list[Finding]:
        if not has_inverters(record.ds):
            return []
        states, codes, size = record.whole_plant[1], record.codes, record.size
        silent = states.down | states.unknown
        share = ratio(group_sum(codes, silent @ states.sizes, size), group_sum(codes, states.lit, size))
        energy = group_sum(
            codes, np.nansum([each.values for each in record.of_variable("inverter_power")], axis=0), size
        )
        affected = share > self.least_share
        lit = group_sum(codes, states.lit, size)
        is_bright = energy > self.dullest * np.quantile(energy, 0.95)
        out = {
            name: is_bright & (group_sum(codes, own, size) > self.plain * lit) & (lit > 0)
            for name, own in zip(states.names, silent.T, strict=True)
        }
        last = {each.name: codes[np.isfinite(each.values)][-1] for each in record.of_variable("inverter_power")}
        # Nothing is known of an inverter after its last reading, unless a meter misses it.
        gone = {
            name: row
            for name, row in last.items()
            if name in out and out[name][row + 1 :].any() and not states.has_meter
        }
        out |= {name: out[name] & (np.arange(size) <= row) for name, row in gone.items()}
        shown = evidence(record.timeline, "Capacity without output [%]", 100 * share)
        found = []
        for rows in periods(affected & is_bright, bridge=14, most=4):
            inside = mask_of([rows], size)
            days = int(np.sum(affected & inside))
            message = _message(
                record,
                {name: own & inside for name, own in out.items()},
                days,
                {name: row for name, row in gone.items() if row + 1 < rows[1]},
            )
            found.append(finding("inverter_outage", record.timeline, rows, days, message, shown, days=affected))
        return found


def _message(record: Record, out: dict[str, Mask], days: int, gone: dict[str, int]) -> str:
    """Each inverter with its own days, the longest outage first."""
    ends = [f"{name} {period_text(record.timeline, (row, row + 1))}" for name, row in list(gone.items())[:_MOST_NAMED]]
    ended = f"The readings end: of {'; of '.join(ends)}." * bool(ends)
    longest = sorted((name for name in out if out[name].any()), key=lambda name: -out[name].sum())
    if not longest:
        return ended or f"Some inverters give no output for a short part of {days} day{'s' * (days > 1)} {{when}}."
    parts = []
    for name in longest[:_MOST_NAMED]:
        rows = np.flatnonzero(out[name])
        count = f"on {len(rows):,} days " * (len(rows) > 1)
        parts.append(f"{name} {count}{period_text(record.timeline, (rows[0], rows[-1] + 1))}")
    more = f"; and from {len(longest) - _MOST_NAMED} more" * (len(longest) > _MOST_NAMED)
    return f"No output from {'; from '.join(parts)}{more}. {ended}".strip()
