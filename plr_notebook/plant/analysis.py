"""`plr.analyze_plant`: the inverters against each other, and the whole against the weather."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.analysis.recipe import Recipe, RecipeLike
from plr_notebook.analysis.result import Result
from plr_notebook.analysis.runner import analyze
from plr_notebook.audit.inverters.readings import names_in
from plr_notebook.audit.inverters.series import renewals
from plr_notebook.audit.periods import rows_of
from plr_notebook.audit.relative.changes import Change
from plr_notebook.audit.relative.rates import Rate
from plr_notebook.core.dataset import Floats, site_of, values, with_site
from plr_notebook.core.errors import PLRError
from plr_notebook.core.estimate import Estimate
from plr_notebook.core.site import Inverter
from plr_notebook.core.timeline import timeline_of
from plr_notebook.core.validation import READY, Analysed, checked
from plr_notebook.losses.account import Account, Source, account_of, audited_of, data_of
from plr_notebook.losses.remembered import Remembered
from plr_notebook.losses.steps import steps_among
from plr_notebook.losses.warranty import corners_of
from plr_notebook.plant.as_read import exchange_notes, with_blank_inverters
from plr_notebook.plant.attention import account_table, as_attention, attention
from plr_notebook.plant.dc import dc_rates
from plr_notebook.plant.groups import LABELS
from plr_notebook.plant.inventory import InverterTable, matched, with_inverters
from plr_notebook.plant.inverters import Inverters, against_each_other
from plr_notebook.plant.result import PlantResult

_ONE = (
    "The data have only one inverter, so there is none to compare it with. This is its ordinary result. "
    "If the file has more, name their columns when reading it: columns={'inverter': [...]}."
)
_TWO = (
    "With two inverters, the data show how they differ but cannot tell which of them changed. "
    "Each is given half of the difference, and neither can be an outlier."
)


_comparisons: Remembered[dict[float, Inverters]] = Remembered()


def analyze_plant(
    ds: xr.Dataset | Analysed,
    recipe: RecipeLike = "auto",
    level: float | None = None,
    *,
    inverters: InverterTable = None,
) -> PlantResult:
    """The loss rate of a plant, and that of each inverter against its neighbours.

    Weather and sensors cancel in the ratio of two inverters, so their difference is known far better than either rate.

    Parameters
    ----------
    ds : xarray.Dataset
        From `plr.read` or `plr.simulate`, with `inverter_power` [W] over time and inverter.
    recipe : str, Recipe or path, default "auto"
        For the plant as one system. It may state or overrule a `power_step` whose channel is an inverter.
    level : float, optional
        Of the intervals and of the test for outliers: the recipe's own, or else 0.95.
    inverters : path, DataFrame or dict, optional
        A CSV or Excel table with the column `inverter` and any of `capacity_kw` [kW], `tilt` [°], `azimuth` [°],
        `module`, `group` and `warranty`. It replaces the site's.

    Returns
    -------
    PlantResult
        `plr` [%/year] and `interval` are those of `plr.analyze`. `attention` lists what is wrong at the record's end.
        `table` has a row for each inverter: `plr`, `low`, `high`,
        `relative`, `relative_low` and `relative_high` [%/year], `outlier`, and `lost_kwh` [kWh/year].
        `results[name]` has one inverter's findings.

    Examples
    --------
    >>> import plr_notebook as plr
    >>> from plr_notebook.simulation import FasterAgeing
    >>> ds = plr.simulate(years=3, step="1h", inverters=4, faults=[FasterAgeing(inverter=2, rate=-0.5)])
    >>> table = plr.analyze_plant(ds).table
    >>> list(table.index[table["outlier"]])
    ['inverter 2']

    References
    ----------
    Holm (1979), A simple sequentially rejective multiple test procedure, Scand. J. Statist. 6, 65-70.
    """
    ds = checked(ds, needs=None)
    if "inverter_power" in ds.variables and set(ds["inverter_power"].dims) - {"time", "inverter"}:
        raise PLRError("inverter_power must lie over time and inverter. Rename its other dimension to 'inverter'.")
    site, notes = with_inverters(site_of(ds), inverters)
    ds = data_of(ds if inverters is None else with_site(ds, site))
    if is_plant(ds):
        _facts(with_blank_inverters(ds))  # a table that does not fit is refused before the slow work
    plant = plant_of(analyze(ds, recipe, level))
    return replace(plant, notes=(*plant.notes, *notes))


def plant_of(source: Source) -> PlantResult:
    """The plant around a result. Its rate is that result's, so a plant cannot have two."""
    if isinstance(source, PlantResult):
        return source
    whole = source if isinstance(source, Result) else analyze(data_of(source))
    ds = with_blank_inverters(whole.data)
    if not is_plant(ds):
        return _of_one(whole)
    (facts, unmatched), account = _facts(ds), account_of(whole)
    compared = compared_in(account, whole.recipe, whole.level)
    table = with_absolute_rates(compared, whole.fit.estimate)
    sound = with_blank_inverters(account.ds)
    dc = dc_rates(sound, whole, sound["inverter_power"], compared.found.changes, table["plr"].to_numpy())
    table = _with_facts(_with_dc(table, dc, whole.level), facts)
    notes = (
        *_rate_notes(whole),
        *exchange_notes(ds),
        *unmatched,
        *[_TWO] * (2 in table[["relative", "first_day"]].count().to_list()),
    )
    return PlantResult(whole.data, whole.recipe, whole, table, compared.ratios, compared.findings, notes)


def attention_of(source: Source) -> pd.DataFrame:
    """What is wrong at the end of the record. Of a dataset without a rate, only outages and silence show."""
    if isinstance(source, PlantResult):
        return source.attention
    if isinstance(source, Result) and READY in source.data:  # ratios have no energy
        return as_attention([])
    account, audited = account_of(source), audited_of(source)
    if audited is None or not is_plant(account.ds):
        return attention(account_table(account, audited.findings if audited else (), ()))
    compared = compared_in(account, audited.recipe, audited.level)
    return attention(account_table(account, audited.findings, compared.findings), compared.table)


def compared_in(account: Account, recipe: Recipe, level: float) -> Inverters:
    """Filters, metric and trend have no part in this, so it is kept while they are tuned."""
    known = _comparisons.get((account,), dict)
    if level not in known:
        known[level] = against_each_other(account, recipe, level)
    return known[level]


def _rate_notes(whole: Result) -> list[str]:
    days = [event.start for event in renewals(whole.data)] * whole.is_audited
    return [f"All inverters are new from {day:%Y-%m-%d}, so a step in power is stated on that day." for day in days]


def _facts(ds: xr.Dataset) -> tuple[list[Inverter], list[str]]:
    facts, notes = matched(site_of(ds), names_in(ds))
    for name, own in zip(names_in(ds), facts, strict=True):
        try:
            if own.warranty is not None:
                corners_of(own.warranty)
        except PLRError as fault:
            raise PLRError(f"Inverter {name!r}: {fault}") from None
    return facts, notes


def is_plant(ds: xr.Dataset) -> bool:
    """Whether the data have several inverters, of which some produce."""
    if "inverter_power" not in ds.variables or set(ds["inverter_power"].dims) != {"time", "inverter"}:
        return False
    return bool(ds.sizes["inverter"] > 1 and np.fmax.reduce(ds["inverter_power"].values, axis=None) > 0)


def with_absolute_rates(compared: Inverters, plant: Estimate) -> pd.DataFrame:
    """The table, led by each inverter's rate: the plant's, plus its own difference from the plant's weighted mean."""
    table, weights = compared.table.copy(), compared.table["share"].to_numpy()
    relative, own = table["relative"], table["relative_high"] - table["relative"]
    if np.count_nonzero(weights) == 1:  # the one inverter with enough data is the plant
        relative, own = (pd.Series(np.where(weights > 0, 0, np.nan), table.index),) * 2
        table.loc[weights > 0, "reason"] = ""
    plr = plant.plr + relative - np.nansum(weights * relative)
    below, above = (np.hypot(edge - plant.plr, own) for edge in plant.interval)
    return pd.DataFrame({"plr": plr, "low": plr - below, "high": plr + above}).join(table)


def _of_one(whole: Result) -> PlantResult:
    ds = whole.data
    name = names_in(ds)[0] if ds.sizes.get("inverter") == 1 else whole.site.name or "inverter"
    timeline = timeline_of(ds)
    days = timeline.days[timeline.day[values(ds, "power") > 0]]
    row = {
        **dict(zip(("plr", "low", "high"), (whole.plr, *whole.interval), strict=True)),
        **dict.fromkeys(("relative", "relative_low", "relative_high"), np.nan),
        "outlier": False,
        **dict.fromkeys(("lost_kwh", "ageing_kwh", "steps_kwh", "outage_kwh", "steps_percent", "outage_days"), np.nan),
        **{"first_day": days[0], "last_day": days[-1], "reason": "", "share": 1.0},
    }
    table = pd.DataFrame([row], pd.Index([name], name="inverter"))
    steps = tuple(Change(*rows_of(timeline, item), np.log1p(item.size / 100)) for item in steps_among(whole.findings))
    dc = dc_rates(ds, whole, ds["power"].expand_dims("inverter"), [steps], np.array([whole.plr]))
    table = _with_dc(table, dc, whole.level)
    empty = (("inverter", "time"), np.full((1, len(timeline.days)), np.nan), {"units": "1"})
    ratios = xr.Dataset({"ratio": empty, "fitted": empty}, {"inverter": [name], "time": timeline.days.to_numpy()})
    return PlantResult(ds, whole.recipe, whole, table, ratios, (), (_ONE,))


def _with_dc(table: pd.DataFrame, rates: dict[str, list[Rate]], level: float) -> pd.DataFrame:
    for quantity, own in rates.items():
        value, width = np.array([(rate.value, rate.half_width(level)) for rate in own]).T
        below: Floats = width
        above: Floats = width
        if quantity == "current":  # it was measured against power
            value = value + table["plr"]
            below, above = (np.hypot(table[edge] - table["plr"], width) for edge in ("low", "high"))
        table = table.assign(**{quantity: value, f"{quantity}_low": value - below, f"{quantity}_high": value + above})
    return table


def _with_facts(table: pd.DataFrame, facts: list[Inverter]) -> pd.DataFrame:
    stated = pd.DataFrame([dict(each) for each in facts], table.index).dropna(axis=1, how="all")
    return table.join(stated.fillna({label: "" for label in LABELS if label in stated}))
