"""Giving a project an orbit, and exporting what it gives."""

from django import forms
from django.http import Http404, HttpResponseBase
from django.shortcuts import get_object_or_404

from analysis.environment.options import OrbitOptions
from rhaweb.analyses.models import Run
from rhaweb.analyses.services import options_of
from rhaweb.core.http import Request, download
from rhaweb.core.models import Role
from rhaweb.core.views.generic import form_page, posted
from rhaweb.formats.writing import write_csv
from rhaweb.options import parse_options
from rhaweb.projects.access import project_for
from rhaweb.projects.forms import OrbitForm, duration_field
from rhaweb.projects.models import Project
from rhaweb.projects.orbit_kind import TABLES
from rhaweb.projects.services.projects import change_project


def orbit_edit(request: Request, pk: int) -> HttpResponseBase:
    project = project_for(request.user, pk, Role.ENGINEER)

    def save(form: OrbitForm) -> Run | None:
        # Here, so that a fault is shown on its own field.
        parse_options(OrbitOptions, form.values)
        values = {"orbit": form.values, "curve_duration": form.cleaned_data.get("curve_duration", "")}
        return change_project(project, values, by=request.user, version=form.cleaned_data["seen_version"]).orbit_run

    replaces = " A new one takes the place of a typed dose, a curve and a chosen environment."
    return form_page(
        request,
        OrbitForm(posted(request), project),
        save,
        title=f"Orbit of {project}",
        intro=f"The orbit gives each line its dose, fluence and rates behind its own shielding.{replaces}",
        submit="Compute",
        done="",
        template="projects/orbit.html",
        project=project,
        back=project.get_absolute_url(),
    )


def orbit_remove(request: Request, pk: int) -> HttpResponseBase:
    project = project_for(request.user, pk, Role.ENGINEER)

    def save(form: forms.Form) -> Project:
        return change_project(project, {"orbit": None, **form.cleaned_data}, by=request.user)

    form = forms.Form(posted(request))
    if project.dose_curve_id or project.fluence_curve_id:
        form.fields["curve_duration"] = duration_field()
    intro = "Imported curves serve again. Without them the last dose and fluence stay, as if typed."
    return form_page(
        request,
        form,
        save,
        title=f"Remove the orbit of {project}",
        intro=intro,
        submit="Remove",
        back=project.get_absolute_url(),
    )


def orbit_table(request: Request, pk: int) -> HttpResponseBase:
    run = get_object_or_404(Run.objects.visible_to(request.user).exclude(finished_at=None), pk=pk, kind="orbit")
    if (name := request.GET.get("table", "dose_depth")) not in TABLES:
        raise Http404("No such table.")
    headers = TABLES[name][1]
    rows = ([row[key] for key in headers] for row in run.result[name])
    years = f"{options_of(run).mission_years:.10g} years"
    return download(
        write_csv([title.format(years=years) for title in headers.values()], rows),
        f"orbit-{pk}-{name.replace('_', '-')}.csv",
    )
