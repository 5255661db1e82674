"""Lot reports whose readings drift to a limit at known failure doses. Nothing here uses the methods under test."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.stats.arrays import Floats
from analysis.tid.evidence import FailureDose, LotReport, Provenance, Reading
from benchmarks.simulated_histories import MEDIAN_KRAD, Truth

START, LIMIT = 10.0, 100.0
ORIGIN = Provenance(technology="cmos", dose_rate_rad_s=50)

# Drift against x, the dose over the unit's failure dose.
DRIFTS: dict[str, Callable[[Floats], Floats]] = {
    "x": lambda x: x,
    "√x": np.sqrt,
    "1 − exp(−1.5x)": lambda x: -np.expm1(-1.5 * x),
    "1 − exp(−2.5x)": lambda x: -np.expm1(-2.5 * x),
    "x²": np.square,
    "x³/(1 + x³)": lambda x: x**3 / (1 + x**3),
}
_SPEEDING_UP: dict[str, Callable[[Floats], Floats]] = {
    "x³": lambda x: x**3,
    "exp(3x) − 1": lambda x: np.expm1(3 * x),
}


@dataclass(frozen=True)
class BiasTest:
    """The population under one bias, and the steps at which its units are read."""

    truth: Truth
    median_krad: float
    steps_krad: tuple[float, ...]
    bias: str = "biased"

    @property
    def true_krad(self) -> float:
        """The dose that 99% of its units survive."""
        return self.truth.dose_krad(0.01) * self.median_krad / MEDIAN_KRAD

    def failure_doses(self, rng: np.random.Generator, lots: int, units: int = 5) -> Floats:
        return np.array(self.truth.doses_krad(rng, [units] * lots)) * self.median_krad / MEDIAN_KRAD


def readings(
    test: BiasTest, failures_krad: Sequence[float], drift: str, rng: np.random.Generator, noise: float = 0.002
) -> list[Reading]:
    """`noise` is the standard deviation of a reading, as a fraction of the distance from its start to the limit."""
    doses, shape, rows = np.array([0, *test.steps_krad], dtype=float), (DRIFTS | _SPEEDING_UP)[drift], []
    for serial, failure_krad in enumerate(failures_krad, 1):
        used = shape(doses / failure_krad) / shape(np.array(1.0)) + noise * rng.standard_normal(len(doses))
        rows += [
            Reading(f"{test.bias}-{serial}", test.bias, dose, "Ib", START + (LIMIT - START) * room, max=LIMIT)
            for dose, room in zip(doses.tolist(), used.tolist(), strict=True)
        ]
    return rows


def reports_of_readings(
    tests: Sequence[BiasTest], failures_krad: Sequence[Floats], drift: str, rng: np.random.Generator
) -> list[LotReport]:
    """`failures_krad` has, for each test, a row of failure doses for each lot."""
    return [
        LotReport(
            part="SIM-1",
            lot=f"L{number}",
            provenance=ORIGIN,
            readings=tuple(
                row for test, own in zip(tests, lot, strict=True) for row in readings(test, own, drift, rng)
            ),
        )
        for number, lot in enumerate(zip(*failures_krad, strict=True))
    ]


def reports_of_true_doses(tests: Sequence[BiasTest], failures_krad: Sequence[Floats]) -> list[LotReport]:
    return [
        LotReport(
            part="SIM-1",
            lot=f"L{number}",
            provenance=ORIGIN,
            failure_doses=tuple(
                FailureDose(dose, dose, f"{test.bias}-{serial}", test.bias)
                for test, own in zip(tests, lot, strict=True)
                for serial, dose in enumerate(own.tolist(), 1)
            ),
        )
        for number, lot in enumerate(zip(*failures_krad, strict=True))
    ]
