import json
from typing import Any

from django.core.exceptions import ValidationError
from django.http import Http404, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.text import slugify
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from analysis.decisions.recommendation import Case
from analysis.results import from_json
from rhaweb.analyses import services
from rhaweb.analyses.models import Run
from rhaweb.analyses.pages import outcome, render_sections, section
from rhaweb.analyses.plan_files import plan_file
from rhaweb.analyses.registry import KINDS
from rhaweb.analyses.tables import RunFilters, RunTable
from rhaweb.catalog.models import Part
from rhaweb.core.forms import OptionsForm
from rhaweb.core.http import Request, download
from rhaweb.core.models import Job
from rhaweb.core.views.generic import list_page


def run_list(request: Request) -> HttpResponseBase:
    runs = Run.objects.visible_to(request.user).select_related("job", "created_by").defer(*Run.BULKY)
    empty = "Open a report or a part, and its analysis is kept here."
    return list_page(request, runs.order_by("-id"), RunTable, RunFilters, title="Analyses", empty=empty)


def run_page(request: Request, pk: int) -> HttpResponseBase:
    run = _visible_run(request, pk)
    if file_type := request.GET.get("file"):
        return plan_file(run, file_type)
    context = outcome(request, run) | {
        "out_of_date": services.is_out_of_date(run),
        "options": sorted(run.options.items()),
    }
    return render(request, "analyses/run.html", context)


def part_plan(request: Request, pk: int) -> HttpResponseBase:
    shown = section(request, "plan", part := get_object_or_404(Part, pk=pk))
    if shown.run and (file_type := request.GET.get("file")):
        return plan_file(shown.run, file_type)
    return render(request, "analyses/plan.html", {"part": part, "sections": render_sections(request, [shown])})


def progress(request: Request, pk: int) -> HttpResponseBase:
    run = _visible_run(request, pk)
    if run.status not in Job.OPEN:
        return HttpResponseClientRefresh()
    return render(request, "analyses/progress.html", {"run": run})


@require_POST
def repeat(request: Request, pk: int) -> HttpResponseBase:
    run = _visible_run(request, pk)
    again: dict[str, Any] = {"scope": run.scope, "case": from_json(Case, run.case), "keep": True}
    return redirect(services.start_run(run.kind, run.subject, run.options, by=request.user, **again)[0])


@require_POST
def start(request: Request, kind: str, pk: int) -> HttpResponseBase:
    """Starts what a page lacks, with the options in the query string. With `keep`, the run is a record."""
    if kind not in KINDS:
        raise Http404("No such kind of analysis.")
    subject, form = (
        get_object_or_404(KINDS[kind].subjects(request.user), pk=pk),
        OptionsForm(KINDS[kind].options, request.GET),
    )
    if not form.is_valid():
        raise ValidationError(form.errors.as_data())
    keep, later = "keep" in request.POST, KINDS[kind].options_after_fit
    options = {name: value for name, value in form.values.items() if keep or name not in later}
    run, _ = services.start_run(kind, subject, options, by=request.user, retry=False, keep=keep)
    return render(request, "analyses/progress.html", {"run": run}) if request.htmx else redirect(run)


def result_file(request: Request, pk: int) -> HttpResponseBase:
    run = _visible_run(request, pk)
    return download(json.dumps(run.result, indent=2).encode(), f"{slugify(run.title)}.json", "application/json")


def _visible_run(request: Request, pk: int) -> Run:
    return get_object_or_404(Run.objects.visible_to(request.user).select_related("job"), pk=pk)
