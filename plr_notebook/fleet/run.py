"""Many systems in one call: list them, find what is new, run that, and gather the result."""

import os
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache, partial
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
from plr_notebook.fleet.cluster import address_of, check_client, connected
from plr_notebook.fleet.dispatch import Finished, dispatch, dispatch_regions
from plr_notebook.fleet.keys import digest, earlier_keys, recipe_key, system_key
from plr_notebook.fleet.listing import list_systems
from plr_notebook.fleet.neighbours.comparison import RegionJob
from plr_notebook.fleet.neighbours.daily import COLUMNS as DAILY
from plr_notebook.fleet.neighbours.run import compare_neighbours
from plr_notebook.fleet.progress import progress_bar
from plr_notebook.fleet.result import Fleet, RunOptions
from plr_notebook.fleet.store import Store
from plr_notebook.fleet.system import System
from plr_notebook.fleet.work import WHOLE, Job, Row, run_job

_HASHING_THREADS = 16  # they mostly wait for a disk or a network
_HASHING_BATCH = 1000
_TABLE = table_kind(lambda headings: {"name", "plr", "low", "high", "reason"} <= headings)

Cluster = Callable[[int], Any]  # gives a Dask client for this many jobs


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
    neighbours: bool = False,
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
    neighbours : bool, default False
        Also compare each system with its neighbours, which share its weather. That gives a `relative` rate, sharpens
        the first recipe's rates, and finds a fresh loss within weeks.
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
    folder = store.folder and store.folder.parent.absolute()
    options = RunOptions(folder, address_of(client), workers, inverters, tuple(notes))
    return _run(listed, recipes, store, options, client, neighbours=neighbours, retry=retry, progress=progress)


def with_neighbours(fleet: Fleet) -> Fleet:
    """The fleet's systems and recipes again, with `neighbours=True`. What its output folder has is not repeated."""
    listed, options = list(fleet.systems.values()), fleet.options
    return _run(listed, fleet.recipes, Store(options.out), options, options.scheduler, neighbours=True)


def without_neighbours(fleet: Fleet) -> Fleet:
    """Each system as it was analysed alone."""
    dropped = fleet.comparison.notes if fleet.comparison else ()
    return replace(fleet, comparison=None, notes=tuple(note for note in fleet.notes if note not in dropped))


def _run(
    listed: list[System],
    recipes: Mapping[str, Recipe],
    store: Store,
    options: RunOptions,
    client: Any,
    *,
    neighbours: bool,
    retry: bool = False,
    progress: bool = False,
) -> Fleet:
    workers, inverters = options.workers, options.inverters
    recipe_keys = {name: recipe_key(each, inverters) for name, each in recipes.items()}
    by_key = {recipe_keys[name]: each for name, each in recipes.items()}

    keys, unseen = _system_keys(listed)  # this opens every input, which the guard then knows
    table_path = store.folder and store.folder.with_name("table.csv")
    check_outputs((table_path, _TABLE))
    # A cluster may see files that this machine does not. Then nothing says that they are unchanged.
    first = next(iter(recipe_keys.values()))
    compared_by = first if neighbours else ""
    done = {pair for pair in _finished(store, keys, retry, compared_by) if client is None or pair[0] not in unseen}
    jobs = [
        Job(system, keys[system.name], wanted, inverters, compared_by)
        for system in sorted(listed, key=lambda system: system.weather)  # neighbours in turn, to share their weather
        if (wanted := {key: each for key, each in by_key.items() if (system.name, key) not in done})
    ]
    hopeless = {system.name for system in listed if system.fault or not system.source}
    with ExitStack() as stack:
        # One cluster serves both stages, and starts only when one of them has work for it.
        cluster = None if workers == 0 else _once(lambda count: stack.enter_context(connected(client, workers, count)))
        _run_all(jobs, by_key, store, cluster, progress, hopeless | (unseen if client is None else set()))
        store.tidy()
        store.note_revisions(keys, earlier_keys(by_key, inverters))
        stored, found = store.current(keys), None
        if neighbours:
            rows = stored[(stored["channel"] == WHOLE) & (stored["recipe_key"] == first)]
            leading = next(iter(recipes.values()))
            found = compare_neighbours(rows, leading, options.out, partial(_run_regions, cluster, progress))

    stored = stored.drop(columns=list(DAILY))
    fleet = Fleet.of(listed, recipes, recipe_keys, stored, len(jobs), (*options.notes, *store.notes), found)
    fleet = replace(fleet, options=options)
    if table_path:
        write_table(fleet.table, table_path, _TABLE)
    return fleet


def _once(connect: Cluster) -> Cluster:
    """The first call connects, and later ones get the same client."""
    clients: list[Any] = []

    def client(jobs: int) -> Any:
        clients[:] = clients or [connect(jobs)]
        return clients[0]

    return client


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


def _finished(store: Store, keys: Mapping[str, str], retry: bool, compared_by: str) -> set[tuple[str, str]]:
    """A system that was read in a run without neighbours still lacks its daily series."""
    rows = store.current(keys)
    lacks_series = (rows["recipe_key"] == compared_by) & rows["daily_about"].isna() & rows["years"].notna()
    rows = rows[(rows["channel"] == WHOLE) & (rows["verdict"].notna() | (not retry)) & ~lacks_series]
    return set(zip(rows["name"], rows["recipe_key"], strict=True))


def _run_all(
    jobs: list[Job],
    recipes: Mapping[str, Recipe],
    store: Store,
    cluster: Cluster | None,
    progress: bool,
    hopeless: set[str],
) -> None:
    def arrivals() -> Generator[Finished, None, None]:
        # A missing file or a faulty row needs no cluster to be given its reason.
        remote = [job for job in jobs if cluster and job.system.name not in hopeless]
        yield from ([run_job(job)] for job in jobs if not cluster or job.system.name in hopeless)
        if cluster and remote:
            yield from dispatch(cluster(len(remote)), remote, recipes)

    bar = progress_bar(
        total=len(jobs), desc="Fleet", unit=" systems", smoothing=0.02, is_wanted=bool(progress and jobs)
    )
    with bar, closing(arrivals()) as finished:
        for batch in filter(None, finished):
            store.add(row for rows in batch for row in rows)
            bar.update(len(batch))


def _run_regions(
    cluster: Cluster | None, progress: bool, jobs: list[RegionJob]
) -> Iterator[tuple[RegionJob, list[Row]]]:
    if jobs:
        finished = dispatch_regions(cluster(len(jobs)), jobs) if cluster else ((job, job.run()) for job in jobs)
        yield from progress_bar(finished, total=len(jobs), desc="Neighbours", unit=" regions", is_wanted=progress)
