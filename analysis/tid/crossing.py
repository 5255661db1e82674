"""Drift between two dose steps. Real drift often levels off, and a straight line then crosses a limit too late."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import expm1, log, log1p

from scipy.optimize import brentq

# Slopes that differ by less than this fraction are one straight line.
_STRAIGHT = 1e-6
# Drift that has stopped or turned back by the next step is taken to have had this fraction of a step still to go.
_LEFT_WHEN_LEVEL = 0.01


@dataclass(frozen=True)
class LevellingCurve:
    """y = a − b·exp(−c·D) between two steps, written by its ends. `rate_per_krad` is c, which is positive."""

    start_krad: float
    end_krad: float
    start: float
    end: float
    rate_per_krad: float

    def value_at(self, dose_krad: float) -> float:
        fraction = expm1(-self.rate_per_krad * (dose_krad - self.start_krad)) / self._whole_step
        return self.start + fraction * (self.end - self.start)

    def dose_at(self, value: float) -> float:
        """For a value from `start` up to, but short of, `end`."""
        fraction = (value - self.start) / (self.end - self.start)
        return self.start_krad - log1p(max(fraction * self._whole_step, -1 + 1e-16)) / self.rate_per_krad

    @property
    def _whole_step(self) -> float:
        return expm1(-self.rate_per_krad * (self.end_krad - self.start_krad))


def levelling_curves(doses_krad: Sequence[float], values: Sequence[float], index: int) -> list[LevellingCurve]:
    """The curves between steps `index` − 1 and `index` that also pass through a neighbour and bend toward level.

    No such curve reaches a next step at which the drift has stopped or turned back. That is the sharpest
    levelling of all, so it gets a curve too, unless the step before already gives the shape.
    """
    widths = [doses_krad[i] - doses_krad[i - 1] if 0 < i < len(values) else 0 for i in range(index - 1, index + 2)]
    rise = values[index] - values[index - 1]
    if not rise:
        return []
    rates = []
    if widths[0] and (earlier := values[index - 1] - values[index - 2]) * rise > 0:
        rates += _rate(widths[0], widths[1], rise / earlier)
    if widths[2]:
        ratio = (values[index + 1] - values[index]) / rise
        if ratio > 0 or not rates:
            rates += _rate(widths[1], widths[2], ratio if ratio > 0 else _LEFT_WHEN_LEVEL)
    ends = (doses_krad[index - 1], doses_krad[index], values[index - 1], values[index])
    return [LevellingCurve(*ends, rate) for rate in rates]


def crossing_dose(
    doses_krad: Sequence[float],
    values: Sequence[float],
    limits: Sequence[float | None],
    index: int,
    *,
    curved: bool,
) -> float:
    """Where rising values passed the upper limit that they exceed at step `index`: the earliest of line and curves.

    A limit that changes with dose is interpolated too. A neighbour is held to the limit of the step beside it.
    """
    last = limits[index]
    assert last is not None
    first = last if (own := limits[index - 1]) is None else own
    margins = [(first if step < index else last) - value for step, value in enumerate(values)]
    before, after = margins[index - 1], margins[index]
    if before <= 0:
        return doses_krad[index - 1]
    straight = doses_krad[index - 1] + (doses_krad[index] - doses_krad[index - 1]) * before / (before - after)
    curves = levelling_curves(doses_krad, margins, index) if curved else []
    return min([straight, *(curve.dose_at(0) for curve in curves)])


def _rate(first_krad: float, second_krad: float, ratio: float) -> list[float]:
    """The c at which a second step drifts `ratio` times as far as a first: (1 − e^(−c·h₂)) / (e^(c·h₁) − 1)."""
    stretch = second_krad / first_krad
    if not 0 < ratio < stretch * (1 - _STRAIGHT):
        return []

    def excess(x: float) -> float:
        return log(expm1(-x * stretch) / expm1(-x)) - x - log(ratio)

    least = _STRAIGHT / (1 + stretch)
    return [brentq(excess, least, log1p(1 / max(ratio, 1e-300)) + 1 - log(min(ratio, 1)), xtol=1e-14) / first_krad]
