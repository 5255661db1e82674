"""Do the drift bound and the small test keep their word? `python -m benchmarks.fewer_tests [--histories N]`."""

import argparse
import sys
import time
from dataclasses import replace
from functools import cache, partial

import numpy as np

from analysis.decisions.flight_lot import LotTest
from analysis.decisions.rules import Rules
from analysis.decisions.small_test import judge_small_test, spread_evidence
from analysis.tid import HistoryOptions, LotReport, PlanOptions, analyze_history, analyze_lot, analyze_plan
from analysis.tid.planning.plan import OVERTEST_UNITS
from benchmarks.measure import hardware, workers
from benchmarks.simulated_histories import MEDIAN_KRAD, Truth
from benchmarks.simulated_readings import ORIGIN, BiasTest, readings, reports_of_true_doses

SEED, TOP_KRAD = 2020, 100
SHAPES = ("x", "1 − exp(−2.5x)", "x³", "exp(3x) − 1")
MOST_FALSE, LEAST_CLEARED, LEAST_COVERAGE = 0.12, 0.85, 0.88
_PASSING, _FAILING = Truth(0.2, 0.1, 0.3), Truth(0.2, 0.15, 0.3)
_OPTIONS = HistoryOptions(strategies="")


def clears(shape: str, times: float, noise: float, index: int) -> bool:
    """Six lots of five, whose true 99% dose is `times` the last step."""
    rng = np.random.default_rng([SEED, index])
    test = BiasTest(_PASSING, times * TOP_KRAD * MEDIAN_KRAD / _PASSING.dose_krad(0.01), (10, 30, 50, TOP_KRAD))
    reports = [
        LotReport(
            part="SIM-1", lot=f"L{at}", provenance=ORIGIN, readings=tuple(readings(test, own, shape, rng, noise))
        )
        for at, own in enumerate(test.failure_doses(rng, 6))
    ]
    return (analyze_history(reports, _OPTIONS).parts[0].bound_krad or 0) >= TOP_KRAD


def covers(lots: int, index: int) -> list[list[bool]]:
    """For the history alone and each small test: with one lot in ten soft, and with twice the spread.

    The small test must cover its own lot. The history must cover all new lots, the soft ones among them.
    """
    rng, test = np.random.default_rng([SEED, lots, index]), BiasTest(_FAILING, MEDIAN_KRAD, ())
    doses = test.failure_doses(rng, lots) / np.where(rng.random((lots, 1)) < 0.1, 2.5, 1)
    (history,) = analyze_history(reports_of_true_doses([test], [doses]), _OPTIONS).parts
    evidence, found = spread_evidence(history), []
    for softer, wider in ((2.5 if index % 10 == 0 else 1, 1), (1, 2)):
        mu = np.log(MEDIAN_KRAD / softer) + 0.2 * rng.standard_normal()
        sigma = wider * 0.15 * np.exp(0.3 * rng.standard_normal())
        row = [(history.bound_krad or 0) <= _with_soft_lots_krad()]
        for units in OVERTEST_UNITS:
            weakest_krad = float(np.exp(mu + sigma * rng.standard_normal(units)).min())
            # Only pass or fail: all that is known is that every unit got as far as the weakest.
            (report,) = reports_of_true_doses([test], [np.full((1, units), weakest_krad)])
            passed = tuple(replace(unit, high_krad=None) for unit in report.failure_doses)
            own = LotTest(analyze_lot(replace(report, failure_doses=passed)))
            small = judge_small_test([own], evidence, Rules(), 1, "cmos")
            row.append((small.capability_krad or 0) <= np.exp(mu - _OPTIONS.level.z * sigma))
        found.append(row)
    return found


@cache
def _with_soft_lots_krad() -> float:
    doses = np.array(_FAILING.doses_krad(np.random.default_rng(SEED), [5] * 20_000))
    doses[::10] /= 2.5
    return float(np.quantile(doses, 0.01))


def plan_over_fit() -> float:
    test = BiasTest(_FAILING, MEDIAN_KRAD, ())
    reports = reports_of_true_doses([test], [test.failure_doses(np.random.default_rng(SEED), 9)])
    seconds = [0.0, 0.0]
    for _ in range(6):
        for at, run in enumerate(
            (
                lambda: analyze_history(reports, _OPTIONS),
                lambda: analyze_plan(reports, PlanOptions(mission_krad=25)),
            )
        ):
            start = time.process_time()
            run()
            seconds[at] += time.process_time() - start
    return seconds[1] / seconds[0]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--histories", type=int, default=200)
    parser.add_argument("--noise", type=float, default=0.0005, help="of a reading, as a share of its room")
    given, missed = parser.parse_args(), False
    indices = range(given.histories)
    print(f"{hardware()}\n{given.histories} histories a cell\n\n| Drift | 1 (false) | 2 | 4 |\n|" + " --- |" * 4)
    with workers() as pool:
        for shape in SHAPES:
            shares = [np.mean(list(pool.map(partial(clears, shape, k, given.noise), indices))) for k in (1, 2, 4)]
            missed |= bool(shares[0] > MOST_FALSE or shares[2] < LEAST_CLEARED)
            print(f"| {shape} | {' | '.join(f'{share:.0%}' for share in shares)} |", flush=True)
        print("\n| Lots | Flight lot | History alone | 1 unit | 2 | 3 | 5 |\n|" + " --- |" * 7)
        for lots in (4, 9):
            soft, wide = np.mean(list(pool.map(partial(covers, lots), range(3 * given.histories))), axis=0)
            missed |= bool(soft[1:].min() < LEAST_COVERAGE)
            print(f"| {lots} | One in ten 2.5 times softer | {' | '.join(f'{share:.0%}' for share in soft)} |")
            print(
                f"| {lots} | Twice the spread | | {' | '.join(f'{share:.0%}' for share in wide[1:])} |", flush=True
            )
    print(f"\nA plan takes {plan_over_fit():.2f} times the CPU of the history's fit.")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
