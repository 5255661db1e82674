"""A waiver's recommendation and checklist, and the checks that history and similarity share."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from analysis.tid.phrases import dose, safe_dose
from analysis.tid.policy.origin import Origin
from analysis.tid.policy.rules import Rules, reaches
from analysis.tid.qualification.result import Recommendation
from analysis.wording import figure, lower_bound

Json = Mapping[str, Any]

_VERDICTS: dict[Recommendation, str] = {
    "unsuitable": "the part is unsuitable at {}",
    "insufficient_data": "the data are too few for a waiver at {}",
    "test_flight_lot": "the flight lot needs a test for {}",
    "waiver_supported": "the waiver is supported at {}",
}


@dataclass(frozen=True, kw_only=True)
class Case:
    """All that a policy needs besides the analysis."""

    rules: Rules
    dose_krad: float
    technology: str
    origin: Origin
    attested: bool = False
    open_flags: Sequence[str] = ()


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


def verdict(recommendation: Recommendation, case: Case) -> str:
    return _VERDICTS[recommendation].format(dose(case.dose_krad))


def bound_check(bound_krad: float | None, case: Case) -> Check:
    if bound_krad is None:
        return Check("margin", "The margin is met", False, "There is no bound to compare with the dose.")
    needed = case.rules.bound_rdm
    detail = (
        f"The {case.rules.level} bound, {safe_dose(bound_krad)}, is {lower_bound(bound_krad / case.dose_krad)} "
        f"times the dose. The policy asks for an RDM of {figure(needed)} at this tolerance limit."
    )
    return Check("margin", "The margin is met", reaches(bound_krad, needed * case.dose_krad), detail)


def refusal(bound_krad: float | None, case: Case) -> str:
    """Why the policy refuses a part with this bound, or ""."""
    floor = case.rules.refused_below_rdm
    if floor is None or bound_krad is None or reaches(bound_krad, floor * case.dose_krad):
        return ""
    return f"The policy refuses an RDM under {figure(floor)} at the tolerance limit."


def origin_check(case: Case) -> Check:
    label, origin = "Provenance is known", case.origin
    if origin.standing != "unknown":
        return Check("provenance", label, origin.standing == "shown", origin.detail)
    said = "The author attests it: judge that statement." if case.attested else "A waiver must attest it."
    return Check("provenance", label, None, f"{origin.detail} {said}")


def policy_checks(case: Case) -> Iterator[Check]:
    flags = " ".join(case.open_flags) or "None concerns this part, its lots or its process."
    yield Check("flags", "Every flag is settled", not case.open_flags, flags, binding=False)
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
