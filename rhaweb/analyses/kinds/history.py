from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import urlencode

from django.db.models import QuerySet

from analysis.decisions.history import review_history
from analysis.decisions.recommendation import Case
from analysis.results import as_json, from_json
from analysis.tid import HistoryOptions, HistoryResult, analyze_history
from analysis.tid.history import history_at_dose
from analysis.tid.phrases import by_reason
from analysis.tid.qualification.result import Outlook, PartHistory
from rhaweb.analyses import evidence
from rhaweb.analyses.charts import history as lot_charts
from rhaweb.analyses.charts import history_views, shifts
from rhaweb.analyses.charts.history import finding_chart
from rhaweb.analyses.charts.room import room_charts
from rhaweb.analyses.kinds.lot import flight_lot_tests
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
        reports = evidence.snapshot(Report.objects.total_dose().current().filter(lot__part=subject))
        return evidence.with_statements(reports, evidence.cited_tests(subject))

    def compute(self, inputs: Mapping[str, Any], options: HistoryOptions, progress: Progress) -> Any:
        reports, notices = evidence.load(inputs)
        result = analyze_history(in_common_units(reports), options)
        return replace(result, warnings=(*result.warnings, *notices))

    def kept_for_doses(self, result: HistoryResult) -> Any:
        return as_json(result.parts[0].outlook) if result.parts else None

    def at_dose(self, run: Run, options: HistoryOptions) -> dict[str, Any]:
        assert run.fit
        case = from_json(Case, run.case) or Case.of_options(options, options.min_lots)
        tests = flight_lot_tests(run, case)
        if not (part := fitted_part(run.fit)):
            return {"result": {}, "review": as_json(review_history(None, case, tests))}
        part, review = history_at_dose(
            replace(part, outlook=from_json(Outlook, run.fit.kept_for_doses)), options, case, tests
        )
        views = {name: getattr(part.views, name) for name in ("plan", "flight", "strategies")}
        return dict(as_json({"result": review.as_result_fields(case) | {"views": views}, "review": review}))

    def with_dose(self, fitted: Any, changes: Mapping[str, Any]) -> Any:
        parts = [part | changes | {"views": part["views"] | changes["views"]} for part in fitted["parts"]]
        return fitted | {"parts": parts}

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
                *room_charts(part),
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


def fitted_part(run: Run) -> PartHistory | None:
    return from_json(PartHistory, run.result["parts"][0]) if run.result["parts"] else None
