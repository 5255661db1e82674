"""One specification for all reports of a part, so that their failure doses mean the same."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from analysis.results import Notice
from analysis.tid.acceptance.criterion import NO_LIMITS, Limits, tightest
from analysis.tid.evidence import CONTROL, LotReport, Measured, Reading, StepStatistics
from analysis.tid.phrases import listed
from analysis.tid.pooling.records import WaferLot

# A parameter, its unit of measure and its channel.
_Key = tuple[str, str, str]
_Schedule = dict[float, Limits]


def with_common_limits(lots: Sequence[WaferLot], warnings: list[Notice]) -> list[WaferLot]:
    """Where reports disagree on a parameter's limits after irradiation, hold all to the tightest at each dose."""
    schedules: dict[_Key, list[_Schedule]] = defaultdict(list)
    for report in (report for lot in lots for report in lot.reports):
        for key, schedule in _schedules(report).items():
            schedules[key].append(schedule)
    common = {key: merged for key, found in schedules.items() if (merged := _tightest_schedule(found))}
    if not common:
        return list(lots)
    message = (
        f"The reports give different limits for {listed(parameter for parameter, _, _ in common)}, so every lot "
        "was held to the tightest. Set a limit of your own to choose another."
    )
    warnings.append(Notice("limits_differ", message))
    return [replace(lot, reports=tuple(_held_to(report, common) for report in lot.reports)) for lot in lots]


def _schedules(report: LotReport) -> dict[_Key, _Schedule]:
    rows = {(_key(r), r.dose_krad, r.min, r.max) for r in report.measured if r.dose_krad > 0 and r.bias != CONTROL}
    found: dict[_Key, _Schedule] = defaultdict(dict)
    for key, dose_krad, low, high in rows:
        found[key][dose_krad] = tightest([(low, high), found[key].get(dose_krad, NO_LIMITS)])
    return found


def _tightest_schedule(schedules: list[_Schedule]) -> _Schedule | None:
    """None where the reports already agree. A limit that is the same at all of a report's doses holds at any."""
    stated = [{dose: limits for dose, limits in own.items() if limits != NO_LIMITS} for own in schedules]
    at_dose: dict[float, list[Limits]] = {dose: [] for own in schedules for dose in own}
    for own in stated:
        for dose_krad, limits in own.items():
            at_dose[dose_krad].append(limits)
    distinct = [set(own.values()) for own in stated]
    if all(len(limits) <= 1 for limits in distinct):
        merged = dict.fromkeys(at_dose, tightest(set().union(*distinct)))
    else:
        merged = {dose_krad: tightest(limits) for dose_krad, limits in at_dose.items()}
    differs = any(limits != merged[dose_krad] for own in stated for dose_krad, limits in own.items())
    return merged if differs or (any(stated) and not all(stated)) else None


def _held_to(report: LotReport, common: dict[_Key, _Schedule]) -> LotReport:
    def held(row: Measured) -> Measured:
        low, high = common.get(_key(row), {}).get(row.dose_krad, (row.min, row.max))
        return row if (low, high) == (row.min, row.max) else replace(row, min=low, max=high)

    return replace(
        report,
        readings=tuple(held(row) for row in report.readings),
        statistics=tuple(held(row) for row in report.statistics),
    )


def _key(row: Reading | StepStatistics) -> _Key:
    return row.parameter, row.unit, getattr(row, "channel", "")
