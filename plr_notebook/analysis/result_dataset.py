"""A whole result as one dataset."""

from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from plr_notebook.core.labelled import RATE_UNITS, labelled, merged, rate, text_coords
from plr_notebook.core.site_coordinate import with_site_coordinate

if TYPE_CHECKING:
    from plr_notebook.analysis.result import Result

_LEDGER_UNITS = {"samples": "1", "energy_kwh": "kWh", "energy_percent": "%"}
_FINDING = {
    **dict.fromkeys(("kind", "channel", "status", "unit", "message", "action"), object),
    **{"start": "M8[ns]", "end": "M8[ns]", "size": float, "effect": float},
}


def dataset_of(result: "Result") -> xr.Dataset:
    """What must survive `xr.concat` is in variables and coordinates. The attributes repeat some of it."""
    rows = [(part.start, part.end, part.plr, *part.interval) for part in result.segments]
    segments = pd.DataFrame(rows, columns=["start", "end", *RATE_UNITS]).rename_axis("segment")
    whole = merged(
        rate(result.fit.estimate),
        rate(result.as_measured, "as_measured"),
        rate(result.uncorrected, "uncorrected"),
        _series(result),
        labelled(result.budget.to_frame("budget"), "%/year"),
        labelled(segments, RATE_UNITS, "segment_"),
        labelled(result.ledger.rename_axis("filter"), _LEDGER_UNITS, "ledger_"),
        labelled(result.bridge.rename_axis("correction"), {"effect": "%/year"}, "bridge_"),
        labelled(result.sources.rename_axis("reference"), {**RATE_UNITS, "weight": "1"}, "sources_"),
        labelled(_findings(result), {"size": "see finding_unit", "effect": "%/year"}, "finding_"),
        result.health.reset_coords(drop=True).rename(time="day").astype(object).to_dataset(name="health"),
        name=result.site.name,
        level=result.level,
        verdict=result.verdict,
        metric=result.series.attrs["long_name"],
        recipe=result.recipe.to_toml(),
        data_hash=result.data_hash,
    )
    for name in ("segment_low", "segment_high", "sources_low", "sources_high"):
        whole[name].attrs["level"] = result.level
    texts = text_coords(grade=result.grade.letters, cautions="\n".join(result.cautions), notes="\n".join(result.notes))
    labels = text_coords(name=result.site.name or "", verdict=result.verdict, recipe_name=result.recipe.name)
    return with_site_coordinate(whole.assign(texts).assign_coords(labels), result.site)


def _series(result: "Result") -> xr.Dataset:
    curve = result.fit.curve.drop_vars("observed").rename(low="fitted_low", high="fitted_high")
    series = merged(result.parts, curve.reset_coords(drop=True)).reset_coords(drop=True)
    return series.map(lambda column: column.drop_attrs().assign_attrs(units=result.series.attrs["units"]))


def _findings(result: "Result") -> pd.DataFrame:
    rows = [[getattr(item, name) for name in _FINDING] for item in result.findings]
    return pd.DataFrame(rows, columns=list(_FINDING)).astype(_FINDING).rename_axis("finding")
