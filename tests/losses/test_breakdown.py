import numpy as np
import pytest

import plr_notebook as plr
from benchmarks.losses import breakdown_errors, troubled_plant
from plr_notebook.losses.breakdown import REMEDIES
from plr_notebook.simulation import Clipping, CommunicationOutage, Outage, StringsDown, truth_of


def assert_adds_up(found):
    table = found.by_year
    assert found.by_month.sum().tolist() == pytest.approx(table.sum().tolist())
    assert np.isfinite(table).all(axis=None)
    assert (table["expected"] - table[list(REMEDIES)].sum(axis=1)).tolist() == pytest.approx(
        table["delivered"].tolist()
    )


@pytest.mark.parametrize("seed", [1, 5, 8])
def test_every_loss_at_once_is_within_a_point(seed):
    assert breakdown_errors(troubled_plant(seed)).abs().max() < 1


@pytest.mark.parametrize("options", [{}, {"step": "5min", "years": 2}, {"step": "1D"}])
def test_it_adds_up_to_what_was_delivered(options):
    faults = [Outage(start=0.5, days=20), CommunicationOutage(), StringsDown(start=0, days=200, share=0.2)]
    ds = plr.simulate(**{"years": 3, "step": "1h", "seed": 41, **options}, faults=faults)
    found, truth = plr.breakdown(ds), truth_of(ds).energy
    assert_adds_up(found)
    assert found.energy["delivered"] == pytest.approx(truth["delivered"], rel=0.002)
    assert found.recoverable_kwh == pytest.approx(truth["steps"] + truth["outage"], abs=0.01 * truth["expected"])


def test_it_follows_an_overruled_finding():
    result = plr.analyze(plr.simulate(years=3, step="1D", seed=42, faults=[StringsDown(start=1, days=200, share=0.2)]))
    assert plr.breakdown(result).percent["steps"] > 3
    overruled = plr.analyze(result.data, result.recipe.overrule(result.findings[0]))
    assert plr.breakdown(overruled).percent["steps"] == 0


def test_without_irradiance_an_outage_is_sized_and_clipping_is_not_guessed_at():
    ds = plr.simulate(years=3, step="1h", sensors="none", faults=[Clipping(), Outage(start=0.5, days=20)])
    found, truth = plr.breakdown(ds), truth_of(ds).energy
    assert_adds_up(found)
    assert found.energy["outage"] == pytest.approx(truth["outage"], abs=0.01 * truth["expected"])
    assert found.percent["clipping"] == pytest.approx(0, abs=0.01)
    assert any("cannot be estimated" in note for note in found.notes)


def test_monthly_totals_add_up():
    assert_adds_up(plr.breakdown(plr.simulate(step="MS")))


def test_a_real_system_with_snow_and_clipping(real_system):
    found = plr.breakdown(real_system("nrel3"))
    assert_adds_up(found)
    assert found.percent["snow"] > 1
    assert found.percent["clipping"] > 0
    assert abs(found.percent["unexplained"]) < 2
