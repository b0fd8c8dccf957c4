from pathlib import Path
from typing import Annotated

from typer import Option

import plr_notebook as plr
from plr_notebook.cli._options import (
    AsJson,
    Files,
    Level,
    RecipeName,
    SiteFile,
    Timezone,
    WeatherFile,
    deliver,
    read_files,
)
from plr_notebook.core.files import REPORT, RUN, check_outputs


def plant(
    files: Files,
    site: SiteFile = None,
    inverters: Annotated[
        Path | None, Option(help="A CSV or Excel table: inverter, capacity_kw, tilt, azimuth, module, group, warranty.")
    ] = None,
    recipe: RecipeName = "auto",
    level: Level = None,
    timezone: Timezone = None,
    weather: WeatherFile = None,
    report: Annotated[Path | None, Option(help="Write an HTML report here.")] = None,
    save: Annotated[Path | None, Option(help="Write the whole run here, as NetCDF.")] = None,
    as_json: AsJson = False,
) -> None:
    """Compare each inverter of a plant with its neighbours."""
    check_outputs((save, RUN), (report, REPORT), inputs=[*files, site, inverters, recipe, *(weather or ())])
    result = plr.analyze_plant(read_files(files, site, timezone, weather), recipe, level, inverters=inverters)
    deliver(result, as_json, save=save, report=report)
