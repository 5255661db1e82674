"""Claims jobs, runs them, and picks up those that a crash left behind."""

import logging
import os
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from django.db import DatabaseError, InterfaceError, OperationalError, close_old_connections, connection
from django.db.models import F, QuerySet
from django.utils import timezone

from analysis.results import InputError
from rhaweb.core.audit import serialized_write
from rhaweb.core.jobs import broker
from rhaweb.core.jobs.queue import TASKS, job_stopped, new_day
from rhaweb.core.models import Job, Worker

HEARTBEAT_S = 5
PRESUMED_DEAD_AFTER = timedelta(seconds=30)
MAX_ATTEMPTS = 3

log = logging.getLogger(__name__)
# On SQLite a long upload holds up every heartbeat, so silence alone does not show that these are lost.
_running_here: set[int] = set()


class Superseded(Exception):
    """The job was cancelled, or handed to another worker."""


def drain(*, quick_only: bool = False) -> None:
    """Runs waiting jobs, quick ones first, until none is left."""
    waiting = Job.objects.filter(status=Job.Status.QUEUED).order_by("slow", "id")
    if quick_only:
        waiting = waiting.filter(slow=False)
    while job := waiting.first():
        run(job)


def run(job: Job) -> None:
    unclaimed = Job.objects.filter(pk=job.pk, status=Job.Status.QUEUED, attempts=job.attempts)
    if not unclaimed.update(status=Job.Status.RUNNING, attempts=F("attempts") + 1, heartbeat_at=timezone.now()):
        return
    ours = Job.objects.filter(pk=job.pk, status=Job.Status.RUNNING, attempts=job.attempts + 1)
    try:
        with _heartbeat(job, ours):
            TASKS[job.task].function(_progress_reporter(ours), **job.arguments)
    except Superseded:
        return
    except (OperationalError, InterfaceError):
        # Not the job's fault: its heartbeat has stopped, so it is picked up again.
        raise
    except InputError as error:
        _fail(ours, str(error))
    except Exception as error:
        log.exception("Job %s failed", job.pk)
        _fail(ours, f"An internal error stopped this job ({type(error).__name__}). The server's log has more.")
    else:
        ours.update(status=Job.Status.DONE, progress=1, finished_at=timezone.now())


def recover() -> None:
    lost = Job.objects.filter(status=Job.Status.RUNNING, heartbeat_at__lt=timezone.now() - PRESUMED_DEAD_AFTER)
    lost = lost.exclude(pk__in=tuple(_running_here))
    if lost.exists():
        _fail(lost.filter(attempts__gte=MAX_ATTEMPTS), f"Cut off {MAX_ATTEMPTS} times. It may need more memory.")
        lost.update(status=Job.Status.QUEUED, progress=0)
    if Job.objects.filter(status=Job.Status.QUEUED).exists():
        broker.wake()


def start_keeper() -> None:
    def keep() -> None:
        _report_alive()
        recover()

    _repeat("job-keeper", keep, pause=lambda: time.sleep(HEARTBEAT_S))
    _repeat("daily", lambda: new_day.send(Job), pause=lambda: time.sleep(24 * 3600))


def start_threads() -> None:
    """Runs jobs inside this process. One thread takes quick jobs only, so a long fit holds up no verdict."""

    def wait_for_work() -> None:
        with broker.job_arrived:
            broker.job_arrived.wait(timeout=1)

    _repeat("jobs-any", drain, pause=wait_for_work)
    _repeat("jobs-quick", lambda: drain(quick_only=True), pause=wait_for_work)
    start_keeper()


def _report_alive() -> None:
    name, now = f"{socket.gethostname()}, process {os.getpid()}", timezone.now()
    if not Worker.objects.filter(name=name).update(seen_at=now):
        Worker.objects.filter(seen_at__lt=now - timedelta(days=1)).delete()
        Worker.objects.create(name=name, seen_at=now)


def _repeat(name: str, work: Callable[[], object], *, pause: Callable[[], None]) -> None:
    def loop() -> None:
        while True:
            try:
                close_old_connections()
                work()
            except Exception:
                log.exception("%s will try again", name)
            pause()

    threading.Thread(target=loop, name=name, daemon=True).start()


def _fail(jobs: QuerySet[Job], error: str) -> None:
    with serialized_write():
        stopped = list(jobs)
        jobs.update(status=Job.Status.FAILED, error=error, finished_at=timezone.now())
        for job in stopped:
            job_stopped.send(Job, job=job)


def _progress_reporter(ours: QuerySet[Job]) -> Callable[[float], None]:
    reported_at = -1.0

    def report(share: float) -> None:
        nonlocal reported_at
        if share < 1 and time.monotonic() - reported_at < 0.5:
            return
        reported_at = time.monotonic()
        if not ours.update(progress=share):
            raise Superseded

    return report


@contextmanager
def _heartbeat(job: Job, ours: QuerySet[Job]) -> Iterator[None]:
    finished = threading.Event()

    def beat() -> None:
        while not finished.wait(HEARTBEAT_S):
            try:
                ours.all().update(heartbeat_at=timezone.now())
            except (DatabaseError, InterfaceError):
                log.warning("A job's heartbeat could not be stored")
            finally:
                connection.close()

    threading.Thread(target=beat, name="job-heartbeat", daemon=True).start()
    _running_here.add(job.pk)
    try:
        yield
    finally:
        _running_here.discard(job.pk)
        finished.set()
