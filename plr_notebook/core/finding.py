"""A fault found in the data, and how findings travel with a dataset."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, Self

import pandas as pd
import xarray as xr

from plr_notebook.core.settings import Settings, setting
from plr_notebook.core.span import LocalTime


class Repair(Settings):
    """What a repair needs beyond a finding's kind, dates and size."""

    periods: tuple[tuple[LocalTime, LocalTime], ...] = setting((), "The affected parts; none means the whole time.")
    channels: tuple[str, ...] = setting((), "The affected channels, if there are several.")
    hours: tuple[tuple[int, int], ...] = setting((), "The shaded hours, as month and hour of standard time.")
    hours_late: tuple[tuple[LocalTime, float], ...] = setting((), "A drifting clock's error [h], linear between dates.")
    limit_kw: float | None = setting(None, "The inverter's limit.", unit="kW", low=0)
    railed_at: float | None = setting(None, "What a broken thermometer shows.", unit="°C")
    offset_k: float | None = setting(None, "How far a thermometer reads high.", unit="K")
    plane: tuple[float, float] | Literal["tracker", "backtracking"] | None = setting(None, "Tilt and azimuth [°].")
    sensor_plane: tuple[float, float] | None = setting(None, "Tilt and azimuth [°] of a sensor in another plane.")
    probability: float = setting(1.0, "The share of a step or an offset that is taken out.", low=0, high=1)

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_defaults=True)


@dataclass(frozen=True)
class Evidence:
    """What to draw so that a reader can judge a finding."""

    table: pd.DataFrame  # indexed by local day: `observed` as points and, optionally, `fitted` as a line
    label: str  # of the vertical axis, with its unit


@dataclass(frozen=True)
class Finding:
    """One fault. Times are local, and `end` is exclusive.

    Attributes
    ----------
    kind : str
        Such as "sensor_drift" or "outage".
    start : pandas.Timestamp
        Its beginning.
    end : pandas.Timestamp
        The first instant after it.
    size : float
        In `unit`.
    unit : str
        Of `size`.
    message : str
        A sentence for an analyst.
    action : str
        What was done about it.
    channel : str
        The one that is at fault.
    status : {"found", "stated", "overruled"}
        Found by the audit, or stated or overruled by you.
    evidence : Evidence or None
        What `plr.charts.evidence` draws.
    effect : float
        Of its repair on the rate [%/year].
    repair : Repair
        What the repair needs beyond kind, dates and size.
    """

    kind: str
    start: pd.Timestamp
    end: pd.Timestamp
    size: float
    unit: str
    message: str
    action: str
    channel: str = "power"
    status: Literal["found", "stated", "overruled"] = "found"
    evidence: Evidence | None = field(default=None, compare=False, repr=False)
    effect: float = field(default=0.0, compare=False)
    repair: Repair = field(default_factory=Repair, repr=False)

    @property
    def channels(self) -> tuple[str, ...]:
        """All the affected channels."""
        return self.repair.channels or (self.channel,)

    @property
    def periods(self) -> tuple[tuple[pd.Timestamp, pd.Timestamp], ...]:
        """The affected parts of the time from `start` to `end`."""
        parts = self.repair.periods or ((self.start, self.end),)
        cut = ((max(pd.Timestamp(start), self.start), min(pd.Timestamp(end), self.end)) for start, end in parts)
        return tuple((start, end) for start, end in cut if start < end)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the evidence, as values that JSON can hold."""
        plain = {item.name: getattr(self, item.name) for item in fields(self) if item.name != "evidence"}
        times = {"start": self.start.isoformat(), "end": self.end.isoformat()}
        return {**plain, **times, "size": float(self.size), "repair": self.repair.to_dict()}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`."""
        times: dict[str, Any] = {edge: pd.Timestamp(stored[edge]) for edge in ("start", "end")}
        return cls(**{**stored, **times, "repair": Repair(**stored.get("repair", {}))})

    def __str__(self) -> str:
        return f"{self.message} {self.action}"


def findings_of(ds: xr.Dataset) -> tuple[Finding, ...]:
    """What was found while the dataset was read."""
    return tuple(Finding.from_dict(stored) for stored in json.loads(ds.attrs.get("findings", "[]")))


def with_findings(ds: xr.Dataset, findings: Iterable[Finding]) -> xr.Dataset:
    return ds.assign_attrs(findings=json.dumps([finding.to_dict() for finding in (*findings_of(ds), *findings)]))
