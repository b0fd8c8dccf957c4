"""No habit of an xarray user gives a system another's site."""

import json

import pandas as pd
import pytest
import xarray as xr

import plr_notebook as plr
from plr_notebook.core.dataset import data_hash, make_dataset
from plr_notebook.core.site_coordinate import without_site_coordinate

HABITS = {
    "slice": lambda ds: ds.sel(time=slice("2017", None)),
    "resample": lambda ds: ds.resample(time="MS").mean(),
    "where": lambda ds: ds.where(ds.power > 0),
    "where and drop": lambda ds: ds.where(ds.power > 0, drop=True),
    "arithmetic": lambda ds: 2 * ds - ds,
    "one variable": lambda ds: ds.power / 2,
    "merge": lambda ds: xr.merge([ds.power, ds.poa_global], compat="no_conflicts"),
    "no attributes": lambda ds: ds.drop_attrs(),
    "along time": lambda ds: xr.concat([ds.isel(time=slice(9)), ds.isel(time=slice(9, None))], "time"),
}


@pytest.mark.parametrize("habit", HABITS.values(), ids=list(HABITS))
def test_each_system_keeps_its_site(habit, both, north, west):
    assert habit(west).plr.site == west.plr.site
    assert habit(both.sel(system="west")).plr.site == west.plr.site
    assert habit(both).sel(system="west").plr.site == west.plr.site
    assert habit(both).sel(system="north").plr.site == north.plr.site


@pytest.mark.filterwarnings("ignore:String dimension naming")
@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_sites_survive_netcdf(engine, north, west, tmp_path):
    def stored(ds, name):
        ds.to_netcdf(tmp_path / name, engine=engine, encoding={"time": {"units": "minutes since 2015-01-01"}})
        return xr.load_dataset(tmp_path / name, engine=engine)

    opened = [stored(ds.isel(time=slice(9)), f"{n}.nc") for n, ds in enumerate((north, west))]
    again = stored(xr.concat(opened, "system", join="outer"), "both.nc")
    assert [again.isel(system=n).plr.site for n in (0, 1)] == [north.plr.site, west.plr.site]


@pytest.mark.parametrize("name", ["north", "west"])
def test_a_selected_system_gives_the_digits_that_it_gives_alone(name, both, request):
    alone, selected = (plr.analyze(ds, "YoY2") for ds in (request.getfixturevalue(name), both.sel(system=name)))
    assert (selected.plr, selected.data_hash) == (alone.plr, alone.data_hash)
    assert selected.data.attrs.get("true_plr") in (None, alone.data.attrs["true_plr"])


def test_real_systems_are_not_swapped(real_system):
    both = xr.concat([real_system("eurac"), real_system("pvdaq4")], "system", join="outer")
    selected, alone = plr.analyze(both.isel(system=1), "YoY2"), plr.analyze(real_system("pvdaq4"), "YoY2")
    assert (selected.site.name, selected.plr) == (alone.site.name, alone.plr)


@pytest.mark.parametrize(
    ("mix", "cause"),
    [
        (lambda both, a, b: both, "2 sites along `system`.*differ in name"),
        (lambda both, a, b: both.sel(system="west", drop=True), "lost its site"),
        (lambda both, a, b: both.mean("system"), "lost its site"),
        (lambda both, a, b: a + b, "lost its site"),
        (lambda both, a, b: a.combine_first(b), "lost its site"),
        (lambda both, a, b: xr.concat([a.sel(time="2015"), b], "time", coords="all"), "2 sites along `time`"),
        (lambda both, a, b: both.assign_attrs(site='{"name": "Third"}').sel(system="west"), "'West.*'Third'"),
        (lambda both, a, b: a.assign_attrs(site="Bolzano"), "not a site in JSON"),
    ],
)
def test_a_site_in_doubt_is_refused(mix, cause, both, north, west):
    mixed = mix(both, north, west)
    with pytest.raises(plr.PLRError, match=cause):
        plr.analyze(mixed)
    if "system" not in mixed.dims:
        assert mixed.plr.assign_site(west.plr.site).plr.site == west.plr.site


def test_xarray_refuses_to_keep_only_the_first_site(north, west):
    with pytest.raises(xr.MergeError, match="pv_site"):
        xr.concat([north, west], "system", join="outer", coords="minimal", compat="equals")


def test_the_attribute_still_sets_the_site(north, west):
    edited = north.copy()
    edited.attrs["site"] = json.dumps({**json.loads(north.attrs["site"]), "tilt": 12})
    assert edited.plr.site.tilt == plr.analyze(edited, "YoY2").data.power.plr.site.tilt == 12
    assert north.assign_attrs(west.attrs).plr.site == west.plr.site
    rebuilt = xr.Dataset({"power": ("time", north.power.values)}, {"time": north.time.values}, north.attrs)
    assert rebuilt.plr.site == north.reset_coords(drop=True).plr.site == north.plr.site


def test_the_coordinate_is_no_part_of_the_hash_or_of_a_table(north):
    assert data_hash(north) == data_hash(without_site_coordinate(north))
    assert list(north.to_dataframe().mean().index) == list(north.to_pandas()) == list(north.data_vars)
    assert list(north.power.to_dataframe()) == ["power"]


def test_a_fleet_takes_each_systems_own_site(both, north):
    table = plr.analyze_fleet(both, "YoY2", workers=0).table
    assert table["capacity_kw"].to_dict() == {"north": 4, "west": 9}
    alone = plr.analyze_fleet({"north": north}, "YoY2", workers=0).table
    assert table.loc["north", "energy_kwh"] == alone.loc["north", "energy_kwh"]
    assert table["plr"].tolist() == pytest.approx(both.plr.analyze("YoY2").plr.values, abs=1e-6)


def test_weather_of_another_place_merges_in_either_order(north):
    weather = make_dataset(north.time, {"ghi": north.poa_global}, plr.Site(latitude=46, longitude=11, timezone="UTC"))
    for parts in ([north[["power"]], weather], [weather, north[["power"]]]):
        assert xr.merge(parts, compat="no_conflicts").plr.site == north.plr.site


def test_a_saved_run_has_the_coordinate(north, west, tmp_path):
    loaded = plr.load(plr.analyze(west, "YoY2").save(tmp_path / "run.nc")).data
    joined = xr.concat([north, loaded], pd.Index(["a", "b"], name="system"), join="outer")
    assert joined.sel(system="b").plr.site == west.plr.site
