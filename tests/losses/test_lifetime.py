from functools import cache

import numpy as np
import pytest
from scipy.stats import norm

import plr_notebook as plr
from plr_notebook.core.estimate import Estimate
from plr_notebook.losses.wording import amount
from plr_notebook.simulation import Gaps, Outage, StringsDown, truth_of

BOLZANO = {"energy_kwh": 100_000 * 1100, "price": 0.05}  # Lindig et al. (2022), section 4


@pytest.mark.parametrize(("rate", "millions"), [(-0.5, 152.2), (-1.22, 133.8)])
def test_published_revenues(rate, millions):
    assert plr.lifetime(rate, **BOLZANO, convention="end").revenue.p50 / 1e6 == pytest.approx(millions, abs=0.05)
    assert plr.lifetime(rate, **BOLZANO).revenue.p50 / 1e6 == pytest.approx(millions, rel=0.01)


def test_piecewise_loss_price_growth_and_discount_by_hand():
    life = plr.lifetime(
        {0: -2, 1: -1}, years=2, energy_kwh=1000, price=1, price_growth=10, discount_rate=10, first_year_loss=3
    )
    assert life.table["p50_kwh"].tolist() == pytest.approx([960, 945])
    assert life.revenue.p50 == pytest.approx(960 / 1.1 + 945 * 1.1 / 1.21)
    assert life.lost_kwh == pytest.approx(95)


def test_p90_and_warranty_agree_with_a_monte_carlo():
    rng, ages = np.random.default_rng(0), np.arange(30) + 0.5
    rates = rng.normal(-0.6, 0.2 / 1.96, 100_000)
    energies = (1 + np.outer(rates, ages) / 100) * rng.normal(1, 0.05, (len(rates), 30))
    life = plr.lifetime(Estimate(-0.6, (-0.8, -0.4), 0.95), energy_kwh=1, weather_spread=5, warranty={1: 98, 25: 84})
    assert life.energy.p90 == pytest.approx(np.quantile(energies.sum(axis=1), 0.1), rel=5e-4)
    assert life.table["p90_kwh"].iloc[-1] == pytest.approx(np.quantile(energies[:, -1], 0.1), rel=3e-3)
    assert life.warranty.probability == pytest.approx(np.mean(100 + 25 * rates < 84), abs=0.005)


def test_warranty_crossing_by_hand():
    # 100 − r·t meets 98 − 0.5·(t − 1) at t = 1.5 / (r − 0.5).
    warranty = plr.lifetime(Estimate(-0.8, (-1.0, -0.5), 0.9), energy_kwh=1, warranty={1: 98, 25: 86}).warranty
    assert warranty.crossing == pytest.approx(5, abs=0.02)
    assert warranty.crossing_interval == (pytest.approx(3, abs=0.02), None)
    assert warranty.table.loc[5.0, "probability"] == pytest.approx(0.5)
    assert warranty.probability == pytest.approx(norm.cdf(6 / (25 * 0.3 / norm.ppf(0.95))))


def test_a_rate_without_doubt_is_below_the_line_or_not():
    assert plr.lifetime(-0.5, energy_kwh=1, warranty={25: 80}).warranty.probability == 0
    assert plr.lifetime(-1.0, energy_kwh=1, warranty={25: 80}).warranty.probability == 1


def test_a_plant_never_yields_less_than_nothing():
    life = plr.lifetime(-10, energy_kwh=100, rate_sigma=5)
    assert life.energy.p50 == pytest.approx(500)
    assert (life.table >= 0).all(axis=None)


@pytest.mark.parametrize("step", ["1h", "1D", "MS"])
def test_first_years_energy_comes_from_the_record_despite_gaps(step):
    ds = plr.simulate(years=3.5, plr=-2, step=step, repeat_weather=True, faults=[Gaps()] if step == "1h" else [])
    life = plr.lifetime(plr.analyze(ds))
    assert life.assumptions.energy_kwh == pytest.approx(truth_of(ds).energy_by_year["expected"].iloc[0], rel=0.012)


@cache
def stepped(**when):
    faults = [StringsDown(share=0.25, **when)] if when else []
    result = plr.analyze(plr.simulate(years=4, plr=-0.3, step="1D", repeat_weather=True, faults=faults))
    return plr.lifetime(result, warranty={1: 97, 25: 80}, price=0.1)


def test_a_lasting_loss_is_below_the_warranty_and_is_not_called_weather():
    life, healthy = stepped(start="2017-01-01"), stepped()
    assert life.warranty.verdict == "below"
    assert life.warranty.probability < 0.01 < 0.99 < life.warranty.probability_as_measured
    assert life.warranty.crossing_as_measured == pytest.approx(2, abs=0.05)
    assert str(life.warranty).startswith("Below the line")
    assert life.assumptions.energy_kwh == pytest.approx(healthy.assumptions.energy_kwh, rel=0.01)
    assert life.assumptions.weather_spread == pytest.approx(healthy.assumptions.weather_spread, abs=0.1)
    # By hand: two whole years, then three quarters of each.
    by_hand = life.table["p50_kwh"].sum() - 0.25 * life.table["p50_kwh"].iloc[2:].sum()
    assert life.energy_as_measured.p50 == pytest.approx(by_hand, rel=0.01)
    assert life.revenue_as_measured.p50 == pytest.approx(0.1 * by_hand, rel=0.01)


@pytest.mark.parametrize("start", [0, 0.4])
def test_a_loss_that_was_repaired_does_not_count(start):
    life = stepped(start=start, days=300)
    assert life.energy_as_measured == life.energy
    assert life.warranty.verdict == "above"
    assert life.assumptions.energy_kwh == pytest.approx(stepped().assumptions.energy_kwh, rel=0.01)


def test_a_rise_that_came_and_went_is_no_lasting_loss():
    ds = plr.simulate(years=4, plr=-0.3, step="1D", repeat_weather=True)
    ds["power"][500:800] *= 1.2
    result = plr.analyze(ds)
    assert [step.size for step in result.findings] == pytest.approx([20], abs=1) and result.lasting_steps == ()
    assert plr.lifetime(result, warranty={1: 97, 25: 80}).warranty.verdict == "above"


def test_age_counts_from_commissioning():
    ds = plr.simulate({"commissioned": "2010-01-01"}, years=3, plr=-1, step="1D", noise=0, repeat_weather=True)
    result = plr.analyze(ds)
    life = plr.lifetime(result, warranty={25: 80})
    assert life.warranty.age == pytest.approx(8, abs=0.01)
    level = life.curve["level"]
    assert 100 * (level[6.0] - level[5.0]) / level[5.0] == pytest.approx(result.plr, rel=1e-3)


@pytest.mark.parametrize(
    ("loss", "options", "words"),
    [
        (-0.5, {}, "Give energy_kwh"),
        ("-0.5", {"energy_kwh": 1}, "must be a result"),
        (np.nan, {"energy_kwh": 1}, "finite"),
        ({1: -0.5}, {"energy_kwh": 1}, "from age 0"),
        (-0.5, {"energy_kwh": 1, "discount": 5}, "discount_rate"),
        (-0.5, {"energy_kwh": 1, "warranty": {25: 0.8}}, "powers in %"),
        (-0.5, {"energy_kwh": 1, "warranty": {1: 84.8, 25: 98}}, "line rises"),
        (-0.5, {"energy_kwh": 1, "level": 95}, "between 0 and 1"),
    ],
)
def test_refusals(loss, options, words):
    with pytest.raises(plr.PLRError, match=words):
        plr.lifetime(loss, **options)


def test_amounts():
    assert amount(152_212_500, "USD") == "152.2 million USD"
    assert amount(24_679.3, "") == "24,679"
    assert amount(-4420, "kWh") == "-4.42 MWh"


def test_years_that_no_weather_explains_are_refused_with_the_cause():
    faults = [Outage(start=1.02, days=330), Outage(start=3.02, days=330)]
    result = plr.analyze(plr.simulate(years=5, step="1D", faults=faults))
    with pytest.raises(plr.PLRError, match="no weather explains"):
        plr.lifetime(result)
    assert plr.lifetime(result, weather_spread=4).energy.p50 > 0
