"""Telling a copy from a corrected file, and both from a further test. Nothing here writes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from django.core.exceptions import ValidationError
from django.db.models import Count

from analysis.results import Notice
from analysis.see.evidence import BeamReport
from rhaweb.catalog.models import Lot, Part
from rhaweb.formats import same_test
from rhaweb.formats.reports import Evidence
from rhaweb.formats.upload import Upload
from rhaweb.reports import files
from rhaweb.reports.kinds import kind_of, load_evidence
from rhaweb.reports.models import Reading, Report
from rhaweb.reports.services import handwork

_SAME_TEST = "A later file holds the same test."
_SAMPLED_VALUES = 100


@dataclass(frozen=True, kw_only=True)
class Choices:
    """What the user has said of an upload."""

    supersedes: Report | None = None
    reason: str = ""
    keep_earlier: bool = False
    allow_duplicate: bool = False
    drop_corrections: bool = False


@dataclass(eq=False)
class StoringPlan:
    """What storing would do with one lot of a file.

    A copy is not stored: `copy_of` is the report that holds it, or the plan for an earlier lot of the file.
    `lost` is what replacing would drop, and `bypassed` what a near-copy would lack if both were kept.
    """

    record: Evidence
    lot: Lot | None
    key: str
    copy_of: "Report | StoringPlan | None" = None
    replaces: Report | None = None
    reason: str = ""
    lost: list[str] = field(default_factory=list)
    near_copy: Report | None = None
    bypassed: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    @property
    def name(self) -> str:
        return f"{self.record.part} lot {self.record.lot}"

    @property
    def is_of_another_lot(self) -> bool:
        return isinstance(self.copy_of, StoringPlan) or bool(self.copy_of and self.copy_of.lot != self.lot)

    @property
    def loss(self) -> str:
        return (
            f"Replacing {_named(self.replaces)}, drops {'; '.join(self.lost)}."
            if self.replaces and self.lost
            else ""
        )

    @property
    def overlap(self) -> str:
        if not self.near_copy:
            return ""
        lacks = f" The file lacks {'; '.join(self.bypassed)}." if self.bypassed else ""
        return f"The file repeats much of {_named(self.near_copy)}. With both kept, those data count twice.{lacks}"


def plan_storing(uploads: Sequence[Upload], records: Sequence[Evidence], choices: Choices) -> list[StoringPlan]:
    upload_sha256, plans = files.upload_sha256(uploads), []
    first_with_key: dict[str, StoringPlan] = {}
    for written in records:
        lot = Lot.find(written.part, written.lot)
        record = _under_present_names(written, lot)
        plan = StoringPlan(record, lot, same_test.values_key(record))
        plans.append(plan)
        first = first_with_key.setdefault(plan.key, plan)
        own = (
            list(kind_of(record).reports().filter(lot=lot).select_related("lot__part").order_by("-id"))
            if lot
            else []
        )
        if any(report.key == plan.key for report in own):
            _find_in_own_lot(plan, own, upload_sha256, choices)
        else:
            _find_in_other_lots(plan, None if first is plan else first, choices)
        if not plan.warnings:
            _warn_of_near_copy_elsewhere(plan)
        if plan.copy_of is None and own:
            _relate_to_earlier(plan, own, upload_sha256, choices)
        if record is not written:
            message = f"{written.part} lot {written.lot} is taken as {plan.name}, since the two were merged."
            plan.warnings.append(Notice("alias_used", message))
    return plans


def _under_present_names(record: Evidence, lot: Lot | None) -> Evidence:
    part = lot.part if lot else Part.called(record.part).first()
    if part and (part.key != Part.key_of(record.part) or (lot and lot.key != Lot.key_of(record.lot))):
        return replace(record, part=part.number, lot=lot.number if lot else record.lot)
    return record


def require_replaceable(report: Report, plans: Sequence[StoringPlan]) -> None:
    of_its_lot = [plan.record for plan in plans if plan.lot == report.lot]
    if not of_its_lot:
        raise ValidationError({"supersedes": f"The file has no data on {report.lot}."})
    if any(kind_of(report) is not kind_of(record) for record in of_its_lot):
        raise ValidationError(
            {"supersedes": "Beam runs, a total-dose test and a test against fluence cannot replace each other."}
        )


def _find_in_own_lot(plan: StoringPlan, own: list[Report], upload_sha256: str, choices: Choices) -> None:
    for report in own:
        if report.key == plan.key and _holds(report, plan.record, upload_sha256):
            if not _is_wanted_again(plan, report, upload_sha256, choices):
                plan.copy_of = report.latest_revision
                plan.warnings.append(Notice("already_stored", f"These data are already stored {_where(report)}"))
            return


def _holds(report: Report, record: Evidence, upload_sha256: str) -> bool:
    stored = load_evidence(report)
    excludes_more = handwork.lost_exclusions(record, stored) or (
        record.exclusion_reason and not stored.exclusion_reason
    )
    return same_test.adds_nothing(record, stored) and (report.upload_sha256 == upload_sha256 or not excludes_more)


def _is_wanted_again(plan: StoringPlan, same: Report, upload_sha256: str, choices: Choices) -> bool:
    """A request that is sent twice must store once, whatever its choices."""
    if choices.supersedes and choices.supersedes.lot == plan.lot:
        return choices.allow_duplicate and choices.supersedes != same and choices.supersedes.is_current
    is_further_test = choices.keep_earlier and same.upload_sha256 != upload_sha256
    return is_further_test and (choices.allow_duplicate or not same_test.is_distinctive(plan.record))


def _find_in_other_lots(plan: StoringPlan, in_file: StoringPlan | None, choices: Choices) -> None:
    part = Part.key_of(plan.record.part)
    same = kind_of(plan.record).reports().filter(key=plan.key).select_related("lot__part").order_by("id")
    stored = same.filter(lot__part__key=part).first()
    twin = stored or in_file or same.first()
    if twin is None or not same_test.is_distinctive(plan.record):
        return
    name = twin.name if isinstance(twin, StoringPlan) else twin.lot
    if Part.key_of(twin.record.part if isinstance(twin, StoringPlan) else twin.lot.part.number) != part:
        message = f"{plan.name} has the same data as {name}. If they are one test, exclude one of the reports."
        plan.warnings.append(Notice("same_as_another_part", message))
        return
    if choices.allow_duplicate:
        message = f"{plan.name} has the same data as {name}. Its uploader said that it is a separate test."
        plan.warnings.append(Notice("duplicate_allowed", message))
        return
    plan.copy_of = stored.latest_revision if stored else in_file
    where = (
        f"already stored {_where(stored)}" if stored else f"those of {name} in the same file, and count only there."
    )
    plan.warnings.append(Notice("already_stored_elsewhere", f"The data of {plan.name} are {where}"))


def _warn_of_near_copy_elsewhere(plan: StoringPlan) -> None:
    """The other lot that shares most of a sample of the readings is the one that is compared."""
    record = plan.record
    readings = () if isinstance(record, BeamReport) else record.readings
    values = sorted({each.value for each in readings if each.value and each.dose_krad})
    sample = values[:: len(values) // _SAMPLED_VALUES + 1]
    others = Report.objects.current().filter(lot__part__key=Part.key_of(record.part)).exclude(lot=plan.lot)
    sharing = Reading.objects.filter(dut__report__in=others, value__in=sample).values("dut__report")
    best = sharing.annotate(shared=Count("value", distinct=True)).order_by("-shared", "dut__report").first()
    if best and 2 * best["shared"] > len(sample):
        report = Report.objects.select_related("lot__part").get(pk=best["dut__report"])
        if same_test.repeats_units(record, load_evidence(report)):
            message = f"Most units of {plan.name} have the very readings of units in {_named(report)}."
            plan.warnings.append(
                Notice("near_copy_elsewhere", f"{message} If they are one test, exclude one report.")
            )


def _relate_to_earlier(plan: StoringPlan, own: list[Report], upload_sha256: str, choices: Choices) -> None:
    record, replaced = plan.record, {report.supersedes_id for report in own}
    versions = {
        report: [load_evidence(each) for each in dict.fromkeys((report, handwork.as_uploaded(report)))]
        for report in own
        if report.pk not in replaced and not report.holds_summary
    }
    if choices.supersedes and choices.supersedes.lot == plan.lot:
        _replace(plan, choices.supersedes, choices.reason or "A corrected file was uploaded.")
    elif choices.keep_earlier:
        pass
    elif source := _read_otherwise(plan, own, upload_sha256):
        same_file = source.upload_sha256 == upload_sha256
        why = "The same file was read again with other answers." if same_file else _SAME_TEST
        _replace(plan, source.latest_revision, why, source)
    elif corrected := [r for r, old in versions.items() if any(same_test.corrects(record, one) for one in old)]:
        _replace(plan, corrected[0], _SAME_TEST)
    for report, old in versions.items():
        if report != plan.replaces and any(same_test.overlaps(record, one) for one in old):
            return _keep_beside(plan, report, old[0])
    return None


def _read_otherwise(plan: StoringPlan, own: list[Report], upload_sha256: str) -> Report | None:
    """A revision that came from this file, or that has its very numbers under other names or conditions."""
    size = len(same_test.rows_of(plan.record))
    same_file = next((report for report in own if report.upload_sha256 == upload_sha256), None)
    same_values = next((report for report in own if report.key == plan.key and report.reading_count <= size), None)
    return same_file or (same_values if same_values and same_test.is_distinctive(plan.record) else None)


def _replace(plan: StoringPlan, earlier: Report, reason: str, source: Report | None = None) -> None:
    stored = load_evidence(earlier)
    plan.replaces, plan.reason = earlier, reason
    plan.record = handwork.carry_exclusions(stored, plan.record)
    plan.lost = handwork.lost_corrections(earlier, plan.record) + handwork.lost_exclusions(stored, plan.record)
    later = handwork.as_uploaded(earlier)
    if source and later.pk > source.pk and later.key != plan.key and later.upload_sha256 != source.upload_sha256:
        plan.lost.append(f"the values of a later file, {', '.join(map(str, later.files.all()))}")


def _keep_beside(plan: StoringPlan, report: Report, stored: Evidence) -> None:
    plan.near_copy = report
    plan.bypassed = handwork.lost_corrections(report, plan.record) + handwork.lost_exclusions(stored, plan.record)
    if report.exclusion_reason:
        plan.bypassed.append(f"the exclusion of the report ({report.exclusion_reason})")
    plan.warnings.append(Notice("near_copy", plan.overlap))


def _named(report: Report) -> str:
    return f"report {report.pk}, on {report.lot}"


def _where(same: Report) -> str:
    current = same.latest_revision
    revised = f" It was revised since, and revision {current.revision} stands." if current != same else ""
    excluded = current.exclusion_reason or current.lot.exclusion_reason
    return f"as {_named(current)}.{revised}" + (f" It is excluded: {excluded}" if excluded else "")
