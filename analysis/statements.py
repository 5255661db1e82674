"""Evidence that is one cited level for one effect: a line of a data sheet, a paper or an old spreadsheet."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal

from analysis.see.options import RateOptions
from analysis.tid.evidence import FailureDose

EFFECT_NAMES = {
    "TID": "Total ionizing dose (TID)",
    "TNID": "Displacement damage (TNID)",
    "SEL": "Latch-up (SEL)",
    "SEB": "Burnout (SEB)",
    "SEGR": "Gate rupture (SEGR)",
    "SEU": "Upsets (SEU)",
    "SET": "Transients (SET)",
    "SEFI": "Functional interrupts (SEFI)",
}
PARTICLES = ("gamma", "x_ray", "electron", "neutron", "proton", "ion")
WEIBULL_FIELDS = ("weibull_onset", "weibull_width", "weibull_shape", "sigma_cm2")
_LEVEL_FIELDS = {"TID": ("pass_krad", "fail_krad"), "TNID": ("pass_fluence_cm2", "fail_fluence_cm2")}
_LET_FIELDS = ("pass_let", "fail_let")
_RANGES = {
    **dict.fromkeys(_LEVEL_FIELDS["TID"], (1e-3, 1e6)),
    **dict.fromkeys((*_LEVEL_FIELDS["TNID"], "fluence_cm2"), (1, 1e20)),
    **dict.fromkeys(_LET_FIELDS, (1e-3, 500)),
    **dict.fromkeys(("drain_v", "gate_v", "supply_v"), (-1e5, 1e5)),
    "units": (1, 1e6),
    "dose_rate_rad_s": (1e-9, 1e15),
    "energy_mev": (1e-10, 1e6),
    "temperature_c": (-273.15, 1000),
    "test_year": (1950, 2100),
    "weibull_onset": (0, 1e5),
    "weibull_width": (1e-6, 1e7),
    "weibull_shape": (0.01, 1000),
    "sigma_cm2": (1e-30, 100),
    "bits": (1, 1e15),
}


def level_fields(effect: str) -> tuple[str, str]:
    """The names of the level passed and the level failed."""
    return _LEVEL_FIELDS.get(effect, _LET_FIELDS)


@dataclass(frozen=True, kw_only=True)
class CitedLevel:
    """LET is in MeV cm²/mg. Equal levels passed and failed state a threshold. None and "" are unknown.

    `fluence_cm2` is that of a single-event test. `sigma_cm2` is the limiting cross-section of one of `bits`, or of
    the device without them.
    """

    effect: str
    source: Literal["guarantee", "test"]
    citation: str
    pass_krad: float | None = None
    fail_krad: float | None = None
    pass_fluence_cm2: float | None = None
    fail_fluence_cm2: float | None = None
    pass_let: float | None = None
    fail_let: float | None = None
    units: int | None = None
    bias: str = ""
    dose_rate_rad_s: float | None = None
    particle: str = ""
    energy_mev: float | None = None
    fluence_cm2: float | None = None
    temperature_c: float | None = None
    supply_v: float | None = None
    drain_v: float | None = None
    gate_v: float | None = None
    weibull_onset: float | None = None
    weibull_width: float | None = None
    weibull_shape: float | None = None
    sigma_cm2: float | None = None
    bits: int | None = None
    estimated_from_ions: bool | None = None
    test_date: date | None = None
    test_year: int | None = None
    facility: str = ""
    note: str = ""

    @property
    def passed(self) -> float | None:
        return getattr(self, level_fields(self.effect)[0])  # type: ignore[no-any-return]

    @property
    def failed(self) -> float | None:
        return getattr(self, level_fields(self.effect)[1])  # type: ignore[no-any-return]

    @property
    def weibull(self) -> RateOptions | None:
        if self.weibull_width is None:
            return None
        curve = {"onset": self.weibull_onset, "width": self.weibull_width, "shape": self.weibull_shape}
        particle = "proton" if self.particle == "proton" else "ion"
        return RateOptions(**curve, sigma_cm2=self.sigma_cm2, bits=self.bits, particle=particle)  # type: ignore[arg-type]

    def failure_doses(self) -> tuple[FailureDose, ...]:
        """A failed level shows that one unit failed by it. Of the others it is known only what all passed."""
        failures = [FailureDose(self.passed or 0, self.failed, bias=self.bias)] if self.failed else []
        rest = (self.units or 1) - len(failures)
        survivors = [FailureDose(self.passed, None, bias=self.bias, n=rest)] if self.passed and rest else []
        return (*failures, *survivors)

    def faults(self) -> dict[str, str]:
        """What is impossible or missing, by field."""
        return dict(reversed([*self._out_of_range(), *self._level_faults(), *self._curve_faults()]))

    def _out_of_range(self) -> Iterator[tuple[str, str]]:
        for name, (low, high) in _RANGES.items():
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                yield name, f"Give a number from {low:g} to {high:g}, not {value:g}."
        if self.test_date and self.test_year not in (None, self.test_date.year):
            yield "test_year", "This is not the year of the test date."

    def _level_faults(self) -> Iterator[tuple[str, str]]:
        passed, failed = own = level_fields(self.effect)
        for name in {*_LET_FIELDS, *_LEVEL_FIELDS["TID"], *_LEVEL_FIELDS["TNID"]} - set(own):
            if getattr(self, name) is not None:
                yield name, f"This is no level of {self.effect}. Each effect has a statement of its own."
        if self.passed and self.failed and self.failed < self.passed:
            yield failed, f"It fails at {self.failed:g}, which is below the {self.passed:g} that it passed."
        if self.source == "guarantee" and not (self.passed or self.sigma_cm2):
            yield passed, "Give the level that is guaranteed."
        if not (self.passed or self.failed or self.sigma_cm2):
            yield passed, "Give the level passed, the level failed, or both."
        if own == _LET_FIELDS and self.particle not in ("", "ion") and (self.passed or self.failed):
            yield "particle", "An LET is that of a heavy ion. For other particles give a cross-section or a curve."

    def _curve_faults(self) -> Iterator[tuple[str, str]]:
        given = [name for name in WEIBULL_FIELDS if getattr(self, name) is not None]
        if given and self.effect in _LEVEL_FIELDS:
            yield given[0], "Only single events have a cross-section."
        if given and given != ["sigma_cm2"]:
            yield from ((name, "A Weibull curve needs all four.") for name in WEIBULL_FIELDS if name not in given)
            if self.effect in ("SEB", "SEGR"):
                yield given[0], "No rate method is accepted for burnout or gate rupture. Give the levels."
            if self.particle not in ("", "ion", "proton"):
                yield "particle", "A Weibull curve is of heavy ions or of protons."
        if self.estimated_from_ions and self.particle != "proton":
            yield "estimated_from_ions", "Only a curve or a cross-section for protons is estimated from ions."
        if self.bits and self.effect in ("SEL", "SEB", "SEGR", "SEFI"):
            yield "bits", f"{self.effect} is counted for the whole device, so it takes no number of bits."
