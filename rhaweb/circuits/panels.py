from typing import Any

from django.db.models import QuerySet

from rhaweb.circuits import runs
from rhaweb.circuits.models import Circuit
from rhaweb.circuits.tables import CircuitFilters
from rhaweb.core.http import Request
from rhaweb.core.models import User
from rhaweb.core.slots import MENU, MenuEntry, panel, searchable
from rhaweb.core.templatetags.rhaweb import TONES
from rhaweb.projects.models import Project

SHOWN = 20

MENU += [MenuEntry(70, "Missions", "Circuits", "circuit-list")]
TONES |= {
    "meets_mission": "good",
    "falls_short": "bad",
    "no_result": "bad",
    "out_of_date": "caution",
    "mission_too_mild": "caution",
}


@searchable("Circuits")
def circuits(user: User, text: str) -> QuerySet[Circuit]:
    return Circuit.objects.visible_to(user).filter(CircuitFilters.matches(text)).only("name").order_by("name", "id")


@panel("project", "circuits/project_panel.html", order=10)
def project_circuits(request: Request, project: Project) -> dict[str, Any]:
    shown = Circuit.objects.filter(project=project, archived=False).order_by("name", "id")[:SHOWN]
    return {"project": project, "circuits": [(circuit, runs.status_of(circuit)) for circuit in shown]}
