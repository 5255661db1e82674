"""A policy as data."""

from dataclasses import dataclass
from typing import Any, Literal

from analysis.results import InputError, require_between
from analysis.stats.tolerance import ToleranceLevel
from analysis.tid.dose_rate import BIPOLAR_TECHNOLOGIES, LOW_RATE_LIMIT_RAD_S
from analysis.wording import counted, figure, upper_bound

LOWEST_SAFE_ALPHA = 4
USUAL_SAMPLE = 5
SMALL_TESTS = {
    "allowed": "An overtest of a few units may clear a flight lot.",
    "review": "An overtest of a few units clears a flight lot only after a review.",
    "refused": "An overtest of a few units does not clear a flight lot.",
}


@dataclass(frozen=True, kw_only=True)
class Rules:
    """Every `rdm` is the dose at the tolerance limit over the mission dose. Only `alpha` is a nominal margin.

    Waivers keep these fields as they stood, so a new one needs a default that leaves their meaning alone.
    """

    probability: float = 0.99
    confidence: float = 0.90
    lot_rdm: float = 2
    must_exceed: bool = False
    basis: Literal["values", "shifts"] = "values"
    distribution: Literal["normal", "lognormal"] = "normal"
    min_units: int = 2
    needs_control: bool = False
    min_lots: int = 4
    waiver_rdm: float | None = 2
    alpha: float | None = None
    no_test_rdm: float | None = None
    refused_below_rdm: float | None = None
    tests_optoelectronics: bool = False
    low_rate_only: bool = False
    low_rate_limit_rad_s: float = LOW_RATE_LIMIT_RAD_S
    needs_customer_approval: bool = False
    eldrs_threshold: float = 1.5
    suspect_percentile: float = 95
    out_of_family_percentile: float = 99
    small_test: Literal["allowed", "review", "refused"] = "allowed"

    def __post_init__(self) -> None:
        require_between("probability", self.probability, 0.5, 0.999999)
        require_between("confidence", self.confidence, 0.5, 0.999)
        for name in ("lot_rdm", "waiver_rdm", "alpha", "no_test_rdm", "refused_below_rdm", "eldrs_threshold"):
            require_between(name, getattr(self, name), 1, 100)
        require_between("low_rate_limit_rad_s", self.low_rate_limit_rad_s, 1e-6, 10)
        require_between("min_units", self.min_units, 2, 1000)
        require_between("min_lots", self.min_lots, 2, 1000)
        require_between("suspect_percentile", self.suspect_percentile, 50, 99.99)
        require_between("out_of_family_percentile", self.out_of_family_percentile, self.suspect_percentile, 99.99)
        if (self.waiver_rdm is None) == (self.alpha is None):
            raise InputError(
                "Give an RDM for a waiver or a breakpoint α, and not both: they are different margins."
            )
        if self.bound_rdm < self.lot_rdm:
            raise InputError("A waiver cannot need less margin than a tested lot.")
        if self.no_test_rdm is not None and self.no_test_rdm < self.bound_rdm:
            raise InputError("The RDM that needs no waiver cannot be under the RDM for a waiver.")
        if self.refused_below_rdm is not None and self.refused_below_rdm > self.lot_rdm:
            raise InputError("The RDM below which a part is refused cannot be above the RDM of a tested lot.")

    @property
    def bound_rdm(self) -> float:
        """What a waiver asks of a bound. A breakpoint policy asks it only of a bound by similarity."""
        return self.waiver_rdm or self.lot_rdm

    @property
    def level(self) -> str:
        return f"{100 * self.probability:.10g}/{100 * self.confidence:.10g}"

    @property
    def tolerance(self) -> ToleranceLevel:
        return ToleranceLevel(self.probability, self.confidence)

    @property
    def sample(self) -> str:
        return counted(self.min_units, "unit") + (" and a control" if self.needs_control else "")

    @property
    def full_test_units(self) -> int:
        return max(self.min_units, USUAL_SAMPLE)

    @property
    def low_rate(self) -> str:
        return f"{figure(self.low_rate_limit_rad_s)} rad(Si)/s or less"

    @property
    def lot_options(self) -> dict[str, Any]:
        names = ("probability", "confidence", "basis", "distribution", "eldrs_threshold", "low_rate_limit_rad_s")
        return {name: getattr(self, name) for name in names}

    def demands_low_rate(self, technology: str) -> bool:
        return self.low_rate_only and technology in BIPOLAR_TECHNOLOGIES

    def passes(self, capability_krad: float, dose_krad: float) -> bool:
        """Whether a tested or guaranteed lot has its margin."""
        required_krad = self.lot_rdm * dose_krad
        return (
            not reaches(required_krad, capability_krad)
            if self.must_exceed
            else reaches(capability_krad, required_krad)
        )

    def required(self, dose_krad: float) -> str:
        """The capability that a tested lot needs, rounded up so that a test to that dose is enough."""
        return f"{'more than ' if self.must_exceed else ''}{upper_bound(self.lot_rdm * dose_krad)} krad(Si)"

    @property
    def sentences(self) -> list[str]:
        margin = (
            f"a nominal RDM (most likely failure dose over mission dose) of {figure(self.alpha)}"
            if self.alpha
            else f"an RDM of {figure(self.bound_rdm)} at the {self.level} bound"
        )
        optional = {
            f"An RDM of {figure(self.no_test_rdm or 0)} at the bound needs no test or waiver.": self.no_test_rdm,
            f"An RDM under {figure(self.refused_below_rdm or 0)} at the bound is refused.": self.refused_below_rdm,
            "Optoelectronics always need a test of the flight lot.": self.tests_optoelectronics,
            f"For parts with bipolar transistors, only tests at {self.low_rate} count.": self.low_rate_only,
            "The customer must approve a waiver's statistical method and test bias.": self.needs_customer_approval,
        }
        return [
            f"A tested flight lot needs an RDM of {'more than' if self.must_exceed else 'at least'} "
            f"{figure(self.lot_rdm)} at the {self.level} tolerance limit of its {self.distribution} {self.basis}, "
            f"from at least {self.sample}.",
            f"A waiver needs {counted(self.min_lots, 'lot')}, no stopping finding, and {margin}.",
            *(sentence for sentence, applies in optional.items() if applies),
        ]

    @property
    def warning(self) -> str:
        if self.alpha is None or self.alpha >= LOWEST_SAFE_ALPHA:
            return ""
        return f"A breakpoint under {LOWEST_SAFE_ALPHA} often waives lots that lack the margin of a tested one."


def reaches(value: float, required: float) -> bool:
    """At least, as in decimal: 3.3 reaches 3 × 1.1."""
    return value >= required * (1 - 1e-12)
