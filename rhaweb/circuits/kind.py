from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from django.db.models import QuerySet

from analysis.circuit import CircuitOptions, analyze_circuit
from rhaweb.analyses.models import Run
from rhaweb.analyses.registry import Kind, register
from rhaweb.circuits import evidence
from rhaweb.circuits.models import Circuit
from rhaweb.circuits.presenting import presented
from rhaweb.core.jobs.queue import Progress
from rhaweb.core.models import User
from rhaweb.formats.circuit.document import YamlDocument
from rhaweb.formats.circuit.reader import read_circuit


@register
class CircuitLifetime(Kind):
    name = "circuit"
    title = "Worst-case lifetime"
    subject_field = "circuit"
    options = CircuitOptions
    method_version = 2
    slow = True

    def subjects(self, user: User) -> QuerySet[Circuit]:
        return Circuit.objects.visible_to(user)

    def scope(self, subject: Circuit) -> str:
        return subject.audit_scope

    def gather(self, subject: Circuit, options: CircuitOptions) -> dict[str, Any]:
        revision = subject.current
        inputs = {"revision": revision.number, "model": revision.text, **evidence.snapshot(revision.model)}
        needs_curve = options.shielding_mm is not None and not revision.model.mission.dose_depth
        if needs_curve and subject.project.has_dose_curve:
            inputs["dose_depth"] = list(zip(*subject.project.dose_depth(), strict=True))
        return inputs

    def compute(self, inputs: Mapping[str, Any], options: CircuitOptions, progress: Progress) -> Any:
        document = YamlDocument(inputs["model"])
        with document.placing_errors():
            model, notices = evidence.with_drift(read_circuit(document), inputs)
            if curve := inputs.get("dose_depth"):
                model = replace(model, mission=replace(model.mission, dose_depth=tuple(map(tuple, curve))))
            result = analyze_circuit(model, options, progress)
        return replace(result, warnings=(*result.warnings, *notices))

    def present(self, run: Run, query: Mapping[str, Any]) -> dict[str, Any]:
        return presented(run)

    @property
    def template(self) -> str:
        return "circuits/result.html"
