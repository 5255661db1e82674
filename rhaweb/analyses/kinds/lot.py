from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from django.db.models import QuerySet

from analysis.results import InputError
from analysis.tid import LotOptions, analyze_lot
from rhaweb.analyses import evidence
from rhaweb.analyses.charts.lot import parameter_chart
from rhaweb.analyses.charts.shifts import dose_rate_charts
from rhaweb.analyses.models import Run
from rhaweb.analyses.registry import Kind, register
from rhaweb.analyses.services import options_of
from rhaweb.core.jobs.queue import Progress
from rhaweb.core.models import User
from rhaweb.reports.models import Report

PARAMETERS_AT_ONCE = 8
MOST_ROWS = 500
MOST_READINGS_TRACED = 100_000


@register
class LotVerdict(Kind):
    name = "lot"
    title = "Lot verdict"
    subject_field = "report"
    options = LotOptions
    method_version = 2

    def subjects(self, user: User) -> QuerySet[Report]:
        return Report.objects.select_related("lot__part")

    def with_defaults(self, subject: Report, options: Mapping[str, Any]) -> Mapping[str, Any]:
        return evidence.with_part_criterion(subject.lot.part, options)

    def gather(self, subject: Report, options: LotOptions) -> dict[str, Any]:
        if subject.holds_beam_runs:
            raise InputError("This report holds beam runs. The kind of analysis for those is see.")
        return evidence.freeze(Report.objects.filter(pk=subject.pk))

    def compute(self, inputs: Mapping[str, Any], options: LotOptions, progress: Progress) -> Any:
        (report,), notices = evidence.thaw(inputs)
        result = analyze_lot(report, options)
        return replace(result, warnings=(*result.warnings, *notices))

    def present(self, run: Run, query: Mapping[str, Any]) -> dict[str, Any]:
        result: Any = run.result
        governing = (result["governing"] or {}).get("parameter")
        names = sorted(
            dict.fromkeys(group["parameter"] for group in result["groups"]), key=lambda name: name != governing
        )
        shown = [query["show"]] if query.get("show") in names else names[:PARAMETERS_AT_ONCE]
        groups = {name: [group for group in result["groups"] if group["parameter"] == name] for name in shown}
        small = Report.objects.filter(pk=run.subject_id, reading_count__lte=MOST_READINGS_TRACED).exists()
        report = evidence.thaw(run.inputs)[0][0] if shown and small else None
        return {
            "charts": [parameter_chart(name, groups[name], report, options_of(run)) for name in shown],
            "rate_charts": dose_rate_charts(result["eldrs_ratios"]),
            "parameters": names if len(names) > len(shown) else [],
            "groups": [group for name in shown for group in groups[name]][:MOST_ROWS],
            "units": result["units"][:MOST_ROWS],
            "needs_criterion": result["outcome"] == "no_limits",
        }
