"""The energy that is read is the energy that was made, whatever the logger did to it."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import plr_notebook as plr
from plr_notebook.core.finding import findings_of
from plr_notebook.core.timeline import timeline_of
from plr_notebook.readers.repairs import undone

# File → the tolerance that its note allows.
HOME_SYSTEMS = {
    "pv_split_in_three_flows.csv": 0.002,
    "polled_every_128_seconds.csv": 0.02,
    "weak_wifi_rows_lost.csv": 0.03,
    "boost_temperature_made_fahrenheit.csv": 0.002,
    "net_use_beside_solar_counter.csv": 0.01,
    "battery_discharge_when_pv_is_zero.csv": 0,
    "unitless_kwh_per_quarter_hour.csv": 0.002,
    "day_counter_falls_at_dusk_hourly.csv": 0.02,
    "power_wraps_at_6553.csv": 0.002,
    "sign_reverses_midway.csv": 0.002,
}
SECONDS = np.arange(0, 4 * 86_400, 10)
GAPS = {  # in seconds, around a usual one
    "regular": lambda rng, usual, n: np.full(n, usual),
    "jittering": lambda rng, usual, n: usual + np.diff(rng.uniform(0, 0.4 * usual, n + 1)),
    "slower than the grid": lambda rng, usual, n: usual * rng.uniform(1.04, 1.24) + rng.uniform(0, 5, n),
    "quicker than the grid": lambda rng, usual, n: usual * rng.uniform(0.8, 0.96) + rng.uniform(0, 5, n),
    "at random": lambda rng, usual, n: rng.uniform(0.3 * usual, 2 * usual, n),
    "in bursts": lambda rng, usual, n: 10 + np.minimum(rng.exponential(usual, n), 2.5 * usual),
    "rows lost": lambda rng, usual, n: usual * np.minimum(rng.geometric(rng.uniform(0.4, 0.9), n), 3),
    "a new step": lambda rng, usual, n: np.where(np.arange(n) < 2 * 86_400 / usual, usual, usual / 3),
}


def kwh(ds):
    return float(np.nansum(ds.power.values * timeline_of(ds).hours)) / 1e3


def notes(ds):
    return " ".join(plr.reading_of(ds).notes)


@pytest.mark.parametrize("name", HOME_SYSTEMS)
def test_home_systems(name, shared):
    folder = shared / "troubles" / "home_systems"
    facts = json.loads((folder / "expected.json").read_text(encoding="utf-8"))[name]
    ds = plr.read(folder / name, {"capacity_kw": facts.get("capacity_kw")}, timezone=facts["timezone"])
    assert kwh(ds) == pytest.approx(facts["energy_kwh"], rel=HOME_SYSTEMS[name])
    assert "temp_air" not in ds and "inverter_power" not in ds
    if "rate" in facts:
        low, high = plr.analyze(ds).fit.estimate.interval
        assert low < facts["rate"] < high


@settings(max_examples=200)
@given(
    seed=st.integers(0, 999),
    stamps=st.sampled_from(list(GAPS)),
    usual=st.sampled_from([30, 60, 120, 300, 600, 900]),
    column=st.sampled_from(["Power (W)", "Energy (Wh)", "Total yield (Wh)", "Yield today (Wh)"]),
    nights=st.booleans(),
)
def test_energy_survives_any_stamps(seed, stamps, usual, column, nights):
    rng = np.random.default_rng(seed)
    clouds = np.interp(SECONDS, SECONDS[::720], rng.uniform(0.4, 1, len(SECONDS[::720])))
    power = 5000 * np.maximum(-np.cos(SECONDS * np.pi / 43_200), 0) * clouds
    at = np.cumsum(GAPS[stamps](rng, usual, 40_000)).round()
    at = at[(at < SECONDS[-1]) & (nights | (np.abs(at % 86_400 - 43_200) < 7 * 3600))]
    total = np.interp(at, SECONDS, np.cumsum(power) / 360)
    logged = {
        "Power (W)": np.interp(at, SECONDS, power),
        "Energy (Wh)": np.diff(total, prepend=0),
        "Total yield (Wh)": 7e6 + total,
        "Yield today (Wh)": total - np.interp(at // 86_400 * 86_400, SECONDS, np.cumsum(power) / 360),
    }
    ds = plr.read(pd.Series(logged[column], pd.Timestamp("2023-06-01") + pd.to_timedelta(at, unit="s"), name=column))
    assert kwh(ds) == pytest.approx(power.sum() / 360e3, rel=0.01)


def test_an_outage_among_uneven_rows_stays_blank(plant):
    power = plant(step="128s").power
    ds = plr.read(power.drop(power["2023-06-12 10:00":"2023-06-12 14:00"].index))
    assert ds.power.sel(time=slice("2023-06-12 08:05", "2023-06-12 11:55")).isnull().all()
    assert int(ds.power.sel(time="2023-06-12").isnull().sum()) == pytest.approx(120, abs=2)


def test_the_energy_of_a_lost_row_is_not_invented(plant):
    energy = (plant(step="5min").power / 12).rename("Energy (Wh)")
    kept = energy[np.random.default_rng(0).random(len(energy)) > 0.2]
    np.testing.assert_allclose(plr.read(kept).power.dropna("time"), 12 * kept, atol=1e-6)


def test_missing_energy_is_told(plant):
    power = plant(step="1h", days=10).power
    frame = pd.DataFrame({"Pac (W)": power, "Total yield (kWh)": 900 + power.cumsum() / 1e3})
    assert "energy that was read" not in notes(plr.read(frame))
    assert "rows of 'Pac (W)' add up to" in notes(plr.read(frame[np.arange(240) % 5 > 0]))
    assert "data are missing, not production" in notes(plr.read(frame.drop(frame.index[48:96])))
    assert "10 % less than" in notes(plr.read(frame * [0.9, 1]))


@pytest.mark.parametrize(("top", "signed", "peak"), [(6553.6, False, 9), (6553.6, False, 15), (32_768, True, 45)])
@pytest.mark.parametrize("unit", ["W", "kW"])
def test_a_register_that_wraps(top, signed, peak, unit, plant, assert_holds):
    truth = (plant(step="5min", days=8).rolling(4, min_periods=1).mean() * peak / 4.8).round(1)
    logged = (truth.power + top * signed) % (top * (1 + signed)) - top * signed
    ds = plr.read((logged / {"W": 1, "kW": 1e3}[unit]).rename(f"Pac ({unit})"))
    assert_holds(ds, truth)
    np.testing.assert_allclose(undone(ds, findings_of(ds)[0]).power, logged, atol=0.01)


def test_a_counter_settles_the_wraps_under_broken_cloud(plant, assert_holds):
    truth = plant(step="5min", days=8) * 2
    frame = pd.DataFrame({"Pac (W)": truth.power % 6553.6, "Total yield (kWh)": (truth.power.cumsum() / 12e3).round(1)})
    assert_holds(plr.read(frame), truth)


def test_a_plant_that_trips_just_below_a_registers_top_is_left_alone(plant, assert_holds):
    truth = (plant(step="5min", days=8) * 1.8).clip(upper=6500)
    truth.iloc[140::97, 0] = 0
    assert_holds(plr.read(truth), truth)


@pytest.mark.parametrize(("start", "end"), [(5000, None), (0, 5003), (5000, 10_700)])
def test_a_sign_that_reverses(start, end, plant, assert_holds):
    truth = plant(step="1min", days=12) if end else plant(step="5min", days=200)
    logged = truth.power.copy()
    logged.iloc[start:end] *= -1
    ds = plr.read(logged)
    assert_holds(ds, truth)
    np.testing.assert_allclose(undone(ds, findings_of(ds)[0]).power, logged, atol=0.01)


@pytest.mark.parametrize("step", ["D", "MS"])
def test_a_net_meter_keeps_its_sign(step):
    days = pd.date_range("2020", "2021-12-31")
    made = (14 - 10 * np.cos(days.day_of_year / 58)) * np.random.default_rng(0).uniform(0.3, 1.4, len(days))
    net = pd.Series(made - 11, days, name="Energy (kWh)").resample(step).sum()
    assert kwh(plr.read(net)) == pytest.approx(net.sum())


@pytest.mark.parametrize("step", ["5min", "1h"])
@pytest.mark.parametrize("days", [1, 12])
@pytest.mark.parametrize("asleep", [(19, 24), (19, 20, 21), (18, 19, 24)])
def test_a_days_counter_of_inverters_that_go_to_sleep(step, days, asleep, plant):
    power = plant(step=step, days=days, zone="Etc/GMT-1", longitude=15).power
    so_far = power.groupby(power.index.date).cumsum() * (pd.Timedelta(step) / pd.Timedelta("1h"))
    awake = np.mean([power.index.hour < hour for hour in asleep], axis=0)
    ds = plr.read((so_far * awake).rename("Yield (Wh)"))
    assert kwh(ds) == pytest.approx(so_far.resample("D").max().sum() / 1e3, rel=0.005)


@pytest.mark.parametrize("minutes", [5, 15, 30])
@pytest.mark.parametrize("header", ["Generation", "Power (kW)", "Energy (kWh)", "Energy"])
@pytest.mark.parametrize("holds", ["kW", "kWh"])
def test_the_capacity_tells_energy_from_power(minutes, header, holds, plant, assert_holds):
    truth = plant(step=f"{minutes}min", days=20)
    logged = truth.power / 1e3 * (minutes / 60 if holds == "kWh" else 1)
    ds = plr.read(logged.rename(header), {"capacity_kw": 5.5})
    assert_holds(ds, truth)
    assert plr.reading_of(ds).table.set_index("what").unit["power"] == holds


def test_a_dull_winter_week_is_not_taken_for_energy(plant, assert_holds):
    truth = (plant(days=7) - 1800).clip(lower=0) / 4
    assert_holds(plr.read(truth.power.rename("Pac (W)"), {"capacity_kw": 5}), truth)


@pytest.mark.parametrize("how", ["found", "named", "beside their total"])
def test_flows_are_added_up(how, plant, assert_holds):
    truth = plant()
    home = truth.power.clip(upper=500)
    battery = (truth.power - home).where(truth.index.hour < 12, 0)
    flows = {"PV to consumers (W)": home, "PV to battery (W)": battery, "PV to grid (W)": truth.power - home - battery}
    frame = pd.DataFrame(flows | {"Battery to grid (W)": home}).replace(0, np.nan)
    frame = frame.assign(**{"Solar yield (W)": truth.power} if "total" in how else {})
    ds = plr.read(frame, columns={"power": list(flows)} if how == "named" else None)
    assert_holds(ds.fillna(0), truth)
    assert not findings_of(ds)


def test_what_runs_in_the_evening_does_not_replace_a_production_of_zero(plant):
    index = plant().index
    evening = 900.0 * index.hour.isin(range(18, 23))
    assert kwh(plr.read(pd.DataFrame({"PV power (W)": 0.0, "Byd (W)": evening}, index))) == 0


def test_temperatures_that_are_not_the_airs(plant):
    truth = plant()
    frames = {
        "Ambient temperature (°C)": 0 * truth.temp_air,
        "Air temperature (°C)": 1.8 * truth.temp_air + 40,
        "XY temp (°C)": 27 + (truth.power / 150).ewm(span=30).mean(),
    }
    for header, column in frames.items():
        ds = plr.read(pd.DataFrame({"Pac": truth.power, header: column}))
        assert "temp_air" not in ds and repr(header) in notes(ds)


@pytest.mark.parametrize("header", ["Time,Xyz", "Time,Xyz,Pac (W)", "Aika,Teho (kW)", "Time,Xyz,Abc"])
def test_a_second_header_with_an_unknown_column(header, plant, read_text):
    power = plant(zone="UTC").power
    below = pd.DataFrame({"a": 7, "b": power[192:] / (1e3 if "kW" in header else 1)}).iloc[:, -header.count(",") :]
    text = f"Time,Pac (W)\n{power[:192].to_csv(header=False)}{header}\n{below.to_csv(header=False)}"
    ds = read_text(text)
    if "Abc" in header:
        assert "The 192 rows under the header 'Time', 'Xyz', 'Abc' give no power" in notes(ds)
        ds = read_text(text, columns={"power": ["Pac (W)", "Abc"]})
    assert kwh(ds) == pytest.approx(power.sum() / 4e3)
