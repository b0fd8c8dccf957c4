"""How far a rate can be trusted: its verdict, the channels' health, the corrections and the sources behind it."""

import pandas as pd
from markupsafe import Markup

from plr_notebook import charts
from plr_notebook.analysis.result import Result
from plr_notebook.charts.corrections import METHOD, bridge_start, correction_name
from plr_notebook.core.estimate import Estimate
from plr_notebook.report import blocks
from plr_notebook.report.blocks import Section, signed

_WARNINGS = {"doubtful": "This rate is doubtful.", "unreliable": "These data give no reliable rate."}
_STATES = ("sound", "suspect", "failed", "missing")
_HEALTH = "Each channel, day by day, as judged against the other channels and the clear sky."
_BRIDGE = (
    "The first bar is the change from year-on-year to this recipe's method, both on the data as they came. Each "
    "further bar is what a correction does to the rate. Dots are rates, with their intervals."
)
_GENERAL_CORRECTIONS = {
    "sensor_weighting": "Small or doubtful sensor faults are not named, but count by their probability.",
    "doubtful_steps": "Small or doubtful losses are not named, but count by their probability.",
    "doubtful_soiling": "Doubtful soiling is not named, but counts by its probability.",
    "other": "Other is what the corrections do together, beyond the sum of what each does alone.",
}
_SMALLEST_SHOWN = 0.005  # %/year


def cautions_callout(result: Result) -> Markup | None:
    """The reasons for doubt and what to do, to stand before any number."""
    if result.verdict not in _WARNINGS:
        return None
    title = Markup("<p><strong>{}</strong></p>").format(_WARNINGS[result.verdict])
    return blocks.callout(
        title, blocks.bullets(result.cautions) if len(result.cautions) > 1 else "".join(result.cautions)
    )


def health_summary(result: Result) -> Markup | None:
    if not _is_checked(result):
        return None
    troubled = _troubled(result)
    title = f"Channel health: trouble in {_listed(troubled)}" if troubled else "Channel health: no trouble found"
    return blocks.folded(title, blocks.picture(charts.health.drawing(result), _HEALTH), is_open=bool(troubled))


def health_section(result: Result) -> Section | None:
    if not _is_checked(result):
        return None
    states = result.health.transpose("time", "channel").to_pandas()
    shares = pd.DataFrame({f"{state} [% of days]": 100 * (states == state).mean() for state in _STATES})
    troubled = _troubled(result)
    opening = f"The audit found trouble in {_listed(troubled)}." if troubled else "The audit found no channel at fault."
    return blocks.section(
        "Health of the channels",
        opening if result.is_audited else f"{opening} This recipe does not repair it; the recipe auto does.",
        blocks.figure(charts.health.drawing(result), _HEALTH, "health"),
        blocks.table(shares, dict.fromkeys(shares, ".1f"), download="health"),
    )


def bridge_summary(result: Result) -> Markup:
    """For a notebook cell. The bridge is open if the corrections matter beside the interval."""
    sources = blocks.folded("What each source says alone", _sources(result))
    if result.bridge.empty:
        return blocks.join(_year_on_year(result), sources)
    chart = blocks.picture(charts.bridge.drawing(result), _BRIDGE)
    name, start = bridge_start(result)
    title = f"From {signed(start.plr)} ({name.lower()}) to {signed(result.plr)} %/year"
    matters = bool(result.bridge["effect"].abs().sum() > result.fit.estimate.half_width)
    table = blocks.folded("The corrections, one by one", _bridge_table(result))
    return blocks.join(blocks.folded(title, chart, is_open=matters), table, sources)


def bridge_section(result: Result) -> Section | None:
    if result.bridge.empty:
        parts = [_year_on_year(result)]
    else:
        parts = [
            _year_on_year(result),
            f"With no repair, this recipe gives {_rate_text(result.uncorrected)}. The corrections below move it by "
            f"{signed(result.plr - result.uncorrected.plr)} %/year in all.",
            blocks.figure(charts.bridge.drawing(result), _BRIDGE, "bridge"),
            _bridge_table(result, "bridge"),
        ]
    if sources := _sources(result, "sources"):
        parts.append(blocks.together(blocks.heading("What each source says alone"), sources))
    return blocks.section("From the raw data to the rate", *parts) if any(parts) else None


def _is_checked(result: Result) -> bool:
    """A recipe without an audit shows the health only where there is trouble."""
    return result.is_audited or bool(_troubled(result))


def _troubled(result: Result) -> list[str]:
    return [str(name) for name in result.health["channel"][result.health.isin(_STATES[1:3]).any("time")].values]


def _listed(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= 6 else f"{', '.join(names[:5])} and {len(names) - 5} more"


def _rate_text(estimate: Estimate) -> str:
    return f"{signed(estimate.plr)} %/year ({blocks.interval_text(estimate)})"


def _year_on_year(result: Result) -> str | None:
    plain = result.year_on_year
    if plain is None or not result.is_audited:
        return None
    return f"Plain year-on-year on the unrepaired data gives {_rate_text(plain)}."


def _bridge_table(result: Result, download: str = "") -> Markup:
    """Corrections too small to show share a row. The download has each."""
    bridge = result.bridge
    small = bridge[bridge["effect"].abs() < _SMALLEST_SHOWN]
    shown = bridge.drop(index=small.index) if len(small) > 1 else bridge
    name, start = bridge_start(result)
    rows = [(name, pd.NaT, pd.NaT, float("nan"))]
    rows += [(METHOD, pd.NaT, pd.NaT, result.uncorrected.plr - start.plr)] * (start is result.year_on_year)
    rows += [
        (correction_name(row.kind, row.channel), row.start, row.end - pd.Timedelta(seconds=1), row.effect)
        for row in shown.itertuples()
    ]
    rows += [(f"{len(small)} smaller ones", pd.NaT, pd.NaT, small["effect"].sum())] * (len(small) > 1)
    table = pd.DataFrame(rows, columns=["correction", "from", "to", "effect [%/year]"])
    table["rate so far [%/year]"] = start.plr + table["effect [%/year]"].fillna(0).cumsum()
    key = " ".join(text for kind, text in _GENERAL_CORRECTIONS.items() if kind in set(bridge["kind"]))
    formats = dict.fromkeys(table.columns[-2:], "+z.2f")
    return blocks.join(blocks.table(table, formats, download=download, full=bridge), key and blocks.aside(key))


def _sources(result: Result, download: str = "") -> Markup:
    if result.sources.empty:
        return Markup()
    formats = dict.fromkeys(("rate [%/year]", "low [%/year]", "high [%/year]"), "+z.2f") | {"weight [%]": ".0f"}
    table = (result.sources[["plr", "low", "high", "weight"]] * [1, 1, 1, 100]).set_axis(list(formats), axis=1)
    return blocks.join(
        blocks.table(table.rename_axis("source"), formats, download=download),
        blocks.aside(f"Low and high bound each {100 * result.level:g} % interval. The weights are approximate."),
    )
