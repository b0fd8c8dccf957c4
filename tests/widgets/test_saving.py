"""What is saved is what was on screen: after a kill, beside a second workbench, or from an old release."""

import itertools
import shutil
from pathlib import Path

import pytest

import plr_notebook as plr
from plr_notebook.core import step as registry
from plr_notebook.widgets import saved
from plr_notebook.widgets.project import Project
from plr_notebook.widgets.source import PlantData, Upload

LOW = "Irradiance: Low"
FIXTURES = Path(__file__).parents[1] / "fixtures"
EXCLUDE = plr.steps.Exclude(periods=[("2016-01-01", "2016-02-01")])
EDITS = {
    "auto": plr.Recipe.named("auto").change("irradiance", low=300),
    "yoy": plr.Recipe.named("YoY2").add(EXCLUDE),
}


class Killed(BaseException):
    pass


def test_a_kill_at_any_point_of_a_save_leaves_the_old_project_or_the_new(monkeypatch):
    def project(number):
        recipe = plr.Recipe.named("YoY2").change("irradiance", low=100 * number)
        return Project.fresh(PlantData((Upload("data.csv", b"%d" % number),)), plr.Site(tilt=number), recipe)

    def dying(act, calls, last):
        def instead(*args, **kwargs):
            if next(calls) >= last:  # a dead program does not tidy up either
                raise Killed
            return act(*args, **kwargs)

        return instead

    found = []
    for last in itertools.count():
        folder, calls = Path(f"folder{last}"), itertools.count()
        saved.save(folder, project(1))
        try:
            with monkeypatch.context() as patch:
                for name in ("write_bytes", "replace", "rename", "unlink", "rmdir"):
                    patch.setattr(Path, name, dying(getattr(Path, name), calls, last))
                patch.setattr(shutil, "rmtree", dying(shutil.rmtree, calls, last))
                saved.save(folder, project(2), before=project(1))
            break
        except Killed:
            left = saved.restore(folder)
        (number,) = {left.site.tilt, left.recipe["irradiance"].low / 100, left.start["irradiance"].low / 100}
        assert left.files == project(int(number)).files
        found.append(number)
        saved.save(folder, left.with_site(plr.Site(tilt=3)), before=left)
        assert (plr.Site.load(folder / "site.toml").tilt, plr.Recipe.load(folder / "recipe.toml")) == (3, left.recipe)
    assert found == sorted(found)
    assert set(found) == {1, 2}


def test_two_workbenches_on_one_folder_keep_both(daily, user):
    first = user(plr.Workbench(daily, settings="saved"))
    first.set(LOW, 300)
    second = user(plr.Workbench(daily.copy(), settings="saved"))
    first.state_event(kind="note", note="Seen by the first")
    first.press("Pin")
    second.set("Site: Tilt", "12")
    second.press("Apply")
    assert "That version stays there, and the one on this screen is saved in saved-2" in second.text
    first.set(LOW, 400)
    for me, folder in ((first, "saved"), (second, "saved-2")):
        stored, shown = saved.restore(Path(folder)), me.frame.state.project
        assert (stored.facts, stored.method, stored.pins) == (shown.facts, shown.method, shown.pins)
    second.switch_to(f"{first.frame.site.name} (saved)")
    assert second.frame.result.plr == first.frame.result.plr
    assert len(user(plr.Workbench(daily.copy(), settings="saved")).control("Plant").options) == 2


def test_an_edit_of_the_saved_site_file_counts(daily, user):
    user(plr.widgets.FilterPanel(daily, settings="saved")).set(LOW, 300)
    plr.Site.load("saved/site.toml").replace(tilt=12).save("saved/site.toml")
    assert plr.widgets.FilterPanel(daily.copy(), settings="saved").site.tilt == 12


@pytest.fixture
def worked(daily, user):
    """A template's panel on the first three years, with an excluded month and a moved slider."""
    me = user(plr.widgets.FilterPanel(daily.sel(time=slice("2017")), settings="saved"))
    me.drag("2016-01-01", "2016-01-31")
    me.set(LOW, 300)
    return me.frame


def test_a_refreshed_export_keeps_the_saved_work(worked, daily):
    for _ in range(2):
        panel = plr.widgets.FilterPanel(daily.copy(), settings="saved")
        assert (panel.recipe, panel.data.sizes["time"]) == (worked.recipe, daily.sizes["time"])
    assert not Path("saved-2").exists()
    assert plr.Workbench(settings="saved").result.plr == panel.result.plr


def test_another_recipe_in_the_cell_keeps_the_facts(worked, daily):
    panel = plr.widgets.FilterPanel(daily, "YoY2", settings="saved")
    assert (panel.state.project.method, panel.recipe["exclude"]) == (plr.Recipe.named("YoY2"), EXCLUDE)
    assert plr.Recipe.load("saved/recipe.toml") == worked.recipe
    assert plr.widgets.FilterPanel(daily.copy(), settings="saved").recipe == worked.recipe  # the first cell again


def test_data_that_do_not_agree_get_the_saved_work_only_on_request(worked, daily, user):
    me = user(plr.widgets.FilterPanel(daily.assign(power=0.9 * daily.power), settings="saved"))
    assert (me.frame.recipe, "The work in saved was done on other data" in me.text) == (plr.Recipe.named("auto"), True)
    me.press("It is the same plant")
    assert (me.frame.recipe, me.frame.data.sizes["time"]) == (worked.recipe, daily.sizes["time"])


def test_a_project_waits_for_a_step_that_a_later_cell_defines(ds, user, monkeypatch):
    def define():
        class Warm(plr.Step):
            coldest: float = plr.setting(5.0, "The lowest temperature.", low=-20, high=30)

            def apply(self, ds):
                return ds.temp_module > self.coldest

        return Warm

    built_in = registry.registered_steps()
    monkeypatch.setattr(registry, "_REGISTRY", dict(built_in))
    first = user(plr.widgets.FilterPanel(ds, "YoY2", settings="saved"))
    first.frame.recipe = first.frame.recipe.add(define()(coldest=20))
    first.press("Pin")

    monkeypatch.setattr(registry, "_REGISTRY", dict(built_in))
    me = user(plr.widgets.FilterPanel(ds.copy(), "YoY2", settings="saved"))
    assert "waits for your own step 'warm'" in me.frame.refusal
    me.set(LOW, 300)
    warm = define()
    me.frame.refresh()
    expected = plr.Recipe.named("YoY2").change("irradiance", low=300).add(warm(coldest=20))
    assert me.frame.recipe == plr.Recipe.load("saved/recipe.toml") == expected
    me.press("Restore")
    assert (me.frame.result.plr, Path("saved-2").exists()) == (first.frame.result.plr, False)


def test_a_string_under_inputs_is_named(user):
    note = Path(shutil.copytree(FIXTURES / "workbench_v2", "saved")) / "workbench.toml"
    note.write_text(note.read_text("utf-8").replace("[inputs.Lifetime]\nprice", "[inputs]\nLifetime = 'x'\n#"), "utf-8")
    assert "Lifetime under [inputs] must be a table" in user(plr.Workbench(settings="saved")).text


def test_version_1_opens_and_a_later_one_is_refused():
    note = Path(shutil.copytree(FIXTURES / "workbench_v1", "saved")) / "workbench.toml"
    stored = note.read_text(encoding="utf-8")
    panel = plr.widgets.LoadPanel(settings="saved")
    assert (panel.site.name, panel.result.recipe["irradiance"].low) == ("Digital plant: healthy", 350)
    assert note.read_text(encoding="utf-8") == stored
    note.write_text(stored.replace("version = 1", "version = 99"), encoding="utf-8")
    with pytest.raises(plr.PLRError, match="Upgrade"):
        plr.widgets.LoadPanel(settings="saved")


@pytest.mark.parametrize(("data", "samples"), [("cell", 95_236), ("upload", 60)])
def test_what_the_released_quick_start_saved_comes_back_in_the_same_cell(data, samples):
    shutil.copytree(FIXTURES / f"workbench_v1_{data}", "saved")
    panel = plr.widgets.LoadPanel(plr.example(), "auto", settings="saved")
    assert (panel.result.recipe["irradiance"].low, panel.data.sizes["time"]) == (350, samples)


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("version", [1, 2])
def test_what_a_cell_with_its_own_recipe_saved_comes_back(version, edit, user):
    shutil.copytree(FIXTURES / f"workbench_v{version}_edited_{edit}", "saved")
    shutil.copy(FIXTURES / "workbench_v2/uploads/monthly.csv", ".")
    me = user(plr.widgets.FilterPanel("monthly.csv", EDITS[edit], settings="saved"))
    assert (me.frame.recipe, me.control(LOW).value) == (plr.Recipe.load("saved/recipe.toml"), 350)
    me.set(LOW, 400)
    assert plr.widgets.FilterPanel("monthly.csv", EDITS[edit], settings="saved").recipe["irradiance"].low == 400


def test_version_1_of_another_cell_is_offered(daily, user):
    shutil.copytree(FIXTURES / "workbench_v1_edited_yoy", "saved")
    me = user(plr.widgets.FilterPanel(daily, settings="saved"))
    me.press("It is the same plant")
    assert (me.frame.recipe["exclude"], me.control(LOW).value) == (EXCLUDE, 350)
    assert plr.Workbench(settings="saved").data.sizes["time"] == daily.sizes["time"]


def test_version_2_opens():
    shutil.copytree(FIXTURES / "workbench_v2", "saved")
    bench = plr.Workbench(settings="saved")
    project = bench.state.project
    assert (project.name, project.start.name, project.studies) == ("Monthly roof", "auto", ("Lifetime",))
    assert (len(project.pins), bench.panels["Lifetime"].form.settings.price) == (1, 0.25)
    assert bench.recipe["exclude"] == EXCLUDE
    assert bench.data.sizes["time"] == 60


@pytest.mark.parametrize(("folder", "typed"), [("v2_log", ""), ("v3", "48 north")])
def test_the_facts_of_versions_2_and_3_outlast_a_new_recipe_and_a_restart(folder, typed, user):
    shutil.copytree(FIXTURES / f"workbench_{folder}", "saved")
    user(plr.Workbench(settings="saved")).set("Recipe", "piecewise")
    me = user(plr.Workbench(settings="saved"))
    me.set("Recipe", "auto")
    assert [event.note for event in me.frame.recipe["audit"].stated] == ["Modules washed", "New roof next door"]
    assert (me.frame.recipe["exclude"], me.frame.state.facts.log.name) == (EXCLUDE, "log.csv")
    assert (len(me.frame.state.project.pins), me.control("Site: Latitude").value) == (1, typed)
