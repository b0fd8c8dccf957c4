"""Columns of set point, rear irradiance, tracker angle and DC voltage and current, to variables."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.core.dataset import Floats, variable_attrs
from plr_notebook.core.site import Site
from plr_notebook.core.units import peak_of
from plr_notebook.readers.columns import vocabulary as words
from plr_notebook.readers.columns.meanings import STATED, own_name
from plr_notebook.readers.columns.signals import Signal
from plr_notebook.readers.columns.units import UNITS, unit_named
from plr_notebook.readers.columns.vocabulary import plain
from plr_notebook.readers.options import OPERATION
from plr_notebook.readers.reading import ReadingLog, listed
from plr_notebook.readers.time.grid import Grid

_INPUT = re.compile(r"\b(mppt?|string|input|eingang|[uvi]? ?pv) \d+")
_MOST_DC_AC = 2.0  # the power that 100 % stands for, over the plant's peak


def operation_variables(
    signals: list[Signal], grid: Grid, production: xr.Dataset, site: Site, log: ReadingLog
) -> xr.Dataset:
    variables: dict[str, xr.Variable] = {}
    for name in OPERATION:
        own = [signal for signal in signals if signal.meaning.variable == name]
        own = [signal for signal in own if np.fmax.reduce(np.abs(signal.values)) > 0]  # an input that is not wired
        if own and name.startswith("dc_"):
            variables |= _dc(name, own, grid, production, log)
        elif own:
            # Of several trackers or sensors, the median stands for the plant.
            own = _one_family(own)
            column = _table(own, grid).median(axis=1).to_numpy()
            column, unit = _in_watts(own, column, grid, production) if name == "power_setpoint" else (column, "")
            variables[name] = xr.Variable("time", column, variable_attrs(name))
            _decide(name, own, unit, "median", log)
    if "poa_rear" in variables and site.bifaciality is None:
        log.note("Rear irradiance counts only once the site states the modules' bifaciality.")
    return xr.Dataset(variables)


def _one_family(signals: list[Signal]) -> list[Signal]:
    """A total and its parts must not both count. The shortest list of like columns is the most direct."""
    families = defaultdict(list)
    for signal in signals:
        families["" if signal.meaning.rank == STATED else signal.family].append(signal)
    return min(families.values(), key=lambda family: len({signal.name for signal in family}))


def _table(signals: list[Signal], grid: Grid) -> pd.DataFrame:
    """A column for each name, in our unit. One that another file carries on stays one column."""
    columns: dict[str, Floats] = {}
    for signal in signals:
        unit = signal.meaning.unit or unit_named(UNITS[signal.meaning.variable][0])
        column = signal.rows.onto(unit.convert(signal.values, signal.rows.hours), grid)
        columns[signal.name] = np.where(np.isnan(column), columns.get(signal.name, np.nan), column)
    return pd.DataFrame(columns)


def _decide(name: str, signals: list[Signal], unit: str, joined: str, log: ReadingLog) -> None:
    names, meaning = list(dict.fromkeys(signal.column for signal in signals)), signals[0].meaning
    columns = ", ".join(names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3)
    how = meaning.how + ("" if meaning.unit else f"; unit {'from the values' if unit else 'assumed'}")
    how += f"; {joined} of {len(signals)}" * (len(signals) > 1)
    log.decide(name, columns, meaning.unit.name if meaning.unit else unit or UNITS[name][0], how)


def _in_watts(signals: list[Signal], limit: Floats, grid: Grid, production: xr.Dataset) -> tuple[Floats, str]:
    """The set point [W], and the unit that its values show if the file names none."""
    power, unit, top = production["power"].to_numpy(), signals[0].meaning.unit, np.fmax.reduce(limit)
    peak = peak_of(power)
    if not (peak > 0 and top > 0):
        return limit, ""
    if unit.kind == "share" if unit else top in (1, 100):
        share = limit / (1 if top <= 1 else 100)
        # Whether 100 % is the AC or the DC rating shows in the power that the plant then gives.
        ordered = (share > 0.05) & (share < 0.95) & (power > 0)
        ordered &= (np.roll(share, 1) <= share) & (np.roll(share, -1) <= share)  # it takes a while to follow
        rating = np.quantile(power[ordered] / share[ordered], 0.995) if ordered.any() else peak
        return share * np.clip(rating, peak, _MOST_DC_AC * peak), "%"
    if len({signal.name for signal in signals}) == production.sizes.get("inverter"):
        limit = _table(signals, grid).sum(axis=1, skipna=False).to_numpy()
    thousands = 0 if unit else int(np.clip(np.round(np.log10(peak / np.fmax.reduce(limit)) / 3), 0, 2))
    return limit * 1000**thousands, ("W", "kW", "MW")[thousands]


def _dc(
    name: str, signals: list[Signal], grid: Grid, production: xr.Dataset, log: ReadingLog
) -> dict[str, xr.Variable]:
    """Of an inverter's several inputs, the mean voltage or the sum of the currents."""

    def joined(own: list[Signal]) -> Floats:
        table = _table(_one_family(own), grid) if own else pd.DataFrame({"": np.full(len(grid), np.nan)})
        return np.asarray(table.agg("mean" if name == "dc_voltage" else "sum", axis=1, skipna=False))

    how = "mean" if name == "dc_voltage" else "sum"
    if "inverter" not in production.dims:
        _decide(name, _one_family(signals), "", how, log)
        return {name: xr.Variable("time", joined(signals), variable_attrs(name))}
    by_inverter = _by_inverter(signals, [str(label) for label in production["inverter"].values])
    used = [signal for own in by_inverter for signal in own]
    if not used:
        log.note(f"{listed([signal.name for signal in signals], 3)} is not used, as it names none of the inverters.")
        return {}
    _decide(name, used, "", "by inverter,", log)
    table = np.column_stack([joined(own) for own in by_inverter])
    return {f"inverter_{name}": xr.Variable(("time", "inverter"), table, variable_attrs(f"inverter_{name}"))}


def _by_inverter(signals: list[Signal], names: list[str]) -> list[list[Signal]]:
    """A signal goes to its own device, or to the one inverter whose numbers and words its name has."""
    are_inputs = any(_INPUT.search(plain(name)) for name in names)
    keys = [_key(own_name(name)) for name in names]
    shared = set.intersection(*(own_words for _, own_words in keys))
    found: list[list[Signal]] = [[] for _ in names]
    for signal in signals:
        numbers, text = _key(plain(signal.name) if are_inputs else _INPUT.sub("", plain(signal.name)))
        fits = [at for at, (own, told) in enumerate(keys) if numbers[: len(own)] == own and told - shared <= text]
        fits = [names.index(signal.device)] if signal.device in names else fits
        if len(fits) == 1:
            found[fits[0]].append(signal)
    return found


def _key(text: str) -> tuple[tuple[int, ...], set[str]]:
    numbers = tuple(map(int, re.findall(r"\d{1,18}", text)))
    return numbers, set(re.findall(r"[^\W\d]+", words.INVERTER.sub("", text)))
