"""What a worker does for one region: compare its systems as it would a plant's inverters, and return a row for each."""

import json
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from plr_notebook.analysis.verdict import about_the_rate, about_the_repairs, verdict_of
from plr_notebook.audit.inverters.comparison import InverterComparison, compare
from plr_notebook.audit.relative.changes import MemberFit, offsets
from plr_notebook.audit.relative.pairs import Pairs, variances_of
from plr_notebook.audit.relative.rates import Rate, relative_rates, standard_errors
from plr_notebook.audit.review import Instructions
from plr_notebook.core.dataset import Codes, Floats, Mask, make_dataset
from plr_notebook.core.estimate import Estimate
from plr_notebook.core.grouping import ratio
from plr_notebook.core.site import Site
from plr_notebook.core.timeline import DAY
from plr_notebook.fleet.neighbours import agreement as agreeing
from plr_notebook.fleet.neighbours.agreement import FARTHEST_KM, FEWEST_NEIGHBOURS, LEAST_AGREEMENT
from plr_notebook.fleet.neighbours.common_rate import own_rates
from plr_notebook.fleet.neighbours.daily import CLEAR_SKY, SENSOR, Days, Member, on_one_calendar
from plr_notebook.fleet.neighbours.findings import levels_of, with_neighbours_attention, with_neighbours_findings
from plr_notebook.fleet.neighbours.regions import Region

Row = dict[str, Any]

ON_THE_SKY = f"the {CLEAR_SKY}"

_CLOSEST = 0.97  # a better agreement earns no more weight, or one roof would be the whole reference
_HALF_WEIGHT_KM = 30
_MOST_LIMITED = 0.1  # of a day's energy
_ROUNDS = 1  # of finding the faults that the references must lack; more change little, and each costs a fit
_FEW_DAYS = 10
_ROUGH = 0.4  # the share of the correction for clipping that is in doubt
_LEAST_ERROR = 1e-3  # %/year


@dataclass(frozen=True, eq=False)
class RegionJob:
    region: Region
    told: Instructions  # what the recipe overrules
    level: float
    key: str  # hash of all that its results depend on

    def run(self) -> list[Row]:
        """Whatever goes wrong becomes a note, and leaves the systems their rates alone."""
        try:
            return compare_region(self)
        except Exception as error:
            return self.failed(f"It stopped with {type(error).__name__}: {error}.")

    def failed(self, reason: str) -> list[Row]:
        note = f"It is analysed alone, since the comparison of its region failed. {reason}"
        return [{"name": each.name, "note": note, "failed": True} for each in self.region.members]


def compare_region(job: RegionJob) -> list[Row]:
    """A row for each member. One that is not compared has only its name and a `note`."""
    # Of a roof that is listed twice, the entry with the sharper rate of its own counts.
    everyone = sorted([*job.region.members, *job.region.anchors], key=lambda each: (_width(each), each.name))
    weights, original = _weights(everyone)
    rows = [{"name": each.name, "note": _listed_twice(everyone, at, original)} for at, each in enumerate(everyone)]
    usable = _with_enough_neighbours(weights)
    for at in np.setdiff1d(np.arange(len(everyone)), usable):
        rows[at]["note"] += _too_few(int(np.count_nonzero(weights[at])))
    if len(usable):
        members = [everyone[at] for at in usable]
        compared = _compared(members, weights[np.ix_(usable, usable)], original[usable] == usable, job)
        for at, row in zip(usable, compared, strict=True):
            rows[at] |= row
    own = {each.name for each in job.region.members}
    return [row | {"note": row["note"].strip()} for row in rows if row["name"] in own]


def _width(member: Member) -> float:
    return float(np.nan_to_num(member.alone["high"] - member.alone["low"], nan=np.inf))


def _weights(members: list[Member]) -> tuple[Floats, Codes]:
    """(member, neighbour): the weight of each in a member's reference. Also the member that each is a copy of."""
    weather, points = agreeing.weather_of(members), agreeing.points_of(members)
    scores, km = agreeing.agreement(weather, weather), np.nan_to_num(agreeing.distances(points, points))
    original = agreeing.originals(on_one_calendar(members, [each.kwh for each in members])[1])
    is_other = (original[:, None] != original) & (original == np.arange(len(members)))
    weights = 1 / (1 - np.minimum(scores, _CLOSEST) ** 2) / (1 + km / _HALF_WEIGHT_KM)
    return np.where(is_other & (scores >= LEAST_AGREEMENT) & (km <= FARTHEST_KM), weights, 0), original


def _with_enough_neighbours(weights: Floats) -> Codes:
    """A system that has too few is no neighbour either, which may leave others with too few."""
    usable = np.arange(len(weights))
    while (lacking := np.count_nonzero(weights[np.ix_(usable, usable)], axis=1) < FEWEST_NEIGHBOURS).any():
        usable = usable[~lacking]
    return usable


def _listed_twice(members: list[Member], at: int, original: Codes) -> str:
    names = [members[other].name for other in np.flatnonzero(original == original[at]) if other != at]
    text = f"It has the same readings as {' and '.join(names)}, and seems to be listed twice. Only one is a neighbour. "
    return text if names else ""


def _too_few(count: int) -> str:
    if count >= FEWEST_NEIGHBOURS:
        return f"It is analysed alone: its neighbours have fewer than {FEWEST_NEIGHBOURS} usable neighbours themselves."
    return (
        f"It is analysed alone: it has {count} usable neighbour{'s' * (count != 1)}, and needs {FEWEST_NEIGHBOURS}. "
        f"A neighbour lies within {FARTHEST_KM} km, and has had the same weather on the days that both have."
    )


def _compared(members: list[Member], weights: Floats, counts: Mask, job: RegionJob) -> list[Row]:
    """`counts` marks the members that are no copy of another."""
    days, kwh = on_one_calendar(members, [each.kwh for each in members])
    power = xr.DataArray(kwh.astype(float) * 1000 / 24, dims=("inverter", "time"))
    ds = make_dataset(days, {"power": np.nansum(power, axis=0)}, Site(timezone="UTC"))
    limited = on_one_calendar(members, [each.limited for each in members])[1]
    found = compare(ds, power, [job.told] * len(members), weights, ~(limited <= _MOST_LIMITED), _ROUNDS)
    rates_alone = pd.Series([each.alone["plr"] for each in members], dtype=float)
    typical = float(np.nan_to_num(rates_alone.dropna().median()))
    fits = [_fitted(found, number, own, typical, job.told) for number, own in enumerate(limited)]
    fits = _with_own_changes(fits, found, weights)
    table = relative_rates([fit.rate for fit in fits], job.level, counts)
    table = table.join(_own_rates(members, table, job.level))
    rows = []
    for number, (member, row) in enumerate(zip(members, table.to_dict("records"), strict=True)):
        shares = pd.Series(weights[number] / weights[number].sum(), [each.name for each in members])
        shares = shares[shares > 0].sort_values(ascending=False, kind="stable").round(4)
        row["neighbour_weights"] = json.dumps(shares.to_dict())
        rows.append(row | _described(member, found, number, fits[number], row, job.level))
    return rows


def _fitted(found: InverterComparison, number: int, limited: Days, typical: float, told: Instructions) -> MemberFit:
    """A day at a limit still shows a fault, but only the energy below the limit ages.

    So the rate is scaled up by the clipped share, and is fitted without curtailed days. `typical` is roughly the
    neighbours' rate [%/year].
    """
    fit, index = found.fit(number, told), found.index(number)
    is_curtailed = np.isnan(limited) & index.valid
    is_often = is_curtailed.sum() > _FEW_DAYS
    rate = found.fit(number, told, without=is_curtailed).rate if is_often else fit.rate
    weights = index.without(is_curtailed).weights
    share = float(np.nan_to_num(ratio(weights @ np.nan_to_num(limited), weights.sum())))
    hidden = (rate.value + typical) * share / (1 - share)
    return replace(fit, rate=Rate(rate.value + hidden, float(np.hypot(rate.error / (1 - share), _ROUGH * hidden))))


def _with_own_changes(fits: list[MemberFit], found: InverterComparison, weights: Floats) -> list[MemberFit]:
    """A step that the reference makes stays out of the rate, but is no fault of the member."""
    variances, kept = variances_of(found.typical.relative, found.sigma), []
    for number, fit in enumerate(fits):
        known = offsets(fit.changes, variances.shape[1], with_dips=True) + fit.dirt
        pairs = Pairs.of(number, found.typical.left, variances, weights[number], known)
        kept.append(replace(fit, changes=tuple(each for each in fit.changes if not pairs.refutes(each))))
    return kept


def _own_rates(members: list[Member], table: pd.DataFrame, level: float) -> pd.DataFrame:
    """For the members that have both rates."""
    alone = pd.DataFrame([{name: each.alone[name] for name in ("plr", "low", "high")} for each in members], dtype=float)
    both = np.flatnonzero((alone["plr"] + table["relative"]).notna())
    if not len(both):
        return pd.DataFrame(index=table.index)
    alone, table, rated = alone.iloc[both], table.iloc[both], [members[at] for at in both]
    alone_errors, errors = (
        np.maximum(standard_errors(widths.to_numpy() / 2, level), _LEAST_ERROR)
        for widths in (alone["high"] - alone["low"], table["relative_high"] - table["relative_low"])
    )
    references = _references(rated)
    found = own_rates(alone["plr"].to_numpy(), alone_errors, table["relative"].to_numpy(), errors, references)
    reach = ndtri((1 + level) / 2) * found.errors
    columns = {"plr": found.rates, "low": found.rates - reach, "high": found.rates + reach}
    shared = {"common": found.common, "common_error": found.common_error}
    return pd.DataFrame(columns | shared | {"anchor": _anchor(rated, found.weights, references)}, both)


def _references(members: list[Member]) -> Codes:
    """One number for the members that rest on the clear sky, one for modelled weather, and one for each sensor."""
    sensor = agreeing.originals(on_one_calendar(members, [each.irradiation for each in members])[1])
    labels = [f"{each.reference} {own * (each.reference == SENSOR)}" for each, own in zip(members, sensor, strict=True)]
    return np.asarray(pd.factorize(np.array(labels))[0], np.intp)


def _anchor(members: list[Member], weights: Floats, references: Codes) -> str:
    """What the common rate rests on most."""
    main = members[int(np.argmax(weights * (references == np.bincount(references, weights).argmax())))]
    return f"the sensor of {main.name}" if main.reference == SENSOR else f"the {main.reference}"


def _described(member: Member, found: InverterComparison, number: int, fit: MemberFit, rates: Row, level: float) -> Row:
    """Its findings, what needs attention, its verdict and its series."""
    index = found.index(number)
    if not index.valid.any():
        return {}
    findings = with_neighbours_findings(member, index, fit)
    steps, best = levels_of(member, findings, found.timeline)
    # Beside a lasting step, a rate depends on how that step is sized.
    faster = rates["relative"] if rates["outlier"] and steps.iloc[-1] == 1 else 0
    seen = np.flatnonzero(index.valid)
    row: Row = {
        "findings": json.dumps([item.to_dict() for item in findings]),
        "steps_percent": 100 * (float(steps.iloc[-1]) - 1),
        "attention": with_neighbours_attention(member, steps / best, faster, index.starts[seen[-1]]),
    }
    if np.isfinite(rates.get("plr", np.nan)):
        estimate = Estimate(rates["plr"], (rates["low"], rates["high"]), level)
        # Steps against neighbours are sized well, however many they are, and the interval has their doubt.
        repairs = about_the_repairs(
            [item for item in findings if item.kind not in ("power_step", "soiling")], steps.index[-1] + DAY
        )
        cautions = sorted([*member.cautions, *about_the_rate(estimate), *repairs], key=lambda each: not each.is_fatal)
        row |= {"verdict": verdict_of(cautions), "cautions": " ".join(each.text for each in cautions)}
    span = slice(seen[0], seen[-1] + 1)
    own_level = np.broadcast_to(fit.level, index.log.shape)
    series = {"ratio": index.log - fit.pattern, "fitted": np.broadcast_to(fit.fitted, index.log.shape)}
    row |= {name: np.exp(log - own_level[seen[0]])[span].astype(np.float32) for name, log in series.items()}
    return row | {"first_day": index.starts[seen[0]].isoformat()}
