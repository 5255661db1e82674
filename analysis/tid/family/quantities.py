"""The four variability quantities of a part type, and how each is distributed across a family."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log, sqrt
from statistics import fmean

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr, stdtrit

from analysis.stats.arrays import Floats, sample_deviation
from analysis.tid.family.measures import Measure
from analysis.tid.family.members import FEWEST_TYPES
from analysis.tid.family.result import QUANTITIES, FamilyCurve, Metric, Quantity

Values = dict[Quantity, float | None]

NAMES: dict[Quantity, str] = {
    "mean": "mean",
    "part_to_part": "part-to-part spread",
    "lot_to_lot": "lot-to-lot spread",
    "spread_variation": "variation of the spread",
}
NEEDS: dict[Quantity, str] = {
    "mean": "a lot mean",
    "part_to_part": "a lot deviation above zero",
    "lot_to_lot": "3 lots whose means differ",
    "spread_variation": "3 lot deviations above zero that differ",
}

_FEWEST_LOTS = 3
_ROUNDING = 1e-9
# Student's t on two degrees of freedom reaches logarithms that floating point cannot raise.
_LARGEST_LOG = 200


@dataclass(frozen=True)
class Predictive:
    """The next value of a normal or lognormal sample, averaged by likelihood over every (μ, ln σ)."""

    location: float
    scale: float
    degrees_of_freedom: int
    is_log: bool

    def share_below(self, value: float) -> float:
        score = ((log(value) if self.is_log else value) - self.location) / self.scale
        return float(stdtr(self.degrees_of_freedom, score))

    def quantile(self, shares: ArrayLike) -> Floats:
        scaled: Floats = self.location + self.scale * stdtrit(self.degrees_of_freedom, shares)
        return np.exp(np.clip(scaled, -_LARGEST_LOG, _LARGEST_LOG)) if self.is_log else scaled


def predictive(values: ArrayLike, is_log: bool, least_deviation: float = 0.0) -> Predictive | None:
    """None from fewer than three values, or from equal ones."""
    sample = np.asarray(values, dtype=float)
    if len(sample) < FEWEST_TYPES:
        return None
    sample = np.log(sample) if is_log else sample
    location = float(sample.sum()) / len(sample)
    offsets = sample - location
    deviation = max(sqrt(offsets @ offsets / (len(sample) - 1)), least_deviation)
    if deviation <= _ROUNDING * (1 if is_log else abs(location)):
        return None
    return Predictive(location, deviation * sqrt(1 + 1 / len(sample)), len(sample) - 1, is_log)


def quantities(lots: Sequence[Measure], metric: Metric | None) -> Values:
    if not lots or metric is None:
        return dict.fromkeys(QUANTITIES)
    mean, deviations = fmean(lot.mean for lot in lots), [lot.sd for lot in lots if lot.sd]
    return {
        "mean": mean,
        "part_to_part": fmean(deviations) / (mean if metric.name == "failure_dose" else 1) if deviations else None,
        "lot_to_lot": _spread([on_scale(lot.mean, metric) for lot in lots]),
        "spread_variation": _spread([log(deviation) for deviation in deviations]),
    }


def on_scale(mean: float, metric: Metric) -> float:
    return log(mean) if metric.is_log else mean


def unit_variance(lot: Measure, metric: Metric) -> float | None:
    """Of a lot's units, on the metric's scale."""
    if lot.sd is None:
        return None
    return float(np.log1p((lot.sd / lot.mean) ** 2)) if metric.is_log else lot.sd**2


def is_lognormal(quantity: Quantity, metric: Metric) -> bool:
    return metric.is_log or quantity != "mean"


def is_worse_low(quantity: Quantity, metric: Metric) -> bool:
    return quantity == "mean" and metric.worse == "low"


def distributions(parts: Sequence[Values], metric: Metric) -> dict[Quantity, Predictive]:
    """Of an untested part type, for the quantities that enough of these parts have."""
    found = {
        q: predictive([own[q] for own in parts if own[q] is not None], is_lognormal(q, metric))  # type: ignore[arg-type]
        for q in QUANTITIES
    }
    return {quantity: one for quantity, one in found.items() if one}


def curves(found: dict[Quantity, Predictive], metric: Metric, confidence: float) -> tuple[FamilyCurve, ...]:
    return tuple(
        FamilyCurve(
            quantity=quantity,
            part_types=one.degrees_of_freedom + 1,
            is_log=one.is_log,
            location=one.location,
            scale=one.scale,
            degrees_of_freedom=one.degrees_of_freedom,
            median=float(one.quantile(0.5)),
            worst_case=float(one.quantile(1 - confidence if is_worse_low(quantity, metric) else confidence)),
        )
        for quantity, one in found.items()
    )


def _spread(values: Sequence[float]) -> float | None:
    spread = sample_deviation(values) if len(values) >= _FEWEST_LOTS else 0
    return spread if spread > _ROUNDING else None
