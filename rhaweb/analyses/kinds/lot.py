from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from math import inf, sqrt
from typing import Any

from django.db.models import QuerySet

from analysis.decisions.flight_lot import LotTest
from analysis.decisions.recommendation import Case
from analysis.results import InputError, from_json
from analysis.tid import LotOptions, LotResult, Provenance, analyze_lot
from analysis.tid.dose_rate import effective_rate
from analysis.tid.evidence import ASSUMED_SUMMARY_UNITS, CONTROL
from analysis.tid.fluence import Scale, dose_key, fluence_result, with_keys
from rhaweb.analyses import evidence
from rhaweb.analyses.charts.lot import parameter_chart
from rhaweb.analyses.charts.shifts import dose_rate_charts
from rhaweb.analyses.models import Run
from rhaweb.analyses.registry import Kind, register
from rhaweb.analyses.services import options_of
from rhaweb.catalog.models import CRITERION_OPTIONS
from rhaweb.core.audit import fingerprint
from rhaweb.core.jobs.queue import Progress
from rhaweb.core.models import User
from rhaweb.options import parse_options
from rhaweb.reports.kinds import kind_of
from rhaweb.reports.models import Report, StepStatistics, Summary, Unit

PARAMETERS_AT_ONCE = 8
MOST_ROWS = 500
MOST_READINGS_TRACED = 100_000


@register
class LotAcceptance(Kind):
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
        if (own := kind_of(subject).analysis) != self.name:
            held = subject.get_kind_display().lower()
            raise InputError(f"This report holds {held}. The kind of analysis for those is {own}.")
        return evidence.snapshot(Report.objects.filter(pk=subject.pk))

    def compute(self, inputs: Mapping[str, Any], options: LotOptions, progress: Progress) -> Any:
        result, test = _judged(inputs, options), from_json(Provenance, inputs["reports"][0]["provenance"])
        return fluence_result(result, test) if test.particle else result

    def present(self, run: Run, query: Mapping[str, Any]) -> dict[str, Any]:
        result: Any = run.result
        scale = Scale.of(result.get("particle", ""))
        result = with_keys(result, dose_key) if "particle" in result else result
        governing = (result["governing"] or {}).get("parameter")
        names = sorted(
            dict.fromkeys(group["parameter"] for group in result["groups"]), key=lambda name: name != governing
        )
        shown = [query["show"]] if query.get("show") in names else names[:PARAMETERS_AT_ONCE]
        groups = {name: [group for group in result["groups"] if group["parameter"] == name] for name in shown}
        small = Report.objects.filter(pk=run.subject_id, reading_count__lte=MOST_READINGS_TRACED).exists()
        report = evidence.load(run.inputs)[0][0] if shown and small else None
        return {
            "charts": [parameter_chart(name, groups[name], report, options_of(run), scale) for name in shown],
            "rate_charts": dose_rate_charts(result.get("eldrs_ratios", [])),
            "verdict": result,
            "scale": scale,
            "parameters": names if len(names) > len(shown) else [],
            "groups": [group for name in shown for group in groups[name]][:MOST_ROWS],
            "units": result["units"][:MOST_ROWS],
            "needs_criterion": result["outcome"] == "no_limits",
        }


def _judged(inputs: Mapping[str, Any], options: LotOptions) -> LotResult:
    (report,), notices = evidence.load(inputs)
    result = analyze_lot(report, options)
    return replace(result, warnings=(*result.warnings, *notices))


def lot_test(inputs: Mapping[str, Any], result: LotResult, run_id: int | None = None) -> LotTest:
    """The verdict on one report, with what a policy asks of the report besides."""
    (report,) = inputs["reports"]
    summaries = list(
        Summary.objects.filter(report=report["report_id"]).exclude(bias=CONTROL).filter(dose_krad=None)
    )
    controls = Unit.objects.filter(report=report["report_id"], bias=CONTROL, exclusion_reason="")
    of_controls = StepStatistics.objects.filter(report=report["report_id"], bias=CONTROL)
    return LotTest(
        result,
        has_control=controls.exists() or (bool(result.samples) and of_controls.exists()),
        rate_rad_s=effective_rate(None, from_json(Provenance, report["provenance"])),
        summary_units=max((summary.n or ASSUMED_SUMMARY_UNITS for summary in summaries), default=0),
        summary_failed_by_krad=min(map(_weakest_at_most, summaries), default=inf),
        run_id=run_id,
        key=fingerprint([report["content_sha256"], report["excluded_units"]])[:16],
    )


def _weakest_at_most(summary: Summary) -> float:
    """The lowest of n values is never above their mean less s/√n."""
    weakest_krad = summary.mean - (summary.sd or 0) / sqrt(summary.n or ASSUMED_SUMMARY_UNITS)
    return weakest_krad if weakest_krad > 0 else summary.mean


def tested_now(inputs: Mapping[str, Any], report: Mapping[str, Any], options: LotOptions) -> LotTest:
    """Of one of the reports in `inputs`, without a stored run."""
    own = {"reports": [report], "limits": inputs["limits"]}
    return lot_test(own, _judged(own, options))


def tests_in(inputs: Mapping[str, Any], options: LotOptions) -> Iterator[tuple[Mapping[str, Any], LotTest]]:
    """Each report that these options can judge, with its test."""
    for report in inputs["reports"]:
        with suppress(InputError):
            yield report, tested_now(inputs, report, options)


def flight_lot_tests(run: Run, case: Case | None) -> list[LotTest]:
    """The tests of the case's flight lot, among the evidence of a history or a similarity."""
    if not (case and case.flight_lot):
        return []
    criterion = run.inputs.get("criteria", {}).get(run.inputs.get("part")) or run.options
    options = parse_options(
        LotOptions, {n: criterion[n] for n in CRITERION_OPTIONS if n in criterion} | case.rules.lot_options
    )
    own = [
        one for one in run.inputs["reports"] if (one["part_id"], one["lot"]) == (run.subject_id, case.flight_lot)
    ]
    return [test for _, test in tests_in(run.inputs | {"reports": own}, options)]
