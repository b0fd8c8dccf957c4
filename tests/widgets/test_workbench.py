import base64
import io
import json
from types import SimpleNamespace

import numpy as np
import PIL.Image
import pytest

import plr_notebook as plr
from plr_notebook.analysis.runner import Runner
from plr_notebook.widgets import summary
from plr_notebook.widgets.wording import step_title

LOW = "Irradiance: Low"
STEP_PANELS = ["Overview", "Load", "Explore", "Findings", "Filter", "Metric", "Decompose", "Trend", "Share"]


def test_result_follows_a_slider_to_the_last_digit(ds, user):
    bench = plr.Workbench(ds)
    assert bench.recipe == plr.Recipe.named("auto")
    before = bench.result.plr
    user(bench).set(LOW, 500)
    assert bench.recipe["irradiance"].low == 500
    assert before != bench.result.plr == plr.analyze(ds, plr.Recipe.named("auto").change("irradiance", low=500)).plr
    assert f"{bench.result.plr:+.2f} %/year".replace("-", "−") in user(bench).text


def test_undo_and_reset_move_the_controls_back(ds, user):
    bench = plr.Workbench(ds, "YoY2")
    me, first = user(bench), bench.result.plr
    for low in (300, 400):
        me.set(LOW, low)
    me.press("Undo")
    assert me.control(LOW).value == bench.recipe["irradiance"].low == 300
    me.press("Reset")
    assert (bench.recipe.name, bench.result.plr) == ("YoY2", first)
    me.press("Undo")
    assert me.control(LOW).value == 300


def test_steps_are_added_switched_off_and_removed(ds, user):
    bench = plr.Workbench(ds, "YoY2")
    me, first = user(bench), bench.result.plr
    me.set("Add a filter", "ratio_iqr")
    assert "ratio_iqr" in list(bench.result.ledger.step)
    me.set("Ratio IQR", False)
    assert not bench.recipe["ratio_iqr"].enabled
    assert bench.result.plr == first
    me.press("Remove Ratio IQR")
    assert bench.recipe == plr.Recipe.named("YoY2")


def test_named_recipe_method_segments_and_level(ds, user):
    bench = plr.Workbench(ds, "YoY2")
    me = user(bench)
    me.set("Recipe", "STL1")
    assert bench.result.plr == plr.analyze(ds, "STL1").plr
    me.set("Decomposition", "")
    me.set("Trend", "piecewise")
    me.set("Piecewise: Segments", 2)
    me.set("Confidence level", 0.68)
    assert (len(bench.result.segments), bench.result.level) == (2, 0.68)
    assert plr.analyze(ds, bench.recipe).interval == bench.result.interval
    me.set("Trend", "least_squares")
    me.set("Trend", "piecewise")
    assert bench.recipe["piecewise"].segments == 2


@pytest.mark.parametrize("recipe", ["YoY2", "STL1"])
def test_a_method_chosen_on_screen_takes_out_the_seasons(ds, user, recipe):
    seasonal = plr.Recipe.named(recipe).add(plr.steps.PerformanceRatio(period="month"))
    bench = plr.Workbench(ds, seasonal)
    user(bench).set("Trend", "least_squares")
    user(bench).set("Decomposition", "")
    without = plr.analyze(ds, bench.recipe.change("least_squares", harmonics=0))
    assert bench.result.fit.estimate.half_width < without.fit.estimate.half_width / 2


def test_unticking_the_decomposition_takes_out_the_seasons_until_it_is_ticked_again(ds, user):
    me = user(plr.widgets.DecomposePanel(ds, "STL1"))
    me.set("STL", False)
    assert me.frame.recipe.active("trend")[0].harmonics > 0
    me.set("STL", True)
    assert me.frame.recipe == plr.Recipe.named("STL1")


def test_a_pin_names_its_methods_and_those_chosen_since(ds, user):
    me = user(plr.widgets.TrendPanel(ds, "YoY2"))
    me.press("Pin")
    me.set("Recipe", "STL1")
    then, now = me.text.partition("Pin 1")[2].partition("\n")[0].split("Now")
    for name, words in (("YoY2", then), ("STL1", now)):
        chosen = [step for step in plr.Recipe.named(name) if step.stage in ("metric", "decompose", "trend")]
        assert all(step_title(step.name) in words for step in chosen)


@pytest.mark.parametrize("data", ["ds", "daily"])
def test_explore_marks_the_excluded_periods(data, request, user):
    me = user(plr.widgets.ExplorePanel(request.getfixturevalue(data), "YoY2"))
    me.drag("2016-03-01", "2016-05-31")
    (band,) = json.loads(me.charts[0])["tables"]["excluded"]
    assert (band["words"], band["end"] - band["start"]) == ("1 March 2016 to 31 May 2016", 92 * 86_400_000)
    assert me.frame._repr_mimebundle_()["image/png"]


def test_the_health_chart_names_channels_in_words(ds):
    channels = set(plr.charts.health.drawing(plr.analyze(ds)).frames["periods"]["channel"])
    assert {"Power", "Plane-of-array irradiance"} <= channels
    assert not any("_" in name for name in channels)


@pytest.mark.parametrize(
    ("rate", "interval", "words"),
    [
        (-0.7, (-0.9, -0.5), "That is usual"),
        (-2, (-2.5, -1.5), "faster"),
        (-0.1, (-0.3, 0.1), "better"),
        (1, (0.5, 1.5), "gain"),
    ],
)
def test_the_rate_is_set_against_published_medians(rate, interval, words):
    assert words in summary.against_the_usual(SimpleNamespace(plr=rate, interval=interval))


def test_it_opens_on_the_verdict(ds, user):
    gaining = ds.assign(power=ds.power * np.linspace(0.7, 1, ds.sizes["time"]))
    bench = plr.Workbench(gaining)
    me = user(bench.panels["Overview"])
    assert (bench.shown, bench.result.verdict) == ("Overview", "unreliable")
    assert "no loss rate that can be trusted" in me.text
    assert "usual for PV" not in me.text
    assert all(me.charts)
    me.press("All findings")
    assert bench.shown == "Findings"


def test_menus_use_the_names_of_the_papers(ds, user):
    menu = user(plr.widgets.MetricPanel(ds, "YoY2")).control("Metric")
    assert {"XbX", "XbX+UTC", "6K", "PVUSA"} <= {label for label, _ in menu.options}


def test_piecewise_says_when_it_finds_no_break(ds, user):
    me = user(plr.widgets.TrendPanel(ds, "piecewise"))
    assert "No change point was found" in me.text
    me.set("Piecewise: Segments", 2)
    assert "No change point was found" not in me.text


def test_period_carries_over_to_another_metric(ds, user):
    bench = plr.Workbench(ds, [plr.steps.PerformanceRatio(period="week"), plr.steps.LeastSquares()])
    user(bench).set("Metric", "pr_tcorr")
    assert bench.recipe["pr_tcorr"].period == "week"


@pytest.mark.parametrize(
    ("label", "value", "reason"),
    [("Power range: Low", 1, "removed all"), ("Irradiance: High", 100, "must be below high")],
)
def test_impossible_setting_shows_its_reason_and_the_panel_goes_on(ds, user, label, value, reason):
    steps = plr.steps
    bench = plr.Workbench(ds, [steps.Irradiance(high=600), steps.PowerRange(), steps.Performance(), steps.YearOnYear()])
    me, first = user(bench), bench.result.plr
    usual = me.control(label).value
    me.set(label, value)
    assert bench.result is None
    assert reason in bench.refusal
    assert reason in me.text
    for title in bench.panels:
        bench.show(title)
    me.set(label, usual)
    assert bench.result.plr == first
    assert reason not in me.text


def test_an_invalid_value_waits_for_its_partner(ds, user):
    bench = plr.Workbench(ds, "YoY2")
    user(bench).set("Irradiance: High", 150)
    user(bench).set(LOW, 50)
    assert (bench.recipe["irradiance"].low, bench.recipe["irradiance"].high) == (50, 150)


def test_pins_and_rates_tried(ds, user):
    bench = plr.Workbench(ds, "YoY2")
    me, rates = user(bench), [bench.result.plr]
    me.press("Pin")
    for low in (700, 400, 700):
        me.set(LOW, low)
        rates.append(bench.result.plr)
    text = me.text.replace("−", "-")
    assert f"{min(rates):+.2f} to {max(rates):+.2f}%/year, 3 settings" in text
    assert f"Pin 1: {rates[0]:+.2f}" in text
    assert f"Now {rates[-1] - rates[0]:+z.2f} %/year from it, with Irradiance low 700" in text
    me.press("Restore")
    assert bench.result.plr == rates[0]


def test_a_drag_excludes_whole_days(ds, user):
    panel = plr.widgets.MetricPanel(ds, "YoY2")
    view = user(panel).all(plr.widgets.browser.ChartView)[0]
    for period in (["2016-03-01T14:00:00", "2016-05-31T09:00:00"], ["2017-01-01T01:00:00", "2017-01-01T02:00:00"]):
        view._handle_custom_msg({"period": period}, [])
    periods = [("2016-03-01", "2016-06-01"), ("2017-01-01", "2017-01-02")]
    assert panel.recipe["exclude"] == plr.steps.Exclude(periods=periods)
    assert panel.result.series.sel(time=slice("2016-03-01", "2016-05-31")).isnull().all()


def test_an_audit_setting_discards_the_decisions_of_a_replay(ds, user):
    panel = plr.widgets.FindingsPanel(ds, plr.analyze(ds).recipe)
    user(panel).set("Audit: Skip", ("snow",))
    assert panel.recipe["audit"] == plr.steps.Audit(skip=("snow",))


def test_panels_share_by_dataset_and_workbenches_do_not(ds, user):
    filters, trend = plr.widgets.FilterPanel(ds, "YoY2"), plr.widgets.TrendPanel(ds)
    drawn = user(trend).charts
    user(filters).set(LOW, 500)
    assert trend.result is filters.result
    assert user(trend).charts != drawn
    first, second = plr.Workbench(ds), plr.Workbench(ds, "YoY2")
    assert first.result is filters.result
    assert second.recipe == plr.Recipe.named("YoY2") != first.recipe
    assert plr.widgets.MetricPanel(first).state is plr.widgets.MetricPanel(first.data).state is first.state


def test_only_what_is_seen_is_redrawn(ds, user):
    bench = plr.Workbench(ds, "YoY2")
    bench.show("Trend")
    bench.show("Filter")
    filters, trend = (user(bench.panels[title]) for title in ("Filter", "Trend"))
    old_filters, old_trend = filters.charts, trend.charts
    filters.set(LOW, 500)
    assert (filters.charts != old_filters, trend.charts == old_trend) == (True, True)
    bench.surface.in_view = False
    bench.show("Trend")
    assert trend.charts == old_trend
    bench.surface.in_view = True
    assert trend.charts != old_trend


def test_only_later_stages_are_recomputed(ds, user, monkeypatch):
    def noting(act):
        return lambda step, *args: ran.append(step.name) or act(step, *args)

    bench, ran = plr.Workbench(ds), []
    monkeypatch.setattr(plr.steps.Audit, "screen", noting(plr.steps.Audit.screen))
    monkeypatch.setattr(plr.steps.Irradiance, "apply", noting(plr.steps.Irradiance.apply))
    user(bench).set("Trend", "least_squares")
    assert ran == []
    user(bench).set(LOW, 300)
    assert set(ran) == {"irradiance"}


def test_progress_shows_while_it_computes(ds, user, monkeypatch):
    bench, seen, run = plr.Workbench(ds, "YoY2"), [], Runner.run
    monkeypatch.setattr(Runner, "run", lambda *args: seen.append(user(bench).text) or run(*args))
    user(bench).set(LOW, 300)
    assert "Recomputing…" in seen[0]
    assert "Recomputing…" not in user(bench).text


def test_a_short_record_can_still_be_explored(ds, user):
    bench = plr.Workbench(ds.isel(time=slice(0, 9000)), "YoY2")
    bench.show("Explore")
    assert "too short" in bench.refusal
    assert "F" in user(bench).text.partition("Data grade ")[2][:4]


@pytest.mark.parametrize("title", STEP_PANELS)
@pytest.mark.parametrize("has_data", [True, False])
def test_each_panel_stands_alone_and_has_a_picture(ds, title, has_data):
    panel = getattr(plr.widgets, f"{title}Panel")(ds if has_data else None, "STL1")
    picture = PIL.Image.open(io.BytesIO(base64.b64decode(panel._repr_mimebundle_()["image/png"])))
    assert picture.height > (250 if has_data else 30)


def test_without_data_it_starts_at_load_and_every_tab_opens(user):
    bench = plr.Workbench()
    assert bench.shown == "Load"
    assert [title for title in bench.panels if title in STEP_PANELS] == STEP_PANELS
    for title in bench.panels:
        bench.show(title)
    assert (bench.result, bench.data) == (None, None)


def test_mistakes_in_a_cell_are_refused(ds):
    with pytest.raises(plr.PLRError, match="Expected a dataset"):
        plr.Workbench(3)
    with pytest.raises(plr.PLRError, match="Did you mean 'Trend'"):
        plr.Workbench().show("trnd")
    with pytest.raises(AttributeError, match="Did you mean 'FilterPanel'"):
        plr.widgets.FiltersPanel(ds)
