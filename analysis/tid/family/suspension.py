"""A family in which nothing failed: the lognormals that survival allows, and the bound that follows."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import log

from analysis.results import Notice
from analysis.stats.tolerance import ToleranceLevel
from analysis.tid.dose_rate import RateClass
from analysis.tid.evidence import LotReport
from analysis.tid.family.options import SuspensionOptions
from analysis.tid.family.pools import Criteria, left_out_of, pool_family
from analysis.tid.family.result import LeftOutOfFamily
from analysis.tid.phrases import listed, survival_claim
from analysis.tid.pooling.records import BiasGroup, ConditionKey
from analysis.tid.survivors import SurvivorPoint, survived_lots, survivor_bound, survivor_curve
from analysis.wording import figure


@dataclass(frozen=True, kw_only=True)
class Survival:
    part: str
    lot: str
    dose_rate_class: RateClass
    n: int
    survived_krad: float
    bias: str = ""


@dataclass(frozen=True, kw_only=True)
class AllowedEdge:
    """At this σ, every μ from `mu` up is allowed. μ is the logarithm of the median failure dose in krad."""

    sigma: float
    mu: float
    independent_units_mu: float


@dataclass(frozen=True, kw_only=True)
class SuspensionResult:
    """The two bounds are those at `max_sigma`. Without them, the first warning says why."""

    summary: str
    probability: float
    confidence: float
    max_sigma: float
    bound_krad: float | None = None
    independent_units_krad: float | None = None
    dose_rate_class: RateClass | None = None
    curve: tuple[SurvivorPoint, ...] = ()
    allowed: tuple[AllowedEdge, ...] = ()
    lots: tuple[Survival, ...] = ()
    left_out: tuple[LeftOutOfFamily, ...]
    warnings: tuple[Notice, ...]


def analyze_suspension(
    reports: Sequence[LotReport], options: SuspensionOptions | None = None, *, criteria: Criteria | None = None
) -> SuspensionResult:
    """What survival alone shows: exp(μ − z_P·σ), at the μ where ∏ Φ((μ − ln Dᵢ)/σ) = 1 − C over the doses survived.

    `bound_krad` counts each lot once, and the worst bias and dose-rate class governs. See docs/methods/family.md.
    """
    options = options or SuspensionOptions()
    pools = pool_family(reports, options, criteria or {})
    groups = [(pool.part, group) for pool in pools.parts for group in pool.groups]
    result = SuspensionResult(
        summary="",
        probability=options.probability,
        confidence=options.confidence,
        max_sigma=options.max_sigma,
        left_out=tuple(entry for pool in pools.parts for entry in left_out_of(pool, pool.left_out)),
        warnings=tuple(pools.warnings),
    )
    if not pools.all_survived:
        why = _no_bound([part for part, group in groups if group.has_failure])
        return replace(result, summary=f"Survival gives no bound. {why.message}", warnings=(why, *result.warnings))
    by_condition: dict[ConditionKey, list[tuple[str, BiasGroup]]] = defaultdict(list)
    for part, group in groups:
        by_condition[group.bias, group.dose_rate_class].append((part, group))
    survived = {key: survived_lots([group for _, group in own]) for key, own in by_condition.items()}
    lots = [
        Survival(
            part=part,
            lot=group.lot.name,
            bias=group.bias,
            dose_rate_class=group.dose_rate_class,
            n=sum(count for _, count in lot.units),
            survived_krad=lot.dose_krad,
        )
        for key, own in by_condition.items()
        for (part, group), lot in zip(own, survived[key], strict=True)
    ]
    curve = survivor_curve(list(survived.values()), options.max_sigma, options.level)
    once = {key: [(lot.dose_krad, 1) for lot in own] for key, own in survived.items()}
    units = [unit for own in survived.values() for lot in own for unit in lot.units]
    median = ToleranceLevel(0.5, options.confidence)
    claim = survival_claim(options.level, curve[-1].bound_krad, "parts")
    return replace(
        result,
        summary=f"No unit failed: {claim}, if the log spread is at most {figure(options.max_sigma)}.",
        bound_krad=curve[-1].bound_krad,
        independent_units_krad=curve[-1].independent_units_krad,
        dose_rate_class=min(once, key=lambda key: survivor_bound(once[key], options.max_sigma, median))[1],
        curve=tuple(curve),
        allowed=tuple(
            AllowedEdge(
                sigma=point.sigma,
                mu=log(min(survivor_bound(own, point.sigma, median) for own in once.values())),
                independent_units_mu=log(survivor_bound(units, point.sigma, median)),
            )
            for point in curve
        ),
        lots=tuple(lots),
    )


def _no_bound(failing: Sequence[str]) -> Notice:
    if failing:
        message = f"Units of {listed(failing)} failed, and the survivors alone would flatter the family."
        return Notice("has_failures", f"{message} Use the family analysis or each part's history.")
    return Notice("no_survivors", "No report gives a dose survived. Add one, or choose a failure criterion.")
