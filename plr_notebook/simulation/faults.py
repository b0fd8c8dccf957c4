"""Every fault that `plr.simulate` can plant, by class and by name."""

from collections.abc import Iterable

from plr_notebook.core.errors import PLRError, suggest
from plr_notebook.simulation import data_faults, equipment, loads, plant_faults, sensor_faults, shade
from plr_notebook.simulation.fault import Fault

FAULTS: dict[str, type[Fault]] = {
    "clipping": plant_faults.UndersizedInverter,
    "curtailment": plant_faults.Curtailment,
    "soiling": plant_faults.Soiling,
    "snow": plant_faults.Snow,
    "strings_down": plant_faults.StringsDown,
    "outage": plant_faults.Outage,
    "sensor_drift": data_faults.SensorDrift,
    "sensor_step": data_faults.SensorStep,
    "meter_step": data_faults.MeterStep,
    "loose_module_sensor": data_faults.LooseModuleSensor,
    "clock_shift": data_faults.ClockShift,
    "clock_drift": data_faults.ClockDrift,
    "daylight_saving": data_faults.DaylightSaving,
    "gaps": data_faults.Gaps,
    "stuck": data_faults.Stuck,
    "spikes": data_faults.Spikes,
    "communication_outage": data_faults.CommunicationOutage,
    "wrong_orientation": data_faults.WrongOrientation,
    "wrong_units": data_faults.WrongUnits,
    "rising_curtailment": plant_faults.RisingCurtailment,
    "extension": plant_faults.Extension,
    "commissioning": plant_faults.Commissioning,
    "growing_shade": shade.GrowingShade,
    "dead_sensor": sensor_faults.DeadSensor,
    "fading_sensor": sensor_faults.FadingSensor,
    "sensor_soiling": sensor_faults.SensorSoiling,
    "recalibrated_sensor": sensor_faults.RecalibratedSensor,
    "night_offset": sensor_faults.NightOffset,
    "shaded_sensor": sensor_faults.ShadedSensor,
    "sensor_plane": sensor_faults.SensorPlane,
    "railed_thermometer": sensor_faults.RailedThermometer,
    "thermometer_offset": sensor_faults.ThermometerOffset,
    "detaching_module_sensor": sensor_faults.DetachingModuleSensor,
    "zero_export": loads.ZeroExport,
    "net_meter": loads.NetMeter,
    "battery": loads.Battery,
    "office_load": loads.OfficeLoad,
    "faster_ageing": equipment.FasterAgeing,
}

FaultsLike = Iterable[Fault | str] | Fault | str | None


def as_faults(faults: FaultsLike) -> list[Fault]:
    """Faults from whatever users pass for them; a name stands for the fault with its default size."""
    if faults is None:
        return []
    several = faults if isinstance(faults, Iterable) and not isinstance(faults, Fault | str) else [faults]
    return [_as_fault(fault) for fault in several]


def _as_fault(fault: object) -> Fault:
    if isinstance(fault, Fault):
        return fault
    if isinstance(fault, str) and fault in FAULTS:
        return FAULTS[fault]()
    raise PLRError(f"There is no fault {fault!r}. {suggest(fault, FAULTS)}")
