"""Many systems in one call: list them, find what is new, run that, and gather the result."""

import os
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import cache
from typing import Any

from plr_notebook.analysis.recipe import Recipe, RecipeLike, as_recipe
from plr_notebook.analysis.runner import DEFAULT_LEVEL
from plr_notebook.core.errors import PLRError
from plr_notebook.core.estimate import check_level
from plr_notebook.core.files import PathLike, check_outputs
from plr_notebook.core.spreadsheet import table_kind, write_table
from plr_notebook.core.step import Step
from plr_notebook.fleet import locations
from plr_notebook.fleet.cells import REACH_KM, with_cell_weather
from plr_notebook.fleet.cluster import check_client, connected
from plr_notebook.fleet.dispatch import Finished, dispatch
from plr_notebook.fleet.keys import digest, earlier_keys, recipe_key, system_key
from plr_notebook.fleet.listing import list_systems
from plr_notebook.fleet.progress import progress_bar
from plr_notebook.fleet.result import Fleet
from plr_notebook.fleet.store import Store
from plr_notebook.fleet.system import System
from plr_notebook.fleet.work import WHOLE, Job, run_job

_HASHING_THREADS = 16  # they mostly wait for a disk or a network
_HASHING_BATCH = 1000
_TABLE = table_kind(lambda headings: {"name", "plr", "low", "high", "reason"} <= headings)


def analyze_fleet(
    systems: Any,
    recipe: RecipeLike | list[RecipeLike] | tuple[RecipeLike, ...] = "auto",
    out: PathLike | None = None,
    client: Any = None,
    *,
    sites: Any = None,
    weather: PathLike | None = None,
    level: float | None = None,
    inverters: bool = True,
    workers: int | None = None,
    retry: bool = False,
    progress: bool = True,
) -> Fleet:
    """Analyse many systems. One that cannot be analysed gets a reason in the table, and the run goes on.

    Parameters
    ----------
    systems : path, DataFrame, Dataset or dict
        A table (CSV, Excel or Parquet) with `name`, `path` and the fields of `plr.Site`; a Parquet dataset with a
        `system` column; a Dataset or NetCDF file with a `system` dimension; or name → dataset or path.
    recipe : str, Recipe or path, or a list of them, default "auto"
        The first leads the table.
    out : path, optional
        A folder for the results. A second run with the same folder does only what is new or changed.
    client : Dask client, cluster or scheduler address, optional
        Without one, a local cluster is started.
    sites : path or DataFrame, optional
        A table with `name` and the fields of `plr.Site`, for systems that are not given as a table.
    weather : path, optional
        One weather file for all, or a folder of them named after their cells, as in `50.75_4.25.csv`.
    level : float, optional
        Confidence level of the intervals: the recipe's own if it has one, and otherwise 0.95. [-]
    inverters : bool, default True
        Also analyse each inverter and their sum, where the data have several.
    workers : int, optional
        Processes of the local cluster: one for each core unless given. 0 works in this process, without Dask.
    retry : bool, default False
        Try again the systems that failed before or have no verdict, though nothing about them has changed.
    progress : bool, default True
        Show a progress bar in a terminal or notebook.

    Returns
    -------
    Fleet
        With a row for each system in `table`, the `population` of rates [%/year], and `ranking()`.

    Examples
    --------
    >>> systems = plr.simulate_fleet("roofs", 6, step="1h", shortest=2.5, longest=3)
    >>> fleet = plr.analyze_fleet(systems, "pearl-yoy", workers=0)  # leave `workers` out to use every core
    >>> len(fleet.table)
    6

    References
    ----------
    Lindig et al. (2021), Performance Analysis and Degradation of a Large Fleet of PV Systems,
    doi:10.1109/JPHOTOV.2021.3093049.
    """
    _check_workers(client, workers)
    recipes = _named_recipes(recipe, level)
    listed, notes = list_systems(systems, sites)
    if weather is not None:
        listed = with_cell_weather(listed, locations.absolute(weather))
        if far := sum(not system.weather for system in listed):
            notes.append(f"{far:,} of the systems have no position or no weather cell within {REACH_KM} km.")
    store = Store(out)
    recipe_keys = {name: recipe_key(each, inverters) for name, each in recipes.items()}
    by_key = {recipe_keys[name]: each for name, each in recipes.items()}

    keys, unseen = _system_keys(listed)  # this opens every input, which the guard then knows
    table_path = store.folder and store.folder.with_name("table.csv")
    check_outputs((table_path, _TABLE))
    # A cluster may see files that this machine does not. Then nothing says that they are unchanged.
    done = {pair for pair in _finished(store, keys, retry) if client is None or pair[0] not in unseen}
    jobs = [
        Job(system, keys[system.name], wanted, inverters)
        for system in sorted(listed, key=lambda system: system.weather)  # neighbours in turn, to share their weather
        if (wanted := {key: each for key, each in by_key.items() if (system.name, key) not in done})
    ]
    hopeless = {system.name for system in listed if system.fault or not system.source}
    _run_all(jobs, by_key, store, client, workers, progress, hopeless | (unseen if client is None else set()))
    store.tidy()
    store.note_revisions(keys, earlier_keys(by_key, inverters))

    fleet = Fleet.of(listed, recipes, recipe_keys, store.current(keys), len(jobs), (*notes, *store.notes))
    if table_path:
        write_table(fleet.table, table_path, _TABLE)
    return fleet


def _check_workers(client: object, workers: object) -> None:
    check_client(client)
    if workers is not None and (isinstance(workers, bool) or not isinstance(workers, int) or workers < 0):
        raise PLRError(f"workers must be a whole number from 0 up, not {workers!r}. Leave it out to use every core.")
    if workers is not None and client is not None:
        raise PLRError("workers sets the size of the local cluster, which a client replaces. Give only one of them.")


def _named_recipes(given: Any, level: float | None) -> dict[str, Recipe]:
    """Each recipe under a name of its own, with its level written out."""
    is_list = isinstance(given, list | tuple) and not any(isinstance(item, Step) for item in given)
    recipes: dict[str, Recipe] = {}
    for recipe in map(as_recipe, given if is_list else [given]):
        if not (recipe.active("metric") and recipe.active("trend")):
            raise PLRError(f"The recipe {recipe.name} needs a metric and a trend step. Add them, or start from 'auto'.")
        own = check_level(next(each for each in (level, recipe.level, DEFAULT_LEVEL) if each is not None))
        name = recipe.name if recipe.name not in recipes else f"{recipe.name} #{len(recipes) + 1}"
        recipes[name] = Recipe(recipe.steps, name, recipe.description, own)
    if not recipes:
        raise PLRError("The list of recipes is empty. Name one, such as 'auto'.")
    return recipes


def _system_keys(systems: list[System]) -> tuple[dict[str, str], set[str]]:
    """Each system's hash, and the names of those whose files cannot be opened from here."""
    weather_fingerprint, unseen = cache(locations.fingerprint), set()

    def key_of(system: System) -> tuple[str, str]:
        try:
            return system.name, system_key(system, weather_fingerprint)
        except (ValueError, TypeError, KeyError) as fault:  # reading it will give the reason
            unseen.add(system.name)
            return system.name, digest(str(fault), system.site.to_dict())

    with ThreadPoolExecutor(min(_HASHING_THREADS, 4 * (os.cpu_count() or 1))) as pool:
        batches = (systems[at : at + _HASHING_BATCH] for at in range(0, len(systems), _HASHING_BATCH))
        return {name: key for batch in batches for name, key in pool.map(key_of, batch)}, unseen


def _finished(store: Store, keys: Mapping[str, str], retry: bool) -> set[tuple[str, str]]:
    rows = store.current(keys)
    rows = rows[(rows["channel"] == WHOLE) & (rows["verdict"].notna() | (not retry))]
    return set(zip(rows["name"], rows["recipe_key"], strict=True))


def _run_all(
    jobs: list[Job],
    recipes: Mapping[str, Recipe],
    store: Store,
    client: Any,
    workers: int | None,
    progress: bool,
    hopeless: set[str],
) -> None:
    def arrivals() -> Generator[Finished, None, None]:
        # A missing file or a faulty row needs no cluster to be given its reason.
        remote = [job for job in jobs if workers != 0 and job.system.name not in hopeless]
        yield from ([run_job(job)] for job in jobs if workers == 0 or job.system.name in hopeless)
        if remote:
            with connected(client, workers, len(remote)) as ready:
                yield from dispatch(ready, remote, recipes)

    bar = progress_bar(
        total=len(jobs), desc="Fleet", unit=" systems", smoothing=0.02, is_wanted=bool(progress and jobs)
    )
    with bar, closing(arrivals()) as finished:
        for batch in filter(None, finished):
            store.add(row for rows in batch for row in rows)
            bar.update(len(batch))
