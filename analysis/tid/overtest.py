"""A small test of the flight lot. Other evidence gives only w(σ), the log spread of a new lot's failure doses.

If n units all survive f times a dose, that dose is met at P/C whatever the lot's mean, where

    ∫ w(σ) Φ(z_P − ln f / σ)ⁿ dσ = 1 − C.

It follows Namenson, "Hardness Assurance and Overtesting", IEEE Trans. Nucl. Sci. 29(6), 1982, who takes σ as known.
"""

from dataclasses import dataclass
from functools import lru_cache
from math import exp
from typing import Literal

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, ndtr, ndtri, stdtrit

from analysis.stats.arrays import Floats
from analysis.stats.sampling import weighted_quantiles
from analysis.stats.tolerance import ToleranceLevel
from analysis.tid.models.population import Posterior

_SHARES = (np.arange(64) + 0.5) / 64
_WIDEST = 20


@dataclass(frozen=True)
class UnitSpread:
    """w(σ), as values that are equally likely."""

    source: Literal["history", "family", "stated"]
    sigmas: tuple[float, ...]

    @classmethod
    def of_posterior(cls, posterior: Posterior) -> "UnitSpread":
        few = posterior.thinned(400)
        weights, _, _, sigmas = few.modes.soft.lots_by_spread(spacing=0.35)
        return cls._of("history", sigmas, np.outer(weights, few.weights))

    @classmethod
    def of_family(cls, location: float, scale: float, degrees_of_freedom: int, omega: float) -> "UnitSpread":
        """A type's ln(deviation over mean) is Student's t, and its lots' ln σ scatter about that by ω."""
        relative = np.exp(np.minimum(location + scale * stdtrit(degrees_of_freedom, _SHARES), _WIDEST))
        sigmas = np.outer(np.sqrt(np.log1p(relative**2)), np.exp(omega * ndtri(_SHARES)))
        return cls._of("family", sigmas, np.ones_like(sigmas))

    @classmethod
    def _of(cls, source: Literal["history", "family"], sigmas: Floats, weights: Floats) -> "UnitSpread":
        quantiles = weighted_quantiles(sigmas.ravel(), weights.ravel() / weights.sum(), _SHARES)
        return cls(source, tuple(float(f"{sigma:.4g}") for sigma in np.clip(quantiles, 1e-6, _WIDEST)))

    @property
    def typical(self) -> float:
        return float(np.median(self.sigmas))

    def chance_of_wider(self, deviation: float, n: int) -> float:
        """That n units of a new lot have a larger sample deviation of their log failure doses."""
        return float(chdtrc(n - 1, (n - 1) * (deviation / np.array(self.sigmas)) ** 2).mean())


@lru_cache(maxsize=1024)
def overtest_factor(spread: UnitSpread, units: int, level: ToleranceLevel) -> float:
    """Never under 1: nothing is claimed above the dose tested."""
    sigmas = np.array(spread.sigmas)

    def excess(log_factor: float) -> float:
        return float((ndtr(level.z - log_factor / sigmas) ** units).mean()) - (1 - level.confidence)

    return exp(brentq(excess, 0, 10 * sigmas.max(), xtol=1e-12)) if excess(0) > 0 else 1.0
