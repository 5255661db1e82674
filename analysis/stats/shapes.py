"""The normal, lognormal and Weibull distributions by maximum likelihood, and Akaike's criterion to compare fits."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, log
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq, minimize_scalar
from scipy.special import gammaincc, logsumexp, ndtri, softmax

from analysis.stats.arrays import LOG_ROOT_TWO_PI, Floats
from analysis.stats.tolerance import ToleranceLevel

ShapeName = Literal["weibull", "lognormal", "normal"]


@dataclass(frozen=True)
class Shape:
    """A family of location and scale: in the values for the normal, and in their logarithms for the others."""

    name: ShapeName
    y: Floats

    @classmethod
    def of(cls, name: ShapeName, values: ArrayLike) -> "Shape":
        return cls(name, np.asarray(values, dtype=float) if name == "normal" else np.log(values))

    def log_likelihood(self, location: float, scale: float) -> float:
        z = (self.y - location) / scale
        density = z - np.exp(np.minimum(z, 300)) if self.name == "weibull" else -(z**2) / 2 - LOG_ROOT_TWO_PI
        return float(density.sum() - len(z) * log(scale) - (0 if self.name == "normal" else self.y.sum()))

    def best(self) -> tuple[float, float]:
        mean, deviation = float(self.y.mean()), float(self.y.std())
        if self.name != "weibull":
            return mean, deviation
        z = (self.y - mean) / deviation
        scale = brentq(lambda scale: softmax(z / scale) @ z - scale, 1e-6, z.max() + 1)
        return mean + deviation * scale * float(logsumexp(z / scale) - log(len(z))), deviation * scale

    def parameters(self, location: float, scale: float) -> dict[str, float]:
        if self.name == "weibull":
            return {"shape": 1 / scale, "scale": exp(location)}
        return (
            {"mean": location, "sd": scale} if self.name == "normal" else {"median": exp(location), "sigma": scale}
        )

    def quantile(self, share: float, confidence: float) -> tuple[float, float | None]:
        """The estimate, and its one-sided bound by profile likelihood."""
        location, scale = self.best()
        score = log(-log(1 - share)) if self.name == "weibull" else float(ndtri(share))
        floor = self.log_likelihood(location, scale) - ndtri(confidence) ** 2 / 2 - 1e-7
        estimate, outward = location + score * scale, scale if share > 0.5 else -scale

        def above_floor(steps: float) -> float:
            def loss(widening: float) -> float:
                wide = scale * exp(widening)
                return -self.log_likelihood(estimate + steps * outward - score * wide, wide)

            return float(-minimize_scalar(loss, bounds=(-2, 6), method="bounded").fun - floor)

        bound = self._value(estimate + outward * brentq(above_floor, 0, 50)) if above_floor(50) < 0 else None
        return self._value(estimate), bound

    def _value(self, y: float) -> float:
        return y if self.name == "normal" else exp(min(y, 700))


def weibull_lower_limit(values: ArrayLike, level: ToleranceLevel) -> float:
    """The exact lower tolerance limit L of a Weibull sample x₁ … xₙ, by Lawless's conditional method.

    The shape k has density ∝ k^(n−2) Πxᵢᵏ / (Σxᵢᵏ)ⁿ. L solves E[Q(n, −ln P · Σ(xᵢ/L)ᵏ)] = 1 − C, with Q the upper
    incomplete gamma function. J. F. Lawless, Technometrics 17(2), 1975.
    """
    shape = Shape.of("weibull", values)
    location, scale = shape.best()
    z, n = (shape.y - location) / scale, len(shape.y)
    k = np.exp(np.linspace(-14, 5, 1500) / np.sqrt(n - 1))
    log_sums = logsumexp(np.outer(k, z), axis=1)
    weights = softmax((n - 1) * np.log(k) + k * z.sum() - n * log_sums)

    def excess(limit: float) -> float:
        reach = -log(level.probability) * np.exp(np.minimum(log_sums - k * limit, 700))
        return float(weights @ gammaincc(n, reach)) - (1 - level.confidence)

    return exp(location + scale * brentq(excess, -1e8, 1e4))


def aicc(log_likelihood: float, k: int, n: int) -> float | None:
    """−2 ln L + 2k + 2k(k + 1)/(n − k − 1). None where `n` values are too few for `k` parameters."""
    if n <= k + 1:
        return None
    return -2 * log_likelihood + 2 * k + 2 * k * (k + 1) / (n - k - 1)


def akaike_weights(criteria: Sequence[float | None]) -> list[float]:
    """Weights that sum to one over the models that have a criterion, and are zero for the rest."""
    best = min((value for value in criteria if value is not None), default=0.0)
    support = [0.0 if value is None else exp((best - value) / 2) for value in criteria]
    total = sum(support) or 1.0
    return [value / total for value in support]
