"""What survival alone shows: the lognormals under which every unit could have survived."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, log

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr

from analysis.stats.tolerance import ToleranceLevel
from analysis.tid.pooling.records import BiasGroup

_CURVE_POINTS = 18


@dataclass(frozen=True)
class SurvivedLot:
    """The dose that a lot is known to have survived, and each (dose, count) of its units."""

    dose_krad: float
    units: tuple[tuple[float, int], ...]


@dataclass(frozen=True)
class SurvivorPoint:
    """`bound_krad` counts each lot once. `independent_units_krad` counts every unit, and is for comparison only."""

    sigma: float
    bound_krad: float
    independent_units_krad: float


def survived_lots(groups: Sequence[BiasGroup]) -> list[SurvivedLot]:
    """Every lot cut at the lowest dose at which any unit may have failed.

    So worse evidence never counts for more. There are none where that dose is before the first step.
    """
    cut_krad = min(group.first_loss_krad for group in groups)
    lots = [tuple((min(unit.low_krad, cut_krad), unit.n) for unit in group.doses) for group in groups]
    return [SurvivedLot(max(units)[0], units) for units in lots] if cut_krad else []


def survivor_bound(survived: Sequence[tuple[float, int]], sigma: float, level: ToleranceLevel) -> float:
    """The lowest dose that the share P survive, given independent survivors as (dose, count) and a log spread.

    The median is lowered until the chance that all of them survived falls to 1 − C.
    """
    log_doses, counts = np.log([dose for dose, _ in survived]), np.array([n for _, n in survived], dtype=float)
    below_top = (log_doses.max() - log_doses) / sigma
    z = brentq(lambda z: counts @ log_ndtr(z + below_top) - log(1 - level.confidence), -10, 10, xtol=1e-12)
    return exp(log_doses.max() + (z - level.z) * sigma)


def survivor_curve(
    conditions: Sequence[Sequence[SurvivedLot]], max_sigma: float, level: ToleranceLevel
) -> list[SurvivorPoint]:
    """Both bounds against σ. Each entry of `conditions` holds the lots of one condition; the worst governs.

    A point holds for every σ up to its own, so the last is the one to decide on. It never exceeds the doses tested.
    """
    per_condition = [[(lot.dose_krad, 1) for lot in lots] for lots in conditions if lots]
    units = [unit for lots in conditions for lot in lots for unit in lot.units]
    bound_krad, units_krad = min(max(lots)[0] for lots in per_condition), max(units)[0]
    curve = []
    for step in range(1, _CURVE_POINTS + 1):
        sigma = round(max_sigma * step / _CURVE_POINTS, 12)
        bound_krad = min(bound_krad, *(survivor_bound(lots, sigma, level) for lots in per_condition))
        units_krad = min(units_krad, survivor_bound(units, sigma, level))
        curve.append(SurvivorPoint(sigma, bound_krad, units_krad))
    return curve
