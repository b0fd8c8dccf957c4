"""An event as a recipe stores it: one that the user states or overrules, or one that the audit decided on."""

from typing import Any, Self

import pandas as pd
from pydantic import SerializerFunctionWrapHandler, model_serializer

from plr_notebook.audit.kinds import KINDS, STEP_KINDS, Kind
from plr_notebook.core.finding import Finding, Repair
from plr_notebook.core.series import period_codes
from plr_notebook.core.span import Span
from plr_notebook.core.step import setting
from plr_notebook.core.timeline import Timeline

__all__ = ["KINDS", "Event", "Kind"]

SAME_STEP = pd.Timedelta(days=21)  # two dates this close mean one step


class Event(Span):
    """Something that happened to the plant or its sensors. A lasting step has no end."""

    kind: Kind = setting("power_step", "What happened.")
    channel: str | None = setting(None, "The variable or sensor that it affects; unset, the usual one for its kind.")
    size: float | None = setting(None, "In the unit of findings of its kind; unset, it is estimated.")
    note: str = setting("", "Your own words, which reach the report.")
    logged: bool = setting(False, "It comes from a maintenance log, and is acted on as far as the data bear it out.")
    repair: Repair | None = setting(None, "What the audit needs to repeat its repair.")

    @model_serializer(mode="wrap")
    def _without_empty_fields(self, handler: SerializerFunctionWrapHandler) -> dict[str, Any]:
        stored = handler(self) | {"repair": self.repair.to_dict() if self.repair else None}
        return {key: value for key, value in stored.items() if value or key not in ("note", "logged", "repair")}

    @property
    def dated(self) -> str:
        return f" of {self.start:%Y-%m-%d}" if self.start else ""

    def within(self, timeline: Timeline) -> Self | None:
        """The part of this event that a record can show, if any."""
        start, end = self.bounds(timeline.start, timeline.end)
        last = period_codes(timeline, "day")[1][-1] if self.kind in STEP_KINDS else timeline.end
        # A step shows only against the time before or after it.
        is_level = self.kind in STEP_KINDS and start <= timeline.start and end >= timeline.end
        if start >= last or end <= timeline.start or is_level:
            return None
        return self.replace(start=self.start and max(start, timeline.start), end=self.end and min(end, timeline.end))

    def touches(self, finding: Finding) -> bool:
        """Whether a finding of any kind falls on this event's days, or right beside them. A step falls on its date."""
        start, end = self.bounds(finding.start, finding.end)
        end = start if self.kind in STEP_KINDS and self.start else end
        last = finding.start if finding.kind in STEP_KINDS else finding.end
        return bool(finding.start <= end + SAME_STEP and start - SAME_STEP <= last)

    def contains(self, finding: Finding) -> bool:
        """Whether nothing of a finding that this event covers lies outside it."""
        start, end = self.bounds(finding.start, finding.end)
        return self.kind in STEP_KINDS or bool(start <= finding.start and finding.end <= end)

    @classmethod
    def of(cls, finding: Finding) -> Self:
        """The event that names a finding."""
        return cls(**{name: getattr(finding, name) for name in ("kind", "start", "end", "channel", "size")})

    def covers(self, finding: Finding) -> bool:
        """Whether this event means that finding, whose dates may have moved a little since."""
        if self.kind != finding.kind or self.channel not in (None, finding.channel, *finding.channels):
            return False
        start, end = self.bounds(finding.start, finding.end)
        if self.kind in STEP_KINDS and self.start is not None:
            return bool(abs(start - finding.start) <= SAME_STEP)
        return bool(start < finding.end and finding.start < end)
