"""A plant against its yield model: budget, expected and measured energy, and what lies between them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.analysis.result import Result
from plr_notebook.core.dataset import Floats, site_of
from plr_notebook.core.display import Reportable
from plr_notebook.core.errors import PLRError
from plr_notebook.core.grouping import group_mean, ratio
from plr_notebook.core.labelled import labelled
from plr_notebook.core.timeline import DAY, YEAR
from plr_notebook.losses.account import Source
from plr_notebook.losses.ageing import Ageing, birth_of
from plr_notebook.losses.wording import amount
from plr_notebook.owner.causes import Analysis, monthly_losses
from plr_notebook.owner.expected_energy import ExpectedPower, expected_power
from plr_notebook.owner.metering import Metering, metering
from plr_notebook.owner.performance import CalendarPeriod, by_period, check_period
from plr_notebook.owner.yield_model import YieldModel, read_model

AssumedRate = float | Mapping[float, float]

# What each bar of the waterfall is, beside the parts of the breakdown.
MEANINGS = {
    "no_data": "the budget of the time in which the plant's output is unknown",
    "weather": "the actual weather against the model's",
    "loss_rate": "the loss rate that was found against the one that the budget assumes",
    "steps": "sudden falls in power, while the plant still ran",
    "soiling": "all soiling that was found, whatever the model allows for",
    "snow": "days of snow",
    "clipping": "clipping beyond the model's",
    "curtailment": "export limits",
    "outage": "all outages, whatever the model allows for",
    "other": "the rest: the plant as built against the model, and errors of sensor and meter",
    "weather_or_performance": "the rest, where no irradiance tells weather from performance",
}

_LEAST_IRRADIANCE = 0.5  # of a month's known energy must have irradiance, for the month to have an expected energy
_FARTHEST = 5.0  # no weather or fault puts a running plant this many times off its budget
_LASTING_WEATHER = 0.07  # of the budget: two years' weather seldom differs more from a sound typical year
_SUNNIEST = 3.0  # nor a whole record's irradiation this many times off the model's


@dataclass(frozen=True, eq=False, repr=False)
class ModelComparison(Reportable):
    """A plant against its yield model. Expected and measured energy cover the time in which the output is known.

    Attributes
    ----------
    table : pandas.DataFrame
        By month: `budget_kwh`, `expected_kwh`, `measured_kwh`, `expected_in_service_kwh`, the energy performance
        indices `index_all_in` and `index_in_service` [-], and the share of the budget that has data, `coverage` [-].
    differences : pandas.DataFrame
        By month: the parts of measured less budget [kWh]; a loss is negative.
    model : str
        Its name.
    ageing : str
        What the budget assumes, in words.
    name : str
        Of the plant.
    notes : tuple[str, ...]
        What was assumed, modelled or left out.
    """

    table: pd.DataFrame
    differences: pd.DataFrame
    model: str
    ageing: str
    name: str = ""
    notes: tuple[str, ...] = ()

    @property
    def waterfall(self) -> pd.Series:
        """The whole record's `budget`, each difference, and their sum, `measured` [kWh]."""
        budget, measured = self.table[["budget_kwh", "measured_kwh"]].sum()
        return pd.Series({"budget": budget, **self.differences.sum(), "measured": measured}, name="kWh")

    @property
    def percent(self) -> pd.Series:
        """The waterfall in % of the budget."""
        return (100 * self.waterfall / self.waterfall["budget"]).rename("%")

    @property
    def index_all_in(self) -> float:
        """Measured over expected energy, outages included [-]; NaN without irradiance."""
        return float(_with_indices(self._sums.sum().to_frame().T)["index_all_in"].iloc[0])

    @property
    def index_in_service(self) -> float:
        """Measured energy over that expected while the plant was available [-]; NaN without irradiance."""
        return float(_with_indices(self._sums.sum().to_frame().T)["index_in_service"].iloc[0])

    def by(self, period: CalendarPeriod) -> pd.DataFrame:
        """`table` by "month", "quarter" or "year". Expected energy is NaN unless every month with data has one."""
        check_period(period)
        sums = by_period(self._sums, period)
        table = _with_indices(sums)
        table.loc[sums["uncompared"] > 0, ["expected_kwh", "expected_in_service_kwh"]] = np.nan
        return table

    @property
    def _sums(self) -> pd.DataFrame:
        return _summable(self.table)

    def to_xarray(self) -> xr.Dataset:
        """`table` over `month`, and `difference` over month and `cause`."""
        ds = labelled(self.table, {name: "kWh" if name.endswith("_kwh") else "1" for name in self.table})
        difference = xr.DataArray(self.differences.rename_axis(columns="cause"), attrs={"units": "kWh"})
        return ds.assign(difference=difference).assign_attrs(model=self.model)

    def __repr__(self) -> str:
        energy, percent = self.waterfall, self.percent
        lines = [
            f"Measured {amount(energy['measured'], 'kWh')}, which is {percent['measured']:.1f} % of the budget of "
            f"{amount(energy['budget'], 'kWh')}",
            f"Energy performance index: {self.index_all_in:.3f} all-in, {self.index_in_service:.3f} in service"
            if np.isfinite(self.index_all_in)
            else "No energy performance index: weather cannot be told from performance.",
            *(
                f"  {cause.replace('_', ' '):<23}{percent[cause]:+z7.2f} %  {amount(energy[cause], 'kWh')}"
                for cause in self.differences
            ),
        ]
        return "\n".join(lines + [f"Note: {note}" for note in self.notes])


def against_model(
    source: Source, model: Any, *, assumed_rate: AssumedRate = 0.0, unit: str | None = None
) -> ModelComparison:
    """The plant's energy against its budget, and against what the yield model expects in the actual weather.

    One month of data is enough. From two years on, the waterfall also has the loss rate and the breakdown's parts.

    Parameters
    ----------
    source : xarray.Dataset or Result
        From `plr.read`, or a result of `plr.analyze` or `plr.analyze_plant`.
    model : path, xarray.Dataset, pandas.DataFrame or twelve numbers
        A PVsyst hourly export with `E_Grid` and any `E_Solar`, another simulated year that `plr.read` takes, or a table
        of monthly energy. Telling weather from performance needs the model's irradiation too, such as `GlobInc`.
    assumed_rate : float or dict, default 0
        The loss rate that the budget assumes, or age → rate as in `{0: -2, 1: -0.5}`. Age counts from the site's
        `commissioned`, or else from the record's start. [%/year]
    unit : {"Wh", "kWh", "MWh", "GWh"}, optional
        Of monthly energies, if their header names none or a wrong one.

    Returns
    -------
    ModelComparison
        With `table`, `waterfall`, `index_all_in` and `index_in_service`.

    Examples
    --------
    >>> result = plr.analyze(plr.example("faulty"))
    >>> comparison = plr.against_model(result, [13_000] * 12, unit="kWh", assumed_rate=-0.5)  # or "pvsyst.csv"
    >>> years = comparison.by("year")

    References
    ----------
    IEC TS 61724-3, Photovoltaic system performance, Part 3: Energy evaluation method.
    """
    budget, assumed = read_model(model, unit), assumed_ageing(assumed_rate)
    analysis = Analysis.of(source)
    return compare(analysis, metering(analysis.source), budget, assumed)


def assumed_ageing(rate: AssumedRate) -> Ageing:
    ageing = Ageing.of(rate, None, 0.0)
    if (ageing.rates > 0).any():
        raise PLRError(f"assumed_rate={rate!r} is a gain. A loss is negative: for 0.5 % a year, give -0.5.")
    return ageing


def compare(analysis: Analysis, plant: Metering, model: YieldModel, assumed: Ageing) -> ModelComparison:
    months, result = plant.months, analysis.result
    ages = np.maximum((months + months.days_in_month * DAY / 2 - _birth(plant, result)) / YEAR, 0).to_numpy()
    budget = model.monthly["energy_kwh"].to_numpy()[months.month - 1] * plant.days / months.days_in_month.to_numpy()
    measured, lost = plant.integral(plant.produced) / 1000, plant.integral(plant.lost) / 1000
    weights = _daily_shape(plant)
    coverage = np.nan_to_num(ratio(plant.integral(weights * plant.known), plant.integral(weights)), nan=1)
    _check_scale(model, float((budget * coverage).sum()), float((measured + lost).sum()))
    response = expected_power(model, plant)
    when_new = _expected_kwh(plant, response, weights)
    _check_weather(model, when_new, budget * coverage)

    level, has_weather = assumed.level(ages), np.isfinite(when_new)
    basis = np.where(has_weather, when_new, budget * coverage)
    parts = {"no_data": -budget * level * (1 - coverage), "weather": (basis - budget * coverage) * level}
    losses, notes = monthly_losses(analysis, plant)
    if result is not None and result.verdict != "unreliable":
        parts["loss_rate"] = basis * (Ageing.of(result, None, 0.0).level(ages) - level)
    parts |= {str(cause): -kwh.to_numpy() for cause, kwh in _beyond_the_model(losses, plant, response).items()}
    rest = measured - budget * level - sum(parts.values())
    parts |= {"other": rest * has_weather, "weather_or_performance": rest * ~has_weather}
    shown = {"loss_rate", "soiling", "outage", *(["weather"] if has_weather.any() else [])}  # even if they are zero
    differences = pd.DataFrame(parts, months) + 0.0  # without negative zeros
    differences = differences.loc[:, (differences.abs().max() > 1e-9 * budget.max()) | differences.columns.isin(shown)]

    available = 1 - np.nan_to_num(ratio(lost, np.maximum(measured, 0) + lost))
    columns = {"budget_kwh": budget * level, "expected_kwh": when_new * level}
    columns |= {"measured_kwh": np.where(coverage > 0, measured, np.nan)}
    columns |= {"expected_in_service_kwh": when_new * level * available, "coverage": coverage}
    table = _with_indices(_summable(pd.DataFrame(columns, months)))
    notes = [response.note, *_notes(table, differences, assumed, result), *notes, *model.notes, *plant.notes]
    return ModelComparison(
        table, differences, model.name, _in_words(assumed), site_of(plant.ds).name or "", tuple(notes)
    )


def _summable(table: pd.DataFrame) -> pd.DataFrame:
    """The monthly table in terms that add up over months."""
    is_compared = table["expected_kwh"].notna()
    return table.filter(like="_kwh").assign(
        compared=table["measured_kwh"].where(is_compared, 0),
        uncompared=1.0 * (table["measured_kwh"].notna() & ~is_compared),
        covered=table["budget_kwh"] * table["coverage"],
    )


def _with_indices(sums: pd.DataFrame) -> pd.DataFrame:
    return sums.filter(like="_kwh").assign(
        index_all_in=ratio(sums["compared"], sums["expected_kwh"]),
        index_in_service=ratio(sums["compared"], sums["expected_in_service_kwh"]),
        coverage=np.nan_to_num(ratio(sums["covered"], sums["budget_kwh"]), nan=1),
    )


def _birth(plant: Metering, result: Result | None) -> pd.Timestamp:
    if result is not None:
        return birth_of(result)
    return pd.Timestamp(site_of(plant.ds).commissioned or plant.timeline.local[plant.counted][0])


def _daily_shape(plant: Metering) -> Floats:
    """Each sample's weight in its month's budget: the plant's mean power at that time of day."""
    if not plant.timeline.is_subdaily:
        return np.ones(len(plant.known))
    hour = np.asarray(plant.timeline.utc.hour, np.intp)
    usual = group_mean(hour, np.where(plant.produced > 0, plant.produced, np.nan), 24)
    return np.asarray(np.nan_to_num(usual)[hour] * plant.daylight)


def _expected_kwh(plant: Metering, response: ExpectedPower, weights: Floats) -> Floats:
    """By month, for the new plant. Across gaps in irradiance, the plant performs as in the rest of the month."""
    seen, possible = np.isfinite(response.power), plant.produced + plant.lost
    direct = plant.integral(response.power * plant.known)
    per_output = np.nan_to_num(ratio(direct, plant.integral(possible * seen)), nan=1)
    share = ratio(plant.integral(weights * plant.known * seen), plant.integral(weights * plant.known))
    return np.where(share >= _LEAST_IRRADIANCE, (direct + per_output * plant.integral(possible * ~seen)) / 1000, np.nan)


def _beyond_the_model(losses: pd.DataFrame, plant: Metering, response: ExpectedPower) -> pd.DataFrame:
    """A model has its inverters' limit in it, so only the clipping that exceeds the model's is a difference."""
    if "clipping" not in losses or response.clipped is None or losses["clipping"].sum() <= 0:
        return losses.drop(columns="clipping", errors="ignore")
    modelled = plant.integral(response.clipped * plant.known).sum() / 1000
    return losses.assign(clipping=losses["clipping"] * max(1 - modelled / losses["clipping"].sum(), 0))


def _check_scale(model: YieldModel, budget_kwh: float, plant_kwh: float) -> None:
    if budget_kwh <= 0:
        raise PLRError("The budget is zero in every month that has data. Check the order of its months.")
    if 1 / _FARTHEST < plant_kwh / budget_kwh < _FARTHEST:
        return
    factor = max(budget_kwh, plant_kwh) / max(min(budget_kwh, plant_kwh), 1e-9)
    fix = "state it, as in unit='MWh'" if model.series is None else "check the unit in its header"
    cause = f"One of them is probably in another unit (Wh, kWh or MWh), or of another plant. For the model, {fix}."
    raise PLRError(
        f"The budget is about {float(f'{factor:.2g}'):,.0f} times too {'large' if budget_kwh > plant_kwh else 'small'} "
        f"for this plant: {amount(budget_kwh, 'kWh')} against {amount(plant_kwh, 'kWh')} measured or lost to outages. "
        + (cause if factor > 200 else "Check that the model is of this plant, and of as much of it as the data cover.")
    )


def _check_weather(model: YieldModel, expected_kwh: Floats, budget_kwh: Floats) -> None:
    factor = float(ratio(np.nansum(expected_kwh), budget_kwh[np.isfinite(expected_kwh)].sum()))
    if factor > _SUNNIEST or factor < 1 / _SUNNIEST:
        raise PLRError(
            f"The plant's irradiation is {factor:.2g} times that of {model.name}, which no weather explains. "
            "Check the sensor's unit, and that a table gives irradiation in kWh/m² a month."
        )


def _in_words(assumed: Ageing) -> str:
    rates = ", then ".join(f"{rate:+g}".replace("-", "−") for rate in assumed.rates)
    return f"with a loss rate of {rates} %/year" if assumed.rates.any() else "with no ageing"


def _notes(table: pd.DataFrame, differences: pd.DataFrame, assumed: Ageing, result: Result | None) -> list[str]:
    notes = [f"The budget is the model's energy {_in_words(assumed)}."]
    if result is not None:
        doubt = {"doubtful": " It is doubtful.", "unreliable": " It is unreliable, and so has no bar."}
        notes[0] += f" The rate found is {result.fit.estimate}.{doubt.get(result.verdict, '')}"
    blind = table["expected_kwh"].isna() & table["measured_kwh"].notna()
    if blind.any() and table["expected_kwh"].notna().any():
        notes.append(
            f"In {blind.sum()} of {len(table)} months most irradiance is missing or invalid, so there weather "
            "cannot be told from performance. The indices leave those months out."
        )
    compared = table["budget_kwh"][table["expected_kwh"].notna()]
    if len(compared) >= 24 and abs(weather := differences["weather"].sum() / compared.sum()) > _LASTING_WEATHER:
        notes.append(
            f"Weather {100 * abs(weather):.0f} % {'worse' if weather < 0 else 'better'} than the model's is unusual "
            "over so long a record. Check the model's irradiation, and the sensor's calibration."
        )
    return notes
