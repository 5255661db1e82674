"""Telling a waiver's people, in the application and by e-mail."""

from collections.abc import Sequence
from smtplib import SMTPException

from django.conf import settings
from django.core.mail import send_mail
from django.db.models import Q, QuerySet
from django.utils import timezone

from analysis.results import InputError
from rhaweb.core.jobs.queue import Progress, task
from rhaweb.core.models import AuditEntry, Role, User, system_user
from rhaweb.projects.models import Notification, Waiver


def notify(waiver: Waiver, event: str, *, by: User) -> None:
    """Tells its author and all who have acted on it, and the project's reviewers once it has left the draft."""
    actors = AuditEntry.objects.filter(record_type="waiver", record_id=waiver.pk).values("actor")
    concerned = Q(username__in=actors)
    if waiver.submitted_at:
        concerned |= Q(role__in=(Role.REVIEWER, Role.ADMIN))
    people = waiver.project.members.filter(concerned, is_active=True).exclude(pk=by.pk)
    told = Notification.objects.bulk_create(
        Notification(user=user, project_id=waiver.project_id, waiver=waiver, event=event) for user in people
    )
    if settings.SENDS_EMAIL and (ids := [one.pk for one in told if one.user.email]):
        title, link = f"E-mail about {waiver}", waiver.get_absolute_url()
        send_emails.enqueue(title=title, by=system_user(), link=link, scope=waiver.audit_scope, slow=True, ids=ids)


def notifications_of(user: User) -> QuerySet[Notification]:
    return Notification.objects.filter(user=user.pk, project__members=user.pk).select_related(
        "waiver__part", "project"
    )


def mark_read(notifications: QuerySet[Notification]) -> None:
    if ids := list(notifications.filter(read_at=None).values_list("pk", flat=True)):
        Notification.objects.filter(pk__in=ids).update(read_at=timezone.now())


@task("projects.send_emails")
def send_emails(progress: Progress, ids: Sequence[int]) -> None:
    """Mail leaves the project's control, so it names no project, part or dose."""
    failures = []
    for one in Notification.objects.filter(pk__in=ids, emailed_at=None).select_related("user", "waiver"):
        sentence, path = f"Waiver {one.waiver_id} {one.event}", one.waiver.get_absolute_url()
        where = f"{settings.PUBLIC_URL}{path}" if settings.PUBLIC_URL else f"It is at {path} in RHAweb."
        try:
            send_mail(f"[RHAweb] {sentence}", f"{sentence}.\n\n{where}\n", None, [one.user.email])
        except (SMTPException, OSError) as error:
            failures.append(f"{one.user} ({type(error).__name__})")
        else:
            Notification.objects.filter(pk=one.pk).update(emailed_at=timezone.now())
    if failures:
        raise InputError(f"The mail server did not take the mail for {', '.join(failures)}.")
