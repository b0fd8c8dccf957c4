"""The second stage of a fleet's run: form the regions, compare those that have changed, and gather their rows."""

import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa

from plr_notebook.analysis.recipe import Recipe
from plr_notebook.analysis.runner import DEFAULT_LEVEL
from plr_notebook.audit.event import Event
from plr_notebook.audit.review import Instructions
from plr_notebook.core.errors import PLRError
from plr_notebook.fleet.keys import digest
from plr_notebook.fleet.neighbours.agreement import FEWEST_NEIGHBOURS
from plr_notebook.fleet.neighbours.comparison import RegionJob
from plr_notebook.fleet.neighbours.daily import Member
from plr_notebook.fleet.neighbours.regions import Region, regions_of
from plr_notebook.fleet.neighbours.result import Neighbours
from plr_notebook.fleet.neighbours.stored import RegionStore, as_table
from plr_notebook.fleet.work import Row
from plr_notebook.plant.instructions import instructions_in

RunRegions = Callable[[list[RegionJob]], Iterable[tuple[RegionJob, list[Row]]]]


def compare_neighbours(rows: pd.DataFrame, recipe: Recipe, out: Path | None, run: RunRegions) -> Neighbours:
    """`rows` has the stored row of each system for `recipe`, with its daily series."""
    members, alone = _members(rows)
    regions, wrong_positions = regions_of(members) if members else ([], {})
    told, level = _overruled(recipe), recipe.level or DEFAULT_LEVEL
    jobs = [RegionJob(region, told, level, _key(region, rows["recipe_key"].iloc[0])) for region in regions]
    store = RegionStore(out)
    tables = {job.key: table for job in jobs if _may_compare(job) and (table := store.get(job.key)) is not None}
    new = [job for job in jobs if job.key not in tables and _may_compare(job)]
    for job, found in run(new):
        tables[job.key] = as_table(found)
        if not any(row.get("failed") for row in found):
            store.put(job.key, tables[job.key])
    store.keep_only(tables)
    tables |= {job.key: as_table(job.run()) for job in jobs if not _may_compare(job)}
    found = pa.concat_tables([as_table(alone), *(tables[job.key] for job in jobs)]).to_pandas().set_index("name")
    found = found.join(pd.DataFrame(_labels(regions), columns=["name", "region", "area"]).set_index("name"))
    for name, text in wrong_positions.items():
        found.loc[name, "note"] = f"{text} {found.loc[name, 'note']}".strip()
    return Neighbours(found, recipe.name, bool(recipe.active("audit")), len(new))


def _members(rows: pd.DataFrame) -> tuple[list[Member], list[Row]]:
    """The systems that have a daily series, and a row with the reason for each of the others."""
    members, alone = [], []
    for row in rows.to_dict("records"):
        try:
            members.append(Member.of(row))
        except PLRError as reason:
            alone.append({"name": row["name"], "note": f"It is not compared with neighbours. {reason}"})
    return members, alone


def _may_compare(job: RegionJob) -> bool:
    """A smaller region needs no worker to be told so."""
    return len(job.region.members) + len(job.region.anchors) > FEWEST_NEIGHBOURS


def _overruled(recipe: Recipe) -> Instructions:
    """A step that the recipe states is the same for every system, and so does not show between them."""
    skipped = (Event(kind=kind) for audit in recipe.active("audit") for kind in getattr(audit, "skip", ()))
    return Instructions((*instructions_in(recipe).overruled, *skipped))


def _key(region: Region, recipe_key: str) -> str:
    """With the series themselves, since the key of a file that only the workers can see says nothing of its content."""
    parts = (
        [(each.name, each.alone["key"], each.alone["plr"], each.place, zlib.crc32(each.kwh.tobytes())) for each in some]
        for some in (region.members, region.anchors)
    )
    return digest(*parts, recipe_key)


def _labels(regions: list[Region]) -> Iterator[tuple[str, int, str]]:
    """The regions are numbered from 1, the largest first."""
    ordered = sorted(regions, key=lambda region: (-len(region.members), region.members[0].name))
    return ((each.name, number, region.area) for number, region in enumerate(ordered, 1) for each in region.members)
