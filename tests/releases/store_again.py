"""Run in `manage.py shell`. Stores a new revision of one report of each kind that is stored."""

from rhaweb.core.models import system_user
from rhaweb.reports.models import Report
from rhaweb.reports.services.corrections import correct_report

for kind in set(Report.objects.values_list("kind", flat=True)):
    report = Report.objects.current().filter(kind=kind).earliest("id")
    correct_report(report, {"facility": "Another"}, by=system_user(), reason="It was misnamed.")
