"""The likelihood of a history under a population of lots, with each lot's μ and σ integrated out:

    L = ∏ⱼ ∫ Lⱼ(σ; m, τ²) · N(ln σ; ℓ, ω²) d ln σ

Lⱼ is that of `kernels`. The integral is by Gauss–Hermite quadrature, centred on each lot's own peak.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from analysis.stats.arrays import LOG_ROOT_TWO_PI, Floats, log_sum_exp
from analysis.stats.censored import CensoredSample
from analysis.tid.models.kernels import Kernel, integrate_exactly, kind_of
from analysis.tid.models.population import Modes, Population


@dataclass(frozen=True)
class Effort:
    """Newton steps that centre the quadrature rule over each lot's ln σ, and the nodes of that rule."""

    steps: int
    nodes: int
    exact_in_mu: bool = False


SAMPLING = Effort(1, 5)
SEARCHING = Effort(2, 11)
REPORTING = Effort(6, 61, exact_in_mu=True)

_PROBES = np.array([-1.0, 0.0, 1.0])[:, None, None]
# Arrays of this many numbers stay in the processor's cache.
_BLOCK = 12_000


class HistoryLikelihood:
    def __init__(self, lots: Sequence[CensoredSample], lowest_log_sigma: float) -> None:
        copies = Counter(lots)
        kinds: dict[type[Kernel], list[CensoredSample]] = {}
        for lot in copies:
            kinds.setdefault(kind_of(lot), []).append(lot)
        self._kernels = [kind(alike, lowest_log_sigma) for kind, alike in kinds.items()]
        self._copies = np.array([copies[lot] for kernel in self._kernels for lot in kernel.lots], dtype=float)
        self.cost = sum((kernel.cost + kernel.extra_steps) * len(kernel.lots) for kernel in self._kernels)

    def __call__(self, modes: Modes, effort: Effort) -> Floats:
        count = len(modes.soft_share)
        block = max(_BLOCK // (effort.nodes * len(self._copies)), 16)
        if count > block:
            return np.concatenate([self(modes[start : start + block], effort) for start in range(0, count, block)])
        if modes.is_single:
            return np.asarray(self._copies @ self._each_lot(modes.soft, effort))
        both = Population(*map(np.concatenate, zip(modes.soft.columns, modes.hard.columns, strict=True)))
        lots = self._each_lot(both, effort)
        soft, hard = lots[:, :count] + np.log(modes.soft_share), lots[:, count:] + np.log1p(-modes.soft_share)
        return np.asarray(self._copies @ np.logaddexp(soft, hard))

    def _each_lot(self, population: Population, effort: Effort) -> Floats:
        return np.concatenate([_integrate(kernel, population, effort) for kernel in self._kernels])


def _integrate(kernel: Kernel, population: Population, effort: Effort) -> Floats:
    """Over x, a lot's ln σ in standard deviations from the typical one, which stays regular as ω goes to zero."""
    m, tau, ell, omega, rho = population.columns
    lean, variance = rho * tau, tau**2 * (1 - rho**2)
    leans = bool(lean.any())

    def arguments(x: Floats) -> tuple[Floats, Floats, Floats]:
        return np.clip(ell + omega * x, -25, 25), m + lean * x if leans else m, variance

    precision = 1 + omega**2 * kernel.spread_precision
    pull = omega * kernel.spread_precision * (kernel.spread - ell)
    if leans:
        gain = lean / (variance + kernel.centre_variance)
        precision, pull = precision + gain * lean, pull + gain * (kernel.centre - m)
    centre, width = pull / precision, 1 / np.sqrt(precision)
    for _ in range(effort.steps + kernel.extra_steps):
        x = centre + width * _PROBES
        below, at, above = kernel(*arguments(x)) - x * x / 2
        curvature = np.maximum(2 * at - below - above, width * width / 2)
        centre = centre + width * np.clip((above - below) / (2 * curvature), -6, 6)
        width = np.maximum(width / np.sqrt(np.minimum(curvature, 16)), kernel.narrowest)

    nodes, log_weights = (_stretched if effort.exact_in_mu else _hermite)(effort.nodes)
    x = centre + width * nodes
    if effort.exact_in_mu and kernel.lots[0].intervals:
        spread_out = np.broadcast_arrays(*arguments(x))
        rows = [integrate_exactly(lot, *(a[:, j].ravel() for a in spread_out)) for j, lot in enumerate(kernel.lots)]
        values = np.stack([row.reshape(effort.nodes, -1) for row in rows], axis=1)
    else:
        values = kernel(*arguments(x))
    return np.asarray(log_sum_exp(values - x * x / 2 + log_weights) + np.log(width))


@cache
def _hermite(count: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes[:, None, None], (np.log(weights) + nodes**2 / 2 - LOG_ROOT_TWO_PI)[:, None, None]


@cache
def _stretched(count: int) -> tuple[Floats, Floats]:
    """The trapezoid rule through sinh, which also copes with a sharp edge beside a long tail."""
    steps = np.linspace(-3.6, 3.6, count)[:, None, None]
    return np.sinh(steps), np.log(np.cosh(steps) * 7.2 / (count - 1)) - LOG_ROOT_TWO_PI
