from collections.abc import Mapping
from typing import Any, TypeVar

from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from analysis.results import Notice
from analysis.tid.evidence import Provenance
from analysis.tid.identity import ORIGIN_KEYS
from rhaweb.catalog.events import evidence_changed
from rhaweb.catalog.models import Alias, Lot, Manufacturer, Named, Parameter, Part, Process, Technology
from rhaweb.core import records
from rhaweb.core.audit import serialized_write
from rhaweb.core.models import Role, User

N = TypeVar("N", bound=Named)

LOT_TEXT_FIELDS = ("foundry", "process_revision", "wafer", "assembly_lot", "date_code")


@serialized_write()
def add(model: type[N], values: Mapping[str, Any], *, by: User) -> N:
    records.require_role(by, Role.ENGINEER)
    record = records.create(model(**values), by=by)
    if isinstance(record, Parameter | Part):
        _announce(record, by)
    return record


@serialized_write()
def correct(record: N, values: Mapping[str, Any], *, by: User, version: int | None = None) -> N:
    records.require_role(by, Role.ENGINEER)
    if "part" in values and values["part"] != getattr(record, "part", None):
        raise ValidationError({"part": "This cannot move to another part. Exclude it, and record it again there."})
    # A form has already put the new name on `record`.
    before = type(record)._default_manager.get(pk=record.pk)
    record = records.update(record, values, by=by, version=version)
    if isinstance(record, Parameter) and record.key != before.key:
        # Readings keep the name that their file gave, and the limits must go on reaching them.
        add_alias(before, record, by=by)
    _announce(record, by)
    return record


def add_alias(old: Named, new: Named, *, by: User, reason: str = "") -> None:
    alias = Alias(record_type=str(new._meta.model_name), record_id=new.pk, name=getattr(old, old.name_field))
    alias.spelling, alias.former_id = old.key * (old.key != new.key), None if old.pk == new.pk else old.pk
    for same in new.aliases.filter(spelling__in=[old.key, new.key]):
        records.update(same, {"spelling": ""}, by=by, action="forgotten")
    records.create(alias, by=by, reason=reason)


@serialized_write()
def forget_alias(alias: Alias, *, by: User, reason: str) -> Alias:
    """Frees the name for another record. Old addresses go on answering."""
    records.require_role(by, Role.ENGINEER)
    alias = records.update(
        alias, {"spelling": ""}, by=by, action="forgotten", reason=records.require_reason(reason)
    )
    if isinstance(record := alias.record, Parameter):
        _announce(record, by)
    return alias


def with_former_names(parameters: QuerySet[Parameter], *fields: str) -> list[dict[str, Any]]:
    """Each parameter's values, and the same again under each name that it once had."""
    rows = {row.pop("id"): row for row in map(dict[str, Any], parameters.values("id", *fields))}
    aliases = Parameter.all_aliases().filter(record_id__in=parameters.values("pk")).exclude(spelling="")
    former = aliases.values_list("record_id", "name") if rows else ()
    return [*rows.values(), *(rows[pk] | {"name": name} for pk, name in former if pk in rows)]


@serialized_write()
def set_lot_excluded(lot: Lot, excluded: bool, *, by: User, reason: str) -> Lot:
    lot = records.set_excluded(lot, excluded, by=by, reason=reason)
    _announce(lot, by)
    return lot


@serialized_write()
def lot_for_report(part_number: str, lot_number: str, stated: Provenance, *, by: User) -> tuple[Lot, list[Notice]]:
    """Finds or adds the lot and all that it refers to. A report fills gaps, and never overwrites the catalogue."""
    manufacturer = _find_or_add(Manufacturer, by, name=stated.manufacturer) if stated.manufacturer else None
    known_part = Part.called(part_number).first()
    process_owner = manufacturer or (known_part.manufacturer if known_part else None)
    process = _process(stated.process, process_owner, by) if stated.process else None
    origin = {"manufacturer": manufacturer, "process": process}

    of_part = origin | {"technology": stated.technology}
    part = _find_or_add(Part, by, number=part_number, **of_part)
    part, part_conflicts = _fill_gaps(part, of_part, by)
    of_lot = origin | {name: getattr(stated, name) for name in LOT_TEXT_FIELDS}
    lot, lot_conflicts = _fill_gaps(_find_or_add(Lot, by, part=part, number=lot_number, **of_lot), of_lot, by)
    return lot, part_conflicts + lot_conflicts


def lot_named(part: Part, number: str, *, by: User) -> Lot:
    """The part's lot of that number. A new one joins the catalogue, which every user sees."""
    records.require_role(by, Role.ENGINEER)
    return _find_or_add(Lot, by, part=part, number=number)


def find(model: type[N], **identity: Any) -> N | None:
    found: N | None = model(**identity).twins().first()
    return found


def find_and_fill(model: type[N], *, by: User, **stated: Any) -> N:
    """Finds or adds the record, and fills its gaps. The caller sends `evidence_changed`."""
    unknown = (None, "", Technology.UNKNOWN)
    facts = {name: value for name, value in stated.items() if value not in unknown}
    record = _find_or_add(model, by, **facts)
    gaps = {name: value for name, value in facts.items() if record.serializable_value(name) in unknown}
    return records.update(record, gaps, by=by) if gaps else record


def note_parameter(part: Part, name: str, unit: str, low: float | None, high: float | None, *, by: User) -> None:
    _find_or_add(Parameter, by, part=part, name=name, unit=unit, min=low, max=high)


def _find_or_add(model: type[N], by: User, **values: Any) -> N:
    return find(model, **values) or records.create(model(**values), by=by)


def _process(name: str, manufacturer: Manufacturer | None, by: User) -> Process:
    same_name = list(Process.called(name))
    if len(same_name) == 1 and None in (manufacturer, same_name[0].manufacturer):
        return _fill_gaps(same_name[0], {"manufacturer": manufacturer}, by)[0]
    return _find_or_add(Process, by, name=name, manufacturer=manufacturer)


def _fill_gaps(record: N, stated: Mapping[str, Any], by: User) -> tuple[N, list[Notice]]:
    unknown = (None, "", Technology.UNKNOWN)
    news = {name: value for name, value in stated.items() if value not in (*unknown, getattr(record, name))}
    for name in news.keys() & {"foundry", "process_revision"}:
        if (own := getattr(record, name)) and ORIGIN_KEYS[name](own) == ORIGIN_KEYS[name](news[name]):
            del news[name]
    gaps = {name: value for name, value in news.items() if getattr(record, name) in unknown}
    conflicts = [
        Notice(
            "provenance_conflict",
            f"The file gives the {name.replace('_', ' ')} as {value}. The record of {record} says "
            f"{getattr(record, name)}, and was kept.",
        )
        for name, value in news.items()
        if name not in gaps
    ]
    if gaps:
        record = records.update(record, gaps, by=by)
        _announce(record, by)
    return record, conflicts


def _announce(record: Named, by: User) -> None:
    if isinstance(record, Manufacturer | Process):
        parts = {*record.parts.all(), *Part.objects.filter(lots__in=record.lots.all())}
    else:
        parts = {record.part if isinstance(record, Lot | Parameter) else record}  # type: ignore[arg-type]
    for part in parts:
        evidence_changed.send(Part, part=part, by=by)
