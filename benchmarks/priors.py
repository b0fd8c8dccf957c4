"""How far the rate moves when each prior of the model is halved or doubled, and what each term is worth.

PLR_TEST_DATA names the folder of the real data. The records are screened once, and only the model is fitted again.
"""

import argparse
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import plr_notebook as plr
from benchmarks.accuracy.families import make_plant
from benchmarks.accuracy.scoring import markdown
from benchmarks.real import changes
from benchmarks.real.systems import load
from plr_notebook.analysis.runner import Runner
from plr_notebook.model import priors
from plr_notebook.model.fit import fit_level
from plr_notebook.model.inputs import Inputs

REAL = (
    *("eurac", "nrel3", "pvdaq4", "pvdaq1300", "rtc_nevada", "pacific", "madrid7", "incheon/intake"),
    *(f"san_diego/{roof}" for roof in ("BSB_Library", "EBU2_A", "HopkinsParking", "MESOM")),
)
SIMULATED = (
    *("clean", "satellite", "power_only", "soiling", "partial_cleanings", "meter_step", "strings_down", "snow"),
    *("sensor_drift", "sensor_step", "sensor_dirt", "sensor_recalibrated", "sensor_fading", "twin_sensors"),
)
_TABLES = (priors.ARRAY_EVENTS, priors.SENSOR_EVENTS, priors.SKY_EVENTS, priors.SATELLITE_EVENTS, priors.NOISE)
_SINGLE = ("BIN_DAYS", "DURATION_SPREAD", "SIZES_ALIKE", "STEPS_IN_A_GAP", "SHARP_JUMP", "OUTLIER")
# The values at which these have no effect
_NEUTRAL = {"SIZES_ALIKE": 1e9, "STEPS_IN_A_GAP": 1, "FURTHER_RISE": 1, "RISE_AMID_DIRT": 1, "SHARP_JUMP": 99}
_NEUTRAL |= {"OUTLIER": 99}


@contextmanager
def scaled(table: dict, name: str, field: str | None, factor: float) -> Iterator[None]:
    usual = table[name]
    table[name] = replace(usual, **{field: getattr(usual, field) * factor}) if field else usual * factor
    try:
        yield
    finally:
        table[name] = usual


def settings() -> Iterator[tuple[str, str, Callable]]:
    for table in _TABLES:
        suffix = " (satellite)" * (table is priors.SATELLITE_EVENTS)
        for name, prior in table.items():
            for field in ("frequency", "size", "duration", "memory"):
                if getattr(prior, field, 0):
                    yield name + suffix, field, partial(scaled, table, name, field)
    for name in _SINGLE:
        yield name, "", partial(scaled, vars(priors), name, None)


def inputs_of(ds: xr.Dataset) -> Inputs:
    return Runner(ds).audited(plr.Recipe.named("auto")).fit.inputs


def rates(records: list[Inputs]) -> np.ndarray:
    return np.array([fit_level(each).rate for each in records])


def halved_and_doubled(records: list[Inputs]) -> pd.DataFrame:
    usual, rows = rates(records), {}
    for name, field, scale in settings():
        moves = []
        for factor in (0.5, 2):
            with scale(factor):
                moves.append(np.abs(rates(records) - usual))
        rows[f"{name} {field}".strip()] = {"mean move": np.mean(moves), "largest": np.max(moves)}
    return pd.DataFrame(rows).T


def taken_out(score: Callable[[], dict[str, float]]) -> pd.DataFrame:
    rows = {"nothing": score()}
    removals = {
        name: partial(scale, 1e-9)
        for name, field, scale in settings()
        if field == ("size" if name in priors.NOISE else "frequency") and name != "scatter"
    }
    for name, value in _NEUTRAL.items():
        removals[name] = partial(scaled, vars(priors), name, None, value / getattr(priors, name))
    for name, removal in removals.items():
        with removal():
            rows[name] = score()
    return pd.DataFrame(rows).T


def scorer(real: list[xr.Dataset]) -> Callable[[], dict[str, float]]:
    """The error on simulated plants, and how far a trim or a step of −10 % moves the rate of the real ones."""
    plants = [make_plant(family, index, 31) for family in SIMULATED for index in range(2)]
    simulated, truth = [inputs_of(ds) for ds in plants], np.array([ds.true_plr for ds in plants])
    whole, trimmed = ([inputs_of(changes.trimmed(ds, days)) for ds in real] for days in (1, 75))
    stepped = [inputs_of(changes.with_step(ds, changes.step_dates(ds, 3)[0], 0.9)) for ds in real]

    def score() -> dict[str, float]:
        usual = rates(whole)
        apart = {"error": rates(simulated) - truth, "trim": rates(trimmed) - usual, "step": rates(stepped) - usual}
        return {name: np.abs(each).mean() for name, each in apart.items()}

    return score


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.priors", description=__doc__)
    parser.add_argument("part", choices=("moves", "worth"), help="halve and double each prior, or take it out")
    part, real = parser.parse_args().part, [load(Path(os.environ["PLR_TEST_DATA"]), name) for name in REAL]
    table = halved_and_doubled([inputs_of(ds) for ds in real]) if part == "moves" else taken_out(scorer(real))
    print(markdown(table.round(3), "%/year"))


if __name__ == "__main__":
    main()
