"""Stored tests against fluence, as the evidence that a line's displacement damage is judged by."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from django.db.models import QuerySet

from analysis.decisions.displacement import FluenceTest
from analysis.decisions.flight_lot import LotTest
from analysis.decisions.rules import Rules
from analysis.tid import LotOptions
from rhaweb.analyses import evidence
from rhaweb.analyses.kinds.lot import tests_in
from rhaweb.options import parse_options
from rhaweb.reports.models import Report

_CROSSINGS = ("tolerance_limit", "anneal", "unit_failure")


def fluence_tests(parts: QuerySet[Any, Any], rules: Rules) -> dict[int, list[tuple[Report, FluenceTest]]]:
    """By the id of each part that has any. One query, if none has.

    A report that was excluded, corrected, or judged by the part's own limits or criterion also comes as it was
    before that, marked `is_removed`.
    """
    stored = Report.objects.of_fluence().filter(lot__part__in=parts)
    reports = list(stored.select_related("lot__part", "superseded_by").order_by("id"))
    if not reports:
        return {}
    inputs = evidence.snapshot(Report.objects.filter(pk__in=[report.pk for report in reports]))
    found: dict[int, list[tuple[Report, FluenceTest]]] = defaultdict(list)
    for report, row in zip(reports, inputs["reports"], strict=True):
        limits = [limit for limit in inputs["limits"] if limit["part_id"] == row["part_id"]]
        found[report.lot.part_id] += [
            (report, test) for test in dict.fromkeys(_versions(report, row, limits, rules))
        ]
    return dict(found)


def _versions(report: Report, row: Mapping[str, Any], limits: list[Any], rules: Rules) -> Iterator[FluenceTest]:
    def judged(row: Mapping[str, Any], limits: list[Any], options: LotOptions) -> FluenceTest:
        bare = FluenceTest(particle=report.particle, energy_mev=report.energy_mev)
        return next(
            (_filled(bare, test) for _, test in tests_in({"reports": [row], "limits": limits}, options)), bare
        )

    options = parse_options(LotOptions, evidence.with_part_criterion(report.lot.part, rules.lot_options))
    counts, whole = report.is_current and not row["exclusion_reason"], {**row, "excluded_units": []}
    if counts:
        yield judged(row, limits, options)
    if not counts or row["excluded_units"]:
        yield replace(judged(whole, limits, options), is_removed=True)
    as_reported = [limit for limit in limits if not limit["overrides_reports"]], LotOptions(**rules.lot_options)
    if as_reported != (limits, options):
        yield replace(judged(whole, *as_reported), is_removed=True)


def _filled(bare: FluenceTest, test: LotTest) -> FluenceTest:
    result = test.result
    ends = [(unit.failure_low_krad, unit.failure_high_krad) for unit in result.units]
    ends += [(sample.passed_krad, sample.failed_by_krad) for sample in result.samples]
    failures = [high for _, high in ends if high] + [test.summary_failed_by_krad] * bool(test.summary_units)
    passed = None if result.outcome == "no_limits" else min((low or 0 for low, _ in ends), default=None)
    return replace(
        bare,
        tolerance=result.capability_krad,
        is_exceeded=bool(
            result.governing and result.outcome != "at_least" and result.governing.cause in _CROSSINGS
        ),
        passed=passed or None,
        failed=min(failures, default=None),
        units=test.units_at(result.capability_krad or 0),
        has_control=test.has_control,
    )
