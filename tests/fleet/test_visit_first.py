import shutil
from pathlib import Path

import pandas as pd
import pytest

import plr_notebook as plr
from plr_notebook import simulation as sim
from plr_notebook.fleet.result import Fleet
from plr_notebook.fleet.store import Store
from plr_notebook.fleet.system import System

SAN_DIEGO = {"latitude": 32.88, "longitude": -117.23, "timezone": "America/Los_Angeles"}


def test_attention_is_costliest_first_and_survives_resuming(tmp_path):
    faults = {
        "sound": [],
        "repaired": [sim.StringsDown(start=0.8, days=300, share=0.5)],
        "extended": [sim.Extension(start=1, size=50)],
        "reduced": [sim.StringsDown(start=2, days=None, share=0.2)],
        "dead": [sim.Outage(start=2.8, days=None)],
    }
    systems = {name: plr.simulate(years=3, step="1D", faults=own) for name, own in faults.items()}
    systems["stopped"] = plr.simulate({"capacity_kw": 5}, years=1.5, step="1D")
    fleet, again = (plr.analyze_fleet(systems, out=tmp_path, workers=0) for _ in range(2))
    listed = fleet.attention
    assert listed[["system", "kind"]].to_numpy().tolist() == [
        ["dead", "down"],
        ["reduced", "reduced"],
        ["stopped", "not reporting"],
    ]
    year_kwh = 0.024 * float(systems["sound"]["power"][-365:].sum())
    assert listed["kwh_per_year"][:2].tolist() == pytest.approx([year_kwh, year_kwh / 5], rel=0.06)
    assert again.computed == 0
    pd.testing.assert_frame_equal(again.attention, listed)
    assert fleet.table["lost_kwh"].min() >= 0
    assert fleet.table["age_years"].isna().all()


def test_san_diego_lists_the_roof_that_is_down_and_not_the_one_that_was_repaired(shared):
    raw = pd.read_parquet(shared / "field/san_diego/data.parquet")
    systems = {name: plr.read(raw[[f"{name} (kW)"]].add_prefix("Power "), SAN_DIEGO) for name in ("MESOM", "Leichtag")}
    (row,) = plr.analyze_fleet(systems, workers=0).attention.itertuples()
    assert (row.system, row.kind, row.shortfall) == ("MESOM", "reduced", pytest.approx(20, abs=6))
    assert abs(row.since - pd.Timestamp("2019-10-06")).days < 21


def test_a_folder_of_version_4_keeps_its_list(tmp_path):
    opened = Store(shutil.copytree(Path(__file__).parents[1] / "fixtures/fleet-v4", tmp_path / "out"))
    rows = opened.current(dict(pd.read_parquet(opened.folder).set_index("name")["key"]))
    recipes = {"auto": plr.Recipe.named("auto")}, {"auto": rows["recipe_key"].iloc[0]}
    (row,) = Fleet.of([System("roof", None)], *recipes, rows, 0, ()).attention.itertuples()
    assert (row.kind, row.shortfall) == ("reduced", pytest.approx(20, abs=2))  # as it was simulated
