"""Lines and waivers follow the catalogue when it gains, merges or loses a record."""

from typing import Any

from django.db.models import Q, QuerySet
from django.dispatch import receiver

from rhaweb.catalog.events import evidence_changed, record_deleting, records_merged
from rhaweb.catalog.merging import Merge, in_use
from rhaweb.catalog.models import Lot, Named, Part
from rhaweb.catalog.services import lot_named
from rhaweb.core import records
from rhaweb.core.audit import serialized_write
from rhaweb.core.jobs.queue import Progress, task
from rhaweb.core.models import AuditEntry, User, system_user
from rhaweb.formats.parts_list.designators import are_passive
from rhaweb.projects.matching import Catalogue
from rhaweb.projects.models import Line, Waiver
from rhaweb.projects.services import waivers
from rhaweb.projects.services.due import mark_lines, mark_waivers


@receiver(records_merged)
def follow_merge(merge: Merge, **_: Any) -> None:
    """A waiver of the record that stays is marked too, since it would otherwise come to clear the other's lines."""
    old, new = next(iter(merge.into.items()))
    merge.move(Line.objects.all(), "part", "lot")
    if isinstance(old, Part):
        _drop_suggestions(old)
        touched = Waiver.objects.filter(part__in=(old, new))
    elif isinstance(old, Lot):
        touched = Waiver.objects.filter(Q(lot__in=(old, new)) | Q(pk__in=_starting_from(old)))
    else:
        return
    moves = dict(merge.rows(touched, "part", "lot"))
    lots = {gone.key: kept.number for gone, kept in merge.into.items() if isinstance(gone, Lot)}
    for waiver in touched.order_by("id"):
        values = moves.get(waiver, {})
        if waiver.status in (Waiver.Status.DRAFT, Waiver.Status.SUBMITTED) and waiver.from_lot:
            values["from_lot"] = lots.get(Lot.key_of(waiver.from_lot), waiver.from_lot)
        if values or waiver.status in Waiver.LIVE:
            waivers.note_merge(waiver, values, by=merge.by, reason=merge.reason)
            merge.count(waiver)


@receiver(record_deleting)
def release(record: Named, by: User, **_: Any) -> None:
    if isinstance(record, Part):
        _drop_suggestions(record)
    elif isinstance(record, Lot) and (ids := _starting_from(record)):
        raise in_use(record, Waiver.objects.filter(pk__in=ids), by)


@receiver(evidence_changed)
def queue_matching(**_: Any) -> None:
    """One job serves all the parts that came together."""
    if _waiting().exists():
        match_waiting.enqueue(title="Match parts lists to the catalogue", by=system_user())


@task("projects.match")
def match_waiting(progress: Progress) -> None:
    if not _matches():
        return
    by = system_user()
    with serialized_write():
        matches = _matches()
        for line in Line.objects.filter(pk__in=matches):
            part = Part.objects.get(pk=matches[line.pk])
            lot = lot_named(part, line.listed_lot, by=by) if line.listed_lot else None
            values = {"part": part, "lot": lot, "listed_lot": ""}
            records.update(line, values, by=by, action="matched", reason=f"The catalogue now has {line.number}.")
        mark_waivers(Waiver.objects.filter(line__in=list(matches)))
        mark_lines(Line.objects.filter(pk__in=matches))


def _waiting() -> QuerySet[Line]:
    return Line.objects.filter(part=None, not_sensitive_reason="").exclude(number="")


def _matches() -> dict[int, int]:
    """The part for each waiting line, but for those whose part someone took away by hand."""
    catalogue, found = Catalogue(), {}
    for pk, number, manufacturer, references in _waiting().values_list(
        "pk", "number", "manufacturer", "references"
    ):
        if (part := catalogue.exact(number, manufacturer)) and not (number.isdecimal() and are_passive(references)):
            found[pk] = part
    changes = AuditEntry.objects.filter(record_type="line", record_id__in=list(found), before__has_key="part")
    refused = {(entry.record_id, entry.before["part"]) for entry in changes if "number" not in entry.after}
    return {pk: part for pk, part in found.items() if (pk, part) not in refused}


def _drop_suggestions(part: Part) -> None:
    lines = Line.objects.filter(suggested_part=part)
    mark_lines(lines)
    lines.update(suggested_part=None)


def _starting_from(lot: Lot) -> list[int]:
    named = Waiver.objects.filter(part=lot.part_id).exclude(from_lot="").values_list("pk", "from_lot")
    return [pk for pk, number in named if Lot.key_of(number) == lot.key]
