"""A waiver's life: its draft, its steps, and how it goes out of date.

Steps run one at a time and each reads the waiver afresh, so one of two decisions stands. Submitting freezes the
terms and a run. `find_changes` alone says whether those still hold: readers and approval ask it, and a job stores
its answer.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile
from math import isfinite
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.utils import timezone

from analysis.decisions.recommendation import Review
from analysis.results import InputError, as_json, from_json
from rhaweb.analyses.models import Run
from rhaweb.catalog.models import Lot
from rhaweb.core import records
from rhaweb.core.audit import record_change, serialized_write
from rhaweb.core.errors import Conflict
from rhaweb.core.models import AuditEntry, Job, Role, User, system_user
from rhaweb.formats.upload import Upload
from rhaweb.projects import mitigation, terms
from rhaweb.projects.access import require_member
from rhaweb.projects.models import Attachment, Line, Waiver
from rhaweb.projects.models.waivers import METHOD_CORRECTED
from rhaweb.projects.seals import recorded
from rhaweb.projects.services.due import mark_lines, mark_waivers
from rhaweb.projects.services.lines import change_line
from rhaweb.projects.services.notifications import notify
from rhaweb.reports import files

Status = Waiver.Status
MOST_ATTACHMENTS = 50


@dataclass(frozen=True)
class Transition:
    """A step that is not the author's is a reviewer's."""

    starts: tuple[Status, ...]
    ends: Status
    done: str
    by_author: bool = False
    needs_comment: bool = False


STEPS = {
    "submit": Transition((Status.DRAFT, Status.SUBMITTED), Status.SUBMITTED, "submitted", by_author=True),
    "withdraw": Transition((Status.DRAFT, Status.SUBMITTED), Status.WITHDRAWN, "withdrawn", by_author=True),
    "approve": Transition((Status.SUBMITTED,), Status.APPROVED, "approved"),
    "reject": Transition((Status.SUBMITTED,), Status.REJECTED, "rejected"),
    "return": Transition((Status.SUBMITTED,), Status.DRAFT, "returned", needs_comment=True),
    "revoke": Transition((Status.APPROVED,), Status.REVOKED, "revoked", needs_comment=True),
}


@serialized_write()
def add_waiver(values: Mapping[str, Any], *, by: User) -> Waiver:
    require_member(values["project"], by, Role.ENGINEER)
    waiver = Waiver(**values, author=by)
    if waiver.is_on_mitigation:
        waiver.hazard = values.get("hazard", "destructive")
        waiver.requirement = values.get("requirement", mitigation.requirement_of(waiver.hazard))
    return _store_draft(waiver, "created", {}, by)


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
        _snapshot(waiver, by)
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
        raise Conflict(f"This waiver is {_status_in_words(waiver)}, so it cannot be {step.done}.")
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
        waiver.status = step.ends
        if name == "approve":
            waiver.risk_acceptance = risk_acceptance.strip()
            waiver.changes = []
    notify(waiver, f"was {action} by {by}", by=by)
    if name == "return":
        mark_waivers(Waiver.objects.filter(pk=waiver.pk))
    touch_lines(waiver)
    return waiver


@serialized_write()
def add_comment(waiver: Waiver, comment: str, *, by: User) -> Waiver:
    """A comment is an audit entry, so nobody can change it."""
    waiver = _stored(waiver, by)
    if not comment.strip():
        raise ValidationError({"comment": "The comment is empty."})
    record_change(waiver, "commented", by=by, reason=comment.strip())
    notify(waiver, f"has a comment from {by}", by=by)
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


def visible_waivers(user: User) -> QuerySet[Waiver]:
    return Waiver.objects.visible_to(user).select_related("project", "part", "lot", "author", "decided_by")


def find_changes(waiver: Waiver) -> list[str]:
    """A sentence for each way in which it is out of date, from the records as they are at this moment."""
    if not waiver.run:
        return mitigation.changes_of(waiver) + _merges_since_frozen(waiver)
    try:
        found = list(terms.changed_terms(waiver.terms, terms.waiver_terms(waiver)))
    except InputError as error:
        found = [f"Its line has no dose now. {error}"]
    found += _merges_since_frozen(waiver) + terms.changed_evidence(waiver.run, waiver.part)
    if awaits_recheck(waiver):
        return found or waiver.changes * waiver.method_corrected
    run = waiver.current_run
    now, then = run and run.review, from_json(Review, waiver.review)
    if not found and run and waiver.run.method_corrected and not (now and then and not now.is_worse_than(then)):
        outcome = f"no longer supports this waiver. {now.summary}" if now else f"has no result. {run.error}"
        found = [f"{METHOD_CORRECTED}, and the same evidence {outcome}"]
    failure = now.stops.get("flight_lot") if now and found else None
    return [failure, *found] if failure else found


def note_merge(waiver: Waiver, values: Mapping[str, Any], *, by: User, reason: str) -> None:
    """Points it at the records that stay. Its terms, run and review remain as they were frozen."""
    with recorded(waiver, "merged", by=by, reason=reason):
        for name, value in values.items():
            setattr(waiver, name, value)
    if waiver.status in (Status.SUBMITTED, Status.APPROVED):
        _mark(waiver, find_changes(waiver))


def _merges_since_frozen(waiver: Waiver) -> list[str]:
    """A merge may leave the evidence as it was, and still change which lines the waiver covers."""
    steps = AuditEntry.objects.filter(
        record_type="waiver", record_id=waiver.pk, action__in=("merged", "changed", "refreshed", "submitted")
    )
    since = takewhile(lambda step: step[0] == "merged", steps.order_by("-id").values_list("action", "reason"))
    return [f"{reason.rstrip('.')}." for _, reason in since]


def as_it_is_now(waiver: Waiver, *, only_if_due: bool = False) -> Waiver:
    """For a reader, who may come before the job does. Nothing is stored."""
    if waiver.status in Waiver.LIVE and (waiver.check_due or not only_if_due):
        waiver.changes = find_changes(waiver)
    return waiver


def current_review(waiver: Waiver) -> Any:
    """That of the present evidence, once a waiver that is out of date has been analysed again."""
    if waiver.changes and waiver.current_run and not waiver.check_due:
        return _review_of(waiver.current_run, terms.flag_terms(waiver.part))
    return None


def refresh_waivers(waivers: QuerySet[Waiver]) -> None:
    for pk in list(waivers.filter(check_due=True).values_list("pk", flat=True)):
        _refresh(pk)


def take_result(run: Run) -> None:
    """Call inside the change that stores the run's result."""
    for waiver in Waiver.objects.filter(run=run, review__isnull=True):
        with recorded(waiver, "assessed", by=system_user()), suppress(Conflict):
            waiver.review = _review_of(run, waiver.terms)
            # An earlier release queued this run, and left the waiver's terms out of it.
            if not waiver.review:
                _snapshot(waiver, system_user())
        touch_lines(waiver)
    mark_waivers(Waiver.objects.filter(current_run=run))


def touch_lines(waiver: Waiver) -> None:
    mark_lines(Line.objects.filter(project=waiver.project_id, part=waiver.part_id))


def own_draft(waiver: Waiver, by: User) -> Waiver:
    """The waiver as it is stored, if `by` may edit it."""
    waiver = _stored(waiver, by)
    if waiver.author_id != by.pk:
        raise PermissionDenied(f"Only its author, {waiver.author}, may change this waiver.")
    if waiver.status != Status.DRAFT:
        raise Conflict(f"This waiver is {_status_in_words(waiver)}, and only a draft can be changed.")
    return waiver


def require_actor(waiver: Waiver, step: Transition, by: User) -> None:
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
    if waiver.status == Status.SUBMITTED and not waiver.evidence_changed and not _has_failed(waiver):
        steps = [name for name in steps if name != "submit"]
    return steps if may_act else []


def _stored(waiver: Waiver, by: User) -> Waiver:
    waiver = Waiver.objects.select_related("project").get(pk=waiver.pk)
    require_member(waiver.project, by, Role.ENGINEER)
    return waiver


def _has_failed(waiver: Waiver) -> bool:
    return bool(waiver.run and waiver.run.status == Job.Status.FAILED)


def _is_method_corrected(waiver: Waiver) -> bool:
    return bool(waiver.run and waiver.run.method_corrected)


def _status_in_words(waiver: Waiver) -> str:
    if waiver.status in (Status.APPROVED, Status.REJECTED):
        return f"already {waiver.status} by {waiver.decided_by}"
    return "a draft" if waiver.status == Status.DRAFT else waiver.status


def _require_version(waiver: Waiver, version: int | None) -> None:
    if version is not None and version != waiver.version:
        raise Conflict("This waiver has changed since you opened it. Open it again, and read it as it is now.")


def _check_request(waiver: Waiver) -> None:
    for name in ("shift_limit_percent", "mission_chance"):
        if not isfinite(getattr(waiver, name) or 0):
            raise ValidationError({name: "Give a finite number."})
    waiver.provenance, waiver.accepted_risk = waiver.provenance.strip(), waiver.accepted_risk.strip()
    if waiver.is_on_mitigation and not waiver.line:
        lines = list(waiver.project.lines.filter(part=waiver.part_id))
        if len(lines) != 1:
            message = (
                f"A protection is that of one line, and {waiver.part} is on {len(lines)}. Start from the line."
            )
            raise ValidationError({"line": message})
        waiver.line = lines[0]
    if line := waiver.line:
        if line.project_id != waiver.project_id or line.part_id != waiver.part_id:
            raise ValidationError({"line": "That is not a line of this part in this project."})
        if line.lot and waiver.lot not in (None, line.lot):
            raise ValidationError({"lot": f"A waiver of this line is for its flight lot, {line.lot.number}."})
        waiver.lot = waiver.lot or line.lot
    waiver.full_clean(exclude=["run", "terms"])
    if waiver.from_lot and not waiver.part.lots.filter(key=Lot.key_of(waiver.from_lot)).exists():
        raise ValidationError({"from_lot": f"{waiver.part} has no lot {waiver.from_lot}."})


def _name_lot_of_line(waiver: Waiver, by: User) -> None:
    """A waiver for one lot would not cover its own line while that names none."""
    if waiver.line and waiver.lot and not waiver.line.lot:
        change_line(waiver.line, {"lot": waiver.lot}, by=by)


def _snapshot(waiver: Waiver, by: User) -> None:
    """Puts the present terms and run on the waiver, unsaved."""
    try:
        waiver.terms = terms.waiver_terms(waiver)
        if waiver.is_on_mitigation:
            waiver.run, waiver.terms["hazard"] = None, mitigation.hazard_terms(waiver)
        else:
            waiver.run = terms.start_waiver_run(waiver, waiver.terms, by=by, retry=not by.is_system)
    except InputError as error:
        raise Conflict(f"The evidence cannot be analysed. {error}") from None
    waiver.review = _review_of(waiver.run, waiver.terms) if waiver.run else mitigation.review_of(waiver)
    waiver.check_due, waiver.changes, waiver.current_run = False, [], None


def _review_of(run: Run, under: terms.Terms) -> Any:
    return as_json(run.review and terms.with_flags(run.review, under))


def _submit(waiver: Waiver, by: User) -> None:
    if waiver.status == Status.SUBMITTED and not find_changes(waiver) and not _has_failed(waiver):
        raise Conflict("This waiver is already submitted, and nothing has changed since.")
    _snapshot(waiver, by)
    if unshown := terms.unshown_origin(waiver):
        raise Conflict(f"{unshown} Say in the waiver's provenance how they are known to be the same.")
    waiver.submitted_at = timezone.now()


def _require_approvable(waiver: Waiver, risk_acceptance: str) -> None:
    if changes := find_changes(waiver):
        raise Conflict(f"{' '.join(changes)} Its author must submit this waiver again before it can be approved.")
    if waiver.review is None:
        failure = waiver.run and waiver.run.error
        raise Conflict(f"Its analysis has no result. {failure}" if failure else "Its analysis has not ended yet.")
    if awaits_recheck(waiver):
        raise Conflict("The method was corrected, and this waiver has not yet been checked under it.")
    if failure := from_json(Review, waiver.review).stops.get("flight_lot"):
        raise Conflict(f"{failure} No waiver can clear it.")
    if waiver.is_on_mitigation and mitigation.verdict_of(waiver).state == "updating":
        raise Conflict("Its rates are still being fitted. Its author must submit it again once they are.")
    if waiver.recommendation != "waiver_supported" and not risk_acceptance.strip():
        raise Conflict(
            f"{waiver.review['summary']} To approve against this recommendation, write an acceptance of the risk "
            "(risk_acceptance)."
        )


def awaits_recheck(waiver: Waiver) -> bool:
    """Whether its method was corrected, and its evidence is still to be analysed by the present one."""
    run = waiver.current_run
    return _is_method_corrected(waiver) and (run is None or run.method_corrected or run.status in Job.OPEN)


def note_flags(waiver: Waiver) -> None:
    """Until it is decided, a waiver's checklist follows the flags."""
    flags = terms.flag_terms(waiver.part)
    if (
        waiver.run_id
        and waiver.status in (Status.DRAFT, Status.SUBMITTED)
        and flags["flags"] != waiver.terms["flags"]
    ):
        with recorded(waiver, "noted flags", by=system_user(), reason=" ".join(flags["flags"].values())):
            waiver.terms |= flags
            waiver.review = waiver.review and as_json(terms.with_flags(from_json(Review, waiver.review), flags))


@serialized_write()
def _refresh(pk: int) -> None:
    """A draft takes the present evidence. Any other keeps its own, and gains a run of the present beside it."""
    waiver, by = Waiver.objects.get(pk=pk), system_user()
    waiver.check_due = False
    if waiver.status not in Waiver.LIVE:
        return waiver.save()
    note_flags(waiver)
    changes, now = find_changes(waiver), None
    with suppress(InputError):
        now = terms.waiver_terms(waiver) if changes or _is_method_corrected(waiver) else None
    if now and waiver.status == Status.DRAFT:
        with suppress(Conflict):
            with recorded(waiver, "refreshed", by=by, reason=" ".join(changes) or f"{METHOD_CORRECTED}."):
                _snapshot(waiver, by)
            return touch_lines(waiver)
        waiver.refresh_from_db(fields=["terms", "run"])
        now = None
    now = now if waiver.run_id else None
    waiver.current_run = terms.start_waiver_run(waiver, now, by=by, retry=False) if now else None
    return _mark(waiver, find_changes(waiver) if now else changes)


def _mark(waiver: Waiver, changes: list[str]) -> None:
    if changes == waiver.changes:
        return waiver.save()
    if not changes:
        action, event = "evidence restored", "is current again"
    elif changes[-1].startswith(METHOD_CORRECTED):
        action, event = "method corrected", "is no longer supported, because the method was corrected"
    else:
        action, event = "evidence changed", "is out of date: its evidence, dose or policy has changed"
    with recorded(waiver, action, by=system_user(), reason=" ".join(changes)):
        waiver.changes = changes
    notify(waiver, event, by=system_user())
    return touch_lines(waiver)
