"""Importing an archive: what it would add, and adding it."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cache, partial
from typing import Any

from django.db.models import Model

from analysis.results import Notice
from analysis.tid.identity import company_key
from analysis.tid.phrases import listed
from rhaweb.catalog import services as catalog
from rhaweb.catalog.events import evidence_changed
from rhaweb.catalog.models import Lot, Manufacturer, Part, Technology
from rhaweb.core.audit import fingerprint, serialized_write
from rhaweb.core.errors import Conflict
from rhaweb.core.models import Role, User
from rhaweb.core.records import require_role
from rhaweb.formats import reports
from rhaweb.formats.archive import ROLES, Archive, ArchiveOptions, ArchiveRow, ReturnedRow, layout_of, read_archive
from rhaweb.formats.diagnostics import Diagnostics
from rhaweb.formats.upload import Upload
from rhaweb.options import parse_options
from rhaweb.reports import files
from rhaweb.statements.models import Statement
from rhaweb.statements.services import store
from rhaweb.statements.tables import level_in_words

_TRADE = re.compile(r"\b(?:semi(?:conductors?)?|technolog(?:y|ies)|(?:micro)?electronics|international)\b", re.I)


@dataclass
class PlannedRow:
    """`new` are its statements that are not stored yet. The records may be unsaved."""

    source: ArchiveRow
    part: Part
    lot: Lot | None
    manufacturer: Manufacturer | None
    new: list[Statement]


@dataclass
class ArchivePlan:
    archive: Archive
    rows: list[PlannedRow] = field(default_factory=list)
    already_stored: int = 0
    returned: list[ReturnedRow] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    @property
    def statements(self) -> list[Statement]:
        return [statement for row in self.rows for statement in row.new]

    @property
    def prose(self) -> list[dict[str, Any]]:
        rows = (row for row in self.archive.rows if row.prose)
        return [{"row": row.row, "part": row.part, "text": row.prose, "read_as": read_as(row)} for row in rows]

    @property
    def digest(self) -> str:
        """Of all that storing would add."""
        added = (
            [*map(str, (row.part, row.lot, row.manufacturer, row.source.date_code)), _of_part(row)]
            + [each.key for each in row.new]
            for row in self.rows
        )
        return fingerprint(list(added))


def read_as(row: ArchiveRow) -> str:
    return "; ".join(f"{each.effect}: {level_in_words(Statement(**vars(each)))}" for each in row.statements)


def options_from(values: Mapping[str, Any]) -> ArchiveOptions:
    """A lab's saved layout, and the upload page's answers, may be for test reports as well."""
    foreign, known = [*set(reports.ROLES) - set(ROLES)], {each.name for each in fields(ArchiveOptions)}
    own = {"dose_unit": values.get("usual_dose_unit", "")} | {name: values[name] for name in known & set(values)}
    if isinstance(mapping := own.get("mapping"), dict):
        own["mapping"] = {header: role for header, role in mapping.items() if role not in foreign}
    if isinstance(marks := own.get("layout"), list):
        own["layout"] = [mark for mark in marks if not isinstance(mark, dict) or mark.get("role") not in foreign]
    return parse_options(ArchiveOptions, own)


def read(upload: Upload, options: ArchiveOptions) -> Archive:
    diagnostics = Diagnostics()
    return read_archive(layout_of(upload, options, diagnostics), options, diagnostics)


def plan_import(archive: Archive, options: ArchiveOptions) -> ArchivePlan:
    """Writes nothing."""
    plan, known = ArchivePlan(archive, returned=list(archive.returned)), _KnownRecords()
    for row in archive.rows:
        if reason := known.conflict(row):
            plan.returned.append(ReturnedRow(row.table, row.index, row.cells, reason))
        elif row.prose and not options.confirm_prose and not known.holds(row):
            reason = f"Its words were read as {read_as(row)}. Confirm that, or write the levels."
            plan.returned.append(ReturnedRow(row.table, row.index, row.cells, reason))
        elif known.holds(row):
            plan.already_stored += 1
        else:
            plan.rows.append(known.add(row))
    plan.returned.sort(key=lambda row: (row.table.sheet.number, row.index))
    plan.warnings = [*archive.warnings, *known.warnings()]
    returned = {Part.key_of(row.part) for row in plan.returned}
    if both := [row.source.part for row in plan.rows if Part.key_of(row.source.part) in returned]:
        message = f"These parts also have returned rows, which may hold worse results: {listed(both)}."
        plan.warnings.insert(0, Notice("partly_returned", f"{message} Import those before you rely on them."))
    return plan


def import_archive(
    upload: Upload, options: ArchiveOptions, *, by: User, previewed: str | None = None
) -> ArchivePlan:
    """Stores the good rows together. `previewed` is the digest of the plan that the user saw."""
    require_role(by, Role.ENGINEER)
    archive = read(upload, options)
    with serialized_write():
        plan = plan_import(archive, options)
        if previewed not in (None, plan.digest):
            raise Conflict("Your answers or the records changed the preview. Check it, then store.")
        if plan.rows:
            _store(plan, upload, by)
    return plan


def _store(plan: ArchivePlan, upload: Upload, by: User) -> None:
    document, parts = files.keep(upload), {}
    # Most rows repeat what an earlier one said of their part.
    stated: Callable[..., Any] = cache(partial(catalog.find_and_fill, by=by))
    for row in plan.rows:
        origin = {"manufacturer": row.manufacturer and stated(Manufacturer, name=row.manufacturer.name)}
        part = stated(Part, number=row.part.number, **origin, **_of_part(row))
        lot = row.lot and stated(Lot, part=part, number=row.lot.number, date_code=row.source.date_code, **origin)
        parts[part.pk] = part
        for statement in row.new:
            statement.part, statement.lot, statement.document = part, lot, document
            store(statement, by=by)
    for part in parts.values():
        evidence_changed.send(Part, part=part, by=by)


def _of_part(row: PlannedRow) -> dict[str, Any]:
    return {name: getattr(row.source, name) for name in ("description", "technology", "category")}


def _identity(record: Model | None) -> object:
    return record and (record.pk or f"new {id(record)}")


class _KnownRecords:
    """The catalogue as it would be after the rows so far. It changes its own copies, and saves none."""

    def __init__(self) -> None:
        self.companies = {company_key(each.name): each for each in Manufacturer.objects.order_by("-id")}
        self.spellings: dict[str, Manufacturer] = {}
        self.parts: dict[object, Part] = {}
        self.lots: dict[tuple[object, str], Lot] = {}
        self.keys: set[tuple[object, object, str]] = set()
        self.notes: dict[tuple[str, str], dict[str, None]] = {}

    def conflict(self, row: ArchiveRow) -> str:
        stated = self._manufacturer(row.manufacturer)
        for record in (self._part(row), self._lot(row)):
            if stated and record and (own := record.manufacturer) and _firm(own) != _firm(stated):
                return (
                    f"{record} is made by {own}, and this row says {row.manufacturer}, whose die may differ. If "
                    "they are one company, spell it so or merge them. If not, give this part a number of its own."
                )
        return ""

    def holds(self, row: ArchiveRow) -> bool:
        return not self._new(row)

    def add(self, row: ArchiveRow) -> PlannedRow:
        part, lot, new = self._part(row), self._lot(row), self._new(row)
        self.keys |= {(_identity(part), _identity(lot), statement.key) for statement in new}
        if manufacturer := self._manufacturer(row.manufacturer):
            if part.manufacturer and company_key(part.manufacturer.name) != company_key(manufacturer.name):
                self._note("manufacturer_matched", "Taken for one", f"{manufacturer} and {part.manufacturer}")
            manufacturer = part.manufacturer = part.manufacturer or manufacturer
        unknown = ("", Technology.UNKNOWN)
        if part.technology in unknown:
            part.technology = row.technology
        elif row.technology not in (*unknown, part.technology):
            self._note("provenance_conflict", "A row gives another technology, and the first was kept", part.number)
        if row.category and not part.category:
            part.category = row.category
            if part.pk:
                said = "Parts already recorded get a category, which says which hazards apply"
                self._note("category_proposed", said, f"{part} ({part.get_category_display()})")
        if lot and lot.exclusion_reason:
            self._note("lot_excluded", "These lots are excluded, so their statements will not count", lot.number)
        return PlannedRow(row, part, lot, manufacturer, new)

    def warnings(self) -> list[Notice]:
        return [Notice(code, f"{said}: {listed(list(names))}.") for (code, said), names in self.notes.items()]

    def _note(self, code: str, said: str, name: str) -> None:
        self.notes.setdefault((code, said), {})[name] = None

    def _new(self, row: ArchiveRow) -> list[Statement]:
        owner = _identity(self._part(row)), _identity(self._lot(row))
        statements = [Statement(**vars(cited)) for cited in row.statements]
        for statement in statements:
            statement.key = statement.content_key()
        return [statement for statement in statements if (*owner, statement.key) not in self.keys]

    def _manufacturer(self, name: str) -> Manufacturer | None:
        if name and name not in self.spellings:
            found = catalog.find(Manufacturer, name=name)
            self.spellings[name] = found or self.companies.setdefault(company_key(name), Manufacturer(name=name))
        return self.spellings.get(name)

    def _part(self, row: ArchiveRow) -> Part:
        if (key := Part.key_of(row.part)) not in self.parts:
            part = catalog.find(Part, number=row.part) or Part(number=row.part)
            self.parts[key] = self.parts.setdefault(_identity(part), part)
            if part.pk:
                self.keys.update(part.statements.values_list("part", "lot", "key"))
        return self.parts[key]

    def _lot(self, row: ArchiveRow) -> Lot | None:
        part = self._part(row)
        if row.lot and (key := (_identity(part), Lot.key_of(row.lot))) not in self.lots:
            found = catalog.find(Lot, part=part, number=row.lot) if part.pk else None
            self.lots[key] = found or Lot(part=part, number=row.lot)
        return self.lots[key] if row.lot else None


def _firm(manufacturer: Manufacturer) -> str:
    """Simco Semiconductor is not clearly another company than Simco."""
    return company_key(_TRADE.sub("", manufacturer.name).strip() or manufacturer.name)
