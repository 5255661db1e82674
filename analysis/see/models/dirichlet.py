"""The Dirichlet-process models: any rising curve, drawn toward a Weibull or a lognormal one."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from analysis.see.models.model import CurveDraws, Model, Prediction, Progress, has_mixed, thinned, unwatched
from analysis.see.models.sweeps import Chains, log_gamma_draws, precision_of
from analysis.stats.arrays import Floats
from analysis.stats.chains import mixing

_CHAINS = 16
_WARM_UP = (30, 40, 80)
# Sweeps to add, until the chains have mixed.
_ROUNDS = (600, 700, 900, 1300, 2000, 3000, 4000)
_OFFERS_WHEN_SLOW = 40
_FOLD_SWEEPS = 400
_FOLD_ROWS = 160
_FOLDS_AT_ONCE = 80


class DirichletModel(Model):
    def fit(self, rng: np.random.Generator, progress: Progress = unwatched) -> CurveDraws:
        chains = self._warmed_up(np.ones((1, len(self.counts.events))), _CHAINS, 12, rng)
        states = np.empty((0, _CHAINS, len(self.counts.lets) + 5))
        for done, sweeps in enumerate(_ROUNDS):
            more = _run(chains, sweeps, lambda share, done=done: progress(1 - 0.4 ** (done + share)))  # type: ignore[misc]
            states = np.concatenate([states, more])
            steps, centres, phi = np.split(states, [-4, -1], axis=-1)
            watched = [steps.cumsum(axis=-1), centres, *([phi] if self.fluence_error else [])]
            found = mixing(np.dstack(watched))
            if has_mixed(found):
                break
            # A sharp onset makes a funnel of G₀'s parameters, whose neck few offers hit.
            chains.offers = _OFFERS_WHEN_SLOW
        steps, centres, phi = np.split(thinned(states), [-4, -1], axis=-1)
        precision = precision_of(np.column_stack([phi, centres]))
        return CurveDraws(steps, centres[:, 1:], phi[:, 0], precision, found)

    def steps_at(self, posterior: CurveDraws, lets: Floats, rng: np.random.Generator) -> Floats:
        """Each step between tested LETs is split by a Dirichlet draw, so the bands widen away from the data."""
        assert posterior.precision is not None
        shapes = posterior.precision[:, None] * self.priors.shape.shares(posterior.parameters, lets)
        steps = log_gamma_draws(np.maximum(shapes, 1e-200), rng)
        ends = [0, *(np.searchsorted(lets, self.counts.lets) + 1), len(lets) + 1]
        for index, (start, stop) in enumerate(pairwise(ends)):
            pieces = np.exp(steps[:, start:stop] - steps[:, start:stop].max(axis=1, keepdims=True))
            steps[:, start:stop] = pieces * (posterior.steps[:, index] / pieces.sum(axis=1))[:, None]
        return steps

    def log_predictions(
        self, folds: Floats, wanted: Sequence[Prediction], rng: np.random.Generator, progress: Progress
    ) -> Floats:
        chances: dict[tuple[int, int], Floats] = {}
        batches = np.array_split(np.arange(len(folds)), -(-len(folds) // _FOLDS_AT_ONCE))
        for done, batch in enumerate(batches):
            per_fold = min(_FOLD_ROWS // len(batch), _CHAINS)
            chains = self._warmed_up(folds[batch], per_fold, 3, rng)
            states = _run(chains, _FOLD_SWEEPS, lambda share, done=done: progress((done + share) / len(batches)))  # type: ignore[misc]
            by_fold = dict(zip(batch.tolist(), np.split(states, len(batch), axis=1), strict=True))
            for run, *pair in wanted:
                for fold in by_fold.keys() & pair:
                    level = by_fold[fold][..., : self.counts.level_of[run] + 1].sum(axis=-1)
                    chances[run, fold] = chains.likelihood.of_run(run, level, by_fold[fold][..., -1]).ravel()
        return np.array([_bridge(chances[run, without], chances[run, having]) for run, without, having in wanted])

    def _warmed_up(self, folds: Floats, per_fold: int, offers: int, rng: np.random.Generator) -> Chains:
        chains = Chains(self.likelihood(folds.repeat(per_fold, axis=0)), self.priors, per_fold, offers, rng)
        for sweeps in _WARM_UP:
            centres = np.empty((sweeps, *chains.centres.shape))
            for sweep in range(sweeps):
                chains.sweep()
                centres[sweep] = chains.centres
            chains.tune(centres[sweeps // 4 :])
        return chains


def _run(chains: Chains, sweeps: int, progress: Progress) -> Floats:
    """As (sweeps, rows, values): the steps, α and G₀'s parameters as the chains hold them, and φ."""
    states = np.empty((sweeps, len(chains.steps), chains.steps.shape[1] + 4))
    for sweep in range(sweeps):
        if sweep % 100 == 0:
            progress(sweep / sweeps)
        chains.sweep()
        states[sweep, :, :-4], states[sweep, :, -4:-1] = chains.steps, chains.centres[:, 1:]
        states[sweep, :, -1] = chains.phi
    return states


def _bridge(without: Floats, having: Floats) -> float:
    """The log chance of a count, from its log-likelihood at draws that lack it and at draws that have it.

    A mean over the first alone misses the far tail that predicts an outlying run, and the harmonic mean over the
    second is unstable. Bennett's acceptance ratio uses both.
    """

    def imbalance(guess: float) -> float:
        return float(expit(without - guess).mean() - expit(guess - having).mean())

    low, high = min(without.min(), having.min()) - 1, max(without.max(), having.max()) + 1
    return float(brentq(imbalance, low, high, xtol=1e-6, maxiter=500))
