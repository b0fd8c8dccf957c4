import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import plr_notebook as plr
from plr_notebook.cli import main
from plr_notebook.fleet import keys, run, store
from plr_notebook.fleet.result import Fleet
from plr_notebook.fleet.system import System
from plr_notebook.simulation import StringsDown

RATE = ["plr", "low", "high"]
VERSION_1 = Path(__file__).parents[1] / "fixtures" / "fleet-v1"


def here(systems, recipe="pearl-yoy", out=None, **options):
    return plr.analyze_fleet(systems, recipe, out, workers=0, **options)


def test_each_system_gets_the_digits_of_its_own_analysis(roofs, alone):
    fleet = here(roofs, ["pearl-yoy", "pearl-stl"])
    pd.testing.assert_frame_equal(fleet.table[RATE], alone, check_exact=True)
    assert (fleet.table["reason"] == "").all()
    by_stl = fleet.using("pearl-stl")
    assert by_stl.table.loc["roof-0003", "plr"] == plr.analyze(fleet.dataset("roof-0003"), "pearl-stl").plr
    assert by_stl.result("roof-0003").plr == fleet.rates.loc["roof-0003", "pearl-stl"]
    assert fleet.table["tier"].isna().all()  # a reanalysis is no sensor


def test_the_default_recipe_reports_findings_and_counts_a_step_as_lost_energy(plants):
    broken = plr.simulate(years=4, plr=0, step="1h", faults=[StringsDown(share=0.2, start=2.4)])
    fleet = plr.analyze_fleet({"whole": plants["001"], "broken": broken}, workers=0)
    assert fleet.table.loc["broken", "plr"] == plr.analyze(broken).plr
    assert "power_step" in set(fleet.findings.loc[["broken"], "kind"])
    assert fleet.ranking().index[0] == "broken"
    assert fleet.table.loc["broken", "lost_percent"] == pytest.approx(20, abs=3)
    assert fleet.table.loc["whole", "tier"] == plr.check_sensors(plants["001"]).tier


def test_a_fault_costs_one_row(listed, alone, tmp_path):
    (tmp_path / "junk.csv").write_bytes(bytes(range(256)) * 20)
    table = listed.iloc[:6].astype(object)
    table.loc[0, "path"], table.loc[1, "path"] = str(tmp_path / "junk.csv"), str(tmp_path / "absent.csv")
    table.loc[2, "latitude"], table.loc[3, "path"], table.loc[4, "weather"] = 123, None, "absent.nc"
    fleet = here(table)
    for reason, cause in zip(
        fleet.table["reason"], ["junk.csv", "absent.csv", "latitude", "no path", "absent.nc"], strict=False
    ):
        assert cause in reason
    assert fleet.table["plr"].dropna().to_dict() == {"roof-0006": alone.loc["roof-0006", "plr"]}
    assert fleet.funnel["pearl-yoy"].tolist()[:5] == [6, 1, 1, 1, 1]


def test_a_step_that_raises_costs_one_recipe(listed):
    class Clumsy(plr.steps.Filter):
        def apply(self, ds):
            return 1 / 0

    fleet = here(listed[:1], [plr.Recipe.named("pearl-yoy").add(Clumsy()), "pearl-stl"])
    assert "ZeroDivisionError" in fleet.table["reason"].iloc[0]
    assert fleet.rates.notna().to_numpy().tolist() == [[False, True]]


def test_a_second_run_does_only_what_is_new(listed, tmp_path, monkeypatch):
    table, out = listed[:3].copy(), tmp_path / "out"
    first = here(table[:2], out=out)
    assert (first.computed, here(table, out=out).computed) == (2, 1)
    table.loc[0, "path"] = str(shutil.copy(table.loc[0, "path"], tmp_path / "moved.parquet"))
    again = here(table[:2], out=out)
    assert again.computed == 0
    pd.testing.assert_frame_equal(again.table, first.table)

    pd.read_parquet(table.loc[0, "path"]).iloc[:-500].to_parquet(table.loc[0, "path"])
    assert here(table, out=out).computed == 1
    table.loc[1, "tilt"] += 5
    assert here(table, out=out).computed == 1
    table.loc[2, "weather"] = listed["weather"].iloc[-1]
    assert here(table, out=out).computed == 1
    assert here(table[:1], out=out, level=0.9).computed == 1
    assert here(table[:1], ["pearl-yoy", "pearl-stl"], out).computed == 1
    assert here(table[:1], "pearl-stl", out).computed == here(table, out=out).computed == 0
    monkeypatch.setattr(keys, "library_versions", lambda: {"plr-notebook": "99"})
    assert here(table[:1], out=out).computed == 1
    assert len(pd.read_parquet(out / "results")) == 3 + 2  # replaced rows are gone


def test_failures_are_remembered_and_then_no_cluster_starts(listed, tmp_path, monkeypatch):
    (tmp_path / "junk.csv").write_text("no data")
    table = listed[:3].assign(path=[listed["path"][0], str(tmp_path / "junk.csv"), str(tmp_path / "absent.csv")])
    first = here(table, out=tmp_path)
    monkeypatch.setattr(run, "connected", None)
    again = plr.analyze_fleet(table, "pearl-yoy", tmp_path)
    assert again.computed == 0
    assert again.table["reason"].tolist() == first.table["reason"].tolist()
    assert here(table, out=tmp_path, retry=True).computed == 2


def test_editing_the_code_of_a_step_changes_its_key():
    def key(source):
        names = {"plr": plr, "__name__": "notebook"}
        exec(f"{source}\nclass Edited(plr.steps.Filter):\n def apply(self, ds): return ds.power > limit()", names)
        return keys.recipe_key(plr.Recipe([names["Edited"]()]), True)

    sources = [
        "LOW = 1\ndef limit(): return LOW",
        "LOW = 2\ndef limit(): return LOW",
        "LOW = 1\ndef limit(): return -LOW",
    ]
    assert len(set(map(key, sources))) == 3
    assert key(sources[0]) == key("\n" + sources[0])


def test_inverters_are_analysed_singly_and_summed():
    ds = plr.simulate(years=3, plr=-1, step="1h", inverters=3)
    ds["inverter_power"][:, 1] *= np.linspace(1, 0.91, ds.sizes["time"])  # a further 3 %/year
    rates = here({"plant": ds}, "STL1").inverters.loc["plant", "plr"]
    extra = {"system": 0, "inverter 1": 0, "inverter 2": -3, "inverter 3": 0, "sum of inverters": -1}
    assert (rates - rates["system"]).to_dict() == pytest.approx(extra, abs=0.2)
    assert here({"plant": ds}, inverters=False).inverters.empty


@pytest.mark.parametrize("recipe", ["auto", "YoY2"])
def test_inverters_are_compared_as_in_a_plant(recipe):
    ds = plr.simulate(years=3, step="1D", inverters=4, faults="faster_ageing")
    table = plr.analyze_plant(ds).table
    shared = ["relative", "relative_low", "outlier", *["plr", "low", "high"] * (recipe == "auto")]
    rows = here({"plant": ds}, recipe).inverters.loc["plant"].loc[table.index]
    pd.testing.assert_frame_equal(rows[shared], table[shared], check_names=False)


def test_names_stay_text(listed, tmp_path):
    names = ["=cmd|'/c calc'!A1", "../../<script>alert(1)</script>", "NA", "007"]
    listed[:4].assign(name=names).to_csv(tmp_path / "systems.csv", index=False)
    fleet = here(tmp_path / "systems.csv", out=tmp_path / "a" / "out")
    assert fleet.table.dropna(subset="plr").index.tolist() == names
    assert sorted(path.suffix for path in tmp_path.rglob("*") if path.is_file()) == [".csv", ".csv", ".parquet"]
    assert "\n'=cmd" in (tmp_path / "a" / "out" / "table.csv").read_text(encoding="utf-8")


def test_small_files_are_merged_and_a_damaged_one_is_survived(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_MOST_SMALL_FILES", 4)
    writing = store.Store(tmp_path)
    for number in range(10):
        writing.add([{"name": str(number), "channel": "", "key": "k", "recipe_key": "r"}])
    files = sorted((tmp_path / "results").iterdir())
    assert len(files) == 4
    files[-1].write_bytes(files[-1].read_bytes()[:50])
    reopened = store.Store(tmp_path)
    assert reopened.current(dict.fromkeys(map(str, range(10)), "k"))["name"].tolist() == [*"012345678"]
    assert "damaged" in reopened.notes[0]


def test_a_version_2_folder_keeps_its_verdicts(tmp_path):
    opened = store.Store(shutil.copytree(VERSION_1.with_name("fleet-v2"), tmp_path / "out"))
    written = pd.read_parquet(opened.folder).set_index("name")
    rows = opened.current(dict(written["key"]))
    systems = [System(name, None) for name in ("roof", "office", "broken")]
    fleet = Fleet.of(systems, {"auto": plr.Recipe.named("auto")}, {"auto": rows["recipe_key"].iloc[0]}, rows, 0, ())
    assert list(fleet.table["verdict"]) == ["reliable", "unreliable", ""]
    assert "free output" in fleet.unreliable["office"]


def test_a_version_3_folder_keeps_its_inverters(tmp_path):
    opened = store.Store(shutil.copytree(VERSION_1.with_name("fleet-v3"), tmp_path / "out"))
    rows = opened.current(dict(pd.read_parquet(opened.folder).set_index("name")["key"].head(1)))
    recipes = {"auto": plr.Recipe.named("auto")}, {"auto": rows["recipe_key"].iloc[0]}
    inverters = Fleet.of([System("plant", None)], *recipes, rows, 0, ()).inverters.loc["plant"]
    assert dict(inverters["relative"][inverters["outlier"]]) == pytest.approx({"inverter 1": -0.3}, abs=0.05)


def test_results_without_a_verdict_are_kept_until_a_retry(plants, tmp_path):
    first = here(plants, out=tmp_path)
    (path,) = (tmp_path / "results").iterdir()
    older = pq.read_table(path).drop_columns(
        ["verdict", "cautions", "relative", "relative_low", "relative_high", "outlier"]
    )
    pq.write_table(older.replace_schema_metadata({"format_version": "1"}), path)
    kept = here(plants, out=tmp_path)
    assert (kept.computed, list(kept.table["plr"])) == (0, list(first.table["plr"]))
    pd.testing.assert_frame_equal(here(plants, out=tmp_path, retry=True).table, first.table)


def test_a_version_1_folder_is_read_and_a_newer_one_refused(tmp_path):
    opened = store.Store(shutil.copytree(VERSION_1, tmp_path / "out"))
    (path,) = opened.folder.iterdir()
    written = pd.read_parquet(path)
    rows = opened.current(dict(zip(written["name"], written["key"], strict=True)))
    systems = [System(name, None) for name in ("roof", "broken")]
    fleet = Fleet.of(systems, {"YoY2": plr.Recipe.named("YoY2")}, {"YoY2": rows["recipe_key"].iloc[0]}, rows, 0, ())
    assert fleet.table.loc["roof", "plr"] == pytest.approx(-1, abs=0.3)  # as it was planted
    assert (len(fleet.yearly), len(fleet.inverters)) == (3, 4)
    assert "no file" in fleet.table.loc["broken", "reason"]
    assert list(fleet.ranking().index) == ["roof"]
    assert "earlier release" in str(fleet)
    newer = {"format_version": str(store.FORMAT_VERSION + 1)}
    pq.write_table(pq.read_table(path).replace_schema_metadata(newer), path)
    with pytest.raises(plr.PLRError, match="Upgrade"):
        store.Store(tmp_path / "out")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"recipe": "pearl-yo"}, "Did you mean 'pearl-yoy'"),
        ({"recipe": []}, "empty"),
        ({"recipe": [plr.steps.Irradiance()]}, "needs a metric"),
        ({"level": 95}, "between 0 and 1"),
        ({"client": 4}, "workers="),
        ({"workers": -1}, "whole number"),
        ({"out": "memory://results"}, "on this machine"),
        ({"weather": "absent"}, "no file"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(roofs, options, message):
    with pytest.raises(plr.PLRError, match=message):
        plr.analyze_fleet(roofs, **options)


def test_the_users_table_is_never_overwritten(roofs, tmp_path):
    with pytest.raises(plr.PLRError, match="overwrite"):
        here(shutil.copy(roofs, tmp_path / "table.csv"), out=tmp_path)


def test_real_systems_with_their_site_files(shared, real_system):
    folders = sorted(path.parent for path in shared.glob("data/*/site.toml"))
    table = pd.DataFrame([{"name": f.name, "path": f / "data.csv", "site": f / "site.toml"} for f in folders])
    found = here(table, "LS-LR8").table
    assert (found["grade"] != "").all()
    assert found["yield_kwh_kwp"].dropna().between(500, 2200).all()
    assert found.loc["eurac", "plr"] == plr.analyze(real_system("eurac"), "LS-LR8").plr
    assert found.loc["eurac", "pv_climate"] == ""  # it has no horizontal irradiance


def test_the_command_prints_the_worst_systems_with_their_intervals(roofs, alone, tmp_path, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["fleet", str(roofs), "--recipe", "pearl-yoy", "--out", str(tmp_path), "--workers", "0"])
    first = capsys.readouterr().out.split("Largest losses over the years:\n")[1].splitlines()[0]
    assert any(f"alone: {rate:+.2f}, 95 % interval" in first for rate in alone["plr"])


def test_the_command_prints_json(roofs, alone, tmp_path, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["fleet", str(roofs), "--recipe", "pearl-yoy", "--out", str(tmp_path), "--workers", "0", "--json"])
    printed = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert [row["plr"] for row in printed["systems"]] == alone["plr"].tolist()
    assert printed["median"]["interval"][0] < printed["median"]["value"]


@pytest.mark.parametrize(("folder", "name", "recipe"), [("v1", "roof", "YoY2"), ("v3", "plant", "auto")])
def test_resuming_an_earlier_releases_folder_says_how_the_rates_changed(plants, tmp_path, folder, name, recipe):
    out = shutil.copytree(VERSION_1.with_name(f"fleet-{folder}"), tmp_path / "out")
    then = pd.read_parquet(out / "results").set_index(["name", "channel"])["plr"][name, ""]
    fleet = here({name: plants["001"]}, recipe, out)
    (note,) = (note for note in fleet.notes if "release 0.1.0" in note)
    assert f"{abs(fleet.table.loc[name, 'plr'] - then):.2f} at most ({name})" in note
    assert not any("release" in note for note in here({name: plants["001"]}, recipe, out).notes)
