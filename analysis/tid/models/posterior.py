"""The bounds of the lot models: from posterior draws of the hierarchical ones, and in closed form if pooled."""

from collections.abc import Sequence
from math import log, sqrt

import numpy as np
from scipy.special import chdtri

from analysis.stats.arrays import Floats
from analysis.stats.censored import CensoredSample, NormalFit
from analysis.stats.maximize import SearchRegion, minimize_above
from analysis.stats.sampling import (
    MAX_DRAWS,
    Proposal,
    adapt,
    effective_size,
    normalized,
    truncated,
    weighted_quantile,
    weighted_quantiles,
)
from analysis.stats.tolerance import ToleranceLevel
from analysis.tid.models.hierarchies import Hierarchical
from analysis.tid.models.likelihood import SAMPLING
from analysis.tid.models.population import Modes, Posterior

_FIRST_DRAWS = 1024
_FEWEST_EFFECTIVE = 80
# The standard error of ln(bound) to aim for, reckoned as if the draws were independent. Sobol points halve it.
_TARGET_ERROR = 0.0055
# Further draws times the likelihood's cost. A million take about 0.15 s.
_BUDGET, _CENSORED_BUDGET = 2_400_000, 6_000_000


class Draws:
    """A growing sample of one model's posterior."""

    def __init__(self, model: Hierarchical, best: Modes, level: ToleranceLevel, seed: int) -> None:
        self.model, self._best, self._level, self._seed = model, best, level, seed
        # Many lots make each draw dear, and the posterior so narrow that fewer are needed.
        self._first = _FIRST_DRAWS // (2 if len(model.data.lots) > 80 else 1)
        pilot = self._first // 2
        self._proposal = adapt(lambda points: self._evaluate(points)[1], model.guesses(best), seed, pilot)
        self._focus: Proposal | None = None
        self._batches: list[Modes] = []
        self._points = np.empty((model.k, 0))
        self._log_weights = self.weights = self.log_doses = np.empty(0)
        self.count = 0
        self._double()
        while not self.converged and self.count < 8 * _FIRST_DRAWS:
            if self._batches:
                self._proposal = self._proposal.refitted(self._points, self._log_weights)
            self._double()

    @property
    def converged(self) -> bool:
        return bool(self._batches) and effective_size(self.weights) >= _FEWEST_EFFECTIVE

    @property
    def modes(self) -> Modes:
        return Modes.joined(self._batches)

    def sharpen(self, low: float, high: float) -> None:
        """Double the draws, and spend half of the new ones on populations whose log dose lies in this range."""
        near = (self.log_doses > low) & (self.log_doses < high)
        if self.count <= 4 * _FIRST_DRAWS and near.sum() > 30:
            self._proposal = self._proposal.refitted(self._points, self._log_weights)
            self._focus = self._proposal.refitted(self._points[:, near], self._log_weights[near])
        self._double()

    def _double(self) -> None:
        start, self.count = self.count, 2 * self.count or self._first
        proposal = self._proposal.blended(self._focus) if self._focus else self._proposal
        points, log_proposal = proposal.draw(self._seed, start, self.count)
        modes, log_density = self._evaluate(points)
        log_weights = log_density - log_proposal
        kept = log_weights > log_weights.max() - 12
        if kept.any():
            modes = modes[kept]
            self._batches.append(modes)
            self._points = np.hstack([self._points, points[:, kept]])
            self._log_weights = np.append(self._log_weights, log_weights[kept])
            self.weights = truncated(normalized(self._log_weights))
            self.log_doses = np.append(self.log_doses, modes.soft.quantile(1 - self._level.probability))

    def _evaluate(self, points: Floats) -> tuple[Modes, Floats]:
        data = self.model.data
        modes, log_prior = self.model.sampled(points, self._best)
        allowed = data.limits.admit(modes.soft) & data.limits.admit(modes.hard) & np.isfinite(log_prior)
        log_density = np.full(len(log_prior), -np.inf)
        if allowed.any():
            log_density[allowed] = log_prior[allowed] + data.likelihood(modes[allowed], SAMPLING)
        return modes, log_density


def averaged(samples: Sequence[Draws], shares: Sequence[float], level: ToleranceLevel, rough: bool) -> Posterior:
    """The models' posteriors mixed in the given shares, with more draws wherever the bound is still unsteady."""
    data = samples[0].model.data
    tail = 1 - level.confidence
    # From a few lots the bound is too uncertain for its last percent to matter.
    target = _TARGET_ERROR * max(8 / len(data.lots), 1) ** 2
    budget = _CENSORED_BUDGET if data.pool.intervals else _BUDGET
    while True:
        log_doses = np.concatenate([draws.log_doses for draws in samples])
        weights = np.concatenate([share * draws.weights for draws, share in zip(samples, shares, strict=True)])
        cuts = np.minimum(tail * np.array([0.15, 0.7, 1, 1.3, 1.7]), 1)
        lowest, low, bound, high, highest = weighted_quantiles(log_doses, weights, cuts)
        variances = [share**2 * _variance_below(draws, bound) for draws, share in zip(samples, shares, strict=True)]
        error = sqrt(sum(variances)) * (high - low) / (0.6 * tail)
        costs = [draws.count * (data.likelihood.cost + 10) * draws.model.mode_count for draws in samples]
        gains = [
            variance / cost if draws.count < MAX_DRAWS and cost <= budget and variance > sum(variances) / 8 else 0
            for draws, variance, cost in zip(samples, variances, costs, strict=True)
        ]
        if rough or error < target or not any(gains):
            return Posterior(Modes.joined([draws.modes for draws in samples]), weights, log_doses)
        neediest = int(np.argmax(gains))
        budget -= costs[neediest]
        samples[neediest].sharpen(lowest, highest)


def _variance_below(draws: Draws, log_dose: float) -> float:
    below = draws.log_doses < log_dose
    return float(draws.weights**2 @ (below - draws.weights @ below) ** 2)


def pooled_k_factor_bound(pool: CensoredSample, fit: NormalFit, level: ToleranceLevel) -> float:
    """The customary tolerance limit. A lot known only by its mean counts as one unit."""
    n = sum(group.degrees + 1 for group in pool.measured) + sum(group.n for group in pool.intervals)
    return fit.mu - level.k_factor(n) * fit.sigma * sqrt(n / (n - 1))


def pooled_posterior_bound(pool: CensoredSample, fit: NormalFit, level: ToleranceLevel, seed: int) -> float:
    """With priors flat in μ and ln σ. Without censoring that is the K-factor's limit exactly."""
    if not pool.intervals:
        return pooled_k_factor_bound(pool, fit, level)

    def log_density(points: Floats) -> Floats:
        log_sigma = np.clip(points[0], -30, 30)
        sigma = np.exp(log_sigma)
        density = pool.log_likelihood(fit.mu + sigma * points[1], sigma) + log_sigma
        return np.where(sigma < max(3, 2 * fit.sigma), density, -np.inf)

    proposal = adapt(log_density, [(np.array([log(fit.sigma), 0]), np.full(2, 1.3 / sqrt(pool.n)))], seed)
    points, log_proposal = proposal.draw(seed, 0, 2048)
    doses = fit.mu + np.exp(np.clip(points[0], -30, 30)) * (points[1] - level.z)
    return weighted_quantile(doses, normalized(log_density(points) - log_proposal), 1 - level.confidence)


def pooled_contour_bound(pool: CensoredSample, fit: NormalFit, level: ToleranceLevel) -> float | None:
    best, reach = np.array([fit.mu, log(fit.sigma)]), np.array([100 * fit.sigma, 5])
    found = minimize_above(
        lambda x: (x[0] - level.z * np.exp(x[1])) / fit.sigma,
        lambda x: pool.log_likelihood(x[0], np.exp(x[1])),
        fit.log_likelihood - chdtri(2, 1 - level.confidence) / 2,
        best + np.array([0, 1 / sqrt(pool.n)]),
        SearchRegion(best - reach, best + reach, np.array([fit.sigma, 1]) / sqrt(pool.n)),
    )
    return found.value * fit.sigma if found.converged else None
