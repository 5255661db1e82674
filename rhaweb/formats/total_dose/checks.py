"""Checks on a report that reads cleanly: units whose readings stop, limits that lapse, and slips of a unit."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from math import log10
from statistics import median

from analysis.tid.evidence import CONTROL, STAND_INS, LotReport, Reading, Status
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.problems import Question
from rhaweb.formats.total_dose.options import TotalDoseOptions
from rhaweb.formats.total_dose.serials import serials_named, some_serials
from rhaweb.formats.total_dose.values import is_out_of_limits

Steps = dict[tuple[float, str], list[Reading]]

_FATES = (("failed", "They failed in the next step"), ("withdrawn", "They were withdrawn from the test"))
_HIGHEST_USUAL_KRAD = 20_000
_USUAL_FLUENCES = (1e8, 1e17)
_LOWEST_USUAL_KRAD = 0.2


def with_stopped_units(report: LotReport, options: TotalDoseOptions, diagnostics: Diagnostics) -> LotReport:
    """Applies the user's answer, as a reading with only a status at the step that the unit missed, or asks."""
    stopped = _stopped(report.readings)
    serials = {reading.serial for reading in stopped}
    failed = serials_named(options.failed_serials, serials)
    withdrawn = serials_named(options.withdrawn_serials, serials)
    if both := sorted(failed & withdrawn):
        diagnostics.reject(None, f"These units are given both as failed and as withdrawn: {', '.join(both)}.")
    added, unanswered = [], []
    for missed in stopped:
        own: Status = "failed" if missed.serial in failed else "withdrawn" if missed.serial in withdrawn else ""
        if status := own or options.stopped_units:
            added.append(replace(missed, status=status))
        else:
            unanswered.append(missed.serial)
    if unanswered:
        units = some_serials(unanswered)
        message = (
            f"In {report.part} lot {report.lot}, the readings of these units stop while others go on: {units}."
        )
        diagnostics.open_questions.append(
            Question(option="stopped_units", message=f"{message} Why?", choices=_FATES, required=False)
        )
    return replace(report, readings=report.readings + tuple(added)) if added else report


def _stopped(readings: tuple[Reading, ...]) -> list[Reading]:
    """For each unit that stops with no status, an empty reading at the first step that it missed."""
    last: dict[tuple[str, float | None], Reading] = {}
    doses = defaultdict(set)
    explained = set()
    for reading in readings:
        if reading.bias != CONTROL and reading.anneal is None:
            unit = (reading.serial, reading.dose_rate_rad_s)
            doses[unit].add(reading.dose_krad)
            if reading.status in ("failed", "withdrawn"):
                explained.add(unit)
            if unit not in last or reading.dose_krad > last[unit].dose_krad:
                last[unit] = reading
    # Where no unit sees two doses, each dose has units of its own and none was meant to go on.
    if all(len(each - {0}) < 2 for each in doses.values()):
        return []
    steps: dict[float | None, set[float]] = defaultdict(set)
    for (_, rate), each in doses.items():
        steps[rate] |= each
    following = {rate: dict(pairwise(sorted(each))) for rate, each in steps.items()}
    stopped = []
    for unit, reading in last.items():
        if (missed := following[unit[1]].get(reading.dose_krad)) and unit not in explained:
            stopped.append(replace(reading, dose_krad=missed, value=None, qualifier=""))
    return stopped


def warn_of_slips(report: LotReport, from_workbook: bool, diagnostics: Diagnostics) -> None:
    name = f"{report.part} lot {report.lot}"
    doses = {row.dose_krad for row in report.measured} | {each.mean_krad for each in report.dose_summaries}
    doses |= {each.high_krad or each.low_krad for each in report.failure_doses}
    low, high = _USUAL_FLUENCES if report.provenance.particle else (_LOWEST_USUAL_KRAD, _HIGHEST_USUAL_KRAD)
    if (top := max(doses, default=0)) and not low <= top < high:
        diagnostics.warn("unit_slip", f"The highest dose of {name} is {top:,g} krad. Check the unit of the doses.")
    _warn_of_parameters(report, name, from_workbook, diagnostics)


def _warn_of_parameters(report: LotReport, name: str, from_workbook: bool, diagnostics: Diagnostics) -> None:
    by_parameter = defaultdict(list)
    for reading in report.readings:
        if reading.value is not None:
            by_parameter[reading.parameter].append(reading)
    has_limits = any(each.min is not None or each.max is not None for each in report.readings)
    for parameter, readings in by_parameter.items():
        steps: Steps = defaultdict(list)
        for reading in readings:
            if reading.value:
                steps[reading.dose_krad, reading.anneal or ""].append(reading)
        for slip in (*_odd_readings(steps), *_odd_steps(steps), *_odd_limits(steps.get((0, ""), []))):
            diagnostics.warn("unit_slip", f"{parameter} of {name}: {slip} Check its unit.")
        if diagnostics.has_warned("percentages") and _may_mix_fractions(readings):
            message = f"{parameter} of {name} may mix fractions with percentages, in its readings or its limits."
            diagnostics.warn("unit_slip", f"{message} Give all those cells one format.")
        _warn_of_unjudged(readings, f"{parameter} of {name}", has_limits, diagnostics)
        _warn_of_zeros(readings, f"{parameter} of {name}", from_workbook, diagnostics)


def _warn_of_zeros(readings: list[Reading], name: str, from_workbook: bool, diagnostics: Diagnostics) -> None:
    if not (at_zero := Counter(each.dose_krad for each in readings if not each.value and each.bias != CONTROL)):
        return
    last_alive = max((each.dose_krad for each in readings if each.value and each.bias != CONTROL), default=None)
    if last_alive is None:
        if at_zero.total() > 3 and from_workbook:
            diagnostics.warn(
                "all_zero", f"Every reading of {name} is 0. If they are formulas, recalculate the workbook."
            )
    elif dead := [dose for dose, count in at_zero.items() if count > 2 and dose > last_alive]:
        message = f"{name} reads 0 on every unit at {min(dead):g} krad."
        diagnostics.warn("all_zero", f"{message} If they had stopped working, write FAIL there.")


def shows_a_failure(report: LotReport) -> bool:
    is_summed_up = report.dose_summaries or any(each.high_krad for each in report.failure_doses)
    is_outside = any(
        is_out_of_limits(getattr(row, name), row.min, row.max) for row in report.statistics for name in STAND_INS
    )
    return (
        bool(is_summed_up)
        or is_outside
        or any(
            each.status == "failed" or is_out_of_limits(each.value, each.min, each.max) for each in report.readings
        )
    )


def _warn_of_unjudged(readings: list[Reading], name: str, others_are: bool, diagnostics: Diagnostics) -> None:
    if not (limited := next((each for each in readings if each.min is not None or each.max is not None), None)):
        if others_are:
            diagnostics.warn("no_limit", f"{name} has no limit, so it does not count towards the verdict.")
    elif (
        limited.min is None
        and (high := limited.max or 0) > 0
        and (low := min(each.value or 0 for each in readings)) < -high
    ):
        message = f"{name} falls to {low:g}, and passes because its only limit is an upper one of {high:g}."
        diagnostics.warn("limit_on_one_side", f"{message} If that limits its size, set a lower limit of {-high:g}.")


def _may_mix_fractions(readings: list[Reading]) -> bool:
    sizes = [
        abs(number)
        for each in readings
        if each.unit == "%"
        for number in (each.value, each.min, each.max)
        if number
    ]
    return bool(sizes) and min(sizes) <= 1 < max(sizes) and max(sizes) > 30 * min(sizes)


def _size(readings: Iterable[Reading]) -> float:
    return median(abs(each.value or 0) for each in readings)


def _thousands(ratio: float) -> int:
    """The power of 1,000 that the ratio is near, or 0."""
    decades = log10(abs(ratio))
    return round(decades / 3) if abs(decades - 3 * round(decades / 3)) < 0.5 else 0


def _odd_readings(steps: Steps) -> Iterator[str]:
    """A reading that is a thousand times those of its bias group, where they agree with each other."""
    for (dose_krad, _), readings in steps.items():
        sizes = [abs(each.value or 0) for each in readings]
        for bias in {each.bias for each in readings} if max(sizes) > 300 * min(sizes) else ():
            group = [each for each in readings if each.bias == bias]
            usual = _size(group)
            far = [each for each in group if not usual / 3 < abs(each.value or 0) < usual * 3]
            for each in far if 3 * len(far) <= len(group) else ():
                if _thousands((each.value or 0) / usual):
                    reads = f"unit {each.serial} reads {each.value:g} at {dose_krad:g} krad"
                    yield f"{reads}, and the others about {usual:.3g}."


def _odd_steps(steps: Steps) -> Iterator[str]:
    """Damage spares the controls and differs among units. A wrong prefix moves them all alike."""
    for before, step in pairwise(sorted(steps)):
        was, now = _size(steps[before]), _size(steps[step])
        earlier = (
            {(each.serial, each.channel): each.value for each in steps[before]} if _thousands(now / was) else {}
        )
        paired = ((each.value, earlier.get((each.serial, each.channel))) for each in steps[step])
        powers = [_thousands(value / old) for value, old in paired if value and old]
        if powers and all(powers):
            yield f"readings go from about {was:.3g} to {now:.3g} at {step[0]:g} krad."


def _odd_limits(before: list[Reading]) -> Iterator[str]:
    if before and (ends := [abs(end) for end in (before[0].min, before[0].max) if end]):
        # Leakage far under its upper limit is common, so a lone upper limit must be a million times off.
        floor, usual = 1 / 300 if (before[0].min or 0) > 0 else 1e-6, _size(before)
        if usual > 300 * max(ends) or usual < floor * min(ends):
            yield f"readings before irradiation are about {usual:.3g}, against a limit of {max(ends):g}."
