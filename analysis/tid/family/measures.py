"""One lot as a mean and a deviation: of its failure doses, or of a parameter's shift."""

from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from math import inf
from statistics import fmean
from typing import Literal

from analysis.tid.dose_rate import RateClass
from analysis.tid.evidence import ASSUMED_SUMMARY_UNITS, FailureDose
from analysis.tid.identity import label_key
from analysis.tid.models.lots import estimate_lot
from analysis.tid.models.records import LotEstimate
from analysis.tid.pooling.records import BiasGroup, Pool, WaferLot, known_dose
from analysis.tid.sample import LotSample
from analysis.tid.shift_ratios import shifts_by_step


@dataclass(frozen=True, slots=True)
class Measure:
    """One lot. A deviation of zero was too fine for the test, and is unknown.

    A `rough` mean comes from the dose steps alone. The true mean is lower than one that is `at_most`.
    """

    lot: WaferLot
    n: int
    mean: float
    sd: float | None
    precision: Literal["estimated", "rough", "at_most"] = "estimated"


def dose_measure(group: BiasGroup) -> Measure:
    estimate = _estimate(group)
    if estimate.mean_krad:
        return Measure(group.lot, estimate.n, estimate.mean_krad, _deviation(estimate.mean_krad, estimate.sd_krad))
    # No lognormal fits, and yet to drop a lot that failed would flatter the family.
    units = group.units
    precision: Literal["rough", "at_most"] = "rough" if all(unit.low_krad for unit in units) else "at_most"
    return Measure(
        group.lot, estimate.n, fmean(map(known_dose, units), [unit.n for unit in units]), None, precision
    )


def shift_measures(pool: Pool, parameter: str, dose_krad: float) -> dict[RateClass, list[Measure]]:
    """Each lot counts by the bias group that moved furthest."""
    key, lots = label_key(parameter), {label_key(lot.name): lot for lot in pool.lots}
    at_step = (s for s in pool.shifts if s.dose_krad == dose_krad and label_key(s.parameter) == key)
    found: dict[RateClass, dict[str, Measure]] = defaultdict(dict)
    for shift in (shift for shifts in shifts_by_step(at_step).values() for shift in shifts):
        own, lot, mean = found[shift.dose_rate_class], label_key(shift.lot), shift.mean_shift_percent
        if mean is not None and (lot not in own or abs(mean) > abs(own[lot].mean)):
            sd = _deviation(mean, shift.sd_shift_percent)
            own[lot] = Measure(lots[lot], shift.n or ASSUMED_SUMMARY_UNITS, mean, sd)
    return {rate: [own[lot] for lot in lots if lot in own] for rate, own in found.items()}


def _estimate(group: BiasGroup) -> LotEstimate:
    if all(unit.low_krad == unit.high_krad for unit in group.units):
        return estimate_lot(group.sample)
    ends = sorted(((u.low_krad, u.high_krad, u.n) for u in group.units), key=lambda u: (u[0], u[1] or inf))
    return _censored_estimate(tuple(ends))


@lru_cache(maxsize=4096)
def _censored_estimate(ends: tuple[tuple[float, float | None, int], ...]) -> LotEstimate:
    """Each takes a search, and lots that were tested in the same dose steps often look alike."""
    return estimate_lot(LotSample(lot="", units=tuple(FailureDose(low, high, n=n) for low, high, n in ends)))


def _deviation(mean: float, sd: float | None) -> float | None:
    return sd if sd and sd > 1e-9 * abs(mean) else None
