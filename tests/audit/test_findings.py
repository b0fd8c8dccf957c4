"""What the audit does beyond the contract that test_contract.py holds every check to."""

import numpy as np
import pandas as pd
import pytest

import plr_notebook as plr
from plr_notebook import simulation as sim
from plr_notebook.core.dataset import site_of, with_site, with_values
from plr_notebook.core.timeline import timeline_of


def plant(*faults, **options):
    return plr.simulate(**{"years": 5, "plr": -1, "step": "1h", "seed": 21, "faults": faults, **options})


def of_kind(result, kind):
    return [finding for finding in result.findings if finding.kind == kind]


@pytest.mark.parametrize("step", ["1h", "1D", "MS"])
@pytest.mark.parametrize("sensors", ["site", "none"])
def test_any_step_with_no_site_at_all(step, sensors):
    result = plr.analyze(with_site(plant(step=step, sensors=sensors, years=7), plr.Site()))
    assert result.interval[0] < -1 < result.interval[1]


def test_minutes_are_averaged_first():
    result = plr.analyze(plant(step="5min", years=2.5))
    assert "averaged to 15 minutes" in result.notes[0]
    assert result.interval[0] < -1 < result.interval[1]


def test_summer_time_gives_a_finding_for_each_summer():
    assert [finding.size for finding in of_kind(plr.analyze(plant(sim.DaylightSaving())), "clock_shift")] == [1] * 5


def test_a_bend_is_not_taken_for_steps():
    ds = plant(plr={0: -3, 1.5: -0.4})
    result = plr.analyze(ds)
    (breakpoint_at,) = result.findings
    before, after = plr.analyze(ds, "piecewise").segments
    assert (breakpoint_at.kind, breakpoint_at.size) == ("rate_change", pytest.approx(after.plr - before.plr, abs=0.2))
    assert abs(breakpoint_at.start - pd.Timestamp("2016-07-01")) < pd.Timedelta(days=90)
    assert result.plr == pytest.approx(ds.true_plr, abs=0.1)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_bend_has_its_planted_size(seed):
    """The size has a standard error of 0.46 %/year. The noise of seed 21, above, makes it 3.5."""
    (bend,) = plr.analyze(plant(plr={0: -3, 1.5: -0.4}, seed=seed)).findings
    assert (bend.kind, bend.size) == ("rate_change", pytest.approx(2.6, abs=0.8))


@pytest.fixture(scope="module")
def stepped():
    return plant(sim.MeterStep(start=2.5, size=-10))


def test_a_lasting_loss_stands_beside_the_rate(stepped):
    result = plr.analyze(stepped)
    years = np.linspace(0, 5, 1000)
    slope, start = np.polyfit(years, (1 - 0.01 * years) * np.where(years > 2.5, 0.9, 1), 1)
    assert result.as_measured.plr == pytest.approx(100 * slope / start, abs=0.25)
    assert "suddenly" in str(result) and "As measured" in str(result)


def test_overruling_a_finding_and_taking_that_back(stepped):
    result = plr.analyze(stepped)
    recipe = result.recipe.overrule(result.findings[0])
    overruled = plr.analyze(stepped, plr.Recipe.from_toml(recipe.to_toml()))
    assert [finding.status for finding in overruled.findings] == ["overruled"]
    assert overruled.plr < -3
    assert plr.analyze(stepped, overruled.recipe).plr == overruled.plr
    assert plr.analyze(stepped, recipe.accept(result.findings[0])).plr == result.plr


def test_a_stated_step_too_small_to_find():
    ds = plant(sim.MeterStep(start="2017-07-01", size=-1))
    stated = plr.analyze(ds, plr.Recipe.named("auto").state("power_step", "2017-07-01", size=-1))
    assert [(finding.status, round(finding.size, 6)) for finding in stated.findings] == [("stated", -1)]
    assert stated.plr == pytest.approx(plr.analyze(plant()).plr, abs=0.01)


def test_a_stated_outage_is_left_out(stepped):
    result = plr.analyze(stepped, plr.Recipe.named("auto").state("outage", "2016-01-01", "2016-04-01"))
    assert result.series.sel(time=slice("2016-01-01", "2016-03-31")).isnull().all()


def test_saved_decisions_bind_only_their_own_data(stepped):
    recipe = plr.analyze(stepped).recipe
    assert plr.analyze(plant(), recipe).findings == ()
    assert plr.analyze(stepped, recipe.change("audit", decided=())).plr < -3


def test_azimuth_counted_from_south_is_caught():
    ds = plant(sensors="satellite")
    result = plr.analyze(with_site(ds, site_of(ds).replace(azimuth=0)))
    assert "east of north" in of_kind(result, "orientation")[0].message
    assert result.interval[0] < -1 < result.interval[1]


def test_irradiance_that_covers_little_is_set_aside():
    ds = plant().drop_vars("ghi")
    result = plr.analyze(with_values(ds, poa_global=ds.poa_global.where(ds.time < ds.time[4000])))
    assert "poa_global is not used" in result.notes[0]
    assert result.interval[0] < -1 < result.interval[1]


def test_a_cap_that_lasts_a_few_hours_is_curtailment_and_no_outage():
    capped = sim.RisingCurtailment(start=1, share_of_days=0.6, lowest=0.25, highest=0.5)
    result = plr.analyze(plant(capped, step="30min", years=4))
    assert {finding.kind for finding in result.findings} == {"curtailment"}
    assert result.plr == pytest.approx(-1, abs=0.15)


@pytest.mark.parametrize(
    ("first", "last", "after"), [("2017-07-01", "2017-08-20", 1.03), ("2019-12-20", "2020-01-01", 1)]
)
def test_a_dip_that_overshoots_or_ends_the_record_is_no_lasting_loss(first, last, after):
    ds = plant()
    gain = np.select([ds.time < np.datetime64(first), ds.time < np.datetime64(last)], [1, 0.94], after)
    result = plr.analyze(with_values(ds, power=ds.power * gain))
    assert not [step for step in result.lasting_steps if step.size < 0 and step.end.year > 2019]


def test_a_set_point_that_repeats_one_value_is_not_stuck():
    ds = plant(years=3, step="30min")
    timeline, rng = timeline_of(ds), np.random.default_rng(3)
    cap = np.where(rng.random(len(timeline.days)) < 0.3, rng.uniform(0.3, 0.6, len(timeline.days)), np.inf)[
        timeline.day
    ]
    cap = np.where((timeline.local.hour >= 10) & (timeline.local.hour < 15), cap * float(ds.power.max()), np.inf)
    kinds = {item.kind for item in plr.analyze(with_values(ds, power=np.minimum(ds.power, cap))).findings}
    assert kinds == {"curtailment"}


def test_a_smooth_overcast_is_no_clear_sky():
    """For seven weeks of each autumn no day is clear, and every other one is evenly grey."""
    ds = plant(noise=0.3)
    timeline, rng = timeline_of(ds), np.random.default_rng(3)
    autumn = (timeline.local.day_of_year > 270) & (timeline.local.day_of_year < 320)
    usual = ds.power.groupby(ds.time.dt.dayofyear * 24 + ds.time.dt.hour).map(lambda each: each * 0 + each.max())
    dull = usual * np.where(timeline.day % 2, 0.08, rng.uniform(0.1, 0.7, len(timeline.day)))
    result = plr.analyze(with_values(ds, power=np.where(autumn, dull, ds.power))[["power"]])
    assert not of_kind(result, "power_step") and result.interval[0] < -1 < result.interval[1]


def test_a_sensor_that_outlives_the_array_does_not_move_the_rate():
    ds = plant(sim.DeadSensor(start=5.5, days=None), years=8)
    running = ds.time < np.datetime64("2019-07-01")
    whole, cut = plr.analyze(with_values(ds, power=ds.power.where(running))), plr.analyze(ds.isel(time=running))
    assert whole.plr == pytest.approx(cut.plr, abs=0.05) and not of_kind(whole, "sensor_drift")


def test_an_unsteady_sensor_gives_no_worse_a_rate_than_power_alone():
    """Its wipes look like the meter's step, and in the years without a thermometer they are hard to see."""
    faults = (sim.SensorSoiling(rate=0.03, wipe_every=330), sim.MeterStep(start=3.8, size=-10))
    ds = plant(*faults, sim.RailedThermometer(start=2.8, days=730), years=7, seed=1).drop_vars("ghi", errors="ignore")
    result, alone = plr.analyze(ds), plr.analyze(ds[["power"]])
    assert of_kind(result, "sensor_soiling") and len(result.lasting_steps) == 1
    assert result.interval[0] < -1 < result.interval[1]
    assert np.ptp(result.interval) < 1.1 * np.ptp(alone.interval)


def test_a_repaired_loss_is_no_lasting_step():
    result = plr.analyze(plant(sim.StringsDown(start=1.5, days=400, share=0.3)))
    assert len(of_kind(result, "power_step")) == 1 and result.lasting_steps == ()


def test_a_long_gap_may_hide_a_step():
    ds = plant(years=6, sensors="none")
    years = timeline_of(ds).years
    gain = np.select([years < 1.5, years < 2.6], [1, np.nan], 0.9)
    result = plr.analyze(with_values(ds, power=ds.power * gain))
    assert result.interval[0] < -1 < result.interval[1]


def test_the_line_runs_only_over_the_years_with_data():
    ds = plant(years=7)
    years = timeline_of(ds).years
    result = plr.analyze(with_values(ds, power=ds.power.where((years > 1) & (years < 5))))
    (line,), drawn = result.segments, result.fit.curve.fitted.dropna("time").indexes["time"]
    for edge, date in ((line.start, "2016-01-01"), (drawn[0], "2016-01-01"), (line.end, "2020"), (drawn[-1], "2020")):
        assert abs(edge - pd.Timestamp(date)) < pd.Timedelta(days=7)


def test_a_sensor_that_rises_by_two_thirds_has_not_failed_before():
    ds = plant(sim.SensorStep(start=3.6, size=65)).drop_vars("ghi")
    result = plr.analyze(with_values(ds, poa_global=0.7 * ds.poa_global))
    assert not of_kind(result, "sensor_failure") and of_kind(result, "sensor_step")[0].size > 55
    assert result.interval[0] < -1 < result.interval[1]


def test_a_battery_from_the_start_gets_a_caution():
    result = plr.analyze(plant(sim.Battery(start=0, load=0.2), years=3))
    assert any("battery" in text for text in result.cautions) and not of_kind(result, "clock_shift")


class OwnRatio(plr.steps.Metric):
    """Daily energy over irradiation, as a user might write it."""

    def apply(self, ds):
        days = ds[["power", "poa_global"]].where(ds.kept).resample(time="1D").sum()
        return days.power / days.poa_global.where(days.poa_global > 0)


@pytest.mark.parametrize("metric", [OwnRatio(), plr.steps.PerformanceRatio(period="day")], ids=lambda step: step.name)
def test_any_metric_gets_the_same_model(metric):
    ds = plant(sim.SensorDrift(rate=-1.5), sim.MeterStep(start=3, size=-12))
    result = plr.analyze(ds, plr.Recipe.named("auto").add(metric))
    assert {"sensor_drift", "power_step"} <= {item.kind for item in result.findings}
    assert result.interval[0] < -1 < result.interval[1] and result.plr == pytest.approx(-1, abs=0.45)


def test_a_metric_without_irradiance_is_told_of_no_sensor():
    recipe = plr.Recipe.named("auto").change("performance", reference="power_only")
    assert not plr.analyze(plant(sim.SensorDrift(rate=-1.5)), recipe).findings


def test_the_series_keeps_the_scatter_that_was_measured():
    ds = plant(sim.SensorDrift(rate=-1.5))
    audited, plain = (plr.analyze(ds, each).series for each in ("auto", plr.Recipe.named("auto").without("audit")))
    assert float(np.abs(np.log(audited / plain).diff("time", 2)).max()) < 1e-9


def test_an_overruled_thermometer_is_listed_once():
    ds = plant(sim.RailedThermometer(start=1, days=500), years=3)
    first = plr.analyze(ds)
    again = plr.analyze(ds, first.recipe.overrule(of_kind(first, "temperature_sensor")[0]))
    assert [item.status for item in of_kind(again, "temperature_sensor")] == ["overruled"]


def test_dull_winter_days_part_two_planes_without_a_failure():
    assert not plr.analyze(plant(years=4, step="15min", seed=202, climate="oceanic")).findings
