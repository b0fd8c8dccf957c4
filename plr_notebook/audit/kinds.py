"""Every property of each kind of fault, in one table."""

from dataclasses import dataclass
from typing import Literal, get_args

Kind = Literal[
    "units",
    "clock_shift",
    "clock_drift",
    "stuck",
    "spike",
    "battery",
    "sensor_failure",
    "temperature_sensor",
    "orientation",
    "clipping",
    "curtailment",
    "tracker",
    "shading",
    "commissioning",
    "gap",
    "outage",
    "inverter_outage",
    "snow",
    "soiling",
    "sensor_soiling",
    "sensor_step",
    "sensor_drift",
    "power_step",
    "inverter_step",
    "rate_change",
    # From a maintenance log.
    "cleaning",
    "sensor_cleaning",
    "note",
    # Found while a file is read; they can be overruled.
    "labels",
    "silent_inverter",
    "counter_glitch",
    "stray_stamps",
    "exported_energy",
    "doubtful_power",
    "weather_source",
    "weather_gap",
]
KINDS: tuple[Kind, ...] = get_args(Kind)

Health = Literal["sound", "suspect", "failed"]
# The functions of `repairs.py`; "compare" is done by the comparison of a plant's inverters, and "model" by the fit.
Remedy = Literal[
    "convert",
    "discard",
    "discard_spikes",
    "discard_if_enough_is_left",
    "shift",
    "scale_up",
    "use_plane",
    "leave_out",
    "leave_out_limited",
    "leave_out_off_course",
    "leave_out_shaded",
    "compare",
    "model",
]


@dataclass(frozen=True)
class Description:
    channel: str  # the usual one
    unit: str  # of the size
    remedy: Remedy
    action: str
    health: Health = "sound"  # of its channel on the days that it affects
    to_state: Literal["nothing", "date", "size", "impossible"] = "nothing"  # what the user must give to state one
    is_mild: bool = False  # on days that it shares with another fault, that one takes the effect on the rate
    is_scattered: bool = False  # it may affect only some of the days between its dates
    since: int = 1  # the first revision of the audit that could find it


_LEFT_OUT = "These samples are left out."
_MOVED = "The readings are moved back into place."
_DISCARDED = "These readings are discarded."
_AS_MEASURED = "It is taken out of the rate, but counts in the rate as measured."
_CORRECTED = "Irradiance is corrected, and the interval includes the uncertainty of this correction."
_CLEANED = "A recovery on that date counts as a cleaning."
_NEAR_LIMIT = "Samples at or near the limit are left out"

DESCRIPTIONS: dict[str, Description] = {
    "units": Description("power", "×", "convert", "The values are converted.", to_state="size"),
    "clock_shift": Description("all", "h", "shift", _MOVED, "suspect", "size", is_mild=True),
    # An earlier revision saved a clock's setting as a shift, so its decisions have the last word on a drift too.
    "clock_drift": Description("all", "min/year", "shift", _MOVED, to_state="impossible", is_mild=True),
    "stuck": Description("power", "h", "discard", _DISCARDED, "failed", is_scattered=True),
    "spike": Description("power", "readings", "discard_spikes", _DISCARDED, "suspect", is_mild=True),
    "battery": Description(
        "power",
        "days",
        "discard_if_enough_is_left",
        "These days are left out of the rate if two years of other days remain.",
        "suspect",
        since=3,
    ),
    "sensor_failure": Description(
        "poa_global",
        "days",
        "discard",
        "Its readings are discarded. Another sensor or the clear sky stands in.",
        "failed",
        since=2,
    ),
    "temperature_sensor": Description(
        "temp_module", "days", "discard", "The temperature is modelled for that time.", "failed", is_scattered=True
    ),
    "orientation": Description("poa_global", "°", "use_plane", "The fitted plane is used.", to_state="impossible"),
    "clipping": Description(
        "power",
        "% of energy",
        "leave_out_limited",
        f"{_NEAR_LIMIT}, as they would hide a loss.",
        is_mild=True,
        is_scattered=True,
    ),
    "curtailment": Description("power", "% of energy", "leave_out_limited", f"{_NEAR_LIMIT}.", is_scattered=True),
    "shading": Description("power", "%", "leave_out_shaded", "These hours are left out in every year.", since=2),
    "commissioning": Description("power", "days", "leave_out", "These days are left out.", "suspect", "date", since=2),
    "gap": Description("power", "days", "leave_out", "Nothing is filled in.", is_scattered=True),
    "outage": Description("power", "days", "leave_out", _LEFT_OUT, "failed", is_scattered=True),
    "snow": Description(
        "power",
        "days",
        "leave_out",
        "These days are left out of the rate, but count in the rate as measured.",
        "suspect",
        is_scattered=True,
    ),
    "tracker": Description(
        "power", "days", "leave_out_off_course", "The samples with the trackers off course are left out."
    ),
    "inverter_outage": Description(
        "power",
        "days",
        "scale_up",
        "Power is scaled up to all inverters, or left out if under 45 % of the plant runs.",
        is_scattered=True,
    ),
    "soiling": Description("power", "%", "model", _AS_MEASURED),
    "sensor_soiling": Description("poa_global", "%", "model", _CORRECTED, since=2),
    "sensor_step": Description("poa_global", "%", "model", _CORRECTED, to_state="date"),
    "sensor_drift": Description("poa_global", "%/year", "model", _CORRECTED),
    "power_step": Description("power", "%", "model", _AS_MEASURED, to_state="date"),
    "inverter_step": Description("power", "%", "compare", _AS_MEASURED, since=3),
    "rate_change": Description(
        "power",
        "%/year",
        "model",
        "The rate is the best line through both parts; 'piecewise' gives each.",
        to_state="impossible",
        since=2,
    ),
    "cleaning": Description("power", "%", "model", _CLEANED, to_state="date"),
    "sensor_cleaning": Description("poa_global", "%", "model", _CLEANED, to_state="date"),
}
CLOCK_KINDS = tuple(kind for kind, about in DESCRIPTIONS.items() if about.remedy == "shift")
STEP_KINDS = ("power_step", "sensor_step")
MODELLED = tuple(kind for kind, about in DESCRIPTIONS.items() if about.remedy == "model")
LEFT_OUT = tuple(kind for kind, about in DESCRIPTIONS.items() if about.remedy.startswith("leave_out"))
