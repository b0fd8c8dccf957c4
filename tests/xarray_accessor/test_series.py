"""A series of power, or a ready series of performance ratios, in place of a dataset."""

import numpy as np
import pandas as pd
import pytest

import plr_notebook as plr


def ratios(freq, name=None, level=0.85, years=6):
    """By construction they lose 1 % of their first level each year."""
    index = pd.date_range("2015-01-01", f"{2014 + years}-12-31", freq=freq)
    age = ((index - index[0]).days / 365.25).to_numpy()
    noise = np.random.default_rng(0).normal(0, 0.001, len(age))
    return pd.Series(level * (1 - 0.01 * age) * (1 + 0.03 * np.cos(2 * np.pi * age) + noise), index, name=name)


def test_a_data_array_of_power_is_the_dataset_of_power_alone(north):
    alone, given = plr.analyze(north[["power"]]), plr.analyze(north.power)
    assert (given.plr, given.site) == (alone.plr, alone.site)


def test_a_series_of_power_is_read(north):
    power = north.power.to_series().tz_localize("UTC").tz_convert("Europe/Rome")
    recipe = [plr.steps.MeanPower(), plr.steps.YearOnYear()]
    in_kw = (north.power / 1000).assign_attrs(units="kW")
    for given in (power, power.rename(None), power.rename("AC3"), (power / 1000).rename("P [kW]"), in_kw):
        result = plr.analyze(given, recipe)
        np.testing.assert_allclose(result.data.power, north.power, atol=1e-6)
        assert result.plr == pytest.approx(plr.analyze(north, recipe).plr)
    assert "UTC is assumed" in " ".join(plr.analyze(north.power.to_series(), recipe).notes)


@pytest.mark.parametrize(
    ("series", "recipe"),
    [
        (ratios("MS"), "auto"),
        (ratios("ME", "PR", 85), "STL1"),
        (ratios("D", "pr_corrected"), "STL1"),
        (ratios("D").sample(frac=0.6, random_state=0), "YoY2"),
        (ratios("D").tz_localize("America/Denver"), "auto"),
        (ratios("W").to_xarray(), "YoY2"),
        (ratios("MS").to_period(), [plr.steps.Classical(), plr.steps.LeastSquares()]),
        (ratios("h", "performance ratio", years=3), "YoY2"),
        (ratios("YE"), [plr.steps.LeastSquares()]),
    ],
)
def test_ready_ratios_give_their_rate(series, recipe):
    result = plr.analyze(series, recipe)
    assert result.plr == pytest.approx(-1, abs=0.05)
    assert result.recipe.steps[0].name == "ready_series"
    assert "ready series" in result.notes[0]


def test_a_ready_series_has_a_whole_result(tmp_path):
    series = ratios("MS")
    result = series.to_xarray().plr.decompose("stl").plr.trend("least_squares")
    np.testing.assert_allclose(result.series, series)
    assert (result.plr, result.verdict) == (plr.analyze(series, "STL1").plr, "reliable")
    assert plr.replay(result.save(tmp_path / "run.nc")).matches
    assert "ready series" in result.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert result.to_xarray()["plr"] == result.to_dict()["plr"]
    for study in (plr.breakdown, plr.soiling, plr.ensemble, plr.availability, plr.performance_table, plr.lifetime):
        with pytest.raises(plr.PLRError, match="needs measured power"):
            study(result)


@pytest.mark.parametrize(
    ("series", "cause"),
    [
        (ratios("MS").reset_index(drop=True), "DatetimeIndex"),
        (ratios("QS"), "every 9. days"),
        (ratios("MS", years=1), "too short"),
        (ratios("MS", "pr") * np.nan, "0 values"),
        (-ratios("MS", "pr"), "positive"),
        (pd.concat([ratios("MS")] * 2), "several values for the month of 2015-01-01"),
        (ratios("D", "poa_global"), "irradiance"),
    ],
)
def test_a_series_that_cannot_be_used_is_refused(series, cause):
    with pytest.raises(plr.PLRError, match=cause):
        plr.analyze(series)
