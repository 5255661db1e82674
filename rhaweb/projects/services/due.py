"""Marking what a change has put out of date, and calling the workers to it."""

from uuid import uuid4

from django.db.models import QuerySet
from django.utils import timezone

from rhaweb.core.jobs.queue import TASKS, hurry
from rhaweb.core.models import Job, system_user
from rhaweb.projects.models import Line, Project, Waiver
from rhaweb.projects.models.lines import UPDATING

UPDATE_TASK = "projects.update"
_JUDGED_AFTER_EACH_FIT = 10
_FORGOTTEN = {
    **dict.fromkeys(
        ("dose_krad", "fluence_cm2", "capability_krad", "margin", "shielding_needed_mm", "run", "waiver")
    ),
    **dict.fromkeys(("state", "worst_state"), Line.State.UPDATING),
    **{"reason": "", "next_action": "", "caveats": [], "hazards": UPDATING, "units_saved": 0},
}


def mark_lines(lines: QuerySet[Line], *, retry: bool = False) -> None:
    """Their old verdicts go at once, so that nobody reads one that may no longer hold."""
    if _queue_updates(lines, retry=retry):
        lines.update(due=uuid4(), updated_at=timezone.now(), **_FORGOTTEN)


def mark_rates(lines: QuerySet[Line]) -> None:
    """For lines that waited for a single-event fit. Their other verdicts still hold."""
    for project in Project.objects.filter(pk__in=lines.values("project")):
        # While many lines wait, it goes behind their runs, or a list of N parts would be judged N times over.
        queue_update(project, slow=project.lines.exclude(due=None).count() > _JUDGED_AFTER_EACH_FIT)
    lines.update(due=uuid4())


def mark_waivers(waivers: QuerySet[Waiver]) -> None:
    live = waivers.filter(status__in=Waiver.LIVE)
    if _queue_updates(live):
        live.update(check_due=True)


def queue_update(project: Project, *, retry: bool = False, slow: bool = False) -> None:
    job = TASKS[UPDATE_TASK].enqueue(
        title=f"Update {project}",
        by=system_user(),
        link=project.get_absolute_url(),
        scope=project.scope,
        project_id=project.pk,
        retry=retry,
        slow=slow,
    )
    if job.slow and not slow:
        hurry(job)


def update_error(project: Project) -> str:
    """Why its lines stay out of date, if no job is on its way to them."""
    jobs = Job.objects.filter(scope=project.scope)
    if not project.lines.exclude(due=None).exists() or jobs.filter(status__in=Job.OPEN).exists():
        return ""
    return jobs.filter(task=UPDATE_TASK).order_by("id").values_list("error", flat=True).last() or ""


def _queue_updates(rows: QuerySet[Line] | QuerySet[Waiver], *, retry: bool = False) -> bool:
    """Whether there are any rows. Every stored report comes by here, and most touch none."""
    ids = set(rows.values_list("project", flat=True).distinct())
    for project in Project.objects.filter(pk__in=ids) if ids else ():
        queue_update(project, retry=retry)
    return bool(ids)
