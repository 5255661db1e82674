"""What the analysis of a part's history returns."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from analysis.results import Notice
from analysis.tid.dose_rate import RateClass
from analysis.tid.eldrs import EldrsRatio
from analysis.tid.evidence import FailureDose, Technology
from analysis.tid.family.result import FamilyFlag
from analysis.tid.findings.records import Finding
from analysis.tid.models.records import ModelFit
from analysis.tid.models.views.flight import FlightSurvival
from analysis.tid.models.views.learning import LearningPoint
from analysis.tid.models.views.margins import BreakpointRisk, MarginPoint
from analysis.tid.models.views.planner import LotPlan
from analysis.tid.models.views.strategies import StrategyRates
from analysis.tid.overtest import UnitSpread
from analysis.tid.pooling.records import LeftOut
from analysis.tid.shift_ratios import MeanShift, ShiftRatio
from analysis.tid.survivors import SurvivorPoint
from analysis.tid.worst_shifts import WorstShift

Recommendation = Literal["unsuitable", "insufficient_data", "test_flight_lot", "waiver_supported"]
# Only results stored by earlier releases have "lot_capability".
BoundBasis = Literal["models", "survivors", "drift", "lot_capability"]


@dataclass(frozen=True, kw_only=True)
class LotUsed:
    """One pooled lot. `dated` orders the history; `units` is empty for a lot known only by its summary."""

    lot: str
    bias: str
    dose_rate_class: RateClass
    reports: int
    foundry: str
    process_revision: str
    date_code: str
    test_date: date | None
    dated: date | None
    n: int
    failures: int
    mean_krad: float | None
    sd_krad: float | None
    mu: float | None
    sigma: float | None
    units: tuple[FailureDose, ...]


@dataclass(frozen=True, kw_only=True)
class ClassBound:
    """What one dose-rate class shows, by its worst bias."""

    dose_rate_class: RateClass
    lots: int
    governs: bool
    bound_krad: float | None
    mode_krad: float | None


@dataclass(frozen=True, kw_only=True)
class LotDrift:
    """The share of its room that a lot's worst unit is seen to have used by each step."""

    lot: str
    doses_krad: tuple[float, ...]
    worst: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class DriftStep:
    """Room used by a new lot's units: typically, and at the stated level. It clears if `upper` is `allowed`."""

    dose_krad: float
    typical: float
    upper: float | None
    allowed: float


@dataclass(frozen=True, kw_only=True)
class DriftBound:
    """Drift does not foretell a sudden failure. That is covered only as far as `survivor_bound_krad`."""

    note: str
    lots: tuple[LotDrift, ...]
    steps: tuple[DriftStep, ...] = ()
    bound_krad: float | None = None
    survivor_bound_krad: float | None = None


@dataclass(frozen=True, kw_only=True)
class ConditionBound:
    """What one bias and dose-rate class shows on its own. One that is `set_aside` as milder has no figures."""

    bias: str
    dose_rate_class: RateClass
    lots: int
    units: int
    failures: int
    governs: bool
    set_aside: bool
    bound_krad: float | None
    bound_basis: BoundBasis | None
    mode_krad: float | None
    drift: DriftBound | None = None


@dataclass(frozen=True, kw_only=True)
class RankPoint:
    """A point on lognormal paper. `z` is the normal score of `probability`; a survivor has neither.

    A failure known only between `low_krad` and `high_krad` stands at their geometric mean, or at the high end
    if the low end is zero.
    """

    lot: str
    serial: str
    n: int
    value_krad: float
    low_krad: float
    high_krad: float | None
    probability: float | None
    z: float | None


@dataclass(frozen=True, kw_only=True)
class RankPlots:
    units: tuple[RankPoint, ...]
    lot_means: tuple[RankPoint, ...]
    lot_deviations: tuple[RankPoint, ...]


@dataclass(frozen=True, kw_only=True)
class HistoryViews:
    """A view that the data or the options do not allow is empty. The last two need the option `further_views`."""

    plan: LotPlan | None = None
    margin_curve: tuple[MarginPoint, ...] = ()
    breakpoint: BreakpointRisk | None = None
    flight: FlightSurvival | None = None
    strategies: tuple[StrategyRates, ...] = ()
    learning_curve: tuple[LearningPoint, ...] = ()
    worst_shifts: tuple[WorstShift, ...] = ()


@dataclass(frozen=True)
class Outlook:
    """What a fit keeps for the views at any mission dose: its packed posterior, or the doses survived.

    `predictive` is a posterior that the bound does not rest on. It serves only for the chance of passing a test.
    """

    posterior: str = ""
    survived_krad: tuple[float, ...] = ()
    predictive: str = ""


@dataclass(frozen=True, kw_only=True)
class PartHistory:
    """The counts, models, bounds and rank plots are those of the governing condition.

    `outcome` is `bound`, `provisional_bound`, or the code of the warning that says why there is no bound.
    `typical_failure_krad` is the lowest mode of any condition or, with no fit, the dose by which half had failed.
    `nominal_krad` is what a nominal margin is taken on: the mode of the softer lots, or else the bound.
    `odd_lots` ranks each lot among the part's others, as a family does.
    `unit_spread` is that of a new lot's failure doses, in the condition where it is widest.
    """

    part: str
    summary: str
    outcome: str
    recommendation: Recommendation | None
    reasons: tuple[str, ...]
    probability: float
    confidence: float
    criterion: str
    technology: Technology
    mission_krad: float | None
    required_krad: float | None
    max_mission_krad: float | None
    dose_rate_class: RateClass | None
    lots: int
    units: int
    bound_krad: float | None
    bound_basis: BoundBasis | None
    mode_krad: float | None
    alpha: float | None
    lot_ratio: float | None
    simple_alpha: float | None
    bad_lot_share: float | None
    models: tuple[ModelFit, ...]
    best_model: str | None
    weighted_bound_krad: float | None
    weighted_alpha: float | None
    pooled_k_bound_krad: float | None
    survivor_curve: tuple[SurvivorPoint, ...]
    findings: tuple[Finding, ...]
    classes: tuple[ClassBound, ...]
    lots_used: tuple[LotUsed, ...]
    left_out: tuple[LeftOut, ...]
    rank_plots: RankPlots
    lot_shifts: tuple[MeanShift, ...]
    shift_ratios: tuple[ShiftRatio, ...]
    eldrs_ratios: tuple[EldrsRatio, ...]
    views: HistoryViews
    warnings: tuple[Notice, ...]
    bias: str | None = None
    conditions: tuple[ConditionBound, ...] = ()
    typical_failure_krad: float | None = None
    nominal_krad: float | None = None
    odd_lots: tuple[FamilyFlag, ...] = ()
    unit_spread: UnitSpread | None = None
    failing_parameters: tuple[str, ...] = ()
    outlook: Outlook = field(default=Outlook(), repr=False, metadata={"private": True})


@dataclass(frozen=True)
class HistoryResult:
    """`warnings` gathers those of all the parts."""

    parts: tuple[PartHistory, ...]
    warnings: tuple[Notice, ...]
