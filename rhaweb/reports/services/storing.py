"""From uploaded files to stored reports: all of them, or none."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from analysis.results import Notice, as_json
from analysis.tid.evidence import FUNCTIONAL, LotReport, Provenance
from rhaweb.catalog import services as catalog
from rhaweb.catalog.events import evidence_changed
from rhaweb.catalog.models import Part
from rhaweb.catalog.services import lot_for_report
from rhaweb.core import records
from rhaweb.core.audit import record_change, serialized_write
from rhaweb.core.errors import Conflict
from rhaweb.core.models import Role, User
from rhaweb.formats import total_dose
from rhaweb.formats.reports import Evidence, ReadOptions, ReadResult, read_reports
from rhaweb.formats.same_test import values_key
from rhaweb.formats.upload import Upload
from rhaweb.formats.writing import write_csv
from rhaweb.reports import files
from rhaweb.reports.kinds import content_sha256, kind_of, row_count
from rhaweb.reports.models import TEST_FIELDS, Attachment, Report, StoredFile
from rhaweb.reports.services.revisions import Choices, StoringPlan, plan_storing, require_replaceable


@dataclass(frozen=True)
class Imported:
    """`warnings` are of what storing did. The reader's own are in `read`."""

    reports: list[Report]
    is_new: bool
    read: ReadResult
    warnings: list[Notice]


def import_reports(
    uploads: Sequence[Upload], options: total_dose.TotalDoseOptions, *, by: User, **chosen: Any
) -> Imported:
    """`chosen` are the fields of Choices. Raises Conflict where storing would undo handwork unasked."""
    records.require_role(by, Role.ENGINEER)
    choices = Choices(**chosen)
    read = read_reports(uploads, options, known_from(choices.supersedes))
    with serialized_write():
        plans = plan_storing(uploads, read.reports, choices)
        if choices.supersedes:
            require_replaceable(choices.supersedes, plans)
        if questions := list(_questions(plans, choices)):
            raise Conflict(f"Nothing was stored. {' '.join(questions)}")
        return store_planned(uploads, read, plans, by=by)


def known_from(report: Report | None) -> dict[str, Any]:
    """What a file that corrects this report may leave out."""
    if not report:
        return {}
    rate = report.dose_rate_max_rad_s or report.dose_rate_rad_s
    return {"part": report.lot.part.number, "lot": report.lot.number, "dose_rate_rad_s": rate}


def store_planned(
    uploads: Sequence[Upload], read: ReadResult, plans: Sequence[StoringPlan], *, by: User
) -> Imported:
    """Gives one report for each lot that was read. Call inside the `serialized_write()` that made the plans."""
    records.require_role(by, Role.ENGINEER)
    notices = [*read.warnings, *(Notice("not_used", text) for text in read.unused)]
    is_new = any(plan.copy_of is None for plan in plans)
    if is_new:
        read.require_answers()
    kept = [files.keep(upload) for upload in uploads] if is_new else []
    reports: dict[StoringPlan, Report] = {}
    for plan in plans:
        reports[plan] = (
            reports[plan.copy_of] if isinstance(plan.copy_of, StoringPlan) else _store_lot(plan, kept, notices, by)
        )
    return Imported(list(reports.values()), is_new, read, [each for plan in plans for each in _warnings(plan)])


def add_summary(values: Mapping[str, Any], *, by: User) -> Imported:
    """A typed summary becomes a one-row file, and takes the same path as any other."""
    given = {name: value for name, value in values.items() if value not in (None, "")}
    typed = Upload("typed-summary.csv", write_csv(list(given), [list(given.values())]))
    return import_reports([typed], ReadOptions(decimal_mark="point"), by=by)


def store(
    report: Report,
    record: Evidence,
    kept: Iterable[StoredFile],
    *,
    by: User,
    supersedes: Report | None,
    reason: str,
) -> Report:
    """Completes `report` from the record and saves it with its rows. Call inside `serialized_write()`."""
    if supersedes:
        supersedes = Report.objects.get(pk=supersedes.pk)
        require_current(supersedes)
        report.supersedes, report.revision, report.revision_reason = supersedes, supersedes.revision + 1, reason
        report.exclusion_reason = supersedes.exclusion_reason
    report.exclusion_reason = report.exclusion_reason or record.exclusion_reason
    for name in TEST_FIELDS:
        setattr(report, name, getattr(record.provenance, name))
    kind = kind_of(record)
    report.kind = kind.held_by(record)
    report.reading_count = row_count(record)
    report.content_sha256 = content_sha256(record)
    report.key = report.key or values_key(record)
    report.created_by_id = by.pk
    records.create(report, by=by, reason=reason)
    report.files.set(kept)
    kind.store(report, record)
    for row in getattr(report, kind.excludable).exclude(exclusion_reason=""):
        record_change(row, "excluded", by=by, after={"exclusion_reason": row.exclusion_reason})
    if supersedes:
        record_change(supersedes, "superseded", by=by, after={"superseded_by": report.pk}, reason=reason)
    # Limits after neutrons or protons must not become those that judge a total-dose test.
    if isinstance(record, LotReport) and report.is_of_total_dose:
        note_parameters(report.lot.part, record, by)
    evidence_changed.send(Part, part=report.lot.part, by=by)
    return report


def require_current(report: Report) -> None:
    if Report.objects.filter(supersedes=report).exists():
        raise Conflict("A later revision has replaced this report. Make the change there.")


def _store_lot(plan: StoringPlan, kept: list[StoredFile], notices: list[Notice], by: User) -> Report:
    if isinstance(plan.copy_of, Report) and plan.is_of_another_lot:
        return plan.copy_of
    record = plan.record
    # Even a copy may fill gaps in its own lot's record.
    lot, conflicts = catalog.lot_for_report(record.part, record.lot, record.provenance, by=by)
    if isinstance(plan.copy_of, Report):
        return plan.copy_of
    warnings = as_json([*conflicts, *_warnings(plan), *notices])
    new = Report(lot=lot, key=plan.key, warnings=warnings)
    new.upload_sha256 = files.combined_sha256(file.sha256 for file in kept)
    return store(new, record, kept, by=by, supersedes=plan.replaces, reason=plan.reason)


def _warnings(plan: StoringPlan) -> list[Notice]:
    return plan.warnings + [Notice("corrections_dropped", plan.loss)] * bool(plan.lost)


def _questions(plans: Iterable[StoringPlan], choices: Choices) -> Iterator[str]:
    """To name the report in `supersedes` is an answer."""
    either = "Send supersedes={} to replace it, or keep_earlier=true if this is a further test."
    for plan in plans:
        if plan.replaces and plan.lost and plan.replaces != choices.supersedes and not choices.drop_corrections:
            yield f"{plan.loss} {either.format(plan.replaces.pk)} drop_corrections=true replaces it too."
        elif plan.near_copy and plan.bypassed and not (plan.replaces or choices.keep_earlier):
            yield f"{plan.overlap} {either.format(plan.near_copy.pk)}"


def note_parameters(part: Part, record: LotReport, by: User) -> None:
    limits: dict[tuple[str, str], set[tuple[float | None, float | None]]] = {}
    for name, unit, low, high in dict.fromkeys((r.parameter, r.unit, r.min, r.max) for r in record.measured):
        limits.setdefault((name, unit), set()).add((low, high))
    for (name, unit), stated in limits.items():
        if name != FUNCTIONAL:
            # Limits that change with dose stay in their report.
            low, high = stated.pop() if len(stated) == 1 else (None, None)
            catalog.note_parameter(part, name, unit, low, high, by=by)


@serialized_write()
def attach(upload: Upload, part_number: str, lot_number: str, *, by: User) -> Attachment:
    records.require_role(by, Role.ENGINEER)
    lot, _ = lot_for_report(part_number, lot_number, Provenance(), by=by)
    same = lot.attachments.filter(file__sha256=files.sha256(upload.content)).first()
    return same or records.create(Attachment(lot=lot, file=files.keep(upload)), by=by)
