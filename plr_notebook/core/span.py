"""A stretch of time that a user names in a recipe."""

import datetime as dt
from typing import Annotated, Any, Self

import pandas as pd
from pydantic import BeforeValidator, model_validator

from plr_notebook.core.dates import date_in_words, parse_date
from plr_notebook.core.settings import Settings, setting


def _wall_clock(when: Any) -> dt.datetime:
    return parse_date(when).tz_localize(None).floor("s").to_pydatetime()


LocalTime = Annotated[dt.datetime, BeforeValidator(_wall_clock)]


def last_day(end: dt.datetime) -> dt.datetime:
    """The end of a span as people name it: the day before, if it is at midnight, and otherwise the instant itself."""
    return end - dt.timedelta(days=1) if end.time() == dt.time() else end


class Span(Settings):
    """From `start` up to, not including, `end`, in local time."""

    start: LocalTime | None = setting(None, "First instant; unset, the record's start.")
    end: LocalTime | None = setting(None, "First instant after it; unset, the record's end.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start and self.end and self.end <= self.start:
            start, end = date_in_words(self.start), date_in_words(self.end)
            raise ValueError(f"the end ({end}) must come after the start ({start}).")
        return self

    def bounds(self, first: pd.Timestamp, last: pd.Timestamp) -> tuple[pd.Timestamp, pd.Timestamp]:
        """Start and end, with `first` and `last` in place of an open one."""
        return pd.Timestamp(self.start or first), pd.Timestamp(self.end or last)

    def in_words(self) -> str:
        """Its first and last day, such as "1 February 2017 to 10 February 2017". Both belong to it."""
        start, end = (edge and date_in_words(edge) for edge in (self.start, self.end and last_day(self.end)))
        if start and start == end:
            return start
        if start and end:
            return f"{start} to {end}"
        return f"from {start}" if start else f"until {end}" if end else "the whole record"
