"""Keeps each part's summary in step with its reports and statements."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from django.db.models import F, Q, QuerySet
from django.urls import reverse

from analysis.decisions import levels
from analysis.decisions.levels import Level
from analysis.results import as_json
from analysis.tid import LotOptions
from rhaweb.analyses import evidence
from rhaweb.analyses.kinds.lot import tests_in
from rhaweb.catalog.models import Part, PartSummary
from rhaweb.options import parse_options
from rhaweb.reports.kinds import load_evidence
from rhaweb.reports.models import BeamRun, Report, Unit

_NO_LEVELS = dict.fromkeys(("dose", "low_rate", "displacement", "latch_up", "upset")) | {"grade": "", "levels": {}}


def mark_or_refresh(part: Part) -> bool:
    """Statements are summed up at once. Whether the part has reports, which a job must judge first."""
    has_reports = Report.objects.filter(lot__part=part).exists()
    values = _NO_LEVELS | {"is_due": True} if has_reports else _summary(part, [], 0)
    if not PartSummary.objects.filter(part=part).update(due_count=F("due_count") + 1, **values):
        PartSummary.objects.create(part=part, **values)
    return has_reports


def refresh(part_id: int) -> None:
    # Read before the evidence, so that a change which this misses leaves the summary due.
    due_count = PartSummary.objects.get_or_create(part_id=part_id, defaults={"is_due": True})[0].due_count
    part, reports = Part.objects.get(pk=part_id), Report.objects.current().filter(lot__part=part_id)
    counted = reports.filter(exclusion_reason="", lot__exclusion_reason="")
    rows = (model.objects.filter(report__in=counted).exclude(exclusion_reason="") for model in (Unit, BeamRun))
    excluded = reports.count() - counted.count() + sum(one.count() for one in rows)
    values = _summary(part, list(_of_reports(part, counted)), excluded)
    PartSummary.objects.filter(part=part, due_count=due_count).update(**values)


def lacking() -> QuerySet[Part]:
    return Part.objects.filter(Q(summary=None) | Q(summary__is_due=True))


def _of_reports(part: Part, reports: Any) -> Iterator[Level]:
    inputs = evidence.snapshot(reports.exclude(kind=Report.Kind.BEAM_RUNS))
    options = parse_options(LotOptions, evidence.with_part_criterion(part, {}))
    judged = {report["report_id"]: test for report, test in tests_in(inputs, options)}
    for report in reports.select_related("lot__part").order_by("id"):
        if report.holds_beam_runs:
            found = list(
                levels.of_beam_runs([run for run in load_evidence(report).runs if not run.exclusion_reason])
            )
        elif report.pk in judged and report.particle:
            found = [levels.of_fluence_test(judged[report.pk], report.particle, report.energy_mev)]
        elif report.pk in judged:
            found = list(levels.of_lot_test(judged[report.pk]))
        else:
            heading = "displacement" if report.particle else "dose"
            found = [Level(heading=heading, note="The part's failure criterion cannot judge this report.")]
        yield from (
            replace(one, source=f"Lot {report.lot.number}", link=report.get_absolute_url()) for one in found
        )


def _summary(part: Part, found: list[Level], excluded: int) -> dict[str, Any]:
    for statement in part.statements.current().select_related("lot").order_by("id"):
        excluded += bool(statement.left_out_because)
        about: dict[str, Any] = {"source": statement.citation, "link": statement.get_absolute_url()}
        if statement.lot and statement.source == "guarantee":
            about |= {"is_of_one_lot": True, "note": f"For lot {statement.lot.number} only."}
        cited = () if statement.left_out_because else levels.of_statement(statement.cited)
        found += [replace(level, **about) for level in cited]
    if part.guaranteed_krad:
        link = f"{reverse('part', args=[part.pk])}#statements"
        found.append(
            Level(heading="dose", passed=part.guaranteed_krad, grade="guarantee", source="No citation", link=link)
        )
    worst = levels.worst_levels(found)
    return (
        _NO_LEVELS
        | {name: one.good_to for name, one in worst.items() if name in _NO_LEVELS}
        | {
            "grade": worst["dose"].level.grade if "dose" in worst else "",
            "levels": {name: as_json(one) for name, one in worst.items()},
            "excluded": excluded,
            "is_due": False,
        }
    )
