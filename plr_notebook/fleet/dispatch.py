"""Feed jobs to a Dask cluster a few at a time, and hand their rows back as they arrive."""

import pickle
import queue
import sys
import time
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any, TypeVar

from plr_notebook import __version__
from plr_notebook.analysis.recipe import Recipe
from plr_notebook.core.errors import PLRError
from plr_notebook.fleet.entry import run_packed, run_packed_region
from plr_notebook.fleet.keys import own_classes
from plr_notebook.fleet.neighbours.comparison import RegionJob
from plr_notebook.fleet.work import Job, Row

PATIENCE_SECONDS = 900  # without any worker; a batch queue may take this long to start one
CRASHED = (
    "Its worker died, also when it ran alone: the usual cause is too little memory. "
    "Check the file's size and any steps of your own, then run again with retry=True."
)

_JOBS_PER_THREAD = 3
_POLL_SECONDS = 2.0
_RESTART_SECONDS = 60
_KEPT = "Finished systems are kept in the output folder, if there is one: run again to go on."

AnyJob = TypeVar("AnyJob", Job, RegionJob)
Finished = list[list[Row]]  # the rows of each job that has just ended


def dispatch(client: Any, jobs: Iterable[Job], recipes: Mapping[str, Recipe]) -> Iterator[Finished]:
    packed = _packed(recipes)

    def submit(job: Job) -> Any:
        bare = pickle.dumps((replace(job, recipes={}), tuple(job.recipes)))
        return client.submit(run_packed, bare, packed, __version__, key=f"plr_system-{uuid.uuid4().hex}")

    with closing(_run_twice(client, jobs, submit)) as batches:
        yield from ([rows for _, rows in batch] for batch in batches)


def dispatch_regions(client: Any, jobs: Iterable[RegionJob]) -> Iterator[tuple[RegionJob, list[Row]]]:
    def submit(job: RegionJob) -> Any:
        return client.submit(run_packed_region, pickle.dumps(job), __version__, key=f"plr_region-{uuid.uuid4().hex}")

    with closing(_run_twice(client, jobs, submit)) as batches:
        yield from (outcome for batch in batches for outcome in batch)


def _run_twice(
    client: Any, jobs: Iterable[AnyJob], submit: Callable[[AnyJob], Any]
) -> Generator[list[tuple[AnyJob, list[Row]]], None, None]:
    """Dask blames a worker's death on every job that it held. Each of those gets a second run, alone."""
    suspects: list[AnyJob] = []
    yield from _run(client, iter(jobs), submit, suspects, alone=False)
    yield from _run(client, iter(suspects), submit, [], alone=True)


def _run(
    client: Any, jobs: Iterator[AnyJob], submit: Callable[[AnyJob], Any], lost: list[AnyJob], *, alone: bool
) -> Iterator[list[tuple[AnyJob, list[Row]]]]:
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    running: dict[Any, AnyJob] = {}
    capacity = _Capacity(client)
    try:
        while True:
            room = 1 if alone else _JOBS_PER_THREAD * max(capacity.threads(), 1)
            while len(running) < room and (job := next(jobs, None)):
                if alone:
                    _wait_for_a_sound_worker(client)
                future = submit(job)
                running[future] = job
                future.add_done_callback(ended.put)
            if not running:
                return
            outcomes = [(running.pop(future), _rows(future)) for future in _all_waiting(ended)]
            yield [(job, rows or job.failed(CRASHED)) for job, rows in outcomes if rows or alone]
            lost += [job for job, rows in outcomes if not rows]
            capacity.check()
    finally:
        for future in running:
            future.release()


def _wait_for_a_sound_worker(client: Any) -> None:
    """A worker's death can reach the scheduler late, and would be blamed on the next job. An empty one goes first."""
    from distributed import KilledWorker

    with suppress(KilledWorker, OSError):  # a timeout is one, and the caller's own checks say why
        client.submit(int, pure=False).result(timeout=_RESTART_SECONDS)


class _Capacity:
    """The cluster's threads, asked for now and then, since workers come and go."""

    def __init__(self, client: Any) -> None:
        self._client, self._threads = client, 0
        self._asked, self._last_seen = -_POLL_SECONDS, time.monotonic()

    def threads(self) -> int:
        if time.monotonic() - self._asked >= _POLL_SECONDS:
            try:
                self._threads = sum(self._client.nthreads().values())
            except (OSError, RuntimeError, AttributeError) as error:  # the last is how a closed client fails
                raise PLRError(f"The connection to the scheduler is lost ({error}). {_KEPT}") from None
            self._asked = time.monotonic()
        return self._threads

    def check(self) -> None:
        if self.threads():
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen > PATIENCE_SECONDS:
            raise PLRError(f"The cluster has had no workers for {PATIENCE_SECONDS / 60:g} minutes. Start some. {_KEPT}")


def _all_waiting(ended: "queue.SimpleQueue[Any]") -> list[Any]:
    try:
        first = ended.get(timeout=_POLL_SECONDS)
    except queue.Empty:
        return []
    return [first, *(ended.get() for _ in range(ended.qsize()))]


def _rows(future: Any) -> list[Row]:
    """A job's rows, or none if its worker died. A job turns its own faults into rows, so any other is the cluster's."""
    from distributed import KilledWorker

    try:
        return list(future.result())
    except KilledWorker:
        return []
    except PLRError:
        raise
    except Exception as error:
        raise PLRError(
            f"The cluster could not run a system ({type(error).__name__}: {error}). Check that the scheduler is up, "
            f"and that it and the workers have the same packages as this machine. {_KEPT}"
        ) from None
    finally:
        future.release()


def _packed(recipes: Mapping[str, Recipe]) -> bytes:
    """The recipes with the code of the user's own steps, whose modules a worker may not have."""
    import cloudpickle

    names = {kind.__module__ for recipe in recipes.values() for step in recipe.steps for kind in own_classes(step)}
    modules = [sys.modules[name] for name in names - cloudpickle.list_registry_pickle_by_value() if name in sys.modules]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(dict(recipes)))
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise PLRError(
            f"A step of your own cannot be sent to the workers: {error}. "
            "Open files and connections inside its apply method, or use workers=0."
        ) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
