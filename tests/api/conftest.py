"""One small plant and what every study makes of it, computed once and only when asked for."""

from functools import cache

import pytest

import plr_notebook as plr
from plr_notebook.simulation.iv_module import aged_module

APPROACHES = ["YoY2", "LS-LR1"]
GRID = {"filters": [1, 2], "metrics": ["pr"], "methods": ["YoY"], "thresholds": {"irradiance.low": [100, 300]}}


@pytest.fixture(scope="session")
def made(tmp_path_factory):
    return maker(tmp_path_factory.mktemp("results"))


def maker(folder):
    """Gives the result of a public function, by the function's name."""
    calls = {
        "simulate": lambda: plr.simulate(years=3, step="1h", inverters=3, faults=["soiling", "outage"]),
        "analyze": lambda: plr.analyze(get("simulate")),
        "analyze_plant": lambda: plr.analyze_plant(get("analyze")),
        "analyze_fleet": lambda: plr.analyze_fleet(
            plr.simulate_fleet(folder / "fleet", 6, shortest=2.5, longest=3, step="1h"), "auto", workers=0
        ),
        "against_model": lambda: plr.against_model(get("analyze"), [14_000] * 12, unit="kWh"),
        "assess_metrics": lambda: plr.assess_metrics(get("analyze"), ["pr", "xbx"], draws=5),
        "compare_runs": lambda: plr.compare_runs(get("analyze"), get("analyze")),
        "compare_systems": lambda: plr.compare_systems({"north": get("ensemble"), "south": get("ensemble")}),
        "ensemble": lambda: plr.ensemble(get("analyze"), APPROACHES),
        "iv_analysis": lambda: plr.iv_analysis(aged_module(years=2)),
        "lifetime": lambda: plr.lifetime(get("analyze"), price=0.1, currency="EUR"),
        "load": lambda: plr.load(get("analyze").save(folder / "run.nc")),
        "reading_of": lambda: plr.reading_of(plr.read(get("simulate")["power"].to_dataframe().tz_localize("UTC"))),
        "replay": lambda: plr.replay(get("analyze").save(folder / "replayed.nc")),
        "sensitivity": lambda: plr.sensitivity(get("analyze"), "YoY2", **GRID),
    }

    @cache
    def get(name):
        return calls[name]() if name in calls else getattr(plr, name)(get("analyze"))

    return get
