"""The bounds of the pooled model, in which lots do not differ. Doses are logarithms."""

from math import log, sqrt

import numpy as np
from scipy.special import chdtri

from analysis.stats.arrays import Floats
from analysis.stats.censored import CensoredSample, NormalFit
from analysis.stats.maximize import SearchRegion, minimize_above
from analysis.stats.sampling import adapt, normalized, weighted_quantile
from analysis.stats.tolerance import ToleranceLevel


def k_factor_bound(pool: CensoredSample, fit: NormalFit, level: ToleranceLevel) -> float:
    """The customary tolerance limit. A lot known only by its mean counts as one unit."""
    n = sum(group.degrees + 1 for group in pool.measured) + sum(group.n for group in pool.intervals)
    return fit.mu - level.k_factor(n) * fit.sigma * sqrt(n / (n - 1))


def posterior_bound(pool: CensoredSample, fit: NormalFit, level: ToleranceLevel, seed: int) -> float:
    """With priors flat in μ and ln σ. Without censoring that is the K-factor's limit exactly."""
    if not pool.intervals:
        return k_factor_bound(pool, fit, level)

    def log_density(points: Floats) -> Floats:
        log_sigma = np.clip(points[0], -30, 30)
        sigma = np.exp(log_sigma)
        density = pool.log_likelihood(fit.mu + sigma * points[1], sigma) + log_sigma
        return np.where(sigma < max(3, 2 * fit.sigma), density, -np.inf)

    proposal = adapt(log_density, [(np.array([log(fit.sigma), 0]), np.full(2, 1.3 / sqrt(pool.n)))], seed)
    points, log_proposal = proposal.draw(seed, 0, 2048)
    doses = fit.mu + np.exp(np.clip(points[0], -30, 30)) * (points[1] - level.z)
    return weighted_quantile(doses, normalized(log_density(points) - log_proposal), 1 - level.confidence)


def contour_bound(pool: CensoredSample, fit: NormalFit, level: ToleranceLevel) -> float | None:
    best, reach = np.array([fit.mu, log(fit.sigma)]), np.array([100 * fit.sigma, 5])
    found = minimize_above(
        lambda x: (x[0] - level.z * np.exp(x[1])) / fit.sigma,
        lambda x: pool.log_likelihood(x[0], np.exp(x[1])),
        fit.log_likelihood - chdtri(2, 1 - level.confidence) / 2,
        best + np.array([0, 1 / sqrt(pool.n)]),
        SearchRegion(best - reach, best + reach, np.array([fit.sigma, 1]) / sqrt(pool.n)),
    )
    return found.value * fit.sigma if found.converged else None
