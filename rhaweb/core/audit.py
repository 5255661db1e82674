"""The audit trail, and the transactions that changes and consistent reads run in."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder
from django.db import connection, transaction
from django.db.models import Model
from django.utils import timezone

from rhaweb.core.models import AuditEntry, AuditHead, User

_WRITE_LOCK = 0x524841
_NEVER_SHOWN = {"id", "version", "created_at", "key", "password", "digest", "last_login"}
_SEALED = ("actor", "action", "record_type", "record_id", "label", "before", "after", "reason", "scope")


@contextmanager
def serialized_write() -> Iterator[None]:
    """A transaction that waits for other changes to end, as SQLite's always do. Also a decorator.

    With one writer at a time the audit chain has one order, and what a service has checked is still true
    when it writes.
    """
    with transaction.atomic():
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_WRITE_LOCK])
        yield


def snapshot(record: Model) -> dict[str, Any]:
    fields = [field for field in record._meta.concrete_fields if field.name not in _NEVER_SHOWN]
    return _plain({field.name: field.value_from_object(record) for field in fields})


def record_change(
    record: Model,
    action: str,
    *,
    by: User,
    before: Mapping[str, Any] | None = None,
    after: Mapping[str, Any] | None = None,
    reason: str = "",
) -> AuditEntry:
    """Call inside `serialized_write()`."""
    head, _ = AuditHead.objects.get_or_create(pk=1)
    entry = AuditEntry(
        at=timezone.now(),
        actor=by.username,
        action=action,
        record_type=str(record._meta.model_name),
        record_id=record.pk,
        label=str(record),
        before=_plain(before or {}),
        after=_plain(after or {}),
        reason=reason,
        scope=getattr(record, "audit_scope", ""),
    )
    entry.digest = head.digest = seal(entry, previous=head.digest)
    entry.save()
    head.save()
    return entry


def seal(entry: AuditEntry, *, previous: str) -> str:
    return fingerprint(
        [previous, entry.at.astimezone(UTC).isoformat(), *(getattr(entry, name) for name in _SEALED)]
    )


def fingerprint(value: Any) -> str:
    """SHA-256 of JSON data, the same before and after either database has stored it."""
    # PostgreSQL gives 1e20 back as an integer and -0.0 as 0.0, so every number is hashed as a plain float.
    canonical = json.loads(
        json.dumps(value, cls=DjangoJSONEncoder), parse_int=_plain_float, parse_float=_plain_float
    )
    return hashlib.sha256(json.dumps(canonical, sort_keys=True).encode()).hexdigest()


def _plain_float(text: str) -> float:
    return float(text) + 0.0


def _plain(values: Mapping[str, Any]) -> dict[str, Any]:
    return dict(json.loads(json.dumps(dict(values), cls=DjangoJSONEncoder)))


@contextmanager
def consistent_view() -> Iterator[None]:
    """Reads the database as it stood at one moment, and holds up no writer."""
    if connection.in_atomic_block:
        yield
    elif connection.vendor == "postgresql":
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield
    else:
        # Django's own transactions would take SQLite's write lock.
        with connection.cursor() as cursor:
            cursor.execute("BEGIN DEFERRED")
            try:
                yield
            finally:
                cursor.execute("ROLLBACK")
