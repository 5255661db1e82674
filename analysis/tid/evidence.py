"""Total-dose evidence. Files and the database both yield these records, and every analysis starts from them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from math import inf, isfinite
from typing import Literal, TypeVar

from analysis.results import InputError

CONTROL = "control"
FUNCTIONAL = "Functional"
# For a summary that does not say how many units it is of.
ASSUMED_SUMMARY_UNITS = 3
# The statistics that are judged as if each were a unit.
STAND_INS = ("mean", "lowest", "highest")

Status = Literal["", "passed", "failed", "withdrawn"]
Technology = Literal["bipolar", "bicmos", "cmos", "optoelectronic", "other", "unknown"]


@dataclass(frozen=True, slots=True)
class Reading:
    """One parameter of one unit at one step.

    `bias` is a free label, and CONTROL marks a unit that was not irradiated. `anneal` is None at a dose step.
    `value` is None where the row only carries a status; a pass or fail test is the parameter FUNCTIONAL.
    `failed` means that the unit had failed by this step. Where every row of a unit carries one status,
    the status instead says why its readings stop.
    `qualifier` marks a value at the instrument's limit, such as <0.1.
    Here and in the other records, `dose_rate_rad_s` is set only in a report that has several rates.
    """

    serial: str
    bias: str
    dose_krad: float
    parameter: str
    value: float | None
    anneal: str | None = None
    unit: str = ""
    min: float | None = None
    max: float | None = None
    status: Status = ""
    channel: str = ""
    qualifier: Literal["", "<", ">"] = ""
    dose_rate_rad_s: float | None = None


@dataclass(frozen=True, slots=True)
class FailureDose:
    """Where `n` units failed: the ends are equal when known, low is 0 for "below", high None for survivors."""

    low_krad: float
    high_krad: float | None
    serial: str = ""
    bias: str = ""
    n: int = 1
    dose_rate_rad_s: float | None = None


@dataclass(frozen=True, slots=True)
class DoseSummary:
    """A lot known only by the mean of its failure doses. None is unknown, never zero."""

    mean_krad: float
    sd_krad: float | None = None
    n: int | None = None
    bias: str = ""
    dose_rate_rad_s: float | None = None


@dataclass(frozen=True, slots=True)
class ShiftSummary:
    """A lot known only by the mean percent shift of one parameter at one dose."""

    parameter: str
    dose_krad: float
    mean_shift_percent: float
    sd_shift_percent: float | None = None
    n: int | None = None
    bias: str = ""
    dose_rate_rad_s: float | None = None


@dataclass(frozen=True, slots=True)
class StepStatistics:
    """One parameter of `n` units at one step, where their readings are not given. None is unknown.

    `lowest` and `highest` are the extreme readings. `min` and `max` are limits, as in a Reading.
    """

    parameter: str
    dose_krad: float
    mean: float | None = None
    sd: float | None = None
    lowest: float | None = None
    highest: float | None = None
    n: int | None = None
    bias: str = ""
    anneal: str | None = None
    unit: str = ""
    min: float | None = None
    max: float | None = None
    dose_rate_rad_s: float | None = None

    @property
    def fault(self) -> str:
        """Why no units could have these statistics, or nothing."""
        ordered = [value for value in (self.lowest, self.mean, self.highest) if value is not None]
        if not ordered:
            return "A standard deviation needs a mean."
        if not all(map(isfinite, (*ordered, self.sd or 0))) or not 0 <= self.dose_krad < inf:
            return "A dose is negative, or a statistic is not a number."
        if (self.sd or 0) < 0 or (self.n is not None and self.n < 1):
            return "A standard deviation cannot be negative, nor a number of units under 1."
        return "" if ordered == sorted(ordered) else "The minimum, the mean and the maximum are not in that order."


Measured = TypeVar("Measured", Reading, StepStatistics)


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """Where a lot came from and how it was tested. Empty is unknown. A range of rates fills both rate fields.

    A `particle` marks a test of displacement damage, whose steps are fluences: see `analysis.tid.fluence`.
    """

    manufacturer: str = ""
    process: str = ""
    technology: Technology = "unknown"
    foundry: str = ""
    process_revision: str = ""
    wafer: str = ""
    assembly_lot: str = ""
    date_code: str = ""
    test_date: date | None = None
    dose_rate_rad_s: float | None = None
    dose_rate_max_rad_s: float | None = None
    facility: str = ""
    source: str = ""
    standard: str = ""
    condition: str = ""
    particle: str = ""
    energy_mev: float | None = None


@dataclass(frozen=True)
class ExcludedUnit:
    serial: str
    reason: str


@dataclass(frozen=True, kw_only=True)
class LotReport:
    """One test of one wafer lot. With an `exclusion_reason`, a history lists the lot and does not pool it.

    An `unpooled_reason` is a rule's and not a person's, so a failure in that test still stops a waiver.
    """

    part: str
    lot: str
    provenance: Provenance = Provenance()
    readings: tuple[Reading, ...] = ()
    failure_doses: tuple[FailureDose, ...] = ()
    dose_summaries: tuple[DoseSummary, ...] = ()
    shift_summaries: tuple[ShiftSummary, ...] = ()
    excluded_units: tuple[ExcludedUnit, ...] = ()
    exclusion_reason: str = ""
    unpooled_reason: str = ""
    statistics: tuple[StepStatistics, ...] = ()

    @property
    def measured(self) -> tuple[Reading | StepStatistics, ...]:
        """The rows that have a parameter, its unit of measure and its limits."""
        return self.readings or self.statistics


def require_total_dose(reports: Iterable[LotReport]) -> None:
    if other := next((report for report in reports if report.provenance.particle), None):
        raise InputError(f"The report on lot {other.lot} is against fluence, and this analysis is of total dose.")


@dataclass(frozen=True, kw_only=True)
class LotSample:
    """The comparable failure doses of one wafer lot: those of its units, or else a summary."""

    lot: str
    units: tuple[FailureDose, ...] = ()
    summary: DoseSummary | None = None
