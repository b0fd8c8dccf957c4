import numpy as np
import pandas as pd
import pytest

import plr_notebook as plr
from plr_notebook.core.dataset import with_values
from plr_notebook.simulation import Clipping, Outage, Soiling, truth_of


def assert_adds_up(found):
    by_month = found.table["budget_kwh"] + found.differences.sum(axis=1)
    assert by_month.tolist() == pytest.approx(found.table["measured_kwh"].fillna(0).tolist(), abs=1e-6)
    assert found.waterfall.iloc[:-1].sum() == pytest.approx(found.waterfall["measured"])


@pytest.mark.parametrize("days", [31, 365])
@pytest.mark.parametrize("step", ["15min", "1h", "1D"])
def test_a_plant_that_does_as_modelled_has_an_index_of_one(as_modelled, pvsyst, hours, step, days):
    ds = as_modelled(days)
    frame = ds.to_dataframe().resample("15min").ffill().resample(step, origin="start").mean()
    found = plr.against_model(frame.to_xarray().assign_attrs(ds.attrs), pvsyst)
    by_hand = hours["E_Grid"].resample("MS").sum().to_numpy()[: len(found.table)] / 1000
    assert found.table["budget_kwh"].to_numpy() == pytest.approx(by_hand)
    assert found.table[["index_all_in", "index_in_service"]].to_numpy() == pytest.approx(1, abs=0.002)
    assert_adds_up(found)


def test_a_duller_year_made_of_pvsysts_own_days(as_modelled, pvsyst):
    """Each day gives way to the next if that is duller, so PVsyst itself says what the weather yields."""
    ds = as_modelled()
    light = ds["poa_global"].to_numpy().reshape(365, 24).sum(axis=1)
    days = (np.arange(365) + (np.roll(light, -1) < light)) % 365
    duller = {name: ds[name].to_numpy().reshape(365, 24)[days].ravel() for name in ds}
    found = plr.against_model(with_values(ds, **duller), pvsyst)
    assert found.percent["weather"] < -10
    assert found.table["index_all_in"].to_numpy() == pytest.approx(1, abs=0.01)
    assert found.index_all_in == pytest.approx(1, abs=0.003)


def test_soiling_an_outage_and_a_dull_year_land_in_their_own_bars(as_modelled, pvsyst):
    ds = as_modelled(3 * 365)
    day, budget = np.arange(ds.sizes["time"]) // 24, ds["power"].to_numpy()
    dull = np.where(day // 365 == 1, 0.88, 1)
    factors = {"weather": dull, "soiling": 1 - 0.002 * (day % 50), "outage": (day < 880) | (day >= 910)}
    power, planted = budget * (1 + 0.003 * np.random.default_rng(0).standard_normal(len(day))), {}
    for cause, factor in factors.items():
        planted[cause], power = 100 * power @ (factor - 1.0) / budget.sum(), power * factor
    light = {name: ds[name] * dull for name in ("poa_global", "ghi")}  # a dull sky shows on both sensors
    found = plr.against_model(with_values(ds, power=power, **light), pvsyst)
    assert found.percent[list(planted)].to_dict() == pytest.approx(planted, abs=0.5)
    assert found.percent.drop([*planted, "budget", "measured"]).abs().max() < 0.5
    assert found.index_in_service - found.index_all_in == pytest.approx(-planted["outage"] / 96, abs=0.002)
    assert_adds_up(found)


def test_another_weather_and_the_found_rate_against_the_assumed_one():
    """The model is the same digital plant in a year of its own, so the true expected energy is known."""
    options = {"step": "1h", "climate": "mediterranean", "seed": 3, "noise": 0}
    model = plr.simulate(years=1, plr=0, faults=[Clipping()], **options)
    ds = plr.simulate(years=4, plr=-1.5, cold_year=3, faults=[Clipping(), Soiling(), Outage(days=30)], **options)
    new = plr.simulate(years=4, plr=0, cold_year=3, faults=[Clipping()], **options)
    found, truth = plr.against_model(ds, model, assumed_rate=-0.5), truth_of(ds).energy
    ageing = 1 - 0.005 * (np.arange(48) + 0.5) / 12
    true_expected = plr.performance_table(new)["energy_kwh"].to_numpy() * ageing
    assert found.table["expected_kwh"].sum() == pytest.approx(true_expected.sum(), rel=0.01)
    further = -0.01 * (np.arange(48) + 0.5) / 12 @ (true_expected / ageing)  # 1 %/year beyond the assumed rate
    assert found.percent["loss_rate"] == pytest.approx(100 * further / found.waterfall["budget"], abs=0.5)
    for cause in ("soiling", "outage"):
        assert found.percent[cause] == pytest.approx(-100 * truth[cause] / found.waterfall["budget"], abs=1)
    assert_adds_up(found)


def test_a_drifting_sensor_is_not_taken_for_dull_weather():
    options = {"years": 4, "step": "1h", "seed": 2}
    model, sound = plr.simulate(**options | {"years": 1, "plr": 0}), plr.simulate(**options)
    drifting = with_values(sound, poa_global=sound["poa_global"] * np.linspace(1, 0.9, sound.sizes["time"]))
    found = plr.against_model(drifting, model)
    assert found.percent["weather"] == pytest.approx(plr.against_model(sound, model).percent["weather"], abs=1)
    assert any("as the audit corrected" in note for note in found.notes)


def test_gaps_and_part_months_are_no_shortfall(as_modelled, pvsyst, hours):
    ds = as_modelled(135)
    day = np.arange(ds.sizes["time"]) // 24
    no_power, no_sensor = (day >= 25) & (day < 59), (day >= 60) & (day < 68) | (day >= 92) & (day < 120)
    ds = with_values(ds, power=ds["power"].where(~no_power), poa_global=ds["poa_global"].where(~no_sensor))
    found = plr.against_model(ds, pvsyst)
    assert found.table["index_all_in"].tolist() == pytest.approx([1, np.nan, 1, np.nan, 1], abs=0.003, nan_ok=True)
    assert found.table["coverage"].tolist() == pytest.approx([25 / 31, 0, 1, 1, 1], abs=0.01)
    assert found.table["budget_kwh"].iloc[-1] == pytest.approx(hours["E_Grid"]["1990-05"].sum() / 1000 * 15 / 31)
    assert found.by("year")["index_all_in"].item() == pytest.approx(1, abs=0.002)
    assert_adds_up(found)


def test_without_irradiance_weather_is_not_told_from_performance(as_modelled, pvsyst):
    ds = as_modelled().drop_vars(["poa_global", "ghi"])
    found = plr.against_model(with_values(ds, power=0.9 * ds["power"]), pvsyst)
    assert found.table["expected_kwh"].isna().all()
    assert found.percent["weather_or_performance"] == pytest.approx(-10, abs=0.1)
    assert "weather cannot be told from performance" in found.notes[0]


def test_horizontal_irradiance_is_compared_with_the_models_own(as_modelled, pvsyst):
    ds = as_modelled().drop_vars("poa_global")
    found = plr.against_model(with_values(ds, power=0.9 * ds["power"], ghi=0.9 * ds["ghi"]), pvsyst)
    assert found.index_all_in == pytest.approx(1, abs=0.015)


def test_the_export_as_people_save_it(as_modelled, pvsyst, hours, tmp_path):
    text = pvsyst.read_text(encoding="latin-1")
    head, _, body = text.partition("01/01/90 00:00")
    rows = ("01/01/90 00:00" + body).splitlines()
    day_first = [f"{row[3:5]}/{row[:2]}{row[5:]}" for row in rows]
    by_excel = [f"{int(row[:2])}/{int(row[3:5])}/19{row[6:9]}{int(row[9:11])}{row[11:]}" for row in rows]
    padded = [line + "," * (12 - line.count(",")) for line in head.splitlines()]
    spellings = [
        (head + "\n".join(day_first)).replace(",", ";").replace(".", ","),
        "\r\n".join([*padded, *by_excel]),
    ]
    for spelling in spellings:
        (tmp_path / "model.csv").write_text(spelling, encoding="cp1252", newline="")
        found = plr.against_model(as_modelled(59), tmp_path / "model.csv")
        assert found.waterfall["budget"] == pytest.approx(hours["E_Grid"][:"1990-02"].sum() / 1000)
        assert found.index_all_in == pytest.approx(1, abs=0.002)


def test_a_model_without_energy_is_refused(as_modelled, pvsyst, tmp_path):
    lines = pvsyst.read_text(encoding="latin-1").splitlines()
    (tmp_path / "model.csv").write_text("\n".join(",".join(line.split(",")[:11]) for line in lines), encoding="latin-1")
    with pytest.raises(plr.PLRError, match=r"no energy column.*E_Grid"):
        plr.against_model(as_modelled(31), tmp_path / "model.csv")


@pytest.mark.parametrize(
    ("budget", "options", "words"),
    [
        ([660.0] * 12, {}, "about 1,000 times too small.*unit='MWh'"),
        ([660e6] * 12, {}, "about 1,000 times too large"),
        ([66e3] * 12, {}, "model is of this plant"),
        ([660e3] * 12, {"assumed_rate": 0.5}, "A loss is negative"),
        (pd.DataFrame({"energy": [660e3] * 12, "GlobInc": 3.5}), {}, "no weather explains"),
        ("absent.csv", {}, "Cannot open the yield model"),
    ],
)
def test_refusals(as_modelled, budget, options, words):
    with pytest.raises(plr.PLRError, match=words):
        plr.against_model(as_modelled(31), budget, **options)


def test_twelve_values_with_irradiation(as_modelled, hours):
    table = hours[["E_Grid", "GlobInc"]].resample("MS").sum() / 1000
    ds = as_modelled()
    found = plr.against_model(with_values(ds, power=0.9 * 0.95 * ds["power"], poa_global=0.9 * ds["poa_global"]), table)
    assert found.percent[["weather", "other"]].tolist() == pytest.approx([-10, -4.5], abs=0.2)
    assert found.to_xarray()["expected_kwh"].attrs["units"] == "kWh"
