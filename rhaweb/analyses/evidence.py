"""Freezes total-dose reports into a run's inputs, and turns those inputs back into records.

A report's rows never change, so the inputs name them by id and hash and spell out all the rest.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from django.db.models import Q, QuerySet

from analysis.results import InputError, Notice, as_json, from_json
from analysis.statements import CitedLevel
from analysis.tid.evidence import ExcludedUnit, LotReport, Measured, Provenance
from rhaweb.catalog.models import CRITERION_OPTIONS, Parameter, Part
from rhaweb.catalog.services import LOT_TEXT_FIELDS, with_former_names
from rhaweb.core.recipes import hashed_fields
from rhaweb.formats.numbers import scaled
from rhaweb.formats.units import exponent_between
from rhaweb.options import parse_options
from rhaweb.reports import rows
from rhaweb.reports.models import Report, StoredFile, Unit
from rhaweb.statements.models import Statement

# Up to here a list of ids is quicker than a subquery.
_MOST_IDS_LISTED = 500
_COLUMNS = (
    *("id", "content_sha256", "exclusion_reason", "lot_id", "lot__number", "lot__exclusion_reason"),
    *("lot__part_id", "lot__part__number"),
)


def with_part_criterion(part: Part, options: Mapping[str, Any]) -> Mapping[str, Any]:
    """A caller who says nothing of the criterion gets the part's own."""
    own = set(options) & {"criterion", "low", "high"}
    return options if own else {**{k: v for k, v in part.criterion.items() if k in CRITERION_OPTIONS}, **options}


def original_files(reports: Sequence[int] | QuerySet[Report, Any]) -> dict[int, list[dict[str, str]]]:
    files = defaultdict(list)
    stored = StoredFile.objects.filter(reports__in=reports).order_by("id")
    for report, name, sha256 in stored.values_list("reports", "name", "sha256"):
        files[report].append({"name": name, "sha256": sha256})
    return files


def cited_tests(part: Part) -> QuerySet[Statement]:
    """The statements that bear on a history: those that can join it, and those that tell of a failure."""
    tests = Statement.objects.current().filter(part=part, effect="TID", source=Statement.Source.TEST)
    return tests.filter(Q(lot__isnull=False, units__isnull=False) | Q(fail_krad__isnull=False))


def with_statements(inputs: dict[str, Any], statements: QuerySet[Statement]) -> dict[str, Any]:
    """Each stands among the reports, as a small one of its own."""
    related = statements.select_related("part__process", "lot__manufacturer", "lot__process", "document")
    return inputs | {"reports": [*inputs["reports"], *map(statement_as_report, related.order_by("id"))]}


def snapshot(reports: QuerySet[Report]) -> dict[str, Any]:
    """Four queries, however many reports there are."""
    found = list(reports.order_by("id").values(*_COLUMNS, *rows.PROVENANCE_COLUMNS))
    ids: Any = [row["id"] for row in found] if len(found) <= _MOST_IDS_LISTED else reports.values("pk")
    files, excluded = original_files(ids), defaultdict(list)
    units = Unit.objects.filter(report__in=ids).exclude(exclusion_reason="").order_by("id")
    for report, serial, reason in units.values_list("report_id", "serial", "exclusion_reason"):
        excluded[report].append(hashed_fields(ExcludedUnit(serial=serial, reason=reason)))
    limited = Parameter.objects.filter(part__in={row["lot__part_id"] for row in found}).exclude(min=None, max=None)
    return {
        "reports": [
            {
                "report_id": row["id"],
                "part_id": row["lot__part_id"],
                "lot_id": row["lot_id"],
                "part": row["lot__part__number"],
                "lot": row["lot__number"],
                "content_sha256": row["content_sha256"],
                "files": files[row["id"]],
                "provenance": hashed_fields(rows.provenance_in(row)),
                "excluded_units": excluded[row["id"]],
                "exclusion_reason": row["lot__exclusion_reason"] or row["exclusion_reason"],
            }
            for row in found
        ],
        "limits": with_former_names(limited, "part_id", "name", "unit", "min", "max", "overrides_reports"),
    }


def load(inputs: Mapping[str, Any], *, skip_faulty: bool = False) -> tuple[list[LotReport], list[Notice]]:
    """The records, and a warning for each limit that came from the catalogue and not from a report.

    With `skip_faulty`, a report whose units of measure do not fit its part's limits is marked as excluded.
    """
    reports, applied, limits = [], dict[str, None](), defaultdict(list)
    for limit in inputs["limits"]:
        limits[limit["part_id"]].append(limit)
    loaded = rows.load_rows_of([report["report_id"] for report in inputs["reports"] if report["report_id"]])
    for report in inputs["reports"]:
        data = loaded.pop(report["report_id"]) if report["report_id"] else _data_of_statement(report)
        reason = report["exclusion_reason"]
        try:
            data["readings"], names = _with_catalogue_limits(data["readings"], limits[report["part_id"]])
            data["statistics"], more = _with_catalogue_limits(data["statistics"], limits[report["part_id"]])
            applied |= dict.fromkeys(names + more)
        except InputError as error:
            if not skip_faulty:
                raise
            reason = reason or str(error)
        reports.append(
            LotReport(
                part=report["part"],
                lot=report["lot"],
                provenance=parse_options(Provenance, report["provenance"]),
                excluded_units=tuple(ExcludedUnit(**unit) for unit in report["excluded_units"]),
                exclusion_reason=reason,
                **data,
            )
        )
    message = f"The limits of {', '.join(applied)} come from the part's record, and not from every report."
    return reports, [Notice("catalogue_limits", message)] if applied else []


def statement_as_report(statement: Statement) -> dict[str, Any]:
    part, lot, file = statement.part, statement.lot, statement.document
    origin = {name: str(getattr(lot, name, None) or "") for name in ("manufacturer", "process", *LOT_TEXT_FIELDS)}
    tested = {"test_date": statement.test_date, "dose_rate_rad_s": statement.dose_rate_rad_s}
    provenance = parse_options(Provenance, origin | tested | {"technology": part.known_technology})
    return {
        "report_id": None,
        "statement_id": statement.pk,
        "stated": as_json(statement.stated),
        "is_pooled": bool(lot and statement.units),
        "part_id": part.pk,
        "lot_id": statement.lot_id,
        "part": part.number,
        "lot": lot.number if lot else f"of statement {statement.pk}",
        "content_sha256": statement.key,
        "files": [{"name": file.name, "sha256": file.sha256}] if file else [],
        "provenance": hashed_fields(provenance),
        "excluded_units": [],
        "exclusion_reason": statement.left_out_because,
    }


def _data_of_statement(report: Mapping[str, Any]) -> dict[str, Any]:
    cited = from_json(CitedLevel, report["stated"])
    unpooled = "" if report["is_pooled"] else f"Its statement ({cited.citation}) lacks a lot or a number of units."
    return {"readings": (), "statistics": (), "failure_doses": cited.failure_doses(), "unpooled_reason": unpooled}


def _with_catalogue_limits(
    readings: Sequence[Measured], limits: Iterable[Mapping[str, Any]]
) -> tuple[tuple[Measured, ...], list[str]]:
    stated = {row.parameter for row in readings if row.min is not None or row.max is not None}
    usable = {limit["name"]: limit for limit in limits if limit["overrides_reports"] or limit["name"] not in stated}
    ends = {
        (name, unit): _converted(usable[name], unit)
        for name, unit in dict.fromkeys((row.parameter, row.unit) for row in readings)
        if name in usable
    }
    limited = (
        replace(row, **ends[row.parameter, row.unit]) if row.parameter in usable else row for row in readings
    )
    return tuple(limited), [name for name, _ in ends]


def _converted(limit: Mapping[str, Any], unit: str) -> dict[str, Any]:
    exponent = exponent_between(limit["unit"], unit) if limit["unit"] and unit else 0
    if exponent is None:
        raise InputError(
            f"The part's limits of {limit['name']} are in {limit['unit']}, and a report's readings in {unit}."
        )
    return {end: None if limit[end] is None else scaled(limit[end], exponent) for end in ("min", "max")}
