"""Optimisers for functions that take many points at once, so that a value and its gradient cost one call."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, minimize

from analysis.stats.arrays import Floats

# From points, one to a column, to a value for each.
Batched = Callable[[Floats], Floats]

_STEP = 1e-5
_RESTARTS = 3


@dataclass(frozen=True)
class SearchRegion:
    """Where to search, and the distance along each axis over which the function changes by about one."""

    low: Floats
    high: Floats
    scale: Floats

    def scaled(self, point: Floats) -> Floats:
        return np.clip(point, self.low, self.high) / self.scale

    @property
    def bounds(self) -> Bounds:
        return Bounds(self.low / self.scale, self.high / self.scale)


@dataclass(frozen=True)
class Optimum:
    point: Floats
    value: float
    converged: bool


def maximize(function: Batched, start: Floats, box: SearchRegion, *, tolerance: float = 1e-3) -> Optimum:
    """Climb from `start` until the scaled gradient is within `tolerance` of zero."""
    descend = _with_gradient(lambda points: -function(points), box)
    options = {"gtol": tolerance, "ftol": 1e-11, "maxfun": 300, "maxls": 12}
    point = box.scaled(start)
    for _ in range(_RESTARTS):
        found = minimize(descend, point, jac=True, method="L-BFGS-B", bounds=box.bounds, options=options)
        if found.success or not np.isfinite(found.fun):
            return Optimum(found.x * box.scale, -float(found.fun), bool(np.isfinite(found.fun)))
        # A line search also gives up at the top, where roughness hides the slope. So look around.
        directions = np.column_stack([np.eye(len(point)), found.jac / max(np.linalg.norm(found.jac), 1e-9)])
        nearby = found.x[:, None] + np.hstack([step * directions for step in (0, -1, -0.2, -0.04, 0.04, 0.2, 1)])
        nearby = np.clip(nearby, box.bounds.lb[:, None], box.bounds.ub[:, None])
        values = function(nearby * box.scale[:, None])
        point = nearby[:, values.argmax()]
        if values.max() < values[0] + 0.02:
            return Optimum(point * box.scale, float(values.max()), True)
    return Optimum(point * box.scale, float(values.max()), False)


def minimize_above(
    objective: Batched, constraint: Batched, floor: float, start: Floats, box: SearchRegion
) -> Optimum:
    """The least `objective` among the points where `constraint` is at least `floor`."""
    evaluate = _with_gradient(constraint, box)
    found = minimize(
        _with_gradient(objective, box),
        box.scaled(start),
        jac=True,
        method="SLSQP",
        bounds=box.bounds,
        constraints={"type": "ineq", "fun": lambda x: evaluate(x)[0] - floor, "jac": lambda x: evaluate(x)[1]},
        options={"ftol": 1e-5, "maxiter": 80},
    )
    converged = np.isfinite(found.fun) and found.success and evaluate(found.x)[0] > floor - 0.01
    return Optimum(found.x * box.scale, float(found.fun), bool(converged))


def _with_gradient(function: Batched, box: SearchRegion) -> Callable[[Floats], tuple[float, Floats]]:
    size = len(box.scale)
    offsets = np.hstack([np.zeros((size, 1)), _STEP * np.eye(size)])

    def evaluate(point: Floats) -> tuple[float, Floats]:
        values = function((point[:, None] + offsets) * box.scale[:, None])
        return float(values[0]), (values[1:] - values[0]) / _STEP

    return evaluate
