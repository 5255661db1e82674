"""What the analysis of a family returns."""

from dataclasses import dataclass, field
from datetime import date
from typing import Literal, get_args

from analysis.results import Notice
from analysis.tid.dose_rate import RateClass

Quantity = Literal["mean", "part_to_part", "lot_to_lot", "spread_variation"]
Standing = Literal["in_family", "suspect", "out_of_family", "unknown"]
Basis = Literal["similarity", "history", "combined"]
Side = Literal["soft", "hard"]
Stops = Literal["nothing", "part", "family"]

QUANTITIES: tuple[Quantity, ...] = get_args(Quantity)


@dataclass(frozen=True, kw_only=True)
class Metric:
    """What the parts are compared by. `worse` is the way in which a worse part's mean lies.

    `is_log` is false for shifts of which some are zero or negative: those are taken as normal, not lognormal.
    """

    name: Literal["failure_dose", "shift"]
    label: str
    unit: str
    worse: Literal["low", "high"]
    is_log: bool = True
    parameter: str | None = None
    dose_krad: float | None = None


@dataclass(frozen=True, kw_only=True)
class LotStanding:
    """A lot among the others of its part. `percentile` counts both sides, and `side` says which it lies on.

    `offset` is its distance from its part's average: in the logarithm, or in percent where the metric has none.
    """

    lot: str
    dated: date | None
    n: int
    mean: float
    sd: float | None
    offset: float
    percentile: float | None
    side: Side | None
    standing: Standing


@dataclass(frozen=True, kw_only=True)
class PartStanding:
    """A part against the family without it. `unranked` says why a quantity has no percentile."""

    part: str
    standing: Standing
    reason: str
    percentiles: dict[Quantity, float | None]
    values: dict[Quantity, float | None]
    unranked: dict[Quantity, str]
    dose_rate_class: RateClass | None
    lots: tuple[LotStanding, ...]


@dataclass(frozen=True, kw_only=True)
class FamilyCurve:
    """One quantity of an untested part type: (x − location) / scale is Student's t, with x its log if `is_log`.

    `worst_case` is the value that it is no worse than, at the stated confidence.
    """

    quantity: Quantity
    part_types: int
    is_log: bool
    location: float
    scale: float
    degrees_of_freedom: int
    median: float
    worst_case: float


@dataclass(frozen=True, kw_only=True)
class FamilyBound:
    """For an untested part type: a dose, or the size of a shift. A provisional one supports no waiver.

    `reason` says why there is none, or why it is provisional.
    """

    krad: float | None = None
    shift_percent: float | None = None
    is_provisional: bool = False
    reason: str = ""


@dataclass(frozen=True, kw_only=True)
class VarianceShare:
    """Where no part has two lots, `part_type_and_lot` stands for the two that cannot be told apart."""

    source: Literal["part_type", "lot", "part_type_and_lot", "unit"]
    variance: float
    share: float


@dataclass(frozen=True, kw_only=True)
class DistributionFit:
    name: Literal["weibull", "lognormal", "normal"]
    parameters: dict[str, float]
    log_likelihood: float
    aicc: float | None
    weight: float


@dataclass(frozen=True)
class RankedValue:
    part: str
    lot: str | None
    value: float
    probability: float


@dataclass(frozen=True, kw_only=True)
class RankPlot:
    """`fits` has the best first. By it, nine in ten are no worse than `worst_tenth`.

    `worst_tenth_bound` is that figure's one-sided bound by profile likelihood, at the stated confidence.
    """

    name: Literal["part_means", "lot_means", "lot_deviations"]
    points: tuple[RankedValue, ...]
    fits: tuple[DistributionFit, ...]
    worst_tenth: float | None
    worst_tenth_bound: float | None


@dataclass(frozen=True, kw_only=True)
class ProcessChange:
    """A step that the lots from `since` on share. `step` is in the terms of a lot's `offset`."""

    since: date
    step: float
    side: Side
    part_types: int
    chance: float
    message: str


@dataclass(frozen=True, kw_only=True)
class FamilyFlag:
    """Something that does not belong. Each of `sizes` grows as it gets worse.

    `stops` says whose similarity waivers it stops while it is open: nobody's, its own part's, or the family's.
    """

    code: Literal["odd_part", "odd_lot", "process_change"]
    standing: Literal["suspect", "out_of_family"]
    message: str
    part: str | None = None
    lot: str | None = None
    percentile: float | None = None
    sizes: dict[str, float] = field(default_factory=dict)
    stops: Stops = "family"


@dataclass(frozen=True, kw_only=True)
class FalseAlarms:
    """How many of those ranked would reach each standing by chance alone. `suspect` includes `out_of_family`."""

    ranked: int
    suspect: float
    out_of_family: float


@dataclass(frozen=True, kw_only=True)
class LeftOutOfFamily:
    part: str
    lot: str
    code: str
    reason: str
    serial: str | None = None


@dataclass(frozen=True, kw_only=True)
class FamilyResult:
    """`metric` is None where the parts share none. With `all_survived`, a suspension analysis applies."""

    summary: str
    metric: Metric | None
    probability: float
    confidence: float
    suspect_percentile: float
    out_of_family_percentile: float
    all_survived: bool
    bound: FamilyBound
    parts: tuple[PartStanding, ...]
    flags: tuple[FamilyFlag, ...]
    false_alarms: dict[Literal["parts", "lots"], FalseAlarms]
    process_changes: tuple[ProcessChange, ...]
    curves: tuple[FamilyCurve, ...]
    variance: tuple[VarianceShare, ...]
    rank_plots: tuple[RankPlot, ...]
    left_out: tuple[LeftOutOfFamily, ...]
    warnings: tuple[Notice, ...]


@dataclass(frozen=True)
class SourceBound:
    """`note` says what the bound rests on, or why there is none."""

    basis: Basis
    bound_krad: float | None
    note: str


@dataclass(frozen=True)
class Relative:
    part: str
    lots: int
    values: dict[Quantity, float | None]


@dataclass(frozen=True, kw_only=True)
class Grounds:
    """What a recommendation at any dose is made from. `note` explains the bound, or why there is none.

    It `is_contradicted` where the data speak against a waiver, and do not merely fall short.
    """

    claim: str | None = None
    note: str = ""
    is_contradicted: bool = False
    stops: tuple[str, ...] = ()
    stopped_by: Literal["", "flag", "finding"] = ""
    own_typical_failure_krad: float | None = None


@dataclass(frozen=True, kw_only=True)
class SimilarityResult:
    """`bound_krad` is the dose that a waiver may rest on, and `bound_basis` names it among the three `bounds`.

    In a family that is compared by shift it is the dose of that shift, once the bound on it meets the limit.
    `family` and `curves` leave the part itself out.
    """

    part: str
    summary: str
    recommendation: str | None
    reasons: tuple[str, ...]
    probability: float
    confidence: float
    mission_krad: float | None
    required_krad: float | None
    metric: Metric | None
    bound_krad: float | None
    bound_basis: Basis | None
    bound_shift_percent: float | None
    shift_limit_percent: float | None
    bounds: tuple[SourceBound, ...]
    standing: PartStanding | None
    flags: tuple[FamilyFlag, ...]
    family: tuple[Relative, ...]
    curves: tuple[FamilyCurve, ...]
    left_out: tuple[LeftOutOfFamily, ...]
    warnings: tuple[Notice, ...]
    grounds: Grounds = Grounds()
