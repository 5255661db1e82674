"""The range of a program over boxes of inputs, by proof and never by sampling.

Interval arithmetic is exact where each input appears once. So the program is cut wherever a subexpression shares
no input with the rest, and only the knots that remain, where an input appears twice, need more: the corners if the
knot is proven monotonic, and a search if not.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from analysis.circuit.equations.operations import Interval
from analysis.circuit.equations.program import Node, Program, extract
from analysis.circuit.equations.search import THOROUGH, ExtremeSearch, SearchEffort, proven_signs
from analysis.circuit.errors import ModelError
from analysis.stats.arrays import Floats

Limits = tuple[float, float]


@dataclass
class Enclosure:
    """One entry per box. Where the program is undefined the range is infinite, and `fault` tells the first cause.

    `is_loose` is set if some search ran out of effort, so that a bound is safe but wider than the true range.
    """

    low: Floats
    high: Floats
    undefined: np.ndarray
    fault: ModelError | None = None
    is_loose: bool = False

    @classmethod
    def unknown(cls, count: int) -> "Enclosure":
        return cls(np.full(count, -np.inf), np.full(count, np.inf), np.zeros(count, bool))

    def guard(self, node: Node, operand: Interval) -> None:
        """Mark the boxes in which a node's last argument leaves its domain."""
        outside = _outside(node, operand) & ~self.undefined
        if outside.any() and node.operation:
            low, high = (np.broadcast_to(end, outside.shape)[outside][0] for end in operand)
            cause = node.operation.fault.format(node.operand, f"({low:.4g} to {high:.4g})")
            self.fault = self.fault or ModelError(node.place, f"The equation {cause}.")
            self.undefined |= outside

    def absorb(self, part: "Enclosure", boxes: np.ndarray) -> None:
        self.undefined[boxes] |= part.undefined
        self.fault, self.is_loose = self.fault or part.fault, self.is_loose or part.is_loose


class Encloser:
    """`fixed` names inputs that have no width in any box, so that sharing them ties nothing together."""

    def __init__(self, program: Program, fixed: frozenset[int] = frozenset()) -> None:
        self.program = program
        cuts, still = _cuts(program, fixed)
        self._stages: dict[int, tuple[_Knot, list[int]] | None] = {}
        for at in sorted(cuts - set(range(program.inputs))):
            moving = [argument for argument in program.nodes[at].arguments if argument not in still]
            if cuts.issuperset(moving) and len(set(moving)) == len(moving):
                self._stages[at] = None
            else:
                knot, inputs = extract(program.nodes, at, cuts)
                self._stages[at] = (_Knot(knot, may_untie=not fixed), inputs)

    def __call__(
        self, low: Floats, high: Floats, effort: SearchEffort = THOROUGH, limits: Limits | None = None
    ) -> Enclosure:
        """With `limits`, the bounds are only as tight as it takes to tell whether the range is inside them."""
        found, last = Enclosure.unknown(low.shape[1]), len(self.program.nodes) - 1
        values: dict[int, Interval] = dict(enumerate(zip(low, high, strict=True)))
        with np.errstate(all="ignore"):
            for at, stage in self._stages.items():
                node = self.program.nodes[at]
                if stage:
                    values[at] = self._untie(*stage, values, found, effort, limits if at == last else None)
                elif node.operation:
                    found.guard(node, values[node.arguments[-1]])
                    values[at] = node.operation.over(*[values[argument] for argument in node.arguments])
                else:
                    values[at] = (np.float64(node.value), np.float64(node.value))
            found.undefined |= ~np.isfinite(values[last][1] - values[last][0])
        found.low = np.where(found.undefined, -np.inf, values[last][0])
        found.high = np.where(found.undefined, np.inf, values[last][1])
        return found

    @staticmethod
    def _untie(
        knot: "_Knot",
        inputs: list[int],
        values: Mapping[int, Interval],
        found: Enclosure,
        effort: SearchEffort,
        limits: Limits | None,
    ) -> Interval:
        low, high = (np.array([values[at][end] for at in inputs]) for end in (0, 1))
        found.undefined |= ~np.isfinite(high - low).all(axis=0)
        ends, boxes = np.full((2, len(found.low)), np.nan), np.flatnonzero(~found.undefined)
        if len(boxes):
            part = knot(
                *((low[:, boxes], high[:, boxes]) if found.undefined.any() else (low, high)), effort, limits
            )
            found.absorb(part, boxes)
            ends[:, boxes] = part.low, part.high
        return ends[0], ends[1]


class _Knot:
    def __init__(self, program: Program, *, may_untie: bool) -> None:
        self.program, self.may_untie = program, may_untie
        self._proof: tuple[Floats, Floats, Floats] | None = None
        self._untied: dict[frozenset[int], Encloser] = {}

    def __call__(self, low: Floats, high: Floats, effort: SearchEffort, limits: Limits | None) -> Enclosure:
        found = Enclosure.unknown(low.shape[1])
        signs = self._signs(low.min(axis=1), high.max(axis=1))
        rises, falls = signs[:, None] > 0, signs[:, None] < 0
        if signs.all():
            found.low, found.high = (
                self.program.at(np.where(rises, low, high)),
                self.program.at(np.where(rises, high, low)),
            )
            return found
        known = {} if signs.any() else self._domains(low, high, found, effort)
        boxes = np.flatnonzero(~found.undefined)
        known = {at: (ends[0][boxes], ends[1][boxes]) for at, ends in known.items()}
        for direction, bounds in ((1, found.low), (-1, found.high)) if len(boxes) else ():
            at_low, at_high = (rises, falls) if direction > 0 else (falls, rises)
            face = np.where(at_high, high, low)[:, boxes], np.where(at_low, low, high)[:, boxes]
            if self.may_untie and signs.any():
                one_sided = limits and ((limits[0], np.inf) if direction > 0 else (-np.inf, limits[1]))
                part = self._with_fixed(frozenset(np.flatnonzero(signs).tolist()))(*face, effort, one_sided)
                found.absorb(part, boxes)
                bounds[boxes] = part.low if direction > 0 else part.high
                continue
            enough = None if limits is None else limits[0] if direction > 0 else -limits[1]
            search = ExtremeSearch(self.program, len(self.program.nodes) - 1, direction, effort, enough)
            bounds[boxes], gap = search.run(*face, known)
            found.is_loose |= bool((gap > 1e-6 * np.abs(bounds[boxes]) + 1e-9 * self._scale(*face)).any())
        return found

    def _scale(self, low: Floats, high: Floats) -> Floats:
        values = np.abs([self.program.at(point) for point in (low, (low + high) / 2, high)])
        return np.asarray(values.max(axis=0))

    def _with_fixed(self, fixed: frozenset[int]) -> Encloser:
        if fixed not in self._untied:
            self._untied[fixed] = Encloser(self.program, fixed)
        return self._untied[fixed]

    def _signs(self, low: Floats, high: Floats) -> Floats:
        """A proof holds for every box inside its own, so the widest is kept."""
        if self._proof:
            proven_low, proven_high, signs = self._proof
            if (proven_low <= low).all() and (high <= proven_high).all():
                return signs
            wider = np.minimum(low, proven_low), np.maximum(high, proven_high)
            if (signs := proven_signs(self.program, *wider)).all():
                self._proof = (*wider, signs)
                return signs
        if (signs := proven_signs(self.program, low, high)).all():
            self._proof = (low, high, signs)
        return signs

    def _domains(self, low: Floats, high: Floats, found: Enclosure, effort: SearchEffort) -> dict[int, Interval]:
        """The true range of each divisor and the like that plain intervals cannot show to be allowed."""
        known: dict[int, Interval] = {}
        values = self.program.over(low, high, known)
        for node in (self.program.nodes[at] for at in self.program.guarded):
            operand = node.arguments[-1]
            boxes = np.flatnonzero(_outside(node, values[operand]) & ~found.undefined)
            if len(boxes) and operand >= self.program.inputs:
                ends = np.array(values[operand])
                so_far = {at: (pair[0][boxes], pair[1][boxes]) for at, pair in known.items()}
                for end, direction in enumerate((1, -1)):
                    search = ExtremeSearch(self.program, operand, direction, effort)
                    ends[end, boxes] = search.run(low[:, boxes], high[:, boxes], so_far)[0]
                known[operand] = (ends[0], ends[1])
                values = self.program.over(low, high, known)
            found.guard(node, values[operand])
        return known


def _outside(node: Node, operand: Interval) -> np.ndarray:
    return np.asarray(node.operation.undefined(*operand) if node.operation and node.operation.undefined else False)


def _cuts(program: Program, fixed: frozenset[int]) -> tuple[set[int], set[int]]:
    """The nodes under which nothing is used from outside, and among them those that have no width.

    Sets of nodes are the bits of an integer.
    """
    users = [0] * len(program.nodes)
    for at, node in enumerate(program.nodes):
        for argument in node.arguments:
            users[argument] |= 1 << at
    cuts, still = set[int](), set[int]()
    beneath, users_beneath = [0] * len(users), [0] * len(users)
    for at, node in enumerate(program.nodes):
        if at in fixed or (at >= program.inputs and still.issuperset(node.arguments)):
            still.add(at)
        beneath[at] = 1 << at
        for argument in set(node.arguments) - still:
            beneath[at] |= beneath[argument]
            users_beneath[at] |= users[argument] | users_beneath[argument]
        if not users_beneath[at] & ~beneath[at]:
            cuts.add(at)
    return cuts, still
