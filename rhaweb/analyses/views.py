import json

from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.text import slugify
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from rhaweb.analyses import services
from rhaweb.analyses.filters import RunFilters
from rhaweb.analyses.models import Run
from rhaweb.analyses.pages import outcome
from rhaweb.analyses.tables import RunTable
from rhaweb.core.http import Request, download
from rhaweb.core.models import Job
from rhaweb.core.views.generic import list_page


def run_list(request: Request) -> HttpResponseBase:
    runs = Run.objects.visible_to(request.user).select_related("job", "created_by").defer("inputs", "result")
    empty = "Open a report or a part, and its analysis is kept here."
    return list_page(request, runs.order_by("-id"), RunTable, RunFilters, title="Analyses", empty=empty)


def run_page(request: Request, pk: int) -> HttpResponseBase:
    run = _visible_run(request, pk)
    context = outcome(request, run) | {
        "out_of_date": services.is_out_of_date(run),
        "options": sorted(run.options.items()),
    }
    return render(request, "analyses/run.html", context)


def progress(request: Request, pk: int) -> HttpResponseBase:
    run = _visible_run(request, pk)
    if run.status not in Job.OPEN:
        return HttpResponseClientRefresh()
    return render(request, "analyses/progress.html", {"run": run})


@require_POST
def repeat(request: Request, pk: int) -> HttpResponseBase:
    run = _visible_run(request, pk)
    return redirect(services.start_run(run.kind, run.subject, run.options, by=request.user, scope=run.scope)[0])


def result_file(request: Request, pk: int) -> HttpResponseBase:
    run = _visible_run(request, pk)
    return download(json.dumps(run.result, indent=2).encode(), f"{slugify(run.title)}.json", "application/json")


def _visible_run(request: Request, pk: int) -> Run:
    return get_object_or_404(Run.objects.visible_to(request.user).select_related("job"), pk=pk)
