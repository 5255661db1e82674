"""The Weibull and lognormal models.

With three or four unknowns, a fitted mixture comes close to the posterior. It serves as the proposal of
independence Metropolis chains, and its importance weights give each fold's marginal likelihood.
"""

from collections.abc import Sequence
from math import log, sqrt

import numpy as np
from scipy.special import logsumexp

from analysis.see.models.likelihood import MOST_LOG_PHI, FixedFluence
from analysis.see.models.model import CurveDraws, Model, Prediction, Progress, has_mixed, thinned, unwatched
from analysis.see.models.priors import log_phi_prior
from analysis.stats.arrays import Floats, log_sum_exp
from analysis.stats.chains import mixing
from analysis.stats.sampling import MAX_DRAWS, Proposal, adapt, effective_size, normalized

_CHAINS = 8
_BUMPS = 4
_FOLD_DRAWS = 2048


class ParametricModel(Model):
    """A point is a column of logarithms: the mean level over the runs, the curve's two parameters, and maybe φ.

    The counts fix the mean level whatever the curve, where the limiting cross-section would lie along a ridge.
    """

    def fit(self, rng: np.random.Generator, progress: Progress = unwatched) -> CurveDraws:
        likelihood = self.likelihood(np.ones_like(self.counts.events))
        seed = int(rng.integers(2**31))
        proposal = self._proposal(likelihood, seed)
        for size in (MAX_DRAWS // 4, MAX_DRAWS, MAX_DRAWS):
            progress(size / MAX_DRAWS / 2)
            first = proposal
            for _ in range(4):
                proposal = proposal.refitted(*self._weighted(likelihood, proposal, seed, 4096))
            points, log_weights = self._weighted(likelihood, proposal.blended(first), seed, size)
            chains = points.T[_independence_chains(log_weights, rng)]
            log_limits, log_levels = self._curves(likelihood, chains)
            found = mixing(np.dstack([chains, log_limits, log_levels[..., [0, -1]]]))
            if has_mixed(found):
                break
        draws, limits = thinned(chains), np.exp(thinned(log_limits))
        steps = limits[:, None] * self.priors.shape.shares(draws[:, 1:3], self.counts.lets)
        return CurveDraws(steps, draws[:, 1:3], np.exp(draws[:, -1]), None, found)

    def steps_at(self, posterior: CurveDraws, lets: Floats, rng: np.random.Generator) -> Floats:
        limits: Floats = posterior.steps.sum(axis=1, keepdims=True)
        return limits * self.priors.shape.shares(posterior.parameters, lets)

    def log_predictions(
        self, folds: Floats, wanted: Sequence[Prediction], rng: np.random.Generator, progress: Progress
    ) -> Floats:
        seed, evidence = int(rng.integers(2**31)), []
        for done, included in enumerate(folds):
            progress(done / len(folds))
            likelihood = self.likelihood(included)
            proposal = self._proposal(likelihood, seed)
            for size in (_FOLD_DRAWS, 2 * _FOLD_DRAWS, 8 * _FOLD_DRAWS):
                points, log_weights = self._weighted(likelihood, proposal, seed, size)
                if effective_size(normalized(log_weights)) > 300:
                    break
                proposal = proposal.refitted(points, log_weights)
            evidence.append(logsumexp(log_weights) - log(size))
        return np.array([evidence[each.having] - evidence[each.without] for each in wanted])

    def _curves(self, likelihood: FixedFluence, rows: Floats) -> tuple[Floats, Floats]:
        """The logarithms of the limiting cross-section and of the levels, for points on the last axis."""
        log_curve = self.priors.shape.log_curve(rows[..., 1:3], self.counts.lets)
        log_shares = np.log(np.maximum(likelihood.exposures / likelihood.exposures.sum(), 1e-300))
        log_limits = rows[..., 0] - log_sum_exp(np.moveaxis(log_curve + log_shares, -1, 0))
        return log_limits, log_limits[..., None] + log_curve

    def _log_density(self, likelihood: FixedFluence, points: Floats) -> Floats:
        rows = points.T.clip(-60, 60)
        log_limits, log_levels = self._curves(likelihood, rows)
        log_phi = rows[:, -1].clip(-MOST_LOG_PHI, MOST_LOG_PHI)
        density = likelihood.total(np.exp(log_levels.clip(-400, 60)), np.exp(log_phi))
        density += self.priors.shape.log_prior(rows[:, 1:3])
        density += log_limits - self.priors.decay * np.exp(np.minimum(log_limits, 60))
        possible = (log_limits < min(log(self.priors.most), 60)) & (rows == points.T).all(axis=1)
        if self.fluence_error:
            density += log_phi_prior(log_phi)
            possible &= log_phi == rows[:, -1]
        return np.where(possible, density, -np.inf)

    def _weighted(
        self, likelihood: FixedFluence, proposal: Proposal, seed: int, size: int
    ) -> tuple[Floats, Floats]:
        points, log_proposal = proposal.draw(seed, 0, size)
        pieces = np.array_split(points, 1 + size * len(self.counts.events) // 500_000, axis=1)
        return points, np.concatenate([self._log_density(likelihood, piece) for piece in pieces]) - log_proposal

    def _proposal(self, likelihood: FixedFluence, seed: int) -> Proposal:
        """Start from the best parts of a coarse grid over the curve's parameters."""
        events = float(likelihood.events.sum()) + 0.5
        level = min(events / float(likelihood.exposures.sum()), 0.9 * self.priors.most)
        first, second = np.log(self.priors.shape.means)
        axes = [[log(level)], first + np.linspace(-6, 2.5, 28), second + np.linspace(-3.5, 2.5, 22)]
        scale = [1 / sqrt(events), 0.3, 0.25]
        if self.fluence_error:
            axes, scale = [*axes, [3.0]], [scale[0] + 0.05, *scale[1:], 1.0]
        grid = np.array(np.meshgrid(*axes)).reshape(len(axes), -1)
        best = np.argsort(-self._log_density(likelihood, grid))[: 3 * _BUMPS : 3]
        guesses = [(grid[:, index], np.array(scale)) for index in best]
        return adapt(lambda points: self._log_density(likelihood, points), guesses, seed)


def _independence_chains(log_weights: Floats, rng: np.random.Generator) -> np.typing.NDArray[np.intp]:
    """Offer the points to the chains in random order. Gives the point that each holds, at each step."""
    offers = rng.permutation(len(log_weights)).reshape(-1, _CHAINS)
    # An offer is taken if its weight, raised by an exponential variable, beats the weight that is held.
    bids = log_weights[offers] + rng.standard_exponential(offers.shape)
    held = offers[0]
    for step in range(len(offers)):
        held = offers[step] = np.where(bids[step] > log_weights[held], offers[step], held)
    return offers[len(offers) // 20 :]
