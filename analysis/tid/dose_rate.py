"""Dose-rate classes, and the groups that keep different rates and biases apart."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from analysis.tid.evidence import Provenance
from analysis.wording import figure

RateClass = Literal["low", "high"]

LOW_RATE_LIMIT_RAD_S = 0.1
BIPOLAR_TECHNOLOGIES = ("bipolar", "bicmos")
# Measured rates this close are one nominal rate.
_SAME_RATE_RATIO = 1.25


class Condition(NamedTuple):
    """How a set of units was irradiated. The rate is None unless their report has several."""

    bias: str
    dose_rate_rad_s: float | None = None

    @property
    def label(self) -> str:
        rate = "" if self.dose_rate_rad_s is None else f"{figure(self.dose_rate_rad_s)} rad(Si)/s"
        return ", ".join(filter(None, (self.bias, rate)))


def rate_class(rate_rad_s: float | None, limit_rad_s: float = LOW_RATE_LIMIT_RAD_S) -> RateClass:
    """An unknown rate counts as high."""
    return "low" if rate_rad_s is not None and rate_rad_s <= limit_rad_s else "high"


def effective_rate(own_rate_rad_s: float | None, provenance: Provenance) -> float | None:
    """A record's own rate, or else the top of its report's range, so that a range is low only if all of it is."""
    stated = (own_rate_rad_s, provenance.dose_rate_max_rad_s, provenance.dose_rate_rad_s)
    return next((rate for rate in stated if rate is not None), None)


def nominal_rates(rates: Iterable[float | None]) -> dict[float | None, float | None]:
    """Map each rate to the highest of its near neighbours in the same class."""
    nominal: dict[float | None, float | None] = {None: None}
    top = None
    for rate in sorted({rate for rate in rates if rate is not None}, reverse=True):
        if top is None or top > rate * _SAME_RATE_RATIO or rate_class(top) != rate_class(rate):
            top = rate
        nominal[rate] = top
    return nominal
