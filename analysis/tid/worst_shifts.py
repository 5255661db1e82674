"""How far a parameter may shift in a lot that has not been tested."""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean

from analysis.stats.arrays import sample_deviation
from analysis.stats.tolerance import ToleranceLevel
from analysis.tid.dose_rate import RateClass
from analysis.tid.evidence import ASSUMED_SUMMARY_UNITS
from analysis.tid.models.new_lot import new_lot_limits
from analysis.tid.shift_ratios import mean_shifts, shifts_by_step
from analysis.tid.shifts import LotShifts


@dataclass(frozen=True, kw_only=True)
class WorstShift:
    """`lower` and `upper` are each one-sided at the stated level, and `worst` is the one further from zero.

    They are None where the shifts show no spread.
    """

    parameter: str
    bias: str
    dose_rate_class: RateClass
    dose_krad: float
    lots: int
    unit: str
    mean_shift: float
    lower: float | None
    upper: float | None
    worst: float | None


def worst_shifts(shifts: Iterable[LotShifts], level: ToleranceLevel, seed: int) -> tuple[WorstShift, ...]:
    """For every step that at least two lots share."""
    found = []
    for (parameter, bias, rate, dose_krad), entries in shifts_by_step(shifts).items():
        unit, means = mean_shifts(entries)
        if len(means) < 2:
            continue
        in_percent = all(mean == entry.mean_shift_percent for mean, entry in means) and unit == "%"
        lots = [(entry.n or ASSUMED_SUMMARY_UNITS, mean, _deviation(entry, in_percent)) for mean, entry in means]
        limits = new_lot_limits(lots, level, seed)
        found.append(
            WorstShift(
                parameter=parameter,
                bias=bias,
                dose_rate_class=rate,
                dose_krad=dose_krad,
                lots=len(lots),
                unit=unit,
                mean_shift=fmean(mean for mean, _ in means),
                lower=limits[0] if limits else None,
                upper=limits[1] if limits else None,
                worst=max(limits, key=abs) if limits else None,
            )
        )
    return tuple(found)


def _deviation(entry: LotShifts, in_percent: bool) -> float | None:
    return entry.sd_shift_percent if in_percent else sample_deviation(entry.shifts)
