"""A part's history: pool its lots, bound a new one, look for trouble, and recommend."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf

from analysis.decisions.flight_lot import LotTest
from analysis.decisions.history import history_support, review_history
from analysis.decisions.recommendation import Case, Review, without_a_dose
from analysis.results import Notice
from analysis.stats.tolerance import bad_lot_share
from analysis.tid.acceptance.criterion import describe_criterion
from analysis.tid.eldrs import EldrsRatio, eldrs_notices, eldrs_ratios
from analysis.tid.evidence import FUNCTIONAL, LotReport
from analysis.tid.family.lots import odd_lots
from analysis.tid.findings.evidence import blind_spots, eldrs, provenance, too_few_lots, unsettled_evidence
from analysis.tid.findings.records import Finding
from analysis.tid.findings.saturation import saturation
from analysis.tid.findings.screen import with_remedy
from analysis.tid.identity import reports_by_part
from analysis.tid.models.records import HistoryFit
from analysis.tid.options import HistoryOptions
from analysis.tid.overtest import UnitSpread
from analysis.tid.phrases import named
from analysis.tid.pooling.conditions import set_aside
from analysis.tid.pooling.extraction import require_parameter
from analysis.tid.pooling.pool import pool_part
from analysis.tid.pooling.records import ConditionLots, Pool
from analysis.tid.qualification.bounds import ConditionAnalysis, analyze_conditions, governing_condition, is_softer
from analysis.tid.qualification.rank_plots import rank_plots
from analysis.tid.qualification.result import ClassBound, ConditionBound, HistoryResult, LotUsed, PartHistory
from analysis.tid.qualification.views import fitted_views, views_at_dose
from analysis.tid.shift_ratios import shift_ratios, shifts_of_each_lot


def analyze_history(reports: Sequence[LotReport], options: HistoryOptions | None = None) -> HistoryResult:
    """The bound, findings and recommendation for each part that the reports cover.

    In lot j, ln(failure dose) ~ N(μⱼ, σⱼ²), with μⱼ ~ N(m, τ²) and ln σⱼ ~ N(ℓ, ω²). The bound is the 1 − C
    posterior quantile of the dose that a fraction P of new lots' units survive. The models are those of Ladbury,
    Gorelick and McClure, IEEE Trans. Nucl. Sci. 56(6), 2009. See docs/methods/history-bound.md.
    """
    options = options or HistoryOptions()
    require_parameter(reports, options)
    parts = tuple(_part_history(pool_part(own, options), options) for own in reports_by_part(reports))
    if options.mission_krad is not None:
        parts = tuple(history_at_dose(part, options)[0] for part in parts)
    warnings = [
        Notice(notice.code, f"{part.part}: {notice.message}") if len(parts) > 1 else notice
        for part in parts
        for notice in part.warnings
    ]
    return HistoryResult(parts, tuple(warnings) if parts else (Notice("no_reports", "There is no report yet."),))


def history_at_dose(
    part: PartHistory, options: HistoryOptions, case: Case | None = None, flight_tests: Sequence[LotTest] = ()
) -> tuple[PartHistory, Review]:
    """A fit, judged for a project's case or else by the dose and margin in the options. Nothing is fitted again."""
    case = case or Case.of_options(options, options.min_lots)
    found = review_history(part, case, flight_tests)
    views = views_at_dose(part, case.dose_krad, options)
    return replace(part, views=views, **found.as_result_fields(case)), found


def _part_history(pool: Pool, options: HistoryOptions) -> PartHistory:
    """The fit, which knows no mission dose."""
    analyses = analyze_conditions(pool, options)
    governing = governing_condition(analyses) if analyses else _no_evidence(pool)
    others = [analysis for analysis in analyses if analysis is not governing]
    conditions = tuple(_condition_bounds(pool, analyses, governing))
    aside = [one for one, bound in zip(pool.conditions, conditions, strict=True) if bound.set_aside]
    rate_ratios = eldrs_ratios(pool.shifts, options.eldrs_threshold)
    findings = _findings(pool, governing, analyses, rate_ratios, options)
    views, outlook = fitted_views(governing, pool.shifts, options)
    lots, fit = _lots_used(governing), governing.fit
    bound_krad = governing.bound_krad
    mode_krad = governing.mode_krad and min(one.mode_krad or inf for one in analyses)
    typical_krad = min((one.typical_failure_krad for one in analyses), default=inf)
    lot_ratio, ratio_notices = _lot_ratio(lots)
    with_bound = "provisional_bound" if any(finding.code == "too_few_lots" for finding in findings) else "bound"
    part = PartHistory(
        part=pool.part,
        summary="",
        outcome=with_bound if bound_krad else governing.warnings[0].code,
        recommendation=None,
        reasons=(),
        probability=options.probability,
        confidence=options.confidence,
        criterion=describe_criterion(options),
        technology=pool.technology,
        mission_krad=None,
        required_krad=None,
        max_mission_krad=bound_krad and bound_krad / options.rdm,
        dose_rate_class=governing.condition.dose_rate_class if analyses else None,
        bias=governing.condition.bias if analyses else None,
        lots=len(lots),
        units=sum(lot.n for lot in lots),
        bound_krad=bound_krad,
        bound_basis=governing.basis,
        mode_krad=mode_krad,
        typical_failure_krad=typical_krad if typical_krad < inf else None,
        nominal_krad=bound_krad and min(one.nominal_krad or 0 for one in analyses),
        alpha=options.rdm * mode_krad / bound_krad if mode_krad and bound_krad else None,
        lot_ratio=lot_ratio,
        simple_alpha=lot_ratio and options.rdm * lot_ratio,
        bad_lot_share=bad_lot_share(len(lots), options.confidence),
        models=fit.models,
        best_model=fit.best_model,
        weighted_bound_krad=fit.weighted_bound_krad,
        weighted_alpha=fit.weighted_alpha,
        pooled_k_bound_krad=fit.pooled_k_bound_krad,
        survivor_curve=tuple(governing.curve),
        findings=tuple(findings),
        conditions=conditions,
        classes=tuple(_class_bounds(pool, conditions)),
        odd_lots=tuple(odd_lots(pool)),
        unit_spread=max(filter(None, (one.unit_spread for one in analyses)), key=_width, default=None),
        failing_parameters=tuple(sorted(pool.failed_on.keys() - {FUNCTIONAL})),
        lots_used=(*lots, *(lot for other in others for lot in _lots_used(other))),
        left_out=(*pool.left_out, *(entry for condition in aside for entry in set_aside(condition))),
        rank_plots=rank_plots(lots),
        lot_shifts=tuple(shifts_of_each_lot(pool.shifts)),
        shift_ratios=tuple(shift_ratios(pool.shifts)),
        eldrs_ratios=tuple(rate_ratios),
        views=views,
        outlook=outlook,
        warnings=(
            *governing.warnings,
            *dict.fromkeys(pool.warnings),
            *eldrs_notices(rate_ratios, options.eldrs_threshold),
            *ratio_notices,
        ),
    )
    summary, reasons = without_a_dose(history_support(part))
    return replace(part, summary=summary, reasons=reasons)


def _width(spread: UnitSpread) -> float:
    return sum(spread.sigmas)


def _findings(
    pool: Pool,
    governing: ConditionAnalysis,
    analyses: Sequence[ConditionAnalysis],
    rate_ratios: Sequence[EldrsRatio],
    options: HistoryOptions,
) -> list[Finding]:
    """All findings, those that stop a waiver first. Trouble in a condition that does not govern counts too."""
    # A condition that governs only because its few lots give a wide bound is backed by the lots of another.
    backing = [governing, *(one for one in analyses if governing.bound_krad and not is_softer(governing, one))]
    lots = max(sum(group.speaks_for(governing.bound_krad or 0) for group in one.groups) for one in backing)
    low_is_softer = any(ratio.flagged for ratio in rate_ratios) or _low_rate_is_softer(pool, analyses)
    found = [
        *too_few_lots(lots, options.min_lots, stopped_early=lots < len(governing.groups)),
        *provenance(pool, options),
        *eldrs(pool, low_is_softer, options),
        *saturation(pool),
        *unsettled_evidence(pool, governing.bound_krad),
        *blind_spots(pool, governing.bound_krad),
    ]
    for analysis in analyses:
        condition = analysis.condition
        own = [f for f in analysis.findings if f.code == "process_shift" or not condition.milder_than]
        where = f"In one condition ({condition.label}): " if len(analyses) > 1 else ""
        found += [replace(finding, message=where + with_remedy(finding)) for finding in own]
    return sorted(found, key=lambda finding: not finding.stops_waiver)


def _low_rate_is_softer(pool: Pool, analyses: Sequence[ConditionAnalysis]) -> bool:
    low, high = ([one for one in analyses if one.condition.dose_rate_class == rate] for rate in ("low", "high"))
    if not high:
        return bool(pool.lots_at("high"))
    softest = min(high, key=lambda analysis: analysis.condition.typical_krad)
    return any(is_softer(analysis, softest) for analysis in low)


def _no_evidence(pool: Pool) -> ConditionAnalysis:
    if any(entry.code == "no_limits" for entry in pool.left_out):
        reason = Notice("no_limits", "The reports have no limits to fail by. Choose a failure criterion.")
    else:
        reason = Notice(
            "no_lots", "No lot has failure doses that can be pooled. The list of those left out says why."
        )
    nothing = ConditionLots(bias="", dose_rate_class="high", groups=())
    return ConditionAnalysis(condition=nothing, fit=HistoryFit(models=()), warnings=(reason,))


def _condition_bounds(
    pool: Pool, analyses: Sequence[ConditionAnalysis], governing: ConditionAnalysis
) -> Iterator[ConditionBound]:
    by_key = {analysis.condition.key: analysis for analysis in analyses}
    for condition in pool.conditions:
        analysis = by_key.get(condition.key)
        yield ConditionBound(
            bias=condition.bias,
            dose_rate_class=condition.dose_rate_class,
            lots=len(condition.groups),
            units=condition.units,
            failures=condition.failures,
            governs=analysis is governing,
            set_aside=analysis is None,
            bound_krad=analysis.bound_krad if analysis else None,
            bound_basis=analysis.basis if analysis else None,
            mode_krad=analysis.mode_krad if analysis else None,
            drift=analysis.drift if analysis else None,
        )


def _class_bounds(pool: Pool, conditions: Sequence[ConditionBound]) -> Iterator[ClassBound]:
    for rate in dict.fromkeys(condition.dose_rate_class for condition in conditions):
        own = [condition for condition in conditions if condition.dose_rate_class == rate]
        worst = min(own, key=lambda one: (not one.governs, one.set_aside, one.bound_krad or 0))
        yield ClassBound(
            dose_rate_class=rate,
            lots=len(pool.lots_at(rate)),
            governs=worst.governs,
            bound_krad=worst.bound_krad,
            mode_krad=worst.mode_krad,
        )


def _lots_used(analysis: ConditionAnalysis) -> list[LotUsed]:
    return [
        LotUsed(
            lot=group.lot.name,
            bias=group.bias,
            dose_rate_class=group.dose_rate_class,
            reports=len(group.lot.reports),
            foundry=group.lot.foundry,
            process_revision=group.lot.process_revision,
            date_code=group.lot.date_code,
            test_date=group.lot.test_date,
            dated=group.lot.dated,
            n=group.estimate.n,
            failures=group.estimate.failures,
            mean_krad=group.estimate.mean_krad,
            sd_krad=group.estimate.sd_krad,
            mu=group.estimate.mu,
            sigma=group.estimate.sigma,
            units=group.units,
        )
        for group in analysis.groups
    ]


def _lot_ratio(lots: Sequence[LotUsed]) -> tuple[float | None, list[Notice]]:
    """The hardest lot's mean over the softest's."""
    means = [lot.mean_krad for lot in lots if lot.mean_krad]
    if len(means) < 2:
        return None, []
    hidden = [lot.lot for lot in lots if not lot.mean_krad]
    message = f"The lot ratio may be too low: it leaves out {named('lot', hidden)}, whose mean the data do not fix."
    return max(means) / min(means), [Notice("lot_ratio_partial", message)] if hidden else []
