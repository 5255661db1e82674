"""The distribution of lots, and of the units in them, on the log scale. An array holds many candidates."""

from base64 import b64decode, b64encode
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from analysis.stats.arrays import Floats

Selection = slice | NDArray[np.intp] | NDArray[np.bool_]

# Spacing of the trapezoid rule over a lot's ln σ, in standard deviations: for many draws, and for a single fit.
COARSE, FINE = 0.7, 0.05


@dataclass(frozen=True)
class Population:
    """A lot's (μ, ln σ) is normal, with means `m` and `ell`, deviations `tau` and `omega`, correlation `rho`."""

    m: Floats
    tau: Floats
    ell: Floats
    omega: Floats
    rho: Floats

    @property
    def columns(self) -> list[Floats]:
        return [getattr(self, field.name) for field in fields(self)]

    def __getitem__(self, selection: Selection) -> "Population":
        return Population(*(column[selection] for column in self.columns))

    def quantile(self, share: float, spacing: float = COARSE) -> Floats:
        """The log dose by which `share` of all units from new lots have failed."""
        z = float(ndtri(share))
        weights, means, deviations = self._normals(abs(z) + 2.3, spacing)
        each = means + z * deviations
        low, high = each.min(axis=0), each.max(axis=0)
        guess: Floats = np.clip(self.m + z * np.hypot(self.tau, np.exp(self.ell + self.omega**2)), low, high)
        active: Selection = slice(None)
        # Newton's method on the probit of the share, which is nearly straight, inside a closing bracket.
        for _ in range(40):
            at, spread = guess[active], deviations[:, active]
            scores = (at - means[:, active]) / spread
            probit = ndtri(np.clip(weights @ ndtr(scores), 1e-100, 1 - 1e-15))
            slope = weights @ (np.exp(-scores * scores / 2) / spread) * np.exp(probit * probit / 2)
            low[active] = np.where(probit < z, at, low[active])
            high[active] = np.where(probit < z, high[active], at)
            step = at - (probit - z) / np.maximum(slope, 1e-100)
            inside = (step >= low[active] - 1e-9) & (step <= high[active] + 1e-9)
            moving = (np.abs(probit - z) > spacing**2 / 20) | ~inside
            guess[active] = np.where(inside, step, (low[active] + high[active]) / 2)
            active = np.arange(len(guess))[active][moving]
            if not len(active):
                break
        return guess

    def share_failed(self, log_dose: float) -> Floats:
        weights, means, deviations = self._normals(6.0, COARSE)
        return np.asarray(weights @ ndtr((log_dose - means) / deviations))

    def share_of_lots_failing(self, log_dose: Floats | float, z: float) -> Floats:
        """The share of lots whose own limit, μ − zσ, is under the dose."""
        weights, means, variances, sigmas = self.lots_by_spread(spacing=COARSE / 2)
        return np.asarray(weights @ ndtr((log_dose - means + z * sigmas) / np.sqrt(variances + 1e-18)))

    def log_mode(self) -> float:
        """The logarithm of the likeliest failure dose of the first candidate, by its density on the dose scale."""
        weights, means, deviations = self[:1]._normals(3.5, FINE)
        peaks = means - deviations**2
        # Rare, very wide lots put a spike of density near zero dose. The mode that matters is among typical lots.
        typical = peaks[np.abs(np.cumsum(weights) - 0.5) < 0.49]
        low, high = max(typical.min(), np.median(peaks) - 3 * np.median(deviations)), typical.max()
        for _ in range(4):
            grid = np.linspace(low, high, 41)
            density = weights @ (np.exp(-(((grid - means) / deviations) ** 2) / 2 - (grid - high)) / deviations)
            best = int(density.argmax())
            low, high = grid[max(best - 1, 0)], grid[min(best + 1, 40)]
        return float(low + high) / 2

    def draw_lots(self, rng: np.random.Generator, lots: int) -> tuple[Floats, Floats]:
        """μ and σ of new lots: a row for each lot, a column for each candidate."""
        spread, level = rng.standard_normal((2, lots, len(self.m)))
        mu = self.m + self.tau * (self.rho * spread + np.sqrt(1 - self.rho**2) * level)
        return mu, np.exp(self.ell + self.omega * spread)

    def lots_by_spread(self, reach: float = 5.0, spacing: float = COARSE) -> tuple[Floats, Floats, Floats, Floats]:
        """A quadrature rule over lots: weights, and for each a row of the mean and variance of μ, and of σ."""
        steps = np.ceil(reach / spacing - 0.5)
        x = spacing * np.arange(-steps, steps + 1)[:, None]
        weights = np.exp(-(x[:, 0] ** 2) / 2)
        means = self.m + self.rho * self.tau * x
        variances = np.broadcast_to(self.tau**2 * (1 - self.rho**2), means.shape)
        return weights / weights.sum(), means, variances, np.exp(self.ell + self.omega * x)

    def _normals(self, reach: float, spacing: float) -> tuple[Floats, Floats, Floats]:
        """The units' distribution as a mixture of normals: weights, and a row of means and deviations for each."""
        weights, means, variances, sigmas = self.lots_by_spread(reach, spacing)
        return weights, means, np.sqrt(variances + sigmas**2)


@dataclass(frozen=True)
class Modes:
    """Lots come from `soft` with chance `soft_share`, or else from `hard`. A flight lot is taken to be soft."""

    soft: Population
    hard: Population
    soft_share: Floats

    @classmethod
    def one(cls, population: Population) -> "Modes":
        return cls(population, population, np.ones_like(population.m))

    @classmethod
    def joined(cls, parts: Sequence["Modes"]) -> "Modes":
        return cls(
            Population(*map(np.concatenate, zip(*(part.soft.columns for part in parts), strict=True))),
            Population(*map(np.concatenate, zip(*(part.hard.columns for part in parts), strict=True))),
            np.concatenate([part.soft_share for part in parts]),
        )

    @property
    def is_single(self) -> bool:
        return bool((self.soft_share == 1).all())

    def __getitem__(self, selection: Selection) -> "Modes":
        return Modes(self.soft[selection], self.hard[selection], self.soft_share[selection])

    def shifted(self, by: float) -> "Modes":
        return Modes(
            replace(self.soft, m=self.soft.m + by), replace(self.hard, m=self.hard.m + by), self.soft_share
        )

    def draw_lots(self, rng: np.random.Generator, lots: int) -> tuple[Floats, Floats]:
        soft, hard = self.soft.draw_lots(rng, lots), self.hard.draw_lots(rng, lots)
        is_soft = rng.random(soft[0].shape) < self.soft_share
        return np.where(is_soft, soft[0], hard[0]), np.where(is_soft, soft[1], hard[1])


@dataclass(frozen=True)
class Posterior:
    """Weighted draws of the population, in ln(krad). `log_doses` is what the stated share survive in each."""

    modes: Modes
    weights: Floats
    log_doses: Floats

    def chance_below(self, dose_krad: float) -> float:
        """The chance that fewer than the stated share survive this dose."""
        return min(float(self.weights @ (self.log_doses < np.log(dose_krad))), 1.0)

    def packed(self, count: int = 1000) -> str:
        """Thinned, as text that is small enough to store with every fit."""
        few = self.thinned(count)
        rows = [*few.modes.soft.columns, *few.modes.hard.columns, few.modes.soft_share, few.log_doses]
        return b64encode(np.array(rows, dtype="<f4").tobytes()).decode()

    @classmethod
    def unpacked(cls, text: str) -> "Posterior":
        rows = np.frombuffer(b64decode(text), dtype="<f4").astype(float).reshape(12, -1)
        modes = Modes(Population(*rows[:5]), Population(*rows[5:10]), rows[10])
        return cls(modes, np.diff(np.linspace(0, 1, rows.shape[1] + 1) ** 2), rows[11])

    def thinned(self, count: int) -> "Posterior":
        """One draw from each of `count` slices of the dose's distribution, the slices finest among low doses."""
        order = np.argsort(self.log_doses)
        edges = np.linspace(0, 1, count + 1) ** 2
        chosen = order[np.searchsorted(np.cumsum(self.weights[order]), (edges[:-1] + edges[1:]) / 2)]
        return Posterior(self.modes[chosen], np.diff(edges), self.log_doses[chosen])
