"""Whether a history or a family supports waiving the flight lot's test: one rule for runs, lines and waivers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

from analysis.decisions.flight_lot import LotTest, judge_lot
from analysis.decisions.origin import Origin
from analysis.decisions.rules import Rules, reaches
from analysis.tid.family.options import SimilarityOptions
from analysis.tid.options import HistoryOptions
from analysis.tid.phrases import dose, required_dose, safe_dose
from analysis.tid.qualification.result import Recommendation
from analysis.wording import figure, lower_bound

_VERDICTS: dict[Recommendation, str] = {
    "unsuitable": "the part is unsuitable at {dose}, so shield or replace it",
    "insufficient_data": "the data are too few for a {waiver} at {dose}",
    "test_flight_lot": "test the flight lot for a mission of {dose}",
    "waiver_supported": "the {waiver} is supported at {dose}",
}
_FLAG_OPEN = "A flag is open."


@dataclass(frozen=True, kw_only=True)
class Case:
    """All that a policy needs besides the analysis. Without an `origin` there is no particular flight lot."""

    rules: Rules
    dose_krad: float
    technology: str = "unknown"
    origin: Origin | None = None
    attested: bool = False
    flight_lot: str | None = None

    @classmethod
    def of_options(cls, options: HistoryOptions | SimilarityOptions, min_lots: int = 2) -> "Case":
        """For an analysis outside any project. Its one margin serves for tested lots and for waivers."""
        assert options.mission_krad is not None
        rules = Rules(probability=options.probability, confidence=options.confidence, min_lots=min_lots)
        return cls(
            rules=replace(rules, lot_rdm=options.rdm, waiver_rdm=options.rdm), dose_krad=options.mission_krad
        )


@dataclass(frozen=True, kw_only=True)
class Support:
    """What a history or a family offers at any dose. Without a bound, `lacks` is the recommendation.

    `lead` explains the bound or its absence, `stops` are its stopping findings, and `stopped_by` sums them up.
    """

    waiver: str
    claim: str
    bound_krad: float | None
    typical_failure_krad: float | None
    mode_krad: float | None = None
    nominal_krad: float | None = None
    lots: int
    lacks: Recommendation = "insufficient_data"
    lead: str = ""
    stops: Sequence[str] = ()
    stopped_by: str = ""
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Check:
    """`passed` is None where the data cannot answer. A `binding` check that fails decides the recommendation."""

    code: str
    label: str
    passed: bool | None
    detail: str
    binding: bool = True

    @property
    def stops(self) -> bool:
        return self.binding and self.passed is False


@dataclass(frozen=True, kw_only=True)
class Review:
    """`rdm` is the bound over the dose, and `nominal_rdm` the most likely failure dose over the dose."""

    recommendation: Recommendation
    summary: str
    reasons: tuple[str, ...]
    checklist: tuple[Check, ...]
    lots: int
    bound_krad: float | None
    mode_krad: float | None
    rdm: float | None
    nominal_rdm: float | None

    @property
    def stops(self) -> dict[str, str]:
        """Why each binding check failed, by its code."""
        return {check.code: check.detail for check in self.checklist if check.stops}

    def as_result_fields(self, case: Case) -> dict[str, Any]:
        """What a history's or a similarity's result says at this dose."""
        told = {"recommendation": self.recommendation, "summary": self.summary, "reasons": self.reasons}
        return told | {"mission_krad": case.dose_krad, "required_krad": case.rules.bound_rdm * case.dose_krad}

    def is_worse_than(self, earlier: "Review") -> bool:
        rank = get_args(Recommendation).index
        return rank(self.recommendation) < rank(earlier.recommendation) or bool(self.stops.keys() - earlier.stops)

    def with_flags(self, messages: Sequence[str]) -> "Review":
        """Flags comment on evidence and are none, so they change the checklist and never the recommendation."""
        reasons = [reason for reason in self.reasons if not reason.startswith(_FLAG_OPEN)]
        return replace(
            self,
            reasons=(*reasons, *(f"{_FLAG_OPEN} {message}" for message in messages)),
            checklist=tuple(_flag_check(messages) if one.code == "flags" else one for one in self.checklist),
        )


def review(support: Support, checks: Sequence[Check], case: Case, flight_tests: Sequence[LotTest] = ()) -> Review:
    """`checks` are those of the evidence. They hold one with the code `lots`, and one with the code `margin`."""
    checks = [*_flight_lot_check(flight_tests, case), *checks, *_policy_checks(case)]
    failed = {check.code: check.detail for check in checks if check.stops}
    margin = next(check for check in checks if check.code == "margin")
    recommendation, reasons = _recommend(support, failed, margin, case)
    of_policy = [detail for code, detail in failed.items() if code not in ("margin", "variation", "flight_lot")]
    of_policy = [detail for detail in of_policy if not any(stop in detail for stop in support.stops)]
    summary = _summary(support, recommendation, case.dose_krad, bool(of_policy))
    if "flight_lot" in failed:
        summary = (
            f"The flight lot failed its own test, so no {support.waiver} can clear it at {dose(case.dose_krad)}."
        )
    return Review(
        recommendation=recommendation,
        summary=summary,
        reasons=tuple(dict.fromkeys(filter(None, (*reasons, *support.stops, *of_policy, *support.notes)))),
        checklist=tuple(checks),
        lots=support.lots,
        bound_krad=support.bound_krad,
        mode_krad=support.mode_krad,
        rdm=support.bound_krad and support.bound_krad / case.dose_krad,
        nominal_rdm=support.mode_krad and (support.nominal_krad or support.mode_krad) / case.dose_krad,
    )


def without_a_dose(support: Support) -> tuple[str, tuple[str, ...]]:
    """The summary and the reasons of a result that names no mission dose."""
    reasons = ("Give a mission dose to get a recommendation.", support.lead, *support.stops, *support.notes)
    return _summary(support, None, 0, False), tuple(filter(None, reasons))


def bound_check(bound_krad: float | None, case: Case) -> Check:
    if bound_krad is None:
        return Check("margin", "The margin is met", False, "There is no bound to compare with the dose.")
    needed = case.rules.bound_rdm
    detail = (
        f"The {case.rules.level} bound, {safe_dose(bound_krad)}, is {lower_bound(bound_krad / case.dose_krad)} "
        f"times the dose. The policy asks for an RDM of {figure(needed)} at this tolerance limit."
    )
    return Check("margin", "The margin is met", reaches(bound_krad, needed * case.dose_krad), detail)


def origin_check(case: Case) -> Check:
    label, origin = "Provenance is known", case.origin or Origin("unknown", "No flight lot is named.")
    if origin.status != "unknown":
        return Check("provenance", label, origin.status == "shown", origin.detail)
    said = "The author attests it: judge that statement." if case.attested else "A waiver must attest it."
    return Check("provenance", label, None, f"{origin.detail} {said}")


def _recommend(
    support: Support, failed: dict[str, str], margin: Check, case: Case
) -> tuple[Recommendation, list[str]]:
    """The first that applies."""
    rules, bound_krad, typical_krad = case.rules, support.bound_krad, support.typical_failure_krad
    if "flight_lot" in failed:
        return "unsuitable", [failed["flight_lot"]]
    if typical_krad is not None and not reaches(typical_krad, rules.lot_rdm * case.dose_krad):
        subject = (
            "The most likely failure dose" if typical_krad == support.mode_krad else "Its typical failure dose"
        )
        required = required_dose(case.dose_krad, rules.lot_rdm)
        return "unsuitable", [f"{subject}, {safe_dose(typical_krad)}, is under {required}."]
    if bound_krad is None:
        return support.lacks, [support.lead]
    meets, required = "meets" if margin.passed else "falls short of", required_dose(case.dose_krad, rules.bound_rdm)
    is_nominal = rules.alpha and support.nominal_krad
    reasons = [
        support.lead,
        margin.detail if is_nominal else f"The bound, {safe_dose(bound_krad)}, {meets} {required}.",
    ]
    if "lots" in failed:
        return "insufficient_data", reasons
    if rules.refused_below_rdm and not reaches(bound_krad, rules.refused_below_rdm * case.dose_krad):
        refusal = f"The policy refuses an RDM under {figure(rules.refused_below_rdm)} at the tolerance limit."
        # Other part types cannot condemn this one.
        return "unsuitable" if support.nominal_krad else "test_flight_lot", [*reasons, refusal]
    if failed or support.stops:
        return "test_flight_lot", reasons
    return "waiver_supported", [*reasons, "No finding stops a waiver."]


def _summary(support: Support, recommendation: Recommendation | None, dose_krad: float, check_fails: bool) -> str:
    verdict = f": {_VERDICTS[recommendation]}" if recommendation else ""
    cause = support.stopped_by or "a check stops" * check_fails
    but = f", but {cause} a waiver" * bool(
        cause and support.bound_krad and recommendation in (None, "test_flight_lot")
    )
    why = f" {support.lead}" * (support.bound_krad is None and support.waiver == "waiver")
    return f"{support.claim}{but}{verdict.format(dose=dose(dose_krad), waiver=support.waiver)}.{why}"


def _flight_lot_check(tests: Sequence[LotTest], case: Case) -> Iterator[Check]:
    verdict = judge_lot(tests, case.rules, case.dose_krad, case.technology)
    if verdict and verdict.outcome == "failed":
        detail = f"Flight lot {case.flight_lot} failed its own test. {verdict.reason}"
        yield Check("flight_lot", "The flight lot has not failed its own test", False, detail)


def _flag_check(messages: Sequence[str]) -> Check:
    detail = " ".join(messages) or "None concerns this part, its lots or its process."
    return Check("flags", "Every flag is settled", not messages, detail, binding=False)


def _policy_checks(case: Case) -> Iterator[Check]:
    yield _flag_check(())
    if case.rules.tests_optoelectronics and case.technology in ("optoelectronic", "unknown"):
        known = case.technology == "optoelectronic"
        detail = "The policy always asks for a lot test of optoelectronics."
        detail += "" if known else " This part's technology is not recorded."
        yield Check("optoelectronics", "The part is not optoelectronic", False if known else None, detail)
    if case.rules.needs_customer_approval:
        detail = (
            "The bound comes from models of variation between lots, and not from the standard's normal shifts. "
            "The customer must approve that, and the tests' bias must be as severe as the application's."
        )
        yield Check("customer_approval", "The customer approves the method", None, detail)
