"""Whether a few units of the flight lot clear it, with a spread that other evidence gives."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf, log, sqrt

import numpy as np

from analysis.decisions.caveats import REBOUND, UNBIASED_ONLY, Caveat, Edit, high_rate_only
from analysis.decisions.flight_lot import LotTest, is_unbiased
from analysis.decisions.rules import Rules, reaches
from analysis.stats.tolerance import ToleranceLevel
from analysis.tid.acceptance.result import Group
from analysis.tid.dose_rate import BIPOLAR_TECHNOLOGIES, RateClass, rate_class
from analysis.tid.evidence import FUNCTIONAL
from analysis.tid.family.result import SimilarityResult
from analysis.tid.identity import label_key
from analysis.tid.overtest import UnitSpread, overtest_factor
from analysis.tid.phrases import listed, safe_dose
from analysis.tid.pooling.records import ConditionKey, condition_label
from analysis.tid.qualification.result import ConditionBound, PartHistory
from analysis.wording import counted, figure, upper_bound

ON_SHAPE = ("bimodal_within_lot", "thick_tail", "saturation", "process_shift")
NO_SPREAD = (
    "Nothing shows how much the failure doses of one lot's units differ. That needs two lots tested to failure, "
    "a family that was, or a stated spread."
)
_SOURCES = {"history": "its earlier lots show", "family": "its family shows", "stated": "was stated"}
OF_A_SMALL_TEST = "an overtest factor of"
_RARE = 0.05
# The median of the history's prior on ω, for a family that does not show it.
_USUAL_OMEGA = 0.4
_TELLING_ROOM = 0.05


@dataclass(frozen=True)
class SpreadEvidence:
    """Without a `spread`, `why_none` says why. A test must have the bias and rate, and read `parameters`."""

    spread: UnitSpread | None = None
    why_none: str = NO_SPREAD
    bias: str | None = None
    dose_rate_class: RateClass | None = None
    parameters: tuple[str, ...] = ()

    @property
    def may_be_supplied(self) -> bool:
        """Whether a family or a stated figure could give one."""
        return not self.spread and self.why_none == NO_SPREAD

    def with_stated(self, sigma: float | None) -> "SpreadEvidence":
        """A stated spread fills a lack, or widens what the evidence shows. It never narrows that."""
        if not sigma or not (self.spread or self.may_be_supplied):
            return self
        stated, level = UnitSpread("stated", (sigma,)), ToleranceLevel(0.99, 0.90)
        is_wider = not self.spread or overtest_factor(stated, 3, level) > overtest_factor(self.spread, 3, level)
        return replace(self, spread=stated) if is_wider else self

    def needs_review(self, rules: Rules) -> bool:
        return rules.small_test == "review" or bool(self.spread and self.spread.source == "stated")

    @property
    def assumption(self) -> str:
        assert self.spread
        return (
            f"It assumes that the flight lot's units differ no more than {_SOURCES[self.spread.source]}: a log "
            f"spread of about {figure(self.spread.typical)}."
        )


@dataclass(frozen=True)
class SmallTest:
    """`survived_krad` is that of the condition that governs. With no capability, it is withdrawn."""

    reason: str
    next_action: str = ""
    capability_krad: float | None = None
    survived_krad: float = 0
    is_passed: bool = False


def spread_evidence(history: PartHistory | None, family: SimilarityResult | None = None) -> SpreadEvidence:
    """The history's spread, or else the family's."""
    stops = (one for one in (history.findings if history else ()) if one.stops_waiver)
    if on_shape := next((one for one in stops if one.code in ON_SHAPE), None):
        return SpreadEvidence(
            why_none=f"A finding on the history's shape rules a small test out. {on_shape.message}"
        )
    spread = history.unit_spread if history else None
    if history and any(one.code == "provenance" and one.stops_waiver for one in history.findings):
        spread = None
    spread = spread or (_of_family(family) if family else None)
    if not history:
        return SpreadEvidence(spread)
    telling = telling_conditions(history)
    if telling and ((worst := telling[0]).dose_rate_class == "low" or len(telling) > 1):
        return SpreadEvidence(spread, NO_SPREAD, worst.bias, worst.dose_rate_class, history.failing_parameters)
    return SpreadEvidence(spread, parameters=history.failing_parameters)


def telling_conditions(history: PartHistory) -> list[ConditionBound]:
    """The worst first. One lot that passed does not show its condition to be the worst."""
    telling = (one for one in history.conditions if one.lots > 1 or one.failures)
    return sorted(telling, key=lambda one: (one.set_aside, one.bound_krad or 0))


def _of_family(family: SimilarityResult) -> UnitSpread | None:
    curves = {curve.quantity: curve for curve in family.curves}
    is_doubted = family.grounds.stopped_by == "flag" or any(
        one.code == "contradicts_family" for one in family.warnings
    )
    if is_doubted or not (family.metric and family.metric.name == "failure_dose" and "part_to_part" in curves):
        return None
    own, omega = curves["part_to_part"], getattr(curves.get("spread_variation"), "median", _USUAL_OMEGA)
    return UnitSpread.of_family(own.location, own.scale, own.degrees_of_freedom, omega)


def may_be_small(tests: Sequence[LotTest], rules: Rules, dose_krad: float) -> bool:
    """No unit failed short of the requirement, and no full sample has given its own verdict against the lot."""
    required_krad = rules.lot_rdm * dose_krad

    def rules_it_out(test: LotTest) -> bool:
        falls_short = test.result.outcome in ("capability", "below_first_step") and not rules.passes(
            test.result.capability_krad or 0, dose_krad
        )
        is_full = test.units >= rules.full_test_units and falls_short and _is_by_spread(test)
        return is_full or test.summary_failed_by_krad < inf or not reaches(test.failed_by_krad, required_krad)

    return rules.small_test != "refused" and bool(_survivals(tests, rules)) and not any(map(rules_it_out, tests))


def _is_by_spread(test: LotTest) -> bool:
    return bool(test.result.governing and test.result.governing.cause in ("tolerance_limit", "anneal"))


def judge_small_test(
    tests: Sequence[LotTest], evidence: SpreadEvidence, rules: Rules, dose_krad: float, technology: str
) -> SmallTest:
    """Each condition's capability is the dose that its units survived over their f, and the lowest governs."""
    full = f"a full lot test to {rules.required(dose_krad)}"
    if not (spread := evidence.spread):
        return SmallTest(evidence.why_none, f"Go on to {full}.")
    survivals, level = _survivals(tests, rules), rules.tolerance
    if any(spread.chance_of_wider(*seen) < _RARE for test in tests for seen in _own_spreads(test)):
        reason = f"The flight lot's units differ more than {_SOURCES[spread.source]}, which rules a small test out."
        return SmallTest(reason, f"Go on to {full}.")
    if lack := _lack(tests, list(survivals), evidence, rules, technology):
        return SmallTest(f"The flight lot's test cannot serve as a small test: {lack}.", "Plan another test.")
    capability_krad, units, survived_krad = min(
        max((krad / overtest_factor(spread, n, level), n, krad) for n, krad in own) for own in survivals.values()
    )
    factor = overtest_factor(spread, units, level)
    reason = (
        f"{counted(units, 'unit')} of the flight lot survived {safe_dose(survived_krad)}. With {OF_A_SMALL_TEST} "
        f"{upper_bound(factor)} that is a {rules.level} capability of {safe_dose(capability_krad)}, and "
        f"{rules.required(dose_krad)} is required."
    )
    if rules.passes(capability_krad, dose_krad):
        return SmallTest(reason, "", capability_krad, survived_krad, True)
    needed_krad = factor * rules.lot_rdm * dose_krad
    has_failed = any(test.failed_by_krad < needed_krad for test in tests)
    further = f"Take {'it' if units == 1 else 'them'} to {upper_bound(needed_krad)} krad(Si), or go on to {full}."
    return SmallTest(reason, f"Go on to {full}." if has_failed else further, capability_krad, survived_krad)


def caveats_of_small_test(
    found: SmallTest,
    tests: Sequence[LotTest],
    edits: Sequence[Edit],
    evidence: SpreadEvidence,
    rules: Rules,
    technology: str,
) -> Iterator[Caveat]:
    """`edits` are those of the flight lot's reports."""
    cause, conditions = " ".join(test.key for test in tests), list(_survivals(tests, rules))
    low = [bias for bias, rate in conditions if rate == "low"]
    yield Caveat(
        "small_test",
        f"It is cleared by a small test. {evidence.assumption}",
        evidence.needs_review(rules),
        cause,
    )
    if all(test.result.outcome == "pass_fail_only" for test in tests):
        held = listed(evidence.parameters) or "every parameter"
        message = f"The test gives no readings. Check that a pass held {held} to the limits."
        yield Caveat("function_only", message, bool(evidence.parameters), cause)
    removed = [edit for edit in edits if not reaches(edit.before.failed_by_krad, found.survived_krad)]
    counted_biases = low if rules.demands_low_rate(technology) else [bias for bias, _ in conditions]
    for_review = {
        "unbiased_only": all(map(is_unbiased, counted_biases)) and UNBIASED_ONLY,
        "high_rate_only": technology in (*BIPOLAR_TECHNOLOGIES, "unknown")
        and not low
        and high_rate_only(technology, rules),
        "rebound": any(test.has_warning("rebound") for test in tests) and REBOUND,
        "failure_removed": removed
        and f"An exclusion or a correction removed a failure from the small test. {removed[0].description}",
    }
    yield from (Caveat(code, message, True, cause) for code, message in for_review.items() if message)


def _lack(
    tests: Sequence[LotTest],
    conditions: Sequence[ConditionKey],
    evidence: SpreadEvidence,
    rules: Rules,
    technology: str,
) -> str:
    if rules.demands_low_rate(technology) and all(rate != "low" for _, rate in conditions):
        return f"no unit was tested at {rules.low_rate}, which the policy asks for"
    # A test at a low rate stands for one at a high rate: that is the rate in space.
    worst = evidence.bias or "", evidence.dose_rate_class or "high"
    if evidence.dose_rate_class and not {worst, (worst[0], "low")} & set(conditions):
        return f"no unit was tested in the history's worst condition ({condition_label(*worst)})"
    dosed = (group for test in tests for group in test.result.groups if group.dose_krad)
    judged = {label_key(group.parameter) for group in dosed if group.has_limits}
    if judged and (unread := [name for name in evidence.parameters if label_key(name) not in judged]):
        return f"earlier lots failed on {listed(unread)}, which it does not hold to a limit"
    return ""


def _survivals(tests: Sequence[LotTest], rules: Rules) -> dict[ConditionKey, list[tuple[int, float]]]:
    """For each condition, each (units, dose) that one report shows to be survived before any unit was lost."""
    ends: dict[ConditionKey, list[tuple[list[tuple[float, int]], list[Group]]]] = defaultdict(list)
    lost_krad: dict[ConditionKey, float] = defaultdict(lambda: inf)
    for test in tests:
        rows = [
            (u.bias, u.dose_rate_rad_s, u.failure_low_krad, u.n, bool(u.failure_high_krad) or u.ending == "missing")
            for u in test.result.units
            if u.failure_low_krad is not None
        ]
        rows += [
            (s.bias, s.dose_rate_rad_s, s.passed_krad or 0, s.n or 1, bool(s.failed_by_krad))
            for s in test.result.samples
        ]
        own: dict[ConditionKey, list[tuple[float, int]]] = defaultdict(list)
        for bias, rate, krad, n, is_lost in rows:
            key = _condition(bias, rate, test, rules)
            own[key].append((krad, n))
            lost_krad[key] = min(lost_krad[key], krad if is_lost else inf)
        for key, units in own.items():
            groups = [g for g in test.result.groups if _condition(g.bias, g.dose_rate_rad_s, test, rules) == key]
            ends[key].append((units, groups))
    found: dict[ConditionKey, list[tuple[int, float]]] = {key: [(1, 0)] for key in ends}
    for key, reports in ends.items():
        for units, groups in reports:
            for step_krad in {min(krad, lost_krad[key]) for krad, _ in units}:
                n = min([sum(n for krad, n in units if krad >= step_krad), *_units_read(groups, step_krad)])
                found[key] += [(n, step_krad)] * bool(n)
    return found if any(krad for own in found.values() for _, krad in own) else {}


def _condition(bias: str, rate_rad_s: float | None, test: LotTest, rules: Rules) -> ConditionKey:
    return label_key(bias), rate_class(rate_rad_s or test.rate_rad_s, rules.low_rate_limit_rad_s)


def _units_read(groups: Sequence[Group], dose_krad: float) -> Iterator[int]:
    """For each parameter that has limits, how many units were read at that dose or beyond."""
    for name in {group.parameter for group in groups if group.has_limits}:
        yield max((one.n or 1 for one in groups if one.parameter == name and one.dose_krad >= dose_krad), default=0)


def _own_spreads(test: LotTest) -> Iterator[tuple[float, int]]:
    """Each (log spread of failure dose, units) that the report's own failures or drift show."""
    by_condition: dict[object, list[tuple[float, float]]] = defaultdict(list)
    for unit in (unit for unit in test.result.units if unit.failure_low_krad):
        ends = log(unit.failure_low_krad or 1), log(unit.failure_high_krad or inf)
        by_condition[unit.bias, unit.dose_rate_rad_s] += [ends] * min(unit.n, 100)
    for lows, highs in (np.array(own).T for own in by_condition.values() if len(own) > 1):
        # The least spread that the intervals allow.
        centres = np.linspace(lows.min(), lows.max(), 50)[:, None]
        yield float(np.clip(centres, lows, highs).std(axis=1, ddof=1).min()), len(lows)
    steps: dict[tuple[str, str, float | None], list[Group]] = defaultdict(list)
    for group in (one for one in test.result.groups if one.anneal is None and one.parameter != FUNCTIONAL):
        steps[group.parameter, group.bias, group.dose_rate_rad_s].append(group)
    yield from filter(
        None, (_spread_of_drift(sorted(own, key=lambda one: one.dose_krad)) for own in steps.values())
    )


def _spread_of_drift(steps: Sequence[Group]) -> tuple[float, int] | None:
    """Where a shift grows as doseᵖ, its relative spread is p times that of the failure doses."""
    last, start = steps[-1], (steps[0] if not steps[0].dose_krad else None)
    if not (last.sd and last.n and last.mean is not None and (start or last.scale != "value")):
        return None
    origin, first_sd = (start.mean or 0, start.sd or 0) if start else (0, 0)
    shift = last.mean - origin
    limit = last.max if shift > 0 else last.min
    if limit is None or not abs(shift) + 2 * last.sd > _TELLING_ROOM * abs(limit - origin) < 4 * abs(shift):
        return None
    exponent, earlier = 1.0, steps[-2] if len(steps) > 1 else last
    if 0 < earlier.dose_krad < last.dose_krad and 0 < (share := ((earlier.mean or 0) - origin) / shift) < 1:
        exponent = max(log(share) / log(earlier.dose_krad / last.dose_krad), 0.5)
    return sqrt(max(last.sd**2 - first_sd**2, 0)) / abs(shift) / exponent, last.n
