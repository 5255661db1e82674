"""Corrections, each of which stores a new revision, and exclusions, which leave the data as they are."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from math import inf
from typing import Any, TypeVar

from django.core.exceptions import ValidationError

from analysis.see import evidence as beam
from analysis.see.grouping import joining_its_curve
from analysis.tid import evidence
from analysis.tid.evidence import ExcludedUnit, FailureDose, LotReport
from analysis.tid.fluence import ENERGIES_MEV, PARTICLES
from rhaweb.catalog.events import evidence_changed
from rhaweb.catalog.models import Parameter, Part
from rhaweb.core import records
from rhaweb.core.audit import record_change, serialized_write
from rhaweb.core.errors import Conflict
from rhaweb.core.models import Role, User
from rhaweb.formats.reports import Evidence
from rhaweb.formats.total_dose.key_cells import bias_label
from rhaweb.reports.kinds import load_evidence
from rhaweb.reports.models import BEAM_RUN_FIELDS, TEST_FIELDS, BeamRun, Reading, Report, Summary, Unit
from rhaweb.reports.services.storing import require_current, store

T = TypeVar("T")
Excludable = Report | Unit | BeamRun

READING_FIELDS = (
    "dose_krad",
    "anneal",
    "parameter",
    "channel",
    "unit",
    "min",
    "max",
    "qualifier",
    "value",
    "status",
)
UNIT_FIELDS = ("serial", "bias", "dose_rate_rad_s", "n", "failure_low_krad", "failure_high_krad")
SUMMARY_FIELDS = ("parameter", "dose_krad", "mean", "sd", "n", "bias")


@serialized_write()
def correct_report(report: Report, values: Mapping[str, Any], *, by: User, reason: str) -> Report:
    record = load_evidence(_as_stored(report, by))
    before, after = _merged(report, values, TEST_FIELDS)
    low, high = after["dose_rate_rad_s"], after["dose_rate_max_rad_s"]
    _require(low is None or 0 < low < inf, "dose_rate_rad_s", "A dose rate is above zero.")
    _require(high is None or (low or inf) <= high < inf, "dose_rate_max_rad_s", "A range needs a lower rate too.")
    _check_beam(report, after["particle"], after["energy_mev"])
    return _revise(
        report, replace(record, provenance=replace(record.provenance, **after)), before, after, by, reason
    )


@serialized_write()
def save_reading(reading: Reading, values: Mapping[str, Any], *, by: User, reason: str) -> Reading:
    """Corrects a reading, or adds one that has no id yet. Returns the reading in the new revision."""
    dut, report = reading.dut, reading.dut.report
    record = _open_for_correction(report, by)
    _require(dut.failure_low_krad is None, "dut", "This unit has a failure dose in place of readings.")
    before, after = _merged(reading, values, READING_FIELDS)
    figures: dict[str, Any] = after | {"anneal": after["anneal"] or None}
    new = evidence.Reading(
        serial=dut.serial,
        bias=dut.bias,
        dose_rate_rad_s=dut.dose_rate_rad_s,
        **figures,
    )
    position = _position(Reading.objects.filter(dut__report=report), reading)
    _check_reading(new, [*record.readings[:position], *record.readings[position + 1 :]])
    corrected = replace(record, readings=_put(record.readings, position, new))
    _require_same_override(report.lot.part, before["parameter"], new.parameter)
    step = report.scale.reworded(f"{new.dose_krad:g} krad")
    about = f"{new.parameter}, unit {dut.serial} at {step} {after['anneal']}".strip()
    revision = _revise(report, corrected, before, after, by, reason, about=about)
    return Reading.objects.filter(dut__report=revision).order_by("id")[position]


@serialized_write()
def save_unit(unit: Unit, values: Mapping[str, Any], *, by: User, reason: str) -> Unit:
    """Corrects a unit, or adds one with its failure dose. Returns the unit in the new revision."""
    report = unit.report
    record = _open_for_correction(report, by)
    before, after = _merged(unit, values, UNIT_FIELDS)
    serial, bias, rate, n, low, high = after.values()
    twins = report.units.filter(serial=serial, dose_rate_rad_s=rate).exclude(pk=unit.pk).exclude(serial="")
    _require(serial == before["serial"] or not twins.exists(), "serial", "Another unit has this serial number.")
    _require(rate is None or 0 < rate < inf, "dose_rate_rad_s", "A dose rate is above zero.")
    position = _position(report.units.all(), unit)
    if report.kind in (Report.Kind.FAILURE_DOSES, Report.Kind.FAILURE_FLUENCES):
        _require(low is not None and 0 <= low < inf and (low or high), "failure_low_krad", "Give a positive dose.")
        _require(high is None or low <= high < inf, "failure_high_krad", "This is below the lower end.")
        _require(n >= 1, "n", "A row stands for at least one unit.")
        dose = FailureDose(low_krad=low, high_krad=high, serial=serial, bias=bias, n=n, dose_rate_rad_s=rate)
        record = replace(record, failure_doses=_put(record.failure_doses, position, dose))
    else:
        _require(unit.pk, "report", "A unit of this report comes with its readings: upload a corrected file.")
        _require(
            (n, low, high) == (1, None, None), "failure_low_krad", "This unit's readings give its failure dose."
        )
        _require(serial, "serial", "A unit with readings needs a serial number.")
        old = (before["serial"], before["bias"], before["dose_rate_rad_s"])
        renamed = (
            replace(row, serial=serial, bias=bias, dose_rate_rad_s=rate)
            if (row.serial, row.bias, row.dose_rate_rad_s) == old
            else row
            for row in record.readings
        )
        record = replace(record, readings=tuple(renamed))
    if unit.exclusion_reason:
        _require(serial, "serial", "An excluded unit needs a serial number.")
        record = replace(
            record, excluded_units=(*record.excluded_units, ExcludedUnit(serial, unit.exclusion_reason))
        )
    revision = _revise(report, record, before, after, by, reason, about=f"unit {serial}")
    return revision.units.order_by("id")[position]


@serialized_write()
def correct_summary(summary: Summary, values: Mapping[str, Any], *, by: User, reason: str) -> Summary:
    report = summary.report
    record = _open_for_correction(report, by)
    before, after = _merged(summary, values, SUMMARY_FIELDS)
    parameter, dose_krad, mean, sd, n, bias = after.values()
    _require(sd is None or 0 <= sd < inf, "sd", "A deviation is not negative.")
    _require(n is None or n >= 1, "n", "A lot has at least one unit.")
    position = _position(report.summaries.all(), summary)
    if before["dose_krad"] is None:
        _require(0 < mean < inf, "mean", "A failure dose is above zero.")
        _require(not parameter and dose_krad is None, "parameter", "A summary of failure doses has no parameter.")
        new = replace(record.dose_summaries[position], mean_krad=mean, sd_krad=sd, n=n, bias=bias)
        record = replace(record, dose_summaries=_put(record.dose_summaries, position, new))
    else:
        _require(parameter and 0 < (dose_krad or 0) < inf, "dose_krad", "A shift needs a parameter and a dose.")
        index = position - len(record.dose_summaries)
        shift = replace(record.shift_summaries[index], parameter=parameter, dose_krad=dose_krad, n=n, bias=bias)
        shift = replace(shift, mean_shift_percent=mean, sd_shift_percent=sd)
        record = replace(record, shift_summaries=_put(record.shift_summaries, index, shift))
    return _revise(report, record, before, after, by, reason).summaries.order_by("id")[position]


@serialized_write()
def save_beam_run(run: BeamRun, values: Mapping[str, Any], *, by: User, reason: str) -> BeamRun:
    """Corrects a run, or adds one that has no id yet to its curve. Returns the run in the new revision."""
    report = _as_stored(run.report, by)
    _require(
        report.holds_beam_runs,
        "report",
        "This report is of a total-dose test." if report.is_of_total_dose else "This report is not a beam log.",
    )
    log, position = load_evidence(report), _position(report.beam_runs.all(), run)
    before, after = _merged(run, values, BEAM_RUN_FIELDS)
    new = beam.BeamRun(**after, exclusion_reason=log.runs[position].exclusion_reason if run.pk else "")
    if not run.pk:
        new = joining_its_curve(new, log.runs)
        after = {name: getattr(new, name) for name in after}
    corrected = replace(log, runs=_put(log.runs, position, new))
    revision = _revise(report, corrected, before, after, by, reason, about=f"run {new.run or position + 1}")
    return revision.beam_runs.order_by("id")[position]


@serialized_write()
def set_excluded(record: Excludable, excluded: bool, *, by: User, reason: str) -> Excludable:
    report = record if isinstance(record, Report) else record.report
    records.require_role(by, Role.ENGINEER)
    require_current(report)
    if isinstance(record, Unit) and not record.serial:
        raise Conflict("Only a unit with a serial number can be excluded. Give it one, or exclude the report.")
    record = records.set_excluded(record, excluded, by=by, reason=reason)
    evidence_changed.send(Part, part=report.lot.part, by=by)
    return record


@contextmanager
def in_words_of(report: Report) -> Iterator[None]:
    """Refusals are written for doses."""
    try:
        yield
    except ValidationError as error:
        if not report.particle or not hasattr(error, "error_dict"):
            raise
        said = error.message_dict.items()
        raise ValidationError({name: list(map(report.scale.reworded, texts)) for name, texts in said}) from None


def _open_for_correction(report: Report, by: User) -> LotReport:
    stored = _as_stored(report, by)
    _require(not stored.holds_beam_runs, "report", "This report is not of a total-dose test.")
    record: LotReport = load_evidence(stored)
    return record


def _as_stored(report: Report, by: User) -> Report:
    records.require_role(by, Role.ENGINEER)
    require_current(report)
    return Report.objects.get(pk=report.pk)


def _merged(row: Any, values: Mapping[str, Any], names: Sequence[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    stored = type(row).objects.filter(pk=row.pk).first() or type(row)()
    before = {name: getattr(stored, name) for name in names}
    after = {name: values.get(name, before[name]) for name in names}
    if after.get("bias") != before.get("bias"):
        after["bias"] = bias_label(after["bias"])
    return before, after


def _revise(
    report: Report,
    record: Evidence,
    before: dict[str, Any],
    after: dict[str, Any],
    by: User,
    reason: str,
    about: str = "",
) -> Report:
    reason = records.require_reason(reason)
    changed = [name for name in after if after[name] != before[name]]
    if not changed:
        raise ValidationError("Nothing differs from what is stored.")
    new = Report(lot=report.lot, upload_sha256=report.upload_sha256, warnings=report.warnings)
    revision = store(new, record, report.files.all(), by=by, supersedes=report, reason=reason)
    old_values, new_values = ({name: side[name] for name in changed} for side in (before, after))
    why = f"{about}: {reason}" if about else reason
    record_change(revision, "corrected", by=by, before=old_values, after=new_values, reason=why)
    return revision


def _check_beam(report: Report, particle: str, energy_mev: float | None) -> None:
    if not report.particle:
        _require(not particle and energy_mev is None, "particle", "Only a test against fluence has this.")
        return
    _require(particle in PARTICLES, "particle", "A fluence needs its particle.")
    _require(energy_mev is not None or particle == "neutron", "energy_mev", f"Give the energy of the {particle}s.")
    low, high = ENERGIES_MEV
    _require(energy_mev is None or low <= energy_mev <= high, "energy_mev", f"Give {low:g} to {high:g} MeV.")


def _check_reading(new: evidence.Reading, others: Sequence[evidence.Reading]) -> None:
    _require(0 <= new.dose_krad < inf, "dose_krad", "A dose is not negative.")
    _require(new.value is not None or new.status, "value", "Give a value or a status.")
    _require(new.min is None or new.max is None or new.min <= new.max, "min", "This is above the upper limit.")
    same_parameter = [row for row in others if row.parameter == new.parameter]
    _require(
        all(row.unit in ("", new.unit) for row in same_parameter), "unit", "The other readings use another unit."
    )
    place = ("serial", "dose_krad", "anneal", "channel", "dose_rate_rad_s")
    taken = any(all(getattr(row, name) == getattr(new, name) for name in place) for row in same_parameter)
    _require(not taken, "dose_krad", "This unit already has a reading of this parameter at this step.")


def _require_same_override(part: Part, old_name: str, name: str) -> None:
    """Under a name that the part does not know, a reading would slip from its overriding limits."""
    if name != old_name and Parameter.called(old_name).filter(part=part, overrides_reports=True).exists():
        message = f"The part's limits override those of {old_name}. Rename it there first, or add {name} there."
        _require(Parameter.called(name).filter(part=part).exists(), "parameter", message)


def _position(siblings: Any, row: Any) -> int:
    return int((siblings.filter(pk__lt=row.pk) if row.pk else siblings).count())


def _put(items: tuple[T, ...], position: int, item: T) -> tuple[T, ...]:
    return (*items[:position], item, *items[position + 1 :])


def _require(holds: object, field: str, message: str) -> None:
    if not holds:
        raise ValidationError({field: message})
