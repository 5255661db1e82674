"""What the analysis of one lot report returns."""

from dataclasses import dataclass, field
from typing import Literal

from analysis.results import Notice
from analysis.stats.shapes import ShapeName
from analysis.tid.dose_rate import RateClass
from analysis.tid.eldrs import EldrsRatio

Scale = Literal["value", "shift", "percent_shift"]
Outcome = Literal[
    "capability",
    "at_least",
    "below_first_step",
    "no_limits",
    "pass_fail_only",
    "too_few_units",
    "no_spread",
    "censored",
    "summary_only",
    "no_units",
]
Cause = Literal["tolerance_limit", "anneal", "unit_failure", "unit_missing", "end_of_test", "pass_count"]
Ending = Literal["crossed", "functional", "anneal", "recorded", "survived", "withdrawn", "missing", "unjudged"]


@dataclass(frozen=True, kw_only=True, slots=True)
class Group:
    """One parameter, bias and step. All figures, `min` and `max` included, are on `scale` and in `unit`.

    `passed` is None where there is no limit to meet, or where a lone unit met it. Only a report of statistics
    gives `lowest` and `highest`, and may lack `n` or `mean`.
    """

    parameter: str
    bias: str
    dose_rate_rad_s: float | None
    dose_krad: float
    anneal: str | None
    n: int | None
    mean: float | None
    sd: float | None
    k: float | None
    lower: float | None
    upper: float | None
    passed: bool | None
    min: float | None
    max: float | None
    unit: str
    scale: Scale
    distribution: Literal["normal", "lognormal"]
    lowest: float | None = None
    highest: float | None = None

    @property
    def has_limits(self) -> bool:
        return self.min is not None or self.max is not None


@dataclass(frozen=True, kw_only=True)
class Sample:
    """One bias group known by its statistics: all `n` units passed `passed_krad`, and one had `failed_by_krad`."""

    bias: str
    dose_rate_rad_s: float | None
    n: int | None
    passed_krad: float | None
    failed_by_krad: float | None


@dataclass(frozen=True, kw_only=True, slots=True)
class UnitResult:
    """Where `n` units failed. The ends are equal when known; high is None for a survivor, and both if unjudged."""

    serial: str
    bias: str
    dose_rate_rad_s: float | None
    failure_low_krad: float | None
    failure_high_krad: float | None
    ending: Ending
    parameter: str | None = None
    n: int = 1


@dataclass(frozen=True, kw_only=True)
class Capability:
    """The capability of one parameter in one bias group, and what sets it. `serial` is the unit that does."""

    parameter: str | None
    bias: str
    dose_rate_rad_s: float | None
    outcome: Outcome
    capability_krad: float | None = None
    cause: Cause | None = None
    serial: str | None = None
    first_step_krad: float | None = None


@dataclass(frozen=True, kw_only=True)
class PassCount:
    """The distribution-free statement: `n` of `n` units passed, which shows the share `probability`."""

    bias: str
    dose_rate_rad_s: float | None
    dose_krad: float
    n: int
    probability: float
    message: str


@dataclass(frozen=True, kw_only=True)
class OtherShape:
    """The verdict if the units follow `distribution`, and not the one `assumed`.

    `aicc_excess` is its AICc less the assumed one's, where it governs. It is None where nothing compares them.
    """

    distribution: ShapeName
    assumed: ShapeName
    outcome: Outcome
    capability_krad: float | None
    aicc_excess: float | None
    is_allowed: bool
    message: str


@dataclass(frozen=True)
class LeftOutUnit:
    serial: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class LotResult:
    """`capability_krad` is a number only for the outcomes `capability` and `at_least`."""

    part: str
    lot: str
    summary: str
    outcome: Outcome
    capability_krad: float | None
    governing: Capability | None
    probability: float
    confidence: float
    criterion: str
    dose_rate_classes: tuple[RateClass, ...]
    capabilities: tuple[Capability, ...]
    bias_capabilities: tuple[Capability, ...]
    groups: tuple[Group, ...]
    units: tuple[UnitResult, ...]
    distribution_free: tuple[PassCount, ...]
    left_out: tuple[LeftOutUnit, ...]
    eldrs_ratios: tuple[EldrsRatio, ...]
    warnings: tuple[Notice, ...]
    other_shape: OtherShape | None = None
    samples: tuple[Sample, ...] = ()


@dataclass
class Judged:
    """What a report showed. With `no_verdict` the capabilities do not make one, and `why` may say so."""

    capabilities: list[Capability] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)
    units: list[UnitResult] = field(default_factory=list)
    counts: list[PassCount] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    no_verdict: Outcome | None = None
    other_shape: OtherShape | None = None
    samples: list[Sample] = field(default_factory=list)
    why: str = ""
