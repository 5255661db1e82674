"""The units that a verdict rests on, in cohorts of one bias and dose rate, and those left out."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from analysis.results import InputError
from analysis.tid.acceptance.criterion import Criterion, ScaledTrace, selects
from analysis.tid.acceptance.result import LeftOutUnit
from analysis.tid.dose_rate import Condition
from analysis.tid.evidence import FUNCTIONAL, LotReport
from analysis.tid.options import CriterionOptions
from analysis.tid.phrases import listed
from analysis.tid.units import UnitReadings, gather_units, specification_margin, units_of_measure


@dataclass(slots=True)
class CohortMember:
    unit: UnitReadings
    series: list[ScaledTrace]


@dataclass
class Cohort:
    condition: Condition
    members: list[CohortMember]

    @cached_property
    def doses_krad(self) -> list[float]:
        """Every dose step after irradiation began."""
        return sorted(set().union(*self._unit_doses))

    @cached_property
    def is_staggered(self) -> bool:
        """Whether each dose was given to different units."""
        return len(self.doses_krad) > 1 and all(len(doses) <= 1 for doses in self._unit_doses)

    @cached_property
    def has_limits(self) -> bool:
        return any(
            series.is_judged and series.steps and series.steps[-1].dose_krad > 0
            for member in self.members
            for series in member.series
        )

    @cached_property
    def by_parameter(self) -> dict[str, list[tuple[UnitReadings, ScaledTrace]]]:
        found = defaultdict(list)
        for member in self.members:
            for series in member.series:
                found[series.parameter].append((member.unit, series))
        return dict(found)

    @cached_property
    def _unit_doses(self) -> list[set[float]]:
        return [{row.dose_krad for row in member.unit.rows} - {0} for member in self.members]


@dataclass(frozen=True, kw_only=True)
class Campaign:
    """A report's readings, ready to judge. `unusable` names the units with a trace that had no starting value."""

    criterion: Criterion
    cohorts: list[Cohort]
    controls: list[UnitReadings]
    units_of_measure: dict[str, str]
    bad_before_irradiation: list[LeftOutUnit]
    unusable: list[LeftOutUnit]

    @property
    def units(self) -> list[UnitReadings]:
        return [member.unit for cohort in self.cohorts for member in cohort.members]

    @cached_property
    def has_limits(self) -> bool:
        return any(cohort.has_limits for cohort in self.cohorts)

    @cached_property
    def has_pass_fail_test(self) -> bool:
        return any(row.status in ("passed", "failed") for unit in self.units for row in unit.rows)

    @property
    def is_pass_fail(self) -> bool:
        return self.has_pass_fail_test and not self.has_limits


def prepare_campaign(report: LotReport, options: CriterionOptions) -> Campaign:
    measures = units_of_measure(report.readings)
    if measures and not any(selects(options, parameter) for parameter in measures):
        raise InputError(f"Lot {report.lot} has no parameter {options.parameter}. It has {listed(measures)}.")
    units = gather_units(report)
    irradiated = [unit for unit in units if not unit.is_control]
    criterion = Criterion(options, irradiated)
    members: dict[Condition, list[CohortMember]] = defaultdict(list)
    bad, unusable = [], []
    for unit in irradiated:
        scaled = [criterion.series(trace) for trace in unit.traces]
        member = CohortMember(unit, [series for series in scaled if series])
        if fault := _fault_before_irradiation(member, criterion):
            bad.append(LeftOutUnit(unit.serial, fault))
            continue
        if lacking := [trace.parameter for trace, series in zip(unit.traces, scaled, strict=True) if not series]:
            reason = f"No shift of {listed(lacking)}: the reading before irradiation is missing or zero."
            unusable.append(LeftOutUnit(unit.serial, reason))
        members[unit.condition].append(member)
    return Campaign(
        criterion=criterion,
        cohorts=[Cohort(condition, found) for condition, found in members.items()],
        controls=[unit for unit in units if unit.is_control],
        units_of_measure=measures,
        bad_before_irradiation=bad,
        unusable=unusable,
    )


def _fault_before_irradiation(member: CohortMember, criterion: Criterion) -> str | None:
    before = [row for row in member.unit.rows if row.dose_krad == 0]
    outside = [s.parameter for s in member.series if s.baseline is not None and s.steps[0].is_outside]
    outside += [
        r.parameter for r in before if criterion.scale(r.parameter) != "value" and specification_margin(r) < 0
    ]
    if outside:
        return f"Outside the limits of {listed(outside)} before irradiation."
    if any(row.parameter == FUNCTIONAL and row.status == "failed" for row in before):
        return None if standing_status(member.unit) else "Not functional before irradiation."
    return None


def standing_status(unit: UnitReadings) -> str:
    """The status that every row of a unit carries. It says why the readings stop, not when the unit failed."""
    status = unit.rows[0].status
    return status if unit.traces and all(row.status == status for row in unit.rows) else ""
