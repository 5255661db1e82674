"""The two curve families, and what is believed before the runs are seen."""

from dataclasses import dataclass
from math import asinh, e, inf, log
from typing import Literal

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainc, gammaln, log_ndtr, xlogy

from analysis.see.counts import Counts
from analysis.see.options import SeeOptions
from analysis.stats.arrays import Floats

Family = Literal["weibull", "lognormal"]

MOST_PRECISION = 100.0
# The mean of the diffuse prior on the limiting cross-section, as a multiple of the largest one measured.
DIFFUSE_MEAN = 10.0

_GAMMA_SHAPE, _GAMMA_RATE = 5.0, 0.2


@dataclass(frozen=True)
class CurveFamily:
    """A two-parameter curve G, and the means of the exponential priors on its parameters.

    Parameters come as logarithms, on the last axis: Weibull width and exponent, or lognormal mean and deviation.
    """

    family: Family
    means: Floats
    let_unit: float = 1.0

    @classmethod
    def spanning(cls, family: Family, lets: Floats) -> "CurveFamily":
        """The median is the middle of the tested range, and the central 95% is twice as wide as that range."""
        middle, span = float(lets[0] + lets[-1]) / 2, 2 * float(lets[-1] - lets[0])
        if family == "lognormal":
            # The prior keeps the mean logarithm positive, so low LETs are measured in a smaller unit.
            unit = min(1.0, middle / e**2)
            return cls(family, np.array([log(middle / unit), asinh(span / middle / 2) / 1.96]), unit)
        upper, lower = log(0.025) / log(0.5), log(0.975) / log(0.5)
        inverse = brentq(lambda power: upper**power - lower**power - span / middle, 0, 10, xtol=1e-14)
        return cls(family, np.array([middle / log(2) ** inverse, 1 / inverse]))

    def log_curve(self, parameters: Floats, lets: Floats) -> Floats:
        log_lets, first, second = np.log(lets / self.let_unit), parameters[..., :1], np.exp(parameters[..., 1:])
        if self.family == "lognormal":
            return np.asarray(log_ndtr((log_lets - np.exp(first)) / second))
        log_power = second * (log_lets - first)
        return np.where(log_power < -30, log_power, np.log(-np.expm1(-np.exp(log_power.clip(-30, 30)))))

    def shares(self, parameters: Floats, lets: Floats) -> Floats:
        """How much of G lies below the first LET, between each two, and above the last."""
        curve = np.exp(self.log_curve(parameters, lets))
        shares = np.empty((*curve.shape[:-1], len(lets) + 1))
        shares[..., :-1], shares[..., -1] = curve, 1
        shares[..., 1:] -= curve
        return np.maximum(shares, 0)

    def log_prior(self, parameters: Floats) -> Floats:
        return np.asarray((parameters - np.exp(parameters) / self.means).sum(axis=-1))


@dataclass(frozen=True)
class Priors:
    """The limiting cross-section, in the unit of the counts, has the density exp(−decay × σ) up to `most`."""

    shape: CurveFamily
    decay: float
    most: float
    precision: Literal["gamma", "uniform"]

    @classmethod
    def of(cls, family: Family, counts: Counts, options: SeeOptions) -> "Priors":
        decay, most = (0.0, options.sigma_max / counts.unit_cm2) if options.sigma_max else (1 / DIFFUSE_MEAN, inf)
        return cls(CurveFamily.spanning(family, counts.lets), decay, most, options.precision_prior)

    def log_precision_density(self, precision: Floats) -> Floats:
        if self.precision == "uniform":
            return np.full_like(precision, -log(MOST_PRECISION))
        scale = _GAMMA_SHAPE * log(_GAMMA_RATE) - gammaln(_GAMMA_SHAPE)
        kept = log(gammainc(_GAMMA_SHAPE, _GAMMA_RATE * MOST_PRECISION))
        return np.asarray(xlogy(_GAMMA_SHAPE - 1, precision) - _GAMMA_RATE * precision + (scale - kept))


def log_phi_prior(log_phi: Floats) -> Floats:
    """The density 1/(1 + φ)² of the dosimetry's precision, for its logarithm."""
    return np.asarray(log_phi - 2 * np.logaddexp(0, log_phi))
