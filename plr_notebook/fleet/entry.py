"""What a Dask task calls. It imports little, since the scheduler has to unpickle the call."""

import pickle
from dataclasses import replace
from functools import lru_cache
from typing import Any

from plr_notebook import __version__
from plr_notebook.core.errors import PLRError


def run_packed(job: bytes, recipes: bytes, version: str) -> list[dict[str, Any]]:
    """Run one system. The job comes as bytes, so that its version can be checked before it is unpacked."""
    _check(version)
    from plr_notebook.fleet.work import run_job

    known = _unpacked(recipes)
    bare, wanted = pickle.loads(job)
    return run_job(replace(bare, recipes={key: known[key] for key in wanted}))


def run_packed_region(job: bytes, version: str) -> list[dict[str, Any]]:
    _check(version)
    return list(pickle.loads(job).run())


def _check(version: str) -> None:
    if version != __version__:
        raise PLRError(f"A worker has plr-notebook {__version__}, and this is {version}. Install the same on both.")


@lru_cache(maxsize=4)
def _unpacked(recipes: bytes) -> dict[str, Any]:
    return dict(pickle.loads(recipes))
