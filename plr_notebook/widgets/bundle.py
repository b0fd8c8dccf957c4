"""One download that reproduces a result anywhere: the project's folder with every file in it, and a notebook."""

import json
import sys
import tempfile
import zipfile
import zlib
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path, PurePosixPath
from typing import Any

from plr_notebook.analysis.result import Result
from plr_notebook.core.errors import PLRError
from plr_notebook.core.files import atomic_path, write_text
from plr_notebook.readers import size_limits
from plr_notebook.widgets import saved
from plr_notebook.widgets.project import Project
from plr_notebook.widgets.script import command_for, python_for
from plr_notebook.widgets.source import File, PlantData, Upload, named_apart, uploads_of
from plr_notebook.widgets.wheel import write_wheel

NOTEBOOK, VERSIONS = "reproduce.ipynb", "requirements.txt"

_EXTRAS = {"ml": "lightgbm", "prophet": "prophet"}  # each with its library, which a step imports when it needs it

_ABOUT = """# Reproducing the loss rate

This folder holds the data, the site, the recipe and the report. Choose **Run ▸ Run All Cells**.
In this folder, `pip install -r requirements.txt` installs plr-notebook and its libraries as the author had them.
A step of the author's own must be defined first."""
_COMPARISON = """stored = {plr!r}  # %/year, as in report.html
print("The digits match." if abs(result.plr - stored) < 1e-6 else f"The digits differ from {{stored:+.6f}}.")"""


def pack(project: Project, result: Result, report: Path, path: Path) -> Path:
    """Write the zip file."""
    whole = self_contained(project)
    with tempfile.TemporaryDirectory() as scratch, atomic_path(path) as packed:
        folder = Path(scratch)
        saved.save(folder, whole)
        write_text(folder / NOTEBOOK, json.dumps(_notebook(whole, result), indent=1))
        write_text(folder / VERSIONS, _requirements(result, write_wheel(folder)))
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(report, report.name)
            for member in sorted(member for member in folder.rglob("*") if member.is_file()):
                archive.write(member, member.relative_to(folder))
    return path


def unpack(file: Upload) -> Project | None:
    """The project in a zip file, or None if it is some other archive. Nothing in it is run."""
    try:
        archive = zipfile.ZipFile(file.open())
        notes = [name for name in archive.namelist() if PurePosixPath(name).name == saved.NOTE]
        if not notes:
            return None
        size = sum(member.file_size for member in archive.infolist())
        size_limits.check_bytes(size, file.name, unpacked=True)
        size_limits.check_packing(size, len(file.content), file.name)
        project = saved.restore(zipfile.Path(archive, min(notes, key=len).removesuffix(saved.NOTE)))
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        return None  # the reader says what is wrong with it
    if project.source is None:
        raise PLRError(f"{file.name} holds settings and no data. Ask for the file that Download everything makes.")
    return project


def self_contained(project: Project) -> Project:
    """The project with the content of each file in place of its path."""
    taken: list[File] = []

    def copied(*files: File) -> tuple[File, ...]:
        copies = named_apart([upload for file in files for upload in uploads_of(file)], taken)
        taken.extend(copies)
        return copies

    source = project.source or PlantData()
    source = PlantData(copied(*source.files), copied(*source.weather), source.dataset)
    attachments = {key: copied(file)[0] for key, file in project.attachments.items()}
    log = project.facts.log and copied(project.facts.log)[0]
    return replace(project, source=source, attachments=attachments, facts=replace(project.facts, log=log), typed={})


def _notebook(project: Project, result: Result) -> dict[str, Any]:
    command = command_for(project, Path())
    cells = [
        ("markdown", _ABOUT),
        ("code", f"# On the command line: {command}\n" * command.isprintable() + python_for(project, Path())),
        ("code", _COMPARISON.format(plr=float(result.plr))),
        ("code", 'plr.Workbench(settings=".")'),
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    listed = [_cell(number, *cell) for number, cell in enumerate(cells)]
    return {"nbformat": 4, "nbformat_minor": 5, "metadata": {"kernelspec": kernel}, "cells": listed}


def _cell(number: int, kind: str, text: str) -> dict[str, Any]:
    cell = {"id": f"cell-{number}", "cell_type": kind, "metadata": {}, "source": text}
    return cell | ({"execution_count": None, "outputs": []} if kind == "code" else {})


def _requirements(result: Result, wheel: Path) -> str:
    """The wheel, with the extras that were used here, and the libraries that bear on the digits."""
    needs = {extra: library for extra, library in _EXTRAS.items() if sys.modules.get(library)}
    versions = {**result.versions, **{library: version(library) for library in needs.values()}}
    pinned = [f"{name}=={number}" for name, number in versions.items() if name not in ("python", "plr-notebook")]
    extras = f"[{','.join(needs)}]" * bool(needs)
    head = f"# plr-notebook=={versions['plr-notebook']} on Python {versions['python']}."
    return "\n".join([head, f"./{wheel.name}{extras}", *pinned, ""])
