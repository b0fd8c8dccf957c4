"""A screened record, a daily series and the user's events, in the model's terms."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from plr_notebook.audit.corrections import Correction, on_index, sensor_gains, sensor_number
from plr_notebook.audit.event import SAME_STEP
from plr_notebook.audit.periods import rows_of
from plr_notebook.audit.record import Record
from plr_notebook.core.finding import Finding
from plr_notebook.core.timeline import DAY
from plr_notebook.metrics.daily_performance import DailyPerformance
from plr_notebook.model import priors
from plr_notebook.model.inputs import ARRAY, Inputs, KnownEvent, Sensor, Series


def inputs_of(index: DailyPerformance, events: tuple[str, ...] | None = None) -> Inputs:
    """For a series by itself. Without irradiance, it has the sky's haze in it."""
    days = np.r_[index.starts.asi8, index.timeline.end.ceil("D").value] / DAY.value
    haze = 0.0 if index.reference == "irradiance" else priors.YEARS_DIFFER.get(index.reference, 1.0)
    return Inputs(days, Series(index.log, index.sigma), elasticity=index.elasticity, haze=haze, events=events)


def with_sensors(inputs: Inputs, record: Record, index: DailyPerformance, given: list[Correction]) -> Inputs:
    """With the clear-sky level of each source of irradiance, and without the changes whose size the user has given."""
    log = index.log - sum(on_index(record, index, each) for each in given)
    inputs = replace(inputs, performance=Series(log, index.sigma))
    if record.references is None:
        return inputs
    references = record.references.less(sensor_gains(record, given))
    steady = {each.sensor for each in given if each.kind == "sensor_drift"}
    sensors = tuple(
        Sensor(Series(level.log, level.sigma), references.source == number, sensor.is_measured, number not in steady)
        for number, (sensor, level) in enumerate(zip(references.sensors, references.levels, strict=True))
    )
    return replace(inputs, sensors=sensors, haze=priors.YEARS_DIFFER.get(references.levels[0].reference, 1.0))


def channel_of(record: Record, finding: Finding) -> int:
    return sensor_number(record, finding) + 1 if finding.kind.startswith("sensor_") else ARRAY


def known_event(record: Record, finding: Finding, *, is_logged: bool = False) -> KnownEvent:
    """What the user states may have happened a few days earlier or later. A saved decision keeps its date."""
    leeway = int(SAME_STEP / max(record.timeline.step, DAY)) if finding.status == "stated" else 0
    rows = rows_of(record.timeline, finding)
    return KnownEvent(channel_of(record, finding), *rows, finding.kind == "sensor_drift", not is_logged, leeway)


def cleaned_rows(record: Record, cleanings: Iterable[Finding]) -> tuple[tuple[int, int], ...]:
    return tuple((channel_of(record, item), rows_of(record.timeline, item)[0]) for item in cleanings)
