"""The user's own model, and the user's own metric."""

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

import plr_notebook as plr

INDEX = [plr.steps.PerformanceIndex(period="day"), plr.steps.YearOnYear()]


@pytest.fixture(scope="module")
def chain(west):
    """PVWatts in pvlib on the measured weather. It shares no code with the simulation."""
    site = west.plr.site
    system = pvlib.pvsystem.PVSystem(
        module_parameters={"pdc0": 9000, "gamma_pdc": -0.004},
        inverter_parameters={"pdc0": 12000},
        temperature_model_parameters={"a": -3.56, "b": -0.075, "deltaT": 3},
    )
    location = pvlib.location.Location(site.latitude, site.longitude)
    model = pvlib.modelchain.ModelChain(system, location, aoi_model="no_loss", spectral_model="no_loss")
    weather = {"effective_irradiance": west.poa_global.clip(0), "module_temperature": west.temp_module}
    index = west.indexes["time"].tz_localize("UTC").tz_convert(site.timezone)
    return model.run_model_from_effective_irradiance(pd.DataFrame(weather, index))


@pytest.fixture(scope="module")
def modelled(west, chain):
    return west.plr.assign_expected(chain)


def test_a_model_chain_gives_the_planted_rate(modelled, chain, tmp_path):
    np.testing.assert_allclose(modelled.power_expected, chain.results.ac)
    result = plr.analyze(modelled[["power", "power_expected"]], INDEX)
    assert result.plr == pytest.approx(-2, abs=0.1)
    assert np.ptp(result.interval) < np.ptp(plr.analyze(modelled.power).interval)
    assert not [note for note in result.notes if "xpected" in note]
    assert plr.replay(result.save(tmp_path / "run.nc")).matches


def wall_clock(model):
    local = model.tz_localize("UTC").tz_convert("America/Denver").tz_localize(None)
    return local[~local.index.duplicated()]


SPOILT = {
    "kW": (lambda model: (model / 1000).to_xarray().assign_attrs(units="kW"), "from kW to W"),
    "kWh": (lambda model: (model / 2000).to_xarray().assign_attrs(units="kWh"), "from kWh to W"),
    "kW unsaid": (lambda model: model / 1000, "size of kW"),
    "one module": (lambda model: model / 30, "times the expected power"),
    "standard time": (lambda model: model.shift(-7, "h"), "7 h early"),
    "wall clock": (wall_clock, "7 h early in winter and 6 h early in summer"),
    "stamped at the end": (lambda model: model.shift(30, "min"), "0.5 h late"),
    "hourly": (lambda model: model.resample("h").mean(), "interpolated from a step of 1 h"),
}


@pytest.mark.parametrize("weather", [[], ["poa_global"]], ids=["power alone", "with irradiance"])
@pytest.mark.parametrize(("spoil", "note"), SPOILT.values(), ids=list(SPOILT))
def test_another_unit_zone_or_step_is_aligned_with_a_note(spoil, note, weather, modelled):
    given, ds = spoil(modelled.power_expected.to_series()), modelled[["power", *weather]]
    given = given if isinstance(given, xr.DataArray) else given.to_xarray()
    for spoilt in (ds.assign(power_expected=given), ds.plr.assign_expected(given)):
        result = plr.analyze(spoilt, INDEX)
        assert note in " ".join(result.notes)
        assert xr.corr(result.data.power_expected, modelled.power_expected) > 0.98
        assert result.plr == pytest.approx(-2, abs=0.1)
        again = plr.analyze(result.data, INDEX)
        assert (again.data_hash, again.notes) == (result.data_hash, result.notes)


def test_what_is_stated_needs_no_guess(west, modelled):
    model = modelled.power_expected.to_series()
    told = {"units": "kWh", "timezone": "Etc/GMT+7", "label": "end"}
    aligned = west.plr.assign_expected(model.shift(-390, "min") / 2000, **told).power_expected
    np.testing.assert_allclose(aligned, model)
    finer = west.plr.assign_expected(model.resample("10min").ffill()).power_expected
    np.testing.assert_allclose(finer[:-1], model[:-1], atol=1e-3)
    assert "averaged from a step of 10 min" in finer.note


def test_a_fault_in_the_clock_of_power_does_not_move_the_model(modelled):
    late = modelled.assign(power=modelled.power.shift(time=4))
    np.testing.assert_array_equal(plr.analyze(late, INDEX).data.power_expected, modelled.power_expected)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda model: model.resample(time="D").mean(), "too long for a record"),
        (lambda model: model.assign_attrs(units="A"), "not in 'A'"),
        (lambda model: model.assign_coords(time=model.time - np.timedelta64(9000, "D")), "no value"),
        (lambda model: 0 * model, "never above zero"),
        (lambda model: model.copy(data=np.random.default_rng(0).permutation(model.values)), "does not follow"),
    ],
)
def test_a_model_that_cannot_be_aligned_is_refused(spoil, cause, west, modelled):
    given = spoil(modelled.power_expected)
    with pytest.raises(plr.PLRError, match=cause):
        west.plr.assign_expected(given)
    with pytest.raises(plr.PLRError, match=cause):
        plr.analyze(west.assign(power_expected=given), INDEX)


def test_the_index_says_what_it_needs(west):
    with pytest.raises(plr.PLRError, match="assign_expected"):
        plr.analyze(west, INDEX)


def test_a_users_own_metric_is_assessed(modelled):
    class Powered(plr.steps.PerformanceRatio):
        """With an exponent of 0.5, a loss of 20 % shows as 1 - √0.8 = 10.56 %."""

        name = "powered_ratio"
        exponent: float = plr.setting(1.0, "Of the ratio.")

        def apply(self, ds):
            series = super().apply(ds)
            return series.copy(data=series.values**self.exponent)

    ds = modelled.sel(time=slice("2016-04", "2016-09"))
    study = plr.assess_metrics(ds, [Powered(exponent=0.5), Powered(), "pr", "performance_index"], draws=5)
    found = study.losses["found"].xs(20.0, level="loss").droplevel("use")
    assert found["powered_ratio"] == pytest.approx(10.56, abs=0.2)
    assert found[Powered().describe()] == pytest.approx(found["pr"], abs=0.01)
    assert found["performance_index"] == pytest.approx(20, abs=0.2)
    assert study.table.index[-1][0] == "powered_ratio"
    assert plr.assess_metrics(ds, Powered(exponent=0.5), draws=5).best == Powered(exponent=0.5)
    with pytest.raises(plr.PLRError, match="not a metric"):
        plr.assess_metrics(ds, [plr.steps.STL()])


def test_auto_takes_a_model_chain_as_its_reference(modelled, west):
    result, alone = plr.analyze(modelled[["power", "power_expected"]]), plr.analyze(modelled.power)
    assert result.interval[0] < -2 < result.interval[1]
    assert result.plr == pytest.approx(plr.analyze(west).plr, abs=0.05)  # from the sensors that fed the model
    assert np.ptp(result.interval) < 0.8 * np.ptp(alone.interval)
