"""The comparison of a fleet's systems with their neighbours, and what it changes in the fleet's own rows."""

import json
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.core.errors import PLRError
from plr_notebook.fleet.neighbours.comparison import ON_THE_SKY

RELATIVE = ["relative", "relative_low", "relative_high"]
_OF_THE_RATE = ["plr", "low", "high", "verdict", "cautions"]
_OF_THE_FAULTS = ["findings", "attention", "steps_percent"]
_MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Neighbours:
    rows: pd.DataFrame = field(repr=False)  # for each system, as its region returned it
    recipe: str  # the one that it was made for
    sets_rates: bool  # a recipe without an audit is a published method, and keeps its own rates
    computed: int  # regions that this run worked on

    @property
    def compared(self) -> pd.DataFrame:
        return self.rows[self.rows["neighbour_weights"].notna()]

    def applied(self, alone: pd.DataFrame) -> pd.DataFrame:
        """The systems' rows, by name, with what the neighbours know better."""
        rows = alone.copy()
        rated = self.rows.loc[self.rows["plr"].notna() & self.sets_rates, _OF_THE_RATE]
        seen = self.rows.loc[self.rows["findings"].notna(), _OF_THE_FAULTS if self.sets_rates else _OF_THE_FAULTS[:2]]
        for better in (rated, seen):
            rows.loc[better.index, better.columns] = better
        return rows

    def columns(self, alone: pd.DataFrame) -> pd.DataFrame:
        """What the fleet's table gains."""
        rows = self.rows.reindex(alone.index)
        counts = rows["neighbour_weights"].fillna("{}").map(lambda text: len(json.loads(text)))
        return rows[RELATIVE].assign(
            plr_alone=alone["plr"],
            neighbours=counts,
            region=rows["region"].where(counts > 0).astype("Int32"),
            rests_on=rows["anchor"].where(rows["anchor"].notna() & self.sets_rates, ""),
            neighbour_note=rows["note"].fillna(""),
        )

    @property
    def regions(self) -> pd.DataFrame:
        """For each region: its `systems`, their `common` rate and its standard error [%/year], and its `anchor`."""
        by_region = self.compared.groupby(self.compared["region"].astype(int))
        return by_region[["common", "common_error", "anchor"]].first().assign(systems=by_region.size())

    def shared_errors(self, names: pd.Index) -> tuple[pd.Series, pd.Series]:
        """The standard error [%/year] that each system shares with its area, and that area; blank for one alone."""
        rows = self.rows.reindex(names)
        return (rows["common_error"] * self.sets_rates).fillna(0), rows["area"].where(rows["common_error"].notna())

    @property
    def notes(self) -> list[str]:
        compared, notes = self.compared, self.rows["note"][self.rows["note"] != ""]
        count = compared["region"].nunique()
        lines = [
            f"{len(compared):,} of {len(self.rows):,} systems are compared with their neighbours, "
            f"in {count:,} region{'s' * (count != 1)}."
        ]
        if not self.sets_rates:
            lines.append(f"The recipe {self.recipe} has no audit, so it keeps its own rates beside the relative ones.")
        elif on_sky := int((compared["anchor"] == ON_THE_SKY).sum()):
            lines.append(
                f"For {on_sky:,} of them, the rate that the region has in common rests on the clear sky. Neighbours "
                "cannot remove an error that they share, so those intervals and that of the median include it. "
                "One sound sensor or satellite series in a region would narrow them all."
            )
        # What the user can put right comes first.
        odd = notes[notes.str.contains("seems")]
        shown = pd.concat([odd, notes.drop(odd.index)[self.rows["region"].notna()]])
        lines += [f"{name}: {text}" for name, text in shown.head(_MOST_NAMED).items()]
        more = len(shown) - _MOST_NAMED
        return lines + [f"The table's neighbour_note has such remarks on {more:,} more systems."] * (more > 0)

    def series(self, name: str) -> xr.Dataset:
        row = self.rows.loc[name]
        if not isinstance(row["first_day"], str):
            raise PLRError(f"{name} has no series against neighbours. {row['note']}".strip())
        weights = json.loads(row["neighbour_weights"])
        words = {
            "ratio": "energy over that of the neighbours, season removed",
            "fitted": "its level, steps and dirt",
        }
        variables = {
            column: ("time", np.asarray(row[column], float), {"units": "1", "long_name": text})
            for column, text in words.items()
        }
        share = {"units": "1", "long_name": "share in the reference, if all run and are equally steady"}
        days = pd.date_range(row["first_day"], periods=len(row["ratio"]), unit="ns")
        return xr.Dataset(
            variables | {"weight": ("neighbour", list(weights.values()), share)},
            {"time": days.to_numpy(), "neighbour": list(weights), "system": name},
        )
