from itertools import product

import numpy as np
import pytest

import plr_notebook as plr
from plr_notebook.model.daily_dirt import _Posterior, correlated_noise
from plr_notebook.model.dirt_chain import SoilingHMM, likelihood
from plr_notebook.model.inputs import Series
from plr_notebook.simulation import Soiling, StringsDown


def test_every_day_leads_somewhere_and_only_a_cleaning_lowers_the_dirt():
    hmm = SoilingHMM(cell=0.005, cells=20, soiling_rate=0.004)
    change = hmm.state_depths - hmm.state_depths[:, None]
    assert hmm.transitions(0.1).sum(axis=1) == pytest.approx(1)
    assert not hmm.settling[change < 0].any()
    assert not hmm.cleanings[:, change > 0].any()


def test_the_passes_agree_with_a_sum_over_every_path():
    hmm, wet = SoilingHMM(cell=0.004, cells=3, soiling_rate=0.003), np.array([False, False, True, False])
    index = Series(np.array([-0.002, -0.009, np.nan, 0.001]), np.full(4, 0.003))
    seen = likelihood(index.log[:, None] + hmm.state_depths, np.hypot(0.003, correlated_noise(index)))[0]
    days = [hmm.transitions(hmm.wet_chance if is_wet else hmm.dry_chance) for is_wet in wet]
    paths = np.array(list(product(range(len(hmm.start)), repeat=4))).T
    chances = (hmm.start @ days[0])[paths[0]] * np.nanprod([seen[day, paths[day]] for day in range(4)], axis=0)
    chances *= np.prod([days[day][paths[day - 1], paths[day]] for day in (1, 2, 3)], axis=0)
    found = _Posterior(index, np.zeros(4), hmm, wet)
    assert found.log_likelihood == pytest.approx(np.log(chances.sum()))
    assert found.by_depth @ hmm.depths == pytest.approx(hmm.state_depths[paths] @ chances / chances.sum())


def dirty_plant_with_failed_strings(start, days):
    faults = [Soiling(rate=0.2), StringsDown(start=start, days=days, share=0.1)]
    result = plr.analyze(plr.simulate(years=4, plr=-1, step="1h", climate="continental", seed=31, faults=faults))
    assert result.interval[0] < -1 < result.interval[1]
    assert result.plr == pytest.approx(-1, abs=0.45)
    return result


@pytest.mark.parametrize(("start", "days"), [("2015-01-01", 300), ("2017-02-01", None)])
def test_failed_strings_are_told_from_dirt_and_their_repair_from_a_cleaning(start, days):
    (step,) = (item for item in dirty_plant_with_failed_strings(start, days).findings if item.kind.endswith("_step"))
    assert abs(step.size) == pytest.approx(10.5, abs=1.5)


def test_a_step_amid_heavy_soiling_gets_a_caution():
    faults = [Soiling(rate=0.2), StringsDown(start=2, days=None, share=0.25)]
    result = plr.analyze(plr.simulate(years=4, step="1D", climate="desert", seed=4, faults=faults))
    assert any("a cleaning can pass for a repair" in text for text in result.cautions)


def test_strings_that_fail_at_one_cleaning_and_return_near_another_leave_the_rate():
    """A known limit: they pass for dirt."""
    assert dirty_plant_with_failed_strings("2016-05-19", 210).lasting_steps == ()
