"""The further views of a part's history: those of the fit, and those that need a mission dose."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from analysis.tid.models.population import Posterior
from analysis.tid.models.views.flight import flight_survival
from analysis.tid.models.views.learning import learning_curve
from analysis.tid.models.views.margins import breakpoint_risk, margin_curve
from analysis.tid.models.views.planner import ENOUGH_LOTS, MOST_LOTS, LotPlan, plan_lots
from analysis.tid.models.views.strategies import compare_strategies
from analysis.tid.options import HistoryOptions
from analysis.tid.phrases import dose
from analysis.tid.qualification.bounds import ConditionAnalysis
from analysis.tid.qualification.result import HistoryViews, Outlook, PartHistory
from analysis.tid.shifts import LotShifts
from analysis.tid.strategy import parse_strategies
from analysis.tid.survivors import survived_lots, survivor_bound
from analysis.tid.worst_shifts import worst_shifts
from analysis.wording import counted


def fitted_views(
    governing: ConditionAnalysis, shifts: Sequence[LotShifts], options: HistoryOptions
) -> tuple[HistoryViews, Outlook]:
    level, fit = options.level, governing.fit
    views = HistoryViews(worst_shifts=worst_shifts(shifts, level, options.seed) if options.further_views else ())
    # Where other evidence holds the bound under the models', their views would promise too much.
    if governing.basis != "models" or fit.posterior is None or fit.mode_krad is None:
        lots = survived_lots(governing.groups) if governing.basis and not governing.condition.failures else []
        predictive = fit.posterior.packed() if fit.posterior else ""
        return views, Outlook(survived_krad=tuple(lot.dose_krad for lot in lots), predictive=predictive)
    if options.further_views:
        samples = [group.sample for group in governing.groups]
        curve = learning_curve(samples, fit, level, rdm=options.rdm, seed=options.seed, method=options.bound_method)
        views = replace(views, learning_curve=curve)
    views = replace(
        views,
        margin_curve=margin_curve(fit.posterior, governing.mode_krad or fit.mode_krad, level, options.rdm),
        breakpoint=breakpoint_risk(fit.posterior, fit.mode_krad, level, options.rdm, options.breakpoint_margin),
        strategies=compare_strategies(
            fit.posterior, parse_strategies(options.strategies), level, None, options.seed
        ),
    )
    return views, Outlook(fit.posterior.packed())


def views_at_dose(part: PartHistory, mission_krad: float, options: HistoryOptions) -> HistoryViews:
    posterior = Posterior.unpacked(part.outlook.posterior) if part.outlook.posterior else None
    views = replace(part.views, plan=_plan(part, posterior, options.rdm * mission_krad, options))
    if posterior is None:
        return views
    level, strategies = options.level, parse_strategies(options.strategies)
    return replace(
        views,
        flight=flight_survival(posterior, level, mission_krad, options.flight_units, options.mission_dose_spread),
        strategies=compare_strategies(posterior, strategies, level, mission_krad, options.seed),
    )


def _plan(
    part: PartHistory, posterior: Posterior | None, required_krad: float, options: HistoryOptions
) -> LotPlan | None:
    """None without a bound whose growth can be foreseen."""
    if part.bound_krad is None:
        return None
    stops = {finding.code for finding in part.findings if finding.stops_waiver}
    if stops - {"too_few_lots"}:
        message = "A finding stops the waiver whatever the bound. Settle it before testing more lots."
        return LotPlan(outcome="stopped_by_finding", message=message)
    if not stops and part.bound_krad >= required_krad:
        return ENOUGH_LOTS
    # A bound that falls short needs at least one more lot, even where the draws put it within rounding.
    min_lots = options.min_lots if stops else part.lots + 1
    if part.outlook.survived_krad:
        return _plan_survivors(part.outlook.survived_krad, required_krad, min_lots - part.lots, options)
    if posterior and options.bound_method == "posterior":
        return plan_lots(posterior, options.level, required_krad, part.lots, min_lots)
    return None


def _plan_survivors(
    survived_krad: Sequence[float], required_krad: float, fewest: int, options: HistoryOptions
) -> LotPlan:
    """Survival gives no chances, so this counts the lots that would have to survive the highest dose so far."""
    survived = [(dose_krad, 1) for dose_krad in survived_krad]
    top_krad = max(survived)[0]

    def is_enough(more: int) -> bool:
        bound_krad = survivor_bound([*survived, (top_krad, more)], options.max_sigma, options.level)
        return min(bound_krad, top_krad) >= required_krad

    counts = range(fewest, max(MOST_LOTS, fewest) + 1)
    index = bisect_left(counts, True, key=is_enough)
    if index == len(counts):
        message = (
            f"No practical number of lots tested to {dose(top_krad)} would support this waiver. Test to failure."
        )
        return LotPlan(outcome="no_number", message=message)
    message = (
        f"{counted(counts[index], 'more lot')} would support this waiver, if every unit survives {dose(top_krad)}."
    )
    return LotPlan(outcome="more_lots", message=message, more_lots=counts[index])
