"""Neighbours as each other's irradiance sensor: real fleets, simulated regions with known truth, and the cost.

python -m benchmarks.neighbours [ratios] [planted] [simulated] [cost] [scale] [--seeds N] [--out FOLDER]

The real fleets are in the folder that PLR_TEST_DATA names.
"""

import argparse
import json
import os
import resource
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

import plr_notebook as plr
from benchmarks.real.systems import HELD_OUT, REGIONS, load
from plr_notebook.core.dataset import site_of, with_site
from plr_notebook.core.regression import huber_fit, line_design
from plr_notebook.core.timeline import DAY, timeline_of
from plr_notebook.fleet.neighbours.run import compare_neighbours
from plr_notebook.simulation import SensorDrift
from plr_notebook.simulation.randomness import red_noise

# Those of San Diego with a large step, by the data's README.
STEPPED = ("CUP", "GilmanParking", "Leichtag", "MESOM")
WASHED = (2, 3, 4)  # the months after San Diego's winter rain
PLANES = ((25, 180), (15, 130), (35, 225), (10, 180), (30, 200), (20, 160))
CLIMATES = ("oceanic", "mediterranean", "continental", "desert")


def real_fleet(folder: Path, region: str) -> dict[str, xr.Dataset]:
    return {name: load(folder, f"{region}/{name}") for name in REGIONS[region].systems}


def direct_ratios(systems: dict[str, xr.Dataset], months: tuple[int, ...] = tuple(range(1, 13))) -> pd.Series:
    """Each rate less the median [%/year], from a robust line through the monthly ratios of every pair's raw energy."""
    days = {
        name: ds["power"].to_series().groupby(timeline_of(ds).local.normalize()).sum() for name, ds in systems.items()
    }
    energy = pd.DataFrame(days).where(lambda table: table > 0)
    shares = energy / energy.quantile(0.95)
    log = np.log(energy[shares.median(axis=1) > 0.4])
    slopes = pd.DataFrame(np.nan, log.columns, log.columns)
    for one in log:
        for other in log:
            monthly = (log[one] - log[other]).resample("MS").median().dropna()
            monthly = monthly[monthly.index.month.isin(months)]
            years = ((monthly.index - log.index[0]) / DAY / 365.25).to_numpy()
            if len(monthly) >= 2 * len(months):
                design = line_design(years, 2 if len(months) > 5 else 1)
                slopes.loc[one, other] = huber_fit(design, monthly.to_numpy(), np.ones(len(years)))[0][1]
    rates = 100 * slopes.median(axis=1)
    for _ in range(5):  # pairs differ in their years, so each slope is taken against the other's rate
        rates = (100 * slopes + rates).mean(axis=1)
    return rates - rates.median()


def ratios(folder: Path, out: Path | None) -> None:
    systems = real_fleet(folder, "san_diego")
    table = plr.analyze_fleet(systems, out=out and out / "san_diego", neighbours=True, workers=0).table
    level = {name: ds for name, ds in systems.items() if name not in STEPPED}
    direct = pd.DataFrame({"all months": direct_ratios(level), "washed months": direct_ratios(level, WASHED)})
    table = table.join(direct.dropna(subset="all months"), how="inner")
    print(table[[*direct, "relative", "plr_alone", "years"]].round(2).to_string())
    for label in direct:
        apart = table[["relative", "plr_alone"]].sub(table[label], axis=0).dropna()
        errors = (apart - apart.median()).abs()
        print(
            f"Against {label}: {len(errors)} roofs, mean error {errors['relative'].mean():.2f} %/year "
            f"({errors['plr_alone'].mean():.2f} alone), median {errors['relative'].median():.2f}"
        )
    long = table[table["years"] >= 4]
    print(f"Median half-width over four years or more: {(long['relative_high'] - long['relative']).median():.2f}")


def with_fresh_loss(ds: xr.Dataset, days: int = 75, loss: float = 0.1) -> xr.Dataset:
    is_late = ds["time"] >= ds["time"][-1] - np.timedelta64(days, "D")
    return ds.assign(power=ds["power"].copy(data=ds["power"].to_numpy() * np.where(is_late, 1 - loss, 1)))


def planted_rows(systems: dict[str, xr.Dataset], end: str, turn: int, days: int) -> Iterator[dict[str, object]]:
    """Five years up to `end`, with a loss in every fourth system that still runs then."""
    stop = pd.Timestamp(end)
    cut = {name: ds.sel(time=slice(stop - 1826 * DAY, stop)) for name, ds in systems.items()}
    cut = {name: ds for name, ds in cut.items() if (ds["power"].sel(time=slice(stop - 10 * DAY, None)) > 0).any()}
    chosen = list(cut)[turn % 4 :: 4]
    given = {name: with_fresh_loss(ds, days) if name in chosen else ds for name, ds in cut.items()}
    listed = plr.analyze_fleet(given, neighbours=True, workers=0).attention
    for name in cut:
        own = listed[listed["system"] == name]
        what = "; ".join(f"{row.kind} {row.shortfall:.0f} % since {row.since:%Y-%m-%d}" for row in own.itertuples())
        found = {"named": "reduced" in set(own["kind"]), "listed": bool(what), "what": what}
        yield {"system": name, "planted": name in chosen, **found}


def planted(folder: Path, days: int) -> None:
    ends = {
        "san_diego": ("2020-02-29", "2019-08-15", "2019-05-15", "2018-11-15"),
        "busan": ("2022-12-31", "2020-09-30", "2019-06-30", "2018-03-31"),
        "incheon": ("2023-12-31", "2023-06-30", "2020-03-31", "2019-09-30"),
    }
    rows = [
        row | {"region": region, "end": end, "held out": f"{region}/{row['system']}" in HELD_OUT}
        for region, dates in ends.items()
        for turn, end in enumerate(dates)
        for row in planted_rows(real_fleet(folder, region), end, turn, days)
    ]
    table = pd.DataFrame(rows)
    print(table[np.where(table["planted"], ~table["named"], table["listed"])].to_string())
    for by in ("region", "held out"):
        print(table.groupby(["planted", by])[["named", "listed"]].agg(["sum", "size"]))


def simulated_region(
    seed: int, count: int = 8, years: float = 4, drift: float | None = None
) -> tuple[dict[str, xr.Dataset], pd.Series]:
    """Roofs in several planes under one sky, and their true rates [%/year].

    Each strays from its level for weeks and from day to day. With `drift` [%/year], the first has a sensor.
    """
    rng, systems, rates = np.random.default_rng(seed), {}, {}
    for number in range(count):
        name, (tilt, azimuth) = f"roof {number + 1}", PLANES[number % len(PLANES)]
        rates[name], has_sensor = round(rng.normal(-0.7, 0.35), 2), number == 0 and drift is not None
        faults = [SensorDrift(rate=drift)] if has_sensor and drift else []
        ds = plr.simulate(
            {"tilt": tilt, "azimuth": azimuth},
            years=years,
            plr=rates[name],
            step="1h",
            seed=seed,
            climate=CLIMATES[seed % 4],
            faults=faults,
        )
        day = timeline_of(ds).day
        stray = 0.004 * red_noise(rng, day[-1] + 1, 25) + 0.012 * rng.standard_normal(day[-1] + 1)
        ds = ds.assign(power=ds["power"].copy(data=ds["power"].to_numpy() * np.exp(stray)[day]))
        site = site_of(ds)
        place = {"latitude": site.latitude + rng.uniform(0, 0.03), "longitude": site.longitude + rng.uniform(0, 0.03)}
        systems[name] = with_site(ds if has_sensor else ds[["power"]], site.replace(**place))
    return systems, pd.Series(rates)


def simulated(seeds: int) -> None:
    rows = []
    for seed in range(seeds):
        for label, drift in (
            ("no sensor", None),
            ("a sound sensor", 0.0),
            ("a drifting sensor", -0.3 * (1 + seed % 4)),
        ):
            systems, truth = simulated_region(seed, drift=drift)
            table = plr.analyze_fleet(systems, neighbours=True, workers=0).table
            relative = truth - truth.median()
            figures = {
                "error": (table["plr"] - truth).abs(),
                "error alone": (table["plr_alone"] - truth).abs(),
                "holds": truth.between(table["low"], table["high"]),
                "half-width": table["high"] - table["plr"],
                "relative error": (table["relative"] - relative).abs(),
                "relative holds": relative.between(table["relative_low"], table["relative_high"]),
            }
            rows.append(pd.DataFrame(figures).assign(region=label))
    print(pd.concat(rows).groupby("region").mean().round(2).to_string())


def cost(folder: Path) -> None:
    fleets = {"San Diego": real_fleet(folder, "san_diego"), "simulated, hourly": simulated_region(0, 16)[0]}
    plr.analyze_fleet(simulated_region(1, 4, 2.2)[0], neighbours=True, workers=0)  # imports and caches
    for label, systems in fleets.items():
        seconds = []
        for neighbours in (False, True):
            began = time.process_time()
            plr.analyze_fleet(systems, neighbours=neighbours, workers=0)
            seconds.append(time.process_time() - began)
        print(f"{label}: {seconds[0]:.1f} s alone, and neighbours add {100 * (seconds[1] / seconds[0] - 1):.0f} %")


def stored_rows(count: int, days: int = 1096) -> pd.DataFrame:
    """What workers would return for roofs in towns of 100, each with its own weather. A tenth have a step."""
    rng, years, rows = np.random.default_rng(0), np.arange(days) / 365.25, []
    about = json.dumps({"first_day": 16436, "reference": "clear sky", "cautions": []})
    for number in range(count):
        if number % 100 == 0:
            sky = np.log(rng.beta(2, 0.8, days)) - 0.4 * np.cos(2 * np.pi * years)
            town = rng.uniform([40, -5], [55, 25])
        rate, (north, east) = rng.normal(-0.7, 0.4), town + rng.normal(0, 0.05, 2)
        own = (
            0.004 * red_noise(rng, days, 25)
            + rng.normal(0, 0.015, days)
            + rng.normal(0, 0.04) * np.cos(2 * np.pi * years)
        )
        kwh = (
            np.exp(sky + own) * (1 + rate / 100 * years) * (1 - 0.1 * (number % 10 == 0) * (years > rng.uniform(1, 3)))
        )
        rows.append(
            {"name": f"roof {number}", "key": "", "recipe_key": "", "latitude": north, "longitude": east}
            | {
                "plr": rate,
                "low": rate - 1,
                "high": rate + 1,
                "findings": "[]",
                "attention": None,
                "daily_about": about,
            }
            | {"daily_kwh": kwh, "daily_limited": np.zeros(days), "daily_irradiation": []}
        )
    return pd.DataFrame(rows)


def scale(counts: list[int], every: int) -> None:
    """The second stage alone. The first handles each system by itself. One region in `every` is run."""
    for count in counts:
        rows, timed = stored_rows(count), []

        def run(jobs: list, timed: list = timed) -> Iterator[tuple]:
            for number, job in enumerate(jobs):
                start = time.process_time()
                found = job.failed("It is not in the sample.") if number % every else job.run()
                timed += [] if number % every else [(time.process_time() - start, len(found))]
                yield job, found

        began = time.process_time()
        compare_neighbours(rows, plr.Recipe.named("auto"), None, run)
        seconds, systems = np.sum(timed, axis=0)
        rest = time.process_time() - began - seconds
        print(
            f"{count:,} systems: {rest + seconds * count / systems:.1f} s, from {rest:.1f} s in the calling process "
            f"and {seconds:.1f} s for {len(timed)} regions with {systems:,.0f} systems; "
            f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000:,.0f} MB for the whole process",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["ratios", "planted", "simulated", "cost", "scale"])
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--days", type=int, default=75, help="The length of the planted loss.")
    parser.add_argument("--counts", type=int, nargs="+", default=[500, 5000], help="Systems, for the part 'scale'.")
    parser.add_argument("--every", type=int, default=1, help="For 'scale': run one region in so many.")
    parser.add_argument("--out", type=Path, help="Keeps the results of San Diego, for a quicker second run.")
    asked, data = parser.parse_args(), Path(os.environ.get("PLR_TEST_DATA", "../shared"))
    parts = {
        "ratios": lambda: ratios(data, asked.out),
        "planted": lambda: planted(data, asked.days),
        "simulated": lambda: simulated(asked.seeds),
        "cost": lambda: cost(data),
        "scale": lambda: scale(asked.counts, asked.every),
    }
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for part in asked.parts:
            parts[part]()
