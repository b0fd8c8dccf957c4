"""What a study starts from: a dataset, or a result with its data and its audit."""

import xarray as xr

from plr_notebook.analysis.recipe import Recipe
from plr_notebook.analysis.result import Result
from plr_notebook.analysis.runner import DEFAULT_LEVEL, analyze
from plr_notebook.core.estimate import Estimate, check_level
from plr_notebook.core.step import Step
from plr_notebook.core.validation import checked, require_measured_power

DatasetOrResult = xr.Dataset | Result


def data_and_recipe(source: DatasetOrResult) -> tuple[xr.Dataset, Recipe]:
    """A result brings its own audit, with the findings that the user stated or overruled."""
    if isinstance(source, Result):
        require_measured_power(source.data)
        return source.data, source.recipe if source.is_audited else Recipe.named("auto")
    return checked(source), Recipe.named("auto")


def audit_of(source: DatasetOrResult) -> Step | None:
    """A result's own audit, with the findings that the user stated or overruled."""
    return next(iter(source.recipe.active("audit")), None) if isinstance(source, Result) else None


def audited_result(source: DatasetOrResult) -> Result:
    """The result itself if it has the audit's loss factors, and otherwise a new one."""
    if isinstance(source, Result) and source.losses is not None:
        return source
    return analyze(*data_and_recipe(source))


def level_of(source: object, level: float | None) -> float:
    """The level that was asked for, or else the source's own, or else 0.95."""
    own = source.level if isinstance(source, Result | Estimate) else DEFAULT_LEVEL
    return check_level(own if level is None else level)
