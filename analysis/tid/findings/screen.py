"""The statistical tests on the failure doses of one condition."""

from collections.abc import Sequence

from analysis.tid.findings.between_lots import outlier_lots, process_shift
from analysis.tid.findings.log_doses import log_history
from analysis.tid.findings.records import Finding
from analysis.tid.findings.within_lots import bimodal_within_lots, thick_tails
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
