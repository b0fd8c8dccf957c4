"""How far to trust a rate: the reasons for doubt, each with what to do about it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from plr_notebook.analysis.recipe import Recipe
from plr_notebook.audit.kinds import STEP_KINDS
from plr_notebook.core.dataset import Mask, has, values
from plr_notebook.core.estimate import Estimate
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import runs
from plr_notebook.core.regression import line_design, solve_weighted, supported_harmonics
from plr_notebook.core.timeline import DAY, HOUR, timeline_of
from plr_notebook.quality.free_output import signs_of_a_load
from plr_notebook.quality.stuck import stuck

Verdict = Literal["reliable", "doubtful", "unreliable"]

# Limits for doubtful and for unreliable [%/year]. Published fleets lie almost wholly between −4 and +1.
_GAIN, _LOSS = (0.75, 2.0), (5.0, 10.0)
_HALF_WIDTH = (1.25, 3.0)  # at 95 %
_REPAIRS = 2.0
_SEASONAL_BIAS = (0.4, 2.0)
_DISAGREEMENT = 0.75
_MOST_STEPS = 5
_HEAVY_SOILING = 5  # % on an average day
_LEAST_COVER = 0.55  # of the record's quarters
_FROZEN_DAYS = 7
_MOSTLY = 0.9
_CURTAILED = 25  # % of energy


@dataclass(frozen=True)
class Caution:
    text: str
    is_fatal: bool = False  # the rate is then unreliable, and not just doubtful


def verdict_of(cautions: Sequence[Caution]) -> Verdict:
    return "unreliable" if any(each.is_fatal for each in cautions) else "doubtful" if cautions else "reliable"


def not_free_output(ds: xr.Dataset) -> Caution | None:
    if signs := signs_of_a_load(ds):
        return Caution(
            f"These data are not an array's free output: {'; '.join(signs)}. The trend is that of a load or a limit. "
            "Export the inverters' own production instead.",
            is_fatal=True,
        )
    return None


def about_the_data(raw: xr.Dataset, used: xr.Dataset, findings: Sequence[Finding]) -> Iterator[Caution]:
    """`used` is the data once repaired and prepared."""
    timeline = timeline_of(raw)
    if load := not_free_output(used):
        yield load
    for item in (item for item in findings if item.status != "overruled"):
        if item.kind in ("exported_energy", "doubtful_power"):
            yield Caution(f"{item.message} Check that this column is the array's own production.")
    if (
        share := sum(item.size for item in findings if item.kind == "curtailment" and item.status == "found")
    ) > _CURTAILED:
        yield Caution(
            f"{share:.0f} % of the energy is held at a limit, so the rate rests on the weaker hours. Check "
            "it against a period without the limit."
        )
    if timeline.step >= 27 * DAY and not (has(raw, "poa_global") or has(raw, "ghi")):
        yield Caution(
            "Monthly totals without irradiation cannot show outages, weather or own consumption, and each of these "
            "passes for ageing. Export daily production, or add weather."
        )


def about_the_periods(
    raw: xr.Dataset, used: xr.Dataset, findings: Sequence[Finding], excluded: Mask
) -> Iterator[Caution]:
    """Cautions that clear once the user has `excluded` a period: these samples of `used`."""
    timeline = timeline_of(used)
    frozen = [item for item in findings if item.kind == "stuck"]
    since = _frozen_since(raw) if frozen or "kept" not in used else None
    if since and excluded[timeline.local >= since].mean() < _MOSTLY:
        yield Caution(
            f"The record ends in frozen values: power repeats one reading from {since:%Y-%m-%d} on. "
            "Check the logger, and cut the record before that date or exclude that period."
        )
    for item in (item for item in findings if item.kind == "battery" and item.status != "overruled"):
        inside = timeline.between(item.start, item.end)
        if np.mean((values(used, "power") > 0)[inside] & ~excluded[inside]) > 1 - _MOSTLY:
            yield Caution(
                f"From {item.start:%Y-%m-%d}, the output seems to pass through a battery, whose losses and timing pass "
                "for the array's. Export the array's own production, or exclude that period."
            )


def about_the_rate(estimate: Estimate) -> Iterator[Caution]:
    rate, reach = estimate.plr, _reach(estimate)
    if rate > _GAIN[0] and rate > reach:
        yield Caution(
            f"A gain of {rate:.1f} %/year is not plausible for a PV array. Look for a "
            "sensor that fades, panels that were "
            "added or a poor start, and state what you find.",
            is_fatal=rate > _GAIN[1],
        )
    if -rate > _LOSS[0] and -rate > reach:
        yield Caution(
            f"A loss of {-rate:.1f} %/year is far beyond ageing. Look for failed strings, shade or a limit on export, "
            "and have the array inspected.",
            is_fatal=-rate > _LOSS[1],
        )
    if not reach <= _HALF_WIDTH[0]:
        yield Caution(
            "The interval is too wide to tell a healthy array from a failing one: "
            f"±{estimate.half_width:.1f} %/year at "
            f"{100 * estimate.level:g} %. Add more years, finer data or irradiance.",
            is_fatal=not reach <= _HALF_WIDTH[1],
        )


def about_the_series(series: xr.DataArray, recipe: Recipe) -> Iterator[Caution]:
    years, observed = series["years"].to_numpy(), series.to_numpy()
    valid = np.isfinite(observed)
    if series.attrs["period"] == "year":
        return
    quarters = np.unique((years[valid] * 4).astype(int))
    if (cover := len(quarters) / (np.ptp(quarters) + 1)) < _LEAST_COVER:
        yield Caution(
            f"Only {100 * cover:.0f} % of the quarters between the first value and the last have any, and a change in "
            "between would pass for ageing. State what was done to the plant in the gaps."
        )
    if not recipe.active("decompose") and any(getattr(step, "harmonics", None) == 0 for step in recipe.active("trend")):
        designs = (line_design(years[valid], terms) for terms in (0, supported_harmonics(years[valid], 2)))
        plain, seasonal = (solve_weighted(design, observed[valid], np.ones(valid.sum()))[:2] for design in designs)
        if (bias := 100 * abs(plain[1] - seasonal[1]) / abs(seasonal[0] or 1)) > _SEASONAL_BIAS[0]:
            yield Caution(
                f"The series is seasonal and the trend has no seasonal terms, which alone moves the rate by {bias:.1f} "
                "%/year. Give the trend harmonics, or decompose the series.",
                is_fatal=bias > _SEASONAL_BIAS[1],
            )


def about_the_repairs(findings: Sequence[Finding], end: pd.Timestamp) -> Iterator[Caution]:
    found = [item for item in findings if item.status == "found"]
    if (moved := sum(abs(item.effect) for item in found)) > _REPAIRS:
        largest = max(found, key=lambda item: abs(item.effect))
        yield Caution(
            f"Repairs move the rate by {moved:.1f} %/year in all, most of all that of the {_named(largest)}. Check the "
            "findings against the plant's log, and state or overrule them."
        )
    if any(item.kind == "power_step" for item in found) and any(
        item.kind == "soiling" and item.size > _HEAVY_SOILING for item in found
    ):
        yield Caution(
            "The array gets very dirty and also has a step in power, and a cleaning can pass for a repair. Check the "
            "step against the plant's log, and state its dates."
        )
    if (steps := sum(item.kind in STEP_KINDS and item.end >= end for item in found)) > _MOST_STEPS:
        yield Caution(
            f"{steps} lasting steps were taken out, and little of the record is left between them. "
            "Check them against the plant's log."
        )


def about_the_sources(sources: pd.DataFrame, estimate: Estimate) -> Iterator[Caution]:
    if len(sources) < 2 or "clear sky" not in sources.index:
        return
    main, sky = sources.iloc[0], sources.loc["clear sky"]
    # A drifting sensor is no reason for doubt once the rate follows another sensor that the sky bears out.
    others = sources["plr"].iloc[1:].drop("clear sky", errors="ignore")
    is_near = ((others - sky["plr"]).abs() < _DISAGREEMENT / 2) & others.between(*estimate.interval)
    if abs(main["plr"] - sky["plr"]) > max(_DISAGREEMENT, 0.75 * (sky["high"] - sky["low"])) and not is_near.any():
        yield Caution(
            f"The estimates with and without the sensor disagree: {main['plr']:+.2f} %/year against {main.name}, and "
            f"{sky['plr']:+.2f} against the clear sky. Add satellite weather, or have the sensor calibrated."
        )


def against_the_audit(own: Estimate, audited: Estimate, findings: Sequence[Finding]) -> Iterator[Caution]:
    """For a recipe that has no audit: whether the "auto" recipe gives another answer."""
    if abs(own.plr - audited.plr) > max(_DISAGREEMENT, min(_reach(own), _reach(audited))):
        cause = f", above all for the {_named(findings[0])}" if findings and findings[0].effect else ""
        yield Caution(
            f"This recipe does not look for faults, and the audit gives {audited}{cause}. "
            "Compare the two with the 'auto' recipe."
        )


def _reach(estimate: Estimate) -> float:
    """The half-width at 95 %, so that the verdict does not depend on the level asked for."""
    return float(estimate.half_width * ndtri(0.975) / ndtri((1 + estimate.level) / 2))


def _named(finding: Finding) -> str:
    return f"{finding.kind.replace('_', ' ')} from {finding.start:%Y-%m-%d}"


def _frozen_since(ds: xr.Dataset) -> pd.Timestamp | None:
    timeline, power = timeline_of(ds), values(ds, "power")
    frozen, producing = stuck(power, timeline.step / HOUR), np.flatnonzero(power > 0)
    starts, stops = runs(frozen)
    for first, stop in zip(starts[::-1], stops[::-1], strict=True):
        if timeline.local[producing[-1]] - timeline.local[stop - 1] > _FROZEN_DAYS * DAY:
            break
        if timeline.local[stop - 1] - timeline.local[first] >= _FROZEN_DAYS * DAY:
            return timeline.local[first]
    return None
