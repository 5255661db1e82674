"""The forms. Each also posts to its own address as the user types, and that request only checks."""

from collections.abc import Callable
from typing import Any

from django.http import Http404, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse

from analysis.circuit.errors import ModelError
from analysis.results import InputError, as_json
from rhaweb.circuits import editing, forms, services
from rhaweb.circuits.checking import check
from rhaweb.circuits.models import Circuit
from rhaweb.circuits.views.circuits import circuit_for
from rhaweb.core.forms import refusals_on
from rhaweb.core.http import Request
from rhaweb.core.models import Role
from rhaweb.core.records import require_role
from rhaweb.core.views.generic import form_page, posted
from rhaweb.formats.circuit.tables import preview_rows
from rhaweb.projects.access import project_for
from rhaweb.projects.models import Project

TEMPLATE = "circuits/form.html"


def add(request: Request, project_id: int) -> HttpResponseBase:
    project = project_for(request.user, project_id, Role.ENGINEER)
    given = {
        "dose_krad": project.mission_krad,
        "shielding_mm": project.shielding_mm,
        "years": project.mission_years,
    }
    mission = {key: f"{value:.12g}" for key, value in given.items() if value is not None}
    form = forms.MissionForm(posted(request), {"mission": mission})
    return _adding(request, project, form, title="Add a circuit", draft=True)


def import_yaml(request: Request, project_id: int) -> HttpResponseBase:
    project = project_for(request.user, project_id, Role.ENGINEER)
    form = forms.YamlForm(posted(request), request.FILES or None)
    return _adding(request, project, form, title="Import a circuit", draft=False)


def edit_yaml(request: Request, pk: int) -> HttpResponseBase:
    circuit = _editable(request, pk)
    form = forms.YamlForm(posted(request), request.FILES or None, initial={"model": circuit.current.text})
    return _revising(request, circuit, form, title="Edit as YAML")


def edit_mission(request: Request, pk: int) -> HttpResponseBase:
    circuit = _editable(request, pk)
    form = forms.MissionForm(posted(request), editing.content_of(circuit.current))
    return _revising(request, circuit, form, title="Edit the mission")


def edit_entry(request: Request, pk: int, kind: type[forms.NamedForm]) -> HttpResponseBase:
    circuit, name = _editable(request, pk), request.GET.get("name")
    content = editing.content_of(circuit.current)
    if name is not None and name not in content[kind.section]:
        raise Http404(f"No such {kind.noun}.")
    form = kind(posted(request), content, name)
    if name and "remove" in request.POST:
        return _removing(request, circuit, form)
    title = f"Edit {kind.noun} {name}" if name else f"Add a {kind.noun}"
    return _revising(request, circuit, form, title=title, removable=bool(name), names=list(content["parameters"]))


def _editable(request: Request, pk: int) -> Circuit:
    circuit = circuit_for(request, pk)
    require_role(request.user, Role.ENGINEER)
    return circuit


def _adding(request: Request, project: Project, form: Any, *, title: str, draft: bool) -> HttpResponseBase:
    def save(text: str) -> Circuit:
        return services.add_circuit(project, text, by=request.user, draft=draft)

    return _page(request, form, save, draft, title=title, project=project, back=project.get_absolute_url())


def _revising(request: Request, circuit: Circuit, form: Any, **context: Any) -> HttpResponseBase:
    back = reverse("circuit-model", args=[circuit.pk])
    form.initial["seen_version"] = circuit.version

    def save(text: str) -> str:
        note, version = form.cleaned_data["note"], form.cleaned_data["seen_version"]
        services.change_circuit(circuit, by=request.user, text=text, note=note, version=version)
        return back

    context |= {"circuit": circuit, "project": circuit.project, "back": back}
    return _page(request, form, save, circuit.current.is_draft, **context)


def _removing(request: Request, circuit: Circuit, form: forms.NamedForm) -> HttpResponseBase:
    form.full_clean()
    note, version = f"Removed {form.noun} {form.old_name}", form.cleaned_data.get("seen_version")
    try:
        services.change_circuit(circuit, by=request.user, text=form.text(removed=True), note=note, version=version)
    except ModelError as error:
        raise InputError(f"{form.old_name} cannot be removed. {ModelError(error.place, error.cause)}") from None
    return redirect("circuit-model", circuit.pk)


def _page(
    request: Request, form: forms.RevisionForm, save: Callable[[str], Any], draft: bool, **context: Any
) -> HttpResponseBase:
    def saving(_: forms.RevisionForm) -> Any:
        with form.placing_errors():
            return save(form.text())

    if not request.htmx:
        return form_page(request, form, saving, template=TEMPLATE, **context)
    if form.is_valid():
        with refusals_on(form), form.placing_errors():
            checked = check(form.text(), draft=draft)
            context |= {"checked": checked, "preview": preview_rows(as_json(checked.subcircuits))}
    return render(request, TEMPLATE, {"form": form, **context})
