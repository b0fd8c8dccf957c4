from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Annotated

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

if TYPE_CHECKING:
    from plr_notebook.analysis.result import Result


def analyze(
    files: Files,
    site: SiteFile = None,
    recipe: RecipeName = "auto",
    level: Level = None,
    timezone: Timezone = None,
    weather: WeatherFile = None,
    report: Annotated[Path | None, Option(help="Write an HTML report here.")] = None,
    save: Annotated[Path | None, Option(help="Write the whole run here, as NetCDF.")] = None,
    as_json: AsJson = False,
) -> None:
    """Estimate the loss rate of one system."""
    check_outputs((save, RUN), (report, REPORT), inputs=[*files, site, recipe, *(weather or ())])
    result = plr.analyze(read_files(files, site, timezone, weather), recipe, level)
    deliver(result, as_json, save=save, report=report, opening="" if as_json else _opening(result))


def _opening(result: "Result") -> str:
    """What needs attention and, for a roof with daily energy, the answer in plain words."""
    from plr_notebook.owner.homeowner import is_for_homeowner, plain_answer
    from plr_notebook.plant.analysis import attention_of
    from plr_notebook.plant.attention import attention_lines

    lines = [f"Needs attention: {line}" for line in attention_lines(attention_of(result))]
    if is_for_homeowner(result):
        lines += [fill(f"{heading}: {text}", 100) + "\n" for heading, text in plain_answer(result).items()]
        lines.append(
            "Details for an installer. In the data grade, A is best and P means that the record is long enough."
        )
    return "\n".join(lines)
