"""Declaring, queueing and cancelling jobs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.dispatch import Signal
from django.utils import timezone

from rhaweb.core.audit import record_change, serialized_write
from rhaweb.core.errors import Conflict
from rhaweb.core.jobs.broker import wake
from rhaweb.core.models import Job, User

Progress = Callable[[float], None]

# Sent with `job`, once it has failed or was cancelled.
job_stopped = Signal()
# Sent by each process that runs jobs, when it starts and then daily.
new_day = Signal()


@dataclass(frozen=True)
class Task:
    name: str
    function: Callable[..., None]

    def enqueue(
        self, *, title: str, by: User, link: str = "", scope: str = "", slow: bool = False, **arguments: Any
    ) -> Job:
        """Queues the task when the transaction commits. An equal job that has not started yet serves instead."""
        with transaction.atomic():
            # The lock keeps a worker from starting that job before this transaction's data can be seen.
            waiting = Job.objects.select_for_update().filter(task=self.name, status=Job.Status.QUEUED)
            job = waiting.filter(arguments=arguments).first() or Job.objects.create(
                task=self.name,
                arguments=arguments,
                title=title,
                link=link,
                scope=scope,
                slow=slow,
                created_by_id=by.pk,
            )
        transaction.on_commit(wake)
        return job


TASKS: dict[str, Task] = {}


def task(name: str) -> Callable[[Callable[..., None]], Task]:
    """Registers `function(progress, **arguments)`, which must be safe to run twice.

    Stored jobs refer to `name`, so it never changes. `progress(share)` raises once the job is cancelled.
    """

    def register(function: Callable[..., None]) -> Task:
        TASKS[name] = Task(name, function)
        return TASKS[name]

    return register


def hurry(job: Job) -> None:
    Job.objects.filter(pk=job.pk).update(slow=False)
    transaction.on_commit(wake)


@serialized_write()
def cancel(job: Job, *, by: User) -> Job:
    if job.created_by_id != by.pk and not by.is_admin:
        raise PermissionDenied("Only the user who started a job, or an admin, may cancel it.")
    still_open = Job.objects.filter(pk=job.pk, status__in=Job.OPEN)
    if not still_open.update(status=Job.Status.CANCELLED, error=f"Cancelled by {by}.", finished_at=timezone.now()):
        raise Conflict("This job has already ended.")
    job.refresh_from_db()
    record_change(job, "cancelled", by=by)
    job_stopped.send(Job, job=job)
    return job
