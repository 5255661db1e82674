"""A part's history under a policy. The history may have been analysed with or without a mission dose."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from analysis.stats.tolerance import ToleranceLevel
from analysis.tid.dose_rate import BIPOLAR_TECHNOLOGIES
from analysis.tid.phrases import dose, named, safe_dose, survival_claim
from analysis.tid.policy import review
from analysis.tid.policy.review import Case, Check, Json, Review
from analysis.tid.policy.rules import LOWEST_SAFE_ALPHA, reaches
from analysis.tid.qualification.recommendation import unseen_lots, unsuitable_reason
from analysis.tid.qualification.result import Recommendation
from analysis.wording import counted, figure, lower_bound, percent, upper_bound

WIDEST_LOT_RATIO = 3
_ANSWERED_APART = ("too_few_lots", "provenance", "eldrs", "lots_unrelated")


def review_history(result: Json, case: Case) -> Review:
    if not result["parts"]:
        return _without_reports(case)
    (part,) = result["parts"]
    checks = list(_checks(part, case))
    recommendation, first = _recommend(part, checks, case)
    bound_krad, mode_krad = part["bound_krad"], part["mode_krad"]
    deciding = [check.detail for check in checks if check.stops or check.code in ("margin", "breakpoint")]
    flags = [f"A flag is open. {message}" for message in case.open_flags]
    unseen = unseen_lots(part["lots"], part["confidence"])
    return Review(
        recommendation=recommendation,
        summary=_summary(part, recommendation, checks, case),
        reasons=tuple(dict.fromkeys(filter(None, (first, *deciding, *flags, *unseen)))),
        checklist=tuple(checks),
        lots=part["lots"],
        bound_krad=bound_krad,
        mode_krad=mode_krad,
        rdm=bound_krad and bound_krad / case.dose_krad,
        nominal_rdm=mode_krad and (_nominal_krad(part) or mode_krad) / case.dose_krad,
    )


def needs_no_waiver(found: Review, case: Case) -> bool:
    """Whether the part may fly untested with no decision. Every check must pass on the records alone."""
    enough = case.rules.no_test_rdm is not None and reaches(found.rdm or 0, case.rules.no_test_rdm)
    return enough and found.recommendation == "waiver_supported" and all(check.passed for check in found.checklist)


def _recommend(part: Json, checks: Sequence[Check], case: Case) -> tuple[Recommendation, str]:
    required_krad = case.rules.lot_rdm * case.dose_krad
    required = f"the {dose(required_krad)} that a tested lot would have to show"
    typical_krad = part.get("typical_failure_krad", part["mode_krad"])
    if typical_krad is not None and not reaches(typical_krad, required_krad):
        return "unsuitable", unsuitable_reason(typical_krad, part["mode_krad"], required)
    if part["bound_krad"] is None:
        return "insufficient_data", part["warnings"][0]["message"]
    stops = {check.code for check in checks if check.stops}
    if "lots" in stops:
        return "insufficient_data", ""
    if refused := review.refusal(part["bound_krad"], case):
        return "unsuitable", refused
    return "test_flight_lot" if stops else "waiver_supported", ""


def _summary(part: Json, recommendation: Recommendation, checks: Sequence[Check], case: Case) -> str:
    verdict = review.verdict(recommendation, case)
    if part["bound_krad"] is None:
        return f"This history gives no bound: {verdict}."
    claim = survival_claim(ToleranceLevel(part["probability"], part["confidence"]), part["bound_krad"], "parts")
    stops = {check.code for check in checks if check.stops}
    if "lots" in stops:
        return f"Provisionally, from {counted(part['lots'], 'lot')}, {claim}: {verdict}."
    but = ", but a check fails" if stops - {"margin"} and recommendation != "unsuitable" else ""
    if case.rules.alpha and part["bound_basis"] == "models":
        claim = (
            f"The most likely failure dose is {lower_bound(_nominal_krad(part) / case.dose_krad)} times the dose"
        )
        claim += f", against a breakpoint of {figure(case.rules.alpha)}"
    return f"{claim}{but}: {verdict}."


def _checks(part: Json, case: Case) -> Iterator[Check]:
    rules, findings = case.rules, part["findings"]
    enough = f"{counted(part['lots'], 'comparable lot')}, and the policy asks for {rules.min_lots}."
    yield _from_findings("lots", "Enough lots", _coded(findings, "too_few_lots"), enough)
    shapes = [finding for finding in findings if finding["code"] not in _ANSWERED_APART]
    clean = "No outlier lot, process change, split population, thick tail, saturation or missing unit was found."
    variation = _from_findings("variation", "Variation is well behaved", shapes, clean)
    unjudged = part["lots"] < rules.min_lots and variation.passed
    yield replace(variation, passed=None, detail="The lots are too few to tell.") if unjudged else variation
    yield (
        _breakpoint_margin(part, case, rules.alpha) if rules.alpha else review.bound_check(part["bound_krad"], case)
    )
    if rules.alpha:
        yield _breakpoint_risk(part, case, rules.alpha)
    yield _model_check(part)
    yield _hardness_check(part, case)
    differs = [finding for finding in _coded(findings, "provenance") if finding["stops_waiver"]]
    yield _from_findings("provenance", "Provenance is known", differs, "") if differs else review.origin_check(case)
    if part["lots"]:
        yield _dose_rate_check(part, case)
    if rules.min_units > 2:
        small = [lot["lot"] for lot in part["lots_used"] if lot["n"] < rules.min_units]
        detail = f"The policy asks for {rules.min_units} units a lot"
        detail += f", which {named('lot', small)} did not have." if small else ", and each has them."
        yield Check("sample_size", "Each lot has enough units", not small, detail, binding=False)
    yield from review.policy_checks(case)


def _coded(findings: Sequence[Json], code: str) -> list[Json]:
    return [finding for finding in findings if finding["code"] == code]


def _from_findings(code: str, label: str, findings: Sequence[Json], otherwise: str) -> Check:
    """A finding that stops a waiver fails the check, and one that only cautions leaves it to the reviewer."""
    stopping = [finding for finding in findings if finding["stops_waiver"]]
    passed = False if stopping else None if findings else True
    return Check(code, label, passed, " ".join(finding["message"] for finding in stopping or findings) or otherwise)


def _nominal_krad(part: Json) -> Any:
    """Results stored by earlier releases lack the key."""
    return part.get("nominal_krad", part["mode_krad" if part["bound_basis"] == "models" else "bound_krad"])


def _breakpoint_margin(part: Json, case: Case, alpha: float) -> Check:
    nominal_krad = _nominal_krad(part)
    fitted = nominal_krad == part["mode_krad"]
    if nominal_krad is None:
        return review.bound_check(None, case)
    detail = (
        f"The most likely failure dose is {'' if fitted else 'at least '}{safe_dose(nominal_krad)}: a nominal RDM "
        f"of {lower_bound(nominal_krad / case.dose_krad)}. The policy asks for {figure(alpha)}."
    )
    return Check("margin", "The margin is met", reaches(nominal_krad, alpha * case.dose_krad), detail)


def _breakpoint_risk(part: Json, case: Case, alpha: float) -> Check:
    detail = case.rules.caution or f"The breakpoint is {figure(alpha)}."
    if risk := part["views"]["breakpoint"]:
        detail += (
            f" At the highest dose that it allows, {dose(risk['mission_krad'])}, the fitted model gives a chance "
            f"of {_chance(risk['risk'])} that fewer than {percent(part['probability'])} of parts have a tested "
            f"lot's margin, and of {_chance(risk['part_failure_chance'])} that a part fails in flight. "
            f"This history needs an α of {upper_bound(part['alpha'])} to hold {case.rules.level}."
        )
    return Check("breakpoint", f"α is not under {LOWEST_SAFE_ALPHA}", not case.rules.caution, detail, binding=False)


def _chance(share: float) -> str:
    return f"{upper_bound(100 * share)}%" if share >= 1e-4 else "under 0.01%"


def _model_check(part: Json) -> Check:
    label = "A model fits"
    if part["bound_basis"] != "models":
        detail = {
            "survivors": "The failures are too few or too alike for one, so the bound rests on an assumed spread.",
            "lot_capability": "The bound is held to one lot's own capability.",
        }.get(part["bound_basis"], "No model could be fitted.")
        return Check("model", label, False, detail, binding=False)
    best = f"The {str(part['best_model']).replace('_', ' ')} model has the lowest AICc."
    return _from_findings("model", label, _coded(part["findings"], "lots_unrelated"), best)


def _hardness_check(part: Json, case: Case) -> Check:
    label, ratio = "Hardness is neither low nor widely spread", part["lot_ratio"]
    means = [lot["mean_krad"] for lot in part["lots_used"] if lot["mean_krad"]]
    if ratio is None:
        return Check("hardness", label, None, "Fewer than two lots have a mean failure dose.", binding=False)
    required_krad = case.rules.lot_rdm * case.dose_krad
    detail = (
        f"The softest lot's mean is {safe_dose(min(means))}, where under {dose(required_krad)} is low. "
        f"The hardest is {figure(ratio)} times the softest, where over {WIDEST_LOT_RATIO} is wide."
    )
    passed = reaches(min(means), required_krad) and ratio <= WIDEST_LOT_RATIO
    return Check("hardness", label, passed, detail, binding=False)


def _dose_rate_check(part: Json, case: Case) -> Check:
    low = sum(each["lots"] for each in part["classes"] if each["dose_rate_class"] == "low")
    tested = f"The history has {counted(low, 'lot')} at low dose rate."
    is_bipolar = case.technology in BIPOLAR_TECHNOLOGIES
    clean = tested if is_bipolar or low else "The part is not recorded as having bipolar transistors."
    check = _from_findings("dose_rate", "Low dose rate is covered", _coded(part["findings"], "eldrs"), clean)
    if case.rules.low_rate_only and is_bipolar and low < case.rules.min_lots:
        detail = f"{tested} The policy counts no others for a bipolar part, and asks for {case.rules.min_lots}."
        return replace(check, passed=False, detail=detail)
    return check


def _without_reports(case: Case) -> Review:
    lots = Check("lots", "Enough lots", False, f"No lot is tested, and the policy asks for {case.rules.min_lots}.")
    return Review(
        recommendation="insufficient_data",
        summary=f"This part has no test report: {review.verdict('insufficient_data', case)}.",
        reasons=(lots.detail,),
        checklist=(lots, review.bound_check(None, case), review.origin_check(case), *review.policy_checks(case)),
        lots=0,
        bound_krad=None,
        mode_krad=None,
        rdm=None,
        nominal_rdm=None,
    )
