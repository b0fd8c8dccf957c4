"""What real plants bring, put into a digital one by hand so that the truth is known."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import plr_notebook as plr
from plr_notebook import simulation as sim
from plr_notebook.losses.account import Account
from plr_notebook.plant.inverters import against_each_other

YEARS = 4
FASTER = 1 - 0.005 * np.linspace(0, YEARS, 1461 * 24)


@cache
def array(*faults, step="1h", **site):
    return plr.simulate(site, years=YEARS, step=step, seed=11, climate="mediterranean", faults=faults)


def power(*faults, **options):
    return array(*faults, **options)["power"].to_numpy()


def changed(first, stop=YEARS, factor=np.nan):
    years = np.linspace(0, YEARS, len(FASTER))
    return power() * np.where((years >= first) & (years <= stop), factor, 1)


def plant_of(*columns, step="1h", noise=0.005):
    table = np.column_stack(columns)
    table = table * np.random.default_rng(0).normal(1, noise, table.shape)
    ds = array(step=step).assign(inverter_power=(("time", "inverter"), table))
    ds = ds.assign(power=ds["inverter_power"].sum("inverter", min_count=1).assign_attrs(summed="inverters"))
    return ds.assign_coords(inverter=list("abcdefgh"[: len(columns)]))


def compared(*columns, recipe=None, **options):
    """Without the audit of the whole, which takes most of the time."""
    return against_each_other(Account.of(plant_of(*columns, **options)), recipe or plr.Recipe.named("auto"), 0.95)


def named(found, kind="power_step"):
    return {item.channel: item.size for item in found.findings if item.kind == kind}


def test_size_orientation_clipping_and_shade_compare_fairly():
    others = power(azimuth=100) / 5, 4 * power(tilt=10), power(sim.Clipping(dc_ac_ratio=1.5))
    found = compared(power(), power(), power() * FASTER, *others, power(sim.GrowingShade(start=0, growth=0)))
    assert list(found.table["relative"]) == pytest.approx([0, 0, -0.5, 0, 0, 0, 0], abs=0.12)
    assert (list(found.table.index[found.table["outlier"]]), found.findings) == (["c"], ())


def test_daily_energy_of_roofs_that_face_apart_has_no_false_steps():
    roofs = [power(step="1D", azimuth=azimuth) for azimuth in (100, 180, 180, 260)]
    found = compared(*roofs, step="1D")
    assert ((found.table["relative_low"] < 0) & (found.table["relative_high"] > 0)).all()
    assert found.findings == ()


def test_inverters_that_come_and_go_do_not_move_the_plant():
    steady = plr.analyze(array())
    plant = plr.analyze_plant(plant_of(power(), 5 * changed(0, 1.5), changed(2.5), changed(3, factor=0), changed(0, 3)))
    assert plant.plr == pytest.approx(steady.plr, abs=0.04)
    assert [(item.kind, item.channel) for item in plant.findings] == [("outage", "d")]
    assert plant.findings[0].size == pytest.approx(365, abs=2)
    assert plant.table.loc["d", "outage_kwh"] == pytest.approx(power()[-8766:].sum() / 1000 / YEARS, rel=0.02)
    assert plant.table.loc["c", "last_day"] == pd.Timestamp("2017-07-01")
    assert "in service for 1.0 years" in plant.results["e"].reason
    assert plant.table["plr"].isna().tolist() == [False] * 4 + [True]


def test_level_is_not_carried_across_a_change_of_all_inverters():
    old, new = changed(2), 0.9 * changed(0, 2)
    plant = plr.analyze_plant(plant_of(old, old, new, new))
    assert plant.interval[0] < array().true_plr < plant.interval[1]
    assert "All inverters are new from" in plant.notes[0]


def test_slow_start_is_a_dip_and_a_yearly_dip_the_season():
    aprils = np.where(array().time.dt.month == 4, 0.85, 1)
    found = compared(power(), power(), power(), changed(0, 0.15, 0.5), power() * aprils)
    assert named(found) == pytest.approx({"d": -50}, abs=1)
    assert list(found.table["steps_percent"]) == [0] * 5


def test_one_inverters_derating_is_not_the_plants():
    derated = np.minimum(power(), np.where(FASTER < 0.99, 55e3, np.inf))
    plant = plr.analyze_plant(plant_of(power(), power(), derated))
    assert plant.plr == pytest.approx(plr.analyze(array()).plr, abs=0.12)


def test_a_loggers_own_clock_unit_and_stuck_value():
    late = np.where(FASTER < 0.99, np.roll(power(), 1), power())
    ds = plant_of(power(), power(), np.roll(power(), -5) * FASTER, late, changed(2.5, factor=1e-3), changed(1, 1.1))
    found = against_each_other(Account.of(ds.fillna(40e3)), plr.Recipe.named("auto"), 0.95)
    assert list(found.table["relative"]) == pytest.approx([0, 0, -0.5, 0, 0, 0], abs=0.03)
    assert (named(found, "clock_shift"), named(found, "units")) == ({"c": -5, "d": 1}, {"e": 1000})
    assert (named(found), named(found, "gap")) == ({}, pytest.approx({"f": 36.5}, abs=1.5))


def test_coarse_and_patchy_readings_keep_a_small_difference():
    holes = np.where(np.random.default_rng(1).random((4, len(FASTER))) < 0.5, np.nan, 1)
    columns = np.round(np.array([power(), power(), power(), power() * FASTER]) / 1000) * 1000
    assert compared(*(columns * holes), noise=0).table["relative"]["d"] == pytest.approx(-0.5, abs=0.08)


@pytest.mark.parametrize(("count", "factor"), [(3, 0.9), (3, 1.12), (4, 0.9)])
def test_step_of_half_the_plant_or_more_stays_with_those_that_changed(count, factor):
    found = compared(*[changed(2.3, factor=factor)] * count, *[power()] * (6 - count))
    assert named(found) == pytest.approx(dict.fromkeys("abcd"[:count], 100 * (factor - 1)), abs=1)


def test_step_of_all_is_the_plants():
    plant = plr.analyze_plant(plant_of(*[changed(2.3, factor=0.9)] * 3))
    assert [(item.kind, item.channel) for item in plant.findings] == [("power_step", "power")]


def test_uneven_dirt_is_no_staircase():
    found = compared(*(power(sim.Soiling(rate=rate)) for rate in (0.05, 0.1, 0.1, 0.12, 0.2)))
    assert ((found.table["relative_low"] < 0) & (found.table["relative_high"] > 0)).all()
    assert found.table["steps_percent"].abs().max() < 5


def test_step_can_be_overruled():
    columns = power(), power(), changed(2, factor=0.95)
    (step,) = compared(*columns).findings
    left_in = compared(*columns, recipe=plr.Recipe.named("auto").overrule(step))
    # By hand: a line through a step in the middle has 1.5 times its size over the span, and the season takes a little.
    assert (left_in.findings, left_in.table["relative"]["c"]) == ((), pytest.approx(-1.5 * 5 / YEARS, abs=0.2))


@pytest.mark.parametrize(("is_down", "blank", "kind"), [(True, np.nan, "outage"), (False, 0, "gap")])
def test_meter_tells_an_outage_from_lost_readings(is_down, blank, kind):
    ds = plant_of(power(), power(), changed(2, 2.1, blank))
    meter = 0.98 * (2 * power() + changed(2, 2.1, 0 if is_down else 1))
    (item,) = against_each_other(Account.of(ds.assign(power=("time", meter))), plr.Recipe.named("auto"), 0.95).findings
    assert (item.kind, item.size) == (kind, pytest.approx(36.5, abs=1.5))
