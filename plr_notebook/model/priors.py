"""Everything that the model assumes before it sees the data. docs/model.md gives the reason for each number.

Sizes are in log units, so 0.01 is 1 %. Times are in years. The slope of the level has no prior.
"""

from dataclasses import dataclass, replace
from typing import Literal

Shape = Literal["step", "slope", "stays", "builds_up", "wears_off", "line"]


@dataclass(frozen=True)
class EventPrior:
    """One type of event."""

    shape: Shape
    source: str  # its name in the uncertainty budget
    frequency: float  # a year; for a line, the odds that there is one
    size: float  # the scale of Student's t; per year for a slope or a line
    down: float = 1.0  # the share of such events that lower the channel
    duration: float = 0.0  # the median, for a loss that ends
    alike: float = 1.0  # how alike plants are in the frequency of such a loss: the shape of its gamma prior
    tails: float = 3.0  # the degrees of freedom of the size
    is_level: bool = False  # it is part of the array's own ageing, and stays in the rate
    is_uneven: bool = False  # its shape is only roughly known


@dataclass(frozen=True)
class NoisePrior:
    """A Gaussian term whose standard deviation is learnt from the data, under a log-normal prior."""

    source: str
    size: float
    doubt: float  # the standard deviation of its logarithm; 0 holds it fixed
    memory: float = 0.0  # the correlation time


_STEPS, _DRIFT, _LEVEL = "size of the steps", "sensor drift", "level within gaps"

ARRAY_EVENTS = {
    "step": EventPrior("step", _STEPS, 0.08, 0.15, down=0.75),
    "small step": EventPrior("step", _STEPS, 0.5, 0.008, down=0.6, tails=100, is_level=True),
    "change of slope": EventPrior("slope", _LEVEL, 0.03, 0.015, down=0.5, is_level=True),
    "fault": EventPrior("stays", _STEPS, 0.15, 0.12, down=0.998, duration=0.15),
    "dirt": EventPrior("builds_up", "soiling", 0.3, 0.06, duration=0.2, alike=0.3, is_uneven=True),
    "fading loss": EventPrior("wears_off", _STEPS, 0.05, 0.1, duration=0.12, is_uneven=True),
}
# Against its neighbours, a member rises for a while whenever they dip. That must not pass for a pair of steps.
MEMBER_EVENTS = ARRAY_EVENTS | {
    "step": replace(ARRAY_EVENTS["step"], frequency=0.03),
    "fault": replace(ARRAY_EVENTS["fault"], down=0.9),
}
SENSOR_EVENTS = {
    "sensor step": EventPrior("step", _STEPS, 0.05, 0.06, down=0.5),
    "sensor fault": EventPrior("stays", _STEPS, 0.05, 0.08, down=0.85, duration=0.25),
    "sensor dirt": EventPrior("builds_up", "sensor soiling", 0.05, 0.05, duration=0.7, alike=0.3),
    "recalibration": EventPrior("builds_up", _DRIFT, 0.02, 0.035, duration=2.2, alike=0.2),
    "sensor drift": EventPrior("line", _DRIFT, 0.25, 0.007, down=0.72),
}
SATELLITE_EVENTS = {
    "sensor step": EventPrior("step", _STEPS, 0.01, 0.03, down=0.5),
    "sensor drift": EventPrior("line", _DRIFT, 0.1, 0.003, down=0.5),
}
SKY_EVENTS = {"dull period": EventPrior("stays", _DRIFT, 0.05, 0.05, duration=0.3)}

NOISE = {
    "scatter": NoisePrior("scatter", 1.2, 0.6),  # times the scatter that the series states for its values
    "weeks": NoisePrior("slow wander", 0.003, 1.2, 0.08),
    "pattern": NoisePrior("slow wander", 0.03, 0.8),
    "uneven losses": NoisePrior("soiling", 0.16, 0, 0.25),  # times their depth
    "bending": NoisePrior(_LEVEL, 0.001, 1.2),
    "ups and downs": NoisePrior(_LEVEL, 0.003, 0.6, 1.5),
    "haze": NoisePrior("haze", 0.005, 0.4, 0.5),
    "brightening": NoisePrior("haze", 0.001, 0),
    "sky weeks": NoisePrior("haze", 0.008, 0.6, 0.08),
    "sky scatter": NoisePrior("haze", 1.0, 0.6),
    "sensor scatter": NoisePrior(_DRIFT, 0.3, 1.0),
    "sensor weeks": NoisePrior(_DRIFT, 0.002, 1.2, 0.08),
    "sensor wander": NoisePrior(_DRIFT, 0.0015, 1.2, 0.5),
    "satellite wander": NoisePrior(_DRIFT, 0.005, 0.8, 0.5),
    "mismatch": NoisePrior(_DRIFT, 0.01, 0),
}

# By how much whole years differ, against the haze of the clear sky, where daily or monthly totals stand in for it.
YEARS_DIFFER = {"best_days": 1.8, "season": 3.0}

BIN_DAYS = 14
DURATION_SPREAD = 0.9  # the standard deviation of a loss's log duration
SIZES_ALIKE = 3.0  # a type's usual size counts as much as this many events of the plant's own
STEPS_IN_A_GAP = 10.0  # times as frequent as while the plant runs
SEARCH_ERROR = 2.0  # divides the log odds between two searches, which are only approximate
# Arrays are seldom extended twice, and a rise on a plant that gets dirty is a cleaning. So a rise is rarer
FURTHER_RISE = 0.003  # by this factor for each other rise,
RISE_AMID_DIRT = 0.75  # and by this one for each cleaning.
LOGGED_ODDS = 1.0  # that an entry in a maintenance log shows in the data
SHARP_JUMP = 3.5  # standard errors; a bin is cut there
OUTLIER = 3.5  # standard deviations
