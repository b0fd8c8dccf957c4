"""The audit as a step of a recipe."""

import datetime as dt
from dataclasses import replace
from functools import cache, partial
from typing import ClassVar

import pandas as pd
import xarray as xr
from pydantic import field_validator

from plr_notebook.audit.coarsen import coarsened
from plr_notebook.audit.event import Event
from plr_notebook.audit.inverters.series import renewals
from plr_notebook.audit.kinds import DESCRIPTIONS, STEP_KINDS, Kind
from plr_notebook.audit.outcome import Audited
from plr_notebook.audit.pipeline import screened
from plr_notebook.audit.record import IRRADIANCE, Record, with_expected_power
from plr_notebook.audit.review import OVERRULED, Instructions, decisions
from plr_notebook.audit.screening import Screening
from plr_notebook.core.dataset import data_hash, has, values
from plr_notebook.core.errors import PLRError
from plr_notebook.core.finding import findings_of
from plr_notebook.core.step import Stage, Step, setting
from plr_notebook.core.timeline import DAY, MINUTE, YEAR, timeline_of
from plr_notebook.quality.inverters import has_inverters
from plr_notebook.quality.plausibility import check_power
from plr_notebook.readers.repairs import undone

METHOD = 3  # raised whenever the audit's digits change


class Audit(Step):
    """Find faults in clocks, sensors and the array, and repair or set aside what they touch."""

    stage: ClassVar[Stage] = "audit"

    skip: tuple[Kind, ...] = setting((), "Kinds of fault not to act on.")
    overruled: tuple[Event, ...] = setting((), "Findings not to act on.")
    stated: tuple[Event, ...] = setting((), "Events that you know of.")
    sensor_stability: float = setting(
        0.02, "Drift of the irradiance source that no check can see (1 σ).", unit="%/year", low=0, high=1
    )
    decided: tuple[Event, ...] = setting((), "What the audit found, written out for a replay.")
    decided_for: str | None = setting(None, "Hash of the data that `decided` holds for; other data are audited anew.")
    decided_by: int = setting(METHOD, "The revision of the audit that made those decisions.", low=1)

    @field_validator("stated")
    @classmethod
    def _actionable(cls, stated: tuple[Event, ...]) -> tuple[Event, ...]:
        for event in stated:
            if event.kind == "orientation":
                raise ValueError("an orientation is not an event. Give tilt, azimuth or mount in the site.")
            needs = DESCRIPTIONS[event.kind].to_state if event.kind in DESCRIPTIONS else "impossible"
            if needs == "impossible" and event.kind != "note":
                raise ValueError(f"a {event.kind.replace('_', ' ')} can be found and overruled, but not stated.")
            if needs == "size" and not event.size:
                raise ValueError(f"a stated {event.kind} needs its size: hours late, or the factor to multiply by.")
            if needs == "date" and not (event.start or event.end):
                raise ValueError(f"a stated {event.kind} needs its date as start.")
            if event.kind in STEP_KINDS and (event.size or 0) <= -100:
                raise ValueError("a step cannot take 100 % or more. State an outage instead.")
        return stated

    def apply(self, ds: xr.Dataset) -> Audited:
        """The whole audit on its own daily performance. In a recipe, the model is fitted to the metric instead."""
        screening = self.screen(ds)
        return screening.audited(screening.index, screening.ds)

    def screen(self, ds: xr.Dataset) -> Screening:
        """The checks and repairs of the samples."""
        check_power(ds)
        without_overrules = cache(partial(self._decisions_without_overruling, ds)) if self.overruled else None
        fingerprint, overruled = data_hash(ds), (*self.overruled, *(Event(kind=kind) for kind in self.skip))
        for item in findings_of(ds):
            ds = undone(ds, item) if any(event.covers(item) for event in self.overruled) else ds
        of_reader = [
            replace(item, action=OVERRULED) if item.status == "overruled" else item for item in findings_of(ds)
        ]
        if any((item.kind, item.status) == ("silent_inverter", "overruled") for item in of_reader):
            overruled += (Event(kind="inverter_outage"),)
        working = coarsened(ds)
        stated = [(event, _usable(event, working)) for event in self.stated if event.kind != "note"]
        implied = (_usable(event, working) for event in (*_source_changes(ds), *renewals(ds)))
        usable = filter(None, [*(inside for _, inside in stated), *implied])
        saved = self.decided if self.decided_for == fingerprint else None
        told = Instructions(overruled, tuple(dict.fromkeys(usable)), saved, self.decided_by, self.sensor_stability)
        raw = Record.of(with_expected_power(working))
        minutes = timeline_of(working).step / MINUTE
        return Screening(
            step=self.replace(decided_for=fingerprint, decided_by=METHOD),
            raw=raw,
            record=screened(raw, replace(told, without_overrules=without_overrules)),
            told=told,
            of_reader=tuple(of_reader),
            notes=() if working is ds else (f"The data are averaged to {minutes:g} minutes.",),
            stated=tuple(stated),
            remarks=tuple(f"Log{event.dated}: {event.note}" for event in self.stated if event.kind == "note"),
        )

    def _decisions_without_overruling(self, ds: xr.Dataset) -> tuple[Event, ...]:
        try:
            return decisions(self.replace(overruled=(), decided=(), decided_for=None).screen(ds).record.findings)
        except PLRError:  # the overruled repair left no data
            return ()


def _usable(event: Event, ds: xr.Dataset) -> Event | None:
    """A stated event as the audit acts on it, if the data can show it."""
    if event.kind == "power_step" and has_inverters(ds) and event.channel in ds["inverter"].values:
        event = event.replace(kind="inverter_step")
    if event.kind == "commissioning" and event.start and event.logged and _ran_for_a_year_before(event.start, ds):
        event = event.replace(kind="power_step", end=None)  # of a part, or after a repair
    if event.kind == "commissioning" and event.start and (event.logged or not event.end):
        event = event.replace(start=None, end=event.start)  # its date is the first day of operation
    if event.kind in ("cleaning", "sensor_cleaning") and event.start and not event.end:
        event = event.replace(end=event.start + DAY)
    if event.kind == "inverter_outage" and not has_inverters(ds):
        return None
    if event.channel not in (None, "all"):
        channel = Record.of(ds).named(str(event.channel))
        is_irradiance = channel is not None and channel.variable in IRRADIANCE
        if not (channel or has(ds, str(event.channel))) or (event.kind.startswith("sensor_") and not is_irradiance):
            return None
    return event.within(timeline_of(ds))


def _ran_for_a_year_before(date: dt.datetime, ds: xr.Dataset) -> bool:
    timeline = timeline_of(ds)
    running = timeline.local[(values(ds, "power") > 0) & (timeline.local < date)]
    return bool(len(running) and running[-1] - running[0] > YEAR)


def _source_changes(ds: xr.Dataset) -> list[Event]:
    """Dates on which a weather service changed its source. Each is tested like a logged change of sensor."""
    name = next(
        (name for name in IRRADIANCE if name in ds.variables and ds.variables[name].attrs.get("source_changes")), None
    )
    dates = str(ds.variables[name].attrs["source_changes"]).split(",") if name else []
    note = "the weather service changed its source"
    return [Event(kind="sensor_step", start=pd.Timestamp(date), channel=name, note=note, logged=True) for date in dates]
