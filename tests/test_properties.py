"""What must not matter to a rate, and what no step may do."""

from functools import cache

import pandas as pd
import pytest
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import plr_notebook as plr
from benchmarks.real import changes
from benchmarks.real.measures import Record, further_loss
from plr_notebook.analysis.runner import Runner
from plr_notebook.core.dataset import site_of

COLUMNS = ["power", "poa_global", "temp_module", "temp_air"]
CASES = {
    "auto": ("auto", COLUMNS),
    "auto on power alone": ("auto", ["power"]),
    "YoY2": ("YoY2", COLUMNS),
}


@cache
def plant():
    """A plant with faults, so that the audit's decisions are put to the test too."""
    return plr.simulate(years=3, step="1h", seed=3, faults=["clipping", "gaps", "strings_down"])


def table():
    return plant()[COLUMNS].to_dataframe().tz_localize("UTC").tz_convert(site_of(plant()).timezone)


def estimate(case, frame, site=None, **options):
    recipe, columns = CASES[case]
    result = plr.analyze(plr.read(frame[columns], site or site_of(plant()), **options), recipe)
    return (result.plr, *result.interval)


@cache
def untouched(case):
    return estimate(case, table())


def is_night(frame):
    """Dark rows between the first light and the last, so that dropping them leaves the record as long as it was."""
    lit = (frame.power > 0) | (frame.poa_global > 0)
    return ~lit & frame.power.notna() & lit.cummax() & lit[::-1].cummax()[::-1]


REWRITINGS = {
    "rows shuffled": lambda frame: frame.sample(frac=1, random_state=0),
    "rows reversed": lambda frame: frame[::-1],
    "rows repeated": lambda frame: pd.concat([frame, frame.sample(frac=0.3, random_state=1)]),
    "stamps in UTC": lambda frame: frame.tz_convert("UTC"),
    "stamps in Kathmandu's zone": lambda frame: frame.tz_convert("Asia/Kathmandu"),
    "stamps in Auckland's zone": lambda frame: frame.tz_convert("Pacific/Auckland"),
    "stamps on the wall clock": lambda frame: frame.tz_localize(None),
    "nights zero": lambda frame: frame.assign(
        power=frame.power.mask(is_night(frame), 0), poa_global=frame.poa_global.mask(is_night(frame), 0)
    ),
    "nights blank": lambda frame: frame.mask(is_night(frame)),
    "nights dropped": lambda frame: frame[~is_night(frame)],
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("rewriting", REWRITINGS)
def test_the_way_a_table_is_written_does_not_change_the_rate(rewriting, case):
    assert estimate(case, REWRITINGS[rewriting](table())) == pytest.approx(untouched(case), abs=1e-6)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("unit", "watts"), [("kW", 1e3), ("MW", 1e6)])
def test_the_unit_of_power_does_not_change_the_rate(unit, watts, case):
    frame = table().assign(power=table().power / watts)
    assert estimate(case, frame, units={"power": unit}) == pytest.approx(untouched(case), abs=1e-6)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("scale", [3.7e-5, 8.1e3])
def test_a_single_cell_and_a_power_station_lose_alike(scale, case):
    site = site_of(plant())
    site = site.replace(capacity_kw=site.capacity_kw * scale, ac_limit_kw=site.ac_limit_kw and site.ac_limit_kw * scale)
    frame = table().assign(power=table().power * scale)
    assert estimate(case, frame, site, units={"power": "W"}) == pytest.approx(untouched(case), abs=1e-6)


@cache
def inputs():
    """What a step of each stage is given."""
    faults = ["clipping", "gaps", "outage", "spikes", "clock_shift"]
    ds = plr.simulate(years=3, step="30min", inverters=3, faults=faults)
    runner, recipe = Runner(ds.plr.assign_expected(100 * ds.poa_global.drop_attrs())), plr.Recipe.named("STL1")
    selected, parts = runner.selection(recipe).dataset, runner.parts(recipe)
    return {
        "audit": (runner.ds,),
        "prepare": (runner.ds,),
        "filter": (selected,),
        "metric": (selected,),
        "ready_series": (Runner(parts["observed"]).ds,),
        "decompose": (parts["observed"],),
        "trend": (parts, 0.95),
    }


BUILT_IN = {name: kind for name, kind in plr.steps.available().items() if kind.is_built_in()}


@pytest.mark.parametrize("name", BUILT_IN)
def test_no_step_changes_its_input(name):
    step = BUILT_IN[name]()
    original, *more = inputs().get(name) or inputs()[step.stage]
    copied = original.copy(deep=True)
    step.apply(copied, *more)
    xr.testing.assert_identical(copied, original)


FAULTS = st.sampled_from([(), ("soiling",), ("meter_step",), ("sensor_drift", "snow"), ("strings_down", "gaps")])
SEEDED = settings(max_examples=6, deadline=None, derandomize=True, phases=[Phase.generate])


@SEEDED
@given(st.integers(0, 999), FAULTS, st.sampled_from(["site", "none"]), st.sampled_from(["1h", "1D"]))
def test_a_further_loss_moves_the_rate_by_just_that(seed, faults, sensors, step):
    record = Record(plr.simulate(years=4, step=step, seed=seed, faults=faults, sensors=sensors))
    assert next(further_loss(record))["error"] < 0.1


@SEEDED
@given(st.integers(0, 999), FAULTS, st.floats(100, 400))
def test_a_slider_moved_by_a_hair_hardly_moves_the_rate(seed, faults, low):
    runner = Runner(plr.simulate(years=3, step="1h", seed=seed, faults=faults))
    for at in (200, low):
        one, other = (runner.run(plr.Recipe.named("auto").change("irradiance", low=at + hair)) for hair in (0, 0.001))
        # A sample more or less changes those that the metric draws to fit the array's response.
        is_same = (one.selection.mask == other.selection.mask).all()
        assert one.plr == pytest.approx(other.plr, abs=0.003 if is_same else 0.02)


@SEEDED
@given(st.integers(0, 999), FAULTS, st.sampled_from([30, 75, -30, -75]))
def test_a_trim_or_hourly_means_move_the_rate_a_little(seed, faults, days):
    record = Record(plr.simulate(years=5, step="30min", seed=seed, faults=faults))
    for changed in (changes.trimmed(record.ds, days), changes.hourly(record.ds)):
        row = record.moved("", changed)
        assert row["move"] <= row["allowed"]
