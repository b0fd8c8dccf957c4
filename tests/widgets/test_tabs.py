"""A tab is made when it is first needed, and is then as if it had always been there."""

import pytest

import plr_notebook as plr
from plr_notebook.widgets import browser


@pytest.fixture
def bench(daily):
    return plr.Workbench(daily, "YoY2")


def test_the_browser_gets_only_the_tab_on_show_and_a_program_finds_all(bench):
    pages = bench.children[-1]
    bench.show("Trend")
    assert list(bench.panels.made) == ["Overview", "Trend"]
    assert pages.get_state()["children"] == [f"IPY_MODEL_{bench.panels['Trend'].model_id}"]
    assert [panel.title for panel in pages.children] == list(bench.panels)


def test_a_study_is_reported_without_its_tab_having_been_opened(bench):
    bench.state.include("Outages")
    (outages,), _ = bench.state.included_studies()
    assert outages is bench.panels["Outages"].outcome


def test_a_tab_has_its_controls_while_another_spells_no_recipe(bench, user):
    bench.state.reject("Low must be under High.")
    assert user(bench.panels["Trend"]).control("Trend").label == "Year-on-year"


@pytest.mark.parametrize(("home", "bundles"), [("cache", 1), ("a file", 2)])
def test_the_charts_code_is_bundled_once_where_it_can_be_kept(home, bundles, tmp_path, monkeypatch):
    (tmp_path / "a file").touch()
    made = []
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / home))
    monkeypatch.setattr(browser.vl_convert, "javascript_bundle", lambda code: made.append(code) or "vega")
    assert [browser._vega.__wrapped__() for _ in range(2)] == [b"vega"] * 2
    assert len(made) == bundles
