"""What one report contributes to a history under the chosen failure criterion."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import inf, sqrt

from analysis.results import InputError, Notice
from analysis.tid.acceptance.cautions import rebound_warnings, unit_cautions
from analysis.tid.acceptance.cohorts import Campaign, prepare_campaign
from analysis.tid.acceptance.criterion import selects
from analysis.tid.acceptance.failures import cohort_fates
from analysis.tid.acceptance.recorded import recorded_summaries, recorded_units
from analysis.tid.acceptance.result import Group, Judged, UnitResult
from analysis.tid.acceptance.statistics import judge_statistics
from analysis.tid.dose_rate import effective_rate, rate_class
from analysis.tid.evidence import DoseSummary, LotReport
from analysis.tid.identity import label_key
from analysis.tid.options import CriterionOptions, LotOptions
from analysis.tid.pooling.records import ConditionKey, LeftOut
from analysis.tid.shifts import LotShifts, lot_shifts
from analysis.tid.units import margin

# A parameter that has used this fraction of the room to its limit could come to decide a failure.
_STRAINED_FRACTION = 0.25
_NOT_ALL_PASSED = "Such reports count for a bound only if all of them passed, and few other units failed."


@dataclass
class Extract:
    """`is_pass_fail` marks readings that have a functional result and no limits.

    `never_measured` holds the units that went missing before the first dose step. `heading_for_krad` is where
    the first unit that is well on its way to a limit would reach it, if its drift went on in a straight line.
    `measured` has the parameters that were read after irradiation, in each condition that has limits.
    `unpooled_krad` is where a report of statistics may have begun to fail, and `survivors` its units if none did.
    """

    report: LotReport
    low_rate_limit_rad_s: float
    units: list[UnitResult] = field(default_factory=list)
    summaries: list[DoseSummary] = field(default_factory=list)
    shifts: list[LotShifts] = field(default_factory=list)
    strained_parameters: set[str] = field(default_factory=set)
    heading_for_krad: float = inf
    never_measured: list[UnitResult] = field(default_factory=list)
    measured: dict[ConditionKey, set[str]] = field(default_factory=dict)
    unpooled_krad: float = inf
    survivors: list[UnitResult] = field(default_factory=list)
    has_limits: bool = False
    is_pass_fail: bool = False
    left_out: list[LeftOut] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    def leave_out(self, code: str, reason: str) -> None:
        self.units, self.summaries = [], []
        self.left_out.append(LeftOut(self.report.lot, code, reason))


def extract_report(report: LotReport, options: CriterionOptions) -> Extract:
    extract = Extract(report, options.low_rate_limit_rad_s)
    extract.left_out = [LeftOut(report.lot, "excluded", u.reason, serial=u.serial) for u in report.excluded_units]
    if report.statistics:
        _from_statistics(extract, options)
    elif not report.readings:
        _from_records(extract, options)
    elif has_parameter(report, options):
        _from_readings(extract, prepare_campaign(report, options), options)
    else:
        extract.leave_out("no_parameter", f"Its report has no parameter {options.parameter}.")
    return extract


def has_parameter(report: LotReport, options: CriterionOptions) -> bool:
    names = {row.parameter for row in report.readings} | {row.parameter for row in report.shift_summaries}
    names |= {row.parameter for row in report.statistics}
    return any(selects(options, name) for name in names)


def require_parameter(reports: Sequence[LotReport], options: CriterionOptions) -> None:
    if options.parameter and not any(has_parameter(report, options) for report in reports):
        raise InputError(f"No report has a parameter {options.parameter}.")


def _from_records(extract: Extract, options: CriterionOptions) -> None:
    report = extract.report
    extract.units = [unit for unit in recorded_units(report) if _says_something(unit)]
    extract.summaries = recorded_summaries(report)
    extract.shifts = lot_shifts(report, None, options.low_rate_limit_rad_s)
    if not extract.units and not extract.summaries:
        extract.leave_out("no_failure_doses", "Its report gives no failure dose and no dose survived.")
    elif options.criterion != "specification" or options.parameter:
        extract.leave_out("other_criterion", "Its report has no readings to judge by the chosen criterion.")


def _from_statistics(extract: Extract, options: CriterionOptions) -> None:
    """They give no failure doses, so they count for a bound only where every unit surely passed."""
    report = extract.report
    if has_parameter(report, options):
        judged = judge_statistics(report, options.for_a_lot)
    else:
        judged = Judged(no_verdict="no_limits", why=f"It has no parameter {options.parameter}.")
    reason = "Its report gives only statistics, and no failure doses to pool."
    if judged.no_verdict:
        extract.leave_out("no_failure_doses", f"{reason} {judged.why or 'It has no limit to meet after a dose.'}")
        if not judged.capabilities:
            judged = judge_statistics(report, LotOptions())
    else:
        extract.leave_out("statistics_only", f"{reason} {_NOT_ALL_PASSED}")
        extract.survivors = _survivors(judged)
    extract.warnings = [warning for warning in judged.warnings if warning.code == "rebound"]
    crossed = [
        each.capability_krad or 0 for each in judged.capabilities if each.cause and each.outcome != "at_least"
    ]
    extract.unpooled_krad = min([inf, *crossed, *_heading_for(judged.groups)])


def _survivors(judged: Judged) -> list[UnitResult]:
    """Empty unless every tolerance limit held to the end. No unit of n lies over (n − 1)/√n deviations out."""
    limited = [one for one in judged.groups if one.dose_krad and one.has_limits]
    has_held = all(each.outcome == "at_least" for each in judged.capabilities if each.cause)
    if not has_held or any(one.failed_by_krad or not one.n for one in judged.samples):
        return []
    found = []
    for sample in judged.samples:
        own = [one for one in limited if (one.bias, one.dose_rate_rad_s) == (sample.bias, sample.dose_rate_rad_s)]
        ends = {one.parameter: one.dose_krad for one in sorted(own, key=lambda one: one.dose_krad)}
        if not own or not (sample.passed_krad == min(ends.values()) or all(map(_is_wholly_inside, own))):
            return []
        condition = {"bias": sample.bias, "dose_rate_rad_s": sample.dose_rate_rad_s, "n": sample.n}
        span = {"failure_low_krad": min(ends.values()), "failure_high_krad": None}
        found.append(UnitResult(serial="", ending="survived", **condition, **span))  # type: ignore[arg-type]
    return found


def _is_wholly_inside(group: Group) -> bool:
    if group.mean is None or group.sd is None or not group.n:
        return False
    return margin(group.mean, group.min, group.max) >= group.sd * (group.n - 1) / sqrt(group.n)


def _heading_for(groups: Sequence[Group]) -> Iterator[float]:
    """Where a mean that is well on its way to a limit would reach it, if it went on in a straight line."""
    means = defaultdict(list)
    for group in groups:
        if group.anneal is None and group.mean is not None:
            means[group.parameter, group.bias, group.dose_rate_rad_s].append((group, group.mean))
    for (first, start), (last, end) in ((own[0], own[-1]) for own in means.values()):
        for limit in (limit for limit in (last.min, last.max) if limit is not None and limit != start):
            if (used := (end - start) / (limit - start)) >= _STRAINED_FRACTION:
                yield first.dose_krad + (last.dose_krad - first.dose_krad) / used


def _from_readings(extract: Extract, campaign: Campaign, options: CriterionOptions) -> None:
    report = extract.report
    fates = [fate for cohort in campaign.cohorts for fate in cohort_fates(campaign, cohort)]
    results = [fate.result(keep_steps=options.crossing == "interval") for fate in fates]
    extract.never_measured = [u for u in results if u.ending == "missing" and not _says_something(u)]
    extract.units = [unit for unit in results if _says_something(unit)]
    extract.shifts = lot_shifts(report, campaign.units, options.low_rate_limit_rad_s)
    strained = list(_strained(campaign))
    extract.strained_parameters = {parameter for parameter, _ in strained}
    extract.heading_for_krad = min((dose_krad for _, dose_krad in strained), default=inf)
    for cohort in (cohort for cohort in campaign.cohorts if cohort.has_limits):
        bias, rate = cohort.condition
        key = label_key(bias), rate_class(effective_rate(rate, report.provenance), options.low_rate_limit_rad_s)
        rows = (row for member in cohort.members for row in member.unit.rows)
        extract.measured.setdefault(key, set()).update(row.parameter for row in rows if row.dose_krad > 0)
    extract.has_limits = campaign.has_limits
    extract.is_pass_fail = campaign.is_pass_fail
    extract.warnings = [*unit_cautions(campaign, fates), *rebound_warnings(campaign)]
    for code, units in (
        ("out_before_irradiation", campaign.bad_before_irradiation),
        ("no_baseline", campaign.unusable),
    ):
        extract.left_out += [LeftOut(report.lot, code, unit.reason, serial=unit.serial) for unit in units]
    if extract.units:
        return
    if campaign.cohorts and not campaign.has_limits and not campaign.unusable:
        extract.leave_out("no_limits", "Its report has no limits to fail by. Choose a failure criterion.")
    else:
        extract.leave_out("no_units", "No unit of its report can be judged after irradiation.")


def _says_something(unit: UnitResult) -> bool:
    return bool(unit.failure_low_krad or unit.failure_high_krad)


def _strained(campaign: Campaign) -> Iterator[tuple[str, float]]:
    """Each strained trace's parameter, and the dose that it is heading for unless it has failed already."""
    for series in (s for cohort in campaign.cohorts for member in cohort.members for s in member.series):
        if series.is_judged and series.steps:
            first, last = series.steps[0], series.steps[-1]
            room = margin(first.value, last.low, last.high)
            if abs(last.value - first.value) >= _STRAINED_FRACTION * room:
                used = room - margin(last.value, last.low, last.high)
                is_heading = 0 < _STRAINED_FRACTION * room <= used <= room and last.dose_krad > 0
                yield series.parameter, last.dose_krad * room / used if is_heading else inf
