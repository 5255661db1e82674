"""A part's family under a policy."""

from collections.abc import Iterator, Sequence

from analysis.decisions.flight_lot import LotTest
from analysis.decisions.recommendation import Case, Check, Review, Support, bound_check, origin_check, review
from analysis.stats.tolerance import bad_lot_share
from analysis.tid.family.members import FEWEST_TYPES
from analysis.tid.family.result import SimilarityResult
from analysis.wording import counted, percent, upper_bound


def review_similarity(result: SimilarityResult, case: Case, flight_tests: Sequence[LotTest] = ()) -> Review:
    support = similarity_support(result)
    return review(support, list(_checks(result, case, support.lots)), case, flight_tests)


def similarity_support(result: SimilarityResult) -> Support:
    grounds, lots, notes = result.grounds, sum(relative.lots for relative in result.family), []
    if fraction := bad_lot_share(lots, result.confidence):
        notes.append(
            f"With {counted(lots, 'lot')} of other part types and {percent(result.confidence)} confidence, "
            f"up to {upper_bound(100 * fraction)}% of the family's lots could be bad in a way that it has not seen."
        )
    return Support(
        waiver="similarity waiver",
        claim=grounds.claim or "Similarity gives no bound for this part",
        bound_krad=result.bound_krad,
        typical_failure_krad=grounds.own_typical_failure_krad,
        lots=lots,
        lacks="test_flight_lot" if grounds.is_contradicted else "insufficient_data",
        lead=grounds.note,
        stops=grounds.stops,
        stopped_by=grounds.stopped_by and f"a {grounds.stopped_by} stops",
        notes=notes,
    )


def _checks(result: SimilarityResult, case: Case, lots: int) -> Iterator[Check]:
    types = len(result.family)
    detail = (
        f"{counted(types, 'other part type')} with {counted(lots, 'lot')}. A bound needs {FEWEST_TYPES} types, "
        f"and the policy asks for {counted(case.rules.min_lots, 'lot')}."
    )
    yield Check("lots", "Enough part types and lots", types >= FEWEST_TYPES and lots >= case.rules.min_lots, detail)
    stops = " ".join(result.grounds.stops)
    clean = "No flag or finding stands against this part." if types else "There is no family."
    yield Check("variation", "Variation is well behaved", not stops if types else None, stops or clean)
    yield bound_check(result.bound_krad, case)
    notes = [bound.note for bound in result.bounds if bound.basis == (result.bound_basis or "similarity")]
    yield Check("model", "A model fits", result.bound_basis is not None, " ".join(notes), binding=False)
    label, rank = "The part's own hardness and spread are in family", result.standing
    if rank and rank.standing != "unknown":
        yield Check("hardness", label, rank.standing == "in_family", rank.reason, binding=False)
    else:
        yield Check("hardness", label, None, "The part has too few data of its own to be ranked.", binding=False)
    yield origin_check(case)
    if case.rules.demands_low_rate(case.technology):
        yield Check("dose_rate", "Low dose rate is covered", True, "The family was compared at low dose rate only.")
