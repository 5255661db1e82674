"""Branch and bound for a program's extreme over many boxes at once. Arrays have one column per box."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from analysis.circuit.equations.operations import Interval
from analysis.circuit.equations.program import Program
from analysis.stats.arrays import Floats

_ROUNDS = 400
_NUMBERS_AT_ONCE = 2_000_000
_SLICES = (16, 256)


@dataclass(frozen=True)
class SearchEffort:
    """The search stops within `tolerance` of the values' spread, and keeps at most `boxes` open for a problem."""

    tolerance: float
    boxes: int


THOROUGH = SearchEffort(1e-12, 2048)
COARSE = SearchEffort(1e-4, 16)
QUICK = SearchEffort(1e-4, 8)


def proven_signs(program: Program, low: Floats, high: Floats) -> Floats:
    """1 or -1 for each input along which the program is proven to rise or fall in one box, and else 0."""
    values = program.over(low[:, None], high[:, None], {})
    for at in program.guarded:
        node = program.nodes[at]
        if (
            node.operation
            and node.operation.undefined
            and node.operation.undefined(*values[node.arguments[-1]]).any()
        ):
            return np.zeros(program.inputs)
    least, most = (slope[:, 0] for slope in program.slopes(values, len(values) - 1))
    signs = np.where((least >= 0) | (low == high), 1.0, np.where(most <= 0, -1.0, 0.0))
    # An input that appears twice blurs its own slope, as in a / (a + b). Thin slices of it sharpen that.
    for slices in _SLICES:
        open_inputs = np.flatnonzero(signs == 0)
        if not 0 < len(open_inputs) * slices * len(program.nodes) <= _NUMBERS_AT_ONCE:
            break
        rows, columns = np.repeat(open_inputs, slices), np.arange(len(open_inputs) * slices)
        edges = np.linspace(low[open_inputs], high[open_inputs], slices + 1, axis=1)
        starts, ends = (np.repeat(end[:, None], len(columns), axis=1) for end in (low, high))
        starts[rows, columns], ends[rows, columns] = edges[:, :-1].ravel(), edges[:, 1:].ravel()
        slopes = program.slopes(program.over(starts, ends, {}), len(values) - 1)
        least, most = (slope[rows, columns].reshape(-1, slices) for slope in slopes)
        signs[open_inputs] = np.where((least >= 0).all(axis=1), 1.0, np.where((most <= 0).all(axis=1), -1.0, 0.0))
    return signs


@dataclass(frozen=True)
class ExtremeSearch:
    """For the lowest value of node `result` times `direction`. With `enough`, only which side of that it is on."""

    program: Program
    result: int
    direction: int
    effort: SearchEffort
    enough: float | None = None

    def run(self, low: Floats, high: Floats, known: Mapping[int, Interval]) -> tuple[Floats, Floats]:
        """A bound that no value passes, and how far it may lie beyond the true extreme."""
        size = max(1, 4 * _NUMBERS_AT_ONCE // (self.effort.boxes * len(self.program.nodes)))
        parts = [slice(start, start + size) for start in range(0, low.shape[1], size)]
        found = [self._branch(low[:, part], high[:, part], _columns(known, part)) for part in parts]
        bound, reached = np.concatenate(found, axis=1)
        return self.direction * bound, reached - bound

    def _branch(self, low: Floats, high: Floats, known: Mapping[int, Interval]) -> Floats:
        count = low.shape[1]
        widths, problem = high - low, np.arange(count)
        reached, settled, highest = np.full(count, np.inf), np.full(count, np.inf), np.full(count, -np.inf)
        bound = np.full(count, -np.inf)
        for _ in range(_ROUNDS):
            before = high - low
            low, high, own_bound, value, steepness = self._examine(low, high, _columns(known, problem))
            bound = np.fmax(bound, own_bound)
            np.fmin.at(reached, problem, value)
            np.fmax.at(highest, problem, value)
            slack = self.effort.tolerance * (highest - reached) + 1e-15 * np.abs(reached)
            goal = np.minimum(reached - np.where(np.isfinite(slack), slack, 0), settled)
            if self.enough is not None:
                goal = np.where(reached < self.enough, -np.inf, np.minimum(self.enough, settled))
            is_open = (bound < goal[problem]) & (before > 0).any(axis=0)
            is_open &= _rank(np.where(is_open, bound, np.inf), problem) < self.effort.boxes // 2
            np.minimum.at(settled, problem[~is_open], bound[~is_open])
            low, high, before, steepness = (each[:, is_open] for each in (low, high, before, steepness))
            bound, problem = bound[is_open], problem[is_open]
            if not len(problem):
                break
            # A box that has just lost a dimension is looked at again before it is cut.
            cut = np.flatnonzero((high - low == before).all(axis=0))
            low, high = _halved(low, high, cut, steepness[:, cut], widths[:, problem[cut]])
            bound, problem = np.concatenate([bound, bound[cut]]), np.concatenate([problem, problem[cut]])
        np.minimum.at(settled, problem, bound)
        return np.array([np.minimum(settled, reached), reached])

    def _examine(
        self, low: Floats, high: Floats, known: Mapping[int, Interval]
    ) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """Each box shrunk to the face that holds its extreme, a bound, the value at its centre, and its slopes."""
        values = self.program.over(low, high, known)
        least, most = self.program.slopes(values, self.result)
        plain = values[self.result][0]
        if self.direction < 0:
            least, most, plain = -most, -least, -values[self.result][1]
        high = np.where(least >= 0, low, high)
        low = np.where(most <= 0, high, low)
        value = self.direction * self.program.at((low + high) / 2, self.result)
        steepness = np.where(high > low, np.maximum(-least, most) * (high - low) / 2, 0)
        return low, high, np.fmax(plain, value - steepness.sum(axis=0)), value, steepness


def _columns(known: Mapping[int, Interval], which: object) -> dict[int, Interval]:
    return {at: (low[which], high[which]) for at, (low, high) in known.items()}


def _rank(bound: Floats, problem: np.ndarray) -> np.ndarray:
    """Each box's place among those of its problem, the lowest bound first."""
    order = np.lexsort((bound, problem))
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order)) - np.searchsorted(problem[order], problem[order])
    return rank


def _halved(low: Floats, high: Floats, cut: np.ndarray, steepness: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """The boxes `cut` keep their lower halves, and the upper halves are added at the end."""
    share = np.where(widths > 0, (high - low)[:, cut] / widths, 0)
    along = np.where((steepness < 1e90).all(axis=0), steepness, share).argmax(axis=0)
    middle = (low[along, cut] + high[along, cut]) / 2
    upper_low, upper_high = low[:, cut], high[:, cut]
    upper_low[along, np.arange(len(cut))] = high[along, cut] = middle
    return np.hstack([low, upper_low]), np.hstack([high, upper_high])
