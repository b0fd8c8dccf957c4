"""Zones, labels, steps and stray stamps."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st

import plr_notebook as plr
from plr_notebook.core.dataset import site_of
from plr_notebook.core.finding import findings_of
from plr_notebook.core.timeline import timeline_of

SITE = {"latitude": 50, "longitude": 10, "timezone": "Europe/Berlin"}
CHANGES = [
    ("Europe/Berlin", "2023-03-24"),
    ("Europe/Berlin", "2023-10-27"),
    ("America/Santiago", "2023-03-31"),
    ("America/Santiago", "2023-09-01"),
    ("Australia/Lord_Howe", "2023-03-31"),
    ("Europe/Dublin", "2023-10-27"),
    ("Pacific/Auckland", "2023-03-31"),
]


@pytest.mark.parametrize(("zone", "start"), CHANGES)
@pytest.mark.parametrize("step", ["10min", "30min"])
@pytest.mark.parametrize("order", ["oldest first", "newest first", "sorted by the clock"])
def test_local_clock_across_a_change(zone, start, step, order, plant, assert_holds):
    truth = plant(start, step=step, zone=zone)
    local = truth.tz_localize(None)
    written = {
        "oldest first": local,
        "newest first": local[::-1],
        "sorted by the clock": local.sort_index(kind="stable"),
    }
    assert_holds(plr.read(written[order], timezone=zone), truth, "power", "temp_air")


@pytest.mark.parametrize(("zone", "start"), CHANGES)
@pytest.mark.parametrize("clock", ["0h", "12h", "23h59min"])
def test_daily_energy_lands_on_its_local_day(zone, start, clock):
    days = pd.date_range(start, periods=6)
    energy = np.array([9.0, 4, 7, 8, 2, 5])
    ds = plr.read(pd.DataFrame({"Yield (kWh)": energy}, days + pd.Timedelta(clock)), timezone=zone)
    assert list(timeline_of(ds).local.normalize()) == list(days)
    np.testing.assert_allclose(ds.power * timeline_of(ds).hours / 1e3, energy)


def test_local_days_written_in_utc(plant):
    daily = plant("2023-10-20", days=20).resample("D").mean()
    np.testing.assert_array_equal(plr.read(daily.tz_convert("UTC"), SITE).time, daily.index.tz_convert(None))


@given(
    seed=st.integers(0, 99), zone=st.sampled_from(["UTC", "Asia/Kathmandu", "America/St_Johns", "Pacific/Kiritimati"])
)
def test_order_repeats_zone_and_nights_change_nothing(seed, zone, plant):
    truth, rng = plant("2023-10-27"), np.random.default_rng(seed)
    lit = truth[truth.power > 0]
    rows = rng.permutation(np.concatenate([np.arange(len(lit)), rng.integers(0, len(lit), 300)]))
    frame = plr.read(lit.iloc[rows].tz_convert(zone), SITE).to_dataframe().dropna()
    pd.testing.assert_frame_equal(frame[list(lit)], lit.tz_convert(None), check_freq=False)


@pytest.mark.parametrize("repeat", [lambda t: pd.concat([t, t]), lambda t: t.iloc[np.repeat(np.arange(len(t)), 2)]])
@pytest.mark.parametrize("step", ["15min", "1h"])
def test_repeated_rows_keep_both_autumn_hours(repeat, step, plant, assert_holds):
    truth = plant("2023-10-27", step=step)
    assert_holds(plr.read(repeat(truth.tz_localize(None)), SITE), truth, "temp_air")


@pytest.mark.parametrize(("label", "shift"), [("start", "0min"), ("middle", "30min"), ("end", "60min")])
def test_label_is_obeyed_or_found_from_the_sun(label, shift, plant, assert_holds):
    truth = plant(days=40, step="1h", longitude=15)
    written = truth.shift(freq=shift)[["power"]].set_axis(["Pac"], axis=1)
    assert_holds(plr.read(written, label=label), truth)
    ds = plr.read(written, SITE | {"longitude": 15})
    assert_holds(ds, truth)
    assert plr.reading_of(ds).label == label


def test_a_stated_zone_is_obeyed_and_its_disagreement_with_the_sun_told(plant):
    truth = plant(days=30)
    ds = plr.read(truth.tz_convert(None), SITE)
    assert ds.indexes["time"][0] == truth.index[0].tz_convert(None) - pd.Timedelta("2h")
    assert " h before solar noon" in str(plr.reading_of(ds))


@pytest.mark.parametrize(("zone", "longitude"), [("Etc/GMT+8", -120), ("Etc/GMT-13", -175), ("Etc/GMT-9", 140)])
def test_without_a_zone_the_sun_gives_one(zone, longitude, plant, assert_holds):
    truth = plant(zone=zone, longitude=longitude)
    ds = plr.read(truth.tz_localize(None), {"latitude": 10, "longitude": longitude})
    # Across the date line the sun tells the hour, but not the day.
    assert_holds(ds, truth.shift(freq="24h") if zone == "Etc/GMT-13" else truth)
    assert "from the sun" in str(plr.reading_of(ds))


def test_without_a_site_utc_is_assumed_and_said(plant):
    ds = plr.read(plant().power.tz_localize(None))
    assert site_of(ds).timezone == "UTC"
    assert "UTC is assumed" in str(plr.reading_of(ds))


def test_offsets_that_lie_can_be_overruled(plant, assert_holds):
    truth = plant()
    assert_holds(plr.read(truth.tz_localize(None).tz_localize("UTC"), reading={"timezone": "Europe/Berlin"}), truth)


@pytest.mark.parametrize("step", ["1min", "5min", "1h"])
def test_wandering_stamps_and_missing_rows(step, plant):
    truth = plant(step=step)
    kept = truth[np.arange(len(truth)) % 10 != 3]
    late = pd.to_timedelta(np.random.default_rng(0).uniform(0, 40, len(kept)), unit="s")
    ds = plr.read(kept.set_axis(kept.index + late))
    np.testing.assert_array_equal(ds.time, truth.index.tz_convert(None))
    np.testing.assert_allclose(ds.power.sel(time=kept.index.tz_convert(None)), kept.power, atol=1e-6)
    # A few minutes are bridged, but an absent hour is a gap.
    assert int(ds.power.count()) == len(kept if step == "1h" else truth)


@pytest.mark.parametrize("steps", [("5min", "15min"), ("15min", "5min"), ("10min", "15min"), ("15min", "1h")])
@pytest.mark.parametrize("label", ["start", "end"])
def test_a_step_that_changes_midway_keeps_the_energy(steps, label, plant):
    truth = plant(step="5min", days=6)
    halves = (truth.power[:1008], truth.power[1008:])  # the change comes at noon
    energy = pd.concat(
        (half / 12).resample(step, label={"start": "left", "end": "right"}[label]).sum()
        for half, step in zip(halves, steps, strict=True)
    )
    ds = plr.read(energy.rename("Energy (Wh)"), label=label)
    assert timeline_of(ds).step == max(map(pd.Timedelta, steps))
    assert not ds.power.isnull().any()
    assert float((ds.power * timeline_of(ds).hours).sum()) == pytest.approx(truth.power.sum() / 12)


def test_daily_totals_followed_by_daylight_rows_become_days(plant):
    power = plant(days=80).power
    daily = power.resample("D").sum() / 4
    ds = plr.read(
        pd.concat([daily[:50], power[50 * 96 :].loc[lambda p: p > 0] / 4]).rename("Energy (Wh)").tz_localize(None), SITE
    )
    whole = ~np.isin(np.arange(80), (50, 79))  # the finer rows start and stop within a day
    np.testing.assert_allclose(ds.power[whole] * 24, daily[whole], rtol=0.002)


def test_seconds_are_averaged_to_minutes(plant, assert_holds):
    truth = plant(days=2, step="10s")
    assert_holds(plr.read(truth), truth.resample("1min").mean(), *truth)


@pytest.mark.parametrize(
    "stray", ["1970-01-01 00:00", "2099-12-31 12:00", "2000-01-01 00:03", "0001-01-01 00:00", "9999-12-31 00:00"]
)
def test_a_stray_stamp_is_dropped_and_reported(stray, plant, read_text, assert_holds):
    truth = plant()
    ds = read_text(truth.power.tz_localize(None).to_csv() + f"{stray},5\n", SITE)
    assert_holds(ds, truth)
    assert sum(plr.reading_of(ds).dropped.values()) == 1
    assert [finding.kind for finding in findings_of(ds)] == ([] if stray[0] in "09" else ["stray_stamps"])


def test_years_after_a_long_gap_are_no_strays(plant):
    frame = pd.concat([plant("2012-06-01", days=30), plant("2020-06-01", days=400)])
    assert int(plr.read(frame).power.count()) == len(frame)


def test_ambiguous_dates_are_refused_until_their_order_is_stated(read_text):
    text = "Time,Pac\n01/02/2024 10:00,5\n01/02/2024 11:00,7\n"
    with pytest.raises(plr.PLRError, match="date_order") as refusal:
        read_text(text)
    assert refusal.value.columns == ("Time", "Pac")
    assert read_text(text, reading={"date_order": "day_first"}).indexes["time"][0].month == 2
    assert read_text(text, reading={"date_order": "month_first"}).indexes["time"][0].month == 1


def test_dates_in_two_orders_are_refused(read_text):
    days = pd.date_range("2024-01-01", periods=120)
    rows = [f"{day:%d/%m/%Y},5" if day.month < 3 else f"{day:%m/%d/%Y},5" for day in days]
    with pytest.raises(plr.PLRError, match="one format"):
        read_text("\n".join(["Date,Energy", *rows]))


@pytest.mark.parametrize("source", ["same table", "second source"])
@pytest.mark.parametrize("lag", [1, -1])
def test_irradiance_with_the_other_label_is_aligned(source, lag, plant):
    truth = plant(days=30, step="1h")
    sun = truth.poa_global.shift(lag, freq="1h")
    ds = plr.read(truth.assign(poa_global=sun)) if source == "same table" else plr.read(truth.power, weather=sun)
    np.testing.assert_allclose(ds.poa_global[1:-1], truth.poa_global[1:-1])
    assert [(finding.kind, finding.size) for finding in findings_of(ds)] == [("labels", lag)]


@pytest.mark.parametrize("step", ["5min", "15min", "1h", "D"])
def test_weather_is_averaged_or_interpolated_onto_the_power(step, plant):
    fine = plant(step="5min")
    hours = np.arange(len(fine)) / 12
    fine = fine.assign(temp_air=10 + hours / 10, rain=0.1)
    truth = fine.resample(step).mean()
    sky = fine.resample("15min").agg({"temp_air": "mean", "poa_global": "mean", "rain": "sum"})
    ds = plr.read(truth.power, weather=sky.tz_convert("UTC"))
    np.testing.assert_allclose(ds.temp_air[1:-1], truth.temp_air[1:-1])
    assert float(ds.poa_global.mean()) == pytest.approx(fine.poa_global.mean(), rel=0.002)
    assert float(ds.rain.sum()) == pytest.approx(0.1 * len(fine))


def test_weather_snapshots_are_moved_to_the_middle(plant, read_text):
    truth = plant(step="1h", zone="UTC")
    era5 = pd.DataFrame(
        {"ssrd": truth.poa_global.to_numpy() * 3600, "t2m": 280 + np.arange(96) / 10},
        truth.index.tz_localize(None) + pd.Timedelta("1h"),
    )
    ds = plr.read(truth.power, weather=era5)
    np.testing.assert_allclose(ds.ghi, truth.poa_global, atol=1e-6)
    np.testing.assert_allclose(ds.temp_air[1:], 6.85 + (np.arange(1, 96) - 0.5) / 10)
    assert ds.ghi.attrs["source"] == "ERA5"


def test_weather_columns_can_be_named_and_a_sensor_replaced(plant, assert_holds):
    truth = plant()
    sky = pd.DataFrame({"x1": truth.poa_global / 1e3, "temp_air": truth.temp_air})
    ds = plr.read(
        truth[["power", "temp_air"]] * [1, 2],
        weather=sky,
        columns={"poa_global": "x1", "temp_air": ""},
        units={"poa_global": "kW/m2"},
    )
    assert_holds(ds, truth, "poa_global", "temp_air")


def test_weather_of_another_period_is_refused(plant):
    with pytest.raises(plr.PLRError, match="same period"):
        plr.read(plant().power, weather=plant("2020-01-01").temp_air)


@pytest.mark.parametrize("step", ["15min", "1h"])
@pytest.mark.parametrize("azimuth", [90, 270])
def test_an_array_that_faces_east_or_west_is_not_taken_for_a_shift(step, azimuth):
    place = pvlib.location.Location(45, 10)
    stamps = pd.date_range("2023-03-01", "2023-09-01", freq=step, tz="UTC")
    sky, sun = place.get_clearsky(stamps, "simplified_solis"), place.get_solarposition(stamps, method="ephemeris")
    plane = pvlib.irradiance.get_total_irradiance(30, azimuth, sun.zenith, sun.azimuth, sky.dni, sky.ghi, sky.dhi)
    assert not findings_of(plr.read(sky.assign(power=5 * plane.poa_global)))


def test_days_across_one_that_the_zone_skipped_are_refused():
    with pytest.raises(plr.PLRError, match="skips a whole day"):
        plr.read(pd.Series(500.0, pd.date_range("2011-12-25", periods=10)), timezone="Pacific/Apia")
