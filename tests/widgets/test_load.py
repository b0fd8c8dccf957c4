from pathlib import Path

import pytest

import plr_notebook as plr
from plr_notebook.readers.options import COLUMNS
from plr_notebook.simulation.iv_module import aged_module
from plr_notebook.widgets.preview import Use

PDF = b"%PDF-1.7\n" + bytes(range(256)) * 4


def csv(frame):
    return frame.to_csv().encode()


def test_the_first_rows_are_shown_with_their_roles_and_corrections_go_into_the_site(edited):
    bench, me = edited()
    assert bench.site == plr.Site(capacity_kw=100, columns={"temp_module": "channel 7"})
    table = me.table_with("power")
    assert {name: use.role for name, use in table.uses.items()} == {
        **{name: name for name in ("time", "power", "poa_global")},
        "channel 7": "temp_module",
    }
    assert len(table.table["columns"][0]["cells"]) == 5
    peak = float(bench.data.temp_module.max())
    me.give("channel 7", unit="degF")
    assert float(bench.data.temp_module.max()) == pytest.approx((peak - 32) / 1.8)


def test_the_rows_on_show_hold_readings_and_time_and_power_stay_in_front(user, table):
    me = user(plr.widgets.LoadPanel(recipe="YoY2"))
    me.upload({"plant.csv": csv(table.assign(xq=1)[["xq", "temp_module", "poa_global", "power"]])})
    me.give("xq", role="wind_speed")
    shown = {column["name"]: column["cells"] for column in me.table_with("power").table["columns"]}
    assert list(shown) == ["time", "power", "poa_global", "temp_module", "xq"]
    assert table.power[shown["time"]].tolist() == [*map(float, shown["power"])]
    assert table.power.iloc[0] == 0 < min(map(float, shown["power"]))
    me.upload({"offer.pdf": PDF})
    assert "offer.pdf is a PDF document, not a table" in me.text


def test_a_refused_file_is_rescued_and_columns_can_share_a_role(user, table):
    halves = table.assign(xq=table.power / 4, yq=table.power * 3 / 4).drop(columns="power")
    me = user(plr.Workbench(recipe="YoY2"))
    me.upload({"plant.csv": csv(halves)})
    assert me.frame.data is None
    assert "role menus" in me.text
    assert "columns=" not in me.text
    for column in ("xq", "yq"):
        me.give(column, role="power")
    assert float(me.frame.data.power.sum()) == pytest.approx(table.power.sum())


def test_a_wrong_role_leaves_the_rate_until_it_is_put_right(edited):
    bench, me = edited()
    first = bench.result.plr
    me.give("power", role="")
    assert (bench.result.plr, me.table_with("power").uses["power"]) == (first, Use())
    assert "plr-error" in me.markup
    me.give("power", role="power")
    assert "plr-error" not in me.markup


def test_a_failed_load_changes_nothing(edited, table):
    bench, me = edited()
    me.press("Pin")
    before, later = (bench.state.project, bench.result), table[["poa_global"]].shift(4000, freq="D")
    failures = [
        lambda: me.upload({"offer.pdf": PDF}),
        lambda: me.upload({"empty.csv": b""}),
        lambda: me.upload({"site.toml": b"latitude = ["}),
        lambda: me.upload({"weather.pdf": PDF}, "Upload weather"),
        lambda: me.upload({"weather.csv": csv(later)}, "Upload weather"),
        lambda: me.set("Upload data: path", "no such file.csv"),
    ]
    for fail in failures:
        fail()
        assert "plr-error" in me.markup
        assert "Unexpected" not in me.text
        assert (bench.state.project, bench.result) == before
    me.press("Undo")
    assert bench.recipe["irradiance"].low == 200


def test_site_and_recipe_can_be_uploaded_with_the_data(user, export):
    site, recipe = plr.Site(name="Roof", capacity_kw=100), plr.Recipe.named("YoY2").change("irradiance", low=330)
    me = user(plr.widgets.LoadPanel())
    me.upload({"a.toml": site.to_toml().encode(), "plant.csv": export, "b.toml": recipe.to_toml().encode()})
    assert (me.frame.site, me.frame.recipe) == (site, recipe)


def test_weather_files_add_up_can_be_removed_and_say_when_they_cover_little(user, table):
    me, light = user(plr.Workbench(recipe="YoY2")), table[["poa_global"]]
    me.upload({"data.csv": csv(table[["power"]])})
    me.upload({"data.csv": csv(light.loc[:"2015"])}, "Upload weather")
    assert "The weather covers only 33 %" in me.text
    me.upload({"later.csv": csv(light.loc["2016":])}, "Upload weather")
    assert "covers only" not in me.text
    assert float(me.frame.data.poa_global.sum()) == pytest.approx(light.poa_global.sum(), rel=0.01)
    me.press("Remove 2-data.csv")
    assert "The weather covers only 67 %" in me.text


def test_weather_with_unknown_columns_is_rescued(user, table):
    me = user(plr.Workbench(recipe="YoY2"))
    me.upload({"data.csv": csv(table[["power"]])})
    me.upload({"mast.csv": csv(table.poa_global.rename("zq"))}, "Upload weather")
    me.give("zq", role="poa_global")
    assert "poa_global" in me.frame.data
    me.press("Remove mast.csv")
    assert (me.frame.site, "poa_global" in me.frame.data) == (plr.Site(), False)


def test_a_faulty_field_of_the_site_erases_no_other(ds, user):
    bench = plr.Workbench(ds, "YoY2")
    me, site = user(bench), bench.site
    for label, text in {"Latitude": "48 north", "Tilt": "30,5", "Name": "Roof"}.items():
        me.set(f"Site: {label}", text)
    me.press("Apply")
    assert (bench.site, me.control("Site: Latitude").value) == (site.replace(tilt=30.5, name="Roof"), "48 north")
    assert "Not all of the site's entries under Load are used. Latitude" in me.text
    me.set("Site: Latitude", "37,1")
    me.press("Apply")
    assert bench.site == site.replace(latitude=37.1, tilt=30.5, name="Roof")


def test_leaving_the_site_form_applies_it_and_undo_takes_it_back(ds, user):
    bench = plr.Workbench(ds, "YoY2")
    me, first = user(bench), bench.result.plr
    bench.show("Load")
    me.set("Site: Gamma", "−0.002")
    bench.show("Trend")
    assert bench.result.site.gamma == -0.002
    me.press("Undo")
    assert (bench.result.plr, me.control("Site: Gamma").value) == (first, "-0.004")


def test_the_columns_and_units_of_iv_curves_can_be_corrected(user):
    curves = aged_module(current=-0.5)
    odd = curves.assign(zq=curves["poa_global"] / 1000).drop(columns="poa_global")
    odd.to_parquet("curves.parquet")
    me = user(plr.widgets.IVPanel())
    me.upload({"curves.parquet": Path("curves.parquet").read_bytes()}, "Upload I-V curves")
    me.press("Run")
    assert "role menus" in me.text
    me.give("zq", role="poa_global")
    me.give("zq", unit="kW/m2")
    me.press("Run")
    assert me.frame.outcome.modes["share"].tolist() == pytest.approx(plr.iv_analysis(curves).modes["share"].tolist())


def test_corrections_to_one_file_of_curves_do_not_block_the_next(user):
    curves = aged_module(current=-0.5, years=2)
    me = user(plr.widgets.IVPanel())
    me.upload({"odd.parquet": curves.rename(columns={"poa_global": "zq"}).to_parquet()}, "Upload I-V curves")
    me.give("zq", role="poa_global")
    me.give("zq", unit="kW/m2")
    me.upload({"plain.parquet": curves.to_parquet()}, "Upload I-V curves")
    me.press("Run")
    assert me.frame.outcome.modes["share"].tolist() == pytest.approx(plr.iv_analysis(curves).modes["share"].tolist())


@pytest.mark.parametrize(("second", "scale", "unit"), [("xq", 1000, "kW"), ("xq [W]", 1, "W")])
def test_a_second_power_column_is_summed_in_the_unit_that_its_menu_shows(user, table, second, scale, unit):
    halves = {"Power [kW]": table.power / 2000, second: table.power / 2 / scale}
    me = user(plr.widgets.LoadPanel(recipe="YoY2"))
    me.upload({"plant.csv": csv(table.drop(columns="power").assign(**halves))})
    me.give(second, role="power")
    uses = me.table_with(second).uses
    assert (uses["Power [kW]"].unit, uses[second].unit) == ("kW", unit)
    assert float(me.frame.data.power.sum()) == pytest.approx(table.power.sum())
    me.give(second, unit="")  # left to the reader, which takes a column without a unit for W
    assert me.table_with(second).uses[second].unit == "W"
    assert float(me.frame.data.power.sum()) == pytest.approx(table.power.sum() * (1 + 1 / scale) / 2)


def test_load_offers_every_role_that_the_reader_knows(user, export):
    me = user(plr.widgets.LoadPanel(recipe="YoY2"))
    me.upload({"plant.csv": export})
    assert {role for role, _ in me.table_with("power").table["roles"]} == {*COLUMNS, "power_expected"}


@pytest.mark.parametrize("together", [True, False])
def test_two_inverters_in_two_files_with_one_header(user, table, together):
    east, west = ({f"{name}.csv": csv(share * table[["power"]])} for name, share in (("east", 0.4), ("west", 0.6)))
    me = user(plr.widgets.LoadPanel(recipe="YoY2"))
    me.upload(east | west if together else east)
    if not together:
        me.upload(west, "Add more data")
    me.press("Each file is one inverter")
    assert me.frame.data.sizes["inverter"] == 2
    assert float(me.frame.data.power.sum()) == pytest.approx(table.power.sum())


@pytest.mark.parametrize("answer", ["It is for another plant", None])
def test_a_site_file_before_its_data_leaves_the_open_plant_alone(edited, other_export, answer):
    bench, me = edited()
    first, site = bench.state.project, plr.Site(name="Far away", latitude=35, longitude=-118)
    me.upload({"site.toml": site.to_toml().encode()})
    assert bench.state.project is first
    if answer:
        me.press(answer)
    me.upload({"other.csv": other_export})
    if not answer:
        me.press("Use site.toml for it")
    assert (bench.site, bench.state.source.files[0].name) == (site, "other.csv")
    me.switch_to("my plant.csv")
    assert bench.state.project == first


def test_a_site_file_for_the_open_plant_keeps_its_corrections(edited):
    bench, me = edited()
    me.upload({"site.toml": b"capacity_kw = 90"})
    me.press("Use it for this plant")
    assert bench.site == plr.Site(capacity_kw=90, columns={"temp_module": "channel 7"})


def test_site_entries_stay_with_the_plant_that_they_were_typed_for(edited, user, other_export):
    bench, me = edited(settings="saved")
    typed = {"Site: Tilt": "30", "Site: Latitude": "48 north"}
    for label, text in typed.items():
        me.set(label, text)
    me.upload({"other.csv": other_export})
    assert (bench.site, [me.control(label).value for label in typed]) == (plr.Site(), ["", ""])
    again = user(plr.Workbench(recipe="YoY2", settings="saved"))
    again.frame.show("Load")
    again.switch_to("my plant.csv")
    assert {label: again.control(label).value for label in typed} == typed
    again.frame.show("Trend")
    assert (again.frame.site.tilt, again.control("Site: Latitude").value) == (30, "48 north")


def test_entries_typed_before_any_data_are_for_the_first_upload(user, export):
    me = user(plr.widgets.LoadPanel(recipe="YoY2"))
    me.set("Site: Name", "Mine")
    me.upload({"plant.csv": export})
    assert me.frame.site == plr.Site(name="Mine")
