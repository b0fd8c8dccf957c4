"""The model by itself, on series that are built from its own equation."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.stats import multivariate_normal

from plr_notebook.model.bins import Bins
from plr_notebook.model.candidates import Candidates
from plr_notebook.model.fit import fit_level
from plr_notebook.model.gaussian import GaussianTerms
from plr_notebook.model.inputs import LEVEL_ONLY, Inputs, KnownEvent, Sensor, Series
from plr_notebook.model.search import Search

DAYS = np.arange(5 * 365 + 1.0) + 16_436
YEARS = (DAYS[:-1] - DAYS[0] + 0.5) / 365.25
QUICK = settings(max_examples=8, deadline=None, derandomize=True, phases=[Phase.generate])


def noise(seed, white=0.008, correlated=0.004):
    draws = np.random.default_rng(seed).normal(size=(2, len(YEARS)))
    return white * draws[0] + correlated * lfilter([np.sqrt(1 - 0.95**2)], [1, -0.95], draws[1])


def inputs(change=0.0, seed=0, **more):
    log = np.log(1 - 0.01 * YEARS) + 0.02 * np.sin(2 * np.pi * YEARS) + noise(seed) + change
    return Inputs(DAYS, Series(log, np.full(len(log), 0.008)), **more)


def between(start, end):
    return (start <= YEARS) & (end > YEARS)


def sure(fit):
    return [(each.name, each.channel) for each in fit.events if each.probability > 0.9]


SHAPES = {
    "step": -0.1 * between(2.3, 9),
    "fault": -0.2 * between(3.1, 3.6),
    "dirt": -0.15 * between(3.4, 3.9) * (YEARS - 3.4) / 0.5,
    "fading loss": -0.2 * between(0.7, 1.1) * (1.1 - YEARS) / 0.4,
}


@pytest.mark.parametrize("name", SHAPES)
def test_each_shape_is_told_from_the_others_and_leaves_the_rate(name):
    fit = fit_level(inputs(SHAPES[name]))
    (event,) = (each for each in fit.events if each.probability > 0.9)
    assert (event.name, event.size) == (name, pytest.approx(SHAPES[name].min(), rel=0.15))
    assert abs(fit.rate + 1) < 1.96 * fit.error < 0.5


def test_intervals_hold_nine_times_in_ten_and_are_not_idle():
    fits = [fit_level(inputs(list(SHAPES.values())[seed % 4], seed)) for seed in range(40)]
    z_scores = np.array([(fit.rate + 1) / fit.error for fit in fits])
    assert np.mean(np.abs(z_scores) < 1.96) >= 0.9 and z_scores.std() > 0.5


def sensor(gain, seed=5):
    return Sensor(Series(gain + noise(seed, 0.015, 0.008), np.full(len(YEARS), 0.015)), np.ones(len(YEARS), bool))


@pytest.mark.parametrize(("name", "gain"), [("sensor drift", -0.015 * YEARS), ("sensor step", -0.08 * between(2.3, 9))])
def test_a_change_that_the_clear_sky_shares_is_the_sensors(name, gain):
    fit = fit_level(inputs(-gain, sensors=(sensor(gain),), haze=1))
    assert sure(fit) == [(name, 1)] and abs(fit.rate + 1) < 1.96 * fit.error
    assert sure(fit_level(inputs(SHAPES["step"], sensors=(sensor(0 * gain),), haze=1))) == [("step", 0)]


@QUICK
@given(st.floats(-0.05, 0.02), st.integers(0, 99), st.sampled_from(list(SHAPES)))
def test_a_further_slope_changes_no_event_and_moves_the_level_by_just_that(slope, seed, name):
    plain, sloped = (fit_level(inputs(SHAPES[name] + each * YEARS, seed)) for each in (0, slope))
    assert sure(plain) == sure(sloped)
    assert np.polyfit(YEARS, sloped.level - plain.level, 1)[0] == pytest.approx(slope, abs=3e-4)


@QUICK
@given(st.integers(0, 99))
def test_the_rate_does_not_jump_as_a_step_grows_from_nothing(seed):
    """Left in, each further 0.25 % would move the rate by 0.07 %/year."""
    rates = [fit_level(inputs(-size * between(2.3, 9), seed)).rate for size in np.arange(0, 0.05, 0.0025)]
    assert np.abs(np.diff(rates)).max() < 0.2


def test_what_counts_as_level_stays_in_the_rate():
    given_step = inputs(SHAPES["step"])
    fit = fit_level(given_step)
    slope, start = np.polyfit(YEARS, (1 - 0.01 * YEARS) * np.exp(SHAPES["step"]), 1)
    assert fit.counting_as_level(fit.events, lambda kind: False).rate == pytest.approx(100 * slope / start, abs=0.15)
    assert fit_level(replace(given_step, events=LEVEL_ONLY)).rate == pytest.approx(100 * slope / start, abs=0.3)


def test_a_known_step_is_sized_however_small():
    row = int(YEARS.searchsorted(2.3))
    (event,) = fit_level(inputs(-0.01 * between(2.3, 9), known=(KnownEvent(0, row, len(YEARS)),))).events
    assert event.first == row and abs(event.size + 0.01) < 2 * event.error


def test_the_odds_of_events_are_ratios_of_normal_densities():
    """Against scipy, with a vague prior in place of the flat one on the level's line."""
    bins = Bins(inputs(SHAPES["step"] / 5))
    candidates, terms = Candidates(bins), GaussianTerms(bins)
    precision, size = terms.solved().precision, len(bins.log)
    noise_covariance = (terms.variances @ terms._kernels).reshape(size, size) + 10 * terms.free @ terms.free.T

    def log_density(*events):
        columns = candidates.columns(list(events))
        return multivariate_normal(cov=noise_covariance + 0.05**2 * columns @ columns.T).logpdf(bins.log)

    for chosen, other in combinations([60, 300, len(candidates.type) - 700], 2):
        search = Search(candidates, precision, {chosen: 0.05**2})
        information = search.information[other] + 0.05**-2
        log_factor = (search.score[other] ** 2 / information - np.log(0.05**2 * information)) / 2
        assert log_factor == pytest.approx(log_density(chosen, other) - log_density(chosen), abs=0.02)
