"""What can be said of each inverter without the weather: its relative rate, its findings and its losses."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.analysis.recipe import Recipe
from plr_notebook.audit.inverters.comparison import InverterComparison, compare, for_inverter
from plr_notebook.audit.inverters.readings import names_in
from plr_notebook.audit.periods import dates
from plr_notebook.audit.relative.changes import offsets
from plr_notebook.audit.relative.rates import relative_rates
from plr_notebook.core.finding import Finding
from plr_notebook.core.timeline import DAY, YEAR
from plr_notebook.losses.account import Account
from plr_notebook.plant.as_read import with_blank_inverters
from plr_notebook.plant.findings import Service, own_findings
from plr_notebook.plant.instructions import instructions_in

_ORDER = ("power_step", "outage", "clock_shift", "units", "gap")
_CAUSES = ["ageing_kwh", "steps_kwh", "outage_kwh"]


@dataclass(frozen=True, eq=False)
class Inverters:
    found: InverterComparison
    table: pd.DataFrame
    ratios: xr.Dataset
    findings: tuple[Finding, ...]


def against_each_other(account: Account, recipe: Recipe, level: float) -> Inverters:
    ds = with_blank_inverters(account.ds)
    names = names_in(ds)
    told = [for_inverter(instructions_in(recipe), name) for name in names]
    found = account.comparison
    if found is None or found.sigma.shape != (len(names), len(account.daily.starts)):  # the audit has no blank ones
        found = compare(ds, ds["inverter_power"], told)
    service = [Service.of(account.daily, name) for name in names]
    rates = [found.fit(number, told[number]).rate for number in range(len(names))]
    table = relative_rates(rates, level).set_axis(pd.Index(names, name="inverter"))
    findings = [own_findings(found, n, name, service[n], told[n]) for n, name in enumerate(names)]
    rows = [_row(found, n, service[n], findings[n], rate) for n, rate in enumerate(table["relative"])]
    table = table.join(pd.DataFrame(rows, table.index))
    table.insert(table.columns.get_loc(_CAUSES[0]), "lost_kwh", table[_CAUSES].sum(axis=1, min_count=1))
    counts = found.has_slope if found.has_slope.any() else [own.rows[1] > 0 for own in service]
    sizes = np.array([found.level(number).mean() if is_counted else 0 for number, is_counted in enumerate(counts)])
    flat = sorted([*(item for own in findings for item in own), *account.findings], key=lambda f: _ORDER.index(f.kind))
    return Inverters(found, table.assign(share=sizes / sizes.sum()), _ratios(found, names), tuple(flat))


def _row(found: InverterComparison, number: int, service: Service, findings: list[Finding], relative: float) -> dict:
    if not service.rows[1]:
        return {
            **dict.fromkeys(_CAUSES, np.nan),
            "first_day": pd.NaT,
            "last_day": pd.NaT,
            "reason": "It has no output.",
        }
    start, end = dates(found.timeline, service.rows)
    lasting = [1 + item.size / 100 for item in findings if item.kind == "power_step" and item.end == end]
    return {
        **_lost_kwh(found, number, service, relative),
        "steps_percent": 100 * (np.prod(lasting) - 1),
        "outage_days": float(sum(item.size for item in findings if item.kind == "outage")),
        "first_day": start,
        "last_day": end - DAY,
        "reason": _reason(found, number, (end - start) / YEAR) if np.isnan(relative) else "",
    }


def _lost_kwh(found: InverterComparison, number: int, service: Service, relative: float) -> dict[str, float]:
    """What an inverter falls short of the typical one in a mean year [kWh], by cause. `relative` is in %/year."""
    years, first = found.index(number).years, service.rows[0]
    span = years[service.last_reading - 1] - years[first] + max(found.timeline.step, DAY) / YEAR
    own = tuple(each for each in found.changes[number] if not found.is_shared(each))
    without_steps = service.energy * np.exp(-offsets(own, len(years), with_dips=True))
    aged = np.maximum(1 + relative / 100 * (years - years[first]), 0.05)
    lost = without_steps @ (1 / aged - 1), np.fmax(without_steps - service.energy, 0).sum(), service.lost.sum()
    return {cause: float(kwh / span) for cause, kwh in zip(_CAUSES, lost, strict=True)}


def _reason(found: InverterComparison, number: int, years: float) -> str:
    index = found.index(number)
    seen = index.years[index.valid]
    days = len(seen) * max(found.timeline.step / DAY, 1)
    if years < 2:
        return f"It was in service for {years:.1f} years, and a rate needs 2 to tell it from the seasons."
    if not len(seen):
        return "It never runs beside another inverter, so it can only be analysed alone."
    return (
        f"It runs beside another inverter on only {days:,.0f} days within {np.ptp(seen):.1f} "
        "years. A rate needs half a year's days, spread over 2 years."
    )


def _ratios(found: InverterComparison, names: list[str]) -> xr.Dataset:
    typical, size = found.typical, found.data.hours.rows
    seen = np.isfinite(typical.relative)
    fitted = typical.line + np.array([offsets(own, size, with_dips=True) for own in found.changes])
    start = np.take_along_axis(fitted, seen.argmax(axis=1)[:, None], axis=1)
    is_inside = np.logical_or.accumulate(seen, axis=1) & np.logical_or.accumulate(seen[:, ::-1], axis=1)[:, ::-1]
    tables = {
        "ratio": (typical.relative - typical.season, "power over that of the typical inverter, season removed"),
        "fitted": (np.where(is_inside, fitted, np.nan), "its line, steps and dips"),
    }
    variables = {
        name: (("inverter", "time"), np.exp(log - start), {"units": "1", "long_name": words})
        for name, (log, words) in tables.items()
    }
    precision = {"units": "1", "long_name": "weight of the day: the ratio's inverse variance"}
    variables["weight"] = (("inverter", "time"), np.where(seen, found.sigma**-2, np.nan), precision)
    return xr.Dataset(variables, {"inverter": names, "time": found.index(0).starts.to_numpy()})
