"""Open or replay any saved run, of a system or of a plant."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.analysis import loading as run
from plr_notebook.analysis.recipe import Recipe
from plr_notebook.analysis.replay import Pairs, Replay, differing, replayed, runnable_recipe
from plr_notebook.analysis.result import Result
from plr_notebook.core.dataset import site_of
from plr_notebook.core.files import PathLike, check_format_version
from plr_notebook.core.finding import Finding
from plr_notebook.plant.analysis import analyze_plant
from plr_notebook.plant.instructions import with_events_of
from plr_notebook.plant.result import UNITS, PlantResult
from plr_notebook.plant.stored import DATES, FORMAT_VERSION

_NEEDED = ["plr", "low", "high", "relative", "relative_low", "relative_high", "outlier", "lost_kwh", "reason", "share"]


def load(path: PathLike) -> Result | Any:
    """Open a saved run with its stored numbers. Nothing is recomputed, and nothing in the file is run.

    Parameters
    ----------
    path : str or path
        A file that `save` of a result wrote, in this release or an earlier one.

    Returns
    -------
    Result
        As `plr.analyze` returned it; for a plant's file, as `plr.analyze_plant` did.

    Examples
    --------
    >>> import plr_notebook as plr
    >>> result = plr.analyze(plr.simulate(years=3, step="1D"))
    >>> plr.load(result.save("run.nc")).plr == result.plr
    True
    """
    return run.read_run(path, _restored)


def replay(path: PathLike) -> Replay:
    """Run a saved run's recipe on its data again, and compare the digits.

    Parameters
    ----------
    path : str or path
        The saved run of a system or a plant. Any step of your own must be defined first.

    Returns
    -------
    Replay
        `matches` says whether the digits agree, and `differences` lists those that do not. `stored` and
        `recomputed` are the two results; of a plant, those of the whole.

    Examples
    --------
    >>> import plr_notebook as plr
    >>> path = plr.analyze(plr.simulate(years=3, step="1D")).save("run.nc")
    >>> plr.replay(path).matches
    True
    """
    stored = load(path)
    if not isinstance(stored, PlantResult):
        return replayed(stored)
    again = analyze_plant(stored.data, runnable_recipe(replace(stored.whole, recipe=stored.recipe)), stored.level)
    return _PlantReplay(stored.whole, again.whole, differing(dict(_figures(stored)), dict(_figures(again))))


@dataclass(frozen=True, eq=False, repr=False)
class _PlantReplay(Replay):
    of_inverters: Pairs

    @property
    def differences(self) -> Pairs:
        return {**super().differences, **self.of_inverters}


def _figures(plant: PlantResult) -> Iterator[tuple[str, object]]:
    for column in (name for name in plant.table if UNITS.get(name) == "%/year"):
        yield from ((f"{name}, {column} [%/year]", float(rate)) for name, rate in plant.table[column].dropna().items())
    for item in plant.own_findings:
        yield f"{item.channel}, {item.kind} from {item.start:%Y-%m-%d}", f"to {item.end:%Y-%m-%d}"


def _restored(attrs: Mapping[str, Any], groups: Mapping[str, xr.Dataset]) -> Result | PlantResult:
    whole = run.restored(attrs, groups)
    if "plant" not in attrs:
        return whole
    stored = json.loads(attrs["plant"])
    check_format_version(stored["format_version"], FORMAT_VERSION, "saved plant")
    data, ratios = groups.get("plant_data", whole.data), groups["plant_ratios"]
    site_of(data)  # refuse a bad site now, not when it is first used
    table = pd.DataFrame(stored["table"], pd.Index(map(str, ratios["inverter"].values), name="inverter"))
    kinds = {name: np.float64 for name in (*table, *_NEEDED) if name in UNITS}
    if "warranty" in table:
        table["warranty"] = [line and {float(age): line[age] for age in line} for line in table["warranty"]]
    return PlantResult(
        data=data,
        recipe=with_events_of(Recipe.from_dict({"steps": stored["audit"]}), whole.recipe),
        whole=whole,
        table=table.astype(kinds | dict.fromkeys(DATES, "M8[ns]") | {"outlier": bool, "reason": str}),
        ratios=ratios[["ratio", "fitted", *["weight"] * ("weight" in ratios)]],
        own_findings=tuple(map(Finding.from_dict, stored["findings"])),
        notes=tuple(map(str, stored["notes"])),
    )
