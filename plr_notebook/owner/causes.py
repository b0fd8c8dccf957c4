"""The plant's own losses by month, as far as the length of its record can show them."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from plr_notebook.analysis.result import Result
from plr_notebook.analysis.runner import analyze
from plr_notebook.core.errors import PLRError
from plr_notebook.core.timeline import DAY
from plr_notebook.losses.account import Source, audited_of, data_of, result_of
from plr_notebook.losses.breakdown import breakdown
from plr_notebook.losses.soiling import soiling
from plr_notebook.owner.metering import Metering

_NOT_CAUSES = ["expected", "gradual", "unexplained", "delivered"]


@dataclass(frozen=True, eq=False)
class Analysis:
    """The result of a source, or why there is none. A result that is given stays as it is, whatever its recipe."""

    source: Source  # the result if there is one
    refusal: str = ""

    @classmethod
    def of(cls, source: Source) -> "Analysis":
        if isinstance(result_of(source), Result):
            return cls(source)
        ds = data_of(source)
        try:
            return cls(analyze(ds))
        except PLRError as refusal:
            return cls(ds, str(refusal))

    @property
    def result(self) -> Result | None:
        found = result_of(self.source)
        return found if isinstance(found, Result) else None


def monthly_losses(analysis: Analysis, plant: Metering) -> tuple[pd.DataFrame, list[str]]:
    """Energy lost by cause [kWh], without ageing, and notes on the causes that cannot be sized."""
    outage = plant.integral(plant.lost) / 1000
    if analysis.result is not None and audited_of(analysis.source):
        found = breakdown(analysis.source).by_month.reindex(plant.months, fill_value=0.0)
        losses = found.drop(columns=_NOT_CAUSES)
        notes = []
        if losses["snow"].any():
            notes.append(
                "Snow that stops the plant counts as snow here. For availability and the in-service index, it "
                "counts as an outage."
            )
        if not analysis.result.is_audited:
            losses = losses.drop(columns=["steps", "soiling"])
            notes.append("The recipe has no audit, so steps and soiling are part of its loss rate, and have no bars.")
        elif plant.timeline.step > DAY:
            losses = losses.drop(columns="soiling")
            notes.append("Soiling does not show in monthly totals.")
        return losses, notes
    losses, lacking = pd.DataFrame({"outage": outage}, plant.months), "Ageing, soiling, steps and snow"
    with suppress(PLRError):  # soiling needs a shorter record than a rate
        clean = soiling(data_of(analysis.source)).daily["ratio"].reindex(plant.timeline.days, fill_value=1.0).to_numpy()
        lost = np.maximum(plant.produced + plant.lost, 0) * (1 / clean[plant.timeline.day] - 1)
        losses.insert(0, "soiling", plant.integral(lost) / 1000)
        lacking = "Ageing, steps and snow"
    return losses, [f"{lacking} have no bars of their own, since there is no loss rate. {analysis.refusal}"]
