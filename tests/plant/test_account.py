"""One plant has one rate, one metered energy and one availability, and one list of what needs attention."""

import re
from html import unescape

import numpy as np
import pandas as pd
import pytest

import plr_notebook as plr
from benchmarks.real.systems import load
from plr_notebook import simulation as sim
from plr_notebook.core.dataset import with_values
from plr_notebook.losses.wording import amount
from plr_notebook.report.display import report_html

LINE = {1: 98, 25: 84.8}


def words_of(html):
    text = re.sub(r"<style>.*?</style>|<[^>]+>", " ", str(html), flags=re.DOTALL)
    return " ".join(unescape(text).replace("−", "-").split())


@pytest.fixture(scope="module")
def troubled():
    """Of five inverters, one is down for good, one has lost strings, and one had an outage that was repaired."""
    faults = [
        sim.Outage(inverter=1, start="2017-06-01", days=None),
        sim.StringsDown(inverter=2, start="2016-09-01", days=None, share=0.25),
        sim.Outage(inverter=3, start="2015-05-01", days=30),
        sim.Outage(start="2016-03-01", days=5),
    ]
    return plr.simulate({"name": "Barn"}, years=3, step="1h", inverters=5, faults=faults)


@pytest.fixture(scope="module")
def plant(troubled):
    return plr.analyze_plant(troubled, inverters={"inverter 2": {"warranty": LINE}, "inverter 4": {"warranty": LINE}})


@pytest.fixture(params=["simulated", "madrid"])
def case(request):
    """A plant's result, its data as read, and its energy [kWh] summed by hand."""
    if request.param == "simulated":
        ds = request.getfixturevalue("troubled")
        return request.getfixturevalue("plant"), ds, float(ds["power"].sum()) / 1000
    shared = request.getfixturevalue("shared")
    raw = pd.read_parquet(shared / "field/madrid/data.parquet").filter(like="P_AC").astype(float)
    return request.getfixturevalue("madrid"), load(shared, "madrid"), raw.sum().sum() / 4000


def test_every_call_tab_and_report_agrees(case, tmp_path):
    plant, ds, kwh = case
    bench = plr.Workbench(ds, settings=tmp_path)
    result, reviews = bench.result, [plr.owner_report(plant), plr.owner_report(plant.whole)]
    tabs = {name: bench.panels[name].for_report() for name in ("Plant", "Owner", "Outages", "Losses", "Lifetime")}
    reviews.append(tabs["Owner"])
    rates = [result, tabs["Plant"], tabs["Lifetime"].loss, plr.lifetime(plant).loss, *(each.result for each in reviews)]
    assert {(each.plr, each.interval) for each in rates} == {(plant.plr, plant.interval)}

    table = plr.performance_table(ds, "year")
    energies = [table["energy_kwh"].sum(), float(plant.account["metered_kwh"].sum())]
    energies += [each.tables["record"]["energy_kwh"].item() for each in reviews]
    energies += [plr.breakdown(plant).energy["delivered"], tabs["Losses"].energy["delivered"]]
    assert energies == pytest.approx([kwh] * len(energies), rel=1e-4)

    found = [plr.availability(plant), tabs["Outages"], *(each.availability for each in reviews)]
    assert {each.by_energy for each in found} == {found[0].by_energy}
    assert table["availability"].equals(reviews[0].tables["year"]["availability"])
    assert float(plant.account["lost_kwh"].sum()) == pytest.approx(found[0].lost_kwh, rel=0.005)
    for each in (tabs["Plant"], *reviews):
        pd.testing.assert_frame_equal(each.attention, plant.attention)

    for page in (report_html(plant), report_html(reviews[0])):
        front = words_of(page.partition("<nav")[0])
        assert front.index("Needs attention") < front.index(f"{plant.plr:+.2f}")
        assert amount(kwh, "kWh") in front and f"{100 * found[0].by_energy:.2f} %" in front
        assert len(page) < 3e6 and len(words_of(page).split()) < 3000


def test_a_published_recipe_gives_the_plant_its_own_digits(troubled):
    assert plr.analyze_plant(troubled, "STL1").plr == plr.analyze(troubled, "STL1").plr


def test_attention_has_what_lasts_and_not_what_was_repaired(plant, troubled):
    healthy_kwh = float(troubled["inverter_power"].sel(inverter="inverter 5", time="2017").sum()) / 1000
    listed = plant.attention
    assert listed[["inverter", "kind"]].to_numpy().tolist() == [["inverter 1", "down"], ["inverter 2", "reduced"]]
    assert listed["since"].tolist() == [pd.Timestamp("2017-06-01"), pd.Timestamp("2016-09-01")]
    assert listed["shortfall"].tolist() == pytest.approx([100, 25], abs=1)
    assert listed["kwh_per_year"].tolist() == pytest.approx([healthy_kwh, healthy_kwh / 4], rel=0.03)
    states = plant.account["state"].sel(time="2015-05-15").to_numpy().tolist()
    assert states == ["running", "running", "down", "running", "running"]


def test_a_single_system_is_a_plant_of_one():
    options = {"years": 3, "step": "1D"}
    assert plr.analyze_plant(plr.simulate(**options)).attention.empty
    repaired = sim.StringsDown(start=1, days=200, share=0.3)
    assert plr.analyze_plant(plr.simulate(**options, faults=[repaired])).attention.empty
    ds = plr.simulate(**options).drop_vars("energy_counter", errors="ignore")
    silent = plr.analyze_plant(with_values(ds, power=ds["power"].where(ds["time"] < np.datetime64("2017-11-01"))))
    assert silent.attention["kind"].tolist() == ["not reporting"]


def test_what_all_inverters_share_has_one_row():
    ds = plr.simulate(years=3, step="1D", inverters=3, faults=[sim.Outage(start="2017-12-01", days=None)])
    assert plr.analyze_plant(ds).attention[["inverter", "kind"]].to_numpy().tolist() == [["whole plant", "down"]]


def test_madrid_has_five_silent_inverters_and_a_future_to_match(madrid):
    listed = madrid.attention.query("kind != 'reduced'").set_index("inverter")
    assert set(listed.index) == {f"P_AC_{number}" for number in (1, 4, 5, 6, 7)}
    assert set(listed["kind"]) == {"not reporting"}
    assert listed["kwh_per_year"].between(1200, 1700).all()  # each gave 1,400 to 1,750 kWh in 2014
    review = plr.owner_report(madrid)
    # By hand, from the file: the inverters logged 8,851 kWh in 2021, and the last one 4,494 kWh in 2023.
    assert review.tables["year"].loc["2021-01-01", "energy_kwh"] == pytest.approx(8851, abs=0.5)
    assert review.tables["year"].loc["2019-01-01", "availability"] < 0.98
    assert review.outlook.table["p50_kwh"].iloc[0] == pytest.approx(4494, rel=0.05)


def test_the_owner_sees_each_inverter_against_its_own_warranty(plant, tmp_path):
    table = plr.owner_report(plr.load(plant.save(tmp_path / "plant.nc"))).inverters
    assert table["warranty"].dropna().index.sort_values().tolist() == ["inverter 2", "inverter 4"]
    assert table.loc["inverter 2", ["state", "warranty"]].tolist() == ["reduced", "below"]
    # By hand: three years at the simulated 0.8 %/year, and a quarter of the strings.
    assert table.loc[["inverter 2", "inverter 4"], "level"].tolist() == pytest.approx([97.6 * 0.75, 97.6], abs=1)
    with pytest.raises(plr.PLRError, match=r"'inverter 1'.*rises"):
        plr.analyze_plant(plant.data, inverters={"inverter 1": {"warranty": {1: 80, 25: 98}}})


def test_what_is_still_to_come_starts_from_todays_level_and_capacity(plant, troubled):
    life = plr.lifetime(plant, as_of="2018-01-01", years=25, price=0.1, discount_rate=5)
    each = troubled["inverter_power"].sum("time").to_numpy() / 3000
    assert len(life.table) == 22
    assert life.table["p50_kwh"].iloc[0] == pytest.approx(3.75 * each[4] * (1 - 2 * 0.008), rel=0.025)
    assert life.table["revenue"].iloc[0] == pytest.approx(life.table["p50_kwh"].iloc[0] * 0.1 / 1.05)
    assert life.energy.p50 > life.energy.p75 > life.energy.p90 > life.energy.p99
    assert life.energy_if_repaired.p50 == pytest.approx(life.energy.p50 * 5 / 3.75, rel=0.02)
    for source, as_of in ((plant, "2014-01-01"), (plant, "2050-01-01"), (-0.5, "2020-01-01")):
        with pytest.raises(plr.PLRError, match="as_of"):
            plr.lifetime(source, as_of=as_of, energy_kwh=1000)


def test_a_saved_plant_is_updated_as_a_plant(tmp_path):
    ds = plr.simulate(years=3, step="1D", inverters=3)
    path = plr.analyze_plant(ds.isel(time=slice(0, 900))).save(tmp_path / "plant.nc")
    later = plr.update(path, ds.isel(time=slice(900, None)))
    assert later.table["relative"].tolist() == pytest.approx(plr.analyze_plant(ds).table["relative"].tolist())
    assert plr.compare_runs(path, later).change == later.plr - plr.load(path).plr


def test_the_overview_leads_with_what_needs_attention(tmp_path):
    ds = plr.simulate(years=3, step="1D", inverters=3, faults=[sim.Outage(inverter=2, start=2.5, days=None)])
    overview = plr.Workbench(ds, settings=tmp_path).panels["Overview"]
    assert words_of(overview._attention.value).startswith("Needs attention. 1 of 3 inverters falls short")
