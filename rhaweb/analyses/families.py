"""The evidence of a family, which its three kinds of run share."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from django.db.models import Q, QuerySet

from analysis.results import InputError, Notice
from analysis.tid.evidence import LotReport
from analysis.tid.family.options import MemberOptions, part_numbers
from analysis.tid.family.pools import Criteria
from analysis.tid.identity import reports_by_part
from analysis.tid.options import CriterionOptions
from rhaweb.analyses import evidence
from rhaweb.catalog.models import Part
from rhaweb.formats.total_dose import in_common_units
from rhaweb.options import parse_options
from rhaweb.reports.models import Report


def family_reports(process_id: int | None, picked: str = "", *, also: Part | None = None) -> QuerySet[Report]:
    """Of the parts picked, or else of the process. A lot that names no process counts under its part's."""
    members = Q(lot__part__in=[part for number in part_numbers(picked) for part in Part.called(number)])
    if process_id and not part_numbers(picked):
        members = Q(lot__process=process_id) | Q(lot__process=None, lot__part__process=process_id)
    return Report.objects.total_dose().current().filter(members | Q(lot__part=also) if also else members)


def snapshot(process_id: int | None, options: MemberOptions, *, also: Part | None = None) -> dict[str, Any]:
    stored = evidence.snapshot(family_reports(process_id, options.parts, also=also))
    stored = evidence.with_statements(stored, evidence.cited_tests(also)) if also else stored
    criteria = Part.objects.filter(pk__in=part_ids(stored).values()).values_list("number", "criterion")
    return stored | {"criteria": {number: own for number, own in criteria if own}}


def load(inputs: Mapping[str, Any]) -> tuple[list[LotReport], Criteria, list[Notice]]:
    """One part's faulty records take that part out, and not the whole family."""
    stored, notices = evidence.load(inputs, skip_faulty=True)
    reports: list[LotReport] = []
    for own in reports_by_part(stored):
        reports += [report for report in own if report.exclusion_reason]
        usable = [report for report in own if not report.exclusion_reason]
        try:
            reports += in_common_units(usable)
        except InputError as error:
            reports += [replace(report, exclusion_reason=str(error)) for report in usable]
    criteria = {number: parse_options(CriterionOptions, own) for number, own in inputs["criteria"].items()}
    return reports, criteria, notices


def part_ids(inputs: Mapping[str, Any]) -> dict[str, int]:
    return {report["part"]: report["part_id"] for report in inputs["reports"]}


def has_family(part: Part) -> bool:
    return family_reports(part.process_id).exclude(lot__part=part).exists()
