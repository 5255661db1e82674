"""The findings on the failure doses of one condition, before and after its models are fitted."""

from collections.abc import Sequence
from math import inf

from analysis.tid.findings.between_lots import outlier_lots, process_shift
from analysis.tid.findings.log_doses import log_history
from analysis.tid.findings.records import Finding, Plot, series
from analysis.tid.findings.within_lots import bimodal_within_lots, thick_tails
from analysis.tid.models.records import HistoryFit
from analysis.tid.pooling.records import BiasGroup

_EXCLUDE = "If {} known not to stand for the flight lot, exclude {} with a reason. Otherwise test the flight lot."
_REMEDIES = {
    "outlier_lot": _EXCLUDE.format("it is", "it"),
    "thick_tail": _EXCLUDE.format("they are", "them"),
    "bimodal_within_lot": "If the units were tested in two ways, correct their bias, or else test the flight lot.",
}


def screen_lots(groups: Sequence[BiasGroup]) -> list[Finding]:
    """These need no model fit. Together they raise a false alarm in under 10% of clean histories."""
    history = log_history(groups)
    return outlier_lots(history) + process_shift(history) + bimodal_within_lots(history) + thick_tails(history)


def with_remedy(finding: Finding) -> str:
    """Its message and, if it stops a waiver, how that is settled."""
    remedy = _REMEDIES.get(finding.code) if finding.stops_waiver else None
    return f"{finding.message} {remedy}" if remedy else finding.message


# A richer model that leads by less has not shown that it is needed.
_CLEAR_AICC_LEAD = 2.0
_MEAN_TITLE = "Lot mean failure dose, krad(Si)"


def model_structure(fit: HistoryFit, groups: Sequence[BiasGroup]) -> list[Finding]:
    aicc = {model.name: model.aicc for model in fit.models if model.aicc is not None}
    to_beat = min(aicc.get("hierarchical", -inf), aicc.get("pooled", inf)) - _CLEAR_AICC_LEAD
    lots = [(group.lot.name, group.estimate) for group in groups]
    means = sorted((estimate.mean_krad, lot) for lot, estimate in lots if estimate.mean_krad)
    in_order = series("Lots", ((lot, mean, f"Lot {lot}") for mean, lot in means))
    spreads = series(
        "Lots", ((e.mean_krad, e.sd_krad, f"Lot {lot}") for lot, e in lots if e.mean_krad and e.sd_krad)
    )
    spread_plot = Plot(_MEAN_TITLE, "log", "Lot standard deviation, krad(Si)", "log", spreads)
    findings = []
    if aicc.get("bimodal", inf) < to_beat:
        message = "The lots fall into a softer and a harder group. The flight lot is taken to be of the softer."
        plot = Plot("Lot", "category", _MEAN_TITLE, "log", in_order)
        findings.append(Finding("bimodal_lots", message, False, plot=plot))
    if aicc.get("trend", inf) < to_beat:
        message = "The relative spread within a lot changes with the lot's mean. The bound allows for that."
        findings.append(Finding("mean_sd_trend", message, False, plot=spread_plot))
    if fit.best_model == "per_lot" and len(groups) > 1:
        message = (
            "The data fit best with every lot unrelated to the others, in which case history predicts nothing. "
            "Very tight lots have the same effect, so this is only a caution."
        )
        findings.append(Finding("lots_unrelated", message, False, plot=spread_plot))
    return findings
