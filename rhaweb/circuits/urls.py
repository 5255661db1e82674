from django.urls import path

from rhaweb.circuits.api import Circuits
from rhaweb.circuits.downloads import WRITERS
from rhaweb.circuits.forms import CircuitParameterForm, SubcircuitForm
from rhaweb.circuits.views import circuits, editing

_REVISION = "circuits/<int:pk>/revisions/<int:number>/"
_RUN = "circuits/<int:pk>/analyses/<int:run_id>/"

urlpatterns = [
    path("projects/<int:project_id>/circuits/add/", editing.add, name="circuit-add"),
    path("projects/<int:project_id>/circuits/import/", editing.import_yaml, name="circuit-import"),
    path("circuits/", circuits.circuit_list, name="circuit-list"),
    path("circuits/<int:pk>/", circuits.circuit_page, name="circuit"),
    path("circuits/<int:pk>/run/", circuits.run_again, name="circuit-run"),
    path("circuits/<int:pk>/what-if/", circuits.what_if_page, name="circuit-what-if"),
    path("circuits/<int:pk>/archive/", circuits.archive, name="circuit-archive"),
    path("circuits/<int:pk>/model/", circuits.model_page, name="circuit-model"),
    path("circuits/<int:pk>/yaml/", editing.edit_yaml, name="circuit-yaml"),
    path("circuits/<int:pk>/mission/", editing.edit_mission, name="circuit-mission"),
    path(
        "circuits/<int:pk>/parameter/", editing.edit_entry, {"kind": CircuitParameterForm}, name="circuit-parameter"
    ),
    path("circuits/<int:pk>/subcircuit/", editing.edit_entry, {"kind": SubcircuitForm}, name="circuit-subcircuit"),
    path(_REVISION, circuits.revision_page, name="circuit-revision"),
    path(f"{_REVISION}file/", circuits.model_file, name="circuit-file"),
    path(f"{_REVISION}restore/", circuits.restore, name="circuit-restore"),
    path(f"{_RUN}report/", circuits.report_file, name="circuit-report"),
    *(path(f"{_RUN}{kind}/", circuits.values_file, {"kind": kind}, name=f"circuit-{kind}") for kind in WRITERS),
]

resources = {"circuits": Circuits}
