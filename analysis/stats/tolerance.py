"""One-sided tolerance limits of a normal sample."""

from dataclasses import dataclass
from functools import lru_cache
from math import lgamma, log, sqrt

import numpy as np
from scipy.optimize import brentq
from scipy.special import nctdtrit, ndtr, ndtri


@dataclass(frozen=True)
class ToleranceLevel:
    """The fraction of parts that a limit must cover, and the confidence that it does."""

    probability: float = 0.99
    confidence: float = 0.90

    @property
    def z(self) -> float:
        return float(ndtri(self.probability))

    def k_factor(self, n: int) -> float:
        """Standard deviations from the mean of `n` units to the limit: t′(C; n − 1, z_P·√n) / √n, t′ noncentral."""
        return _k_factor(self.z, self.confidence, n, n - 1)

    def k_factor_of_range(self, n: int) -> float:
        """The same for s = range / d₂(n), with that estimate's degrees of freedom in place of n − 1."""
        return _k_factor(self.z, self.confidence, n, range_moments(n)[1])


@lru_cache(maxsize=1024)
def _k_factor(z: float, confidence: float, n: int, freedom: float) -> float:
    return float(nctdtrit(freedom, z * sqrt(n), confidence)) / sqrt(n)


@lru_cache(maxsize=256)
def range_moments(n: int) -> tuple[float, float]:
    """d₂, the mean range of `n` standard normal values, and the ν of the scaled χ with the same two moments."""
    x, step = np.linspace(-8, 8, 801, retstep=True)
    low, high = ndtr(x)[:, None], ndtr(x)[None, :]
    # The chance that the sample spans both points. Its diagonal sums to E[R], and the whole to E[R²].
    spans = np.triu(1 - high**n - (1 - low) ** n + (high - low) ** n)
    mean, square = float(np.trace(spans) * step), float((2 * spans.sum() - np.trace(spans)) * step**2)

    def excess(freedom: float) -> float:
        return lgamma((freedom + 1) / 2) - lgamma(freedom / 2) + log(2 * square / freedom) / 2 - log(mean)

    return mean, min(brentq(excess, 0.5, 2 * n), n - 1)


def bad_lot_share(lots: int, confidence: float) -> float | None:
    """The fraction of bad lots that J good ones cannot rule out: 1 − (1 − C)^(1/J)."""
    return 1 - (1 - confidence) ** (1 / lots) if lots else None
