import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import plr_notebook as plr
from plr_notebook.core.dataset import make_dataset, with_site, with_values


def coarse(freq, periods, start="2017-01-01"):
    time = pd.date_range(start, periods=periods, freq=freq, tz="Europe/Rome")
    power = 600 - 300 * np.cos(2 * np.pi * time.day_of_year / 365) + np.random.default_rng(0).normal(0, 30, periods)
    return make_dataset(time, {"power": power}, plr.Site(timezone="Europe/Rome"))


def test_a_whole_record_of_two_calendar_years_passes(plant):
    grade = plr.grade(plant())
    assert grade.letters[1:] == "AAP"
    assert (grade.missing_percent, grade.longest_gap_days, grade.length_days, grade.advice) == (0, 0, 730, ())


def test_a_day_less_fails(plant):
    grade = plr.grade(plant().isel(time=slice(0, -48)))
    assert grade.letters[3] == "F"
    assert "24 months" in grade.advice[-1]


@pytest.mark.parametrize("rule", ["statistical", "range"])
@pytest.mark.parametrize("stated", [True, False])
def test_zero_blank_and_absent_nights_grade_alike(plant, rule, stated):
    ds = plant() if stated else with_site(plant(), plr.Site(timezone=plant().plr.site.timezone))
    ds.power[5000:6000] = np.nan
    blank = with_values(ds, power=ds.power.where(ds.power > 0))
    grades = [plr.grade(form, rule) for form in (ds, blank, blank.dropna("time"))]
    assert {grade.letters for grade in grades} == {grades[0].letters}
    assert grades[0].letters[1:] == "ABP"
    for grade in grades:
        assert grade.missing_percent == pytest.approx(grades[0].missing_percent, abs=0.05)


@pytest.mark.parametrize(("share", "letter"), [(0.05, "A"), (0.2, "B"), (0.33, "C"), (0.7, "D")])
def test_missing_share_is_of_daylight(plant, share, letter):
    ds = plant()
    ds.power[(np.random.default_rng(0).random(ds.sizes["time"]) < share) & (ds.power.values > 0)] = np.nan
    grade = plr.grade(ds)
    assert grade.missing_percent == pytest.approx(100 * share, abs=1.5)
    assert grade.letters[1] == letter
    assert any("impute" in text for text in grade.advice) == (share > 0.1)


def test_a_hole_at_every_noon_is_missing(plant):
    ds = plant()
    ds.power[ds.time.dt.hour.isin([18, 19, 20]).values] = np.nan
    assert plr.grade(ds).missing_percent == pytest.approx(100 * 3 / 11, abs=2)  # of about 11 hours of output


@pytest.mark.parametrize(("days", "letter"), [(15, "A"), (16, "B"), (30, "B"), (90, "C"), (400, "D")])
def test_longest_gap(plant, days, letter):
    ds = plant()
    ds.power[48 * 100 : 48 * (100 + days)] = np.nan
    grade = plr.grade(ds)
    assert (grade.longest_gap_days, grade.letters[2]) == (days, letter)


def test_polar_night_is_not_a_gap(plant):
    ds = plant(latitude=78.0, step="1h")
    assert plr.grade(with_values(ds, power=ds.power.where(ds.power > 0))).letters[1:3] == "AA"


def test_spikes_are_outliers_by_both_rules(plant):
    ds = plant(cloud=0.0)
    assert plr.grade(ds).outliers_percent < 3
    ds.power[(np.random.default_rng(0).random(ds.sizes["time"]) < 0.15) & (ds.power.values > 0)] = 6000
    by_range = plr.grade(ds, "range")
    assert by_range.outliers_percent == pytest.approx(15, abs=1)
    assert by_range.missing_percent == pytest.approx(15, abs=1)
    assert plr.grade(ds).letters[0] == "B"


def test_daylight_zeros_are_missing_by_the_range_rule_only(plant):
    ds = plant()
    ds.power[48 * 100 : 48 * 140] = 0
    assert plr.grade(ds, "range").longest_gap_days == 40
    assert (plr.grade(ds).longest_gap_days, plr.grade(ds).idle_days) == (0, 40)


def test_imputed_power_is_still_missing(plant):
    ds = plant()
    marked = ds.assign(power_imputed=("time", np.arange(ds.sizes["time"]) // 48 % 5 == 2))
    assert plr.grade(marked).missing_percent == pytest.approx(20, abs=0.5)


def test_daily_and_monthly_data():
    assert plr.grade(coarse("D", 730)).letters == "AAAP"
    assert plr.grade(coarse("MS", 24)).letters[1:] == "AAP"
    assert plr.grade(coarse("MS", 23)).letters[3] == "F"
    monthly = coarse("MS", 48)
    monthly.power[6:8] = np.nan
    grade = plr.grade(monthly)
    assert (grade.longest_gap_days, grade.missing_percent) == (62, pytest.approx(100 * 2 / 48))


def test_forms(plant):
    grade = replace(plr.grade(plant()), notes=("<b>",))
    assert json.loads(json.dumps(grade.to_dict()))["letters"] == grade.letters
    assert "PVplr" in str(grade)
    assert "&lt;b&gt;" in grade._repr_html_()


def test_refusals(plant):
    with pytest.raises(plr.PLRError, match="Did you mean 'range'"):
        plr.grade(plant(), "ranges")
    with pytest.raises(plr.PLRError, match="no power"):
        plr.grade(plant().drop_vars("power"))
    with pytest.raises(plr.PLRError, match="never above zero"):
        plr.grade(with_values(plant(), power=-plant().power))
