import pytest

import plr_notebook as plr
from benchmarks.real.systems import load
from plr_notebook import simulation as sim


@pytest.fixture(scope="session")
def twelve():
    """Twelve inverters and three sensors, with one fault of each kind."""
    faults = [
        sim.FasterAgeing(inverter=3, rate=-0.3),
        sim.Extension(inverter=5, start="2017-03-10", size=8),
        sim.Outage(inverter=7, start="2016-06-01", days=40),
        sim.Mismatch(wander=0.1),
        sim.SensorDrift(channel="poa_global_2"),
    ]
    site = {"inverters": {f"inverter {n}": {"module": "AB"[n % 2]} for n in range(1, 13)}}
    return plr.analyze_plant(plr.simulate(site, years=4, step="1h", inverters=12, poa_sensors=3, faults=faults))


@pytest.fixture(scope="session")
def madrid(shared):
    return plr.analyze_plant(load(shared, "madrid"))
