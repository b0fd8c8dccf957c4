"""Arguments that several commands share."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import plr_notebook as plr
from plr_notebook.core.errors import PLRError, printable

if TYPE_CHECKING:
    import xarray as xr

Files = Annotated[list[str], Argument(metavar="FILE...", help="Monitoring exports, or a quoted pattern.")]
SiteFile = Annotated[Path | None, Option("--site", help="The site's TOML file.")]
Timezone = Annotated[str | None, Option("--timezone", help="Time zone of the timestamps, such as Europe/Rome.")]
WeatherFile = Annotated[
    list[str] | None, Option("--weather", help="A file that holds the weather; repeat it for more.")
]
RecipeName = Annotated[str, Option("--recipe", metavar="NAME_OR_FILE", help="A built-in recipe or a TOML file.")]
Level = Annotated[float | None, Option("--level", help="Confidence level of the intervals.  [default: 0.95]")]
AsJson = Annotated[bool, Option("--json", help="Print JSON instead of text.")]


def read_files(
    files: list[str], site: Path | None, timezone: str | None, weather: list[str] | None = None
) -> "xr.Dataset":
    ds: xr.Dataset = plr.read(as_source(files), site, timezone=timezone, weather=as_source(weather))
    return ds


def as_source(files: list[str] | None) -> str | list[str] | None:
    return files[0] if files and len(files) == 1 else files or None


def show(outcome: Any, as_json: bool) -> None:
    print(json.dumps(outcome.to_dict(), indent=2) if as_json else printable(str(outcome)), flush=True)


def deliver(
    outcome: Any, as_json: bool, *, save: Path | None = None, report: Path | None, opening: str = "", closing: str = ""
) -> None:
    """Print, then save, then draw: the cheapest first, and a failure of one does not cost the others."""
    faults = []
    try:
        if opening and not as_json:
            print(printable(opening))
        show(outcome, as_json)
        if closing and not as_json:
            print(printable(closing), flush=True)
    finally:  # the reader of the output may have gone, as `head` does
        for path, write in ((save, "save"), (report, "report")):
            try:
                if path:
                    getattr(outcome, write)(path)
            except PLRError as fault:
                faults.append(str(fault))
        if faults:
            raise PLRError(" ".join(faults))
