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

import plr_notebook as plr
from benchmarks.accuracy.families import make_plant
from benchmarks.accuracy.scoring import markdown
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
_TABLES = {
    "": priors.ARRAY_EVENTS,
    " ": priors.SENSOR_EVENTS,
    "   ": priors.SKY_EVENTS,
    " (satellite)": priors.SATELLITE_EVENTS,
    "  ": priors.NOISE,
}
_SINGLE = ("BIN_DAYS", "DURATION_SPREAD", "SIZES_ALIKE", "STEPS_IN_A_GAP", "AT_A_CLEANING", "SHARP_JUMP", "OUTLIER")


@contextmanager
def scaled(table: dict, name: str, field: str | None, factor: float) -> Iterator[None]:
    usual = table[name]
    table[name] = replace(usual, **{field: getattr(usual, field) * factor}) if field else usual * factor
    try:
        yield
    finally:
        table[name] = usual


def settings() -> Iterator[tuple[str, str, Callable]]:
    for suffix, table in _TABLES.items():
        for name, prior in table.items():
            for field in ("frequency", "size", "duration", "memory"):
                if getattr(prior, field, 0):
                    yield f"{name}{suffix}".strip(), field, partial(scaled, table, name, field)
    for name in _SINGLE:
        yield name, "", partial(scaled, vars(priors), name, None)


def inputs_of(ds) -> Inputs:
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


def taken_out(records: list[Inputs], truth: np.ndarray) -> pd.DataFrame:
    rows = {"nothing": np.abs(rates(records) - truth)}
    for name, field, scale in settings():
        if field == ("size" if name in priors.NOISE else "frequency") and name != "scatter":
            with scale(1e-9):
                rows[name] = np.abs(rates(records) - truth)
    return pd.DataFrame({name: {"mean error": each.mean(), "largest": each.max()} for name, each in rows.items()}).T


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.priors", description=__doc__)
    parser.add_argument("part", choices=("moves", "worth"), help="on real records, or on simulated plants")
    if parser.parse_args().part == "moves":
        table = halved_and_doubled([inputs_of(load(Path(os.environ["PLR_TEST_DATA"]), name)) for name in REAL])
    else:
        plants = [make_plant(family, index, 31) for family in SIMULATED for index in range(2)]
        table = taken_out([inputs_of(ds) for ds in plants], np.array([ds.true_plr for ds in plants]))
    print(markdown(table.round(3), "%/year"))


if __name__ == "__main__":
    main()
