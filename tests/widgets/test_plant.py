from pathlib import Path

import pytest

import plr_notebook as plr
from plr_notebook.widgets.browser import ChartView
from plr_notebook.widgets.tables import PickTable


@pytest.fixture
def bench():
    ds = plr.simulate(years=3, step="1D", inverters=4, faults=[plr.simulation.FasterAgeing(inverter=3, rate=-1)])
    made = plr.Workbench(ds)
    made.show("Plant")
    return made


def test_click_opens_that_inverter_and_the_way_back(bench, user):
    panel = bench.panels["Plant"].run()
    me, whole = user(panel), bench.result.plr
    assert "inverter 3: an outlier" in me.text
    me.all(ChartView)[0]._handle_custom_msg({"pick": 1}, [])
    (table,) = me.all(PickTable)
    assert panel.inverter.name == table.rows[table.value][0] == "inverter 2"
    table.value = 0
    me.press("Analyse it alone")
    assert (bench.shown, bench.state.project.name, panel.outcome) == ("Overview", "inverter 3", None)
    assert bench.result.plr == pytest.approx(whole - 0.75, abs=0.1)
    user(bench).press("Back to the plant")
    assert (bench.shown, bench.result.plr, panel.inverter.name) == ("Plant", whole, "inverter 3")
    me.press("Analyse it alone")
    assert (bench.state.project.name, len(user(bench).control("Plant").options)) == ("inverter 3", 2)


def test_uploaded_table_gives_groups(bench, user):
    me = user(bench.panels["Plant"])
    me.upload({"table.csv": b"Inverter;Module type\n1;A\n2;A\n3;B\n4;A"}, "Inverter table")
    assert me.frame.run().outcome.groups.loc[("module", "B"), "difference"] == pytest.approx(-1, abs=0.1)


def test_one_inverter_says_so(user):
    panel = plr.widgets.PlantPanel(plr.simulate(years=3, step="1D")).run()
    assert "none to compare it with" in user(panel).text
    assert "columns=" not in user(panel).text


def test_saved_plant_opens_and_keeps_its_table_through_an_edit_of_the_site(user):
    me = user(plr.Workbench(Path(__file__).parents[1] / "fixtures/plant_v1.nc"))
    me.set("Site: Capacity", "90")
    me.press("Apply")
    assert me.frame.result.site.capacity_kw == 90
    assert list(me.frame.panels["Plant"].run().outcome.groups.loc["module"].index) == ["A", "B"]
