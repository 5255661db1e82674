"""What further testing would support a waiver."""

from bisect import bisect_left
from collections.abc import Sequence

from analysis.tid.findings.records import Finding
from analysis.tid.models.views.planner import ENOUGH_LOTS, MOST_LOTS, LotPlan, plan_lots
from analysis.tid.options import HistoryOptions
from analysis.tid.phrases import dose
from analysis.tid.qualification.bounds import ConditionAnalysis
from analysis.tid.survivors import survived_lots, survivor_bound
from analysis.wording import counted


def plan(governing: ConditionAnalysis, findings: Sequence[Finding], options: HistoryOptions) -> LotPlan | None:
    """None without a mission dose, or without a bound whose growth can be foreseen."""
    if options.mission_krad is None or governing.bound_krad is None:
        return None
    required_krad = options.rdm * options.mission_krad
    stops = {finding.code for finding in findings if finding.stops_waiver}
    if stops - {"too_few_lots"}:
        message = "A finding stops the waiver whatever the bound. Settle it before testing more lots."
        return LotPlan(outcome="stopped_by_finding", message=message)
    if not stops and governing.bound_krad >= required_krad:
        return ENOUGH_LOTS
    lots = len(governing.groups)
    # A bound that falls short needs at least one more lot, even where the draws put it within rounding.
    min_lots = options.min_lots if stops else lots + 1
    if governing.basis == "survivors" and not any(group.has_failure for group in governing.groups):
        return _plan_survivors(governing, required_krad, min_lots - lots, options)
    if governing.basis == "models" and governing.fit.posterior and options.bound_method == "posterior":
        return plan_lots(governing.fit.posterior, options.level, required_krad, lots, min_lots)
    return None


def _plan_survivors(
    governing: ConditionAnalysis, required_krad: float, fewest: int, options: HistoryOptions
) -> LotPlan:
    """Survival gives no chances, so this counts the lots that would have to survive the highest dose so far."""
    survived = [(lot.dose_krad, 1) for lot in survived_lots(governing.groups)]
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
