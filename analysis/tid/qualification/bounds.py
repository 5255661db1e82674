"""The bound of each condition, and the condition that governs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import exp, hypot, inf

from analysis.results import Notice
from analysis.stats.censored import merged
from analysis.tid.findings.records import Finding
from analysis.tid.findings.screen import model_structure, screen_lots
from analysis.tid.models import outcomes
from analysis.tid.models.fit import fit_history
from analysis.tid.models.lots import log_lots
from analysis.tid.models.records import HistoryFit
from analysis.tid.options import HistoryOptions
from analysis.tid.overtest import UnitSpread
from analysis.tid.phrases import dose, named
from analysis.tid.pooling.records import BiasGroup, ConditionLots, Pool
from analysis.tid.qualification.drift import drift_bound
from analysis.tid.qualification.result import BoundBasis, DriftBound
from analysis.tid.survivors import SurvivorPoint, survived_lots, survivor_curve
from analysis.wording import counted, figure


@dataclass(frozen=True, kw_only=True)
class ConditionAnalysis:
    """Without a bound, the first of `warnings` says why. `mode_krad` is that of most lots."""

    condition: ConditionLots
    fit: HistoryFit
    bound_krad: float | None = None
    basis: BoundBasis | None = None
    mode_krad: float | None = None
    curve: Sequence[SurvivorPoint] = ()
    findings: Sequence[Finding] = ()
    warnings: tuple[Notice, ...] = ()
    drift: DriftBound | None = None

    @property
    def groups(self) -> Sequence[BiasGroup]:
        return self.condition.groups

    @property
    def typical_failure_krad(self) -> float:
        """The mode or, with no fit, a dose by which half had failed."""
        return self.mode_krad or self.condition.half_failed_krad

    @property
    def unit_spread(self) -> UnitSpread | None:
        """None where the priors, and not the units, would set it."""
        is_seen = self.fit.posterior and outcomes.SPREAD_UNSEEN not in self.fit.warnings
        return UnitSpread.of_posterior(self.fit.posterior) if is_seen and self.fit.posterior else None

    @property
    def nominal_krad(self) -> float | None:
        """What a nominal margin is taken on. Without a fitted mode the bound stands in, on the safe side."""
        return self.fit.mode_krad if self.basis == "models" else self.bound_krad


def analyze_conditions(pool: Pool, options: HistoryOptions) -> list[ConditionAnalysis]:
    """Every condition that counts, each bounded alone."""
    is_one_lot = len({group.lot.name for group in pool.groups}) == 1
    analyses = (_analyze(one, options, is_one_lot) for one in pool.conditions if counts(one, options.min_lots))
    return [one if suits_the_models(one.condition) else _with_drift(one, pool, options) for one in analyses]


def governing_condition(analyses: Sequence[ConditionAnalysis]) -> ConditionAnalysis:
    """The one with the lowest bound. One that has none governs before all."""
    return min(analyses, key=lambda analysis: (analysis.bound_krad or 0, analysis.condition.typical_krad))


def is_softer(analysis: ConditionAnalysis, other: ConditionAnalysis) -> bool:
    """Whether its units typically fail sooner, or one may have failed under the other's bound."""
    failed_from = min((group.first_failure_krad for group in analysis.groups), default=inf)
    return analysis.condition.typical_krad < other.condition.typical_krad or failed_from < (other.bound_krad or 0)


def suits_the_models(condition: ConditionLots) -> bool:
    return condition.shows_failures and sum(group.has_failure for group in condition.groups) >= 2


def counts(condition: ConditionLots, min_lots: int) -> bool:
    """A milder condition may still have the weaker tail, so it counts where it has the failures to show that."""
    softer = condition.milder_than
    return not softer or (
        suits_the_models(condition) and len(condition.groups) >= min(min_lots, len(softer.groups))
    )


def _analyze(condition: ConditionLots, options: HistoryOptions, is_one_lot: bool) -> ConditionAnalysis:
    samples, is_fitted = [group.sample for group in condition.groups], suits_the_models(condition)
    fit = fit_history(
        samples, options.level, rdm=options.rdm, seed=options.seed, method=options.bound_method, rough=not is_fitted
    )
    findings = screen_lots(condition.groups)
    analysis = ConditionAnalysis(condition=condition, fit=fit, findings=findings)
    if is_one_lot and condition.failures:
        return replace(analysis, warnings=fit.warnings or (outcomes.ONE_LOT,))
    lots = survived_lots(condition.groups)
    curve = survivor_curve([lots], options.max_sigma, options.level) if lots else []
    if not is_fitted:
        return _from_survivors(analysis, curve, options)
    analysis = replace(
        analysis,
        bound_krad=fit.bound_krad,
        basis="models" if fit.bound_krad else None,
        mode_krad=_usual_mode(fit, condition.groups, findings),
        findings=findings + model_structure(fit, condition.groups),
        warnings=fit.warnings,
    )
    # Units that all fail alike, as in one step, show nothing of how far the next could differ.
    if not fit.bound_krad and condition.failures == condition.units:
        return analysis
    if not curve or curve[-1].bound_krad <= (fit.bound_krad or 0) or _spread(fit) > options.max_sigma:
        return analysis
    message = (
        f"The models give {'a lower bound' if fit.bound_krad else 'no bound'}, so it rests on survival to the "
        f"first failure and on a log spread of at most {figure(options.max_sigma)}."
    )
    floor_krad = curve[-1].bound_krad
    return replace(
        analysis,
        bound_krad=floor_krad,
        basis="survivors",
        mode_krad=analysis.mode_krad and max(analysis.mode_krad, floor_krad),
        curve=curve,
        warnings=(Notice("survivor_bound", message), *fit.warnings),
    )


def _from_survivors(
    analysis: ConditionAnalysis, curve: Sequence[SurvivorPoint], options: HistoryOptions
) -> ConditionAnalysis:
    condition, fit = analysis.condition, analysis.fit
    analysis = replace(
        analysis,
        # What the models make of a few failures comes from their priors, and must not pass for a bound.
        fit=HistoryFit(
            models=tuple(replace(model, bound_krad=None, alpha=None) for model in fit.models),
            best_model=fit.best_model,
        ),
        # The bound is cut at the weakest unit already. A stop that one more failure could lift would reward it.
        findings=[replace(finding, stops_waiver=False) for finding in analysis.findings],
    )
    if not curve:
        early = named("lot", [group.lot.name for group in condition.groups if not group.first_loss_krad])
        message = (
            f"A unit of {early} had failed by its first dose step, and too few lots failed for a model, so no "
            "dose is shown to be survived. Test again from a lower dose."
        )
        return replace(analysis, warnings=(Notice("one_failing_lot", message),))
    failing = sum(group.has_failure for group in condition.groups)
    seen = (
        f"Too little failed for a model ({condition.failures:,} of {condition.units:,} units, in "
        f"{counted(failing, 'lot')})"
        if failing
        else "No unit failed"
    )
    reached_krad = max(lot.dose_krad for lot in survived_lots(condition.groups))
    message = (
        f"{seen}, so the bound rests on survival to {dose(reached_krad)} and on a log spread of at most "
        f"{figure(options.max_sigma)}. Testing {'more lots ' if failing else ''}to failure would show more."
    )
    warning = Notice("survivor_bound", message)
    return replace(analysis, bound_krad=curve[-1].bound_krad, basis="survivors", curve=curve, warnings=(warning,))


def _with_drift(analysis: ConditionAnalysis, pool: Pool, options: HistoryOptions) -> ConditionAnalysis:
    """Only beside the survivor bound: the higher of two tight bounds would not keep its confidence."""
    if not (analysis.bound_krad and (drift := drift_bound(pool, analysis.condition, options))):
        return analysis
    analysis = replace(analysis, drift=replace(drift, survivor_bound_krad=analysis.bound_krad))
    if (drift.bound_krad or 0) <= (analysis.bound_krad or 0):
        return analysis
    message = f"Too little failed for a model of failure doses, so the bound is the drift bound. {drift.note}"
    return replace(analysis, bound_krad=drift.bound_krad, basis="drift", warnings=(Notice("drift_bound", message),))


def _spread(fit: HistoryFit) -> float:
    """The widest log spread of all units that a model with one group of lots finds."""
    found = (model.parameters for model in fit.models if model.name in ("pooled", "hierarchical"))
    return max((hypot(one.get("tau", 0), one.get("sigma", 0)) for one in found), default=0)


def _usual_mode(fit: HistoryFit, groups: Sequence[BiasGroup], findings: Sequence[Finding]) -> float | None:
    """A rare soft lot widens a fitted lognormal, which drags its mode to a dose at which few units fail."""
    soft = {lot for found in findings if found.code == "outlier_lot" and found.side == "soft" for lot in found.lots}
    if not soft or not fit.usual_mode_krad:
        return fit.usual_mode_krad
    rest = merged(log_lots([group.sample for group in groups if group.lot.name not in soft])).fit()
    return max(fit.usual_mode_krad, exp(min(rest.mu - rest.sigma**2, 700))) if rest else None
