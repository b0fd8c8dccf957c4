"""Files that once gave a wrong rate or a false finding, against the values that they were made with."""

import json

import pandas as pd
import pytest

import plr_notebook as plr


def analysed(shared, name, folder="troubles"):
    facts = json.loads((shared / folder / "expected.json").read_text(encoding="utf-8"))[name]
    ds = plr.read(shared / folder / name, plr.Site(**{"timezone": facts["timezone"], **facts.get("site", {})}))
    return plr.analyze(ds), facts


def test_a_module_sensor_that_slowly_detaches(shared):
    result, facts = analysed(shared, "module_sensor_slowly_detaches.csv")
    assert {(item.kind, item.channel) for item in result.findings} == {("temperature_sensor", "temp_module")}
    assert result.interval[0] < facts["true_plr"] < result.interval[1]
    assert result.plr == pytest.approx(facts["true_plr"], abs=0.25)


def test_dark_days_in_a_mild_climate_are_not_snow(shared):
    result, facts = analysed(shared, "dark_days_called_snow.csv")
    assert not any("snow" in f"{item.kind} {item.message}" for item in result.findings)
    assert result.interval[0] < facts["true_plr"] < result.interval[1]


def test_air_that_reads_low_fails_its_check_and_the_module_sensor_does_not(shared):
    """Twenty days are too few for a rate."""
    table = plr.check_sensors(
        plr.read(shared / "troubles" / "air_sensor_reads_low.csv", timezone="America/Phoenix")
    ).table
    assert set(table.query("outcome == 'failed' and check != 'length'").channel) == {"temp_air"}


@pytest.mark.parametrize(
    ("name", "steps"),
    [
        ("panels_added", [("2021-11-01", "2024-01-01", 45)]),
        ("string_lost", [("2021-11-01", "2024-01-01", -33)]),
        ("high_plateau", [("2021-01-01", "2021-06-01", 70)]),
        ("false_step", []),
    ],
)
def test_steps_in_daily_energy_of_a_cloudy_climate(shared, name, steps):
    result, facts = analysed(shared, f"daily_{name}.csv")
    for found, (start, end, size) in zip(result.findings, steps, strict=True):
        assert (found.kind, found.size) == ("power_step", pytest.approx(size, abs=4))
        assert max(abs(found.start - pd.Timestamp(start)), abs(found.end - pd.Timestamp(end))) <= pd.Timedelta(days=10)
    # A step's size and the slope trade off, and the model holds no belief about the rate to settle that.
    assert result.interval[0] < facts["true_plr"] < result.interval[1]
    assert result.plr == pytest.approx(facts["true_plr"], abs=0.5 if steps else 0.35)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("daily_battery_added.csv", "battery"),
        ("hourly_battery_false_clock_shifts.parquet", "battery"),
        ("shade_grows_on_sensor_at_noon.parquet", "shading"),
    ],
)
def test_batteries_and_shade_on_a_sensor_are_named_as_such(shared, name, kind):
    result, facts = analysed(shared, name, "troubles/home_systems")
    assert [item.kind for item in result.findings] == [kind]
    assert result.interval[0] < facts["rate"] < result.interval[1]


def test_rearranged_strings_are_not_soiling(shared):
    result, facts = analysed(shared, "daily_false_soiling.csv")
    assert "soiling" not in {item.kind for item in result.findings}
    assert result.cautions or result.interval[0] < facts["true_plr"] < result.interval[1]
