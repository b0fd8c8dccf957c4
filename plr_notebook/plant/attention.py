"""The account of a plant with its steps entered, and from it what is wrong at the end of the record."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.core.dataset import Floats
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import group_sum, ratio
from plr_notebook.core.series import period_codes
from plr_notebook.core.timeline import DAY, YEAR
from plr_notebook.losses.account import DOWN, NOT_IN_SERVICE, NOT_REPORTING, REDUCED, RUNNING, STATES, Account, Daily
from plr_notebook.losses.steps import step_levels, steps_among
from plr_notebook.losses.wording import amount

COLUMNS = {"inverter": str, "kind": str, "since": "M8[ns]", "shortfall": float, "kwh_per_year": float}
WHOLE_PLANT = "whole plant"  # in place of an inverter's name, for what all of them share
FASTER_AGEING = "ageing faster"

_LEAST_REDUCTION = 0.02  # dirt and the season part sound arrays by this much
_SHORTEST = 3 * DAY  # a briefer silence at the end may be a late export
_SAME_STEP = 21 * DAY

Row = tuple[str, str, pd.Timestamp, float, float]


def account_table(account: Account, shared: Sequence[Finding], own: Sequence[Finding]) -> xr.Dataset:
    """The account over inverter and day. `shared` are the findings of the whole plant, and `own` the inverters'."""
    daily, timeline = account.daily, account.timeline
    left = _left_by_steps(account, steps_among(shared), steps_among(own))
    state = np.where((daily.state == RUNNING) & (left < 1 - _LEAST_REDUCTION), REDUCED, daily.state)
    metered = group_sum(period_codes(timeline, "day")[0], account.produced * timeline.hours, len(daily.starts)) / 1000
    # What is missing on a silent day is sized at the level that the inverter had around then.
    expected = daily.possible + np.maximum(daily.delivered, 0) * (1 / left - 1)
    both = ("inverter", "time")
    variables = {
        "delivered_kwh": (both, daily.delivered, {"units": "kWh", "long_name": "energy as the inverter logged it"}),
        "expected_kwh": (
            both,
            expected,
            {"units": "kWh", "long_name": "what it should have delivered"},
        ),
        "lost_kwh": (both, daily.lost, {"units": "kWh", "long_name": "energy lost to outages"}),
        "level": (both, left, {"units": "1", "long_name": "share of its best level that steps have left"}),
        "state": (both, np.array(STATES, object)[state]),
        "metered_kwh": ("time", metered, {"units": "kWh", "long_name": "metered energy of the plant"}),
    }
    coords = {"inverter": daily.names, "time": daily.starts.to_numpy()}
    return xr.Dataset(variables, coords, {"end": timeline.end.ceil("D").isoformat()})


def attention(table: xr.Dataset, rates: pd.DataFrame | None = None) -> pd.DataFrame:
    """What is wrong at the end of an account, the costliest first.

    `rates` has each inverter's `relative` rate [%/year], and whether it is an `outlier`.
    """
    faster = {} if rates is None else rates["relative"][rates["outlier"] & (rates["relative"] < 0)].to_dict()
    rows = [row for name in table["inverter"].values for row in _rows(table.sel(inverter=name), faster)]
    return as_attention(_joined(rows, table.sizes["inverter"]))


def as_attention(rows: Sequence[Sequence[object]], member: str = "inverter") -> pd.DataFrame:
    listed = pd.DataFrame(list(rows), columns=list(COLUMNS)).astype(COLUMNS).rename(columns={"inverter": member})
    listed = listed.sort_values("kwh_per_year", ascending=False, kind="stable", ignore_index=True)
    listed.attrs["units"] = {"shortfall": "%", "kwh_per_year": "kWh/year"}
    return listed


def attention_lines(listed: pd.DataFrame, most: int = 12) -> list[str]:
    """A sentence for each row."""
    lines = []
    for name, kind, since, shortfall, kwh in listed.head(most).itertuples(index=False):
        size = f" by {shortfall:.0f} %" * (kind == STATES[REDUCED])
        cost = "are unaccounted for" if kind == STATES[NOT_REPORTING] else "are lost"
        lines.append(f"{name}: {kind}{size} since {since:%Y-%m-%d}; {amount(kwh, 'kWh')} a year {cost}.")
    return lines + [f"And {len(listed) - most:,} more."] * (len(listed) > most)


def yearly_kwh(table: xr.Dataset) -> float:
    """What one member of an account should have delivered in the record's last year."""
    days, end = table.indexes["time"], pd.Timestamp(table.attrs["end"])
    counts = (days >= end - YEAR - DAY / 2) & (table["state"].to_numpy() != STATES[NOT_IN_SERVICE])
    return (
        float(table["expected_kwh"].to_numpy()[counts].sum() * (YEAR / (end - days[counts][0]))) if counts.any() else 0
    )


def _rows(own: xr.Dataset, faster: Mapping[str, float]) -> Iterator[Row]:
    name, days, end = str(own["inverter"].item()), own.indexes["time"], pd.Timestamp(own.attrs["end"])
    state, level, yearly = own["state"].to_numpy(), own["level"].to_numpy(), yearly_kwh(own)
    first = _final_run(np.isin(state, [STATES[DOWN], STATES[NOT_REPORTING]]))
    if first < len(days) and end - days[first] >= _SHORTEST:
        # One that comes and goes is down for a part of each day.
        run = own.isel(time=slice(int(days.searchsorted(max(days[first], min(end - 30 * DAY, days[-1])))), None))
        share = 1 - float(np.nan_to_num(ratio(max(float(run["delivered_kwh"].sum()), 0), run["expected_kwh"].sum())))
        yield name, state[-1], days[first], 100 * share, yearly * share
        return
    if level[-1] < 1 - _LEAST_REDUCTION:
        yield name, STATES[REDUCED], days[reduced_since(level)], 100 * (1 - level[-1]), yearly * (1 - level[-1])
    if name in faster:
        since = days[np.argmax(state != STATES[NOT_IN_SERVICE])]
        share = min(-faster[name] / 100 * ((end - since) / YEAR), 0.95)
        yield name, FASTER_AGEING, since, 100 * share, yearly * share / (1 - share)


def reduced_since(level: Floats) -> int:
    """The day from which a third of the final loss has been there. A small step long before does not date it."""
    return _final_run(1 - level >= (1 - level[-1]) / 3)


def _final_run(mask: np.ndarray) -> int:
    """Where the run of True that reaches the end begins."""
    return int(np.flatnonzero(~mask).max(initial=-1)) + 1


def _joined(rows: list[Row], members: int) -> list[Row]:
    """One row for what every inverter of a plant has since the same day."""
    groups: dict[tuple[str, pd.Timestamp, int], list[Row]] = {}
    for row in rows:
        groups.setdefault((row[1], row[2], round(row[3]) if row[1] != FASTER_AGEING else id(row)), []).append(row)
    joined: list[Row] = []
    for alike in groups.values():
        is_all = len(alike) == members > 1
        joined += [(WHOLE_PLANT, *alike[0][1:4], sum(row[4] for row in alike))] if is_all else alike
    return joined


def _left_by_steps(account: Account, shared: list[Finding], own: list[Finding]) -> Floats:
    """For each member and day, the share of its best level so far that the steps leave."""
    daily, timeline = account.daily, account.timeline
    own = [step for step in own if step.channel in daily.names and _is_its_own(step, daily, shared)]
    shared = [step for step in shared if step.channel not in daily.names or not own]
    shared = [step for step in shared if not _is_explained(step, own, daily)]
    common, left = ratio(*step_levels(shared, daily.starts, timeline)), np.ones(daily.state.shape)
    for number, name in enumerate(daily.names):
        ran = daily.starts[(daily.state[number] == RUNNING) & (daily.delivered[number] > 0)]
        steps = [step for step in own if step.channel == name]
        left[number] = ratio(*step_levels(steps, daily.starts, timeline, ran[-1] if len(ran) else None))
    return np.asarray(np.minimum(left, 1) * np.minimum(common, 1))


def _is_its_own(step: Finding, daily: Daily, shared: list[Finding]) -> bool:
    """Of two inverters, either may have changed. It is this one if the whole plant moved the same way."""
    near = (daily.starts >= step.start) & (daily.starts < step.start + _SAME_STEP)
    if step.status == "stated" or np.count_nonzero((daily.state[:, near] == RUNNING).any(axis=1)) > 2:
        return True
    return any(abs(other.start - step.start) <= _SAME_STEP and other.size * step.size > 0 for other in shared)


def _is_explained(step: Finding, own: list[Finding], daily: Daily) -> bool:
    """Whether most of a step of the whole plant is that of single inverters."""
    before = daily.delivered[:, (daily.starts < step.start) & (daily.starts >= step.start - YEAR)].sum(axis=1)
    shares = dict(zip(daily.names, np.nan_to_num(ratio(before, before.sum())), strict=True))
    theirs = sum(shares[each.channel] * each.size for each in own if abs(each.start - step.start) <= _SAME_STEP)
    return bool(theirs * step.size > step.size**2 / 2)
