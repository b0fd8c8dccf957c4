"""A drifting clock: what is found, and what the repair leaves."""

import numpy as np
import pytest

import plr_notebook as plr
from plr_notebook import simulation as sim
from plr_notebook.audit.event import Event
from plr_notebook.weather.timing import read_later


def plant(*faults, **options):
    return plr.simulate(years=5, plr=-1, step="30min", seed=4, climate="mediterranean", faults=faults, **options)


def kinds(result):
    return sorted({item.kind for item in result.findings})


def test_reading_between_samples_keeps_the_curve_and_its_gaps():
    hours = np.arange(48.0)
    column = np.where(hours == 30, np.nan, np.cos(np.pi * hours / 12))
    found = read_later(column, np.full(48, 0.4))
    assert np.flatnonzero(np.isnan(found)).tolist() == [30]
    assert found[1:28] == pytest.approx(np.cos(np.pi * (hours[1:28] + 0.4) / 12), abs=2e-4)
    assert read_later(column, np.full(48, -2.0))[2:] == pytest.approx(column[:-2], nan_ok=True)


def test_power_alone_gets_the_rate_of_a_right_clock():
    right, drifting = (plr.analyze(plant(*faults, sensors="none")) for faults in ((), (sim.ClockDrift(rate=-15),)))
    (found,) = drifting.findings
    assert (found.kind, found.size) == ("clock_drift", pytest.approx(-15, abs=1))
    assert drifting.plr == pytest.approx(right.plr, abs=0.05)


def test_only_the_channel_that_drifts_is_moved():
    (found,) = plr.analyze(plant(sim.ClockDrift(rate=15, channel="power"))).findings
    assert (found.kind, found.channel) == ("clock_drift", "power")


def test_summer_time_beside_a_drift_stays_a_shift():
    result = plr.analyze(plant(sim.ClockDrift(rate=-8, every=9), sim.DaylightSaving(), sensors="none"))
    assert kinds(result) == ["clock_drift", "clock_shift"]
    assert {item.size for item in result.findings if item.kind == "clock_shift"} == {1}


def test_shade_that_grows_is_no_drift():
    assert "clock_drift" not in kinds(plr.analyze(plant(sim.GrowingShade(), sensors="none")))


def test_no_jump_is_repaired_twice():
    """A user may state the setting of the clock as a shift, and version 0.1.0 saved it as one."""
    ds = plant(sim.ClockDrift(), sensors="none")
    auto = plr.analyze(ds).recipe
    shift = Event(kind="clock_shift", start="2018-07-02", size=0.5, channel="power")
    stated = plr.Recipe.named("auto").change("audit", stated=[shift])
    for recipe in (stated, auto.change("audit", decided=[shift], decided_by=2)):
        assert "clock_drift" not in kinds(plr.analyze(ds, recipe))
