"""A part's history: pool its lots, bound a new one, look for trouble, and recommend."""

from collections.abc import Sequence
from dataclasses import replace

from analysis.results import Notice
from analysis.tid.acceptance.criterion import describe_criterion
from analysis.tid.eldrs import EldrsRatio, eldrs_notices, eldrs_ratios
from analysis.tid.evidence import LotReport
from analysis.tid.findings.evidence import eldrs, provenance, too_few_lots
from analysis.tid.findings.records import Finding
from analysis.tid.findings.saturation import saturation
from analysis.tid.findings.screen import screen_lots
from analysis.tid.findings.structure import model_structure
from analysis.tid.identity import reports_by_part
from analysis.tid.models.records import HistoryFit
from analysis.tid.options import HistoryOptions
from analysis.tid.phrases import named
from analysis.tid.pooling.extraction import require_parameter
from analysis.tid.pooling.pool import pool_part
from analysis.tid.pooling.records import Pool
from analysis.tid.qualification.bounds import ClassAnalysis, analyze_class, governing_class, is_softer
from analysis.tid.qualification.rank_plots import rank_plots
from analysis.tid.qualification.recommendation import advise, bad_lot_share
from analysis.tid.qualification.result import ClassBound, HistoryResult, LotUsed, PartHistory
from analysis.tid.qualification.views import history_views
from analysis.tid.shift_ratios import shift_ratios, shifts_of_each_lot


def analyze_history(reports: Sequence[LotReport], options: HistoryOptions | None = None) -> HistoryResult:
    """The bound, findings and recommendation for each part that the reports cover."""
    options = options or HistoryOptions()
    require_parameter(reports, options)
    parts = tuple(_part_history(pool_part(own, options), options) for own in reports_by_part(reports))
    warnings = [
        Notice(notice.code, f"{part.part}: {notice.message}") if len(parts) > 1 else notice
        for part in parts
        for notice in part.warnings
    ]
    return HistoryResult(parts, tuple(warnings) if parts else (Notice("no_reports", "There is no report yet."),))


def _part_history(pool: Pool, options: HistoryOptions) -> PartHistory:
    classes = [analyze_class(rate, groups, options) for rate, groups in pool.classes.items()]
    governing = governing_class(classes, options) if classes else _no_evidence(pool)
    others = [analysis for analysis in classes if analysis.dose_rate_class != governing.dose_rate_class]
    rate_ratios = eldrs_ratios(pool.shifts, options.eldrs_threshold)
    findings = _findings(pool, governing, others, rate_ratios, options)
    advice = advise(governing, others, findings, options)
    lots, fit = _lots_used(governing), governing.fit
    bound_krad, mode_krad = governing.bound_krad, governing.mode_krad
    lot_ratio, ratio_notices = _lot_ratio(lots)
    with_bound = "provisional_bound" if any(finding.code == "too_few_lots" for finding in findings) else "bound"
    return PartHistory(
        part=pool.part,
        summary=advice.summary,
        outcome=with_bound if bound_krad else governing.warnings[0].code,
        recommendation=advice.recommendation,
        reasons=advice.reasons,
        probability=options.probability,
        confidence=options.confidence,
        criterion=describe_criterion(options),
        technology=pool.technology,
        mission_krad=options.mission_krad,
        required_krad=options.mission_krad and options.rdm * options.mission_krad,
        max_mission_krad=bound_krad and bound_krad / options.rdm,
        dose_rate_class=governing.dose_rate_class if classes else None,
        lots=len(lots),
        units=sum(lot.n for lot in lots),
        bound_krad=bound_krad,
        bound_basis=governing.basis,
        mode_krad=mode_krad,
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
        classes=tuple(_class_bound(analysis, governing) for analysis in classes),
        lots_used=(*lots, *(lot for other in others for lot in _lots_used(other))),
        left_out=tuple(pool.left_out),
        rank_plots=rank_plots(lots),
        lot_shifts=tuple(shifts_of_each_lot(pool.shifts)),
        shift_ratios=tuple(shift_ratios(pool.shifts)),
        eldrs_ratios=tuple(rate_ratios),
        views=history_views(governing, findings, pool.shifts, options),
        warnings=(
            *governing.warnings,
            *dict.fromkeys(pool.warnings),
            *eldrs_notices(rate_ratios, options.eldrs_threshold),
            *ratio_notices,
        ),
    )


def _findings(
    pool: Pool,
    governing: ClassAnalysis,
    others: Sequence[ClassAnalysis],
    rate_ratios: Sequence[EldrsRatio],
    options: HistoryOptions,
) -> list[Finding]:
    """All findings, those that stop a waiver first. Trouble in the class that does not govern counts too."""
    # A class that governs only because its few lots give a wide bound is backed by the lots of the other.
    backing = [len(other.groups) for other in others if governing.bound_krad and not is_softer(governing, other)]
    by_rate = {analysis.dose_rate_class: analysis for analysis in (governing, *others)}
    low_is_softer = any(ratio.flagged for ratio in rate_ratios) or (
        len(by_rate) > 1 and is_softer(by_rate["low"], by_rate["high"])
    )
    found = [
        *too_few_lots(max([len(governing.groups), *backing]), options.min_lots),
        *provenance(pool, options),
        *eldrs(pool, low_is_softer, options.min_lots),
        *saturation(pool),
    ]
    for rate, analysis in by_rate.items():
        own = screen_lots(analysis.groups) + model_structure(analysis.fit, analysis.groups, analysis.estimates)
        found += [replace(f, message=f"At {rate} dose rate: {f.message}") for f in own] if others else own
    return sorted(found, key=lambda finding: not finding.stops_waiver)


def _no_evidence(pool: Pool) -> ClassAnalysis:
    if any(entry.code == "no_limits" for entry in pool.left_out):
        reason = Notice("no_limits", "The reports have no limits to fail by. Choose a failure criterion.")
    else:
        reason = Notice(
            "no_lots", "No lot has failure doses that can be pooled. The list of those left out says why."
        )
    return ClassAnalysis(
        dose_rate_class="high",
        groups=(),
        estimates=(),
        fit=HistoryFit(models=()),
        bound_krad=None,
        basis=None,
        warnings=(reason,),
    )


def _class_bound(analysis: ClassAnalysis, governing: ClassAnalysis) -> ClassBound:
    return ClassBound(
        dose_rate_class=analysis.dose_rate_class,
        lots=len(analysis.groups),
        governs=analysis.dose_rate_class == governing.dose_rate_class,
        bound_krad=analysis.bound_krad,
        mode_krad=analysis.mode_krad,
    )


def _lots_used(analysis: ClassAnalysis) -> list[LotUsed]:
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
            n=estimate.n,
            failures=estimate.failures,
            mean_krad=estimate.mean_krad,
            sd_krad=estimate.sd_krad,
            mu=estimate.mu,
            sigma=estimate.sigma,
            units=group.units,
        )
        for group, estimate in zip(analysis.groups, analysis.estimates, strict=True)
    ]


def _lot_ratio(lots: Sequence[LotUsed]) -> tuple[float | None, list[Notice]]:
    """The hardest lot's mean over the softest's."""
    means = [lot.mean_krad for lot in lots if lot.mean_krad]
    if len(means) < 2:
        return None, []
    hidden = [lot.lot for lot in lots if not lot.mean_krad]
    message = f"The lot ratio may be too low: it leaves out {named('lot', hidden)}, whose mean the data do not fix."
    return max(means) / min(means), [Notice("lot_ratio_partial", message)] if hidden else []
