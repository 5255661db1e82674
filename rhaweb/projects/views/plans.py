"""The test plan of a line, under its project's dose and policy."""

from urllib.parse import urlencode

from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, render

from analysis.results import InputError
from rhaweb.analyses.pages import outcome
from rhaweb.analyses.plan_files import plan_file
from rhaweb.analyses.registry import KINDS
from rhaweb.analyses.services import find_run
from rhaweb.core.forms import OptionsForm
from rhaweb.core.http import Request
from rhaweb.projects.models import Line
from rhaweb.projects.terms import plan_terms

CHOSEN = ("units", "full_test")


def line_plan(request: Request, pk: int) -> HttpResponseBase:
    line = get_object_or_404(Line.objects.visible_to(request.user).exclude(part=None), pk=pk)
    form, context = OptionsForm(KINDS["plan"].options, request.GET, only=CHOSEN), {"line": line}
    try:
        options, case = plan_terms(line)
        run = find_run(
            "plan", line.part, options | dict(form.values if form.is_valid() else {}), by=request.user, case=case
        )
    except InputError as error:
        return render(request, "projects/plan.html", context | {"error": str(error)}, status=400)
    fitted = {name: value for name, value in options.items() if name not in KINDS["plan"].options_after_fit}
    if file_type := request.GET.get("file"):
        return plan_file(run, file_type)
    return render(
        request, "projects/plan.html", context | outcome(request, run) | {"fit_query": f"?{urlencode(fitted)}"}
    )
