"""An engineer explains a flag, and another person with the reviewer role accepts or returns the explanation."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.utils import timezone

from rhaweb.analyses.events import flags_changed
from rhaweb.analyses.models import Flag
from rhaweb.core import records
from rhaweb.core.audit import serialized_write
from rhaweb.core.errors import Conflict
from rhaweb.core.models import Role, User

UNEXPLAINED = {"status": Flag.Status.OPEN, "explanation": "", "explained_by": None, "explained_at": None}


@serialized_write()
def explain(flag: Flag, *, by: User, explanation: str, version: int | None = None) -> Flag:
    """Replaces an explanation that is not accepted yet."""
    records.require_role(by, Role.ENGINEER)
    explanation = records.require_reason(explanation, "explanation")
    if not Flag.objects.open().filter(pk=flag.pk).exists():
        raise Conflict("This flag is accepted, so its explanation stands.")
    values = {"explanation": explanation, "explained_by": by, "explained_at": timezone.now()}
    values |= {"status": Flag.Status.EXPLAINED, "comment": ""}
    return records.update(flag, values, by=by, action="explained", version=version)


@serialized_write()
def accept(flag: Flag, *, by: User, comment: str = "", version: int | None = None) -> Flag:
    _require_reviewer(flag, by)
    values: dict[str, Any] = {"status": Flag.Status.ACCEPTED, "accepted_by": by, "accepted_at": timezone.now()}
    flag = records.update(flag, values | {"comment": comment.strip()}, by=by, action="accepted", version=version)
    flags_changed.send(Flag, flag=flag)
    return flag


@serialized_write()
def reject(flag: Flag, *, by: User, comment: str = "", version: int | None = None) -> Flag:
    """Sends the flag back for a better explanation."""
    _require_reviewer(flag, by)
    comment = f"{by} rejected an explanation: {records.require_reason(comment, 'comment')}"
    return records.update(flag, UNEXPLAINED | {"comment": comment}, by=by, action="rejected", version=version)


def _require_reviewer(flag: Flag, by: User) -> None:
    records.require_role(by, Role.REVIEWER)
    current = Flag.objects.get(pk=flag.pk)
    if current.status == Flag.Status.OPEN:
        raise Conflict("An engineer must explain this flag first.")
    if current.status == Flag.Status.ACCEPTED:
        raise Conflict("This flag is already accepted.")
    if current.explained_by_id == by.pk:
        raise PermissionDenied("You wrote this explanation, so another reviewer must judge it.")
