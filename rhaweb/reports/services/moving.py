"""Moving reports to another lot, alone or in a merge, and going back to an earlier revision."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.dispatch import receiver

from analysis.results import Notice, as_json
from analysis.see.evidence import BeamReport
from rhaweb.catalog.events import records_merged
from rhaweb.catalog.merging import LOT_FACTS, Merge, Repair, differences, limits_in_words
from rhaweb.catalog.models import Lot, Parameter, Part
from rhaweb.catalog.services import lot_named
from rhaweb.catalog.trails import lots_of, with_former_ids
from rhaweb.core import records
from rhaweb.core.audit import record_change, serialized_write
from rhaweb.core.errors import Conflict
from rhaweb.core.models import AuditEntry, Role, User
from rhaweb.formats import same_test
from rhaweb.reports.kinds import kind_of, load_evidence
from rhaweb.reports.models import Attachment, Reading, Report, ReportQuerySet
from rhaweb.reports.services import handwork
from rhaweb.reports.services.storing import note_parameters, require_current, store


def move_report(
    report: Report, part: Part, lot_number: str, *, by: User, reason: str, preview: bool = False
) -> tuple[Lot, Repair]:
    """With all its revisions. The lot is added if need be."""
    move = Repair(by, reason)
    with move.applied(preview):
        require_current(report)
        report = Report.objects.get(pk=report.pk)
        if not Lot.called(lot_number).filter(part=part).exists():
            move.notes.append(f"{part} has no lot {lot_number}, so it is added.")
        old, new = report.lot, lot_named(part, lot_number, by=by)
        if old == new:
            raise ValidationError({"into": "The report is already of that lot."})
        move.reason, move.parts = f"From {old} to {new}: {move.reason}", {old.part, new.part}
        move.require_same_exclusion(old, new)
        _note_differences(move, report, new)
        for revision in revisions_of(report):
            move.update(revision, {"lot": new}, "moved")
            move.count(revision)
        others = _counted().filter(**{"lot": new} if old.part == new.part else {"lot__part": new.part})
        _settle_copies(move, _counted().filter(pk=report.pk), others.exclude(pk=report.pk))
        if report.is_of_total_dose:
            note_parameters(new.part, load_evidence(report), by)
    return new, move


@serialized_write()
def restore_revision(report: Report, *, by: User, reason: str) -> Report:
    """Stores its data again as the newest revision. The exclusions that stand now go on standing."""
    records.require_role(by, Role.ENGINEER)
    report, reason = Report.objects.get(pk=report.pk), records.require_reason(reason)
    current = report.latest_revision
    if (current.content_sha256, current.upload_sha256) == (report.content_sha256, report.upload_sha256):
        raise Conflict("The current revision already holds these data.")
    now, record = load_evidence(current), replace(load_evidence(report), exclusion_reason="")
    if isinstance(record, BeamReport):
        record = replace(record, runs=tuple(replace(run, exclusion_reason="") for run in record.runs))
    else:
        record = replace(record, excluded_units=())
    record = handwork.carry_exclusions(now, record)
    lost = handwork.lost_corrections(current, record) + handwork.lost_exclusions(now, record)
    dropped = [Notice("corrections_dropped", f"Going back drops {'; '.join(lost)}.")] * bool(lost)
    new = Report(lot=report.lot, upload_sha256=report.upload_sha256, warnings=report.warnings + as_json(dropped))
    why = f"Back to revision {report.revision}: {reason}"
    store(new, record, report.files.all(), by=by, supersedes=current, reason=why)
    record_change(new, "restored", by=by, after={"restored_report": report.pk}, reason=why)
    return new


@receiver(records_merged)
def follow_merge(merge: Merge, **_: Any) -> None:
    arriving = list(_counted().filter(lot__in=list(merge.lots)).values_list("pk", flat=True))
    merge.move(Attachment.objects.all(), "lot")
    moved = {report.pk for report in merge.move(Report.objects.all(), "lot")}
    for report in Report.objects.filter(lot__in=list(merge.lots)).exclude(pk__in=moved):
        merge.count(report)
    if arriving:
        new = next(iter(merge.into.values()))
        others = _counted().filter(lot__in=lots_of(new)).exclude(pk__in=arriving)
        _settle_copies(merge, _counted().filter(pk__in=arriving), others)


def revisions_of(report: Report) -> list[Report]:
    chain = [report.latest_revision]
    while earlier := chain[-1].supersedes:
        chain.append(earlier)
    return chain


def moved_out_of(owner: Part | Lot) -> ReportQuerySet:
    lots = lots_of(owner)
    moves = AuditEntry.objects.filter(record_type="report", action="moved")
    if not moves.exists():
        return Report.objects.none()
    ids = moves.filter(before__lot__in=with_former_ids(lots)).values("record_id")
    return Report.objects.filter(pk__in=ids).exclude(lot__in=lots)


def moved_from_parts(parts: Any) -> dict[int, set[int]]:
    """For each report that was ever moved, those of these parts that it was moved away from."""
    moves = AuditEntry.objects.filter(record_type="report", action="moved")
    found: dict[int, set[int]] = defaultdict(set)
    for report_id, before in moves.values_list("record_id", "before"):
        lot = Lot.objects.filter(pk=before["lot"]).first() or Lot.successor_of(before["lot"])
        if lot and Part.objects.filter(pk=lot.part_id, pk__in=parts).exists():
            found[report_id].add(lot.part_id)
    return found


def _counted() -> QuerySet[Report]:
    return Report.objects.current().filter(exclusion_reason="").select_related("lot__part").order_by("id")


def _note_differences(move: Repair, report: Report, new: Lot) -> None:
    """The report was filed wrongly, so what is recorded of its new lot and part stands."""
    old = report.lot
    for name, was, now in differences(old, new, LOT_FACTS):
        move.notes.append(f"The report's {name.replace('_', ' ')} was {was}, and will be {now or 'unknown'}.")
    if old.part == new.part:
        return
    for noun, name in (("failure criterion", "criterion_label"), ("technology", "technology_label")):
        if (was := getattr(old.part, name)) != (now := getattr(new.part, name)):
            move.notes.append(f"Its {noun} was that of {old.part} ({was}), and will be that of {new.part} ({now}).")
    tables = (Reading.objects.filter(dut__report=report), report.statistics.all())
    for name in sorted({name for rows in tables for name in rows.values_list("parameter", flat=True)}):
        found = (Parameter.called(name).filter(part=lot.part).first() for lot in (old, new))
        was, now = (limits_in_words(one) if one else "none" for one in found)
        if was != now:
            move.notes.append(f"The recorded limits of {name} are {was} for {old.part}, and {now} for {new.part}.")


def _settle_copies(repair: Repair, arriving: Iterable[Report], present: Iterable[Report]) -> None:
    """An exact copy within a lot is excluded. Of any other, only a person can say which is right."""
    loaded, present = cache(load_evidence), list(present)
    for report in arriving:
        for other in (other for other in present if kind_of(other) is kind_of(report)):
            new, old, is_one_lot = loaded(report), loaded(other), report.lot_id == other.lot_id
            is_copy = report.key == other.key and same_test.adds_nothing(new, old)
            excludes_otherwise = handwork.lost_exclusions(new, old) or handwork.lost_exclusions(old, new)
            if is_one_lot and is_copy and not excludes_otherwise:
                repair.update(report, {"exclusion_reason": f"The same test as report {other.pk}."}, "excluded")
                repair.notes.append(f"Report {report.pk} is the same test as report {other.pk}, and is excluded.")
                break
            has_its_values = report.key == other.key and (is_one_lot or same_test.is_distinctive(new))
            if has_its_values or (same_test.overlaps if is_one_lot else same_test.repeats_units)(new, old):
                repair.conflicts.append(
                    f"Report {report.pk} repeats much of report {other.pk}, and one test must not count twice. "
                    "Exclude one first. If they are two tests, include it again afterwards."
                )
