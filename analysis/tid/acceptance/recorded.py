"""Reports that hold failure doses or a summary of them, and no readings."""

from collections import defaultdict
from collections.abc import Sequence
from math import exp, inf, log, log1p, sqrt

from analysis.results import InputError
from analysis.stats.tolerance import ToleranceLevel
from analysis.tid.acceptance.result import Capability, Cause, Outcome, UnitResult
from analysis.tid.dose_rate import Condition, nominal_rates
from analysis.tid.evidence import ASSUMED_SUMMARY_UNITS, CONTROL, DoseSummary, LotReport


def recorded_units(report: LotReport) -> list[UnitResult]:
    excluded = {unit.serial for unit in report.excluded_units}
    nominal = nominal_rates(unit.dose_rate_rad_s for unit in report.failure_doses)
    units = []
    for unit in report.failure_doses:
        high_krad = unit.low_krad if unit.high_krad is None else unit.high_krad
        if not 0 <= unit.low_krad <= high_krad < inf or unit.high_krad == 0 or unit.n < 1:
            raise InputError(f"Lot {report.lot} has a failure dose that is not positive, or a reversed interval.")
        if unit.bias != CONTROL and not (unit.serial and unit.serial in excluded):
            units.append(
                UnitResult(
                    serial=unit.serial,
                    bias=unit.bias,
                    dose_rate_rad_s=nominal[unit.dose_rate_rad_s],
                    failure_low_krad=unit.low_krad,
                    failure_high_krad=unit.high_krad,
                    ending="survived" if unit.high_krad is None else "recorded",
                    n=unit.n,
                )
            )
    return units


def recorded_summaries(report: LotReport) -> list[DoseSummary]:
    for summary in report.dose_summaries:
        if not (0 < summary.mean_krad < inf and 0 <= (summary.sd_krad or 0) < inf) or (summary.n or 1) < 1:
            raise InputError(f"Lot {report.lot} needs a positive mean and count, and no negative deviation.")
    return [summary for summary in report.dose_summaries if summary.bias != CONTROL]


def by_condition(units: Sequence[UnitResult]) -> dict[Condition, list[UnitResult]]:
    found = defaultdict(list)
    for unit in units:
        found[Condition(unit.bias, unit.dose_rate_rad_s)].append(unit)
    return dict(found)


def failure_dose_capability(condition: Condition, units: Sequence[UnitResult], level: ToleranceLevel) -> Capability:
    """The lognormal tolerance limit, which only exact failure doses allow."""
    if all(unit.failure_high_krad is None for unit in units):
        return _without_number(condition, "pass_fail_only")
    if any(unit.failure_low_krad != unit.failure_high_krad for unit in units):
        return _without_number(condition, "censored")
    exact = sorted((unit.failure_low_krad or 0.0, unit.n, unit.serial) for unit in units)
    n = sum(count for _, count, _ in exact)
    if exact[0][0] == exact[-1][0]:
        return _without_number(condition, "too_few_units" if n < 2 else "no_spread")
    mu = sum(count * log(dose) for dose, count, _ in exact) / n
    sigma = sqrt(sum(count * (log(dose) - mu) ** 2 for dose, count, _ in exact) / (n - 1))
    limit_krad, (weakest_krad, _, serial) = exp(mu - level.k_factor(n) * sigma), exact[0]
    if weakest_krad < limit_krad:
        return _with_number(condition, weakest_krad, "unit_failure", serial)
    return _with_number(condition, limit_krad, "tolerance_limit")


def summary_capability(summary: DoseSummary, level: ToleranceLevel) -> Capability:
    condition = Condition(summary.bias, summary.dose_rate_rad_s)
    n = summary.n or ASSUMED_SUMMARY_UNITS
    if n < 2:
        return _without_number(condition, "too_few_units")
    if not summary.sd_krad:
        return _without_number(condition, "summary_only" if summary.sd_krad is None else "no_spread")
    variance = log1p((summary.sd_krad / summary.mean_krad) ** 2)
    limit_krad = summary.mean_krad * exp(-variance / 2 - level.k_factor(n) * sqrt(variance))
    return _with_number(condition, limit_krad, "tolerance_limit")


def _with_number(condition: Condition, dose_krad: float, cause: Cause, serial: str = "") -> Capability:
    return Capability(
        parameter=None,
        bias=condition.bias,
        dose_rate_rad_s=condition.dose_rate_rad_s,
        outcome="capability",
        capability_krad=dose_krad,
        cause=cause,
        serial=serial or None,
    )


def _without_number(condition: Condition, outcome: Outcome) -> Capability:
    return Capability(
        parameter=None, bias=condition.bias, dose_rate_rad_s=condition.dose_rate_rad_s, outcome=outcome
    )
