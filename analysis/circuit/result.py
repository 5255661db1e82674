"""What the analysis of a circuit returns. Bounds and verdicts are at the end of the mission."""

from dataclasses import dataclass
from typing import Literal

from analysis.circuit.model import DriftCurve, Redundancy
from analysis.results import Notice

Method = Literal["eva", "refined", "monte_carlo", "reliability"]
Outcome = Literal["lifetime", "at_least", "fails_new", "no_limits"]
InfluenceKind = Literal["subcircuit", "part", "parameter", "factor"]

METHOD_TITLES: dict[Method, str] = {
    "eva": "extreme value analysis",
    "refined": "refined analysis",
    "monte_carlo": "Monte Carlo analysis",
    "reliability": "reliability quantification",
}


@dataclass(frozen=True)
class Bounds:
    low: float
    high: float


@dataclass(frozen=True)
class BoundsAt:
    years: float
    low: float
    high: float


@dataclass(frozen=True)
class ReliabilityAt:
    """The share of draws that have met the limits so far, and its lower confidence limit."""

    years: float
    reliability: float
    lower: float


@dataclass(frozen=True)
class Histogram:
    """The share of draws whose lowest, and whose highest, result falls between each two edges."""

    edges: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class MethodResult:
    """For a method that draws, `low` and `high` are the quantiles that leave the allowance outside, for one copy.

    `tail` is the share of draws that fail, with redundancy, and `tail_limit` its upper confidence limit.
    `passed` and the lifetime are the method's own. It is `overruled_by` a later one that draws from beyond its
    ranges and fails sooner.
    """

    name: Method
    skipped: str | None = None
    low: float | None = None
    high: float | None = None
    passed: bool | None = None
    lifetime_years: float | None = None
    outcome: Outcome | None = None
    tail: float | None = None
    tail_limit: float | None = None
    bounds: tuple[BoundsAt, ...] = ()
    reliability: tuple[ReliabilityAt, ...] = ()
    histogram: Histogram | None = None
    overruled_by: Method | None = None


@dataclass(frozen=True, kw_only=True)
class SubcircuitResult:
    name: str
    equation: str
    unit: str
    min: float | None
    max: float | None
    nominal: float
    eva: Bounds
    passed_by: Method | None
    eva_lifetime_years: float | None
    lifetime_years: float | None
    lifetime_by: Method | None
    outcome: Outcome
    allowance: float
    confidence: float
    redundancy: Redundancy
    methods: tuple[MethodResult, ...]


@dataclass(frozen=True, kw_only=True)
class Influence:
    """The circuit's lifetime with one thing held at nominal.

    `spread_share` is how much of the limiting subcircuit's extreme range goes with it. It breaks ties.
    """

    kind: InfluenceKind
    name: str
    lifetime_years: float
    at_least: bool
    gain_years: float
    spread_share: float


@dataclass(frozen=True, kw_only=True)
class WorstCase:
    """A parameter's extremes when new and at the end. `terms` holds each factor's own shift, in `unit`."""

    name: str
    part: str
    unit: str
    nominal: float
    new: Bounds
    low: float
    high: float
    terms: dict[str, Bounds]
    drift_source: str | None
    drift_relative: bool
    drift: tuple[DriftCurve, ...]


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The mission as it was analysed, after any what-if."""

    years: float | None
    dose_krad: float | None
    temperature_c: tuple[float, float] | None
    shielding_mm: float | None


@dataclass(frozen=True, kw_only=True)
class CircuitResult:
    name: str
    summary: str
    advice: str | None
    outcome: Outcome
    lifetime_years: float | None
    limiting_subcircuit: str | None
    passed: bool | None
    mission: Conditions
    subcircuits: tuple[SubcircuitResult, ...]
    influence: tuple[Influence, ...]
    parameters: tuple[WorstCase, ...]
    warnings: tuple[Notice, ...]
