"""A plant's saved run, report, command and tables."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import plr_notebook as plr
from plr_notebook.analysis.loading import load as load_system
from plr_notebook.cli import main
from plr_notebook.core.finding import Finding
from plr_notebook.core.timeline import timeline_of
from plr_notebook.plant.monthly import monthly_ratios
from plr_notebook.report.display import notebook_view

FIXTURES = Path(__file__).parents[1] / "fixtures"
SCRIPT = "=<script>alert(1)</script>"


@pytest.fixture(scope="module")
def small():
    faults = [plr.simulation.StringsDown(inverter=2, start=1.5), plr.simulation.FasterAgeing(inverter=3, rate=-1)]
    ds = plr.simulate(years=3, step="1D", inverters=4, faults=faults).assign_coords(inverter=["a", SCRIPT, "c", "d"])
    ds["inverter_power"][200:, 3] = float("nan")
    return plr.analyze_plant(ds, plr.Recipe.named("auto").state("power_step", "2016-01-01", channel="a"))


def test_saved_run_opens_whole_and_replays(small, tmp_path):
    small.save(tmp_path / "plant.nc")
    again = plr.load(small.save(tmp_path / "plant.nc"))
    pd.testing.assert_frame_equal(again.table, small.table)
    xr.testing.assert_identical(again.to_xarray(), small.to_xarray())
    assert (again.to_dict(), again.recipe, str(again)) == (small.to_dict(), small.recipe, str(small))
    assert plr.replay(tmp_path / "plant.nc").matches
    assert load_system(tmp_path / "plant.nc").to_dict() == small.whole.to_dict()


def test_replay_names_the_inverter_whose_rate_differs(small, tmp_path):
    edited = plr.load(small.save(tmp_path / "plant.nc"))
    edited.table.loc["c", "relative"] += 0.01
    assert list(plr.replay(edited.save(tmp_path / "plant.nc")).differences) == ["c, relative [%/year]"]


def test_version_1_opens():
    plant = plr.load(FIXTURES / "plant_v1.nc")
    # It was simulated with a step on the second inverter, and 1 %/year more on the third.
    assert plant.table.loc["inverter 3", "relative"] == pytest.approx(-1, abs=0.1)
    assert [item.channel for item in plant.own_findings] == ["inverter 2"]
    assert plr.Site.load(FIXTURES / "site_v2.toml").inverters == plant.whole.site.inverters
    assert "inverter 3 ages" in notebook_view(plant)


def test_dataset_has_units(small):
    ds = small.to_xarray()
    assert all("units" in ds[name].attrs for name in ds if ds[name].dtype.kind == "f")
    assert (ds["relative"].units, ds["lost_kwh"].units, ds.level) == ("%/year", "kWh/year", 0.95)


def test_command_prints_and_reports_with_names_as_text(small, tmp_path, capsys):
    small.data["inverter_power"].to_pandas().add_prefix("Inverter power [W] ").to_csv(tmp_path / "data.csv")
    (tmp_path / "table.csv").write_text("inverter,module\nInverter power [W] a,A\nInverter power [W] c,<b>B</b>")
    names = [f"Inverter power [W] {name}" for name in small.table.index]
    plr.Site(columns={"inverter": names}, timezone="UTC").save(tmp_path / "site.toml")
    files = {"--site": "site.toml", "--inverters": "table.csv", "--report": "plant.html"}
    options = [word for flag, name in files.items() for word in (flag, str(tmp_path / name))]
    with pytest.raises(SystemExit, match="0"):
        main(["plant", str(tmp_path / "data.csv"), *options, "--json"])
    printed, page = json.loads(capsys.readouterr().out), (tmp_path / "plant.html").read_text(encoding="utf-8")
    rates = [row["relative"] for row in printed["inverters"]]
    assert rates[2] - rates[0] == pytest.approx(-1, abs=0.1)
    assert rates[3] is None
    assert "&lt;script&gt;" in page and "<script" not in page and "<b>B" not in page
    assert "plr plant DATA" in page


def test_month_follows_its_precise_days_and_a_long_outage():
    days = pd.date_range("2020-01-01", "2020-03-31")
    is_clear = days.day <= 8
    ratio = np.where((days >= "2020-02-09") | (days.month == 3), np.nan, np.where(is_clear, 0.99, 1.05))
    tables = {"ratio": ratio, "weight": np.where(is_clear, 10.0, 1)}
    ratios = xr.Dataset(
        {key: (("inverter", "time"), [own]) for key, own in tables.items()}, {"inverter": ["a"], "time": days}
    )
    down = Finding("outage", pd.Timestamp("2020-02-09"), pd.Timestamp("2020-03-01"), 21, "days", "", "", "a")
    np.testing.assert_allclose(monthly_ratios(ratios, [down])["a"], [-1, -100, np.nan])
    assert monthly_ratios(ratios[["ratio"]], [])["a"].iloc[0] == pytest.approx(5)


def test_version_2_opens_with_its_warranty():
    plant = plr.load(FIXTURES / "plant_v2.nc")
    assert plant.attention[["inverter", "kind"]].to_numpy().tolist() == [["inverter 2", "reduced"]]
    assert plant.table.loc["inverter 1", "warranty"] == {1: 98, 25: 84.8}
    assert plr.Site.load(FIXTURES / "site_v3.toml").inverters == plant.whole.site.inverters


def test_a_plant_of_version_1_reports_its_metered_energy():
    plant = plr.load(FIXTURES / "plant_v1.nc")
    review = plr.owner_report(plant)
    assert review.result is plant.whole
    kwh = plant.data["power"].to_numpy() @ timeline_of(plant.data).hours / 1000
    assert review.tables["record"]["energy_kwh"].item() == pytest.approx(kwh)
