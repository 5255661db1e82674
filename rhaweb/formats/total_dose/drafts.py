"""Lots as they are gathered, before the rest of the upload has had its say."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeVar

from analysis.tid.evidence import DoseSummary, ExcludedUnit, FailureDose, ShiftSummary, Status
from rhaweb.formats.cells import Place
from rhaweb.formats.fluences import Beam
from rhaweb.formats.layout import Table
from rhaweb.formats.lots import Entry, LotFacts, NamedLot
from rhaweb.formats.marks import Mark
from rhaweb.formats.total_dose.options import TotalDoseOptions
from rhaweb.formats.total_dose.steps import Step

T = TypeVar("T")
# A dose rate in rad/s and, for a range, its top.
Rate = tuple[float, float | None]
# A part and a lot as the file names them, with "" for any.
Names = tuple[str, str]
Summary = FailureDose | DoseSummary | ShiftSummary


class Specimen(NamedTuple):
    """`bias_from_title` marks a bias that is said of a whole table, and yields to one that names the unit.

    Statistics are of `n` units, and have no serial.
    """

    serial: str
    bias: str
    rate: Rate | None
    bias_from_title: bool = False
    n: int | None = None


class ParameterRow(NamedTuple):
    """A parameter with all that its row says about it."""

    parameter: str
    unit: str = ""
    min: float | None = None
    max: float | None = None
    channel: str = ""
    detail: str = ""


# Specimen, step, series, value, qualifier, status, row, table and column. A plain tuple, for speed.
Record = tuple[Specimen, Step, ParameterRow, float | None, Literal["", "<", ">"], Status, int, Table, Mark]


def place_of(record: Record, role: str = "") -> Place:
    """The record's cell, or its row's cell for a role."""
    *_, index, table, column = record
    return table.place(index, table.keys.get(role, column))


class Stated(NamedTuple):
    """A limit or a statistic that stands apart from the readings. With no `step` it holds at every step."""

    mark: Mark
    series: ParameterRow
    step: Step | None
    value: float
    place: Place


@dataclass(eq=False)
class Draft:
    """`exact` is set for RHAweb's own export, whose text is taken as it stands."""

    lot: NamedLot
    exact: bool
    names: dict[Names, None] = field(default_factory=dict)
    records: list[Record] = field(default_factory=list)
    statistics: list[Record] = field(default_factory=list)
    summaries: list[tuple[Summary, Rate | None, Place]] = field(default_factory=list)
    excluded_units: list[ExcludedUnit] = field(default_factory=list)
    exclusion_reason: str = ""
    rate: Rate | None = None
    beam: Beam | None = None

    def own(self, by_names: dict[Names, list[T]]) -> list[T]:
        """What is said of this lot, or of any."""
        keys = (key for part, lot in self.names for key in ((part, lot), ("", lot), (part, ""), ("", "")))
        return [each for key in dict.fromkeys(keys) for each in by_names.get(key, ())]


@dataclass
class Gathering:
    lots: LotFacts
    options: TotalDoseOptions
    of_fluence: bool = False
    drafts: dict[NamedLot, Draft] = field(default_factory=dict)
    stated: dict[Names, list[Stated]] = field(default_factory=lambda: defaultdict(list))
    biases: dict[Names, list[tuple[str, Entry]]] = field(default_factory=lambda: defaultdict(list))
