"""One contract for every check of the audit. A new check fails here until it has a case."""

from dataclasses import dataclass, field
from functools import cache

import pandas as pd
import pytest

import plr_notebook as plr
from plr_notebook import simulation as sim
from plr_notebook.audit import pipeline
from plr_notebook.audit.checks.base import Check
from plr_notebook.audit.kinds import MODELLED

CHECKS = {type(each).__name__: each for each in pipeline.PIPELINE if isinstance(each, Check)}


@dataclass(frozen=True, eq=False)
class Case:
    check: str | None  # None for what the model finds
    kind: str
    fault: object
    options: dict = field(default_factory=dict)
    dated: bool = False  # the finding must begin and end within a week of the fault
    error: float = 0.15  # %/year, that the rate may be off


CASES = {
    "kilowatts": Case("UnitsCheck", "units", sim.WrongUnits()),
    "railed": Case(
        "RailedThermometerCheck", "temperature_sensor", sim.RailedThermometer(start=2, days=300), dated=True
    ),
    "frozen": Case("StuckCheck", "stuck", sim.Stuck(count=1, days=10, channel="poa_global"), dated=True),
    "spikes": Case("SpikesCheck", "spike", sim.Spikes()),
    "battery": Case("BatteryCheck", "battery", sim.Battery(start=3.2, load=0.2), dated=True, error=0.3),
    "dead sensor": Case("SensorFailureCheck", "sensor_failure", sim.DeadSensor(start=2, days=200), dated=True),
    "late file": Case("ClockCheck", "clock_shift", sim.ClockShift(start=0, hours=2), dated=True),
    "slow clock": Case("ClockDriftCheck", "clock_drift", sim.ClockDrift()),
    "fast meter": Case("ClockDriftCheck", "clock_drift", sim.ClockDrift(rate=20, every=2, channel="power")),
    "late sensor": Case(
        "ClockCheck", "clock_shift", sim.ClockShift(start=2, days=150, hours=1, channel="poa_global"), dated=True
    ),
    "dead inverter": Case(
        "InverterOutageCheck",
        "inverter_outage",
        sim.Outage(inverter=2, start=0, days=300),
        {"inverters": 3},
        dated=True,
    ),
    "wrong azimuth": Case("OrientationCheck", "orientation", sim.WrongOrientation()),
    "offset": Case("ThermometerOffsetCheck", "temperature_sensor", sim.ThermometerOffset(start=3), dated=True),
    "loose": Case("LooseThermometerCheck", "temperature_sensor", sim.LooseModuleSensor(start=3), dated=True),
    "clipping": Case("ClippingCheck", "clipping", sim.Clipping(dc_ac_ratio=1.5)),
    "curtailment": Case("ClippingCheck", "curtailment", sim.Curtailment(start=1.2, days=200)),
    "set point": Case("SetPointCheck", "curtailment", sim.RisingCurtailment(log_setpoint=True)),
    "stalled": Case(
        "TrackersCheck",
        "tracker",
        sim.TrackerStall(start=4, days=60, angle=-30),
        {"site": {"mount": "single_axis"}},
        True,
    ),
    "growing shade": Case("ShadingCheck", "shading", sim.GrowingShade()),
    "commissioning": Case("DowntimeCheck", "commissioning", sim.Commissioning(), dated=True),
    "gap": Case("DowntimeCheck", "gap", sim.Gaps(count=1, days=30), dated=True),
    "outage": Case("DowntimeCheck", "outage", sim.Outage(start=2.4, days=30), dated=True),
    "snow": Case("DowntimeCheck", "snow", sim.Snow(), {"climate": "alpine"}),
    "dirty sensor": Case(None, "sensor_soiling", sim.SensorSoiling(), error=0.35),
    "soiling": Case(None, "soiling", sim.Soiling(rate=0.15), error=0.35),
    "sensor step": Case(None, "sensor_step", sim.SensorStep(start=2.2, size=-7), dated=True),
    "meter step": Case(None, "power_step", sim.MeterStep(start=3.1, size=6), dated=True),
    "strings down": Case(None, "power_step", sim.StringsDown(start=1.5, days=200, share=0.1), dated=True),
    "second sensor": Case(
        None,
        "sensor_step",
        sim.SensorStep(start=2.2, size=-7, channel="poa_global_2"),
        {"poa_sensors": 2},
        dated=True,
    ),
    "drift": Case(None, "sensor_drift", sim.SensorDrift(rate=-1.5), error=0.35),
    "bend": Case(None, "rate_change", None, {"plr": {0: -3, 1.5: -0.4}}, error=0.1),
}
HEALTHY = [{}, {"sensors": "satellite"}, {"sensors": "none"}, {"noise": 0}, {"site": {"mount": "single_axis"}}]
HEALTHY += [{"inverters": 3, "poa_sensors": 2}]


def plant(*faults, **options):
    return plr.simulate(**{"years": 5, "plr": -1, "step": "1h", "seed": 21, "faults": faults, **options})


@cache
def analysed(name):
    """The case's result, and the kinds that its own check detected."""
    case, detected = CASES[name], set()
    ds = plant(*filter(None, [case.fault]), **{"climate": "mediterranean", **case.options})
    if case.check is None:
        return plr.analyze(ds), {case.kind}
    check = type(CHECKS[case.check])
    detect = check.detect

    def watched(self, subject):
        found = detect(self, subject)
        detected.update(item.kind for item in found if type(self) is check)
        return found

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(check, "detect", watched)
        return plr.analyze(ds), detected


def of_kind(result, kind):
    return sorted((item for item in result.findings if item.kind == kind), key=lambda item: item.start)


def through_toml(recipe):
    return plr.Recipe.from_toml(recipe.to_toml())


@pytest.mark.parametrize("name", CHECKS)
def test_check_has_a_case_for_each_kind_and_a_reason_for_each_threshold(name):
    check = CHECKS[name]
    assert {case.kind for case in CASES.values() if case.check == name} == set(check.kinds)
    for threshold, about in type(check).model_fields.items():
        assert check.unit_of(threshold) and about.description, threshold


def test_the_model_has_a_case_for_each_kind_that_it_finds():
    assert {case.kind for case in CASES.values() if case.check is None} == {*MODELLED} - {"cleaning", "sensor_cleaning"}


@pytest.mark.parametrize("options", HEALTHY, ids=str)
def test_silent_on_a_healthy_plant(options):
    result = plr.analyze(plant(**options))
    assert (result.findings, result.verdict, result.cautions) == ((), "reliable", ())
    assert (result.health == "sound").all()
    assert result.interval[0] < -1 < result.interval[1]
    assert result.as_measured.plr == result.plr


@pytest.mark.parametrize("name", CASES)
def test_finds_its_fault(name):
    case, (result, detected) = CASES[name], analysed(name)
    found, true_plr = of_kind(result, case.kind), result.data.true_plr
    assert case.kind in detected and found[0].evidence.table["observed"].notna().any()
    if case.dated:
        truth = sim.truth_of(result.data).faults[0]
        assert max(abs(found[0].start - truth.start), abs(found[-1].end - truth.end)) <= pd.Timedelta(days=7)
    assert result.interval[0] < true_plr < result.interval[1]
    assert result.plr == pytest.approx(true_plr, abs=case.error)


@pytest.mark.parametrize("name", CASES)
def test_overruled_and_not_back_as_another_kind(name):
    kind, result = CASES[name].kind, analysed(name)[0]
    recipe = result.recipe
    for item in of_kind(result, kind):
        recipe = recipe.overrule(item)
    again = plr.analyze(result.data, through_toml(recipe))
    assert {(item.status, item.effect) for item in of_kind(again, kind)} == {("overruled", 0)}
    others = {item.kind for item in result.findings} | {kind}
    assert [item.message for item in again.findings if item.kind not in others] == []


@pytest.mark.parametrize("name", CASES)
def test_replays_with_detection_switched_off(name, monkeypatch):
    result = analysed(name)[0]
    for check in CHECKS.values():
        monkeypatch.setattr(type(check), "detect", lambda self, subject: [])
    again = plr.analyze(result.data, through_toml(result.recipe))
    assert (again.plr, again.interval, again.as_measured) == (result.plr, result.interval, result.as_measured)
    assert [(item.kind, item.periods, item.size) for item in again.findings] == [
        (item.kind, item.periods, item.size) for item in result.findings
    ]
