"""Each inverter as an owner sees it: its state, its rank, and its standing against its own warranty."""

from dataclasses import replace

import numpy as np
import pandas as pd

from plr_notebook.core.estimate import Estimate
from plr_notebook.core.timeline import DAY, YEAR
from plr_notebook.losses.ageing import Ageing, birth_of, end_of
from plr_notebook.losses.warranty import Warranty, compare
from plr_notebook.plant.result import PlantResult

_LATER = 31 * DAY  # an inverter that starts this long after the record does is new then


def inverter_standings(plant: PlantResult) -> pd.DataFrame:
    """A row for each inverter, the one that ages most slowly first; the last columns only with a warranty."""
    table = plant.table[["last_day", "plr", "relative", "relative_low", "relative_high"]].copy()
    table.insert(0, "rank", table["relative"].rank(ascending=False, method="min"))
    table.insert(1, "state", plant.states)
    table.insert(3, "energy_kwh", plant.account["delivered_kwh"].sum("time").to_series())
    lines = plant.table["warranty"].dropna() if "warranty" in plant.table else {}
    found = {name: _warranty(plant, str(name), line) for name, line in lines.items()}
    rows = {
        name: (own.verdict, own.age, own.promised, *own.remaining) if own else ("no verdict", *[np.nan] * 5)
        for name, own in found.items()
    }
    if rows:
        columns = ["warranty", "age", "promised", "level", "level_low", "level_high"]
        table = table.join(pd.DataFrame.from_dict(rows, "index", columns=columns))
    return table.sort_values("rank", kind="stable")


def _warranty(plant: PlantResult, name: str, line: dict[float, float]) -> Warranty | None:
    """At the last data behind its rate, by its own rate and with the steps that it had then."""
    own, row = plant.results[name], plant.table.loc[name]
    if own.verdict == "unreliable":
        return None
    is_later = row["first_day"] - plant.table["first_day"].min() > _LATER
    born = row["first_day"] if is_later else min(birth_of(plant.whole), row["first_day"])
    ageing = Ageing.since(Estimate(own.plr, own.interval, own.level), (row["first_day"] - born) / YEAR)
    left = float(plant.account["level"].sel(inverter=name).sel(time=row["last_day"], method="ffill"))
    stepped = replace(ageing, steps=((0.0, left),)) if left < 1 else ageing
    return compare(
        ageing,
        stepped,
        line,
        max((min(row["last_day"] + DAY, end_of(plant.whole)) - born) / YEAR, 0),
        own.level,
        own.verdict,
    )
