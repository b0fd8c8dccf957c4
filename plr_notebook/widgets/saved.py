"""A project in a folder: recipe.toml, site.toml, the uploads, and workbench.toml with all the rest.

recipe.toml is the recipe as it runs, with the plant's facts, so that `plr analyze` can take it. The versions of
workbench.toml:

1. It names the data alone, and not even those if the notebook's cell gave them.
2. It adds the pins, the studies' inputs and files, the log, and the recipe that Reset goes back to.
3. It adds the events that a recipe without an audit cannot hold, and site entries that are not applied yet.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w
import xarray as xr

from plr_notebook.audit.step import Audit
from plr_notebook.core.errors import PLRError
from plr_notebook.core.estimate import Estimate
from plr_notebook.core.files import check_format_version, loadable, parse_toml
from plr_notebook.core.netcdf import as_bytes
from plr_notebook.core.site import Site
from plr_notebook.readers.source.frames import open_netcdf
from plr_notebook.widgets.facts import Facts, audit_in, method_in
from plr_notebook.widgets.folder import Folder, read, write
from plr_notebook.widgets.project import Pin, Project
from plr_notebook.widgets.source import File, PlantData, Upload
from plr_notebook.widgets.waiting import recipe_from

FORMAT_VERSION = 3
RECIPE, SITE, NOTE, DATASET, UPLOADS = "recipe.toml", "site.toml", "workbench.toml", "data.nc", "uploads"

_LOG = "log"  # its key among the attachments


def save(folder: Path, project: Project, opened_with: str = "", before: Project | None = None) -> str:
    """Write what differs from `before`, the project as that folder has it. Returns the folder's new `stamp_of`.

    `opened_with` is the fingerprint of the notebook's cell that the project began from, if any.
    """
    texts = {NOTE: tomli_w.dumps(_note_of(project, opened_with)), RECIPE: project.recipe.to_toml()}
    if before is None or before.site != project.site:
        texts[SITE] = project.site.to_toml()
    files = {name: loadable(text, f"file {name}").encode(errors="replace") for name, text in texts.items()}
    for file in project.files:
        if isinstance(file, Upload) and file not in (before.files if before else ()):
            files[f"{UPLOADS}/{file.name}"] = file.content
    source, old_source = project.source or PlantData(), (before.source if before else None) or PlantData()
    is_stored = source.dataset is old_source.dataset and (folder / DATASET).exists()
    if source.dataset is not None and not (source.example or is_stored):
        files[DATASET] = _as_netcdf(source.dataset)
    stamp = stamp_of(folder, files)
    write(folder, files)
    return stamp


def stamp_of(folder: Path, coming: Mapping[str, bytes] | None = None) -> str:
    """It changes whenever the project in the folder does, and is empty if there is none."""
    contents = [(coming or {}).get(name) or read(folder, name) or b"" for name in (NOTE, RECIPE, SITE)]
    return hashlib.sha256(b"\0".join(contents)).hexdigest() if any(contents) else ""


def restore(folder: Folder, opening: Project | None = None) -> Project:
    """The project saved there. `opening` is what the notebook's cell gave, whose data need not be read twice."""
    note = note_in(folder)
    try:
        site, recipe = Site.from_dict(_toml(folder, SITE)), recipe_from(_toml(folder, RECIPE))
        given = opening.source if opening else None
        source = _source(note["data"], folder, given) if "data" in note else given
        method = method_in(recipe)
        start = method_in(recipe_from(note["start"])) if "start" in note else opening.method if opening else method
        attachments = {key: _file(entry, folder) for key, entry in note.get("attachments", {}).items()}
        facts = _facts(Facts.of(recipe, site), note, attachments.pop(_LOG, None))
        pins, studies = tuple(map(_pin, note.get("pins", ()))), tuple(note.get("studies", ()))
        return Project(
            source, facts, method, start, pins, _inputs(note), attachments, studies, {**note.get("typed", {})}
        )
    except PLRError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise PLRError(f"{NOTE} is damaged ({error}).") from None


def note_in(folder: Folder) -> dict[str, Any]:
    """The content of workbench.toml, or nothing if the folder has none."""
    if read(folder, NOTE) is None:
        return {}
    note = _toml(folder, NOTE)
    check_format_version(note.get("format_version"), FORMAT_VERSION, f"file {folder / NOTE}")
    return note


def digest_of(files: tuple[File, ...]) -> str:
    """Tells whether the very same files are given again."""
    parts = (file.encode() if isinstance(file, str) else file.digest for file in files)
    return hashlib.sha256(b"\0".join(sorted(parts))).hexdigest()[:16] if files else ""


def path_of(file: File, folder: Path) -> str:
    """Where a file is, once the project has been saved."""
    return file if isinstance(file, str) else (folder / UPLOADS / file.name).as_posix()


def _note_of(project: Project, opened_with: str) -> dict[str, Any]:
    source = project.source or PlantData()
    data = {
        "example": source.example,
        "dataset": "" if source.example else source.dataset_hash,
        "digest": digest_of(source.files),
        "files": [*map(_entry, source.files)],
        "weather": [*map(_entry, source.weather)],
    }
    facts, has_audit = project.facts, audit_in(project.method) is not None
    events = {} if has_audit else {"stated": facts.stated, "overruled": facts.overruled}
    attachments = {**project.attachments, _LOG: facts.log}
    return {
        "format_version": FORMAT_VERSION,
        "name": project.name,
        "opened_with": opened_with,
        "studies": project.studies,
        "log_dates": facts.log_dates,
        "data": data,
        "attachments": {key: _entry(file) for key, file in attachments.items() if file},
        "events": {key: [one.model_dump(mode="json", exclude_none=True) for one in events[key]] for key in events},
        "typed": project.typed,
        "inputs": project.inputs,
        "start": project.start.to_dict(),
        "pins": [*map(_pin_table, project.pins)],
    }


def _as_netcdf(ds: xr.Dataset) -> bytes:
    packed = {name: {"zlib": True, "complevel": 1} for name, column in ds.items() if column.dtype.kind == "f"}
    try:
        return as_bytes(ds.drop_encoding(), encoding=packed)
    except (ValueError, TypeError) as error:
        raise PLRError(f"NetCDF cannot hold something that was added to the dataset: {error}") from None


def _facts(in_recipe: Facts, note: dict[str, Any], log: File | None) -> Facts:
    audit = Audit(**note.get("events", {}))
    facts = in_recipe.adding(Facts(stated=audit.stated, overruled=audit.overruled))
    return replace(facts, log=log, log_dates=str(note.get("log_dates", ""))).stating(facts.stated)


def _inputs(note: dict[str, Any]) -> dict[str, Any]:
    inputs = {**note.get("inputs", {})}
    for key in (key for key, entries in inputs.items() if not isinstance(entries, dict)):
        raise PLRError(f"In {NOTE}, {key} under [inputs] must be a table such as [inputs.Lifetime]. Remove that line.")
    return inputs


def _content(folder: Folder, name: str) -> bytes:
    content = read(folder, name)
    if content is None:
        raise PLRError(f"Cannot open {folder / name}: it is missing.")
    return content


def _toml(folder: Folder, name: str) -> dict[str, Any]:
    return parse_toml(_content(folder, name).decode("utf-8-sig", "replace"), f"file {folder / name}")


def _source(data: Any, folder: Folder, given: PlantData | None) -> PlantData | None:
    files, weather = (tuple(_file(entry, folder) for entry in data[group]) for group in ("files", "weather"))
    if data["example"]:
        return replace(PlantData.of_example(data["example"]), weather=weather)
    if not data.get("dataset"):
        return PlantData(files, weather) if files else None
    if given and given.dataset_hash == data["dataset"]:
        return replace(given, weather=weather)
    return PlantData(weather=weather, dataset=open_netcdf(_content(folder, DATASET), DATASET))


def _entry(file: File) -> dict[str, str]:
    """An upload's digest is there so that workbench.toml changes whenever an upload does."""
    return {"path": file} if isinstance(file, str) else {"upload": file.name, "digest": file.digest.hex()[:16]}


def _file(entry: dict[str, str], folder: Folder) -> File:
    if "path" in entry and isinstance(folder, Path):  # a download brings its files, and may name none of ours
        return str(entry["path"])
    name = Upload(entry["upload"], b"").name
    return Upload(name, _content(folder, f"{UPLOADS}/{name}"))


def _pin_table(pin: Pin) -> dict[str, Any]:
    rate = pin.estimate
    figures = {"plr": rate.plr, "low": rate.interval[0], "high": rate.interval[1], "level": rate.level}
    numbers = {name: float(number) for name, number in {**figures, "energy_share": pin.energy_share}.items()}
    return {**numbers, "recipe": pin.recipe.to_dict(), "site": pin.site.to_dict()}


def _pin(table: dict[str, Any]) -> Pin:
    rate = Estimate(float(table["plr"]), (float(table["low"]), float(table["high"])), float(table["level"]))
    return Pin(rate, float(table["energy_share"]), recipe_from(table["recipe"]), Site.from_dict(table["site"]))
