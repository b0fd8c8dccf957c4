"""Which findings the audit acts on, given what the user overruled, stated or saved."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from plr_notebook.audit.event import SAME_STEP, Event
from plr_notebook.audit.kinds import DESCRIPTIONS, KINDS, STEP_KINDS
from plr_notebook.core.finding import Finding, Repair
from plr_notebook.core.timeline import DAY, HOUR, Timeline

OVERRULED = "You overruled it: nothing was done."


@dataclass(frozen=True)
class Instructions:
    """What a recipe tells the audit."""

    overruled: tuple[Event, ...] = ()
    stated: tuple[Event, ...] = ()
    saved: tuple[Event, ...] | None = None  # the decisions of an earlier run on the same data
    saved_by: int = 0  # the revision of the audit that made them
    sensor_stability: float = 0.0  # %/year, 1 σ of the drift that no check can see
    without_overrules: Callable[[], tuple[Event, ...]] | None = None  # what the audit decides if nothing is overruled

    def comes_back(self, finding: Finding) -> bool:
        """Whether a finding is an overruled fault under another name: on its days, and there only since then."""
        if self.without_overrules is None or not any(event.touches(finding) for event in self.overruled):
            return False
        return not any(event.covers(finding) for event in self.without_overrules())

    def sets_the_clock(self, drift: Finding) -> bool:
        """Whether a stated shift begins or ends where a drifting clock was set. Both would repair that jump."""
        edges = [edge for event in self.stated if event.kind == "clock_shift" for edge in (event.start, event.end)]
        return any(abs(edge - day) <= SAME_STEP for day, _ in drift.repair.hours_late[1:-1] for edge in edges if edge)

    def allows(self, finding: Finding) -> bool:
        return not any(event.covers(finding) for event in self.overruled)

    def for_check(self, claims: Callable[[Event], bool]) -> "Instructions":
        """Where several checks share a kind, each stated or saved event goes to one of them."""
        saved = None if self.saved is None else tuple(filter(claims, self.saved))
        return replace(self, stated=tuple(filter(claims, self.stated)), saved=saved)

    @property
    def saved_kinds(self) -> tuple[str, ...]:
        """The kinds on which the saved decisions have the last word."""
        if self.saved is None:
            return ()
        return tuple(kind for kind in KINDS if kind not in DESCRIPTIONS or DESCRIPTIONS[kind].since <= self.saved_by)


def review(
    kinds: tuple[str, ...],
    detected: Iterable[Finding],
    told: Instructions,
    timeline: Timeline,
) -> list[Finding]:
    """The findings of these kinds, each with its status. All but the overruled ones are to be acted on.

    A stated event takes the place of the `detected` findings that it covers.
    """
    stated = [event for event in told.stated if event.kind in kinds]
    detected = list(filter(None, (_left_by(stated, item) for item in detected if not told.sets_the_clock(item))))
    overruled = [replace(item, status="overruled", action=OVERRULED) for item in detected if not told.allows(item)]
    allowed = [item for item in detected if told.allows(item)]
    saved = [_as_saved(event, allowed, told, timeline) for event in told.saved or () if event.kind in kinds]
    found = [item for item in allowed if item.kind not in told.saved_kinds and not told.comes_back(item)]
    return [*found, *filter(None, saved), *stated_findings(kinds, told, timeline), *overruled]


def is_overruled_already(finding: Finding, earlier: Iterable[Finding]) -> bool:
    """A fault that is left in shows to later checks of its kind too, and need not be listed again."""
    return finding.status == "overruled" and any(
        item.status == "overruled" and Event.of(item).covers(finding) for item in earlier
    )


def _left_by(stated: list[Event], found: Finding) -> Finding | None:
    """What the stated events leave of a finding. No sample may be converted, shifted or scaled twice."""
    for event in (event for event in stated if event.covers(found)):
        if found.kind == "units" and (event.channel or DESCRIPTIONS["units"].channel) != found.channel:
            continue
        if event.contains(found):
            return None
        if found.kind in ("units", "clock_shift"):
            first, last = event.bounds(found.start, found.end)
            parts = (
                part for start, end in found.periods for part in ((start, min(end, first)), (max(start, last), end))
            )
            if not (periods := tuple((start, end) for start, end in parts if start < end)):
                return None
            found = replace(found, repair=found.repair.replace(periods=periods))
    return found


def stated_findings(kinds: tuple[str, ...], told: Instructions, timeline: Timeline) -> list[Finding]:
    return [as_finding(event, timeline) for event in told.stated if event.kind in kinds]


def decisions(findings: Iterable[Finding]) -> tuple[Event, ...]:
    """What a recipe keeps in order to repeat the repairs."""
    found = (item for item in findings if item.status == "found")
    return tuple(Event.of(item).replace(repair=item.repair if item.repair.to_dict() else None) for item in found)


def as_finding(event: Event, timeline: Timeline, *, is_saved: bool = False) -> Finding:
    """An event in the form of a finding, for which the data need hold no evidence."""
    start, end = event.bounds(timeline.start, timeline.end)
    usual = DESCRIPTIONS[event.kind]
    source = "The recipe records" if is_saved else "The log records" if event.logged else "You stated"
    size = "" if event.size is None else f" of {event.size:+.3g} {usual.unit}"
    is_dated = end - start <= DAY or (event.kind in STEP_KINDS and end >= timeline.end)
    when = f"on {start:%Y-%m-%d}" if is_dated else f"from {start:%Y-%m-%d} to {end:%Y-%m-%d}"
    note = f" Note: “{event.note}”." if event.note else ""
    lasting = {"days": (end - start) / DAY, "h": (end - start) / HOUR}.get(usual.unit, 0.0)
    return Finding(
        event.kind,
        start,
        end,
        lasting if event.size is None else event.size,
        usual.unit,
        f"{source} this {event.kind.replace('_', ' ')}{size}, {when}.{note}",
        usual.action,
        event.channel or usual.channel,
        "found" if is_saved else "stated",
        repair=event.repair or Repair(),
    )


def _as_saved(event: Event, detected: list[Finding], told: Instructions, timeline: Timeline) -> Finding | None:
    """A saved decision, with the message and evidence of the same finding if that was detected again."""
    plain = as_finding(event, timeline, is_saved=True)
    same = [item for item in detected if Event.of(item).replace(size=None) == Event.of(plain).replace(size=None)]
    if told.saved_by == 1 and _lacks_its_days(plain):
        parts = [item for item in detected if event.covers(item)]
        periods = tuple(period for item in parts for period in item.periods)
        return replace((same or [plain])[0], repair=parts[0].repair.replace(periods=periods)) if parts else None
    if told.saved_by == 1 and same:
        return replace(same[0], size=plain.size)
    return replace(same[0], size=plain.size, repair=plain.repair) if same else plain


def _lacks_its_days(saved: Finding) -> bool:
    """The first method saved a winter of snow, say, by its first and last day alone."""
    length = (saved.end - saved.start) / (HOUR if saved.unit == "h" else DAY)
    return DESCRIPTIONS[saved.kind].is_scattered and (saved.unit == "% of energy" or saved.size < length / 2)
