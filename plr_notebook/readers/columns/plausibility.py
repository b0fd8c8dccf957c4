"""A column's unit, as its values show it. A unit that the caller states is never overruled."""

import numpy as np

from plr_notebook.core.dataset import VARIABLES, Floats
from plr_notebook.core.units import FEWEST_VALUES, peak_of, scale_factor, temperature_unit, usual_peaks
from plr_notebook.readers.columns.signals import Signal
from plr_notebook.readers.columns.units import UNITS, Unit, unit_named
from plr_notebook.readers.options import EXPECTED
from plr_notebook.readers.reading import ReadingLog, Undo

_LONG_DAY = 10.5  # hours of production
_HIGHEST = 1.4  # of the nameplate, which the edge of a cloud over bifacial modules does not pass
_SUNLIGHT = ("W/m2", "kW/m2", "kWh/m2", "MJ/m2", "Wh/m2", "J/m2", "kJ/m2", "J/cm2")


def weather_unit(signal: Signal, air: Floats | None, log: ReadingLog) -> tuple[Unit | None, str]:
    """The unit to convert from, and how it is known; None if the values fit no unit. `air` is in °C."""
    variable, written = signal.meaning.variable, signal.meaning.unit
    unit = written or unit_named(UNITS[variable][0])
    how = "stated" if signal.unit_stated else "given" if written else "assumed"
    if signal.unit_stated or len(signal.values) < FEWEST_VALUES or variable in ("wind_speed", "rain", EXPECTED):
        return unit, how
    days = float(signal.rows.times[-1] - signal.rows.times[0]) / 86_400e9
    hours = float(np.median(signal.rows.hours))
    if unit.kind == "temperature":
        name = temperature_unit(signal.values, variable, air, claimed=unit.name, days=days)
        if written and (unit.name, name) == ("degC", "degF"):
            _too_hot(signal, log)
            return None, how
        likely = unit_named(name) if name else None
    else:
        likely = _sunlight_unit(signal, unit, hours, days)
    if likely != unit:
        claim = f"although its header says {unit.name}" if written else f"not in {unit.name}"
        typical = f"Column {signal.name!r} reaches {np.nanquantile(signal.values, 0.99):,.4g}"
        log.find(
            "units",
            f"{typical}, so it is in {likely.name}, {claim}." if likely else f"{typical}, which no {variable} does.",
            f"{'Converted' if likely else 'Left out'}; to overrule this, state units={{{variable!r}: ...}}.",
            size=likely.scale / unit.scale if likely else 0,
            unit="×",
            channel=variable,
            undo=_conversion(signal.name, likely, unit, hours) if likely else None,
        )
    return likely, how if likely == unit else "from the values"


def _too_hot(signal: Signal, log: ReadingLog) -> None:
    """Where a header says °C, the column is more often some equipment's than in °F."""
    variable, highest = signal.meaning.variable, np.nanquantile(signal.values, 0.99)
    log.find(
        "units",
        f"Column {signal.name!r} reaches {highest:,.0f} °C, which is too hot for the {VARIABLES[variable][1]}.",
        f"Left out; if it is in °F despite its header, state units={{{variable!r}: 'degF'}}.",
        size=0,
        unit="×",
        channel=variable,
    )


def power_factor(power: Floats, hours: float, capacity_kw: float | None) -> float:
    """What to multiply power [W] by to make it fit the nameplate: 1, or a power of 1000, or 1/hours for energy."""
    if capacity_kw is None:
        return 1.0
    factors = (1e3, 1e6, 1e-3) if hours < 23 else (1 / hours, 1e3, 1e3 / hours, 1e6, 1e-3)
    share = power[:: len(power) // 5000 | 1] / (1000 * capacity_kw)
    return scale_factor(share, factors, *usual_peaks(hours >= 23), days=len(power) * hours / 24) or 1.0


def interval_factor(power: Floats, hours: float, capacity_kw: float, unit: Unit, factor: float) -> float:
    """`factor`, changed if what was read as power [W] is energy per interval, or the reverse.

    On its best days a plant gives 60 to 100 % of its nameplate. Too little proves nothing in a short or dark record.
    """
    producing = power[power > 0]
    if hours == 1 or hours >= 23 or len(producing) < FEWEST_VALUES:
        return factor
    top = float(np.quantile(producing[:: len(producing) // 50_000 | 1], 0.998)) / (1000 * capacity_kw)
    per_day = round(24 / hours)
    days = np.resize(np.append(power, np.zeros(per_day)), (len(power) // per_day + 1, per_day))
    lit = (days > 0.01 * np.fmax.reduce(days, axis=1, keepdims=True)).sum(axis=1) * hours
    long_days = np.count_nonzero(lit >= _LONG_DAY)
    lowest = 0.45 if long_days >= 14 else 0.3 if long_days >= 2 else 0.1 if len(days) > 14 else 0.01
    if lowest <= top * factor <= _HIGHEST:
        return factor
    swap = hours if unit.is_amount else 1 / hours
    least = 0.45 if top * factor < lowest and long_days >= 2 else 0.25
    return next((swap * each for each in (1, 1e3, 1e6, 1e-3) if least <= top * swap * each <= 1.15), factor)


def _sunlight_unit(signal: Signal, unit: Unit, hours: float, days: float) -> Unit | None:
    low, high = (100.0, 560.0) if hours >= 23 else (300.0, 1600.0)  # W/m², over a year
    lowest = low / 2 if days > 300 and signal.meaning.unit is None else 2.0 if days > 1 else 0.0
    by_factor = {_scale(each, hours) / _scale(unit, hours): each for each in map(unit_named, reversed(_SUNLIGHT))}
    factors = [_scale(unit_named(name), hours) / _scale(unit, hours) for name in _SUNLIGHT]
    values = unit.convert(signal.values, signal.rows.hours)
    factor = scale_factor(values, factors, (lowest, 1.5 * high), (low / (1 if days > 300 else 5), high), days=days)
    if factor is None:
        return unit if peak_of(values) < high else None
    return unit if factor == 1 else by_factor[factor]


def _scale(unit: Unit, hours: float) -> float:
    return unit.scale / hours if unit.is_amount else unit.scale


def _conversion(sensor: str, used: Unit, written: Unit, hours: float) -> Undo:
    """From values that were read in one unit, to what the other would have given."""
    scale, offset = _scale(written, hours) / _scale(used, hours), (written.offset - used.offset) * written.scale
    return {"how": "unit", "sensor": sensor, "scale": scale, "offset": offset}
