"""A digital town with known truth, and the roofs of San Diego against their direct ratios."""

import json
import shutil

import ipywidgets as w
import numpy as np
import pandas as pd
import pytest

import plr_notebook as plr
from benchmarks.neighbours import STEPPED, direct_ratios, real_fleet, simulated_region, stored_rows, with_fresh_loss
from plr_notebook.core.dataset import site_of, with_site
from plr_notebook.fleet.neighbours.common_rate import own_rates
from plr_notebook.fleet.neighbours.daily import Member
from plr_notebook.fleet.neighbours.regions import regions_of
from plr_notebook.report.display import report_html

ROOFS = [f"roof {number}" for number in range(1, 9)]


def scaled(ds, factor, start, end=None):
    inside = (ds["time"] >= np.datetime64(start)) & (ds["time"] < np.datetime64(end or "2100"))
    return ds.assign(power=ds["power"].copy(data=ds["power"].to_numpy() * np.where(inside, factor, 1)))


@pytest.fixture(scope="module")
def town():
    """Eight roofs with their troubles, one listed twice, and one under another sky."""
    systems, truth = simulated_region(0, years=3, drift=0.0)
    systems["roof 2"] = with_fresh_loss(systems["roof 2"], days=35)
    systems["roof 3"] = scaled(systems["roof 3"], 0.5, "2016-04-01", "2016-09-01")
    systems["roof 4"] = systems["roof 4"].sel(time=slice("2015-09-01", None))
    site = site_of(systems["roof 5"])
    systems["roof 5"] = with_site(systems["roof 5"], site.replace(latitude=site.latitude - 4))
    power = systems["roof 6"]["power"].to_series().tz_localize("UTC").tz_convert(site.timezone)
    energy = (power.resample("D").sum() / 1000).rename("kwh").tz_localize(None).to_frame()
    systems["roof 6"] = plr.read(
        energy, {"timezone": site.timezone}, columns={"energy": "kwh"}, units={"energy": "kWh"}
    )
    clipped = systems["roof 7"]["power"]
    systems["roof 7"]["power"] = clipped.clip(max=float(clipped.quantile(0.97)), keep_attrs=True)
    systems["twin"] = systems["roof 8"]
    systems["stranger"] = plr.simulate(years=2.2, step="1D", seed=99, climate="oceanic")[["power"]]
    return systems, truth


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("town")


@pytest.fixture(scope="module")
def fleet(town, out):
    return plr.analyze_fleet(town[0], out=out, neighbours=True, workers=0)


def test_one_sensor_anchors_every_rate(fleet, town):
    table, truth = fleet.table.loc[ROOFS], town[1]
    assert (table["plr"] - truth).abs().mean() < (table["plr_alone"] - truth).abs().mean()
    assert truth.between(table["low"], table["high"]).sum() >= 7
    assert (truth - truth.median()).between(table["relative_low"], table["relative_high"]).sum() >= 7
    assert set(table["rests_on"]) == {"the sensor of roof 1"}
    assert table.loc["roof 2", "plr_alone"] == plr.analyze(town[0]["roof 2"]).plr


def test_faults_stay_on_their_own_roofs(fleet):
    steps = fleet.findings.query("kind == 'power_step'")
    assert steps["size"].to_dict() == pytest.approx({"roof 2": -10, "roof 3": -50}, abs=3)
    (fresh,) = fleet.attention.query("kind == 'reduced'").itertuples()
    assert fresh.system == "roof 2"
    assert abs(fresh.since - pd.Timestamp("2017-11-27")) < pd.Timedelta(days=7)


def test_bad_input_is_named(fleet):
    table = fleet.table
    assert "position seems wrong" in table.loc["roof 5", "neighbour_note"]
    assert "same readings as roof 8" in table.loc["twin", "neighbour_note"]
    for name in ("twin", "roof 8"):
        assert list(fleet.against_neighbours(name)["neighbour"].sortby("neighbour").values) == ROOFS[:7]
    stranger = table.loc["stranger"]
    assert (stranger["neighbours"], stranger["plr"]) == (0, stranger["plr_alone"])
    with pytest.raises(plr.PLRError, match="analysed alone: it has 0 usable neighbours"):
        fleet.against_neighbours("stranger")


def test_a_second_run_repeats_only_what_changed(fleet, town, out, tmp_path):
    folder = shutil.copytree(out, tmp_path / "copy")
    again = plr.analyze_fleet(town[0], out=folder, neighbours=True, workers=0)
    assert (again.computed, again.comparison.computed) == (0, 0)
    pd.testing.assert_frame_equal(again.table, fleet.table)
    plain = plr.analyze_fleet(town[0], out=folder, workers=0)
    assert "relative" not in plain.table
    assert plain.table["plr"].equals(fleet.table["plr_alone"])
    (file,) = (folder / "regions").iterdir()
    file.write_bytes(b"damaged")
    rest = {name: ds for name, ds in town[0].items() if name != "stranger"}
    mended = plr.analyze_fleet(rest, out=folder, neighbours=True, workers=1)  # on Dask
    assert (mended.computed, mended.comparison.computed) == (0, 1)
    assert list(mended.table["relative"][ROOFS]) == pytest.approx(list(fleet.table["relative"][ROOFS]), abs=1e-6)


def test_the_panel_switches_and_shows_the_neighbours(fleet, town, out, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    panel = plr.widgets.FleetPanel(plr.analyze_fleet(town[0], out=out, workers=0))
    panel.neighbours.value = True
    assert panel.fleet.table["plr"].equals(fleet.table["plr"])
    panel.show("roof 2")
    assert "roof 2 is compared with roof" in panel._against.children[0].value
    panel.neighbours.value = False
    assert (panel.fleet.table["plr"].equals(fleet.table["plr_alone"]), panel._against.children) == (True, ())
    w.Widget.close_all()


def test_the_map_zooms_to_the_town_and_every_view_works(fleet):
    drawing = plr.charts.fleet_map.drawing(fleet)
    assert len(drawing.frames["systems"].drop_duplicates(["latitude", "longitude"])) == 8  # twins too are apart
    assert drawing.frames["land"].empty
    assert "Against the neighbours" in report_html(fleet)
    assert json.dumps(fleet.to_dict())
    assert fleet.to_xarray()["relative"].attrs["units"] == "%/year"


def test_more_roofs_cannot_remove_the_haze_that_they_share():
    def common_error(count):
        errors = np.full(count, 0.4), np.full(count, 0.1)
        return own_rates(np.zeros(count), errors[0], np.zeros(count), errors[1], np.zeros(count, int)).common_error

    assert 0.35 < common_error(100) < common_error(4) < 0.4


@pytest.fixture(scope="module")
def san_diego(shared):
    systems = real_fleet(shared, "san_diego")
    return systems, plr.analyze_fleet(systems, neighbours=True, workers=0)


def test_san_diego_agrees_with_the_direct_ratios(san_diego):
    systems, fleet = san_diego
    clean = ["BSB_Library", "CSC_Building", "EBU2_A", "ElectricShop", "HopkinsParking", "KeelingA", "KeelingB"]
    apart = (fleet.table["relative"] - direct_ratios({name: systems[name] for name in clean})).dropna()
    assert (apart - apart.median()).abs().mean() < 0.2
    long = fleet.table.drop(index=list(STEPPED)).query("years >= 4")
    assert (long["relative_high"] - long["relative"]).median() < 0.45
    assert "rests on the clear sky" in " ".join(fleet.notes)
    assert fleet.population.median.half_width > 0.9 * (fleet.regions["high"] - fleet.regions["plr"]).item()


@pytest.mark.parametrize(
    ("name", "start", "size"),
    [
        ("Leichtag", "2017-10-06", -50),
        ("MESOM", "2019-10-06", -20),
        ("GilmanParking", "2016-04-27", 20),
        ("PriceCenterB", "2016-04-20", -50),
        ("PriceCenterB", "2019-06-28", -50),
    ],
)
def test_san_diego_has_the_steps_of_its_readme(san_diego, name, start, size):
    steps = san_diego[1].findings.query("kind == 'power_step'").loc[[name]]
    near = steps[(steps["start"] - pd.Timestamp(start)).abs() < pd.Timedelta(days=5)]
    assert near["size"].item() == pytest.approx(size, abs=8)


def test_san_diego_takes_dirt_for_no_step(san_diego):
    found = san_diego[1].findings
    assert found.loc["BSB_Library"].query("kind == 'power_step' and end > '2020-02'").empty
    washed = found[(found["kind"] == "soiling") & found["end"].between("2018-01-01", "2018-03-01")]
    assert {"BSB_Library", "BSB_Building", "CUP", "Leichtag"} <= set(washed.index)
    assert list(san_diego[1].attention.query("kind == 'reduced'")["system"]) == ["MESOM"]


def test_a_published_recipe_keeps_its_rates(listed):
    fleet = plr.analyze_fleet(listed, "pearl-yoy", workers=0, neighbours=True)
    assert fleet.table["plr"].equals(fleet.table["plr_alone"])
    assert "keeps its own rates" in " ".join(fleet.notes)


def test_a_fleet_without_any_data_says_why():
    fleet = plr.analyze_fleet({"only": "absent.csv"}, neighbours=True)
    assert (fleet.table.loc["only", "neighbours"], len(fleet.regions)) == (0, 0)
    assert "absent.csv" in fleet.table.loc["only", "neighbour_note"]
    assert "absent.csv" in report_html(fleet)


@pytest.mark.parametrize("has_positions", [True, False])
def test_regions_keep_to_one_sky_and_outlast_a_new_system(has_positions):
    rows = stored_rows(200, days=400)  # two towns of a hundred
    rows = rows if has_positions else rows.assign(latitude=np.nan)
    members = [Member.of(row) for row in rows.to_dict("records")]
    before, after = (
        {frozenset(each.name for each in region.members) for region in regions_of(some)[0]}
        for some in (members[:-1], members)
    )
    assert all(8 <= len(names) <= 40 and len({int(name[5:]) // 100 for name in names}) == 1 for names in after)
    assert len(after - before) <= (1 if has_positions else 5)
