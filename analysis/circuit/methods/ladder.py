"""One subcircuit through all four methods."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.circuit.methods.bounding import Bounding, ExtremeValue, Refined
from analysis.circuit.methods.sampling import Sampling, beyond_extremes, upper_limit
from analysis.circuit.methods.study import FAILS_NEW, NO_HOLD, STEPS_PER_YEAR, Hold, Study
from analysis.circuit.model import CircuitOptions, unit_of
from analysis.circuit.result import (
    METHOD_TITLES,
    Bounds,
    BoundsAt,
    Histogram,
    Method,
    MethodResult,
    Outcome,
    ReliabilityAt,
    SubcircuitResult,
)
from analysis.results import Notice
from analysis.stats.arrays import Floats
from analysis.tid.phrases import listed

_TIMES = 25
_BINS = 60


class Ladder:
    """Holds the subcircuit's random numbers, so keep one at a time.

    A method that takes a range for the worst case counts only as far as each later one that draws from beyond it.
    """

    def __init__(self, study: Study, options: CircuitOptions) -> None:
        self.study = study
        self.warnings: list[Notice] = []
        self.methods: dict[Method, Bounding | Sampling] = {"eva": ExtremeValue(study)}
        self.skipped: dict[Method, str] = {
            "refined": Refined.lacks(study),
            "monte_carlo": Sampling.lacks(study, parts=False),
            "reliability": Sampling.lacks(study, parts=True),
        }
        for name in (name for name, reason in self.skipped.items() if not reason):
            parts = name == "reliability"
            self.methods[name] = (
                Refined(study) if name == "refined" else Sampling(study, options.draws, options.seed, parts=parts)
            )
        self.beyond = beyond_extremes(study)

    def lifetimes(self, holds: Sequence[Hold]) -> list[tuple[int, Outcome]]:
        """The last step at which some method passes and is not overruled, under each hold."""
        steps, longest = [FAILS_NEW] * len(holds), [self.methods["eva"]] * len(holds)
        # The last method mostly lasts longest, and then each earlier one is ruled out by a single probe.
        for name, method in reversed(self.methods.items()):
            before, steps = steps, method.lifetimes(holds, steps)
            longest = [method if new > old else best for new, old, best in zip(steps, before, longest, strict=True)]
            if name in self.beyond:
                break
        return [
            (step, self._outcome(method, hold, step))
            for method, hold, step in zip(longest, holds, steps, strict=True)
        ]

    def climb(self) -> SubcircuitResult:
        study, subcircuit = self.study, self.study.subcircuit
        steps = {
            name: method.lifetimes([NO_HOLD])[0] for name, method in self.methods.items() if subcircuit.has_limits
        }
        years = self._times(max(steps.values(), default=0))
        results = []
        for name in METHOD_TITLES:
            if not (method := self.methods.get(name)):
                results.append(MethodResult(name=name, skipped=self.skipped[name]))
                continue
            found = (
                self._bounded(name, method, years)
                if isinstance(method, Bounding)
                else self._drawn(name, method, years)
            )
            if name in steps:
                outcome = self._outcome(method, NO_HOLD, steps[name])
                found = replace(found, lifetime_years=in_years(steps[name]), outcome=outcome)
            results.append(found if subcircuit.has_limits else replace(found, passed=None, reliability=()))
        results = [self._judged(found, results[at + 1 :], steps) for at, found in enumerate(results)]
        standing = [found for found in results if found.name in steps and not found.overruled_by]
        longest = max(standing, key=lambda found: steps[found.name], default=results[0])
        failed = {found.name for found in results if found.passed is False}
        return SubcircuitResult(
            name=subcircuit.name,
            equation=subcircuit.equation,
            unit=unit_of(subcircuit),
            min=subcircuit.min,
            max=subcircuit.max,
            nominal=study.nominal,
            eva=Bounds(float(study.at_end.low[0]), float(study.at_end.high[0])),
            passed_by=next(
                (found.name for found in results if found.passed and found.overruled_by not in failed), None
            ),
            eva_lifetime_years=results[0].lifetime_years,
            lifetime_years=longest.lifetime_years,
            lifetime_by=longest.name if steps else None,
            outcome=longest.outcome or "no_limits",
            allowance=subcircuit.allowance,
            confidence=subcircuit.confidence,
            redundancy=subcircuit.redundancy,
            methods=tuple(results),
        )

    def _judged(self, found: MethodResult, later: Sequence[MethodResult], steps: dict[Method, int]) -> MethodResult:
        """Marked as overruled if a later method draws from beyond its ranges, and fails sooner."""
        sooner = [
            other
            for other in later
            if other.name in self.beyond
            and found.name in steps
            and (steps[other.name] < steps[found.name] or (found.passed and not other.passed))
        ]
        if not sooner:
            return found
        first = min(sooner, key=lambda other: (bool(other.passed), steps[other.name]))
        self._warn(
            "extremes_overruled",
            f"Extreme values are not the worst case, since draws of {listed(self.beyond[first.name])} reach beyond "
            f"their range. They are overruled by {METHOD_TITLES[first.name]}, which gives a shorter lifetime.",
        )
        return replace(found, overruled_by=first.name)

    def _times(self, lifetime_step: int) -> Floats:
        """From launch to a little past the mission and the lifetime, as far as the data go."""
        study, last = self.study, self.study.last_step(NO_HOLD)
        shown = max(study.years, in_years(lifetime_step) if lifetime_step < last else 0) * 1.25 or 1.0
        return np.unique([*np.linspace(0, min(shown, in_years(last)), _TIMES).round(4), study.years])

    def _bounded(self, name: Method, method: Bounding, years: Floats) -> MethodResult:
        low, high = method.bounds(years, [NO_HOLD] * len(years))
        end = int(np.searchsorted(years, self.study.years))
        return MethodResult(
            name=name,
            low=float(low[end]),
            high=float(high[end]),
            passed=bool(method.passes(years[end : end + 1], [NO_HOLD])[0]),
            bounds=tuple(BoundsAt(*map(float, row)) for row in zip(years, low, high, strict=True)),
        )

    def _drawn(self, name: Method, method: Sampling, years: Floats) -> MethodResult:
        subcircuit, draws = self.study.subcircuit, method.draws
        low, high, failures = method.outcomes(self.study.years)
        if method.allowed_failures < 0:
            self._warn("too_few_draws", f"{draws:,} draws cannot show a tail as small as the allowance. Use more.")
        if unknown := int(method.beyond_data(self.study.years).sum()):
            self._warn(
                "draws_beyond_data",
                f"{unknown:,} of {draws:,} draws pass the highest dose of the data, and count as failed.",
            )
        tail = subcircuit.allowance / (1 if None in (subcircuit.min, subcircuit.max) else 2)
        return MethodResult(
            name=name,
            low=float(np.quantile(low, tail, method="lower")),
            high=float(np.quantile(high, 1 - tail, method="higher")),
            passed=failures <= method.allowed_failures,
            tail=failures / draws,
            tail_limit=upper_limit(failures, draws, subcircuit.confidence),
            histogram=_histogram(low, high),
            reliability=tuple(
                ReliabilityAt(float(time), 1 - count / draws, 1 - upper_limit(count, draws, subcircuit.confidence))
                for time, count in zip(years, method.failures(list(years)), strict=True)
            ),
        )

    def _outcome(self, method: Bounding | Sampling, hold: Hold, step: int) -> Outcome:
        if step == FAILS_NEW:
            return "fails_new"
        if step == self.study.last_step(hold):
            return "at_least"
        lacks_data = isinstance(method, Sampling) and method.fails_for_lack_of_data(in_years(step + 1), hold)
        return "at_least" if lacks_data else "lifetime"

    def _warn(self, code: str, message: str) -> None:
        self.warnings.append(Notice(code, f"{self.study.subcircuit.name}: {message}"))


def in_years(step: int) -> float:
    return max(step, 0) / STEPS_PER_YEAR


def _histogram(low: Floats, high: Floats) -> Histogram | None:
    known = np.isfinite(low)
    if not known.any() or (start := low[known].min()) >= (end := high[known].max()):
        return None
    edges = np.linspace(start, end, _BINS + 1)
    shares = (np.histogram(values[known], edges)[0] / len(low) for values in (low, high))
    return Histogram(tuple(edges.tolist()), *(tuple(share.tolist()) for share in shares))
