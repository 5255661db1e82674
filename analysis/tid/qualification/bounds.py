"""The bound of each dose-rate class, and the class that governs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from math import inf

from analysis.results import Notice
from analysis.tid.acceptance.lot import analyze_lot
from analysis.tid.acceptance.recorded import summary_capability
from analysis.tid.dose_rate import RateClass
from analysis.tid.evidence import FailureDose, LotReport
from analysis.tid.models.fit import fit_history
from analysis.tid.models.lots import estimate_lot
from analysis.tid.models.records import HistoryFit, LotEstimate
from analysis.tid.options import CriterionOptions, HistoryOptions, LotOptions
from analysis.tid.phrases import safe_dose
from analysis.tid.pooling.extraction import has_parameter
from analysis.tid.pooling.records import BiasGroup, rough_dose
from analysis.tid.qualification.result import BoundBasis
from analysis.tid.survivors import SurvivedLot, SurvivorPoint, survivor_bound, survivor_curve
from analysis.wording import figure


@dataclass(frozen=True, kw_only=True)
class ClassAnalysis:
    """One dose-rate class. Without a bound, the first of `warnings` says why."""

    dose_rate_class: RateClass
    groups: Sequence[BiasGroup]
    estimates: Sequence[LotEstimate]
    fit: HistoryFit
    bound_krad: float | None
    basis: BoundBasis | None
    mode_krad: float | None = None
    curve: Sequence[SurvivorPoint] = ()
    warnings: tuple[Notice, ...] = ()

    @property
    def typical_krad(self) -> float:
        """A rough median failure dose, to compare classes by. It is infinite where most units survived."""
        return self._median(lambda unit: inf if unit.high_krad is None else rough_dose(unit))

    @property
    def half_failed_krad(self) -> float:
        """A dose by which half of the units are known to have failed."""
        return self._median(lambda unit: unit.high_krad or inf)

    def _median(self, dose_of: Callable[[FailureDose], float]) -> float:
        doses = [(dose_of(unit), unit.n) for group in self.groups for unit in group.units]
        doses += [(g.summary.mean_krad, e.n) for g, e in zip(self.groups, self.estimates, strict=True) if g.summary]
        remaining = sum(n for _, n in doses) / 2
        for dose_krad, n in sorted(doses):
            remaining -= n
            if remaining <= 0:
                return dose_krad
        return inf


def analyze_class(rate: RateClass, groups: Sequence[BiasGroup], options: HistoryOptions) -> ClassAnalysis:
    samples = [group.sample for group in groups]
    fit = fit_history(samples, options.level, rdm=options.rdm, seed=options.seed, method=options.bound_method)
    analysis = ClassAnalysis(
        dose_rate_class=rate,
        groups=groups,
        estimates=[estimate_lot(sample) for sample in samples],
        fit=fit,
        bound_krad=fit.bound_krad,
        basis=None if fit.bound_krad is None else "models",
        mode_krad=fit.mode_krad,
        warnings=fit.warnings,
    )
    failing = sum(group.has_failure for group in groups)
    return _from_survivors(analysis, options) if failing < min(2, len(groups)) else analysis


def governing_class(classes: Sequence[ClassAnalysis], options: HistoryOptions) -> ClassAnalysis:
    """The class with the lower bound. One without a bound governs if it is the softer, or else caps the other."""
    bounded = [analysis for analysis in classes if analysis.bound_krad is not None]
    if not bounded:
        return min(classes, key=lambda analysis: analysis.typical_krad)
    worst = min(bounded, key=lambda analysis: analysis.bound_krad or 0)
    for other in classes:
        if other.bound_krad is not None:
            continue
        if is_softer(other, worst):
            return other
        capabilities = [(own_capability(group, options), group.lot.name) for group in other.groups]
        dose_krad, lot = min(((dose, lot) for dose, lot in capabilities if dose), default=(inf, ""))
        message = f"The {other.dose_rate_class}-rate lots give no bound of their own, and are not the softer."
        if dose_krad < (worst.bound_krad or 0):
            worst = replace(worst, bound_krad=dose_krad, basis="lot_capability")
            message += f" The bound is held to the capability of lot {lot} at that rate, {safe_dose(dose_krad)}."
        worst = replace(worst, warnings=(*worst.warnings, Notice("other_rate_unbounded", message)))
    return worst


def is_softer(analysis: ClassAnalysis, other: ClassAnalysis) -> bool:
    """Whether its units typically fail sooner, or one may have failed under the other's bound."""
    failed_from = min((group.first_failure_krad for group in analysis.groups), default=inf)
    return analysis.typical_krad < other.typical_krad or failed_from < (other.bound_krad or 0)


def own_capability(group: BiasGroup, options: HistoryOptions) -> float | None:
    """The dose that this one lot is shown to survive, by its lot verdict or else by its weakest unit."""
    if group.summary:
        return summary_capability(group.summary, options.level).capability_krad
    lot_options = LotOptions(**{field.name: getattr(options, field.name) for field in fields(CriterionOptions)})
    reports = [report for report in group.lot.reports if report.readings and has_parameter(report, options)]
    reports = reports or [LotReport(part="", lot=group.lot.name, failure_doses=group.units)]
    verdicts = [verdict for report in reports if (verdict := analyze_lot(report, lot_options).governing)]
    failed_from = group.first_failure_krad
    if verdicts:
        return min(failed_from, *(verdict.capability_krad or 0 for verdict in verdicts)) or None
    if not failed_from:
        return None
    # Within one lot the units are independent, and all of them survived until the first failed.
    survived = [(min(unit.low_krad, failed_from), unit.n) for unit in group.units]
    return min(max(survived)[0], survivor_bound(survived, options.max_sigma, options.level))


def survived_lot(group: BiasGroup) -> SurvivedLot:
    units = tuple((unit.low_krad, unit.n) for unit in group.units)
    return SurvivedLot(min(max(units)[0], group.missing_krad), units)


def _from_survivors(analysis: ClassAnalysis, options: HistoryOptions) -> ClassAnalysis:
    """With fewer than two failing lots nothing shows how lots differ, so a spread is assumed."""
    lots = [survived_lot(group) for group in analysis.groups if not group.has_failure]
    curve = survivor_curve([lots], options.max_sigma, options.level)
    failing = next((group for group in analysis.groups if group.has_failure), None)
    message = (
        f"{'Only one lot has a failure' if failing else 'No unit failed'}, so the bound rests on survival alone "
        f"and on a log spread of at most {figure(options.max_sigma)}. Testing to failure would show more."
    )
    analysis = replace(
        analysis,
        bound_krad=curve[-1].bound_krad,
        basis="survivors",
        mode_krad=None,
        curve=curve,
        # What the models make of one failing lot comes from their priors, and must not pass for a bound.
        fit=HistoryFit(
            models=tuple(replace(model, bound_krad=None, alpha=None) for model in analysis.fit.models),
            best_model=analysis.fit.best_model,
        ),
        warnings=(Notice("survivor_bound", message),),
    )
    if failing is None:
        return analysis
    capability_krad = own_capability(failing, options)
    if capability_krad is None:
        message = (
            f"Only lot {failing.lot.name} has a failure, and its data show no dose that it survives, so there is "
            "no bound. Test it again from a lower dose."
        )
        return replace(analysis, bound_krad=None, basis=None, warnings=(Notice("one_failing_lot", message),))
    if capability_krad < curve[-1].bound_krad:
        message = (
            f"The bound is held to what lot {failing.lot.name}, the only one with a failure, shows for itself."
        )
        warnings = (*analysis.warnings, Notice("held_to_failing_lot", message))
        return replace(analysis, bound_krad=capability_krad, basis="lot_capability", warnings=warnings)
    return analysis
