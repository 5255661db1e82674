"""A part's family under a policy. The analysis must have had the case's dose, and the policy's RDM for a bound."""

from collections.abc import Iterator

from analysis.tid.dose_rate import BIPOLAR_TECHNOLOGIES
from analysis.tid.family.members import FEWEST_TYPES
from analysis.tid.policy import review
from analysis.tid.policy.review import Case, Check, Json, Review
from analysis.tid.qualification.recommendation import bad_lot_share
from analysis.wording import counted, percent, upper_bound


def review_similarity(result: Json, case: Case) -> Review:
    lots = sum(relative["lots"] for relative in result["family"])
    own = [review.origin_check(case), *_dose_rate_check(case), *review.policy_checks(case)]
    stops = [check.detail for check in own if check.stops]
    recommendation, summary, bound_krad = result["recommendation"], result["summary"], result["bound_krad"]
    if lots < case.rules.min_lots and recommendation == "waiver_supported":
        recommendation = "insufficient_data"
        summary = f"The family has {counted(lots, 'lot')}: {review.verdict('insufficient_data', case)}."
        reasons = [f"The policy asks for {counted(case.rules.min_lots, 'lot')}.", *stops]
    elif stops and recommendation == "waiver_supported":
        recommendation = "test_flight_lot"
        summary = f"The family has the margin, but a check fails: {review.verdict('test_flight_lot', case)}."
        reasons = stops
    else:
        reasons = [*result["reasons"], *stops]
    if recommendation == "test_flight_lot" and (refused := review.refusal(bound_krad, case)):
        reasons.append(f"{refused} Only a test of the flight lot can show more.")
    if share := bad_lot_share(lots, result["confidence"]):
        reasons.append(
            f"With {counted(lots, 'lot')} of other part types and {percent(result['confidence'])} confidence, "
            f"up to {upper_bound(100 * share)}% of the family's lots could be bad in a way that it has not seen."
        )
    return Review(
        recommendation=recommendation,
        summary=summary,
        reasons=tuple(reasons),
        checklist=(*_family_checks(result, case, lots), *own),
        lots=lots,
        bound_krad=bound_krad,
        mode_krad=None,
        rdm=bound_krad and bound_krad / case.dose_krad,
        nominal_rdm=None,
    )


def _family_checks(result: Json, case: Case, lots: int) -> Iterator[Check]:
    types = len(result["family"])
    detail = (
        f"{counted(types, 'other part type')} with {counted(lots, 'lot')}. A bound needs {FEWEST_TYPES} types, "
        f"and the policy asks for {counted(case.rules.min_lots, 'lot')}."
    )
    enough = types >= FEWEST_TYPES and lots >= case.rules.min_lots
    yield Check("lots", "Enough part types and lots", enough, detail)
    odd = " ".join(flag["message"] for flag in result["flags"])
    clean = "No unexplained part type, lot or process change stands against this part."
    yield Check(
        "variation",
        "Variation is well behaved",
        not odd if types else None,
        odd or (clean if types else "There is no family."),
    )
    yield review.bound_check(result["bound_krad"], case)
    basis = result["bound_basis"]
    notes = [bound["note"] for bound in result["bounds"] if bound["basis"] == (basis or "similarity")]
    yield Check("model", "A model fits", basis is not None, " ".join(notes), binding=False)
    label, standing = "The part's own hardness and spread are in family", result["standing"]
    if standing and standing["standing"] != "unknown":
        yield Check("hardness", label, standing["standing"] == "in_family", standing["reason"], binding=False)
    else:
        yield Check("hardness", label, None, "The part has too few data of its own to be ranked.", binding=False)


def _dose_rate_check(case: Case) -> Iterator[Check]:
    if case.rules.low_rate_only and case.technology in BIPOLAR_TECHNOLOGIES:
        yield Check("dose_rate", "Low dose rate is covered", True, "The family was compared at low dose rate only.")
