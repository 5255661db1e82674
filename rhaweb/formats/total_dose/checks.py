"""Doubts about a report that reads cleanly: units whose readings stop, and suspected slips of a unit."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from math import log10
from statistics import median

from analysis.tid.evidence import CONTROL, LotReport, Reading, Status
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.problems import Question
from rhaweb.formats.total_dose.options import ReadOptions
from rhaweb.formats.total_dose.serials import serials_named, some_serials

_FATES = (("failed", "They failed in the next step"), ("withdrawn", "They were withdrawn from the test"))
_HIGHEST_USUAL_KRAD = 20_000
_LOWEST_USUAL_KRAD = 0.2


def with_stopped_units(report: LotReport, options: ReadOptions, diagnostics: Diagnostics) -> LotReport:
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
            Question(option="stopped_units", message=f"{message} Why?", choices=_FATES)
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


def warn_of_slips(report: LotReport, diagnostics: Diagnostics) -> None:
    name = f"{report.part} lot {report.lot}"
    doses = {reading.dose_krad for reading in report.readings} | {each.mean_krad for each in report.dose_summaries}
    doses |= {each.high_krad or each.low_krad for each in report.failure_doses}
    if (top := max(doses, default=0)) and not _LOWEST_USUAL_KRAD <= top < _HIGHEST_USUAL_KRAD:
        diagnostics.warn("unit_slip", f"The highest dose of {name} is {top:,g} krad. Check the unit of the doses.")
    sizes: dict[str, dict[tuple[float, str | None], list[Reading]]] = defaultdict(lambda: defaultdict(list))
    for reading in report.readings:
        if reading.value:
            sizes[reading.parameter][reading.dose_krad, reading.anneal].append(reading)
    for parameter, steps in sizes.items():
        typical = {step: median(abs(each.value or 0) for each in group) for step, group in steps.items()}
        for slip in (*_odd_readings(steps, typical), *_odd_steps(typical), *_odd_limits(steps, typical)):
            diagnostics.warn("unit_slip", f"{parameter} of {name}: {slip} Check its unit.")


def _thousands_apart(value: float, usual: float) -> bool:
    decades = abs(log10(abs(value)) - log10(usual))
    return decades > 2.5 and abs(decades - 3 * round(decades / 3)) < 0.5


def _odd_readings(
    steps: dict[tuple[float, str | None], list[Reading]], typical: dict[tuple[float, str | None], float]
) -> list[str]:
    """A reading that is a thousand times its fellows', where they agree with each other."""
    odd = []
    for step, group in steps.items():
        usual = typical[step]
        far = [each for each in group if not usual / 3 < abs(each.value or 0) < usual * 3]
        if len(group) > 2 and 3 * len(far) <= len(group):
            odd += [
                f"unit {each.serial} reads {each.value:g} at {step[0]:g} krad, and the others about {usual:.3g}."
                for each in far
                if each.value and _thousands_apart(each.value, usual)
            ]
    return odd


def _odd_steps(typical: dict[tuple[float, str | None], float]) -> list[str]:
    ordered = sorted(typical, key=lambda step: (step[0], step[1] or ""))
    return [
        f"readings go from about {typical[before]:.3g} to {typical[step]:.3g} at {step[0]:g} krad."
        for before, step in pairwise(ordered)
        if _thousands_apart(typical[step], typical[before])
    ]


def _odd_limits(
    steps: dict[tuple[float, str | None], list[Reading]], typical: dict[tuple[float, str | None], float]
) -> list[str]:
    if (0, None) not in steps:
        return []
    first, usual = steps[0, None][0], typical[0, None]
    ends = [abs(end) for end in (first.min, first.max) if end]
    # Leakage far under its upper limit is common, so a lone upper limit must be a million times off.
    floor = 1e-6 if first.min is None or first.min <= 0 else 1 / 300
    if ends and (usual > 300 * max(ends) or usual < floor * min(ends)):
        return [f"readings before irradiation are about {usual:.3g}, against a limit of {max(ends):g}."]
    return []
