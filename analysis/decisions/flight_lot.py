"""A lot's own tests under a policy."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Literal

from analysis.decisions.rules import Rules, reaches
from analysis.tid.acceptance.result import LotResult
from analysis.tid.dose_rate import rate_class
from analysis.tid.phrases import dose, safe_dose

_UNBIASED = re.compile(
    r"(?:un|non|not|no|zero|without)[ _-]?(?:bias|power)|ground|\bgnd\b|short|floating|(?<![\d.,])0(?:\.0+)? ?v\b|"
    r"= ?0(?![\d.,])|^(?:power )?off\b|^(?:ub|none|passive|open)$",
    re.I,
)
_ALL_TOGETHER = re.compile(r"$|all\b(?! pins)|total|overall|combined|both|pooled", re.I)
_REPLACE_IT = "Shield it, or choose another lot or part."


@dataclass(frozen=True)
class LotTest:
    """One report's verdict, and what the report says besides. `key` changes whenever its evidence does.

    `summary_units` and `summary_failed_by_krad` are for a report that gives only a summary of its failure doses.
    """

    result: LotResult
    has_control: bool = False
    rate_rad_s: float | None = None
    summary_units: int = 0
    summary_failed_by_krad: float = inf
    run_id: int | None = None
    key: str = ""

    @property
    def units(self) -> int:
        return self.units_at(0)

    @property
    def failed_by_krad(self) -> float:
        """The lowest dose by which a unit is known to have failed."""
        ends = [(unit.failure_low_krad, unit.failure_high_krad or inf) for unit in self.result.units]
        ends += [(sample.passed_krad, sample.failed_by_krad or inf) for sample in self.result.samples]
        # A unit that is found failed at a step did not survive that step.
        return min(
            [self.summary_failed_by_krad, *(high if low == high else high * (1 - 1e-9) for low, high in ends)]
        )

    @property
    def says_nothing(self) -> bool:
        fates = any(unit.failure_low_krad is not None for unit in self.result.units)
        return not (fates or self.result.governing or self.failed_by_krad < inf)

    @property
    def is_crossed_in_statistics(self) -> bool:
        """Such a report shows no unit's fate, so its tolerance limit is all that warns of failures."""
        causes = ("tolerance_limit", "anneal")
        found = (one for one in self.result.capabilities if one.cause in causes and one.outcome != "at_least")
        return bool(self.result.samples) and any(found)

    @property
    def is_unbiased(self) -> bool:
        return all(is_unbiased(one.bias) for one in self.result.bias_capabilities if one.capability_krad)

    def units_at(self, dose_krad: float, counts: Callable[[float | None], bool] = lambda rate: True) -> int:
        """How many units were taken that far, of those whose own dose rate counts."""
        if samples := [sample for sample in self.result.samples if counts(sample.dose_rate_rad_s)]:
            # A count is the least of any step. Statistics of all units together may repeat those of each bias.
            apart = sum(sample.n or 0 for sample in samples if not _ALL_TOGETHER.match(sample.bias))
            return max(apart, *(sample.n or 0 for sample in samples))
        own = (unit for unit in self.result.units if counts(unit.dose_rate_rad_s))
        reached = sum(unit.n for unit in own if reaches(unit.failure_low_krad or 0, dose_krad))
        return reached if self.result.units else self.summary_units

    def has_warning(self, code: str) -> bool:
        return any(warning.code == code for warning in self.result.warnings)


@dataclass(frozen=True)
class LotVerdict:
    """`incomplete` means that the tests neither pass nor fail the lot."""

    outcome: Literal["passed", "failed", "incomplete"]
    test: LotTest
    reason: str
    next_action: str = ""


def judge_lot(tests: Sequence[LotTest], rules: Rules, dose_krad: float, technology: str) -> LotVerdict | None:
    """The worst report governs. None if no report gives a verdict, or holds a failure or statistics."""
    verdicts = [verdict for test in tests if (verdict := judge_test(test, rules, dose_krad))]
    order = ("failed", "incomplete", "passed")
    worst = min(
        verdicts, key=lambda one: (order.index(one.outcome), one.test.result.capability_krad or 0), default=None
    )
    if not worst and (unanswered := next((test for test in tests if test.result.samples), None)):
        action = (
            f"Get the readings or what the report lacks, or test the flight lot to {rules.required(dose_krad)}."
        )
        return LotVerdict("incomplete", unanswered, unanswered.result.summary, action)
    if not worst or worst.outcome != "passed":
        return worst
    lack, action = "", f"Test {rules.sample} to {rules.required(dose_krad)}"
    if rules.demands_low_rate(technology):
        if not passes_at_low_rate(tests, rules, dose_krad):
            lack, action = f"no test of {rules.sample} to that dose at {rules.low_rate}", f"{action} at that rate"
    elif not any(
        _is_sample(verdict.test.units_at(rules.lot_rdm * dose_krad), verdict.test, rules) for verdict in verdicts
    ):
        lack = f"no test of {rules.sample}"
    reason = f"{worst.reason} But it has {lack}, which the policy asks for."
    return replace(worst, outcome="incomplete", reason=reason, next_action=f"{action}.") if lack else worst


def judge_test(test: LotTest, rules: Rules, dose_krad: float) -> LotVerdict | None:
    result, required_krad, required = test.result, rules.lot_rdm * dose_krad, rules.required(dose_krad)
    has_failed = not reaches(test.failed_by_krad, required_krad)
    if has_failed and result.outcome != "capability":
        reason = f"A unit of the flight lot failed by {dose(test.failed_by_krad)}, and {required} is required."
        return LotVerdict("failed", test, reason, _REPLACE_IT)
    if not (governing := result.governing):
        return _by_one_parameter(test, rules, dose_krad) if result.samples else None
    if result.capability_krad is None:
        step_krad = governing.first_step_krad or 0
        reason = f"The flight lot's limit is crossed before its first step, {dose(step_krad)}."
        if reaches(required_krad, step_krad):
            return LotVerdict("failed", test, reason, _REPLACE_IT)
        return LotVerdict("incomplete", test, reason, f"Test the flight lot with a step at {required}.")
    at_least = result.outcome == "at_least"
    reason = (
        f"The flight lot's {rules.level} capability is {'at least ' * at_least}"
        f"{safe_dose(result.capability_krad)}, and {required} is required."
    )
    if rules.passes(result.capability_krad, dose_krad):
        return LotVerdict("passed", test, reason)
    if (at_least or governing.cause in ("unit_missing", "pass_count")) and not has_failed:
        return LotVerdict("incomplete", test, reason, f"Test the flight lot to {required}.")
    return LotVerdict("failed", test, reason, _REPLACE_IT)


def _by_one_parameter(test: LotTest, rules: Rules, dose_krad: float) -> LotVerdict | None:
    """Statistics that leave some parameter unjudged cannot pass a lot, and can still fail it on another."""
    for one in test.result.capabilities:
        krad = one.capability_krad or one.first_step_krad or 0
        if one.cause in ("tolerance_limit", "anneal") and not rules.passes(krad, dose_krad):
            reason = f"The flight lot's {rules.level} limit of {one.parameter} is crossed by {dose(krad)}"
            return LotVerdict(
                "failed", test, f"{reason}, and {rules.required(dose_krad)} is required.", _REPLACE_IT
            )
    return None


def passes_at_low_rate(tests: Sequence[LotTest], rules: Rules, dose_krad: float, *, biased: bool = False) -> bool:
    """Whether the low-rate units of some test meet the sample size and the dose by themselves.

    With `biased`, some of them must have been powered.
    """

    def passes(test: LotTest) -> bool:
        def is_low(own_rad_s: float | None) -> bool:
            return rate_class(own_rad_s or test.rate_rad_s, rules.low_rate_limit_rad_s) == "low"

        groups = [one for one in test.result.bias_capabilities if is_low(one.dose_rate_rad_s)]
        if not groups or (biased and all(is_unbiased(one.bias) for one in groups)):
            return False
        is_sample = _is_sample(test.units_at(rules.lot_rdm * dose_krad, is_low), test, rules)
        return is_sample and rules.passes(min(one.capability_krad or 0 for one in groups), dose_krad)

    return any(map(passes, tests))


def is_unbiased(bias: str) -> bool:
    return bool(_UNBIASED.search(bias))


def _is_sample(units: int, test: LotTest, rules: Rules) -> bool:
    return units >= rules.min_units and (test.has_control or not rules.needs_control)
