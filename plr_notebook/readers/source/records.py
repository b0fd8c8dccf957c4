"""Replies and logger files that hold records without a header, rewritten as CSV with one."""

import re

from plr_notebook.readers.source.solar_log import history_as_csv, is_history

_PVOUTPUT_STATUS = re.compile(rb"\s*\d{8},\d\d:\d\d,[^;\n]*(;\s*\d{8},\d\d:\d\d,[^;\n]*){2}")
_PVOUTPUT_STATUS_HEADER = (
    b"Date,Time,Energy Generation,Energy Efficiency,Instantaneous Power,Average Power,Normalised Output,"
    b"Energy Consumption,Power Consumption,Temperature,Voltage"
)
# Date, energy generated, efficiency, energy exported, energy used, peak power, peak time, and more.
_PVOUTPUT_DAY = re.compile(rb"\s*(\d{8}),(\d+|NaN),(?:[\d.]+|NaN)(?:,\d+|,NaN){3},(?:\d\d:\d\d|NaN),")


def with_header(data: bytes) -> bytes:
    """PVOutput's replies and Solar-Log's history as a table; any other text as it is."""
    head = data[:2000]
    if _PVOUTPUT_STATUS.match(head):
        return _PVOUTPUT_STATUS_HEADER + b"\n" + data.strip().replace(b";", b"\n")
    if _PVOUTPUT_DAY.match(head):
        days = filter(None, map(_PVOUTPUT_DAY.match, re.split(rb"[;\n]", data)))
        return b"\n".join([b"Date,Energy generated (Wh)", *(b",".join(day.groups()) for day in days)])
    return history_as_csv(data) if is_history(data) else data
