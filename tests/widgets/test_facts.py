"""What is known of a plant outlasts any choice of method."""

import pandas as pd
import pytest

import plr_notebook as plr
from plr_notebook.core.span import Span
from plr_notebook.widgets.project import Project

LOG = {"log.csv": b"Date,Work\n13.05.2016,Modules washed\n"}
AUTO = plr.Recipe.named("auto")
JANUARY, MAY = (plr.steps.Exclude(periods=[(f"2016-{month}-01", f"2016-{month}-28")]) for month in ("01", "05"))


@pytest.fixture
def told(daily, user):
    """A user who has uploaded a log, stated an outage and excluded a month."""
    me = user(plr.Workbench(daily, settings="saved"))
    me.upload(LOG, "Upload maintenance log")
    me.state_event(kind="outage", start="2017-03-01", end="2017-04-30")
    me.drag("2016-01-01", "2016-01-27")
    return me


def test_facts_outlast_the_menu_reset_and_a_cell(told):
    bench, facts, rate = told.frame, told.frame.state.facts, told.frame.result.plr
    by_hand = AUTO.with_log(pd.DataFrame({"Date": ["13.05.2016"], "Work": ["Modules washed"]})).add(JANUARY)
    assert rate == plr.analyze(bench.data, by_hand.state("outage", "2017-03-01", "2017-05-01")).plr
    assert told.control("Recipe").value == "auto"
    for name in ("piecewise", "YoY2", "auto"):
        told.set("Recipe", name)
        assert (bench.state.facts, bench.recipe["exclude"]) == (facts, JANUARY)
        assert ("Not used: this recipe runs no audit" in told.text) == (name != "auto")
    told.set("Irradiance: Low", 300)
    told.press("Remove Audit")
    told.press("Reset")
    for recipe in ("STL1", AUTO.change("irradiance", low=400), AUTO):
        bench.recipe = recipe
    assert (bench.state.facts, bench.result.plr) == (facts, rate)


def test_events_outlast_a_restart_under_a_recipe_without_an_audit(told, daily, user):
    told.set("Recipe", "YoY2")
    again = user(plr.Workbench(daily.copy(), settings="saved"))
    again.set("Recipe", "auto")
    assert again.frame.state.facts == told.frame.state.facts
    assert len(again.frame.recipe["audit"].stated) == 2


def test_an_edit_of_the_recipe_in_a_cell_can_remove_facts_and_says_so(told):
    told.frame.recipe = told.frame.recipe.without("exclude")
    assert (told.frame.state.facts.periods, len(told.frame.state.facts.stated)) == ((), 2)
    assert "Undo brings them back" in told.text


def test_an_audit_that_is_chosen_again_brings_back_no_removed_event(told):
    told.control("Audit", kind=type(told.control("Recipe"))).value = ""
    told.press("Remove log.csv")
    told.control("Audit", kind=type(told.control("Recipe"))).value = "audit"
    assert [event.kind for event in told.frame.recipe["audit"].stated] == ["outage"]


def test_undo_after_a_second_log_brings_back_the_first_with_its_name(told):
    first = told.frame.state.facts
    told.upload({"new.csv": b"Date,Work\n14.06.2017,Modules washed\n"}, "Upload maintenance log")
    told.press("Undo")
    assert told.frame.state.facts == first
    assert ("log.csv" in told.text, "new.csv" in told.text) == (True, False)


def test_a_pin_restores_its_facts_only_on_request(told):
    pinned = told.frame.result.plr
    told.press("Pin")
    told.drag("2017-08-01", "2017-12-31")
    told.set("Recipe", "YoY2")
    told.press("Restore")
    assert (told.control("Recipe").value, len(told.frame.state.facts.periods)) == ("auto", 2)
    assert "with other excluded periods" in told.text
    told.press("Go back to those too")
    assert told.frame.result.plr == pinned


@pytest.mark.parametrize(
    "recipe",
    [
        AUTO.add(JANUARY).state("cleaning", "2016-05-13"),
        plr.Recipe([JANUARY, plr.steps.RatioIQR(), MAY.replace(enabled=False), plr.steps.Irradiance(), MAY], "mine"),
    ],
)
def test_a_recipe_is_parted_and_joined_without_a_change(recipe):
    project = Project.fresh(None, plr.Site(), recipe)
    assert (project.recipe, project.recipe.name) == (recipe, recipe.name)
    assert "2016" not in project.method.to_toml()


def test_an_outage_of_one_day_and_one_without_an_end(daily, user):
    me = user(plr.widgets.FindingsPanel(daily))
    me.state_event(kind="outage", start="2016-03-01", end="2016-03-01")
    assert "Outage, 1 March 2016\n" in me.text
    me.state_event(kind="outage", start="2017-03-01")
    assert "this lasts to the end of the record" in me.text
    assert len(me.frame.state.facts.stated) == 1
    me.press("Add it so")
    ends = [event.end for event in me.frame.state.facts.stated]
    assert ends == [Span(end="2016-03-02").end, None]


def test_a_log_of_9900_rows_gives_a_recipe_that_loads():
    work = "Modules washed on the east roof by the contractor, who also looked at the fence and the gate. " * 2
    days = pd.date_range("1995-01-01", periods=9900)
    recipe = AUTO.change(
        "audit", stated=[{"kind": "cleaning", "start": day, "note": work, "logged": True} for day in days]
    )
    assert recipe.save("recipe.toml").stat().st_size > 2 << 20
    assert plr.Recipe.load("recipe.toml") == recipe
    with pytest.raises(plr.PLRError, match="too large to open again"):
        AUTO.state("note", note="x" * 3_000_000).save("recipe.toml")


def test_ensdorfs_caution_clears_when_its_advice_is_followed(shared, user):
    me = user(plr.Workbench(shared / "data/ensdorf/data.csv", site=shared / "data/ensdorf/site.toml"))
    assert any("frozen" in caution for caution in me.frame.result.cautions)
    me.drag("2026-05-19", f"{me.frame.data.indexes['time'][-1]:%Y-%m-%d}")
    assert not any("frozen" in caution for caution in me.frame.result.cautions)
