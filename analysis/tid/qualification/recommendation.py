"""Whether a history supports waiving the flight lot's test, and why."""

from collections.abc import Sequence
from dataclasses import dataclass

from analysis.tid.findings.records import Finding
from analysis.tid.options import HistoryOptions
from analysis.tid.phrases import dose, required_dose, safe_dose, survival_claim
from analysis.tid.qualification.bounds import ConditionAnalysis
from analysis.tid.qualification.result import Recommendation
from analysis.wording import counted, percent, upper_bound

_VERDICTS: dict[Recommendation, str] = {
    "unsuitable": "the part is unsuitable at {}, so shield or replace it",
    "insufficient_data": "the data are too few for a waiver at {}",
    "test_flight_lot": "test the flight lot for a mission of {}",
    "waiver_supported": "the waiver is supported at {}",
}


@dataclass(frozen=True)
class Advice:
    recommendation: Recommendation | None
    reasons: tuple[str, ...]
    summary: str


def bad_lot_share(lots: int, confidence: float) -> float | None:
    """The share of bad lots that could exist although none was among those tested."""
    return 1 - (1 - confidence) ** (1 / lots) if lots else None


def unseen_lots(lots: int, confidence: float) -> list[str]:
    """`bad_lot_share` as a reason, or none without a lot."""
    if not (share := bad_lot_share(lots, confidence)):
        return []
    return [
        f"With {counted(lots, 'lot')} and {percent(confidence)} confidence, up to "
        f"{upper_bound(100 * share)}% of lots could be bad in a way that this history has not seen."
    ]


def advise(
    governing: ConditionAnalysis,
    others: Sequence[ConditionAnalysis],
    findings: Sequence[Finding],
    options: HistoryOptions,
) -> Advice:
    stops = [finding for finding in findings if finding.stops_waiver]
    recommendation, reasons = _recommend(governing, others, stops, options)
    reasons += [finding.message for finding in stops]
    reasons += [finding.message for finding in findings if finding.needs_attestation]
    if others:
        bounds = "; ".join(map(_own_bound, (governing, *others)))
        reasons.append(f"Each condition is bounded alone, and the lowest governs: {bounds}.")
    reasons += unseen_lots(len(governing.groups), options.confidence)
    return Advice(recommendation, tuple(reasons), _summary(governing, recommendation, stops, options))


def unsuitable_reason(typical_krad: float, mode_krad: float | None, required: str) -> str:
    if typical_krad == mode_krad:
        return f"The most likely failure dose, {safe_dose(typical_krad)}, is under {required}."
    return f"In the softest condition, units typically fail by {safe_dose(typical_krad)}, under {required}."


def _own_bound(analysis: ConditionAnalysis) -> str:
    bound = safe_dose(analysis.bound_krad) if analysis.bound_krad else "none"
    return f"{bound} from {counted(len(analysis.groups), 'lot')} ({analysis.condition.label})"


def _recommend(
    governing: ConditionAnalysis,
    others: Sequence[ConditionAnalysis],
    stops: Sequence[Finding],
    options: HistoryOptions,
) -> tuple[Recommendation | None, list[str]]:
    bound_krad = governing.bound_krad
    no_bound = [governing.warnings[0].message] if bound_krad is None else []
    if options.mission_krad is None:
        return None, ["Give a mission dose to get a recommendation.", *no_bound]
    required_krad = options.rdm * options.mission_krad
    required = required_dose(options.mission_krad, options.rdm)
    softest = min((governing, *others), key=lambda analysis: analysis.typical_failure_krad)
    if softest.typical_failure_krad < required_krad:
        return "unsuitable", [unsuitable_reason(softest.typical_failure_krad, softest.mode_krad, required)]
    if bound_krad is None:
        return "insufficient_data", no_bound
    meets = bound_krad >= required_krad
    reasons = [f"The bound, {safe_dose(bound_krad)}, {'meets' if meets else 'falls short of'} {required}."]
    if any(finding.code == "too_few_lots" for finding in stops):
        return "insufficient_data", reasons
    if stops or not meets:
        return "test_flight_lot", reasons
    return "waiver_supported", [*reasons, "No finding stops a waiver."]


def _summary(
    governing: ConditionAnalysis,
    recommendation: Recommendation | None,
    stops: Sequence[Finding],
    options: HistoryOptions,
) -> str:
    verdict = f": {_VERDICTS[recommendation].format(dose(options.mission_krad or 0))}" if recommendation else ""
    if governing.bound_krad is None:
        return f"This history gives no bound{verdict}. {governing.warnings[0].message}"
    claim = survival_claim(options.level, governing.bound_krad, "parts")
    if any(finding.code == "too_few_lots" for finding in stops):
        return f"Provisionally, from {counted(len(governing.groups), 'lot')}, {claim}{verdict}."
    if stops and recommendation != "unsuitable":
        findings = "a finding stops" if len(stops) == 1 else f"{len(stops)} findings stop"
        return f"{claim}, but {findings} a waiver{verdict}."
    return f"{claim}{verdict}."
