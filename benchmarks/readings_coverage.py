"""Does the 99/90 bound keep its confidence from readings? `python -m benchmarks.readings_coverage [--histories N]`.

Each history goes through the whole chain: crossings, pooling, conditions, models. The same units are then analysed
from their true failure doses, which is the best that any steps could give. Price is the median of true dose over
bound, and a history with no bound counts as covered at an infinite price.
"""

import argparse
import sys
import zlib
from dataclasses import dataclass
from functools import partial

import numpy as np

from analysis.stats.arrays import Floats
from analysis.tid import HistoryOptions, analyze_history
from benchmarks.measure import hardware, workers
from benchmarks.simulated_histories import Truth
from benchmarks.simulated_readings import DRIFTS, BiasTest, reports_of_readings, reports_of_true_doses

SEED, LOTS = 3354, 9
LEAST_COVERAGE, MOST_RELATIVE_PRICE = 0.88, 1.15

_USUAL, _TIGHT, _WIDE = Truth(0.2, 0.1, 0.3), Truth(0.05, 0.05, 0.3), Truth(0.1, 0.3, 0.3)
_COARSE, _DOUBLING, _FINE = (10, 30, 100, 300), (10, 20, 40, 80, 160), (10, 20, 30, 50, 75, 100, 150)


@dataclass(frozen=True)
class Cell:
    """Without `reaches_failure`, the tests end before most units fail, so no price is asked of them."""

    case: str
    tests: tuple[BiasTest, ...]
    drift: str = "x"
    reaches_failure: bool = True

    @property
    def population(self) -> str:
        return repr([(test.truth, test.median_krad) for test in self.tests])


CELLS = [
    *(
        Cell(f"Steps {', '.join(map(str, steps))}", (BiasTest(_USUAL, 55, steps),), drift)
        for steps in (_COARSE, _DOUBLING, _FINE)
        for drift in DRIFTS
    ),
    Cell("Two biases, the harder one wide", (BiasTest(_WIDE, 75, _FINE), BiasTest(_TIGHT, 55, _FINE, "unbiased"))),
    Cell("Two biases, alike", (BiasTest(_USUAL, 55, _FINE), BiasTest(_USUAL, 55, _FINE, "unbiased"))),
    Cell(
        "The softer bias stopped at 20",
        (BiasTest(_USUAL, 35, (10, 20)), BiasTest(_USUAL, 100, _FINE, "unbiased")),
        reaches_failure=False,
    ),
    Cell("A tenth fail by the last step", (BiasTest(_USUAL, 200, _FINE),), reaches_failure=False),
    Cell("A quarter fail by the last step", (BiasTest(_USUAL, 175, _FINE),), reaches_failure=False),
]


def bound_krad(cell: Cell, seed: int, crossing: str | None, index: int) -> float:
    """From the readings with this crossing or, with None, from the true failure doses."""
    rng = np.random.default_rng([seed, zlib.crc32(cell.population.encode()), index])
    failures = [test.failure_doses(rng, LOTS) for test in cell.tests]
    if crossing:
        reports = reports_of_readings(cell.tests, failures, cell.drift, rng)
    else:
        reports = reports_of_true_doses(cell.tests, failures)
    options = HistoryOptions(strategies="", crossing=crossing or "interpolate")
    return analyze_history(reports, options).parts[0].bound_krad or 1e-300


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--histories", type=int, default=200)
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--crossing", default="interpolate", choices=("interpolate", "straight", "interval"))
    parser.add_argument("--case", default="", help="only the cases whose name contains this")
    given = parser.parse_args()
    print(f"{hardware()}\n{given.histories} histories a row, of {LOTS} lots with 5 units a bias\n")
    print("| Case | Drift | Coverage, % | Price | From true doses: coverage, % | Price | Ratio | Target |")
    print("|" + " --- |" * 8)
    missed, references = False, dict[str, Floats]()
    with workers() as pool:

        def prices(cell: Cell, crossing: str | None) -> Floats:
            bounds = pool.map(partial(bound_krad, cell, given.seed, crossing), range(given.histories), chunksize=5)
            return min(test.true_krad for test in cell.tests) / np.array(list(bounds))

        for cell in (cell for cell in CELLS if given.case.lower() in cell.case.lower()):
            if cell.population not in references:
                references[cell.population] = prices(cell, None)
            found, reference = prices(cell, given.crossing), references[cell.population]
            coverage, ratio = np.mean(found >= 1), np.median(found) / np.median(reference)
            is_dear = cell.reaches_failure and ratio > MOST_RELATIVE_PRICE
            met = "met" if cell.reaches_failure else "coverage met, no aim for the price"
            missed |= bool(coverage < LEAST_COVERAGE)
            target = "COVERAGE MISSED" if coverage < LEAST_COVERAGE else "price missed" if is_dear else met
            figures = (f"{100 * np.mean(each >= 1):.1f} | {np.median(each):.2f}" for each in (found, reference))
            print(f"| {cell.case} | {cell.drift} | {' | '.join(figures)} | {ratio:.2f} | {target} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
