"""The failure criterion: which parameters are judged, on what scale, against which limits."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from analysis.tid.acceptance.result import Scale
from analysis.tid.evidence import Reading
from analysis.tid.options import CriterionOptions
from analysis.tid.shifts import percent_shift
from analysis.tid.units import Trace, UnitReadings

Limits = tuple[float | None, float | None]
NO_LIMITS: Limits = (None, None)


class Point(NamedTuple):
    """A reading on the criterion's scale, with the limits that apply to it."""

    dose_krad: float
    anneal: str | None
    value: float
    low: float | None
    high: float | None
    qualifier: str

    @property
    def is_outside(self) -> bool:
        return self.is_below or self.is_above

    @property
    def is_below(self) -> bool:
        return self.low is not None and (
            self.value < self.low or (self.value == self.low and self.qualifier == "<")
        )

    @property
    def is_above(self) -> bool:
        return self.high is not None and (
            self.value > self.high or (self.value == self.high and self.qualifier == ">")
        )


@dataclass(slots=True)
class ScaledTrace:
    """A trace on the criterion's scale. `is_judged` says whether it has limits to meet."""

    parameter: str
    channel: str
    baseline: float | None
    steps: list[Point]
    anneals: list[Point]
    is_judged: bool


class Criterion:
    """The user's criterion, applied to the irradiated units of one report."""

    def __init__(self, options: CriterionOptions, units: Sequence[UnitReadings]) -> None:
        self.options = options
        self.assumed_limits: dict[str, None] = {}
        self._stated = _stated_limits(units)
        self._doses = {parameter: sorted(by_dose) for parameter, by_dose in self._stated.items()}

    def scale(self, parameter: str) -> Scale:
        kind = self.options.criterion
        return kind if (kind == "shift" or kind == "percent_shift") and self.judges(parameter) else "value"

    def judges(self, parameter: str) -> bool:
        if self.options.criterion == "functional" or not selects(self.options, parameter):
            return False
        return self.options.criterion != "specification" or parameter in self._stated

    def series(self, trace: Trace) -> ScaledTrace | None:
        """None where the criterion is a shift and the trace has nothing to shift from."""
        scale, baseline = self.scale(trace.parameter), trace.baseline
        if (scale != "value" and baseline is None) or (scale == "percent_shift" and baseline == 0):
            return None
        is_judged = self.judges(trace.parameter)
        by_specification = is_judged and self.options.criterion == "specification"
        fixed = (self.options.low, self.options.high) if is_judged else NO_LIMITS

        def point(row: Reading) -> Point:
            assert row.value is not None
            low, high = self._specification(row) if by_specification else fixed
            value = row.value if scale == "value" else _shifted(row.value, baseline or 0.0, scale)
            return Point(row.dose_krad, row.anneal, value, low, high, row.qualifier)

        steps, anneals = list(map(point, trace.steps)), list(map(point, trace.anneals))
        return ScaledTrace(trace.parameter, trace.channel, baseline, steps, anneals, is_judged)

    def _specification(self, row: Reading) -> Limits:
        if row.min is not None or row.max is not None:
            return row.min, row.max
        # A blank must not pass a reading unjudged: the last limits stated go on applying.
        if row.dose_krad > 0:
            self.assumed_limits[row.parameter] = None
        doses = self._doses[row.parameter]
        return self._stated[row.parameter][doses[max(bisect_right(doses, row.dose_krad) - 1, 0)]]


def selects(options: CriterionOptions, parameter: str) -> bool:
    return options.parameter.strip().casefold() in ("", parameter.strip().casefold())


def tightest(limits: Iterable[Limits]) -> Limits:
    distinct = set(limits)
    return (
        max((low for low, _ in distinct if low is not None), default=None),
        min((high for _, high in distinct if high is not None), default=None),
    )


def describe_criterion(options: CriterionOptions) -> str:
    subject = options.parameter or "any parameter"
    if options.criterion == "functional":
        return "Functional failure"
    if options.criterion == "specification":
        return f"Out of specification on {subject}, or functional failure"
    sign = "%" if options.criterion == "percent_shift" else ""
    sides = (("below", options.low), ("above", options.high))
    beyond = " or ".join(f"{side} {limit:.10g}{sign}" for side, limit in sides if limit is not None)
    return f"A {'value' if options.criterion == 'limit' else 'shift'} {beyond} on {subject}, or functional failure"


def _shifted(value: float, baseline: float, scale: Scale) -> float:
    shift = percent_shift(value, baseline) if scale == "percent_shift" else value - baseline
    # Rounding error must not put a shift that is exactly at its limit outside it.
    return float(f"{shift:.12g}") + 0.0


def _stated_limits(units: Sequence[UnitReadings]) -> dict[str, dict[float, Limits]]:
    seen: dict[str, dict[float, set[Limits]]] = defaultdict(lambda: defaultdict(set))
    rows = {(row.parameter, row.dose_krad, row.min, row.max) for unit in units for row in unit.rows}
    for parameter, dose_krad, low, high in rows:
        if (low, high) != NO_LIMITS:
            seen[parameter][dose_krad].add((low, high))
    return {name: {dose: tightest(found) for dose, found in doses.items()} for name, doses in seen.items()}
