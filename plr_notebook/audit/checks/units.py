"""Channels whose values cannot be in the unit that they claim."""

from plr_notebook.audit.checks.base import Check
from plr_notebook.audit.periods import evidence, finding
from plr_notebook.audit.record import IRRADIANCE, THERMOMETERS, Channel, Record
from plr_notebook.audit.repairs import FAHRENHEIT, KELVIN
from plr_notebook.core.dataset import site_of
from plr_notebook.core.finding import Finding
from plr_notebook.core.grouping import group_max
from plr_notebook.core.timeline import DAY
from plr_notebook.core.units import peak_of, temperature_unit, thousandfold_factor
from plr_notebook.weather.expectation import STC_IRRADIANCE

_DEGREES = {"degF": (FAHRENHEIT, "°F"), "K": (KELVIN, "kelvin")}


class UnitsCheck(Check):
    """The reader's unit check, for datasets that did not come through the reader."""

    kinds = ("units",)

    def detect(self, record: Record) -> list[Finding]:
        found = []
        for channel in record.of_variable("power", *IRRADIANCE, *THERMOMETERS):
            size, why = (_temperature if channel.variable in THERMOMETERS else _scale)(record, channel)
            if why:
                peaks = group_max(record.codes, channel.values, record.size)
                shown = evidence(record.timeline, f"Daily peak of {channel.spoken} [as read]", peaks)
                found.append(
                    finding(
                        "units", record.timeline, (0, record.size), size, f"{channel.title} {why}.", shown, channel.name
                    )
                )
        return found


def _scale(record: Record, channel: Channel) -> tuple[float, str]:
    timeline = record.timeline
    full = 1000 * (site_of(record.ds).capacity_kw or 0) if channel.variable == "power" else STC_IRRADIANCE
    days = (timeline.end - timeline.start) / DAY
    factor = thousandfold_factor(channel.values, full, daily=not timeline.is_subdaily, days=days) if full else 1.0
    cause = "its unit, or the site's capacity, is" if channel.variable == "power" else "its unit is"
    return factor, f"peaks near {peak_of(channel.values):.3g} {channel.unit}: {cause} off by {factor:g}" * (factor != 1)


def _temperature(record: Record, channel: Channel) -> tuple[float, str]:
    air = record.named("temp_air") if channel.variable == "temp_module" else None
    days = (record.timeline.end - record.timeline.start) / DAY
    size, unit = _DEGREES.get(
        str(temperature_unit(channel.values, channel.variable, air.values if air else None, days=days)), (1, "")
    )
    return size, unit and f"reaches {peak_of(channel.values):.0f} in every year, so it is in {unit} and not °C"
