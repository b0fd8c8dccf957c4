"""Every inverter against the typical one. The typical inverter and each one's own changes are found in turn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import xarray as xr

from plr_notebook.audit.event import Event
from plr_notebook.audit.inverters.hourly import Hourly, hourly
from plr_notebook.audit.inverters.ratios import Ratios, daily_ratios
from plr_notebook.audit.inverters.shared_steps import jump_against_sensor, rebased
from plr_notebook.audit.periods import dates, rows_of
from plr_notebook.audit.relative.changes import Change, MemberFit, fit_member, is_steady, offsets
from plr_notebook.audit.relative.pairs import Pairs, recent_days, variances_of
from plr_notebook.audit.relative.rates import is_long_enough
from plr_notebook.audit.relative.typical import Typical, fit_typical
from plr_notebook.audit.review import Instructions, stated_findings
from plr_notebook.core.dataset import Floats, Mask
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import ratio
from plr_notebook.core.timeline import DAY, Timeline
from plr_notebook.metrics.daily_performance import DailyPerformance, observed_sigma, row_years

_ROUNDS = 3
_DUSTY = 0.01  # of a ratio
_SAME_STEP = 21  # days
_MOVED = 0.004  # of a ratio, before it is searched again


@dataclass(frozen=True, eq=False)
class InverterComparison:
    """Tables are (inverter, day)."""

    data: Hourly
    ratios: Ratios
    typical: Typical
    sigma: Floats  # the scatter to expect of each ratio
    changes: list[tuple[Change, ...]]
    has_slope: Mask  # (inverter,): it has neighbours for long enough
    fresh: list[Change | None]  # a sudden loss in each one's last weeks

    @property
    def timeline(self) -> Timeline:
        return self.data.hours.timeline

    @cached_property
    def steps(self) -> Floats:
        """Log levels; NaN within a dip."""
        return np.array([offsets(own, self.data.hours.rows) for own in self.changes])

    def index(self, number: int) -> DailyPerformance:
        return DailyPerformance(self.timeline, self.typical.relative[number], self.sigma[number], "irradiance")

    def fit(self, number: int, told: Instructions, without: Mask | None = None) -> MemberFit:
        """The model of its ratio, with the steps that the user states or overrules."""
        timeline = self.timeline
        stated = [rows_of(timeline, item) for item in stated_findings(("power_step",), told, timeline)]
        index = self.index(number) if without is None else self.index(number).without(without)
        fit = partial(fit_member, index, is_allowed=lambda change: told.allows(_bare(timeline, change)))
        unaided, fresh = fit(stated), self.fresh[number]
        if not fresh or any(_is_same_loss(change, fresh) for change in unaided.changes):
            return unaided
        return fit([*stated, (fresh.first, fresh.stop)])

    def is_shared(self, change: Change) -> bool:
        """Whether only two inverters ran at the time, so that the change may be either's."""
        count = self.typical.neighbours[change.first : change.stop]
        return bool((count > 1).any() and np.median(count[count > 1][:30]) == 2)

    def level(self, number: int) -> Floats:
        """The inverter's daily power in unit light [W], without its steps and dips."""
        return np.asarray(self.data.peaks[number] * np.exp(self.typical.line[number] + self.typical.season[number]))

    def hourly_level(self, number: int) -> Floats:
        """The same for each hour, with the pattern that its orientation and shade make."""
        level = self.level(number)[self.data.hours.row]
        level[self.ratios.compared] *= np.exp(self.ratios.patterns[number])
        return level


def for_inverter(told: Instructions, name: str) -> Instructions:
    """The steps that are overruled or stated on its channel."""

    def own(events: tuple[Event, ...]) -> tuple[Event, ...]:
        steps = (event for event in events if event.kind in ("power_step", "inverter_step") and event.channel == name)
        return tuple(event.replace(kind="power_step", channel=None) for event in steps)

    return Instructions(own(told.overruled), own(told.stated))


def compare(
    ds: xr.Dataset,
    power: xr.DataArray,
    told: Sequence[Instructions],
    closeness: Floats | None = None,
    is_limited: Mask | bool = False,
    rounds: int = _ROUNDS,
) -> InverterComparison:
    """`power` is over time and inverter [W]. `told` has the steps that the user states or overrules for each.

    `closeness` (member, other) weighs the others in each one's reference; without it, they count alike.
    On the days that `is_limited` marks, a member has a ratio, but is no reference for the others.
    """
    data = hourly(ds, power)
    ratios, timeline = daily_ratios(data), data.hours.timeline
    years, seen = row_years(timeline), np.isfinite(ratios.log)
    has_slope = _has_slope(seen, timeline)
    changes: list[tuple[Change, ...]] = [()] * len(seen)
    unusable = np.where(is_limited, np.nan, np.zeros(seen.shape))
    typical = fit_typical(ratios.log, ratios.support, unusable, years, has_slope, closeness)
    sigma = np.array([observed_sigma(*own, years) for own in zip(typical.relative, ratios.support, strict=True)])
    if not timeline.is_subdaily:
        sigma = np.fmax(sigma, ratio(data.resolutions[:, None], data.output))
    fresh = _fresh_losses(ratios, timeline, unusable, variances_of(typical.relative, sigma), closeness)
    if any(fresh):  # members that fail together would hide each other's loss
        lately = np.array([offsets((own,) if own else (), len(years)) for own in fresh])
        typical = fit_typical(ratios.log, ratios.support, unusable + lately, years, has_slope, closeness)
    found = InverterComparison(data, ratios, typical, sigma, changes, has_slope, fresh)
    searched, dirt = np.full(seen.shape, np.nan), np.zeros(seen.shape)
    for _ in range(rounds):
        changes, level = list(found.changes), typical.relative - typical.season
        for number in (number for number, own in enumerate(level) if _has_moved(own - searched[number])):
            own = _searched(found, number, told[number])
            changes[number], dirt[number], searched[number] = own.changes, own.dirt, level[number]
        changes = rebased(changes, seen, partial(jump_against_sensor, ds, data))
        if changes == found.changes and not dirt.any():
            break
        steps = np.array([offsets(own, len(years)) for own in changes]) + dirt + unusable
        # No dirt is taken out in full, so the members that get dirty make a poor reference.
        cleaner = None if closeness is None else closeness / (1 + (dirt.std(axis=1) / _DUSTY) ** 2)
        typical = fit_typical(ratios.log, ratios.support, steps, years, has_slope, cleaner)
        found = replace(found, typical=typical, changes=changes)
    return found


def _has_slope(seen: Mask, timeline: Timeline) -> Mask:
    years = row_years(timeline)
    return np.array([is_long_enough(years[own], timeline.step / DAY) for own in seen & (seen.sum(axis=0) > 1)])


def _fresh_losses(
    ratios: Ratios, timeline: Timeline, unusable: Floats, variances: Floats, closeness: Floats | None
) -> list[Change | None]:
    seen = np.isfinite(ratios.log)
    if timeline.step > DAY:
        return [None] * len(seen)
    is_recent = recent_days(seen)
    steps, has_slope = np.where(is_recent, np.nan, unusable), _has_slope(seen & ~is_recent, timeline)
    left = fit_typical(ratios.log, ratios.support, steps, row_years(timeline), has_slope, closeness).left
    if closeness is None:  # any will do, but for those that have stopped
        closeness = (1 - np.eye(len(seen))) * np.max(seen * np.arange(seen.shape[1]), axis=1)
    return [Pairs.of(number, left, variances, own).fresh_loss() for number, own in enumerate(closeness)]


def _searched(found: InverterComparison, number: int, told: Instructions) -> MemberFit:
    index = found.index(number).less(found.typical.season[number])
    is_plain = not told.stated and is_steady(index) and not found.fresh[number]
    return MemberFit() if is_plain else found.fit(number, told)


def _is_same_loss(change: Change, fresh: Change) -> bool:
    return change.stop == fresh.stop and change.size < 0 and abs(change.first - fresh.first) <= _SAME_STEP


def _bare(timeline: Timeline, change: Change) -> Finding:
    return Finding("power_step", *dates(timeline, (change.first, change.stop)), change.size, "", "", "")


def _has_moved(difference: Floats) -> bool:
    difference = difference[np.isfinite(difference)]
    return not len(difference) or bool(np.quantile(np.abs(difference - np.median(difference)), 0.99) > _MOVED)
