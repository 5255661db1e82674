"""Freezes reports of beam runs into a run's inputs, and turns those inputs back into records."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from django.db.models import QuerySet

from analysis.see import evidence
from rhaweb.analyses.evidence import original_files
from rhaweb.environments.models import Environment
from rhaweb.reports.models import BEAM_RUN_FIELDS, BeamRun, Report


def counted(part_ids: Iterable[int]) -> QuerySet[Report]:
    logs = Report.objects.of_beam_runs().current().filter(exclusion_reason="", lot__exclusion_reason="")
    return logs.filter(lot__part__in=part_ids)


def snapshot_each(reports: QuerySet[Report], environment: Environment | None) -> dict[int, dict[str, Any]]:
    """The inputs of each report, by its id. Three queries, however many there are."""
    files, excluded = original_files(reports), defaultdict(list)
    left_out = BeamRun.objects.filter(report__in=reports.values("pk")).exclude(exclusion_reason="").order_by("id")
    for report_id, pk, reason in left_out.values_list("report_id", "id", "exclusion_reason"):
        excluded[report_id].append({"id": pk, "reason": reason})
    named = environment and {
        "id": environment.pk,
        # A new name must put no rate out of date.
        "name": environment.first_name or environment.name,
        "content_sha256": environment.content_sha256,
    }

    def snapshot_of(report: Report) -> dict[str, Any]:
        return {
            "report_id": report.pk,
            "part_id": report.lot.part_id,
            "part": report.lot.part.number,
            "lot": report.lot.number,
            "content_sha256": report.content_sha256,
            "files": files[report.pk],
            "excluded_runs": excluded[report.pk],
            "exclusion_reason": report.lot.exclusion_reason or report.exclusion_reason,
        }

    return {
        report.pk: {"reports": [snapshot_of(report)], "environment": named}
        for report in reports.select_related("lot__part").order_by("id")
    }


def joined(inputs: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    return {"reports": [one["reports"][0] for one in inputs], "environment": inputs[0]["environment"]}


def load(report: Mapping[str, Any]) -> list[evidence.BeamRun]:
    """With the exclusions as they were when the inputs were frozen."""
    reasons = {run["id"]: run["reason"] for run in report["excluded_runs"]}
    rows = BeamRun.objects.filter(report=report["report_id"]).order_by("id").values("id", *BEAM_RUN_FIELDS)
    return [evidence.BeamRun(exclusion_reason=reasons.get(row.pop("id"), ""), **row) for row in map(dict, rows)]
