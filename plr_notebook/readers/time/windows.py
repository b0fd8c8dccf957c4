"""InfluxDB's Flux stamps an aggregate at the end of its window, unless the query says `timeSrc: "_start"`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from plr_notebook.readers.table import Table
from plr_notebook.readers.time.cadence import MINUTE, MONTH, main_step
from plr_notebook.readers.time.stamps import NAT, Stamps, from_text, from_typed


def with_flux_label(stamps: Stamps, table: Table) -> Stamps:
    """Flux's stamps with their label. The last window is cut short at the query's `_stop`, and is made whole."""
    if [column.name for column in stamps.columns] != ["_time"]:
        return stamps
    start, stop = (_range_edge(table, name, len(stamps.wall)) for name in ("_start", "_stop"))
    known = stamps.wall != NAT
    inner = np.unique(stamps.wall[known & (stamps.wall != stop)])
    if len(inner) < 2 or (known & (stamps.wall == start)).any():  # no window ends where the query starts
        return stamps
    if (inner % MINUTE).any():  # points as they were written, not windows
        return stamps
    step = main_step(inner)
    whole = (pd.Timestamp(inner[-1]) + pd.DateOffset(months=1)).value if step == MONTH else inner[-1] + step
    if step == MONTH and pd.Timestamp(inner[-1]).is_month_end:  # local midnights east of Greenwich
        whole = (pd.Timestamp(inner[-1]) + pd.offsets.MonthEnd()).value
    cut_short = known & (stamps.wall == stop) & (stamps.wall > inner[-1]) & (stamps.wall < whole)
    how = "; ".join(filter(None, [stamps.how, "Flux's windows"]))
    return replace(stamps, wall=np.where(cut_short, whole, stamps.wall), label="end", how=how)


def _range_edge(table: Table, name: str, rows: int) -> np.ndarray:
    column = next((column for column in table.columns if column.name == name), None)
    if column is None or not (column.is_text or str(column.cells.type).startswith("timestamp")):
        return np.full(rows, NAT)
    return (from_text(column, table, None, None) if column.is_text else from_typed(column.cells)).wall
