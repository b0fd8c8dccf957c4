"""Apply filters in turn, and account for what each one removes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from plr_notebook.core.dataset import Mask, kept, values
from plr_notebook.core.errors import NotApplicableError, PLRError
from plr_notebook.core.step import Step
from plr_notebook.core.timeline import timeline_of
from plr_notebook.quality.imputation import without_imputed

KEPT = -1
NO_DATA = -2
KEPT_EARLIER = "kept_earlier"  # the `kept` of data that were filtered before this run; an audit writes its own


@dataclass(frozen=True)
class LedgerEntry:
    step: str
    settings: str
    samples: int
    energy_kwh: float
    note: str = ""


@dataclass(frozen=True, eq=False)
class Selection:
    """The samples of `ds` that are still kept, and who removed the others."""

    ds: xr.Dataset
    removed_by: NDArray[np.int16]  # for each sample, its position in `entries`, or KEPT or NO_DATA
    entries: tuple[LedgerEntry, ...] = ()

    @classmethod
    def of(cls, ds: xr.Dataset) -> "Selection":
        """Every sample with power, less those that earlier steps or an audit set aside, or a model filled in."""
        selection = cls(ds, np.where(np.isfinite(values(ds, "power")), KEPT, NO_DATA).astype(np.int16))
        if KEPT_EARLIER in ds.variables:
            selection = selection._keeping(ds.variables[KEPT_EARLIER].values == 1, "earlier steps", "")
        if "kept" in ds.variables:
            selection = selection._keeping(kept(ds), "audit", "faults and transient losses")
        if "power_imputed" in ds.variables:
            selection = selection._keeping(~ds.variables["power_imputed"].values.astype(bool), "imputed", "power")
        return selection

    @property
    def mask(self) -> Mask:
        return np.asarray(self.removed_by == KEPT)

    @property
    def dataset(self) -> xr.Dataset:
        """The dataset with `kept` marked, as filters and metrics take it.

        A value from a model knows nothing of the loss. It would flatten the trend and narrow the interval,
        so it looks missing again here.
        """
        return without_imputed(self.ds).assign(kept=("time", self.mask))

    @cached_property
    def energy_share(self) -> float:
        """The fraction of the logged energy that is kept."""
        return self._energy_kwh(self.mask) / (self._energy_kwh(self.removed_by != NO_DATA) or np.inf)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each filter, in order, and a last one for what is kept."""
        rows = [*self.entries, LedgerEntry("kept", "", int(self.mask.sum()), self._energy_kwh(self.mask))]
        table = pd.DataFrame([vars(row) for row in rows])
        table.insert(4, "energy_percent", 100 * table["energy_kwh"] / (table["energy_kwh"].sum() or np.inf))
        return table

    def after(self, step: Step) -> "Selection":
        """The selection once `step` has run too."""
        settings = step.describe().removeprefix(step.name).strip().removeprefix("(").removesuffix(")")
        try:
            keep = np.asarray(step.apply(self.dataset))
        except NotApplicableError as reason:
            return self._keeping(self.mask, step.name, settings, f"Skipped. {reason}")
        if keep.dtype != bool or keep.shape != self.removed_by.shape:
            raise PLRError(f"The filter {step.name} must return one True or False for each time step.")
        narrowed = self._keeping(keep, step.name, settings)
        if not narrowed.mask.any():
            raise PLRError(
                f"The filter {step.describe()} removed all {self.mask.sum():,} samples that were left. "
                f"Widen or remove it, and check the units and the site's capacity: {self._ranges()}."
            )
        return narrowed

    def _keeping(self, keep: Mask, step: str, settings: str, note: str = "") -> Self:
        removed = self.mask & ~keep
        entry = LedgerEntry(step, settings, int(removed.sum()), self._energy_kwh(removed), note)
        removed_by = np.where(removed, np.int16(len(self.entries)), self.removed_by)
        return type(self)(self.ds, removed_by, (*self.entries, entry))

    def _energy_kwh(self, which: Mask) -> float:
        return float((np.maximum(values(self.ds, "power")[which], 0) * timeline_of(self.ds).hours[which]).sum() / 1000)

    def _ranges(self) -> str:
        left = {name: self.ds[name][self.mask] for name in ("power", "poa_global", "temp_module") if name in self.ds}
        return "; ".join(
            f"{name} there runs from {float(column.min()):.4g} to {float(column.max()):.4g} {column.attrs['units']}"
            for name, column in left.items()
            if column.notnull().any()
        )
