"""Importing a parts list, whole or not at all."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from django.db import transaction
from django.utils import timezone

from analysis.categories import DISCRETE, INERT, is_inert, proposed_category
from analysis.results import Notice, option
from rhaweb.catalog.models import Part
from rhaweb.catalog.services import lot_named
from rhaweb.core import records
from rhaweb.core.audit import record_change, serialized_write
from rhaweb.core.models import Role, User
from rhaweb.formats.parts_list import ListedLine, ListOptions, PartsList, read_parts_list
from rhaweb.formats.parts_list.designators import are_passive, designators
from rhaweb.formats.upload import Upload
from rhaweb.projects.access import require_member
from rhaweb.projects.matching import Catalogue
from rhaweb.projects.models import Line, Project, StagedList, Waiver
from rhaweb.projects.services.due import mark_lines, mark_waivers
from rhaweb.projects.services.lines import remove_line
from rhaweb.reports.files import sha256
from rhaweb.reports.services.staging import KEPT_FOR

PASSIVE = "A passive or mechanical part, by its designator."
_FROM_THE_FILE = ("number", "references", "quantity", "description", "manufacturer")


@dataclass(frozen=True, kw_only=True)
class ImportOptions(ListOptions):
    replace: bool = option(False, "Replace the list", "Remove the lines that this file does not have.")
    mark_passives: bool = option(
        False, "Mark passives as not sensitive", "By designator: R, C, L, J, TP and the like, if no part matches."
    )


@dataclass(frozen=True)
class PlannedLine:
    """`stored` is the line that the file's one continues."""

    listed: ListedLine
    stored: Line | None
    part_id: int | None

    @property
    def proposed_category(self) -> str:
        """A proposal excuses a part from some hazards, so its designator must not speak against it."""
        listed = self.listed
        proposed = proposed_category(listed.description, listed.number)
        letters = {re.sub("[0-9].*", "", one).upper() for one in designators(listed.references)}
        is_odd = letters & ({"U", "IC"} if proposed in DISCRETE else {"Q", "D", "CR", "LED"})
        return "" if proposed in INERT or is_odd or are_passive(listed.references) else proposed


@dataclass(frozen=True)
class ImportPlan:
    read: PartsList
    lines: list[PlannedLine]
    removed: list[Line]
    warnings: list[Notice] = field(default_factory=list)

    @property
    def counts(self) -> dict[str, int]:
        kept = sum(line.stored is not None for line in self.lines)
        matched = sum(line.part_id is not None for line in self.lines)
        return {"added": len(self.lines) - kept, "kept": kept, "removed": len(self.removed), "matched": matched}


def preview(project: Project, upload: Upload, options: ImportOptions, *, by: User) -> ImportPlan:
    require_member(project, by, Role.ENGINEER)
    return _plan(project, read_parts_list(upload, options), options)


def import_list(project: Project, upload: Upload, options: ImportOptions, *, by: User) -> ImportPlan:
    """A line that is already there keeps what was set by hand, unless the file says otherwise."""
    require_member(project, by, Role.ENGINEER)
    read = read_parts_list(upload, options)
    with serialized_write():
        require_member(project, by, Role.ENGINEER)
        plan, new = _plan(project, read, options), []
        parts = Part.objects.in_bulk({line.part_id for line in plan.lines if line.listed.listed_lot} - {None})
        for line in plan.lines:
            values = _values(line, parts, options, by)
            if not line.stored:
                new.append(Line(project=project, **values))
            elif any(getattr(line.stored, name) != value for name, value in values.items()):
                records.update(line.stored, values, by=by, reason=f"From {upload.name}.")
        Line.objects.bulk_create(new, batch_size=500)
        for stored in plan.removed:
            remove_line(stored, by=by)
        summary = {"file": upload.name, "sha256": sha256(upload.content), **plan.counts}
        record_change(project, "imported a parts list", by=by, after=summary)
        mark_waivers(Waiver.objects.filter(project=project))
        mark_lines(project.lines.all())
    return plan


@transaction.atomic
def stage(project: Project, upload: Upload, *, by: User) -> StagedList:
    require_member(project, by, Role.ENGINEER)
    StagedList.objects.filter(created_at__lt=timezone.now() - KEPT_FOR).delete()
    return StagedList.objects.create(project=project, user=by, name=upload.name[-255:], content=upload.content)


def _plan(project: Project, read: PartsList, options: ImportOptions) -> ImportPlan:
    catalogue, stored = Catalogue(), list(project.lines.order_by("id"))
    continued = _continued(read.lines, stored, options.replace)
    lines = []
    for index, listed in enumerate(read.lines):
        line = continued.get(index)
        # A resistor's value of 4013 is no CMOS flip-flop.
        is_a_value = listed.number.isdecimal() and are_passive(listed.references)
        matched = None if is_a_value else catalogue.exact(listed.number, listed.manufacturer)
        lines.append(
            PlannedLine(listed, line, catalogue.exact(listed.generic) or (line and line.part_id) or matched)
        )
    kept = {line.pk for line in continued.values()}
    removed = [line for line in stored if options.replace and line.pk not in kept]
    warnings = list(read.warnings)
    if any(line.shielding_mm is not None for line in read.lines) and not project.has_dose_curve:
        warnings.append(
            Notice("no_curve", "Lines with a shielding have no dose until the project has a curve or an orbit.")
        )
    return ImportPlan(read, lines, removed, warnings)


def _continued(listed: tuple[ListedLine, ...], stored: list[Line], replacing: bool) -> dict[int, Line]:
    """By number and designators. In a list that replaces the old one, a number that only one line has will do."""
    waiting: dict[tuple[str, str], list[Line]] = defaultdict(list)
    for line in stored:
        waiting[Part.key_of(line.number), line.references].append(line)
    found: dict[int, Line] = {}
    unplaced: dict[str, list[int]] = defaultdict(list)
    for index, new in enumerate(listed):
        if same := waiting[Part.key_of(new.number), new.references]:
            found[index] = same.pop(0)
        else:
            unplaced[Part.key_of(new.number)].append(index)
    left: dict[str, list[Line]] = defaultdict(list)
    for (key, _), lines in waiting.items():
        left[key] += lines
    if replacing:
        found |= {at[0]: left[key][0] for key, at in unplaced.items() if key and len(at) == len(left[key]) == 1}
    return found


def _values(line: PlannedLine, parts: dict[Any, Part], options: ImportOptions, by: User) -> dict[str, Any]:
    listed, stored = line.listed, line.stored
    values = {name: getattr(listed, name) for name in _FROM_THE_FILE}
    values |= {"other_numbers": list(listed.other_numbers), "part_id": line.part_id}
    if listed.listed_lot and line.part_id:
        values |= {"lot_id": lot_named(parts[line.part_id], listed.listed_lot, by=by).pk, "listed_lot": ""}
    elif listed.listed_lot:
        values["listed_lot"] = listed.listed_lot
    elif stored and stored.part_id != line.part_id:
        values["lot_id"] = None
    if listed.shielding_mm is not None or listed.local_krad is not None:
        values |= {"shielding_mm": listed.shielding_mm, "local_krad": listed.local_krad}
    if not (stored and stored.category):
        values["category"] = line.proposed_category
    if listed.criticality:
        values["criticality"] = listed.criticality
    is_passive = options.mark_passives and not line.part_id and are_passive(listed.references)
    is_passive = is_passive and is_inert(listed.number, listed.description, by_designator=True)
    if (
        reason := listed.not_sensitive_reason
        or (stored and stored.not_sensitive_reason)
        or (is_passive and PASSIVE)
    ):
        values["not_sensitive_reason"] = reason
    return values
