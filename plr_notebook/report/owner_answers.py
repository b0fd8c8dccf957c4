"""The first page of an owner's report in words: each question's answer, and what limits it."""

import numpy as np
import pandas as pd

from plr_notebook.analysis.result import Result
from plr_notebook.core.timeline import DAY, timeline_of
from plr_notebook.losses.ageing import end_of
from plr_notebook.losses.availability import Availability
from plr_notebook.losses.lifetime import Exceedance, Lifetime
from plr_notebook.losses.warranty import Warranty
from plr_notebook.losses.wording import amount
from plr_notebook.owner.budget import ModelComparison
from plr_notebook.owner.performance import PERIODS
from plr_notebook.owner.review import OwnerReport
from plr_notebook.report import blocks as b
from plr_notebook.report.wording import plain
from plr_notebook.studies.run_comparison import RunComparison

_CAUSES = {
    "loss_rate": "from the loss rate, against the budget's",
    "steps": "from sudden steps",
    "outage": "from outages",
    "other": "unexplained (the plant as built, or the sensor's calibration)",
    "weather_or_performance": "from weather or performance",
}
_NO_RATE = "There is no verdict without a loss rate."
# Words of the notes that belong on the first page.
_GRAVE = ("DC side", "is unusual", "as the audit corrected", "not the latest", "count it in full")
_WORTH_NAMING = 0.3  # % of the budget
_GOOD_COVERAGE = 0.95


def period_name(start: pd.Timestamp, period: str) -> str:
    return {"month": f"{start:%Y-%m}", "quarter": f"{start.year} Q{start.quarter}", "year": str(start.year)}[period]


def answers(review: OwnerReport) -> dict[str, str]:
    result, life = review.result, review.life
    every = {
        "Against the budget": review.budget and f"{budget_answer(review.budget)} {_model(review.budget)}",
        "Metered energy": _energy(review),
        f"Latest {review.period}": len(review.performance) > 1 and _latest(review),
        "Availability": availability_answer(review.availability),
        "Loss rate": _rate(result) if result else f"None. {review.no_rate}",
        "Against the warranty": _warranty(life.warranty)
        if life and life.warranty
        else review.has_warranty and _NO_RATE,
        "Inverters' own warranties": _own_warranties(review.inverters),
        "Projection": review.projection and _projection(review.outlook or review.projection),
        "Since the last report": review.change and _change(review.change),
    }
    return {question: plain(answer.strip()) for question, answer in every.items() if isinstance(answer, str)}


def cautions(review: OwnerReport) -> list[str]:
    """What a reader of the first page alone must know."""
    found, coverage = [], review.tables["record"]["coverage"].item()
    if coverage < _GOOD_COVERAGE:
        found.append(_coverage(coverage, review.availability.coverage))
    if review.budget and np.isnan(review.budget.index_all_in):
        found.append(review.budget.notes[0])
    notes = review.performance.attrs["notes"]
    notes = [*notes, *(note for part in (review.budget, review.projection) if part for note in part.notes)]
    found += dict.fromkeys(note for note in notes if any(words in note for words in _GRAVE))
    return [*map(plain, [*found, *(review.result.cautions if review.result else ())])]


def share_with_data(comparison: ModelComparison) -> float | None:
    """Measured energy in % of the budget of the time that has data, if enough is missing to matter."""
    missing = comparison.percent.get("no_data", 0.0)
    return 100 * comparison.percent["measured"] / (100 + missing) if missing <= -_WORTH_NAMING else None


def budget_answer(comparison: ModelComparison) -> str:
    energy, parts = comparison.waterfall, comparison.percent.iloc[1:-1].copy()
    gap = comparison.percent["measured"] - 100
    standing = "on" if abs(gap) < 0.05 else f"{abs(gap):.1f} % {'below' if gap < 0 else 'above'}"
    measured, budget = (amount(energy[name], "kWh") for name in ("measured", "budget"))
    text = f"Measured energy is {measured}, {standing} the budget of {budget}."
    if (share := share_with_data(comparison)) is not None:
        text += (
            f" Data are missing for {-parts.pop('no_data'):.1f} % of the budget, which may have been produced; "
            f"of the rest, the plant gave {share:.1f} %."
        )
    largest = parts.abs().nlargest(3).loc[lambda sizes: sizes >= _WORTH_NAMING].index
    if len(largest):
        listed = "; ".join(f"{b.signed(parts[name], 1)} % {_CAUSES.get(name, f'from {name}')}" for name in largest)
        text += f" The largest differences: {listed}."
    if np.isfinite(comparison.index_all_in):
        all_in, serving = (f"{100 * index:.1f} %" for index in (comparison.index_all_in, comparison.index_in_service))
        text += f" In the actual weather, it gave {all_in} of what the model expects"
        text += f", and {serving} while in service." if serving != all_in else "."
    return text


def _energy(review: OwnerReport) -> str:
    months = review.tables["month"]["energy_kwh"]
    latest = f", of which {amount(months.tail(12).sum(), 'kWh')} in the last twelve calendar months" * (
        len(months) > 12
    )
    return f"{amount(months.sum(), 'kWh')}{latest}."


def _coverage(valid: float, known: float) -> str:
    """`valid` is the share of daylight with power and irradiance, and `known` that in which the output is known."""
    if known - valid < 1 - _GOOD_COVERAGE:
        return f"Valid data cover {100 * valid:.0f} % of daylight. Energy that was not logged is not counted."
    return (
        f"The output is known for {100 * known:.0f} % of daylight, and only that energy is counted. "
        f"Data coverage, which needs valid irradiance too, is {100 * valid:.0f} %; a performance ratio rests on that."
    )


def _latest(review: OwnerReport) -> str:
    """The last whole period, or the last one if none is whole."""
    table = review.performance
    periods = table.index.to_period(PERIODS[review.period])
    is_whole = table["days"] == ((periods + 1).start_time - periods.start_time).days
    start = table.index[is_whole][-1] if is_whole.any() else table.index[-1]
    row = table.loc[start]
    name = f"{start.month_name()} {start.year}" if review.period == "month" else period_name(start, review.period)
    name += "" if is_whole.any() else f", {row['days']:.0f} days"
    if np.isnan(row["energy_kwh"]):
        return f"{name}: no data."
    facts = [amount(row["energy_kwh"], "kWh")]
    budget = review.budget.by(review.period)["budget_kwh"].loc[start] if review.budget else 0  # type: ignore[arg-type]
    facts += [f"{100 * row['energy_kwh'] / budget:.1f} % of the budget"] if budget > 0 else []
    shares = {"pr": "performance ratio", "availability": "availability", "coverage": "data coverage"}
    figures = {key: f"{100 * row[key]:.1f} %" for key in shares if np.isfinite(row[key])}
    if row["availability"] - row["availability_low"] > 1 - _GOOD_COVERAGE:
        figures["availability"] += f" where the state is known and {100 * row['availability_low']:.1f} % at worst"
    facts += [f"{shares[key]} {figure}" for key, figure in figures.items()]
    return f"{name}: {', '.join(facts)}."


def _model(comparison: ModelComparison) -> str:
    return f"The model is {comparison.model}, {comparison.ageing}."


def _warranty(warranty: Warranty) -> str:
    """The section on the warranty adds when the line is crossed."""
    caveat = " This compares the whole system with the warranty. A claim needs flash tests of the modules."
    return warranty.standing + caveat * (warranty.verdict != "no verdict")


def _own_warranties(inverters: pd.DataFrame | None) -> str | None:
    if inverters is None or "warranty" not in inverters:
        return None
    counts = inverters["warranty"].value_counts()
    words = {"below": "below the line", "above": "above the line", "no verdict": "without a verdict"}
    return "; ".join(f"{count:,} {words.get(str(verdict), verdict)}" for verdict, count in counts.items()) + "."


def availability_answer(found: Availability) -> str:
    text = str(found).splitlines()[0].removeprefix("Availability: ")
    excluded = found.monthly["excluded_kwh"].sum()
    apart = f", apart from {amount(excluded, 'kWh')} in excluded time" if excluded else ""
    cost = f"Outages cost {amount(found.lost_kwh, 'kWh')}" if found.lost_kwh else "No outage was found"
    return f"{b.capitalized(text)}. {cost}{apart}."


def rate_period(result: Result) -> str:
    """A sentence, if the data behind the rate end well before the record does."""
    last = end_of(result) - DAY
    return f" It rests on the data up to {b.date(last)}." * bool(timeline_of(result.data).end - last > 92 * DAY)


def _rate(result: Result) -> str:
    rate = f"{b.signed(result.plr)} %/year ({b.interval_text(result.fit.estimate)})"
    if result.verdict == "unreliable":
        return f"Cannot be told from these data. The estimate of {rate} is unreliable."
    if not result.is_audited:
        return f"{rate} by the recipe {result.recipe.name}, which is {result.verdict}. It is {result.meaning}."
    end = timeline_of(result.data).end - 2 * DAY
    steps = "; ".join(
        f"{b.signed(step.size, 1)} % from {b.date(step.start)}" + f" to {b.date(step.end - DAY)}" * (step.end < end)
        for step in result.lasting_steps[:3]
    )
    more = f" and {len(result.lasting_steps) - 3} more" * (len(result.lasting_steps) > 3)
    apart = f" It leaves out sudden steps in power: {steps}{more}." if steps else ""
    return f"The gradual change is {rate}, which is {result.verdict}.{rate_period(result)}{apart}"


def _projection(life: Lifetime) -> str:
    def brief(total: Exceedance) -> str:
        return f"P50 {amount(total.p50, total.unit)}, P90 {amount(total.p90, total.unit)}"

    text = f"{b.capitalized(life.period)}, as the plant stands: {brief(life.energy_as_measured)}"
    text += (
        f", starting at {amount(life.table_as_measured['p50_kwh'].iloc[0], 'kWh')} a year."
        if len(life.table) > 1
        else "."
    )
    if life.has_lasting_loss and life.energy_if_repaired:
        text += f" With everything repaired and reporting, P50 is {amount(life.energy_if_repaired.p50, 'kWh')}."
    revenue = "Discounted revenue" if life.assumptions.discount_rate else "Revenue"
    return f"{text} {revenue}: {brief(life.revenue_as_measured)}." if life.revenue_as_measured else text


def _change(change: RunComparison) -> str:
    parts = [f"{cause} {b.signed(effect)}" for cause, effect in change.effects.items() if abs(effect) >= 0.005]
    return change.headline + (f" Of this: {', '.join(parts)}." if parts else "")
