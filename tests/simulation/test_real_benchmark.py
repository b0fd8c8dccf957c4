"""The tools of the benchmark on real systems, checked on records whose answers are known."""

import numpy as np
import pandas as pd
import pytest

import plr_notebook as plr
from benchmarks.real import changes
from benchmarks.real.measures import plain_ratio, scatter_of
from benchmarks.real.scoring import targets
from benchmarks.real_systems import main
from plr_notebook import simulation as sim
from plr_notebook.core.timeline import timeline_of


@pytest.fixture(scope="module")
def plant():
    return plr.simulate(years=2, step="1h", faults=[sim.Commissioning(days=10), sim.Outage(start=0.9, days=60)])


def test_trims_count_from_the_first_and_last_output(plant):
    assert timeline_of(changes.trimmed(plant, 30)).start == pd.Timestamp("2015-02-10")
    assert timeline_of(changes.trimmed(plant, -30)).end == pd.Timestamp("2016-12-02")


def test_changes_do_what_they_say(plant):
    assert changes.with_blank_year(plant).power.isnull().sum() == 8766
    assert (changes.with_dead_thermometer(plant).temp_module == 0).mean() == pytest.approx(0.5, abs=0.01)
    assert 24 * float(changes.daily_energy(plant).power.sum()) == pytest.approx(float(plant.power.sum()))
    assert len(changes.step_dates(plant, 3)) == 2  # the middle one falls in the outage


def test_scatter_by_hand(plant):
    # Two days in three lie 5 % off the median.
    assert scatter_of(pd.Series(np.tile([1.9, 2, 2.1], 200), pd.date_range("2020", periods=600))) == pytest.approx(5)
    exact = plant.assign(power=90 * plant.poa_global * (1 - 0.004 * (plant.temp_module - 25)))
    assert np.allclose(plain_ratio(exact), 90)


def test_targets_by_hand():
    rows = pd.DataFrame({"system": ["a"] * 9 + ["b"], "move": [0.1] * 9 + [0.3], "allowed": 0.1})
    assert [(check.measured, check.met) for check in targets("trims", rows)] == [("9 of 10", True)]
    assert [(check.measured, check.met) for check in targets("trims", rows[1:])] == [("8 of 9", False)]


def test_command_prints_tables_and_targets(shared, tmp_path, capsys):
    main(["--systems", "pacific", "--parts", "rates", "trims", "--no-peers", "--out", str(tmp_path / "rows.csv")])
    assert "| Trims within 0.1 or a third of the half-width |" in capsys.readouterr().out
    assert list(pd.read_csv(tmp_path / "rows.csv").part) == ["rates", *["trims"] * 4]
