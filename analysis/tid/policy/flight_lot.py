"""A flight lot's own tests, and a maker's guarantee, under a policy."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from analysis.tid.dose_rate import BIPOLAR_TECHNOLOGIES
from analysis.tid.phrases import dose, safe_dose
from analysis.tid.policy.review import Json
from analysis.tid.policy.rules import Rules, reaches

# MIL-PRF-38535's radiation hardness assurance levels, in krad(Si).
GUARANTEED_KRAD = {"M": 3, "D": 10, "P": 30, "L": 50, "R": 100, "F": 300, "G": 500, "H": 1000}
_LEVEL = re.compile(r"(?:5962|J?M38510)([MDPLRFGH])\d{5}", re.I)


@dataclass(frozen=True)
class LotTest:
    """One report's verdict, with the irradiated and control units that it had."""

    result: Json
    units: int
    has_control: bool


@dataclass(frozen=True)
class LotStanding:
    """`incomplete` means that the tests neither pass nor fail the lot. `test` counts among those given."""

    outcome: Literal["passed", "failed", "incomplete"]
    capability_krad: float | None
    reason: str
    next_action: str
    test: int


def marked_guarantee_krad(ordering_number: str) -> float | None:
    """The dose that a military number such as 5962R9950401VCA states by its letter."""
    found = _LEVEL.match(ordering_number.replace(" ", ""))
    return GUARANTEED_KRAD[found[1].upper()] if found else None


def judge_lot(tests: Sequence[LotTest], rules: Rules, dose_krad: float, technology: str) -> LotStanding | None:
    """The worst report governs. None if no report gives a verdict or holds a failure."""
    required = rules.required(dose_krad)
    standings = [
        standing for index, test in enumerate(tests) if (standing := _judge(test.result, index, rules, dose_krad))
    ]
    if not standings:
        return None
    order = ("failed", "incomplete", "passed")
    worst = min(standings, key=lambda each: (order.index(each.outcome), each.capability_krad or 0))
    if worst.outcome != "passed":
        return worst
    passed = [tests[standing.test] for standing in standings]
    low_rate = [test for test in passed if "low" in test.result["dose_rate_classes"]]
    is_bipolar = technology in BIPOLAR_TECHNOLOGIES
    counting = low_rate if is_bipolar and rules.low_rate_only else passed
    if not counting:
        lack, action = "no test at low dose rate", f"Test the flight lot to {required} at 360 rad(Si)/h or less."
    elif not any(
        test.units >= rules.min_units and (test.has_control or not rules.needs_control) for test in counting
    ):
        lack, action = f"no test of {rules.sample}", f"Test {rules.sample} to {required}."
    else:
        caution = "Consider a test at low dose rate: the part is bipolar." if is_bipolar and not low_rate else ""
        return LotStanding("passed", worst.capability_krad, worst.reason, caution, worst.test)
    reason = f"{worst.reason} But it has {lack}, which the policy asks for."
    return LotStanding("incomplete", worst.capability_krad, reason, action, worst.test)


def _judge(result: Json, index: int, rules: Rules, dose_krad: float) -> LotStanding | None:
    required_krad, capability_krad = rules.lot_rdm * dose_krad, result["capability_krad"]
    required = rules.required(dose_krad)
    replace_it = "Shield it, or choose another lot or part."
    failures = [unit["failure_high_krad"] for unit in result["units"] if unit["failure_high_krad"] is not None]
    if failures and not reaches(min(failures), required_krad) and result["outcome"] != "capability":
        reason = f"A unit of the flight lot failed by {dose(min(failures))}, and {required} is required."
        return LotStanding("failed", capability_krad, reason, replace_it, index)
    if result["outcome"] == "below_first_step":
        step_krad = result["governing"]["first_step_krad"]
        reason = f"The flight lot's limit is crossed before its first step, {dose(step_krad)}."
        if reaches(required_krad, step_krad):
            return LotStanding("failed", None, reason, replace_it, index)
        return LotStanding("incomplete", None, reason, f"Test the flight lot with a step at {required}.", index)
    if capability_krad is None:
        return None
    at_least = result["outcome"] == "at_least"
    reason = (
        f"The flight lot's {rules.level} capability is {'at least ' if at_least else ''}"
        f"{safe_dose(capability_krad)}, and {required} is required."
    )
    if rules.passes(capability_krad, dose_krad):
        return LotStanding("passed", capability_krad, reason, "", index)
    unfinished = at_least or result["governing"]["cause"] in ("unit_missing", "pass_count")
    if unfinished and all(reaches(failure_krad, required_krad) for failure_krad in failures):
        return LotStanding("incomplete", capability_krad, reason, f"Test the flight lot to {required}.", index)
    return LotStanding("failed", capability_krad, reason, replace_it, index)
