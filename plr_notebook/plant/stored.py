"""What a plant adds to the saved run of its whole."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from plr_notebook.analysis.recipe import Recipe
from plr_notebook.core.finding import Finding

FORMAT_VERSION = 2
DATES = ("first_day", "last_day")


def plant_json(table: pd.DataFrame, findings: Iterable[Finding], notes: Sequence[str], recipe: Recipe) -> str:
    table = table.astype(dict.fromkeys(DATES, "M8[ns]"))
    stored = {
        "format_version": FORMAT_VERSION,
        "table": {name: [_plain(cell) for cell in column] for name, column in table.items()},
        "findings": [item.to_dict() for item in findings],
        "notes": notes,
        "audit": [step.to_dict() for step in recipe.active("audit")],
    }
    return json.dumps(stored)


def _plain(cell: Any) -> Any:
    return None if pd.isna(cell) else cell.isoformat() if isinstance(cell, pd.Timestamp) else cell
