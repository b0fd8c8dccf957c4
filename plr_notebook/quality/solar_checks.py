"""The checks of a power or irradiance channel against the sun: mount, daily totals and timing."""

from dataclasses import replace

import numpy as np

from plr_notebook.core.dataset import Floats
from plr_notebook.core.grouping import group_quantile, ratio, robust_sigma, runs
from plr_notebook.core.timeline import HOUR
from plr_notebook.quality.check import CheckResult, judged, skipped
from plr_notebook.quality.mount import mount_fits
from plr_notebook.quality.sunny_days import SHIFT_TOLERANCE, SolarChannel

# Deline et al. (2020), 3.2.
_MOST_DAYS_OUT = 33  # %
_PEAK_TOLERANCE = 25  # min
_SEASONS = {"peak_time_nov_feb": (11, 12, 1, 2), "peak_time_may_aug": (5, 6, 7, 8)}
# The report leaves these open.
_LOW_DAY, _HIGH_DAY = 0.2, 1.25  # of a clear day; a cloudy climate has many days under 0.4
_SUNNY_LEVEL = (70, 125)  # % of clear sky
_GOOD_FIT = 0.85  # R²
_MOST_DAYS_SHIFTED = 5  # %
_FEWEST_DAYS = 9

_MOUNTS = {"fixed": "a fixed plane", "single_axis": "a tracker"}
_NO_POSITION = "The site has no latitude and longitude."
_NO_PLANE = "The site has no tilt and azimuth."
_FEW_DAYS = "There are too few whole sunny days."
_COARSE = "The readings are coarser than an hour."


def solar_checks(channel: SolarChannel) -> list[CheckResult]:
    if channel.timeline.step > HOUR:
        return [skipped(name, _COARSE) for name in ("mount", "high_days", "low_days", *_SEASONS, "clock_shift")]
    totals = _daily_totals(channel)
    obstacle = _NO_POSITION if not channel.site.is_located else _FEW_DAYS if channel.sunny.sum() < _FEWEST_DAYS else ""
    if obstacle:
        return [skipped("mount", obstacle), *totals, *(skipped(name, obstacle) for name in (*_SEASONS, "clock_shift"))]
    if channel.name != "power":
        totals.append(_sunny_level(channel))
    return [_mount(channel), *totals, *(_peak_time(channel, name) for name in _SEASONS), _clock_shift(channel)]


def _mount(channel: SolarChannel) -> CheckResult:
    fits, stated = mount_fits(channel), channel.site.mount
    if not fits:
        return skipped("mount", _FEW_DAYS)
    found = max(fits, key=fits.__getitem__)
    # Heavy clipping hides the difference, so the other mount must be clearly better.
    if fits[found] >= _GOOD_FIT and 1 - fits[stated] > 1.5 * (1 - fits[found]):
        reason = (
            f"Sunny days look like {_MOUNTS[found]} (R² {fits[found]:.2f}), not {_MOUNTS[stated]}. Check the mount."
        )
        return CheckResult("mount", fits[stated], "R²", f"≥ {_GOOD_FIT:g}, and the best fit", "failed", reason)
    reason = "Sunny days fit neither a fixed plane nor a tracker. Look for shading, noise or a wrong clock."
    return judged("mount", fits[stated], "R²", reason, low=_GOOD_FIT)


def _daily_totals(channel: SolarChannel) -> list[CheckResult]:
    if channel.name == "power":
        level = ratio(channel.totals, _seasonal_envelope(channel))
    elif channel.site.is_located and channel.site.is_oriented:
        level = channel.of_clear_sky
    else:
        return [
            skipped(name, _NO_PLANE if channel.site.is_located else _NO_POSITION) for name in ("high_days", "low_days")
        ]
    level = level[np.isfinite(level)]
    if level.size < _FEWEST_DAYS:
        return [skipped(name, "There are too few whole days.") for name in ("high_days", "low_days")]
    sides = {
        "high_days": (
            level > _HIGH_DAY,
            f"Many days exceed {_HIGH_DAY:g} times a clear day. Check the unit and plane.",
        ),
        "low_days": (level < _LOW_DAY, f"Many days give under {_LOW_DAY:g} of a clear day. Look for outages."),
    }
    return [judged(name, 100 * out.mean(), "% of days", why, high=_MOST_DAYS_OUT) for name, (out, why) in sides.items()]


def _seasonal_envelope(channel: SolarChannel) -> Floats:
    """A clear day's total without a model: two yearly harmonics through the best days of each half month."""
    phase = channel.timeline.days.day_of_year.to_numpy() / 367
    best = group_quantile((24 * phase).astype(np.intp), channel.totals, 24, 0.9)
    seen = np.flatnonzero(best > 0)
    if len(seen) < 12:
        return best[(24 * phase).astype(np.intp)]

    def harmonics(share_of_year: Floats) -> Floats:
        angles = 2 * np.pi * np.outer(share_of_year, [1, 2])
        return np.column_stack([np.ones(len(angles)), np.cos(angles), np.sin(angles)])

    return np.asarray(harmonics(phase) @ np.linalg.lstsq(harmonics((seen + 0.5) / 24), best[seen])[0])


def _sunny_level(channel: SolarChannel) -> CheckResult:
    if not channel.site.is_oriented:
        return skipped("sunny_level", _NO_PLANE)
    level = 100 * float(np.median(channel.of_clear_sky[channel.sunny]))
    reason = "Sunny days are far from the clear-sky model. Check the calibration, unit and plane."
    return judged("sunny_level", level, "% of clear sky", reason, low=_SUNNY_LEVEL[0], high=_SUNNY_LEVEL[1])


def _peak_time(channel: SolarChannel, name: str) -> CheckResult:
    if not channel.site.is_oriented:
        return skipped(name, _NO_PLANE)
    late = channel.minutes_late()[channel.sunny & channel.timeline.days.month.isin(_SEASONS[name])]
    if late.size < _FEWEST_DAYS:
        return skipped(name, _FEW_DAYS)
    reason = (
        "Output does not peak at the time that the sun's position predicts. Check the time zone, daylight saving, "
        "stamps' label and azimuth."
    )
    check = judged(name, float(np.median(late)), "min", reason, low=-_PEAK_TOLERANCE, high=_PEAK_TOLERANCE)
    if check.outcome == "passed" and robust_sigma(late) > _PEAK_TOLERANCE:
        return CheckResult(
            name, check.value, "min", check.limit, "failed", "The peak's time scatters too much to be fitted."
        )
    return check


def _clock_shift(channel: SolarChannel) -> CheckResult:
    """The share of the record whose timing has jumped away from the rest."""
    if channel.clock is None:
        return skipped("clock_shift", _FEW_DAYS)
    offsets = 60 * (channel.clock - np.nanquantile(channel.clock, 0.5, method="lower"))
    shifted, reason = np.abs(offsets) > SHIFT_TOLERANCE, ""
    if shifted.any():
        first, stop = max(zip(*runs(shifted), strict=True), key=lambda run: run[1] - run[0])
        reason = (
            f"The timing is {np.median(offsets[first:stop]):+.0f} min off for about {stop - first} days from "
            f"{channel.timeline.days[first]:%Y-%m-%d}. The 'auto' recipe repairs clock shifts."
        )
    share = 100 * shifted.sum() / np.isfinite(offsets).sum()
    return replace(judged("clock_shift", share, "% of days", "", high=_MOST_DAYS_SHIFTED), reason=reason)
