"""Too few inverters, the table of inverters, groups, and the channels of modern plants."""

import numpy as np
import pandas as pd
import pytest

import plr_notebook as plr
from plr_notebook import simulation as sim
from plr_notebook.audit.relative.rates import outliers
from plr_notebook.core.estimate import Estimate
from plr_notebook.plant.groups import group_rates
from plr_notebook.plant.inventory import matched, with_inverters


def daily(inverters, *faults):
    return plr.simulate(years=4, step="1D", inverters=inverters, faults=faults)


def test_one_inverter_gives_the_ordinary_result_with_a_note():
    plant, ordinary = plr.analyze_plant(daily(1)), plr.analyze(daily(1))
    assert (plant.plr, plant.interval, plant.table["plr"].item()) == (ordinary.plr, ordinary.interval, ordinary.plr)
    assert "one inverter" in plant.notes[0]


def test_two_inverters_cannot_tell_which_changed():
    plant = plr.analyze_plant(daily(2, sim.FasterAgeing(rate=-0.6), sim.StringsDown(inverter=2, start=2)))
    assert list(plant.table["relative"]) == pytest.approx([-0.3, 0.3], abs=0.06)
    assert not plant.table["outlier"].any()
    assert all("cannot tell which" in text for text in (*plant.notes, *(item.message for item in plant.own_findings)))
    assert (len(plant.notes), len(plant.own_findings)) == (1, 2)


def test_meter_gives_the_rate_where_inverters_were_logged_only_lately():
    ds = daily(3)
    ds["inverter_power"][:-400] = np.nan
    plant = plr.analyze_plant(ds)
    assert plant.plr == pytest.approx(ds.true_plr, abs=0.2)
    assert plant.table["reason"].str.contains("1.1 years").all()


def test_order_and_unit_of_the_inverters_do_not_matter():
    ds = daily(5, "faster_ageing", sim.Mismatch())
    turned = ds.assign(inverter_power=ds["inverter_power"].T * 7).isel(inverter=slice(None, None, -1))
    one, other = (plr.analyze_plant(each, "YoY2").table["relative"] for each in (ds, turned))
    pd.testing.assert_series_equal(one, other[::-1], atol=1e-3)


@pytest.mark.parametrize("count", [12, 300])
def test_sound_plants_are_seldom_flagged_however_large(count):
    rates = np.random.default_rng(0).normal(0, 0.05, (200, count))
    assert np.mean([outliers(each, np.full(count, 0.05), 0.95).any() for each in rates]) <= 0.05


def test_difference_of_two_groups_is_students():
    from scipy.stats import ttest_ind

    rates = np.array([-0.35, -0.2, -0.3, 0.0, 0.1, -0.05, 0.04])
    table = pd.DataFrame({"relative": rates, "relative_high": rates + 0.01, "plr": rates, "module": list("AAABBBB")})
    row = group_rates(table, Estimate(-1, (-1.1, -0.9), 0.95)).loc["module", "A"]
    expected = ttest_ind(rates[:3], rates[3:]).confidence_interval()
    assert (row["difference_low"], row["difference_high"]) == pytest.approx(tuple(expected))


def test_spreadsheet_as_people_write_it(tmp_path):
    text = "Survey\nWechselrichter;Size (Wp);Tilt;Module type;Owner\nINV 01;5500;12,5°;A;x\n2;;-;7;y\n9;1;1;B;z"
    (tmp_path / "table.csv").write_text(text, encoding="cp1252")
    site, notes = with_inverters(plr.Site(), tmp_path / "table.csv")
    (first, second, third), more = matched(site, ["inv_1_power", "inv_2_power", "inv_3_power"])
    assert (first.capacity_kw, first.tilt, second.module, second.tilt, third.module) == (5.5, 12.5, "7", None, None)
    assert "'Owner'" in notes[0] and "'9'" in more[0]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (pd.DataFrame({"tilt": [10]}), "no column of inverters"),
        (pd.DataFrame({"inverter": ["a", "a"]}), "twice"),
        (pd.DataFrame({"inverter": ["a"], "tilt": [120]}), "row 'a'.*tilt"),
        (pd.DataFrame({"inverter": ["a"], "capacity_kw": ["1,260"]}), "decimal comma"),
        ({"barn": {"tilt": 10}}, "no inverter 'barn'"),
        ("absent.csv", "Cannot open the table of inverters"),
    ],
)
def test_bad_table_is_refused(table, cause):
    with pytest.raises(plr.PLRError, match=cause):
        plr.analyze_plant(daily(2), inverters=table)


def test_voltage_and_current_tell_resistance_from_ageing_cells():
    faults = [sim.FasterAgeing(inverter=1, rate=-0.5, in_voltage=True), sim.FasterAgeing(inverter=2, rate=-0.5)]
    table = plr.analyze_plant(plr.simulate(years=3, plr=-0.8, step="1h", inverters=3, dc=True, faults=faults)).table
    assert list(table["voltage"]) == pytest.approx([-0.5, 0, 0], abs=0.05)
    assert list(table["current"] - table["current"].iloc[2]) == pytest.approx([0, -0.5, 0], abs=0.05)
    assert table["current_low"].iloc[2] < -0.8 < table["current_high"].iloc[2]


def test_rear_irradiance_takes_out_a_brightening_ground():
    ds = plr.simulate({"bifaciality": 0.8}, years=3, step="1h", seed=1)
    more = ds["poa_rear"] * np.linspace(0, 0.5, ds.sizes["time"])
    gain = (1 + 0.8 * more / (ds["poa_global"] + 0.8 * ds["poa_rear"])).where(ds["poa_global"] > 10, 1)
    ds = ds.assign(power=ds["power"] * gain.values, poa_rear=ds["poa_rear"] + more.values)
    assert plr.analyze(ds).plr == pytest.approx(ds.true_plr, abs=0.25)
    assert plr.analyze(ds.drop_vars("poa_rear")).plr > ds.true_plr + 0.5


def test_order_to_stop_is_no_outage_and_a_stall_no_clock_shift():
    faults = [
        sim.Curtailment(start=1, days=20, limits=(0,), log_setpoint=True),
        sim.TrackerStall(start=2, days=90, angle=-30),
    ]
    faults += [sim.TrackerStall(start=0.5, days=2)]
    result = plr.analyze(plr.simulate({"mount": "single_axis"}, years=3, step="1h", faults=faults))
    stow, order, stall = sorted(result.findings, key=lambda item: item.start)
    assert ("stowed" in stow.message, "stalled" in stall.message, order.kind) == (True, True, "curtailment")
    assert stall.size == pytest.approx(90, abs=1)
