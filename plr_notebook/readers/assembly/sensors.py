"""Weather columns to variables: units, several sensors of one kind, and quantities that come in parts."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from plr_notebook.core.dataset import VARIABLES, Floats, variable_attrs
from plr_notebook.core.site import Site
from plr_notebook.core.units import NIGHT_TOLERANCE, coolest, peak_of
from plr_notebook.readers.assembly.physics import daily_swing, is_heated_by, is_judged
from plr_notebook.readers.assembly.several import COMPARED, with_sensors
from plr_notebook.readers.columns import vocabulary as words
from plr_notebook.readers.columns.counters import gauge_increments
from plr_notebook.readers.columns.meanings import GUESSED, OURS, STATED, Meaning
from plr_notebook.readers.columns.plausibility import weather_unit
from plr_notebook.readers.columns.profiles import Profile, fact_in
from plr_notebook.readers.columns.signals import Signal
from plr_notebook.readers.columns.units import split_unit
from plr_notebook.readers.columns.vocabulary import plain
from plr_notebook.readers.options import EXPECTED, SOLAR, WEATHER
from plr_notebook.readers.reading import ReadingLog
from plr_notebook.readers.table import Table, unique_names
from plr_notebook.readers.time.grid import Grid
from plr_notebook.readers.time.stamps import DAY


class _Sensor(NamedTuple):
    signal: Signal
    values: Floats  # on the grid, in our unit
    unit: str  # in the file
    how: str  # that unit is known


def weather_variables(signals: list[Signal], grid: Grid, profile: Profile, log: ReadingLog) -> xr.Dataset:
    """Each variable from its surest and most complete column, with all its sensors beside it if there are several."""
    variables: dict[str, xr.Variable] = {}
    sensors: dict[str, dict[str, Floats]] = {}
    for name in sorted(WEATHER, key=lambda name: name != "temp_air"):  # the air vouches for a hot module
        air = variables["temp_air"].values if "temp_air" in variables else None
        found = _on_grid(_combined(_candidates(signals, name), profile.parts.get(name)), grid, air, log)
        found = _whole_model(found, grid, log) if name == EXPECTED and found else found
        if not found:
            continue
        labels, leader = unique_names(each.signal.name for each in found), _leader(found)
        signal, values, unit, how = found[leader]
        several = f"; one of {len(found)} sensors" if len(found) > 1 else ""
        log.decide(name, signal.name, unit, f"{signal.meaning.how}{how}{several}")
        if signal.meaning.rank == GUESSED:
            log.note(f"{signal.name!r} is taken for the {VARIABLES[name][1]}. If it is not, name it with columns=...")
        variables[name] = xr.Variable("time", values, _attrs(name, signal, profile) | {"sensor": labels[leader]})
        if several:
            variables[name].attrs |= {"sensor_order": "stated"} if signal.meaning.rank == STATED else {}
            sensors[name] = {label: each.values for label, each in zip(labels, found, strict=True)}
    _compare_nights(variables, log)
    return with_sensors(xr.Dataset({name: variables[name] for name in WEATHER if name in variables}), sensors)


def _candidates(signals: list[Signal], name: str) -> list[Signal]:
    """The surest columns of a variable, in the stated order, and after them every other sensor of its kind."""
    mine = [signal for signal in signals if signal.meaning.variable == name]
    mine.sort(key=lambda signal: (-signal.meaning.rank, signal.meaning.order))
    return [
        signal
        for signal in mine
        if signal.meaning.rank == mine[0].meaning.rank or (name in COMPARED and _is_another_sensor(signal))
    ]


def _is_another_sensor(signal: Signal) -> bool:
    """A model is none. Nor is "DAS temperature" the air's, where a plain "Temperature 2" may be."""
    text = plain(split_unit(signal.column)[0])
    if signal.meaning.variable == "temp_air" and signal.meaning.rank == GUESSED:
        return not re.search(
            r"[^\W\d]{2}", words.AVERAGE.sub("", words.TEMPERATURE.sub("", text)).replace("sensor", "")
        )
    return not words.MODELLED.search(text)


def _leader(found: list[_Sensor]) -> int:
    """The first that was named; else, of the surest, the first that is about as complete as any."""
    rank = found[0].signal.meaning.rank
    counts = [np.count_nonzero(np.isfinite(each.values)) for each in found if each.signal.meaning.rank == rank]
    return 0 if rank == STATED else next(at for at, count in enumerate(counts) if count >= 0.95 * max(counts))


def _whole_model(found: list[_Sensor], grid: Grid, log: ReadingLog) -> list[_Sensor]:
    """The expected power of the whole plant: one column, or the sum of those that were named or differ by inverter."""
    first = found[0].signal
    families = [[each for each in found if each.signal.family == one.signal.family] for one in found]
    parts = found if first.meaning.rank == STATED else min(families, key=len)
    values = np.sum([each.values for each in parts], axis=0)
    signal = replace(parts[0].signal, name=" + ".join(each.signal.name for each in parts))
    if first.meaning.rank < OURS and grid.step >= DAY:
        steady = np.abs(np.diff(values)) <= 0.01 * values[1:]
        if grid.step > DAY or steady.sum() > np.isfinite(values).sum() / 2:
            log.note(
                f"{signal.name!r} may be a budget, and is not used. If it is a model's output in the actual weather, "
                f"state columns={{{EXPECTED!r}: {signal.name!r}}}."
            )
            return []
    return [parts[0]._replace(signal=signal, values=values)]


def _compare_nights(variables: dict[str, xr.Variable], log: ReadingLog) -> None:
    if "temp_air" not in variables or "temp_module" not in variables:
        return
    air, module = variables["temp_air"], variables["temp_module"]
    excess = coolest(module.values - air.values)
    if excess is not None and excess > NIGHT_TOLERANCE:
        log.note(
            f"The air temperature {air.attrs['sensor']!r} looks faulty: it stays {excess:.0f} K or more below the "
            "module, although the two meet at night. Both are left as they are. Leave it out with "
            "columns={'temp_air': ''} or, if the module is in °F, state units={'temp_module': 'degF'}."
        )


def without_equipment(signals: list[Signal], power: Floats, grid: Grid, log: ReadingLog) -> list[Signal]:
    """A temperature of nothing in particular is taken for the air's, but not if it behaves like an inverter's."""
    kept = []
    for signal in signals:
        meaning = signal.meaning
        is_temperature = meaning.variable in ("temp_air", "temp_module") and meaning.rank < OURS
        if is_temperature and np.count_nonzero(signal.logged == 0) > 0.9 * np.isfinite(signal.logged).sum():
            log.note(
                f"{signal.name!r} reads zero nearly all the time, as an input without a sensor does. It is not used."
            )
        elif meaning.variable == "temp_air" and meaning.rank == GUESSED and _is_equipment(signal, power, grid):
            log.note(
                f"{signal.name!r} heats up as an inverter or a module does, so it is not taken for the air. "
                "If it is a module's, state columns={'temp_module': ...}."
            )
        else:
            kept.append(signal)
    return kept


def _is_equipment(signal: Signal, power: Floats, grid: Grid) -> bool:
    values, unit = signal.rows.onto(signal.values, grid), signal.meaning.unit
    # A name with words that we do not know is more likely that of a part, and gets less benefit of the doubt.
    is_part = not _is_another_sensor(signal)
    is_celsius = unit.name == "degC" if unit else is_part
    if is_celsius and (45 if is_part else 55) < peak_of(values) < 200:
        return True
    if np.count_nonzero(values == 0) > 0.25 * np.isfinite(values).sum():  # it sleeps with the inverter
        return True
    if not is_judged(grid):
        return False
    return is_heated_by(values, power, grid) or (is_celsius and daily_swing(values, grid) > (18 if is_part else 25))


def away_from_the_plant(signals: list[Signal], table: Table, site: Site, log: ReadingLog) -> list[Signal]:
    """In a file of weather alone, plain "radiation" is horizontal, and so is that on a plane without slope."""
    slope = re.match(r"[0-9]+(\.[0-9]+)?", fact_in(table.preamble, "slope|tilt") or "")
    tilt = float(slope[0]) if slope else None
    if tilt and site.tilt is not None and abs(tilt - site.tilt) > 5:
        log.note(f"The plane in {table.name} is tilted by {tilt:g}°, and the array by {site.tilt:g}°.")

    def is_horizontal(meaning: Meaning) -> bool:
        return meaning.variable == "poa_global" and (meaning.rank == GUESSED or (tilt == 0 and meaning.rank != STATED))

    return [
        replace(signal, meaning=replace(signal.meaning, variable="ghi")) if is_horizontal(signal.meaning) else signal
        for signal in signals
    ]


def _combined(signals: list[Signal], how: str | None) -> list[Signal]:
    """The parts of one quantity as one signal: beam and diffuse light add up, wind comes as a vector."""
    if how is None or len(signals) < 2 or len({id(signal.rows) for signal in signals}) > 1:
        return signals
    parts = np.array([signal.logged for signal in signals])
    values = parts.sum(axis=0) if how == "sum" else np.linalg.norm(parts, axis=0)
    return [replace(signals[0], name=(" + " if how == "sum" else ", ").join(s.name for s in signals), logged=values)]


def _on_grid(signals: list[Signal], grid: Grid, air: Floats | None, log: ReadingLog) -> list[_Sensor]:
    """Each sensor's values in our unit. A sensor that another file carries on under a new name is one sensor."""
    found: list[_Sensor] = []
    for signal in (_per_interval(each, log) for each in signals):
        name = signal.meaning.variable
        unit, how = weather_unit(signal, air, log)
        if unit is None:
            continue
        values = signal.rows.onto(unit.convert(signal.values, signal.rows.hours), grid, solar=name in SOLAR)
        values = values * grid.hours if name == "rain" else values
        earlier = next((at for at, each in enumerate(found) if _continues(signal, values, *each[:2])), None)
        if earlier is None:
            found.append(_Sensor(signal, values, unit.name, "" if how == "given" else f"; unit {how}"))
        else:
            before = found[earlier].values
            found[earlier] = found[earlier]._replace(values=np.where(np.isnan(before), values, before))
    return found


def _per_interval(signal: Signal, log: ReadingLog) -> Signal:
    """Rain and irradiation are often logged as the day's total so far."""
    unit = signal.meaning.unit
    if not (unit.is_amount if unit else signal.meaning.variable == "rain") or np.min(signal.rows.hours) > 12:
        return signal
    increments = gauge_increments(signal.logged)
    if increments is not None:
        log.note(f"{signal.name!r} is a running total, and is turned into the amount of each interval.")
    return signal if increments is None else replace(signal, logged=increments)


def _continues(signal: Signal, values: Floats, other: Signal, before: Floats) -> bool:
    shared = np.count_nonzero(np.isfinite(values + before))
    return signal.source != other.source and bool(shared < 0.5 * np.count_nonzero(np.isfinite(values)))


def _attrs(name: str, signal: Signal, profile: Profile) -> dict[str, str]:
    if not (name == EXPECTED or profile.modelled or words.MODELLED.search(plain(signal.name))):
        return variable_attrs(name)
    snapshot = {"sampled": "end"} if profile.snapshots and name in ("temp_air", "wind_speed") else {}
    return variable_attrs(name, "modelled", source=profile.name if profile.modelled else signal.name, **snapshot)
