"""Several inverters as one system, without taking a silent one for a loss."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from plr_notebook.core.dataset import Floats
from plr_notebook.core.grouping import ratio
from plr_notebook.readers.reading import ReadingLog, counted

_ASLEEP = 0.03  # of full power, below which an inverter may not have woken yet
_MOST_BLANKED = 0.2  # share of producing samples; beyond it, blanking would cost too much of the record
_FEWEST_REPORTING = 0.5  # share of the system that must report to stand for the rest


@dataclass(frozen=True, eq=False)
class Part:
    """One inverter, string or meter on the grid."""

    name: str
    values: Floats
    source: str = ""

    @cached_property
    def span(self) -> tuple[int, int] | None:
        """The first and last sample with production."""
        producing = np.flatnonzero(self.values > 0)
        return (int(producing[0]), int(producing[-1])) if len(producing) else None


def joined_in_time(parts: list[Part]) -> list[Part]:
    """Parts with those joined that follow one another, as when an inverter is exchanged or a column renamed."""
    joined: list[Part] = []
    for part in parts:
        earlier = next((at for at, other in enumerate(joined) if follows(part, other)), None)
        if earlier is None:
            joined.append(part)
        else:
            before = joined[earlier]
            joined[earlier] = replace(before, values=np.where(np.isnan(before.values), part.values, before.values))
    return joined


def system_power(parts: list[Part], log: ReadingLog) -> Floats:
    """The sum [W]. Where an inverter is silent by day the sum is blank, or if that is often, scaled up to the whole."""
    if len(parts) == 1:
        return parts[0].values
    power = np.column_stack([part.values for part in parts])
    reporting = np.isfinite(power)
    total = np.where(reporting.any(axis=1), np.nansum(power, axis=1), np.nan)
    if (reporting.all(axis=1) == reporting.any(axis=1)).all():
        return total
    covered = reporting @ _shares(power, reporting)
    whole = ratio(total, covered)
    producing = whole > _ASLEEP * np.quantile(np.nan_to_num(whole), 0.995)
    silent = ~reporting.all(axis=1) & (producing | (covered == 0)) & np.isfinite(total)
    if not silent.any():
        return total
    often = silent.sum() > _MOST_BLANKED * producing.sum()
    most = parts[int((~reporting[silent]).sum(axis=0).argmax())].name
    log.find(
        "silent_inverter",
        f"At {counted(int(silent.sum()), 'time')} some inverters report and others do not, most often {most!r}.",
        "The others are scaled up by their usual share, where they make up half of the plant or more."
        if often
        else "The system's power is left blank then.",
        size=100 * silent.sum() / max(producing.sum(), 1),
        unit="% of producing time",
        undo={"how": "sum", "needs": ["inverter_power"]},
    )
    return np.where(silent, np.where(often & (covered >= _FEWEST_REPORTING - 1e-3), whole, np.nan), total)


def agree(one: Floats, other: Floats, tolerance: float) -> bool:
    """Whether two powers are the same, sample by sample, for most of the productive time."""
    every = len(one) // 20_000 | 1
    one, other = one[::every], other[::every]
    both = np.isfinite(one + other) & (one > max(0.1 * np.quantile(np.nan_to_num(one), 0.99), 0))
    return bool(both.any() and np.median(np.abs(other[both] / one[both] - 1)) <= tolerance)


def follows(part: Part, other: Part) -> bool:
    if part.span is None or other.span is None:
        return False
    apart = part.span[0] >= other.span[1] or other.span[0] >= part.span[1]
    if part.source == other.source:
        return bool(apart and np.isfinite(part.values + other.values).mean() < 0.02)
    shared = np.count_nonzero((part.values > 0) & (other.values > 0))
    return not shared or agree(part.values, other.values, 0.002)


def _shares(power: Floats, reporting: np.ndarray) -> Floats:
    """Each inverter's share of the system, from the times at which it reports beside the most complete one."""
    known = np.where(reporting, np.maximum(power, 0), 0)
    reference = known[:, np.count_nonzero(known, axis=0).argmax()]
    sizes = np.nan_to_num(ratio((reference > 0) @ known, reference @ (known > 0)))
    return sizes / sizes.sum() if sizes.sum() > 0 else sizes
