"""Fit the five models of a history, weigh them, and bound the dose that new lots survive."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import exp, isfinite, log

import numpy as np

from analysis.results import InputError, Notice
from analysis.stats.censored import NormalFit
from analysis.stats.sampling import weighted_quantile
from analysis.stats.shapes import aicc, akaike_weights
from analysis.stats.tolerance import ToleranceLevel
from analysis.tid.evidence import LotSample
from analysis.tid.models import outcomes
from analysis.tid.models.hierarchies import Bimodal, Hierarchical, Trend
from analysis.tid.models.history_data import HistoryData
from analysis.tid.models.lots import failed_unirradiated, log_jacobian, log_lots, usable
from analysis.tid.models.population import Modes, Population, Posterior
from analysis.tid.models.posterior import (
    Draws,
    averaged,
    pooled_contour_bound,
    pooled_k_factor_bound,
    pooled_posterior_bound,
)
from analysis.tid.models.records import BoundMethod, HistoryFit, ModelFit, SpreadPrior
from analysis.tid.models.search import BestFit, best_fit, contour_log_bound

_HIERARCHIES = (Hierarchical, Trend, Bimodal)
# A bound this far under the doses tested says nothing, and soon leaves the range of floating point.
_LOWEST_LOG_BOUND = log(1e-6)
_MINORITY = 0.4


def fit_history(
    samples: Sequence[LotSample],
    level: ToleranceLevel,
    *,
    rdm: float = 2.0,
    seed: int = 0,
    method: BoundMethod = "posterior",
    lot_spread_prior: SpreadPrior | None = None,
    part_spread_prior: SpreadPrior | None = None,
    rough: bool = False,
) -> HistoryFit:
    """The recommended bound averages the hierarchical models by their Akaike weights, and never rests on `pooled`.

    `lot_spread_prior` replaces the vague prior on τ in the posterior bound, and makes one lot enough for it.
    `part_spread_prior` replaces that on e^ℓ.
    `rough` saves most of the time, and leaves a few percent of sampling noise in the bounds.
    """
    if method not in ("posterior", "contour"):
        raise InputError(f"The bound method must be posterior or contour, not {method}.")
    lot_spread = _checked(lot_spread_prior)
    samples = usable(samples)
    if not samples or any(map(failed_unirradiated, samples)):
        return _unfitted(len(samples), outcomes.FAILED_UNIRRADIATED if samples else outcomes.NO_DATA)
    lots = log_lots(samples)
    reason = outcomes.degenerate(lots)
    # With a family to say how lots differ, a single mean is enough.
    if reason and not (lot_spread and reason.code == "no_spread"):
        return _unfitted(len(lots), reason)
    data = HistoryData(lots, lot_spread, _checked(part_spread_prior))
    return _Fitting(data, log_jacobian(lots), level, rdm, seed, method, rough).result()


@dataclass
class _Candidate:
    """A hierarchical model on its way to a result. It may have a bound while it has no weight."""

    model: Hierarchical
    best: BestFit
    outcome: Notice | None
    draws: Draws | None = None
    log_bound: float | None = None


@dataclass(frozen=True)
class _Fitting:
    data: HistoryData
    jacobian: float
    level: ToleranceLevel
    rdm: float
    seed: int
    method: BoundMethod
    rough: bool

    def result(self) -> HistoryFit:
        data = self.data
        pool_fit = data.pool.fit()
        candidates = self._candidates(pool_fit)
        recommended = self._recommend(candidates)
        by_name = {candidate.model.name: self._report(candidate) for candidate in candidates}
        models = [self._per_lot(), self._pooled(pool_fit)]
        models += [by_name.get(kind.name) or self._unfit(kind(data)) for kind in _HIERARCHIES]
        weights = akaike_weights([model.aicc for model in models])
        models = [replace(model, weight=weight) for model, weight in zip(models, weights, strict=True)]
        # Without a recommended bound, the average would be the pooled model's bound under another name.
        averaged_over = models if recommended.bound_krad else []
        return replace(
            recommended,
            models=tuple(models),
            best_model=max(models, key=lambda model: model.weight).name if any(weights) else None,
            weighted_bound_krad=_weighted([(model.aicc, model.bound_krad) for model in averaged_over]),
            weighted_alpha=_weighted([(model.aicc, model.alpha) for model in averaged_over]),
            pooled_k_bound_krad=self._krad(
                pooled_k_factor_bound(data.pool, pool_fit, self.level) if pool_fit else None
            ),
        )

    def _candidates(self, pool_fit: NormalFit | None) -> list[_Candidate]:
        data = self.data
        if len(data.lots) < 2 and not data.prior.lot_spread:
            return []
        mu, ell = (pool_fit.mu, log(pool_fit.sigma)) if pool_fit else (0.0, data.rough_ell)
        simpler = Population(*np.array([[mu, 0, min(max(ell, data.limits.ell_low), data.limits.ell_high), 0, 0]]).T)
        candidates: list[_Candidate] = []
        for kind in _HIERARCHIES:
            model = kind(data)
            outcome = self._unfit(model).outcome
            # The plain hierarchical posterior is proper, and gives a bound, even where AICc cannot rank the model.
            if outcome and candidates:
                continue
            best = best_fit(model, candidates[0].best.modes.soft if candidates else simpler)
            candidate = _Candidate(model, best, outcome or (None if best.converged else outcomes.NOT_CONVERGED))
            draws = Draws(model, best.modes, self.level, self.seed)
            if draws.converged:
                candidate.draws = draws
            if self.method == "contour" and not candidate.outcome:
                candidate.log_bound = contour_log_bound(model, best, self.level)
            if not candidate.draws:
                candidate.outcome = candidate.outcome or outcomes.NOT_CONVERGED
            candidates.append(candidate)
        return candidates

    def _recommend(self, candidates: list[_Candidate]) -> HistoryFit:
        if not candidates:
            return HistoryFit(models=(), warnings=(outcomes.ONE_LOT,))
        shares = akaike_weights([self._criterion(candidate) for candidate in candidates])
        # The richer models refine the plain one. Without it they would win by default, so they do not stand alone.
        if candidates[0].outcome:
            shares = [1.0] + [0.0] * (len(candidates) - 1)
        used = [(c, c.draws, share) for c, share in zip(candidates, shares, strict=True) if share > 1e-6]
        samples = [draws for _, draws, _ in used if draws]
        if len(samples) < len(used):
            return HistoryFit(models=(), warnings=(outcomes.NO_BOUND,))
        posterior = averaged(samples, [share for _, _, share in used], self.level, self.rough)
        tail = 1 - self.level.confidence
        warnings = [outcomes.left_out(c.model.name) for c in candidates if c.outcome == outcomes.NOT_CONVERGED]
        if self.method == "posterior":
            for candidate in candidates:
                if candidate.draws:
                    candidate.log_bound = weighted_quantile(
                        candidate.draws.log_doses, candidate.draws.weights, tail
                    )
            log_bound = weighted_quantile(posterior.log_doses, posterior.weights, tail)
            if self._limits_matter(posterior, log_bound):
                warnings.append(outcomes.LIMIT_SHAPES_BOUND)
        else:
            warnings += [outcomes.no_contour(c.model.name) for c in candidates if c.log_bound is None]
            own = [(self._criterion(c), exp(max(c.log_bound, -700))) for c in candidates if c.log_bound is not None]
            if candidates[0].log_bound is None or (average := _weighted(own)) is None:
                return HistoryFit(models=(), warnings=(outcomes.no_contour("hierarchical"),))
            log_bound = log(average)
        if not self.data.prior.spread_seen:
            warnings.append(outcomes.SPREAD_UNSEEN)
        log_mode = sum(share * _log_mode(candidate) for candidate, _, share in used)
        bound, mode, alpha = self._margin(log_bound, log_mode)
        if bound is None:
            return HistoryFit(models=(), warnings=(outcomes.BEYOND_LIMITS, *warnings))
        origin = self.data.origin
        in_krad = Posterior(posterior.modes.shifted(origin), posterior.weights, posterior.log_doses + origin)
        usual = self._margin(log_bound, sum(share * _usual_log_mode(candidate) for candidate, _, share in used))[1]
        return HistoryFit(
            models=(),
            bound_krad=bound,
            mode_krad=mode,
            usual_mode_krad=usual,
            alpha=alpha,
            warnings=tuple(warnings),
            posterior=in_krad,
        )

    def _limits_matter(self, posterior: Posterior, log_bound: float) -> bool:
        inside = self.data.limits.tightened().admit(posterior.modes.soft)
        if posterior.weights @ inside < 0.5:
            return True
        narrower = weighted_quantile(
            posterior.log_doses[inside], posterior.weights[inside], 1 - self.level.confidence
        )
        return abs(narrower - log_bound) > 0.1

    def _per_lot(self) -> ModelFit:
        lots, k = self.data.lots, 2 * len(self.data.lots)
        fits = [lot.fit() for lot in lots] if self.data.lots_with_spread == len(lots) else [None]
        if None in fits:
            return ModelFit(
                name="per_lot", k=k, outcome=outcomes.not_identified("every lot to show its own spread")
            )
        return self._ranked("per_lot", k, sum(fit.log_likelihood for fit in fits if fit))

    def _pooled(self, fit: NormalFit | None) -> ModelFit:
        if fit is None:
            return ModelFit(name="pooled", k=2, outcome=outcomes.not_identified("failures in more dose steps"))
        if self.method == "contour":
            log_bound = pooled_contour_bound(self.data.pool, fit, self.level)
        else:
            log_bound = pooled_posterior_bound(self.data.pool, fit, self.level, self.seed)
        bound, mode, alpha = self._margin(log_bound, fit.mu - fit.sigma**2)
        parameters = {"median_krad": exp(min(fit.mu + self.data.origin, 700)), "sigma": fit.sigma}
        ranked = self._ranked("pooled", 2, fit.log_likelihood)
        return replace(ranked, bound_krad=bound, mode_krad=mode, alpha=alpha, parameters=parameters)

    def _report(self, candidate: _Candidate) -> ModelFit:
        model = candidate.model
        if candidate.outcome == outcomes.NOT_CONVERGED:
            return ModelFit(name=model.name, k=model.k, outcome=candidate.outcome)
        bound, mode, alpha = self._margin(candidate.log_bound, _log_mode(candidate))
        if candidate.outcome:
            return replace(self._unfit(model), bound_krad=bound, mode_krad=mode, alpha=alpha)
        ranked = self._ranked(model.name, model.k, candidate.best.log_likelihood)
        parameters = model.parameters(candidate.best.modes)
        return replace(ranked, bound_krad=bound, mode_krad=mode, alpha=alpha, parameters=parameters)

    def _unfit(self, model: Hierarchical) -> ModelFit:
        """The model before any fit, with an outcome if the data cannot identify it."""
        outcome = outcomes.too_few_units(model.k) if self.data.pool.n < model.k + 2 else None
        if needs := model.lacks():
            outcome = outcomes.not_identified(needs)
        return ModelFit(name=model.name, k=model.k, outcome=outcome)

    def _ranked(self, name: str, k: int, log_likelihood: float) -> ModelFit:
        log_likelihood += self.jacobian
        criterion = aicc(log_likelihood, k, self.data.pool.n)
        outcome = outcomes.too_few_units(k) if criterion is None else None
        return ModelFit(name=name, k=k, log_likelihood=log_likelihood, aicc=criterion, outcome=outcome)

    def _criterion(self, candidate: _Candidate) -> float | None:
        criterion = aicc(candidate.best.log_likelihood, candidate.model.k, self.data.pool.n)
        return None if candidate.outcome or criterion is None else criterion + candidate.model.handicap()

    def _margin(self, log_bound: float | None, log_mode: float) -> tuple[float | None, float | None, float | None]:
        """The bound and the mode in krad, and α."""
        bound, mode = self._krad(log_bound), self._krad(log_mode)
        if bound is None or mode is None:
            return None, mode, None
        # A very wide lognormal peaks under its own bound. α never asks less of history than of a tested lot.
        mode = max(mode, bound) if self.level.probability >= 0.9 else mode
        return bound, mode, self.rdm * mode / bound

    def _krad(self, log_dose: float | None) -> float | None:
        if log_dose is None or not _LOWEST_LOG_BOUND < log_dose < -_LOWEST_LOG_BOUND:
            return None
        return exp(log_dose + self.data.origin)


def _log_mode(candidate: _Candidate) -> float:
    """At the best fit, or at the posterior's medians where that fit is loose, as one mode of two often is."""
    modes: Modes = candidate.best.modes
    data, draws = candidate.model.data, candidate.draws
    if draws and (candidate.outcome or not modes.is_single or not data.limits.tightened().admit(modes.soft)[0]):
        medians = [[weighted_quantile(column, draws.weights, 0.5)] for column in draws.modes.soft.columns]
        typical = Population(*np.array(medians))
        # From a few lots the medians of τ and σ are the prior's, and would put the mode far under every dose seen.
        seen = max(data.rough_tau, exp(data.rough_ell))
        ell = typical.ell if data.prior.spread_seen else np.minimum(typical.ell, log(seen / 2))
        return replace(typical, tau=np.minimum(typical.tau, seen), ell=ell).log_mode()
    return modes.soft.log_mode()


def _usual_log_mode(candidate: _Candidate) -> float:
    """That of the harder of two groups of lots, where it holds clearly more of them."""
    modes, soft = candidate.best.modes, _log_mode(candidate)
    return max(modes.hard.log_mode(), soft) if modes.soft_share[0] < _MINORITY else soft


def _weighted(pairs: Sequence[tuple[float | None, float | None]]) -> float | None:
    """The Akaike-weighted average over the models that have both an AICc and a value."""
    known = [(criterion, value) for criterion, value in pairs if criterion is not None and value is not None]
    weights = akaike_weights([criterion for criterion, _ in known])
    return sum(weight * value for weight, (_, value) in zip(weights, known, strict=True)) if known else None


def _unfitted(lots: int, reason: Notice) -> HistoryFit:
    sizes = [("per_lot", 2 * lots), ("pooled", 2), *((kind.name, kind.k) for kind in _HIERARCHIES)]
    return HistoryFit(
        models=tuple(ModelFit(name=name, k=k, outcome=reason) for name, k in sizes), warnings=(reason,)
    )


def _checked(prior: SpreadPrior | None) -> SpreadPrior | None:
    if prior and not (isfinite(prior.location + prior.scale + prior.degrees_of_freedom)):
        raise InputError("The prior on a spread must be finite.")
    if prior and min(prior.scale, prior.degrees_of_freedom) <= 0:
        raise InputError("The prior on a spread needs a positive scale and degrees of freedom.")
    return prior
