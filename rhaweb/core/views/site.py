"""Home, search, health, jobs and the audit trail."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Literal

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.db import DatabaseError, InterfaceError, connection
from django.http import HttpRequest, HttpResponseBase, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from analysis.results import as_json
from rhaweb import __version__
from rhaweb.core.filters import AuditFilters, JobFilters
from rhaweb.core.http import Request
from rhaweb.core.jobs import broker, queue
from rhaweb.core.jobs.runner import PRESUMED_DEAD_AFTER
from rhaweb.core.models import AuditEntry, Job, Role, Worker
from rhaweb.core.records import require_role
from rhaweb.core.slots import search_everything
from rhaweb.core.tables import AuditTable, JobTable
from rhaweb.core.views.generic import list_page


def home(request: Request) -> HttpResponseBase:
    return render(request, "core/home.html")


def search(request: Request) -> HttpResponseBase:
    query = request.GET.get("q", "")
    return render(request, "core/search.html", {"query": query, "found": search_everything(request.user, query)})


@login_not_required
def health(request: HttpRequest) -> HttpResponseBase:
    found = check_health()
    return JsonResponse(as_json(found), status=503 if found.status == "down" else 200)


def system(request: Request) -> HttpResponseBase:
    require_role(request.user, Role.ADMIN)
    failed = Job.objects.visible_to(request.user).filter(status=Job.Status.FAILED)
    context = {
        "health": check_health(),
        "workers": live_workers(),
        "database": connection.display_name,
        "failed_jobs": failed.filter(finished_at__gte=timezone.now() - timedelta(days=1)).count(),
        "version": __version__,
    }
    return render(request, "core/system.html", context)


def audit(request: Request) -> HttpResponseBase:
    entries = AuditEntry.objects.visible_to(request.user).order_by("-id")
    return list_page(
        request, entries, AuditTable, AuditFilters, title="Audit trail", empty="Every change shows here."
    )


def job_list(request: Request) -> HttpResponseBase:
    jobs = Job.objects.visible_to(request.user).select_related("created_by").order_by("-id")
    return list_page(request, jobs, JobTable, JobFilters, title="Jobs", empty="Analyses show here while they run.")


@require_POST
def job_cancel(request: Request, pk: int) -> HttpResponseBase:
    job = queue.cancel(get_object_or_404(Job.objects.visible_to(request.user), pk=pk), by=request.user)
    return redirect(job.link or "job-list")


@dataclass(frozen=True)
class Health:
    """While degraded, the application takes all requests, and jobs wait."""

    status: Literal["ok", "degraded", "down"]
    database: Literal["ok", "down"]
    broker: Literal["ok", "down", "not_used"]
    workers: int | None
    queued_jobs: int | None


def live_workers() -> list[Worker]:
    return list(Worker.objects.filter(seen_at__gte=timezone.now() - PRESUMED_DEAD_AFTER).order_by("name"))


def check_health() -> Health:
    link: Literal["ok", "down", "not_used"] = "not_used"
    if settings.REDIS_URL:
        link = "ok" if broker.is_reachable() else "down"
    try:
        workers, queued = len(live_workers()), Job.objects.filter(status=Job.Status.QUEUED).count()
    except (DatabaseError, InterfaceError):
        return Health("down", "down", link, None, None)
    return Health("ok" if workers and link != "down" else "degraded", "ok", link, workers, queued)
