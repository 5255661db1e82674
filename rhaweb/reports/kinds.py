"""The kinds of report. Each is one entry that says how it is read, stored, loaded, hashed and exported."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from operator import attrgetter
from typing import Any, ClassVar

from django.http import FileResponse

from analysis.results import InputError
from analysis.see import evidence
from analysis.tid.evidence import LotReport
from rhaweb.core.http import download
from rhaweb.core.recipes import RECIPE_V1, TEST_CONDITIONS_V1, later_fields
from rhaweb.formats import reports as formats
from rhaweb.formats.reports import Evidence, ReportFormat
from rhaweb.reports import rows
from rhaweb.reports.models import BEAM_RUN_FIELDS, FILE_TYPES, TEST_FIELDS, BeamRun, Report, ReportQuerySet


class ReportKind(ABC):
    # Reads and exports it.
    format: ClassVar[ReportFormat]
    holds: ClassVar[tuple[Report.Kind, ...]]
    # The kind of run that judges one such report.
    analysis: ClassVar[str]
    # The report's rows that can be excluded one by one.
    excludable: ClassVar[str]

    @abstractmethod
    def store(self, report: Report, record: Any) -> None: ...

    @abstractmethod
    def load_data(self, report: Report) -> dict[str, Any]:
        """The record's fields other than those that every report has."""

    @abstractmethod
    def hashed_tables(self, record: Any) -> tuple[tuple[Any, ...], ...]: ...

    def takes(self, record: Evidence) -> bool:
        return type(record) is self.format.record

    def held_by(self, record: Any) -> Report.Kind:
        return self.holds[0]

    def reports(self) -> ReportQuerySet:
        return Report.objects.filter(kind__in=self.holds)


class TotalDose(ReportKind):
    format, holds, analysis, excludable = formats.TOTAL_DOSE, Report.TOTAL_DOSE_KINDS, "lot", "units"

    def takes(self, record: Evidence) -> bool:
        return super().takes(record) and not record.provenance.particle

    def store(self, report: Report, record: LotReport) -> None:
        rows.store_rows(report, record)

    def load_data(self, report: Report) -> dict[str, Any]:
        return rows.load_rows_of([report.pk])[report.pk] | {"excluded_units": rows.excluded_units(report)}

    def hashed_tables(self, record: LotReport) -> tuple[tuple[Any, ...], ...]:
        return (
            record.readings,
            record.failure_doses,
            record.dose_summaries,
            record.shift_summaries,
            record.statistics,
        )

    def held_by(self, record: LotReport) -> Report.Kind:
        readings, failures, summary = self.holds
        return readings if record.readings else failures if record.failure_doses else summary


class Displacement(TotalDose):
    holds = Report.FLUENCE_KINDS

    def takes(self, record: Evidence) -> bool:
        return isinstance(record, LotReport) and bool(record.provenance.particle)


class BeamLog(ReportKind):
    format, holds, analysis, excludable = formats.BEAM_LOG, (Report.Kind.BEAM_RUNS,), "see", "beam_runs"
    _COLUMNS = (*BEAM_RUN_FIELDS, "exclusion_reason")

    def store(self, report: Report, record: evidence.BeamReport) -> None:
        runs = ({name: getattr(run, name) for name in self._COLUMNS} for run in record.runs)
        BeamRun.objects.bulk_create((BeamRun(report=report, **run) for run in runs), batch_size=1000)

    def load_data(self, report: Report) -> dict[str, Any]:
        stored = report.beam_runs.order_by("id").values(*self._COLUMNS)
        return {"runs": tuple(evidence.BeamRun(**row) for row in stored)}

    def hashed_tables(self, record: evidence.BeamReport) -> tuple[tuple[Any, ...], ...]:
        return (tuple(replace(run, exclusion_reason="") for run in record.runs),)


REPORT_KINDS = (TotalDose(), Displacement(), BeamLog())


def kind_of(report: Report | Evidence) -> ReportKind:
    if isinstance(report, Report):
        return next(kind for kind in REPORT_KINDS if report.kind in kind.holds)
    return next(kind for kind in REPORT_KINDS if kind.takes(report))


def load_evidence(report: Report) -> Any:
    kind, lot = kind_of(report), report.lot
    named = {"part": lot.part.number, "lot": lot.number, "exclusion_reason": report.exclusion_reason}
    return kind.format.record(provenance=rows.provenance_of(report), **named, **kind.load_data(report))


def row_count(record: Evidence) -> int:
    return sum(map(len, kind_of(record).hashed_tables(record)))


def exported(report: Report, file_type: Any) -> FileResponse:
    """The report as it is stored, in a file that imports again unchanged."""
    if file_type not in FILE_TYPES:
        raise InputError(f"A report exports as {' or '.join(FILE_TYPES)}.")
    name = f"{report.lot.part.number}-{report.lot.number}.{file_type}"
    return download(kind_of(report).format.export([load_evidence(report)], file_type), name)


def content_sha256(record: Evidence) -> str:
    """A hash of the data and the test conditions. Stored reports carry it, so its recipe must not change."""
    test = record.provenance
    # The rest of the provenance is the lot's, which may be edited.
    later = {name: value for name, value in later_fields(test).items() if name in TEST_FIELDS}
    digest = hashlib.sha256(_canonical(attrgetter(*TEST_CONDITIONS_V1)(test), later))
    for table in filter(None, kind_of(record).hashed_tables(record)):
        values = attrgetter(*RECIPE_V1[type(table[0])])
        for row in table:
            digest.update(_canonical(values(row), later_fields(row)))
    return digest.hexdigest()


def _canonical(pinned: tuple[Any, ...], later: Mapping[str, Any]) -> bytes:
    values = chain(pinned, *later.items()) if later else pinned
    # A database may give 5 back as 5.0, and -0.0 as 0.0.
    return repr([value + 0.0 if isinstance(value, float | int) else value for value in values]).encode()
