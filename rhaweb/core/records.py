"""Creating and updating a record together with its audit entry. Services call these after checking permission."""

from collections.abc import Mapping
from math import isfinite
from typing import Any, TypeVar

from django.core.exceptions import PermissionDenied, ValidationError

from rhaweb.core.audit import record_change, serialized_write, snapshot
from rhaweb.core.errors import Conflict
from rhaweb.core.models import Record, Role, User

R = TypeVar("R", bound=Record)

DELETED = "deleted"


def require_role(user: User, role: Role) -> None:
    if not user.has_role(role):
        raise PermissionDenied(f"This needs the {role.value} role, and yours is {user.role}.")


def require_reason(reason: str, field: str = "reason") -> str:
    if not reason.strip():
        raise ValidationError({field: "Give a reason: it stays on the record."})
    return reason.strip()


@serialized_write()
def create(record: R, *, by: User, reason: str = "") -> R:
    _validate(record)
    record.save()
    stated = {name: value for name, value in snapshot(record).items() if value not in (None, "", [], {})}
    record_change(record, "created", by=by, after=stated, reason=reason)
    return record


@serialized_write()
def update(
    record: R,
    values: Mapping[str, Any],
    *,
    by: User,
    action: str = "changed",
    reason: str = "",
    version: int | None = None,
) -> R:
    """Applies `values` to the record as it is stored now. `version` is the one that the user was looking at."""
    current = record.__class__._default_manager.get(pk=record.pk)
    if version is not None and version != current.version:
        raise Conflict(f"Someone changed {current} after you opened it. Open it again and repeat your change.")
    before = snapshot(current)
    for name, value in values.items():
        setattr(current, name, value)
    _validate(current)
    after = {name: value for name, value in snapshot(current).items() if value != before[name]}
    if after:
        current.version += 1
        current.save()
        record_change(
            current, action, by=by, before={name: before[name] for name in after}, after=after, reason=reason
        )
    return current


@serialized_write()
def delete(record: Record, *, by: User, reason: str = "") -> None:
    stated = {name: value for name, value in snapshot(record).items() if value not in (None, "", [], {})}
    record_change(record, DELETED, by=by, before=stated, after=dict.fromkeys(stated), reason=reason)
    record.__class__._default_manager.filter(pk=record.pk).delete()


def set_excluded(record: R, excluded: bool, *, by: User, reason: str) -> R:
    """Takes evidence out of the analyses, or puts it back. The record needs an `exclusion_reason` field."""
    require_role(by, Role.ENGINEER)
    reason = require_reason(reason)
    action, stored = ("excluded", reason) if excluded else ("included", "")
    return update(record, {"exclusion_reason": stored}, by=by, action=action, reason=reason)


def _validate(record: Record) -> None:
    for field in record._meta.concrete_fields:
        value = field.value_from_object(record)
        if isinstance(value, float) and not isfinite(value):
            raise ValidationError({field.name: "Give a finite number."})
    record.full_clean()
