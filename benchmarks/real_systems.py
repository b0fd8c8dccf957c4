"""The default recipe on real systems, as they are and with known changes, beside RdTools' sensor workflow.

PLR_TEST_DATA names the folder of the data. The exit status is 1 if a target is missed.
"""

import argparse
import os
import tempfile
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from benchmarks.accuracy.scoring import markdown, verdicts
from benchmarks.real.measures import PARTS, Record, Row, against_array_6
from benchmarks.real.neighbours import GROUPS, compared
from benchmarks.real.scoring import MADRID_DIFFERENCES, by_system, targets
from benchmarks.real.systems import HELD_OUT, NEIGHBOURS, SYSTEMS, TOO_SHORT, WITH_WEATHER, load

_WHOLE_SITE = "madrid"  # its arrays are tried one by one, so it gets only the parts that change nothing
_ARRAY_6 = "against_array_6"  # comes with the rates
_OF_FLEETS = ("rates", "further_loss", "hair", "trims", "hours", "power_steps")
_NAMES = [*SYSTEMS, _WHOLE_SITE, *(name for name in (*NEIGHBOURS, *WITH_WEATHER) if not name.startswith(TOO_SHORT))]


def measure(name: str, *, folder: Path, parts: Sequence[str], cache: Path | None) -> dict[str, list[Row]]:
    """Each part's rows for one system."""
    record = Record(load(folder, name), None if "/" in name else cache)
    possible = _OF_FLEETS[: -1 if name in WITH_WEATHER else None] if "/" in name else PARTS
    wanted = [part for part in parts if part in (("rates", "scatter") if name == _WHOLE_SITE else possible)]
    rows = {part: PARTS[part](record) for part in wanted}
    if "rates" in parts and name in MADRID_DIFFERENCES:
        rows[_ARRAY_6] = against_array_6(record, Record(load(folder, "madrid6")))
    return {part: [{"system": name, **row} for row in each] for part, each in rows.items()}


def _compared(group: tuple, *, folder: Path) -> dict[str, list[Row]]:
    return {"neighbours": list(compared(folder, *group))}


def main(arguments: list[str] | None = None) -> int:
    parser = _parser()
    options = parser.parse_args(arguments)
    if not os.environ.get("PLR_TEST_DATA"):
        parser.error("set PLR_TEST_DATA to the folder of the real data")
    folder, cache = Path(os.environ["PLR_TEST_DATA"]), None if options.no_peers else options.cache
    work = partial(measure, folder=folder, parts=options.parts, cache=cache)
    with ProcessPoolExecutor(max(options.jobs, 1)) as pool:
        each = (pool.map if options.jobs > 1 else map)(work, options.systems)
        measured = list(tqdm(each, total=len(options.systems), disable=None))
        groups = GROUPS if "neighbours" in options.parts else ()
        measured += (pool.map if options.jobs > 1 else map)(partial(_compared, folder=folder), groups)
    parts = [*options.parts, _ARRAY_6]
    tables = {part: pd.DataFrame([row for one in measured for row in one.get(part, ())]) for part in parts}
    tables = {part: rows for part, rows in tables.items() if len(rows)}
    if not tables:
        parser.error("none of these parts applies to these systems")

    print("Rates, moves and the half-widths of 95 % intervals are in %/year, and scatter is in %.\n")
    for part, rows in tables.items():
        print(markdown(by_system(rows), part), end="\n\n")
    checks = [check for part, rows in tables.items() for check in targets(part, rows)]
    print(verdicts(checks), end="\n\n")
    apart = {part: rows[rows.system.str.startswith(HELD_OUT)] for part, rows in tables.items()}
    if held_out := [check for part, rows in apart.items() if len(rows) for check in targets(part, rows)]:
        print("The same for the systems that were kept out of development:", verdicts(held_out), sep="\n\n", end="\n\n")
    pd.concat(tables, names=["part", "row"]).to_csv(options.out, float_format="%.4f")
    print(f"One row for each trial is in {options.out}.")
    return int(not all(check.met for check in checks))


def _parser() -> argparse.ArgumentParser:
    scratch, names = Path(tempfile.gettempdir()), _NAMES
    parts = [*PARTS, "neighbours"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.real_systems", description=__doc__)
    parser.add_argument("--systems", nargs="+", choices=names, default=names, metavar="NAME", help=", ".join(names))
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts, metavar="NAME", help=", ".join(parts))
    parser.add_argument("--no-peers", action="store_true", help="leave RdTools out")
    parser.add_argument("--jobs", type=int, default=1, help="how many processes")
    parser.add_argument("--cache", type=Path, default=scratch / "accuracy-cache", help="folder for RdTools' results")
    parser.add_argument("--out", type=Path, default=scratch / "real-systems.csv", help="file for the trials' rows")
    return parser


if __name__ == "__main__":
    raise SystemExit(main())
