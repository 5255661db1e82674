"""Turns what the default analyses find into flags.

A flag outlives its cause: a second odd part can hide the first, and excluding the evidence explains nothing.
"""

import re
from collections.abc import Iterator
from statistics import geometric_mean
from typing import Any

from django.db.models import QuerySet
from django.dispatch import receiver

from analysis.tid.identity import label_key
from rhaweb.analyses import families, services
from rhaweb.analyses.events import flags_changed
from rhaweb.analyses.flags.services import UNEXPLAINED
from rhaweb.analyses.models import Flag, Run
from rhaweb.catalog.events import records_merged
from rhaweb.catalog.merging import Merge
from rhaweb.catalog.models import Lot
from rhaweb.core import records
from rhaweb.core.audit import serialized_write
from rhaweb.core.models import system_user
from rhaweb.options import parse_options

# An explanation covers its cause until that has grown by this factor.
WORSE_BY = 1.25

_UNACCEPTED = {"accepted_by": None, "accepted_at": None}
_FOUND = ("code", "standing", "message", "percentile", "sizes", "stops")
_CAUSE = ("message", "standing", "percentile", "sizes", "run_id")


@serialized_write()
def raise_flags(run: Run) -> None:
    """Does nothing unless this is a finished family or history, with default options, of the present evidence."""
    kind = run.definition
    if run.kind not in ("family", "history") or not run.finished_at or run.scope or run.method_corrected:
        return
    if (subject := run.subject) is None:
        return
    defaults = parse_options(kind.options, kind.with_defaults(subject, {}))
    if services.options_of(run) != defaults or services.is_out_of_date(run):
        return
    found = {flag.key: flag for flag in (_of_family if run.kind == "family" else _of_history)(run)}
    watched = _watched_by(run) | Flag.objects.filter(key__in=found)
    for stored in watched:
        _revise(stored, found.pop(stored.key, None), run.kind)
    for flag in found.values():
        flag.found_by = [run.kind]
        flags_changed.send(Flag, flag=records.create(flag, by=system_user()))


@receiver(records_merged)
def follow_merge(merge: Merge, **_: Any) -> None:
    """Where both records have a flag, both flags stay, and each must be settled."""
    for flag, values in merge.rows(Flag.objects.all(), "process", "part", "lot"):
        key = flag.key
        for name, new in values.items():
            key = re.sub(rf"{name} {getattr(flag, f'{name}_id')}\b", f"{name} {new.pk}", key)
        Flag.objects.filter(pk=flag.pk).update(key=flag.key if Flag.objects.filter(key=key).exists() else key)
        merge.update(flag, values)
        merge.count(flag)
        flags_changed.send(Flag, flag=Flag.objects.get(pk=flag.pk))


def _watched_by(run: Run) -> QuerySet[Flag]:
    return Flag.objects.filter(**{run.definition.subject_field: run.subject_id})


def _of_family(run: Run) -> Iterator[Flag]:
    result: Any = run.result
    parts = families.part_ids(run.inputs)
    lots = {(report["part"], label_key(report["lot"])): report["lot_id"] for report in run.inputs["reports"]}
    for found in result["flags"]:
        part = parts[found["part"]] if found["part"] else None
        lot = lots[found["part"], label_key(found["lot"])] if found["lot"] else None
        yield Flag(
            key=f"lot {lot}" if lot else f"process {run.subject_id}" + (f" part {part}" if part else ""),
            process_id=run.subject_id,
            part_id=part,
            lot_id=lot,
            run_id=run.pk,
            **{name: found[name] for name in _FOUND},
        )


def _of_history(run: Run) -> Iterator[Flag]:
    """Its soft outliers, and the odd lots that no process ranks. An outlier comes last, and so stands for both."""
    result: Any = run.result
    lots = {lot.key: lot for lot in Lot.objects.select_related("part").filter(part=run.subject_id)}
    for part in result["parts"]:
        for found in part["odd_lots"]:
            lot = lots[Lot.key_of(found["lot"])]
            if not (lot.process_id or lot.part.process_id):
                yield _on_lot(lot, run, **{name: found[name] for name in _FOUND})
        for finding in part["findings"]:
            if finding["code"] == "outlier_lot" and finding["side"] == "soft":
                lot = lots[Lot.key_of(finding["lots"][0])]
                cause = {"message": f"{lot.part}: {finding['message']}", "sizes": _softness(part["lots_used"], lot)}
                stops = Flag.Stops.PART if finding["stops_waiver"] else Flag.Stops.NOTHING
                yield _on_lot(
                    lot, run, code=Flag.Code.ODD_LOT, standing=Flag.Standing.SUSPECT, stops=stops, **cause
                )


def _on_lot(lot: Lot, run: Run, **cause: Any) -> Flag:
    process_id = lot.process_id or lot.part.process_id
    return Flag(key=f"lot {lot.pk}", process_id=process_id, part_id=lot.part_id, lot=lot, run_id=run.pk, **cause)


def _softness(used: list[Any], lot: Lot) -> dict[str, float]:
    """The other lots' geometric mean over this lot's mean, as a family measures it."""
    ratios = []
    for own in (entry for entry in used if Lot.key_of(entry["lot"]) == lot.key and entry["mean_krad"]):
        peers = [
            entry
            for entry in used
            if all(entry[name] == own[name] for name in ("bias", "dose_rate_class")) and entry is not own
        ]
        if means := [entry["mean_krad"] for entry in peers if entry["mean_krad"]]:
            ratios.append(geometric_mean(means) / own["mean_krad"])
    return {"soft": max(ratios)} if ratios else {}


def _revise(stored: Flag, found: Flag | None, kind: str) -> None:
    found_by = sorted({*stored.found_by, kind} if found else set(stored.found_by) - {kind})
    values: dict[str, Any] = {"found_by": found_by}
    action = "changed" if found or found_by else "no longer found"
    if found and _is_worse(found, stored):
        action = "worsened" if stored.status == Flag.Status.OPEN else "reopened"
        values |= {name: getattr(found, name) for name in _CAUSE} | _worst_of(found, stored)
        if action == "reopened":
            values |= UNEXPLAINED | _UNACCEPTED
            values["comment"] = (
                f"It has become worse since {stored.explained_by} explained it: {stored.explanation}"
            )
    if found:
        # What it stops never shrinks by itself, unless the method that found it was corrected.
        stops = [found.stops] if stored.run.method_corrected else [found.stops, stored.stops]
        values |= {"process_id": found.process_id, "stops": max(stops, key=Flag.Stops.values.index)}
    if any(getattr(stored, name) != value for name, value in values.items()):
        is_rescoped = values.get("stops", stored.stops) != stored.stops
        flag = records.update(stored, values, by=system_user(), action=action)
        if action in ("worsened", "reopened") or is_rescoped:
            flags_changed.send(Flag, flag=flag)


def _is_worse(found: Flag, stored: Flag) -> bool:
    is_now_out = found.standing == Flag.Standing.OUT_OF_FAMILY and stored.standing == Flag.Standing.SUSPECT
    return is_now_out or any(size > WORSE_BY * stored.sizes.get(name, 0) for name, size in found.sizes.items())


def _worst_of(found: Flag, stored: Flag) -> dict[str, Any]:
    """A flag never becomes milder by itself."""
    is_out = Flag.Standing.OUT_OF_FAMILY in (found.standing, stored.standing)
    return {
        "standing": Flag.Standing.OUT_OF_FAMILY if is_out else Flag.Standing.SUSPECT,
        "percentile": max(filter(None, (found.percentile, stored.percentile)), default=None),
        "sizes": stored.sizes | {name: max(size, stored.sizes.get(name, 0)) for name, size in found.sizes.items()},
    }
