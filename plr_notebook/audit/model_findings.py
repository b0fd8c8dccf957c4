"""The model's events as findings. Naming an event or not changes no rate: each counts by its probability."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from plr_notebook.audit.corrections import Correction
from plr_notebook.audit.periods import dates, evidence, finding, mask_of
from plr_notebook.audit.record import Record
from plr_notebook.core.dataset import Floats
from plr_notebook.core.finding import Evidence, Finding
from plr_notebook.core.timeline import DAY
from plr_notebook.model.events import FittedEvent
from plr_notebook.model.fit import LevelFit
from plr_notebook.model.inputs import ARRAY

LIKELY, SURE = 0.5, 0.9  # probabilities
_SMALLEST = {"step": 0.02, "sensor step": 0.02, "fault": 0.045, "fading loss": 0.08, "sensor fault": 0.03}
_MODEST = 0.05  # a smaller step is named only if it is sure
_LEAST_HIDDEN = 0.008  # of the light on an average day
_LEVEL_SHIFTS = {"step", "fault", "sensor step", "sensor fault"}
_SHORTEST = 12 * DAY  # a briefer loss is the edge of snow or of an outage
_SLOWEST = {"sensor drift": 0.003, "change of slope": 0.005}  # per year
_DIRT = 0.037  # per year; a slower decline of a sensor is drift


@dataclass(frozen=True, eq=False)
class NamedEvents:
    """A finding, and the events that it stands for."""

    finding: Finding
    events: tuple[FittedEvent, ...]

    def correction(self, size: int) -> Correction:
        """What is divided out of the data. A change of slope stays in."""
        taken = [event.curve for event in self.events if event.name != "change of slope"]
        channel = self.events[0].channel if self.events else ARRAY
        return Correction(self.finding.kind, sum(taken, np.zeros(size)), channel - 1 if channel else None, self.finding)


def named_events(record: Record, fit: LevelFit) -> Iterator[NamedEvents]:
    """All but the array's soiling and the events that the user knows of."""
    events = sorted((each for each in fit.events if not each.known), key=lambda each: each.first)
    for event, parts in _joined(events):
        start, end = dates(record.timeline, (event.first, event.stop))
        reaches_the_end = max(part.stop for part in parts) == record.size
        least = LIKELY if reaches_the_end and abs(event.size) > _MODEST else SURE
        if (
            abs(event.size) >= _SMALLEST.get(event.name, np.inf)
            and event.probability > least
            and end - start >= _SHORTEST
        ):
            yield NamedEvents(_with_level_left(step_finding(record, fit, event), event, parts), parts)
        elif abs(event.size) >= _SLOWEST.get(event.name, np.inf) and event.probability > LIKELY:
            yield NamedEvents((drift_finding if event.channel else _rate_change)(record, fit, event), (event,))
    for channel in range(1, len(fit.inputs.sensors) + 1):
        declines = [
            each
            for each in events
            if each.channel == channel and each.name in ("sensor dirt", "recalibration") and each.probability > LIKELY
        ]
        if -sum(each.curve.mean() for each in declines if each.probability > SURE) > _LEAST_HIDDEN:
            yield NamedEvents(_declining_sensor(record, fit, declines), tuple(declines))


def _joined(events: Sequence[FittedEvent]) -> list[tuple[FittedEvent, tuple[FittedEvent, ...]]]:
    """Each event with its parts. The fit may build one very large or very long step from two."""
    joined: list[tuple[FittedEvent, tuple[FittedEvent, ...]]] = []
    for event in events:
        for at, (other, parts) in enumerate(joined):
            if event.channel != other.channel or not {event.name, other.name} <= _LEVEL_SHIFTS:
                continue
            if max(abs(event.first - other.first), abs(event.stop - other.stop)) <= 1:
                joined[at] = replace(other, size=other.size + event.size), (*parts, event)
                break
            if abs(event.first - other.stop) <= 1 and abs(event.size / other.size - 1) < 0.25:
                joined[at] = replace(other, stop=event.stop, size=(other.size + event.size) / 2), (*parts, event)
                break
            if _is_recovery(other, event):
                joined[at] = replace(other, stop=event.first), (*parts, event)
                break
        else:
            joined.append((event, (event,)))
    return joined


def _is_recovery(drop: FittedEvent, rise: FittedEvent) -> bool:
    """Whether a rise ends an earlier drop, and leaves the level only modestly higher than it was."""
    return drop.size < 0 and drop.stop == rise.stop and 0 <= drop.size + rise.size < _MODEST


def _with_level_left(item: Finding, event: FittedEvent, parts: Sequence[FittedEvent]) -> Finding:
    left = sum(each.size for each in parts if each.stop > event.stop + 1)
    if left < _SMALLEST["step"]:
        return item
    return replace(item, message=f"{item.message} Afterwards it is {100 * np.expm1(left):.1f} % higher than before.")


def step_finding(record: Record, fit: LevelFit, event: FittedEvent) -> Finding:
    size = 100 * float(np.expm1(event.size))
    change = f"{abs(size):.1f} % {'higher' if size > 0 else 'lower'}"
    if event.channel:
        message = (
            f"The sensor for {_spoken(record, event.channel)} reads {change} {{when}}, against power and the clear sky."
        )
    elif event.name == "fading loss":
        message = f"Power is suddenly {change}, and slowly recovers, {{when}}."
    elif event.stop < record.size and size < 0:
        message = f"Power is {change} {{when}}, as when strings fail and are repaired."
    elif event.stop < record.size:
        message = f"Power is {change} {{when}}, as when a meter is set wrongly for a time."
    else:
        cause = "strings fail" if size < 0 else "strings are repaired or added,"
        message = f"Power is suddenly {change} {{when}}, as when {cause} or the meter changes."
    if event.on_its_channel < SURE:
        message += f" It may be the {'array' if event.channel else 'irradiance sensor'} instead."
    if event.probability < SURE:
        message += " This may be the weather or ordinary ups and downs, and not a fault. The interval covers both."
    return _finding("sensor_step" if event.channel else "power_step", record, fit, event, size, message)


def drift_finding(record: Record, fit: LevelFit, event: FittedEvent) -> Finding:
    years = np.ptp(fit.inputs.edges[[event.first, event.stop]])
    rate = float(100 * np.expm1(event.size * years) / years)
    against = "clear skies and the other sensors" if len(fit.inputs.sensors) > 1 else "clear skies"
    message = (
        f"The sensor for {_spoken(record, event.channel)} drifts by about {rate:+.2f} %/year against {against} "
        f"(standard error {100 * event.error:.2f}), which makes the array look {'better' if rate < 0 else 'worse'} "
        "than it is."
    )
    return _finding("sensor_drift", record, fit, event, rate, message)


def _rate_change(record: Record, fit: LevelFit, event: FittedEvent) -> Finding:
    span, years = fit.inputs.span, fit.inputs.years
    before, after = (
        100 * np.polyfit(years[rows], np.exp(fit.level[rows] - fit.level[span.start]), 1)[0]
        for rows in (slice(span.start, event.first + 1), slice(event.first - 1, span.stop))
    )
    message = f"The level changes its slope from about {before:+.1f} to {after:+.1f} %/year, {{when}}."
    return _finding("rate_change", record, fit, event, after - before, message)


def _declining_sensor(record: Record, fit: LevelFit, events: Sequence[FittedEvent]) -> Finding:
    """Dirt that is wiped off and drift that is calibrated away differ only in their pace."""
    days = mask_of([(each.first, each.stop) for each in events], record.size)
    lost = -100 * np.expm1(sum(each.curve for each in events))
    pace = sum(each.size for each in events) / np.diff(fit.inputs.edges)[days].sum()
    ends = sum(each.stop < fit.inputs.span.stop for each in events)
    sensor, whole = _spoken(record, events[0].channel), replace(events[0], first=0, stop=record.size)
    if -pace < _DIRT:
        message = (
            f"The sensor for {sensor} drifts by about {100 * pace:+.1f} %/year and jumps back on {ends} "
            f"occasion{'s' * (ends != 1)}, as when it is recalibrated."
        )
        return _finding("sensor_drift", record, fit, whole, 100 * pace, message)
    message = (
        f"Dirt on the sensor for {sensor} hides {lost.mean():.1f} % on an average day and up to {lost.max():.0f} %: "
        f"its readings sink against power and the clear sky, then jump back at {ends} cleaning{'s' * (ends != 1)}."
    )
    return _finding("sensor_soiling", record, fit, whole, lost.mean(), message)


def _spoken(record: Record, channel: int) -> str:
    assert record.references is not None
    return record.references.sensors[channel - 1].spoken


def _finding(kind: str, record: Record, fit: LevelFit, event: FittedEvent, size: float, message: str) -> Finding:
    name = record.references.sensors[event.channel - 1].name if record.references and event.channel else "power"
    return finding(
        kind, record.timeline, (event.first, event.stop), size, message, shown(record, fit, event.channel, kind), name
    )


def shown(record: Record, fit: LevelFit, channel: int, kind: str = "") -> Evidence:
    """Performance with its fit; or a sensor's clear-sky level, where performance cannot show the sensor's fault."""
    inputs, sensor = fit.inputs, fit.inputs.sensors[channel - 1] if channel else None
    if sensor and (kind == "sensor_drift" or sensor.in_use.mean() < 0.5):
        gain = fit.channels[channel]
        observed = sensor.clear_sky.log - (
            np.nanmedian(sensor.clear_sky.log - gain) if sensor.clear_sky.valid.any() else 0
        )
        label = f"Clear-sky level of {_spoken(record, channel)} [% of the start]"
        return evidence(record.timeline, label, 100 * np.exp(observed), 100 * np.exp(gain))
    fitted = fit.level + explained(fit)
    start, label = fitted[inputs.span.start], "Performance without the season [% of the start]"
    observed = inputs.performance.log - fit.pattern - start
    return evidence(record.timeline, label, 100 * np.exp(observed), 100 * np.exp(fitted - start))


def explained(fit: LevelFit) -> Floats:
    """What all the events together are expected to have done to log performance."""
    return np.sum([fit.inputs.loading(channel) * curve for channel, curve in enumerate(fit.channels)], axis=0)
