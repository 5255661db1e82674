"""Changing a project's parts list by hand."""

from collections.abc import Iterable, Mapping
from typing import Any

from django.core.exceptions import ValidationError
from django.shortcuts import get_object_or_404

from analysis.results import InputError
from rhaweb.analyses.rates import start_missing_rates
from rhaweb.catalog import services as catalog
from rhaweb.catalog.models import Lot, Part
from rhaweb.core import records
from rhaweb.core.audit import record_change, serialized_write, snapshot
from rhaweb.core.errors import Conflict
from rhaweb.core.models import Role, User, system_user
from rhaweb.projects.access import require_member
from rhaweb.projects.matching import Catalogue
from rhaweb.projects.models import Line, Project, Waiver
from rhaweb.projects.services.due import mark_lines, mark_waivers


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
    if part != line.part and not own.get("lot"):
        own["lot"] = flight_lot(part, line.listed_lot, by=by) if part and line.listed_lot else None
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
    mark_lines(project.lines.all(), retry=True)
    if project.environment:
        parts = set(project.lines.exclude(part=None).values_list("part", flat=True))
        start_missing_rates(parts, project.environment, by=system_user(), retry=True)


def flight_lot(part: Part, number: str, *, by: User) -> Lot:
    """The part's lot of that number. A new one joins the catalogue, which every user sees."""
    known = part.lots.filter(key=Lot.key_of(number)).first()
    return known or catalog.add(Lot, {"part": part, "number": number}, by=by)


def _stored(line: Line, by: User) -> Line:
    line = get_object_or_404(Line.objects.select_related("project"), pk=line.pk)
    require_member(line.project, by, Role.ENGINEER)
    return line


def _require_on_curve(line: Line, values: Mapping[str, Any]) -> None:
    if values.get("shielding_mm") is not None and line.project.dose_curve:
        try:
            line.dose_in(line.project)
        except InputError as error:
            raise ValidationError({"shielding_mm": str(error)}) from None


def _changed(line: Line) -> Line:
    mark_waivers(Waiver.objects.filter(line=line))
    mark_lines(Line.objects.filter(pk=line.pk))
    return Line.objects.get(pk=line.pk)
