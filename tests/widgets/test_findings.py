import pandas as pd
import pytest

import plr_notebook as plr
from plr_notebook.charts.repairs import finding_timeline, repair
from plr_notebook.core.finding import Finding, Repair
from plr_notebook.simulation import StringsDown


@pytest.fixture(scope="module")
def stepped():
    return plr.simulate(years=4, step="1h", faults=[StringsDown(share=0.15, start=2)])


def test_a_double_click_overrules_one_finding_and_accepting_restores_the_rate(stepped, user):
    panel = plr.widgets.FindingsPanel(stepped.copy())
    first = panel.result.plr
    panel.pick([finding.kind for finding in panel.result.findings].index("power_step"))
    for _ in range(2):
        panel._overrule.click()
    assert panel.result.plr < first - 2  # a 15 % step in the middle of four years tilts a line by over 5 %/year
    assert (panel.finding.kind, panel.finding.status) == ("power_step", "overruled")
    assert len(panel.recipe["audit"].overruled) == 1
    user(panel).press("Accept")
    assert panel.result.plr == first


def test_the_data_before_and_after_a_repair(ds):
    late = ds.indexes["time"] >= "2016-07-01"
    drifted = ds.assign(poa_global=ds.poa_global.where(~late, 0.8 * ds.poa_global))
    result = plr.analyze(drifted, plr.Recipe.named("auto").state("sensor_step", "2016-07-01", size=-20))
    (finding,) = (finding for finding in result.findings if finding.status == "stated")
    points = repair.drawing(result, finding).frames["points"]
    after_step = points[points.time > 1000 * (finding.start.timestamp() + 86400)].groupby("state").value.median()
    assert after_step["After the audit"] / after_step["As read"] == pytest.approx(0.8, abs=0.02)


def test_the_timeline_marks_the_days_of_a_finding_and_not_the_years_between(ds):
    result = plr.analyze(ds, "YoY2")
    days = pd.to_datetime(["2015-02-01", "2015-03-01", "2017-02-01", "2017-03-01"])
    snow = Finding(
        "snow", days[0], days[3], 56, "days", "", "", repair=Repair(periods=(tuple(days[:2]), tuple(days[2:])))
    )
    bars = finding_timeline.drawing(result, [snow]).frames["bars"]
    assert (bars.end - bars.time).tolist() == [28 * 86_400_000] * 2


def test_an_event_has_a_menu_of_channels_and_says_when_it_cannot_be_used(ds, user):
    me = user(plr.widgets.FindingsPanel(ds))
    me.state_event(kind="power_step")
    assert "needs its date" in me.text
    assert "poa_global" in dict(me.control("Event: Channel").options).values()
    me.set("Event: Start", "01.02.2030")
    me.press("Add")
    assert "1 February 2030" in me.text
    assert "Not used: it lies outside the record" in me.text


def test_a_maintenance_log_becomes_events_and_can_be_removed(ds, user):
    me = user(plr.widgets.FindingsPanel(ds))
    me.upload({"log.csv": b"Date,Work\n13.05.2016,Modules washed\n"}, "Upload maintenance log")
    (event,) = me.frame.recipe["audit"].stated
    assert (event.kind, f"{event.start:%F}") == ("cleaning", "2016-05-13")
    me.upload({"notes.csv": b"Work\nNothing\n"}, "Upload maintenance log")
    assert "notes.csv holds dates" in me.text
    me.press("Remove log.csv")
    assert me.frame.recipe["audit"].stated == ()
