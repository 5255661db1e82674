"""A lot's likelihood at a given σ, with its μ integrated over a normal distribution:

    L(σ; m, v) = ∫ ∏ᵢ ℓᵢ(μ, σ) · N(μ; m, v) dμ

y is ln(failure dose). ℓᵢ is N(yᵢ; μ, σ²) for a known dose, and Φ((bᵢ − μ)/σ) − Φ((aᵢ − μ)/σ) for one in (aᵢ, bᵢ).
The lot model is that of Ladbury, Gorelick and McClure, IEEE Trans. Nucl. Sci. 56(6), 2009.

For known doses the integral is closed. A censored lot is first replaced, at each σ, by a shape in μ for which it
is closed too: a peak, a box with soft edges, or one edge. The shape matches the moments of the true likelihood,
and is tabulated once. `integrate_exactly` does without it, for the figures that are reported.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from math import inf, log

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import log_ndtr

from analysis.stats.arrays import LOG_ROOT_TWO_PI, Floats, log_sum_exp
from analysis.stats.censored import CensoredSample, log_normal_between

_LEGENDRE_NODES, _LEGENDRE_WEIGHTS = (column[:, None] for column in np.polynomial.legendre.leggauss(56))
_ZOOM = np.linspace(0, 1, 12)[:, None]
_KNOT_SPACING, _TABLE_SPACING = 0.25, 0.005
_HIGHEST_LOG_SIGMA = log(30)


class Kernel(ABC):
    """Lots of one kind. Arrays run over quadrature nodes, lots and candidates, in that order.

    `spread` and `spread_precision` give a normal curve in ln σ that is roughly each lot's likelihood, and `centre`
    and `centre_variance` give one in μ. They only guide the quadrature. `cost` is the relative time for one lot.
    """

    cost: int
    narrowest = 0.0
    extra_steps = 0
    spread: Floats
    spread_precision: Floats
    centre: Floats
    centre_variance: Floats

    def __init__(self, lots: Sequence[CensoredSample], lowest_log_sigma: float) -> None:
        self.lots = lots

    @abstractmethod
    def __call__(self, log_sigma: Floats, mean: Floats, variance: Floats) -> Floats: ...


def kind_of(lot: CensoredSample) -> type[Kernel]:
    if not lot.intervals:
        return _Measured
    if lot.lowest_high == inf or lot.highest_low == -inf:
        return _Edge
    return _Box if lot.highest_low < lot.lowest_high else _Peak


def integrate_exactly(lot: CensoredSample, log_sigma: Floats, mean: Floats, variance: Floats) -> Floats:
    """What a kernel approximates, for one lot and one-dimensional arrays."""
    sigma, deviation = np.exp(log_sigma), np.sqrt(variance)
    reach = np.full_like(sigma, 40.0)
    _, terms = _quadrature(lambda z: lot.log_likelihood(mean + deviation * z, sigma) - z * z / 2, -reach, reach)
    return log_sum_exp(terms) - LOG_ROOT_TWO_PI


class _Measured(Kernel):
    """n known doses with mean ȳ and sum of squares S, where w = v + σ²/n:

    ln L = −S/2σ² − (n − 1) ln σ − (ȳ − m)²/2w − ½ ln w − ½ ln n − (n/2) ln 2π
    """

    cost = 1

    def __init__(self, lots: Sequence[CensoredSample], lowest_log_sigma: float) -> None:
        super().__init__(lots, lowest_log_sigma)
        groups = [lot.measured[0] for lot in lots]
        rows = [(group.n, group.mean, group.squares, group.degrees, group.log_constant) for group in groups]
        self._n, self.centre, self._squares, self._degrees, self._constant = np.array(rows).T[:, :, None]
        variance = np.where(self._degrees > 0, self._squares / np.maximum(self._degrees, 1), 0.02)
        self.spread = np.log(variance) / 2
        self.spread_precision = 2 * self._degrees
        self.centre_variance = variance / self._n
        # Rounded doses can give lots the very same mean. With no deviation to object, their σ would run to zero.
        shown = variance[self._degrees > 0]
        typical = float(np.median(shown)) if len(shown) else float(self.centre.var())
        self._least_within = None if self._degrees.all() else typical / 16 * (self._degrees == 0)

    def __call__(self, log_sigma: Floats, mean: Floats, variance: Floats) -> Floats:
        within = np.exp(2 * log_sigma)
        # In place: this is where most of a history's time goes.
        deviance: Floats = self._squares / within
        if self._least_within is not None:
            np.maximum(within, self._least_within, out=within)
        within *= 1 / self._n
        within += variance
        deviance += (self.centre - mean) ** 2 / within
        deviance += np.log(within, out=within)
        deviance *= -0.5
        deviance -= self._degrees * log_sigma
        deviance += self._constant
        return deviance


class _Tabulated(Kernel):
    def __init__(self, lots: Sequence[CensoredSample], lowest_log_sigma: float) -> None:
        super().__init__(lots, lowest_log_sigma)
        # Large lots tie σ closely to μ, so the first guess of where to integrate is further off.
        self.extra_steps = int(log(max(max(lot.n for lot in lots) / 8, 1), 4))
        knots = np.arange(lowest_log_sigma, _HIGHEST_LOG_SIGMA, _KNOT_SPACING)
        self._grid = grid = np.arange(knots[0], knots[-1], _TABLE_SPACING)
        shapes = CubicSpline(knots, np.array([self._shape(lot, np.exp(knots)) for lot in lots]), axis=2)(grid)
        self._values = [column.ravel() for column in self._columns(*shapes.transpose(1, 0, 2))]
        self._slopes = [np.diff(column, append=column[-1]) for column in self._values]
        # With thousands of units, the corners between straight pieces of the first column would stall a search.
        self._bends = np.pad(np.diff(self._values[0].reshape(len(lots), -1), 2) / 2, ((0, 0), (0, 2))).ravel()
        self._rows = len(grid) * np.arange(len(lots))[:, None]

        self.centre = np.array([[lot.middle] for lot in lots])
        self.centre_variance = np.array([[0.1 if lot.highest_low < lot.lowest_high else 0.01] for lot in lots])
        # Each lot's likelihood of ln σ, times a broad normal curve that is divided out again.
        broad_centre, broad_precision = log(0.15), 0.5
        profile = self(np.broadcast_to(grid, (len(lots), len(grid))), self.centre, np.array(0.25))
        profile -= broad_precision * (grid - broad_centre) ** 2 / 2
        weights = np.exp(profile - profile.max(axis=1, keepdims=True))
        weights /= weights.sum(axis=1, keepdims=True)
        self.spread = (weights @ grid)[:, None]
        variance = (weights * (grid - self.spread) ** 2).sum(axis=1, keepdims=True) + _TABLE_SPACING**2
        informative = np.array([[lot.shows_spread] for lot in lots])
        self.spread_precision = np.maximum(1 / variance - broad_precision, 0) * informative

    @abstractmethod
    def _shape(self, lot: CensoredSample, sigma: Floats) -> list[Floats]:
        """Figures of the likelihood in μ at each σ, in forms that are smooth in ln σ."""

    @abstractmethod
    def _columns(self, *shape: Floats) -> list[Floats]:
        """Those figures as `__call__` wants them."""

    def _look_up(self, log_sigma: Floats) -> list[Floats]:
        position = np.clip((log_sigma - self._grid[0]) / _TABLE_SPACING, 0, len(self._grid) - 1.001)
        index = position.astype(np.intp)
        position -= index
        index += self._rows
        pairs = zip(self._values, self._slopes, strict=True)
        found = [values.take(index) + position * slopes.take(index) for values, slopes in pairs]
        found[0] += position * (position - 1) * self._bends.take(index)
        return found


class _Peak(_Tabulated):
    """A normal curve with Edgeworth's term for skewness. With area A, mean c, variance s² and third cumulant κ:

    ln L ≈ ln A + ln N(m; c, w) + κ (z³ − 3z) / 6w^1.5, where w = s² + v and z = (m − c)/√w
    """

    cost = 3

    def _shape(self, lot: CensoredSample, sigma: Floats) -> list[Floats]:
        log_area, centre, variance, skewness, _ = _moments(lot, sigma)
        return [log_area - LOG_ROOT_TWO_PI, centre, np.log(variance), skewness]

    def _columns(self, *shape: Floats) -> list[Floats]:
        log_height, centre, log_variance, skewness = shape
        return [log_height, centre, np.exp(log_variance), np.clip(skewness, -1, 1) * np.exp(1.5 * log_variance) / 6]

    def __call__(self, log_sigma: Floats, mean: Floats, variance: Floats) -> Floats:
        log_height, centre, own_variance, third = self._look_up(log_sigma)
        inverse = 1 / np.sqrt(own_variance + variance)
        z = (mean - centre) * inverse
        near = np.clip(z, -3, 3) * inverse
        return np.asarray(log_height + np.log(inverse) - z * z / 2 + third * near * (near * near - 3 * inverse**2))


class _Box(_Tabulated):
    """For lots in which one dose could explain every unit: a box of area A on c ± h, with edges of variance s².

    L ≈ A/2h · [Φ((c + h − m)/√w) − Φ((c − h − m)/√w)], where w = s² + v
    """

    cost = 6

    def _shape(self, lot: CensoredSample, sigma: Floats) -> list[Floats]:
        log_area, centre, variance, _, kurtosis = _moments(lot, sigma)
        # Only the box has a fourth cumulant: −6/5 of its variance squared.
        edge_variance = variance * (1 - np.sqrt(np.maximum(3 - kurtosis, 0) / 1.2))
        return [log_area, centre, np.log(variance), np.log(np.clip(edge_variance, sigma**2 / lot.n, sigma**2))]

    def _columns(self, *shape: Floats) -> list[Floats]:
        log_area, centre, log_variance, log_edge_variance = shape
        variance = np.exp(log_variance)
        edge_variance = np.minimum(np.exp(log_edge_variance), variance * (1 - 1e-6))
        return [log_area, centre, np.sqrt(3 * (variance - edge_variance)), edge_variance]

    def __call__(self, log_sigma: Floats, mean: Floats, variance: Floats) -> Floats:
        log_area, centre, half_width, edge_variance = self._look_up(log_sigma)
        inverse, offset = 1 / np.sqrt(edge_variance + variance), centre - mean
        inside = log_normal_between((offset - half_width) * inverse, (offset + half_width) * inverse)
        return np.asarray(log_area - np.log(2 * half_width) + inside)


class _Edge(_Tabulated):
    """Where all units survived, or all failed early, the likelihood in μ is a distribution function.

    With its mean e, variance s² and third cumulant κ, and Cornish and Fisher's term for skewness:
    L ≈ Φ(z − κ (z² − 1) / 6w^1.5), where w = s² + v and z = (±m − e)/√w
    """

    cost = 4
    # The curvature at a sharp edge says nothing of the long tail behind it, so the quadrature must stay wide.
    narrowest = 0.55

    def __init__(self, lots: Sequence[CensoredSample], lowest_log_sigma: float) -> None:
        self._directions = np.array([[1.0 if lot.lowest_high == inf else -1.0] for lot in lots])
        super().__init__(lots, lowest_log_sigma)
        self.centre_variance = np.full_like(self.centre, inf)

    def _shape(self, lot: CensoredSample, sigma: Floats) -> list[Floats]:
        end, direction = (lot.highest_low, 1) if lot.lowest_high == inf else (lot.lowest_high, -1)
        # Moments of the depth below `top`, in units of σ, by parts.
        half_range, top = 6.5, 7.5
        depth = half_range * (1 + _LEGENDRE_NODES)
        mass = np.exp(lot.log_likelihood(end + direction * (top - depth) * sigma, sigma))
        first, second, third = (
            power * half_range * (_LEGENDRE_WEIGHTS * mass * depth ** (power - 1)).sum(axis=0)
            for power in (1, 2, 3)
        )
        variance = np.maximum(second - first**2, 0.02)
        skewness = (first**3 + 3 * first * variance - third) / variance**1.5
        return [direction * end + (top - first) * sigma, np.log(variance * sigma**2), skewness]

    def _columns(self, *shape: Floats) -> list[Floats]:
        edge, log_variance, skewness = shape
        return [edge, np.exp(log_variance), np.clip(skewness, 0, 1.1) * np.exp(1.5 * log_variance) / 6]

    def __call__(self, log_sigma: Floats, mean: Floats, variance: Floats) -> Floats:
        edge, own_variance, third = self._look_up(log_sigma)
        inverse = 1 / np.sqrt(own_variance + variance)
        z = (self._directions * mean - edge) * inverse
        # Cornish and Fisher's term for skewness, held where it would stop being monotone.
        return np.asarray(log_ndtr(z - third * inverse * inverse * inverse * (np.clip(z, -6, 2.5) ** 2 - 1)))


def _moments(lot: CensoredSample, sigma: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """The log area, mean, variance, skewness and kurtosis of the likelihood in μ, at each σ."""
    low, high = min(lot.ends) - 9 * sigma, max(lot.ends) + 9 * sigma
    mu, terms = _quadrature(lambda mu: lot.log_likelihood(mu, sigma), low, high)
    log_area = log_sum_exp(terms)
    weights = np.exp(terms - log_area)
    weights /= weights.sum(axis=0)
    centre = (weights * mu).sum(axis=0)
    variance = np.maximum((weights * (mu - centre) ** 2).sum(axis=0), sigma**2 / lot.n)
    z = (mu - centre) / np.sqrt(variance)
    cubes = weights * z * z * z
    return log_area, centre, variance, cubes.sum(axis=0), (cubes * z).sum(axis=0)


def _quadrature(log_concave: Callable[[Floats], Floats], low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Nodes and log terms of an integral, a column for each range, after closing in on the part that matters."""
    last, columns = len(_ZOOM) - 1, np.arange(len(low))
    for _ in range(12):
        grid = low + (high - low) * _ZOOM
        values = log_concave(grid)
        matters = values >= values.max(axis=0) - 16
        first, final = matters.argmax(axis=0), last - matters[::-1].argmax(axis=0)
        low, high = grid[np.maximum(first - 1, 0), columns], grid[np.minimum(final + 1, last), columns]
        if (final - first).min() >= 5:
            break
    half = np.maximum((high - low) / 2, 1e-300)
    nodes = low + half * (1 + _LEGENDRE_NODES)
    return nodes, log_concave(nodes) + np.log(half * _LEGENDRE_WEIGHTS)
