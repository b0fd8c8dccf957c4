"""Soiling, availability, the breakdown, I-V curves and lifetime: one view of each, for cell, report and panel."""

import pandas as pd
from markupsafe import Markup

from plr_notebook import charts
from plr_notebook.losses.availability import Availability
from plr_notebook.losses.breakdown import REMEDIES, Breakdown
from plr_notebook.losses.iv import IVAnalysis
from plr_notebook.losses.lifetime import Exceedance, Lifetime
from plr_notebook.losses.soiling import SoilingAnalysis
from plr_notebook.losses.wording import amount, scaled
from plr_notebook.report import blocks as b
from plr_notebook.report.views import View, show_by_view, view_of, view_table

_ROWS = 12  # of a long table; its CSV file has them all
_EVENTS = 6
_WORTH_LISTING = 0.01  # of a mean month's energy
_IN_THE_NOTES, _OF_REVENUE = ("weather_spread", "convention", "as_of"), ("price_growth", "discount_rate", "currency")
_AS_MEASURED = (
    "The figures as measured assume that nothing is repaired: sudden losses remain, and stopped inverters stay off."
)
_ASSUMPTIONS = {
    "years": "Length of the project",
    "energy_kwh": "Yearly energy when new",
    "rate_sigma": "Uncertainty of the rate (1 σ)",
}


show_by_view(SoilingAnalysis, Availability, Breakdown, IVAnalysis, Lifetime)


@view_of.register
def _(soiling: SoilingAnalysis) -> View:
    (low, high), percent = soiling.interval, f"{100 * soiling.level:g} %"
    spells = {
        "start": ("From", ""),
        "days": ("Days", "d"),
        "rate": ("Rate [%/day]", "+.3f"),
        "low": (f"{percent} interval from", "+.3f"),
        "high": ("to", "+.3f"),
        "deepest": ("Deepest loss [%]", ".1f"),
    }
    cleanings = {"date": ("First clean day", ""), "recovery": ("Recovery [%]", ".1f"), "cause": ("Cause", "")}
    longest, largest = soiling.spells.nlargest(_ROWS, "days"), soiling.cleanings.nlargest(_ROWS, "recovery")
    lead = b.tiles(
        b.tile("Soiling ratio", f"{soiling.ratio:.3f}", remark=f"{percent} interval {low:.3f} to {high:.3f}"),
        b.tile("Cleanings", str(len(soiling.cleanings))),
        b.tile("Between cleanings", b.signed(soiling.rate), "%/day") if len(soiling.spells) else None,
    )
    caption = "Output against the clean array, by day (points) and as fitted (line). Green ticks mark the cleanings."
    tables = {
        "Longest dry spells": view_table(longest.sort_index(), spells, "dry spells", soiling.spells),
        "Largest recoveries": view_table(largest.sort_index(), cleanings, "cleanings", soiling.cleanings),
    }
    return View("Soiling", lead, [(charts.sawtooth.drawing(soiling), caption)], tables, soiling.notes)


def availability_tile(availability: Availability) -> Markup:
    if not availability.is_uncertain:
        return b.tile("Availability by energy", f"{100 * availability.by_energy:.2f}", "%")
    low, high = availability.by_energy_bounds
    unknown = f"the state is unknown for {100 * (1 - availability.coverage):.0f} % of daylight"
    return b.tile("Availability by energy", f"{100 * low:.0f} to {100 * high:.0f}", "%", unknown)


@view_of.register
def _(availability: Availability) -> View:
    events = {
        "start": ("From", "%Y-%m-%d %H:%M"),
        "end": ("Until", "%Y-%m-%d %H:%M"),
        "what": ("What", ""),
        "hours": ("Daylight hours", ",.0f"),
        "lost_kwh": ("Lost [kWh]", ",.0f"),
    }
    months = {
        "month": ("Month", "%Y-%m"),
        "lost_kwh": ("Lost [kWh]", ",.0f"),
        "outage_hours": ("Daylight hours lost", ",.1f"),
        "by_energy": ("Available, by energy", ".1%"),
        "by_time": ("by time", ".1%"),
    }
    least_kwh = _WORTH_LISTING * availability.monthly["produced_kwh"].mean()
    largest, worst = (
        table[table["lost_kwh"] > least_kwh].nlargest(_EVENTS, "lost_kwh").sort_index()
        for table in (availability.events, availability.monthly)
    )
    known = f"of the {100 * availability.coverage:.0f} % in which the state is known" * (availability.coverage < 0.995)
    lead = b.tiles(
        availability_tile(availability),
        b.tile("By daylight time", f"{100 * availability.by_time:.2f}", "%", known),
        b.tile("Lost to outages", *scaled(availability.lost_kwh, "kWh")),
    )
    figures = [
        (charts.outages.drawing(availability), "Daylight without output or without data. Only outages cost energy."),
        (charts.lost_energy.drawing(availability), "Energy lost to outages, by month."),
    ]
    tables = {
        "Largest outages": view_table(largest, events, "outages", availability.events),
        "Worst months": view_table(worst, months, "availability by month", availability.monthly),
    }
    return View("Availability", lead, figures[: 1 + (len(worst) > 1)], tables, availability.notes)


@view_of.register
def _(breakdown: Breakdown) -> View:
    energy, percent = breakdown.energy, breakdown.percent
    causes = pd.DataFrame({"kwh": energy, "percent": percent, "remedy": REMEDIES}).loc[list(REMEDIES)]
    columns = {
        "index": ("Cause", ""),
        "kwh": ("Lost [kWh]", "z,.0f"),
        "percent": ("Share of expected [%]", "z.2f"),
        "remedy": ("What would win it back", ""),
    }
    years = {"year": ("Year from", ""), **{name: (name.capitalize(), "z,.0f") for name in breakdown.by_year}}
    recoverable = f"{amount(breakdown.recoverable_kwh, 'kWh')} in steps, soiling and outages"
    lead = b.tiles(
        b.tile("Delivered", f"{percent['delivered']:.1f}", "%", f"of the expected {amount(energy['expected'], 'kWh')}"),
        b.tile("Recoverable", f"{100 * breakdown.recoverable_kwh / energy['expected']:.1f}", "%", recoverable),
    )
    figures = [
        (charts.waterfall.drawing(breakdown), "From what the new, clean plant would have given to what it delivered."),
        (charts.losses_by_year.drawing(breakdown), "The losses of each year of the record."),
    ]
    tables = {
        "Causes": view_table(causes, columns, "losses", causes.rename_axis("cause")),
        "By year [kWh]": view_table(breakdown.by_year, years, "losses by year", breakdown.by_year),
    }
    return View("Where the energy went", lead, figures, tables, breakdown.notes)


@view_of.register
def _(analysis: IVAnalysis) -> View:
    interval = {"low": (f"{100 * analysis.level:g} % interval from", "+z.2f"), "high": ("to", "+z.2f")}
    modes = {"mode": ("Mode", ""), "change": ("Change [%]", "+z.2f"), **interval, "share": ("Share of loss", ".0%")}
    rates = {"feature": ("Feature", ""), "start": ("At the start", ".4g"), "unit": ("Unit", "")}
    rates |= {"rate": ("Rate [%/year]", "+z.2f"), **interval}
    named = analysis.modes.rename(index=lambda mode: mode.replace("_", " "))
    worst = named["change"].idxmin()
    conditions = f"at 1000 W/m² and {analysis.conditions.temp_reference:g} °C"
    lead = b.tiles(
        b.tile("Change of power", b.signed(analysis.change), "%", f"over the record, {conditions}"),
        b.tile("Largest loss", worst, remark=f"{b.signed(named['change'].min())} %")
        if named["high"][worst] < 0
        else None,
        b.tile("Curves", f"{len(analysis.curves):,}"),
    )
    figures = [
        (charts.loss_modes.drawing(analysis), "The change of power by mode, from the outdoor Suns-Voc curve."),
        (charts.iv_features.drawing(analysis), f"The curves' features {conditions}."),
    ]
    tables = {
        "Modes": view_table(named, modes, "iv modes", analysis.modes),
        "Rates": view_table(analysis.rates, rates, "iv rates", analysis.rates),
    }
    return View("I-V curves", lead, figures, tables, analysis.notes)


@view_of.register
def _(lifetime: Lifetime) -> View:
    def total(label: str, value: Exceedance) -> Markup:
        return b.tile(label, *scaled(value.p50, value.unit), f"P50; P90 is {amount(value.p90, value.unit)}")

    assumed, revenue = lifetime.assumptions, lifetime.revenue_as_measured
    worth = "" if lifetime.lost_revenue is None else f"worth {amount(lifetime.lost_revenue, assumed.currency)}"
    lead = b.tiles(
        total(
            ("Energy to come" if assumed.as_of else f"Energy in {assumed.years} years")
            + ", as measured" * lifetime.has_lasting_loss,
            lifetime.energy_as_measured,
        ),
        total("If repaired", lifetime.energy_if_repaired or lifetime.energy) if lifetime.has_lasting_loss else None,
        total("Discounted revenue" if assumed.discount_rate else "Revenue", revenue) if revenue else None,
        b.tile("Cost of ageing", *scaled(lifetime.lost_kwh, "kWh"), worth),
    )
    years = {"year": ("Year", "d"), "level": ("Level [%]", ".1f")}
    years |= {"p50_kwh": ("P50 [kWh]", ",.0f"), "p90_kwh": ("P90 [kWh]", ",.0f")}
    years |= {"revenue": (f"Revenue {assumed.currency}".strip(), ",.0f")} if lifetime.revenue else {}
    table = lifetime.table_as_measured
    if lifetime.has_lasting_loss and not assumed.as_of:
        table = table.join(lifetime.table.add_suffix("_if_repaired"))
        years |= {"p50_kwh_if_repaired": ("P50 if repaired [kWh]", ",.0f")}
    some = table[table.index.isin([1, *range(5, len(table) + (not assumed.as_of), 5)])]
    unsaid = _IN_THE_NOTES + _OF_REVENUE * (not lifetime.revenue)
    stated = {name: value for name, value in assumed if value not in (None, "") and name not in unsaid}
    facts = {
        _ASSUMPTIONS.get(name, b.capitalized(name.replace("_", " "))): b.quantity(
            float(f"{value:.4g}") if isinstance(value, float) else value, assumed.unit_of(name)
        )
        for name, value in stated.items()
    }
    if warranty := lifetime.warranty:
        first, last = warranty.table["promised"].iloc[[0, -1]]
        facts["Warranty line"] = f"From {first:g} % to {last:g} % in {warranty.term:g} years"
    points = " The points are the measured months." * (lifetime.points is not None)
    figures = [
        (
            charts.projection.drawing(lifetime),
            f"The plant's performance level, with its {100 * lifetime.level:g} % interval.{points}",
        ),
        (charts.yearly_yield.drawing(lifetime), "The energy that each year exceeds with a chance of 50 % and of 90 %."),
    ]
    totals = {"Energy": lifetime.energy_as_measured, "Revenue": revenue}
    totals |= {"Energy if repaired": lifetime.energy_if_repaired} if lifetime.has_lasting_loss else {}
    rows = {
        name: {p: amount(value, each.unit) for p, value in each.levels.items()} for name, each in totals.items() if each
    }
    tables = {
        b.capitalized(lifetime.period): b.table(pd.DataFrame(rows).T.rename_axis("total")),
        "By year": view_table(some, years, "lifetime", table),
        "Assumptions": b.facts(facts),
    }
    meaning = _AS_MEASURED * lifetime.has_lasting_loss
    return View("Lifetime", b.join(str(lifetime.warranty or ""), lead, meaning), figures, tables, lifetime.notes)
