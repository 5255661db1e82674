"""Brings a part's history, its families and their flags up to date when its evidence changes."""

from collections.abc import Collection
from typing import Any

from django.db.models import Q, QuerySet
from django.dispatch import receiver

from rhaweb.analyses import summaries
from rhaweb.analyses.events import methods_corrected, run_finished
from rhaweb.analyses.families import family_reports
from rhaweb.analyses.flags.raising import raise_flags
from rhaweb.analyses.models import Run
from rhaweb.analyses.services import prunable, prune, start_run
from rhaweb.catalog.events import evidence_changed
from rhaweb.catalog.models import Lot, Part, PartSummary, Process
from rhaweb.core.jobs.queue import Progress, new_day, task
from rhaweb.core.models import AuditEntry, User, system_user
from rhaweb.reports.models import Report

# Any other gets its verdict when its page is opened.
_VERDICTS_PREPARED = 5


@receiver(evidence_changed)
def queue_refresh(part: Part, by: User, **_: Any) -> None:
    if summaries.mark_or_refresh(part):
        refresh_part.enqueue(title=f"Update {part}", by=by, link=part.get_absolute_url(), part_id=part.pk)


@task("analyses.refresh_part")
def refresh_part(progress: Progress, part_id: int) -> None:
    if not (part := Part.objects.filter(pk=part_id).first()):
        return
    summaries.refresh(part_id)
    if Report.objects.total_dose().filter(lot__part=part_id).exists():
        _refresh("history", part)
    newest = (
        Report.objects.total_dose().current().filter(lot__part=part).select_related("lot__part").order_by("-id")
    )
    for report in newest[:_VERDICTS_PREPARED]:
        start_run("lot", report, {}, by=system_user(), retry=False)
    # One job waits for each process, behind those of all the parts whose reports came together.
    _queue_families(_processes_of(part))


@receiver(methods_corrected)
def rank_families_again(kinds: set[str], **_: Any) -> None:
    if "family" in kinds:
        _queue_families(Process.objects.filter(pk__in=Run.objects.filter(kind="family").values("subject_id")))


@task("analyses.refresh_family")
def refresh_family(progress: Progress, process_id: int) -> None:
    process = Process.objects.filter(pk=process_id).first()
    if process and (family_reports(process_id).exists() or process.flags.exists()):
        _refresh("family", process)


@receiver(new_day)
def queue_pruning(**_: Any) -> None:
    if prunable().exists():
        prune.enqueue(title="Remove unused analyses", by=system_user(), slow=True)


@receiver(new_day)
@receiver(methods_corrected)
def queue_summaries(kinds: Collection[str] = (), **_: Any) -> None:
    if "lot" in kinds:
        PartSummary.objects.all().delete()
    if summaries.lacking().exists():
        summarise_parts.enqueue(title="Sum up the parts' evidence", by=system_user(), slow=True)


@task("analyses.summarise_parts")
def summarise_parts(progress: Progress) -> None:
    waiting = list(summaries.lacking().values_list("pk", flat=True))
    for done, part_id in enumerate(waiting, 1):
        summaries.refresh(part_id)
        progress(done / len(waiting))


@receiver(run_finished)
def flag_what_was_found(run: Run, **_: Any) -> None:
    raise_flags(run)


def _queue_families(processes: QuerySet[Process]) -> None:
    for process in processes:
        title, link = f"Update the family of {process}", process.get_absolute_url()
        refresh_family.enqueue(title=title, by=system_user(), link=link, process_id=process.pk)


def _refresh(kind: str, subject: Part | Process) -> None:
    run, _ = start_run(kind, subject, {}, by=system_user())
    if run.finished_at:
        # Evidence that is back as it once was reuses that run, which will not finish again.
        raise_flags(run)


def _processes_of(part: Part) -> QuerySet[Process]:
    """Also those that the part or one of its lots has left, which only the audit trail remembers."""
    lots = Lot.objects.filter(part=part)
    own = Q(record_type="part", record_id=part.pk) | Q(record_type="lot", record_id__in=lots.values("pk"))
    moves = AuditEntry.objects.filter(own, before__has_key="process").values_list("before", flat=True)
    ids = {part.process_id, *lots.values_list("process", flat=True), *(before["process"] for before in moves)}
    return Process.objects.filter(pk__in=[pk for pk in ids if pk])
