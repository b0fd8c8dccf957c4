"""The last check of a reading: its energy against that of the file's own rows, and against any counter."""

import numpy as np

from plr_notebook.core.dataset import Floats
from plr_notebook.readers.assembly.channels import Family, ProductionColumn, names_of
from plr_notebook.readers.reading import ReadingLog
from plr_notebook.readers.time.cadence import HOUR
from plr_notebook.readers.time.stamps import DAY
from plr_notebook.readers.time.uneven import HeldRows, longest_bridge

_OFF_THE_ROWS = 0.01
_OFF_THE_COUNTER = 0.02  # an inverter's power and its counter are measured apart


def check_energy(
    power: Floats, used: Family, factor: float, counters: Family, total: Floats | None, log: ReadingLog
) -> None:
    """Say where the energy of `power` [W] is not the file's. `total` [Wh] is the sum of the `counters`."""
    hours = used[0].grid.hours
    read = factor * sum(float(np.nansum(channel.power * hours)) for channel in used)
    own = factor * sum(map(_own_energy, used))
    if own > 0 and abs(read / own - 1) > _OFF_THE_ROWS:
        cause = "The rest falls in intervals that have no value, and these stay blank." if read < own else ""
        log.note(f"{_compared(read, own)} that the rows of {names_of(used)!r} add up to. {cause}".strip())
    if total is not None and counters != used and np.count_nonzero(np.isfinite(total)) > 1:
        _check_counter(power, hours, counters, total, log)


def _check_counter(power: Floats, hours: Floats | float, counters: Family, total: Floats, log: ReadingLog) -> None:
    known = np.flatnonzero(np.isfinite(total))
    within = slice(known[0] + 1, known[-1] + 1)
    gains, energy = np.diff(total[known]), (power * hours)[within]
    read, counted = float(np.nansum(energy)), float(gains.sum())
    resolution = gains[gains > 0].min(initial=np.inf)
    if abs(read - counted) > max(_OFF_THE_COUNTER * counted, 2 * resolution):
        blanks = np.add.reduceat(np.isnan(energy), known[:-1] - known[0]) > 0
        hidden = gains[blanks].sum() > (counted - read) / 2 > 0
        cause = (
            "Most of the difference falls in intervals that have no power: data are missing, not production."
            if hidden
            else "The two differ where both have values. Check which of them is right."
        )
        log.note(f"{_compared(read, counted)} of the counter {names_of(counters)!r}. {cause}")


def _compared(read: float, other: float) -> str:
    share = f"{abs(100 * (read / other - 1)):.0f} % {'less' if read < other else 'more'}"
    return f"The energy that was read is {read / 1e3:,.1f} kWh, which is {share} than the {other / 1e3:,.1f} kWh"


def _own_energy(channel: ProductionColumn) -> float:
    """The energy [Wh] of a column's rows as they were logged, worked out without the grid."""
    signal, rows = channel.signal, channel.signal.rows.logged
    if channel.kind == "energy_counter":
        total = channel.counter.total
        return float(np.nan_to_num(np.fmax.reduce(total) - np.fmin.reduce(total))) * channel.unit.scale
    if isinstance(signal.rows, HeldRows):  # only the rule of holding says what these add up to
        return float(np.nansum(channel.power * channel.grid.hours))
    if channel.kind == "energy":
        return float(np.nansum(signal.logged)) * channel.unit.scale
    if rows.is_complete or np.max(rows.steps) >= DAY:
        return float(np.nansum(signal.logged * rows.hours)) * channel.unit.scale
    # The trapezoid rule. Beside a long gap, a row stands for half a step.
    gaps, steps = np.diff(rows.times), np.broadcast_to(rows.steps, len(rows.times))
    halves = np.concatenate([steps[:1], np.where(gaps <= longest_bridge(rows), gaps, steps[1:]), steps[-1:]]) / 2
    return float(np.nansum(signal.logged * (halves[1:] + halves[:-1]))) / HOUR * channel.unit.scale
