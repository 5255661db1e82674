from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

from django.db.models import QuerySet

from analysis.tid import HistoryOptions, analyze_history
from analysis.tid.phrases import by_reason
from rhaweb.analyses import evidence
from rhaweb.analyses.charts import history as lot_charts
from rhaweb.analyses.charts import history_views, shifts
from rhaweb.analyses.charts.findings import finding_chart
from rhaweb.analyses.models import Run
from rhaweb.analyses.registry import Kind, register
from rhaweb.catalog.models import Part
from rhaweb.core.charts import Chart, with_data
from rhaweb.core.jobs.queue import Progress
from rhaweb.core.models import User
from rhaweb.formats.total_dose import in_common_units
from rhaweb.reports.models import Report


@register
class History(Kind):
    name = "history"
    title = "Qualification on history"
    subject_field = "part"
    options = HistoryOptions
    method_version = 2
    main_options = ("mission_krad",)

    def subjects(self, user: User) -> QuerySet[Part]:
        return Part.objects.all()

    def with_defaults(self, subject: Part, options: Mapping[str, Any]) -> Mapping[str, Any]:
        return evidence.with_part_criterion(subject, options)

    def gather(self, subject: Part, options: HistoryOptions) -> dict[str, Any]:
        return evidence.freeze(Report.objects.total_dose().current().filter(lot__part=subject))

    def compute(self, inputs: Mapping[str, Any], options: HistoryOptions, progress: Progress) -> Any:
        reports, notices = evidence.thaw(inputs)
        result = analyze_history(in_common_units(reports), options)
        return replace(result, warnings=(*result.warnings, *notices))

    def present(self, run: Run, query: Mapping[str, Any]) -> dict[str, Any]:
        result: Any = run.result
        if not result["parts"]:
            return {}
        (part,) = result["parts"]
        views, chosen = (
            part["views"],
            {name: value for name, value in run.options.items() if value not in (None, "")},
        )
        return {
            "history": part,
            "left_out_by_rule": by_reason(
                (e["lot"], e["reason"]) for e in part["left_out"] if e["code"] != "excluded"
            ),
            # Where there is no bound, the summary already gives the first cause.
            "reasons": [reason for reason in part["reasons"] if reason not in part["summary"]],
            "warnings": [warning for warning in result["warnings"] if warning["message"] not in part["summary"]],
            "charts": with_data(
                lot_charts.lots_chart(part),
                lot_charts.unit_rank_chart(part),
                lot_charts.survivor_chart(part["survivor_curve"]),
                history_views.plan_chart(views["plan"]),
            ),
            "lot_charts": with_data(
                *lot_charts.lot_rank_charts(part), lot_charts.deviation_chart(part), lot_charts.time_chart(part)
            ),
            "findings": [(finding, finding_chart(finding)) for finding in part["findings"]],
            "margin_charts": with_data(*history_views.margin_charts(part)),
            "learning_charts": with_data(*history_views.learning_charts(views["learning_curve"])),
            "shift_charts": shifts.lot_shift_charts(part["lot_shifts"], views["worst_shifts"]),
            "rate_charts": shifts.dose_rate_charts(part["eldrs_ratios"]),
            "further_query": urlencode(chosen | {"further_views": True}),
            "needs_criterion": part["outcome"] == "no_limits",
        }

    def charts(self, run: Run) -> list[Chart]:
        shown = self.present(run, {})
        of_findings = [chart for _, chart in shown.get("findings", ()) if chart]
        return [*shown.get("charts", ()), *of_findings, *shown.get("rate_charts", ())]
