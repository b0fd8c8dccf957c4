"""The chart, the widget and the notebook view of each step's output."""

import sys
from typing import Any

import xarray as xr

from plr_notebook import charts, widgets
from plr_notebook.analysis.given import as_dataset
from plr_notebook.analysis.ready_series import is_ready
from plr_notebook.analysis.recipe import Recipe
from plr_notebook.analysis.runner import Runner
from plr_notebook.core.errors import PLRError
from plr_notebook.core.site_coordinate import without_site_coordinate
from plr_notebook.filters.ledger import KEPT_EARLIER, Selection
from plr_notebook.report import blocks
from plr_notebook.report.display import notebook_view
from plr_notebook.report.registry import summary
from plr_notebook.xarray.chain import Chain, Output, linked_chain

_PANELS = {
    None: "ExplorePanel",
    "audit": "FindingsPanel",
    "prepare": "FilterPanel",
    "filter": "FilterPanel",
    "metric": "MetricPanel",
    "decompose": "DecomposePanel",
}
_MOST_FINDINGS = 8


def chart_of(data: Output, chain: Chain | None, **options: Any) -> Any:
    """Drawn from the values as they are. The chain, if they still have one, knows the steps' names."""
    if isinstance(data, xr.Dataset) and "observed" in data.data_vars:
        parts = without_site_coordinate(data)
        if not {"start", "end"} <= set(parts["observed"].attrs):  # the systems of a stack differ in these
            chain = chain or Chain.starting_from(data)
            parts = chain.runner.parts(chain.recipe)
        return (charts.decomposition if "trend" in parts else charts.metric)(parts, **options)
    if isinstance(data, xr.Dataset) and "letters" in data.coords:
        raise PLRError("A grade has no chart of its own. ds.plr.plot() on the data shows their gaps.")
    if chain and chain.stage != "metric":
        return charts.filters(chain.selection, **options)
    if chain:
        return charts.metric(chain.runner.parts(chain.recipe), **options)
    ds = as_dataset(data)
    if is_ready(ds):
        chain = Chain(Runner(ds))
        return charts.metric(chain.runner.parts(chain.recipe), **options)
    if "kept" in ds or KEPT_EARLIER in ds:
        return charts.filters(Selection.of(ds), **options)
    return charts.heatmap(ds, **options)


def panel_of(chain: Chain) -> Any:
    """A panel shows a rate, so the stages that the chain has not reached are filled in."""
    recipe = chain.recipe
    rest = Recipe.named("auto")
    if not chain.steps and not is_ready(chain.runner.ds):
        recipe = rest
    elif recipe.active("decompose"):
        rest = Recipe.named("STL1")
    elif chain.stage == "audit":
        recipe = recipe.add(*rest.active("filter"))
    recipe = recipe.add(*(step for step in rest if step.stage in ("metric", "trend") and not recipe.active(step.stage)))
    return getattr(widgets, _PANELS[chain.stage])(chain.runner.ds.copy(), recipe)


def show_outputs_in_notebook() -> None:
    """Put a step's chart above xarray's own view of its output. Every other object looks as it did."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell is None:
        return
    html = shell.display_formatter.formatters["text/html"]
    for kind in (xr.Dataset, xr.DataArray):
        if kind not in html:
            html.for_type(kind, output_html)


def output_html(data: Output) -> str:
    try:
        chain = linked_chain(data)
    except PLRError:  # its site is in doubt, which is for the next step to say
        chain = None
    if chain is None:
        return str(data._repr_html_())
    with xr.set_options(display_expand_attrs=False, display_expand_data=False):
        return notebook_view(chain) + str(data._repr_html_())


@summary.register
def _summary(chain: Chain) -> Any:
    steps = blocks.aside(" → ".join(step.describe() for step in chain.recipe if step.enabled))
    if chain.stage in ("metric", "decompose"):
        parts = chain.runner.parts(chain.recipe)
        chart = charts.decomposition if "trend" in parts else charts.metric
        return blocks.join(blocks.picture(chart.drawing(parts), "The performance series"), steps)
    titles = {"step": "Step", "samples": "Samples", "energy_kwh": "Energy [kWh]", "energy_percent": "Energy [%]"}
    ledger = chain.selection.table
    formats = dict(zip(list(titles.values())[1:], (",", ",.0f", ".1f"), strict=True))
    findings = [str(item) for item in chain.findings]
    more = [f"{len(findings) - _MOST_FINDINGS} more are in .plr.findings."] * (len(findings) > _MOST_FINDINGS)
    return blocks.join(
        blocks.picture(charts.filters.drawing(chain.selection), "The samples, by the step that removed them"),
        blocks.table(ledger[list(titles)].rename(columns=titles), formats),
        blocks.bullets([*findings[:_MOST_FINDINGS], *more]) if findings and chain.stage == "audit" else None,
        *(blocks.aside(f"{entry.step}: {entry.note}") for entry in chain.selection.entries if entry.note),
        steps,
    )
