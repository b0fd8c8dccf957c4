"""The data grade of IEA PVPS Task 13 (report T13-22:2021, 3.4.1): outliers, missing data, gaps and length."""

from bisect import bisect_left
from dataclasses import asdict, dataclass
from typing import Any, Literal, get_args

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import Codes, Floats, Mask, site_of, values
from plr_notebook.core.display import Reportable
from plr_notebook.core.errors import PLRError, suggest
from plr_notebook.core.grouping import group_sum, ratio, runs
from plr_notebook.core.labelled import merged, scalars
from plr_notebook.core.timeline import DAY, YEAR, Timeline, timeline_of
from plr_notebook.core.validation import Analysed, checked
from plr_notebook.quality.daylight import usual_level
from plr_notebook.quality.plausibility import check_power
from plr_notebook.weather.sun import noon_elevation

OutlierRule = Literal["statistical", "range"]

# The largest values that still earn A, B and C.
OUTLIER_LIMITS = (10, 20, 30)  # %
MISSING_LIMITS = (10, 25, 40)  # %
GAP_LIMITS = (15, 30, 90)  # days
PASSING_DAYS = 730
_LOWEST_NOON_SUN = 2.0  # °; below this it is polar night

_BLOCK_DAYS = 90
_NARROWEST_FENCE = 0.02  # of the usual peak, so that a very smooth record has no outliers
_OVER_NAMEPLATE = 1.05
_PEAK_TO_NAMEPLATE = 0.8  # what the 99th percentile of daylight power usually reaches


@dataclass(frozen=True)
class Grade(Reportable):
    """How complete and clean a power record is.

    Shares count daylight samples only. PVplr divides by all samples, nights too, so it may give better letters.

    Attributes
    ----------
    outliers_percent : float
        Of the daylight readings.
    missing_percent : float
        Of the daylight samples.
    longest_gap_days : float
        The longest time without a reading [days].
    length_days : int
        From the first day with a reading to the last.
    idle_days : int
        On which every daylight reading shows no output.
    outlier_rule : OutlierRule
        The `outliers` argument of `plr.grade`.
    notes : tuple[str, ...]
        What was assumed, modelled or left out.
    """

    outliers_percent: float
    missing_percent: float
    longest_gap_days: float
    length_days: int
    idle_days: int
    outlier_rule: OutlierRule
    notes: tuple[str, ...] = ()

    @property
    def letters(self) -> str:
        """A to D for outliers, missing data and the longest gap, then P (pass) or F (fail) for length."""
        graded = (
            (self.outliers_percent, OUTLIER_LIMITS),
            (self.missing_percent, MISSING_LIMITS),
            (self.longest_gap_days, GAP_LIMITS),
        )
        return "".join("ABCD"[bisect_left(limits, round(figure, 6))] for figure, limits in graded) + "FP"[self.passed]

    @property
    def passed(self) -> bool:
        """Whether the record covers 24 months."""
        return self.length_days >= PASSING_DAYS

    @property
    def length_years(self) -> float:
        """From the first day with a reading to the last [years]."""
        return float(self.length_days * DAY / YEAR)

    @property
    def advice(self) -> tuple[str, ...]:
        """What to do about each weak point; empty for a good record."""
        outliers, missing, gap, _ = tuple(self.letters)
        cases = (
            (
                outliers > ("B" if self.outlier_rule == "statistical" else "A"),  # clouds alone often give a B
                "Many readings are outliers. Check the power's unit and sign and the stated capacity, "
                "and add the valid_readings filter or a clear-sky filter.",
            ),
            (
                missing > "A",
                "Over 10 % of daylight samples are missing. Export the missing periods again if you can, "
                "or fill them with the impute step before you use energy totals.",
            ),
            (
                gap > "A",
                f"The longest gap lasts {self.longest_gap_days:.0f} days. Check whether equipment changed in it, "
                "and prefer the 'auto' or a year-on-year recipe to a decomposition.",
            ),
            (
                not self.passed,
                "The record is shorter than 24 months, too short to tell a loss from the seasons. Add more data.",
            ),
            (
                self.idle_days > GAP_LIMITS[0] and self.outlier_rule == "statistical",
                f"On {self.idle_days} days the system logged no output. "
                "Those zeros count as readings here; outliers='range' counts them as missing.",
            ),
        )
        return tuple(text for applies, text in cases if applies)

    def to_xarray(self) -> xr.Dataset:
        """The figures, with the letters as an attribute."""
        return merged(
            scalars("%", outliers=self.outliers_percent, missing=self.missing_percent),
            scalars("days", longest_gap=self.longest_gap_days, length=self.length_days, idle=self.idle_days),
            letters=self.letters,
            outlier_rule=self.outlier_rule,
        )

    def to_dict(self) -> dict[str, Any]:
        """The letters, figures and advice, as values that JSON can hold."""
        derived = {"length_years": self.length_years, "advice": list(self.advice), "notes": list(self.notes)}
        return {"letters": self.letters, **asdict(self), **derived}

    def rows(self) -> list[tuple[str, str, str]]:
        """Each criterion with its letter and its figure in words."""
        figures = {
            "Outliers": f"{self.outliers_percent:.1f} % of daylight readings ({self.outlier_rule} rule)",
            "Missing": f"{self.missing_percent:.1f} % of daylight samples",
            "Longest gap": f"{self.longest_gap_days:.1f} days",
            "Length": f"{self.length_years:.2f} years",
        }
        return [(name, letter, text) for (name, text), letter in zip(figures.items(), self.letters, strict=True)]

    def __str__(self) -> str:
        rows = (f"  {name:<12} {letter}  {text}" for name, letter, text in self.rows())
        return "\n".join((f"Data grade {self.letters}", *rows, *self._remarks()))

    __repr__ = __str__

    def _remarks(self) -> tuple[str, ...]:
        return *self.advice, *self.notes, "Nights are not counted. PVplr counts them, so it may give better letters."


def grade(ds: xr.Dataset | Analysed, outliers: OutlierRule = "statistical") -> Grade:
    """Grade the power record for outliers, missing data, its longest gap and its length.

    Parameters
    ----------
    ds : xarray.Dataset or Result
        From `plr.read`, or a result of `plr.analyze` for its data.
    outliers : {"statistical", "range"}, default "statistical"
        A statistical outlier lies 1.5 interquartile ranges beyond the quartiles of what the usual daily shape leaves
        unexplained, so passing clouds count. With "range" (Lindig et al. 2021) it lies below zero or above 1.05 times
        the nameplate, and both outliers and daylight zeros count as missing.

    Returns
    -------
    Grade
        With `letters`, such as "BAAP", the figures behind them [% and days], and `advice`.

    Examples
    --------
    >>> ds = plr.example("healthy")
    >>> plr.grade(ds).passed
    True

    References
    ----------
    IEA PVPS Task 13 (2021), Assessment of Performance Loss Rate of PV Power Systems, report T13-22:2021, 3.4.1.
    """
    if outliers not in get_args(OutlierRule):
        raise PLRError(f"There is no outlier rule {outliers!r}. {suggest(outliers, get_args(OutlierRule))}")
    ds = checked(ds)
    timeline, site, power = timeline_of(ds), site_of(ds), values(ds, "power")
    check_power(ds)
    if "power_imputed" in ds.variables:
        power = np.where(ds.variables["power_imputed"].values, np.nan, power)
    usual, daylight = usual_level(power, timeline)
    if site.latitude is not None:
        daylight &= (noon_elevation(timeline.days, site.latitude) >= _LOWEST_NOON_SUN)[timeline.day] | (power > 0)
    power, usual, day = power[daylight], usual[daylight], timeline.day[daylight]
    read = ~np.isnan(power)
    notes: tuple[str, ...] = ()
    if outliers == "range":
        nameplate, notes = _nameplate(site.capacity_kw, power[read])
        outlying = (power < 0) | (power > _OVER_NAMEPLATE * nameplate)
        missing = ~(power > 0) | outlying
    else:
        outlying, missing = _statistical_outliers(power[read], usual[read], day[read], timeline), ~read
    days_spanned = np.ones(len(day)) if timeline.is_subdaily else np.rint(timeline.hours[daylight] / 24)
    first, last = np.flatnonzero(read)[[0, -1]]
    return Grade(
        outliers_percent=100 * int(outlying.sum()) / int(read.sum()),
        missing_percent=100 * float(missing.mean()),
        longest_gap_days=_longest_run(missing, days_spanned / np.bincount(day)[day]),
        length_days=int(day[last] - day[first] + days_spanned[last]),
        idle_days=int(np.count_nonzero(np.bincount(day[read])) - np.count_nonzero(np.bincount(day[power > 0]))),
        outlier_rule=outliers,
        notes=notes,
    )


def _nameplate(capacity_kw: float | None, power: Floats) -> tuple[float, tuple[str, ...]]:
    if capacity_kw is not None:
        return 1000 * capacity_kw, ()
    implied = float(np.quantile(power[power > 0], 0.99)) / _PEAK_TO_NAMEPLATE
    return implied, (f"The site has no capacity_kw, so the range rule uses {implied / 1000:.3g} kW, from peak output.",)


def _statistical_outliers(power: Floats, usual: Floats, day: Codes, timeline: Timeline) -> Mask:
    """Tukey's rule on what the usual shape leaves, scaled to each day and judged 90 days at a time."""
    peak = usual.max()
    edges = np.empty(0, int)
    if timeline.is_subdaily:
        days = int(day[-1]) + 1
        level = ratio(group_sum(day, np.clip(power, 0, 2 * peak), days), group_sum(day, usual, days))
        usual = usual * np.nan_to_num(level)[day]
        edges = np.searchsorted(day, np.arange(_BLOCK_DAYS, days, _BLOCK_DAYS))
    return np.concatenate([_beyond_fences(block, peak) for block in np.split(power - usual, edges) if block.size])


def _beyond_fences(remainder: Floats, peak: float) -> Mask:
    low, high = np.sort(remainder)[[len(remainder) // 4, 3 * len(remainder) // 4]]
    reach = max(1.5 * (high - low), _NARROWEST_FENCE * peak)
    return np.asarray((remainder < low - reach) | (remainder > high + reach))


def _longest_run(missing: Mask, days: Floats) -> float:
    """In days, of which each sample holds its share of one day's daylight."""
    starts, stops = runs(missing)
    elapsed = np.append(0, np.cumsum(days))
    return round(float(np.max(elapsed[stops] - elapsed[starts], initial=0)), 6)
