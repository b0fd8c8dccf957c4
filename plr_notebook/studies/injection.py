"""What a metric makes of a loss that is put into every second sample (Lee et al., 2022, section 4).

A trial returns, for each way of using its model, the test half's performance over the base half's. Its axes are
(losses in even steps from none to `LARGEST_LOSS`, test sizes, draws). That ratio is linear in the injected loss for
every model of the paper, so two losses give all others. Any other metric is tried at five.
"""

from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.core.dataset import Codes, Floats, kept, values
from plr_notebook.core.errors import PLRError
from plr_notebook.core.series import as_series
from plr_notebook.core.step import Metric
from plr_notebook.core.timeline import DAY, YEAR, timeline_of
from plr_notebook.core.validation import checked
from plr_notebook.metrics.boosted import LightGBM
from plr_notebook.metrics.conditions import Reference, Weather, reference_conditions
from plr_notebook.metrics.given import PerformanceIndex
from plr_notebook.metrics.predicted import LinearModel, PredictedPower
from plr_notebook.metrics.ratios import PerformanceRatio, PVWatts, fitted_gamma
from plr_notebook.metrics.windows import products, solve_at
from plr_notebook.weather.temperature import TYPICAL_GAMMA, temperature_factor

LARGEST_LOSS = 0.2
REFERENCES: tuple[Reference, ...] = get_args(Reference)

Ratios = dict[str, Floats]

_LEFT = np.array([1, 1 - LARGEST_LOSS])
_OWN_LOSSES = np.linspace(0, LARGEST_LOSS, 5)
_OWN_DRAWS = 20  # each runs the metric eight times


@dataclass(frozen=True, eq=False)
class Halves:
    """Neighbouring samples dealt into two halves, and random draws from each."""

    ds: xr.Dataset  # `kept` marks the samples of both halves, which alternate
    base: Floats  # (draws, pairs): 1 where a sample is drawn
    test: Floats  # (test sizes, draws, pairs)

    def split(self, model: PredictedPower) -> tuple[tuple[Weather, Floats], ...]:
        """Weather and power of the base half and of the test half."""
        use, weather = model.samples(self.ds)
        power = values(self.ds, "power")[use]
        return tuple((_rows(weather, half), power[half]) for half in (slice(0, None, 2), slice(1, None, 2)))


def is_of_the_paper(metric: Metric) -> bool:
    """Whether its model is known, so that all draws can be worked out at once. A subclass may compute anything."""
    known = (PerformanceRatio, PVWatts, PerformanceIndex, LinearModel, LightGBM)
    return metric.is_built_in() and isinstance(metric, known)


def trial(metric: Metric, halves: Halves) -> Ratios:
    if not is_of_the_paper(metric):
        return _as_in_a_recipe(metric, halves)
    if isinstance(metric, LinearModel):
        return _linear(metric, halves)
    return _boosted(metric, halves) if isinstance(metric, LightGBM) else _ratio(metric, halves)


def _ratio(metric: Metric, halves: Halves) -> Ratios:
    """A performance ratio has nothing to fit."""
    ds, use = halves.ds, halves.ds["kept"].to_numpy()
    reference = "power_expected" if isinstance(metric, PerformanceIndex) else "poa_global"
    power, expected = values(ds, "power")[use], values(ds, reference)[use]
    if isinstance(metric, PVWatts):
        gamma = fitted_gamma(ds) if metric.fit_gamma else metric.gamma
        expected = expected * temperature_factor(
            values(ds, "temp_module")[use], TYPICAL_GAMMA if gamma is None else gamma
        )
    base = halves.base @ power[::2] / (halves.base @ expected[::2])
    return {"ratio": np.multiply.outer(_LEFT, halves.test @ power[1::2] / (halves.test @ expected[1::2]) / base)}


def _as_in_a_recipe(metric: Metric, halves: Halves) -> Ratios:
    """The metric runs on one record, in which the test half follows the base half by whole years.

    So a metric that fits or scales itself to the record meets the loss as it would in an analysis.
    """
    record, shift = _twice(halves.ds)
    rows, timeline = np.flatnonzero(kept(halves.ds)), timeline_of(record)
    base_rows, test_rows = rows[::2], rows[1::2] + record.sizes["time"] - halves.ds.sizes["time"]
    is_later = np.arange(record.sizes["time"]) >= record.sizes["time"] - halves.ds.sizes["time"]
    seam = (shift + (timeline.utc[rows[-1]] - timeline.utc[0])) / 2 / YEAR
    powers = [name for name in ("power", "inverter_power", "dc_current") if name in record]

    def found(loss: float, base: Floats, test: Floats) -> float:
        drawn = np.zeros(len(is_later), bool)
        drawn[base_rows[base > 0]] = drawn[test_rows[test > 0]] = True
        left = xr.Variable("time", 1 - loss * is_later)
        lowered = {name: record[name].copy(data=(record.variables[name] * left).values) for name in powers}
        series = as_series(metric.apply(record.assign(lowered).assign(kept=("time", drawn))), timeline)
        return _later_over_earlier(series, seam, metric.name)

    ratios = np.full((len(_OWN_LOSSES), len(halves.test), min(_OWN_DRAWS, len(halves.base))), np.nan)
    for loss, size, draw in np.ndindex(ratios.shape):
        if size == 0 or loss == len(_OWN_LOSSES) // 2:  # the smaller test halves are scored at the middle loss alone
            ratios[loss, size, draw] = found(float(_OWN_LOSSES[loss]), halves.base[draw], halves.test[size, draw])
    return {"ratio": ratios}


def _twice(ds: xr.Dataset) -> tuple[xr.Dataset, pd.Timedelta]:
    """The record, a gap that no month spans, and the record again in the same seasons."""
    timeline = timeline_of(ds)
    shift = (np.ceil((timeline.end - timeline.start + 62 * DAY) / YEAR) * YEAR).round("D")
    if timeline.is_subdaily:
        later = timeline.utc + shift // timeline.step * timeline.step
    else:
        summer = np.ones(len(timeline.utc), bool)
        later = (timeline.local + shift).tz_localize(timeline.zone, summer, "shift_forward").tz_convert(None)
    ds = ds.drop_vars("system", errors="ignore")  # or empty rows at the ends would be taken for another's padding
    parts = [ds, ds.assign_coords(time=later.to_numpy())]
    return checked(xr.concat(parts, "time", data_vars="minimal", coords="minimal", compat="override")), shift


def _later_over_earlier(series: xr.DataArray, seam: float, name: str) -> float:
    column, weight, is_later = series.values, series["weight"].values, series["years"].values > seam
    parts = [np.isfinite(column) & (weight > 0) & (is_later == later) for later in (True, False)]
    if not all(part.any() for part in parts):
        raise PLRError(f"The metric {name} gives no value for a draw of the samples. Use a longer record or period.")
    later, earlier = (np.average(column[part], weights=weight[part]) for part in parts)
    return float(later / earlier)


def _linear(model: LinearModel, halves: Halves) -> Ratios:
    (base_weather, base_power), (test_weather, test_power) = halves.split(model)
    base, test = model.terms(halves.ds, base_weather), model.terms(halves.ds, test_weather)
    points = model.terms(halves.ds, _references(base_weather))

    def fitted(drawn: Floats, design: Floats, target: Floats) -> Floats:
        terms = design.shape[1]
        return (drawn @ products(design, target).reshape(-1, len(target)).T).reshape(-1, terms, terms + 1)

    def at_references(normal: Floats) -> Floats:
        return points.gain * (np.column_stack([solve_at(normal, row)[0] for row in points.design]) + points.fixed)

    base_fit = fitted(halves.base, base.design, base.target(base_power))
    after = np.array([at_references(fitted(halves.test, test.design, test.target(k * test_power))) for k in _LEFT])
    # The base model's sum over the test half's weather is its value at the sum of their rows.
    gain = np.broadcast_to(test.gain, len(test_power))
    expected = [solve_at(base_fit, drawn @ (gain[:, None] * test.design))[0] for drawn in halves.test]
    single = halves.test @ test_power / (np.array(expected) + halves.test @ (gain * test.fixed))
    return _ways(at_references(base_fit), after.reshape(2, *single.shape, -1), single)


def _boosted(model: LightGBM, halves: Halves) -> Ratios:
    """Scaling power scales the trees' leaves and moves no split, so one fit serves every loss."""
    (base_weather, base_power), (test_weather, test_power) = halves.split(model)
    points = _references(base_weather)
    before, expected = [], []
    for rows in map(np.flatnonzero, halves.base):
        learned = model.learn(_rows(base_weather, rows), base_power[rows])
        before.append(learned(points))
        expected.append(learned(test_weather))
    after = [
        [model.learn(_rows(test_weather, rows), test_power[rows])(points) for rows in map(np.flatnonzero, drawn)]
        for drawn in halves.test
    ]
    single = halves.test @ test_power / np.sum(halves.test * np.array(expected), axis=2)
    return _ways(np.array(before), np.multiply.outer(_LEFT, np.array(after)), single)


def _ways(before: Floats, after: Floats, single: Floats) -> Ratios:
    """The last axis of `before` and `after` runs over `REFERENCES`."""
    dual = {f"dual {name}": after[..., index] / before[..., index] for index, name in enumerate(REFERENCES)}
    return {**dual, "dual wsum": after.sum(axis=-1) / before.sum(axis=-1), "single": np.multiply.outer(_LEFT, single)}


def _references(weather: Weather) -> Weather:
    conditions = [reference_conditions(reference, weather) for reference in REFERENCES]
    return {name: np.array([at[name] for at in conditions]) for name in weather}


def _rows(weather: Weather, rows: Codes | slice) -> Weather:
    return {name: column[rows] for name, column in weather.items()}
