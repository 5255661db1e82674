"""The two methods that give bounds: extreme value analysis, and its refinement."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.circuit.equations.enclosure import Limits
from analysis.circuit.equations.search import THOROUGH, SearchEffort
from analysis.circuit.methods.study import FAILS_NEW, NO_HOLD, STEPS_PER_YEAR, Hold, Study, unheld
from analysis.circuit.mission import Exposure, temperatures, worst_exposure
from analysis.circuit.model import CircuitParameter, Term
from analysis.circuit.variation import Change, changes, combined, random_part, scaled
from analysis.stats.arrays import Floats

_WINDOWS = 512
_RSS_WINDOWS = 8
_NUMBERS_AT_ONCE = 1_000_000
_FOR_MANY_BOXES = SearchEffort(1e-8, 128)


class Bounding(ABC):
    """Each row of `years` goes with the hold of the same row."""

    def __init__(self, study: Study) -> None:
        self.study = study

    @abstractmethod
    def bounds(self, years: Floats, holds: Sequence[Hold], limits: Limits | None = None) -> Floats:
        """Two rows: low and high."""

    def passes(self, years: Floats, holds: Sequence[Hold]) -> np.ndarray:
        return self.study.is_inside(*self.bounds(years, holds, self.study.limits))

    def lifetimes(self, holds: Sequence[Hold], floors: Sequence[int] | None = None) -> list[int]:
        """The last step that passes under each hold, or its floor if that is later. All bisect together."""
        passing = np.array([FAILS_NEW] * len(holds) if floors is None else floors, int)
        failing = np.array([self.study.last_step(hold) + 1 for hold in holds], int)
        probe = np.where(passing == FAILS_NEW, failing - 1, passing + 1)
        while len(rows := np.flatnonzero(failing - passing > 1)):
            passed = self.passes(probe[rows] / STEPS_PER_YEAR, [holds[row] for row in rows.tolist()])
            passing[rows[passed]], failing[rows[~passed]] = probe[rows[passed]], probe[rows[~passed]]
            probe = (passing + failing) // 2
        return list(map(int, passing))


class ExtremeValue(Bounding):
    def bounds(self, years: Floats, holds: Sequence[Hold], limits: Limits | None = None) -> Floats:
        study = self.study
        found = study.enclose(*study.extreme_box(years, holds), study.effort, limits)
        bounds = np.array([found.low, found.high])
        within_mission = (years <= study.years) & [hold == NO_HOLD for hold in holds]
        return np.where(within_mission, _tighter(bounds, np.array([study.at_end.low, study.at_end.high])), bounds)


class Refined(Bounding):
    def __init__(self, study: Study) -> None:
        super().__init__(study)
        coefficients = [parameter.tempco_per_c for parameter in study.parameters if parameter.tempco_per_c]
        # A coefficient that may have either sign does its worst at the far end, whatever the other parts do.
        is_signed = any(term.low != -term.high for term in coefficients)
        self._windows = _WINDOWS if is_signed and study.mission.gradient_c is not None else 1

    @staticmethod
    def lacks(study: Study) -> str:
        has_gradient = study.mission.gradient_c is not None and any(p.tempco_per_c for p in study.parameters)
        if has_gradient or study.subcircuit.rss or any(parameter.measured for parameter in study.parameters):
            return ""
        return "It needs a measured range, the mission's gradient_c, or rss: true."

    def bounds(self, years: Floats, holds: Sequence[Hold], limits: Limits | None = None) -> Floats:
        count = len(self.study.parameters) + 1
        columns = max(self._windows, count * min(self._windows, _RSS_WINDOWS) * self.study.subcircuit.rss)
        size = max(1, _NUMBERS_AT_ONCE // (columns * count))
        parts = [slice(start, start + size) for start in range(0, len(years), size)]
        with np.errstate(all="ignore"):
            found = np.hstack([self._refined(years[part], holds[part], limits) for part in parts])
        return _tighter(found, ExtremeValue(self.study).bounds(years, holds, limits))

    def _refined(self, years: Floats, holds: Sequence[Hold], limits: Limits | None) -> Floats:
        study, shape = self.study, (len(years), self._windows)
        found = self._enclose(*self._box(study.parameters, years, holds, self._windows), limits).reshape(2, *shape)
        if study.subcircuit.rss and study.parameters:
            biases = [_without_random(parameter) for parameter in study.parameters]
            coarse = min(self._windows, _RSS_WINDOWS)
            excess = self._random_excess(biases, years, holds, coarse).reshape(2, len(years), coarse)
            biased = self._enclose(*self._box(biases, years, holds, self._windows)).reshape(2, *shape)
            found = _tighter(found, biased + np.repeat(excess, self._windows // coarse, axis=2))
        return np.array([found[0].min(axis=1), found[1].max(axis=1)])

    def _random_excess(
        self, biases: Sequence[CircuitParameter], years: Floats, holds: Sequence[Hold], windows: int
    ) -> Floats:
        """How far the random terms carry the result beyond the biases' own bounds, downward and upward."""
        low, high = self._box(biases, years, holds, windows)
        outer_low, outer_high = self._box(self.study.parameters, years, holds, windows)
        exposure, shape = self._exposure(years, windows), (len(years), windows)
        radii = (self._radius(parameter, exposure, holds, shape) for parameter in self.study.parameters)
        radius = self.study.box(((each, each) for each in radii), shape)[0]
        biased, outward = self._enclose(low, high), np.array([-1.0, 1.0])[:, None, None]

        def beyond(shares: Floats) -> Floats:
            """`shares` is (parameter, case, box). The answer is (side, case, box)."""
            reach = shares * radius[:, None]
            starts = np.fmax(low[:, None] - reach, outer_low[:, None]).reshape(len(low), -1)
            ends = np.fmin(high[:, None] + reach, outer_high[:, None]).reshape(len(low), -1)
            found = self._enclose(starts, ends).reshape(2, shares.shape[1], -1)
            return np.asarray(np.maximum((found - biased[:, None]) * outward, 0))

        alone = beyond(np.eye(len(low))[:, :, None])
        total = np.sqrt((alone**2).sum(axis=1))
        # Terms may act together by more than their sum of squares, so try the same radius in joint directions too.
        steepest = np.nan_to_num(alone / total[:, None]).transpose(1, 0, 2)
        evenly = np.broadcast_to(np.maximum((radius > 0).sum(axis=0), 1) ** -0.5, low.shape)[:, None]
        jointly = beyond(np.concatenate([steepest, evenly], axis=1)).max(axis=1)
        return np.asarray(np.maximum(total, jointly) * outward[:, 0])

    def _radius(
        self, parameter: CircuitParameter, exposure: Exposure, holds: Sequence[Hold], shape: tuple[int, int]
    ) -> Floats:
        """The root sum square of one parameter's random terms, in its own unit."""
        mission, randoms = self.study.mission, {}
        for factor, term in parameter.terms(measured=True).items():
            if reach := random_part(term):
                randoms[factor] = Change(
                    *scaled((-reach, reach), factor, parameter, mission, exposure), term.relative
                )
        biases = unheld(parameter, changes(_without_random(parameter), mission, exposure), holds, shape)
        low, high = combined(parameter.nominal, (change for change in biases.values() if change.relative))
        size = np.maximum(np.abs(low), np.abs(high))
        kept = unheld(parameter, randoms, holds, shape).values()
        return np.asarray(np.sqrt(sum((change.high * (size if change.relative else 1)) ** 2 for change in kept)))

    def _box(
        self, parameters: Sequence[CircuitParameter], years: Floats, holds: Sequence[Hold], windows: int
    ) -> tuple[Floats, Floats]:
        exposure, shape = self._exposure(years, windows), (len(years), windows)
        terms = ((p, changes(p, self.study.mission, exposure, measured=True)) for p in parameters)
        return self.study.box(
            (combined(p.nominal, unheld(p, own, holds, shape).values()) for p, own in terms), shape
        )

    def _exposure(self, years: Floats, windows: int) -> Exposure:
        """Overlapping windows of temperature, such that any state of the board lies wholly inside one."""
        mission = self.study.mission
        coldest, hottest = temperatures(mission)
        gradient = min(mission.gradient_c or 0.0, hottest - coldest)
        edges = np.linspace(coldest, hottest - gradient, windows + 1)
        return replace(
            worst_exposure(mission, years[:, None]), coldest_c=edges[:-1], hottest_c=edges[1:] + gradient
        )

    def _enclose(self, low: Floats, high: Floats, limits: Limits | None = None) -> Floats:
        is_eased = self._windows > 1 and self.study.effort is THOROUGH
        found = self.study.enclose(low, high, _FOR_MANY_BOXES if is_eased else self.study.effort, limits)
        return np.array([found.low, found.high])


def _tighter(first: Floats, second: Floats) -> Floats:
    return np.array([np.fmax(first[0], second[0]), np.fmin(first[1], second[1])])


def _without_random(parameter: CircuitParameter) -> CircuitParameter:
    def bias(term: Term | None) -> Term | None:
        return term and replace(term, low=term.low + random_part(term), high=term.high - random_part(term))

    return replace(
        parameter,
        tolerance=bias(parameter.measured or parameter.tolerance),
        measured=None,
        tempco_per_c=bias(parameter.tempco_per_c),
        aging_per_year=bias(parameter.aging_per_year),
        electrical=bias(parameter.electrical),
    )
