"""The output of the user's own model, beside the measured power."""

import numpy as np
import pandas as pd
import pytest

import plr_notebook as plr

HEADERS = {"power_expected": 1, "Expected power (kW)": 1e-3, "P_expected": 1, "modelled power": 1, "simulated": 1}
HEADERS |= {"Modeled AC Power [MW]": 1e-6, "Expected energy (kWh)": 0.25e-3, "Erwartete Leistung [W]": 1}


@pytest.mark.parametrize("header", HEADERS)
@pytest.mark.parametrize("source", ["same table", "second source"])
def test_it_is_found_and_never_taken_for_production(header, source, plant, assert_holds):
    truth = plant().assign(power_expected=lambda frame: 5 * frame.poa_global)
    model = (truth.power_expected * HEADERS[header]).rename(header)
    same = source == "same table"
    ds = (
        plr.read(pd.concat([truth.power.rename("Pac"), model], axis=1))
        if same
        else plr.read(truth.power, weather=model)
    )
    assert_holds(ds, truth, "power", "power_expected")
    assert ds.power_expected.origin == "modelled" and "inverter_power" not in ds


@pytest.mark.parametrize(
    "header",
    ["Forecast power (W)", "Budget (kWh)", "Expected PR", "Expected irradiance", "Expected load (kW)", "Model"],
)
def test_other_columns_are_not_it(header, plant):
    power = plant().power
    assert "power_expected" not in plr.read(pd.DataFrame({"Pac": power, header: power / 9}))


def test_it_can_be_named_and_is_added_up_over_inverters(plant):
    power = plant().power
    named = plr.read(
        pd.DataFrame({"Pac": power, "E_Grid": power / 500}),
        columns={"power_expected": "E_Grid"},
        units={"power_expected": "kW"},
    )
    parts = plr.read(pd.DataFrame({"Pac": power, "INV1 expected power": power, "INV2 expected power": power}))
    for ds in (named, parts):
        np.testing.assert_allclose([ds.power, ds.power_expected], [power, 2 * power])


def test_a_daily_budget_is_left_out():
    days = pd.date_range("2023-01-01", periods=90)
    frame = pd.DataFrame({"Yield (kWh)": 5.0 + days.day % 7, "Expected yield (kWh)": 8.0 + days.month}, days)
    assert "power_expected" not in plr.read(frame)
    assert "power_expected" in plr.read(frame, columns={"power_expected": "Expected yield (kWh)"})
