"""Merging two records that are one, and deleting one that nothing uses.

A preview is the change itself, undone, so the two cannot disagree.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import ProtectedError, Q, QuerySet
from django.shortcuts import get_object_or_404

from analysis.tid.identity import ORIGIN_KEYS, label_key
from analysis.tid.options import CriterionOptions
from rhaweb.catalog.events import evidence_changed, record_deleting, records_merged
from rhaweb.catalog.models import Lot, Manufacturer, Named, Parameter, Part, Process, Technology
from rhaweb.catalog.services import LOT_TEXT_FIELDS, add_alias
from rhaweb.core import records
from rhaweb.core.audit import record_change, serialized_write
from rhaweb.core.errors import Conflict
from rhaweb.core.models import Record, Role, User
from rhaweb.core.scopes import scopes_of
from rhaweb.options import parse_options

LOT_FACTS = ("manufacturer", "process", *LOT_TEXT_FIELDS)
_UNKNOWN = (None, "", Technology.UNKNOWN)
_NAMED_IN_A_REFUSAL = 5


@dataclass
class Repair:
    """What a merge or a move does. `notes` say how differences are settled, and any of `conflicts` stops it."""

    by: User
    reason: str
    moved: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    conflicts: list[str] = field(default_factory=list)
    parts: set[Part] = field(default_factory=set)

    def __post_init__(self) -> None:
        records.require_role(self.by, Role.ENGINEER)
        self._scopes = scopes_of(self.by)

    def count(self, row: Record) -> None:
        """The rows of other people's projects move too, unseen."""
        if row.audit_scope in self._scopes:
            self.moved[str(row._meta.verbose_name_plural)] += 1

    def update(self, row: Record, values: dict[str, Any], action: str = "merged") -> None:
        records.update(row, values, by=self.by, action=action, reason=self.reason)

    @contextmanager
    def applied(self, preview: bool) -> Iterator[None]:
        self.reason = self.reason.strip() if preview else records.require_reason(self.reason)
        with serialized_write():
            yield
            if preview:
                transaction.set_rollback(True)
            elif self.conflicts:
                raise Conflict(f"Nothing was changed. {' '.join(self.conflicts)}")
            else:
                for part in self.parts:
                    evidence_changed.send(Part, part=part, by=self.by)

    def require_same_exclusion(self, old: Lot, new: Lot) -> None:
        if bool(old.exclusion_reason) != bool(new.exclusion_reason):
            out, counted = (old, new) if old.exclusion_reason else (new, old)
            self.conflicts.append(
                f"{out} is excluded ({out.exclusion_reason}), and {counted} counts. Exclude or include one first."
            )


@dataclass
class Merge(Repair):
    """`into` maps each record that goes to the one that stays: two parts bring their lots of one name along."""

    into: dict[Any, Any] = field(default_factory=dict)
    # Each lot that changes part or goes, with the lot that holds its evidence afterwards.
    lots: dict[int, Lot] = field(default_factory=dict)

    def rows(self, rows: QuerySet[Any], *fields: str) -> list[tuple[Any, dict[str, Any]]]:
        """Those that refer to a record that goes, each with the new values of those fields."""
        new = {
            name: {old.pk: new for old, new in self.into.items() if old._meta.model_name == name} for name in fields
        }
        found = rows.filter(Q(*((f"{name}__in", list(new[name])) for name in fields), _connector=Q.OR))
        return [
            (row, {name: new[name][pk] for name in fields if (pk := getattr(row, f"{name}_id")) in new[name]})
            for row in found.order_by("id")
        ]

    def move(self, rows: QuerySet[Any], *fields: str) -> list[Any]:
        found = self.rows(rows, *fields)
        for row, values in found:
            self.update(row, values)
            self.count(row)
        return [row for row, _ in found]


def merge_records(old: Named, new: Named, *, by: User, reason: str, preview: bool = False) -> Merge:
    """Moves all that refers to a part, lot or manufacturer to another, and keeps its name as an alias."""
    merge = Merge(by, reason)
    with merge.applied(preview):
        old, new = (get_object_or_404(type(record), pk=record.pk) for record in (old, new))
        if old == new:
            raise ValidationError({"into": "A record cannot be merged into itself."})
        if getattr(old, "part_id", None) != getattr(new, "part_id", None):
            raise ValidationError({"into": "That is a lot of another part. Merge the parts, or move the reports."})
        merge.reason = f"{old} was merged into {new}: {merge.reason}"
        _join(merge, old, new)
        records_merged.send(Merge, merge=merge)
        for gone, kept in reversed(merge.into.items()):
            for alias in gone.all_aliases().filter(record_id=gone.pk):
                merge.update(alias, {"record_id": kept.pk})
            add_alias(gone, kept, by=by, reason=merge.reason)
            records.delete(gone, by=by, reason=merge.reason)
        record_change(
            new, "merged", by=by, after={"merged": str(old), "notes_on_merge": merge.notes}, reason=reason
        )
    return merge


@serialized_write()
def delete_unused(record: Named, *, by: User, reason: str = "") -> None:
    """A part's parameters go with it."""
    records.require_role(by, Role.ENGINEER)
    record = get_object_or_404(type(record), pk=record.pk)
    record_deleting.send(type(record), record=record, by=by)
    owned: list[Named] = list(record.parameters.all()) if isinstance(record, Part) else []
    try:
        for one in (*owned, record):
            for alias in one.all_aliases().filter(record_id=one.pk):
                records.delete(alias, by=by, reason=reason)
            records.delete(one, by=by, reason=reason)
    except ProtectedError as error:
        raise in_use(record, error.protected_objects, by) from None
    if isinstance(record, Lot):
        evidence_changed.send(Part, part=record.part, by=by)


def in_use(record: Named, users: Any, by: User) -> Conflict:
    scopes = scopes_of(by)
    seen = sorted(f"{row._meta.verbose_name} {row.pk} ({row})" for row in users if row.audit_scope in scopes)
    names = seen[:_NAMED_IN_A_REFUSAL]
    names += [f"{len(seen) - len(names)} more"] * (len(seen) > len(names))
    names += ["a project that you are not a member of"] * (len(seen) < len(users))
    return Conflict(f"{record} cannot be deleted, since it is used by {', '.join(names)}.")


def differences(old: Named, new: Named, names: tuple[str, ...]) -> Iterator[tuple[str, Any, Any]]:
    """The facts that `old` states, and `new` lacks or states otherwise."""
    for name in names:
        was, now = getattr(old, name), getattr(new, name)
        key = ORIGIN_KEYS.get(name, label_key)
        is_respelt = isinstance(was, str) and now not in _UNKNOWN and key(was) == key(now)
        if was not in (*_UNKNOWN, now) and not is_respelt:
            yield name, was, None if now in _UNKNOWN else now


def _join(merge: Merge, old: Any, new: Any) -> None:
    merge.into[old] = new
    joins: dict[type, Any] = {Part: _join_parts, Lot: _join_lots, Parameter: _join_parameters}
    if values := joins.get(type(old), _join_origins)(merge, old, new):
        merge.update(new, values)


def _adopt(merge: Merge, rows: QuerySet[Any], owner: str, new: Named) -> None:
    """A row joins the new owner's row of the same name or alias, if there is one."""
    for row in rows.order_by("id"):
        names = [getattr(row, row.name_field), *map(str, row.aliases)]
        twins = list({twin for name in names for twin in row.called(name).filter(**{owner: new})})
        if len(twins) > 1:
            merge.conflicts.append(f"The aliases of {row} name {twins[0]} and {twins[1]}. Forget one first.")
        if twins:
            _join(merge, row, twins[0])
            if isinstance(row, Lot | Process):
                merge.notes.append(f"{row} and {twins[0]} become one {row._meta.verbose_name}.")
        else:
            merge.update(row, {owner: new})
            if isinstance(row, Lot):
                merge.lots[row.pk] = Lot.objects.get(pk=row.pk)
            elif isinstance(row, Parameter) and row.overrides_reports:
                merge.notes.append(f"The limits of {row} will override those of every report of {new}.")
        merge.count(row)


def _facts(merge: Merge, old: Named, new: Named, names: tuple[str, ...]) -> dict[str, Any]:
    """Gaps are filled. Only a person can say which of two facts is right."""
    gaps = {}
    for name, was, now in differences(old, new, names):
        noun = name.replace("_", " ")
        if now is None:
            gaps[name] = was
            merge.notes.append(f"{new} takes the {noun} of {old}: {was}.")
        else:
            merge.conflicts.append(f"The {noun} of {old} is {was}, and that of {new} is {now}. Settle that first.")
    return gaps


def _text(merge: Merge, old: Named, new: Named, name: str) -> dict[str, Any]:
    was, now = getattr(old, name), getattr(new, name)
    if was and now and was != now:
        merge.notes.append(f"{new} keeps its {name}. Only the audit trail keeps that of {old}: {was}")
    return {name: now or was}


def _join_parts(merge: Merge, old: Part, new: Part) -> dict[str, Any]:
    merge.parts.add(new)
    values = _facts(merge, old, new, ("manufacturer", "process", "technology"))
    known = {old.known_technology, new.known_technology} - {Technology.UNKNOWN}
    if len(known) > 1 and Technology.UNKNOWN in (old.technology, new.technology):
        merge.conflicts.append(f"{old} is {old.technology_label}, and {new} is {new.technology_label}.")
    if old.category and new.category:
        _facts(merge, old, new, ("category",))
    elif old.category != new.category:
        kept = new.get_category_display() or "none, so that all hazards apply"
        merge.notes.append(f"Only one has a category. That of {new} stays: {kept}.")
    if parse_options(CriterionOptions, old.criterion) != parse_options(CriterionOptions, new.criterion):
        said = (
            f"The failure criterion of {old} ({old.criterion_label}) is not that of {new} ({new.criterion_label})."
        )
        if old.criterion:
            merge.conflicts.append(f"{said} Make them the same first.")
        else:
            merge.notes.append(f"{said} The second will judge all the evidence.")
    if old.guaranteed_krad != new.guaranteed_krad:
        lower = values["guaranteed_krad"] = new.guaranteed_krad and min(
            old.guaranteed_krad or new.guaranteed_krad, new.guaranteed_krad
        )
        was, now, kept = (
            f"{k:g} krad(Si)" if k else "none" for k in (old.guaranteed_krad, new.guaranteed_krad, lower)
        )
        merge.notes.append(f"The guarantee of {old} is {was}, and that of {new} is {now}. It will be {kept}.")
    _adopt(merge, old.lots.all(), "part", new)
    _adopt(merge, old.parameters.all(), "part", new)
    return values | _text(merge, old, new, "description")


def _join_lots(merge: Merge, old: Lot, new: Lot) -> dict[str, Any]:
    merge.parts.add(new.part)
    merge.lots[old.pk] = new
    merge.require_same_exclusion(old, new)
    values = _facts(merge, old, new, LOT_FACTS)
    if new.exclusion_reason and old.exclusion_reason not in new.exclusion_reason:
        values["exclusion_reason"] = f"{new.exclusion_reason} {old.exclusion_reason}"
    return values


def _join_parameters(merge: Merge, old: Parameter, new: Parameter) -> dict[str, Any]:
    was, now = (limits_in_words(one) for one in (old, new))
    if was == now:
        return {}
    said = f"The limits of {old} are {was} for {old.part}, and {now} for {new.part}."
    has_limits = [(one.min, one.max) != (None, None) for one in (old, new)]
    if not has_limits[0] or (has_limits[1] and new.overrides_reports and not old.overrides_reports):
        merge.notes.append(f"{said} The second stand.")
    elif has_limits[1] or old.overrides_reports:
        merge.conflicts.append(f"{said} Make them the same first.")
    else:
        merge.notes.append(f"{said} The first will serve reports that state none.")
        return {name: getattr(old, name) for name in ("unit", "min", "max", "overrides_reports")}
    return {}


def limits_in_words(parameter: Parameter) -> str:
    ends = [f"{end} {value:.15g}" for end in ("min", "max") if (value := getattr(parameter, end)) is not None]
    stated = f"{', '.join(ends)} {parameter.unit}".strip() + " (overriding)" * parameter.overrides_reports
    return stated if ends else "none"


def _join_origins(merge: Merge, old: Any, new: Any) -> dict[str, Any]:
    """Two manufacturers, or two of their processes that have one name."""
    name = old._meta.model_name
    if isinstance(old, Manufacturer):
        _adopt(merge, old.processes.all(), name, new)
    values = _facts(merge, old, new, ("technology",)) if isinstance(old, Process) else {}
    merge.move(Part.objects.all(), name)
    merge.move(Lot.objects.all(), name)
    merge.parts |= {*Part.objects.filter(Q(**{name: new}) | Q(**{f"lots__{name}": new}))}
    return values | _text(merge, old, new, "notes")
