"""What the loss is made of: soiling, outages and the breakdown."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from plr_notebook.core.settings import Settings, setting
from plr_notebook.core.span import Span
from plr_notebook.losses.contract import SNOW
from plr_notebook.report.blocks import render
from plr_notebook.widgets import markup as m
from plr_notebook.widgets.slow_panel import Progress, SlowPanel
from plr_notebook.widgets.typed import Dates


def presented(_: SlowPanel, outcome: Any) -> Iterator[Any]:
    from plr_notebook.report.losses import view_of

    view = view_of(outcome)
    yield render("cell.html", body=view.lead)
    for drawing, caption in view.figures:
        yield from (drawing, m.html(m.hint(caption)))
    yield render("cell.html", body=view.details)


class SoilingPanel(SlowPanel):
    """The soiling ratio, the cleanings and the dry spells."""

    class Options(Settings):
        cleanings: Dates = setting((), "Dates on which the array was washed.")

    title = "Soiling"
    order = 500
    about = "Finds the cleanings, and the loss that builds up between them."
    options = Options
    present = presented

    def compute(self, options: Options, progress: Progress) -> Any:
        from plr_notebook.losses.soiling import soiling

        return soiling(self.result or self.state.ds, cleanings=options.cleanings, level=self.state.level)


class ExcludedPeriod(Span):
    cause: str = setting("", "Such as a grid failure; the report names it.")


class ContractTerms(Settings):
    """What a contract leaves out of availability."""

    min_irradiance: float | None = setting(None, "Less light does not count.", unit="W/m²", low=0, high=1000)
    exclude_snow: bool = setting(False, "Leave out standstill on days of frost.")
    excluded_periods: tuple[ExcludedPeriod, ...] = setting((), "They count neither for nor against the plant.")

    def arguments(self) -> dict[str, Any]:
        """As `plr.availability` takes them."""
        periods = self.excluded_periods
        exclude = [period.cause or (period.start, period.end) for period in periods] + [SNOW] * self.exclude_snow
        causes = pd.DataFrame([dict(period) for period in periods if period.cause], columns=["start", "end", "cause"])
        return {"exclude": list(dict.fromkeys(exclude)), "causes": causes, "min_irradiance": self.min_irradiance}


class AvailabilityPanel(SlowPanel):
    """Outages and lost communication."""

    title = "Outages"
    order = 510
    about = "Compares the inverters, the meter and its counter to tell outages from lost communication."
    options = ContractTerms
    present = presented

    def compute(self, options: ContractTerms, progress: Progress) -> Any:
        from plr_notebook.losses.availability import availability

        return availability(self.result or self.state.ds, **options.arguments())


class BreakdownPanel(SlowPanel):
    """From expected to delivered energy."""

    title = "Losses"
    order = 520
    about = "Splits the gap between expected and delivered energy by cause. It follows what you decide under Findings."
    present = presented

    def compute(self, options: Settings, progress: Progress) -> Any:
        from plr_notebook.losses.breakdown import breakdown

        return breakdown(self.state.require_result())
