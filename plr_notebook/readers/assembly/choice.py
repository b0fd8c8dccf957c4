"""The choice of production by headers, checked against the sun and against any energy counter."""

import numpy as np
import pandas as pd

from plr_notebook.core.errors import PLRError
from plr_notebook.core.site import Site
from plr_notebook.readers.assembly import physics
from plr_notebook.readers.assembly.channels import (
    Family,
    ProductionColumn,
    choose_counters,
    choose_production,
    families_of,
    known_sum,
    names_of,
)
from plr_notebook.readers.columns import vocabulary as words
from plr_notebook.readers.columns.meanings import CLEAR, OURS, own_name
from plr_notebook.readers.columns.vocabulary import plain
from plr_notebook.readers.reading import ReadingLog
from plr_notebook.readers.time.grid import Grid

_AGREES = 0.06  # inverters' own readings and a meter's differ by a few per cent
_DISAGREES = 0.2
_ADVICE = "Used as it is; name the right column with columns={'power': ...}."


def checked_choice(channels: list[ProductionColumn], site: Site, log: ReadingLog) -> tuple[Family, Family, Family]:
    """The channels whose sum is the power, the inverters behind it, and the counters beside it."""
    flows = [channel for channel in channels if channel.signal.meaning.is_flow]
    others = [channel for channel in channels if channel not in flows]
    if len(flows) > 1 and _are_the_whole(flows, others):
        return flows, [], choose_counters(others)
    channels = others if len(flows) > 1 else channels
    faults = _faults(channels, site)
    solar = [channel for channel in channels if _is_called_solar(channel)]
    is_idle = bool(solar) and not any(channel.is_alive for channel in solar)
    faults = (_strangers(channels, site) if is_idle else {}) | faults
    sound = [channel for channel in channels if channel not in faults or _is_chosen(channel)]
    if is_idle or any(channel.is_alive and channel not in faults for channel in sound):
        for channel in (channel for channel in faults if channel not in sound):
            log.note(f"{channel.signal.name!r} {faults[channel]}, so it is not taken for solar power.")
        channels = sound
    counters = choose_counters(channels)
    used, inverters = _agreeing_with(counters, channels, log)
    for channel in (channel for channel in used if channel in faults):
        message = f"{channel.signal.name!r} {faults[channel]}, so it may not be an array's own output."
        log.find("doubtful_power", message, _ADVICE, size=0, unit="")
    return used, inverters, counters


def counter_factor(used: Family, counters: Family) -> float:
    """The power of 1000 that makes a power without a unit agree with a counter that has one."""
    if not counters or used[0].signal.meaning.unit or not counters[0].signal.meaning.unit:
        return 1.0
    ratio = physics.energy_ratio(known_sum(used), known_sum(counters), used[0].grid) or 1
    return next((factor for factor in (1e3, 1e6) if abs(ratio * factor - 1) < _DISAGREES), 1.0)


def is_borne_out(used: Family, counters: Family) -> bool:
    """Whether a counter beside the power shows that its unit is right, but perhaps for a power of 1000."""
    error = _error(used, counters)
    return error is not None and abs(error) <= _DISAGREES


def _are_the_whole(flows: Family, others: list[ProductionColumn]) -> bool:
    """Whether the flows were named, or else hold more energy than any column that is called the production."""
    if any(map(_is_chosen, (*flows, *others))):
        return all(map(_is_chosen, flows))
    totals = [family for family in families_of(others) if _is_called_solar(family[0])]
    return all(np.nansum(known_sum(family)) < 0.9 * np.nansum(known_sum(flows)) for family in totals)


def _strangers(channels: list[ProductionColumn], site: Site) -> dict[ProductionColumn, str]:
    """Beside a production that is zero, a column with a name of its own must show that it follows the sun."""
    grid = channels[0].grid

    def is_sunlit(channel: ProductionColumn) -> bool:
        if not physics.is_judged(grid):
            return False
        return bool(physics.hours_apart(physics.noon_of(channel.power, grid), _noon(grid, site)) < 4)

    named = (each for each in channels if each.is_alive and _own_words([each]) and not is_sunlit(each))
    return dict.fromkeys(named, "is not called production, and does not show the sun's course")


def _noon(grid: Grid, site: Site) -> float:
    """Roughly, as an hour in UTC."""
    offset = pd.Timestamp(grid.edges[0], tz=site.timezone).utcoffset() or pd.Timedelta(0)
    return float(12 - (offset / pd.Timedelta(hours=1) if site.longitude is None else site.longitude / 15))


def _faults(channels: list[ProductionColumn], site: Site) -> dict[ProductionColumn, str]:
    grid = channels[0].grid
    if not physics.is_judged(grid):
        return {}
    noons = {channel: physics.noon_of(channel.power, grid) for channel in channels if channel.is_alive}
    # The stamps' zone may be wrong, so noon is that of the likeliest column that has a night of its own.
    expected = _noon(grid, site)
    daily = [channel for channel, noon in noons.items() if not physics.unlike_sunlight(channel.power, grid, noon)]
    best = min(
        daily, key=lambda each: (not _is_called_solar(each), physics.hours_apart(noons[each], expected)), default=None
    )
    faults = {each: physics.unlike_sunlight(each.power, grid, noons[best or each]) for each in noons}
    return {channel: fault for channel, fault in faults.items() if fault}


def _is_chosen(channel: ProductionColumn) -> bool:
    """Whether the user has named it, or has given it our name, which in a long table every device has."""
    return channel.signal.meaning.rank > (OURS if channel.signal.device else CLEAR)


def _is_called_solar(channel: ProductionColumn) -> bool:
    text = plain(channel.signal.name)
    return bool(_is_chosen(channel) or words.PRODUCED.search(text) or words.INVERTER.search(text))


def _agreeing_with(counters: Family, channels: list[ProductionColumn], log: ReadingLog) -> tuple[Family, Family]:
    """The choice by headers, unless the counters contradict it and bear out another."""
    try:
        used, inverters = choose_production(channels)
    except PLRError:
        if borne_out := _borne_out(counters, channels):
            log.note(f"Of the columns of power, {names_of(borne_out)!r} is used, as it agrees with the counter.")
            return borne_out, []
        raise
    if _only_counters_are_solar(used, counters):
        log.note(f"{names_of(used)!r} does not follow the counter {names_of(counters)!r}, which is used instead.")
        return counters, []
    error = None if used[0].kind == "energy_counter" else _error(used, counters)
    if error is None or abs(error) <= _DISAGREES:
        return used, inverters
    amount = f"{abs(100 * error):.0f} % {'more' if error > 0 else 'less'}"
    message = f"{names_of(used)!r} gives {amount} energy than the counter {names_of(counters)!r}."
    counts_a_part = error > 0 and (len(counters) < len(used) or _names_inverter(counters) > _names_inverter(used))
    if used[0].signal.meaning.rank >= OURS or counts_a_part:
        log.note(message)
    elif borne_out := _borne_out(counters, channels):
        log.note(f"{message} {names_of(borne_out)!r} agrees with the counter, and is used instead.")
        return borne_out, []
    else:
        log.find("doubtful_power", message, _ADVICE, size=100 * error, unit="%")
    return used, inverters


def _only_counters_are_solar(used: Family, counters: Family) -> bool:
    """Whether a column that nothing calls production goes its own way from day to day, beside a counter that is."""
    if not counters or any(map(_is_called_solar, used)) or not all(map(_is_called_solar, counters)):
        return False
    return physics.daily_scatter(known_sum(used), known_sum(counters), used[0].grid) > _DISAGREES


def _borne_out(counters: Family, channels: list[ProductionColumn]) -> Family:
    """The power that agrees best with counters of the plant's production, if any does."""
    if not counters or not all(map(_is_called_solar, counters)):
        return []
    rivals = [family for family in families_of(channels) if family[0].kind != "energy_counter"]
    errors = [(abs(error), family) for family in rivals if (error := _error(family, counters)) is not None]
    error, family = min(errors, key=lambda each: each[0], default=(1, []))
    # "Barn yield" bears out "Barn power", and says nothing of the whole plant.
    shared = _own_words(family) & _own_words(counters)
    return family if error <= _AGREES and not shared else []


def _own_words(family: Family) -> set[str]:
    return {word for channel in family for word in words.TOTAL.sub("", own_name(channel.signal.column)).split()}


def _names_inverter(family: Family) -> bool:
    return all(words.INVERTER.search(plain(channel.signal.name)) for channel in family)


def _error(family: Family, counters: Family) -> float | None:
    """By what share a family's energy exceeds the counters', in whichever units are not known."""
    if not counters:
        return None
    power = known_sum(family)
    ratio = physics.energy_ratio(power, known_sum(counters), family[0].grid)
    # A wrong prefix is a matter of units, and no sign of a wrong column.
    return None if ratio is None else float(ratio / 1000.0 ** np.round(np.log10(ratio) / 3) - 1)
