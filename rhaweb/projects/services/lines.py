"""Changing a project's parts list by hand."""

from collections.abc import Iterable, Mapping
from functools import reduce
from operator import or_
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Q
from django.shortcuts import get_object_or_404

from analysis.decisions.total_dose import marked_guarantee_krad
from analysis.results import InputError
from rhaweb.catalog.models import Parameter, Part
from rhaweb.catalog.services import lot_named
from rhaweb.core import records
from rhaweb.core.audit import record_change, serialized_write, snapshot
from rhaweb.core.errors import Conflict
from rhaweb.core.models import AuditEntry, Role, User
from rhaweb.core.trails import entries_of
from rhaweb.projects.access import require_member
from rhaweb.projects.assessment import Assessor, NotYet
from rhaweb.projects.matching import Catalogue
from rhaweb.projects.models import Line, Project, Waiver
from rhaweb.projects.services.due import mark_lines, mark_waivers
from rhaweb.projects.services.orbits import compute_again
from rhaweb.reports.models import BeamRun, Report, Unit
from rhaweb.reports.services.moving import moved_out_of
from rhaweb.statements.models import Statement

_OF_THE_PART: dict[str, Any] = {"category": "", "rated_v": None, "stated_sigma": None, "responses": {}}


@serialized_write()
def add_line(values: Mapping[str, Any], *, by: User) -> Line:
    """With no `part`, an exact match of the ordering number is taken."""
    require_member(values["project"], by, Role.ENGINEER)
    line = Line(**values)
    line.part_id = line.part_id or Catalogue().exact(line.number, line.manufacturer)
    records.create(line, by=by)
    _require_on_curve(line, values)
    return _changed(line)


@serialized_write()
def change_line(line: Line, values: Mapping[str, Any], *, by: User, version: int | None = None) -> Line:
    line, own = _stored(line, by), dict(values)
    if own.get("project", line.project) != line.project:
        raise ValidationError({"project": "A line cannot move to another project."})
    part, was_behind = own.get("part", line.part), line.shielding_mm
    if "part" not in own and Part.key_of(own.get("number", line.number)) != Part.key_of(line.number):
        # What was known of the old number says nothing of the new one.
        matched = Catalogue().exact(own["number"], line.manufacturer)
        part = own["part"] = Part.objects.get(pk=matched) if matched else None
    if Part.key_of(own.get("number", line.number)) != Part.key_of(line.number) or (line.part and part != line.part):
        own |= {name: empty for name, empty in _OF_THE_PART.items() if own.get(name) in (None, getattr(line, name))}
    if part != line.part and not own.get("lot"):
        own["lot"] = lot_named(part, line.listed_lot, by=by) if part and line.listed_lot else None
        own["listed_lot"] = "" if part else line.listed_lot
    line = records.update(line, own, by=by, version=version)
    if line.shielding_mm != was_behind:
        _require_on_curve(line, own)
    return _changed(line)


@serialized_write()
def remove_line(line: Line, *, by: User) -> None:
    line = _stored(line, by)
    stated = {name: value for name, value in snapshot(line).items() if value not in (None, "", [])}
    kept = {name: value for name, value in stated.items() if Line._meta.get_field(name).editable}
    record_change(line, "removed", by=by, before=kept, after=dict.fromkeys(kept))
    mark_waivers(Waiver.objects.filter(line=line))
    line.delete()


@serialized_write()
def accept_caveats(line: Line, *, by: User, comment: str, version: int | None = None) -> Line:
    """A reviewer accepts the caveats that hold the line, as they stand and at its present dose."""
    line = _stored(line, by)
    records.require_role(by, Role.REVIEWER)
    waiting = line.caveats_to_accept
    if any(by.username in _people_behind(caveat, line) for caveat in waiting):
        raise PermissionDenied("You caused one of these caveats, so another reviewer must accept them.")
    if not waiting:
        raise Conflict("This line is being updated." if line.due else "No caveat of this line needs a review.")
    given = {"by": by.username, "comment": records.require_reason(comment, "comment")}
    accepted = line.acceptances | {
        one["key"]: given | {"cause": one["cause"], "level": one["level"]} for one in waiting
    }
    line = records.update(
        line, {"acceptances": accepted}, by=by, action="accepted caveats", reason=comment, version=version
    )
    own = Line.objects.filter(pk=line.pk)
    try:
        own.update(**Assessor(line.project, own).assess(line))
    except NotYet:
        mark_lines(own)
    return Line.objects.get(pk=line.pk)


@serialized_write()
def accept_matches(project: Project, matches: Iterable[tuple[int, int]], *, by: User) -> None:
    """Each match is a line's id, and the id of the part that was offered for it."""
    require_member(project, by, Role.ENGINEER)
    for line_id, part_id in matches:
        line = get_object_or_404(project.lines, pk=line_id)
        if line.part_id not in (None, part_id):
            raise Conflict(f"{line} has meanwhile been matched to {line.part}.")
        change_line(line, {"part": get_object_or_404(Part, pk=part_id)}, by=by)


@serialized_write()
def recompute(project: Project, *, by: User) -> None:
    """Looks for matches again, and repeats any analysis that failed."""
    require_member(project, by, Role.ENGINEER)
    if project.orbit_run and project.orbit_run.error:
        compute_again(project)
    mark_lines(project.lines.all(), retry=True)


def _stored(line: Line, by: User) -> Line:
    line = get_object_or_404(Line.objects.select_related("project"), pk=line.pk)
    require_member(line.project, by, Role.ENGINEER)
    return line


def _require_on_curve(line: Line, values: Mapping[str, Any]) -> None:
    if values.get("shielding_mm") is not None and line.project.has_dose_curve and not line.project.awaits_orbit:
        try:
            line.dose_in(line.project)
        except InputError as error:
            raise ValidationError({"shielding_mm": str(error)}) from None


def _changed(line: Line) -> Line:
    mark_waivers(Waiver.objects.filter(line=line))
    mark_lines(Line.objects.filter(pk=line.pk))
    return Line.objects.get(pk=line.pk)


def _people_behind(caveat: Mapping[str, Any], line: Line) -> set[str]:
    """Everyone who had a hand in what raised a caveat. Those that come from how a lot was tested have nobody."""
    code, trail = caveat["code"], AuditEntry.objects.order_by("id").values_list("actor", flat=True)
    reports, statements = (
        Report.objects.filter(lot__part=line.part_id or 0),
        Statement.objects.filter(part=line.part_id or 0),
    )

    def who_set(record_type: str, ids: Any, *fields: str) -> set[str]:
        return set(trail.filter(record_type=record_type, record_id__in=ids, after__has_any_keys=fields))

    def who_wrote_the_line(*fields: str) -> set[str]:
        imports = trail.filter(record_type="project", record_id=line.project_id, action="imported a parts list")
        is_imported = not trail.filter(record_type="line", record_id=line.pk, action="created").exists()
        return who_set("line", [line.pk], *fields) | set(
            imports.filter(at__gte=line.created_at)[: int(is_imported)]
        )

    if code in ("failure_removed", "warning_removed", "report_not_judged"):
        owners: dict[str, Any] = {"lot": reports.values("lot"), "report": reports, "statement": statements}
        owners["unit"], owners["beamrun"] = (rows.objects.filter(report__in=reports) for rows in (Unit, BeamRun))
        of_part = reduce(or_, (Q(record_type=name, record_id__in=rows) for name, rows in owners.items()))
        limits = Parameter.objects.filter(part=line.part_id or 0, overrides_reports=True)
        overruled = trail.filter(record_type="parameter", record_id__in=limits, action="changed")
        edited = trail.filter(of_part, action__in=("excluded", "superseded"))
        gone = [report.pk for owner in (line.part, line.lot) if owner for report in moved_out_of(owner)]
        moved = trail.filter(entries_of(Report, gone), action="moved")
        return {*edited, *moved, *overruled, *who_set("part", [line.part_id], "criterion")}
    if code == "guarantee_contradicted" and caveat["hazard"] == "displacement":
        return who_set("statement", statements.filter(source=Statement.Source.GUARANTEE), "pass_fluence_cm2")
    if code == "guarantee_contradicted":
        cited = statements.current().filter(effect="TID", source=Statement.Source.GUARANTEE)
        typed = who_wrote_the_line("number") if marked_guarantee_krad(line.number) else set()
        return typed | who_set("part", [line.part_id], "guaranteed_krad") | who_set("statement", cited, "pass_krad")
    if code == "not_passive":
        typed = who_wrote_the_line("not_sensitive_reason", "references", "description", "number", "category")
        return typed | (set() if line.not_sensitive_reason else who_set("part", [line.part_id], "category"))
    if code == "small_test" and line.stated_sigma:
        return who_set("line", [line.pk], "stated_sigma")
    if code == "tolerant_design":
        return who_set("line", [line.pk], "tolerated_transient_us")
    return who_wrote_the_line("number") if code == "unmatched_number" else set()
