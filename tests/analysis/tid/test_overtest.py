"""A small test of the flight lot, and the planner."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.special import ndtri

from analysis.decisions.flight_lot import LotTest
from analysis.decisions.rules import Rules
from analysis.decisions.small_test import SpreadEvidence, judge_small_test, may_be_small
from analysis.stats.tolerance import ToleranceLevel
from analysis.tid import FailureDose, LotReport, PlanOptions, Reading, analyze_lot, analyze_plan
from analysis.tid.overtest import UnitSpread, overtest_factor
from benchmarks.simulated_histories import MEDIAN_KRAD, Truth
from benchmarks.simulated_readings import BiasTest, reports_of_true_doses

LEVEL = ToleranceLevel(0.99, 0.90)
KNOWN = SpreadEvidence(UnitSpread("stated", (0.15,)))


def reports(doses):
    return reports_of_true_doses([BiasTest(Truth(0.2, 0.15, 0.3), MEDIAN_KRAD, ())], [doses])


@cache
def history_doses(lots=9):
    return BiasTest(Truth(0.2, 0.15, 0.3), MEDIAN_KRAD, ()).failure_doses(np.random.default_rng(1), lots)


def flight(*ends, bias="biased"):
    units = (FailureDose(low, high, str(at), bias) for at, (low, high) in enumerate(ends))
    return LotTest(analyze_lot(LotReport(part="SIM-1", lot="F", failure_doses=tuple(units))))


def judged(*tests, evidence=KNOWN, rules=None, technology="cmos"):
    return judge_small_test(tests, evidence, rules or Rules(), 30, technology)


@pytest.mark.parametrize(("units", "factor"), [(1, 1.718), (2, 1.523), (3, 1.437), (5, 1.348)])
def test_the_factor_at_a_known_spread_has_a_closed_form(units, factor):
    closed = np.exp(0.15 * (ndtri(0.99) - ndtri(0.1 ** (1 / units))))
    assert overtest_factor(KNOWN.spread, units, LEVEL) == pytest.approx(closed) == pytest.approx(factor, abs=6e-4)


def test_the_factor_keeps_its_confidence_over_a_range_of_spreads():
    rng, spread = np.random.default_rng(0), UnitSpread.of_family(np.log(0.15), 0.3, 8, 0.3)
    relative = 0.15 * np.exp(0.3 * rng.standard_t(8, 100_000))
    sigma = np.sqrt(np.log1p(relative**2)) * np.exp(0.3 * rng.standard_normal(100_000))
    weakest = sigma * rng.standard_normal((3, 100_000)).min(axis=0)
    covered = weakest - np.log(overtest_factor(spread, 3, LEVEL)) <= -LEVEL.z * sigma
    assert covered.mean() == pytest.approx(0.9, abs=0.005)


def test_the_weakest_units_last_pass_sets_the_capability():
    survivors = [(100, None)] * 3
    assert judged(flight(*survivors)).capability_krad == pytest.approx(100 / 1.437, rel=1e-3)
    found = judged(flight(*survivors[:2], (75, 80)))
    assert (found.capability_krad, found.is_passed) == (pytest.approx(75 / 1.437, rel=1e-3), False)
    assert found.next_action.startswith("Go on to a full lot test")
    assert judged(flight(*survivors), flight((75, 80))).capability_krad == found.capability_krad
    assert not may_be_small([flight(*survivors, (40, 55))], Rules(), 30)


def test_units_that_differ_more_than_assumed_withdraw_it():
    rows = [
        Reading(str(at), "biased", krad, "Ib", 10 + slope * krad, max=100)
        for at, slope in enumerate((0.1, 0.3, 0.85))
        for krad in (0, 50, 100)
    ]
    drifting = LotTest(analyze_lot(LotReport(part="SIM-1", lot="F", readings=tuple(rows))))
    for test in (flight((100, 100), (300, None), (300, None)), drifting):
        assert (judged(test).capability_krad, "differ more" in judged(test).reason) == (None, True)


def test_it_must_be_in_the_condition_that_counts():
    test = flight(*[(100, None)] * 3)
    assert "worst condition" in judged(test, evidence=replace(KNOWN, bias="off", dose_rate_class="high")).reason
    assert "or less" in judged(test, rules=Rules(low_rate_only=True), technology="bipolar").reason


def test_the_plans_chance_of_passing_is_that_of_new_lots():
    plan = analyze_plan(reports(history_doses(40)), PlanOptions(mission_krad=28, units=3))
    new_lots = BiasTest(Truth(0.2, 0.15, 0.3), MEDIAN_KRAD, ()).failure_doses(np.random.default_rng(2), 5000)
    assert plan.test_dose_krad == pytest.approx(56 * plan.overtest_factor)
    assert plan.chance_of_passing == pytest.approx(
        (new_lots[:, :3].min(axis=1) > plan.test_dose_krad).mean(), abs=0.1
    )
    logs = np.log(new_lots)
    passes = logs.mean(axis=1) - 4.666 * logs.std(axis=1, ddof=1) > np.log(56)
    assert plan.choices[-1].chance_of_passing == pytest.approx(passes.mean(), abs=0.1)
    assert sum(one.is_recommended for one in plan.choices) == 1


def test_a_spread_is_never_guessed_and_a_stated_one_never_narrows_the_evidence():
    plan = analyze_plan([], PlanOptions(mission_krad=20, units=3))
    assert (plan.overtest_factor, plan.chosen, plan.warnings[0].code) == (None, "Full lot test", "no_small_test")
    stated = analyze_plan([], PlanOptions(mission_krad=20, units=3, sigma=0.15))
    assert (stated.test_dose_krad, stated.chance_of_passing) == (pytest.approx(57.5, abs=0.05), None)
    narrow = analyze_plan(reports(history_doses()), PlanOptions(mission_krad=20, units=3, sigma=0.02))
    assert (narrow.spread_source, narrow.warnings[0].code) == ("history", "sigma_not_used")


def test_two_populations_in_a_lot_leave_only_the_full_test():
    rng = np.random.default_rng(3)
    split = np.array([100] * 6 + [40] * 4) * np.exp(0.03 * rng.standard_normal((8, 10)))
    plan = analyze_plan(reports(split), PlanOptions(mission_krad=10, units=3, sigma=0.15))
    assert (plan.overtest_factor, plan.chosen) == (None, "Full lot test")
    assert "shape" in plan.warnings[0].message
