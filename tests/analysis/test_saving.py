import json
from dataclasses import fields, replace

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import plr_notebook as plr
from plr_notebook.analysis.diagnosis import Diagnosis
from plr_notebook.cli import main
from plr_notebook.core import step as step_module
from plr_notebook.core.step import Filter
from plr_notebook.report.display import report_html
from plr_notebook.simulation import StringsDown

SIMPLE = [plr.steps.Yield(), plr.steps.LeastSquares()]


def assert_same(one, other):
    """Walks every field, so that one added to a result cannot be forgotten in its file."""
    if isinstance(one, xr.Dataset | xr.DataArray):
        xr.testing.assert_identical(one, other)
    elif isinstance(one, Diagnosis):
        for field in fields(other):
            assert_same(getattr(one, field.name), getattr(other, field.name))
    elif isinstance(one, pd.DataFrame):
        pd.testing.assert_frame_equal(one, other, check_names=False, check_freq=False, check_index_type=False)
    elif isinstance(one, pd.Index):
        pd.testing.assert_index_equal(one, other)
    elif hasattr(one, "__dataclass_fields__"):
        # The comparison of a plant's inverters is kept only to save time, and is made again for a reopened run.
        for field in (each for each in fields(one) if each.name != "comparison"):
            assert_same(getattr(one, field.name), getattr(other, field.name))
    elif isinstance(one, tuple):
        for pair in zip(one, other, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_equal(one, other)


@pytest.fixture(scope="module")
def small():
    return plr.analyze(plr.simulate(years=3, step="MS"), SIMPLE)


@pytest.fixture
def path(small, tmp_path):
    return small.save(tmp_path / "run.nc")


def edit(path, attribute, change):
    with h5py.File(path, "r+") as file:
        file.attrs[attribute] = change(file.attrs[attribute])


def exit_status(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code


@pytest.mark.parametrize(
    ("plant", "recipe"),
    [
        ({"step": "1h", "inverters": 2, "faults": [StringsDown(share=0.15, start=2, days=None)]}, "auto"),
        ({"step": "1h", "sensors": "satellite"}, "STL1"),
        ({"step": "1D", "plr": {0: 2, 2: -4}}, "piecewise"),
    ],
    ids=["audited", "decomposed", "piecewise"],
)
def test_a_run_comes_back_whole_and_replays(plant, recipe, tmp_path):
    result = plr.analyze(plr.simulate(years=4, **plant), recipe, level=0.8)
    outcome = plr.replay(result.save(tmp_path / "läuft.nc"))
    assert_same(result, outcome.stored)
    assert outcome.stored.to_dict() == result.to_dict()
    assert outcome.recomputed.plr == result.plr
    assert outcome.matches


def test_prepared_data_may_have_another_time_axis(tmp_path):
    result = plr.analyze(plr.simulate(years=2.1, step="5min")[["power", "poa_global"]])
    assert result.selection.ds.sizes["time"] < result.data.sizes["time"]
    assert_same(result, plr.load(result.save(tmp_path / "run.nc")))


def test_xarray_alone_opens_the_data(small, path):
    with xr.open_dataset(path, group="data", engine="h5netcdf") as ds:
        xr.testing.assert_equal(ds, small.data)


def test_attributes_that_netcdf_lacks_are_kept_as_json(small, tmp_path):
    tagged = replace(small, data=small.data.assign_attrs(checked=True, owner={"id": None}))
    attrs = plr.load(tagged.save(tmp_path / "run.nc")).data.attrs
    assert (json.loads(attrs["checked"]), json.loads(attrs["owner"])) == (True, {"id": None})


def test_a_failed_save_keeps_the_old_file(small, path):
    before = path.read_bytes()
    with pytest.raises(plr.PLRError, match="drop_vars"):
        replace(small, data=small.data.assign(things=("x", [{}, 1]))).save(path)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [before]


def test_stored_numbers_are_shown_and_a_replay_tells_on_them(small, path, capsys):
    assert exit_status("replay", path) == 0
    assert "The digits match." in capsys.readouterr().out
    edit(path, "results", lambda text: text.replace(repr(small.plr), "-9.0", 1))
    edit(path, "versions", lambda text: json.dumps(json.loads(text) | {"pvlib": "0.1"}))
    assert plr.load(path).plr == -9
    assert exit_status("replay", path) == 1
    assert f"pvlib: stored 0.1, now {small.versions['pvlib']}" in capsys.readouterr().out
    assert exit_status("replay", path, "--json") == 1
    assert json.loads(capsys.readouterr().out)["differences"] == {"rate [%/year]": [-9, small.plr]}


def test_a_replay_notices_changed_data(path):
    with h5py.File(path, "r+") as file:
        file["data/power"][0] *= 0.9
    assert {"data hash", "rate [%/year]"} <= set(plr.replay(path).differences)


def test_a_run_with_a_step_of_ones_own_opens_without_it(small, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(step_module, "_REGISTRY", step_module.registered_steps())

        class Floor(Filter):
            """Keep power above a floor."""

            low: float = plr.setting(5.0, "The floor.", unit="W")

            def apply(self, ds):
                return ds["power"] > self.low

        result = plr.analyze(small.data, [Floor(low=7), Floor(enabled=False), *SIMPLE])
        path = result.save(tmp_path / "run.nc")
        assert plr.replay(path).matches
    loaded = plr.load(plr.load(path).save(tmp_path / "again.nc"))
    assert (loaded.plr, loaded.recipe.to_toml()) == (result.plr, result.recipe.to_toml())
    assert "Keep power above a floor." in (html := report_html(loaded))
    assert "<td>7 W</td>" in html
    assert "floor" not in plr.steps.available()
    for rerun in (lambda: plr.replay(path), lambda: plr.analyze(loaded.data, loaded.recipe)):
        with pytest.raises(plr.PLRError, match=r"'floor'.*Define its class"):
            rerun()


def test_damage_anywhere_is_refused(path):
    whole = path.read_bytes()
    for position in np.random.default_rng(0).integers(8, len(whole) - 100, 40):
        flipped = whole[:position] + bytes([whole[position] ^ 1]) + whole[position + 1 :]
        for content in (flipped, whole[:position]):
            path.write_bytes(content)
            with pytest.raises(plr.PLRError, match="is damaged"):
                plr.load(path)


@pytest.mark.parametrize(
    ("attribute", "value", "cause"),
    [
        ("format_version", 3, "format version 3.*Upgrade"),
        ("format", "other", "not a saved run"),
        ("results", "{}", "damaged: it lacks 'estimate'"),
        ("results", "[", "damaged"),
        ("recipe", "steps = 1", "damaged"),
    ],
)
def test_newer_foreign_and_incomplete_files_are_refused(path, attribute, value, cause):
    edit(path, attribute, lambda _: value)
    with pytest.raises(plr.PLRError, match=cause):
        plr.load(path)


def test_other_files_are_refused(small, tmp_path, capsys):
    small.data.to_netcdf(tmp_path / "plain.nc", engine="h5netcdf")
    pd.to_pickle(small.plr, tmp_path / "pickle.nc")
    (tmp_path / "empty.nc").touch()
    for name in ("plain.nc", "pickle.nc", "empty.nc"):
        with pytest.raises(plr.PLRError, match="not a saved run"):
            plr.load(tmp_path / name)
    assert exit_status("replay", tmp_path / "absent.nc") == 2
    assert "Cannot open the saved run" in capsys.readouterr().err


def test_a_run_cannot_point_into_another_file(small, path):
    other = small.save(path.with_name("other.nc"))
    with h5py.File(path, "r+") as file:
        file["more"] = h5py.ExternalLink(str(other), "/data")
    with pytest.raises(plr.PLRError, match="points to other files"):
        plr.load(path)
