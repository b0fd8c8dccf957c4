"""The planes that the clear days of the array and of its sensor imply, against the one that the site states."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from plr_notebook.audit.checks.base import Check
from plr_notebook.audit.periods import evidence, finding
from plr_notebook.audit.record import Record
from plr_notebook.core.dataset import Floats, has, site_of, values, with_site
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import group_mean, group_sum, ratio, robust_sigma
from plr_notebook.core.settings import setting
from plr_notebook.core.timeline import HOUR, timeline_of
from plr_notebook.weather.planes import (
    ClearDayShape,
    Plane,
    PlaneFit,
    in_plane,
    plane_in_words,
    plane_of,
    site_with_plane,
)

_LONGEST_STEP = 3 * HOUR  # longer means leave a day no shape


class OrientationCheck(Check):
    kinds = ("orientation",)

    smallest_error: float = setting(15, "Haze and the array's own response can mimic less.", unit="°")
    smallest_sensor_error: float = setting(7, "The daily ratio shows no smaller angle between two planes.", unit="°")
    least_misfit: float = setting(0.04, "The right plane misses clear days by about half of this.", unit="log ratio")
    better_fit: float = setting(1.7, "Another plane must fit this much better than the stated one.", unit="×")
    better_agreement: float = setting(0.85, "Transposing a sensor must leave at most this of the scatter.", unit="×")

    def detect(self, record: Record) -> list[Finding]:
        site = site_of(record.ds)
        of_light = shape_of(record, "poa_global")
        shape = of_light or shape_of(record, "power")
        if shape is None:
            return []
        stated = shape.fit(plane_of(site)) if site.is_oriented else None
        if stated and stated.misfit < self.least_misfit / 2:
            return []
        best = shape.best()
        if of_light and (of_sensor := self._sensor_in_another_plane(record, of_light, best, stated)):
            return [of_sensor]
        if stated is None and not isinstance(best.plane, str):
            return []
        return self._mismatch(record, shape, stated or shape.fit((0, 0)), best)

    def _sensor_in_another_plane(
        self, record: Record, shape: ClearDayShape, best: PlaneFit, stated: PlaneFit | None
    ) -> Finding | None:
        if stated and shape.angle_between(stated.plane, best.plane) < self.smallest_sensor_error:
            return None
        of_power, ds = shape_of(record, "power"), record.ds
        if of_power is None or isinstance(best.plane, str):
            return None
        fitted = of_power.best()
        is_as_stated = stated and of_power.fit(stated.plane).misfit < self.better_fit * fitted.misfit
        array = stated.plane if stated and is_as_stated else fitted.plane
        angle = shape.angle_between(array, best.plane)
        if angle < self.smallest_sensor_error:
            return None
        # A year's worth of days, in runs spread over the record, is enough to tell.
        readings = np.where(record.codes // 20 % (1 + record.size // 500) == 0, values(ds, "poa_global"), 0)
        transposed = in_plane(with_site(ds, site_with_plane(site_of(ds), array)), readings, best.plane)
        before, after = (_daily_ratio(ds, irradiance) for irradiance in (readings, transposed))
        if not _scatter(after) < self.better_agreement * _scatter(before):
            return None
        sensor = record.of_variable("poa_global")[0]
        message = (
            f"The sensor for {sensor.spoken} is not in the array's plane: its clear days have the shape of "
            f"{plane_in_words(best.plane)}, and those of power the shape of {plane_in_words(array)}."
        )
        shown = evidence(
            record.timeline, "Power over irradiance as read, and transposed (line) [%]", 100 * before, 100 * after
        )
        planes: dict[str, Any] = {"plane": None if is_as_stated else array, "sensor_plane": best.plane}
        found = finding("orientation", record.timeline, (0, record.size), angle, message, shown, sensor.name, **planes)
        return replace(found, action="Its readings are transposed to the array's plane.")

    def _mismatch(self, record: Record, shape: ClearDayShape, stated: PlaneFit, best: PlaneFit) -> list[Finding]:
        site, timeline = site_of(record.ds), record.timeline
        error = shape.angle_between(stated.plane, best.plane)
        if error < self.smallest_error or stated.misfit < max(self.better_fit * best.misfit, self.least_misfit):
            return []
        misfits = (
            group_mean(timeline.day[shape.use], 100 * np.abs(fit.residual), record.size) for fit in (stated, best)
        )
        shown = evidence(timeline, "Misfit of the stated plane, and of the fitted one (line) [%]", *misfits)
        both_fixed = site.mount == "fixed" and not isinstance(best.plane, str)
        channel = record.of_variable("power" if shape.is_power else "poa_global")[0]
        message = (
            f"The clear days of {channel.spoken} have the shape of {plane_in_words(best.plane)}, but the site states "
            f"{plane_in_words(stated.plane) if site.is_oriented else 'no tracker'}."
            + " Azimuth counts east of north: 180° faces south."
            * both_fixed
        )
        return [
            finding("orientation", timeline, (0, record.size), error, message, shown, channel.name, plane=best.plane)
        ]


def with_fitted_plane(record: Record) -> Record:
    """A site that states no plane gets that of the clear days."""
    site = site_of(record.ds)
    shape = None if site.is_oriented else shape_of(record, "poa_global") or shape_of(record, "power")
    if shape is None or any(item.kind == "orientation" for item in record.findings):
        return record
    plane: Plane = shape.best_fixed().plane
    ds = with_site(record.ds, site_with_plane(site, plane))
    return replace(record, ds=ds).noting(
        f"The site states no plane, so the clear days' is used: {plane_in_words(plane)}."
    )


def shape_of(record: Record, variable: str) -> ClearDayShape | None:
    ds, clear = record.ds, record.clear
    if clear is None or not (has(ds, variable) and site_of(ds).is_located) or record.timeline.step > _LONGEST_STEP:
        return None
    column = values(ds, variable)
    unclipped = clear.clear & (column > 0) & (column < 0.95 * np.nanmax(np.where(clear.clear, column, 0), initial=0))
    return ClearDayShape(ds, column, unclipped, is_power=variable == "power") if unclipped.sum() >= 100 else None


def _daily_ratio(ds: xr.Dataset, irradiance: Floats) -> Floats:
    timeline, power = timeline_of(ds), values(ds, "power")
    both = (power > 0) & (irradiance > 0)
    daily = ratio(*(group_sum(timeline.day[both], column[both], len(timeline.days)) for column in (power, irradiance)))
    return np.asarray(daily / np.nanmedian(daily))


def _scatter(daily: Floats) -> float:
    """From day to day: another plane shows as a ratio that changes with the cloud."""
    return robust_sigma(np.diff(np.log(daily[daily > 0])))
