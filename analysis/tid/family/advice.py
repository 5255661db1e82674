"""Whether similarity supports waiving a part's test, and why."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from analysis.tid.family.options import SimilarityOptions
from analysis.tid.family.result import FamilyBound, FamilyFlag, Metric
from analysis.tid.identity import label_key, name_key
from analysis.tid.phrases import dose, required_dose, safe_dose
from analysis.tid.qualification.result import Recommendation
from analysis.wording import figure, upper_bound

_MOST_FLAGS_TOLD = 5
_REMEDIES = {
    "odd_part": "Choose a family in which it belongs or from which it is left out, or test the flight lot.",
    "odd_lot": "Exclude it with a reason if it does not stand for the flight lot, or test the flight lot.",
    "process_change": "Use only the lots since that change, or test the flight lot.",
}
_VERDICTS: dict[Recommendation, str] = {
    "unsuitable": "the part is unsuitable at {}, so shield or replace it",
    "insufficient_data": "the data are too few for a similarity waiver at {}",
    "test_flight_lot": "test the flight lot for a mission of {}",
    "waiver_supported": "a similarity waiver is supported at {}",
}


@dataclass(frozen=True)
class Support:
    """The dose that a waiver may rest on. Without one, `lacks` is the recommendation and `reason` says why."""

    bound_krad: float | None
    reason: str = ""
    lacks: Recommendation = "insufficient_data"


def unrecorded(part: str, found: Sequence[FamilyFlag], on_record: Collection[FamilyFlag]) -> list[FamilyFlag]:
    """What this analysis finds that stops the part's waiver, and that no open or accepted flag stands for."""
    subjects = {_subject(flag) for flag in on_record}
    return [
        flag
        for flag in found
        if _subject(flag) not in subjects
        and (flag.stops == "family" or (flag.stops == "part" and name_key(flag.part or "") == name_key(part)))
    ]


def flag_reasons(still_open: Sequence[FamilyFlag], found: Sequence[FamilyFlag]) -> list[str]:
    """A chosen family, or a stricter policy, finds what no flag records. That is a finding, with its own remedy."""
    reasons = [f"A flag stops the waiver until it is explained and accepted: {flag.message}" for flag in still_open]
    reasons += [f"A finding stops the waiver: {flag.message} {_REMEDIES[flag.code]}" for flag in found]
    more = len(reasons) - _MOST_FLAGS_TOLD
    return [*reasons[:_MOST_FLAGS_TOLD], f"So do {more:,} more."] if more > 1 else reasons


def shift_support(bound: FamilyBound, own_percent: float, metric: Metric, options: SimilarityOptions) -> Support:
    """A shift within the limit shows that the part survives the dose of that shift."""
    limit = options.shift_limit_percent
    if limit is not None and own_percent > limit:
        reason = f"A lot of this part shifted by {figure(own_percent)}%, over the limit of {figure(limit)}%."
        return Support(None, reason, "test_flight_lot")
    if bound.shift_percent is None or bound.is_provisional:
        return without_bound(bound)
    if limit is None:
        return Support(None, f"The family is compared by the {metric.label}. Give the largest shift allowed.")
    is_within = bound.shift_percent <= limit
    reason = (
        f"The bound on the {metric.label}, {upper_bound(bound.shift_percent)}%, is "
        f"{'within' if is_within else 'over'} the limit of {figure(limit)}%."
    )
    return Support(metric.dose_krad if is_within else None, reason, "test_flight_lot")


def without_bound(bound: FamilyBound) -> Support:
    start = "The family's bound is provisional." if bound.is_provisional else "The family gives no bound."
    return Support(None, f"{start} {bound.reason}")


def recommend(
    support: Support, stops: Sequence[str], options: SimilarityOptions
) -> tuple[Recommendation | None, list[str]]:
    reasons = [support.reason] if support.reason else []
    if options.mission_krad is None:
        return None, ["Give a mission dose to get a recommendation.", *reasons, *stops]
    if support.bound_krad is None:
        return support.lacks, [*reasons, *stops]
    meets = support.bound_krad >= options.rdm * options.mission_krad
    reasons.append(
        f"The bound, {safe_dose(support.bound_krad)}, {'meets' if meets else 'falls short of'} "
        f"{required_dose(options.mission_krad, options.rdm)}."
    )
    if stops or not meets:
        return "test_flight_lot", [*reasons, *stops]
    return "waiver_supported", [*reasons, "No flag or finding stops a waiver."]


def summary(
    claim: str | None, recommendation: Recommendation | None, stopped_by: str, options: SimilarityOptions
) -> str:
    verdict = f": {_VERDICTS[recommendation].format(dose(options.mission_krad or 0))}" if recommendation else ""
    but = f", but a {stopped_by} stops a waiver" if claim and stopped_by and recommendation != "unsuitable" else ""
    return f"{claim or 'Similarity gives no bound for this part'}{but}{verdict}."


def _subject(flag: FamilyFlag) -> tuple[str, str, str]:
    return flag.code, name_key(flag.part or ""), label_key(flag.lot or "")
