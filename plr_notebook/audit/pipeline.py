"""The checks in their order, and the one loop that runs them. Each works on the repairs of those before it."""

from collections.abc import Callable

from plr_notebook.audit.checks.base import Check
from plr_notebook.audit.checks.battery import BatteryCheck
from plr_notebook.audit.checks.clipping import ClippingCheck
from plr_notebook.audit.checks.clock import ClockCheck
from plr_notebook.audit.checks.clock_drift import ClockDriftCheck
from plr_notebook.audit.checks.downtime import DowntimeCheck
from plr_notebook.audit.checks.inverter_outage import InverterOutageCheck
from plr_notebook.audit.checks.loose_thermometer import LooseThermometerCheck
from plr_notebook.audit.checks.operation import SetPointCheck, TrackersCheck
from plr_notebook.audit.checks.orientation import OrientationCheck, with_fitted_plane
from plr_notebook.audit.checks.railed_thermometer import RailedThermometerCheck
from plr_notebook.audit.checks.sensor_failure import SensorFailureCheck
from plr_notebook.audit.checks.shading import ShadingCheck
from plr_notebook.audit.checks.spikes import SpikesCheck
from plr_notebook.audit.checks.stuck import StuckCheck
from plr_notebook.audit.checks.thermometer_offset import ThermometerOffsetCheck
from plr_notebook.audit.checks.units import UnitsCheck
from plr_notebook.audit.combine import combine_irradiance, combine_power, combine_temperatures
from plr_notebook.audit.days import with_days
from plr_notebook.audit.inverters.series import without_own_faults
from plr_notebook.audit.record import Record
from plr_notebook.audit.references import (
    with_clear_periods,
    with_index,
    with_rear_irradiance,
    with_references,
    without_shade_on_sensors,
)
from plr_notebook.audit.repairs import repaired
from plr_notebook.audit.review import Instructions, is_overruled_already, review

# A check is followed by review and repair. A function only derives something for the checks after it.
PIPELINE: tuple[Check | Callable[..., Record], ...] = (
    UnitsCheck(),
    RailedThermometerCheck(),
    StuckCheck(),
    SpikesCheck(),
    BatteryCheck(),
    SensorFailureCheck(),
    ClockDriftCheck(),
    ClockCheck(),
    combine_power,
    InverterOutageCheck(),
    without_own_faults,
    SetPointCheck(),
    TrackersCheck(),
    combine_irradiance,
    with_clear_periods,
    OrientationCheck(),
    with_fitted_plane,
    with_references,
    ThermometerOffsetCheck(),
    LooseThermometerCheck(),
    combine_temperatures,
    with_rear_irradiance,
    ClippingCheck(),
    ShadingCheck(),
    without_shade_on_sensors,
    with_index,
    with_days,
    DowntimeCheck(),
)


def screened(record: Record, told: Instructions, until: object = None) -> Record:
    """The record after every check, or after those before the stage `until`."""
    for stage in PIPELINE[: PIPELINE.index(until) if until else None]:  # type: ignore[arg-type]
        if isinstance(stage, Check):
            found = review(stage.kinds, stage.detect(record), told.for_check(stage.claims), record.timeline)
            record = repaired(record, [item for item in found if not is_overruled_already(item, record.findings)])
        else:
            record = stage(record, told) if stage is without_own_faults else stage(record)
    return record
