"""Lot histories drawn from a known population. Nothing here uses the models that it is there to check."""

from dataclasses import dataclass
from math import exp, log
from typing import Literal

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from analysis.tid.evidence import DoseSummary, FailureDose, LotReport, LotSample

MEDIAN_KRAD = 100.0
STEPS_KRAD = (10.0, 20.0, 30.0, 50.0, 75.0, 100.0, 150.0, 200.0, 300.0)

Form = Literal["exact", "half_survive", "steps", "summaries"]


@dataclass(frozen=True)
class Truth:
    """μ ~ Normal(ln 100, τ), and ln σ ~ Normal(ln `sigma` + `slope` × (μ − ln 100), ω).

    A share `soft_share` of the lots is `soft_factor` times softer.
    """

    tau: float
    sigma: float
    omega: float
    slope: float = 0.0
    soft_share: float = 0.0
    soft_factor: float = 2.5

    def dose_krad(self, share_failed: float) -> float:
        """The dose by which this share of all units has failed."""
        nodes = np.linspace(-6, 6, 241)
        weights = np.exp(-(nodes**2) / 2) / np.exp(-(nodes**2) / 2).sum()
        mu = self.tau * nodes[:, None]
        sigma = self.sigma * np.exp(self.slope * mu + self.omega * nodes)

        def failed(y: float) -> float:
            main, soft = (weights @ ndtr((y + by - mu) / sigma) @ weights for by in (0, log(self.soft_factor)))
            return float((1 - self.soft_share) * main + self.soft_share * soft)

        return MEDIAN_KRAD * exp(brentq(lambda y: failed(y) - share_failed, -30, 30))

    def doses_krad(self, rng: np.random.Generator, sizes: list[int]) -> list[list[float]]:
        lots = []
        for n in sizes:
            mu = self.tau * rng.standard_normal()
            sigma = self.sigma * exp(self.slope * mu + self.omega * rng.standard_normal())
            mu -= log(self.soft_factor) * (rng.random() < self.soft_share)
            lots.append((MEDIAN_KRAD * np.exp(rng.normal(mu, sigma, n))).tolist())
        return lots


def history(truth: Truth, sizes: list[int], rng: np.random.Generator, form: Form = "exact") -> list[LotSample]:
    return [_lot(f"L{index + 1:03}", doses, form) for index, doses in enumerate(truth.doses_krad(rng, sizes))]


def as_reports(samples: list[LotSample]) -> list[LotReport]:
    return [
        LotReport(part="SIM-1", lot=s.lot, failure_doses=s.units, dose_summaries=(s.summary,) if s.summary else ())
        for s in samples
    ]


def _lot(name: str, doses: list[float], form: Form) -> LotSample:
    if form == "summaries":
        return LotSample(
            lot=name, summary=DoseSummary(float(np.mean(doses)), float(np.std(doses, ddof=1)), len(doses))
        )
    units = (FailureDose(*_ends(dose, form), serial=str(serial + 1)) for serial, dose in enumerate(doses))
    return LotSample(lot=name, units=tuple(units))


def _ends(dose: float, form: Form) -> tuple[float, float | None]:
    if form == "steps":
        return max((s for s in STEPS_KRAD if s < dose), default=0.0), min(
            (s for s in STEPS_KRAD if s >= dose), default=None
        )
    return (MEDIAN_KRAD, None) if form == "half_survive" and dose > MEDIAN_KRAD else (dose, dose)
