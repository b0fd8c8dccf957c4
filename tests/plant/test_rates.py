"""Known truth from digital plants, and the direct ratios of the arrays in Madrid."""

import pandas as pd
import pytest

import plr_notebook as plr
from benchmarks.real.systems import load


def test_faster_inverter_is_flagged_and_sized(twelve):
    table = twelve.table
    assert list(table.index[table["outlier"]]) == ["inverter 3"]
    assert table.loc["inverter 3", "relative"] == pytest.approx(-0.3, abs=0.06)
    assert table["relative"].drop("inverter 3").abs().max() < 0.06
    assert twelve.ranking.index[0] == "inverter 3"


def test_plant_rate_is_the_weighted_mean_of_its_inverters(twelve):
    assert twelve.plr == pytest.approx(twelve.data.attrs["true_plr"], abs=0.12)
    assert twelve.table["plr"] @ twelve.table["share"] == pytest.approx(twelve.plr)


def test_each_fault_is_named_on_its_own_channel(twelve):
    step, outage = twelve.own_findings
    assert (step.kind, step.channel, step.start) == ("power_step", "inverter 5", pd.Timestamp("2017-03-10"))
    assert step.size == pytest.approx(8, abs=0.5)
    assert (outage.kind, outage.channel, outage.size) == ("outage", "inverter 7", 40)
    assert not {item.kind for item in twelve.whole.findings} & {"power_step", "outage"}
    (of_the_plant,) = (item for item in twelve.whole.findings if item.kind == "inverter_step")
    assert (of_the_plant.channel, of_the_plant.size) == ("inverter 5", pytest.approx(8 / 12, abs=0.06))
    assert twelve.results["inverter 5"].findings == (step,)


def test_madrid_agrees_with_the_direct_ratios(madrid):
    # Against array 6, by regression on monthly medians and by year-on-year, from the data's README.
    direct = {1: (-0.19, -0.17), 4: (0.15, 0.21), 5: (0.46, 0.66), 7: (0.12, 0.38), 13: (-0.23, 0.09)}
    relative = madrid.table["relative"] - madrid.table["relative"]["P_AC_6"]
    for number, (low, high) in direct.items():
        assert low - 0.1 < relative[f"P_AC_{number}"] < high + 0.1


def test_madrid_faults_stay_with_their_arrays(madrid):
    steps = [item for item in madrid.own_findings if item.kind == "power_step"]
    (halving,) = (item for item in steps if item.start.year > 2017)
    assert (halving.channel, f"{halving.start:%Y-%m}") == ("P_AC_4", "2019-04")
    assert halving.size == pytest.approx(-50, abs=5)
    assert any(item.channel == "P_AC_6" and f"{item.start:%Y-%m}" == "2016-07" for item in steps)
    for item in madrid.own_findings:
        last = madrid.data["inverter_power"].sel(inverter=item.channel).dropna("time")["time"].values[-1]
        assert item.end <= pd.Timestamp(last) + pd.Timedelta(days=1)


def test_ordinary_analysis_lets_no_lone_array_stand_for_madrid(shared):
    result = plr.analyze(load(shared, "madrid"))
    assert result.series.sel(time=slice("2022", None)).count() == 0
    assert [item.message for item in result.findings if "2023-12-31" in item.message and "P_AC_7" in item.message] == []
    # Array 4 halves in April 2019. The raw ratios to the pyranometer also dip for a month from 22 February 2017.
    # From December 2020, all arrays are some 6 % below the year before, against both sensors that still work.
    assert {f"{item.start:%Y-%m}" for item in result.lasting_steps} <= {"2019-04", "2017-02", "2020-11"}


def test_ensdorf_swaps_its_two_columns_and_keeps_its_rate(real_system):
    # In the file, the first inverter's yearly energy over the second's is 0.53 until 2009 and 1.90 after.
    plant = plr.analyze_plant(real_system("ensdorf"))
    rise, fall = plant.own_findings
    assert (rise.start.year, 1 + rise.size / 100) == (2009, pytest.approx(1.90 / 0.53, rel=0.04))
    assert "cannot tell which" in fall.message
    assert plant.plr == pytest.approx(plr.analyze(plant.data).plr, abs=0.1)
