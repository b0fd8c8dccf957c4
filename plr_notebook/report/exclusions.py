"""The periods that the analyst left out, by their dates."""

from markupsafe import Markup

from plr_notebook.analysis.result import Result
from plr_notebook.filters.periods import Exclude
from plr_notebook.report import blocks


def excluded_periods(result: Result) -> Markup | None:
    steps = (step for step in result.recipe if isinstance(step, Exclude) and step.enabled)
    periods = [blocks.capitalized(period.in_words()) for step in steps for period in step.periods]
    if not periods:
        return None
    note = blocks.aside(
        "Dates are in local time. A period stops just before its end, so the data at that day or time are kept."
    )
    return blocks.together(blocks.heading("Excluded periods"), blocks.bullets(periods), note)
