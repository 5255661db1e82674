"""A part's evidence after pooling."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from math import inf, log
from statistics import fmean

from analysis.results import Notice
from analysis.tid.dose_rate import RateClass
from analysis.tid.evidence import DoseSummary, FailureDose, LotReport, Technology
from analysis.tid.sample import LotSample
from analysis.tid.shifts import LotShifts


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


@dataclass(frozen=True, kw_only=True)
class BiasGroup:
    """The failure doses of one lot at one bias and dose-rate class.

    `missing_krad` is the lowest dose after which a unit went missing: the lot is not known to survive more.
    """

    lot: WaferLot
    bias: str
    dose_rate_class: RateClass
    units: tuple[FailureDose, ...] = ()
    summary: DoseSummary | None = None
    missing_krad: float = inf

    @property
    def sample(self) -> LotSample:
        return LotSample(lot=self.lot.name, units=self.units, summary=self.summary)

    @property
    def has_failure(self) -> bool:
        return self.summary is not None or any(unit.high_krad is not None for unit in self.units)

    @property
    def first_failure_krad(self) -> float:
        """The lowest dose at which a unit may have failed. A summary gives its mean."""
        doses = (unit.low_krad for unit in self.units if unit.high_krad is not None)
        return self.summary.mean_krad if self.summary else min(doses, default=inf)

    @cached_property
    def hardness(self) -> float:
        """A rough log dose, only for ranking groups. The weakest unit weighs as much as all together."""
        if self.summary:
            return log(self.summary.mean_krad) - min((self.summary.sd_krad or 0) / self.summary.mean_krad, 1) / 2
        logs = [log(rough_dose(unit)) for unit in self.units]
        return (fmean(logs, [unit.n for unit in self.units]) + min(logs)) / 2


@dataclass(kw_only=True)
class Pool:
    """`classes` holds one group per lot for each dose-rate class that has any, oldest lot first.

    `lots` and `shifts` also cover comparable lots that have no failure doses.
    """

    part: str
    technology: Technology
    lots: list[WaferLot] = field(default_factory=list)
    classes: dict[RateClass, list[BiasGroup]] = field(default_factory=dict)
    shifts: list[LotShifts] = field(default_factory=list)
    strained_parameters: set[str] = field(default_factory=set)
    left_out: list[LeftOut] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    @property
    def groups(self) -> list[BiasGroup]:
        return [group for own in self.classes.values() for group in own]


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
