"""Every real system: published rates, RdTools, and changes that should leave the rate where it is.

This is the quick part of `python -m benchmarks.real_systems`.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import plr_notebook as plr
from benchmarks.real import changes, measures
from benchmarks.real.scoring import PUBLISHED
from benchmarks.real.systems import SYSTEMS, load, madrid_array
from plr_notebook.core.dataset import site_of

LONG = [name for name in SYSTEMS if name != "rtc_nevada"]
WITH_SENSOR = [name for name in SYSTEMS if name not in ("ensdorf", "pacific")]

# Where a target is missed: the most that the rate may move [%/year], and why.
KNOWN_LIMITS = {
    ("trim", "pacific"): 0.25,  # under five years of daily energy with dull winters
    ("step", "rtc_nevada"): 0.4,  # in two and a half years, a step's size and the slope trade off
    ("step", "madrid6"): 0.21,  # one falls eight months before its sensor dies
    ("step", "madrid7"): 0.65,  # one falls in two months without irradiance
}


@pytest.fixture(scope="module")
def record(shared):
    return cache(lambda name: measures.Record(load(shared, name)))


def test_worked_example_of_the_iea_report(real_system):
    ds = real_system("eurac")
    assert plr.analyze(ds, "STL1").plr == pytest.approx(-0.90, abs=0.15)
    for recipe in ("piecewise", plr.Recipe.named("STL1").add(plr.steps.Piecewise(segments=2))):
        before, after = plr.analyze(ds, recipe).segments
        assert 2 < (after.start - before.start).days / 365.25 < 3
        assert before.plr > 0 and -1.9 < after.plr < -1.4


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["eurac", "pvdaq4"])
def test_yoy2_matches_rdtools_with_the_same_filters(real_system, name):
    import rdtools

    result = plr.analyze(real_system(name), "YoY2")
    site, frame = site_of(result.data), result.selection.ds[["power", "poa_global", "temp_module"]].to_dataframe()
    frame.index = frame.index.tz_localize("UTC").tz_convert(site.timezone)
    cell = frame.temp_module + 3 * frame.poa_global / 1000
    expected = rdtools.normalization.pvwatts_dc_power(
        frame.poa_global, 1000 * site.capacity_kw, cell, gamma_pdc=site.gamma or -0.0045
    )
    keep = rdtools.poa_filter(frame.poa_global, 200, 1200) & rdtools.tcell_filter(cell, -50, 110) & (frame.power > 0)
    daily = rdtools.aggregation_insol((frame.power / expected)[keep], frame.poa_global[keep], "D")
    assert result.plr == pytest.approx(rdtools.degradation_year_on_year(daily, uncertainty_method=None), abs=0.05)


@pytest.mark.parametrize("name", [*SYSTEMS, "madrid"])
def test_every_system_gives_a_rate_and_the_audit_adds_no_scatter(record, name):
    result, (scatter,) = record(name).result, measures.scatter(record(name))
    assert -4 < result.interval[0] < result.plr < result.interval[1] < 1 and result.verdict != "unreliable"
    assert scatter["audited"] <= scatter["plain"]
    named = result.bridge.query("kind != 'other'").effect
    other = result.plr - result.uncorrected.plr - named.sum()
    assert abs(other) < max(0.25, named.abs().sum() / 3)
    assert result.uncorrected.plr + result.bridge.effect.sum() == pytest.approx(result.plr)


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_rates(record, name):
    (published, within, widest), result = PUBLISHED[name], record(name).result
    assert result.plr == pytest.approx(published, abs=within)
    assert np.ptp(result.interval) / 2 <= widest


@pytest.mark.parametrize(
    ("kind", "channel", "start", "end"),
    [
        ("sensor_failure", "G_cell_10deg", "2020-11-01", "2024-01-01"),
        ("sensor_failure", "G_cell_5deg", "2016-01-25", "2016-03-15"),
        ("sensor_failure", "G_pyranometer", "2013-06-01", "2016-02-28"),
        ("temperature_sensor", "temp_air", "2013-02-01", "2016-03-29"),
    ],
)
def test_the_faults_of_madrid_are_dated(record, kind, channel, start, end):
    """The pyranometer also fades on some days before June 2013, and the air's offset is dated by the seasons alone."""
    result = record("madrid").result
    found = max(
        (item for item in result.findings if (item.kind, item.channel) == (kind, channel)), key=lambda item: item.size
    )
    early = 125 if channel == "G_pyranometer" else 25
    assert -early <= (found.start - pd.Timestamp(start)).days <= 7
    assert abs((found.end - pd.Timestamp(end)).days) <= (50 if channel == "temp_air" else 7)
    assert -1.6 < result.plr < -0.5 and found.message in str(result)


@pytest.mark.parametrize(("array", "sensor"), [(13, "G_cell_10deg"), (1, "G_pyranometer"), (6, "G_cell_5deg")])
def test_a_failing_sensor_of_another_plane_agrees_with_power_alone(shared, array, sensor):
    ds = madrid_array(shared, array, sensor)
    result, alone = plr.analyze(ds), plr.analyze(changes.power_alone(ds))
    assert alone.interval[0] < result.plr < alone.interval[1]
    kinds = [item.kind for item in result.findings]
    assert (kinds.count("sensor_failure"), kinds.count("clock_shift")) == (1, 1)


def test_known_faults_of_nrel3_are_named(record):
    findings = record("nrel3").result.findings
    assert {"sensor_drift", "clock_shift", "clipping", "snow"} <= {finding.kind for finding in findings}
    may = pd.Timestamp("2013-05-10")  # five weeks without output, in air of up to 28 °C
    assert [item.kind for item in findings if item.kind in ("snow", "outage") and item.start < may < item.end] == [
        "outage"
    ]
    winter = pd.Timestamp("2017-01-15")
    assert [item.size for item in findings if item.kind == "clock_shift" and item.start < winter < item.end] == [-1]


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_further_loss_shows_in_full(record, name):
    (row,) = measures.further_loss(record(name))
    assert row["error"] <= 0.1


@pytest.mark.parametrize("name", LONG)
def test_a_trim_hardly_moves_the_rate(record, name):
    whole = record(name)
    for row in (whole.moved("", changes.trimmed(whole.ds, days)) for days in (75, -30)):
        assert row["move"] <= max(row["allowed"], KNOWN_LIMITS.get(("trim", name), 0))


@pytest.mark.parametrize("name", WITH_SENSOR)
def test_a_step_is_found_and_hardly_moves_the_rate(record, name):
    rows = list(measures.steps(record(name), dates=2))
    assert rows and all(row["found"] for row in rows)
    assert max(row["move"] for row in rows) < KNOWN_LIMITS.get(("step", name), 0.2)


def test_steps_in_daily_energy_are_found(record):
    rows = pd.DataFrame(
        daily.moved("", changes.with_step(daily.ds, date, factor), date)
        for daily in (measures.Record(changes.daily_energy(record(name).ds)) for name in LONG)
        for date, factor in zip(changes.step_dates(daily.ds, 3), (0.8, 1.45, 0.67), strict=False)
    )
    assert rows.found.mean() >= 0.9 and rows.move.mean() <= 0.3


def test_a_dirty_roof_has_no_lasting_step_and_its_rate_follows_the_data(record):
    roof = record("san_diego/BSB_Library")
    assert roof.result.lasting_steps == () and "soiling" in {item.kind for item in roof.result.findings}
    assert next(measures.further_loss(roof))["error"] <= 0.1
    for changed in (changes.hourly(roof.ds), changes.trimmed(roof.ds, 35)):
        row = roof.moved("", changed)
        assert row["move"] <= row["allowed"]
    assert -1.6 < roof.result.plr < 0  # its neighbours lose about 1 %/year


@pytest.mark.parametrize(
    ("name", "rate", "set_on"),
    [
        ("busan/warehouse", -5, "2019-12-04"),
        ("san_diego/BSB_Library", -12, "2019-03-26"),
        ("san_diego/MESOM", None, ""),
    ],
)
def test_a_drifting_clock_is_named_and_is_no_shade(record, name, rate, set_on):
    """The data's README gives the warehouse's drift. The middles of the days, plotted, show the rest."""
    findings = {item.kind: item for item in record(name).result.findings}
    assert not {"shading", "clock_shift"} & set(findings)
    if rate is None:
        assert "clock_drift" not in findings
    else:
        assert findings["clock_drift"].size == pytest.approx(rate, abs=1.5)
        assert findings["clock_drift"].message.endswith(f"It was set on {set_on}.")


def test_only_the_loss_that_was_never_repaired_is_a_lasting_step(record):
    (step,) = record("san_diego/MESOM").result.lasting_steps
    assert abs((step.start - pd.Timestamp("2019-10-06")).days) <= 7 and -25 < step.size < -12
    repaired = record("san_diego/Leichtag").result
    assert repaired.lasting_steps == () and min(item.size for item in repaired.findings) < -40


def test_a_year_without_data_may_hide_a_step(record):
    """Incheon's intake is about 12 % lower after its gap."""
    result = record("incheon/intake").result
    assert result.verdict != "reliable" and result.interval[1] > -1.5


def test_hong_kongs_sensor_steps_up_and_has_not_failed_before(record):
    findings = record("hong_kong/SQ19+weather").result.findings
    step = max((item for item in findings if item.kind == "sensor_step"), key=lambda item: item.size)
    assert abs((step.start - pd.Timestamp("2023-02-15")).days) <= 3 and step.size > 40
    assert all(item.end < pd.Timestamp("2021-07") for item in findings if item.kind == "sensor_failure")


def test_a_battery_is_named_and_is_no_clock_shift(record):
    findings = {item.kind: item for item in record("incheon/lookout").result.findings}
    assert abs((findings["battery"].start - pd.Timestamp("2020-12-14")).days) <= 14 and "clock_shift" not in findings


def test_madrids_line_ends_with_its_data(record):
    result = record("madrid").result
    assert result.fit.curve.fitted.dropna("time").time[-1] == result.series.dropna("time").time[-1]


def test_a_step_counts_in_the_rate_as_measured(record):
    plain = record("eurac").result
    stepped = plr.analyze(changes.with_step(plain.data, pd.Timestamp("2015-12-01"), 0.9))
    assert [step.size for step in stepped.lasting_steps] == [pytest.approx(-10, abs=2)]
    assert stepped.as_measured.plr < plain.as_measured.plr - 1
