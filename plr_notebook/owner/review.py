"""Everything that an owner's report says, worked out once, with who signs it."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from pydantic import field_validator

from plr_notebook.analysis.result import Result
from plr_notebook.core.dataset import site_of
from plr_notebook.core.dates import date_in_words
from plr_notebook.core.display import Reportable, write_workbook
from plr_notebook.core.errors import PLRError
from plr_notebook.core.files import PathLike
from plr_notebook.core.labelled import labelled
from plr_notebook.core.settings import Settings, setting
from plr_notebook.core.site import Site
from plr_notebook.core.timeline import DAY, YEAR
from plr_notebook.losses.account import Source, data_of
from plr_notebook.losses.ageing import birth_of
from plr_notebook.losses.availability import Availability
from plr_notebook.losses.lifetime import Assumptions, Lifetime, lifetime_of
from plr_notebook.losses.warranty import corners_of
from plr_notebook.losses.wording import amount
from plr_notebook.owner.budget import AssumedRate, ModelComparison, assumed_ageing, compare
from plr_notebook.owner.causes import Analysis
from plr_notebook.owner.inverters import inverter_standings
from plr_notebook.owner.metering import metering
from plr_notebook.owner.performance import PERIODS, UNITS, CalendarPeriod, check_period, table_of
from plr_notebook.owner.yield_model import read_model
from plr_notebook.plant.analysis import attention_of, is_plant, plant_of
from plr_notebook.plant.attention import as_attention, attention_lines
from plr_notebook.plant.result import PlantResult
from plr_notebook.studies.run_comparison import Run, RunComparison, as_result, check_same_plant, compare_runs


class Signature(Settings):
    """Who stands behind a report. Each field is printed as it is written."""

    author: str = setting("", "Who prepared the report.")
    client: str = setting("", "Who it is for.")
    date: str = setting("", "Its date of issue.")
    revision: str = setting("", "Its revision, such as A or 1.10.")
    conclusions: str = setting("", "The analyst's own conclusions, for the first page.")

    @field_validator("*", mode="before")
    @classmethod
    def _as_text(cls, value: object) -> object:
        return date_in_words(value) if isinstance(value, dt.date) else "" if value is None else str(value)


@dataclass(frozen=True, eq=False, repr=False)
class OwnerReport(Reportable):
    """A part is None if it was not asked for, or if the record is too short for it.

    Attributes
    ----------
    data : xarray.Dataset
        The dataset, as it was given.
    tables : Mapping[str, pandas.DataFrame]
        The performance table by "month", "quarter", "year" and for the "record".
    period : CalendarPeriod
        Of the report's detailed tables.
    first_day : pandas.Timestamp
        Of the record.
    last_day : pandas.Timestamp
        Of the record.
    availability : Availability
        As from `plr.availability`.
    budget : ModelComparison or None
        As from `plr.against_model`.
    result : Result or None
        As from `plr.analyze`.
    no_rate : str
        Why there is no result.
    life : Lifetime or None
        As from `plr.lifetime`.
    has_warranty : bool
        Whether a warranty line was given.
    change : RunComparison or None
        As from `plr.compare_runs`.
    signature : Signature
        The author, client, date, revision and conclusions.
    attention : pandas.DataFrame
        What is wrong at the record's end, as in a plant's result.
    plant : PlantResult or None
        As from `plr.analyze_plant`, if the data have several inverters.
    outlook : Lifetime or None
        `life` as of the day after the record, or as of the date that was asked for. The report shows this one.
    """

    data: xr.Dataset
    tables: Mapping[str, pd.DataFrame]
    period: CalendarPeriod
    first_day: pd.Timestamp
    last_day: pd.Timestamp
    availability: Availability
    budget: ModelComparison | None
    result: Result | None
    no_rate: str
    life: Lifetime | None
    has_warranty: bool
    change: RunComparison | None
    signature: Signature
    attention: pd.DataFrame = field(default_factory=lambda: as_attention([]))
    plant: PlantResult | None = None
    outlook: Lifetime | None = None

    @property
    def inverters(self) -> pd.DataFrame | None:
        """Each inverter's `rank`, `state`, metered `energy_kwh` and rates [%/year]; None for a single system.

        With a warranty in the table of inverters, `warranty` is its verdict, on its `level` against the `promised` [%].
        """
        return inverter_standings(self.plant) if self.plant else None

    @property
    def site(self) -> Site:
        """What is known of the system."""
        return site_of(self.data)

    @property
    def performance(self) -> pd.DataFrame:
        """The performance table by `period`."""
        return self.tables[self.period]

    @property
    def projection(self) -> Lifetime | None:
        """`life`, unless it rests on an unreliable rate."""
        return self.life if self.result and self.result.verdict != "unreliable" else None

    def signed(self, **fields: Any) -> "OwnerReport":
        """A copy with another `author`, `client`, `date`, `revision` or `conclusions`; nothing is computed again."""
        return replace(self, signature=self.signature.replace(**fields))

    def workbook(self, path: PathLike) -> Path:
        """Write every table to one Excel file. Text stays text, and there are no formulas."""
        return write_workbook(self, path)

    def to_xarray(self) -> xr.Dataset:
        """The monthly performance table, with the comparison against the model if there is one."""
        ds = labelled(self.tables["month"], UNITS).assign_attrs(dict(self.signature))
        return ds if self.budget is None else ds.assign(self.budget.to_xarray().rename(coverage="budget_coverage"))

    def __repr__(self) -> str:
        whole = self.tables["record"].iloc[0]
        ratio = f" at a performance ratio of {100 * whole['pr']:.1f} %" if pd.notna(whole["pr"]) else ""
        lines = [
            f"{self.site.name or 'PV system'}, {date_in_words(self.first_day)} to {date_in_words(self.last_day)}: "
            f"{amount(whole['energy_kwh'], 'kWh')}{ratio}",
            *(f"Needs attention: {line}" for line in attention_lines(self.attention)),
            *(str(self.budget).splitlines()[:2] if self.budget else ()),
            str(self.availability).splitlines()[0],
            f"Loss rate: {self.result.fit.estimate}, {self.result.verdict}"
            if self.result
            else f"No loss rate. {self.no_rate}",
            str(self.life.warranty or "") if self.life else "",
            self.change.headline if self.change else "",
        ]
        return "\n".join(filter(None, lines))


def owner_report(
    source: Source,
    model: Any = None,
    *,
    period: CalendarPeriod = "month",
    assumed_rate: AssumedRate = 0.0,
    unit: str | None = None,
    warranty: Mapping[float, float] | None = None,
    projection: Mapping[str, Any] | None = None,
    earlier: Run | None = None,
    exclude: Iterable[Any] = (),
    causes: pd.DataFrame | None = None,
    min_irradiance: float | None = None,
    **signature: Any,
) -> OwnerReport:
    """The plant against its budget, its warranty and the last report, ready to be signed.

    Parameters
    ----------
    source : xarray.Dataset, Result or PlantResult
        One month of data is enough. The loss rate, the warranty and the projection need two years. A result keeps its
        own recipe and rate.
    model, assumed_rate, unit
        As for `plr.against_model`. Without a model there is no budget.
    period : {"month", "quarter", "year"}
        Of the report's detailed tables, and of the latest period on its first page.
    warranty : dict, optional
        The corners of the promised line, age in years → power in %, as in `{1: 98, 25: 84.8}`.
    projection : dict, optional
        Assumptions of `plr.lifetime`, such as `{"years": 25, "price": 0.08}`.
    earlier : Result or path, optional
        The run behind the last report, to say why the rate has moved. That of another plant is refused.
    exclude, causes, min_irradiance
        As for `plr.availability`.
    **signature
        `author`, `client`, `date`, `revision` and `conclusions`, as text.

    Returns
    -------
    OwnerReport
        Its `report(path)` writes the HTML page, and `workbook(path)` the tables.

    Examples
    --------
    >>> result = plr.analyze(plr.example("faulty"))
    >>> review = plr.owner_report(result, warranty={1: 98, 25: 84.8}, author="Asset management")
    >>> path = review.workbook("tables.xlsx")  # review.report("report.html") writes the page to sign
    """
    check_period(period)
    signed, assumed, asked = Signature(**signature), assumed_ageing(assumed_rate), Assumptions(**projection or {})
    if warranty is not None:
        corners_of(warranty)
    budget, before = None if model is None else read_model(model, unit), None if earlier is None else as_result(earlier)
    analysis = Analysis.of(source)
    result = analysis.result
    if before is not None and result is None:
        raise PLRError(f"There is no rate to compare with the earlier run's. {analysis.refusal}")
    if before and result:
        check_same_plant(before, result)
    plant = metering(analysis.source, exclude=exclude, causes=causes, min_irradiance=min_irradiance)
    first_day = plant.timeline.local[plant.counted][0].normalize()
    last_day = first_day + (plant.days.sum() - 1) * DAY
    life, outlook = _lives(analysis, asked, warranty, last_day + DAY)
    inverters = plant_of(analysis.source) if result and is_plant(data_of(analysis.source)) else None
    return OwnerReport(
        data=data_of(analysis.source) if result else plant.ds,
        tables={name: table_of(plant, name) for name in (*PERIODS, "record")},
        period=period,
        first_day=first_day,
        last_day=last_day,
        availability=plant.availability,
        budget=compare(analysis, plant, budget, assumed) if budget else None,
        result=result,
        no_rate=analysis.refusal,
        life=life,
        has_warranty=warranty is not None,
        change=compare_runs(before, result) if before and result else None,
        signature=signed,
        attention=attention_of(inverters or analysis.source),
        plant=inverters,
        outlook=outlook,
    )


def _lives(
    analysis: Analysis, asked: Assumptions, warranty: Mapping[float, float] | None, today: pd.Timestamp
) -> tuple[Lifetime | None, Lifetime | None]:
    """The lifetime as it was asked for, and what is still to come of it."""
    if analysis.result is None:
        return None, None
    life = lifetime_of(analysis.source, asked, warranty, None)
    if asked.as_of or today - birth_of(analysis.result).normalize() >= asked.years * YEAR - 31 * DAY:
        return life, life
    return life, lifetime_of(analysis.source, asked.replace(as_of=today.date()), warranty, None)
