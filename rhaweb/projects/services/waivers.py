"""A waiver's life. Steps run one at a time and each reads the waiver afresh, so one of two decisions stands."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import isfinite
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.shortcuts import get_object_or_404
from django.utils import timezone

from analysis.results import InputError
from rhaweb.catalog.models import Lot
from rhaweb.core import records
from rhaweb.core.audit import record_change, serialized_write
from rhaweb.core.errors import Conflict
from rhaweb.core.models import Job, Role, User
from rhaweb.formats.upload import Upload
from rhaweb.projects import terms
from rhaweb.projects.access import require_member
from rhaweb.projects.models import Attachment, Waiver
from rhaweb.projects.seals import recorded
from rhaweb.projects.services.freshness import awaits_recheck, find_changes, freeze, note_flags, touch_lines
from rhaweb.projects.services.lines import change_line
from rhaweb.projects.services.notifications import tell
from rhaweb.reports import files

Status = Waiver.Status
MOST_ATTACHMENTS = 50


@dataclass(frozen=True)
class Step:
    """A step that is not the author's is a reviewer's."""

    starts: tuple[Status, ...]
    ends: Status
    done: str
    by_author: bool = False
    needs_comment: bool = False


STEPS = {
    "submit": Step((Status.DRAFT, Status.SUBMITTED), Status.SUBMITTED, "submitted", by_author=True),
    "withdraw": Step((Status.DRAFT, Status.SUBMITTED), Status.WITHDRAWN, "withdrawn", by_author=True),
    "approve": Step((Status.SUBMITTED,), Status.APPROVED, "approved"),
    "reject": Step((Status.SUBMITTED,), Status.REJECTED, "rejected"),
    "return": Step((Status.SUBMITTED,), Status.DRAFT, "returned", needs_comment=True),
    "revoke": Step((Status.APPROVED,), Status.REVOKED, "revoked", needs_comment=True),
}


@serialized_write()
def add_waiver(values: Mapping[str, Any], *, by: User) -> Waiver:
    require_member(values["project"], by, Role.ENGINEER)
    return _store_draft(Waiver(**values, author=by), "created", {}, by)


@serialized_write()
def change_waiver(waiver: Waiver, values: Mapping[str, Any], *, by: User, version: int | None = None) -> Waiver:
    waiver = own_draft(waiver, by)
    _require_version(waiver, version)
    for name in ("project", "part"):
        if name in values and values[name] != getattr(waiver, name):
            raise ValidationError(
                {name: f"A waiver cannot move to another {name}. Withdraw it, and write another."}
            )
    return _store_draft(waiver, "changed", values, by)


def _store_draft(waiver: Waiver, action: str, values: Mapping[str, Any], by: User) -> Waiver:
    with recorded(waiver, action, by=by):
        for name, value in values.items():
            setattr(waiver, name, value)
        _check_request(waiver)
        _freeze(waiver, by)
    _name_lot_of_line(waiver, by)
    touch_lines(waiver)
    return waiver


@serialized_write()
def take_step(
    waiver: Waiver, name: str, *, by: User, comment: str = "", risk_acceptance: str = "", version: int | None = None
) -> Waiver:
    """`version` is that of the waiver which the user was reading."""
    waiver, step = _stored(waiver, by), STEPS[name]
    require_actor(waiver, step, by)
    if waiver.status not in step.starts:
        raise Conflict(f"This waiver is {_standing(waiver)}, so it cannot be {step.done}.")
    _require_version(waiver, version)
    comment = records.require_reason(comment, "comment") if step.needs_comment else comment.strip()
    action = step.done
    if name == "approve":
        _require_approvable(waiver, risk_acceptance)
        note_flags(waiver)
        action += "" if waiver.recommendation == "waiver_supported" else " against the recommendation"
    with recorded(waiver, action, by=by, reason=comment):
        if name == "submit":
            _submit(waiver, by)
        elif step.ends in (Status.APPROVED, Status.REJECTED):
            waiver.decided_by, waiver.decided_at, waiver.decision_comment = by, timezone.now(), comment
        waiver.status, waiver.check_due = step.ends, name == "return"
        if name == "approve":
            waiver.risk_acceptance = risk_acceptance.strip()
            waiver.evidence_changed, waiver.changes = False, []
    tell(waiver, f"was {action} by {by}", by=by)
    touch_lines(waiver)
    return waiver


@serialized_write()
def add_comment(waiver: Waiver, comment: str, *, by: User) -> Waiver:
    """A comment is an audit entry, so nobody can change it."""
    waiver = _stored(waiver, by)
    if not comment.strip():
        raise ValidationError({"comment": "The comment is empty."})
    record_change(waiver, "commented", by=by, reason=comment.strip())
    tell(waiver, f"has a comment from {by}", by=by)
    return waiver


@serialized_write()
def attach(waiver: Waiver, upload: Upload, *, by: User) -> Attachment:
    waiver = own_draft(waiver, by)
    if not upload.content:
        raise ValidationError({"file": "The file is empty."})
    if waiver.attachments.count() >= MOST_ATTACHMENTS:
        raise Conflict(f"A waiver holds at most {MOST_ATTACHMENTS} attachments.")
    with recorded(waiver, "attached a file", by=by):
        return waiver.attachments.create(file=files.keep(upload))


@serialized_write()
def detach(waiver: Waiver, attachment_id: int, *, by: User) -> None:
    waiver = own_draft(waiver, by)
    with recorded(waiver, "removed a file", by=by):
        get_object_or_404(waiver.attachments, pk=attachment_id).delete()


def own_draft(waiver: Waiver, by: User) -> Waiver:
    """The waiver as it is stored, if `by` may edit it."""
    waiver = _stored(waiver, by)
    if waiver.author_id != by.pk:
        raise PermissionDenied(f"Only its author, {waiver.author}, may change this waiver.")
    if waiver.status != Status.DRAFT:
        raise Conflict(f"This waiver is {_standing(waiver)}, and only a draft can be changed.")
    return waiver


def require_actor(waiver: Waiver, step: Step, by: User) -> None:
    records.require_role(by, Role.ENGINEER if step.by_author else Role.REVIEWER)
    if step.by_author and waiver.author_id != by.pk:
        raise PermissionDenied(f"A waiver can be {step.done} only by its author, {waiver.author}.")
    if not step.by_author and waiver.author_id == by.pk:
        raise PermissionDenied(f"A waiver cannot be {step.done} by its author. Another reviewer must decide.")


def open_steps(waiver: Waiver, user: User) -> list[str]:
    """The steps that a page offers to this member."""
    is_author = waiver.author_id == user.pk
    may_act = user.is_engineer if is_author else user.is_reviewer
    steps = [name for name, step in STEPS.items() if step.by_author == is_author and waiver.status in step.starts]
    if waiver.status == Status.SUBMITTED and not waiver.evidence_changed and waiver.run.status != Job.Status.FAILED:
        steps = [name for name in steps if name != "submit"]
    return steps if may_act else []


def _stored(waiver: Waiver, by: User) -> Waiver:
    waiver = Waiver.objects.select_related("project").get(pk=waiver.pk)
    require_member(waiver.project, by, Role.ENGINEER)
    return waiver


def _standing(waiver: Waiver) -> str:
    if waiver.status in (Status.APPROVED, Status.REJECTED):
        return f"already {waiver.status} by {waiver.decided_by}"
    return "a draft" if waiver.status == Status.DRAFT else waiver.status


def _require_version(waiver: Waiver, version: int | None) -> None:
    if version is not None and version != waiver.version:
        raise Conflict("This waiver has changed since you opened it. Open it again, and read it as it is now.")


def _check_request(waiver: Waiver) -> None:
    if not isfinite(waiver.shift_limit_percent or 0):
        raise ValidationError({"shift_limit_percent": "Give a finite number."})
    waiver.provenance = waiver.provenance.strip()
    if line := waiver.line:
        if line.project_id != waiver.project_id or line.part_id != waiver.part_id:
            raise ValidationError({"line": "That is not a line of this part in this project."})
        waiver.lot = waiver.lot or line.lot
    waiver.full_clean(exclude=["run", "terms"])
    if waiver.from_lot and not waiver.part.lots.filter(key=Lot.key_of(waiver.from_lot)).exists():
        raise ValidationError({"from_lot": f"{waiver.part} has no lot {waiver.from_lot}."})


def _name_lot_of_line(waiver: Waiver, by: User) -> None:
    """A waiver for one lot would not cover its own line while that names none."""
    if waiver.line and waiver.lot and not waiver.line.lot:
        change_line(waiver.line, {"lot": waiver.lot}, by=by)


def _freeze(waiver: Waiver, by: User) -> None:
    try:
        freeze(waiver, by=by)
    except InputError as error:
        raise Conflict(f"The evidence cannot be analysed. {error}") from None


def _submit(waiver: Waiver, by: User) -> None:
    if waiver.status == Status.SUBMITTED and not find_changes(waiver) and waiver.run.status != Job.Status.FAILED:
        raise Conflict("This waiver is already submitted, and nothing has changed since.")
    _freeze(waiver, by)
    origin = terms.case_of(waiver.terms, waiver.run).origin
    if origin.standing != "shown" and not waiver.provenance:
        raise Conflict(f"{origin.detail} Say in the waiver's provenance how they are known to be the same.")
    waiver.submitted_at = timezone.now()


def _require_approvable(waiver: Waiver, risk_acceptance: str) -> None:
    if changes := find_changes(waiver):
        raise Conflict(f"{' '.join(changes)} Its author must submit this waiver again before it can be approved.")
    if waiver.review is None:
        failure = waiver.run.error
        raise Conflict(f"Its analysis has no result. {failure}" if failure else "Its analysis has not ended yet.")
    if awaits_recheck(waiver):
        raise Conflict("The method was corrected, and this waiver has not yet been checked under it.")
    if waiver.recommendation != "waiver_supported" and not risk_acceptance.strip():
        raise Conflict(
            f"{waiver.review['summary']} To approve against this recommendation, write an acceptance of the risk "
            "(risk_acceptance)."
        )
