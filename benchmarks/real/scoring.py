"""From each part's rows to its table by system and its targets."""

from collections.abc import Callable, Iterator

import pandas as pd

from benchmarks.accuracy.scoring import Target

# System → published rate, how far ours may lie from it, and the widest half-width [%/year]
PUBLISHED = {"eurac": (-0.85, 0.25, 0.4), "nrel3": (0.06, 0.5, 0.45), "pvdaq4": (-0.50, 0.25, 0.3)}
# Each array's rate less that of array 6, from a regression on the monthly medians of the ratio of their powers
MADRID_DIFFERENCES = pd.Series({"madrid1": -0.17, "madrid4": 0.21, "madrid5": 0.66, "madrid7": 0.38, "madrid13": 0.09})
# Three quarters of the mean move [%/year] of version 0.1.0 on these records, and its share of cautions
_STEP_MOVE, _CAUTIONS = 0.77, 0.19


def by_system(rows: pd.DataFrame) -> pd.DataFrame:
    table = rows.set_index("system")
    if "move" in rows:
        groups = rows.groupby("system", sort=False)
        table = groups.move.agg(trials="size", mean_move="mean", largest="max")
        table = table.join(groups.rdtools_move.agg(rdtools_mean_move="mean", rdtools_largest="max"))
        table = table.join(groups.found.sum()) if "found" in rows else table
    table = table.dropna(axis=1, how="all")
    return table.map(lambda cell: "–" if pd.isna(cell) else f"{cell:.2f}" if isinstance(cell, float) else cell)


def targets(part: str, rows: pd.DataFrame) -> list[Target]:
    """The targets that these rows can test."""
    return list(_TARGETS[part](rows.set_index("system"))) if part in _TARGETS else []


def _at_most(what: str, measured: float, limit: float, where: object = "") -> Target:
    return Target(what, f"{measured:.2f}" + (f" ({where})" if where else ""), f"at most {limit}", measured <= limit)


def _largest(what: str, by_system: pd.Series, limit: float) -> Target:
    return _at_most(what, by_system.max(), limit, by_system.idxmax())


def _nine_in_ten(what: str, good: pd.Series) -> Target:
    return Target(what, f"{good.sum()} of {len(good)}", "nine in ten", 10 * good.sum() >= 9 * len(good))


def _rates(rows: pd.DataFrame) -> Iterator[Target]:
    for name in rows.index.intersection(PUBLISHED):
        published, distance, widest = PUBLISHED[name]
        yield _at_most(f"{name}: distance from the published rate", abs(rows.plr[name] - published), distance)
        yield _at_most(f"{name}: half-width", rows.half_width[name], widest)
    yield _largest("Half-width over that from power alone", rows.half_width / rows.alone_half_width, 1.1)
    yield _largest("Longest CPU time [s]", rows.cpu_seconds, 3)
    if "madrid" in rows.index:
        rate = rows.plr["madrid"]
        yield Target("Madrid as a whole", f"{rate:+.2f}", "−1.6 to −0.5", -1.6 <= rate <= -0.5)


def _against_array_6(rows: pd.DataFrame) -> Iterator[Target]:
    for column in ("shared_years", "whole_records"):
        errors = rows[column] - MADRID_DIFFERENCES[rows.index]
        what = f"Madrid arrays against the ratios of their powers, {column.replace('_', ' ')}"
        each = ", ".join(f"{name} {error:+.2f}" for name, error in errors.items())
        yield _at_most(what, errors.abs().mean(), 0.15, each)


def _scatter(rows: pd.DataFrame) -> Iterator[Target]:
    yield _largest("Audited scatter over the plain ratio's", rows.audited / rows.plain, 1)


def _further_loss(rows: pd.DataFrame) -> Iterator[Target]:
    close = rows.error <= 0.1
    yield Target("A further loss is found within 0.1", f"{close.sum()} of {len(close)}", "95 %", close.mean() >= 0.95)
    yield _largest("Largest error of a further loss", rows.error, 0.3)


def _hair(rows: pd.DataFrame) -> Iterator[Target]:
    yield Target("Largest move by a slider's hair", f"{rows.error.max():.4f}", "under 0.003", rows.error.max() < 0.003)


def _trims(rows: pd.DataFrame) -> Iterator[Target]:
    yield _nine_in_ten("Trims within 0.1 or a third of the half-width", rows.move <= rows.allowed)


def _hours(rows: pd.DataFrame) -> Iterator[Target]:
    yield _nine_in_ten("Hourly means within 0.1 or a third of the half-width", rows.move <= rows.allowed)


def _power_steps(rows: pd.DataFrame) -> Iterator[Target]:
    yield _at_most("Mean move by a step of ×0.8, ×0.9 or ×1.15 in power alone", rows.move.mean(), _STEP_MOVE)


def _neighbours(rows: pd.DataFrame) -> Iterator[Target]:
    short, rows = rows[rows.years < 3], rows[rows.years >= 3]
    if len(short):
        ratio = short.error.mean() / short.uncorrected_error.mean()
        yield _at_most("Under three years: neighbours' error over that with no correction", ratio, 1.15)
    error, uncorrected = rows.error.mean(), rows.uncorrected_error.mean()
    yield _at_most("Neighbours' error over that with no correction", error / uncorrected, 1.15, f"{error:.2f}")
    yield _nine_in_ten("Neighbours' intervals that hold", rows.error <= rows.half_width)
    yield _at_most("Share of neighbours with a caution", (rows.verdict != "reliable").mean(), _CAUTIONS)


def _damage(rows: pd.DataFrame) -> Iterator[Target]:
    for trial, moves in rows.groupby("trial").move:
        yield _largest(f"Largest move by a {trial}", moves, 0.15)


def _steps(rows: pd.DataFrame) -> Iterator[Target]:
    small = rows.move < 0.2
    yield Target("10 % steps that move the rate by under 0.2", f"{small.sum()} of {len(small)}", "all", small.all())


def _daily_steps(rows: pd.DataFrame) -> Iterator[Target]:
    yield _nine_in_ten("Steps found in daily energy", rows.found)
    yield _at_most("Mean move by a step in daily energy", rows.move.mean(), 0.3)


_TARGETS: dict[str, Callable[[pd.DataFrame], Iterator[Target]]] = {
    score.__name__.removeprefix("_"): score
    for score in (
        *(_rates, _further_loss, _hair, _trims, _hours, _power_steps, _neighbours),
        *(_against_array_6, _scatter, _damage, _steps, _daily_steps),
    )
}
