"""The dose at which each unit first meets the failure criterion."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from analysis.tid.acceptance.cohorts import Campaign, Cohort, CohortMember, standing_status
from analysis.tid.acceptance.criterion import Point, ScaledTrace
from analysis.tid.acceptance.result import Ending, UnitResult
from analysis.tid.crossing import crossing_dose
from analysis.tid.evidence import FUNCTIONAL, Reading
from analysis.tid.units import UnitReadings, specification_margin


class FailureSpan(NamedTuple):
    """Where one parameter of a unit failed. `high_krad` is infinite if it never did.

    `may_be_late` marks a crossing whose drift may have levelled off in a way that no step shows.
    """

    low_krad: float
    high_krad: float
    ending: Ending
    parameter: str
    steps_krad: tuple[float, float] | None = None
    recovered: bool = False
    may_be_late: bool = False


@dataclass(frozen=True, slots=True)
class Fate:
    """What became of one unit, parameter by parameter."""

    unit: UnitReadings
    spans: list[FailureSpan]

    def result(self, *, keep_steps: bool) -> UnitResult:
        """A unit fails with its first parameter, so each end of its interval is the least over them."""
        ends = [span.steps_krad if keep_steps and span.steps_krad else span[:2] for span in self.spans]
        first = min(self.spans, key=lambda span: (span.high_krad, span.low_krad), default=None)
        high_krad = min((high for _, high in ends), default=inf)
        return UnitResult(
            serial=self.unit.serial,
            bias=self.unit.condition.bias,
            dose_rate_rad_s=self.unit.condition.dose_rate_rad_s,
            failure_low_krad=min((low for low, _ in ends), default=None),
            failure_high_krad=None if high_krad == inf else high_krad,
            ending=first.ending if first else "unjudged",
            parameter=first.parameter if first and high_krad < inf else None,
        )


def cohort_fates(campaign: Campaign, cohort: Cohort) -> list[Fate]:
    continued = _continued_doses(cohort)
    alive = [_doses_alive(member.unit) for member in cohort.members]
    continued[FUNCTIONAL] = {dose for doses in alive for dose in doses[:-1]}
    report_doses = sorted({dose for other in campaign.cohorts for dose in other.doses_krad})
    if report_doses and not cohort.doses_krad:
        # A whole group that was never read again went missing, just as one unit of it would have.
        continued |= {name: {0.0} for other in campaign.cohorts for name in _continued_doses(other)}
    fates, curved = [], campaign.criterion.options.curved
    for member, alive_krad in zip(cohort.members, alive, strict=True):
        is_withdrawn = any(row.status == "withdrawn" for row in member.unit.rows)
        spans = [
            _first_crossing(series, curved) or _survival(series.parameter, _doses(series), continued, is_withdrawn)
            for series in member.series
            if series.is_judged and continued.get(series.parameter) is not None
        ]
        if death := _death(member, alive_krad, [] if cohort.is_staggered else cohort.doses_krad, report_doses):
            # Its readings stop because it died, which the death already says.
            spans = [span for span in spans if span.high_krad < inf or span.low_krad < death.low_krad] + [death]
        elif campaign.is_pass_fail:
            spans = [_survival(FUNCTIONAL, alive_krad, continued, is_withdrawn)]
        fates.append(Fate(member.unit, spans))
    return fates


def step_before(dose_krad: float, doses_krad: Iterable[float]) -> float:
    return max((dose for dose in doses_krad if dose < dose_krad), default=0.0)


def _doses(series: ScaledTrace) -> list[float]:
    return [point.dose_krad for point in series.steps]


def _continued_doses(cohort: Cohort) -> dict[str, set[float]]:
    """For each parameter measured after irradiation, the doses from which some unit went on to a later one."""
    continued: dict[str, set[float]] = defaultdict(set)
    for parameter, traces in cohort.by_parameter.items():
        for _, series in traces:
            if series.anneals or series.steps[-1].dose_krad > 0:
                continued[parameter].update(_doses(series)[:-1])
    return continued


def _survival(
    parameter: str, doses: Sequence[float], continued: dict[str, set[float]], is_withdrawn: bool
) -> FailureSpan:
    last_krad = doses[-1] if doses else 0.0
    if is_withdrawn:
        return FailureSpan(last_krad, inf, "withdrawn", parameter)
    return FailureSpan(last_krad, inf, "missing" if last_krad in continued[parameter] else "survived", parameter)


def _first_crossing(series: ScaledTrace, curved: bool) -> FailureSpan | None:
    index = next((i for i, point in enumerate(series.steps) if point.is_outside), None)
    failed_krad = inf if index is None else series.steps[index].dose_krad
    anneal = next((point for point in series.anneals if point.is_outside), None)
    if anneal and anneal.dose_krad < failed_krad:
        return FailureSpan(
            step_before(anneal.dose_krad, _doses(series)), anneal.dose_krad, "anneal", series.parameter
        )
    if index is None:
        return None
    after = series.steps[index]
    recovered = not all(point.is_outside for point in series.steps[index:])
    steps = (series.steps[index - 1].dose_krad if index else 0.0, failed_krad)
    # Damage can saturate within the first step, and a reading beyond the instrument's range has no slope.
    if steps[0] == 0 or after.qualifier:
        return FailureSpan(*steps, "crossed", series.parameter, steps, recovered)
    dose_krad = _interpolate(series.steps, index, curved)
    is_last = index == len(series.steps) - 1
    return FailureSpan(
        dose_krad, dose_krad, "crossed", series.parameter, steps, recovered, is_last and _speeds_up(series)
    )


def _speeds_up(series: ScaledTrace) -> bool:
    """Whether the last step more than doubles the dose, and drifts clearly faster than the one before."""
    if len(series.steps) < 3:
        return False
    first, middle, last = series.steps[-3:]
    earlier = abs(middle.value - first.value) / (middle.dose_krad - first.dose_krad)
    slope = abs(last.value - middle.value) / (last.dose_krad - middle.dose_krad)
    return last.dose_krad > 2 * middle.dose_krad and slope > 1.2 * earlier


def _interpolate(steps: Sequence[Point], index: int, curved: bool) -> float:
    is_above = steps[index].is_above
    sign, limits = (1, [point.high for point in steps]) if is_above else (-1, [point.low for point in steps])
    doses_krad, values = [point.dose_krad for point in steps], [sign * point.value for point in steps]
    return crossing_dose(doses_krad, values, [limit and sign * limit for limit in limits], index, curved=curved)


def _doses_alive(unit: UnitReadings) -> list[float]:
    """The doses at which a unit passed its functional test or, if it had none, gave a reading."""
    steps = [row for row in unit.rows if row.anneal is None]
    tested = {row.dose_krad for row in steps if row.parameter == FUNCTIONAL and row.status == "passed"}
    return sorted(tested or {row.dose_krad for row in steps if row.value is not None or row.status == "passed"})


def _death(
    member: CohortMember, alive: list[float], cohort_doses: list[float], report_doses: list[float]
) -> FailureSpan | None:
    """The step in which a unit's status says that it failed."""
    failed = [row for row in member.unit.rows if row.status == "failed"]
    if not failed:
        return None
    if standing_status(member.unit):
        last_krad = alive[-1] if alive else 0.0
        later = [row.dose_krad for row in failed if row.dose_krad > last_krad]
        if cohort_doses or not last_krad:
            later = later or _after(last_krad, cohort_doses) or _after(last_krad, report_doses)
        failed_krad = min(later, default=last_krad)
        if not later and any(series.is_judged and _first_crossing(series, False) for series in member.series):
            return None
    else:
        failed_krad = min((row.dose_krad for row in failed if row.dose_krad > 0), default=0.0)
        if _only_repeats_the_readings(member, [row for row in failed if row.dose_krad == failed_krad]):
            return None
    if not failed_krad:
        return None
    passed = (row.dose_krad for row in member.unit.rows if row.parameter == FUNCTIONAL and row.status == "passed")
    recovered = any(dose > failed_krad for dose in passed)
    return FailureSpan(step_before(failed_krad, alive), failed_krad, "functional", FUNCTIONAL, None, recovered)


def _after(dose_krad: float, doses_krad: list[float]) -> list[float]:
    return doses_krad[bisect_right(doses_krad, dose_krad) :]


def _only_repeats_the_readings(member: CohortMember, failed: list[Reading]) -> bool:
    """Whether `failed` marks a reading that the criterion already finds out of its limits, not a dead unit."""
    if not failed or any(row.value is None or row.parameter == FUNCTIONAL for row in failed):
        return False
    marked = {row.parameter for row in failed if specification_margin(row) < 0}
    return any(
        point.is_outside and point.dose_krad == failed[0].dose_krad
        for series in member.series
        if series.parameter in marked
        for point in series.steps + series.anneals
    )
