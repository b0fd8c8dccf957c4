"""Sudden changes against each neighbour in turn, on daily log ratios with known truth."""

import numpy as np
import pandas as pd
import pytest

import plr_notebook as plr
from plr_notebook.audit.relative.changes import Change, offsets
from plr_notebook.audit.relative.pairs import Pairs, variances_of
from plr_notebook.core.finding import Finding
from plr_notebook.core.timeline import timeline_of
from plr_notebook.losses.steps import step_levels
from plr_notebook.plant.attention import reduced_since


def noise(days=600, members=8, sigma=0.02):
    return np.random.default_rng(0).normal(0, sigma, (members, days))


def pairs_of(number, log, known=None):
    variances = variances_of(log, np.full(log.shape, 0.02))
    return Pairs.of(number, log, variances, 1 - np.eye(len(log))[number], known)


def with_a_fresh_loss(log):
    return [number for number in range(len(log)) if pairs_of(number, log).fresh_loss()]


def test_members_that_fail_together_are_dated_and_sized():
    log = noise()
    log[:2, -75:] -= 0.1
    assert with_a_fresh_loss(log) == [0, 1]
    found = pairs_of(0, log).fresh_loss()
    assert (found.first, found.size) == (pytest.approx(525, abs=1), pytest.approx(-0.1, abs=0.015))


@pytest.mark.parametrize(
    "change",
    [-np.linspace(0, 0.12, 120), np.r_[np.full(60, -0.1), np.zeros(20)]],
    ids=["dirt that builds up", "a fault that is repaired"],
)
def test_what_is_no_fresh_loss(change):
    log = noise(sigma=0.01)
    log[0, -len(change) :] += change
    assert with_a_fresh_loss(log) == []


def test_washed_neighbours_give_a_clean_member_no_loss():
    log = noise()
    log[:3, -60:] += 0.15
    assert with_a_fresh_loss(log) == []
    seeming = Change(540, 600, -0.06)  # as the mean of the others shows it
    assert pairs_of(7, log, offsets((seeming,), 600)).refutes(seeming)
    real = Change(540, 600, 0.15)
    assert not pairs_of(0, log, offsets((real,), 600)).refutes(real)


@pytest.mark.parametrize("days", [1, 20, 149, 150, 180, 181])
def test_a_short_record_has_an_answer(days):
    log = noise(days)
    log[0, -30:] -= 0.2
    assert with_a_fresh_loss(log) == [0] * (days >= 150)


def test_a_rise_that_is_soon_taken_away_sets_no_best_level():
    timeline = timeline_of(plr.simulate(years=3, step="1D"))

    def left(fall):
        steps = [
            Finding("power_step", pd.Timestamp(day), timeline.end, size, "%", "", "")
            for day, size in (("2016-01-01", 10), (fall, -100 / 11))
        ]
        level, best = step_levels(steps, timeline.days, timeline)
        return level[-1] / best[-1]

    assert (left("2016-02-01"), left("2017-01-01")) == pytest.approx((1, 1 / 1.1))


def test_a_loss_dates_from_its_main_step():
    assert reduced_since(np.array([1, 0.94, 0.94, 0.5, 0.5])) == 3
    assert reduced_since(np.array([1, 0.8, 0.8, 0.6, 0.6])) == 1
