"""One-sided tolerance limits of a normal sample."""

from dataclasses import dataclass
from functools import lru_cache
from math import sqrt

from scipy.special import nctdtrit, ndtri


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
        return _k_factor(self.z, self.confidence, n)


@lru_cache(maxsize=1024)
def _k_factor(z: float, confidence: float, n: int) -> float:
    return float(nctdtrit(n - 1, z * sqrt(n), confidence)) / sqrt(n)


def bad_lot_share(lots: int, confidence: float) -> float | None:
    """The fraction of bad lots that J good ones cannot rule out: 1 − (1 − C)^(1/J)."""
    return 1 - (1 - confidence) ** (1 / lots) if lots else None
