import numpy as np
import pytest
import xarray as xr

import plr_notebook as plr
from plr_notebook.core.dataset import site_of, with_site, with_values
from plr_notebook.quality.best_sensor import BestSensor
from plr_notebook.quality.valid_readings import ValidReadings


def failures(ds):
    """Of the published checks."""
    table = plr.check_sensors(ds).table
    return {(row.channel, row.check) for row in table.itertuples() if row.outcome == "failed" and row.check != "health"}


def row(ds, channel, check):
    return plr.check_sensors(ds).table.set_index(["channel", "check"]).loc[channel, check]


def restated(ds, **facts):
    return with_site(ds, site_of(ds).replace(**facts))


def with_sensors(ds, name, **columns):
    several = xr.DataArray(np.column_stack(list(columns.values())), dims=("time", "sensor"))
    return ds.assign({f"sensor_{name}": several.assign_coords(sensor=list(columns))})


@pytest.mark.parametrize(
    "facts",
    [{}, {"mount": "single_axis"}, {"azimuth": 100}, {"latitude": -33.0, "azimuth": 0}, {"step": "1h"}],
    ids=str,
)
@pytest.mark.parametrize("limit", [3200, np.inf])
def test_a_sound_plant_is_tier_one(plant, facts, limit):
    ds = plant(**facts)
    checks = plr.check_sensors(with_values(ds, power=np.minimum(ds.power, limit)))
    solar = checks.table[checks.table.check != "correlation"]
    assert set(solar.outcome) == {"passed"}
    assert checks.tier == 1


@pytest.mark.parametrize(("true", "stated"), [("fixed", "single_axis"), ("single_axis", "fixed")])
def test_a_wrong_mount_fails_even_with_clipping(plant, true, stated):
    ds = restated(plant(mount=true), mount=stated)
    assert {("power", "mount"), ("poa_global", "mount")} <= failures(with_values(ds, power=np.minimum(ds.power, 3800)))


def test_noise_fits_no_mount(plant):
    ds = plant()
    noise = np.random.default_rng(0).uniform(1, 900, ds.sizes["time"]) * (ds.ghi > 0)
    assert "neither" in row(with_values(ds, poa_global=noise), "poa_global", "mount").reason


@pytest.mark.parametrize(("factor", "check"), [(1.5, "high_days"), (0.1, "low_days"), (0.5, "sunny_level")])
def test_a_miscalibrated_sensor_gives_tier_two(plant, factor, check):
    ds = plant(latitude=50.0, tilt=0).drop_vars("ghi")
    ds = with_values(ds, poa_global=np.minimum(ds.poa_global * factor, 1299 - ds.wind_speed))
    assert ("poa_global", check) in failures(ds)
    assert plr.check_sensors(ds).tier == 2


def test_a_long_outage_fails_power(plant):
    ds = plant(years=3)
    ds.power[48 * 400 : 48 * 800] = 0
    assert ("power", "low_days") in failures(ds)
    assert plr.check_sensors(ds).tier is None


def test_daylight_saving_shows_in_summer_only(plant):
    ds = plant()
    summer = ds.time.dt.month.isin(range(4, 11)).values
    ds = with_values(ds, power=np.where(summer, np.roll(ds.power, 2), ds.power))
    assert row(ds, "power", "peak_time_may_aug").value == pytest.approx(60, abs=3)
    assert failures(ds) == {("power", "peak_time_may_aug"), ("power", "clock_shift")}


def test_a_clock_shift_is_dated(plant):
    ds = plant()
    spell = slice(48 * 424, 48 * 484)  # 60 days from 2018-03-01
    ds.poa_global[spell] = np.roll(ds.poa_global, -1)[spell]
    found = row(ds, "poa_global", "clock_shift")
    assert (found.outcome, found.value) == ("failed", pytest.approx(100 * 60 / 730, abs=1))
    assert "2018-03-0" in found.reason


def test_temperature_faults(plant):
    ds = plant()
    assert ("temp_air", "mean") in failures(with_values(ds, temp_air=ds.temp_air * 1.8 + 32))
    assert failures(with_values(ds, temp_module=ds.temp_air)) == {("temp_module", "correlation")}
    ds.temp_module[:3500], ds.temp_module[9000:12500] = 20, np.linspace(90, 99, 3500)  # a tenth each
    assert failures(ds) == {("temp_module", "erroneous"), ("temp_module", "length")}


def test_sparse_and_short_channels(plant):
    ds = plant()
    ds.power[48 * 100 : 48 * 500] = np.nan
    ds.ghi[: 48 * 100] = np.nan
    assert failures(ds) == {("power", "valid_share"), ("ghi", "length")}


def test_what_cannot_be_checked_is_skipped_with_a_reason(plant):
    ds = plant()
    assert "latitude" in row(restated(ds, latitude=None, longitude=None), "power", "mount").reason
    assert "tilt" in row(restated(ds, tilt=None), "poa_global", "high_days").reason
    assert "coarser" in row(ds.coarsen(time=48, coord_func="min").mean(), "power", "clock_shift").reason
    assert row(ds.isel(time=slice(0, 9)), "power", "mount").outcome == "skipped"
    assert row(with_values(ds, power=0 * ds.power), "power", "valid_share").outcome == "failed"
    for name in ("poa_global", "ghi"):
        ds[name].attrs["origin"] = "modelled"
    assert plr.check_sensors(ds).tier is None
    with pytest.raises(plr.PLRError, match="no power, irradiance or temperature"):
        plr.check_sensors(ds[["wind_speed"]])


def test_the_best_of_several_sensors(plant):
    ds = plant(years=3)
    poa, years = ds.poa_global.values, np.linspace(0, 3, ds.sizes["time"])
    sensors = {
        "drifting": poa * (1 - 0.02 * years),
        "late": np.roll(poa, 2),
        "brief": np.where(years < 2.3, poa, np.nan),
    }
    ds = with_sensors(ds, "poa_global", **sensors, **{"<good>": poa, "absent": poa * np.nan})
    ds = with_values(ds, poa_global=sensors["drifting"])
    checks = plr.check_sensors(ds)
    assert checks.best == {"poa_global": "<good>"}
    assert "poa_global[late]" not in checks.valid
    assert "poa_global[late]" in str(checks)
    assert "<good>" not in checks._repr_html_()
    assert BestSensor().resolve(ds) == BestSensor(poa_global="<good>")
    assert plr.analyze(ds, plr.Recipe.named("YoY2").add(BestSensor())).plr == pytest.approx(-1, abs=0.2)
    np.testing.assert_array_equal(BestSensor(poa_global="late").apply(ds).poa_global, sensors["late"])
    with pytest.raises(plr.PLRError, match="Did you mean 'late'"):
        BestSensor(poa_global="lat").apply(ds)
    with pytest.raises(plr.PLRError, match="no choice of ghi"):
        BestSensor(ghi="late").apply(ds)


def test_best_sensor_leaves_a_single_sensor_alone(plant):
    xr.testing.assert_identical(BestSensor().apply(plant()), plant())


def test_valid_readings_removes_just_the_faults(plant):
    ds = plant()
    expected = ds.power.values > 0
    ds.poa_global[24:124], ds.temp_module[504], ds.temp_air[552] = 640, 120, 120  # air temperature goes unused
    expected[24:124] = expected[504] = False
    np.testing.assert_array_equal(ValidReadings().apply(ds), expected)
    assert ValidReadings(stuck=False, ranges=False).apply(ds).all()


def test_real_systems(real_system):
    assert plr.check_sensors(real_system("rtc_nevada")).tier == 1
    assert ("power", "clock_shift") in failures(real_system("nrel3"))  # its logger's clock jumps by an hour
    assert ("power", "low_days") in failures(real_system("pvdaq1300"))  # three years without output
