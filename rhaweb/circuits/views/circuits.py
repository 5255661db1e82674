"""A circuit's result, its what-if, its revisions and its files."""

from difflib import unified_diff
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from analysis.circuit import CircuitOptions
from analysis.circuit.model import Mission
from rhaweb.analyses.pages import outcome, section
from rhaweb.analyses.services import find_run, start_run
from rhaweb.circuits import downloads, editing, runs, services
from rhaweb.circuits.models import Circuit
from rhaweb.circuits.presenting import what_if
from rhaweb.circuits.tables import CircuitFilters, CircuitTable
from rhaweb.core.forms import OptionsForm
from rhaweb.core.http import Request
from rhaweb.core.views.generic import list_page

WHAT_IFS_SHOWN = 20
_TRADED = ("shielding_mm", "dose_factor", "coldest_c", "hottest_c", "subcircuit", "min", "max")


def circuit_for(request: Request, pk: int) -> Circuit:
    return get_object_or_404(Circuit.objects.visible_to(request.user).select_related("project"), pk=pk)


def circuit_list(request: Request) -> HttpResponseBase:
    circuits = Circuit.objects.visible_to(request.user).select_related("project").order_by("archived", "name")
    empty = "Open a project, and add or import a circuit there."
    return list_page(request, circuits, CircuitTable, CircuitFilters, title="Circuits", empty=empty)


def circuit_page(request: Request, pk: int) -> HttpResponseBase:
    """A new revision is analysed unasked. New evidence is not, so that its change cannot pass unseen."""
    circuit = circuit_for(request, pk)
    if circuit.current.is_draft:
        return redirect("circuit-model", pk)
    run, out_of_date = runs.status_of(circuit)
    if run is None or run.inputs["revision"] != circuit.revision:
        run, out_of_date = find_run(runs.KIND, circuit, {}, by=request.user), False
    milder = runs.CircuitStatus(run, out_of_date).under_the_orbit
    return _tab(
        request, circuit, "circuit", out_of_date=out_of_date, under_the_orbit=milder, **outcome(request, run)
    )


@require_POST
def run_again(request: Request, pk: int) -> HttpResponseBase:
    circuit = circuit_for(request, pk)
    start_run(runs.KIND, circuit, {}, by=request.user, keep=True)
    return redirect(circuit)


def model_page(request: Request, pk: int) -> HttpResponseBase:
    circuit = circuit_for(request, pk)
    return _tab(request, circuit, "model", **editing.described(circuit.current))


def what_if_page(request: Request, pk: int) -> HttpResponseBase:
    circuit = circuit_for(request, pk)
    model = circuit.current.model
    asked = section(request, runs.KIND, circuit) if request.GET else None
    form = asked.form if asked else OptionsForm(CircuitOptions)
    form.fields["subcircuit"].widget = forms.Select(
        choices=[("", "–"), *((each.name, each.name) for each in model.subcircuits)]
    )
    for name, value in _as_modelled(model.mission).items():
        form.fields[name].widget.attrs["placeholder"] = "" if value is None else f"{value:g}"
    tried = runs.runs_of(circuit).filter(inputs__revision=circuit.revision).exclude(finished_at=None)
    return _tab(
        request,
        circuit,
        "what_if",
        **(outcome(request, asked.run) if asked and asked.run else {}),
        form=form,
        traded=[form[name] for name in _TRADED],
        settings=[form[name] for name in form.fields if name not in _TRADED],
        tried=[(what_if(run), runs.standing_of(run)) for run in tried[:WHAT_IFS_SHOWN]],
    )


def revision_page(request: Request, pk: int, number: int) -> HttpResponseBase:
    circuit = circuit_for(request, pk)
    revision = services.revision_of(circuit, number)
    before = circuit.revisions.filter(number=number - 1).first()
    changes = unified_diff(before.text.splitlines(), revision.text.splitlines(), n=1, lineterm="") if before else ()
    return _tab(
        request,
        circuit,
        "revision",
        revision=revision,
        revisions=circuit.revisions.select_related("created_by").defer("text").order_by("-number"),
        changes=list(changes)[2:],
        analysis=runs.runs_of(circuit).filter(inputs__revision=number).last(),
    )


@require_POST
def restore(request: Request, pk: int, number: int) -> HttpResponseBase:
    circuit = services.restore(circuit_for(request, pk), number, by=request.user)
    messages.success(request, f"Revision {circuit.revision} is now the same as revision {number}.")
    return redirect("circuit-model", pk)


@require_POST
def archive(request: Request, pk: int) -> HttpResponseBase:
    services.change_circuit(circuit_for(request, pk), by=request.user, archived="archived" in request.POST)
    return redirect("circuit-model", pk)


def model_file(request: Request, pk: int, number: int) -> HttpResponseBase:
    return downloads.model_file(services.revision_of(circuit_for(request, pk), number))


def report_file(request: Request, pk: int, run_id: int) -> HttpResponseBase:
    circuit = circuit_for(request, pk)
    return downloads.report_file(circuit, runs.finished_run(circuit, run_id))


def values_file(request: Request, pk: int, run_id: int, kind: str) -> HttpResponseBase:
    circuit = circuit_for(request, pk)
    return downloads.values_file(circuit, runs.finished_run(circuit, run_id), kind)


def _as_modelled(mission: Mission) -> dict[str, float | None]:
    coldest, hottest = mission.temperature_c or (None, None)
    return {"shielding_mm": mission.shielding_mm, "coldest_c": coldest, "hottest_c": hottest}


def _tab(request: Request, circuit: Circuit, tab: str, **context: Any) -> HttpResponseBase:
    context |= {"circuit": circuit, "project": circuit.project, "tab": tab}
    return render(request, f"circuits/{tab}.html", context)
