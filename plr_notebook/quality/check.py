"""One line of the sensor checks."""

from dataclasses import dataclass
from typing import Literal

Outcome = Literal["passed", "failed", "skipped"]


@dataclass(frozen=True)
class CheckResult:
    check: str
    value: float | None
    unit: str
    limit: str
    outcome: Outcome
    reason: str = ""  # why it failed or was skipped, or a remark


def judged(
    check: str, value: float, unit: str, reason: str, *, low: float | None = None, high: float | None = None
) -> CheckResult:
    """Passed if `value` lies within the limits; `reason` is kept only for a failure."""
    limit = f"≤ {high:g}" if low is None else f"≥ {low:g}" if high is None else f"{low:g} to {high:g}"
    if (low is None or value >= low) and (high is None or value <= high):
        return CheckResult(check, float(value), unit, limit, "passed")
    return CheckResult(check, float(value), unit, limit, "failed", reason)


def skipped(check: str, reason: str) -> CheckResult:
    return CheckResult(check, None, "", "", "skipped", reason)
