"""How the fit's events become findings."""

import numpy as np

from plr_notebook.audit.model_findings import _joined
from plr_notebook.model.events import FittedEvent


def event(name, first, stop, size):
    return FittedEvent(name, 0, first, stop, size, 0.01, 1.0, 1.0, np.zeros(1000))


def joined(*events):
    return [(whole.first, whole.stop, round(whole.size, 2)) for whole, _ in _joined(events)]


def test_a_loss_that_goes_on_as_a_step_is_one_lasting_step():
    assert joined(event("fault", 300, 500, -0.2), event("step", 500, 1000, -0.2)) == [(300, 1000, -0.2)]


def test_a_drop_and_the_rise_that_ends_it_are_one_passing_loss():
    assert joined(event("step", 300, 1000, -0.2), event("step", 500, 1000, 0.22)) == [(300, 500, -0.2)]


def test_two_drops_stay_two():
    assert len(joined(event("step", 300, 1000, -0.2), event("step", 500, 1000, -0.1))) == 2
