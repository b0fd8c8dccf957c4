"""The rates of DC voltage and current, which tell lost modules and resistance from dirt and ageing cells."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from plr_notebook.analysis.result import Result
from plr_notebook.audit.inverters.columns import columns_of
from plr_notebook.audit.inverters.hourly import Hourly, Hours, hourly
from plr_notebook.audit.periods import mask_of
from plr_notebook.audit.relative.changes import Change, fit_member, offsets
from plr_notebook.audit.relative.rates import Rate
from plr_notebook.core.dataset import Floats, Mask, has, values
from plr_notebook.core.grouping import group_mean, group_sum
from plr_notebook.core.regression import huber_fit, line_design
from plr_notebook.core.timeline import timeline_of
from plr_notebook.metrics.daily_performance import DailyPerformance, observed_sigma, row_years

_BRIGHT = 0.25  # of the peak; in less light an inverter may leave the maximum power point
_MOST_FITTED = 3000  # hours


def dc_rates(
    ds: xr.Dataset, whole: Result, power: xr.DataArray, changes: list[tuple[Change, ...]], plrs: Floats
) -> dict[str, list[Rate]]:
    """For each inverter, the rate of its `voltage`, and that of its `current` over its power.

    The second needs no irradiance sensor: added to `plrs`, the audited rates of power, it gives the current's.
    """
    logged = {name: own for name in ("voltage", "current") if (own := _columns(ds, f"dc_{name}", len(changes)))}
    if not logged or not timeline_of(ds).is_subdaily:
        return {}
    data = hourly(ds, power)
    heat = _temperature(whole.selection.ds, ds, data.hours)
    return {
        quantity: [
            _rate(data, number, column, quantity == "current", heat, changes[number], plrs[number])
            for number, column in enumerate(columns)
        ]
        for quantity, columns in logged.items()
    }


def _columns(ds: xr.Dataset, name: str, count: int) -> Iterator[Floats] | None:
    if f"inverter_{name}" in ds.variables and ds.sizes["inverter"] == count:
        return columns_of(ds[f"inverter_{name}"])
    return iter([values(ds, name)]) if count == 1 and has(ds, name) else None


def _temperature(repaired: xr.Dataset, ds: xr.Dataset, hours: Hours) -> Floats:
    """By the hour, in units of 25 K."""
    name = next((name for name in ("temp_module", "temp_air") if has(repaired, name)), None)
    if name is None:
        return np.zeros(len(hours.row))
    on_grid = repaired[name].reindex(time=ds["time"], method="ffill", tolerance="14min")
    return np.asarray(hours.mean(on_grid.to_numpy()) / 25, float)


def _rate(
    data: Hourly, number: int, column: Floats, per_watt: bool, heat: Floats, known: tuple[Change, ...], plr: float
) -> Rate:
    """The rate of the daily level, with temperature and light regressed out. Its output gives the light."""
    hours, years = data.hours, row_years(data.hours.timeline)
    mean = hours.mean(column).astype(float)
    level = np.exp(offsets(known, hours.rows)) * np.maximum(1 + plr / 100 * years, 0.05)
    light = data.output[number] / level[hours.row]
    used: Mask = (light > _BRIGHT) & ~data.is_held[number] & (mean > 0) & np.isfinite(heat)
    if used.sum() < 100:
        return Rate()
    row, light, steps = hours.row[used], light[used], [(each.first, each.stop) for each in known if not each.is_dip]
    log = np.log(mean[used] / (data.output[number][used] if per_watt else 1))
    conditions, slow = np.column_stack([heat[used], np.log(light), light]), line_design(years, 2)
    design = np.column_stack([conditions, slow[row], *(mask_of([rows], hours.rows)[row] for rows in steps)])
    some = slice(0, None, len(row) // _MOST_FITTED | 1)
    effects = huber_fit(design[some], log[some], np.ones(len(log))[some], rounds=4)[0]
    daily = group_mean(row, log - conditions @ effects[:3], hours.rows, light)
    index = DailyPerformance(
        hours.timeline, daily, observed_sigma(daily, group_sum(row, light, hours.rows), years), "irradiance"
    )
    return fit_member(index, steps).rate
