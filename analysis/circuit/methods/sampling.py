"""The two methods that draw: the environment alone, or the parts too.

Whatever has no distribution stays at its worst end, so each draw is a box and gives a low and a high result.
A draw's box only grows with time. So a draw that has failed stays failed, and need not be worked out again.
"""

from collections.abc import Sequence
from hashlib import sha256
from math import inf

import numpy as np
from scipy.special import bdtr, betaincinv

from analysis.circuit.equations.enclosure import Limits
from analysis.circuit.equations.search import QUICK
from analysis.circuit.errors import ModelError
from analysis.circuit.methods.study import FAILS_NEW, NO_HOLD, STEPS_PER_YEAR, Hold, Study
from analysis.circuit.mission import Exposure, temperatures, worst_exposure
from analysis.circuit.model import Distribution
from analysis.circuit.result import Method
from analysis.circuit.variation import changes, combined
from analysis.stats.arrays import Floats

MAX_RANDOM_NUMBERS = 60_000_000
_NUMBERS_AT_ONCE = 1_000_000
_PILOT_DRAWS = 2000


def upper_limit(failures: int, draws: int, confidence: float) -> float:
    """Of the share that fails, by Clopper and Pearson."""
    return 1.0 if failures >= draws else float(betaincinv(failures + 1, draws - failures, confidence))


class Sampling:
    def __init__(self, study: Study, draws: int, seed: int, *, parts: bool) -> None:
        self.study, self.draws = study, draws
        subcircuit, redundancy = study.subcircuit, study.subcircuit.redundancy
        environment, terms = _environment(study), _part_terms(study) if parts else {}
        # With extreme parts in one environment, all copies fail together.
        self._copies = redundancy.copies if parts or not redundancy.shared_environment else 1
        self._needed = min(redundancy.needed, self._copies)
        if draws * self._copies * (len(terms) + len(environment)) > MAX_RANDOM_NUMBERS:
            cause = f"{draws:,} draws of it take more than {MAX_RANDOM_NUMBERS:,} random numbers. Use fewer draws."
            raise ModelError(("subcircuits", subcircuit.name), cause)
        places = 1 if redundancy.shared_environment else self._copies
        self._environment = {name: _draw(law, (places, draws), seed, name) for name, law in environment.items()}
        self._positions = {key: _draw(law, (self._copies, draws), seed, *key) for key, law in terms.items()}
        too_few = bdtr(np.arange(int(draws * subcircuit.allowance) + 1), draws, subcircuit.allowance)
        self.allowed_failures = int((too_few <= 1 - subcircuit.confidence).sum()) - 1

    @staticmethod
    def lacks(study: Study, *, parts: bool) -> str:
        if parts:
            return "" if _part_terms(study) else "It needs a distribution for at least one term of a parameter."
        return "" if _environment(study) else "It needs a distribution for a dose or temperature that acts on it."

    def outcomes(self, years: float) -> tuple[Floats, Floats, int]:
        """The low and high result of one copy in every draw, and how many draws fail."""
        low, high = self._bounds(years, NO_HOLD, np.arange(self.draws), None)
        return low[0], high[0], int(self._fails(low, high).sum())

    def beyond_data(self, years: float, hold: Hold = NO_HOLD) -> np.ndarray:
        """Which draws have a dose that the data do not reach. They count as failed."""
        beyond = self._is_beyond(self._exposure(years, np.arange(self.draws)).dose_krad, hold)
        return np.broadcast_to(np.atleast_2d(beyond).any(axis=0), self.draws)

    def fails_for_lack_of_data(self, years: float, hold: Hold) -> bool:
        beyond = self.beyond_data(years, hold)
        return bool(
            beyond.any() and self._failed(years, hold, np.flatnonzero(~beyond)).sum() <= self.allowed_failures
        )

    def failures(self, years: Sequence[float]) -> list[int]:
        """How many draws have failed by each of these rising times."""

        def within(times: Sequence[float], undecided: np.ndarray, before: int) -> list[int]:
            if not len(times):
                return []
            middle = len(times) // 2
            failed = self._failed(times[middle], NO_HOLD, undecided)
            count = before + int(failed.sum())
            earlier = within(times[:middle], undecided[failed], before)
            return [*earlier, count, *within(times[middle + 1 :], undecided[~failed], count)]

        everyone = np.arange(self.draws)
        failing = everyone[self._failed(years[-1], NO_HOLD, everyone)]
        return [*within(years[:-1], failing, 0), len(failing)]

    def lifetimes(self, holds: Sequence[Hold], floors: Sequence[int] | None = None) -> list[int]:
        """The last step that passes under each hold, or its floor if that is later."""
        found, allowed = [], self.allowed_failures
        for hold, floor in zip(holds, floors or [FAILS_NEW] * len(holds), strict=True):
            last, pilot = self.study.last_step(hold), min(self.draws, _PILOT_DRAWS)
            if floor == last or self._failed((floor + 1) / STEPS_PER_YEAR, hold, np.arange(pilot)).sum() > allowed:
                found.append(floor)
                continue
            # A first probe just past the end leaves only a few draws to follow.
            generous = int(2 * self.study.subcircuit.allowance * pilot) + 10
            guess = self._bisect(hold, np.arange(pilot), generous, floor, last, last) + 1
            found.append(self._bisect(hold, np.arange(self.draws), allowed, floor, last, guess))
        return found

    def _bisect(self, hold: Hold, undecided: np.ndarray, allowed: int, passing: int, last: int, probe: int) -> int:
        failing, probe = last + 1, min(probe, last)
        while failing - passing > 1:
            failed = self._failed(probe / STEPS_PER_YEAR, hold, undecided)
            if failed.sum() <= allowed:
                passing, allowed, undecided = probe, allowed - int(failed.sum()), undecided[~failed]
            else:
                failing, undecided = probe, undecided[failed]
            probe = (passing + failing) // 2
        return passing

    def _failed(self, years: float, hold: Hold, which: np.ndarray) -> np.ndarray:
        return self._fails(*self._bounds(years, hold, which, self.study.limits))

    def _fails(self, low: Floats, high: Floats) -> np.ndarray:
        return np.asarray(self.study.is_inside(low, high).sum(axis=0) < self._needed)

    def _bounds(self, years: float, hold: Hold, which: np.ndarray, limits: Limits | None) -> tuple[Floats, Floats]:
        """One row per copy."""
        study = self.study
        low, high = np.empty((2, self._copies, len(which)))
        size = max(min(16_384, _NUMBERS_AT_ONCE // len(study.enclose.program.nodes)) // self._copies, 1)
        for start in range(0, len(which), size):
            part = slice(start, start + size)
            chosen, ranges = which[part], []
            exposure, shape = self._exposure(years, chosen), (self._copies, len(chosen))
            for parameter in study.parameters:
                keys = ((parameter.name, factor) for factor in parameter.terms())
                drawn = {key[1]: _taken(self._positions[key], chosen) for key in keys if key in self._positions}
                terms = changes(parameter, study.mission, exposure, measured=True, drawn=drawn)
                kept = (change for factor, change in terms.items() if not hold.covers(parameter, factor))
                ranges.append(combined(parameter.nominal, kept))
            found = study.enclose(*study.box(ranges, shape), QUICK, limits)
            unknown = self._is_beyond(exposure.dose_krad, hold)
            low[:, part] = np.where(unknown, -np.inf, found.low.reshape(shape))
            high[:, part] = np.where(unknown, np.inf, found.high.reshape(shape))
        return low, high

    def _is_beyond(self, dose_krad: Floats, hold: Hold) -> np.ndarray:
        return np.asarray(dose_krad > self.study.highest_krad(hold) * (1 + 1e-6))

    def _exposure(self, years: float, which: np.ndarray) -> Exposure:
        mission = self.study.mission
        worst = worst_exposure(mission, years)
        dose_krad, coldest, hottest = worst.dose_krad, worst.coldest_c, worst.hottest_c
        if "dose" in self._environment:
            dose_krad = dose_krad * np.maximum(_taken(self._environment["dose"], which), 0)
        if "temperature" in self._environment:
            board, reach = _taken(self._environment["temperature"], which), (mission.gradient_c or 0.0) / 2
            coldest = np.maximum(board - reach, np.minimum(board, coldest))
            hottest = np.minimum(board + reach, np.maximum(board, hottest))
        return Exposure(years, dose_krad, coldest, hottest)


def beyond_extremes(study: Study) -> dict[Method, list[str]]:
    """What is drawn from beyond the range that extreme values take for it, by the first method to draw it."""
    ranges = {"dose": (-inf, 1.0), "temperature": temperatures(study.mission)}
    environment = [
        f"the {name}" for name, law in _environment(study).items() if not law.stays_within(*ranges[name])
    ]
    parts = [
        f"{name}'s {factor} term"
        for (name, factor), law in _part_terms(study).items()
        if not law.stays_within(-1, 1)
    ]
    found: dict[Method, list[str]] = {"monte_carlo": environment, "reliability": parts}
    return {method: names for method, names in found.items() if names}


def _taken(numbers: np.ndarray, which: np.ndarray) -> Floats:
    return np.asarray(numbers.take(which, axis=1), np.float64)


def _environment(study: Study) -> dict[str, Distribution]:
    mission, found = study.mission, {}
    if mission.dose_distribution and any(parameter.radiation for parameter in study.parameters):
        found["dose"] = mission.dose_distribution
    if law := mission.temperature_distribution:
        ages_faster = not law.stays_within(-inf, temperatures(mission)[1])
        if any(p.tempco_per_c or (p.arrhenius and p.aging_per_year and ages_faster) for p in study.parameters):
            found["temperature"] = law
    return found


def _part_terms(study: Study) -> dict[tuple[str, str], Distribution]:
    return {
        (parameter.name, factor): term.distribution
        for parameter in study.parameters
        for factor, term in parameter.terms(measured=True).items()
        if term.distribution
    }


def _draw(law: Distribution, shape: tuple[int, int], seed: int, *names: str) -> np.ndarray:
    """Seeded by name, so that a term gets the same numbers whatever else the model holds."""
    random = np.random.default_rng([seed, int.from_bytes(sha256(repr(names).encode()).digest()[:8])])
    if law.shape == "lognormal":
        return (law.centre * np.exp(law.spread * random.standard_normal(shape))).astype(np.float32)
    if law.shape == "normal":
        standard = random.standard_normal(shape)
    else:
        standard = random.uniform(-1, 1, shape) if law.shape == "uniform" else random.triangular(-1, 0, 1, shape)
    return (law.centre + law.spread * standard).astype(np.float32)
