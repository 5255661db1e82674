"""One lot as a mean and a deviation: of its failure doses, or of a parameter's shift."""

from dataclasses import dataclass
from statistics import fmean
from typing import Literal

from analysis.tid.evidence import ASSUMED_SUMMARY_UNITS
from analysis.tid.identity import label_key
from analysis.tid.pooling.records import BiasGroup, ConditionKey, Pool, WaferLot, known_dose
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
    estimate = group.estimate
    if estimate.mean_krad:
        return Measure(group.lot, estimate.n, estimate.mean_krad, _deviation(estimate.mean_krad, estimate.sd_krad))
    # No lognormal fits, and yet to drop a lot that failed would flatter the family.
    units = group.units
    precision: Literal["rough", "at_most"] = "rough" if all(unit.low_krad for unit in units) else "at_most"
    return Measure(
        group.lot, estimate.n, fmean(map(known_dose, units), [unit.n for unit in units]), None, precision
    )


def shift_measures(pool: Pool, parameter: str, dose_krad: float) -> dict[ConditionKey, list[Measure]]:
    """The lots of each condition in which the parameter was measured. One that lacks this dose has none."""
    key, lots = label_key(parameter), {label_key(lot.name): lot for lot in pool.lots}
    of_parameter = [shift for shift in pool.shifts if label_key(shift.parameter) == key]
    found: dict[ConditionKey, dict[str, Measure]] = {
        (label_key(shift.bias), shift.dose_rate_class): {} for shift in of_parameter
    }
    for shifts in shifts_by_step(shift for shift in of_parameter if shift.dose_krad == dose_krad).values():
        for shift in shifts:
            own, lot = found[label_key(shift.bias), shift.dose_rate_class], label_key(shift.lot)
            if (mean := shift.mean_shift_percent) is not None and (
                lot not in own or abs(mean) > abs(own[lot].mean)
            ):
                sd = _deviation(mean, shift.sd_shift_percent)
                own[lot] = Measure(lots[lot], shift.n or ASSUMED_SUMMARY_UNITS, mean, sd)
    return {condition: [own[lot] for lot in lots if lot in own] for condition, own in found.items()}


def _deviation(mean: float, sd: float | None) -> float | None:
    return sd if sd and sd > 1e-9 * abs(mean) else None
