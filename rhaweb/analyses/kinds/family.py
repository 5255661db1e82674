from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from django.db.models import QuerySet

from analysis.tid import FamilyOptions, SuspensionOptions, analyze_family, analyze_suspension
from analysis.tid.family.options import MemberOptions
from analysis.tid.family.quantities import NAMES
from rhaweb.analyses import families
from rhaweb.analyses.charts import family as charts
from rhaweb.analyses.charts.family import allowed_chart, rank_chart
from rhaweb.analyses.charts.history import survivor_chart
from rhaweb.analyses.models import Run
from rhaweb.analyses.registry import Kind, register
from rhaweb.catalog.models import Process
from rhaweb.core.charts import with_data
from rhaweb.core.jobs.queue import Progress
from rhaweb.core.models import User

MOST_ROWS = 500
_WORST_FIRST = ("out_of_family", "suspect", "in_family", "unknown")


class _OfProcess(Kind):
    subject_field = "process"

    def subjects(self, user: User) -> QuerySet[Process]:
        return Process.objects.all()

    def gather(self, subject: Process, options: MemberOptions) -> dict[str, Any]:
        return families.snapshot(subject.pk, options)


@register
class Family(_OfProcess):
    name = "family"
    title = "Similarity family"
    options = FamilyOptions
    method_version = 2

    def compute(self, inputs: Mapping[str, Any], options: FamilyOptions, progress: Progress) -> Any:
        reports, criteria, notices = families.load(inputs)
        result = analyze_family(reports, options, criteria=criteria)
        return replace(result, warnings=(*result.warnings, *notices))

    def present(self, run: Run, query: Mapping[str, Any]) -> dict[str, Any]:
        result: Any = run.result
        ids, metric = families.part_ids(run.inputs), result["metric"]
        parts = sorted(result["parts"], key=lambda part: _WORST_FIRST.index(part["standing"]))
        lots = [(part["part"], lot) for part in parts for lot in part["lots"] if lot["percentile"] is not None]
        standings = {flag["standing"] for flag in result["flags"]}
        return {
            "tone": "bad" if "out_of_family" in standings else "caution" if standings else "neutral",
            "parts": [part | {"id": ids[part["part"]], "cells": _cells(part)} for part in parts[:MOST_ROWS]],
            "ranked_lots": sorted(lots, key=lambda entry: -entry[1]["percentile"])[:MOST_ROWS],
            "odd_parts": sum(flag["code"] == "odd_part" for flag in result["flags"]),
            "odd_lots": sum(flag["code"] == "odd_lot" for flag in result["flags"]),
            "part_count": sum(bool(part["lots"]) for part in parts),
            "lot_count": sum(len(part["lots"]) for part in parts),
            "curves": [(charts.quantity_title(curve["quantity"], metric), curve) for curve in result["curves"]],
            "charts": with_data(
                *(charts.curve_chart(curve, metric, parts) for curve in result["curves"]),
                *([charts.lots_chart(result), charts.variance_chart(result["variance"])] if metric else []),
            ),
            "rank_plots": [(plot, rank_chart(plot, metric)) for plot in result["rank_plots"]],
        }


@register
class Suspension(_OfProcess):
    name = "suspension"
    title = "When nothing failed"
    options = SuspensionOptions
    method_version = 2
    main_options = ("max_sigma",)

    def compute(self, inputs: Mapping[str, Any], options: SuspensionOptions, progress: Progress) -> Any:
        reports, criteria, notices = families.load(inputs)
        result = analyze_suspension(reports, options, criteria=criteria)
        return replace(result, warnings=(*result.warnings, *notices))

    def present(self, run: Run, query: Mapping[str, Any]) -> dict[str, Any]:
        result: Any = run.result
        return {"charts": with_data(survivor_chart(result["curve"]), allowed_chart(result["allowed"]))}


def _cells(part: Mapping[str, Any]) -> list[tuple[float | None, float | None, str]]:
    # PostgreSQL does not keep the order of a JSON object's keys.
    return [(part["values"][name], part["percentiles"][name], part["unranked"].get(name, "")) for name in NAMES]
