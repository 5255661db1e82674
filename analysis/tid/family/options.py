"""The choices behind a family's analyses."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Literal

from analysis.results import InputError, option, require_between
from analysis.tid.family.result import Standing
from analysis.tid.options import MAX_SIGMA, CriterionOptions


@dataclass(frozen=True, kw_only=True)
class MemberOptions(CriterionOptions):
    """With the default criterion and no parameter, each part is judged by its own criterion."""

    # Without a label it is no input: a family compares no dose rates.
    eldrs_threshold: float = 1.5
    parts: str = option("", "Only these parts", "Part numbers, with commas between, in place of the whole process.")
    without: str = option("", "Without these parts", "Part numbers, with commas between.")
    since: date | None = option(None, "Only lots since", "After a process change: by date code, or else test date.")


@dataclass(frozen=True, kw_only=True)
class SuspensionOptions(MemberOptions):
    max_sigma: float = option(MAX_SIGMA, "Largest log spread", "Survivors cannot show it, so it is assumed.")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between("max_sigma", self.max_sigma, 0.05, 3)


@dataclass(frozen=True, kw_only=True)
class FamilyOptions(MemberOptions):
    metric: Literal["automatic", "failure_dose", "shift"] = option(
        "automatic", "Compare by", "Failure dose, or the percent shift of one parameter at one dose."
    )
    shift_dose_krad: float | None = option(
        None, "Dose of the shift, krad(Si)", "Empty takes the highest of those that most parts share."
    )
    dose_rate_class: Literal["worse", "low", "high"] = option(
        "worse", "Dose rate", "Which lots count for a part that was tested at both."
    )
    suspect_percentile: float = option(95.0, "Suspect from percentile")
    out_of_family_percentile: float = option(99.0, "Out of family from percentile")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between("shift_dose_krad", self.shift_dose_krad, 1e-9, 1e9)
        require_between("suspect_percentile", self.suspect_percentile, 50, 99.9999)
        require_between("out_of_family_percentile", self.out_of_family_percentile, 50, 99.9999)
        if self.suspect_percentile > self.out_of_family_percentile:
            raise InputError("suspect_percentile cannot be above out_of_family_percentile.")

    def standing_at(self, percentile: float | None) -> Standing:
        if percentile is None:
            return "unknown"
        if percentile >= self.out_of_family_percentile:
            return "out_of_family"
        return "suspect" if percentile >= self.suspect_percentile else "in_family"

    def allowed_risk(self, stop: Literal["family", "part", "lot"]) -> float:
        """How often chance may raise each kind of stop, over all comparisons. It scales with the percentiles."""
        if stop == "family":
            return 3.5 * (1 - self.out_of_family_percentile / 100)
        return (0.3 if stop == "part" else 0.1) * (1 - self.suspect_percentile / 100)


@dataclass(frozen=True, kw_only=True)
class SimilarityOptions(FamilyOptions):
    mission_krad: float | None = option(None, "Mission dose, krad(Si)", "The dose at the part, without margin.")
    rdm: float = option(2.0, "Margin of a tested lot", "The radiation design margin that a lot test must show.")
    shift_limit_percent: float | None = option(
        None, "Largest shift allowed, %", "For a family that is compared by shift. Its size, in either direction."
    )
    seed: int = option(0, "Random seed")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between("mission_krad", self.mission_krad, 1e-9, 1e9)
        require_between("rdm", self.rdm, 1, 100)
        require_between("shift_limit_percent", self.shift_limit_percent, 1e-9, 1e12)
        require_between("seed", self.seed, 0, 2**31 - 1)


def part_numbers(listing: str) -> list[str]:
    return [number.strip() for number in re.split(r"[,;\n]", listing) if number.strip()]
