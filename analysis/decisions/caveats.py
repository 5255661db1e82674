"""What a cleared line leaves unsaid. One that `needs_review` holds the line until a reviewer accepts it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from analysis.decisions.flight_lot import LotTest, judge_test, passes_at_low_rate
from analysis.decisions.rules import USUAL_SAMPLE, Rules, reaches
from analysis.tid.dose_rate import BIPOLAR_TECHNOLOGIES
from analysis.tid.phrases import dose, listed, named

UNBIASED_ONLY = "Only unbiased units were tested, and many parts degrade faster when powered."
REBOUND = "Annealing made the lot worse (rebound). A long mission may do the same."
_HIDDEN = {
    "rebound": "showed rebound",
    "unbiased": "had only unbiased units",
    "high_rate": "was at a high dose rate",
}


@dataclass(frozen=True)
class Caveat:
    """`cause` changes whenever what raised it does, and an acceptance then lapses."""

    code: str
    message: str
    needs_review: bool
    cause: str = ""


@dataclass(frozen=True)
class Edit:
    """A test as it was before an exclusion or a correction, and as it counts now, if it still does."""

    before: LotTest
    after: LotTest | None
    description: str


def of_own_test(tests: Sequence[LotTest], rules: Rules, dose_krad: float, technology: str) -> Iterator[Caveat]:
    cause = " ".join(test.key for test in tests)
    for_review = {
        "unbiased_only": all(test.is_unbiased for test in tests) and UNBIASED_ONLY,
        "sample_size_assumed": any(test.has_warning("n_assumed") for test in tests)
        and "The report does not say how many units were tested, so the number is assumed.",
        "parameter_unread": (unread := [name for test in tests for name in _barely_read(test)])
        and f"{listed(unread)} has limits, and after irradiation was read on one unit or on none.",
        "high_rate_only": technology in (*BIPOLAR_TECHNOLOGIES, "unknown")
        and not passes_at_low_rate(tests, rules, dose_krad)
        and high_rate_only(technology, rules),
        "rebound": any(test.has_warning("rebound") for test in tests) and REBOUND,
    }
    yield from (Caveat(code, message, True, cause) for code, message in for_review.items() if message)
    yield from of_low_rate_bias(tests, rules, dose_krad, technology)
    yield from _notes(tests, rules, dose_krad)


def _barely_read(test: LotTest) -> list[str]:
    groups = test.result.groups
    read = {one.parameter for one in groups if one.dose_krad and (one.n or 2) > 1}
    return sorted({one.parameter for one in groups if one.has_limits} - read)


def high_rate_only(technology: str, rules: Rules) -> str:
    subject = "has bipolar transistors" if technology in BIPOLAR_TECHNOLOGIES else "is of unknown technology"
    return f"The part {subject}, and no test at {rules.low_rate} clears it. It may degrade more in space."


def of_guarantee(krad: float, tests: Sequence[LotTest]) -> Iterator[Caveat]:
    """`tests` are all those of the part."""
    if failing := [test for test in tests if not reaches(test.failed_by_krad, krad)]:
        message = (
            f"Stored data contradict the guarantee of {dose(krad)}: units of "
            f"{named('lot', [test.result.lot for test in failing])} failed under it, the first by "
            f"{dose(min(test.failed_by_krad for test in failing))}."
        )
        yield Caveat("guarantee_contradicted", message, True, " ".join(test.key for test in failing))
    elif doubtful := [test for test in tests if _may_fail_by(krad, test)]:
        message = (
            f"The statistics of {named('lot', [test.result.lot for test in doubtful])} cross their tolerance limit "
            f"under the guarantee of {dose(krad)}, and do not show that every unit passed it."
        )
        yield Caveat("guarantee_contradicted", message, True, " ".join(test.key for test in doubtful))


def _may_fail_by(krad: float, test: LotTest) -> bool:
    have_passed = all(reaches(sample.passed_krad or 0, krad) for sample in test.result.samples)
    return test.is_crossed_in_statistics and not (have_passed or reaches(test.result.capability_krad or 0, krad))


def of_low_rate_bias(tests: Sequence[LotTest], rules: Rules, dose_krad: float, technology: str) -> Iterator[Caveat]:
    is_only_unbiased = (
        rules.demands_low_rate(technology)
        and passes_at_low_rate(tests, rules, dose_krad)
        and not passes_at_low_rate(tests, rules, dose_krad, biased=True)
    )
    if is_only_unbiased:
        message = "The policy counts only the low-rate units, and none of those was powered."
        yield Caveat("low_rate_unbiased", message, True, " ".join(test.key for test in tests))


def of_unjudged(lots: Sequence[str]) -> Iterator[Caveat]:
    if lots:
        message = f"The data on {named('lot', lots)} give no verdict, so they may contradict the guarantee unseen."
        yield Caveat("report_not_judged", message, True)


def of_edits(edits: Sequence[Edit], rules: Rules, dose_krad: float, guaranteed_krad: float = 0) -> Iterator[Caveat]:
    def faults(test: LotTest | None) -> set[str]:
        if test is None:
            return set()
        verdict = judge_test(test, rules, dose_krad)
        found = {
            "failed": (verdict and verdict.outcome == "failed")
            or not reaches(test.failed_by_krad, guaranteed_krad),
            "rebound": test.has_warning("rebound"),
            "unbiased": verdict and test.is_unbiased,
            "high_rate": (test.rate_rad_s or 0) > rules.low_rate_limit_rad_s,
        }
        return {name for name, holds in found.items() if holds}

    def caveat(code: str, lead: str, own: Sequence[Edit]) -> Caveat:
        told = " ".join(dict.fromkeys(f"Lot {edit.before.result.lot}: {edit.description}" for edit in own))
        return Caveat(code, f"{lead} {told}", True, " ".join(edit.before.key for edit in own))

    # To take a whole test out cannot make the rest look powered, or slow.
    gone = [
        (edit, faults(edit.before) - (faults(edit.after) if edit.after else {"unbiased", "high_rate"}))
        for edit in edits
    ]
    if decisive := [edit for edit, removed in gone if "failed" in removed]:
        yield caveat("failure_removed", "An exclusion or a correction turned a failure into a pass.", decisive)
    elif hiding := [(edit, _HIDDEN[name]) for edit, removed in gone for name in sorted(removed)]:
        lead = f"Before an exclusion or a correction, a test {listed(what for _, what in hiding)}."
        yield caveat("warning_removed", lead, [edit for edit, _ in hiding])


def _notes(tests: Sequence[LotTest], rules: Rules, dose_krad: float) -> Iterator[Caveat]:
    if all(test.units < USUAL_SAMPLE for test in tests):
        yield Caveat("few_units", f"No test had {USUAL_SAMPLE} irradiated units.", False)
    if not any(test.has_control for test in tests):
        yield Caveat("no_control", "No control unit shows that the test equipment was steady.", False)
    others = (test.result.other_shape for test in tests)
    failing = (
        one for one in others if one and one.is_allowed and not rules.passes(one.capability_krad or 0, dose_krad)
    )
    if other := next(failing, None):
        yield Caveat("shape_changes_verdict", f"Under another shape the lot would not pass. {other.message}", False)
