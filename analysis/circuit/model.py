"""A circuit: its mission, its parameters and how they vary, and what its subcircuits must do."""

from dataclasses import dataclass, field
from math import inf
from typing import Literal

from analysis.circuit.equations.syntax import PREFIXES
from analysis.results import option, require_between

Table = tuple[tuple[float, float], ...]
Shape = Literal["normal", "uniform", "triangular", "lognormal"]
FACTORS = ("radiation", "aging", "temperature", "tolerance", "electrical")


@dataclass(frozen=True)
class Distribution:
    """Normal: mean and deviation. Lognormal: median and deviation of the log. The others: middle and half-width.

    For a part's term the scale is its range, which runs from -1 to 1.
    """

    shape: Shape
    centre: float
    spread: float

    def stays_within(self, low: float, high: float) -> bool:
        """A normal or lognormal distribution is not cut off, so any spread takes it past a finite end."""
        reach = inf if self.spread and self.shape in ("normal", "lognormal") else self.spread
        slack = 1e-9 * (abs(self.centre) + self.spread)
        return low - slack <= self.centre - reach and self.centre + reach <= high + slack


@dataclass(frozen=True)
class Term:
    """A signed range of change: a share of the value if `relative`, and else in the parameter's unit.

    Root sum square leaves a term that `is_bias` alone.
    """

    low: float
    high: float
    relative: bool = False
    distribution: Distribution | None = None
    is_bias: bool = False


@dataclass(frozen=True)
class Arrhenius:
    """The ageing rate holds at `at_c`, and is scaled to the mission's highest temperature."""

    activation_ev: float
    at_c: float


@dataclass(frozen=True)
class DriftCurve:
    """The lowest and highest shift at each dose, under one condition. The doses rise from zero.

    The shift is linear between them, unless they are the steps of a test: see `between_steps`.
    """

    condition: str
    doses_krad: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]
    is_tested: bool = field(default=False, kw_only=True)


@dataclass(frozen=True, kw_only=True)
class Link:
    """Test data that give a drift. Whoever holds the data knows what the `targets` name."""

    source: Literal["report", "history"]
    targets: tuple[str, ...]
    parameter: str
    part: str = ""
    lot: str = ""
    bias: str = ""
    in_percent: bool = False
    probability: float = 0.99
    confidence: float = 0.90


@dataclass(frozen=True, kw_only=True)
class Radiation:
    """`annealing` is the share of the shift that recovers. With a `link`, the curves come from its data."""

    curves: tuple[DriftCurve, ...] = ()
    relative: bool = False
    eldrs_factor: float = 1.0
    annealing: float = 0.0
    distribution: Distribution | None = None
    link: Link | None = None
    source: str = ""

    @property
    def highest_krad(self) -> float:
        return min((curve.doses_krad[-1] for curve in self.curves), default=inf)


@dataclass(frozen=True, kw_only=True)
class CircuitParameter:
    """`measured` takes the place of `tolerance` after extreme value analysis. It lies inside it.

    `written_units` holds what followed its numbers and was not converted to `unit`: V for 150 uV, k for 10k.
    """

    name: str
    nominal: float
    part: str = ""
    unit: str = ""
    written_units: tuple[str, ...] = field(default=(), compare=False)
    tolerance: Term | None = None
    measured: Term | None = None
    tempco_per_c: Term | None = None
    aging_per_year: Term | None = None
    arrhenius: Arrhenius | None = None
    aging_exponent: float = 1.0
    electrical: Term | None = None
    radiation: Radiation | None = None

    @property
    def varies(self) -> bool:
        return any(self.terms().values())

    def terms(self, *, measured: bool = False) -> dict[str, Term | Radiation]:
        """By factor."""
        tolerance = (measured and self.measured) or self.tolerance
        terms = (self.radiation, self.aging_per_year, self.tempco_per_c, tolerance, self.electrical)
        return {factor: term for factor, term in zip(FACTORS, terms, strict=True) if term}


@dataclass(frozen=True, kw_only=True)
class Mission:
    """The dose is a rate, or a table of year and cumulative krad. Its distribution is of a share of that.

    `dose_depth` is a table of shielding in mm and dose, and `shielding_mm` is where the stated dose holds.
    """

    years: float | None = None
    dose_krad_per_year: float | Table | None = None
    temperature_c: tuple[float, float] | None = None
    reference_c: float = 25.0
    gradient_c: float | None = None
    dose_distribution: Distribution | None = None
    temperature_distribution: Distribution | None = None
    shielding_mm: float | None = None
    dose_depth: Table = ()


@dataclass(frozen=True)
class Redundancy:
    """`needed` of `copies` must work. Copies that share an environment see the same dose and temperature."""

    needed: int = 1
    copies: int = 1
    shared_environment: bool = True


@dataclass(frozen=True, kw_only=True)
class Subcircuit:
    name: str
    equation: str
    min: float | None = None
    max: float | None = None
    unit: str = ""
    written_units: tuple[str, ...] = field(default=(), compare=False)
    intermediates: tuple[tuple[str, str], ...] = ()
    rss: bool = False
    allowance: float = 0.005
    confidence: float = 0.95
    redundancy: Redundancy = Redundancy()

    @property
    def has_limits(self) -> bool:
        return self.min is not None or self.max is not None


def unit_of(owner: CircuitParameter | Subcircuit) -> str:
    """The unit that its numbers are in: the one it names, or else the one written after them."""
    return owner.unit or next((each for each in owner.written_units if each not in PREFIXES), "")


@dataclass(frozen=True, kw_only=True)
class Circuit:
    name: str
    mission: Mission
    parameters: tuple[CircuitParameter, ...]
    subcircuits: tuple[Subcircuit, ...]
    intermediates: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True, kw_only=True)
class CircuitOptions:
    shielding_mm: float | None = option(
        None, "Shielding, mm Al", "In place of the model's. It needs a dose-depth curve."
    )
    dose_factor: float = option(
        1.0, "Dose factor", "Multiplies the mission's dose: 2 for a margin, 0.5 for a shield."
    )
    coldest_c: float | None = option(None, "Coldest, °C", "In place of the model's.")
    hottest_c: float | None = option(None, "Hottest, °C", "In place of the model's.")
    subcircuit: str = option("", "Subcircuit", "The one whose limits change.")
    min: float | None = option(None, "Lower limit", "In place of that subcircuit's.")
    max: float | None = option(None, "Upper limit", "In place of that subcircuit's.")
    horizon_years: float = option(100.0, "Horizon, years", "The search for a lifetime ends here.")
    draws: int = option(100_000, "Draws", "For Monte Carlo and reliability quantification.")
    seed: int = option(0, "Random seed")

    def __post_init__(self) -> None:
        require_between("shielding_mm", self.shielding_mm, 1e-6, 1e4)
        require_between("dose_factor", self.dose_factor, 0, 1e6)
        require_between("coldest_c", self.coldest_c, -273, 1000)
        require_between("hottest_c", self.hottest_c, -273, 1000)
        require_between("min", self.min, -1e30, 1e30)
        require_between("max", self.max, -1e30, 1e30)
        require_between("horizon_years", self.horizon_years, 0.01, 1000)
        require_between("draws", self.draws, 100, 1_000_000)
        require_between("seed", self.seed, 0, 2**31 - 1)
