"""What the four methods share about one subcircuit."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import floor, inf

import numpy as np

from analysis.circuit.equations.compiler import Equation
from analysis.circuit.equations.enclosure import Encloser, Enclosure
from analysis.circuit.equations.operations import Interval
from analysis.circuit.equations.search import COARSE, THOROUGH
from analysis.circuit.errors import ModelError
from analysis.circuit.mission import worst_exposure, years_until
from analysis.circuit.model import CircuitParameter, Mission, Subcircuit
from analysis.circuit.variation import Change, changes, combined
from analysis.stats.arrays import Floats

STEPS_PER_YEAR = 100
FAILS_NEW = -1
# A bound that meets its limit exactly must not fail by rounding error.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Hold:
    """What stays at nominal: some parameters, or one factor of all."""

    parameters: frozenset[str] = frozenset()
    factor: str = ""

    def covers(self, parameter: CircuitParameter, factor: str) -> bool:
        return factor == self.factor or parameter.name in self.parameters


NO_HOLD = Hold()


class Study:
    def __init__(self, subcircuit: Subcircuit, equation: Equation, mission: Mission, horizon_years: float) -> None:
        self.subcircuit, self.mission, self.parameters = subcircuit, mission, equation.parameters
        self.years = mission.years or 0.0
        self.horizon_years = max(horizon_years, self.years)
        self.enclose = Encloser(equation.program)
        at_nominal = np.array([parameter.nominal for parameter in self.parameters]).reshape(-1, 1)
        self.nominal = float(self._defined(self.enclose(at_nominal, at_nominal)).low[0])
        low, high = (
            -inf if subcircuit.min is None else subcircuit.min,
            inf if subcircuit.max is None else subcircuit.max,
        )
        slack = _ROUNDING * abs(self.nominal)
        self.limits = (low - slack - _ROUNDING * abs(low), high + slack + _ROUNDING * abs(high))
        self.at_end = self._defined(self.enclose(*self.extreme_box(np.array([self.years]), [NO_HOLD])))
        # A search that cannot finish once is not tried in full for every time and influence.
        self.effort = COARSE if self.at_end.is_loose else THOROUGH

    def extreme_box(self, years: Floats, holds: Sequence[Hold]) -> tuple[Floats, Floats]:
        exposure = worst_exposure(self.mission, years)
        ranges = (
            combined(p.nominal, unheld(p, changes(p, self.mission, exposure), holds, years.shape).values())
            for p in self.parameters
        )
        return self.box(ranges, years.shape)

    def box(self, ranges: Iterable[Interval], shape: tuple[int, ...]) -> tuple[Floats, Floats]:
        """The parameters' ranges, one row each."""
        low, high = np.empty((2, len(self.parameters), *shape))
        with np.errstate(all="ignore"):
            for row, ends in enumerate(ranges):
                low[row], high[row] = ends
        flat = (len(self.parameters), int(np.prod(shape)))
        return low.reshape(flat), high.reshape(flat)

    def is_inside(self, low: Floats, high: Floats) -> np.ndarray:
        return np.asarray((low >= self.limits[0]) & (high <= self.limits[1]))

    def highest_krad(self, hold: Hold) -> float:
        """Where the first of the radiation data ends."""
        drifting = (p.radiation for p in self.parameters if p.radiation and not hold.covers(p, "radiation"))
        return min((radiation.highest_krad for radiation in drifting), default=inf)

    def last_step(self, hold: Hold) -> int:
        """How far a search may look: to the horizon, or to the end of the data."""
        highest_krad = self.highest_krad(hold)
        years = min(self.horizon_years, years_until(self.mission, highest_krad) if highest_krad < inf else inf)
        return floor(years * STEPS_PER_YEAR + 1e-6)

    def restricted(self, hold: Hold) -> Hold:
        """The part of a hold that touches this subcircuit."""
        has_factor = any(hold.factor in parameter.terms() for parameter in self.parameters)
        return Hold(hold.parameters & {p.name for p in self.parameters}, hold.factor if has_factor else "")

    def _defined(self, found: Enclosure) -> Enclosure:
        if found.undefined.any():
            place = ("subcircuits", self.subcircuit.name, "equation")
            raise found.fault or ModelError(place, "The equation gives a number too large to hold.")
        return found


def unheld(
    parameter: CircuitParameter, terms: Mapping[str, Change], holds: Sequence[Hold], shape: tuple[int, ...]
) -> dict[str, Change]:
    """The terms, made zero in each row whose hold covers them."""
    kept = dict(terms)
    for factor, (low, high, relative) in terms.items():
        if any(covered := [hold.covers(parameter, factor) for hold in holds]):
            is_held = np.reshape(covered, (-1, *[1] * (len(shape) - 1)))
            kept[factor] = Change(np.where(is_held, 0.0, low), np.where(is_held, 0.0, high), relative)
    return kept
