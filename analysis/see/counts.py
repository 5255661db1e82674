"""The runs of one curve as arrays, and what they show without a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, gammaincinv

from analysis.see.evidence import BeamRun
from analysis.see.result import CrossSection
from analysis.stats.arrays import Floats


@dataclass(frozen=True)
class Counts:
    """`lets` holds the distinct LETs in order, and `level_of` each run's place among them.

    Models measure cross-sections in `unit_cm2`, the largest that was seen, so that their numbers are near one.
    """

    lets: Floats
    level_of: NDArray[np.intp]
    events: Floats
    fluences: Floats
    bits: int

    @classmethod
    def of(cls, runs: Sequence[BeamRun], bits: int = 1) -> "Counts":
        lets, level_of = np.unique([run.effective_let for run in runs], return_inverse=True)
        events = np.array([run.events for run in runs], dtype=float)
        fluences = np.array([run.effective_fluence for run in runs], dtype=float)
        return cls(lets.astype(float), level_of, events, fluences, bits)

    @cached_property
    def at_level(self) -> Floats:
        """Multiplying by this matrix sums the runs of each LET."""
        return np.eye(len(self.lets))[self.level_of]

    def pooled(self, by_run: Floats) -> Floats:
        return np.asarray(np.bincount(self.level_of, by_run), dtype=float)

    @cached_property
    def unit_cm2(self) -> float:
        return float((self.pooled(self.events) / self.pooled(self.fluences)).max()) / self.bits

    @cached_property
    def exposures(self) -> Floats:
        """The events that each run would have at a cross-section of one unit."""
        return self.fluences * self.bits * self.unit_cm2

    def cross_sections(self) -> tuple[CrossSection, ...]:
        totals = zip(self.lets, self.pooled(self.fluences), self.pooled(self.events), strict=True)
        return tuple(measured(let, fluence, events, self.bits) for let, fluence, events in totals)

    def scatter(self) -> tuple[float, float] | None:
        """Pearson's χ² per degree of freedom among repeated runs, and the chance of as much from Poisson counts."""
        expected = self.fluences * (self.pooled(self.events) / self.pooled(self.fluences))[self.level_of]
        usable = expected >= 1
        freedom = int(usable.sum()) - len(set(self.level_of[usable]))
        if freedom < 1:
            return None
        chi_square = float(((self.events - expected)[usable] ** 2 / expected[usable]).sum())
        return chi_square / freedom, float(chdtrc(freedom, chi_square))


def measured(let: float, fluence: float, events: float, bits: int, label: str = "") -> CrossSection:
    """With Garwood's central 95% interval, which for no events ends at 3.69."""
    low, high = gammaincinv(events, 0.025) if events else 0.0, gammaincinv(events + 1, 0.975)
    sigma, low, high = (float(count / (fluence * bits)) for count in (events, low, high))
    return CrossSection(float(let), float(fluence), int(events), sigma, low, high, label)


def measured_run(run: BeamRun, bits: int) -> CrossSection:
    named = (run.run and f"run {run.run}", run.serial and f"unit {run.serial}", run.ion)
    label = ", ".join(filter(None, (*named, f"{run.angle_deg:g}°" if run.angle_deg else "")))
    return measured(run.effective_let, run.effective_fluence, run.events, bits, label)
