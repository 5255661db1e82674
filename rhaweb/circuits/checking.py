"""Whether a model can be analysed with the stored data, and its extreme values if so."""

from dataclasses import dataclass

from analysis.circuit.checks import prepare
from analysis.circuit.methods.sampling import beyond_extremes
from analysis.circuit.methods.study import Study
from analysis.circuit.model import unit_of
from analysis.circuit.result import Bounds
from analysis.results import Notice
from analysis.tid.phrases import listed
from rhaweb.circuits import evidence
from rhaweb.formats.circuit.document import YamlDocument
from rhaweb.formats.circuit.links import links_of
from rhaweb.formats.circuit.reader import read_circuit


@dataclass(frozen=True)
class SubcircuitPreview:
    """`eva` is None where it needs a history's drift, which only a run fits."""

    name: str
    unit: str
    min: float | None
    max: float | None
    nominal: float
    eva: Bounds | None
    eva_passed: bool | None


@dataclass(frozen=True)
class Checked:
    name: str
    subcircuits: tuple[SubcircuitPreview, ...]
    warnings: tuple[Notice, ...]


def check(text: str, *, draft: bool = False) -> Checked:
    """Raises ModelError. A draft may lack subcircuits."""
    document = YamlDocument(text)
    with document.placing_errors():
        model = read_circuit(document, draft=draft)
        linked, notices = evidence.with_drift(model, evidence.snapshot(model), fit=False)
        studies, warnings = prepare(linked)
    if beyond := [
        study.subcircuit.name for study in studies if study.subcircuit.has_limits and beyond_extremes(study)
    ]:
        message = (
            f"A distribution reaches beyond the extreme values of {listed(beyond)}, so a run may overrule them."
        )
        warnings.append(Notice("beyond_extremes", message))
    unfitted = {name for name, link in links_of(model).items() if link.source == "history"}
    return Checked(model.name, tuple(_preview(study, unfitted) for study in studies), (*warnings, *notices))


def _preview(study: Study, unfitted: set[str]) -> SubcircuitPreview:
    subcircuit, ends = study.subcircuit, study.at_end
    is_known = unfitted.isdisjoint(parameter.name for parameter in study.parameters)
    return SubcircuitPreview(
        name=subcircuit.name,
        unit=unit_of(subcircuit),
        min=subcircuit.min,
        max=subcircuit.max,
        nominal=study.nominal,
        eva=Bounds(float(ends.low[0]), float(ends.high[0])) if is_known else None,
        eva_passed=bool(study.is_inside(ends.low, ends.high)[0]) if is_known and subcircuit.has_limits else None,
    )
