"""Coverage of a family's bounds, and its false alarms: `python -m benchmarks.family_coverage [FAMILIES]`."""

import sys
from collections import defaultdict
from functools import partial
from itertools import product
from statistics import fmean, median

import numpy as np

from analysis.tid import SimilarityOptions, analyze_family, analyze_similarity
from analysis.tid.family.result import QUANTITIES
from benchmarks.family_simulation import family, part_type
from benchmarks.measure import hardware, workers

TYPES, LOTS = 8, 4
LEAST_COVERAGE, LEAST_GAIN, MOST_FALSE_ALARMS = 0.87, 2.0, 0.06
MOST_BLOCKED = 0.1
# Ranking is cheap beside a fit, so false alarms are counted on this many times more families.
MORE_FOR_ALARMS = 4


def bounds(seed: int, own_lots: int) -> dict[str, float]:
    """Each bound over the new part's true dose. `used` is the one that a waiver rests on."""
    rng = np.random.default_rng([own_lots, seed])
    reports, new = family(rng, TYPES, LOTS), part_type(rng, "SIM-NEW", own_lots)
    result, true_krad = analyze_similarity("SIM-NEW", reports + new.reports), new.true_krad
    found = {one.basis: one.bound_krad for one in result.bounds} | {"used": result.bound_krad}
    return {basis: krad / true_krad for basis, krad in found.items() if krad}


def alarms(seed: int) -> dict[str, float]:
    result = analyze_family(family(np.random.default_rng([99, seed]), TYPES, LOTS))
    shares: dict[str, float] = {q: fmean((p.percentiles[q] or 0) >= 95 for p in result.parts) for q in QUANTITIES}
    shares["lots"] = fmean(lot.standing != "in_family" for part in result.parts for lot in part.lots)
    return shares | {"process change": bool(result.process_changes)}


def is_blocked(types: int, own_lots: int, seed: int) -> bool:
    """Whether a clean family stops a part's waiver, at a dose that any bound would meet."""
    rng = np.random.default_rng([types, own_lots, seed])
    reports = family(rng, types, LOTS) + part_type(rng, "SIM-NEW", own_lots).reports
    result = analyze_similarity("SIM-NEW", reports, SimilarityOptions(mission_krad=1e-6))
    return result.recommendation == "test_flight_lot"


def main(count: int = 300) -> int:
    print(f"{hardware()}\nFamilies of {TYPES} part types with {LOTS} lots\n")
    print("| New part's lots | Families | Bound | Coverage, % | True dose over bound | Times the history bound |")
    print("|" + " --- |" * 6)
    missed = False
    with workers() as pool:
        for own_lots in (0, 1, 2, 3):
            seeds = range(count // 3 if own_lots in (1, 2) else count)
            runs = list(pool.map(bounds, seeds, [own_lots] * len(seeds), chunksize=10))
            for basis in ("history", "combined", "used") if own_lots else ("similarity",):
                if not (ratios := [run[basis] for run in runs if basis in run]):
                    continue
                gains = [run[basis] / run["history"] for run in runs if {basis, "history"} <= set(run)]
                coverage, gain = fmean(ratio <= 1 for ratio in ratios), median(gains) if gains else 0
                if own_lots == 3 and basis != "history":
                    missed |= coverage < LEAST_COVERAGE or gain < LEAST_GAIN or len(ratios) < count
                shown = f"{100 * coverage:.1f} | {1 / median(ratios):.2f} | {f'{gain:.2f}' if gain else ''}"
                print(f"| {own_lots} | {len(runs)} | {basis} | {shown} |", flush=True)
        print(f"\n| Part types | The part's own lots | Waivers stopped in {count} clean families, % |")
        print("|" + " --- |" * 3)
        for types, own_lots in product((5, 30), (0, 2, 4)):
            blocked = fmean(pool.map(partial(is_blocked, types, own_lots), range(count), chunksize=10))
            missed |= blocked > MOST_BLOCKED
            print(f"| {types} | {own_lots} | {100 * blocked:.1f} |", flush=True)
        shares = defaultdict(list)
        for run in pool.map(alarms, range(MORE_FOR_ALARMS * count), chunksize=50):
            for name, share in run.items():
                shares[name].append(share)
    print(f"\n| False alarms in {MORE_FOR_ALARMS * count} families | % |\n| --- | --- |")
    for name, own in shares.items():
        missed |= fmean(own) > MOST_FALSE_ALARMS
        print(f"| {name} | {100 * fmean(own):.1f} |")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:2])))
