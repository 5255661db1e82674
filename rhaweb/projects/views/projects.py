"""Projects, and the dashboard of one."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.db.models import Count, Q
from django.http import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRefresh

from analysis.decisions.destructive import BEING_FITTED
from analysis.decisions.states import CLEARED, HAZARDS
from analysis.tid.phrases import listed
from rhaweb.core.http import Request
from rhaweb.core.models import Role
from rhaweb.core.records import require_role
from rhaweb.core.views.generic import form_page, list_page, posted
from rhaweb.formats.dose_depth import CurveOptions
from rhaweb.formats.fluence_depth import FluenceCurveOptions
from rhaweb.options import parse_options
from rhaweb.projects import dashboard, forms, presets
from rhaweb.projects.access import project_for
from rhaweb.projects.filters import LineFilters, ProjectFilters
from rhaweb.projects.models import Line, Policy, Project
from rhaweb.projects.services import due, lines
from rhaweb.projects.services import projects as services
from rhaweb.projects.services.waivers import visible_waivers
from rhaweb.projects.tables import ProjectTable, line_table, lines_by_attention
from rhaweb.reports import files

WAIVERS_SHOWN = 10


def project_list(request: Request) -> HttpResponseBase:
    user = request.user
    counted = {
        "line_count": Count("lines"),
        "open_count": Count("lines", filter=~Q(lines__worst_state__in=CLEARED)),
    }
    return list_page(
        request,
        Project.objects.visible_to(user).select_related("policy").annotate(**counted).order_by("name"),
        ProjectTable,
        ProjectFilters,
        title="Projects",
        empty="Add a project, or ask one of its members to add you.",
        actions=[("Add project", reverse("project-add"))] if user.is_engineer else [],
        template="projects/project_list.html",
        orphans=Project.objects.orphaned().prefetch_related("members") if user.is_admin else (),
    )


def project_page(request: Request, pk: int) -> HttpResponseBase:
    project = project_for(request.user, pk)
    waivers = visible_waivers(request.user).filter(project=project).order_by("-id")
    stuck, overview = due.update_error(project), dashboard.overview(project)
    is_folded = not any(request.GET.get(name) for name in ("passives", "export", *LineFilters.base_filters))
    return list_page(
        request,
        lines_by_attention(
            project.lines.exclude(worst_state=Line.State.NOT_SENSITIVE) if is_folded else project.lines.all()
        ),
        line_table(project),
        LineFilters,
        title=f"Parts list of {project}",
        empty="",
        template="projects/project.html",
        project=project,
        stuck=stuck,
        tone=dashboard.tone(overview),
        is_folded=is_folded,
        is_fitting=_is_fitting(project),
        counts=[
            (
                HAZARDS[name],
                "state" if name == "total_dose" else name,
                [(s, n) for s in Line.State if (n := counts[s])],
            )
            for name, counts in overview["hazards"].items()
            if any(counts.values()) and name not in project.out_of_scope
        ],
        out_of_scope=listed(HAZARDS[name].lower() for name in project.out_of_scope),
        plot=None if request.GET.get("export") else dashboard.capability_chart(project),
        waivers=waivers[:WAIVERS_SHOWN],
        **overview,
    )


def progress(request: Request, pk: int) -> HttpResponseBase:
    project = project_for(request.user, pk)
    if due.update_error(project) or not (left := project.lines.exclude(due=None).count()):
        return HttpResponseClientRefresh()
    return render(request, "projects/progress.html", {"project": project, "left": left})


def fitting(request: Request, pk: int) -> HttpResponseBase:
    project = project_for(request.user, pk)
    if due.update_error(project) or not _is_fitting(project):
        return HttpResponseClientRefresh()
    return render(request, "projects/fitting.html", {"project": project})


def _is_fitting(project: Project) -> bool:
    waiting = Q(hazards__upsets__state=Line.State.UPDATING) | Q(
        hazards__destructive__reason__icontains=BEING_FITTED
    )
    return project.lines.exclude(state=Line.State.UPDATING).filter(waiting).exists()


def project_add(request: Request) -> HttpResponseBase:
    require_role(request.user, Role.ENGINEER)
    initial = {"policy": Policy.objects.get(preset=presets.DEFAULT), "members": [request.user]}

    def save(form: forms.ProjectForm) -> Any:
        project = services.add_project(form.values, by=request.user)
        return project if project.mission_krad else reverse("project-orbit", args=[project.pk])

    return form_page(
        request,
        forms.ProjectForm(posted(request), initial=initial),
        save,
        title="Add project",
        back=reverse("project-list"),
    )


def project_edit(request: Request, pk: int) -> HttpResponseBase:
    project = project_for(request.user, pk, Role.ENGINEER)

    def save(form: forms.ProjectForm) -> Any:
        version = form.cleaned_data["seen_version"]
        values = form.values | {"curve_duration": form.cleaned_data.get("curve_duration", "")}
        saved = services.change_project(project, values, by=request.user, version=version)
        typed = {
            "dose": saved.shielding_mm is None,
            "fluence": saved.fluence_shielding_mm is None and saved.proton_fluence_cm2,
        }
        if form.initial["mission_years"] not in (None, saved.mission_years) and any(typed.values()):
            kept = listed(name for name, is_typed in typed.items() if is_typed)
            messages.warning(
                request, f"The mission has a new length. Check the {kept} that you typed for the old one."
            )
        return saved if saved.members.contains(request.user) else "project-list"

    return form_page(
        request,
        forms.ProjectForm(posted(request), instance=project),
        save,
        title=f"Edit {project}",
        intro="A new mission or policy judges every line again, and marks the waivers that it touches.",
        back=project.get_absolute_url(),
    )


def curve_import(request: Request, pk: int) -> HttpResponseBase:
    project = project_for(request.user, pk, Role.ENGINEER)
    intro = "SHIELDOSE-2 output from SPENVIS or OMERE, or columns of thickness and dose. "
    intro += "Each line with a shielding takes its dose from it."
    return _curve_page(request, project, CurveOptions, services.import_curve, "Dose-depth curve", intro)


def fluence_curve_import(request: Request, pk: int) -> HttpResponseBase:
    project = project_for(request.user, pk, Role.ENGINEER)
    intro = "SPENVIS's NIEL output, or columns of thickness and equivalent fluence. "
    intro += "Each line with a shielding takes its fluence from it."
    return _curve_page(
        request, project, FluenceCurveOptions, services.import_fluence_curve, "Displacement curve", intro
    )


def _curve_page(
    request: Request, project: Project, options: type[Any], store: Callable[..., Project], noun: str, intro: str
) -> HttpResponseBase:
    def save(form: forms.CurveForm) -> Project:
        (upload,), given = files.received([form.cleaned_data["file"]]), form.cleaned_data
        chosen = {name: given[name] for name in ("shielding_mm", "curve_duration")}
        return store(project, upload, parse_options(options, form.values), by=request.user, **chosen)

    initial = {"shielding_mm": project.shielding_mm}
    return form_page(
        request,
        forms.CurveForm(posted(request), request.FILES or None, options=options, initial=initial),
        save,
        title=f"{noun} of {project}",
        intro=intro,
        submit="Import",
        done="The curve is imported.",
        back=project.get_absolute_url(),
    )


@require_POST
def recompute(request: Request, pk: int) -> HttpResponseBase:
    project = project_for(request.user, pk)
    lines.recompute(project, by=request.user)
    return redirect(project)


def adopt(request: Request, pk: int) -> HttpResponseBase:
    services.orphan_for(request.user, pk)

    def save(form: forms.AdoptionForm) -> str:
        services.adopt(pk, form.cleaned_data["member"], by=request.user)
        return "project-list"

    return form_page(
        request,
        forms.AdoptionForm(posted(request)),
        save,
        title=f"Give project {pk} a member",
        intro="None of its members can change it any more. This step goes into its audit trail.",
        back=reverse("project-list"),
    )
