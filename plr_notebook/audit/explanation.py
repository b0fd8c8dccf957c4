"""The fit of a screened record's daily series, with what the user has stated, overruled or saved."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from plr_notebook.audit.corrections import Correction, correction_for
from plr_notebook.audit.event import SAME_STEP, Event
from plr_notebook.audit.kinds import MODELLED, STEP_KINDS
from plr_notebook.audit.model_findings import LIKELY, NamedEvents, drift_finding, named_events, shown, step_finding
from plr_notebook.audit.model_inputs import channel_of, cleaned_rows, inputs_of, known_event, with_sensors
from plr_notebook.audit.record import Record
from plr_notebook.audit.review import OVERRULED, Instructions, as_finding
from plr_notebook.audit.soiling import found_soiling, tested
from plr_notebook.core.finding import Finding, Repair
from plr_notebook.metrics.daily_performance import DailyPerformance
from plr_notebook.model.candidates import EventType
from plr_notebook.model.daily_dirt import DailyDirt
from plr_notebook.model.events import FittedEvent
from plr_notebook.model.fit import LevelFit, can_be_fitted, fit_level
from plr_notebook.model.inputs import Inputs, KnownEvent

_SIZED = (*STEP_KINDS, "sensor_drift")
_CLEANINGS = ("cleaning", "sensor_cleaning")
# The kind of finding that each type of the model's events would be.
_KINDS = dict.fromkeys(("step", "fault", "fading loss"), "power_step") | {"dirt": "soiling"}
_KINDS |= dict.fromkeys(("sensor step", "sensor fault"), "sensor_step") | {"sensor dirt": "sensor_soiling"}
_KINDS |= dict.fromkeys(("sensor drift", "recalibration"), "sensor_drift")


@dataclass(frozen=True, eq=False)
class Explanation:
    findings: list[Finding]
    corrections: list[Correction]  # of the findings that are acted on
    given: list[Correction] = field(default_factory=list)  # those of them that were taken out before the fit
    fit: LevelFit | None = None  # none if the series is too short
    dirt: DailyDirt | None = None


def explain(record: Record, index: DailyPerformance, told: Instructions, harmonics: int) -> Explanation:
    usable = (event for event in told.stated if record.references or not event.kind.startswith("sensor_"))
    stated = [(event, as_finding(event, record.timeline)) for event in usable if event.kind in MODELLED]
    sized = [item for event, item in stated if event.kind in _SIZED and event.size is not None]
    given = [correction_for(record, item) for item in sized]
    cleanings = [item for _, item in stated if item.kind in _CLEANINGS]
    inputs = with_sensors(inputs_of(index), record, index, given)
    if not can_be_fitted(inputs):
        return Explanation(sized, given, given)
    known = {
        known_event(record, item, is_logged=event.logged): item
        for event, item in stated
        if event.kind in _SIZED and event.size is None
    }
    inputs = replace(inputs, harmonics=harmonics, cleanings=cleaned_rows(record, cleanings))
    fit, known = _with_saved_decisions(record, inputs, known, told)
    soiling = found_soiling(record, fit, [item for item in cleanings if item.kind == "cleaning"])
    found = [*named_events(record, fit), *([soiling.named] if soiling else [])]
    found = [each for each in found if not _is_explained(each.finding, sized, record)]
    reviewed = [_reviewed(each, told) for each in found]
    refused = [
        each for each, kept in zip(found, reviewed, strict=True) if not kept or kept.finding.status == "overruled"
    ]
    named = [*filter(None, reviewed), *_known(record, fit, known)]
    active = [
        each for each in named if each.finding.status != "overruled" and each.finding.repair.probability >= LIKELY
    ]
    log = inputs.performance.log - fit.pattern
    findings = [
        *(each.finding for each in named),
        *(replace(item, evidence=shown(record, fit, channel_of(record, item))) for item in sized),
        *(tested(record, log, item) for item in cleanings),
    ]
    findings += _only_listed(record, told, findings)
    is_soiled = soiling and any(each.finding.kind == "soiling" for each in active)
    return Explanation(
        findings,
        [
            *(replace(each, finding=findings[len(named) + at]) for at, each in enumerate(given)),
            *(each.correction(record.size) for each in active),
        ],
        given,
        _without_acting_on(fit, record, [event for each in refused for event in each.events], told),
        soiling.daily if soiling and is_soiled else None,
    )


def _with_saved_decisions(
    record: Record, inputs: Inputs, known: dict[KnownEvent, Finding], told: Instructions
) -> tuple[LevelFit, dict[KnownEvent, Finding]]:
    """The fit, and the events that it was told of. Saved steps and drifts that it does not find itself join those."""
    saved = [event for event in told.saved or () if event.kind in _SIZED]
    saved = [event for event in saved if record.references or event.kind == "power_step"]
    fit = fit_level(replace(inputs, known=tuple(known)))
    found = [each.finding for each in named_events(record, fit)] if saved else []
    missed = (as_finding(each, record.timeline, is_saved=True) for each in saved if not any(map(each.covers, found)))
    more = {known_event(record, item): item for item in missed}
    return (fit_level(replace(inputs, known=(*known, *more))), known | more) if more else (fit, known)


def _is_explained(item: Finding, sized: list[Finding], record: Record) -> bool:
    """Whether it is a fault that the user has overruled or sized already, under another name."""
    if any(Event.of(each).covers(item) for each in sized):
        return True
    for fault in (each for each in record.findings if each.status == "overruled" and item.kind in STEP_KINDS):
        is_inside = fault.start - SAME_STEP <= item.start and item.end <= fault.end + SAME_STEP
        shares_a_date = min(abs(item.start - edge) for edge in (fault.start, fault.end)) <= SAME_STEP
        if shares_a_date or (is_inside and (item.end < record.timeline.end or fault.kind == "battery")):
            return True
    return False


def _reviewed(named: NamedEvents, told: Instructions) -> NamedEvents | None:
    """With its status, and the dates that were saved for it. None if the saved decisions leave it out."""
    item = named.finding
    if not told.allows(item):
        return replace(named, finding=replace(item, status="overruled", action=OVERRULED))
    if item.kind not in told.saved_kinds:
        return named
    saved = next((event for event in told.saved or () if event.covers(item)), None)
    if saved is None:
        return None
    start, end = saved.bounds(item.start, item.end)
    return replace(named, finding=replace(item, start=start, end=end))


def _known(record: Record, fit: LevelFit, known: dict[KnownEvent, Finding]) -> Iterator[NamedEvents]:
    """The events that the fit was told of, with the size and the date that the data give them."""
    for key, item in known.items():
        event = next((each for each in fit.events if each.known == key), None)
        if event is None or event.probability < LIKELY:
            message, action = f"{item.message} The data do not show it.", "The interval allows for a small one."
            unseen = replace(item, size=0.0, message=message, action=action, repair=Repair(probability=0))
            yield NamedEvents(replace(unseen, evidence=shown(record, fit, key.channel)), ())
            continue
        measured = (drift_finding if key.is_drift else step_finding)(record, fit, event)
        if item.status == "found":
            yield NamedEvents(replace(measured, start=item.start, end=item.end), (event,))
            continue
        message = item.message
        if (event.first, event.stop) != (key.first, key.stop) and not key.is_drift:
            item = replace(item, start=measured.start, end=measured.end)
            lasts = item.end >= record.timeline.end
            when = f"on {item.start:%Y-%m-%d}" if lasts else f"from {item.start:%Y-%m-%d} to {item.end:%Y-%m-%d}"
            message += f" The data put it {when}."
        message += f" It is taken as {measured.size:+.{1 + key.is_drift}f} {item.unit}."
        yield NamedEvents(replace(item, size=measured.size, message=message, evidence=measured.evidence), (event,))


def _only_listed(record: Record, told: Instructions, findings: list[Finding]) -> list[Finding]:
    """Stated or saved soiling, and saved changes of slope, that the fit does not name. They have no date to act on."""
    kinds = ("soiling", "sensor_soiling", "rate_change")
    events = [*((each, False) for each in told.stated), *((each, True) for each in told.saved or ())]
    return [
        as_finding(event, record.timeline, is_saved=is_saved)
        for event, is_saved in events
        if event.kind in kinds and not (is_saved and any(map(event.covers, findings)))
    ]


def _without_acting_on(fit: LevelFit, record: Record, events: list[FittedEvent], told: Instructions) -> LevelFit:
    """What the user has overruled stays in the level, and so does every event of a kind that is skipped."""
    names = ["power", *(sensor.name for sensor in record.references.sensors)] if record.references else ["power"]
    skipped = [event for event in told.overruled if event.start is None and event.end is None]

    def is_skipped(kind: EventType) -> bool:
        about = (each for each in skipped if each.channel in (None, *names[kind.channel : kind.channel + 1]))
        return not kind.known and any(each.kind == _KINDS.get(kind.name) for each in about)

    return fit.counting_as_level(events, is_skipped) if events or skipped else fit
