"""Which metric best recovers a known loss on a plant's own data (Lee et al., 2022)."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from plr_notebook.analysis.catalogue import available_steps
from plr_notebook.analysis.recipe import Recipe
from plr_notebook.analysis.runner import Runner
from plr_notebook.core.dataset import Floats, Mask, has, kept, site_of, values
from plr_notebook.core.display import Reportable
from plr_notebook.core.errors import PLRError, import_extra, suggest
from plr_notebook.core.labelled import labelled, merged
from plr_notebook.core.settings import Settings, setting
from plr_notebook.core.step import Step
from plr_notebook.core.validation import Analysed
from plr_notebook.filters.thresholds import Irradiance, PowerRange
from plr_notebook.metrics.boosted import LightGBM
from plr_notebook.metrics.given import PerformanceIndex
from plr_notebook.metrics.predicted import PredictedPower
from plr_notebook.metrics.ratios import PVWatts
from plr_notebook.studies.approaches import listed
from plr_notebook.studies.injection import LARGEST_LOSS, REFERENCES, Halves, Ratios, is_of_the_paper, trial
from plr_notebook.studies.runs import records

METRICS = ("pr", "pvwatts", "xbx", "xbx_utc", "pvusa", "six_k", "lightgbm")

_LOSSES = np.linspace(0, LARGEST_LOSS, 41)
_TEST_SIZES = (1.0, 0.5, 0.25, 0.1)
_SIZE_LOSS = 0.1
_DRAWN_SHARE = 0.65
_FEWEST_PAIRS, _MOST_PAIRS = 300, 10_000
_DRAWS_AT_ONCE = 50  # bounds the memory; LightGBM and a user's metric, which are slow, stop after the first lot


class Bootstrap(Settings):
    draws: int = setting(
        1000, "The number of random draws. Each takes 65 % of the samples of each half.", low=5, high=100_000
    )
    seed: int = setting(0, "Seed of the draws.", low=0)


@dataclass(frozen=True, eq=False, repr=False)
class Assessment(Reportable):
    """How well each metric recovers an injected loss. Errors and uncertainties are in percentage points of loss.

    Attributes
    ----------
    table : pandas.DataFrame
        By metric and use, best first: error, uncertainty, and total, their root sum of squares.
    losses : pandas.DataFrame
        By metric, use and injected loss [%]: found [%], error, uncertainty.
    sizes : pandas.DataFrame
        By metric, use and test size [%], at a loss of 10 %: found [%], error, uncertainty.
    pairs : int
        How many pairs of neighbouring samples were used.
    name : str or None
        Of the site.
    notes : tuple[str, ...]
        What was assumed, modelled or left out.
    steps : Mapping[str, Step]
        The metrics, by their names in the tables.
    """

    table: pd.DataFrame
    losses: pd.DataFrame
    sizes: pd.DataFrame
    pairs: int
    name: str | None
    notes: tuple[str, ...] = ()
    steps: Mapping[str, Step] = field(default_factory=dict)

    @property
    def best(self) -> Step:
        """The best metric that a recipe can use, as a step."""
        usable: dict[str, Any] = {"ratio": {}} | {f"dual {name}": {"conditions": name} for name in REFERENCES}
        metric, use = next((metric, use) for metric, use in self.table.index if use in usable)
        return (self.steps.get(metric) or available_steps()[metric]()).replace(**usable[use])

    def to_xarray(self) -> xr.Dataset:
        """The three tables over `metric` and `use`, with the injected `loss` or the test `size`."""
        units = dict.fromkeys(self.table.columns, "percentage points") | dict.fromkeys(("found", "loss", "size"), "%")
        tables = {"": self.table, "loss_": self.losses, "size_": self.sizes}
        return merged(*(labelled(table, units, prefix) for prefix, table in tables.items()), name=self.name)

    def to_dict(self) -> dict[str, Any]:
        """Every table, as values that JSON can hold."""
        tables = {name: records(getattr(self, name)) for name in ("table", "losses", "sizes")}
        return {"best": self.best.to_dict(), "unit": "percentage points", "notes": list(self.notes), **tables}

    def __repr__(self) -> str:
        head = f"{self.name or 'Metrics'}: a loss of 0 to 20 % recovered from {self.pairs:,} pairs of samples"
        table = self.table.round(3).reset_index().to_string(index=False)
        tail = [f"Figures are in percentage points. Best for a recipe: {self.best.describe()}."]
        return "\n".join([head, table, *tail, *(f"Note: {note}" for note in self.notes)])


def assess_metrics(
    ds: xr.Dataset | Analysed,
    metrics: Iterable[str | Step] = METRICS,
    *,
    filters: Iterable[Step] | None = None,
    draws: int = 1000,
    seed: int = 0,
) -> Assessment:
    """Lower the power of every second sample by a known share, and see how well each metric finds it.

    Parameters
    ----------
    ds : xarray.Dataset or Result
        From `plr.read`, or a result of `plr.analyze` for its data. A few months are enough.
    metrics : list of str or steps, optional
        Metrics by name or as steps, your own among them. By default "pr", "pvwatts", "xbx", "xbx_utc", "pvusa",
        "six_k" and "lightgbm", and "performance_index" if the data have `power_expected`.
    filters : list of steps, optional
        By default, more than 100 W/m² and some power.
    draws : int, default 1000
        Of the bootstrap, each with 65 % of the samples.
    seed : int, default 0
        Of the draws.

    Returns
    -------
    Assessment
        With each metric's error and uncertainty in `table` [percentage points of loss], and the `best` as a step.

    Notes
    -----
    Unlike in the paper, a long record is thinned to 10,000 pairs; LightGBM makes at most 50 draws, and learns P/G as
    the metric does; and PVWatts is the performance index of the metric `pvwatts`. Any other metric runs as it would in
    a recipe, on a record in which the lowered samples follow the others by whole years, with at most 20 draws.

    Examples
    --------
    >>> ds = plr.example("healthy")
    >>> assessment = plr.assess_metrics(ds, ["pr", "xbx"], draws=20)
    >>> recipe = plr.Recipe.named("STL4").add(assessment.best)

    References
    ----------
    Lee et al. (2022), Comparative analysis of photovoltaic performance metrics for reliable performance loss rate,
    doi:10.1049/rpg2.12651.
    """
    bootstrap, chosen = Bootstrap(draws=draws, seed=seed), [Irradiance(low=100, high=2000), PowerRange(low=0, high=10)]
    runner = Runner(ds)  # type: ignore[arg-type]
    ds = runner.selection(Recipe(chosen if filters is None else listed(filters))).dataset
    with_model = ["performance_index"] * (metrics is METRICS and has(ds, "power_expected"))
    given = _named([*([metrics] if isinstance(metrics, Step | type) else listed(metrics)), *with_model])
    steps, use, notes = _usable(ds, given)
    rng = np.random.default_rng(bootstrap.seed)
    ds = ds.assign(kept=("time", _paired(use, rng)))
    pairs = int(kept(ds).sum()) // 2

    lots: dict[str, list[Ratios]] = {name: [] for name in steps}
    for halves in _draws(ds, pairs, bootstrap.draws, rng):
        for name, step in steps.items():
            if not lots[name] or (is_of_the_paper(step) and not isinstance(step, LightGBM)):
                lots[name].append(trial(step, halves))
    ratios = {
        (name, use): np.concatenate([lot[use] for lot in done], axis=-1)
        for name, done in lots.items()
        for use in done[0]
    }
    names = ["metric", "use"]
    losses = pd.concat({key: _by_loss(ratio) for key, ratio in ratios.items()}, names=names)
    sizes = pd.concat({key: _by_size(ratio) for key, ratio in ratios.items()}, names=names)
    table = losses.groupby(names, sort=False)[["error", "uncertainty"]].mean()
    table = table.assign(total=np.hypot(table["error"], table["uncertainty"])).sort_values("total")
    return Assessment(table, losses, sizes, pairs, site_of(ds).name, tuple(notes), given)


def _named(metrics: list[Any]) -> dict[str, Step]:
    """By name; of several with one name, the later ones by name and settings."""
    named = (*METRICS, PerformanceIndex.name)
    known = {name: kind for name, kind in available_steps("metric").items() if name in named or not kind.is_built_in()}
    steps: dict[str, Step] = {}
    for given in metrics:
        if isinstance(given, str) and given not in known:
            raise PLRError(f"The metric {given!r} cannot be assessed. {suggest(given, known)}")
        kind = known[given] if isinstance(given, str) else given
        step = kind() if isinstance(kind, type) and issubclass(kind, Step) else kind
        if not (isinstance(step, Step) and step.stage == "metric"):
            raise PLRError(f"{given!r:.60} is not a metric. Give a name, or a subclass of plr.steps.Metric.")
        if step not in steps.values():
            steps[step.describe() if step.name in steps else step.name] = step
    return steps


def _usable(ds: xr.Dataset, given: Mapping[str, Step]) -> tuple[dict[str, Any], Mask, list[str]]:
    """The metrics that the data allow, the samples that all of them can use, and why the others are left out."""
    steps, notes = {}, []
    use = kept(ds) & (values(ds, "poa_global") > 0) if has(ds, "poa_global") else kept(ds)
    for name, listed_step in given.items():
        try:
            step = listed_step.resolve(ds)
            use = use & _samples_of(step, ds)
            steps[name] = step
        except PLRError as refusal:
            notes.append(f"{name} is left out. {refusal}")
    if not steps:
        raise PLRError(f"No metric can be assessed. {notes[0] if notes else 'Name at least one.'}")
    return steps, use, notes


def _samples_of(step: Any, ds: xr.Dataset) -> Mask:
    """Those that have what the metric needs."""
    if not is_of_the_paper(step):
        step.apply(ds)  # it refuses now if it cannot run
        return kept(ds)
    if isinstance(step, LightGBM):
        import_extra("lightgbm", "ml")
    if isinstance(step, PredictedPower):
        return step.samples(ds)[0]
    lit = values(ds, "power_expected" if isinstance(step, PerformanceIndex) else "poa_global") > 0
    return lit & np.isfinite(values(ds, "temp_module")) if isinstance(step, PVWatts) else lit


def _paired(use: Mask, rng: np.random.Generator) -> Mask:
    """Whole pairs of neighbours, thinned at random if there are very many."""
    rows = np.flatnonzero(use)
    pairs = rows[: len(rows) // 2 * 2].reshape(-1, 2)
    if len(pairs) < _FEWEST_PAIRS:
        raise PLRError(
            f"The assessment needs {2 * _FEWEST_PAIRS} samples with power and weather, and there are {len(rows)}. "
            "Use a longer record, a finer step or looser filters."
        )
    paired = np.zeros(len(use), bool)
    paired[rng.permutation(pairs)[:_MOST_PAIRS]] = True
    return paired


def _draws(ds: xr.Dataset, pairs: int, draws: int, rng: np.random.Generator) -> Iterator[Halves]:
    """Draws without replacement. All metrics see the same ones, so that luck does not rank them."""
    for done in range(0, draws, _DRAWS_AT_ONCE):
        order = np.broadcast_to(np.arange(pairs), (2, min(_DRAWS_AT_ONCE, draws - done), pairs))
        base, test = rng.permuted(order, axis=-1) / (_DRAWN_SHARE * pairs)
        yield Halves(ds, (base < 1).astype(float), np.array([test < size for size in _TEST_SIZES], float))


def _by_loss(ratios: Floats) -> pd.DataFrame:
    found = np.array([_found(ratios[:, 0], loss) for loss in _LOSSES])
    return _scored(found, _LOSSES, pd.Index((100 * _LOSSES).round(1), name="loss"))


def _by_size(ratios: Floats) -> pd.DataFrame:
    return _scored(_found(ratios, _SIZE_LOSS), _SIZE_LOSS, pd.Index(100 * np.array(_TEST_SIZES), name="size"))


def _found(ratios: Floats, loss: float) -> Floats:
    """The loss that is found where `loss` was injected (Equation 10), between the two nearest that were tried."""
    position = loss / LARGEST_LOSS * (len(ratios) - 1)
    below, above = ratios[int(np.floor(position))], ratios[int(np.ceil(position))]
    return np.asarray(1 - below - (above - below) * (position % 1))


def _scored(found: Floats, loss: Floats | float, index: pd.Index) -> pd.DataFrame:
    mean = found.mean(axis=1)
    columns = {"found": mean, "error": np.abs(mean - loss), "uncertainty": found.std(axis=1, ddof=1)}
    return 100 * pd.DataFrame(columns, index)
