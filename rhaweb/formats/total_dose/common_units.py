"""Several reports of one part, brought to the same units."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from analysis.results import InputError
from analysis.tid.evidence import LotReport, Measured
from rhaweb.formats.numbers import scaled
from rhaweb.formats.total_dose.vocabulary import STATISTICS
from rhaweb.formats.units import exponent_between


def in_common_units(reports: Sequence[LotReport], units: Mapping[str, str] | None = None) -> tuple[LotReport, ...]:
    """Each parameter of a part in one unit: the one that `units` gives it by name, or else its first.

    Raises InputError where two units do not measure the same thing. A reading with no unit is left as it is.
    """
    chosen: dict[tuple[str, str], str] = {}
    converted = []
    for report in reports:
        changes = {}
        for parameter, unit in dict.fromkeys((each.parameter, each.unit) for each in report.measured if each.unit):
            target = chosen.setdefault((report.part, parameter), (units or {}).get(parameter) or unit)
            exponent = exponent_between(unit, target)
            if exponent is None:
                raise InputError(
                    f"{parameter} of {report.part} is in {unit} in lot {report.lot}, but in {target} elsewhere."
                )
            if unit != target:
                changes[parameter, unit] = (target, exponent)
        if changes:
            report = replace(
                report,
                readings=tuple(_converted(each, changes) for each in report.readings),
                statistics=tuple(_converted(each, changes) for each in report.statistics),
            )
        converted.append(report)
    return tuple(converted)


def _converted(reading: Measured, changes: Mapping[tuple[str, str], tuple[str, int]]) -> Measured:
    if (reading.parameter, reading.unit) not in changes:
        return reading
    unit, exponent = changes[reading.parameter, reading.unit]
    numbers = {name: getattr(reading, name, None) for name in ("value", "min", "max", *STATISTICS)}
    converted: dict[str, Any] = {name: scaled(x, exponent) for name, x in numbers.items() if x is not None}
    return replace(reading, unit=unit, **converted)
