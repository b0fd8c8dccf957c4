"""What a plant adds to the saved run of its whole."""

import json
from typing import TYPE_CHECKING, Any

import pandas as pd

from plr_notebook.analysis.saving import Contents

if TYPE_CHECKING:
    from plr_notebook.plant.result import PlantResult

FORMAT_VERSION = 2
DATES = ("first_day", "last_day")


def stored_inverters(plant: "PlantResult") -> Contents:
    table = plant.table.astype(dict.fromkeys(DATES, "M8[ns]"))
    stored = {
        "format_version": FORMAT_VERSION,
        "table": {name: [_plain(cell) for cell in column] for name, column in table.items()},
        "findings": [item.to_dict() for item in plant.own_findings],
        "notes": plant.notes,
        "audit": [step.to_dict() for step in plant.recipe.active("audit")],
    }
    # In a plant that was opened from version 1, the whole holds a computed series and not the plant's data.
    groups = {} if plant.data is plant.whole.data else {"plant_data": plant.data}
    return groups | {"plant_ratios": plant.ratios}, {"plant": json.dumps(stored)}


def _plain(cell: Any) -> Any:
    return None if pd.isna(cell) else cell.isoformat() if isinstance(cell, pd.Timestamp) else cell
