"""The verdict on one lot report."""

from collections.abc import Iterable, Sequence

from analysis.results import Notice
from analysis.tid.acceptance.capability import cohort_capabilities, worst
from analysis.tid.acceptance.cautions import parameter_cautions, unit_cautions
from analysis.tid.acceptance.cohorts import Campaign, prepare_campaign
from analysis.tid.acceptance.criterion import describe_criterion
from analysis.tid.acceptance.failures import cohort_fates
from analysis.tid.acceptance.groups import parameter_groups
from analysis.tid.acceptance.pass_counts import pass_count, with_pass_count
from analysis.tid.acceptance.recorded import (
    by_condition,
    failure_dose_capability,
    recorded_summaries,
    recorded_units,
    summary_capability,
)
from analysis.tid.acceptance.result import (
    Capability,
    Judged,
    LeftOutUnit,
    LotResult,
    Outcome,
    UnitResult,
)
from analysis.tid.acceptance.shapes import other_shape_of_doses, other_shape_of_readings, shape_warnings
from analysis.tid.acceptance.statistics import judge_statistics
from analysis.tid.acceptance.summary import no_verdict_sentences, verdict_sentences
from analysis.tid.dose_rate import BIPOLAR_TECHNOLOGIES, Condition, effective_rate, rate_class
from analysis.tid.eldrs import eldrs_notices, eldrs_ratios
from analysis.tid.evidence import ASSUMED_SUMMARY_UNITS, CONTROL, FUNCTIONAL, LotReport
from analysis.tid.options import LotOptions
from analysis.tid.shifts import lot_shifts


def analyze_lot(report: LotReport, options: LotOptions | None = None) -> LotResult:
    """Tolerance limits, capability and unit failure doses of one report.

    At each step the limits are mean ± K·s, with K from `ToleranceLevel.k_factor`. The capability is the lowest dose
    at which a limit crosses the specification. See docs/methods/lot-acceptance.md.
    """
    options = options or LotOptions()
    campaign = prepare_campaign(report, options)
    if report.statistics:
        judged = judge_statistics(report, options)
    else:
        judged = _judge_readings(campaign, options) if report.readings else _judge_records(report, options)
    governing = None if judged.no_verdict else worst(judged.capabilities)
    if governing:
        outcome, summary = governing.outcome, verdict_sentences(governing, judged.capabilities, options.level)
    else:
        outcome = judged.no_verdict or "no_units"
        summary = judged.why or no_verdict_sentences(outcome, judged.units, judged.counts, options.level)
    rates = _dose_rates(report, judged.units)
    classes = tuple(sorted({rate_class(rate, options.low_rate_limit_rad_s) for rate in rates}))
    has_both_rates = len(classes) > 1 and not report.provenance.particle
    shifts = lot_shifts(report, campaign.units, options.low_rate_limit_rad_s) if has_both_rates else []
    ratios = eldrs_ratios(shifts, options.eldrs_threshold)
    excluded = [LeftOutUnit(unit.serial, unit.reason) for unit in report.excluded_units]
    return LotResult(
        part=report.part,
        lot=report.lot,
        summary=summary,
        outcome=outcome,
        capability_krad=governing.capability_krad if governing else None,
        governing=governing,
        probability=options.probability,
        confidence=options.confidence,
        criterion=describe_criterion(options),
        dose_rate_classes=classes,
        capabilities=tuple(judged.capabilities),
        bias_capabilities=tuple(_per_condition(judged.capabilities)),
        groups=tuple(judged.groups),
        units=tuple(judged.units),
        distribution_free=tuple(judged.counts),
        left_out=(*excluded, *campaign.bad_before_irradiation, *campaign.unusable),
        eldrs_ratios=tuple(ratios),
        warnings=(
            *judged.warnings,
            *shape_warnings(judged.other_shape, governing, judged.groups),
            *eldrs_notices(ratios, options.eldrs_threshold),
            *_report_notices(report, rates, options.low_rate_limit_rad_s),
        ),
        other_shape=judged.other_shape,
        samples=tuple(judged.samples),
    )


def _judge_readings(campaign: Campaign, options: LotOptions) -> Judged:
    judged, all_fates = Judged(), []
    # Passing a functional test is no verdict on measured parameters whose limits were never given.
    counts_decide = options.criterion == "functional" or set(campaign.units_of_measure) == {FUNCTIONAL}
    for cohort in campaign.cohorts:
        fates = cohort_fates(campaign, cohort)
        units = [fate.result(keep_steps=options.crossing == "interval") for fate in fates]
        groups = {name: parameter_groups(campaign, cohort, name, options) for name in cohort.by_parameter}
        count = pass_count(cohort.condition, units, cohort.doses_krad, options.confidence)
        if campaign.is_pass_fail:
            bias, rate = cohort.condition
            bare = Capability(parameter=FUNCTIONAL, bias=bias, dose_rate_rad_s=rate, outcome="pass_fail_only")
            judged.capabilities.append(with_pass_count(bare, count if counts_decide else None, options.level))
        else:
            judged.capabilities += cohort_capabilities(cohort, groups, fates, curved=options.curved)
        all_fates.append(fates)
        judged.units += units
        judged.groups += [group for steps in groups.values() for group in steps]
        judged.counts += [count] if count else []
    judged.no_verdict = _why_no_verdict(campaign, judged)
    governing = None if judged.no_verdict else worst(judged.capabilities)
    judged.warnings = unit_cautions(campaign, [fate for fates in all_fates for fate in fates])
    judged.warnings += parameter_cautions(campaign, judged.groups, governing, options)
    if governing and campaign.has_limits:
        judged.other_shape = other_shape_of_readings(campaign, all_fates, options)
    return judged


def _why_no_verdict(campaign: Campaign, judged: Judged) -> Outcome | None:
    if campaign.has_limits:
        has_tolerance_limit = any(
            group.k and group.passed is not None and group.dose_krad > 0 and group.anneal is None
            for group in judged.groups
        )
        return None if has_tolerance_limit else "too_few_units"
    if campaign.unusable or not any(cohort.doses_krad for cohort in campaign.cohorts):
        return "no_units"
    return _first_lacking(judged.capabilities) if campaign.has_pass_fail_test else "no_limits"


def _judge_records(report: LotReport, options: LotOptions) -> Judged:
    judged = Judged(units=recorded_units(report))
    for condition, units in by_condition(judged.units).items():
        bounds = [unit.failure_low_krad or 0.0 for unit in units]
        count = pass_count(condition, units, bounds, options.confidence)
        capability = failure_dose_capability(condition, units, options.level)
        judged.capabilities.append(with_pass_count(capability, count, options.level))
        judged.counts += [count] if count else []
    summaries = [] if judged.units else recorded_summaries(report)
    judged.capabilities += [summary_capability(summary, options.level) for summary in summaries]
    judged.no_verdict = _first_lacking(judged.capabilities)
    if judged.units and not judged.no_verdict:
        judged.other_shape = other_shape_of_doses(judged.units, judged.capabilities, options.level)
    if report.shift_summaries and not judged.capabilities:
        judged.no_verdict = "summary_only"
    if any(summary.n is None and summary.sd_krad for summary in summaries):
        message = f"The number of units is not given, so {ASSUMED_SUMMARY_UNITS} were assumed."
        judged.warnings.append(Notice("n_assumed", message))
    if options.criterion != "specification" or options.parameter:
        message = "The report has no readings, so its own failure criterion stands and yours was not applied."
        judged.warnings.append(Notice("criterion_not_applied", message))
    return judged


def _first_lacking(capabilities: Iterable[Capability]) -> Outcome | None:
    return next((capability.outcome for capability in capabilities if not capability.cause), None)


def _per_condition(capabilities: Sequence[Capability]) -> list[Capability]:
    found: dict[Condition, list[Capability]] = {}
    for capability in capabilities:
        found.setdefault(Condition(capability.bias, capability.dose_rate_rad_s), []).append(capability)
    return [worst(own) or own[0] for own in found.values()]


def _dose_rates(report: LotReport, units: Sequence[UnitResult]) -> set[float | None]:
    own = {unit.dose_rate_rad_s for unit in units}
    own |= {summary.dose_rate_rad_s for summary in report.dose_summaries}
    own |= {summary.dose_rate_rad_s for summary in report.shift_summaries}
    own |= {row.dose_rate_rad_s for row in report.statistics if row.dose_krad and row.bias != CONTROL}
    return {effective_rate(rate, report.provenance) for rate in own or {None}}


def _report_notices(report: LotReport, rates: set[float | None], limit_rad_s: float) -> list[Notice]:
    if report.provenance.particle:
        return [Notice("lot_excluded", f"Excluded: {report.exclusion_reason}")] * bool(report.exclusion_reason)
    notices = []
    if None in rates:
        notices.append(Notice("dose_rate_unknown", "The dose rate is not given, so it counts as high."))
    if report.provenance.technology in BIPOLAR_TECHNOLOGIES and all(
        rate_class(rate, limit_rad_s) == "high" for rate in rates
    ):
        message = (
            f"This part has bipolar transistors and this report has no test at {limit_rad_s:g} rad(Si)/s or less. "
            "It may degrade more at the low dose rates of space."
        )
        notices.append(Notice("high_rate_only", message))
    if report.exclusion_reason:
        notices.append(Notice("lot_excluded", f"Excluded from the part's history: {report.exclusion_reason}"))
    return notices
