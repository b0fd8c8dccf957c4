"""The result for a plant: a row for each inverter, and the ordinary result of the whole."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.analysis.recipe import Recipe
from plr_notebook.analysis.result import Result
from plr_notebook.analysis.saving import save
from plr_notebook.analysis.verdict import Verdict
from plr_notebook.core.dataset import site_of, with_site
from plr_notebook.core.display import Reportable
from plr_notebook.core.errors import suggest
from plr_notebook.core.estimate import Estimate
from plr_notebook.core.files import PathLike
from plr_notebook.core.finding import Evidence, Finding
from plr_notebook.core.labelled import labelled, rate, text_coords, with_common_names
from plr_notebook.core.site import Inverter
from plr_notebook.core.timeline import DAY, timeline_of
from plr_notebook.losses.account import account_of, audited_of
from plr_notebook.plant.as_read import alone, with_blank_inverters
from plr_notebook.plant.attention import account_table, attention, attention_lines
from plr_notebook.plant.groups import group_rates
from plr_notebook.plant.monthly import monthly_ratios
from plr_notebook.plant.stored import plant_json

_RATES = ("relative", "voltage", "current")
UNITS = {
    **dict.fromkeys(
        ("plr", "low", "high", *(name + end for name in _RATES for end in ("", "_low", "_high"))), "%/year"
    ),
    **dict.fromkeys(("lost_kwh", "ageing_kwh", "steps_kwh", "outage_kwh"), "kWh/year"),
    **{"steps_percent": "%", "outage_days": "days", "share": "1", "capacity_kw": "kW"},
    **dict.fromkeys(("tilt", "azimuth"), "degree"),
}
_MOST_LINES = 12
_OF_INVERTERS = ("inverter_step", "inverter_outage", "silent_inverter")  # the inverters' own findings say it better


@dataclass(frozen=True, eq=False, repr=False)
class PlantResult(Reportable):
    """A plant's loss rate, and each inverter's against the typical one. Rates are in %/year; a loss is negative.

    Attributes
    ----------
    data : xarray.Dataset
        As it was given, with the table of inverters in its site.
    recipe : Recipe
        That of `whole`.
    whole : Result
        Of the plant as one system, as from `plr.analyze`.
    table : pandas.DataFrame
        A row for each inverter.
    ratios : xarray.Dataset
        Over inverter and day: `ratio` to the typical inverter, its `weight`, and its `fitted` line with the steps.
    own_findings : tuple[Finding, ...]
        What single inverters have alone; the channel names the inverter.
    notes : tuple[str, ...]
        What was assumed, modelled or left out.
    """

    data: xr.Dataset
    recipe: Recipe
    whole: Result
    table: pd.DataFrame
    ratios: xr.Dataset
    own_findings: tuple[Finding, ...]
    notes: tuple[str, ...] = ()

    @property
    def plr(self) -> float:
        """The rate of all inverters together, as from `plr.analyze`."""
        return self.whole.plr

    @property
    def interval(self) -> tuple[float, float]:
        """The rate's confidence interval [%/year]."""
        return self.whole.interval

    @property
    def level(self) -> float:
        """Confidence level of the intervals [-]."""
        return self.whole.level

    @property
    def verdict(self) -> Verdict:
        """How far to trust the absolute rates. The relative ones do not rest on the sensors."""
        return self.whole.verdict

    @property
    def cautions(self) -> tuple[str, ...]:
        """Each reason not to trust the rate, with what to do about it."""
        return self.whole.cautions

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Those that all inverters share, then their own."""
        shared = (item for item in self.whole.findings if len(self.table) == 1 or item.kind not in _OF_INVERTERS)
        return (*shared, *self.own_findings)

    @cached_property
    def results(self) -> Mapping[str, "InverterResult"]:
        """Each inverter's result by its name."""
        return _Results({name: InverterResult(self, name) for name in self.table.index})

    @cached_property
    def account(self) -> xr.Dataset:
        """Over inverter and day: `delivered_kwh` as logged, `expected_kwh`, `lost_kwh` to outages, and the `state`.

        A state is "running", "down", "reduced", "not reporting" or "not in service". `level` is what sudden steps have
        left of the inverter's best level, and `metered_kwh` is the plant's energy.
        """
        return account_table(account_of(self), (audited_of(self) or self.whole).findings, self.own_findings)

    @property
    def attention(self) -> pd.DataFrame:
        """What is wrong at the record's end, the costliest first, whatever the rate's verdict.

        The columns are `inverter`, `kind`, `since`, `shortfall` [%] and `kwh_per_year`. A kind is "down", "not
        reporting", "reduced" or "ageing faster". What all inverters share has one row, for the "whole plant".
        """
        return attention(self.account, self.table)

    @property
    def states(self) -> pd.Series:
        """Each inverter's state at the record's end."""
        last = self.account["state"].isel(time=-1).to_series()
        return last.reindex(self.table.index, fill_value="not in service").rename("state")

    @property
    def ranking(self) -> pd.DataFrame:
        """The table, with the inverter that ages fastest first."""
        return self.table.sort_values("relative", kind="stable")

    @property
    def groups(self) -> pd.DataFrame:
        """The mean rate of each module type and group, and its `difference` from the others, with intervals."""
        return group_rates(self.table, self.whole.fit.estimate)

    @property
    def monthly(self) -> pd.DataFrame:
        """Each inverter's median ratio to the typical one by month [% from its level at the start]; −100 if down."""
        return monthly_ratios(self.ratios, self.own_findings)

    def to_xarray(self) -> xr.Dataset:
        """The table and the daily ratios, with units."""
        rows = labelled(self.table, UNITS).assign_coords(inverter=self.ratios["inverter"])
        ds = rows.merge(self.ratios).merge(rate(self.whole.fit.estimate, "plant_plr"))
        ds = ds.assign_coords(text_coords(name=self.whole.site.name or "", verdict=self.verdict))
        return with_common_names(ds.assign_attrs(plr=self.plr, interval=list(self.interval), level=self.level))

    def save(self, path: PathLike) -> Path:
        """Write data, recipe and results to one NetCDF file, which `plr.load` opens."""
        # In a plant that was opened from version 1, the whole holds a computed series and not the plant's data.
        groups = {} if self.data is self.whole.data else {"plant_data": self.data}
        stored = plant_json(self.table, self.own_findings, self.notes, self.recipe)
        return save(self.whole, path, (groups | {"plant_ratios": self.ratios}, {"plant": stored}))

    def to_dict(self) -> dict[str, Any]:
        """The headline facts, as values that JSON can hold."""
        tables = {"attention": self.attention.set_index("inverter"), "inverters": self.table, "groups": self.groups}
        rows = {
            name: json.loads(table.reset_index().to_json(orient="records", date_format="iso", double_precision=15))
            for name, table in tables.items()
        }
        findings = [item.to_dict() for item in self.findings]
        return self.whole.to_dict() | rows | {"findings": findings, "notes": [*self.notes, *self.whole.notes]}

    def __repr__(self) -> str:
        name, count, ranking = self.whole.site.name or "Plant", len(self.table), self.ranking
        lines = [f"{name}, {count} inverter{'s' * (count != 1)}: {self.whole.fit.estimate}"]
        lines += [f"Verdict: {self.verdict}.", *(f"Caution: {text}" for text in self.cautions)]
        wrong = attention_lines(self.attention, _MOST_LINES)
        lines += ["Needs attention:", *(f"  {line}" for line in wrong)] if wrong else ["Nothing needs attention."]
        lines += ["Inverters:"]
        shown = ranking[ranking["outlier"] | (ranking["reason"] != "") | (np.arange(count) < _MOST_LINES)]
        lines += [f"  {self.results[each].headline}" for each in shown.index[: 3 * _MOST_LINES]]
        lines += [f"The table has all {count}."] * (min(len(shown), 3 * _MOST_LINES) < count)
        lines += self._group_lines()
        for findings in (self.own_findings, self.findings[: len(self.findings) - len(self.own_findings)]):
            lines += [f"Finding ({item.kind}): {item.message}" for item in findings[:_MOST_LINES]]
            lines += [f"The report lists {len(findings) - _MOST_LINES} more."] * (len(findings) > _MOST_LINES)
        return "\n".join(lines + [f"Note: {note}" for note in self.notes])

    def _group_lines(self) -> list[str]:
        lines, groups = [], self.groups.head(_MOST_LINES)
        for (by, name), row in zip(groups.index, groups.itertuples(), strict=True):
            apart = Estimate(row.difference, (row.difference_low, row.difference_high), self.level)
            line = f"{by.capitalize()} {name}, {row.inverters} rated: {row.plr:+.2f} %/year"
            lines.append(line + (f"; against the rest {apart}" if pd.notna(row.difference_low) else ""))
        return lines


class _Results(dict[str, "InverterResult"]):
    def __missing__(self, name: str) -> "InverterResult":
        raise KeyError(f"There is no inverter {name!r}. {suggest(name, list(self)[:2000])}"[:300])


@dataclass(frozen=True, eq=False, repr=False)
class InverterResult(Reportable):
    """One inverter of a plant. Its rates are NaN if it has too little data, and `reason` then says why.

    Attributes
    ----------
    plant : PlantResult
        The plant's result.
    name : str
        Of the inverter.
    """

    plant: PlantResult
    name: str

    @property
    def plr(self) -> float:
        """The plant's rate plus this inverter's difference from it [%/year]."""
        return float(self._row["plr"])

    @property
    def interval(self) -> tuple[float, float]:
        """The rate's confidence interval [%/year]."""
        return float(self._row["low"]), float(self._row["high"])

    @property
    def level(self) -> float:
        """Confidence level of the intervals [-]."""
        return self.plant.level

    @property
    def relative(self) -> Estimate:
        """Its rate less that of the typical inverter."""
        value, low, high = (float(self._row[f"relative{end}"]) for end in ("", "_low", "_high"))
        return Estimate(value, (low, high), self.level)

    @property
    def outlier(self) -> bool:
        """Whether it differs from the typical inverter by more than chance explains."""
        return bool(self._row["outlier"])

    @property
    def reason(self) -> str:
        """Why it has no rate; otherwise empty."""
        return str(self._row["reason"])

    @property
    def verdict(self) -> Verdict:
        """How far to trust the rate: "reliable", "doubtful" or "unreliable"."""
        return "unreliable" if self.reason else self.plant.verdict

    @property
    def cautions(self) -> tuple[str, ...]:
        """Each reason not to trust the rate, with what to do about it."""
        return (self.reason,) if self.reason else self.plant.cautions

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, modelled or left out."""
        return self.plant.notes

    @property
    def series(self) -> xr.DataArray:
        """Its daily ratio to the typical inverter, without the season; 1 is its level at the start."""
        return self.plant.ratios["ratio"].sel(inverter=self.name)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What it has alone. What it shares is in the plant's `whole`; a lone inverter has that here."""
        if len(self.plant.table) == 1:
            return self.plant.findings
        own = self.plant.ratios[["ratio", "fitted"]].sel(inverter=self.name, drop=True).rename(ratio="observed")
        shown = Evidence(100 * own.to_dataframe(), "Against the typical inverter [%]")
        return tuple(replace(item, evidence=shown) for item in self.plant.own_findings if item.channel == self.name)

    def to_xarray(self) -> xr.Dataset:
        """Its row of the plant's table and its daily ratios, with units."""
        return self.plant.to_xarray().sel(inverter=self.name).assign_attrs(plr=self.plr, interval=list(self.interval))

    @property
    def data(self) -> xr.Dataset:
        """This inverter and the weather while it was in service, for `plr.analyze` and the other studies."""
        ds, row = with_blank_inverters(self.plant.data), self._row
        if len(self.plant.table) == 1:
            return ds
        site, power = site_of(ds), ds["inverter_power"].isel(inverter=self.plant.table.index.get_loc(self.name))
        sizes = {name: getattr(site, name) for name in ("capacity_kw", "ac_limit_kw")}
        facts = {name: kw * row["share"] if kw and row["share"] > 0 else None for name, kw in sizes.items()}
        facts |= {
            name: row[name] for name in Inverter.model_fields if name in row and row[name] != "" and pd.notna(row[name])
        }
        facts |= {"technology": facts.pop("module")} if "module" in facts else {}
        facts = {name: value for name, value in facts.items() if name not in ("group", "warranty")}
        own = with_site(alone(ds, power.to_numpy().copy()), site.replace(name=self.name, inverters={}, **facts))
        in_service = timeline_of(ds).between(row["first_day"], row["last_day"] + DAY)
        return own.isel(time=in_service) if in_service.any() else own

    @property
    def headline(self) -> str:
        """The answer in one sentence."""
        if self.reason:
            return f"{self.name}: no rate. {self.reason}"
        own = Estimate(self.plr, self.interval, self.level)
        if np.isnan(self.relative.plr):
            return f"{self.name}: {own}"
        flag = "; an outlier" * self.outlier
        return f"{self.name}: {self.plr:+.2f} %/year; against the typical inverter {self.relative}{flag}{self._span}"

    @property
    def _span(self) -> str:
        """Its days in service, if it starts well after the plant or ends well before."""
        table, first, last = self.plant.table, self._row["first_day"], self._row["last_day"]
        is_partial = max(first - table["first_day"].min(), table["last_day"].max() - last) > 31 * DAY
        return f"; output from {first:%Y-%m-%d} to {last:%Y-%m-%d}" if is_partial else ""

    @cached_property
    def _row(self) -> pd.Series:
        return self.plant.table.loc[self.name]

    def __repr__(self) -> str:
        return "\n".join([self.headline, *(f"Finding ({item.kind}): {item}" for item in self.findings)])
