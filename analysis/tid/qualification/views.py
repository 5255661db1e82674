"""The further views of a part's history."""

from collections.abc import Sequence
from dataclasses import replace

from analysis.tid.findings.records import Finding
from analysis.tid.models.views.flight import flight_survival
from analysis.tid.models.views.learning import learning_curve
from analysis.tid.models.views.margins import breakpoint_risk, margin_curve
from analysis.tid.models.views.strategies import compare_strategies
from analysis.tid.options import HistoryOptions
from analysis.tid.qualification.bounds import ConditionAnalysis
from analysis.tid.qualification.planning import plan
from analysis.tid.qualification.result import HistoryViews
from analysis.tid.shifts import LotShifts
from analysis.tid.strategy import parse_strategies
from analysis.tid.worst_shifts import worst_shifts


def history_views(
    governing: ConditionAnalysis, findings: Sequence[Finding], shifts: Sequence[LotShifts], options: HistoryOptions
) -> HistoryViews:
    level, fit, mission_krad = options.level, governing.fit, options.mission_krad
    views = HistoryViews(plan=plan(governing, findings, options))
    if options.further_views:
        views = replace(views, worst_shifts=worst_shifts(shifts, level, options.seed))
    # Where other evidence holds the bound under the models', their views would promise too much.
    if governing.basis != "models" or fit.posterior is None or fit.mode_krad is None:
        return views
    if options.further_views:
        samples = [group.sample for group in governing.groups]
        curve = learning_curve(samples, fit, level, rdm=options.rdm, seed=options.seed, method=options.bound_method)
        views = replace(views, learning_curve=curve)
    if mission_krad is not None:
        flight = flight_survival(
            fit.posterior, level, mission_krad, options.flight_units, options.mission_dose_spread
        )
        views = replace(views, flight=flight)
    strategies = parse_strategies(options.strategies)
    return replace(
        views,
        margin_curve=margin_curve(fit.posterior, governing.mode_krad or fit.mode_krad, level, options.rdm),
        breakpoint=breakpoint_risk(fit.posterior, fit.mode_krad, level, options.rdm, options.breakpoint_margin),
        strategies=compare_strategies(fit.posterior, strategies, level, mission_krad, options.seed),
    )
