"""Keeps parts lists and waivers in step with the evidence."""

from contextlib import suppress
from typing import Any

from django.db.models import Q
from django.dispatch import receiver

from analysis.decisions.small_test import OF_A_SMALL_TEST
from rhaweb.analyses.events import flags_changed, methods_corrected, run_finished
from rhaweb.analyses.models import Flag, Run
from rhaweb.analyses.rates import RATE_KINDS
from rhaweb.analyses.services import compute
from rhaweb.catalog.events import evidence_changed
from rhaweb.catalog.models import Part
from rhaweb.core.audit import serialized_write
from rhaweb.core.jobs.queue import Progress, job_stopped, task
from rhaweb.core.models import Job, system_user
from rhaweb.projects.assessment import Assessor, NotYet
from rhaweb.projects.events import project_changed
from rhaweb.projects.models import Line, Notification, Project, Waiver
from rhaweb.projects.services import due, following, orbits, waivers  # noqa: F401  `following` registers receivers.
from rhaweb.projects.services.notifications import notify

_WRITTEN_AT_ONCE = 500


@receiver(evidence_changed)
def follow_part(part: Part, **_: Any) -> None:
    # A part may have joined or left any family.
    due.mark_waivers(Waiver.objects.filter(Q(part=part) | Q(basis=Waiver.Basis.SIMILARITY)))
    may_match = Q(part=None, suggested_part=None, not_sensitive_reason="", number__icontains=part.number)
    due.mark_lines(Line.objects.filter(Q(part=part) | may_match))
    _follow_family(part.process_id)


def _follow_family(process_id: int | None) -> None:
    """A small test may borrow its spread from a family, which a part may have joined or left."""
    borrowing = Q(
        state__in=("passed", "needs_review"), reason__contains=OF_A_SMALL_TEST, part__process__isnull=False
    )
    waiting = Q(
        state__in=("needs_test", "unsuitable", "updating"), part__process=process_id or 0, lot__isnull=False
    )
    due.mark_lines(Line.objects.filter(borrowing | waiting))


@receiver(flags_changed)
def follow_flag(flag: Flag, **_: Any) -> None:
    flagged = Q(part=flag.part_id) if flag.part_id else Q(part__process=flag.process_id, part__isnull=False)
    due.mark_waivers(Waiver.objects.filter(flagged | Q(basis=Waiver.Basis.SIMILARITY)))
    # Only a line that the policy clears without a waiver depends on flags.
    due.mark_lines(Line.objects.filter(flagged, project__policy__no_test_rdm__isnull=False))
    _follow_family(flag.process_id)
    if flag.status == Flag.Status.OPEN and not flag.is_harder_lot:
        for waiver in Waiver.objects.filter(flagged, status=Waiver.Status.APPROVED, hazard="total_dose"):
            event = f"has an open flag, number {flag.pk}"
            if str(flag.pk) not in waiver.terms["flags"] and not Notification.objects.filter(
                waiver=waiver, event=event
            ):
                notify(waiver, event, by=system_user())


@receiver(project_changed)
def follow_project(project: Project, **_: Any) -> None:
    # Until the orbit has a result, every waiver would seem to have lost its dose.
    if not project.awaits_orbit:
        due.mark_waivers(project.waivers.all())
    due.mark_lines(project.lines.all())


@receiver(methods_corrected)
def follow_methods(kinds: set[str], **_: Any) -> None:
    due.mark_waivers(Waiver.objects.filter(basis__in=(*kinds, Waiver.Basis.MITIGATION)))
    for project in Project.objects.filter(orbit_run__kind__in=kinds).select_related("orbit_run"):
        if project.orbit_run and project.orbit_run.method_corrected:
            orbits.compute_again(project)
    if kinds & {"lot", "history", "plan", *RATE_KINDS}:
        due.mark_lines(Line.objects.all())


@receiver(job_stopped)
def follow_failure(job: Job, **_: Any) -> None:
    """Lines and waivers may be waiting for a run that will now never finish."""
    kind, _colon, pk = job.scope.partition(":")
    for run in Run.objects.filter(job=job, kind__in=RATE_KINDS):
        _follow_rates(run)
    if kind == "project" and job.task == compute.name:
        due.mark_waivers(Waiver.objects.filter(current_run__job=job))
        due.queue_update(Project.objects.get(pk=int(pk)))


@receiver(run_finished)
def follow_run(run: Run, **_: Any) -> None:
    kind, _colon, pk = run.scope.partition(":")
    if run.kind in RATE_KINDS:
        _follow_rates(run)
    for project in Project.objects.filter(orbit_run=run) if run.kind == "orbit" else ():
        orbits.take_result(project)
    if kind == "project":
        waivers.take_result(run)
        if Line.objects.filter(project=int(pk)).exclude(due=None).exists():
            # Behind the project's other runs, or a list of N parts would be judged N times over.
            more = Job.objects.filter(scope=run.scope, status=Job.Status.QUEUED, slow=True).exists()
            due.queue_update(Project.objects.get(pk=int(pk)), slow=more)


def _follow_rates(run: Run) -> None:
    part, environment = run.inputs["reports"][0]["part_id"], run.options["environment"] or 0
    chosen = Q(project__environment=environment) | Q(project__flare_environment=environment)
    using = Q(part=part) & (Q(project=int(run.scope.partition(":")[2])) if run.scope else chosen)
    due.mark_waivers(Waiver.objects.filter(using, basis=Waiver.Basis.MITIGATION))
    due.mark_rates(Line.objects.filter(using))


@task(due.UPDATE_TASK)
def update_project(progress: Progress, project_id: int, retry: bool) -> None:
    waivers.refresh_waivers(Waiver.objects.filter(project=project_id))
    # The lines are read before all else, so a change that this job misses has marked them anew.
    waiting = Line.objects.filter(project=project_id).exclude(due=None).order_by("id")
    lines = list(waiting.select_related("part__process", "lot__part__process", "lot__process", "lot__manufacturer"))
    waiting = Line.objects.filter(project=project_id)
    waiting = waiting.filter(pk__in=[line.pk for line in lines]) if len(lines) <= _WRITTEN_AT_ONCE else waiting
    project = Project.objects.select_related("policy", "dose_curve", "fluence_curve", "orbit_run").get(
        pk=project_id
    )
    assessor = Assessor(project, waiting, retry=retry)
    assessor.start_missing_rates(retry=retry)
    for start in range(0, len(lines), _WRITTEN_AT_ONCE):
        assessed = []
        for line in lines[start : start + _WRITTEN_AT_ONCE]:
            with suppress(NotYet):
                assessed.append((line, assessor.assess(line)))
        with serialized_write():
            for line, values in assessed:
                Line.objects.filter(pk=line.pk, due=line.due).update(due=None, **values)
        progress(min((start + _WRITTEN_AT_ONCE) / len(lines), 1))
