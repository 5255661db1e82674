"""The hand corrections and exclusions on a report, and which of them a new file would lose."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

from django.db.models import QuerySet

from analysis.see.evidence import BeamReport, BeamRun
from analysis.tid.evidence import ExcludedUnit, LotReport, Provenance, Reading
from rhaweb.core.models import AuditEntry
from rhaweb.formats.reports import Evidence
from rhaweb.formats.same_test import data_fields, plain, plain_serial, rows_of, unit_traces
from rhaweb.reports.kinds import load_evidence
from rhaweb.reports.models import Report

_PLACE_OF_READING = ("serial", "parameter", "dose_krad", "anneal", "channel")


@dataclass(frozen=True)
class _Corrected:
    """One row that a correction touched. A file holds the correction if it has a row that agrees in `names`."""

    sentence: str
    row: Any
    names: tuple[str, ...]


def as_uploaded(report: Report) -> Report:
    """The revision that its file gave, before any hand correction."""
    while report.supersedes and _corrections(report).exists():
        report = report.supersedes
    return report


def lost_corrections(report: Report, record: Evidence) -> list[str]:
    """A sentence for each hand correction that stands in the report, and that the record does not hold."""
    in_force = _corrections_in_force(report)
    held = set(_held_by(record, in_force))
    return list(dict.fromkeys(each.sentence for each in in_force if each not in held))


def carry_exclusions(earlier: Evidence, record: Evidence) -> Evidence:
    """A unit that comes again, or a run that comes again unchanged, stays excluded, unless the file has its own."""
    if isinstance(record, BeamReport) and isinstance(earlier, BeamReport) and not _exclusions(record):
        return replace(record, runs=_carried_runs(earlier, record))
    if isinstance(record, LotReport) and isinstance(earlier, LotReport) and not record.excluded_units:
        return replace(record, excluded_units=tuple(_carried_units(earlier, record)))
    return record


def lost_exclusions(earlier: Evidence, record: Evidence) -> list[str]:
    """A sentence for each unit or run that is excluded in `earlier`, and not in the record."""
    kept, lost = [key for key, _ in _exclusions(record)], []
    for key, sentence in _exclusions(earlier):
        if key in kept:
            kept.remove(key)
        else:
            lost.append(sentence)
    return lost


def _exclusions(record: Evidence) -> list[tuple[Any, str]]:
    if isinstance(record, LotReport):
        units = dict.fromkeys(record.excluded_units)
        return [(plain_serial(u.serial), f"the exclusion of unit {u.serial} ({u.reason})") for u in units]
    return [
        (plain(run), f"the exclusion of run {run.run or number} ({run.exclusion_reason})")
        for number, run in enumerate(record.runs, 1)
        if run.exclusion_reason
    ]


def _carried_runs(earlier: BeamReport, log: BeamReport) -> tuple[BeamRun, ...]:
    """Of several equal runs, as many as before stay excluded."""
    runs, free = list(log.runs), list(map(plain, log.runs))
    for old in earlier.runs:
        if old.exclusion_reason and plain(old) in free:
            index = free.index(plain(old))
            runs[index], free[index] = replace(runs[index], exclusion_reason=old.exclusion_reason), ()
    return tuple(runs)


def _carried_units(earlier: LotReport, record: LotReport) -> Iterator[ExcludedUnit]:
    if not earlier.excluded_units:
        return
    serials = {getattr(row, "serial", "") for row in rows_of(record)}
    spelled = {plain_serial(serial): serial for serial in serials}
    was, now = unit_traces(earlier), unit_traces(record)
    for unit in earlier.excluded_units:
        serial = unit.serial if unit.serial in serials else spelled.get(plain_serial(unit.serial))
        own = {trace for key, trace in was.items() if key[0] == unit.serial}
        # After a renumbering, its serial may be another unit's.
        found_under = {key[0] for key, trace in now.items() if trace in own}
        if serial and (serial in found_under or not found_under):
            yield replace(unit, serial=serial)


def _corrections_in_force(report: Report) -> list[_Corrected]:
    """Follows each corrected row through later corrections, and through later files that held it."""
    chain = [report]
    while earlier := chain[-1].supersedes:
        chain.append(earlier)
    in_force: list[_Corrected] = []
    held_in: dict[int, list[_Corrected]] = {}
    restorations = AuditEntry.objects.filter(record_type="report", action="restored")
    for revision, earlier in zip(reversed(chain[:-1]), reversed(chain), strict=False):
        if entry := _corrections(revision).first():
            changed = list(_changed_rows(load_evidence(earlier), load_evidence(revision)))
            became = dict(changed)
            in_force = [replace(each, row=became.get(each.row, each.row)) for each in in_force]
            in_force += [_Corrected(_described(entry), new, _compared(old, new)) for old, new in changed]
        elif entry := restorations.filter(record_id=revision.pk).first():
            in_force = held_in.get(entry.after["restored_report"], [])
        elif in_force:
            in_force = _held_by(load_evidence(revision), in_force)
        held_in[revision.pk] = in_force
    return in_force


def _corrections(report: Report) -> QuerySet[AuditEntry]:
    return AuditEntry.objects.filter(record_type="report", record_id=report.pk, action="corrected")


def _changed_rows(before: Evidence, after: Evidence) -> Iterable[tuple[Any, Any]]:
    """A correction leaves each row in its position, and adds a row at the end."""
    pairs = zip_longest((before.provenance, *rows_of(before)), (after.provenance, *rows_of(after)))
    return [(old, new) for old, new in pairs if old != new and (old is None or plain(old) != plain(new))]


def _compared(old: Any, new: Any) -> tuple[str, ...]:
    every = data_fields(new.__class__)
    changed = tuple(name for name in every if old is None or getattr(old, name) != getattr(new, name))
    if isinstance(new, Reading):
        return _PLACE_OF_READING + changed
    return changed if isinstance(new, Provenance) else every


def _held_by(record: Evidence, corrected: list[_Corrected]) -> list[_Corrected]:
    present = {
        (kind, names): {plain(row, names) for row in (record.provenance, *rows_of(record)) if type(row) is kind}
        for kind, names in {(type(each.row), each.names) for each in corrected}
    }
    return [each for each in corrected if plain(each.row, each.names) in present[type(each.row), each.names]]


def _described(entry: AuditEntry) -> str:
    def shown(value: Any) -> str:
        return "none" if value in (None, "") else f"{value:.9g}" if isinstance(value, float) else str(value)

    changes = (f"{name} from {shown(entry.before.get(name))} to {shown(new)}" for name, new in entry.after.items())
    return f"{entry.actor}'s correction of {', '.join(changes)} ({entry.reason})"
