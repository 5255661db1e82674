"""What a cleared line leaves unsaid. One that `needs_review` holds the line until a reviewer accepts it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from analysis.decisions.flight_lot import LotTest, is_unbiased, judge_test, passes_at_low_rate
from analysis.decisions.rules import Rules, reaches
from analysis.tid.dose_rate import BIPOLAR_TECHNOLOGIES
from analysis.tid.phrases import dose, named

_USUAL_SAMPLE = 5
_PASSIVE = re.compile(
    r"\b(?:res|cap|resistor|capacitor|inductor|choke|ferrite|bead|transformer|thermistor|connector|header|socket|"
    r"fuse|test ?point|jumper|wire|harness|screw|nut|washer|bolt|bracket|stand-?off|spacer|heat ?sink|hole)s?\b|"
    r"^\d+(?:\.\d+)? ?(?:[kR]\d*|[kM]?(?:Ω|ohms?)|[pnuµ]F|[nuµm]H)\b",
    re.I,
)
_ACTIVE = re.compile(
    r"\b(?:digital|active|switched|electronic|ic|amp\w*|driver|controller|regulator|converter|adc|dac|sensor|"
    r"module|radio|transceiver|transistor|diode|led|fet|mosfet|monitor|charger|\d-wire)s?\b",
    re.I,
)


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
    biases = [one.bias for test in tests for one in test.result.bias_capabilities if one.capability_krad]
    subject = "has bipolar transistors" if technology in BIPOLAR_TECHNOLOGIES else "is of unknown technology"
    for_review = {
        "unbiased_only": all(map(is_unbiased, biases))
        and "Only unbiased units were tested, and many parts degrade faster when powered.",
        "sample_size_assumed": any(test.has_warning("n_assumed") for test in tests)
        and "The report does not say how many units were tested, so the number is assumed.",
        "high_rate_only": technology in (*BIPOLAR_TECHNOLOGIES, "unknown")
        and not passes_at_low_rate(tests, rules, dose_krad)
        and f"The part {subject}, and no test at {rules.low_rate} clears it. It may degrade more in space.",
        "rebound": any(test.has_warning("rebound") for test in tests)
        and "Annealing made the lot worse (rebound). A long mission may do the same.",
    }
    yield from (Caveat(code, message, True, cause) for code, message in for_review.items() if message)
    yield from _notes(tests, rules, dose_krad)


def of_guarantee(krad: float, tests: Sequence[LotTest]) -> Iterator[Caveat]:
    """`tests` are all those of the part."""
    if failing := [test for test in tests if not reaches(test.failed_by_krad, krad)]:
        message = (
            f"Stored data contradict the guarantee of {dose(krad)}: units of "
            f"{named('lot', [test.result.lot for test in failing])} failed under it, the first by "
            f"{dose(min(test.failed_by_krad for test in failing))}."
        )
        yield Caveat("guarantee_contradicted", message, True, " ".join(test.key for test in failing))


def of_edits(edits: Sequence[Edit], rules: Rules, dose_krad: float) -> Iterator[Caveat]:
    def fails(test: LotTest | None) -> bool:
        verdict = test and judge_test(test, rules, dose_krad)
        return bool(verdict and verdict.outcome == "failed")

    if decisive := [edit for edit in edits if fails(edit.before) and not fails(edit.after)]:
        told = " ".join(dict.fromkeys(f"Lot {edit.before.result.lot}: {edit.description}" for edit in decisive))
        message = f"An exclusion or a correction turned a failure into a pass. {told}"
        yield Caveat("failure_removed", message, True, " ".join(edit.before.key for edit in decisive))


def is_named_passive(*names: str) -> bool:
    """Whether a number or a description names a passive or mechanical part, and nothing active."""
    return any(map(_PASSIVE.search, names)) and not any(map(_ACTIVE.search, names))


def _notes(tests: Sequence[LotTest], rules: Rules, dose_krad: float) -> Iterator[Caveat]:
    if all(test.units < _USUAL_SAMPLE for test in tests):
        yield Caveat("few_units", f"No test had {_USUAL_SAMPLE} irradiated units.", False)
    if not any(test.has_control for test in tests):
        yield Caveat("no_control", "No control unit shows that the test equipment was steady.", False)
    others = (test.result.other_shape for test in tests)
    failing = (
        one for one in others if one and one.is_allowed and not rules.passes(one.capability_krad or 0, dose_krad)
    )
    if other := next(failing, None):
        yield Caveat("shape_changes_verdict", f"Under another shape the lot would not pass. {other.message}", False)
