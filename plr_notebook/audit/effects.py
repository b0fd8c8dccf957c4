"""What each repair does to the rate: the daily series is repaired step by step, and the rate is taken after each."""

from dataclasses import replace

import numpy as np
import xarray as xr

from plr_notebook.audit.corrections import on_index
from plr_notebook.audit.explanation import Explanation
from plr_notebook.audit.kinds import DESCRIPTIONS
from plr_notebook.audit.model_findings import explained
from plr_notebook.audit.model_inputs import inputs_of
from plr_notebook.audit.periods import days_of
from plr_notebook.audit.record import Record
from plr_notebook.audit.references import daily_performance, with_transposed_ghi
from plr_notebook.core.dataset import Floats
from plr_notebook.core.finding import Finding
from plr_notebook.core.regression import harmonics, huber_fit, supported_harmonics
from plr_notebook.metrics.daily_performance import DailyPerformance
from plr_notebook.model.fit import best_line, can_be_fitted, fit_level
from plr_notebook.model.inputs import LEVEL_ONLY
from plr_notebook.quality.imputation import imputed

_BRIEF = 0.005  # of the record; the fit passes over so few days, repaired or not


def with_effects_of_the_model(
    record: Record, index: DailyPerformance, found: Explanation
) -> tuple[list[Finding], dict[str, float], Floats]:
    """The model's findings with their effects [%/year], the effects of the events too doubtful to name, and the
    line that those add to log performance."""
    fit = found.fit
    if fit is None:
        return found.findings, {}, np.zeros(record.size)
    span, years = fit.inputs.span, fit.inputs.years

    def rate(curve: Floats) -> float:
        return best_line(years[span] - fit.inputs.edges[span.start], (fit.level + curve)[span])[1]

    left = explained(fit) + sum(on_index(record, index, each) for each in found.given)
    effects, before = {}, rate(left)
    for each in sorted(found.corrections, key=lambda each: -np.ptp(each.log_gain)):
        left = left - on_index(record, index, each)
        effects[id(each.finding)], before = rate(left) - before, rate(left)
    of_power = (each for each in found.corrections if each.sensor is None)
    of_array = fit.channels[0] + sum(each.log_gain for each in found.given if each.sensor is None)
    of_sensors = left - of_array + sum(each.log_gain for each in of_power)
    others = {"doubtful_steps": rate(of_sensors) - before, "sensor_weighting": rate(0 * left) - rate(of_sensors)}
    findings = [replace(item, effect=float(np.nan_to_num(effects.get(id(item), 0)))) for item in found.findings]
    line = np.asarray(np.polyval(np.polyfit(years[span], left[span], 1), years), float)
    return findings, {kind: effect for kind, effect in others.items() if abs(effect) > 1e-10}, line


def with_effects_of_repairs(raw: xr.Dataset, record: Record, repaired: DailyPerformance) -> list[Finding]:
    """Each finding's days are taken from the repaired series in turn, the briefest first and the mild kinds last."""
    findings = [item for item in record.findings if item.status != "overruled" and item.kind not in ("gap", "units")]
    days = {id(item): days_of(record.timeline, [item]) for item in findings}
    if all(each.mean() <= _BRIEF for each in days.values()):
        return list(record.findings)
    only_days = record.index and all(DESCRIPTIONS[item.kind].remedy == "leave_out" for item in findings)
    index = (only_days and record.index) or daily_performance(with_transposed_ghi(raw), ~imputed(raw))
    repaired, effects, rate = _on_scale_of(repaired, index, np.sum(list(days.values()), axis=0)), {}, _plain_rate(index)
    for key in map(id, sorted(findings, key=lambda item: (_mildness(item), days[id(item)].sum()))):
        index = replace(
            index,
            log=np.where(days[key], repaired.log, index.log),
            sigma=np.where(days[key], repaired.sigma, index.sigma),
        )
        if days[key].mean() > _BRIEF:
            before, rate = rate, _plain_rate(index)
            effects[key] = float(np.nan_to_num(rate - before))
    return [replace(item, effect=effects.get(id(item), 0.0)) for item in record.findings]


def _plain_rate(index: DailyPerformance) -> float:
    """By the model without faults, which also gives the uncorrected rate."""
    inputs = replace(inputs_of(index, LEVEL_ONLY), haze=0)
    return fit_level(inputs).rate if can_be_fitted(inputs) else np.nan


def _mildness(finding: Finding) -> tuple[bool, bool]:
    return DESCRIPTIONS[finding.kind].is_mild, finding.repair.offset_k is not None


def _on_scale_of(repaired: DailyPerformance, raw: DailyPerformance, touches: np.ndarray) -> DailyPerformance:
    """The two differ in level and season if they rest on different sensors. The least touched days show how."""
    both = repaired.valid & raw.valid
    if both.sum() < 12:
        return repaired
    both &= touches <= np.quantile(touches[both], 0.3)
    years = repaired.years
    design = np.column_stack([np.ones(len(years)), harmonics(years, supported_harmonics(years[both], 2))])
    return repaired.less(
        design @ huber_fit(design[both], (repaired.log - raw.log)[both], np.ones(both.sum()), rounds=5)[0]
    )
