"""Made-up evidence on displacement damage and single events, for the demo's project."""

from typing import Any

from rhaweb.catalog import services as catalog
from rhaweb.catalog.models import Part
from rhaweb.core.models import User
from rhaweb.projects.models import Project
from rhaweb.projects.services import lines, waivers
from rhaweb.statements.services import add_statement

_PARTS = {
    "SIM-FET8": ("power_transistor", "Simulated 100 V MOSFET, used above its safe voltage.", ""),
    "SIM-OC3": ("optocoupler", "Simulated optocoupler with a proton test of its flight lot.", "optoelectronic"),
    "SIM-SR2": ("memory", "Simulated SRAM with a published curve for heavy ions.", "cmos"),
    "SIM-MCU5": ("processor", "Simulated microcontroller that latches up.", "cmos"),
}
_DATA_SHEET = {"source": "guarantee", "citation": "Simulated data sheet, revision B"}
_TEST = {"source": "test", "citation": "Simulated test report"}
_DOSE = {**_DATA_SHEET, "effect": "TID", "pass_krad": 100}
_NO_LATCH_UP = {**_DATA_SHEET, "effect": "SEL", "pass_let": 80}
_SURVIVED = {**_DATA_SHEET, "pass_let": 62, "drain_v": 60}


def _weibull(onset: float, width: float, shape: float, sigma_cm2: float) -> dict[str, Any]:
    return {**_TEST, "weibull_onset": onset, "weibull_width": width, "weibull_shape": shape, "sigma_cm2": sigma_cm2}


_UPSETS = {"effect": "SEU", "lot": "F2409", "bits": 2**22}
_STATEMENTS: dict[str, list[dict[str, Any]]] = {
    "SIM-RH6": [_NO_LATCH_UP, {**_DATA_SHEET, "effect": "SET", "pass_let": 80}],
    "SIM-OA2": [_NO_LATCH_UP],
    "SIM-FET8": [_DOSE, {**_SURVIVED, "effect": "SEB"}, {**_SURVIVED, "effect": "SEGR", "gate_v": -10}],
    "SIM-OC3": [
        _DOSE,
        {
            **_TEST,
            "effect": "TNID",
            "lot": "F2402",
            "particle": "proton",
            "energy_mev": 50,
            "fail_fluence_cm2": 2e11,
        },
    ],
    "SIM-SR2": [
        _DOSE,
        _NO_LATCH_UP,
        {**_weibull(16, 20, 1.5, 1e-8), **_UPSETS},
    ],
    "SIM-MCU5": [_DOSE, {**_weibull(12, 25, 2, 2e-3), "effect": "SEL"}],
}
_USES: dict[str, dict[str, Any]] = {
    "SIM-FET8": {"drain_v": 50, "gate_off_v": 5, "notes": "The bus reaches 50 V at the end of charge."},
    "SIM-SR2": {"responses": {"SEU": {"consequence": "recovers", "mitigation": "EDAC, scrubbed every minute."}}},
    "SIM-OA2": {"tolerated_transient_us": 20},
}


def add_evidence(by: User) -> None:
    for number, (category, description, technology) in _PARTS.items():
        if not Part.objects.filter(key=Part.key_of(number)).exists():
            values = {"number": number, "category": category, "description": description}
            catalog.add(Part, values | ({"technology": technology} if technology else {}), by=by)
    for part in Part.objects.filter(number__in=_STATEMENTS, description__startswith="Simulated").order_by("id"):
        for statement in _STATEMENTS[part.number]:
            add_statement({"part": part, **statement}, by=by)


def state_uses(project: Project, by: User) -> None:
    for line in project.lines.filter(number__in=_USES).order_by("id"):
        lines.change_line(line, _USES[line.number], by=by)


def waive_latch_up(project: Project, engineer: User, reviewer: User) -> None:
    line = project.lines.get(number="SIM-MCU5")
    values = {
        "project": project,
        "part": line.part,
        "basis": "mitigation",
        "usage": f"{line.references}: {line.description}",
        "failure_effect": "The payload is lost.",
        "rationale": "A current limiter cuts its supply within 50 µs, and restores it after a second.",
        "accepted_risk": "Latent damage from a latch-up that the limiter cuts short.",
    }
    waiver = waivers.take_step(waivers.add_waiver(values, by=engineer), "submit", by=engineer)
    if waiver.recommendation == "waiver_supported":
        waivers.take_step(waiver, "approve", by=reviewer, comment="The limiter was tested under the beam.")
