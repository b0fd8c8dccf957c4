"""A Dask client: the user's, one for the user's scheduler, or one for a local cluster that is started here."""

import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import IO, Any

from plr_notebook.core.errors import PLRError, import_extra

_GIB_PER_WORKER = 1
_WORKER_ENVIRONMENT = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"),
    # Dask has glibc hand freed memory back at once, and every large array then faults its pages in anew.
    "MALLOC_TRIM_THRESHOLD_": str(128 << 20),
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20),
}


def check_client(client: object) -> None:
    if not (client is None or isinstance(client, str) or hasattr(client, "submit") or _is_cluster(client)):
        raise PLRError(
            f"client must be a Dask Client, a cluster or an address such as 'tcp://scheduler:8786', not {client!r}. "
            "For a number of local processes, use workers=."
        )


def address_of(client: Any) -> str | None:
    """That of the user's scheduler. Unlike a client, it can be kept with a result."""
    address = getattr(getattr(client, "scheduler", None), "address", None) or getattr(
        client, "scheduler_address", client
    )
    return address if isinstance(address, str) else None


@contextmanager
def connected(client: Any, workers: int | None, jobs: int) -> Iterator[Any]:
    """Whatever is opened here is closed here, and the user's own client is left open."""
    distributed = import_extra("distributed", "fleet")
    if isinstance(client, distributed.Client):
        if client.status != "running":
            raise PLRError(f"The Dask client is {client.status}. Connect a new one, or leave client out.")
        yield client
    elif client is not None:
        with _client_for(client, distributed) as own:
            yield own
    else:
        with (
            _local_cluster(min(workers or _usual_workers(), jobs)) as address,
            _client_for(address, distributed) as own,
        ):
            yield own


def _is_cluster(client: object) -> bool:
    return hasattr(client, "scheduler_address")


def _client_for(scheduler: Any, distributed: ModuleType) -> Any:
    try:
        return distributed.Client(scheduler, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise PLRError(
            f"Cannot reach a Dask scheduler at {scheduler}: {error}. Check the address, or leave it out to work here."
        ) from None


def _usual_workers() -> int:
    from dask.system import CPU_COUNT
    from distributed.system import MEMORY_LIMIT

    return int(max(1, min(CPU_COUNT, MEMORY_LIMIT // (_GIB_PER_WORKER << 30))))


@contextmanager
def _local_cluster(workers: int) -> Iterator[str]:
    paths = os.pathsep.join(path or os.curdir for path in map(str, sys.path))
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "plr_notebook.fleet.local_cluster", str(workers)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env={**os.environ, **_WORKER_ENVIRONMENT, "PYTHONPATH": paths},
            # Ctrl+C is for the driver, which then ends the cluster in order. Each system heeds one of these two.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert process.stdin and process.stdout
        try:
            yield _address(process.stdout, log)
        finally:
            process.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                process.wait(15)
            process.kill()
            process.wait()


def _address(output: IO[bytes], log: IO[bytes]) -> str:
    for line in output:
        if line.startswith(b"tcp://"):
            threading.Thread(target=_drain, args=(output,), daemon=True).start()
            return line.decode().strip()
    log.seek(0)
    last = log.read().decode(errors="replace").strip().rpartition("\n")[2]
    raise PLRError(f"The local cluster did not start ({last}). Try workers=0, which works in this process.")


def _drain(output: IO[bytes]) -> None:
    """A step that prints would otherwise fill the pipe, and stall its worker."""
    with output:
        for _ in output:
            pass
