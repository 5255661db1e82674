"""Looks for signs that stored data were altered outside the application. Each app registers its own checks."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from rhaweb.core.audit import fingerprint, seal, snapshot
from rhaweb.core.models import AuditEntry, AuditHead, Record
from rhaweb.core.records import DELETED

Check = Callable[[], Iterable[str]]

_checks: list[Check] = []


def check(function: Check) -> Check:
    """Registers a function that yields one sentence for each altered thing."""
    _checks.append(function)
    return function


def find_alterations() -> list[str]:
    return [sentence for function in _checks for sentence in function()]


def newest_digest() -> str:
    return AuditHead.objects.values_list("digest", flat=True).first() or ""


def altered_records(model: type[Record], **only: Any) -> Iterator[str]:
    """Replays the audit trail of each record, and compares the outcome with what is stored."""
    name, blank = model._meta.verbose_name, snapshot(model())
    trail = AuditEntry.objects.filter(record_type=str(model._meta.model_name)).order_by("id")
    # A correction's entry describes a row of the new revision, whose `condition` is not the report's.
    trail = trail.exclude(action="corrected")
    audited: dict[int, dict[str, Any]] = {}
    for record_id, action, after in trail.values_list("record_id", "action", "after").iterator():
        audited.setdefault(record_id, {}).update(after)
        if action == DELETED:
            del audited[record_id]
    for record in model._default_manager.filter(**only).order_by("id").iterator():
        expected, stored = audited.pop(record.pk, None), snapshot(record)
        if expected is None:
            yield f"The {name} {record.pk} has no audit entry."
        elif differing := [
            field for field in stored if not _agree(stored[field], expected.get(field, blank[field]))
        ]:
            yield f"The {name} {record.pk} was altered: {', '.join(differing)}."
    yield from (f"The {name} {record_id} was removed." for record_id in audited)


def _agree(stored: Any, audited: Any) -> bool:
    # The entry of a new record leaves its empty fields out.
    return fingerprint(stored) == fingerprint(audited) or all(
        value in (None, "", [], {}) for value in (stored, audited)
    )


@check
def audit_chain() -> Iterator[str]:
    previous = ""
    for entry in AuditEntry.objects.order_by("id").iterator():
        if seal(entry, previous=previous) != entry.digest:
            yield f"Audit entry {entry.pk} ({entry}) was altered, or an entry before it was removed."
        previous = entry.digest
    if previous != newest_digest():
        yield "The newest audit entries were removed or replaced."
