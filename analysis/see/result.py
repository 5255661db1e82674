"""What the single-event analyses give. Cross-sections are in cm² per bit, and intervals hold 95%.

On a proton curve, `let` holds the energy in MeV.
"""

from dataclasses import dataclass, fields

from analysis.results import Notice
from analysis.see.evidence import Particle
from analysis.see.spectrum import Spectrum


@dataclass(frozen=True)
class CredibleInterval:
    median: float
    low: float
    high: float


@dataclass(frozen=True)
class Density:
    """`prior` is empty where there is none to show."""

    values: tuple[float, ...]
    posterior: tuple[float, ...]
    prior: tuple[float, ...] = ()


@dataclass(frozen=True)
class CrossSection:
    """One run, or all the runs at one LET, with the exact Poisson interval. LET and fluence are effective."""

    let: float
    fluence: float
    events: int
    sigma_cm2: float
    low: float
    high: float
    label: str = ""


@dataclass(frozen=True)
class CurvePoint:
    let: float
    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class ProfileInterval:
    """An end is None where the data set no limit."""

    low: float | None
    high: float | None


@dataclass(frozen=True, kw_only=True)
class WeibullFit:
    onset: float
    width: float
    shape: float
    sigma_cm2: float
    intervals: dict[str, ProfileInterval]
    deviance: float
    creme96: str
    rate_per_day: float | None = None


@dataclass(frozen=True)
class RunFluence:
    """A run's true fluence as a multiple of the recorded one."""

    prior: CredibleInterval
    posterior: CredibleInterval


@dataclass(frozen=True, kw_only=True)
class Dosimetry:
    """`error` is the relative error of a recorded fluence, 1/√φ. `phi_90` is φ's central 90%."""

    error: CredibleInterval
    phi: CredibleInterval
    phi_90: ProfileInterval
    fluences: tuple[RunFluence, ...]


@dataclass(frozen=True, kw_only=True)
class ModelResult:
    """`rate_per_day` is per device, and `rate_density` is the density of its common logarithm."""

    name: str
    lpml: float | None
    block_lpml: float | None
    rhat: float
    ess: float
    mixed: bool
    sigma_cm2: CredibleInterval
    curve: tuple[CurvePoint, ...]
    precision: Density | None
    dosimetry: Dosimetry | None
    rate_per_day: CredibleInterval | None = None
    rate_per_bit_day: CredibleInterval | None = None
    rate_density: Density | None = None
    share_below_tested: float | None = None
    share_above_tested: float | None = None
    mission_chance: float | None = None


@dataclass(frozen=True)
class DepthRate:
    depth_um: float
    rate_per_day: float


@dataclass(frozen=True)
class RateLimit:
    """The most that the rate per device and the chance of an event can be.

    With no events, `let` is that of the runs which give the limit. With a curve, `next_test` says what it lacks.
    """

    per_day: float
    mission_chance: float | None
    let: float | None = None
    next_test: str = ""


@dataclass(frozen=True)
class SpectrumFacts:
    name: str
    particle: Particle
    source: str
    orbit: str
    shielding: str
    elements: tuple[int, int] | None
    flare: str = ""

    @classmethod
    def of(cls, whole: Spectrum) -> "SpectrumFacts":
        return cls(**{each.name: getattr(whole, each.name) for each in fields(cls)})


@dataclass(frozen=True, kw_only=True)
class CurveResult:
    """One effect of one kind of particle, at one test condition.

    `outcome` says why there is no curve. `upper_limit_cm2` is given where no run had an event.
    `rate_limit` is given where the runs support an upper limit on the rate, and no estimate of it.
    """

    summary: str
    title: str
    particle: Particle
    effect: str
    condition: str
    bits: int
    runs: tuple[CrossSection, ...]
    cross_sections: tuple[CrossSection, ...]
    outcome: Notice | None = None
    upper_limit_cm2: float | None = None
    weibull_fit: WeibullFit | None = None
    models: tuple[ModelResult, ...] = ()
    best_model: str | None = None
    by_depth: tuple[DepthRate, ...] = ()
    spectrum: SpectrumFacts | None = None
    rate_limit: RateLimit | None = None
    destructive: bool = False
    warnings: tuple[Notice, ...] = ()

    @property
    def best(self) -> ModelResult | None:
        return next((model for model in self.models if model.name == self.best_model), None)


@dataclass(frozen=True, kw_only=True)
class SeeResult(CurveResult):
    """The log's first curve, and any others."""

    other_curves: tuple[CurveResult, ...] = ()


@dataclass(frozen=True, kw_only=True)
class RateResult:
    """`rate_per_day` is per device."""

    summary: str
    rate_per_bit_s: float
    rate_per_bit_day: float
    bits: int
    rate_per_day: float
    mission_chance: float | None
    box_um: tuple[float, float, float] | None
    by_depth: tuple[DepthRate, ...]
    spectrum: SpectrumFacts
    warnings: tuple[Notice, ...]
