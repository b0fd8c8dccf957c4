from pathlib import Path

import pytest

import plr_notebook as plr

LOW = "Irradiance: Low"
EXCLUDE = plr.steps.Exclude(periods=[("2016-01-01", "2016-02-01")])


def test_a_second_plant_starts_afresh_and_the_first_stays_whole(edited, other_export):
    bench, me = edited()
    bench.recipe = bench.recipe.add(EXCLUDE, plr.steps.Audit()).state("power_step", "2016-06-01", size=-8)
    me.press("Pin")
    me.set("Lifetime: Price", "0,25")
    first = bench.state.project
    me.upload({"my plant.csv": other_export})
    assert (bench.site, bench.recipe, bench.state.project.pins) == (plr.Site(), plr.Recipe.named("YoY2"), ())
    assert me.control("Lifetime: Price").value == ""
    me.press("Use the last plant's method")
    assert bench.recipe == plr.Recipe.named("YoY2").change("irradiance", low=350).add(plr.steps.Audit())
    me.switch_to("my plant.csv (saved/plant)")
    assert bench.state.project == first
    assert me.control("Lifetime: Price").value == "0.25"


@pytest.mark.parametrize(
    ("years", "button", "files"),
    [
        (slice(None), "Upload data", 1),
        (slice("2017-07", None), "Add more data", 2),
        (slice("2017", None), "Upload data", 2),
        (slice("2017-07", None), "Upload data", 2),
    ],
)
def test_more_years_of_the_same_plant_keep_everything(user, table, years, button, files):
    me, power = user(plr.Workbench(recipe="YoY2")), table[["power"]]
    me.upload({"data.csv": power.loc[:"2017-06"].to_csv().encode()})
    me.upload({"weather.csv": table[["poa_global"]].to_csv().encode()}, "Upload weather")
    me.set(LOW, 350)
    me.upload({"data.csv": power.loc[years].to_csv().encode()}, button)
    if "Is it the same plant?" in me.text:
        assert (years.start, button) == ("2017-07", "Upload data")
        me.press("These are more data of this plant")
    assert (me.frame.recipe["irradiance"].low, len(me.frame.state.source.files)) == (350, files)
    assert [float(me.frame.data[name].sum()) for name in ("power", "poa_global")] == pytest.approx(
        table.sum()[:2], rel=1e-3
    )


def test_later_years_that_were_taken_for_a_new_plant_can_join_the_last(user, table):
    me = user(plr.Workbench(recipe="YoY2"))
    me.upload({"early.csv": table.loc[:"2016"].to_csv().encode()})
    me.set(LOW, 350)
    me.upload({"late.csv": table.loc["2017":].assign(state=1).to_csv().encode()})
    me.press("These are more data of the last plant")
    assert (me.frame.data.sizes["time"], me.frame.recipe["irradiance"].low) == (len(table), 350)
    assert len(me.control("Plant").options) == 1


def test_a_neighbours_later_years_join_nothing_until_the_user_says_whose_they_are(user, table):
    me, early = user(plr.Workbench(recipe="YoY2")), table.loc[:"2016"]
    me.upload({"early.csv": early.to_csv().encode()})
    me.set(LOW, 350)
    before = me.frame.state.project
    me.upload({"late.csv": table.loc["2017":].to_csv().encode()})
    assert me.frame.state.project is before
    me.press("These are of another plant")
    assert (me.frame.data.sizes["time"], me.frame.recipe["irradiance"].low) == (len(table) - len(early), 200)
    me.switch_to("early.csv")
    assert (me.frame.data.sizes["time"], me.frame.recipe["irradiance"].low) == (len(early), 350)


def test_an_examples_site_does_not_pass_to_the_users_file(user, export):
    me = user(plr.widgets.LoadPanel(recipe="YoY2"))
    me.set("Or an example", "healthy")
    assert me.frame.site.is_located
    me.upload({"plant.csv": export})
    assert me.frame.site == plr.Site()


@pytest.mark.parametrize("options", [{}, {"settings": "saved/one"}])
def test_everything_comes_back_without_a_press_of_save(edited, user, options):
    bench, me = edited(**options)
    me.press("Pin")
    me.set("Lifetime: Price", "0,25")
    me.set("Warranty: Term", 20)
    me.set("Soiling: Cleanings", "01.02.2016")
    again = user(plr.Workbench(recipe="YoY2", **options))
    assert again.frame.result.interval == bench.result.interval
    assert again.frame.state.project.pins == bench.state.project.pins
    shown = [again.control(label).value for label in (LOW, "Lifetime: Price", "Warranty: Term", "Soiling: Cleanings")]
    assert shown == [350, "0.25", 20, "2016-02-01"]


def test_a_cell_with_data_reopens_the_plant_that_was_uploaded_into_it(ds, user, other_export):
    me = user(plr.Workbench(ds, "YoY2", settings="saved"))
    me.upload({"other.csv": other_export})
    again = user(plr.Workbench(ds.copy(), "YoY2", settings="saved"))
    assert again.frame.result.plr == me.frame.result.plr
    again.switch_to(plr.analyze(ds, "YoY2").site.name)
    assert again.frame.result.plr == plr.analyze(ds, "YoY2").plr


def test_work_in_a_typed_folder_comes_back(edited, user):
    bench, me = edited(settings="saved")
    bench.show("Share")
    me.set("Folder", "clients/roof")
    me.set(LOW, 400)
    again = user(plr.Workbench(recipe="YoY2", settings="saved"))
    assert again.frame.recipe == plr.Recipe.load("clients/roof/recipe.toml") == bench.recipe
    assert len(again.control("Plant").options) == 1


def test_settings_of_other_data_are_neither_used_nor_overwritten(ds, user):
    for data, low in ((ds, 300), (ds.assign(power=ds.power * 0.9), 400)):
        me = user(plr.Workbench(data, "YoY2", settings="saved"))
        assert me.frame.recipe == plr.Recipe.named("YoY2")
        me.set(LOW, low)
    assert [plr.Recipe.load(f"{name}/recipe.toml")["irradiance"].low for name in ("saved", "saved-2")] == [300, 400]
    assert plr.widgets.FilterPanel(ds.copy(), "YoY2", settings="saved").recipe["irradiance"].low == 300


def test_a_cell_that_names_data_and_no_folder_starts_from_what_it_says(ds, user):
    bench = plr.Workbench(ds, "YoY2")
    user(bench).set(LOW, 300)
    assert not Path("saved").exists()
    bench.surface.is_alive = True
    user(bench).set(LOW, 400)
    again = user(plr.Workbench(ds.copy(), "YoY2"))
    assert again.frame.recipe == plr.Recipe.named("YoY2")
    again.press("Reopen it")
    assert again.frame.recipe == bench.recipe


def test_reset_does_not_go_to_a_recipe_that_was_undone(ds, user):
    me = user(plr.widgets.FilterPanel(ds, "YoY2"))
    me.set(LOW, 300)
    me.set("Recipe", "STL1")
    me.press("Undo")
    me.press("Reset")
    assert me.frame.recipe == plr.Recipe.named("YoY2")


def test_a_damaged_project_is_named_and_left_alone(ds, user):
    user(plr.widgets.FilterPanel(ds, "YoY2", settings="saved")).set(LOW, 300)
    Path("saved/recipe.toml").write_text("steps = [", encoding="utf-8")
    me = user(plr.widgets.FilterPanel(ds.copy(), "YoY2", settings="saved"))
    assert "cannot be opened" in me.text
    me.set(LOW, 400)
    assert Path("saved/recipe.toml").read_text(encoding="utf-8") == "steps = ["


def test_work_goes_on_where_it_cannot_be_saved(ds, user):
    Path("taken").touch()
    me = user(plr.widgets.FilterPanel(ds, "YoY2", settings="taken/inside"))
    me.set(LOW, 300)
    assert "Your work is not saved. Cannot make the folder" in me.text
    assert me.frame.result


def test_a_plant_is_removed_from_the_menu_and_its_folder_stays(edited, user, other_export):
    bench, me = edited(settings="saved")
    me.upload({"other.csv": other_export})
    me.press("Remove this plant from the menu")
    assert [label for label, _ in me.control("Plant").options] == ["my plant.csv"]
    assert len(user(plr.Workbench(recipe="YoY2", settings="saved")).control("Plant").options) == 1
    me.press("Put it back")
    assert bench.state.project.name == "other.csv"
    for _ in range(2):
        me.press("Remove this plant from the menu")
    assert bench.data is None
    me.set("Upload data: path", "saved")
    assert (bench.site.capacity_kw, bench.recipe["irradiance"].low) == (100, 350)


def test_one_file_opens_as_two_plants(user, table):
    me = user(plr.Workbench(recipe="YoY2", settings="saved"))
    me.upload({"roofs.csv": table.assign(xq=table.power / 2).to_csv().encode()})
    me.drag("2016-01-01", "2016-01-31")
    me.press("Open these data as a second plant")
    me.give("xq", role="power")
    me.give("power", role="")
    again = user(plr.Workbench(recipe="YoY2", settings="saved"))
    for name, share, periods in (("roofs.csv", 1, 1), ("roofs.csv (2)", 0.5, 0)):
        again.switch_to(name)
        assert float(again.frame.data.power.sum()) == pytest.approx(share * table.power.sum())
        assert len(again.frame.state.facts.periods) == periods
