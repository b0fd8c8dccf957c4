"""Regression, year-on-year and piecewise trends against known truth and statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter

import plr_notebook as plr
from plr_notebook import steps
from plr_notebook.core.series import as_series
from plr_notebook.trends.noise import NoiseGrid
from plr_notebook.trends.year_on_year import pairs_at

TRENDS = [steps.LeastSquares(), steps.RobustRegression(weighted=True), steps.YearOnYear(), steps.Piecewise()]


def wander(rng, count, sigma=0.005, days=30):
    carry = np.exp(-1 / days)
    return lfilter([sigma * np.sqrt(1 - carry**2)], [1, -carry], rng.normal(size=count + 300))[300:]


def daily(values):
    return pd.Series(values, pd.date_range("2012-01-01", periods=len(values), freq="D"))


def parts(series):
    return as_series(series).to_dataset()


def years(count):
    return (np.arange(count) + 0.5) / 365.25


@pytest.mark.parametrize("step", TRENDS, ids=lambda step: step.name)
def test_exact_line_in_percent_of_the_start(step):
    fit = step.apply(parts(daily(800 * (1 - 0.02 * years(2922)))), 0.95)
    assert fit.estimate.plr == pytest.approx(-2, abs=1e-6)
    assert fit.baseline == pytest.approx(800)
    assert len(fit.segments) == 1


@pytest.mark.parametrize("step", TRENDS[:3], ids=lambda step: step.name)
def test_intervals_hold_under_correlated_noise(step):
    rng = np.random.default_rng(1)
    held = []
    for _ in range(60):
        series = daily(1 - 0.01 * years(1461) + wander(rng, 1461) + rng.normal(0, 0.01, 1461))
        low, high = step.apply(parts(series), 0.8).estimate.interval
        held.append(low < -1 < high)
    assert 0.67 <= np.mean(held) <= 0.95


def test_regressions_match_statsmodels():
    rng = np.random.default_rng(2)
    values, design = 1 - 0.01 * years(900) + 0.01 * rng.standard_t(3, 900), sm.add_constant(years(900))
    robust, plain = sm.RLM(values, design).fit(), sm.OLS(values, design).fit()
    ours = steps.RobustRegression().apply(parts(daily(values)), 0.95).estimate
    assert ours.plr == pytest.approx(100 * robust.params[1] / robust.params[0], abs=1e-3)
    classical = steps.LeastSquares(interval="classical").apply(parts(daily(values)), 0.95).estimate
    assert classical.half_width == pytest.approx(100 * np.ptp(plain.conf_int()[1]) / 2 / plain.params[0], rel=0.01)


def test_noise_grid_matches_dense_algebra():
    rng = np.random.default_rng(3)
    times, columns = np.sort(rng.uniform(0, 4, 40)), rng.normal(size=(40, 2))
    grid = NoiseGrid(times, rng.uniform(0.2, 3, 40))
    for which in (0, 25, 53):
        cov = np.diag(1 / grid.weights) + grid.strength[which] * np.exp(
            -np.abs(times[:, None] - times) / grid.memory[which]
        )
        np.testing.assert_allclose(grid.solve(columns)[which].T, np.linalg.solve(cov, columns), atol=1e-8)
        assert grid.log_det[which] == pytest.approx(np.linalg.slogdet(cov)[1])
        assert sum(grid.spread(columns[:, 0]))[which] == pytest.approx(columns[:, 0] @ cov @ columns[:, 0])


def test_residuals_go_back_into_a_decomposed_trend():
    series = as_series(daily(1 - 0.01 * years(1826) + np.random.default_rng(4).normal(0, 0.02, 1826)))
    step = steps.LeastSquares(interval="classical")
    decomposed, raw = (step.apply(given, 0.95).estimate for given in (steps.STL().apply(series), series.to_dataset()))
    assert decomposed.half_width == pytest.approx(raw.half_width, rel=0.15)


def test_a_leap_day_pairs_no_day_twice():
    earlier, later = pairs_at(pd.date_range("2015-01-01", "2017-12-31"), 1)
    assert len(set(earlier)) == len(earlier) == len(set(later)) == 730


def test_year_on_year_bridges_a_blank_year():
    series = daily(1 - 0.01 * years(1096))
    series["2013"] = np.nan
    fit = steps.YearOnYear().apply(parts(series), 0.95)
    assert fit.estimate.plr == pytest.approx(-1)
    assert "2 years apart" in fit.notes[0]


def bent(rng, change):
    count = int(365.25 * rng.uniform(7, 10))
    breakpoint_at, first = rng.uniform(2, count / 365.25 - 2), rng.uniform(-2, 0)
    line = first * years(count) + change * np.maximum(years(count) - breakpoint_at, 0)
    return daily(1 + line / 100 + wander(rng, count)), breakpoint_at, first


def test_one_bend_in_200_series():
    rng = np.random.default_rng(5)
    months, rates, held = [], [], []
    for _ in range(200):
        change = rng.choice([-1.5, 1.5])
        series, breakpoint_at, first = bent(rng, change)
        segments = steps.Piecewise().apply(parts(series), 0.95).segments
        date = series.index[0] + pd.Timedelta(days=365.25 * breakpoint_at)
        months.append(abs(segments[-1].start - date).days / 30.4)
        rates += [abs(segments[0].plr - first), abs(segments[-1].plr - first - change)]
        held.append(len(segments) == 2 and segments[1].start_interval[0] <= date <= segments[1].start_interval[1])
    assert np.median(months) < 3
    assert np.median(rates) < 0.1
    assert np.mean(held) > 0.85


def test_straight_series_stay_straight():
    rng = np.random.default_rng(6)
    counts = [len(steps.Piecewise().apply(parts(bent(rng, 0)[0]), 0.95).segments) for _ in range(60)]
    assert np.mean(np.equal(counts, 1)) >= 0.9


def test_bend_from_daily_power_alone():
    series, breakpoint_at, first = bent(np.random.default_rng(7), -1.5)
    early, late = plr.analyze(plr.read(1000 * series.to_frame("power")), "piecewise").segments
    assert (late.start - series.index[0]).days / 365.25 == pytest.approx(breakpoint_at, abs=0.6)
    assert (early.plr, late.plr) == pytest.approx((first, first - 1.5), abs=0.3)


def test_user_sets_the_number_of_segments():
    given = parts(bent(np.random.default_rng(8), 0)[0])
    assert len(steps.Piecewise(segments=3).apply(given, 0.95).segments) == 3
    with pytest.raises(plr.PLRError, match="no room for 6 segments"):
        steps.Piecewise(segments=6, shortest_years=3).apply(given, 0.95)


def test_the_first_segment_of_the_piecewise_example_holds_its_rate():
    recipe = plr.Recipe.named("auto").add(plr.steps.Piecewise(harmonics=4))
    early, late = plr.analyze(plr.example("piecewise"), recipe).segments
    assert early.interval[0] < -2.5 < early.interval[1] and late.interval[0] < -0.5 < late.interval[1]
