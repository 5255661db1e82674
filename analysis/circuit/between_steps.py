"""Drift at a dose that was not tested. Real drift often levels off, and a straight line then flatters it."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from analysis.circuit.equations.operations import Interval
from analysis.circuit.model import DriftCurve
from analysis.stats.arrays import Floats
from analysis.tid.crossing import levelling_curves

# Evenly in dose, and again evenly in shift. The chords then stay within 1e-5 of a step's rise.
_POINTS = 512


def range_at(curve: DriftCurve, dose_krad: Any) -> Interval:
    """The lowest and highest shift at a dose, or at an array of them.

    Between the steps of a test it is the worst of the straight line and the curves a − b·exp(−c·D) that pass
    through a neighbouring step and bend toward level. Any dose below the first step has that step's shift.
    """
    if not curve.is_tested:
        return np.interp(dose_krad, curve.doses_krad, curve.low), np.interp(dose_krad, curve.doses_krad, curve.high)
    low, high = (
        np.where(dose_krad > 0, np.interp(dose_krad, *_tabulated(curve.doses_krad, shifts, worst)), shifts[0])
        for shifts, worst in ((curve.low, min), (curve.high, max))
    )
    return low, high


def furthest_at(doses_krad: Sequence[float], shifts: Sequence[float], dose_krad: float) -> float:
    """By the same rule, the shift that has gone furthest toward the next step's."""
    index = max(bisect_left(doses_krad, dose_krad), 1)
    if index == 1 or dose_krad == doses_krad[index]:
        return shifts[index]
    curved = (curve.value_at(dose_krad) for curve in levelling_curves(doses_krad, shifts, index))
    straight = float(np.interp(dose_krad, doses_krad, shifts))
    return min([straight, *curved], key=lambda shift: abs(shift - shifts[index]))


@lru_cache(maxsize=256)
def _tabulated(doses_krad: tuple[float, ...], shifts: tuple[float, ...], worst: Any) -> tuple[Floats, Floats]:
    """From the first step on, finely enough to interpolate the doses of a Monte Carlo analysis at once."""
    points = dict(zip(doses_krad[1:], shifts[1:], strict=True))
    for index in range(2, len(doses_krad)):
        before, after = shifts[index - 1], shifts[index]
        # Where this end of the range is getting better, the straight line is the worse.
        if worst(before, after) == after and (curves := levelling_curves(doses_krad, shifts, index)):
            sharpest = max(curves, key=lambda curve: curve.rate_per_krad)
            doses = np.linspace(doses_krad[index - 1], doses_krad[index], _POINTS)[1:-1].tolist()
            doses += map(sharpest.dose_at, np.linspace(before, after, _POINTS)[1:-1].tolist())
            points = {dose: sharpest.value_at(dose) for dose in doses} | points
    doses_krad, shifts = zip(*sorted(points.items()), strict=True)
    return np.array(doses_krad), np.array(shifts)
