from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import plr_notebook as plr
from plr_notebook.cli._options import AsJson, Level, deliver
from plr_notebook.core.errors import PLRError
from plr_notebook.core.files import REPORT, check_outputs


def fleet(
    systems: Annotated[str, Argument(help="A table with name, path and site columns, or a Parquet or NetCDF dataset.")],
    recipe: Annotated[
        list[str] | None, Option(metavar="NAME_OR_FILE", help="Repeat it to run several.  [default: auto]")
    ] = None,
    out: Annotated[str, Option(help="Folder for the results; a second run does only what is new.")] = "fleet-results",
    client: Annotated[str | None, Option("--client", "--scheduler", help="Address of a Dask scheduler.")] = None,
    workers: Annotated[int | None, Option(help="Local processes; 0 works without Dask.  [default: one a core]")] = None,
    sites: Annotated[str | None, Option(help="A table of the sites, for a dataset that has none.")] = None,
    weather: Annotated[str | None, Option(help="A weather file, or a folder with one for each cell.")] = None,
    level: Level = None,
    inverters: Annotated[bool, Option(help="Also analyse each inverter and their sum.")] = True,
    neighbours: Annotated[bool, Option("--neighbours", help="Also compare each system with its neighbours.")] = False,
    retry: Annotated[bool, Option("--retry", help="Try the systems that failed before again.")] = False,
    report: Annotated[Path | None, Option(help="Write an HTML report here.")] = None,
    as_json: AsJson = False,
) -> None:
    """Estimate the loss rates of many systems, and rank them."""
    options: dict[str, Any] = {
        "sites": sites,
        "weather": weather,
        "level": level,
        "inverters": inverters,
        "neighbours": neighbours,
        "retry": retry,
    }
    table = Path(out, "table.csv").expanduser()
    _check_report(report, table, [systems, sites, weather, *(recipe or ())])
    result = plr.analyze_fleet(systems, tuple(recipe or ["auto"]), out, client, workers=workers, **options)
    closing = f"Analysed {result.computed:,} of {len(result.systems):,} now. The table is {table}."
    deliver(result, as_json, report=report, closing=closing)


def _check_report(report: Path | None, table: Path, inputs: list[str | None]) -> None:
    if report is None:
        return
    target, folder = report.expanduser().resolve(), table.parent.resolve()
    if target == folder / table.name:
        raise PLRError(f"The table and the report would both go to {report}. Give the report another name.")
    is_made_by_run = not target.parent.exists() and folder.is_relative_to(target.parent)
    if not is_made_by_run:
        check_outputs((report, REPORT), inputs=inputs)
