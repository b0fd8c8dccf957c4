"""Rates by module type and by group."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from plr_notebook.audit.relative.rates import standard_errors
from plr_notebook.core.estimate import Estimate

LABELS = ("module", "group")
_COLUMNS = [
    "by",
    "name",
    "inverters",
    "plr",
    "low",
    "high",
    "relative",
    "difference",
    "difference_low",
    "difference_high",
]


def group_rates(table: pd.DataFrame, plant: Estimate) -> pd.DataFrame:
    """Each group's mean rate, and its `difference` from the inverters of all other groups [%/year].

    The interval rests on how far inverters of one group differ, and never on less than their own errors.
    """
    rows = []
    for by in (label for label in LABELS if label in table):
        rated = table[table["relative"].notna() & (table[by] != "")]
        groups = rated.groupby(by, sort=False)["relative"]
        freedom = len(rated) - groups.ngroups
        own = standard_errors((rated["relative_high"] - rated["relative"]).to_numpy(), plant.level)
        within = ((rated["relative"] - groups.transform("mean")) ** 2).sum() / freedom if freedom else np.nan
        reach = stdtrit(freedom, (1 + plant.level) / 2) * np.sqrt(np.maximum(within, np.mean(own**2) if freedom else 0))
        for name, members in groups:
            rest, plr = rated["relative"].drop(members.index), rated.loc[members.index, "plr"].mean()
            below, above = (
                np.hypot(edge - plant.plr, np.nan_to_num(reach) / len(members) ** 0.5) for edge in plant.interval
            )
            difference, width = members.mean() - rest.mean(), reach * np.sqrt(1 / len(members) + 1 / max(len(rest), 1))
            rates = (plr, plr - below, plr + above, members.mean(), difference, difference - width, difference + width)
            rows.append((by, name, len(members), *rates))
    return pd.DataFrame(rows, columns=_COLUMNS).set_index(["by", "name"])
