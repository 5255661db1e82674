"""A part's evidence after pooling."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, lru_cache
from math import exp, inf, log, log1p, sqrt
from statistics import fmean
from typing import NamedTuple

from analysis.results import Notice
from analysis.tid.dose_rate import RateClass
from analysis.tid.evidence import ASSUMED_SUMMARY_UNITS, DoseSummary, FailureDose, LotReport, LotSample, Technology
from analysis.tid.models.lots import estimate_lot
from analysis.tid.models.records import LotEstimate
from analysis.tid.shifts import LotShifts

# A bias and a dose-rate class.
ConditionKey = tuple[str, RateClass]

# Deviation over mean, where a summary gives none and only its weakest unit is in question.
_UNKNOWN_SPREAD = 0.3


@dataclass(frozen=True)
class LeftOut:
    """Evidence that was not pooled: a whole lot, one of its bias groups, or one unit."""

    lot: str
    code: str
    reason: str
    bias: str | None = None
    serial: str | None = None


@dataclass(frozen=True, kw_only=True)
class WaferLot:
    """All reports on one lot, and what they say of its origin. `dated` is the date that orders the history."""

    name: str
    reports: tuple[LotReport, ...]
    foundry: str
    process_revision: str
    date_code: str
    made: date | None
    test_date: date | None
    dated: date | None = None


class MissingUnit(NamedTuple):
    """A unit whose readings stop after this dose, with no status, while others go on."""

    lot: str
    serial: str
    dose_krad: float


class DroppedLot(NamedTuple):
    """A lot that a rule left out, and the lowest dose at which one of its units may have failed."""

    lot: str
    reason: str
    first_failure_krad: float


@dataclass(frozen=True, kw_only=True)
class BiasGroup:
    """The failure doses of one lot at one bias and dose-rate class."""

    lot: WaferLot
    bias: str
    dose_rate_class: RateClass
    units: tuple[FailureDose, ...] = ()
    summary: DoseSummary | None = None
    missing: tuple[MissingUnit, ...] = ()

    @property
    def sample(self) -> LotSample:
        return LotSample(lot=self.lot.name, units=self.units, summary=self.summary)

    @cached_property
    def estimate(self) -> LotEstimate:
        if all(unit.low_krad == unit.high_krad for unit in self.units):
            return estimate_lot(self.sample)
        ends = sorted(((u.low_krad, u.high_krad, u.n) for u in self.units), key=lambda u: (u[0], u[1] or inf))
        return _censored_estimate(tuple(ends))

    @property
    def has_failure(self) -> bool:
        return any(unit.high_krad is not None for unit in self.doses)

    @property
    def doses(self) -> tuple[FailureDose, ...]:
        """The units, with those of a summary all at its mean."""
        if not (summary := self.summary):
            return self.units
        return (FailureDose(summary.mean_krad, summary.mean_krad, n=summary.n or ASSUMED_SUMMARY_UNITS),)

    @property
    def first_failure_krad(self) -> float:
        """The lowest dose at which a unit may have failed. For a summary, two log deviations under its mean."""
        if summary := self.summary:
            spread = (summary.sd_krad or 0) / summary.mean_krad or _UNKNOWN_SPREAD
            return summary.mean_krad * exp(-2 * sqrt(log1p(min(spread, 1e9) ** 2)))
        return min((unit.low_krad for unit in self.units if unit.high_krad is not None), default=inf)

    def speaks_for(self, bound_krad: float) -> bool:
        """A test that stopped under a bound, with no failure, says nothing of it."""
        return self.has_failure or any(unit.low_krad >= bound_krad for unit in self.doses)

    @property
    def first_loss_krad(self) -> float:
        """The same, counting a unit that went missing as one that may have failed."""
        return min([self.first_failure_krad, *(unit.dose_krad for unit in self.missing)])

    @cached_property
    def hardness(self) -> float:
        """A rough log dose, only for ranking groups. The weakest unit weighs as much as all together."""
        if self.summary:
            return log(self.summary.mean_krad) - min((self.summary.sd_krad or 0) / self.summary.mean_krad, 1) / 2
        logs = [log(rough_dose(unit)) for unit in self.units]
        return (fmean(logs, [unit.n for unit in self.units]) + min(logs)) / 2


@dataclass(frozen=True, kw_only=True)
class ConditionLots:
    """The lots of one bias and dose-rate class, oldest first. Its units outlived those of `milder_than`."""

    bias: str
    dose_rate_class: RateClass
    groups: tuple[BiasGroup, ...]
    milder_than: "ConditionLots | None" = None

    @property
    def key(self) -> ConditionKey:
        return self.bias, self.dose_rate_class

    @property
    def label(self) -> str:
        return condition_label(*self.key)

    @cached_property
    def doses(self) -> list[FailureDose]:
        return [unit for group in self.groups for unit in group.doses]

    @property
    def units(self) -> int:
        return sum(unit.n for unit in self.doses)

    @property
    def failures(self) -> int:
        return sum(unit.n for unit in self.doses if unit.high_krad is not None)

    @property
    def shows_failures(self) -> bool:
        """Whether a quarter of the units failed. Fewer say little about the spread."""
        return 4 * self.failures >= self.units

    @property
    def typical_krad(self) -> float:
        """A rough median failure dose, to compare conditions by. It is infinite where most units survived."""
        return self.median(lambda unit: inf if unit.high_krad is None else rough_dose(unit))

    @cached_property
    def half_failed_krad(self) -> float:
        """A dose by which half of the units are known to have failed."""
        return self.median(lambda unit: unit.high_krad or inf)

    def median(self, dose_of: Callable[[FailureDose], float]) -> float:
        remaining = self.units / 2
        for dose_krad, n in sorted((dose_of(unit), unit.n) for unit in self.doses):
            remaining -= n
            if remaining <= 0:
                return dose_krad
        return inf


@dataclass(kw_only=True)
class Pool:
    """`lots` and `shifts` also cover comparable lots that have no failure doses, and so are in no condition.

    `unjudged` names those lots, and says why. `failed_on` has the doses by which units failed on each parameter,
    and `unmeasured` the lots that lack it. `heading_for_krad` is by lot, for those in which no unit failed.
    """

    part: str
    technology: Technology
    lots: list[WaferLot] = field(default_factory=list)
    conditions: list[ConditionLots] = field(default_factory=list)
    shifts: list[LotShifts] = field(default_factory=list)
    strained_parameters: set[str] = field(default_factory=set)
    missing: list[MissingUnit] = field(default_factory=list)
    dropped: list[DroppedLot] = field(default_factory=list)
    unjudged: list[LeftOut] = field(default_factory=list)
    failed_on: dict[str, list[float]] = field(default_factory=dict)
    unmeasured: dict[str, list[str]] = field(default_factory=dict)
    heading_for_krad: dict[str, float] = field(default_factory=dict)
    left_out: list[LeftOut] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    @property
    def groups(self) -> list[BiasGroup]:
        return [group for condition in self.conditions for group in condition.groups]

    @property
    def severe(self) -> list[ConditionLots]:
        """The conditions that no other shows to be milder."""
        return [condition for condition in self.conditions if not condition.milder_than]

    def lots_at(self, rate: RateClass) -> list[str]:
        return list(dict.fromkeys(group.lot.name for group in self.groups if group.dose_rate_class == rate))


def condition_label(bias: str, rate: RateClass) -> str:
    return f"{bias or 'no stated bias'}, {rate} dose rate"


def clock_of(lots: Sequence[WaferLot]) -> Callable[[WaferLot], date | None]:
    """The kind of date that most of them have. The two never mix: a lot may be tested years after it was made."""
    by_code = sum(bool(lot.made) for lot in lots) >= sum(bool(lot.test_date) for lot in lots)
    return lambda lot: lot.made if by_code else lot.test_date


def known_dose(unit: FailureDose) -> float:
    """The middle of an interval, or its one known end."""
    return rough_dose(unit) if unit.low_krad and unit.high_krad else unit.high_krad or unit.low_krad


def rough_dose(unit: FailureDose) -> float:
    """One dose to rank a unit by. An open end counts as a factor of two."""
    if unit.high_krad is None:
        return 2 * unit.low_krad
    return unit.low_krad * float((unit.high_krad / unit.low_krad) ** 0.5) if unit.low_krad else unit.high_krad / 2


@lru_cache(maxsize=4096)
def _censored_estimate(ends: tuple[tuple[float, float | None, int], ...]) -> LotEstimate:
    """Each takes a search, and lots that were tested in the same dose steps often look alike."""
    return estimate_lot(LotSample(lot="", units=tuple(FailureDose(low, high, n=n) for low, high, n in ends)))
