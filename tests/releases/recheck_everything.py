"""Run in `manage.py shell`. Judges all that is stored again, and prints how it stands."""

import json

from rhaweb.analyses.models import Run
from rhaweb.analyses.services import is_out_of_date
from rhaweb.circuits.models import Circuit
from rhaweb.circuits.runs import status_of
from rhaweb.core.jobs.runner import drain
from rhaweb.core.models import system_user
from rhaweb.formats.same_test import values_key
from rhaweb.projects.events import project_changed
from rhaweb.projects.models import Line, Project, Waiver
from rhaweb.projects.services.waivers import find_changes
from rhaweb.reports.kinds import load_evidence
from rhaweb.reports.models import Report

for report in Report.objects.all():
    assert report.key == values_key(load_evidence(report)), f"A copy of {report} would not be found."
out_of_date = [run.pk for run in Run.objects.order_by("id") if is_out_of_date(run)]
for project in Project.objects.all():
    project_changed.send(Project, project=project, by=system_user())
drain()
found = {
    "out_of_date": out_of_date,
    "circuits": [status_of(circuit).state for circuit in Circuit.objects.order_by("id")],
    "waivers": {
        waiver.pk: [waiver.status, waiver.run_id, waiver.evidence_changed, find_changes(waiver)]
        for waiver in Waiver.objects.filter(status__in=Waiver.LIVE)
    },
    "lines": dict(Line.objects.values_list("id", "state")),
}
print(json.dumps(found))
