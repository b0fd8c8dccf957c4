"""The array's soiling: whether the fit shows any, its ratio day by day, and what the logged cleanings did."""

from dataclasses import dataclass, replace

import numpy as np

from plr_notebook.audit.model_findings import SURE, NamedEvents
from plr_notebook.audit.periods import days_of, evidence, finding, rows_of
from plr_notebook.audit.record import Record
from plr_notebook.core.dataset import Floats, has, values
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import group_sum, robust_sigma
from plr_notebook.core.jumps import peaks
from plr_notebook.core.timeline import DAY
from plr_notebook.model.bins import jump_scores
from plr_notebook.model.daily_dirt import DailyDirt, daily_dirt
from plr_notebook.model.fit import LevelFit
from plr_notebook.model.inputs import Series

CLEANING_RAIN = 1.0  # mm a day
_PLAIN = 3.0  # standard errors
_DEEP = 0.12  # the sum of what the cleanings recover, from which soiling is named
_LEAST_LOSS = 0.3  # % of energy; less is within what weather and season leave
_AROUND = 6  # days with a value, on each side of a logged cleaning


@dataclass(frozen=True, eq=False)
class FoundSoiling:
    named: NamedEvents
    daily: DailyDirt


def found_soiling(record: Record, fit: LevelFit, washes: list[Finding]) -> FoundSoiling | None:
    """The fit follows dirt from fortnight to fortnight, which is enough for the rate. Here it is resolved to days."""
    dirt = tuple(event for event in fit.events if event.name == "dirt")
    others = (each for each in fit.events if each.name not in ("dirt", "small step", "change of slope"))
    log = fit.inputs.performance.log - fit.level - sum(fit.inputs.loading(each.channel) * each.curve for each in others)
    series = Series(log, fit.inputs.performance.sigma)
    if record.timeline.step > DAY or series.valid.sum() < 100:
        return None
    unsure = record.overruled_days("curtailment", "outage", "snow")  # these must not come back as soiling
    if record.references:
        unsure |= record.references.source > 0  # a sensor in another plane stands in too roughly to show dirt
    cleaned = (each for each in dirt if each.stop < fit.inputs.span.stop and not unsure[each.stop - 1])
    recovered = -sum(each.size for each in cleaned if each.probability > SURE)
    scores = [rise / error for rise, error in (_recovery(record, log, item) for item in washes) if np.isfinite(rise)]
    if not (recovered > _DEEP or _mostly_rises(series) or np.sum(scores) > _PLAIN * np.sqrt(len(scores))):
        return None
    wet = days_of(record.timeline, washes)
    if has(record.ds, "rain"):
        wet |= group_sum(record.codes, values(record.ds, "rain"), record.size) >= CLEANING_RAIN
    keeps_season = bool(fit.inputs.sensors) and record.timeline.is_subdaily
    daily = daily_dirt(fit, series, wet, keeps_season)
    lost, count = -100 * np.expm1(daily.log[series.valid]), len(daily.cleanings)
    if lost.mean() < _LEAST_LOSS or not count:
        return None
    message = (
        f"Soiling costs {lost.mean():.1f} % on an average day and up to {lost.max():.0f} %: output sinks, then jumps "
        f"back at {count} cleaning{'s' * (count != 1)}."
    )
    shown = evidence(record.timeline, "Soiling ratio [%]", 100 * np.exp(log - daily.clean), 100 * np.exp(daily.log))
    return FoundSoiling(
        NamedEvents(finding("soiling", record.timeline, (0, record.size), lost.mean(), message, shown), dirt), daily
    )


def _mostly_rises(series: Series) -> bool:
    """Cleanings too frequent for the fit still show: noise jumps up and down alike, and dirt only jumps up."""
    score = jump_scores(series, 3)
    rises, drops = (len(peaks(sign * score, _PLAIN, 3)) for sign in (1, -1))
    return bool(rises - drops > _PLAIN * np.sqrt(rises + drops))


def tested(record: Record, log: Floats, cleaning: Finding) -> Finding:
    """A logged cleaning, with what log performance shows of it. A wiped sensor lowers performance."""
    rise, error = _recovery(record, log if cleaning.kind == "cleaning" else -log, cleaning)
    if np.isnan(rise):
        return replace(cleaning, message=f"{cleaning.message} Too few days around it have a value to show a recovery.")
    what = "Output" if cleaning.kind == "cleaning" else "The sensor"
    verb = "recovers" if rise > _PLAIN * error else "shows no clear recovery: it changes"
    message = f"{cleaning.message} {what} {verb} by {100 * rise:+.1f} % (standard error {100 * error:.1f} %)."
    return replace(cleaning, size=100 * rise, message=message)


def _recovery(record: Record, log: Floats, cleaning: Finding) -> tuple[float, float]:
    """The rise across a logged cleaning, and its standard error; NaN without days around it."""
    first, stop = rows_of(record.timeline, cleaning)
    before, after = (part[np.isfinite(part)] for part in (log[max(first - 29, 0) : first], log[stop : stop + 30]))
    if min(len(before), len(after)) < 3:
        return np.nan, np.nan
    usual = np.convolve(log[np.isfinite(log)], np.r_[np.ones(_AROUND), 0, -np.ones(_AROUND)] / _AROUND, "valid")
    return float(np.median(after[:_AROUND]) - np.median(before[-_AROUND:])), 1.2 * robust_sigma(usual) + 1e-4
