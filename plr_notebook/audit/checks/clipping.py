"""Clipping at the inverter's limit, and curtailment below it."""

import numpy as np

from plr_notebook.audit.checks.base import Check
from plr_notebook.audit.checks.operation import SetPointCheck
from plr_notebook.audit.event import Event
from plr_notebook.audit.near_limit import AT_LIMIT, held_flat
from plr_notebook.audit.periods import RowRange, evidence, finding, mask_of, periods
from plr_notebook.audit.record import Record
from plr_notebook.core.dataset import Floats, Mask, has, site_of, values
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import group_max, group_quantile, group_sum, ratio, rolling_quantile
from plr_notebook.core.settings import setting
from plr_notebook.filters.plateaus import daily_plateaus, fixed_limit


class ClippingCheck(Check):
    kinds = ("clipping", "curtailment")

    fewest_days: int = setting(5, "Fewer flat tops may be the weather's.", unit="days")
    least_share: float = setting(0.3, "Less at a limit is a few days that happen to match.", unit="% of energy")
    shortfall: float = setting(0.88, "Heat alone leaves more of the usual ratio at the peak.", unit="fraction")
    plain_share: float = setting(1.5, "Less at a limit must also fall short of the light.", unit="% of energy")
    below_top: float = setting(0.95, "A plateau below this is curtailment, not clipping.", unit="of the top limit")

    def claims(self, event: Event) -> bool:
        return not SetPointCheck().claims(event)

    def detect(self, record: Record) -> list[Finding]:
        if not record.timeline.is_subdaily:
            return []
        ds, stated_kw = record.ds, site_of(record.ds).ac_limit_kw
        peak, plateau = group_max(record.codes, values(ds, "power"), record.size), daily_plateaus(ds)
        highest = np.nanquantile(peak, 0.98) if (peak > 0).any() else np.inf
        top = fixed_limit(ds)
        if top is None and stated_kw and AT_LIMIT <= highest / (1000 * stated_kw) < 1.02:
            top = 1000 * stated_kw
        held = held_flat(ds)
        notch = group_max(record.codes[held], values(ds, "power")[held], record.size)
        plateau = np.fmin(plateau, np.where(notch < self.below_top * (top or highest), notch, np.nan))
        curtailed = plateau < self.below_top * (top or highest)
        if top is None and np.sum(plateau[~curtailed] > 0) >= 2 * self.fewest_days:
            top = float(np.nanmedian(plateau[~curtailed]))
        if np.sum(curtailed & ~record.under_set_point) >= self.fewest_days and has(ds, "poa_global"):
            curtailed |= self._held_briefly(record, peak) & (peak < self.below_top * (top or highest))
            plateau = np.where(curtailed, np.fmin(plateau, peak), plateau)
        found = self._findings(
            record, "curtailment", np.where(curtailed & ~record.under_set_point, plateau, np.nan), peak
        )
        return self._findings(record, "clipping", np.where(curtailed, np.nan, top or np.nan), peak) + found

    def _held_briefly(self, record: Record, peak: Floats) -> Mask:
        """Days with too short a plateau to tell by its shape: only their peak falls short of the light."""
        power, poa, codes = values(record.ds, "power"), values(record.ds, "poa_global"), record.codes
        on_top, bright = power >= 0.99 * peak[codes], (poa > 200) & (power > 0)
        gain = ratio(power, poa)
        at_top = -group_max(codes[on_top & bright], -gain[on_top & bright], record.size)
        free = group_quantile(codes[bright & ~on_top], gain[bright & ~on_top], record.size, 0.75)
        usual = rolling_quantile(free, 31)
        is_flat = np.bincount(codes[on_top & bright], minlength=record.size) >= 2
        return np.asarray(
            (at_top < self.shortfall * usual)
            & (is_flat | (free > self.shortfall * usual))
            & (at_top < 0.95 * np.nan_to_num(free, nan=np.inf))
        )

    def _falls_short(self, record: Record, at_limit: Mask) -> bool:
        """Whether the light would have given more. A tracker's clear day is flat without any limit."""
        if not has(record.ds, "poa_global"):
            return True
        power, poa, (month, months) = (
            values(record.ds, "power"),
            values(record.ds, "poa_global"),
            record.timeline.periods("month"),
        )
        free, held = (np.flatnonzero((poa > 200) & (power > 0) & each) for each in (~at_limit, at_limit))
        usual = group_quantile(month[free], power[free] / poa[free], len(months))
        share = power[held] / poa[held] / usual[month[held]]
        return not np.isfinite(share).any() or bool(np.nanquantile(share, 0.3) < self.shortfall)

    def _findings(self, record: Record, kind: str, limit: Floats, peak: Floats) -> list[Finding]:
        """`limit` is each day's [W], or NaN."""
        power = values(record.ds, "power")
        at_limit = power >= AT_LIMIT * limit[record.codes]
        energy = group_sum(record.codes[at_limit], power[at_limit], record.size)
        spans: list[RowRange] = [(0, record.size)] if kind == "clipping" else periods(energy > 0, bridge=45, most=4)
        found = []
        for rows in spans:
            days, share = energy[slice(*rows)] > 0, 100 * energy[slice(*rows)].sum() / power[power > 0].sum()
            if days.sum() < self.fewest_days or share < self.least_share:
                continue
            if (
                kind == "curtailment"
                and share < self.plain_share
                and not self._falls_short(record, at_limit & mask_of([rows], record.size)[record.codes])
            ):
                continue
            low, high = (f"{level / 1000:.4g}" for level in np.quantile(limit[slice(*rows)][days], [0.1, 0.9]))
            message = (
                f"Power {'clips' if kind == 'clipping' else 'is held'} at "
                f"{high if float(low) > 0.97 * float(high) else f'{low} to {high}'} kW on "
                f"{days.sum():,} days {{when}}; "
                f"{share:.1f} % of all energy is at that limit."
            )
            shown = evidence(record.timeline, "Daily peak power [kW]", peak / 1000, limit / 1000)
            repair = {"limit_kw": np.nanmax(limit) / 1000} if kind == "clipping" else {"days": energy > 0}
            found.append(finding(kind, record.timeline, rows, share, message, shown, **repair))
        return found
