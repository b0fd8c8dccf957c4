import datetime as dt
from typing import Literal

import ipywidgets as w
import pytest

import plr_notebook as plr
from plr_notebook.core import step as registry
from plr_notebook.core.settings import Settings
from plr_notebook.core.span import Span
from plr_notebook.widgets.form import Form
from plr_notebook.widgets.slow_panel import SlowPanel
from plr_notebook.widgets.typed import parse_dates, parse_number
from plr_notebook.widgets.wording import on_screen

BUILT_IN = [kind for kind in plr.steps.available().values() if kind.is_built_in()]


class Sample(Settings):
    share: float = plr.setting(0.3, "A share.", unit="%", low=0, high=1)
    count: int = plr.setting(2, "A count.", low=1, high=9)
    mode: Literal["one", "two"] = plr.setting("one", "A choice.")
    on: bool = plr.setting(True, "A switch.")
    limit: float | None = plr.setting(None, "An optional number.", low=0, high=1e8)
    pieces: int | None = plr.setting(None, "An optional count.", low=1, high=4)


@pytest.mark.parametrize("kind", BUILT_IN, ids=lambda kind: kind.name)
def test_every_setting_of_every_step_has_a_control_that_shows_its_default(kind, user):
    form = Form(kind())
    assert "in Python" not in user(form).text
    for name, control in form.controls.items():
        shown = form.settings.replace(**{name: control.to_setting(control.widget.value)})
        assert shown == kind()
        assert kind.unit_of(name) in control.widget.description


def test_controls_follow_from_the_fields(user):
    me = user(Form(Sample()))
    slider = me.control("Sample: Share [%]", w.FloatSlider)
    assert (slider.min, slider.max, slider.step, slider.value) == (0, 1, 0.01, 0.3)
    assert "A share." in me.text
    for label, value in {"Count": 5, "Mode": "two", "On": False, "Limit": " 12.5", "Pieces": 3}.items():
        me.set(f"Sample: {label}", value)
    assert me.frame.settings == Sample(count=5, mode="two", on=False, limit=12.5, pieces=3)
    me.set("Sample: Limit", "")
    me.set("Sample: Pieces", "not set")
    assert (me.frame.settings.limit, me.frame.settings.pieces) == (None, None)


@pytest.mark.parametrize("typed", ["twelve", "-1", "nan", "1,2,3", "1,250"])
def test_bad_text_stays_with_its_reason_and_other_fields_are_kept(typed, user):
    changes, errors = [], []
    me = user(Form(Sample(), changes.append, errors.append))
    me.set("Sample: Limit", typed)
    me.set("Sample: Count", 5)
    assert not changes
    assert typed in errors[0]
    assert (me.control("Sample: Limit").value, list(me.frame.problems)) == (typed, ["limit"])
    me.set("Sample: Limit", "0,25")
    assert changes == [Sample(limit=0.25, count=5)]


@pytest.mark.parametrize(
    ("typed", "number"),
    [("48,1", 48.1), ("−0,004", -0.004), ("0,250", 0.25), ("1.234,5", 1234.5), ("1,234.5", 1234.5), ("1 200", 1200)],
)
def test_numbers_as_people_type_them(typed, number):
    assert parse_number(typed) == number


def test_a_number_may_carry_its_own_unit_and_no_other(user):
    form = Form(plr.Site(), sliders=False)
    user(form).set("Site: Capacity", "4,2 kWp")
    user(form).set("Site: Tilt", "30°")
    user(form).set("Site: AC limit", "4 MW")
    assert (form.settings, list(form.problems)) == (plr.Site(capacity_kw=4.2, tilt=30), ["ac_limit_kw"])


def test_the_limits_settle_a_comma_before_three_digits():
    assert parse_number("48,137", -90, 90) == 48.137


def test_lists_of_dates_as_people_type_them():
    dates = parse_dates("01.02.2017, 2018-03-04 2019-05-06; 7. 8. 2020, May 9, 2021")
    assert [*map(str, dates)] == ["2017-02-01", "2018-03-04", "2019-05-06", "2020-08-07", "2021-05-09"]


def test_a_date_is_read_day_first_echoed_in_words_and_can_be_picked(user):
    me = user(Form(Span()))
    me.set("Span: Start", "01.02.2017")
    assert "1 February 2017" in me.text
    me.set("Span: End", "10/02/2017")
    assert "10 February 2017 or 2 October 2017" in me.text
    me.all(w.DatePicker)[1].value = dt.date(2017, 2, 10)
    assert me.frame.settings == Span(start="2017-02-01", end="2017-02-11")  # the last day is included


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ("Name the production with columns={'power': ...} or {'energy': ...}, and check it.", "role menus"),
        ("Name the one with columns={'power': 'A'}, or those to add up with columns={'power': [...]}.", "or all those"),
        ("Name its column with columns={'ghi': ...} or under [columns] in the site file.", "role menus"),
        ("State it: reading={'date_order': 'day_first'} or {'date_order': 'month_first'}.", "Use “Date order”"),
        ("To overrule this, state units={'power': 'W'}.", "use the unit menu"),
        ("State the zone of the stamps with timezone=...", "“Timezone” under Load."),
        ("The data have only power, inverter_power and ghi.", "each inverter and global horizontal irradiance"),
        ("Add one, such as plr.steps.PerformanceRatio().", "“Performance ratio”"),
    ],
)
def test_messages_name_controls_and_no_python(message, words):
    assert words in on_screen(message)
    assert not set("={[") & set(on_screen(message))


def test_a_period_joins_its_list_only_when_added(user):
    me = user(Form(plr.steps.Exclude()))
    me.press("New")
    me.set("Span: Start", "2020-05-01")
    me.set("Span: End", "2020-06-01 12:00")
    assert me.frame.settings.periods == ()
    me.press("Add")
    assert me.frame.settings == plr.steps.Exclude(periods=[("2020-05-01", "2020-06-01 12:00")])
    me.press("✕")
    assert me.frame.settings.periods == ()


def test_a_users_own_step_gets_controls_and_its_bug_is_shown(ds, user, monkeypatch):
    monkeypatch.setattr(registry, "_REGISTRY", registry.registered_steps())
    panel = plr.widgets.FilterPanel(ds, "YoY2")

    class Calm(plr.Step):
        """Keep calm weather."""

        most: int = plr.setting(3, "The strongest wind.", unit="m/s", low=0, high=10)

        def apply(self, ds):
            return ds.wind_speed < 9 / (9 / self.most)

    panel.refresh()
    me = user(panel)
    me.set("Add a filter", "calm")
    assert panel.result.plr == plr.analyze(ds, plr.Recipe.named("YoY2").add(Calm())).plr
    me.set("Calm: Most", 0)
    assert "ZeroDivisionError" in me.text
    me.press("Undo")
    assert panel.result


class Counting(SlowPanel):
    title = "Counting"
    options = Sample

    def compute(self, options, progress):
        if not options.on:
            raise plr.PLRError("It is switched off.")
        progress(1, 2)
        return options.count * self.state.require_result().plr

    def present(self, outcome):
        return [f"<{outcome}>"]


def test_a_slow_panel_waits_for_its_button_and_says_when_it_is_out_of_date(ds, user):
    panel = Counting(ds, "YoY2")
    me = user(panel)
    assert panel.outcome is None
    assert panel.run(count=3).outcome == 3 * panel.result.plr
    assert f"<{panel.outcome}>" in me.text
    assert "Press Run again" not in me.text
    panel.recipe = "STL1"
    assert "Press Run again" in me.text
    assert "<" not in me.text
    assert "It is switched off." in user(panel.run(on=False)).text
