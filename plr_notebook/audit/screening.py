"""A screened record, and the rest of its audit once a metric has made a daily series of it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from plr_notebook.audit.combine import with_channel_values
from plr_notebook.audit.corrections import Correction, corrected, corrected_index, on_index, sensor_gains, total
from plr_notebook.audit.effects import with_effects_of_repairs, with_effects_of_the_model
from plr_notebook.audit.event import Event
from plr_notebook.audit.explanation import Explanation, explain
from plr_notebook.audit.health import health_of, inverters_down, off_gain
from plr_notebook.audit.inverters.series import with_inverter_steps
from plr_notebook.audit.kinds import LEFT_OUT
from plr_notebook.audit.outcome import Audited, LossFactors, SourceAlone
from plr_notebook.audit.record import SKY, Record
from plr_notebook.audit.review import Instructions, decisions
from plr_notebook.core.dataset import Floats, Mask, values
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import group_sum
from plr_notebook.core.step import Step
from plr_notebook.metrics.best_days import HARMONICS
from plr_notebook.metrics.daily_performance import DailyPerformance


@dataclass(frozen=True, eq=False)
class Screening:
    step: Step  # the audit, with all but its decisions written out
    raw: Record
    record: Record  # after every check of the samples
    told: Instructions
    of_reader: tuple[Finding, ...]
    notes: tuple[str, ...]
    stated: tuple[tuple[Event, Event | None], ...]  # each as given, and as far as the data can show it
    remarks: tuple[str, ...]

    @cached_property
    def left_out(self) -> dict[str, Mask]:
        return {kind: self.record.left_out.get(kind, np.zeros(len(self.record.codes), bool)) for kind in LEFT_OUT}

    @cached_property
    def ds(self) -> xr.Dataset:
        """Repaired; `kept` marks what is fit for the gradual loss."""
        kept = ~np.logical_or.reduce(list(self.left_out.values())) & np.isfinite(values(self.record.ds, "power"))
        sensors = [each for each in self.record.channels.values() if each.variable != "inverter_power"]
        return with_channel_values(self.record.ds, sensors).assign(kept=("time", kept))

    @cached_property
    def index(self) -> DailyPerformance:
        """The daily performance that the checks have used, without the days that they left out."""
        assert self.record.index is not None
        return self.record.index.without(group_sum(self.record.codes, self.ds["kept"].values, self.record.size) == 0)

    @cached_property
    def _repairs(self) -> list[Finding]:
        return with_effects_of_repairs(self.raw.ds, self.record, self.index)

    def audited(self, index: DailyPerformance, ds: xr.Dataset, harmonics: int = HARMONICS) -> Audited:
        """Fit the model to `index`, which was made from `ds`: the repaired data after any preparations."""
        record = self._as_used(index, ds)
        found = explain(record, index, self.told, harmonics)
        modelled, other_effects, doubtful = with_effects_of_the_model(record, index, found)
        findings = [*self._repairs, *modelled]
        stated = [item for item in findings if item.status == "stated"]
        idle = [_unused(event) for event, inside in self.stated if not (inside and any(map(inside.covers, stated)))]
        losses = self._losses(record, found)
        of_sensors = [each for each in found.corrections if each.sensor is not None]
        of_power = Correction("power", np.log(losses.steps * losses.soiling))
        return Audited(
            ds=corrected(record, ds, [*of_sensors, of_power]),
            findings=by_effect([*findings, *self.of_reader]),
            step=self.step.replace(decided=decisions(findings)),
            notes=(*self.notes, *idle, *record.notes, *self.remarks),
            losses=with_inverter_steps(losses, tuple(findings), self.record),
            health=health_of(self.raw, findings, off_gain(record, found.corrections), inverters_down(self.record)),
            other_effects=other_effects,
            sources=_sources(record, index, found.corrections),
            fit=found.fit,
            errors=self._errors(found),
            of_array=total((each for each in found.corrections if each.sensor is None), record.size),
            of_sensors=sum((on_index(record, index, each) for each in of_sensors), np.zeros(record.size))
            / (index.elasticity or 1),
            doubtful=doubtful,
        )

    def _as_used(self, index: DailyPerformance, ds: xr.Dataset) -> Record:
        """The record with the sources of irradiance as the series uses them: none, or the one that a step chose."""
        references = self.record.references
        if references is None or index.reference != "irradiance":
            return replace(self.record, references=None)
        names = [sensor.name for sensor in references.sensors]
        before, now = (each.variables.get("poa_global", ds["power"]).attrs.get("sensor") for each in (self.ds, ds))
        if now == before or now not in names:
            return self.record
        return replace(self.record, references=replace(references, source=np.full(len(index.log), names.index(now))))

    def _errors(self, found: Explanation) -> dict[str, float]:
        if found.fit is None:
            return {}
        errors, sensors = dict(found.fit.errors), found.fit.inputs.sensors
        if sensors and sensors[0].may_drift:
            errors["sensor drift"] = float(np.hypot(errors["sensor drift"], self.told.sensor_stability))
        return errors

    def _losses(self, record: Record, found: Explanation) -> LossFactors:
        assert self.record.index is not None
        steps = total((each for each in found.corrections if each.kind == "power_step"), record.size)
        of_sensors = (each for each in found.corrections if each.sensor is not None)
        dirt = found.dirt
        soiling, cleanings = (
            (np.exp(dirt.log), dirt.cleanings) if dirt else (np.ones(record.size), np.zeros(0, np.intp))
        )
        index = corrected_index(record, self.record.index, of_sensors)
        return LossFactors(index, np.exp(steps), soiling, _snow(record), cleanings, self.left_out)


def _snow(record: Record) -> Floats:
    assert record.days is not None
    return np.where(record.days_with("snow"), np.where(record.days.dead, 0, record.days.remaining), 1.0)


def by_effect(findings: list[Finding]) -> tuple[Finding, ...]:
    """The largest effect first; those that move the rate by under 0.01 %/year in the order of the checks."""
    return tuple(sorted(findings, key=lambda item: -abs(item.effect) if abs(item.effect) >= 0.01 else 0))


def _unused(event: Event) -> str:
    return (
        f"The {'logged' if event.logged else 'stated'} {event.kind.replace('_', ' ')}{event.dated} is not used: it "
        "lies outside the record, or the data lack the channel or the detail that it "
        f"needs.{f' Note: “{event.note}”.' * bool(event.note)}"
    )


def _sources(record: Record, index: DailyPerformance, corrections: list[Correction]) -> tuple[SourceAlone, ...]:
    """The array's level against each source, with no drift taken out."""
    sudden = [each for each in corrections if each.kind != "sensor_drift"]
    index = corrected_index(record, index, sudden)
    if record.references is None:
        return (SourceAlone("clear sky", index),)
    references = record.references.less(sensor_gains(record, sudden))
    used, on_sky = references.in_use, references.source == SKY
    sky = replace(
        index,
        log=index.log + np.where(on_sky, 0, used.log),
        sigma=np.where(on_sky, index.sigma, np.hypot(index.sigma, used.sigma)),
    )
    sensors = (
        SourceAlone(
            sensor.name, sky.less(level.log) if number else index.without(references.source != 0), sensor.is_measured
        )
        for number, (sensor, level) in enumerate(zip(references.sensors, references.levels, strict=True))
    )
    return (*sensors, SourceAlone("clear sky", replace(sky, reference=used.reference)))
