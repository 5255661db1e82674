"""A normal sample in which some values are known only to lie in an interval."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf, isfinite, log, sqrt

import numpy as np
from scipy.special import log_ndtr

from analysis.stats.arrays import LOG_ROOT_TWO_PI, Floats
from analysis.stats.maximize import SearchRegion, maximize


@dataclass(frozen=True)
class Measured:
    """`n` known values. `degrees` is n − 1, or 0 where only their mean is known."""

    n: int
    mean: float
    squares: float = 0.0
    degrees: int = 0

    @property
    def log_constant(self) -> float:
        return -(self.degrees + 1) * LOG_ROOT_TWO_PI - (log(self.n) / 2 if self.degrees else 0.0)


@dataclass(frozen=True, order=True)
class Interval:
    """`n` values between two ends, of which one may be infinite."""

    low: float
    high: float
    n: int


@dataclass(frozen=True)
class NormalFit:
    mu: float
    sigma: float
    log_likelihood: float


@dataclass(frozen=True)
class CensoredSample:
    measured: tuple[Measured, ...] = ()
    intervals: tuple[Interval, ...] = ()

    @property
    def n(self) -> int:
        return sum(group.n for group in self.measured) + sum(group.n for group in self.intervals)

    @property
    def highest_low(self) -> float:
        return max([group.mean for group in self.measured] + [group.low for group in self.intervals])

    @property
    def lowest_high(self) -> float:
        return min([group.mean for group in self.measured] + [group.high for group in self.intervals])

    @property
    def ends(self) -> list[float]:
        """Every finite value that the sample names."""
        ends = [end for group in self.intervals for end in (group.low, group.high) if isfinite(end)]
        return ends + [group.mean for group in self.measured]

    @property
    def shows_spread(self) -> bool:
        """Whether the values cannot all be the same."""
        return any(group.degrees for group in self.measured) or self.highest_low > self.lowest_high

    @property
    def middle(self) -> float:
        """A rough centre, to start a search from."""
        groups = [(group.mean, group.n) for group in self.measured]
        for group in self.intervals:
            ends = [end for end in (group.low, group.high) if isfinite(end)]
            groups.append((sum(ends) / len(ends), group.n))
        return sum(value * n for value, n in groups) / self.n

    def shifted(self, by: float) -> "CensoredSample":
        # Rounded, so that the same data in another unit give the same digits and so the same search.
        return CensoredSample(
            tuple(
                replace(g, mean=round(g.mean + by, 11), squares=float(f"{g.squares:.9e}")) for g in self.measured
            ),
            tuple(Interval(round(g.low + by, 11), round(g.high + by, 11), g.n) for g in self.intervals),
        )

    def log_likelihood(self, mu: Floats, sigma: Floats) -> Floats:
        total = np.zeros(np.broadcast_shapes(mu.shape, sigma.shape))
        if self.measured:
            n, mean, squares, terms = self._measured_totals()
            total += sum(group.log_constant + log(group.n) / 2 for group in self.measured)
            total -= terms * np.log(sigma) + (squares + n * (mean - mu) ** 2) / (2 * sigma**2)
        for group in self.intervals:
            if group.high == inf:
                total += group.n * log_ndtr((mu - group.low) / sigma)
            elif group.low == -inf:
                total += group.n * log_ndtr((group.high - mu) / sigma)
            else:
                total += group.n * log_normal_between((group.low - mu) / sigma, (group.high - mu) / sigma)
        return total

    def fit(self) -> NormalFit | None:
        """Maximum likelihood, or None where no finite mean and positive deviation attain it."""
        if not self.shows_spread:
            return None
        if not self.intervals:
            _, mean, squares, terms = self._measured_totals()
            sigma = sqrt(squares / terms)
            return NormalFit(mean, sigma, float(self.log_likelihood(np.array(mean), np.array(sigma))))
        within = sqrt(sum(group.squares for group in self.measured) / self.n)
        width = (max(self.ends) - min(self.ends)) / 3 + within
        reach = np.array([200 * width, log(50)])
        start = np.array([self.middle, log(width)])
        box = SearchRegion(start - reach * [1, 4], start + reach, np.array([width, 1.0]) / sqrt(self.n))
        best = maximize(lambda x: self.log_likelihood(x[0], np.exp(x[1])), start, box)
        if not best.converged or (np.abs(best.point - start)[0] > 0.99 * reach[0]) or best.point[1] > start[1] + 3:
            return None
        return NormalFit(float(best.point[0]), float(np.exp(best.point[1])), best.value)

    def _measured_totals(self) -> tuple[int, float, float, int]:
        """The count, mean and sum of squares of all known values, and the independent terms in that sum."""
        n = sum(group.n for group in self.measured)
        mean = sum(group.n * group.mean for group in self.measured) / n
        squares = sum(group.squares + group.n * (group.mean - mean) ** 2 for group in self.measured)
        return n, mean, squares, sum(group.degrees + 1 for group in self.measured)


def merged(samples: Sequence[CensoredSample]) -> CensoredSample:
    counts: dict[tuple[float, float], int] = {}
    for group in (group for sample in samples for group in sample.intervals):
        counts[group.low, group.high] = counts.get((group.low, group.high), 0) + group.n
    return CensoredSample(
        tuple(group for sample in samples for group in sample.measured),
        tuple(sorted(Interval(low, high, n) for (low, high), n in counts.items())),
    )


def log_normal_between(low: Floats, high: Floats) -> Floats:
    """ln P(low < Z < high), accurate far into either tail."""
    near = log_ndtr(np.minimum(high, -low))
    far = log_ndtr(np.minimum(low, -high))
    chance: Floats = near + np.log(np.maximum(-np.expm1(far - near), 1e-300))
    return chance
