"""Solar-Log's history files: a stamp, then a block of fields for each device, which may be no inverter."""

import csv
import re
from dataclasses import replace
from itertools import zip_longest

import numpy as np
import pandas as pd

from plr_notebook.readers.reading import ReadingLog, listed
from plr_notebook.readers.table import Column, Table
from plr_notebook.readers.table.numbers import numbers_of

SETTINGS = "base_vars.js"

# A block's first field is power in `m`, and energy in the others. A sensor has its irradiance or irradiation there.
_RECORD = re.compile(rb'^\s*(m|da|dal|mo|ye)\[\w+\+\+\] ?= ?"([\d.: ]+)\|([^"\n]*)"', re.MULTILINE)
_DEVICE = re.compile(r"^\s*WRInfo\[(\d{1,4})\](\[11\])? *= *(?:new Array\((.*)\)|(\d+))", re.MULTILINE)
_COLUMN = re.compile(r"(Inverter|Sensor|Meter) (\d+) (AC power \(W\)|yield \(Wh\))")
_KINDS = {"0": "Inverter", "1": "Sensor"}  # 2 is a meter, and so is whatever else makes no power of its own
_TIME = "Date (dd.mm.yy)"
_FEWEST_DAYS = 30


def is_history(data: bytes) -> bool:
    return bool(_RECORD.search(data[:2000]))


def history_as_csv(data: bytes) -> bytes:
    """The first field of each block, headed by the kind of device that the block's shape shows."""
    records = _RECORD.findall(data)
    kind = records[0][0]
    rows = [(stamp, blocks.split(b"|")) for each, stamp, blocks in records if each == kind]
    width = max(len(blocks) for _, blocks in rows)
    kinds = _by_shape([blocks for _, blocks in rows if len(blocks) == width]) if kind == b"m" else ["Inverter"] * width
    quantity = "AC power (W)" if kind == b"m" else "yield (Wh)"
    header = ";".join([_TIME, *(f"{each} {number} {quantity}" for number, each in enumerate(kinds, 1))])
    lines = (
        b";".join([stamp, *(block.partition(b";")[0] for block in blocks), *[b""] * (width - len(blocks))])
        for stamp, blocks in rows
    )
    return b"\n".join([header.encode(), *lines])


def _by_shape(rows: list[list[bytes]]) -> list[str]:
    """An inverter logs its DC side and the day's yield too. A meter has no DC side, and a sensor counts no yield."""
    step = len(rows) // 2000 + 1
    fields = [_numbers(blocks[::step]) for blocks in zip(*rows, strict=True)]
    counting = [any(map(_is_a_sum, each.T[1:])) for each in fields]
    if not any(counts and each.shape[1] > 2 for counts, each in zip(counting, fields, strict=True)):
        return ["Inverter"] * len(fields)
    return [
        "Meter" if each.shape[1] <= 2 else "Sensor" if not counts and _is_a_sensor(each) else "Inverter"
        for counts, each in zip(counting, fields, strict=True)
    ]


def _numbers(blocks: tuple[bytes, ...]) -> np.ndarray:
    """A row for each block, and a column for each field."""
    fields = zip_longest(*(block.decode(errors="replace").split(";")[:50] for block in blocks))
    numbers = np.column_stack([pd.to_numeric(pd.Series(field), errors="coerce").astype(float) for field in fields])
    return np.where(np.abs(numbers) < 1e15, numbers, np.nan)


def _is_a_sum(field: np.ndarray) -> bool:
    change = np.diff(field)
    fewer, more = sorted((np.count_nonzero(change > 0), np.count_nonzero(change < 0)))
    return bool(more > 10 and fewer <= more / 10)


def _is_a_sensor(fields: np.ndarray) -> bool:
    """Irradiance, then temperatures and wind."""
    return bool(0 < np.fmax.reduce(fields[:, 0]) < 1600 and np.fmax.reduce(fields[:, 1:], axis=None) < 150)


def devices_in(text: bytes) -> dict[int, str]:
    """Each device's number from 1 and its kind, if this is the logger's base_vars.js."""
    devices = {}
    for index, alone, fields, code in _DEVICE.findall(text[:500_000].decode(errors="replace")):
        listed_fields = next(csv.reader([fields.replace("\r", "")[:2000]], skipinitialspace=True), [])
        code = code if alone else listed_fields[11].strip() if len(listed_fields) > 11 else "0"
        devices[int(index) + 1] = _KINDS.get(code if code.isdigit() else "0", "Meter")
    return devices


def with_devices(table: Table, devices: dict[int, str], log: ReadingLog) -> Table:
    """A table of history with only its inverters as production, and its sensors as irradiance. Others pass."""
    found = {column: match for column in table.columns if (match := _COLUMN.fullmatch(column.name))}
    if table.names[0] != _TIME or not found:
        return table
    kinds = {column: devices.get(int(match[2]), match[1]) for column, match in found.items()}
    if not devices and len(found) > 1:
        kinds |= dict.fromkeys(_unlike_the_sun(table, [column for column in found if "yield" in column.name]), "Meter")
        log.note(f"Without {SETTINGS}, inverters are told from sensors and meters by their values. Pass that file too.")
    has_inverters = "Inverter" in kinds.values()
    meters = [f"device {found[column][2]}" for column, kind in kinds.items() if kind == "Meter" and has_inverters]
    if meters:
        log.note(f"Of the Solar-Log's devices, {listed(meters)} is taken for a meter, and not added to the inverters.")
    columns = [column for column in table.columns if column not in found]
    for column, kind in kinds.items():
        _, number, quantity = found[column].groups()
        if kind == "Sensor":
            quantity = "POA irradiance (W/m2)" if "power" in quantity else "POA irradiation (Wh/m2)"
        if kind != "Meter" or not has_inverters:
            columns.append(replace(column, name=f"{kind} {number} {quantity}"))
    return replace(table, columns=columns)


def _unlike_the_sun(table: Table, columns: list[Column]) -> list[Column]:
    """Daily yields rise and fall together with the weather, and far more from day to day than consumption does."""
    if len(columns) < 2 or table.rows < _FEWEST_DAYS:
        return []
    days = pd.DataFrame({at: numbers_of(column, table).values for at, column in enumerate(columns)})
    changes = np.log(days.where(days > 0)).diff()
    alike = changes.corr(min_periods=_FEWEST_DAYS - 5)
    leader = max(changes, key=lambda at: ((alike[at] > 0.5).sum(), np.nan_to_num(changes[at].abs().mean())))
    return [column for at, column in enumerate(columns) if alike[leader][at] < 0.3]
