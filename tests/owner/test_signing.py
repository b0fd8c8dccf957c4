"""What must hold before an engineer signs."""

import numpy as np
import pandas as pd
import pytest

import plr_notebook as plr
from plr_notebook import simulation as sim
from plr_notebook.cli import main
from plr_notebook.core.dataset import with_values, with_variable
from plr_notebook.owner.homeowner import plain_answer
from plr_notebook.report.owner_answers import answers


@pytest.fixture(scope="module")
def daily():
    return plr.simulate(years=3, step="1D")


@pytest.fixture(scope="module")
def result(daily):
    return plr.analyze(daily)


def test_a_recipe_without_an_audit_keeps_its_rate_and_its_excluded_periods(daily):
    recipe = plr.Recipe.named("LS-LR3").add(plr.steps.Exclude(periods=[{"start": "2015-03-01", "end": "2015-09-01"}]))
    result = plr.analyze(daily, recipe)
    review = plr.owner_report(result, [13_000] * 12, unit="kWh", warranty={25: 80})
    assert review.result is result and review.life.loss is result
    assert "LS-LR3" in answers(review)["Loss rate"]


def test_the_warranty_quotes_a_level_and_no_chance(result):
    life = plr.lifetime(result, warranty={0: 100, 25: 80})
    level, low, high = life.warranty.remaining
    assert (life.warranty.verdict, low < life.warranty.promised < high) == ("too close to tell", True)
    assert "probability" not in str(life)
    assert life.points.iloc[-6:].mean() == pytest.approx(level, abs=1)


def test_another_plants_run_is_refused(daily, result):
    for other in (plr.simulate(years=3, step="1D", seed=7), plr.simulate({"capacity_kw": 40}, years=3, step="1D")):
        with pytest.raises(plr.PLRError, match="another plant"):
            plr.owner_report(result, earlier=plr.analyze(other))


def test_an_absurd_assumed_rate_is_refused(daily):
    with pytest.raises(plr.PLRError, match="beyond any ageing"):
        plr.owner_report(daily, assumed_rate=-200)


@pytest.mark.parametrize("dead", [0, np.nan])
def test_an_outage_counts_while_the_only_sensor_is_dead(dead):
    ds = plr.simulate(years=3, step="1h", faults=[sim.Outage(start="2016-06-01", days=10)])[["power", "poa_global"]]
    is_dead = (ds["time"] > np.datetime64("2016-03-01")) & (ds["time"] < np.datetime64("2016-10-01"))
    found = plr.availability(with_values(ds, poa_global=ds["poa_global"].where(~is_dead, dead)))
    assert found.monthly.loc["2016-06-01", "by_time"] == pytest.approx(20 / 30, abs=0.02)


def test_the_corrected_ratios_by_hand():
    ds = plr.simulate({"bifaciality": 0.7, "gamma": -0.004}, years=1, step="1h")
    ds = with_variable(ds, "poa_rear", 0.1 * ds["poa_global"], "measured")
    year, months = plr.performance_table(ds, "year").iloc[0], plr.performance_table(ds)
    assert year["pr_bifacial"] == pytest.approx(year["pr"] / 1.07, rel=1e-3)
    # At the mean that irradiance weights, the correction cancels over the record and evens out its months.
    assert year["pr_mean_temp"] == pytest.approx(year["pr"], rel=1e-3)
    assert months["pr_mean_temp"].std() < months["pr"].std() / 2


def test_a_corrected_sensor_brings_no_rear_light_into_the_ratio():
    ds = plr.simulate({"bifaciality": 0.7}, years=3, step="1h")
    ds = with_variable(ds, "poa_rear", 0.1 * ds["poa_global"], "measured")
    faulty = with_values(ds, poa_global=ds["poa_global"] * np.where(ds["time"] > np.datetime64("2016-07-01"), 0.9, 1))
    result = plr.analyze(faulty, plr.Recipe.named("auto").state("sensor_step", "2016-07-01"))
    ratios = [plr.performance_table(source, "year")["pr"].tolist() for source in (result, ds)]
    assert ratios[0] == pytest.approx(ratios[1], rel=0.015)


def test_pvsyst_production_with_self_consumption(tmp_path):
    ds = plr.simulate(years=1, step="1h", plr=0)
    kw = ds["power"].to_numpy() / 1000
    columns = {"E_Grid [kW]": 0.44 * kw, "E_Solar [kW]": 0.56 * kw, "GlobInc [W/m2]": ds["poa_global"]}
    pd.DataFrame(columns, ds.indexes["time"].rename("date")).to_csv(tmp_path / "pvsyst.csv")
    assert plr.against_model(ds, tmp_path / "pvsyst.csv").index_all_in == pytest.approx(1, abs=0.01)


def test_a_homeowner_gets_a_plain_answer(shared, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["analyze", str(shared / "field/roofs/pacific.csv"), "--timezone", "America/Los_Angeles"])
    printed = " ".join(capsys.readouterr().out.split())
    for words in ("several times the usual", "kWh since May 2020", "Common causes", "What to do next"):
        assert words in printed.partition("Details")[0]


def test_the_cost_of_ageing_by_hand():
    new, aged = (plr.simulate(years=4, step="1D", sensors="none", plr=rate, repeat_weather=True) for rate in (0, -3))
    cost = plain_answer(plr.analyze(aged))["What it has cost"].split()[1]
    assert float(cost.replace(",", "")) == pytest.approx(0.024 * float((new.power - aged.power).sum()), rel=0.1)
    assert "no action" in plain_answer(plr.analyze(new))["What to do next"]
