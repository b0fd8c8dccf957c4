"""The checks in their order, and the one loop that runs them. Each works on the repairs of those before it."""

from collections.abc import Callable

from plr_notebook.audit.checks.base import Check
from plr_notebook.audit.checks.battery import Battery
from plr_notebook.audit.checks.clipping import Clipping
from plr_notebook.audit.checks.clock import Clock
from plr_notebook.audit.checks.downtime import Downtime
from plr_notebook.audit.checks.inverter_outage import InverterOutage
from plr_notebook.audit.checks.loose_thermometer import LooseThermometer
from plr_notebook.audit.checks.operation import SetPoint, Trackers
from plr_notebook.audit.checks.orientation import Orientation, with_fitted_plane
from plr_notebook.audit.checks.railed_thermometer import RailedThermometer
from plr_notebook.audit.checks.sensor_failure import SensorFailure
from plr_notebook.audit.checks.shading import Shading
from plr_notebook.audit.checks.spikes import Spikes
from plr_notebook.audit.checks.stuck import Stuck
from plr_notebook.audit.checks.thermometer_offset import ThermometerOffset
from plr_notebook.audit.checks.units import Units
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
    Units(),
    RailedThermometer(),
    Stuck(),
    Spikes(),
    Battery(),
    SensorFailure(),
    Clock(),
    combine_power,
    InverterOutage(),
    without_own_faults,
    SetPoint(),
    Trackers(),
    combine_irradiance,
    with_clear_periods,
    Orientation(),
    with_fitted_plane,
    with_references,
    ThermometerOffset(),
    LooseThermometer(),
    combine_temperatures,
    with_rear_irradiance,
    Clipping(),
    Shading(),
    without_shade_on_sensors,
    with_index,
    with_days,
    Downtime(),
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
