"""Fuzz `plr.read` and the small tables: `python benchmarks/fuzz_reading.py MINUTES [SEED [FILE ...]]`.

Tables are made up, or taken from the given files, and then damaged. Anything but a sound dataset or a
`PLRError` is a fault: a warning too. Each new kind of fault is printed, and its input saved in the working folder.
"""

import io
import json
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

import plr_notebook as plr
from plr_notebook.analysis.maintenance_log import read_log
from plr_notebook.core.validation import checked
from plr_notebook.fleet.listing import list_systems
from plr_notebook.owner.monthly_budget import monthly_budget, rows_in
from plr_notebook.plant.inventory import with_inverters

STAMPS = ("%Y-%m-%d %H:%M:%S", "%d.%m.%y %H:%M", "%m/%d/%Y %I:%M %p", "%Y%m%d%H%M", "%d %b %Y,%Hh%M", "%Y-%m")
STAMPS += ("%Y-%m-%dT%H:%M:%S%z", "%d/%m/%Y,%H:%M", "%Y,%m,%d,%H,%M", "%Y%m%d:%H%M", "%d/%m/%Y", "%Y-%m-%d %H:%M %Z")
NAMES = ("power", "Pac (kW)", "Total yield (kWh)", "Energy (Wh)", "Inverter 1 (W)", "Inverter 2 (W)", "Meter (W)")
NAMES += ("POA", "POA 2", "GHI (J/m2)", "temp_air", "Module temp (°F)", "Rain (mm)", "Device", "value", "ssrd", "u10")
NAMES += ("PV to grid (kWh)", "PV to battery (kWh)", "Expected power", "BT temp (°C)", "Battery discharge (W)")
SCRAPS = (
    "",
    " ",
    '"',
    ",",
    ";",
    "\t",
    "\n",
    "\r",
    "\0",
    "-",
    ".",
    ":",
    "/",
    "0",
    "00",
    "24",
    "31",
    "99",
    "1970",
    "2099",
)
SCRAPS += (
    "9" * 25,
    "1e308",
    "-1e-320",
    "NaN",
    "Z",
    "+14:00",
    " DST",
    " PM",
    "²",
    "٣",
    "é",
    "\ufeff",
    "Total",
    "kW",
    "%",
)
ZONES = (None, "UTC", "Europe/Berlin", "America/Santiago", "Australia/Lord_Howe", "Pacific/Apia")
SMALL_MARK = b"small table\n"
SMALL_TABLES = (
    "name;path;inverter;size;azimuth;commissioned;date;work;change;duration\n;;;Wp;°;;;;%;days\n"
    "A;a.csv;1;25.000;SW;01/03/2015;3.4.2019;meter replaced;(1,5);\nB;b.csv;2;980;170;2016;5 May 2020;outage;;2,5\n",
    "Month,Energy (kWh),POA\n" + "".join(f'2024-{month:02}-01,"{month}2,010",90.5\n' for month in range(1, 13)),
)


def as_budget(raw: bytes) -> object:
    sheet = rows_in(raw)
    return sheet and monthly_budget(sheet, "the budget", None)


def as_fleet(raw: bytes) -> object:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "fleet.csv").write_bytes(raw)
        return list_systems(Path(folder, "fleet.csv"))


SMALL_READERS = (as_budget, as_fleet, lambda raw: read_log(io.BytesIO(raw)))
SMALL_READERS += (lambda raw: with_inverters(plr.Site(), io.BytesIO(raw)),)


def made_up(rng: random.Random) -> bytes:
    start = rng.choice(("2023-03-25", "2023-10-28", "2011-12-29", "2024-02-27", "2023-09-02"))
    step = rng.choice(("7s", "1min", "15min", "1h", "1h", "3h", "D", "7D", "MS"))
    stamps = pd.date_range(start, periods=rng.choice((2, 3, 30, 100, 300)), freq=step, tz=rng.choice(ZONES[1:3]))
    sun = np.maximum(-np.cos(stamps.hour.to_numpy() * np.pi / 12), 0) * 900 + np.arange(len(stamps)) % 3
    if rng.random() < 0.3:  # polled at uneven times, with rows lost
        gaps = [rng.choice((1, 1, 1.07, 2, 3, 40)) * rng.choice((1, 1, rng.uniform(0.1, 2))) for _ in stamps]
        stamps = stamps[0] + pd.to_timedelta(np.cumsum(gaps) * rng.choice((20, 128, 900)), "s").round("s")
    form, names = rng.choice(STAMPS), rng.sample(NAMES, rng.randint(1, 5))
    shapes = (sun, sun, sun.cumsum(), sun.cumsum() % 3000, 0 * sun, -sun, sun / 1e3, np.arange(len(sun)) % 2)
    shapes += (sun * 9 % 6553.6, (sun * 50 + 32_768) % 65_536 - 32_768, sun * np.sign(np.arange(len(sun)) - 150))
    columns = [rng.choice(shapes).round(3) for _ in names]
    header = {0: "Time", 1: "Date,Time", 4: "Year,Month,Day,Hour,Minute"}[form.count(",")]
    rows = (",".join([text, *map(str, row)]) for text, *row in zip(stamps.strftime(form), *columns, strict=True))
    text = "\n".join([",".join([header, *names]), *rows])
    if rng.random() < 0.6:
        text = rng.choice((as_json, as_json, as_matrix, as_changes, as_records, as_pasted))(
            stamps, columns[0], text, rng
        )
    return (text.replace(",", ";") if rng.random() < 0.15 else text).encode()


def as_json(stamps: pd.DatetimeIndex, values: np.ndarray, text: str, rng: random.Random) -> str:
    times = rng.choice((list(stamps.strftime(STAMPS[0])), (stamps.as_unit("s").asi8 * rng.choice((1, 1000))).tolist()))
    odd = (None, True, "", "x", [], {}, [[]], {"value": {}}, {"value": 1, "unit": "kW"}, 1e400)
    cells = [rng.choice(odd) if rng.random() < 0.01 else value for value in values.tolist()]

    def series() -> object:
        name, pairs = rng.choice(NAMES), list(zip(times, cells, strict=True))[rng.choice((0, 0, 1)) :]
        return rng.choice((
            pairs, dict(pairs), {"time": times, name: cells}, [{"date": time, name: cell} for time, cell in pairs],
            {"columns": ["time", name], "values": pairs}, {"Start": str(stamps[0]), "Values": dict(enumerate(cells))},
            [{"ts": time, "channels": [{"name": name, "value": cell}]} for time, cell in pairs],
        ))  # fmt: skip

    document = series()
    for _ in range(rng.randint(0, 3)):
        beside = {rng.choice(("unit", "name", "columns", "tags", "timezone")): rng.choice((*odd, "W", *NAMES))}
        document = rng.choice(([document, series()], {rng.choice(NAMES): document} | beside))
    return json.dumps(document)


def as_matrix(stamps: pd.DatetimeIndex, values: np.ndarray, text: str, rng: random.Random) -> str:
    heading = rng.choice(("{}", "H{}", "{}.5", "{:02}:00"))
    days = pd.date_range(stamps[0].date(), periods=9, name="Date")
    matrix = pd.DataFrame(np.resize(values, (9, 24)), days, [heading.format(hour) for hour in range(24)])
    return rng.choice((matrix, matrix.T)).to_csv()


def as_changes(stamps: pd.DatetimeIndex, values: np.ndarray, text: str, rng: random.Random) -> str:
    entities = rng.sample(NAMES, rng.randint(1, 3))
    times = (stamp + pd.Timedelta(seconds=rng.randrange(900)) for stamp in stamps)
    rows = (f"{rng.choice(entities)},{value},{time.isoformat()}" for time, value in zip(times, values, strict=True))
    return "\n".join([f"entity_id,state,{rng.choice(('last_changed', 'time'))}", *rows])


def as_records(stamps: pd.DatetimeIndex, values: np.ndarray, text: str, rng: random.Random) -> str:
    forms = ('da[dx++]="{0:%d.%m.%y}|{1:.0f};9|5;5"\n', 'm[mi++]="{0:%d.%m.%y %H:%M:%S}|{1:.0f};9;9"\n')
    return "".join(map(rng.choice((*forms, "{0:%Y%m%d},{1:.0f},1.5,0,0,NaN,NaN,Fine;")).format, stamps, values))


def as_pasted(stamps: pd.DatetimeIndex, values: np.ndarray, text: str, rng: random.Random) -> str:
    return f"{text}\n{made_up(rng).decode()}"


def damaged(raw: bytes, rng: random.Random) -> bytes:
    for _ in range(rng.choice((0, 1, 1, 2, 5, 20))):
        at = rng.randrange(min(len(raw), rng.choice((80, 600, len(raw)))) + 1)
        scrap, lines = rng.choice(SCRAPS).encode(), raw.split(b"\n")
        row, other = rng.randrange(len(lines)), rng.randrange(len(lines))
        raw = rng.choice((
            raw[:at] + scrap + raw[at + rng.choice((0, 1, 2, 4, 9)) :],
            raw[:at] + re.sub(rb"\d+", scrap, raw[at:], count=rng.choice((1, 1, 5))),
            raw[:at] + rng.randbytes(1) + raw[at + 1 :],
            raw.replace(raw[at : at + rng.choice((1, 3))] or b",", scrap),
            b"\n".join(lines[:row] + lines[other:]),
            b"\n".join(lines[:1] + rng.sample(lines, row)),
            raw[: len(raw) - at],
        ))  # fmt: skip
    return raw


def outcome(files: list[bytes], rng: random.Random) -> str:
    site = rng.choice(({}, {"latitude": 50, "longitude": rng.choice((10, -179)), "capacity_kw": 1}))
    options = {"timezone": rng.choice(ZONES), "label": rng.choice((None, None, "middle", "end"))}
    weather = files.pop() if len(files) > 1 and rng.random() < 0.5 else None
    try:
        if files[0].startswith(SMALL_MARK):
            rng.choice(SMALL_READERS)(files[0].removeprefix(SMALL_MARK))
            return "read"
        ds = plr.read(files, site, weather=weather, **options)
    except plr.PLRError:
        return "refused"
    assert ds.indexes["time"].is_monotonic_increasing and ds.indexes["time"].is_unique
    assert not any(np.isinf(variable).any() for variable in ds.data_vars.values())
    assert ds.sizes["time"] < 2 or checked(ds, needs=None).sizes == ds.sizes
    assert str(plr.reading_of(ds))
    return "read"


def main(minutes: float, first_seed: int, samples: list[bytes]) -> None:
    warnings.simplefilter("error")
    outcomes, seed, end = Counter[str](), first_seed, time.monotonic() + 60 * minutes
    while time.monotonic() < end:
        seed += 1
        rng = random.Random(seed)
        whole = [rng.choice(samples) if samples and rng.random() < 0.3 else made_up(rng) for _ in range(2)]
        files = [damaged(raw, rng) for raw in whole[: rng.choice((1, 1, 1, 2))]]
        if rng.random() < 0.2:
            files = [SMALL_MARK + damaged(rng.choice(SMALL_TABLES).encode(), rng)]
        try:
            outcomes[outcome(list(files), rng)] += 1
        except Exception as fault:
            ours = [
                frame for frame in traceback.extract_tb(fault.__traceback__) if "site-packages" not in frame.filename
            ]
            kind = f"{type(fault).__name__} at {Path(ours[-1].filename).name}:{ours[-1].lineno}"
            if kind not in outcomes:
                print(f"seed {seed}: {kind}: {str(fault)[:150]}", flush=True)
                Path(f"fuzz_{seed}.txt").write_bytes(b"\n\n=====\n".join(files))
            outcomes[kind] += 1
    print(dict(outcomes))


if __name__ == "__main__":
    main(
        float(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0, [Path(name).read_bytes() for name in sys.argv[3:]]
    )
