"""The projects that a workbench can switch between, and the folder of each.

The first lives in the workbench's `settings` folder and the next in that name with -2, -3 and so on, unless
the user names another. projects.toml, in the first, lists them and says which one each cell had open last.
"""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import tomli_w

from plr_notebook.core.errors import PLRError
from plr_notebook.core.files import PathLike, check_format_version, read_toml, write_text
from plr_notebook.widgets import saved
from plr_notebook.widgets.folder import PENDING, finish, make_folder
from plr_notebook.widgets.project import Project
from plr_notebook.widgets.source import File, PlantData

FORMAT_VERSION = 1
INDEX = "projects.toml"
DEFAULT_FOLDER = "saved/plant"

_SIGNS_OF_USE = (saved.NOTE, saved.RECIPE, saved.SITE, saved.DATASET, PENDING, "report.html", "run.nc")


@dataclass(eq=False)
class Entry:
    """One plant in the switcher, with what is remembered of it while the kernel runs."""

    project: Project | None  # None until it is read from its folder
    folder: Path | None = None  # None until it is first saved
    note: dict[str, Any] = field(default_factory=dict)  # its workbench.toml, as it was found
    on_disk: Project | None = None  # what the folder holds
    stamp: str = ""  # of the folder, when it held that
    history: list[Project] = field(default_factory=list)
    tried: dict[Hashable, float] = field(default_factory=dict)  # the rate of each distinct choice of settings

    @property
    def name(self) -> str:
        return self.project.name if self.project else str(self.note.get("name") or self.folder)

    @property
    def opened_with(self) -> str:
        return str(self.note.get("opened_with", ""))

    @property
    def digest(self) -> str:
        return saved.digest_of((self.project.source or PlantData()).files) if self.project else self._of_data("digest")

    @property
    def example(self) -> str:
        return (self.project.source or PlantData()).example if self.project else self._of_data("example")

    def is_of(self, project: Project) -> bool:
        """Whether it has the very dataset that `project` has."""
        own = (self.project.source or PlantData()).dataset_hash if self.project else self._of_data("dataset")
        return bool(own) and own == (project.source or PlantData()).dataset_hash

    def _of_data(self, key: str) -> str:
        data = self.note.get("data")
        return str(data.get(key, "")) if isinstance(data, dict) else ""


class Projects:
    """`opening` is what the notebook's cell asked for, and `own` its entry."""

    def __init__(self, opening: Project, settings: PathLike | None, own: Entry | None = None) -> None:
        self.opening, self.is_chosen = opening, bool(settings)
        self.root = Path(settings or DEFAULT_FOLDER).expanduser()
        self.own = own or Entry(opening, note={"opened_with": opening.fingerprints[0]})
        self.entries = [self.own, *self._found()]

    def saved(self) -> list[Entry]:
        """The entries that have a folder, the newest first."""
        return [entry for entry in reversed(self.entries) if entry.folder]

    def last(self, of_any_cell: bool = False) -> Entry | None:
        """The saved project that this cell had open last."""
        wanted, last = self.opening.fingerprints, self._index()["last"]
        on_disk = [entry for entry in self.entries if entry.folder and self._can_open(entry)]
        folder = self._folder(next((last[fingerprint] for fingerprint in wanted if fingerprint in last), None))
        candidates = [entry for entry in on_disk if entry.folder == folder]
        candidates += [entry for entry in on_disk if entry.opened_with in wanted]
        return next(iter(candidates + on_disk * of_any_cell), None)

    def holding(self, files: tuple[File, ...]) -> list[Entry]:
        """The projects that have these very files."""
        return [entry for entry in self.entries if entry.digest == saved.digest_of(files)]

    def listed(self, current: Entry) -> list[Entry]:
        """The entries for the Plant menu. The cell's own is left out while it is empty, or has a saved successor."""
        is_succeeded = any(entry.opened_with in self.opening.fingerprints for entry in self.saved())
        is_untouched = self.own.folder is None and self.own.project == self.opening and not self.own.history
        idle = self.own if is_untouched and (is_succeeded or not self.opening.source) else None
        return [entry for entry in self.entries if entry is current or (entry is not idle and self._can_open(entry))]

    def project_of(self, entry: Entry) -> Project:
        if entry.project is None:
            folder = entry.folder or self.root
            stamp = saved.stamp_of(folder)  # first, so that a change during the reading is noticed later
            entry.project = entry.on_disk = saved.restore(folder, self.opening)
            entry.stamp = stamp
        return entry.project

    def catch_up(self, entry: Entry) -> None:
        """Forget a project that has been changed elsewhere and not here, so that it is read again."""
        if entry.project is entry.on_disk and self.is_overtaken(entry):
            entry.project, entry.history = None, []

    def is_overtaken(self, entry: Entry) -> bool:
        """Whether its folder has been changed elsewhere since it was read or saved here."""
        return entry.folder is not None and saved.stamp_of(entry.folder) not in (entry.stamp, "")

    def part(self, entry: Entry) -> None:
        """Leave the entry's folder to the work that is now in it, which joins the list."""
        theirs = Entry(None, entry.folder, entry.note)
        with suppress(PLRError):
            theirs.note = saved.note_in(entry.folder or self.root)
        self.entries.append(theirs)
        entry.folder = None

    def renew(self, entry: Entry, project: Project) -> None:
        """Make a saved project this cell's, with the cell's data. No other cell will take it for its own."""
        entry.history.append(self.project_of(entry))
        entry.project, entry.note = project, {**entry.note, "opened_with": self.opening.fingerprints[0]}
        with suppress(PLRError):  # saving gives the reason
            index = self._index()
            last = {cell: name for cell, name in index["last"].items() if self._folder(name) != entry.folder}
            self._write_index({**index, "last": last})

    def free_folder(self, wanted: Path | None = None) -> Path:
        """`wanted` or the first folder, unless it is in use: then its name with -2, -3 and so on."""
        return next(folder for folder in _numbered(wanted or self.root) if not _is_used(folder))

    def save(self, entry: Entry, folder: Path | None = None) -> Path:
        """Bring the entry's folder up to date, or move it to `folder`, and note that this cell has it open."""
        project, former = self.project_of(entry), entry.folder
        folder = folder or former or self.free_folder()
        before = entry.on_disk if folder == former and saved.stamp_of(folder) else None
        make_folder(folder)
        self._register(folder, None)  # first, or a kill could leave a project that no list names
        if project is before:
            finish(folder)
        else:
            entry.stamp = saved.save(folder, project, entry.opened_with, before)
        entry.folder, entry.on_disk = folder, project
        if former and former != folder:
            self._register(None, former)
        return folder

    def drop(self, entry: Entry) -> None:
        """Take a project off the list. Its folder stays."""
        self.entries.remove(entry)
        if entry.folder:
            self._register(None, entry.folder)

    def _register(self, opened: Path | None, left: Path | None) -> None:
        index = self._index()  # read afresh, since other notebooks may write to it
        folders, last = [name for name in index["folders"] if self._folder(name) != left], dict(index["last"])
        if opened:
            last[self.opening.fingerprints[0]] = self._name(opened)
            folders += [self._name(opened)] * (self._name(opened) not in folders)
        changed = {**index, "folders": folders, "last": last}
        if changed != index:
            self._write_index(changed)

    def _write_index(self, index: dict[str, Any]) -> None:
        write_text(make_folder(self.root) / INDEX, tomli_w.dumps(index))

    def _can_open(self, entry: Entry) -> bool:
        """The first version does not name the data that a cell gave, so only that cell can open it."""
        return not entry.note or "data" in entry.note or entry.opened_with in self.opening.fingerprints

    def _found(self) -> Iterator[Entry]:
        for folder in filter(None, map(self._folder, self._index()["folders"])):
            try:
                note = saved.note_in(folder)
            except PLRError:
                if self.is_chosen and folder == self.root:
                    raise
                yield Entry(None, folder)  # opening it gives the reason
                continue
            if note:
                yield Entry(None, folder, note)

    def _index(self) -> dict[str, Any]:
        """What projects.toml holds. If it is missing or damaged, the numbered folders tell as much."""
        with suppress(PLRError, KeyError, TypeError, ValueError):
            stored = read_toml(self.root / INDEX, "list of projects")
            check_format_version(stored["format_version"], FORMAT_VERSION, "list of projects")
            return {**stored, "folders": list(stored["folders"]), "last": dict(stored["last"])}
        folders = [self._name(folder) for folder in takewhile(_is_used, _numbered(self.root))]
        return {"format_version": FORMAT_VERSION, "folders": folders, "last": {}}

    def _name(self, folder: Path) -> int | str:
        """How the index names a folder. Numbered ones go by their number, so that they can be moved together."""
        ending = folder.name.rpartition("-")[2]
        number = int(ending) if ending.isdecimal() and folder != self.root else 1
        return number if folder == _with_number(self.root, number) else folder.as_posix()

    def _folder(self, name: object) -> Path | None:
        return _with_number(self.root, name) if isinstance(name, int) else Path(str(name)) if name else None


def _numbered(folder: Path) -> Iterator[Path]:
    return (_with_number(folder, number) for number in count(1))


def _with_number(folder: Path, number: int) -> Path:
    return folder if number == 1 else Path(f"{folder if folder.name not in ('', '..') else folder.resolve()}-{number}")


def _is_used(folder: Path) -> bool:
    try:
        return any((folder / name).exists() for name in _SIGNS_OF_USE)
    except OSError:  # saving there gives the reason
        return False
