"""Adding, revising and excluding statements."""

from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ValidationError

from rhaweb.catalog.events import evidence_changed
from rhaweb.catalog.models import Part
from rhaweb.catalog.services import lot_named
from rhaweb.core import records
from rhaweb.core.audit import record_change, serialized_write
from rhaweb.core.errors import Conflict
from rhaweb.core.models import Role, User
from rhaweb.formats.upload import Upload
from rhaweb.reports import files
from rhaweb.statements.models import CITED_FIELDS, Statement


@serialized_write()
def add_statement(values: Mapping[str, Any], *, by: User, document: Upload | None = None) -> tuple[Statement, bool]:
    """The statement, and whether it is new. `lot` is a lot, or the number of one, which is added if need be."""
    records.require_role(by, Role.ENGINEER)
    new = _checked(values, by)
    same = Statement.objects.filter(part=new.part, lot=new.lot, key=new.content_key()).order_by("-id").first()
    if same and same.is_current and document and not _holds(same, document):
        return revise(same, {}, by=by, reason="Its document was attached.", document=document), True
    if same and same.is_current:
        return same, False
    return _announced(store(_with_document(new, document), by=by), by), True


@serialized_write()
def revise(
    old: Statement, values: Mapping[str, Any], *, by: User, reason: str, document: Upload | None = None
) -> Statement:
    """Stores a new revision. It may be of another part or lot."""
    old, reason = _current(old, by), records.require_reason(reason)
    kept = {name: getattr(old, name) for name in (*CITED_FIELDS, "part", "lot", "document", "exclusion_reason")}
    new = _checked(kept | dict(values), by)
    if (new.part, new.lot, new.cited) == (old.part, old.lot, old.cited) and (not document or _holds(old, document)):
        raise ValidationError("Nothing differs from what is stored.")
    new.supersedes, new.revision, new.revision_reason = old, old.revision + 1, reason
    store(_with_document(new, document), by=by)
    record_change(old, "superseded", by=by, after={"superseded_by": new.pk}, reason=reason)
    if new.part != old.part:
        _announced(old, by)
    return _announced(new, by)


@serialized_write()
def set_excluded(statement: Statement, excluded: bool, *, by: User, reason: str) -> Statement:
    return _announced(records.set_excluded(_current(statement, by), excluded, by=by, reason=reason), by)


def store(new: Statement, *, by: User) -> Statement:
    """Call inside `serialized_write()`, and send `evidence_changed` once for each part afterwards."""
    new.key, new.created_by_id = new.content_key(), by.pk
    return records.create(new, by=by, reason=new.revision_reason)


def _checked(values: Mapping[str, Any], by: User) -> Statement:
    own = dict(values)
    if isinstance(number := own.get("lot"), str):
        own["lot"] = lot_named(own["part"], number, by=by) if number.strip() else None
    new = Statement(**own)
    new.full_clean()
    return new


def _current(statement: Statement, by: User) -> Statement:
    records.require_role(by, Role.ENGINEER)
    stored = Statement.objects.get(pk=statement.pk)
    if not stored.is_current:
        raise Conflict("A later revision has replaced this statement. Make the change there.")
    return stored


def _holds(statement: Statement, document: Upload) -> bool:
    return bool(statement.document and statement.document.sha256 == files.sha256(document.content))


def _with_document(new: Statement, document: Upload | None) -> Statement:
    if document and not document.content:
        raise ValidationError({"document": "The file is empty."})
    new.document = files.keep(document) if document else new.document
    return new


def _announced(statement: Statement, by: User) -> Statement:
    evidence_changed.send(Part, part=statement.part, by=by)
    return statement
