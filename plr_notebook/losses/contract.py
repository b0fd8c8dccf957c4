"""The time that counts for availability: from commissioning on, in enough light, and outside what is excluded."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.core.dataset import Floats, Mask, has, site_of, values
from plr_notebook.core.dates import date_in_words
from plr_notebook.core.errors import PLRError, suggest
from plr_notebook.core.grouping import group_max
from plr_notebook.core.settings import Settings, setting
from plr_notebook.core.span import Span
from plr_notebook.core.timeline import DAY, Timeline, timeline_of
from plr_notebook.quality.expected_power import with_weather_models

SNOW = "snow"

_FREEZING, _THAWED = 1.0, 8.0  # °C
_EXAMPLE = "exclude=[('2021-03-01', '2021-03-05'), 'snow']"


class _Threshold(Settings):
    min_irradiance: float | None = setting(None, "Less light does not count.", unit="W/m²", low=0, high=1000)


@dataclass(frozen=True, eq=False)
class Counted:
    """Masks over the samples."""

    in_service: Mask  # from commissioning on
    daylight: Mask  # in service, and in enough light
    bright_enough: Mask  # False only below a stated threshold
    excluded: Mask
    notes: tuple[str, ...]


def counted_time(
    ds: xr.Dataset,
    power: Floats,
    daylight: Mask,
    plant_down: Mask,
    exclude: Iterable[Any],
    causes: pd.DataFrame | None,
    min_irradiance: float | None,
) -> Counted:
    """Apply the arguments of `availability`. `power` [W] tells when the plant first ran."""
    serving, notes = in_service(ds, power)
    bright_enough = np.ones(len(power), bool)
    if (threshold := _Threshold(min_irradiance=min_irradiance).min_irradiance) is not None:
        poa = _plane_irradiance(ds)
        daylight = bright_enough = np.where(np.isnan(poa), daylight, poa >= threshold)
        notes.append(f"Only time with at least {threshold:g} W/m² counts; where irradiance is missing, daylight does.")
    excluded = np.zeros(len(power), bool)
    for item in _listed(exclude):
        mask, words = _by_cause(ds, item, causes, plant_down) if isinstance(item, str) else _by_dates(ds, item)
        excluded |= mask
        notes.append(f"Excluded: {words}." if mask.any() else f"The exclusion of {words} touches no time on record.")
    if not (serving & daylight & ~excluded).any():
        raise PLRError("No time is left to count. Check exclude, min_irradiance and the site's `commissioned`.")
    return Counted(serving, daylight & serving, bright_enough, excluded, tuple(notes))


def in_service(ds: xr.Dataset, power: Floats) -> tuple[Mask, list[str]]:
    """The samples from commissioning on, or else from the day of the first output, with a note if any lie before."""
    timeline, stated = timeline_of(ds), site_of(ds).commissioned
    first = timeline.days[timeline.day[np.argmax(power > 0)]] if stated is None else pd.Timestamp(stated)
    serving = _within(timeline, first, max(timeline.end, first))
    if first - timeline.start < DAY:
        return serving, []
    if stated:
        return serving, [f"The time before commissioning on {date_in_words(first)} does not count."]
    return serving, [
        f"The time before the first output on {date_in_words(first)} does not count. "
        "If the plant should have run by then, state `commissioned` in the site."
    ]


def _plane_irradiance(ds: xr.Dataset) -> Floats:
    ds = with_weather_models(ds)
    if not (has(ds, "poa_global") and timeline_of(ds).is_subdaily):
        raise PLRError("min_irradiance needs plane-of-array irradiance at a step finer than a day. Leave it out.")
    timeline, poa = timeline_of(ds), values(ds, "poa_global")
    return np.where(
        (group_max(timeline.day, poa, len(timeline.days)) > 0)[timeline.day], poa, np.nan
    )  # a day of zeros is a gap


def _listed(exclude: Any) -> list[Any]:
    if isinstance(exclude, pd.DataFrame):
        return list(_columns(exclude, "exclude", "start", "end").itertuples(index=False))
    return [exclude] if isinstance(exclude, str) or not isinstance(exclude, Iterable) else list(exclude)


def _by_dates(ds: xr.Dataset, period: Any) -> tuple[Mask, str]:
    if not isinstance(period, tuple | list) or len(period) != 2:
        raise PLRError(f"exclude lists periods and causes, as in {_EXAMPLE}, and {period!r} is neither.")
    start, end = (None if pd.isna(edge) else edge for edge in period)
    span, timeline = Span(start=start, end=end), timeline_of(ds)
    return _within(timeline, *span.bounds(timeline.start, timeline.end)), span.in_words()


def _by_cause(ds: xr.Dataset, cause: str, causes: pd.DataFrame | None, plant_down: Mask) -> tuple[Mask, str]:
    rows = [] if causes is None else list(_columns(causes, "causes", "start", "end", "cause").itertuples(index=False))
    periods = [(start, end) for start, end, name in rows if str(name).strip().lower() == cause.strip().lower()]
    if periods:
        masks, dates = zip(*(_by_dates(ds, period) for period in periods), strict=True)
        return np.any(masks, axis=0), f"the periods of {cause!r} ({'; '.join(dates)})"
    if cause.strip().lower() == SNOW:
        return plant_down & _may_be_snow(ds), "standstill of the whole plant on days of frost, taken as snow"
    raise PLRError(
        f"No period has the cause {cause!r}. {suggest(cause, [SNOW, *(str(row[2]) for row in rows)])} "
        f"List other causes in causes=, a table of start, end and cause, or give dates, as in {_EXAMPLE}."
    )


def _may_be_snow(ds: xr.Dataset) -> Mask:
    """Days with frost on which the modules, or else the air, stay cold."""
    name = next((name for name in ("temp_module", "temp_air") if has(ds, name)), None)
    if name is None:
        raise PLRError("Telling snow from an outage needs a temperature. List the days of snow in causes= instead.")
    timeline, temp = timeline_of(ds), values(ds, name)
    warmest, coldest = (sign * group_max(timeline.day, sign * temp, len(timeline.days)) for sign in (1, -1))
    return np.asarray((coldest < _FREEZING) & (warmest < _THAWED))[timeline.day]


def _columns(table: Any, argument: str, *names: str) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        table = table.rename(columns=lambda name: str(name).strip().lower())
    if not isinstance(table, pd.DataFrame) or not set(names) <= set(table):
        raise PLRError(f"{argument} must be a DataFrame with the columns {', '.join(names)}.")
    return table[list(names)]


def _within(timeline: Timeline, start: pd.Timestamp, end: pd.Timestamp) -> Mask:
    """The samples whose middle lies in the period."""
    middles = timeline.local + pd.to_timedelta(timeline.hours / 2, unit="h")
    return np.asarray((middles >= start) & (middles < end))
