"""Freezing a waiver's evidence, and noticing when it is no longer the present evidence.

A change only marks the waivers that it may touch. Whoever comes first, a worker or a reader, compares them.
"""

from collections.abc import Sequence

from django.db.models import QuerySet

from analysis.results import InputError
from rhaweb.analyses.models import Run
from rhaweb.core.audit import serialized_write
from rhaweb.core.models import Job, User, system_user
from rhaweb.projects import terms
from rhaweb.projects.models import Line, Waiver
from rhaweb.projects.seals import recorded
from rhaweb.projects.services.due import mark_lines, mark_waivers
from rhaweb.projects.services.notifications import tell

METHOD_CORRECTED = "The method was corrected"


def freeze(waiver: Waiver, *, by: User) -> None:
    """Puts the present terms and run on the waiver, unsaved. Raises InputError if its line has no dose."""
    waiver.terms = terms.waiver_terms(waiver)
    waiver.run = terms.start_waiver_run(waiver, waiver.terms, by=by)
    waiver.review = terms.review_of(waiver.terms, waiver.run, attested=bool(waiver.provenance))
    waiver.check_due, waiver.evidence_changed, waiver.changes = False, False, []
    waiver.current_run = waiver.current_terms = None


def find_changes(waiver: Waiver) -> list[str]:
    """From the records as they are at this moment, and from no stored mark."""
    try:
        found = list(terms.changed_terms(waiver.terms, terms.waiver_terms(waiver)))
    except InputError as error:
        found = [f"Its line has no dose now. {error}"]
    return found + terms.changed_evidence(waiver.run, waiver.part) or _corrected_method(waiver)


def awaits_recheck(waiver: Waiver) -> bool:
    """Whether its method was corrected, and its evidence is still to be analysed by the present one."""
    run = waiver.current_run
    return waiver.run.method_corrected and (run is None or run.method_corrected or run.status in Job.OPEN)


def settled(waivers: QuerySet[Waiver]) -> QuerySet[Waiver]:
    """The same waivers, once those that a change has marked are compared."""
    for pk in list(waivers.filter(check_due=True).values_list("pk", flat=True)):
        _compare(pk)
    return waivers


def up_to_date(waiver: Waiver) -> Waiver:
    if waiver.status in Waiver.LIVE and (waiver.check_due or find_changes(waiver) != waiver.changes):
        return _compare(waiver.pk)
    return waiver


def visible_waivers(user: User) -> QuerySet[Waiver]:
    return settled(Waiver.objects.visible_to(user)).select_related("project", "part", "lot", "author", "decided_by")


def take_result(run: Run) -> None:
    """Call inside the change that stores the run's result."""
    for waiver in Waiver.objects.filter(run=run, review__isnull=True):
        with recorded(waiver, "assessed", by=system_user()):
            waiver.review = terms.review_of(waiver.terms, run, attested=bool(waiver.provenance))
        touch_lines(waiver)
    mark_waivers(Waiver.objects.filter(current_run=run).exclude(run__method_version=run.method_version))


def note_flags(waiver: Waiver) -> None:
    """Until it is decided, a waiver's checklist follows the flags. They comment on evidence, and are none."""
    flags = terms.flag_terms(waiver.part)
    if waiver.status in (Waiver.Status.DRAFT, Waiver.Status.SUBMITTED) and flags["flags"] != waiver.terms["flags"]:
        with recorded(waiver, "noted flags", by=system_user(), reason=" ".join(flags["flags"].values())):
            waiver.terms |= flags
            if waiver.review:
                waiver.review = terms.review_of(waiver.terms, waiver.run, attested=bool(waiver.provenance))


def touch_lines(waiver: Waiver) -> None:
    mark_lines(Line.objects.filter(project=waiver.project_id, part=waiver.part_id))


@serialized_write()
def _compare(pk: int) -> Waiver:
    waiver, by = Waiver.objects.get(pk=pk), system_user()
    waiver.check_due = False
    note_flags(waiver)
    is_live = waiver.status in Waiver.LIVE
    changes = find_changes(waiver) if is_live else waiver.changes
    try:
        now = terms.waiver_terms(waiver) if is_live and (changes or waiver.run.method_corrected) else None
    except InputError:
        now = None
    if now and waiver.status == Waiver.Status.DRAFT:
        with recorded(waiver, "refreshed", by=by, reason=" ".join(changes) or f"{METHOD_CORRECTED}."):
            freeze(waiver, by=by)
        touch_lines(waiver)
        return waiver
    waiver.current_terms, waiver.current_run = now, terms.start_waiver_run(waiver, now, by=by) if now else None
    if now and waiver.run.method_corrected:
        # The run may be one that has ended already.
        changes = find_changes(waiver)
    if changes == waiver.changes:
        waiver.save()
        return waiver
    if is_method_change(changes):
        action, event = "method corrected", "is no longer supported, because the method was corrected"
    elif changes:
        action, event = "evidence changed", "was overtaken by a change of evidence, dose or policy"
    else:
        action, event = "evidence restored", "is current again"
    with recorded(waiver, action, by=by, reason=" ".join(changes)):
        waiver.changes, waiver.evidence_changed = changes, bool(changes)
    tell(waiver, event, by=by)
    touch_lines(waiver)
    return waiver


def is_method_change(changes: Sequence[str]) -> bool:
    return any(sentence.startswith(METHOD_CORRECTED) for sentence in changes)


def _corrected_method(waiver: Waiver) -> list[str]:
    """A waiver that the corrected method supports as well as before is left alone."""
    run, now = waiver.current_run, waiver.current_terms
    if not (waiver.run.method_corrected and waiver.review and run and now):
        return []
    if awaits_recheck(waiver):
        return waiver.changes if is_method_change(waiver.changes) else []
    if not (review := terms.review_of(now, run, attested=bool(waiver.provenance))):
        return [f"{METHOD_CORRECTED}, and now gives no result on the same evidence. {run.error}"]
    if not terms.is_worse(waiver.review, review):
        return []
    return [f"{METHOD_CORRECTED}, and the same evidence no longer supports this waiver. {review['summary']}"]
