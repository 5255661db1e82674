"""The choices behind a cross-section curve and a rate."""

from dataclasses import dataclass
from typing import Literal

from analysis.results import InputError, option, require_between
from analysis.see.evidence import RANGES


@dataclass(frozen=True, kw_only=True)
class DeviceOptions:
    bits: int | None = option(
        None, "Bits", "For upsets, which are per bit. Empty takes the file's number, or else 1."
    )
    mission_years: float | None = option(None, "Mission length, years", "For the chance of an event.")
    depth_um: float = option(1.0, "Depth of the sensitive volume, µm")
    length_um: float | None = option(None, "Its length, µm", "Empty means the root of the limiting cross-section.")
    breadth_um: float | None = option(
        None, "Its breadth, µm", "Empty means the root of the limiting cross-section."
    )

    def __post_init__(self) -> None:
        require_between("bits", self.bits, *RANGES["bits"])
        require_between("mission_years", self.mission_years, 1e-6, 1000)
        require_between("depth_um", self.depth_um, 1e-3, 1e3)
        require_between("length_um", self.length_um, 1e-3, 1e5)
        require_between("breadth_um", self.breadth_um, 1e-3, 1e5)
        if (self.length_um is None) != (self.breadth_um is None):
            raise InputError("Give both length_um and breadth_um, or neither.")


@dataclass(frozen=True, kw_only=True)
class SeeOptions(DeviceOptions):
    sigma_max: float | None = option(
        None, "Largest limiting cross-section, cm² per bit", "Such as the sensitive area. Empty means diffuse."
    )
    precision_prior: Literal["gamma", "uniform"] = option(
        "gamma", "Prior on the precision", "How closely a Dirichlet model keeps to its centring curve."
    )
    fluence_error: bool = option(False, "Uncertain fluence", "Infer the dosimetry error from the scatter of runs.")
    effect: str = option("", "Only this effect", "Empty gives a curve for each.")
    condition: str = option("", "Only this test condition", "Empty gives a curve for each.")
    cross_validate: bool = option(True, "Compare the models", "By cross-validation, which takes most of the time.")
    seed: int = option(0, "Random seed")
    per_bit: str = option("", "Other effects that are per bit", "Their names, with semicolons between.")
    die_area_cm2: float = option(
        1.0, "Area of the die, cm²", "For the limit on the rate where there were no events."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between("sigma_max", self.sigma_max, 1e-30, 100)
        require_between("die_area_cm2", self.die_area_cm2, 1e-6, 100)
        require_between("seed", self.seed, 0, 2**31 - 1)


@dataclass(frozen=True, kw_only=True)
class RateOptions(DeviceOptions):
    onset: float | None = option(None, "Onset", "In MeV cm²/mg, or in MeV for protons.")
    width: float | None = option(None, "Width", "In the unit of the onset.")
    shape: float | None = option(None, "Shape", "The Weibull exponent.")
    sigma_cm2: float | None = option(None, "Limiting cross-section, cm² per bit")
    particle: Literal["", "ion", "proton"] = option("", "Particle", "For a file with both kinds of spectrum.")

    def __post_init__(self) -> None:
        super().__post_init__()
        ranges = {"onset": (0, 1e5), "width": (1e-6, 1e7), "shape": (0.01, 1000), "sigma_cm2": (1e-30, 100)}
        if missing := [name for name in ranges if getattr(self, name) is None]:
            raise InputError(f"The Weibull curve lacks: {', '.join(missing)}.")
        for name, (low, high) in ranges.items():
            require_between(name, getattr(self, name), low, high)
