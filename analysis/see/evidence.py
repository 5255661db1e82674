"""Beam runs, as a test log gives them."""

from dataclasses import dataclass, field
from math import cos, radians
from typing import Literal

from analysis.results import InputError, require_between
from analysis.see.effects import effect_of
from analysis.tid.evidence import Provenance

Particle = Literal["ion", "proton"]
PARTICLES: dict[str, str] = {"ion": "heavy ions", "proton": "protons"}

# The lowest and highest value that a run may have.
RANGES = {
    "let": (1e-4, 1e3),
    "energy_mev": (1e-2, 1e6),
    "fluence": (1.0, 1e18),
    "events": (0, 1e12),
    "angle_deg": (-89.0, 89.0),
    "bits": (1, 1e15),
    "drain_v": (-1e5, 1e5),
    "gate_v": (-1e5, 1e5),
}


@dataclass(frozen=True, kw_only=True)
class BeamRun:
    """LET is in MeV cm²/mg and fluence per cm². A proton run has `energy_mev` in place of `let`.

    A value that is marked effective already allows for the tilt.
    """

    let: float | None = None
    energy_mev: float | None = None
    fluence: float
    events: int
    angle_deg: float = 0.0
    let_is_effective: bool = False
    fluence_is_effective: bool = False
    effect: str = ""
    condition: str = ""
    bits: int | None = None
    ion: str = ""
    serial: str = ""
    run: str = ""
    exclusion_reason: str = ""
    drain_v: float | None = None
    gate_v: float | None = None

    def __post_init__(self) -> None:
        if (self.let is None) == (self.energy_mev is None):
            raise InputError("A beam run needs either an LET or a proton energy.")
        for name, (low, high) in RANGES.items():
            require_between(name, getattr(self, name), low, high)
        if self.events != int(self.events):
            raise InputError(f"events must be a whole number, not {self.events:g}.")

    @property
    def particle(self) -> Particle:
        return "proton" if self.let is None else "ion"

    @property
    def full_condition(self) -> str:
        """With the drain and gate voltages."""
        voltages = (("VDS", self.drain_v), ("VGS", self.gate_v))
        named = (f"{name} {volts + 0.0:g} V" for name, volts in voltages if volts is not None)
        return ", ".join(filter(None, (self.condition, *named)))

    @property
    def curve_title(self) -> str:
        return ", ".join(filter(None, (self.effect, PARTICLES[self.particle], self.full_condition)))

    @property
    def is_per_bit(self) -> bool:
        """Events of no named effect are taken as upsets."""
        return not self.effect or bool(effect_of(self.effect).per_bit)

    @property
    def bits_at_risk(self) -> int:
        return self.bits or 1 if self.is_per_bit else 1

    @property
    def is_void_for_tilt(self) -> bool:
        """Burnout and rupture are worst at normal incidence, so a tilted run is the milder test."""
        return bool(self.angle_deg) and not effect_of(self.effect).has_rate

    @property
    def effective_let(self) -> float:
        """For protons, the energy. For burnout and rupture, the ion's own LET."""
        if self.let is None:
            return self.energy_mev or 0.0
        if self.is_void_for_tilt:
            return self.let * self._cosine if self.let_is_effective else self.let
        # Rounded, so that 10 at 60° and 20 at 0° are one LET.
        return self.let if self.let_is_effective or not self.angle_deg else float(f"{self.let / self._cosine:.9g}")

    @property
    def effective_fluence(self) -> float:
        """Protons upset by nuclear reactions in a volume, which a tilt does not make smaller."""
        return self.fluence if self.fluence_is_effective or self.let is None else self.fluence * self._cosine

    @property
    def _cosine(self) -> float:
        return cos(radians(self.angle_deg))


@dataclass(frozen=True, kw_only=True)
class BeamReport:
    """The beam runs on one lot."""

    part: str
    lot: str
    runs: tuple[BeamRun, ...]
    provenance: Provenance = field(default_factory=Provenance)
    exclusion_reason: str = ""
