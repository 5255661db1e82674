"""A made-up mission, with a line in every state and waivers that are pending, approved and out of date."""

from collections.abc import Iterator
from math import exp
from random import Random
from typing import Any

from rhaweb.analyses.services import compute
from rhaweb.catalog import services as catalog
from rhaweb.catalog.models import Part
from rhaweb.core.audit import serialized_write
from rhaweb.core.models import Role, User, system_user
from rhaweb.core.services import generated_sign_in
from rhaweb.demo import hazards
from rhaweb.demo.loading import add, table
from rhaweb.environments.models import Environment
from rhaweb.formats.dose_depth import CurveOptions
from rhaweb.formats.fluence_depth import FluenceCurveOptions
from rhaweb.formats.total_dose import TotalDoseOptions
from rhaweb.formats.upload import Upload
from rhaweb.projects.models import Project, Waiver
from rhaweb.projects.services import importing, projects, waivers
from rhaweb.reports.services.storing import import_reports

_ORIGIN: dict[str, Any] = {
    "manufacturer": "Simulated Devices",
    "process": "SIM mixed signal",
    "technology": "cmos",
    "dose_rate_rad_s": 50,
}
_HEADER = ("Designator", "Part number", "Description", "Flight lot", "Shielding (mm)", "Criticality")
_LINES = (
    ("U1, U2", "SIM-OA2", "Current-sense amplifier", "F2403", 3, "high"),
    ("U3", "SIM-REF4", "ADC reference", "F2411", 2.5, "high"),
    ("U4", "SIM-ADC5", "Telemetry converter", "F2407", 4, "medium"),
    ("U5-U8", "SIM-LG9", "Bus buffer", "", 3.5, "medium"),
    ("U9", "SIM-OA1", "Sun-sensor amplifier", None, 7, "low"),
    ("U10", "SIM-VR3", "Payload regulator", "", 3, "high"),
    ("U11", "SIM-RH6", "Watchdog", "", 2, "high"),
    ("U12", "OP400", "Thermistor buffer", "", 4, "low"),
    ("U13", "OP27AJ/883", "Magnetometer amplifier", "", 10, "medium"),
    ("U14", "SIM-MCU7", "Housekeeping processor", "", 5, "high"),
    ("U15", "XQR4VLX200", "Image compressor", "", 5, "medium"),
    ("Q1, Q2", "SIM-FET8", "Power MOSFET of the heater switch", "", 3, "high"),
    ("U16", "SIM-OC3", "Optocoupler of the command line", "F2402", 3, "high"),
    ("U17", "SIM-SR2", "SRAM of the payload", "F2409", 4, "medium"),
    ("U18", "SIM-MCU5", "Payload microcontroller", "", 4, "medium"),
    ("R1-R40", "10k", "Thin-film resistor", "", "", ""),
    ("C1-C24", "100nF", "Ceramic capacitor", "", "", ""),
)


@serialized_write()
def load() -> list[tuple[str, str]]:
    sign_ins = [*generated_sign_in("engineer", Role.ENGINEER), *generated_sign_in("reviewer", Role.REVIEWER)]
    description = "Simulated converter. A soft lot was tested after its waiver was approved."
    # The demo signs nothing in the name of someone's own account.
    if len(sign_ins) == 2 and add(_converter_lots((118, 131, 109, 125, 140, 122)), description, **_ORIGIN):
        engineer, reviewer = (User.objects.get(username=name) for name, _ in sign_ins)
        project = _project(engineer, reviewer)
        _waivers(project, engineer, reviewer)
        hazards.waive_latch_up(project, engineer, reviewer)
        import_reports([_converter_lots((44,), first=7)], TotalDoseOptions(**_ORIGIN), by=engineer)
    return sign_ins


def _project(engineer: User, reviewer: User) -> Project:
    if not Part.objects.filter(key=Part.key_of("SIM-RH6")).exists():
        guaranteed = {"description": "Simulated watchdog with a maker's guarantee.", "guaranteed_krad": 100}
        catalog.add(Part, {"number": "SIM-RH6", "technology": "cmos", **guaranteed}, by=system_user())
    values = {
        "name": "Demo mission",
        "description": "A simulated five-year mission in polar orbit.",
        "mission_krad": 20,
        "mission_years": 5,
        "recovers_budget_per_day": 1,
        "environment": Environment.objects.get(built_in="polar"),
        "marking": "DEMONSTRATION ONLY. Simulated data, not export controlled.",
        "members": [reviewer, *User.objects.filter(username="admin")],
    }
    project = projects.add_project(values, by=engineer)
    points = [(mm, round(20 * (3 / mm) ** 1.3, 3)) for mm in (0.5, 1, 1.5, 2, 3, 4, 5, 7, 10, 15, 20)]
    curve = table("sim-dose-depth.csv", ("Aluminium thickness (mm)", "Dose in 5 years, krad(Si)"), points)
    project = projects.import_curve(project, curve, CurveOptions(), by=engineer, shielding_mm=3)
    points = [(mm, float(f"{3e11 * (3 / mm) ** 0.8:.3g}")) for mm, _ in points]
    curve = table(
        "sim-fluence.csv", ("Aluminium thickness (mm)", "50 MeV proton fluence in Si in 5 years (cm-2)"), points
    )
    project = projects.import_fluence_curve(project, curve, FluenceCurveOptions(), by=engineer)
    hazards.add_evidence(engineer)
    tested = Part.objects.filter(key=Part.key_of("SIM-OA1")).values_list("lots__number", flat=True).first()
    rows = [[tested if cell is None else cell for cell in line] for line in _LINES]
    options = importing.ImportOptions(mark_passives=True)
    importing.import_list(project, table("sim-parts-list.csv", _HEADER, rows), options, by=engineer)
    hazards.state_uses(project, engineer)
    return project


def _waivers(project: Project, engineer: User, reviewer: User) -> None:
    cases = {
        "SIM-ADC5": ("history", "Telemetry is lost, and the backup channel takes over.", True),
        "SIM-REF4": ("history", "Every analogue reading drifts, and cannot be corrected from the ground.", True),
        "SIM-OA2": ("history", "The battery current reads wrong, and charging falls back to a timer.", False),
        "SIM-LG9": ("similarity", "One payload bus is lost. The other carries the traffic.", False),
    }
    for line in project.lines.filter(number__in=cases).exclude(part=None).order_by("id"):
        basis, effect, is_approved = cases[line.number]
        values = {
            "project": project,
            "part": line.part,
            "line": line,
            "basis": basis,
            "usage": f"{line.references}: {line.description}",
            "failure_effect": effect,
            "rationale": "The flight lot has no spare units, and a test would delay the board by ten weeks.",
            "provenance": "The maker's letter states the same foundry and masks as for the lots tested.",
        }
        waiver = waivers.take_step(waivers.add_waiver(values, by=engineer), "submit", by=engineer)
        if is_approved:
            compute.function(lambda share: None, run_id=waiver.run_id)
            if Waiver.objects.get(pk=waiver.pk).recommendation == "waiver_supported":
                waivers.take_step(waiver, "approve", by=reviewer, comment="The lots agree, and the margin is met.")


def _converter_lots(medians_krad: tuple[float, ...], first: int = 1) -> Upload:
    def rows() -> Iterator[tuple[object, ...]]:
        random = Random(first)
        for lot, median_krad in enumerate(medians_krad, first):
            for serial in range(1, 6):
                yield (
                    "SIM-ADC5",
                    f"A{lot}",
                    f"{17 + lot}20",
                    serial,
                    round(median_krad * exp(random.gauss(0, 0.09)), 1),
                )

    return table(f"sim-adc5-{first}.csv", ("part", "lot", "date_code", "serial", "failure_krad"), rows())
